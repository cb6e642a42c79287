"""The stages of one Runge-Kutta-Chebyshev step.

The coefficients and the error estimate are those of Sommeijer, Shampine and Verwer, "RKC: an
explicit solver for parabolic PDEs", J. Comput. Appl. Math. 88 (1998).

On a large grid, one pass over memory takes each row through several stages while it is in the cache
(temporal blocking). Each thread has a band of rows. The rows at the ends of a band depend on the
neighbouring band, so each stage of a pass leaves out more rows at each such end. That leaves a
wedge of unfinished rows between two bands. The threads synchronise at the end of the pass, and the
wedges are then filled in.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..grids.grid import Integers
from ..kernel.codegen import FLOW_ROWS, FLOWS, NEWER, OLDER, RENEWS, ROWS, WEIGHT, call
from ..kernel.disk_cache import jit
from ..kernel.simd import WIDTH, integers, load, pointer, smaller, store, whole
from ..symbolic.system import Array
from .correction import HAS_OLDER, NEWER_BUFFER, REACHED, RISE
from .rkc_error import Evidence, moments
from .rkc_rare import any_rare, rare_cells

MOST_STAGES = 250  # round-off grows with the square of this


class Band(NamedTuple):
    """A band or wedge of rows, with all that `combine` needs in order to step it.

    Arrays are given by their addresses, because Python passes an integer to compiled code far more
    quickly than an array.
    """

    kernel: int  #: the kernel's address
    low: int  #: its first row
    high: int  #: the row after its last
    low_tilt: int  #: how many rows ``low`` moves at each stage of a pass: 0, or ± `reach`
    high_tilt: int  #: the same for ``high``
    depth: int  #: stages in a pass
    reach: int  #: how many rows beyond its own the stencil reads: 1, or 3 if it is wide
    row_at: int  #: the address of the row that stands at each index, also at three beyond a side
    rows: int  #: this and the next five are those of `Layout`
    species: int
    cells: int
    stride: int
    first: int
    last: int
    limits: int  #: the address of the kernel's argument of that name
    plan: int  #: the address of `RowPlan.plan`
    plan_bytes: int  #: the size of one row of the plan
    scratch: int  #: the address of two spare rows: for an Euler step, and for its correction
    flows: int  #: the address of `FLOW_ROWS` spare rows for each stage of a pass
    held: int  #: the address of `Holding.buffers`
    ramp: int  #: the address of `Holding.ramp`
    task: int  #: the address of room for one of the kernel's tasks
    is_cell: int  #: the address of one species' row, with 1 in each cell and 0 in the padding


@lru_cache(maxsize=MOST_STAGES + 20)
def coefficients(count: int) -> Array:
    """The table that `_blend` follows in a step of ``count`` stages.

    Row 0 computes the slope at the start, rows 1 to ``count`` the stages, and the last row the
    error estimate. Each row is ``(source, older, target, mu, nu, mu~, gamma~, c)``.

    The first three entries are numbers of buffers. Buffer 0 holds the state at the start, buffer 1
    the step times the slope there, and buffers 2 and 3 the stages in turn. The next four are the
    paper's coefficients. The source is the state at a fraction ``c`` of the way through the step.
    """
    w0 = 1 + 2 / (13 * count**2)
    value, slope, curvature = [1.0, w0], [0.0, 1.0], [0.0, 0.0]  # Chebyshev polynomials at w0
    for _ in range(count - 1):
        curvature.append(2 * w0 * curvature[-1] - curvature[-2] + 4 * slope[-1])
        slope.append(2 * w0 * slope[-1] - slope[-2] + 2 * value[-1])
        value.append(2 * w0 * value[-1] - value[-2])
    w1 = slope[-1] / curvature[-1]
    b = [curvature[max(j, 2)] / slope[max(j, 2)] ** 2 for j in range(count + 1)]
    rows: list[tuple[float, ...]] = [(0, 0, 1, 0, 0, 1, 0), (0, 0, 3, 0, 0, 0, b[1] * w1)]
    fractions = [0, 0, b[1] * w1, *(w1 * curvature[j] / slope[j] for j in range(2, count)), 1]
    for j in range(2, count + 1):
        mu, nu, rate = 2 * w0 * b[j] / b[j - 1], -b[j] / b[j - 2], 2 * w1 * b[j] / b[j - 1]
        source, target = 3 - j % 2, 2 + j % 2
        gamma = -(1 - b[j - 1] * value[j - 1]) * rate
        rows.append((source, target if j > 2 else 0, target, mu, nu, rate, gamma))
    rows.append((2 + count % 2, 0, 3 - count % 2, -0.8, 0, 0.4, 0.4))
    return np.column_stack([rows, fractions])


#: Heun's method, as a table like ``coefficients(2)``, with the same order and stability. It is a
#: mean of Euler steps, so it keeps a density positive whenever those do. RKC's two stages do not.
HEUN = np.array(
    [
        (0, 0, 1, 0, 0, 1, 0, 0),
        (0, 0, 3, 0, 0, 0, 1, 0),
        (3, 0, 2, 0.5, 0, 0.5, 0, 1),
        coefficients(2)[-1],
    ]
)


@jit()
def combine(
    table: Array,
    begin: int,
    end: int,
    buffers: Integers,
    step: float,
    stretch: float,
    constants: Array,
    band: Band,
    spans: Integers,
    evidence: Evidence,
) -> None:
    """Apply rows ``begin`` to ``end - 1`` of the `coefficients` ``table`` to the rows of ``band``.

    ``buffers`` holds the addresses of the four buffers. Buffer 1 is multiplied by ``stretch`` when
    it is read, so that the slope from a step of another length can be reused. ``constants`` has a
    row for each row of the table, or one for all. The table's last row leaves in ``evidence``
    what the error tests need to know about the new state and its error.
    """
    sums, is_any_rare = evidence[0], any_rare(evidence[1])
    size, known = band.species * band.stride, np.int64(constants.ctypes.data)
    for first in range(begin, end, band.depth):
        depth = smaller(band.depth, end - first)
        # `lead` is the row that is at the pass's first stage. Each later stage trails the last.
        for lead in range(band.low, band.high + 2 * band.reach * (depth - 1)):
            for k in range(depth):
                stage, row = first + k, lead - k * band.reach
                top = band.low + k * band.low_tilt
                if not top <= row < band.high + k * band.high_tilt:
                    continue
                is_top = row == top
                if not 0 <= row < band.rows:  # a wedge may lie across a periodic side
                    row %= band.rows
                source = buffers[whole(table[stage, 0])]
                if stage != 1:  # stage 1 needs only the slope in buffer 1
                    now = known + constants.strides[0] * smaller(stage, len(constants) - 1)
                    flows = band.flows + 8 * size * FLOW_ROWS * k
                    renews = band.reach > 1 and _choose_correction(band, table, stage, row)
                    _euler_step(band, source, row, now, flows, renews and is_top)
                _blend(table, stage, buffers, 8 * size * row, stretch, pointer(band.scratch), size)
                if stage == len(table) - 1:
                    moments(source + 8 * size * row, band.scratch, row, band.stride, spans, sums)
                    if is_any_rare:
                        slopes = buffers[whole(table[stage, 2])]
                        _test_rare_cells(band, buffers[0], source, slopes, row, step, evidence)


@jit(inline="always")
def _test_rare_cells(
    band: Band, old: int, new: int, slopes: int, row: int, step: float, evidence: Evidence
) -> None:
    """Call `rare_cells` for one row of the buffers at ``old``, ``new`` and ``slopes``."""
    row_bytes = 8 * band.species * band.stride
    row_at = integers(band.row_at)
    at, up, down = row_bytes * row, row_bytes * row_at[row - 1], row_bytes * row_at[row + 1]
    rows = old + at, new + at, new + up, new + down, slopes + at, band.scratch, band.is_cell
    rare_cells(rows, band.stride, band.cells, step, evidence, row)


@jit(inner=True)
def _choose_correction(band: Band, table: Array, stage: int, row: int) -> bool:
    """Tell a wide kernel which correction a row gets, and return whether it must compute that."""
    task, ramp = integers(band.task), pointer(band.ramp)
    row_bytes, newer = 8 * band.species * band.stride, whole(ramp[NEWER_BUFFER])
    task[NEWER] = band.held + row_bytes * (band.rows * newer + row)
    if ramp[RISE]:
        renews = stage == 0 and ramp[REACHED] == 0
    else:
        renews = True
        if stage < len(table) - 1:  # only the last is kept
            task[NEWER] = band.scratch + row_bytes
    task[OLDER] = task[NEWER]
    if ramp[HAS_OLDER]:
        task[OLDER] = band.held + row_bytes * (band.rows * (1 - newer) + row)
    rise = smaller(ramp[RISE], 1 - ramp[REACHED])
    pointer(band.task)[WEIGHT] = ramp[REACHED] + rise * table[stage, 7]
    task[RENEWS] = renews
    return renews


@jit(inner=True)
def _euler_step(
    band: Band, source: int, row: int, constants: int, flows: int, is_primed: bool
) -> None:
    """Take an Euler step of one row of the buffer at ``source``, into the band's spare row.

    A wide kernel reuses the flows that the row above left. So a row that ``is_primed`` is preceded
    by that row, whose results are then overwritten.
    """
    task, row_bytes = integers(band.task), 8 * band.species * band.stride
    known, least = pointer(constants), pointer(band.limits)
    row_at = integers(band.row_at)
    first = row
    if is_primed and band.rows > 1:
        first = row - 1
    for each in range(first, row + 1):
        for k in range(6):
            task[ROWS + k] = source + row_bytes * row_at[each + k - 2]
        task[0], task[1], task[2] = task[ROWS + 1], task[ROWS + 2], task[ROWS + 3]
        task[3], task[FLOWS] = band.scratch, flows
        task[4] = band.plan + band.plan_bytes * row_at[each]
        call(band.kernel, (task, 1, known, least, band.cells, band.stride, band.first, band.last))


@jit(inline="always")
def _blend(
    table: Array, stage: int, buffers: Integers, at: int, stretch: float, stepped: Any, size: int
) -> None:
    """``target = start + mu*(source - start) + nu*(older - start) + mu~*hF + gamma~*hF0``.

    This is one stage for one row, which lies ``at`` bytes into each buffer. ``stepped`` is an Euler
    step from ``source``, so ``hF = stepped - source`` is the step times the slope. ``hF0`` is the
    same at the start of the step, from buffer 1.

    The table's first and last rows store ``hF`` itself in ``target``: the first for this step to
    use, and the last for the next. The last also overwrites ``stepped`` with the error estimate.
    """
    start, slopes = pointer(buffers[0] + at), pointer(buffers[1] + at)
    source = pointer(buffers[whole(table[stage, 0])] + at)
    older = pointer(buffers[whole(table[stage, 1])] + at)
    target = pointer(buffers[whole(table[stage, 2])] + at)
    mu, nu = table[stage, 3], table[stage, 4]
    rate, gamma = table[stage, 5], table[stage, 6] * stretch
    if stage == 0:
        for j in range(0, size, WIDTH):
            store(target, j, load(stepped, j) - load(source, j))
    elif stage == 1:
        for j in range(0, size, WIDTH):
            store(target, j, load(start, j) + gamma * load(slopes, j))
    elif stage < len(table) - 1:
        for j in range(0, size, WIDTH):
            y0, y = load(start, j), load(source, j)
            past = mu * (y - y0) + nu * (load(older, j) - y0) + gamma * load(slopes, j)
            store(target, j, y0 + (past + rate * (load(stepped, j) - y)))
    else:
        for j in range(0, size, WIDTH):
            y = load(source, j)
            slope = load(stepped, j) - y
            past = mu * (y - load(start, j)) + gamma * load(slopes, j)
            store(target, j, slope)
            store(stepped, j, past + rate * slope)
