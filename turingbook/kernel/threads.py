"""Sharing the rows of one grid among threads."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from itertools import pairwise
from typing import TypeVar

import joblib

from .memory import Layout

Result = TypeVar("Result")

# With less work than this, a thread costs more to wake than it saves.
_CELLS_PER_THREAD = 60_000
_ROWS_PER_THREAD = 64

_LINGER = 0.02  # seconds for which an idle helper thread keeps polling before it exits


class Bands:
    """Consecutive ranges of rows, one for each thread."""

    def __init__(self, layout: Layout, threads: int | None) -> None:
        if threads is None:
            by_cells = layout.rows * layout.cells // _CELLS_PER_THREAD
            by_rows = layout.rows // _ROWS_PER_THREAD
            threads = min(joblib.cpu_count(), by_cells, by_rows)
        self.count = max(1, min(threads, layout.rows))
        edges = [layout.rows * i // self.count for i in range(self.count + 1)]
        self.ranges = list(pairwise(edges))
        self._jobs: deque[Callable[[], None]] = deque()
        self._helpers: list[threading.Thread] = []

    def map(self, work: Callable[[int], Result]) -> list[Result]:
        """Run ``work(band)`` for all bands in parallel, and return the results in order.

        The calling thread takes band 0, and then shares the rest with the helper threads.
        """
        if self.count == 1:
            return [work(0)]
        results: list[Future[Result]] = [Future() for _ in self.ranges]

        def job(band: int) -> None:
            try:
                results[band].set_result(work(band))
            except Exception as error:
                results[band].set_exception(error)

        self._jobs.extend(partial(job, band) for band in range(1, self.count))
        self._helpers = [helper for helper in self._helpers if helper.is_alive()]
        while len(self._helpers) < self.count - 1:
            self._helpers.append(threading.Thread(target=self._help))
            self._helpers[-1].start()
        job(0)
        while not all(result.done() for result in results):
            self._take_job()
        return [result.result() for result in results]

    def _help(self) -> None:
        """Poll for jobs until none has come for `_LINGER` seconds.

        The thread polls instead of blocking, because the operating system would often wake a
        blocked thread on the core that the caller is already using.
        """
        idle_since = time.monotonic()
        while time.monotonic() - idle_since < _LINGER:
            if self._take_job():
                idle_since = time.monotonic()

    def _take_job(self) -> bool:
        try:
            job = self._jobs.popleft()
        except IndexError:
            time.sleep(0)
            return False
        job()
        return True
