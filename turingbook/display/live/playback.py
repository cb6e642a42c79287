"""A panel's automatic choices: the equilibrium, the speed of playback, and the time step."""

import math
from contextlib import suppress

import numpy as np

from ...analysis.default_state import choose, not_saddles
from ...analysis.equilibria import all_states, as_vector, interior_states
from ...analysis.kinetics import is_saddle
from ...analysis.linear import Linearisation, try_linearise
from ...analysis.newton import nearest_state
from ...grids.conditions import expressions_of, wall_states
from ...grids.grid import Grid
from ...model import Model, signed_of
from ...simulation.initial import levels
from ...steppers.forcing import frequencies
from ...steppers.sampling import sample, with_walls
from ...steppers.step_size import linearised, step_limit
from ...symbolic.system import Array

#: A density above this has blown up.
BLOWN_UP = 1e50
#: A field whose range is below this share of its size is only a disturbance.
FAINT = 0.05
#: A wave is too short for the cells if it has fewer than this many.
FEWEST_CELLS = 5

_PRESENT = 1e-6  # a density that Newton's method has cut to this share of its start is zero
_SAME_STATE = 1e-5  # two equilibria that are this close, relative to their size, are one

_GROWTH_TIMES_PER_SECOND = 4
# If ever shorter waves grow ever faster, the pace is set at this many times the model's wavenumber.
_SHORTEST_WAVE = 1e3
# At a threshold nothing grows. The pace is then set by the fastest reaction, slowed by this factor.
_SLOWEST = 300

_SAFETY = 1.1  # on the rates that limit a stable step, which change a little within a batch
_STEPS_PER_REACTION_TIME = 4
_STEPS_PER_RADIAN = 25  # of an oscillation, which Euler's method then grows by 13% in a period
_TINY = 1e-300  # keeps an eigenvalue of zero from giving 0/0
_TRANSPORT_DOMINATES = 3  # a wave this many times faster than the reactions owes that to transport


def linearise_one(
    model: Model, near: Array | None, named: bool = False
) -> tuple[Linearisation | None, int]:
    """The linearisation that a panel shows, or None, and how many equilibria it was chosen from.

    Of several equilibria it takes the one nearest to ``near``. Without ``near``, it takes the one
    that `linearise` would choose, or failing that the most stable without diffusion.

    ``named`` means that the user gave ``near`` as ``state``. The equilibrium may then lack a
    species, or be negative.
    """
    states = _candidates(model, near, named)
    count = len(states)
    if near is None and states and not not_saddles(model, states):
        choice = choose(model)
        if choice.state is not None:
            states = [choice.state]
            count = choice.among

    attempts = [try_linearise(model, state) for state in states]
    usable = [linear for linear in attempts if linear is not None]
    if not usable:
        return None, count
    if near is None:
        return min(usable, key=_instability), count
    distances = [_distance(model, near, as_vector(model, linear.state)) for linear in usable]
    return usable[distances.index(min(distances))], count


def _candidates(model: Model, near: Array | None, named: bool) -> list[Array]:
    """The equilibria from which a panel may choose."""
    if named:
        states = all_states(model)
    else:
        states = interior_states(model)
    if near is None or (states and not named):
        return states
    # Those lists hold only isolated equilibria. Searching from `near` also finds one on a curve.
    beside = nearest_state(model, near)
    if beside is None:
        return states
    is_interior = all((beside > _PRESENT * np.abs(near)) | signed_of(model))
    is_new = all(_distance(model, beside, state) > _SAME_STATE for state in states)
    if is_new and (named or is_interior):
        return [*states, beside]
    return states


def _instability(linear: Linearisation) -> tuple[bool, float]:
    """A key that sorts saddles last, and otherwise by the growth rate without diffusion."""
    return bool(is_saddle(linear.jacobian)), float(linear.growth_rate(0.0))


def _distance(model: Model, near: Array, state: Array) -> float:
    return float((np.abs(near - state) / levels(model, state)).sum())


def regime_of(linear: Linearisation | None) -> str:
    """The key in `REGIMES`."""
    if linear is None:
        return "none"
    return linear.regime


def pattern_wavenumber(linear: Linearisation | None) -> float:
    """The wavenumber that a band of growing waves prefers, or zero if there is none."""
    if linear is None or linear.band is None or math.isinf(linear.band[1]):
        return 0.0
    return max(linear.fastest_wavenumber, linear.band[0])


