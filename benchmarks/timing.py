"""Timing that other work on the machine disturbs as little as possible, and Markdown tables."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Mapping, Sequence


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(entries: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """The median time of each entry. They take turns, so a busy spell slows them all alike."""
    times = [[seconds(work) for work in entries.values()] for _ in range(rounds)]
    return dict(zip(entries, map(statistics.median, zip(*times, strict=True)), strict=True))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(title: str, columns: Sequence[str]) -> None:
    print(f"\n{title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))
