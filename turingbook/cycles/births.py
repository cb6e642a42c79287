"""The first cycle of a family that is born at a Hopf point or at a period doubling."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..curves.metric import along, length
from ..curves.points import point_near
from ..curves.problem import ConvergenceError, Point
from ..symbolic.system import Array
from .collocation import DEGREE, FEWEST, vector
from .ends import SMALL, SMALL_IF_FAINT, is_faint
from .families import CycleCurve

#: Lengths of the first step from a period doubling. Where the next doubling follows closely, only a
#: short one stays on the family.
_FIRST_STEPS = (2e-3, 4e-4, 8e-5)


def leave_hopf(curve: CycleCurve, state: Array, value: float, frequency: float) -> Point:
    """A cycle round the equilibrium ``state``, just large enough for its stability to show."""
    z = curve.kinetics.coordinates(state)
    rates, modes = np.linalg.eig(curve.kinetics(z, value).jacobian)
    mode = modes[:, np.abs(rates - 1j * frequency).argmin()]
    edges = np.linspace(0, 2 * np.pi / frequency, FEWEST + 1)
    centre = vector(lambda t: np.tile(z, (len(t), 1)), edges, value)
    circle = vector(lambda t: z + np.outer(np.exp(1j * frequency * t), mode).real, edges, value)
    heading = circle - centre
    size = SMALL
    while True:
        guess = centre + size * heading
        curve.anchor(guess)
        point = point_near(curve, guess, heading)
        size *= 3
        if size > SMALL_IF_FAINT or not is_faint(point):
            return point


def leave_doubling(curve: CycleCurve, x: Array) -> Point:
    """A cycle that goes twice round the cycle ``x``, a little differently each time."""
    orbit = curve.orbit(x)
    edges = np.append(orbit.edges, orbit.edges[1:] + orbit.period)
    twice = vector(lambda t: orbit.at(t % orbit.period), edges, orbit.value)
    curve.anchor(twice)
    heading = _alternating_mode(curve, twice)
    for step in _FIRST_STEPS:
        with suppress(ConvergenceError):
            return point_near(curve, twice + step * heading, heading)
    raise ConvergenceError("Newton's method did not reach the doubled cycle")


def _alternating_mode(curve: CycleCurve, twice: Array) -> Array:
    """The disturbance with the multiplier -1, of unit length, over two turns of a cycle.

    It nearly solves the linearised equations, so it dominates their response to any forcing. That
    is one step of inverse iteration.
    """
    equations = curve.equations(twice)
    forcing = np.random.default_rng(0).normal(size=equations.residual.shape)
    response, _ = replace(equations, residual=forcing).solve(along(twice))

    # Keep the part that changes sign from one turn to the next.
    turn = curve.orbit(twice).count // 2
    nodes = response[: -1 - 2 * turn]
    clocks = response[-1 - 2 * turn : -1]
    nodes = nodes - np.roll(nodes, turn * DEGREE * curve.kinetics.size)
    clocks = clocks - np.roll(clocks, turn)
    mode = np.concatenate([nodes, clocks, [0.0]])
    return mode / length(curve, mode)
