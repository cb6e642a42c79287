"""The adaptive second-order Runge-Kutta-Chebyshev method (RKC).

A step of ``s`` stages is stable up to about ``0.65 s²/ρ``, where ``ρ`` is the spectral radius of
the Jacobian, or fastest decay rate. So on a fine grid, long steps cost far fewer evaluations than
Euler's method needs.

This module has the loop over the steps. ``rkc_controller`` chooses them, and ``rkc_stages`` takes
them. ``rkc_error`` measures their error in each species, and ``rkc_rare`` in each cell where a
density is rare. ``rkc_dense`` takes samples between the steps.
"""

import math
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from ..grids.grid import Grid, Integers, periodic_axes
from ..grids.smoothness import ghost_cells
from ..kernel.codegen import FLOW_ROWS, FLOWS, SOURCES, WIDE_TASK
from ..kernel.disk_cache import jit
from ..kernel.memory import MARGIN
from ..kernel.scheme import DT
from ..kernel.simd import larger, smaller
from ..kernel.wide_faces import STIFFENING
from ..model import Model
from ..symbolic.system import Array
from .correction import Bounds, Holding, Span, is_due, move_on
from .floor import lift_all
from .forcing import Forcing
from .rarity import Rarity
from .rkc_controller import (
    MOST_GROWTH,
    SAFETY,
    Controller,
    Step,
    count_stages,
    even_step,
    next_wanted,
)
from .rkc_dense import DenseOutput, Log, log_step
from .rkc_error import IN_ONE_CELL, MOMENTS, Evidence, judge, pattern_sizes
from .rkc_rare import FINDINGS, judge_rare, most_rare_error, remember
from .rkc_stages import HEUN, Band, coefficients, combine
from .rkc_twin import Twin, judge_twin
from .sampling import Sample
from .step_size import drift_step, spectral_radius, wave_step
from .stepper import CHUNK, Breakdown, Probes, Stepper, ill_posedness

_SMALL = 50_000  # a state with fewer floats than this may use the compiled loop `_coast`
_MOST_DEPTH = 6  # the most stages in one pass over memory
_WIDE_REACH = 3  # how many cells beyond its own the wide stencil reads
# The steps between two estimates of the spectral radius. Within these limits, they update enough
# values for the estimate to add little. That of a strict run does more.
_LEAST_STEPS, _MOST_STEPS, _STEPS_IF_TIMED = 25, 100, 10
_ESTIMATE, _STRICT_ESTIMATE = 250_000, 1_000_000
_OVERHEAD = 20_000  # the number of values that could be updated while Python handles one stage
# The error allowed in the worst cell, over the tolerance times the species' range. At the default
# tolerance, it makes an invasion about 0.5% too slow, however long the habitat is.
_IN_ONE_CELL = 1.5


