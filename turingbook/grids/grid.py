"""The cells on which a model is solved."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ..symbolic.system import Array
from .boundary import SIDES, Wall, plain_copy, read_inside, read_walls


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """Equal cells in one or two dimensions; cell ``i`` is centred on ``(i + 1/2) * spacing``.

    The first axis of a field is ``x`` and the second ``y``.

    ``boundary`` is ``"no-flux"``, ``"periodic"``, or ``{"value": 0}`` to hold every species at a
    value on the wall. ``{"value": {"u": 1}}`` holds only ``u``, and the others have no flux. A
    dict gives such a wall to each of ``"x-"``, ``"x+"``, ``"y-"``, ``"y+"`` and ``"rim"``, or to
    both ends of ``"x"`` or ``"y"``. Sides that it leaves out have no flux.

    ``inside`` gives the habitat a shape: a boolean array, or a function of the coordinates that
    returns one. Where the shape reaches a side of the grid it has that side's wall, and
    elsewhere the rim's. Cells outside are NaN in results.

    Examples
    --------
    >>> Grid((4,), spacing=0.5).axes
    (array([0.25, 0.75, 1.25, 1.75]),)
    >>> Grid((4,), 0.5, {"x-": {"value": 1}}, inside=lambda x: x < 1.5).inside
    array([ True,  True,  True, False])
    """

    shape: tuple[int, ...]  #: the number of cells along each axis
    spacing: float = 1.0  #: the width of a cell
    boundary: str | Mapping[str, Any] = "no-flux"  #: the walls
    inside: Any = None  #: for a habitat with a shape, true in each of its cells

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
        object.__setattr__(self, "_walls", walls)
        object.__setattr__(self, "boundary", plain_copy(self.boundary))
        object.__setattr__(self, "shape", shape)
        object.__setattr__(self, "spacing", positive("spacing", self.spacing))
        if self.inside is not None:
            object.__setattr__(self, "inside", read_inside(self.inside, self))

    @property
    def lengths(self) -> tuple[float, ...]:
        """The size of the domain along each axis."""
        return tuple(n * self.spacing for n in self.shape)

    @property
    def axes(self) -> tuple[Array, ...]:
        """The centres of the cells along each axis."""
        return tuple((np.arange(n) + 0.5) * self.spacing for n in self.shape)

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """``x``, and in two dimensions ``y``, at every cell."""
        return tuple(np.meshgrid(*self.axes, indexing="ij"))

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        inside = None if self.inside is None else np.packbits(self.inside).tobytes()
        return self.shape, self.spacing, tuple(walls_of(self).items()), inside

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.shape, self.spacing, self.boundary, self.inside)

    def __repr__(self) -> str:
        inside = "" if self.inside is None else f", inside=<{self.inside.sum():,} cells>"
        return (
            f"Grid(shape={self.shape}, spacing={self.spacing}, boundary={self.boundary!r}{inside})"
        )


def check_grid(grid: Any) -> None:
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, as in Grid((100, 100)); got {grid!r}")


def walls_of(grid: Grid) -> dict[str, Wall]:
    """The wall on each side, and on the rim if there is one."""
    return vars(grid)["_walls"]


def periodic_axes(grid: Grid) -> tuple[bool, ...]:
    return tuple(walls_of(grid)[side] == "periodic" for side, _ in SIDES[: len(grid.shape)])


def inhabited(grid: Grid, fields: Array) -> Array:
    """``fields`` as they are, or for a shape its cells alone, along one last axis."""
    return fields if grid.inside is None else fields[..., grid.inside]


def blank_outside(grid: Grid, fields: Array) -> None:
    if grid.inside is not None:
        fields[..., ~grid.inside] = np.nan


def positive(name: str, value: Any) -> float:
    """A user's setting, checked to be one positive finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive finite number; got {value!r}")
    return float(value)
