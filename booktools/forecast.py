"""The order in which to run chapters on two cores, and how long they still need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

_USUAL = 15  # seconds, for a page that has no record or whose simulations are on disk


class Forecast:
    """Told when each chapter ``started`` and how long it ``took``, it learns the pace.

    ``seconds`` are the recorded times. Only their proportions matter. A ``warm`` chapter has its
    simulations on disk.
    """

    def __init__(
        self, paths: Sequence[Path], seconds: Mapping[Path, float], warm: Sequence[Path] = ()
    ) -> None:
        self._work = {path: seconds.get(path, _USUAL) for path in paths}
        self._work |= {path: min(self._work[path], _USUAL) for path in warm}
        # The longest go first, so that neither core idles at the end. But one of middling length
        # runs beside the first, to give the pace early.
        self.order = sorted(paths, key=lambda path: -self._work[path])
        if len(paths) > 4 and not warm:
            self.order.insert(1, self.order.pop(len(paths) // 2))
        self.started: dict[Path, float] = {}
        self.took: dict[Path, float] = {}

    def seconds_left(self, now: float) -> float | None:
        took = dict(self.took)  # other threads add to it
        if not took or len(took) == len(self._work):
            return None
        pace = sum(took.values()) / sum(self._work[path] for path in took)
        needs = [
            max(pace * work - (now - self.started.get(path, now)), 0.1 * pace * work)
            for path, work in self._work.items()
            if path not in took
        ]
        return max(sum(needs) / 2, *needs)

    def words(self, now: float) -> str:
        if (seconds := self.seconds_left(now)) is None:
            return ""
        return f"; about {seconds / 60:.0f} min left" if seconds > 45 else "; under a minute left"
