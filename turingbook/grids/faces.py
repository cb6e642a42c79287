"""The faces of a cell: two on a line, and four in a plane."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import sympy

#: The names of a cell's neighbours, in a pair for each axis. ``left`` and ``right`` are next to the
#: cell in memory, so they lie along x on a line and along y in a plane.
NEIGHBOURS = (("left", "right"), ("up", "down"))


@dataclass(frozen=True)
class Face:
    """One side of a cell."""

    name: str  #: the name of the neighbour across this face, from `NEIGHBOURS`
    axis: int  #: 0 for x, 1 for y
    sign: int  #: the direction of the neighbour along that axis, -1 or 1

    @property
    def position(self) -> sympy.Symbol:
        """The symbol for the coordinate, along the axis, of the neighbour or wall at this face."""
        return sympy.Symbol(f"{'xy'[self.axis]}_{self.name}", real=True)


@cache
def faces(dimension: int) -> tuple[Face, ...]:
    return tuple(
        Face(name, dimension - 1 - i, sign)
        for i, pair in enumerate(NEIGHBOURS[:dimension])
        for name, sign in zip(pair, (-1, 1), strict=True)
    )
