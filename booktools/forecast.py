"""The order in which to run chapters on two cores, and how long they still need."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

#: Rough seconds for the slow chapters, from cold. Only their proportions matter.
WORK = {
    "holling_iii": 490,
    "rosenzweig_macarthur": 385,
    "harrison": 145,
    "branches": 90,
    "population_pressure": 65,
    "amplitudes": 55,
    "holling_tanner": 55,
    "habitats": 35,
}
_OTHERS, _WARM = 15, 35  # the second is the most for one whose simulations are on disk


class Forecast:
    """Told when each chapter ``started`` and how long it ``took``, it learns the pace."""

    def __init__(self, paths: Sequence[Path], warm: Sequence[Path] = ()) -> None:
        self._work = {path: WORK.get(path.stem, _OTHERS) for path in paths}
        self._work |= {path: min(self._work[path], _WARM) for path in warm}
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
