"""How many threads are worth starting."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path


def available_cores() -> int:
    """The cores that this process may use, and can keep busy under a container's quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return math.ceil(min(cores, quota(Path("/"))))


@cache
def quota(root: Path) -> float:
    """The tightest limit that Linux's control groups put on this process, in cores."""
    limits = [math.inf]
    for folder in _groups(root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            words = " ".join(_read(folder / name) for name in names).split()
            if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
                limits.append(int(words[0]) / int(words[1]))
    return min(limits)


def _groups(root: Path) -> Iterator[Path]:
    """This process's group, and those above it. In a container only the topmost may exist."""
    mount = root / "sys/fs/cgroup"
    yield from (mount, mount / "cpu")
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (mount / controllers / each for each in (group, *group.parents))


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
