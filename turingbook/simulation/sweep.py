"""Many runs of one model, over parameter values, initial states and seeds."""

import inspect
import math
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping, Sized
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, TypeVar

import joblib
import numpy as np

from ..analysis.default_state import given_state
from ..analysis.paths.tracks import follow_state
from ..errors import Doubt, SimulationError, interrupted
from ..grids.grid import Grid
from ..memory import require_memory
from ..model import Model, State, parameter_name
from ..symbolic.system import Array
from ..symbolic.typeset import values_text
from .doubts import doubts, step_warning, warn_if_negative
from .initial import Initial, Noise, Start, at_middle, read_seed, read_start
from .progress import Progress
from .run import FailedRun, Run, Settings
from .series import Series, read_probes
from .settings import check_memory, read_settings, read_threads, read_times
from .simulate import begin, method, simulate, solve
from .tables import Sweep, columns, join_rows

Item = TypeVar("Item")
#: A start as the user gives it: the fields, or a function that makes them from a run's model.
GivenStart = Initial | Callable[[Model], Initial]

_BYTES_PER_RUN = 3000  # while it waits, apart from its fields
_POLL = 0.1  # seconds between looks at the runs, at which Ctrl-C and the progress bar are handled
_FAILURES_SHOWN = 3


@dataclass(frozen=True)
class _Repeat:
    """One of the runs that are made for each combination of values: a seed or an initial state."""

    label: str
    settings: Settings
    initial: GivenStart | None


@dataclass(frozen=True)
class _Case:
    """One run of a sweep."""

    name: str
    model: Model
    settings: Settings
    start: Start | None  # None for the default noise


@dataclass(frozen=True)
class _Outcome:
    result: object  # the run, what was measured on it, or a `FailedRun`
    negative: dict[str, float] = field(default_factory=dict)
    note: str = ""  # why the equilibrium was chosen, if there were others
    doubts: Iterable[Doubt | None] = ()  # the warnings about its step and its grid


@dataclass(frozen=True)
class _Worker:
    """What all the runs share. It is sent to the executor, with each case."""

    grid: Grid
    times: Array
    series: Series | None
    threads: int | None
    measure: Callable[[Run], object] | None
    follows: tuple[Model, Array] | None  # for `state=`: the original model and its equilibrium
    stop: threading.Event | None

    def run(self, case: _Case) -> _Outcome:
        """An error is returned as a `FailedRun`, not raised."""
        try:
            start = self._start(case)
            times = self.times
            run = begin(case.model, self.grid, case.settings, start, times)
            run = solve(replace(run, series=self.series), start, times, self.threads, self._watch)
            unstable = step_warning(run, 0, times[-1]) or step_warning(run, -1, times[-1])
            note = ""
            if isinstance(start, Noise):
                note = start.note
            result: object = run
            if self.measure is not None:
                result = self.measure(run)
            return _Outcome(result, run.negative, note, [unstable, *doubts(run, 0)])
        except Exception as error:
            return _Outcome(FailedRun(case.model, error))

    def _start(self, case: _Case) -> Start:
        if self.follows is None:
            return case.start or read_start(case.model, self.grid, None, None)
        original, equilibrium = self.follows
        state = follow_state(original, equilibrium, at_middle(case.model, self.grid))
        if state is None:
            raise ValueError("The equilibrium given as state= is lost on the way to these values")
        return Noise(state)

    def _watch(self, time: float) -> None:
        if self.stop is not None and self.stop.is_set():
            raise KeyboardInterrupt


