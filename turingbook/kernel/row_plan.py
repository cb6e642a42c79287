"""What the kernel is told of each row: the values that vary with position, and the walls."""

from __future__ import annotations

import numpy as np
import sympy

from ..grids.walls import Walls
from ..model import Model, system_of, values_of
from ..symbolic.system import Array, X, Y
from ..symbolic.typeset import values_text
from .memory import MARGIN, Layout, stretches
from .simd import WIDTH
from .stencil import make_stencil


class Habitat:
    """``plan`` has one row of integers for each row of cells, in this order.

    - The address of each of the stencil's profiles.
    - With walls, the indices at which the next two lists end.
    - The first and last index of each stretch of cells that touches no wall.
    - For each other group of `WIDTH` cells: its index, a bit for each cell that is inside, and the
      address of its values of `wall_symbols`. A group that is all outside is left out.
    """

    def __init__(self, model: Model, layout: Layout) -> None:
        self._layout, self._walls = layout, Walls(model, layout.grid)
        self.stencil = make_stencil(system_of(model), len(layout.grid.shape), self._walls.needed)
        self.plan = np.zeros((layout.rows, len(self.stencil.profiles)), dtype=np.int64)
        if self._walls.needed:
            self._plan_walls()
        self._values: list[float] | None = None
        self.update(model)

    def update(self, model: Model) -> None:
        """Compute the profiles for the values of ``model``, unless that has been done."""
        layout, values = self._layout, values_of(model)
        if not self.stencil.profiles or values == self._values:
            return
        profiles = self.stencil.evaluate_profiles(
            values, layout.grid.spacing, self._walls.positions()
        )
        for expression, profile in zip(self.stencil.profiles, profiles, strict=True):
            self._check(model, expression, profile)
        self._values, self._profiles = values, []  # kept, since the plan has only their addresses
        for i, profile in enumerate(map(np.atleast_2d, profiles)):
            if self.stencil.is_constant_in_rows(i):
                rows = np.ascontiguousarray(profile)
            else:
                rows = layout.pad(profile)
            self._profiles.append(rows)
            self.plan[:, i] = rows.ctypes.data + rows.strides[0] * np.arange(len(rows))

    def _check(self, model: Model, expression: sympy.Expr, profile: Array) -> None:
        grid = self._layout.grid
        # What is computed for a neighbour may be of no use, as beyond a closed wall.
        if np.isfinite(profile).all() or not expression.free_symbols <= {X, Y, *system_of(model).p}:
            return
        bad = ~np.isfinite(np.broadcast_to(profile, grid.shape))
        for cell in np.argwhere(bad if grid.inside is None else bad & grid.inside)[:1]:
            place = {name: axis[i] for name, axis, i in zip("xy", grid.axes, cell, strict=False)}
            raise ValueError(
                f"The term {system_of(model).named(expression)} has no finite value in the cell "
                f"at {values_text(place)}"
            )

    def _plan_walls(self) -> None:
        layout, grid = self._layout, self._layout.grid

        def grouped(cells: np.ndarray) -> np.ndarray:
            padded = np.pad(np.atleast_2d(cells), [(0, 0), (0, -layout.cells % WIDTH)])
            return padded.reshape(layout.rows, -1, WIDTH)

        inside = grouped(np.ones(grid.shape, dtype=bool) if grid.inside is None else grid.inside)
        plain = (inside & ~grouped(self._walls.edges())).all(axis=2)
        rows, groups = np.nonzero(inside.any(axis=2) & ~plain)
        # Most groups are like others, and sharing their values keeps those in the cache.
        kinds, table = self._walls.kinds()
        present = inside[rows, groups]
        distinct, which = np.unique(
            grouped(kinds)[rows, groups] * present, axis=0, return_inverse=True
        )
        self._records = np.ascontiguousarray(table[distinct].swapaxes(1, 2))
        addresses = self._records.ctypes.data + which.ravel() * table[0].nbytes * WIDTH
        bits = present @ (1 << np.arange(WIDTH))
        edges = np.column_stack([MARGIN + WIDTH * groups, bits, addresses])
        start, lines = self.plan.shape[1] + 2, []
        for row, own in zip(
            plain, np.split(edges, np.searchsorted(rows, range(1, layout.rows))), strict=True
        ):
            ends = MARGIN + WIDTH * stretches(row)
            lines.append(
                np.hstack([start + len(ends), start + len(ends) + own.size, ends, own.ravel()])
            )
        self.plan = np.zeros((layout.rows, start - 2 + max(map(len, lines))), dtype=np.int64)
        for row, line in zip(self.plan, lines, strict=True):
            row[start - 2 : start - 2 + len(line)] = line
