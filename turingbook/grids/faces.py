"""The faces of a cell: two on a line, and four in a plane."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import sympy

#: A cell's neighbours, axis by axis. ``left`` and ``right`` are next to it in memory.
NEIGHBOURS = (("left", "right"), ("up", "down"))


@dataclass(frozen=True)
class Face:
    """One side of a cell."""

    name: str  #: that of the neighbour, from `NEIGHBOURS`
    axis: int  #: 0 for x, 1 for y
    sign: int  #: the direction of the neighbour along that axis

    @property
    def position(self) -> sympy.Symbol:
        """The neighbour's coordinate along the axis, or the wall's."""
        return sympy.Symbol(f"{'xy'[self.axis]}_{self.name}", real=True)


@cache
def faces(dimension: int) -> tuple[Face, ...]:
    return tuple(
        Face(name, dimension - 1 - i, sign)
        for i, pair in enumerate(NEIGHBOURS[:dimension])
        for name, sign in zip(pair, (-1, 1), strict=True)
    )