def sweep(
    model: Model,
    grid: Grid,
    values: Mapping[str, Iterable[float]] | Iterable[Mapping[str, float]] | None = None,
    executor: Executor | None = None,
    *,
    seeds: Iterable[int] | None = None,
    initials: Iterable[Initial] | None = None,
    measure: Callable[[Run], object] | None = None,
    **settings: Any,
) -> Sweep:
    """Simulate a model for each combination of parameter values, and each seed or initial state.

    The runs are made in parallel. If one fails, a `FailedRun` takes its place in the list, and the
    others are kept.

    Parameters
    ----------
    model : Model
        The equations. Parameters that are not in ``values`` keep the model's own values.
    grid : Grid
        The cells and the boundary conditions of every run.
    values : dict of str to list of float, or list of dict, optional
        A list of values for each parameter, as in ``{"a": [1, 2], "b": [3, 5]}``. Every combination
        is run, and the last parameter varies fastest. To run only some combinations, list them, as
        in ``[{"a": 1, "b": 3}, {"a": 2, "b": 5}]``. Without ``values``, only the model's own values
        are run.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        What carries out the runs, such as a pool of processes or a cluster. Without it, the runs
        share this computer's cores through threads.
    seeds : list of int, optional
        Run each combination once for each of these seeds of the starting noise.
    initials : list of dict, optional
        Run each combination once from each of these starts, which have the form of ``initial``.
        Give at most one of ``seeds``, ``initials`` and ``initial``. Without ``seeds`` or
        ``initials``, each combination is run once.
    measure : function, optional
        A function that takes a `Run`. The list then holds its results in place of the runs, which
        saves memory. Without it, the runs themselves are returned.
    **settings : keyword arguments
        The keyword arguments of `simulate`, of which ``t_end`` is required. Two of them do more
        here. ``initial`` may be a function that takes each run's model and returns its start.
        ``state`` is an equilibrium at the model's own values, and is followed from there to the
        values of each run.

    Returns
    -------
    list
        A `Run`, a result of ``measure``, or a `FailedRun` for each run. The list is flat, and is in
        the order of the combinations. The seeds or starts of one combination are next to each
        other. The list has one more method, ``to_dataframe``, which gives a table for pandas.

    Raises
    ------
    ValueError
        If an argument is unusable, or the runs would not fit in memory. If every run fails, and
        none with a `SimulationError`, the first run's error is raised, whatever its type.
    SimulationInterrupted
        On Ctrl-C. The exception's ``runs`` holds the results of the runs that finished.

    Warns
    -----
    RuntimeWarning
        If some runs failed. The warnings of `simulate` are given too, with the values of the run
        that caused them.

    Examples
    --------
    >>> decay = tb.Model({"u": "-r*u + laplace(u)"}, {"r": 1})
    >>> runs = tb.sweep(decay, tb.Grid((8,)), {"r": [1, 2]}, t_end=1, initial={"u": 1.0})
    >>> [round(float(run["u"][-1, 0]), 3) for run in runs]
    [0.368, 0.135]
    >>> tb.sweep(decay, tb.Grid((8,)), initials=[{"u": 1.0}, {"u": 2.0}], t_end=1,
    ...       measure=lambda run: round(float(run["u"][-1, 0]), 3))
    [0.368, 0.736]
    """
    call = inspect.signature(simulate).bind(model, grid, **settings)
    call.apply_defaults()
    given = call.arguments
    common = read_settings(
        given["dt"], given["tolerance"], given["seed"], given["floor"], given["refine"]
    )
    times = read_times(0.0, given["t_end"], given["save_at"])
    if measure is not None and not callable(measure):
        raise ValueError(f"measure must be a function of a run; got {measure!r}")
    executor = _read_executor(executor)
    changes = _combinations(model, values)
    repeats = _repeats(common, given["initial"], seeds, initials)
    follows = None
    if given["state"] is not None:
        follows = _read_state(model, grid, given["state"], repeats)

    count = len(changes) * len(repeats)
    _require_room(count)
    workers = max(1, min(joblib.cpu_count(), count))
    runs_held = count
    if measure is not None:
        runs_held = workers
    snapshots = runs_held * (len(times) + 1)
    check_memory(grid, len(model.species), snapshots, workers * method(common).BUFFERS)
    threads = read_threads(given["threads"])
    if threads is None and count != 1:
        threads = 1  # the runs fill the cores between them
    series = read_probes(given["probes"], given["probe_every"], grid, model.species)
    cases = _cases(model, grid, changes, repeats)

    # The `stop` event ends the runs that are under way. It cannot be sent to another process, so
    # with other executors those runs are left to finish.
    stop = None
    if executor is None or isinstance(executor, ThreadPoolExecutor):
        stop = threading.Event()
    worker = _Worker(grid, times, series, threads, measure, follows, stop)
    if executor is None:
        with ThreadPoolExecutor(workers) as pool:
            outcomes = _run_all(pool, worker, cases)
    else:
        outcomes = _run_all(executor, worker, cases)

    _announce(cases, outcomes)
    results = [each.result for each in outcomes]
    initial_count = None
    if initials is not None:
        initial_count = len(repeats)
    return Sweep(results, _rows(cases, results, initial_count, is_measured=measure is not None))


