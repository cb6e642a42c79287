"""Pseudo-arclength continuation, with its choice of step length.

The predictor is a step along the tangent. The corrector is Newton's method in the plane at right
angles to the tangent, which lets the curve be followed round a fold.
"""

from dataclasses import dataclass, field

import numpy as np

from .metric import Array, cosine, dot, length
from .points import BEND, interpolate, point_near
from .problem import ConvergenceError, Crossing, EndAhead, Point, Problem, Step

#: The normal ways for any curve to end.
RANGE = "the end of the range"
LOOP = "a closed loop"
INTERRUPT = "an interrupt"

# Lengths of steps, as shares of the longest.
_FIRST = 1 / 4
_SHORTEST = 1e-6  # a curve that needs shorter steps is given up
_PAST_A_CORNER = 1e-4  # well beyond the shortest, and beyond the tolerance of the corrector
_NEAR_AN_END = 1 / 20  # how closely an `EndAhead` is approached

_TURN = 0.6 * BEND  # the angle by which a step should turn the tangent, which leaves some margin
_GROWTH = 2.0  # the most that a step may be longer than the one before, as a factor
_ROUND_OFF = 1e-6  # a step that stops this share of its length short of a bound has reached it
_THROUGH_HOME = 0.005  # the most that a step may miss the start of a loop by, for its length
_SAME_FOLD = 1e-4  # the distance within which two folds are one


@dataclass(frozen=True)
class Limits:
    """How far a curve is followed."""

    bounds: tuple[tuple[float, float], ...]  #: for each parameter; they are the last entries of x
    step: float  #: the longest step, in the problem's units
    max_points: int  #: in each direction

    @property
    def low(self) -> Array:
        return np.array([low for low, _ in self.bounds])

    @property
    def high(self) -> Array:
        return np.array([high for _, high in self.bounds])

    def parameters(self, x: Array) -> Array:
        return x[-len(self.bounds) :]

    def is_leaving(self, point: Point) -> bool:
        """Whether ``point`` is on a bound, and faces outwards."""
        values = self.parameters(point.x)
        changes = self.parameters(point.tangent)
        leaves_above = (values >= self.high) & (changes > 0)
        leaves_below = (values <= self.low) & (changes < 0)
        return bool(np.any(leaves_above | leaves_below))


@dataclass
class Leg:
    """The part of a curve in one direction from its start.

    It is extended in place and is valid after every step, so Ctrl-C loses no points.
    """

    steps: list[Step] = field(default_factory=list)
    home: Point | None = None  #: the point that would close a loop
    end: str = INTERRUPT  #: why it stopped


@dataclass(frozen=True)
class Path:
    """A whole curve: the legs in both directions from its start, joined in order."""

    points: list[Point]  #: each facing the next
    crossings: list[tuple[int, Crossing]]  #: each with the index of the next point
    ends: tuple[str, str]  #: why it stops at its first point, and at its last
    origin: Crossing | None = None  #: the one of the crossings at which it left another curve


def both_ways(problem: Problem, first: Point, limits: Limits) -> Path:
    """The whole curve through ``first``."""
    back = Leg([Step(first.reversed())])
    ahead = Leg([Step(first)], home=first)
    follow_both(problem, back, ahead, limits, _FIRST * limits.step)
    return join(back, ahead)


def follow_both(problem: Problem, back: Leg, ahead: Leg, limits: Limits, step: float) -> None:
    """Extend ``ahead``, and then ``back`` unless the curve has closed."""
    units = problem.units.copy()
    follow(problem, ahead, limits, step)
    if ahead.end == LOOP:
        back.end = LOOP
    elif back.steps:
        problem.units = units
        follow(problem, back, limits, step)


def join(back: Leg, ahead: Leg) -> Path:
    points: list[Point] = []
    crossings: list[tuple[int, Crossing]] = []
    for step in reversed(back.steps):
        points.append(step.point.reversed())
        crossings += [(len(points), crossing) for crossing in reversed(step.crossings)]
    for step in ahead.steps:
        crossings += [(len(points), crossing) for crossing in step.crossings]
        is_shared_start = bool(points) and step.point.x is points[-1].x
        if not is_shared_start:
            points.append(step.point)
    return Path(points, crossings, (back.end, ahead.end))


def follow(problem: Problem, leg: Leg, limits: Limits, step: float) -> None:
    """Extend ``leg`` until it ends, starting with a step of the length ``step``."""
    leg.end = _extend(problem, leg, limits, step)


