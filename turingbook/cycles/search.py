"""Find cycles by simulating the reactions until they nearly repeat, and then solving exactly."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import LSODA
from scipy.interpolate import CubicSpline

from ..analysis.kinetics import is_saddle
from ..analysis.paths.reactions import Reactions
from ..analysis.paths.stability import is_centre
from ..curves.metric import along
from ..curves.problem import ConvergenceError, Point
from ..symbolic.system import Array
from .collocation import FEWEST, FINE, vector
from .ends import NEUTRAL
from .families import CycleCurve
from .kinetics import Kinetics, equilibria_of

_FIRST_LOOK = 60  # the number of steps after which a simulation is first searched for a loop
_LOOK_AGAIN = 1.42  # the factor by which it grows before each further search
_TOLERANCE = 1e-6  # of a step; the loop is only a guess, but it must close
# These are in units of the quickest time scale at the start.
_FIRST_STEP = 1e-3
_LONGEST_RUN = 1e13  # beyond this, a step is lost in the round-off of the time

_STEPS_PER_INTERVAL = 3
_SHORTEST_LOOP = 9  # steps
_AT_REST = (
    1e-5  # the most that the coordinates change in the last `_RESTING` steps of such an orbit
)
_RESTING = 50
_ESCAPED = 25  # the rise in the log of a density by which an orbit has run away
_FAR = 1e9  # the same, for a coordinate that is no logarithm
_NEAR = 0.03  # the distance of a start near an equilibrium, in the coordinates z
_PATIENCE = 12  # Newton's steps from a rough loop that need not shrink
_TURNS = (2, 3)  # a loop may go this many times round one cycle
_SAME_TURN = 1e-4  # those turns then agree within this share of the cycle's size


@dataclass(frozen=True)
class Found:
    curve: CycleCurve
    point: Point

    @property
    def is_stable(self) -> bool:
        return self.curve.is_stable(self.point)


@dataclass(frozen=True)
class Effort:
    """How an orbit is searched for a cycle."""

    most_steps: int = 12_000
    gap: float = 0.02  #: a loop is tried once its ends are within this share of its size
    persists: bool = False  #: whether to go on past a cycle that the orbit will leave again
    direction: int = 1  #: -1 runs time backwards


QUICK = Effort()
#: An orbit can linger for many turns beside an unstable cycle, as it does past a period doubling.
THOROUGH = Effort(most_steps=40_000, persists=True)


def cycles_round_equilibria(reactions: Reactions, value: float, effort: Effort) -> Iterator[Found]:
    """The cycles that orbits reach from near each equilibrium, and from far outside it.

    With two species present, time is also run backwards, which makes an unstable cycle attract.
    """
    model = reactions.model_at([value] * len(reactions.names))
    for state in equilibria_of(reactions, model)[::-1]:
        kinetics = Kinetics(reactions, state, value)
        z = kinetics.coordinates(state)
        present = ~kinetics.absent
        jacobian = kinetics(z, value).jacobian[np.ix_(present, present)]
        if present.sum() < 2 or not np.isfinite(jacobian).all():
            continue
        is_plane = present.sum() == 2
        if is_plane and is_saddle(jacobian):
            continue  # a cycle in the plane cannot surround a saddle alone
        away = present / np.arange(1, len(z) + 1)  # unequal, in case the species are symmetric
        for distance, direction in _starts(np.linalg.eigvals(jacobian), is_plane):
            start = z + distance * away
            yield from settle(kinetics, start, value, replace(effort, direction=direction))


def _starts(rates: Array, is_plane: bool) -> list[tuple[float, int]]:
    """The distances and directions of time to try, at an equilibrium with these eigenvalues."""
    if is_centre(rates):
        return [(1, 1)]
    is_unstable = rates.real.max() > 0
    starts: list[tuple[float, int]] = []
    if is_unstable:
        starts.append((_NEAR, 1))
    elif is_plane:
        starts.append((_NEAR, -1))
    starts.append((1, 1))
    if is_plane:
        starts.append((1, -1))
    return starts


def settle(kinetics: Kinetics, z: Array, value: float, effort: Effort) -> Iterator[Found]:
    """The cycles that the orbit from ``z`` comes near, in order."""
    simulation = _Simulation(kinetics, z, value, effort.direction)
    gap = effort.gap
    steps = _FIRST_LOOK
    while steps <= effort.most_steps and simulation.run(steps):
        steps = int(steps * _LOOK_AGAIN)
        loop = _last_loop(np.array(simulation.states), gap)
        if loop is None:
            continue
        curve = CycleCurve(kinetics)
        try:
            found = Found(curve, _refine(curve, simulation.guess(loop.start, curve.most_intervals)))
        except ConvergenceError:
            continue
        yield found
        if found.is_stable or effort.direction < 0 or not effort.persists:
            return
        gap = loop.gap / 2  # so that the same loop is not tried again


class _Simulation:
    """An orbit from ``z``, with the time and the state after each step."""

    def __init__(self, kinetics: Kinetics, z: Array, value: float, direction: int) -> None:
        self.times = [0.0]
        self.states = [z]
        self._value = value
        self._direction = direction
        self._flow = kinetics.flow(value)
        self._signs = direction * ~kinetics.absent
        self._highest = np.where(kinetics.logs, z + _ESCAPED, _FAR)
        self._rate = np.abs(kinetics(z, value).jacobian).max()
        self._solver: LSODA | None = None
        self._retries = 2
        if 0 < self._rate < np.inf:
            self._restart(longest=np.inf)

    def _restart(self, longest: float) -> None:
        self._solver = LSODA(
            lambda _, z: self._signs * self._flow(z),
            self.times[-1],
            self.states[-1],
            t_bound=_LONGEST_RUN / self._rate,
            first_step=_FIRST_STEP / self._rate,
            max_step=longest,
            rtol=_TOLERANCE,
            atol=_TOLERANCE / 10,
        )

    def run(self, steps: int) -> bool:
        """Go on to this many steps. Return False if the orbit runs away or comes to rest."""
        with warnings.catch_warnings(action="ignore"):  # an orbit may well blow up
            while self._solver is not None and len(self.times) < steps:
                self._step(self._solver)
        if self._solver is None:
            return False
        return bool(np.ptp(self.states[-_RESTING:], axis=0).max() > _AT_REST)

    def _step(self, solver: LSODA) -> None:
        solver.step()
        duration = solver.t - self.times[-1]
        if solver.status != "running" or duration <= 0:
            self._solver = None
        elif (solver.y < self._highest).all() and solver.y.min() > -_FAR:
            self.times.append(solver.t)
            self.states.append(solver.y)
        elif self._retries and duration * self._rate > 10:
            # The log of a rare species rises so evenly that a step can leap far past its peak.
            self._retries -= 1
            self._restart(longest=duration / 10)
        else:
            self._solver = None

    def guess(self, start: float, most_intervals: int) -> Array:
        """The vector of the loop from the step ``start`` to the last, running forwards in time."""
        first = int(start)
        last = len(self.times) - 1
        count = np.clip(int(last - start) // _STEPS_PER_INTERVAL, FEWEST, most_intervals)
        steps = np.linspace(start, last, count + 1)
        edges = np.interp(steps, range(last + 1), self.times)
        spline = CubicSpline(self.times[first:], self.states[first:])
        if self._direction < 0:
            return vector(lambda t: spline(-t), -edges[::-1], self._value)
        return vector(spline, edges, self._value)


@dataclass(frozen=True)
class _Loop:
    start: float  #: the number of a step, with a fraction
    gap: float  #: between its ends, as a share of its size


def _last_loop(path: Array, gap: float) -> _Loop | None:
    """The shortest stretch up to the end of ``path`` that closes to within ``gap``."""
    ranges = np.ptp(path[len(path) // 2 :], axis=0) + _AT_REST / 10
    offsets = (path - path[-1]) / ranges
    # Find where the path crosses the plane through its end, in the direction that it has there.
    ahead = (offsets @ -offsets[-2])[:-_SHORTEST_LOOP]
    (crossings,) = np.nonzero((ahead[:-1] < 0) & (ahead[1:] >= 0))
    for index in crossings[::-1]:
        share = ahead[index] / (ahead[index] - ahead[index + 1])
        miss = offsets[index] + share * (offsets[index + 1] - offsets[index])
        relative = np.abs(miss).max() / np.abs(offsets[index:]).max()
        if relative < gap:
            return _Loop(float(index + share), float(relative))
    return None


def _refine(curve: CycleCurve, x: Array) -> Point:
    """The exact cycle from a rough one. It is solved for three times, on ever better intervals."""
    point = _solve_once(curve, x)
    for _ in range(2):
        x = curve.orbit(point.x).divided(curve.better_places(point.x, FINE))
        point = _solve_once(curve, x)
    if curve.orbit(point.x).count == curve.most_intervals:
        raise ConvergenceError("the cycle is not resolved")
    point = curve.with_spectrum(point)
    if np.abs(point.eigenvalues + NEUTRAL).min() < NEUTRAL:
        raise ConvergenceError("this is one of many closed orbits")
    return point


def _solve_once(curve: CycleCurve, x: Array) -> Point:
    curve.anchor(x)
    point = curve.solve(x, along(x), _PATIENCE)
    orbit = curve.orbit(point.x)
    size = orbit.ranges.max()
    if size < _AT_REST:
        raise ConvergenceError("this is an equilibrium")
    gaps = orbit.at(orbit.period / np.array(_TURNS)) - orbit.starts[0]
    if np.abs(gaps).max(axis=1).min() < _SAME_TURN * size:
        raise ConvergenceError("this goes round one cycle several times")
    return point
