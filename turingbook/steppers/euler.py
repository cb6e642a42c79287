"""Forward Euler with temporal blocking: several time steps in each pass over memory.

A large grid does not fit in the processor's cache. So one *pass* takes each row through ``depth``
steps while the row is still cached: step 2 of a row runs as soon as step 1 of the row below is
done, and so on. Each intermediate step is kept in a ring buffer of three rows.

Each thread has a band of rows. It also recomputes the few rows beyond its band that it needs (its
halo), so the threads synchronise only between passes.

A *fault* is a new value that is below its species' limit, or is not finite.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..grids.grid import Grid, Integers
from ..kernel.codegen import TASK, call
from ..kernel.disk_cache import jit
from ..kernel.memory import MARGIN
from ..kernel.simd import integers, pointer
from ..model import Model
from ..symbolic.system import Array
from .floor import Floors, lift
from .stepper import CHUNK, Probes, Stepper

_CACHE_BYTES = 768 * 1024  # the ring buffers should fit in a core's L2 cache
_SMALL_BYTES = 4 * 1024 * 1024  # up to this size, shallow passes that use the L1 cache are enough
_MOST_TIMES = 16_384  # the most steps whose time-dependent constants are tabulated at once
# If fewer values than this are updated between two samples, a return to Python for each is dear.
_FEW_UPDATES = 1_000_000
_LEAST_UNCHECKED = 50  # the least samples between two tests for rest, each of which costs a step
# A count of steps is whole if it is this close, plus the round-off in the time at which they end.
_SLACK, _ROUND_OFF = 1e-9, 1e-15


class _Legs(NamedTuple):
    """How Euler's method gets from one time to another. Each entry is a number, or an array."""

    count: Any  #: the number of whole steps
    before: Any  #: the number of steps from time 0 to the start
    is_short: Any  #: whether one shorter step must follow, in order to land on the end


def _divide(start: Any, end: Any, dt: float) -> _Legs:
    """The steps from ``start`` to ``end``, which are both numbers or both arrays."""
    exact = (end - start) / dt
    # Allow for round-off, so that 0.3/0.1 counts as three whole steps.
    slack = _SLACK + _ROUND_OFF * end / dt
    count = (exact + slack) // 1
    # `before` is made a whole number where possible, so that a resumed run evaluates the equations
    # at exactly the same times as an unbroken one.
    before = start / dt
    nearest = (before + 0.5) // 1
    before = np.where(abs(before - nearest) < slack, nearest, before)
    return _Legs(count, before, (exact - count > slack) | ((count == 0) & (exact > 0)))


