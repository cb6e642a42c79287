"""What the kernel needs to know about each row: values that vary with position, and walls."""

import numpy as np
import sympy

from ..grids.grid import habitat
from ..grids.walls import Walls
from ..model import Model, system_of, values_of
from ..symbolic.system import Array, X, Y
from ..symbolic.typeset import values_text
from .memory import MARGIN, Layout
from .simd import WIDTH
from .stencil import make_stencil


class RowPlan:
    """A model's stencil on one grid, with the ``plan`` that the kernel reads for each row.

    ``plan`` has one row of integers for each row of cells. A row holds these, in order; without the
    edge form of the stencil it holds only the first.

    - For each of the stencil's profiles, the address of its values in this row.
    - Two indices into this row of the plan, at which the next two lists end.
    - The start and exclusive end of each stretch of cells that takes the interior form.
    - Three integers for each SIMD group of `WIDTH` cells that takes the edge form: the index of its
      first cell, a bit mask of its cells that are inside the habitat, and the address of its values
      of each `Face.wall`. A group that is wholly outside the habitat is left out.
    """

    def __init__(self, model: Model, layout: Layout, is_wide: bool = False) -> None:
        self._layout, self._walls = layout, Walls(model, layout.grid)
        self.edges = self._walls.edges
        self.stencil = make_stencil(system_of(model), len(layout.grid.shape), self.edges, is_wide)
        self.plan = np.zeros((layout.rows, len(self.stencil.profiles)), dtype=np.int64)
        if self.edges:
            self._plan_walls()
        self._values: list[float] | None = None
        self.update(model)

    def update(self, model: Model) -> None:
        """Compute the profiles for the parameter values of ``model``, if those have changed."""
        layout, values = self._layout, values_of(model)
        if not self.stencil.profiles or values == self._values:
            return
        profiles = self.stencil.evaluate_profiles(model, layout.grid)
        for expression, profile in zip(self.stencil.profiles, profiles, strict=True):
            self._check(model, expression, profile)
        # The plan holds only addresses, so `_profiles` must keep the arrays alive.
        self._values, self._profiles = values, []
        for i, profile in enumerate(map(np.atleast_2d, profiles)):
            is_number = self.stencil.is_constant_in_rows(i)
            rows = np.ascontiguousarray(profile) if is_number else layout.pad(profile)
            self._profiles.append(rows)
            self.plan[:, i] = rows.ctypes.data + rows.strides[0] * np.arange(len(rows))

    def _check(self, model: Model, expression: sympy.Expr, profile: Array) -> None:
        """Raise if a profile is not finite in some cell of the habitat."""
        grid, averages = self._layout.grid, self.stencil.inputs.averages.symbols
        own = {m: each.integrand.expression for each, m in averages.items() if not each.region.face}
        expression = expression.xreplace(own)
        # Only profiles at the cell's own position are checked. One at a neighbour's position may
        # never be used, as when there is a wall between them.
        if np.isfinite(profile).all() or not expression.free_symbols <= {X, Y, *system_of(model).p}:
            return
        for cell in np.argwhere(~np.isfinite(profile) & habitat(grid))[:1]:
            place = {name: axis[i] for name, axis, i in zip("xy", grid.axes, cell, strict=False)}
            term = f"The term {system_of(model).named(expression)}"
            raise ValueError(f"{term} has no finite value in the cell at {values_text(place)}")

    def _plan_walls(self) -> None:
        """Add the lists of interior stretches and of edge groups to each row of the plan."""
        layout = self._layout

        def grouped(cells: np.ndarray) -> np.ndarray:
            padded = np.pad(np.atleast_2d(cells), [(0, 0), (0, -layout.cells % WIDTH)])
            return padded.reshape(layout.rows, -1, WIDTH)

        inside = grouped(habitat(layout.grid))
        plain = (inside & ~grouped(self._walls.edge_cells())).all(axis=2)
        rows, groups = np.nonzero(inside.any(axis=2) & ~plain)
        # Most edge groups have the same walls as some other group. Such groups share one record of
        # values, so that the records fit in the processor's cache.
        kinds, table = self._walls.kinds()
        present = inside[rows, groups]
        kinds = grouped(kinds)[rows, groups] * present
        distinct, which = np.unique(kinds, axis=0, return_inverse=True)
        self._records = np.ascontiguousarray(table[distinct].swapaxes(1, 2))
        addresses = self._records.ctypes.data + which.ravel() * table[0].nbytes * WIDTH
        bits = present @ (1 << np.arange(WIDTH))
        edges = np.column_stack([MARGIN + WIDTH * groups, bits, addresses])
        edge_counts = 3 * np.bincount(rows, minlength=layout.rows)

        # A stretch starts or ends wherever `plain` changes along a row.
        end_rows, ends = np.nonzero(np.diff(plain, prepend=False, append=False))
        end_counts = np.bincount(end_rows, minlength=layout.rows)

        start = self.plan.shape[1] + 2
        middles = start + end_counts
        lasts = middles + edge_counts
        self.plan = np.zeros((layout.rows, lasts.max()), dtype=np.int64)
        self.plan[:, start - 2] = middles
        self.plan[:, start - 1] = lasts
        columns = np.arange(lasts.max())
        is_early = columns < middles[:, None]
        self.plan[(columns >= start) & is_early] = MARGIN + WIDTH * ends
        self.plan[~is_early & (columns < lasts[:, None])] = edges.ravel()
