"""How large the error of an adaptive step is, beside what it changes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..kernel.disk_cache import jit
from ..kernel.simd import WIDTH, at_least, greatest, load, pointer, total
from ..symbolic.system import Array

_SMALLEST_PATTERN = 1e-9  # relative to the mean; anything fainter counts as uniform


@jit()
def moments(new: int, error: int, row: int, stride: int, spans: Any, sums: Array) -> None:
    """For each species in one row: five moments, the least value, the offset and the cells.

    ``new`` and ``error`` are the row's addresses. The offset is its first cell; taking that from
    all keeps a faint pattern clear of round-off.
    """
    count = sums.shape[1]
    for i in range(count if spans[row, 0] else 0):
        values, errors = pointer(new + 8 * stride * i), pointer(error + 8 * stride * i)
        offset, cells = values[spans[row, 0]], 0
        out = pointer(np.int64(sums.ctypes.data) + sums.strides[1] * (row * count + i))
        for m in range(5):
            out[m] = 0.0
        a = b = c = d = e = at_least(0.0, 0.0)
        least, depth = np.inf, at_least(-np.inf, -np.inf)
        for k in range(0, spans.shape[1], 2):
            j, end = spans[row, k], spans[row, k + 1]
            cells += end - j
            while j + WIDTH <= end:
                ripples, slips = load(values, j) - offset, load(errors, j)
                a, b, c, d = a + ripples, b + ripples * ripples, c + slips, d + slips * slips
                e, depth = e + ripples * slips, at_least(depth, -1.0 * load(values, j))
                j += WIDTH
            for cell in range(j, end):
                ripple, slip = values[cell] - offset, errors[cell]
                for m, term in enumerate(
                    (ripple, ripple * ripple, slip, slip * slip, ripple * slip)
                ):
                    out[m] += term
                least = min(least, values[cell])
        for m, term in enumerate((total(a), total(b), total(c), total(d), total(e))):
            out[m] += term
        out[5], out[6], out[7] = min(least, -greatest(depth)), offset, cells


@jit()
def judge(
    sums: Array,
    first_sizes: Array,
    limits: Array,
    stages: int,
    stiffness: float,
    tolerance: float,
) -> tuple[float, bool]:
    """From the rows' `moments`: the worst species' error over what is allowed, and whether any
    is below its limit."""
    top = 0
    while not sums[top, 0, 7]:
        top += 1
    offsets, negative = sums[top, :, 6], False
    means, sizes, patterns = np.zeros((len(offsets), 5)), offsets.copy(), offsets.copy()
    largest = worst = 0.0
    for i in range(len(offsets)):
        cells = 0.0
        for row in range(top, len(sums)):
            count = sums[row, i, 7]
            if count:
                gap, cells = sums[row, i, 6] - offsets[i], cells + count
                negative |= sums[row, i, 5] < limits[i]
                means[i, 0] += sums[row, i, 0] + gap * count
                means[i, 1] += sums[row, i, 1] + gap * (2 * sums[row, i, 0] + gap * count)
                means[i, 2] += sums[row, i, 2]
                means[i, 3] += sums[row, i, 3]
                means[i, 4] += sums[row, i, 4] + gap * sums[row, i, 2]
        for k in range(5):
            means[i, k] /= cells
            if not math.isfinite(means[i, k]):
                return math.inf, negative
        patterns[i] = math.sqrt(max(means[i, 1] - means[i, 0] ** 2, 0.0))
        sizes[i] = abs(offsets[i] + means[i, 0]) + patterns[i]
        largest = max(largest, sizes[i])
    for i in range(len(offsets)):
        shift, drift, errors, products = means[i, 0], means[i, 2], means[i, 3], means[i, 4]
        # A species that is all but absent is measured against its past, or else the others.
        size = sizes[i] + (1e-20 * first_sizes[i] if first_sizes[i] else 1e-12 * largest) + 1e-150
        # The estimate magnifies round-off by the stiffness. That much of it is forgiven,
        # except for the part shaped like the pattern, which round-off is not.
        grain = 4e-16 * math.sqrt(stages) * size
        noise = grain * stiffness
        ripple = max(
            math.sqrt(max(errors - drift**2 * (1 + 1e-12), 0.0)) - noise,
            (abs(products - shift * drift) - noise * grain) / (patterns[i] + grain),
        )
        allowed = tolerance * (patterns[i] + _SMALLEST_PATTERN * size) + 1e-14 * size
        if not math.isfinite(size + ripple):
            return math.inf, negative
        worst = max(worst, abs(drift) / (tolerance * size), ripple / allowed)
    return worst, negative
