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

from ..symbolic.system import Array
from .compiled import jit
from .kernel import call
from .lanes import WIDTH, integers, load, pointer, store
from .step_error import moments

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
    """The rows ``(source, older, target, keep, mu, nu, mu~, gamma~, c)`` for `combine`.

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
    rows: list[tuple[float, ...]] = [(0, 0, 1, 0, 0, 0, 1, 0), (0, 0, 3, 1, 0, 0, 0, b[1] * w1)]
    fractions = [0, 0, b[1] * w1, *(w1 * curvature[j] / slope[j] for j in range(2, count)), 1]
    for j in range(2, count + 1):
        mu, nu, rate = 2 * w0 * b[j] / b[j - 1], -b[j] / b[j - 2], 2 * w1 * b[j] / b[j - 1]
        source, target = 3 - j % 2, 2 + j % 2
        gamma = -(1 - b[j - 1] * value[j - 1]) * rate
        rows.append((source, target if j > 2 else 0, target, 1, mu, nu, rate, gamma))
    rows.append((2 + count % 2, 0, 3 - count % 2, 0, -0.8, 0, 0.4, 0.4))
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
    """``target = keep*start + mu*(source - start) + nu*(older - start) + mu~*hF + gamma~*hF0``.

    That is done for the rows of ``table`` from ``begin`` to ``end``, on the ``buffers`` at four
    addresses. ``hF`` is what one Euler step adds to ``source``, and ``hF0`` is ``stretch`` times
    buffer 1. Of the error, only the `moments` are kept. Its target gets ``hF`` instead, which is
    the slope that the next step starts from.
    """
    size, task, stepped = band.species * band.stride, integers(band.task), pointer(band.scratch)
    known, least = np.int64(constants.ctypes.data), pointer(band.limits)
    for first in range(begin, end, band.depth):
        depth = min(band.depth, end - first)
        for lead in range(band.low, band.high + 2 * depth - 2):
            for k in range(depth):
                if not band.low + k * band.low_tilt <= lead - k < band.high + k * band.high_tilt:
                    continue
                stage, row = first + k, lead - k
                above, beneath = max(row - 1, 0), min(row + 1, band.rows - 1)
                if band.periodic:
                    above, beneath = (row - 1) % band.rows, (row + 1) % band.rows
                    row %= band.rows
                at, base = 8 * size * row, buffers[int(table[stage, 0])]
                if stage != 1:
                    task[0], task[1] = base + 8 * size * above, base + at
                    task[2], task[3] = base + 8 * size * beneath, band.scratch
                    task[4] = band.plan + band.plan_bytes * row
                    c = pointer(known + constants.strides[0] * min(stage, len(constants) - 1))
                    call(
                        band.kernel,
                        (task, 1, c, least, band.cells, band.stride, band.first, band.last),
                    )
                source, start = pointer(base + at), pointer(buffers[0] + at)
                slopes, older = (
                    pointer(buffers[1] + at),
                    pointer(buffers[int(table[stage, 1])] + at),
                )
                target = pointer(buffers[int(table[stage, 2])] + at)
                mu, nu = table[stage, 4], table[stage, 5]
                rate, gamma = table[stage, 6], table[stage, 7] * stretch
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
                    moments(base + at, band.scratch, row, band.stride, spans, sums)
