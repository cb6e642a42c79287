"""What each wall prescribes for each species of one model, as sympy expressions."""

from functools import lru_cache, partial
from typing import NamedTuple

import sympy
from sympy import Expr

from ..errors import ModelError
from ..model import Model, find_name, system_of
from ..symbolic.system import System, X, Y
from .boundary import Wall
from .grid import Grid, check_grid, walls_of

_NEAR_ZERO = 1e-12  # the share of an axis that stands for 0, at which a formula may be singular


class Condition(NamedTuple):
    """One species' boundary condition on one wall. A closed wall is a flux of zero."""

    kind: str = "flux"  #: "value", "derivative" or "flux"
    given: Expr = sympy.S.Zero  #: inert, and in the symbols of `System`
    signed: bool = False  #: whether the species may be negative

    @property
    def is_closed(self) -> bool:
        return self.kind == "flux" and self.given == 0


#: One wall: a `Condition` for each species.
Conditions = tuple[Condition, ...]


def conditions_of(model: Model, grid: Grid) -> dict[str, Conditions]:
    """The conditions on each side, and on any rim. A periodic side counts as closed.

    Raises if the model needs a y axis that the grid lacks, or if a wall does not fit the model.
    """
    system = system_of(model)
    check_grid(grid)
    read = partial(_read, system, model.species, model.signed)
    found = {side: read(side, wall) for side, wall in walls_of(grid).items()}
    if len(grid.shape) == 1:
        in_walls = any(each.given.has(Y) for wall in found.values() for each in wall)
        if in_walls or Y in system.coordinates or 1 in system.drift_axes:
            remedy = "Use a grid with two axes, or list y among the parameters"
            if in_walls:
                culprit = "The boundary has y"
            elif Y in system.coordinates:
                culprit = "The model has y"
            else:
                culprit, remedy = "The model has d_dy", "Use a grid with two axes"
            raise ValueError(f"{culprit}, but the grid is a line along x. {remedy}.")
    return found


def _on_walls(model: Model, grid: Grid) -> list[Expr]:
    return [each.given for wall in conditions_of(model, grid).values() for each in wall]


def expressions_of(model: Model, grid: Grid) -> tuple[Expr, ...]:
    """Every inert expression of the equations and of the walls."""
    parts = (part for equation in system_of(model).inert for part in equation.parts())
    return (*parts, *_on_walls(model, grid))


def depends_on(model: Model, grid: Grid, *coordinates: sympy.Symbol) -> bool:
    """Whether the equations or the walls depend on any of ``coordinates``: `X`, `Y` or `T`."""
    is_used = not set(coordinates).isdisjoint(system_of(model).coordinates)
    return is_used or any(given.has(*coordinates) for given in _on_walls(model, grid))


def walls_react(model: Model, grid: Grid) -> bool:
    """Whether the flux through some wall depends on the species."""
    return any(given.has(*system_of(model).w) for given in _on_walls(model, grid))


def wall_states(model: Model, grid: Grid) -> tuple[tuple[Expr, ...], ...]:
    """For each wall that is not closed, the state with that wall's fixed values put in.

    On a side of the grid, the coordinate across it is replaced by the side's own.
    """
    states = []
    for side, wall in conditions_of(model, grid).items():
        if not all(each.is_closed for each in wall):
            place = _place_of(side, grid)
            pairs = zip(wall, system_of(model).w, strict=True)
            states.append([c.given.xreplace(place) if c.kind == "value" else w for c, w in pairs])
    return tuple(dict.fromkeys(map(tuple, states)))


def _place_of(side: str, grid: Grid) -> dict[Expr, Expr]:
    """The coordinate that is the same all along ``side``, with its value. The rim has none."""
    if side == "rim":
        return {}
    axis = "xy".index(side[0])
    end = grid.lengths[axis]
    if side.endswith("-"):
        end *= _NEAR_ZERO
    return {(X, Y)[axis]: sympy.Float(end)}


@lru_cache(maxsize=256)
def _read(
    system: System, species: tuple[str, ...], signed: tuple[str, ...], side: str, wall: Wall
) -> Conditions:
    if isinstance(wall, str):
        return (Condition(),) * len(species)
    found: dict[str, Condition] = {}
    for kind, name, given in wall:
        if name is None:
            names = species
            place = f"the {kind} on the wall {side!r}"
        else:
            names = (find_name(name, species, place=f"In the grid's boundary, at {side!r}: "),)
            place = f"the {kind} of {name} on the wall {side!r}"
        if isinstance(given, str):
            expression = system.read(place, given)
        else:
            # A Float becomes a constant of the stencil, so another number needs no new kernel.
            expression = sympy.Float(given) if given else sympy.S.Zero
        if kind != "flux" and expression.has(*system.w):
            raise ModelError(
                f"In {place}: {given!r} uses a species, and only a flux may. For a wall that leaks "
                f"at the rate k, write {{'flux': {{{names[0]!r}: '-k*{names[0]}'}}}}."
            )
        for each in names:
            if each in found:
                raise ModelError(f"The wall {side!r} gives {each} two conditions. Give it one.")
            found[each] = Condition(kind, expression, each in signed)
    return tuple(found.get(name, Condition()) for name in species)
