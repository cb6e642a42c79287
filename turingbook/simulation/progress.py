"""A progress bar that appears only when the wait is long, and is wiped at the end."""

import sys
import threading
from dataclasses import dataclass
from typing import Self

from tqdm import tqdm

from ..frontend import is_building, is_notebook, is_unattended

_LINE = "{desc}: {n:.5g} of {total:.5g} |{bar:20}| {remaining} left"


@dataclass(frozen=True)
class _Style:
    """How a bar is drawn. The times are in seconds."""

    delay: float
    interval: float
    line: str


_ON_SCREEN = _Style(delay=2.0, interval=0.25, line=_LINE)
# A log file keeps every redraw, so it gets few, each on a line of its own.
_IN_A_LOG = _Style(delay=120.0, interval=120.0, line=_LINE + "\n")


class _Bar(tqdm):
    """tqdm without its monitor thread and its lock between processes.

    Every short run makes a bar. The thread would make a later ``fork`` unsafe, and the lock would
    settle the start method of ``multiprocessing`` before the user has chosen one.
    """

    monitor_interval = 0


_Bar.set_lock(threading.RLock())


class Progress:
    """A context manager for the bar. Call `update` with how much of ``total`` is done."""

    def __init__(self, label: str, total: float) -> None:
        if is_notebook():
            stream = sys.stdout  # Jupyter shows stderr in red, as if it were a warning
            style = _ON_SCREEN
        elif sys.stderr is not None and sys.stderr.isatty():
            stream = sys.stderr
            style = _ON_SCREEN
        else:
            stream = sys.stderr
            style = _IN_A_LOG
        self._bar = _Bar(
            desc=label,
            total=total,
            file=stream,
            delay=style.delay,
            mininterval=style.interval,
            miniters=0,
            bar_format=style.line,
            leave=False,
            disable=stream is None or not _is_wanted(),
        )

    def update(self, done: float) -> None:
        self._bar.update(done - self._bar.n)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._bar.close()


def _is_wanted() -> bool:
    if is_building() or is_unattended():
        return False
    # Bars from several threads would draw over one another.
    return threading.current_thread() is threading.main_thread()
