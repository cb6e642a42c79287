"""The error test of an adaptive step for each species as a whole: its mean, and its pattern."""

import math

import numpy as np

from ..grids.grid import Integers
from ..kernel.disk_cache import jit
from ..kernel.simd import WIDTH, at_least, greatest, larger, load, pointer, smaller, total
from ..symbolic.system import Array

_SMALLEST_PATTERN = 1e-9  # relative to the mean; anything fainter counts as uniform
# A species that was absent has no size against which to measure its first errors. They are
# forgiven up to this fraction of what it reaches in the first step that is tried.
_NEWBORN = 1e-12
_GRAIN = 4e-16  # the relative round-off in a value, after one stage
_UNRESOLVED = 1e-14  # a relative error below this is never worth a shorter step
_CANCELLING = 1 + 1e-12  # a square's mean can pass the mean's square by this factor, in round-off
_NOISE_PEAK = 10.0  # the worst round-off in any cell, over the typical one
LEAST_SQUARABLE = 1e-150  #: the squares of smaller numbers underflow

# The columns of the table of scales, which has a row for each species.
SIZE = 0  #: ``|mean| + standard deviation``, in the last attempt
PATTERN = 1  #: the standard deviation, likewise
LEAST = 2  #: the least value, likewise
NEGLIGIBLE = 3  #: a size below which the species' errors are measured against this instead
RARE_BELOW = 4  #: the density below which a cell is tested by itself, or 0 if none is
ROUND_OFF = 5  #: how much the round-off in the other species can change its rate
CAN_RETURN = 6  #: 1 if it is a density that may recover from rarity, and else 0
DIFFUSION = 7  #: a diffusivity at which neighbours feed its rare cells, over the spacing squared
DRIFT = 8  #: a speed at which they do, over the spacing
REACTION = 9  #: the spectral radius of the reactions, which is the same in every row
SUPPLIED = 10  #: a relative rate of rise above which a cell must be supplied from elsewhere
IN_ONE_CELL = 11  #: the error allowed in one cell, over the tolerance times the range, or 0
COLUMNS = 12

# What `moments` stores for each row and species. Here ``e`` is a cell's error, and ``r`` is its
# value minus an offset. Subtracting that keeps a faint pattern from being lost in round-off.
_R, _RR, _E, _EE, _RE = range(5)  # the sums of r, r², e, e² and r e
_LEAST, _MOST = 5, 6  # the least value and the greatest
_WORST = 7  # the largest e²
_OFFSET = 8  # the value in the row's first cell of habitat
_CELLS = 9  # the number of cells in the habitat
MOMENTS = 10

#: What a step is judged by: the rows' `moments`, the table of scales, the species' lower limits,
#: and the findings of ``rkc_rare``.
Evidence = tuple[Array, Array, Array, Array]


def pattern_sizes(scales: Array) -> Array:
    """Each species' standard deviation, but no less than that of the faintest pattern."""
    sizes = scales[:, SIZE] + scales[:, NEGLIGIBLE] + LEAST_SQUARABLE
    return scales[:, PATTERN] + _SMALLEST_PATTERN * sizes


@jit(inner=True)
def moments(new: int, error: int, row: int, stride: int, spans: Integers, sums: Array) -> None:
    """Store in ``sums[row]`` the statistics of one row that `judge` needs.

    ``new`` and ``error`` are the addresses of the row's new values and of their error estimates.
    """
    if not spans[row, 0]:  # the row has no habitat
        return
    count = sums.shape[1]
    for i in range(count):
        values, errors = pointer(new + 8 * stride * i), pointer(error + 8 * stride * i)
        offset, cells = values[spans[row, 0]], 0
        # Whole SIMD groups are gathered lane by lane, and the cells that are left over one by one.
        lanes_r = lanes_rr = lanes_e = lanes_ee = lanes_re = lanes_worst = at_least(0.0, 0.0)
        lanes_most = lanes_depth = at_least(-np.inf, -np.inf)  # a depth is minus a value
        r = rr = e = ee = re = worst = 0.0
        least, most = np.inf, -np.inf
        for k in range(0, spans.shape[1], 2):
            j, end = spans[row, k], spans[row, k + 1]
            cells += end - j
            while j + WIDTH <= end:
                group, slips = load(values, j), load(errors, j)
                ripples = group - offset
                lanes_r = lanes_r + ripples
                lanes_rr = lanes_rr + ripples * ripples
                lanes_e = lanes_e + slips
                lanes_ee = lanes_ee + slips * slips
                lanes_re = lanes_re + ripples * slips
                lanes_depth = at_least(lanes_depth, -1.0 * group)
                lanes_most = at_least(lanes_most, group)
                lanes_worst = at_least(lanes_worst, slips * slips)
                j += WIDTH
            while j < end:
                value, slip = values[j], errors[j]
                ripple = value - offset
                r += ripple
                rr += ripple * ripple
                e += slip
                ee += slip * slip
                re += ripple * slip
                least = smaller(least, value)
                most = larger(most, value)
                worst = larger(worst, slip * slip)
                j += 1
        out = pointer(np.int64(sums.ctypes.data) + sums.strides[1] * (row * count + i))
        out[_R] = r + total(lanes_r)
        out[_RR] = rr + total(lanes_rr)
        out[_E] = e + total(lanes_e)
        out[_EE] = ee + total(lanes_ee)
        out[_RE] = re + total(lanes_re)
        out[_LEAST] = smaller(least, -greatest(lanes_depth))
        out[_MOST] = larger(most, greatest(lanes_most))
        out[_WORST] = larger(worst, greatest(lanes_worst))
        out[_OFFSET] = offset
        out[_CELLS] = cells


