"""The search for a periodic orbit: whether a state returns to itself, and after what time."""

import math
from dataclasses import dataclass

import numpy as np

from ..simulation.run import Run
from ..simulation.simulate import make_stepper
from ..symbolic.system import Array
from .separation import log_sizes, size, whole_steps

# The usual distance between samples, as a fraction of the size of the motion.
_STRIDE = 0.15
# An ordinary orbit is at most about this many standard deviations across. Farther out, the state is
# in a brief spike, and the stride grows with the distance.
_WIDEST = 4
# The state is moving briskly if its speed is at least this fraction of its mean speed over a lap.
_BRISK = 0.5
# A lap is overdue when it has taken this many times as long as the longest one before it.
_OVERDUE = 1.5
# Enough laps to see a period of eight twice.
_MOST_LAPS = 16
# The first interval between samples, as a share of the longest lap. It soon doubles to what suits.
_FIRST_INTERVAL = 1e-4


@dataclass(frozen=True)
class Lap:
    """The path of the whole state from a start until it is next close to that start."""

    duration: float
    mean: Array  #: the mean state, in the search's units
    variance: float  #: the mean squared distance from ``mean``
    delay: float  #: how long the state lingered at the start, before it moved briskly
    end: Array


@dataclass(frozen=True)
class Orbit:
    """A periodic orbit of the whole state: every density in every cell."""

    period: float
    radius: float  #: the standard deviation of the state over one period


@dataclass(frozen=True)
class OrbitSearch:
    """Follows states with the method of ``run``, to see whether they repeat.

    Distances are root mean squares, with each species divided by its entry in ``units``.
    """

    run: Run
    units: Array
    spread: float  #: the size of the motion
    near: float  #: the distance within which the state has returned
    longest: float  #: the time for which a state is followed
    samples: int  #: the most samples in a lap; one loop takes about a hundred

    def laps(self, fields: Array, enough: float = math.inf) -> list[Lap]:
        """Laps in a row from ``fields``, until they last ``enough``. Empty if the state strays.

        A return cannot be timed where the state lingers, as it does near a saddle or while a
        species is rare: it is then close to its start for a long time. So a lap that begins there
        serves only to find a better place to begin.
        """
        lap = self._lap(fields, self.longest)
        if lap and lap.delay:
            stepper = make_stepper(self.run, fields)
            stepper.advance(lap.delay)
            lap = self._lap(stepper.fields.copy(), self.longest)
        laps: list[Lap] = []
        elapsed = 0.0
        while lap:
            laps.append(lap)
            elapsed += lap.duration
            left = self.longest - elapsed
            is_out_of_time = left < _OVERDUE * max(each.duration for each in laps)
            if is_out_of_time or elapsed >= enough or len(laps) == _MOST_LAPS:
                return laps
            lap = self._lap(lap.end, left)
        return []

    def _lap(self, fields: Array, longest: float) -> Lap | None:
        """Integrate from ``fields`` until the state returns, for at most the time ``longest``.

        The samples are a set distance apart in state space, not a set time, so that a brief spike
        is not missed.
        """
        stepper = make_stepper(self.run, fields)
        dt = self.run.settings.dt
        interval = _FIRST_INTERVAL * self.longest
        path = _Path(fields, self.units)
        nearest = self.near  # the closest return so far
        duration = None  # and its time
        for _ in range(self.samples):
            time = stepper.time
            before = stepper.fields.copy()
            if time > longest:
                break
            interval = whole_steps(interval, dt)
            stepper.advance(time + interval)
            there = (stepper.fields - fields) / self.units
            chord = there - path.here
            length = size(chord)
            wanted = self._stride(path)
            # A chord that turns back may have stepped over a whole excursion.
            turns_back = length > self.near and np.vdot(chord, path.chord) < 0
            is_one_step = interval == dt
            if (length > 2 * wanted or turns_back) and not is_one_step:
                stepper.fields = before
                stepper.time = time
                interval /= 3
                continue
            if path.farthest > self.spread and length > 0:
                # The point of this chord that is nearest to the start, as a fraction of the chord.
                along = float(np.clip(-np.mean(path.here * chord) / length**2, 0, 1))
                miss = size(path.here + along * chord)
                if is_one_step:
                    miss = min(miss, size(path.parabola(chord, along)))
                if miss < nearest:
                    nearest = miss
                    duration = time + along * interval
                is_leaving = along < 1
                if duration and is_leaving:
                    return path.close(duration, stepper.fields.copy())
            path.extend(there, interval)
            # How much of its allowance this sample used. The interval may at most double.
            used = max(0.5, length / wanted, self._rare_change(before, stepper.fields))
            interval /= used
        return None

    def _rare_change(self, before: Array, after: Array) -> float:
        """The largest change in a species' logarithm, as a share of what one sample may cover.

        Distance does not show the growth of a rare species, so a sample could step over its whole
        outbreak. A sample may therefore cover only half of the way back to its usual size.
        """
        old = log_sizes(before / self.units)
        new = log_sizes(after / self.units)
        allowed = np.maximum(1, -np.minimum(old, new) / 2)
        return float(np.max(np.abs(new - old) / allowed))

    def _stride(self, path: "_Path") -> float:
        """The distance to the next sample. It is shorter near the start, to resolve a return."""
        distance = size(path.here)
        usual = _STRIDE * max(self.spread, distance / _WIDEST)
        return min(usual, max(distance / 2, self.near))