def is_grainy(field: Array, level: float) -> bool:
    """Whether ``field`` is as rough as a wave of `FEWEST_CELLS`, and not faint beside ``level``."""
    low = np.nanmin(field)
    high = np.nanmax(field)
    if high - low <= FAINT * max(high, -low, level):
        return False
    steps = sum(np.nansum(np.abs(np.diff(field, 1, axis))) for axis in range(field.ndim))
    bends = sum(np.nansum(np.abs(np.diff(field, 3, axis))) for axis in range(field.ndim))
    return bool(bends > steps * (2 * math.sin(math.pi / FEWEST_CELLS)) ** 2)


def needs_heun(linear: Linearisation, dt: float) -> bool:
    """Whether Euler's method would get the fate of a uniform oscillation wrong.

    It adds ``ω² dt / 2`` to the growth rate of an oscillation of frequency ``ω``. That matters when
    the true rate is small: a neutral cycle, or one that should slowly fade, would grow.
    """
    rates = linear.eigenvalues(0.0)
    return bool(np.any(rates.imag**2 * dt > np.abs(rates.real)))


def pace(linear: Linearisation) -> float | None:
    """The speed of playback, in model time per second, or None if the model sets no time scale.

    In one second the leading wave grows or decays by a factor of e⁴. Outside the Turing regime, the
    speed is also limited to two periods of an oscillation per second.
    """
    k = min(linear.fastest_wavenumber, _SHORTEST_WAVE * linear.wavenumber_scale)
    fastest_reaction = np.abs(linear.eigenvalues(0.0)).max()
    rate = max(abs(linear.growth_rate(k)), fastest_reaction / _SLOWEST)
    if rate == 0:
        return None
    if linear.regime != "turing":
        frequency = np.abs(linear.eigenvalues([0.0, k])[:, 0].imag).max()
        rate = max(rate, frequency / math.pi)
    return float(_GROWTH_TIMES_PER_SECOND / rate)


def stable_step(model: Model, grid: Grid, fields: Array, time: float = 0) -> tuple[float, bool]:
    """The time step for forward Euler, as ``(dt, undamped)``.

    ``dt`` is short enough to damp the shortest wave on the grid and to resolve the kinetics. It is
    zero if no step is stable, as when the problem is ill-posed. ``undamped`` is true if the
    equations damp the shortest wave so little that Euler's method amplifies it even at this step.
    """
    cells = with_walls(sample(model, grid, fields, time))
    limit = 0.0
    with suppress(ValueError):  # the problem is ill-posed
        limit = step_limit(cells)
    if not limit > 0:
        return 0.0, False
    if wall_states(model, grid):
        # An open wall is only half a cell away, so the full step could overshoot below zero.
        limit /= 2
    jacobians, diffusions = linearised(cells)
    kinetic = np.linalg.eigvals(jacobians)
    fastest = np.abs(kinetic).max()
    frequency = np.abs(kinetic.imag).max()
    seasons = cells.formulas(frequencies(expressions_of(model, grid)))
    frequency = np.abs(seasons[np.isfinite(seasons)]).max(initial=frequency)
    # Taxis can make the shortest wave oscillate, which neither J nor D shows alone.
    waves = np.linalg.eigvals(jacobians - 4 * len(grid.shape) / grid.spacing**2 * diffusions)
    sizes = np.abs(waves)
    damping = 2 * np.abs(waves.real)
    # Euler's method is stable for an eigenvalue λ if 1/dt > |λ|² / (2 |Re λ|). The lower limit on
    # the damping keeps the step from going to zero for an undamped wave.
    least_damping = sizes / _STEPS_PER_RADIAN + _TINY
    shortest = (sizes**2 / np.maximum(damping, least_damping)).max()
    # Taxis may draw a species out through both faces of a cell at once, which must not empty it.
    emptying = 1 / limit
    if cells.taxis is not None:
        emptying += cells.taxis.sum(axis=1).max() / grid.spacing
    rate = max(
        _SAFETY * (emptying + fastest / 2),
        _SAFETY * shortest,
        _STEPS_PER_REACTION_TIME * fastest,
        _STEPS_PER_RADIAN * frequency,
    )
    if rate == 0:  # nothing changes, so any step will do
        rate = 1.0
    is_amplified = sizes**2 > damping * rate
    is_transport = sizes > _TRANSPORT_DOMINATES * fastest
    return float(1 / rate), bool((is_amplified & is_transport).any())
