"""Run chapters, two at a time, and fail if a cell does.

While one chapter does algebra or draws on a single core, the other's simulations fill the rest.
"""

from __future__ import annotations

import argparse
import asyncio
import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode

from .chapters import RECORD, notebook_paths, prepared, runs_folder
from .record.outputs import recorded_seconds
from .runcache import prune


def _give_up(path: Path, message: str) -> None:
    raise SystemExit(message)


def execute(
    paths: Sequence[Path],
    keep: Callable[[Path, NotebookNode], None] | None = None,
    *,
    failed: Callable[[Path, str], None] = _give_up,
    saved_runs: bool = True,
) -> None:
    """Run each page, and hand it with its outputs to ``keep``.

    If a cell fails, ``failed`` is given the message, and by default exits. Without
    ``saved_runs``, no simulation is read from disk or saved there.
    """
    # The matrices are tiny, so BLAS threads would only spin beside the simulations.
    environment = os.environ | {"TURINGBOOK_BUILD": "1", "OPENBLAS_NUM_THREADS": "1"}
    clients: list[NotebookClient] = []
    stop = threading.Event()
    recorded = recorded_seconds(RECORD, list(paths))
    # The longest go first, so that neither core idles at the end.
    order = sorted(paths, key=lambda path: -recorded.get(path, math.inf))
    if recorded and not saved_runs:
        minutes = math.ceil(max(sum(recorded.values()) / 2, *recorded.values()) / 60)
        print(f"This took about {minutes} min on the two cores that made the record.", flush=True)

    def halt_if_stopped(**cell: object) -> None:
        if stop.is_set():
            raise CancelledError

    def one(number: int, path: Path) -> NotebookNode:
        print(f"[{number}/{len(paths)}] running {path.stem}\n", end="", flush=True)
        notebook, start = prepared(path, saved_runs=saved_runs), time.time()
        client = NotebookClient(
            notebook, timeout=1800, record_timing=False, on_cell_start=halt_if_stopped
        )
        client.create_kernel_manager().transport_encryption = "auto"
        clients.append(client)
        asyncio.run(client.async_execute(env=environment, cwd=path.parent))
        seconds = time.time() - start
        print(f"      {path.stem} took {seconds:.0f} s", flush=True)
        if saved_runs:
            prune(runs_folder(path), since=start - 2)  # some file systems round times to 2 s
        del notebook.cells[0]  # which `prepared` added
        notebook.metadata["seconds"] = seconds
        return notebook

    # In threads, nbclient leaves Ctrl-C to us. Its own handler stops one kernel and not the rest.
    with ThreadPoolExecutor(2) as pool:
        try:
            pages = {pool.submit(one, n, path): path for n, path in enumerate(order, 1)}
            waiting = set(pages)
            while waiting:
                finished, waiting = wait(waiting, 120, FIRST_COMPLETED)
                for future in finished:
                    path = pages[future]
                    try:
                        notebook = future.result()
                    except (CellExecutionError, DeadKernelError) as error:
                        failed(path, f"{path} failed.\n{error}")
                    else:
                        if keep:
                            keep(path, notebook)
                if not finished:
                    print("      still running", flush=True)
        finally:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)
            for client in clients:
                client.log.disabled = True  # or it reports the kernel's death
                with suppress(AttributeError):  # if it has no kernel, yet or any more
                    client.km.provisioner.process.kill()  # type: ignore[union-attr]


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m booktools.execute", description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="by default, all of them")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the chapters' noise")
    arguments = parser.parse_args()
    os.environ["TURINGBOOK_SEED"] = str(arguments.seed)
    execute(arguments.paths or notebook_paths())
