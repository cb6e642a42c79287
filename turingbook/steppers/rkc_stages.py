"""The stages of one Runge-Kutta-Chebyshev step.

The coefficients and the error estimate are those of Sommeijer, Shampine and Verwer, "RKC: an
explicit solver for parabolic PDEs", J. Comput. Appl. Math. 88 (1998).

On a large grid each row is carried through several stages while it is in the cache. A band of rows
cannot finish those near its ends without its neighbour, so it leaves one more at each stage. The
wedge between two bands is filled in afterwards, and threads meet only then.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..kernel.codegen import call
from ..kernel.disk_cache import jit
from ..kernel.simd import WIDTH, integers, load, pointer, store
from ..symbolic.system import Array
from .rkc_error import moments

MOST_STAGES = 250  # round-off grows with the square of this


class Band(NamedTuple):
    """What one thread works with. Addresses pass from Python far quicker than arrays do."""

    kernel: int
    low: int  #: its first row
    high: int  #: the row after its last
    low_tilt: int  #: how far ``low`` moves at each stage of a pass
    high_tilt: int
    depth: int  #: stages in a pass
    rows: int
    periodic: int
    species: int
    cells: int
    stride: int
    first: int
    last: int
    limits: int
    plan: int
    plan_bytes: int  #: of each row
    scratch: int  #: a spare row
    task: int  #: room for one of the kernel's tasks


@lru_cache(maxsize=MOST_STAGES + 20)
def coefficients(count: int) -> Array:
    """The rows ``(source, older, target, mu, nu, mu~, gamma~, c)`` for `_blend`.

    Buffer 0 holds the start, 1 the step times its slope, and 2 and 3 the stages in turn. The
    first row makes the slope, and the last the error estimate. The source stands for the time
    a fraction ``c`` through the step.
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


@jit()
def combine(
    table: Array,
    begin: int,
    end: int,
    buffers: Any,
    stretch: float,
    constants: Array,
    band: Band,
    spans: Any,
    sums: Array,
) -> None:
    """Do the stages from ``begin`` to ``end`` in ``band``, on the ``buffers`` at four addresses.

    Buffer 1 counts ``stretch`` times. The last stage leaves the `moments` of the error in ``sums``.
    """
    size, known = band.species * band.stride, np.int64(constants.ctypes.data)
    for first in range(begin, end, band.depth):
        depth = min(band.depth, end - first)
        for lead in range(band.low, band.high + 2 * depth - 2):
            for k in range(depth):
                stage, row = first + k, lead - k
                if not band.low + k * band.low_tilt <= row < band.high + k * band.high_tilt:
                    continue
                row, source = row % band.rows, buffers[int(table[stage, 0])]
                if stage != 1:
                    now = known + constants.strides[0] * min(stage, len(constants) - 1)
                    _euler_step(band, source, row, now)
                _blend(table, stage, buffers, 8 * size * row, stretch, pointer(band.scratch), size)
                if stage == len(table) - 1:
                    moments(source + 8 * size * row, band.scratch, row, band.stride, spans, sums)


@jit(inline="always")
def _euler_step(band: Band, source: int, row: int, constants: int) -> None:
    """Step one row of the state at ``source`` into the spare row."""
    task, row_bytes, last = integers(band.task), 8 * band.species * band.stride, band.rows - 1
    above = row - 1 if row > 0 else last * band.periodic
    beneath = row + 1 if row < last else last * (1 - band.periodic)
    task[0], task[1] = source + row_bytes * above, source + row_bytes * row
    task[2], task[3] = source + row_bytes * beneath, band.scratch
    task[4] = band.plan + band.plan_bytes * row
    known, least = pointer(constants), pointer(band.limits)
    call(band.kernel, (task, 1, known, least, band.cells, band.stride, band.first, band.last))


@jit(inline="always")
def _blend(
    table: Array, stage: int, buffers: Any, at: int, stretch: float, stepped: Any, size: int
) -> None:
    """``target = start + mu*(source - start) + nu*(older - start) + mu~*hF + gamma~*hF0``.

    ``hF`` is ``stepped - source``. The first and last stages store ``hF`` itself, since a step
    starts from it. The last puts the error in ``stepped``.
    """
    start, slopes = pointer(buffers[0] + at), pointer(buffers[1] + at)
    source = pointer(buffers[int(table[stage, 0])] + at)
    older = pointer(buffers[int(table[stage, 1])] + at)
    target = pointer(buffers[int(table[stage, 2])] + at)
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
