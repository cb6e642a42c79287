"""What a run does in the long term: rest, repeat itself, or wander chaotically."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import SimulationError
from ..grids.grid import positive
from ..model import system_of
from ..simulation.initial import read_seed
from ..simulation.run import Run
from ..steppers.stepper import Breakdown
from ..symbolic.system import Array, T
from .inputs import require_rectangle
from .orbits import Orbit, close_orbit
from .separation import NearbyRuns, size

_BLOCKS, _SAMPLES = 10, 8  # the time is cut into blocks, each sampled several times
_STRETCHES = (2, 6)  # the blocks that begin the early and the late half of the comparison
_AT_REST = 1e-10  # motion this small is round-off
_LEAST_GROWTH = 5.0  # e-foldings; shear alone parts neighbours, but only in proportion to time


@dataclass(frozen=True)
class LyapunovExponent:
    """The mean rate ``λ`` at which a small disturbance grows, as ``exp(λt)``."""

    value: float  #: positive for chaos, zero on a cycle, negative at a stable steady state
    uncertainty: float  #: the standard error among eight equal stretches of time


@dataclass(frozen=True)
class Dynamics:
    """The long-term behaviour of a run, with the measurements behind it."""

    kind: str  #: ``"stationary"``, ``"periodic"``, ``"chaotic"`` or ``"undecided"``
    exponent: LyapunovExponent  #: the largest Lyapunov exponent
    motion: float  #: the late standard deviation in time, as a fraction of the densities
    period: float | None = None  #: the time after which a periodic state repeats


def lyapunov_exponent(
    run: Run, *, duration: float | None = None, seed: int = 0
) -> LyapunovExponent:
    """The largest Lyapunov exponent, ``λ = (1/t) log(|δw(t)| / |δw(0)|)`` for large ``t``.

    The run is continued from its last snapshot, by its own method, beside a twin that differs by
    one part in 10⁸. The difference is scaled back to that size again and again, and the factors
    are multiplied. The first tenth of the time is left out. ``run`` is not changed.

    Parameters
    ----------
    run
        A run in one or two dimensions that is past its transient. It needs no ``save_at``.
    duration
        How long to continue; by default, as long as the run itself.
    seed
        Seeds the first difference.

    Examples
    --------
    >>> from turingbook import Grid, Model, simulate
    >>> logistic = Model({"u": "r*u*(1 - u) + laplace(u)"}, {"r": 0.5})
    >>> run = simulate(logistic, Grid((8,)), t_end=50, initial={"u": 0.1})
    >>> round(lyapunov_exponent(run).value, 2)
    -0.5
    """
    return _watch("lyapunov_exponent", run, duration, seed).exponent


def classify_dynamics(
    run: Run, *, duration: float | None = None, tolerance: float = 0.01, seed: int = 0
) -> Dynamics:
    """Continue ``run`` as `lyapunov_exponent` does, and say what it settles to.

    ``"stationary"``
        The motion is below ``tolerance`` and dying away. The state may be uniform or a pattern.
    ``"chaotic"``
        The exponent is over two standard errors above zero, a disturbance grows more than
        ``e⁵``-fold, and neither the mean state nor the size of the motion has a trend.
    ``"periodic"``
        Both half way and at the end, the whole state comes back to itself, to within
        ``tolerance`` of the size of its motion, and the two orbits are of one size.
    ``"undecided"``
        None of these: a transient, such as a front on its way, or a quasi-periodic motion, or
        too short a look. Resume the run, or raise ``duration``.

    The answer describes the time that was watched. Chaos, for one, can end after any time. A
    stationary or periodic state with a positive exponent is unstable, and lasts only because
    nothing disturbs it, as when every cell is exactly alike.

    Examples
    --------
    >>> from turingbook import Grid, Model, simulate
    >>> circle = Model({"u": "u*(1 - u^2 - v^2) - v", "v": "v*(1 - u^2 - v^2) + u"})
    >>> run = simulate(circle, Grid((1,)), t_end=60, dt=0.001, initial={"u": -1, "v": -1})
    >>> found = classify_dynamics(run)
    >>> found.kind, round(found.period, 2)
    ('periodic', 6.28)
    """
    if positive("tolerance", tolerance) >= 0.5:
        raise ValueError(f"tolerance is a fraction, and must be below 0.5; got {tolerance!r}")
    seen = _watch("classify_dynamics", run, duration, seed)
    exponent, early, late = seen.exponent, seen.early, seen.late
    motion = late.spread
    if motion < _AT_REST or motion < min(tolerance, 0.7 * early.spread):
        return Dynamics("stationary", exponent, motion)
    steady = size(late.mean - early.mean) < motion and 0.5 < early.spread / motion < 2
    parting = steady and exponent.value > max(2 * exponent.uncertainty, _LEAST_GROWTH / seen.time)
    # Symmetry can hold a run on an unstable cycle. Chaos has near returns too, so ask for more.
    tolerance, samples = (tolerance / 20, 300) if parting else (tolerance, 1500)

    def orbit(stretch: _Stretch) -> Orbit | None:
        return close_orbit(
            run, stretch.end, seen.units,
            spread=motion, tolerance=tolerance, longest=seen.time / 2, samples=samples,
        )  # fmt: skip

    first = (last := orbit(late)) and orbit(early)
    if first and last and abs(first.radius / last.radius - 1) < 2 * tolerance:
        return Dynamics("periodic", exponent, motion, last.period)
    return Dynamics("chaotic" if parting else "undecided", exponent, motion)


class _Stretch:
    """The mean and spread of the states met in some time, without keeping them all."""

    def __init__(self, units: Array) -> None:
        self._units, self._count, self._squares = units, 0, 0.0
        self.mean: Any = 0.0

    def add(self, fields: Array) -> None:
        self.end = fields.copy()
        self._count += 1
        step = fields / self._units - self.mean
        self.mean = self.mean + step / self._count
        self._squares += size(step) ** 2 * (1 - 1 / self._count)

    @property
    def spread(self) -> float:
        return math.sqrt(self._squares / self._count)


@dataclass(frozen=True)
class _Watched:
    exponent: LyapunovExponent
    early: _Stretch
    late: _Stretch
    time: float  # of the two stretches together
    units: Array


def _watch(instrument: str, run: Run, duration: float | None, seed: int) -> _Watched:
    if not isinstance(run, Run):
        raise TypeError(f"Expected a Run, as simulate returns; got {type(run).__name__}")
    require_rectangle(run, instrument)
    if T in system_of(run.model).coordinates:
        raise ValueError(f"{instrument} needs an unchanging habitat, but the model depends on t")
    duration = positive("duration", float(run.times[-1]) if duration is None else duration)
    if duration < 2 * _BLOCKS * _SAMPLES * (run.settings.dt or 0):
        raise ValueError(
            f"duration = {duration:g} is too short to measure anything with dt = "
            f"{run.settings.dt:g}; it must cover at least {2 * _BLOCKS * _SAMPLES} steps"
        )
    pair = NearbyRuns(run, read_seed(seed))
    # Evenly spaced samples could keep time with a cycle, and show it at rest.
    offsets = np.random.default_rng(0).random((_BLOCKS, _SAMPLES))
    stretches: list[_Stretch] = []
    marks = np.empty((_BLOCKS, _SAMPLES, 2))
    try:
        for block, sample in np.ndindex(offsets.shape):
            if sample == 0 and block in _STRETCHES:
                stretches.append(_Stretch(pair.units))
            pair.advance(
                duration * (block + (sample + offsets[block, sample]) / _SAMPLES) / _BLOCKS
            )
            marks[block, sample] = pair.base.time, pair.growth
            if block == 0:
                pair.widen_units()
            elif stretches:
                stretches[-1].add(pair.base.fields)
    except Breakdown as cause:
        time = float(run.times[-1]) + pair.base.time
        error = SimulationError(
            f"Continued to t = {time:.6g}, the solution {cause}, so it has no long-term behaviour "
            "to measure. If a smaller dt fails at the same time, the cause is in the model."
        )
        error.run, error.time = run, time
        raise error from None
    # The first block is left out: there the difference is still turning to its fastest direction.
    times, growths = marks[1:].mean(axis=1).T
    early, late = stretches
    return _Watched(_slope(times, growths), early, late, float(np.ptp(times)), pair.units)


def _slope(times: Array, growths: Array) -> LyapunovExponent:
    """The exponent from the blocks' mean growths, in which the swings within a cycle cancel."""
    if growths[-1] == -math.inf:
        return LyapunovExponent(-math.inf, 0.0)
    rates = np.diff(growths) / np.diff(times)
    # For a random walk, steps between block means have 2/3 of the variance of plain steps.
    return LyapunovExponent(float(rates.mean()), math.sqrt(1.5 * rates.var(ddof=1) / len(rates)))