@jit()
def judge(
    evidence: Evidence, step: float, stages: int, radius: float, tolerance: float
) -> tuple[float, bool]:
    """Combine the rows' `moments` into the error ratio of a step.

    Returns the largest ratio of an error to what ``tolerance`` allows, and whether any value is
    below its species' limit. A ratio of at most 1 passes the test. It is infinite if the step gave
    a value that is not finite.

    Each species has two errors. The error in its mean is compared with its size, which is
    ``|mean| + standard deviation``. The error in its pattern is compared with the standard
    deviation alone. Both are averages, which a long habitat dilutes. So the error in the worst cell
    may be compared with the species' range too. The sizes are left in the table of scales.
    """
    sums, scales, limits, _ = evidence
    worst, negative = 0.0, False
    for i in range(len(scales)):
        # `shift` is the mean's distance from the offset, and `drift` is the error in that mean.
        offset, least, most, largest, shift, squares, drift, errors, products = _pooled(sums, i)
        scales[i, LEAST] = least
        negative |= least < limits[i]
        if not math.isfinite(shift + squares + drift + errors + products):
            return math.inf, negative
        pattern = scales[i, PATTERN] = math.sqrt(larger(squares - shift**2, 0.0))
        scales[i, SIZE] = abs(offset + shift) + pattern
        if not scales[i, NEGLIGIBLE]:
            scales[i, NEGLIGIBLE] = _NEWBORN * (scales[i, SIZE] + abs(drift))
        size = scales[i, SIZE] + scales[i, NEGLIGIBLE] + LEAST_SQUARABLE
        # `grain` is the round-off in a value. The error estimate magnifies it by the stiffness,
        # which gives `noise`. The error in the pattern, `ripple`, is the larger of two measures:
        # - the standard deviation of the error, less `noise`;
        # - the component of the error along the pattern. Round-off is not shaped like the pattern,
        #   so far less of this one is forgiven.
        grain = _GRAIN * math.sqrt(stages) * size
        noise = grain * (step * radius)
        ripple = larger(
            math.sqrt(larger(errors - drift**2 * _CANCELLING, 0.0)) - noise,
            (abs(products - shift * drift) - noise * grain) / (pattern + grain),
        )
        if not math.isfinite(size + ripple):
            return math.inf, negative
        in_mean = tolerance * size
        in_pattern = tolerance * (pattern + _SMALLEST_PATTERN * size) + _UNRESOLVED * size
        # A species may be made of little but the round-off in others, as v is if v' = u - 1 and u
        # is 1. No step could then follow it.
        inherited = step * scales[i, ROUND_OFF]
        if inherited > _SMALLEST_PATTERN * size:
            in_mean += inherited
            in_pattern += inherited
        worst = larger(worst, abs(drift) / in_mean)
        worst = larger(worst, ripple / in_pattern)
        if scales[i, IN_ONE_CELL]:
            span, peak = most - least, largest - abs(drift) - _NOISE_PEAK * noise
            worst = larger(worst, peak / (scales[i, IN_ONE_CELL] * tolerance * span + in_pattern))
    return worst, negative


@jit(inner=True)
def _pooled(sums: Array, i: int) -> tuple[float, ...]:
    """The `moments` of species ``i`` in all the rows together.

    Returns the offset, the least and the greatest value, and the largest error. Then come the means
    of ``r``, ``r²``, ``e``, ``e²`` and ``r e``.
    """
    offset = cells = square = shift = squares = drift = errors = products = 0.0
    least, most = math.inf, -math.inf
    for row in range(len(sums)):
        own = pointer(np.int64(sums.ctypes.data) + sums.strides[1] * (row * sums.shape[1] + i))
        count = own[_CELLS]
        if not count:
            continue
        if not cells:
            offset = own[_OFFSET]
        cells += count
        least = smaller(least, own[_LEAST])
        most = larger(most, own[_MOST])
        square = larger(square, own[_WORST])
        # Each row has its own offset. Shift its sums to that of the first row.
        gap = own[_OFFSET] - offset
        shift += own[_R] + gap * count
        squares += own[_RR] + gap * (2 * own[_R] + gap * count)
        drift += own[_E]
        errors += own[_EE]
        products += own[_RE] + gap * own[_E]
    means = shift / cells, squares / cells, drift / cells, errors / cells, products / cells
    return (offset, least, most, math.sqrt(square)) + means  # noqa: RUF005
