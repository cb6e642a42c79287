"""What a run does in the long term: rest, repeat itself, or wander chaotically."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..errors import SimulationError
from ..grids.conditions import depends_on
from ..grids.grid import positive
from ..simulation.initial import read_seed
from ..simulation.inspection import Inspector, TooCoarse
from ..simulation.resolution import Origin
from ..simulation.run import Run
from ..simulation.working import is_refined, next_refinement, with_refinement
from ..steppers.stepper import Breakdown
from ..symbolic.system import Array, T
from .inputs import require_rectangle
from .orbits import Orbit, OrbitSearch, join, repeating_orbit
from .separation import NearbyRuns, size, sizes

_BLOCKS = 10  # the duration is cut into this many blocks
_SAMPLES = 8  # in each block
_STRETCHES = (2, 6)  # the first blocks of the early and the late stretch, which are compared
_AT_REST = 1e-10  # motion this small is round-off
_DYING_AWAY = 0.7  # motion is dying away if the late stretch has less than this share of the early
_TREND = 2  # motion has a trend if the two stretches differ by this factor or more
# To count as chaos, a disturbance must grow by this many factors of e. Neighbouring orbits with
# different periods also separate, but only in proportion to time.
_LEAST_GROWTH = 5.0
# A chaotic orbit also comes back close to itself. So where neighbouring runs separate, a return
# must be this many times closer, and must come within a few loops.
_CLOSER = 20
_FEW_LOOPS = 300  # in samples
_MANY_LOOPS = 1500  # the most samples before any other return; one loop takes about a hundred


@dataclass(frozen=True)
class LyapunovExponent:
    """The mean rate ``λ`` at which a small disturbance grows, as ``exp(λt)``.

    Attributes
    ----------
    value : float
        The exponent, per unit of model time. It is positive for chaos, zero on a limit cycle, and
        negative at a stable steady state.
    uncertainty : float
        The standard error of ``value``, from its scatter among eight equal intervals of time.
    """

    value: float
    uncertainty: float


@dataclass(frozen=True)
class Dynamics:
    """The long-term behaviour of a run, with the measurements behind it.

    Attributes
    ----------
    kind : str
        ``"stationary"``, ``"periodic"``, ``"chaotic"`` or ``"undecided"``, as `classify_dynamics`
        defines them.
    exponent : LyapunovExponent
        The largest Lyapunov exponent.
    motion : float
        How much the state varies: its standard deviation in time, as a fraction of each species'
        size. It is measured over the last two fifths of the duration.
    period : float or None
        The time after which a periodic state repeats. It is None for the other kinds.
    """

    kind: str
    exponent: LyapunovExponent
    motion: float
    period: float | None = None


def lyapunov_exponent(
    run: Run, *, duration: float | None = None, seed: int = 0
) -> LyapunovExponent:
    """The largest Lyapunov exponent, ``λ = (1/t) log(|δw(t)| / |δw(0)|)`` for large ``t``.

    The run is continued from its last snapshot with its own method, beside a copy that differs from
    it by one part in 10⁸. The difference is scaled back to that size at short intervals, and the
    growth factors are multiplied together (Benettin's method). The first tenth of the time is left
    out, while the difference turns towards the direction in which it grows fastest.

    A run that chose its own cells goes on from those, and they are narrowed further if the solution
    or a growing disturbance needs it. The slow decay towards a steady pattern feels the cells more
    than the pattern does, and its rate may be out by a tenth. A smaller ``tolerance`` in `simulate`
    lowers that. With ``dt`` or ``refine=False``, the exponent is that of the three-point scheme on
    the grid's cells.

    Parameters
    ----------
    run : Run
        A run in one or two dimensions that is past its transient. It needs no ``save_at``, and is
        not changed.
    duration : float, optional
        How long to continue the run, in model time. Without it, as long as the run itself.
    seed : int, default 0
        The seed of the random first difference.

    Returns
    -------
    LyapunovExponent
        The exponent and its standard error.

    Raises
    ------
    ValueError
        If the model depends on time, if the grid has a shape given by ``inside``, or if
        ``duration`` covers fewer than 160 steps of a fixed ``dt``.
    SimulationError
        If the solution breaks down while it is continued, or needs more cells than are allowed.

    Examples
    --------
    >>> logistic = tb.Model({"u": "r*u*(1 - u) + laplace(u)"}, {"r": 0.5})
    >>> run = tb.simulate(logistic, tb.Grid((8,)), t_end=50, initial={"u": 0.1})
    >>> round(tb.lyapunov_exponent(run).value, 2)
    -0.5
    """
    return _watch("lyapunov_exponent", run, duration, seed).exponent


def classify_dynamics(
    run: Run, *, duration: float | None = None, tolerance: float = 0.01, seed: int = 0
) -> Dynamics:
    """Say whether a run settles to rest, to a cycle, or to chaos.

    The run is continued as in `lyapunov_exponent`. Its *motion* is the standard deviation of the
    state in time, as a fraction of each species' size. There are four answers:

    ``"stationary"``
        The motion is below ``tolerance`` and dying away, and no rare species is on the increase.
        The state may be uniform or a pattern.
    ``"chaotic"``
        The Lyapunov exponent is more than two standard errors above zero, and a disturbance grows
        by a factor of more than ``e⁵``. Neither the mean state nor the motion has a trend.
    ``"periodic"``
        The whole state returns to itself, to within ``tolerance`` times the motion. This is tested
        a little past half way and again at the end, and the two orbits must have the same size.
        The period is timed where the state moves briskly, and the returns must keep their rhythm.
    ``"undecided"``
        None of these. The run may be in a transient, such as a front that is still travelling, or
        it may be quasi-periodic, or the time may be too short. Resume it, or raise ``duration``.

    The answer describes only the time that was watched: transient chaos can end at any later time.
    A stationary or periodic state with a positive exponent is unstable. It lasts only because
    nothing disturbs it, as when all cells are exactly alike.

    Parameters
    ----------
    run : Run
        A run in one or two dimensions. It needs no ``save_at``, and is not changed.
    duration : float, optional
        How long to continue the run, in model time. Without it, as long as the run itself.
    tolerance : float, default 0.01
        The fraction in the tests for ``"stationary"`` and ``"periodic"``. It must be below 0.5.
    seed : int, default 0
        The seed of the random disturbance whose growth gives the Lyapunov exponent.

    Returns
    -------
    Dynamics
        The answer as ``kind``, with the exponent, the motion and any period.

    Raises
    ------
    ValueError
        If the model depends on time, if the grid has a shape given by ``inside``, or if
        ``duration`` covers fewer than 160 steps of a fixed ``dt``.
    SimulationError
        If the solution breaks down while it is continued, or needs more cells than are allowed.

    Examples
    --------
    >>> circle = tb.Model({"u": "u*(1 - u^2 - v^2) - v", "v": "v*(1 - u^2 - v^2) + u"})
    >>> run = tb.simulate(circle, tb.Grid((1,)), t_end=60, dt=0.001, initial={"u": -1, "v": -1})
    >>> found = tb.classify_dynamics(run)
    >>> found.kind, round(found.period, 2)
    ('periodic', 6.28)
    """
    if positive("tolerance", tolerance) >= 0.5:
        raise ValueError(f"tolerance is a fraction, and must be below 0.5; got {tolerance!r}")
    seen = _watch("classify_dynamics", run, duration, seed)
    exponent = seen.exponent
    early, late = seen.stretches
    motion = late.spread
    is_dying_away = motion < min(tolerance, _DYING_AWAY * early.spread)
    if (motion < _AT_REST or is_dying_away) and not late.has_invader:
        return Dynamics("stationary", exponent, motion)

    keeps_its_mean = size(late.mean - early.mean) < motion
    steady = keeps_its_mean and 1 / _TREND < early.spread / motion < _TREND
    least_exponent = max(2 * exponent.uncertainty, _LEAST_GROWTH / seen.time)
    parting = steady and exponent.value > least_exponent
    # A positive exponent does not rule out a cycle: symmetry can hold a run on an unstable one.
    with suppress(Breakdown):  # a solution that breaks down after the watch is not periodic
        if orbit := _lasting_orbit(seen, tolerance, parting):
            return Dynamics("periodic", exponent, motion, orbit.period)
    if parting:
        return Dynamics("chaotic", exponent, motion)
    return Dynamics("undecided", exponent, motion)


def _lasting_orbit(seen: "_Watched", tolerance: float, parting: bool) -> Orbit | None:
    """The orbit at the end of the late stretch, if the early one ended on an orbit of that size.

    ``parting`` is whether neighbouring runs separate.
    """
    early, late = seen.stretches
    if parting:
        closeness = tolerance / _CLOSER
        samples = _FEW_LOOPS
    else:
        closeness = tolerance
        samples = _MANY_LOOPS
    search = OrbitSearch(
        seen.run,
        seen.units,
        spread=late.spread,
        near=closeness * late.spread,
        longest=seen.time / 2,
        samples=samples,
    )
    last = repeating_orbit(search.laps(late.end), tolerance)
    if last is None:
        return None
    earlier_laps = search.laps(early.end, enough=(1 - 2 * tolerance) * last.period)
    if earlier_laps and abs(join(earlier_laps).radius - last.radius) < 2 * closeness * last.radius:
        return last
    return None


class _Stretch:
    """The running mean and standard deviation of the states in a stretch of time.

    Welford's method gives them without storing the states. ``end`` is the latest state. The caller
    goes on raising ``units`` in place, so the sums are kept in the units that held at first.
    """

    def __init__(self, units: Array) -> None:
        self._units = units
        self._first_units = units.copy()
        self._mean = np.zeros_like(units)  # takes the shape of the fields at the first sample
        self._squares = np.zeros_like(units)  # for each species
        self._densities: list[Array] = []  # each species' mean over the habitat, at each sample

    def add(self, fields: Array) -> None:
        self.end = fields.copy()
        self._densities.append(fields.reshape(len(fields), -1).mean(axis=1))
        count = len(self._densities)
        step = fields / self._first_units - self._mean
        self._mean = self._mean + step / count
        self._squares += sizes(step) ** 2 * (1 - 1 / count)

    @property
    def mean(self) -> Array:
        return self._mean * self._first_units / self._units

    @property
    def spread(self) -> float:
        deviations = np.sqrt(self._squares / len(self._densities))
        return size(deviations * self._first_units / self._units)

    @property
    def has_invader(self) -> bool:
        """Whether some density rose all through the last block, and at least doubled.

        A rare species adds nothing to ``spread``, however fast it grows.
        """
        densities = np.array(self._densities[-_SAMPLES:])
        rises = (np.diff(densities, axis=0) > 0).all(axis=0)
        doubles = (densities[0] > 0) & (densities[-1] > 2 * densities[0])
        return bool((rises & doubles).any())


@dataclass(frozen=True)
class _Watched:
    run: Run  # the last snapshot, on the cells on which it was continued
    exponent: LyapunovExponent
    stretches: list[_Stretch]  # the early one and the late one
    time: float  # their duration together
    units: Array


def _watch(instrument: str, run: Run, duration: float | None, seed: int) -> _Watched:
    """Continue ``run`` beside a disturbed copy, and gather what both public functions need.

    ``instrument`` is the name of the calling function, for error messages.
    """
    require_rectangle(run, instrument)
    if depends_on(run.model, run.grid, T):
        raise ValueError(f"{instrument} needs an unchanging habitat, but this one depends on t")
    if duration is None:
        duration = float(run.times[-1])
    duration = positive("duration", duration)
    dt = run.settings.dt
    fewest_steps = 2 * _BLOCKS * _SAMPLES
    if dt is not None and duration < fewest_steps * dt:
        raise ValueError(
            f"duration = {duration:g} is too short to measure anything with dt = "
            f"{dt:g}; it must cover at least {fewest_steps} steps"
        )
    seed = read_seed(seed)
    start = run
    attempts = []
    while True:
        try:
            return _follow(start, NearbyRuns(start, seed), duration)
        except TooCoarse as error:
            error.run = run
            attempts.append(error.attempt)
            start, _ = with_refinement(run, None, next_refinement(run, error, attempts))


def _follow(run: Run, pair: NearbyRuns, duration: float) -> _Watched:
    """`_watch` on the working cells of ``pair``. Raises `TooCoarse` if they will not do."""
    inspector = None
    if is_refined(run):
        # Starting from the twin makes the waves that only a disturbance would grow count too.
        inspector = Inspector(run, pair.base, duration, Origin.CELLS, first=pair.twin.fields)
    # The samples are at random times. Evenly spaced ones could alias with a cycle, which would then
    # seem to be at rest.
    offsets = np.random.default_rng(0).random((_BLOCKS, _SAMPLES))
    stretches: list[_Stretch] = []
    # Each species' largest size so far. The run may have ended while it was rare.
    units = pair.units.copy()
    marks = np.empty((_BLOCKS, _SAMPLES, 2))  # the time and the growth so far, at each sample
    try:
        for block, sample in np.ndindex(offsets.shape):
            if sample == 0 and block in _STRETCHES:
                stretches.append(_Stretch(units))
            share = (sample + offsets[block, sample]) / _SAMPLES
            pair.advance(duration * (block + share) / _BLOCKS)
            if inspector:
                inspector.inspect(is_saved=False)
            marks[block, sample] = pair.base.time, pair.growth
            np.maximum(units, sizes(pair.base.fields), out=units)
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
        error.run = run
        error.time = time
        raise error from None
    # The first block is left out: there the difference is still turning to its fastest direction.
    times, growths = marks[1:].mean(axis=1).T
    return _Watched(pair.run, _slope(times, growths), stretches, float(np.ptp(times)), units)


def _slope(times: Array, growths: Array) -> LyapunovExponent:
    """The exponent, from the mean time and the mean logarithmic growth of each block.

    Averaging over a block cancels the rise and fall of the growth within each cycle.
    """
    if growths[-1] == -math.inf:
        return LyapunovExponent(-math.inf, 0.0)
    rates = np.diff(growths) / np.diff(times)
    # For a random walk, the differences between block means have 2/3 of the variance of the
    # increments over a block. The factor 1.5 corrects for that.
    return LyapunovExponent(float(rates.mean()), math.sqrt(1.5 * rates.var(ddof=1) / len(rates)))
