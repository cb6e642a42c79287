"""The ways in which a family of cycles can end."""

from dataclasses import dataclass

import numpy as np

from ..curves.arclength import LOOP
from ..curves.problem import ConvergenceError, Point, Step
from ..symbolic.system import Array
from .collocation import Orbit
from .kinetics import Kinetics

HOPF = "a Hopf point"
DOUBLING = "a period doubling"
ENDLESS = "an infinite period"
EXTINCT = "a crash too deep to follow"
CENTRE = "closed orbits that are not isolated"

#: A multiplier whose log is within this of zero counts as neutral.
NEUTRAL = 1e-8
#: The amplitude of the cycle next to a Hopf point, in the coordinates ``z``.
SMALL = 2e-3
#: A cycle may be as large as this next to a Hopf point, if a smaller one's stability does not show.
SMALL_IF_FAINT = 0.06
#: The log of the least density on a cycle that is followed. Prey with a weak Allee effect recover
#: from a density u in a time of about 1/u, and their predators starve all that while. So the period
#: and the log of the predators' density grow exponentially along the family, past any float.
DEEPEST = -1e5

#: A doubled cycle has met its parent when its two turns differ by less than this share of its size.
_REJOINED = 0.01
#: The limit is looser for a cycle that was found by simulation, and is not known to be doubled.
_REJOINED_UNAWARES = 0.03
_SAME_FOLD = 1e-5  # in the parameter's unit, and in the log of the period
_LARGE = 0.2  # the amplitude by which the parameter must have moved, unless this is a centre
_UNMOVED = 1e-9  # in the parameter's unit
_HUGE = 1e9  # times the size of the state at which the family started

# A period is taken to be infinite once it has grown by this factor, while the parameter and the
# cycle's extremes have stayed within these shares of their sizes.
_LONGER = 1.5
_STILL_PARAMETER = 1e-5
_STILL_EXTREMES = 0.01


@dataclass(frozen=True)
class Ends:
    """Decides whether a family has ended. ``doublings`` led to it."""

    kinetics: Kinetics
    doublings: int
    most_intervals: int

    def require_not_passed(self, before: Orbit, after: Orbit) -> None:
        """Have a step shortened if it runs too close to a Hopf point or to the parent cycle.

        Beyond either, the curve would only run back over the same cycles.
        """
        vanishing = [Orbit.swing]
        if self.doublings:
            vanishing.append(Orbit.alternation)
        for part in vanishing:
            first = part(before)
            if np.vdot(first, part(after)) < np.vdot(first, first) / 4:
                raise ConvergenceError("the family ends")

    def reason(self, steps: list[Step], unit: float) -> str:
        """Why the family ends after ``steps``, or "". ``unit`` is that of the parameter."""
        if len(steps) < 2:
            return ""
        point = steps[-1].point
        last = self._orbit(point.x)
        before = self._orbit(steps[-2].point.x)
        size = np.abs(last.swing()).max()

        small = SMALL_IF_FAINT if is_faint(point) else 2 * SMALL
        if size < min(small, np.abs(before.swing()).max()):
            return HOPF
        rejoined = _REJOINED if self.doublings else _REJOINED_UNAWARES
        split = np.abs(last.alternation()).max()
        if split < rejoined * size and split < np.abs(before.alternation()).max():
            return DOUBLING
        if self._repeats_a_fold(steps, unit):
            return LOOP
        if self._is_endless(steps, unit):
            return ENDLESS
        moved = np.ptp([step.point.value for step in steps])
        if size > _LARGE and len(steps) > 3 and moved < _UNMOVED * unit:
            return CENTRE

        if np.any(self.kinetics.logs & (last.starts < DEEPEST)):
            return EXTINCT

        if np.any(self.kinetics.densities(last.starts) > _HUGE * self.kinetics.sizes):
            return "a cycle that grows without bound"
        if last.count == self.most_intervals:
            return f"a cycle too sharp for {self.most_intervals} intervals"
        return ""

    def _orbit(self, x: Array) -> Orbit:
        return Orbit(x, self.kinetics.size)

    def _repeats_a_fold(self, steps: list[Step], unit: float) -> bool:
        """Whether the family is a closed loop. Its intervals change, so its start is not met."""
        crossings = [crossing for step in steps for crossing in step.crossings]
        folds = [self._orbit(each.x) for each in crossings if each.kind == "cycle fold"]
        if len(folds) < 3:
            return False
        places = np.array([(fold.value / unit, np.log(fold.period)) for fold in folds])
        return bool(np.abs(places[:-1] - places[-1]).max(axis=1).min() < _SAME_FOLD)

    def _is_endless(self, steps: list[Step], unit: float) -> bool:
        last = self._orbit(steps[-1].point.x)
        # A period may be proportional to 1/p, so a small parameter must be still for its own size.
        slack = np.clip(
            10 * _STILL_PARAMETER * abs(last.value), _UNMOVED * unit, _STILL_PARAMETER * unit
        )
        for step in reversed(steps):
            earlier = self._orbit(step.point.x)
            if abs(earlier.value - last.value) > slack:
                return False
            if earlier.period < last.period / _LONGER:
                then = self.kinetics.densities(earlier.extremes())
                now = self.kinetics.densities(last.extremes())
                return np.allclose(then, now, rtol=0, atol=_STILL_EXTREMES * np.ptp(now, axis=0))
        return False


def is_faint(point: Point) -> bool:
    """Whether a multiplier is so near 1 that its side is in doubt."""
    return bool(np.abs(point.eigenvalues).min() < 30 * NEUTRAL)