class Euler(Stepper):
    """``w ← w + dt*(f(w) + ∇·(D∇w))``. ``dt`` may be changed between calls."""

    BUFFERS = 2

    def __init__(self, model: Model, grid: Grid, fields: Array, *, dt: float, **rest: Any) -> None:
        super().__init__(model, grid, fields, **rest)
        self.dt, layout = dt, self._layout
        if layout.bytes <= _SMALL_BYTES and self._bands.count == 1:
            self._depth = min(2, layout.rows)
        else:
            band = layout.rows // self._bands.count
            # Three things limit the depth:
            # - The ring buffers, of three rows for each step, must fit in the cache.
            # - The halo grows with the depth, and should be small beside the band.
            # - The schedule needs 112 bytes per row and step, and should stay below a quarter of
            #   the fields' memory.
            bounds = _CACHE_BYTES // (3 * layout.row_bytes), band // 12, layout.row_bytes // 448
            self._depth = max(1, min(*bounds, 12))
        self._rings = [layout.allocate(3 * (self._depth - 1)) for _ in self._bands.ranges]
        # The spare SIMD lanes past the end of a row are stepped too. Start them from real values,
        # or they would decay through subnormal numbers, which are slow.
        for ring in self._rings:
            ring[:] = self._state[0]
        self._schedules: dict[int, list[Integers]] = {}

    def chunks(self, until: float) -> Iterator[None]:
        whole, before, is_short = _divide(self.time, until, self.dt)
        count = int(whole)
        start, cells = self.time, self._layout.rows * self._layout.stride
        chunk = CHUNK // cells
        if self._timed:
            chunk = min(chunk, _MOST_TIMES)
        chunk = self._depth * max(1, chunk // self._depth)
        done = 0
        while done < count:
            steps = min(chunk, count - done)
            depth = min(self._depth, steps)
            if self._timed or not done:
                numbers: Any = before + done + np.arange(steps if self._timed else 1)
                constants = self._constants(self.dt, numbers * self.dt)
            taken = depth * self._passes(constants, depth, steps // depth)
            if taken < steps // depth * depth:
                # A pass had a fault. It has not changed its input, so repeat it one step at a time,
                # to find the time of the fault.
                for _ in range(depth):
                    row, taken = constants[taken * self._timed :], taken + 1
                    self._careful_step(row, start + (done + taken) * self.dt)
            elif steps == chunk and self._is_at_rest():
                skipped = (count - done - taken) // depth * depth
                taken, self.steps = taken + skipped, self.steps + skipped
            done += taken
            self.time = start + done * self.dt
            yield
        # One shorter step lands on `until`.
        if is_short:
            self._careful_step(self._constants(until - self.time, np.array([self.time])), until)
        self.time = until

    def probed_chunks(self, until: float, probes: Probes) -> Iterator[None]:
        steps = probes.every / self.dt + 1  # between two samples
        updates = steps * self._state.size
        is_brief = self._bands.count == 1 and updates < _FEW_UPDATES
        most = int(CHUNK / updates)  # the samples between two pauses
        if self._timed:
            most = min(most, int(_MOST_TIMES / steps))
        while len(times := probes.due(until)):
            if self._skip_samples(times, probes):
                yield
            elif is_brief and most:
                yield from self._take_samples(times[:most], probes)
            else:
                for time in times[: max(most, _LEAST_UNCHECKED)].tolist():
                    yield from self._take_sample(time, probes)
        yield from self.chunks(until)

    def _take_sample(self, time: float, probes: Probes) -> Iterator[None]:
        yield from self.chunks(time)
        probes.add(self._state.take(probes.places)[None])

    def _skip_samples(self, times: Array, probes: Probes) -> bool:
        """If the steps to ``times`` would change no bit, take the samples without them."""
        if self._timed or self.floor is not None:
            return False
        legs = _divide(np.append(self.time, times[:-1]), times, self.dt)
        if legs.is_short.any():
            return False
        present = self._state, self.steps
        has_passed = self._passes(self._constants(self.dt, 0.0), 1, 1)
        self._state, self.steps = present
        if not (has_passed and self._is_at_rest()):
            return False
        self.time, self.steps = float(times[-1]), self.steps + int(legs.count.sum())
        probes.add(np.tile(self._state.take(probes.places).ravel(), (len(times), 1)))
        return True

    def _take_samples(self, times: Array, probes: Probes) -> Iterator[None]:
        """`_take_sample` at each of ``times``, in compiled code. It ends early after a fault."""
        state, added = self._state.copy(), self._added.copy()
        samples = np.empty((len(times), probes.places.size))
        good, steps = self._run_legs(times, probes, samples)
        if good < len(times):  # go back, and stop at the last sample before the fault
            self._state[...], self._added[...] = state, added
            if good:
                _, steps = self._run_legs(times[:good], probes, samples)
        if good:
            self._accept(steps, 1)
            self.time = float(times[good - 1])
            probes.add(samples[:good])
        if good < len(times):
            yield from self._take_sample(float(times[good]), probes)
        yield

    def _run_legs(self, times: Array, probes: Probes, samples: Array) -> tuple[int, int]:
        """Call `_run_legs` with exactly the steps that `chunks` would take to each of ``times``."""
        starts = np.append(self.time, times[:-1])
        legs = _divide(starts, times, self.dt)
        counts = legs.count.astype(np.int64)
        numbers = np.zeros(1)
        if self._timed and counts.any():
            within = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
            numbers = legs.before.repeat(counts) + within
        whole = self._constants(self.dt, numbers * self.dt)
        lasts = starts + counts * self.dt  # the times at which the shorter steps begin
        lengths: Any = np.where(legs.is_short, times - lasts, self.dt)
        short = self._stencil.evaluate_constants(self.model, lengths, self.grid.spacing, lasts)
        source = self._source
        return _run_legs(
            self._kernel, self._schedules_for(1)[0], tuple(self._buffers), source,
            (counts, legs.is_short), whole, short, self.floor is not None, self._floors,
            probes.places.ravel(), samples,
        )  # fmt: skip

    def _is_at_rest(self) -> bool:
        """Whether the last pass changed no bit of the state, so that later ones can be skipped."""
        if self._timed or self.floor is not None:
            return False
        cells = slice(MARGIN, MARGIN + self._layout.cells)
        old, new = (buffer.view(np.int64)[:, :, cells] for buffer in self._buffers)
        return all(map(np.array_equal, old, new))

    def _careful_step(self, constants: Array, time: float) -> None:
        """Take one step, which ends at ``time``. If it has a fault, finish it and then inspect."""
        self.time = time
        if not self._passes(constants, 1, 1, stop=False):
            self._accept(1, 1)
            self._inspect()

    def _passes(self, constants: Array, depth: int, count: int, stop: bool = True) -> int:
        """Make up to ``count`` passes of ``depth`` steps; return how many came before a fault.

        The state advances by just those passes. With ``stop``, a pass is abandoned at its first
        fault. Without it, that pass is finished, and its result is left in the other buffer.
        """
        schedules = self._schedules_for(depth)
        # One thread makes all the passes in one compiled call. Several must synchronise after each.
        batch = count if self._bands.count == 1 else 1

        def work(band: int) -> int:
            source = self._source
            return _run(
                self._kernel, schedules[band], source, batch, depth, stop,
                constants[done * depth * self._timed :], self.floor is not None, self._floors,
            )  # fmt: skip

        for done in range(0, count, batch):
            good = min(self._bands.map(work))
            self._accept(good, depth)
            if good < batch:
                return done + good
        return count

    def _accept(self, passes: int, depth: int) -> None:
        """Count the steps of ``passes`` passes, and switch to the buffer that has their result."""
        self.steps += passes * depth
        if passes % 2:
            self._state = self._buffers[1 - self._source]

    @property
    def _source(self) -> int:
        """The number of the buffer that holds the state."""
        return 0 if self._state is self._buffers[0] else 1

    def _schedules_for(self, depth: int) -> list[Integers]:
        """The `_schedule` of each band."""
        if depth not in self._schedules:
            self._schedules = {d: s for d, s in self._schedules.items() if d in (1, self._depth)}
            self._schedules[depth] = [self._schedule(b, depth) for b in range(self._bands.count)]
        return self._schedules[depth]

    def _schedule(self, band: int, depth: int) -> Integers:
        """The kernel's tasks for one pass over ``band``, in order, shaped ``(2, tasks, TASK)``.

        The first list reads buffer 0 and writes buffer 1, and the second does the reverse.

        Each task ends with two integers that the kernel ignores. One is the index of the row, or
        ``~index`` if the row is in the halo. The other is the number of the step within the pass.
        """
        layout, (low, high) = self._layout, self._bands.ranges[band]
        # `lead` is the row that is taking its first step. Each later step trails by one more row.
        lead, step = np.divmod(np.arange((low - depth) * depth, (high + depth) * depth), depth)
        row, halo = lead - step, depth - 1 - step
        needed = (low - halo <= row) & (row < high + halo)
        if not layout.periodic:
            needed &= (row >= 0) & (row < layout.rows)
        row, step = row[needed], step[needed]

        def address(row: Integers, level: Integers, source: Array, target: Array) -> Integers:
            """Where ``row`` is stored after ``level`` steps of the pass."""
            if not layout.periodic:
                row = row.clip(0, layout.rows - 1)  # the ghost row mirrors the edge row
            ends = np.where(level == 0, source.ctypes.data, target.ctypes.data)
            in_buffer = ends + row % layout.rows * layout.row_bytes
            in_ring = self._rings[band].ctypes.data + (3 * level - 3 + row % 3) * layout.row_bytes
            return np.where((level == 0) | (level == depth), in_buffer, in_ring)

        schedule = np.empty((2, len(row), TASK), dtype=np.int64)
        for tasks, buffers in zip(schedule, (self._buffers, self._buffers[::-1]), strict=True):
            for column, (shift, ahead) in enumerate([(-1, 0), (0, 0), (1, 0), (0, 1)]):
                tasks[:, column] = address(row + shift, step + ahead, *buffers)
        plan = self._row_plan.plan
        schedule[..., 4] = plan.ctypes.data + row % layout.rows * plan.strides[0]
        schedule[..., 5] = np.where((low <= row) & (row < high), row, ~(row % layout.rows))
        schedule[..., 6] = step
        return schedule


@jit()
def _run(
    kernel: int,
    schedule: Integers,
    source: int,
    passes: int,
    depth: int,
    stop: bool,
    constants: Array,
    floor: bool,
    floors: Floors,
) -> int:
    """Make ``passes`` passes by ``schedule``, and return how many came before the first fault.

    The first pass reads buffer ``source``, and the buffers then alternate. ``constants`` has a row
    for each step, or one row for all. With ``floor``, a value below its limit is raised to it, and
    only a value that is not finite counts as a fault.
    """
    limits, _, _, (cells, stride, first, last) = floors
    least, table = pointer(limits.ctypes.data), np.int64(constants.ctypes.data)
    # `per_step` is the stride of `constants` in bytes, or 0 if every step uses the same row.
    per_step = 8 * constants.shape[1] if len(constants) > 1 else 0
    count = schedule.shape[1]
    for done in range(passes):
        begin, i, faulty = (source + done) % 2 * count, 0, False
        while i < count and not (faulty and stop):
            tasks = integers(np.int64(schedule.ctypes.data) + 8 * TASK * (begin + i))
            c = pointer(table + per_step * (done * depth + tasks[6]))
            # One call of the kernel has one row of constants, so if they vary it gets one task.
            asked = 1 if per_step else count - i
            good = call(kernel, (tasks, asked, c, least, cells, stride, first, last))
            if good < asked:
                out, row = pointer(tasks[TASK * good + 3]), tasks[TASK * good + 5]
                faulty |= not (floor and lift(out, row, floors))
            i += min(good + 1, asked)
        if faulty:
            return done
    return passes


@jit()
def _run_legs(
    kernel: int,
    schedule: Integers,
    buffers: tuple[Array, ...],
    source: int,
    legs: Any,
    whole: Array,
    short: Array,
    floor: bool,
    floors: Floors,
    places: Integers,
    samples: Array,
) -> tuple[int, int]:
    """Step through the ``legs``, and after each copy the values at ``places`` into ``samples``.

    ``whole`` has the constants of the whole steps, in a row for each or one for all. ``short`` has
    a row for each leg. Returns the number of legs before the first fault, and of steps in them.
    """
    counts, is_short = legs
    one, stop = np.int64(1), np.bool_(True)
    steps = row = 0
    for leg in range(len(counts)):
        count, at = counts[leg], (source + steps) % 2
        if _run(kernel, schedule, at, count, one, stop, whole[row:], floor, floors) < count:
            return leg, steps
        if len(whole) > 1:
            row += count
        if is_short[leg]:
            at, constants = (at + count) % 2, short[leg : leg + 1]
            if not _run(kernel, schedule, at, one, one, stop, constants, floor, floors):
                return leg, steps
            count += 1
        steps += count
        state = pointer(buffers[(source + steps) % 2].ctypes.data)
        for i in range(len(places)):
            samples[leg, i] = state[places[i]]
    return len(counts), steps
