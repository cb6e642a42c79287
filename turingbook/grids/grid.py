"""The cells on which a model is solved."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..memory import require_memory
from ..symbolic.system import Array
from .boundary import SIDES, Wall, plain_copy, read_walls

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """Equal cells in one or two dimensions; cell ``i`` is centred on ``(i + 1/2) * spacing``.

    The first axis of a field is ``x`` and the second ``y``. A grid cannot be changed once it is
    made.

    Parameters
    ----------
    shape : tuple of int
        The number of cells along each axis, as in ``(200,)`` or ``(100, 50)``.
    spacing : float, default 1.0
        The width of a cell, which is the same along both axes.
    boundary : str or dict, default "no-flux"
        The boundary conditions. Each of these forms applies to every side:

        - ``"no-flux"`` lets nothing cross the wall.
        - ``"periodic"`` joins each side to the opposite one.
        - ``{"value": 0}`` holds every species at that value on the wall (a Dirichlet condition).
        - ``{"value": {"u": 1}}`` holds only ``u``. The other species have no flux.
        - ``{"derivative": 0}`` gives the outward slope. With 0, drift passes through the wall.
        - ``{"flux": 1}`` gives the whole inward flux, drift included. With 0 the wall is closed.

        Each of the last three kinds takes one entry for every species, or a dict for some. Kinds
        may be mixed, as in ``{"value": {"u": 1}, "derivative": {"v": 0}}``. In place of a number,
        write text in ``t``, ``x``, ``y`` and the model's parameters, such as ``"1 + sin(t)"``. A
        flux may also use the species' values on the wall, as in ``{"flux": {"u": "-k*u"}}``.

        For sides that differ, give a dict from sides to these forms, as in
        ``{"x-": {"value": 1}, "y": "periodic"}``. The keys ``"x-"``, ``"x+"``, ``"y-"`` and
        ``"y+"`` each name one side, and ``"x"`` and ``"y"`` name both ends of an axis. The key
        ``"rim"`` names the edge of the shape given by ``inside``. Sides that are left out have no
        flux.
    inside : array of bool or function, optional
        The shape of the habitat: true in each cell that belongs to it. A function is called with
        the arrays ``x`` (and ``y``), and must return such an array. Without ``inside``, the habitat
        is the whole grid.

        Where the habitat reaches a side of the grid, it has that side's boundary condition. The
        rest of its edge is the rim. If ``boundary`` gives one condition for every side, the rim has
        it too, except that ``"periodic"`` leaves the rim with no flux. Cells outside the habitat
        are NaN in results.

    Attributes
    ----------
    shape : tuple of int
        The number of cells along each axis.
    spacing : float
        The width of a cell.
    boundary : str or dict
        A copy of the boundary conditions, in the form in which they were given.
    inside : array of bool or None
        True in each cell of the habitat, and read-only. None if ``inside`` was not given.

    Raises
    ------
    ValueError
        If an argument has none of these forms, a periodic side is opposite a wall, or ``inside`` is
        false in every cell.

    Examples
    --------
    >>> tb.Grid((4,), spacing=0.5).axes
    (array([0.25, 0.75, 1.25, 1.75]),)
    >>> tb.Grid((4,), 0.5, {"x-": {"value": 1}}, inside=lambda x: x < 1.5).inside
    array([ True,  True,  True, False])
    """

    shape: tuple[int, ...]
    spacing: float = 1.0
    boundary: str | Mapping[str, Any] = "no-flux"
    inside: Any = None

    def __post_init__(self) -> None:
        given: Any = self.shape
        try:
            shape = tuple(operator.index(n) for n in (given if np.ndim(given) else (given,)))
        except (TypeError, ValueError):
            shape = ()
        if len(shape) not in (1, 2) or min(shape) < 1:
            raise ValueError(
                "shape must be one or two positive whole numbers of cells, "
                f"as in (200,) or (100, 50); got {given!r}"
            )
        walls = read_walls(self.boundary, len(shape), self.inside is not None)
        vars(self).update(shape=shape, boundary=plain_copy(self.boundary), _walls=walls)
        vars(self).update(spacing=positive("spacing", self.spacing))
        if self.inside is not None:
            vars(self).update(inside=_read_inside(self.inside, self))

    @property
    def lengths(self) -> tuple[float, ...]:
        """The size of the domain along each axis."""
        return tuple(n * self.spacing for n in self.shape)

    @property
    def axes(self) -> tuple[Array, ...]:
        """The positions of the cells' centres, as a one-dimensional array for each axis."""
        return tuple((np.arange(n) + 0.5) * self.spacing for n in self.shape)

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """``(x,)`` or ``(x, y)`` at the centre of every cell, as arrays of the grid's shape."""
        require_cells(self, 2 * len(self.shape))
        return tuple(np.meshgrid(*self.axes, indexing="ij"))

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        inside = None if self.inside is None else np.packbits(self.inside).tobytes()
        return self.shape, self.spacing, tuple(walls_of(self).items()), inside, parent_of(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[Any, ...]:
        if parent := parent_of(self):
            return subdivided, parent
        return type(self), (self.shape, self.spacing, self.boundary, self.inside)

    def __repr__(self) -> str:
        inside = "" if self.inside is None else f", inside=<{self.inside.sum():,} cells>"
        cells = f"shape={self.shape}, spacing={self.spacing}"
        return f"Grid({cells}, boundary={self.boundary!r}{inside})"


def subdivided(grid: Grid, factors: tuple[int, ...]) -> Grid:
    """``grid`` with each cell cut into this many along each axis. See ``refinement``."""
    shape = tuple(count * factor for count, factor in zip(grid.shape, factors, strict=True))
    inside = None if grid.inside is None else np.kron(grid.inside, np.ones(factors, dtype=bool))
    finer = Grid(shape, grid.spacing / max(factors), grid.boundary, inside)
    vars(finer)["_parent"] = grid, factors
    return finer


def parent_of(grid: Grid) -> tuple[Grid, tuple[int, ...]] | None:
    """The arguments of `subdivided`, if that made ``grid``."""
    return vars(grid).get("_parent")


def check_grid(grid: Any) -> None:
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, as in Grid((100, 100)); got {grid!r}")


def require_cells(grid: Grid, copies: int) -> None:
    """Refuse a grid for which this many arrays would not fit in memory."""
    cells = math.prod(grid.shape)
    require_memory(8 * copies * cells, f"{cells:,} cells", "Use a smaller grid.")


def walls_of(grid: Grid) -> dict[str, Wall]:
    """The boundary condition on each side, and on the rim if there is one."""
    return vars(grid)["_walls"]


def periodic_axes(grid: Grid) -> tuple[bool, ...]:
    return tuple(walls_of(grid)[side] == "periodic" for side, _ in SIDES[: len(grid.shape)])


def inhabited(grid: Grid, fields: Array) -> Array:
    """``fields`` without the cells that lie outside the habitat.

    If the grid has ``inside``, the grid's axes are replaced by one axis that lists the habitat's
    cells. Otherwise ``fields`` is returned as it is.
    """
    return fields if grid.inside is None else fields[..., grid.inside]


def integrals(grid: Grid, fields: Array) -> Array:
    """The integral of each of ``fields`` over the habitat. The last axes are the grid's."""
    cells = inhabited(grid, fields).reshape(*fields.shape[: -len(grid.shape)], -1)
    return cells.sum(axis=-1) * grid.spacing ** len(grid.shape)


def habitat(grid: Grid) -> Mask:
    """True in each cell of the habitat, which without ``inside`` is every cell."""
    return np.broadcast_to(True, grid.shape) if grid.inside is None else grid.inside


def shape_text(grid: Grid) -> str:
    return " x ".join(map(str, grid.shape))


def blank_outside(grid: Grid, fields: Array) -> None:
    if grid.inside is not None:
        fields[..., ~grid.inside] = np.nan


def positive(name: str, value: Any) -> float:
    """A user's setting, checked to be one positive finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive finite number; got {value!r}")
    return float(value)


def read_cells(name: str, given: Any, grid: Grid, kind: str = "real numbers") -> Array:
    """``given`` as an array of real numbers: one for each cell, or a single one for all cells.

    A function is first called with the grid's coordinates. Error messages call the argument
    ``name``, and say that it must be ``kind``.
    """
    shape = grid.shape
    if callable(given):
        coordinates = grid.coordinates
        try:
            given = given(*coordinates)
        except (TypeError, ValueError) as error:
            arguments = "the array x" if len(shape) == 1 else "the arrays x and y"
            raise ValueError(f"{name} failed on {arguments}: {error}") from error
    if (values := real_array(given)) is None:
        raise ValueError(f"{name} must be {kind}; got {type(given).__name__}")
    if values.shape not in ((), shape):
        raise ValueError(f"{name} has shape {values.shape}, but the grid has shape {shape}")
    return values


def real_array(given: Any) -> Array | None:
    """``given`` as an array, or None if it is ragged, masked, or not made of real numbers."""
    with suppress(ValueError, KeyError):
        if (values := np.asarray(given)).dtype.kind in "biuf" and not np.ma.is_masked(given):
            return values
    return None


def _read_inside(given: Any, grid: Grid) -> Mask:
    """The cells of the habitat, as a read-only boolean array."""
    kind = "true or false in each cell, as a comparison such as x < 5 is"
    mask = read_cells("inside", given, grid, kind)
    if not np.isin(mask, (0, 1)).all():
        raise ValueError(f"inside must be {kind}; got other values, of type {mask.dtype}")
    if not mask.ndim:
        raise ValueError(f"inside is one value, but the grid has shape {grid.shape}")
    if not mask.any():
        raise ValueError(
            "inside is false in every cell, so there is no habitat. Positions run from 0 to "
            "the number of cells times the spacing."
        )
    cells = mask.astype(bool, order="C")
    cells.flags.writeable = False
    return cells
