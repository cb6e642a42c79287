"""Checks on what a user asks of a run, made before any stepping."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..grids.grid import Grid, check_grid, positive, shape_text
from ..kernel.memory import Layout
from ..memory import require_memory
from ..steppers.stepper import SAME_TIME
from ..symbolic.system import Array
from .initial import read_seed
from .run import Settings

SMALLER = "Use fewer times in save_at, or a smaller grid."
# Below the first tolerance, round-off is the larger error. Above the second, its estimate fails.
_LEAST_TOLERANCE, _MOST_TOLERANCE = 1e-12, 0.1


def read_settings(dt: Any, tolerance: Any, seed: Any, floor: Any, refine: Any) -> Settings:
    if not _LEAST_TOLERANCE <= positive("tolerance", tolerance) <= _MOST_TOLERANCE:
        allowed = f"between {_LEAST_TOLERANCE:g} and {_MOST_TOLERANCE:g}"
        raise ValueError(f"tolerance must be {allowed}; got {tolerance!r}")
    dt = None if dt is None else positive("dt", dt)
    refine = read_refine(refine) and dt is None
    return Settings(dt, float(tolerance), read_seed(seed), read_floor(floor), refine)


def read_refine(refine: Any) -> bool:
    if not isinstance(refine, Integral | np.bool_) or refine not in (0, 1):
        raise ValueError(f"refine must be True or False; got {refine!r}")
    return bool(refine)


def read_floor(floor: Any) -> float | None:
    if floor is not None and not (isinstance(floor, Real) and 0 <= float(floor) < math.inf):
        raise ValueError(f"floor must be a finite number, zero or more; got {floor!r}")
    return None if floor is None else float(floor)


def read_threads(threads: Any) -> int | None:
    if threads is not None and not (isinstance(threads, Integral) and int(threads) > 0):
        raise ValueError(f"threads must be a positive whole number; got {threads!r}")
    return None if threads is None else int(threads)


def read_times(start: float, t_end: Any, save_at: Iterable[float] | None) -> Array:
    """The times of the snapshots after ``start``, in order and without repeats."""
    end = positive("t_end", t_end)
    if end <= start:
        raise ValueError(f"t_end must be later than the last snapshot, at {start:g}; got {end:g}")
    if save_at is None:
        return np.array([end])
    if isinstance(save_at, range):
        require_memory(40 * len(save_at), f"{len(save_at):,} times", "Use fewer times in save_at.")
    try:
        listed = isinstance(save_at, np.ndarray | Real | str)
        times = np.asarray(save_at if listed else list(save_at), dtype=float).ravel()
    except (TypeError, ValueError):
        raise ValueError(f"save_at must be a list of times; got {save_at!r}") from None
    # np.arange can overshoot or fall short of t_end by round-off; that time means t_end.
    times = times[~(np.abs(times - end) <= SAME_TIME * end)]
    if len(stray := times[~((start <= times) & (times <= end))]):
        raise ValueError(f"save_at must lie between {start:g} and t_end = {end:g}; got {stray[0]}")
    return np.union1d(times[times > start], [end])


def check_memory(grid: Grid, species: int, snapshots: int, buffers: int) -> None:
    """Refuse work that cannot fit, before it makes the computer swap."""
    check_grid(grid)
    needed = snapshots * 8 * species * math.prod(grid.shape) + buffers * Layout(grid, species).bytes
    purpose = f"{snapshots:,} snapshots of {shape_text(grid)} cells and its working space"
    require_memory(needed, purpose, SMALLER)
