"""A family of cycles, as a problem that `curves` can follow."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..curves.corrector import correct
from ..curves.crossings import count_growing, stability_changes, turns_back
from ..curves.metric import dot, length
from ..curves.points import point_between
from ..curves.problem import ConvergenceError, Crossing, Point, Problem, Step
from ..symbolic.system import Array
from .collocation import COARSE, DEGREE, Orbit
from .condensation import Anchors, Collocation
from .ends import NEUTRAL, Ends
from .floquet import log_multipliers
from .kinetics import Kinetics

_MOST = 600  # intervals for each turn round the first cycle of a cascade of doublings
_LEAST_RANGE = 0.5  # a coordinate's unit is its range over the cycle, but no less than this
_CONVERGED = 1e-6  # Newton's last step; the error left is its square, far below the collocation's
_PARAMETER_UNITS = 4  # a cycle changes less with the parameter than with as large a change of state
#: The intervals are kept while none is more than this many times too long, and while there are not
#: this many times too many of them.
_UNEVEN = 1.5
_NUDGE = (
    1e-3  # the length of a short step along the curve, and the most that new intervals may move it
)
_SHORT_STEP = 0.04
_FAR_FROM_NEUTRAL = 20  # as the log of a multiplier
_WINDOW_TRIES = 12  # a window that these do not find is too narrow to tell its two ends apart
_NEGLIGIBLE = 1e-3  # of the size of a species where the family started
_STANDS_STILL = 1e-3  # the parameter's share of the tangent, below which it may be turning back


class CycleCurve(Problem):
    """The cycles of ``kinetics``. Their "eigenvalues" are the logs of their Floquet multipliers.

    Those are lowered by `NEUTRAL`, so that round-off does not make a neutral cycle seem to grow.
    ``doublings`` is the number of period doublings that led to this family.
    """

    def __init__(self, kinetics: Kinetics, doublings: int = 0) -> None:
        self.kinetics = kinetics
        self.doublings = doublings
        self.most_intervals = _MOST * 2**doublings
        #: This is called with each cycle from which a step is taken.
        self.watch: Callable[[Point], None] = lambda point: None
        self._ends = Ends(kinetics, doublings, self.most_intervals)
        self._prepared: tuple[Point, Point] | None = None

    def orbit(self, x: Array) -> Orbit:
        return Orbit(x, self.kinetics.size)

    def extremes(self, x: Array) -> Array:
        """Each species' lowest and highest value, as two rows."""
        return self.kinetics.densities(self.orbit(x).extremes())

    def magnitudes(self, x: Array) -> Array:
        """Each species' largest size on the cycle, for comparing it with another cycle."""
        largest = np.abs(self.extremes(x)).max(axis=0)
        return np.maximum(largest, _NEGLIGIBLE * self.kinetics.sizes)

    def is_stable(self, point: Point) -> bool:
        return bool(point.eigenvalues[0].real < -2 * NEUTRAL)

    def parameter_unit(self, x: Array) -> float:
        reactions = self.kinetics.reactions
        if not reactions.names:
            return 1.0
        largest = np.abs(self.kinetics.densities(self.orbit(x).starts)).max(axis=0)
        (unit,) = reactions.parameter_units(np.where(largest, largest, 1.0), x[-1:])
        return float(min(_PARAMETER_UNITS * unit, reactions.spans[0]))

    def anchor(self, x: Array) -> None:
        """Take the units and the phase conditions from ``x``."""
        orbit = self.orbit(x)
        sizes = np.maximum(orbit.ranges, _LEAST_RANGE)
        of_nodes = np.tile(sizes, orbit.count * DEGREE)
        self.units = np.concatenate([of_nodes, np.ones(orbit.count), [self.parameter_unit(x)]])
        heading = self.kinetics(orbit.starts, orbit.value).rates / sizes**2
        self._anchors = Anchors.of(orbit, heading)

    def needs(self, x: Array, roughness: float) -> Array:
        orbit = self.orbit(x)
        scales = np.where(self.kinetics.logs, 1, np.maximum(orbit.ranges, _LEAST_RANGE))
        return orbit.needs(scales, roughness)

    def better_places(self, x: Array, roughness: float) -> Array:
        return self.orbit(x).places(self.needs(x, roughness), self.most_intervals)

    def equations(self, x: Array) -> Collocation:
        orbit = self.orbit(x)
        at_gauss = self.kinetics(orbit.within(), orbit.value)
        return Collocation.about(orbit, at_gauss, self._anchors, self.units[-1])

    def solve(self, guess: Array, normal: Array, patience: int = 0) -> Point:
        return correct(self, self.equations, guess, normal, patience, _CONVERGED)

    def with_spectrum(self, point: Point) -> Point:
        orbit = self.orbit(point.x)
        if self.kinetics.is_too_rare(orbit.starts, orbit.value):
            raise ConvergenceError("densities below 1e-100 matter")
        with np.errstate(all="ignore"):
            return replace(point, eigenvalues=log_multipliers(self.kinetics, orbit) - NEUTRAL)

    def prepare(self, point: Point) -> Point:
        """Report progress, take the units from ``point``, and choose its intervals afresh.

        A step that fails is tried again from the same point, so the result is kept.
        """
        if self._prepared is None or self._prepared[0] is not point:
            self.watch(point)
            self.anchor(point.x)
            self._prepared = point, self._with_good_intervals(point)
        return self._prepared[1]

    def _with_good_intervals(self, point: Point) -> Point:
        needs = self.needs(point.x, COARSE)
        if needs.max() < _UNEVEN and needs.mean() > 1 / _UNEVEN:
            return point
        places = self.better_places(point.x, COARSE)
        nudged = point.x + _NUDGE * point.tangent / length(self, point.tangent)
        x = self.orbit(point.x).divided(places)
        heading = self.orbit(nudged).divided(places) - x
        self.anchor(x)
        try:
            fresh = self.solve(x, heading)
        except ConvergenceError:
            fresh = None
        if fresh is None or length(self, fresh.x - x) > _NUDGE:
            self.anchor(point.x)
            return point
        if dot(self, fresh.tangent, heading) < 0:
            fresh = fresh.reversed()
        # Keep the multipliers, or a change of stability could fall between two steps.
        return replace(fresh, eigenvalues=point.eigenvalues)

    def longest_step(self, point: Point) -> float:
        """Steps are short, so as not to miss two changes of stability that undo each other.

        A cycle that is far from any such change may itself change faster. Its parameter may not.
        """
        if np.abs(point.eigenvalues.real).min() < _FAR_FROM_NEUTRAL:
            return _SHORT_STEP
        return _SHORT_STEP / max(self._speed(point), _STANDS_STILL)

    def _speed(self, point: Point) -> float:
        """The parameter's share of the tangent."""
        return abs(point.tangent[-1]) / self.units[-1] / length(self, point.tangent)

    def crossings(self, before: Point, after: Point) -> list[Crossing]:
        self._ends.require_not_passed(self.orbit(before.x), self.orbit(after.x))
        # Only the multipliers are trusted. Where the parameter stands still, as in a canard
        # explosion, round-off alone can turn it.
        if count_growing(before) != count_growing(after):
            return self._changes(before, after)
        if inside := self._in_window(before, after):
            return self._changes(before, inside) + self._changes(inside, after)
        return []

    def _in_window(self, before: Point, after: Point) -> Point | None:
        """A cycle within the step at which fewer multipliers grow, if the signs show there is one.

        In a cascade of doublings, a large multiplier can sweep from above 1 to below -1 within one
        step. That leaves their count as it was, but the sign of their product changes.
        """
        first = _signed_growth(before)
        last = _signed_growth(after)
        if first * last > 0:
            return None
        for attempt in range(_WINDOW_TRIES):
            # The multiplier is nearly linear within a short step. If not, bisect every other time.
            share = 0.5 if attempt % 2 else np.clip(first / (first - last), 0.01, 0.99)
            middle = point_between(self, before, after, share)
            if count_growing(middle) != count_growing(before):
                return middle
            if _signed_growth(middle) * first > 0:
                before = middle
                first = _signed_growth(middle)
            else:
                after = middle
                last = _signed_growth(middle)
        return None

    def _changes(self, before: Point, after: Point) -> list[Crossing]:
        slowest = min(self._speed(before), self._speed(after))
        may_turn = turns_back(before, after) or slowest < _STANDS_STILL
        found = stability_changes(self, before, after, modes=self.kinetics.size)
        changes = [crossing for crossing in found if not crossing.mirror]
        return [replace(crossing, kind=_kind(crossing, may_turn)) for crossing in changes]

    def end(self, steps: list[Step]) -> str:
        return self._ends.reason(steps, self.units[-1])


def _signed_growth(point: Point) -> float:
    """The product of the multipliers that grow, with its size limited to what a float holds."""
    total = point.eigenvalues[point.eigenvalues.real > 0].sum()
    return float(np.exp(min(total.real, 300)) * np.cos(total.imag))


def _kind(crossing: Crossing, may_turn: bool) -> str:
    """The name of a cycle's bifurcation, from what the log of its multiplier does."""
    if crossing.kind == "hopf":
        is_negative = np.isclose(crossing.frequency, np.pi)  # the log of -1 is iπ
        return "period doubling" if is_negative else "torus"
    if crossing.kind == "fold" or may_turn:
        return "cycle fold"
    return "branch"