class RungeKuttaChebyshev(Stepper):
    """Chooses each step so that its relative error stays below ``tolerance``.

    The error in a species' mean is measured against the species' size. The error in its pattern is
    measured against the pattern's standard deviation. So a disturbance of 1e-6 grows as accurately
    as one of order one. Where a density is rare, its error is measured against that density.

    A run that ``is_strict`` stands for the equations, and not for its cells. Its error is also
    tested in the worst cell, and its steps do not magnify undamped waves.

    With ``may_hold``, the wide stencil's correction is computed only as often as it must be; see
    ``correction``. The model and the fields must then not be changed between steps.
    """

    BUFFERS = 4

    def __init__(
        self,
        model: Model,
        grid: Grid,
        fields: Array,
        *,
        tolerance: float,
        is_strict: bool = False,
        may_hold: bool = False,
        **rest: Any,
    ) -> None:
        super().__init__(model, grid, fields, **rest)
        self.tolerance, self.is_strict, layout = tolerance, is_strict, self._layout
        self._forcing = Forcing(model, grid) if self._timed else None
        self._controller = Controller(self._steps_between_estimates(), self._timed)
        #: Whether to use `_coast`. On a small grid, choosing a step in Python is slow compared with
        #: taking it.
        self._coasts = self._bands.count == 1 and self._state.size < _SMALL
        self._spare: list[np.ndarray] = []  # keeps alive what the bands have the addresses of
        self._is_cell = np.zeros(layout.stride)
        self._is_cell[MARGIN : MARGIN + layout.cells] = 1
        self.bounds = Bounds(self.fields)
        self._began = self.time
        self._holding = Holding(layout, self.is_wide)
        #: The number of steps after which the correction may be held. The first must measure it.
        self._holds_after = 0 if may_hold and self.is_wide else math.inf
        self._row_at = ghost_cells(layout.rows, _WIDE_REACH, layout.periodic).astype(np.int64)
        self._parts = self._divide()
        self._at = {buffer.ctypes.data: buffer for buffer in self._buffers}
        #: The buffers' addresses, in the order in which `combine` numbers them.
        self._order = np.array(list(self._at), dtype=np.int64)
        self._rarity = Rarity(model, grid, self.cells, self._limits)
        if is_strict:
            # An edge that only drifts is rough on any cells, and would force needless short steps.
            system = self._stencil.system
            diffuses = [bool(each.laplacians + each.fluxes) for each in system.inert]
            self._rarity.scales[diffuses, IN_ONE_CELL] = _IN_ONE_CELL
        sums = np.zeros((layout.rows, layout.species, MOMENTS))
        findings = np.zeros((layout.rows, layout.species, FINDINGS))
        self._evidence = sums, self._rarity.scales, self._limits, findings
        # The constants for a step of 1, and the model that they are for.
        self._unit_constants = np.empty(0)
        self._unit_model: Model | None = None
        #: The power of the step in each of the stencil's constants, which is 1 or 0.
        self._powers = np.array([float(each.has(DT)) for each in self._stencil.constants])
        self._dense: DenseOutput | None = None  # set during `probed_chunks`
        self._twin: Twin | None = None  # a second state, if `_coast` is to step one too

    def _steps_between_estimates(self) -> int:
        """More on a small grid, where an estimate of the spectral radius costs as much as many."""
        if self._timed:
            return _STEPS_IF_TIMED
        values = _STRICT_ESTIMATE if self.is_strict else _ESTIMATE
        return min(max(_LEAST_STEPS, values // self._state.size), _MOST_STEPS)

    def _divide(self) -> list[Band]:
        """A `Band` for each thread, followed by one for each wedge of rows left between them."""
        layout, plan, shares = self._layout, self._row_plan.plan, []
        if self.is_wide:
            reach, limits = _WIDE_REACH, self.bounds.levels
        else:
            reach, limits = 1, self._limits
        depth = min(layout.rows // self._bands.count // (2 * reach), _MOST_DEPTH)
        if depth < 1 or (self._coasts and layout.periodic):  # `_coast` fills in no wedges
            depth = 1
        for low, high in self._bands.ranges:
            low_tilt = reach if layout.periodic or low > 0 else 0
            high_tilt = -reach if layout.periodic or high < layout.rows else 0
            scratch, flows, task = self._allocate_spare(depth)
            share = Band(
                self._kernel, low, high, low_tilt, high_tilt, depth, reach,
                self._row_at[_WIDE_REACH:].ctypes.data, layout.rows, layout.species,
                *layout.geometry, limits.ctypes.data, plan.ctypes.data, plan.strides[0], scratch,
                flows, self._holding.buffers.ctypes.data, self._holding.ramp.ctypes.data, task,
                self._is_cell.ctypes.data,
            )  # fmt: skip
            shares.append(share)
        seams = [share for share in shares if share.low_tilt and depth > 1]
        return shares + [s._replace(high=s.low, low_tilt=-reach, high_tilt=reach) for s in seams]

    def _allocate_spare(self, depth: int) -> tuple[int, int, int]:
        """The addresses of a new `Band.scratch`, `Band.flows` and `Band.task`."""
        layout, task = self._layout, np.zeros(WIDE_TASK, np.int64)
        line = ghost_cells(layout.cells, _WIDE_REACH, periodic_axes(self.grid)[-1])
        task[SOURCES:FLOWS] = MARGIN + np.append(line[:_WIDE_REACH], line[-_WIDE_REACH:])
        if self.is_wide:
            scratch, flows = layout.allocate(2), layout.allocate(FLOW_ROWS * depth)
        else:
            scratch, flows = layout.allocate(1), layout.allocate(0)
        self._spare += [scratch, flows, task]
        return scratch.ctypes.data, flows.ctypes.data, task.ctypes.data

    def probed_chunks(self, until: float, probes: Probes) -> Iterator[None]:
        self._dense = dense = DenseOutput(probes, until, self._limits, self.floor is not None)
        try:
            yield from self.chunks(until)
            dense.flush()
        finally:
            self._dense = None

    def chunks(self, until: float) -> Iterator[None]:
        controller, holding = self._controller, self._holding
        controller.start()
        work = 0  # the number of values updated since the last pause
        # A step ends by computing the slope at the new state, which the next step can reuse (first
        # same as last). Buffer 1 holds that slope times `behind`, the length of the step that made
        # it. `behind` is 0 when the slope cannot be reused.
        behind = 0.0
        while self.time < until:
            if controller.steps_to_estimate <= 0:
                was_holding = holding.is_on
                self._estimate(until)
                if was_holding and not holding.is_on:  # the slope has an old correction in it
                    behind = 0.0
            instant = controller.instant(self.time, until)
            step = self._stop_at_event(controller.propose(self.time, until), instant)
            stages = controller.stages(step)
            if step.length > MOST_GROWTH * behind:  # rescaling would magnify the slope's round-off
                behind = 0.0
            if is_due(holding.ramp):
                behind = 0.0
            was_calm = controller.is_calm

            new = yield from self._attempt(step.length, coefficients(stages), behind)
            error, negative = self._error(step, stages)
            if negative and holding.is_on and not self.floor:
                # Only a fresh correction is sure to keep a density positive.
                self._holds_after = self.steps + self._steps_between_estimates()
                controller.steps_to_estimate = 0
                self.rejected += 1
                continue
            if negative and error <= 1 and stages == 2 and self.is_wide:
                new = yield from self._attempt(step.length, HEUN, behind)
                error, negative = self._error(step, stages)
            stretch = _stretch(step.length, behind)
            behind = 0.0
            if controller.decide(step, error, negative and self.floor is None, instant):
                self._log_step(new, stretch, step.end)
                self._accept(new, step.end, negative)
                if not (negative or self._timed):
                    behind = step.length
            else:
                self.rejected += 1
            cost = (stages + 2) * max(self._state.size, _OVERHEAD)
            work += cost

            # After an ordinary step, go on in compiled code until the next estimate or pause.
            if behind and was_calm and self._coasts:
                count = min(controller.steps_to_estimate, (CHUNK - work) // cost + 1)
                taken, behind = self._coast(count, until, behind, stages)
                work += taken * cost
            if controller.is_stuck(self.time):
                raise Breakdown("stopped being finite, or changed too fast for any step")
            if self._timed or self.time == until:
                self._rarity.follow_lost_species(self.time)
            if work > CHUNK or self.time == until:
                work, behind = 0, 0.0  # the caller may change the model or the fields
                yield

    def _estimate(self, until: float) -> None:
        """Renew what is known of the equations' rates, from a sample of the cells."""
        with ill_posedness():
            cells = self.sample()
            self._holding.hold_for(self._steps_to_hold(cells, until))
            stiffening = STIFFENING if self.is_wide and not self._holding.is_on else 1.0
            radius = spectral_radius(cells, stiffening)
            longest = drift_step(cells) / stiffening
        if self.is_strict:
            longest = min(longest, wave_step(cells, stiffening, until))
        if self.is_wide:
            self.bounds.update(cells.states)
        self._controller.estimate(radius, longest, until - self.time)
        self._rarity.estimate(cells)
        self._rarity.follow_lost_species(self.time)

    def _steps_to_hold(self, cells: Sample, until: float) -> int:
        if self.steps <= self._holds_after:
            return 0
        step = min(self._controller.wanted, self._controller.longest_stable)
        patterns = pattern_sizes(self._rarity.scales)
        times = Span(self.time - self._began, until - self._began)
        return self._holding.steps_allowed(cells, patterns, step, self.tolerance, times)

    def _stop_at_event(self, step: Step, instant: float) -> Step:
        """``step``, shortened if it would pass over a jump or a peak of the forcing."""
        if self._forcing is None:
            return step
        length = self._forcing.visible_step(self.model, self.time, step.length, instant)
        if length == step.length:
            return step
        return Step(length, self.time + length, is_cut=True)

    def _attempt(self, step: float, table: Array, behind: float) -> Generator[None, None, int]:
        """Take a step by ``table`` into a spare buffer, and return its index in ``_order``.

        If ``behind`` is not 0, buffer 1 already holds ``behind`` times the slope at the start, and
        the first evaluation is skipped. This is a generator, so that a long step can pause.
        """
        stages, size = len(table) - 2, self._state.size
        if self._timed:
            constants = self._constants(step, self.time + step * table[:, -1])
        else:
            if self._unit_model is not self.model:
                self._unit_model, self._unit_constants = self.model, self._constants(1.0, 0.0)
            constants = self._unit_constants * step**self._powers
        parts, spans, evidence = self._parts, self._layout.spans, self._evidence
        stretch = _stretch(step, behind)
        batch = len(table) if self._coasts else parts[0].depth
        first = 1 if behind else 0
        for done in range(first, len(table), batch):

            def work(part: int, done: int = done) -> None:
                span = done, min(done + batch, len(table))
                band = parts[part]
                combine(table, *span, self._order, step, stretch, constants, band, spans, evidence)

            self._bands.map(work)
            for wedge in range(self._bands.count, len(parts)):
                work(wedge)
            if done + batch < len(table) and (done + batch) * size // CHUNK > done * size // CHUNK:
                yield
        return 2 + stages % 2

    def _error(self, step: Step, stages: int) -> tuple[float, bool]:
        """The last attempt's error over what is allowed, and whether a value is below its limit."""
        evidence, tolerance, radius = self._evidence, self.tolerance, self._controller.radius
        error, negative = judge(evidence, step.length, stages, radius, tolerance)
        rare = judge_rare(evidence, tolerance, self._timed)
        if rare > error:
            if self._timed:  # the reactions may have become faster within the step
                self._rarity.look_ahead(step.end)
            rare = min(rare, most_rare_error(self._rarity.scales, step.length, tolerance))
            error = max(error, rare)
        return error, negative

    def _log_step(self, new: int, stretch: float, end: float) -> None:
        """`log_step`, if samples are being taken."""
        if self._dense is not None:
            if not self._dense.room:
                self._dense.flush()
            log_step(self._dense.log, self._order, new, stretch, self.time, end)

    def _accept(self, new: int, time: float, negative: bool) -> None:
        """Make buffer ``new`` the state at ``time``, and clip or record any negative values."""
        _rotate(self._order, new)
        move_on(self._holding.ramp)
        self._state, self.time = self._at[self._order[0]], time
        self.steps += 1
        if negative and self.floor is not None:
            lift_all(self._state, self._floors)
        elif negative:
            self._inspect()
        remember(self._rarity.scales, self._limits)

    def _coast(self, count: int, until: float, behind: float, stages: int) -> tuple[int, float]:
        """Take up to ``count`` steps in compiled code; return how many, and the new ``behind``."""
        controller, log = self._controller, None
        if self._dense is not None:
            count, log = min(count, self._dense.room), self._dense.log
        steps = behind, controller.wanted, controller.longest_stable
        unit = self._unit_constants
        taken, self.time, behind, controller.wanted, controller.is_kept = _coast(
            count, (self.time, until, *steps, controller.radius, self.tolerance),
            controller.is_kept,
            coefficients(stages), self._order, unit, unit.copy(), self._powers, self._parts[0],
            self._layout.spans, self._evidence, self._holding.ramp, log, self._twin,
        )  # fmt: skip
        self._state = self._at[self._order[0]]
        self.steps += taken
        controller.steps_to_estimate -= taken
        return taken, behind


def _stretch(step: float, behind: float) -> float:
    """The factor on buffer 1, which holds ``behind`` times the slope, or is computed afresh."""
    if behind:
        return step / behind
    return 1.0


@jit()
def _rotate(order: Integers, new: int) -> None:
    """Reorder the buffers so that the new state is number 0, and its slope number 1."""
    order[0], order[new] = order[new], order[0]
    order[1], order[5 - new] = order[5 - new], order[1]


@jit()
def _coast(
    count: int,
    numbers: tuple[float, ...],
    is_kept: bool,
    table: Array,
    order: Integers,
    unit: Array,
    constants: Array,
    powers: Array,
    band: Band,
    spans: Integers,
    evidence: Evidence,
    ramp: Array,
    log: Log | None,
    twin: Twin | None,
) -> tuple[int, float, float, float, bool]:
    """Take up to ``count`` ordinary steps, with exactly the results that ``chunks`` would give.

    It stops at a step that reaches ``until``, needs another number of stages, fails the error test,
    or goes below a limit. That step is left to ``chunks``. ``unit`` holds the stencil's constants
    for a step of 1, and ``constants`` is room for those of each step. Numba compiles the code for a
    ``log`` or a ``twin`` only if one is given.

    Returns the number of steps taken, the new time, the last step, the step to try next, and
    whether that is being kept.
    """
    time, until, behind, wanted, most, radius, tolerance = numbers
    _, scales, limits, _ = evidence
    stages, taken = len(table) - 2, 0
    last, new = len(table), 2 + stages % 2
    while taken < count:
        step = even_step(smaller(wanted, most), until - time)
        if step == until - time or count_stages(step * SAFETY * radius) != stages:
            break
        for i in range(len(powers)):
            constants[0, i] = unit[0, i] * (step if powers[i] else 1.0)
        first, stretch = 1, step / behind
        if is_due(ramp):
            first, stretch = 0, 1.0
        combine(table, first, last, order, step, stretch, constants, band, spans, evidence)
        error, negative = judge(evidence, step, stages, radius, tolerance)
        rare = judge_rare(evidence, tolerance, np.bool_(False))
        error = larger(error, smaller(rare, most_rare_error(scales, step, tolerance)))
        if twin is not None:
            buffers, found = twin.order, twin.evidence
            combine(table, first, last, buffers, step, stretch, constants, band, spans, found)
            twin_error, is_below = judge_twin(twin, order, new, band)
            error, negative = larger(error, twin_error), negative or is_below
        if negative or not error <= 1:
            break
        if log is not None:
            log_step(log, order, new, stretch, time, time + step)
        if twin is not None:
            _rotate(twin.order, new)
        _rotate(order, new)
        move_on(ramp)
        remember(scales, limits)
        wanted, is_kept = next_wanted(wanted, is_kept, step, error)
        time, behind, taken = time + step, step, taken + 1
    return taken, time, behind, wanted, is_kept