class _Path:
    """What a `Lap` needs to know of the samples so far. ``here`` is the state minus the start."""

    def __init__(self, start: Array, units: Array) -> None:
        self._start = start / units
        self.here = np.zeros_like(start)
        self.chord = np.zeros_like(start)  #: from the last sample but one to ``here``
        self.farthest = 0.0  #: the largest distance from the start so far
        # The integrals over time of `here` and of its squared size.
        self._total = np.zeros_like(start)
        self._squares = 0.0
        self._intervals: list[float] = []
        self._lengths: list[float] = []

    def extend(self, there: Array, interval: float) -> None:
        self._total += interval * (self.here + there) / 2
        self._squares += interval * (size(self.here) ** 2 + size(there) ** 2) / 2
        self._intervals.append(interval)
        self.chord = there - self.here
        self._lengths.append(size(self.chord))
        self.farthest = max(self.farthest, size(there))
        self.here = there

    def parabola(self, chord: Array, along: float) -> Array:
        """The point at the fraction ``along`` of the next ``chord``, on a curve through 3 samples.

        When Euler's steps are long, the chords cut the orbit's corners and miss the start.
        """
        return self.here + along * chord - along * (1 - along) / 2 * (chord - self.chord)

    def close(self, duration: float, end: Array) -> Lap:
        # The integrals need not end exactly at `duration`. Near the start `here` is almost zero, so
        # that part of the path adds almost nothing to them.
        shift = self._total / duration
        variance = max(0.0, self._squares / duration - size(shift) ** 2)
        speeds = np.divide(self._lengths, self._intervals)
        is_brisk = speeds >= _BRISK * sum(self._lengths) / sum(self._intervals)
        delay = sum(self._intervals[: np.argmax(is_brisk)])
        return Lap(duration, self._start + shift, variance, delay, end)


def join(laps: list[Lap]) -> Orbit:
    """The orbit that consists of ``laps``."""
    durations = [lap.duration for lap in laps]
    mean = np.average([lap.mean for lap in laps], axis=0, weights=durations)
    variances = [lap.variance + size(lap.mean - mean) ** 2 for lap in laps]
    return Orbit(sum(durations), math.sqrt(np.average(variances, weights=durations)))


def repeating_orbit(laps: list[Lap], tolerance: float) -> Orbit | None:
    """The shortest sequence that ``laps`` repeat, with durations equal within ``tolerance``.

    One period can have several laps. The state may come close to its start while a rare species is
    still far from its own, and the next lap then goes differently.
    """
    if len(laps) == 1:
        return join(laps)
    durations = np.array([lap.duration for lap in laps])
    for count in range(1, len(laps) // 2 + 1):
        if np.allclose(durations[count:], durations[:-count], rtol=tolerance, atol=0):
            return join(laps[-count:])
    return None
