"""Samples between the adaptive method's steps (dense output).

A step knows the state and its slope at both ends. The cubic through those four (Hermite
interpolation) is more accurate than the step itself, so no step need land on a sample. No step
passes over a jump in the forcing, so no cubic is drawn across one.
"""

from typing import Any, NamedTuple

import numpy as np

from ..grids.grid import Integers
from ..kernel.disk_cache import jit
from ..kernel.simd import pointer
from ..symbolic.system import Array
from .stepper import UNWATCHED, Probes

_MOST_STEPS = 2048  # the most steps in the log
_MOST_VALUES = 2**18  # the most values in it, unless two steps need more


class Log(NamedTuple):
    """The steps in which a sample is due, as `log_step` writes them."""

    places: Any  #: `Probes.places`, in one row
    every: float
    counts: Any  #: the number of steps in the log, and the number of the first sample after them
    times: Array  #: the start and the end of each step
    #: For each step, four rows: the values at its start, the step times the slopes there, and the
    #: same two at its end.
    values: Array


@jit()
def log_step(log: Log, order: Integers, new: int, stretch: float, start: float, end: float) -> None:
    """Log a step that has passed, if a sample is due in it. Its result is in buffer ``new``.

    ``order`` has the buffers' addresses, before they are reordered for the next step. Buffer 1
    times ``stretch`` is the step times the slope at the start.
    """
    row, due = log.counts[0], log.counts[1]
    if due * log.every > end:
        return
    while due * log.every <= end:
        due += 1
    log.counts[0], log.counts[1] = row + 1, due
    log.times[row, 0], log.times[row, 1] = start, end
    olds, old_slopes = pointer(order[0]), pointer(order[1])
    news, new_slopes = pointer(order[new]), pointer(order[5 - new])
    for i in range(len(log.places)):
        place = log.places[i]
        log.values[row, 0, i] = olds[place]
        log.values[row, 1, i] = old_slopes[place] * stretch
        log.values[row, 2, i] = news[place]
        log.values[row, 3, i] = new_slopes[place]


class DenseOutput:
    """Turns a `Log` into the samples that ``probes`` asks for before ``until``.

    ``limits`` is the stepper's array of lower limits, which it may change in place.
    """

    def __init__(self, probes: Probes, until: float, limits: Array, has_floor: bool) -> None:
        self._probes, self._until, self._limits, self._has_floor = probes, until, limits, has_floor
        places = probes.places.ravel()
        steps = min(max(2, _MOST_VALUES // (4 * len(places))), _MOST_STEPS)
        counts = np.array([0, probes.count], dtype=np.int64)
        values = np.empty((steps, 4, len(places)))
        self.log = Log(places, probes.every, counts, np.empty((steps, 2)), values)

    @property
    def room(self) -> int:
        """How many more steps the log can take."""
        return len(self.log.times) - int(self.log.counts[0])

    def flush(self) -> None:
        """Hand over the samples in the logged steps, and empty the log."""
        count, probes = self.log.counts[0], self._probes
        if not count:
            return
        starts, ends = self.log.times[:count].T
        points, least = self._control_points(self.log.values[:count])
        while len(times := (due := probes.due(self._until))[due <= ends[-1]]):
            step = np.searchsorted(ends, times)
            along = (times - starts[step]) / (ends[step] - starts[step])
            probes.add(np.maximum(_bezier(points[:, step], along[:, None]), least[step]))
        self.log.counts[0] = 0

    def _control_points(self, values: Array) -> tuple[Array, Array]:
        """The four control points of each cubic as a Bézier curve, and the least value allowed.

        A step is logged before a floor raises its result. So the cubic, cut off at the floor, is
        what a shorter step would give.
        """
        old, old_slope, new, new_slope = values.swapaxes(0, 1)
        limits = self._limits.repeat(self._probes.places[0].size)
        is_positive = (limits != UNWATCHED) & (old >= 0) & (new >= 0)
        least = np.where(is_positive, 0.0, -np.inf)

        # Ahead of a front, a density can rise many times over in one step, and the cubic would dip
        # below zero. The curve stays among its control points, so keep those from going negative.
        # That would spoil a trough, where the two slopes differ in sign.
        inner = np.array([old + old_slope / 3, new - new_slope / 3])
        is_monotone = np.sign(old_slope) * np.sign(new_slope) >= 0
        inner = np.where(is_monotone, np.maximum(inner, least), inner)

        if self._has_floor:
            least = np.maximum(least, limits)
        return np.array([old, *inner, new]), least


def _bezier(points: Array, along: Array) -> Array:
    """The cubic with these control ``points``, by de Casteljau's method.

    Equal points give exactly their value, and positive ones a positive value.
    """
    while len(points) > 1:
        points = points[:-1] + along * (points[1:] - points[:-1])
    return points[0]
