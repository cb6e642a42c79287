"""The step-size controller of the adaptive method: how long a step to try, and whether to keep it.

It sees only numbers: the error of each attempt, and estimates of how stiff the equations are. The
*stiffness* of a step is its length times the spectral radius, or fastest decay rate.

The steps are kept equal for as long as they can be. With equal steps, the error of a travelling
front travels with it. Each change of step leaves a small disturbance behind, and an unstable state
in the front's wake magnifies that, until it spoils the waves that should have formed there.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..kernel.disk_cache import jit
from ..kernel.simd import larger, smaller, whole
from .rkc_stages import MOST_STAGES

SAFETY = 1.15  #: the least safety factor on the estimate of the spectral radius
MOST_GROWTH = 4.0  #: the largest ratio of a step to the one before

_OVERRUN = 0.05  # the steps to a saved time may be longer by this share of one, if that saves one
# The wanted step is kept while the ideal one is between these multiples of it. The lower is above
# `_AIM`, so a step is shortened before it fails. It is then shortened by that factor once more, to
# leave room for the error to grow.
_KEPT_FROM, _KEPT_TO = 0.85, 1.5
_LEAST_SHRINK = 0.1  # the least ratio of a step to a rejected one
_AIM = 0.8  # a step is this share of the longest that would pass, so that few are rejected
_NO_ERROR = 1e-9  # any smaller error asks for more than `MOST_GROWTH`
# The first step has this stiffness. If nothing is stiff, it is this share of the time to go.
_FIRST_STIFFNESS, _FIRST_SHARE = 0.1, 1e-3
_EARLY = 1e-6  # before this share of a run, an instant is as long as it is then
_MOST_SAFETY = 100.0
_MOST_REJECTIONS = 100  # in a row
_STIFF = 0.5  # a step of more stiffness than this can undershoot zero
# A jump or kink in the forcing is crossed by an "instant": a step of this fraction of the current
# time, which is accepted even if it fails the error test.
_INSTANT = 1e-12
_MOST_INSTANTS = 2000  # the most such steps in a row
_LOST_IN_ROUND_OFF = 1e-14  # a step of this fraction of the current time makes no progress


@dataclass(frozen=True)
class Step:
    """A step to attempt."""

    length: float
    end: float  #: the time at which it ends
    is_cut: bool  #: whether a saved time or the forcing set its length, and not its error


class Controller:
    """Lengthens the steps while their error is small, and shortens them when it is not.

    ``refresh`` is the number of steps between estimates of the spectral radius. ``is_timed`` says
    whether the equations depend on time, and so may jump.
    """

    def __init__(self, refresh: int, is_timed: bool) -> None:
        self._refresh, self._is_timed = refresh, is_timed
        self.wanted = 0.0  #: the step that accuracy asks for, or 0 before the first estimate
        self.is_kept = False  #: whether that step has been shortened, and is being kept as it is
        self.radius = 0.0  #: the latest estimate of the spectral radius
        self._longest = math.inf  # the longest step at which drift is stable
        self.start()

    def start(self) -> None:
        """Forget all but the wanted step, since the fields or the model may have changed."""
        self._safety = SAFETY  # multiplies the radius, and rises after repeated rejections
        self.steps_to_estimate = 0  #: the steps that may pass before the radius is estimated again
        self._rejections = 0  # in a row
        self._instants = 0  # in a row

    def estimate(self, radius: float, longest: float, time_left: float) -> None:
        """Take a new spectral radius, and a new bound on the step from drift."""
        self.radius, self._longest = radius, longest
        self.steps_to_estimate = self._refresh
        if not self.wanted:
            if radius:
                self.wanted = _FIRST_STIFFNESS / radius
            else:
                self.wanted = _FIRST_SHARE * time_left

    @property
    def longest_stable(self) -> float:
        if not self.radius:
            return self._longest
        return min(self._longest, 0.65 * MOST_STAGES**2 / (self._safety * self.radius))

    @property
    def is_calm(self) -> bool:
        """Whether no recent rejection has raised the safety factor."""
        return self._safety == SAFETY

    def propose(self, time: float, until: float) -> Step:
        """The next of the equal steps that lead from ``time`` to ``until``."""
        length = even_step(min(self.wanted, self.longest_stable), until - time)
        if length == until - time:
            return Step(length, until, is_cut=True)
        return Step(length, time + length, is_cut=False)

    def stages(self, step: Step) -> int:
        return count_stages(step.length * self._safety * self.radius)

    def instant(self, time: float, until: float) -> float:
        """The length of a step that may cross a jump, or 0 if there are no jumps."""
        if not self._is_timed:
            return 0.0
        return _INSTANT * max(time, _EARLY * until)

    def decide(self, step: Step, error: float, is_negative: bool, instant: float) -> bool:
        """Whether to keep an attempted step. Either way, choose the length of the next one.

        ``error`` is the step's error over what is allowed. ``is_negative`` says whether it took a
        density below zero.
        """
        has_failed = 1 < error < math.inf
        # Across a jump in the forcing, no step is short enough to pass the error test. An instant
        # is too short to do harm, so keep it, and go back to the wanted step.
        if has_failed and step.length <= 1.1 * instant and self._instants < _MOST_INSTANTS:
            self._instants += 1
            self._rejections = 0
            self.steps_to_estimate = 0
            return True
        # A stiff step can undershoot zero where the true solution does not, so it is tried again.
        # After a short step, a negative value is taken to be real.
        has_undershot = is_negative and step.length * self.radius > _STIFF
        if error <= 1 and not has_undershot:
            self._after_success(step, error)
            return True
        if has_failed:
            shrink = max(growth(error), _LEAST_SHRINK)
        elif has_undershot:
            shrink = 0.5
        else:  # the error is not finite
            shrink = _LEAST_SHRINK
        self._after_rejection(step, max(step.length * shrink, instant))
        return False

    def is_stuck(self, time: float) -> bool:
        """Whether no step that makes progress can pass."""
        return self.wanted < _LOST_IN_ROUND_OFF * time or self._rejections > _MOST_REJECTIONS

    def _after_success(self, step: Step, error: float) -> None:
        wanted, self.is_kept = next_wanted(self.wanted, self.is_kept, step.length, error)
        if self._rejections:  # do not lengthen the step straight after a rejection
            wanted = min(wanted, self.wanted)
        if step.is_cut and growth(error) >= 1:  # a step that was cut short must not hold back more
            wanted = max(wanted, self.wanted)
        self.wanted = wanted
        self._safety = max(SAFETY, 0.99 * self._safety)
        self._rejections = self._instants = 0
        self.steps_to_estimate -= 1

    def _after_rejection(self, step: Step, shorter: float) -> None:
        self.wanted, self.is_kept = shorter, False
        self._rejections += 1
        self.steps_to_estimate = 0
        if self._rejections > 1 and self.stages(step) > 2:
            # The estimate may have missed the stiffest cell.
            self._safety = min(1.5 * self._safety, _MOST_SAFETY)


@jit()
def count_stages(stiffness: float) -> int:
    """The number of stages that keeps a step of this ``stiffness`` stable."""
    return larger(2, 1 + whole(math.sqrt(1 + 1.54 * stiffness)))


@jit()
def even_step(longest: float, time_left: float) -> float:
    """The length of the fewest equal steps, of about ``longest`` or less, that fill the time."""
    count = np.ceil(time_left / longest - _OVERRUN)
    return time_left / larger(count, 1.0)


@jit()
def next_wanted(wanted: float, is_kept: bool, length: float, error: float) -> tuple[float, bool]:
    """The step to want after one of this ``length`` and ``error``, and whether it is now kept.

    A step grows freely until it has to be shortened. From then on it is kept.
    """
    ideal = length * growth(error)
    if ideal < _KEPT_FROM * wanted:
        return _KEPT_FROM * ideal, True
    if ideal > _KEPT_TO * wanted:
        return ideal, False
    if is_kept:
        return wanted, True
    return larger(wanted, ideal), False


@jit()
def growth(error: float) -> float:
    """The factor by which to change the step, given its error over what is allowed."""
    return smaller(MOST_GROWTH, _AIM / larger(error, _NO_ERROR) ** (1 / 3))