def _read_state(
    model: Model, grid: Grid, state: State, repeats: list[_Repeat]
) -> tuple[Model, Array]:
    """The model and the equilibrium from which each run's own equilibrium is followed."""
    initial: Any = None
    if repeats:
        initial = repeats[0].initial
    read_start(model, grid, initial, state)  # refuses a state that comes with an initial
    uniform = at_middle(model, grid)
    return uniform, given_state(uniform, state)


def _cases(
    model: Model, grid: Grid, changes: list[dict[str, float]], repeats: list[_Repeat]
) -> list[_Case]:
    """Every run, in the order of the results."""

    def read(initial: Initial | None, settings: Settings) -> Start | None:
        if initial is None:
            return None
        return read_start(model, grid, initial, None, refine=settings.refine)

    # A start that is the same for all values is read once, and its runs share it.
    shared: dict[int, Start | None] = {}
    for index, repeat in enumerate(repeats):
        if not callable(repeat.initial):
            shared[index] = read(repeat.initial, repeat.settings)

    cases = []
    for change in changes:
        changed = model.with_parameters(change)
        for index, repeat in enumerate(repeats):
            if callable(repeat.initial):
                start = read(repeat.initial(changed), repeat.settings)
            else:
                start = shared[index]
            cases.append(_Case(_name(change, repeat.label), changed, repeat.settings, start))
    return cases


def _name(change: dict[str, float], label: str) -> str:
    """What a warning calls one run."""
    parts = [part for part in (values_text(change), label) if part]
    if not parts:
        return "the model's own values"
    return ", ".join(parts)


def _run_all(executor: Executor, worker: _Worker, cases: list[_Case]) -> list[_Outcome]:
    """Submit every case, and wait for them. On Ctrl-C, raise with the runs that finished."""
    futures: list[Future[_Outcome]] = []
    try:
        for case in cases:
            future = executor.submit(worker.run, case)
            if not isinstance(future, Future):
                raise _not_an_executor(executor)
            futures.append(future)
        with Progress("runs", len(futures)) as progress:
            while pending := wait(futures, timeout=_POLL).not_done:
                progress.update(len(futures) - len(pending))
    except KeyboardInterrupt:
        submitted = zip(cases, futures, strict=False)
        ended = [_outcome(case, future).result for case, future in submitted if future.done()]
        runs = [each for each in ended if not isinstance(each, FailedRun)]
        raise interrupted("The sweep was stopped. The runs that finished", "runs", runs) from None
    finally:
        for future in futures:
            future.cancel()
        if worker.stop is not None:
            worker.stop.set()
    return [_outcome(case, future) for case, future in zip(cases, futures, strict=True)]


def _read_executor(executor: Any) -> Executor | None:
    """The executor itself, or the one that a Dask client offers."""
    if executor is None:
        return None
    if not isinstance(executor, type):
        if hasattr(executor, "get_executor"):
            return executor.get_executor()
        if hasattr(executor, "submit"):
            return executor
    raise _not_an_executor(executor)


def _not_an_executor(given: object) -> ValueError:
    return ValueError(
        "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor(4), or a Dask "
        f"Client; got {given!r}"
    )


def _rows(
    cases: list[_Case], results: list[object], initial_count: int | None, *, is_measured: bool
) -> list[dict[str, object]]:
    """The rows of `Sweep.to_dataframe`."""
    parameters = [case.model.parameters for case in cases]
    starts = [{"seed": case.settings.seed} for case in cases]
    if initial_count is not None:
        for index, start in enumerate(starts):
            start["initial"] = index % initial_count
    findings: list[Mapping[str, object]] = []
    failures: list[Mapping[str, str]] = []
    for result in results:
        if isinstance(result, FailedRun):
            findings.append({})
            failures.append({"error": str(result.error)})
        elif is_measured:
            findings.append(columns(result))
            failures.append({})
        else:
            findings.append({"run": result})
            failures.append({})
    return join_rows(parameters, starts, findings, failures)


