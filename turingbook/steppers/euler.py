"""Forward Euler, several steps to each pass over memory.

A large grid does not fit in the cache, so a pass carries each row through ``depth`` steps while
it is there: step 2 of a row runs as soon as step 1 of the row below is done, and so on. The
steps in between live in a small ring of three rows each. A thread recomputes the few rows that
it needs beyond its band, so threads meet only between passes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..grids.grid import Grid
from ..kernel.codegen import TASK, call
from ..kernel.disk_cache import jit
from ..kernel.memory import MARGIN
from ..kernel.simd import integers, pointer
from ..model import Model
from ..symbolic.system import Array
from .floor import lift
from .stepper import CHUNK, Stepper

_CACHE_BYTES = 768 * 1024  # the rings should stay in a core's second-level cache
_SMALL_BYTES = 4 * 1024 * 1024  # a state this small needs only the first-level cache's help
_MOST_TIMES = 16_384  # steps whose constants are worked out at once, if they vary with time


class Euler(Stepper):
    """``w ← w + dt*(f(w) + ∇·(D∇w))``. ``dt`` may be changed between calls."""

    BUFFERS = 2

    def __init__(
        self, model: Model, grid: Grid, fields: Sequence[Array] | Array, *, dt: float, **rest: Any
    ) -> None:
        super().__init__(model, grid, fields, **rest)
        self.dt = dt
        layout = self._layout
        if layout.bytes <= _SMALL_BYTES and self._bands.count == 1:
            self._depth = min(2, layout.rows)
        else:
            band = layout.rows // self._bands.count
            # A schedule takes 112 bytes a row and step; the last bound makes that a quarter state.
            bounds = _CACHE_BYTES // (3 * layout.row_bytes), band // 12, layout.row_bytes // 448
            self._depth = max(1, min(*bounds, 12))
        self._rings = [layout.allocate(3 * (self._depth - 1)) for _ in self._bands.ranges]
        for ring in self._rings:
            ring[:] = self._state[0]  # spare lanes would otherwise decay through slow subnormals
        self._schedules: dict[int, list[Any]] = {}

    def chunks(self, until: float) -> Iterator[None]:
        exact = (until - self.time) / self.dt
        slack = 1e-9 + 1e-15 * until / self.dt  # 0.3/0.1 is three steps, whatever round-off says
        count = math.floor(exact + slack)
        start, cells = self.time, self._layout.rows * self._layout.stride
        chunk = min(CHUNK // cells, _MOST_TIMES) if self._timed else CHUNK // cells
        chunk = self._depth * max(1, chunk // self._depth)
        # Counted from time 0 where possible, so that a resumed run sees the very same times.
        before = start / self.dt
        before = round(before) if abs(before - round(before)) < slack else before
        done = 0
        while done < count:
            steps = min(chunk, count - done)
            depth = min(self._depth, steps)
            if self._timed or not done:
                numbers: Any = before + done + np.arange(steps if self._timed else 1)
                constants = self._constants(self.dt, numbers * self.dt)
            taken = depth * self._passes(constants, depth, steps // depth)
            if taken < steps // depth * depth:
                # A pass leaves its input alone, so it can be retraced to the step at fault.
                for _ in range(depth):
                    row, taken = constants[taken * self._timed :], taken + 1
                    self._careful_step(row, start + (done + taken) * self.dt)
            elif steps == chunk and self._is_at_rest():
                skipped = (count - done - taken) // depth * depth
                taken, self.steps = taken + skipped, self.steps + skipped
            done += taken
            self.time = start + done * self.dt
            yield
        if exact - count > slack or (count == 0 and exact > 0):
            self._careful_step(self._constants(until - self.time, np.array([self.time])), until)
        self.time = until

    def _is_at_rest(self) -> bool:
        """Whether the last pass changed no bit, so that no later one can."""
        if self._timed or self.floor is not None:
            return False
        cells = slice(MARGIN, MARGIN + self._layout.cells)
        old, new = (buffer.view(np.int64)[:, :, cells] for buffer in self._buffers)
        return all(map(np.array_equal, old, new))

    def _careful_step(self, constants: Array, time: float) -> None:
        self.time = time
        if not self._passes(constants, 1, 1, stop=False):
            self._accept(1, 1)
            self._inspect()

    def _passes(self, constants: Array, depth: int, count: int, stop: bool = True) -> int:
        """Make up to ``count`` passes, and return how many ended without a fault."""
        if depth not in self._schedules:
            self._schedules = {d: s for d, s in self._schedules.items() if d in (1, self._depth)}
            self._schedules[depth] = [self._schedule(b, depth) for b in range(self._bands.count)]
        schedules = self._schedules[depth]
        batch = count if self._bands.count == 1 else 1
        floor, layout = self.floor is not None, self._layout

        def work(band: int) -> int:
            source = 0 if self._state is self._buffers[0] else 1
            return _run(
                self._kernel, schedules[band], source, batch, depth, stop,
                constants[done * depth * self._timed :], self._limits, floor, self._added,
                layout.spans, layout.geometry,
            )  # fmt: skip

        for done in range(0, count, batch):
            good = min(self._bands.map(work))
            self._accept(good, depth)
            if good < batch:
                return done + good
        return count

    def _accept(self, passes: int, depth: int) -> None:
        self.steps += passes * depth
        if passes % 2:
            self._state = self._buffers[self._state is self._buffers[0]]

    def _schedule(self, band: int, depth: int) -> Any:
        """The kernel's tasks in one pass, in order, from either buffer into the other.

        Each ends with the number of its row, complemented if that belongs to another band, and its
        step in the pass.
        """
        layout, (low, high) = self._layout, self._bands.ranges[band]
        lead, step = np.divmod(np.arange((low - depth) * depth, (high + depth) * depth), depth)
        row, halo = lead - step, depth - 1 - step
        needed = (low - halo <= row) & (row < high + halo)
        if not layout.periodic:
            needed &= (row >= 0) & (row < layout.rows)
        row, step = row[needed], step[needed]

        def address(row: Any, level: Any, source: Array, target: Array) -> Any:
            if not layout.periodic:
                row = row.clip(0, layout.rows - 1)  # the mirror image of an edge row is itself
            ends = np.where(level == 0, source.ctypes.data, target.ctypes.data)
            in_buffer = ends + row % layout.rows * layout.row_bytes
            in_ring = self._rings[band].ctypes.data + (3 * level - 3 + row % 3) * layout.row_bytes
            return np.where((level == 0) | (level == depth), in_buffer, in_ring)

        schedule = np.empty((2, len(row), TASK), dtype=np.int64)
        for tasks, buffers in zip(schedule, (self._buffers, self._buffers[::-1]), strict=True):
            for column, (shift, ahead) in enumerate([(-1, 0), (0, 0), (1, 0), (0, 1)]):
                tasks[:, column] = address(row + shift, step + ahead, *buffers)
        plan = self._habitat.plan
        schedule[..., 4] = plan.ctypes.data + row % layout.rows * plan.strides[0]
        schedule[..., 5] = np.where((low <= row) & (row < high), row, ~(row % layout.rows))
        schedule[..., 6] = step
        return schedule


@jit()
def _run(
    kernel: int,
    schedule: Any,
    source: int,
    passes: int,
    depth: int,
    stop: bool,
    constants: Array,
    limits: Array,
    floor: bool,
    added: Array,
    spans: Any,
    geometry: tuple[int, int, int, int],
) -> int:
    """Follow ``schedule`` back and forth; return the number of passes before the first fault."""
    cells, stride, first, last = geometry
    least, table = pointer(limits.ctypes.data), np.int64(constants.ctypes.data)
    per_step, count = 8 * constants.shape[1] if len(constants) > 1 else 0, schedule.shape[1]
    for done in range(passes):
        begin, i, faulty = (source + done) % 2 * count, 0, False
        while i < count and not (faulty and stop):
            tasks = integers(np.int64(schedule.ctypes.data) + 8 * TASK * (begin + i))
            c = pointer(table + per_step * (done * depth + tasks[6]))
            asked = 1 if per_step else count - i
            good = call(kernel, (tasks, asked, c, least, cells, stride, first, last))
            if good < asked:
                out, row = pointer(tasks[TASK * good + 3]), tasks[TASK * good + 5]
                faulty |= not (floor and lift(out, limits, added, row, spans, geometry))
            i += min(good + 1, asked)
        if faulty:
            return done
    return passes
