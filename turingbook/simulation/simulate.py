"""Solve a model on a grid."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import SimulationError, SimulationInterrupted, interrupted
from ..grids.grid import Grid, inhabited
from ..grids.refinement import Refinement
from ..memory import within_memory
from ..model import Model, State, system_of
from ..steppers.correction import Holding
from ..steppers.euler import Euler
from ..steppers.rkc import RungeKuttaChebyshev
from ..steppers.step_size import euler_limit, limit_changes
from ..steppers.stepper import Breakdown, IllPosed, Stepper, is_negative, negative_history
from ..symbolic.system import Array
from .doubts import doubts, step_warning, switch_advice, warn_if_negative
from .initial import Initial, Noise, Start, fill_initial, read_start
from .inspection import Inspector, TooCoarse
from .progress import Progress
from .resolution import Origin
from .run import Run, Settings
from .series import Recorder, read_probes
from .settings import SMALLER, check_memory, read_settings, read_threads, read_times
from .working import (
    is_refined,
    next_refinement,
    on_working_cells,
    refinement_of,
    with_refinement,
    working_fields,
)

_AT_LIMIT = 1 + 1e-12  # a dt that is meant to equal the stability limit may pass it by this factor
_MOST_STEPS = 1e15  # with more, adding dt to the time would be lost in round-off
# Ill-posedness is checked after this many updates of a cell, so that the check adds little. A step
# counts as updating at least `_LEAST_CELLS`.
_UPDATES_UNCHECKED, _LEAST_CELLS = 3e7, 3000
_COPIES = 4  # of the working state, beside the stepper's: the start, the last snapshot, and spares


def simulate(
    model: Model,
    grid: Grid,
    *,
    t_end: float,
    initial: Initial | None = None,
    state: State | None = None,
    dt: float | None = None,
    seed: int = 0,
    save_at: Iterable[float] | None = None,
    floor: float | None = None,
    tolerance: float = 1e-5,
    refine: bool = True,
    threads: int | None = None,
    probes: Iterable[int | tuple[int, ...]] | None = None,
    probe_every: float | None = None,
) -> Run:
    """Solve ``∂w/∂t = f(w) + ∇·(D(w)∇w)`` from time 0 to ``t_end``.

    By default the result is the solution of the equations, at the centres of the grid's cells. A
    front's speed, a peak, a period, a wavelength and a total are within about 1%. The method
    chooses its own steps in time, and works on narrower cells if the grid's are too coarse.

    With ``dt`` or with ``refine=False``, the result is that of the three-point scheme on exactly
    the grid's cells. That is what most papers compute.

    Parameters
    ----------
    model : Model
        The equations, with their parameter values.
    grid : Grid
        The cells and the boundary conditions.
    t_end : float
        The time at which to stop.
    initial : dict of str to float, array or function, optional
        The starting field of every species: a number, an array of the grid's shape, or a function
        of ``x`` (and ``y``).

        Without it, the run starts from the equilibrium that `linearise` uses, with uniform noise of
        ±1% in each cell. For a signed species the noise is at least ±0.01. A density that is zero
        at the equilibrium gets between 0 and 1% of the largest species, or of 1 if all are zero. If
        the model depends on position or time, the equilibrium is the one in the middle of the
        habitat at time 0.
    state : dict of str to float, optional
        The equilibrium to which that noise is added, correct to about three digits. Without it, the
        equilibrium is chosen as by `linearise`. It cannot be given together with ``initial``.
    dt : float, optional
        The step of forward Euler. A shorter step is taken where one is needed to land on a saved
        time. Without ``dt``, the adaptive method chooses its own steps.
    seed : int, default 0
        The seed of the noise. It has no effect if ``initial`` is given.
    save_at : list of float, optional
        The times of further snapshots, between 0 and ``t_end``. Without it, only those two times
        are saved.
    floor : float, optional
        The least density allowed, which must be zero or more. Any density below it is raised to it
        after each step, and ``run.clipped`` says how much that added. Signed species are left
        alone. Without ``floor``, nothing is clipped.
    tolerance : float, default 1e-5
        The error that the adaptive method may make in one step, relative to the size of the
        pattern, or to the local density where a species is rare. It must be between 1e-12 and 0.1,
        and has no effect if ``dt`` is given. A smaller one also lowers the error in space.
    refine : bool, default True
        Whether to keep the error in space small, with a scheme of sixth order and narrower cells.
        ``run.refinement`` says how far they were narrowed. It has no effect if ``dt`` is given.
    threads : int, optional
        The number of threads, which does not change the result. Without it, a large grid uses every
        core, and a small grid one.
    probes : list of int or of pairs of int, optional
        The indices of cells at which to record a time series in ``run.series``, as in
        ``[(50, 50), (0, 99)]``. Like a snapshot, a sample is the value at the cell's centre.
        Without it, no series is recorded.
    probe_every : float, optional
        The time between two samples of that series. Give it with ``probes``, and only then. The
        adaptive method interpolates between its steps, so probes do not change the run. With
        ``dt``, a shorter step is taken where one is needed to land on a sample.

    Returns
    -------
    Run
        The snapshots. ``run["u"][-1]`` is the field of the species ``u`` at ``t_end``.

    Raises
    ------
    ValueError
        Before any step, if ``dt`` is above the stability limit, the problem is ill-posed, an
        argument is unusable, or the run would not fit in memory. Also if no start is given, and
        there is no clear choice of equilibrium.
    SimulationError
        If the solution stops being finite, or the problem becomes ill-posed. Also if a species
        recovers from a crash too deep for floating point, if a peak grows without bound, or if the
        solution needs more than 500 cells across each of the grid's, or 4,194,304 in all. The
        error's ``run`` holds the snapshots so far.
    SimulationInterrupted
        On Ctrl-C. The exception's ``run`` holds the snapshots so far.

    Warns
    -----
    RuntimeWarning
        If ``dt`` makes a wave grow much faster than the equations do, or is too long for a brief
        pulse. The message says what would do.
    NegativeDensityWarning
        If a density goes below zero, by more than round-off.
    UserWarning
        If the starting equilibrium was chosen from several.

    Examples
    --------
    >>> logistic = tb.Model({"u": "u*(1 - u) + laplace(u)"})
    >>> run = tb.simulate(logistic, tb.Grid((50,)), t_end=2, initial={"u": 0.5})
    >>> run["u"].shape, round(float(run["u"][-1, 0]), 3)
    ((2, 50), 0.881)
    """
    settings = read_settings(dt, tolerance, seed, floor, refine)
    times = read_times(0.0, t_end, save_at)
    start = read_start(model, grid, initial, state, refine=settings.refine)
    run = begin(model, grid, settings, start, times)
    series = read_probes(probes, probe_every, grid, model.species)
    if isinstance(start, Noise) and start.note:
        warnings.warn(start.note, stacklevel=2)
    return _watched(replace(run, series=series), start, times, threads)


def resume(run: Run, t_end: float, save_at: Iterable[float] | None, threads: int | None) -> Run:
    """See `Run.resume`."""
    times = read_times(float(run.times[-1]), t_end, save_at)
    fields = _allocate(run.model, run.grid, run.settings, len(run.times) + len(times))
    fields[:, : len(run.times)] = run._fields
    return _watched(replace(run, _fields=fields), None, times, threads)


def begin(model: Model, grid: Grid, settings: Settings, start: Start, times: Array) -> Run:
    """A run that has only its first snapshot, and room for one at each of ``times``."""
    if settings.dt is not None and times[-1] > _MOST_STEPS * settings.dt:
        raise ValueError(f"dt = {settings.dt:g} is too small ever to reach t_end = {times[-1]:g}")
    fields = _allocate(model, grid, settings, 1 + len(times))
    if settings.floor is not None and model.signed == model.species:
        raise ValueError("floor raises densities, but every species of this model is signed")
    with within_memory(SMALLER):
        fill_initial(fields[:, 0], model, grid, start, settings.seed)
    return Run(model, grid, settings, np.zeros(1), fields)


def solve(
    run: Run, start: Start | None, times: Array, threads: int | None, watch: Callable[[float], None]
) -> Run:
    """`proceed`, and begin again on narrower cells each time that they prove too coarse.

    ``start`` is what made the only snapshot of ``run``, or None if the run is being resumed.
    """
    if not is_refined(run):
        return proceed(run, times, threads, watch)
    refinement, attempts = run.refinement, []
    while True:
        working = Refinement.of(run.model, run.grid, refinement).working
        buffers = RungeKuttaChebyshev.BUFFERS + Holding.BUFFERS
        check_memory(working, len(run.model.species), _COPIES, buffers)
        try:
            refined, origin = with_refinement(run, start, refinement)
            return proceed(refined, times, threads, watch, origin)
        except TooCoarse as error:
            attempts.append(error.attempt)
            refinement = next_refinement(run, error, attempts)


def proceed(
    run: Run,
    times: Array,
    threads: int | None,
    watch: Callable[[float], None],
    origin: Origin | None = None,
) -> Run:
    """Step on from the last snapshot of ``run``, and save a snapshot at each of ``times``.

    ``run`` must already have room for them, as after `begin`. ``watch`` is called with the current
    time whenever the stepper pauses. Given the ``origin`` of the start, it raises `TooCoarse` if
    the working cells cannot follow the solution.
    """
    cells, working = refinement_of(run), run._working
    with within_memory(SMALLER):
        _check_step(run, times[-1])
        firsts = {name: inhabited(run.grid, run[name][0]) for name in run.model.species}
        signed = [name in run.negative or is_negative(first) for name, first in firsts.items()]
        options = {"time": float(run.times[-1]), "threads": threads, "signed": signed}
        if is_refined(run):
            options["may_hold"] = True
        stepper = make_stepper(on_working_cells(run), working_fields(run), **options)
    # `saved` counts the new snapshots. `done` holds `Run.steps` and `Run.clipped` at the latest.
    saved, done = 0, (run.steps, run.clipped)
    totals = [] if run._totals is None else list(run._totals.T)
    if is_refined(run) and len(run.times) == 1:
        totals = [cells.totals(stepper.fields)]
    recorder = None
    if run.series is not None:
        recorder = Recorder(run.series, cells, times[-1])
        recorder.read_snapshot(run._fields[:, len(run.times) - 1], run.times[-1])

    def so_far() -> Run:
        kept = np.append(run.times, times[:saved])
        return replace(
            run,
            times=kept,
            _fields=run._fields[:, : len(kept)],
            steps=done[0],
            clipped=done[1],
            negative=stepper.negative | run.negative,
            series=None if recorder is None else recorder.until(kept[-1]),
            _working=working if run.refinement > 1 else None,
            _totals=np.transpose(totals[: len(kept)]) if is_refined(run) else None,
        )

    try:
        inspector = None
        if origin is not None:
            inspector = Inspector(run, stepper, float(times[-1]), origin, first=stepper.fields)
        checked, advice = 0, None
        for time in times.tolist():
            if recorder:
                pauses = recorder.chunks(stepper, time)
            else:
                pauses = stepper.chunks(time)
            for _ in pauses:
                watch(stepper.time)
                if inspector and stepper.time < time:
                    inspector.inspect(is_saved=False)
                # This advice cannot wait until the end, since the run may take hours to get there.
                if not advice and (advice := switch_advice(stepper)):
                    warnings.warn(advice.words, RuntimeWarning, stacklevel=4)
                updates = (stepper.steps - checked) * max(stepper.fields[0].size, _LEAST_CELLS)
                if updates > _UPDATES_UNCHECKED:
                    checked = stepper.steps
                    stepper.check_posedness()
            if not stepper.cells.max() < np.inf:
                raise Breakdown("stopped being finite")
            if time == times[-1]:
                stepper.check_posedness()
            if inspector:
                inspector.inspect(is_saved=True)
            snapshot = run._fields[:, len(run.times) + saved]
            snapshot[...] = cells.at_centres(stepper.fields)
            if isinstance(stepper, RungeKuttaChebyshev) and stepper.is_wide:
                stepper.bounds.confine(snapshot, stepper.cells)
            if recorder:
                recorder.read_snapshot(snapshot, time)
            if run.refinement > 1:
                working = stepper.fields.copy()
            if is_refined(run):
                totals.append(cells.totals(stepper.fields))
            saved, done = saved + 1, (run.steps + stepper.steps, _clipped(run, stepper))
    except Breakdown as cause:
        where = "The snapshots so far are in this error's .run"
        error = SimulationError(_explain(cause, stepper), where)
        error.run, error.time = so_far(), stepper.time
        raise error from None
    except TooCoarse as error:
        error.run = so_far()
        raise
    except KeyboardInterrupt:
        news = f"Stopped at t = {stepper.time:.6g}. The snapshots so far"
        raise interrupted(news, "run", so_far()) from None
    return so_far()


def method(settings: Settings) -> type[Stepper]:
    return RungeKuttaChebyshev if settings.dt is None else Euler


def _watched(run: Run, start: Start | None, times: Array, threads: int | None) -> Run:
    """`solve`, with a progress bar, and warnings of an unstable step or a negative density."""
    duration, last = float(times[-1] - run.times[-1]), len(run.times) - 1
    if unstable := step_warning(run, last, duration):
        _check_step(run, times[-1])  # a step that is refused needs no warning
        warnings.warn(unstable.words, RuntimeWarning, stacklevel=3)
    try:
        with Progress("t", times[-1]) as progress:
            result = solve(run, start, times, read_threads(threads), progress.update)
    except (SimulationError, SimulationInterrupted) as error:
        warn_if_negative(error.run.negative, known=run.negative)
        raise
    if not unstable and (unstable := step_warning(result, -1, duration)):
        warnings.warn(unstable.words, RuntimeWarning, stacklevel=3)
    for doubt in doubts(result, last):
        warnings.warn(doubt.words, RuntimeWarning, stacklevel=3)
    warn_if_negative(result.negative, known=run.negative)
    return result


def _allocate(model: Model, grid: Grid, settings: Settings, snapshots: int) -> Array:
    species = system_of(model).size
    check_memory(grid, species, snapshots, method(settings).BUFFERS)
    with within_memory(SMALLER):
        return np.empty((species, snapshots, *grid.shape))


def _check_step(run: Run, t_end: float) -> None:
    """Raise if the problem is ill-posed, or if ``dt`` is above Euler's stability limit."""
    system, dt, fields = system_of(run.model), run.settings.dt, run._fields[:, len(run.times) - 1]
    limit = euler_limit(run.model, run.grid, fields, run.times[-1], t_end)
    # An unbroken run's step is checked only against its first state, so a resumed run must not be
    # refused for a later state. Transport that depends on time is checked again, for the new times.
    is_new = len(run.times) == 1 or limit_changes(run.model, run.grid)
    if dt is None or not is_new or dt <= limit * _AT_LIMIT:
        return
    if system.drift_axes:
        kind = "stability limit"
        cause = " The limit allows for drift, which may cross at most one cell in a step."
    else:
        kind, cause = "diffusive stability limit", ""
    raise ValueError(
        f"dt = {dt:g} is above the {kind} {limit:.6g} of this model and grid.{cause} "
        "Lower dt, widen the spacing, or leave dt out for adaptive steps."
    )


def make_stepper(run: Run, fields: Array, **options: Any) -> Stepper:
    """The method and settings of ``run``, started from ``fields``; see `Stepper` for the rest."""
    settings = run.settings
    if settings.dt is None:
        is_strict = is_refined(run)
        options |= {"is_strict": is_strict, "is_wide": is_strict}
        options["tolerance"] = settings.tolerance
    else:
        options["dt"] = settings.dt
    return method(settings)(run.model, run.grid, fields, floor=settings.floor, **options)


def _clipped(run: Run, stepper: Stepper) -> dict[str, float]:
    amounts = zip(run.model.species, stepper.clipped.tolist(), strict=True)
    return {name: run.clipped.get(name, 0.0) + amount for name, amount in amounts}


def _explain(cause: Breakdown, stepper: Stepper) -> str:
    message = f"At t = {stepper.time:.6g} the solution {cause}."
    message += negative_history(stepper.negative)
    if isinstance(stepper, Euler) and not isinstance(cause, IllPosed):
        message += " If a smaller dt fails at the same time, the cause is in the model."
    return message
