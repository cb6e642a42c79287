"""Reading and checking the ``boundary`` argument of `Grid`."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

#: One boundary condition: ``"no-flux"``, ``"periodic"``, or some ``(kind, species, given)``. There
#: ``species`` is None for every species, and ``given`` is a number or a text.
Wall = str | tuple[tuple[str, str | None, float | str], ...]

SIDES = (("x-", "x+"), ("y-", "y+"))
KINDS = ("value", "derivative", "flux")
_FORMS = (
    "'no-flux' or 'periodic', or a value, an outward slope or an inward flux on the wall, such as "
    "{'value': 0}, {'derivative': 0} or {'flux': 1}"
)


def read_walls(given: Any, dimension: int, has_rim: bool) -> dict[str, Wall]:
    """The boundary condition on each side of the grid, and on the rim if there is one.

    The rim is the edge of a habitat that has a shape, where that edge is not a side of the grid.
    """
    axes = dict(zip("xy", SIDES[:dimension], strict=False))
    sides = [side for pair in axes.values() for side in pair]
    if has_rim:
        sides.append("rim")
    if not isinstance(given, Mapping) or any(kind in given for kind in KINDS):
        wall = _read_wall("boundary", given)
        alike = dict.fromkeys(sides, wall)
        if has_rim and wall == "periodic":  # a rim has no opposite side
            alike["rim"] = "no-flux"
        return alike
    walls: dict[str, Wall] = {}
    for key, each in given.items():
        if key == "rim" and not has_rim:
            remedy = "give it one with inside="
            raise ValueError(f"boundary has a 'rim', but the grid has none; {remedy}")
        if key not in (*axes, *sides):
            raise ValueError(
                f"boundary has the key {key!r}, which is not a side of this {dimension}D grid. "
                f"Use {', '.join(map(repr, [*axes, *sides]))}, or {{'value': 0}} for every wall."
            )
        for side in axes.get(key, [key]):
            if side in walls:
                raise ValueError(f"boundary gives the side {side!r} twice, once as {side[0]!r}")
            walls[side] = _read_wall(f"boundary[{key!r}]", each)
    if walls.get("rim") == "periodic":
        raise ValueError("boundary['rim'] cannot be periodic: a rim has no opposite side")
    for axis, (low, high) in axes.items():
        if (walls.get(low) == "periodic") != (walls.get(high) == "periodic"):
            joined, other = (low, high) if walls.get(low) == "periodic" else (high, low)
            raise ValueError(
                f"boundary makes {joined!r} periodic but not {other!r}. Periodic sides are joined "
                f"in pairs: write {{{axis!r}: 'periodic'}}, or give both a wall."
            )
    return {side: walls.get(side, "no-flux") for side in sides}


def _read_wall(name: str, given: Any) -> Wall:
    if isinstance(given, str) and given in ("no-flux", "periodic"):
        return str(given)
    if not isinstance(given, Mapping) or not given or any(key not in KINDS for key in given):
        kinds = [kind for kind in KINDS if isinstance(given, Mapping) and kind in given]
        hint = f". With sides, each takes its own {{{kinds[0]!r}: ...}}" if kinds else ""
        raise ValueError(f"{name} must be {_FORMS}; got {given!r}{hint}")
    rules: list[tuple[str, str | None, float | str]] = []
    for kind in filter(given.__contains__, KINDS):
        each: Any = given[kind]
        if not isinstance(each, Mapping):
            if len(given) > 1:
                raise ValueError(
                    f"{name} gives every species a {kind}, and also another condition. Name the "
                    "species of each, as in {'value': {'u': 1}, 'derivative': {'v': 0}}."
                )
            each = {None: each}
        elif not all(isinstance(species, str) for species in each):
            form = "map names of species to numbers or text"
            raise ValueError(f"The {kind} in {name} must {form}; got {each!r}")
        for species in sorted(each):
            if species is None:
                place = f"The {kind} in {name}"
            else:
                place = f"The {kind} of {species} in {name}"
            rules.append((kind, species, _read_value(place, each[species])))
    return "no-flux" if rules == [("flux", None, 0)] else tuple(rules)


def _read_value(name: str, value: Any) -> float | str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        form = "one finite number, or text such as '1 + sin(t)'"
        raise ValueError(f"{name} must be {form}; got {value!r}")
    return float(value)


def plain_copy(given: Any) -> Any:
    """A deep copy of a checked ``boundary``, so that the caller's later edits do not change it.

    The copy holds only dicts, strings and floats.
    """
    if isinstance(given, Mapping):
        return {str(key): plain_copy(value) for key, value in given.items()}
    return str(given) if isinstance(given, str) else float(given)