def _extend(problem: Problem, leg: Leg, limits: Limits, step: float) -> str:
    """Take steps, halving any that fails, and return the reason for stopping."""
    growth = _GROWTH
    while True:
        here = leg.steps[-1].point
        if reason := problem.end(leg.steps):
            return reason
        if limits.is_leaving(here):
            return RANGE
        if len(leg.steps) >= limits.max_points:
            return f"the limit of max_points = {limits.max_points}"

        try:
            here = problem.prepare(here)
            step = min(step, limits.step, problem.longest_step(here))
            there = _advance(problem, here, step, limits)
            if leg.home and _passes(problem, here, there, leg.home):
                there = leg.home
            crossings = problem.crossings(here, there)
        except EndAhead as end:
            if step < _NEAR_AN_END * limits.step:
                return str(end)
            step /= 2
            continue
        except (ConvergenceError, ValueError) as error:  # ValueError means ill-posed
            if step > 2 * _SHORTEST * limits.step:
                step /= 2
                growth = 1.0  # or the next step would only fail again
                continue
            beyond = _round_corner(problem, here, _PAST_A_CORNER * limits.step, limits)
            if beyond is None:
                return f"a failure: {str(error).rstrip('.')}"
            there = beyond
            crossings = []

        if any(_repeats(problem, leg, crossing) for crossing in crossings):
            return LOOP
        leg.steps.append(Step(there, crossings))
        if there is leg.home:
            return LOOP
        angle = np.arccos(min(cosine(problem, here.tangent, there.tangent), 1))
        step *= _TURN / max(angle, _TURN / growth)
        growth = _GROWTH


def _advance(problem: Problem, here: Point, step: float, limits: Limits) -> Point:
    """One predictor-corrector step. One that would pass a bound is cut short, to land on it."""
    guess = here.x + step * here.tangent / length(problem, here.tangent)
    farther = guess + _ROUND_OFF * (guess - here.x)
    if _is_inside(farther, limits):
        there = point_near(problem, guess, here.tangent, step)
        if _is_inside(there.x, limits):
            return there
        farther = there.x
    guess, held = _first_bound(here.x, farther, limits)
    return point_near(problem, guess, here.tangent, step, held)


def _is_inside(x: Array, limits: Limits) -> bool:
    values = limits.parameters(x)
    return bool(np.all((limits.low <= values) & (values <= limits.high)))


def _first_bound(inside: Array, outside: Array, limits: Limits) -> tuple[Array, int]:
    """Where the line between these first meets a bound, and the index of that parameter."""
    start = limits.parameters(inside)
    end = limits.parameters(outside)
    bounds = np.clip(end, limits.low, limits.high)
    shares = np.full(len(bounds), np.inf)
    np.divide(bounds - start, end - start, out=shares, where=bounds != end)
    first = int(shares.argmin())
    if not shares[first] > 0:
        raise ConvergenceError("the curve runs along the end of the range")
    x = inside + shares[first] * (outside - inside)
    index = first - len(bounds)
    x[index] = bounds[first]
    return x, index


def _round_corner(problem: Problem, here: Point, step: float, limits: Limits) -> Point | None:
    """A point just past a corner at ``here``, if that is what has stopped the steps.

    At a corner the tangent jumps, however short the step. A switch in the parameter makes the
    solution itself jump. Either way it is the same curve if a step back returns to ``here``.
    """
    if not problem.has_corners:
        return None
    guess = here.x + step * here.tangent / length(problem, here.tangent)
    try:
        there = point_near(problem, guess, here.tangent, held=-1)
        back = point_near(problem, np.append(there.x[:-1], here.value), here.tangent, held=-1)
    except (ConvergenceError, ValueError):
        return None
    returns = length(problem, back.x - here.x) < step
    has_moved = there.value != here.value
    if not (returns and has_moved and _is_inside(there.x, limits)):
        return None
    # The corner may be sharper than a right angle, so go by the parameter.
    if there.tangent[-1] * here.tangent[-1] < 0:
        return there.reversed()
    return there


def _passes(problem: Problem, a: Point, b: Point, home: Point) -> bool:
    """Whether the curve from ``a`` to ``b`` runs through ``home``, along the tangent there."""
    chord = b.x - a.x
    share = dot(problem, home.x - a.x, chord) / dot(problem, chord, chord)
    if not 0 < share <= 1 + _ROUND_OFF:
        return False
    if cosine(problem, home.tangent, chord) < np.cos(BEND):
        return False
    miss = length(problem, interpolate(problem, a, b, share) - home.x)
    return miss < _THROUGH_HOME * length(problem, chord)


def _repeats(problem: Problem, leg: Leg, crossing: Crossing) -> bool:
    """Whether ``crossing`` is a fold that ``leg`` has passed before.

    This detects a closed loop that has stepped over its start without `_passes` noticing.
    """
    if crossing.kind != "fold":
        return False
    folds = [old for step in leg.steps for old in step.crossings if old.kind == "fold"]
    return any(length(problem, old.x - crossing.x) < _SAME_FOLD for old in folds)