def _combinations(model: Model, values: Any) -> list[dict[str, float]]:
    """The changes to the parameters, for each combination that ``values`` asks for."""
    if values is None:
        return [{}]
    if not isinstance(values, Mapping):
        chosen = [values]
        if np.iterable(values):
            chosen = list(values)
        if not all(isinstance(each, Mapping) for each in chosen):
            raise ValueError(
                "values must map parameters to lists, as in {'a': [1, 2]}, or list the "
                f"combinations, as in [{{'a': 1}}, {{'a': 2}}]; got {values!r}"
            )
        return [dict(each) for each in chosen]
    lists = {
        parameter_name(model, name): _listed(each, f"The values of {name}", "numbers")
        for name, each in values.items()
    }
    _require_room(math.prod(map(len, lists.values())))
    return [dict(zip(lists, chosen, strict=True)) for chosen in product(*lists.values())]


def _repeats(
    settings: Settings,
    initial: GivenStart | None,
    seeds: Iterable[int] | None,
    initials: Iterable[Initial] | None,
) -> list[_Repeat]:
    given = [each for each in (initial, seeds, initials) if each is not None]
    if len(given) > 1:
        raise ValueError(
            "Give only one of initial, initials and seeds. Seeds draw the default noise; for "
            "another noise, make the initials with perturb."
        )
    if seeds is not None:
        numbers = map(read_seed, _listed(seeds, "seeds", "whole numbers"))
        return [_Repeat(f"seed {seed}", replace(settings, seed=seed), None) for seed in numbers]
    if isinstance(initials, Mapping):
        raise ValueError("initials must be a list of initial states; for one, use initial")
    if initials is not None:
        states = _listed(initials, "initials", "initial states")
        return [_Repeat(f"initials[{i}]", settings, state) for i, state in enumerate(states)]
    return [_Repeat("", settings, initial)]


def _listed(given: Iterable[Item], name: str, kind: str) -> list[Item]:
    if isinstance(given, str) or not np.iterable(given):
        raise ValueError(f"{name} must be a list of {kind}; got {given!r}")
    if isinstance(given, Sized):
        _require_room(len(given))
    return list(given)


def _require_room(runs: int) -> None:
    require_memory(_BYTES_PER_RUN * runs, f"{runs:,} runs", "Sweep over fewer values.")


def _outcome(case: _Case, future: Future[_Outcome]) -> _Outcome:
    try:
        return future.result()
    except Exception as error:  # the executor lost the run, as when a worker dies
        return _Outcome(FailedRun(case.model, error))


def _announce(cases: list[_Case], outcomes: list[_Outcome]) -> None:
    """Give the runs' warnings in the calling thread, or raise if no run could even start."""
    named = [(f"With {case.name}: ", each) for case, each in zip(cases, outcomes, strict=True)]
    failures = []
    for name, each in named:
        if isinstance(each.result, FailedRun):
            failures.append((name, each.result.error))
    errors = [error for _, error in failures]
    started = any(isinstance(error, SimulationError) for error in errors)
    if errors and len(errors) == len(outcomes) and not started:
        raise errors[0]

    notes = [name + each.note for name, each in named if each.note]
    if notes:
        warnings.warn(notes[0], stacklevel=3)  # the others would say much the same
    for name, each in named:
        for doubt in filter(None, each.doubts):
            warnings.warn(name + doubt.words, RuntimeWarning, stacklevel=3)
        warn_if_negative(each.negative, name)
    if failures:
        count = f"{len(failures)} of {len(outcomes)} runs failed"
        lines = [f"{count}, and each left a FailedRun in the list."]
        lines += [f"{name}{error}" for name, error in failures[:_FAILURES_SHOWN]]
        warnings.warn("\n".join(lines), RuntimeWarning, stacklevel=3)
