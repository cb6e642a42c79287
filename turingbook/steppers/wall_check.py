"""A check that the flux through a wall, where it depends on the species, has been solved for."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from ..errors import Doubt, DoubtKind
from ..grids.conditions import Conditions
from ..grids.faces import SPACING, Face
from ..grids.grid import Grid
from ..grids.walls import Walls
from ..kernel.wall_face import WallFace
from ..model import Model, system_of, values_of
from ..symbolic.program import Program
from ..symbolic.system import Array, System, T, X, Y

_DRAINED = 1e-9  # a wall's value is zero, for Newton's method, below this share of the cell's
_ROUND_OFF = 1e-8  # the share of a density that the slope at a wall may lose to round-off
_SETTLED = 1e-3  # a flux that is right to this share cannot matter to a result


def unsettled_walls(model: Model, grid: Grid, fields: Array, time: float = 0.0) -> Iterator[Doubt]:
    """Warn of each wall whose flux at ``fields`` is not what the half cell beside it carries."""
    system = system_of(model)
    for face, side, conditions, state, place in Walls(model, grid).giving(fields):
        if not any(each.given.has(*system.w) for each in conditions):
            continue
        inputs = (*state, *state, *values_of(model), time, place[0], place[-1], grid.spacing, 1)
        with np.errstate(all="ignore"):
            outputs = _wall_function(system, face, conditions)(*inputs)
        found = np.broadcast_arrays(state[0], *outputs)[1:]
        for misfit, flux, value, own in zip(*(found[i::4] for i in range(4)), strict=True):
            # A flux may take more than there is. The value on the wall is then held at zero.
            is_drained = (misfit < 0) & (np.abs(value) <= _DRAINED * own)
            error = np.abs(misfit[~is_drained]).max(initial=0)
            round_off = _ROUND_OFF * np.abs(own).max(initial=0) / grid.spacing
            if error <= _SETTLED * np.abs(flux).max(initial=0) + round_off:
                continue
            words = (
                f"The flux through the wall {side!r} may be wrong by {error:.2g}, because it "
                "changes too sharply with the species for their values on the wall to be found. "
                "Use finer cells, or a smoother flux."
            )
            yield Doubt(DoubtKind.WALL_FLUX, words)


@lru_cache(maxsize=64)
def _wall_function(system: System, face: Face, conditions: Conditions) -> Callable[..., list[Any]]:
    """For each of `WallFace.misfits`: it, the flux, and the values on the wall and in the cell."""
    behind = face.opposite
    neighbours = map(behind.neighbour, system.w)
    program = Program([*system.w, *neighbours, *system.p, T, X, Y, SPACING, behind.wall])
    steps: dict[sympy.Expr, sympy.Expr] = {}

    def step(expression: sympy.Expr) -> sympy.Expr:
        if expression not in steps:
            program.define(steps.setdefault(expression, sympy.Dummy(real=True)), expression)
        return steps[expression]

    wall = WallFace(system, face, conditions, step, along=lambda given: given)
    outputs = [
        (misfit, wall.given_flux(i), wall.there[system.w[i]], system.w[i])
        for i, misfit in wall.misfits.items()
    ]
    return program.compile([program.read(each) for four in outputs for each in four])
