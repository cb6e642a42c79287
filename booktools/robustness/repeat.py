"""Run the trials that are new or stale, and store their results as they come."""

from __future__ import annotations

import argparse
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, as_completed
from itertools import groupby
from pathlib import Path
from typing import Any

import turingbook as tb
from turingbook.claims import judge

from .. import runcache
from ..chapters import PAPERS, RUNS, runs_folder
from ..fingerprints import module_digest
from . import solver, stand_in
from .trials import Trial, changed_behaviour, planned, store, stored, with_stale


def attempt(trial: Trial) -> dict[str, Any]:
    """Run a trial, and return its entry for ``robustness.json``.

    A simulation that breaks down is stored as a result. Any other error is a bug, and is raised.
    """
    runs = []
    for program in trial.programs():
        names: dict[str, Any] = {"runge_kutta": solver.runge_kutta}
        try:
            with warnings.catch_warnings(action="ignore"):
                exec(compile(program, trial.key, "exec"), names)
        except tb.SimulationError as error:
            runs.append(["failed", f"broke down at t = {error.time:.4g}"])
        else:
            holds, holds_corrected, seen = names["outcome"]
            runs.append([judge(holds, holds_corrected), seen])
    return {"experiment": trial.fingerprint(), "runs": runs}


def work(trials: list[Trial]) -> dict[str, Any]:
    """Run one chapter's trials of one kind. This patches the package, so it needs a new process."""
    chapter, kind = trials[0].chapter, trials[0].kind
    folder = RUNS / "robustness" / chapter.stem
    if kind == "solver":
        stand_in.install()
        folder /= module_digest(Path(stand_in.__file__))
    # A control mostly reuses the chapter's own runs, so it shares the chapter's cache.
    runcache.install(runs_folder(chapter) if kind == "control" else folder)
    return {trial.key: attempt(trial) for trial in trials}


def main() -> None:
    parser = argparse.ArgumentParser("python -m booktools.robustness", description=__doc__)
    parser.add_argument("chapters", nargs="*", help="such as harrison; by default, all")
    parser.add_argument("--all", action="store_true", help="also the trials that are not stale")
    arguments, trials, results = parser.parse_args(), planned(), stored()
    names = {trial.chapter.stem for trial in trials}
    chosen = {Path(name).stem for name in arguments.chapters} or names
    if chosen - names:
        parser.error(f"no trials for {min(chosen - names)}; choose from {', '.join(sorted(names))}")
    if changed := changed_behaviour():
        print(f"The package's behaviour has changed in these cases: {', '.join(changed)}")
        results = with_stale(results, changed)
    store(results)
    due = [
        trial
        for trial in trials
        if trial.chapter.stem in chosen
        and (arguments.all or results.get(trial.key, {}).get("experiment") != trial.fingerprint())
    ]

    def batch(trial: Trial) -> tuple[str, str]:
        return trial.kind, trial.chapter.stem

    print(f"{len(due)} of {len(trials)} trials to run", flush=True)
    os.environ.update(TURINGBOOK_BUILD="1", OPENBLAS_NUM_THREADS="1")
    start, failed = time.monotonic(), False
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        batches = groupby(sorted(due, key=batch), batch)
        futures = {pool.submit(work, list(group)): name for name, group in batches}
        for future in as_completed(futures):
            if error := future.exception():
                print(f"{': '.join(futures[future])} failed: {error!r}", flush=True)
                failed = True
                continue
            store(stored() | future.result())
            for key, result in future.result().items():
                verdicts = ", ".join(verdict for verdict, _ in result["runs"])
                print(f"[{time.monotonic() - start:4.0f} s] {key}: {verdicts}", flush=True)
    print(f"The results are in {PAPERS / 'robustness.json'}")
    raise SystemExit(failed)
