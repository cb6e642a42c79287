"""The error test of an adaptive step in the cells where a density is rare.

An error that is small beside a species' overall size can be the whole of it in such a cell. If the
density later recovers, so does the error. So there each cell's error is measured against its own
density. That would cost endless short steps where it cannot matter, and four rules prevent it:

- **A species that cannot multiply when it is rare is not tested.** See ``rarity``.
- **A cell that its neighbours feed is not tested.** Its density is theirs, and forgets its own
  errors. This is the far tail of a front, which changes ever faster the farther out one looks. It
  is also the edge of a porous-medium front, which rises faster than any reaction could make it.
- **No step need be much shorter than the fastest reaction.** A density cannot multiply any faster.
  If it changes faster all the same, a source has been switched on.
- **A step passes if rare densities only fall, and all else is at rest.** Unless the equations
  depend on time, nothing will then bring them back.
"""

from typing import Any

from ..kernel.disk_cache import jit
from ..kernel.memory import MARGIN
from ..kernel.simd import (
    WIDTH,
    at_least,
    below,
    greatest,
    larger,
    load,
    pick,
    pointer,
    smaller,
)
from ..symbolic.system import Array
from .rkc_error import (
    CAN_RETURN,
    DIFFUSION,
    DRIFT,
    LEAST,
    LEAST_SQUARABLE,
    NEGLIGIBLE,
    PATTERN,
    RARE_BELOW,
    REACTION,
    SIZE,
    SUPPLIED,
    Evidence,
)
from .stepper import UNWATCHED

#: The smallest density that is followed. It is just above the least normal float, with room for
#: the smaller numbers that an error estimate needs.
SMALLEST = 1e-290

# What `rare_cells` finds in each row, for each species.
_ERROR = 0  # the largest error of a tested cell, relative to its density
_RISE = 1  # the largest relative rise of a rare cell
_CHANGE = 2  # the largest change of any cell
FINDINGS = 3

RARE = 0.01  #: a density is rare below this fraction of its species' size
_FADED = 1e-20  # the fraction of a species' largest size below which only its cells are tested
# The other tests bound an average over the cells, and this one the worst cell. With this many times
# the tolerance, they are about as strict on an ordinary pattern.
_ALLOWANCE = 10.0
_MARGIN = 4.0  # the rates come from a sample, some steps ago, and are taken to be this much larger
_ERROR_CONSTANT = 0.2  # a step h of growth at the rate r has the estimated error 0.2 (r h)³
# The relative change in a step that counts as rest. At this pace, a falling density reaches
# `SMALLEST` before anything else has changed by 1%.
_AT_REST = 1e-6
_ROUND_OFF = 1e-13  # the relative change that round-off can make in a step of many stages


@jit(inline="always")
def _size(values: Any) -> Any:
    return at_least(values, -1.0 * values)


@jit(inline="always")
def _beside(row: Any, index: int, own: Any) -> Any:
    """A neighbour's density, or the cell's ``own`` if the neighbour is empty or outside."""
    values = load(row, index)
    return pick(values, values, own)


@jit(inner=True)
def rare_cells(
    rows: Any, stride: int, cells: int, step: float, evidence: Evidence, row: int
) -> None:
    """Store what `judge_rare` needs to know about one row of an attempted step.

    ``rows`` has seven addresses. The first six are of rows: the old state, the new state, the new
    state above and below, the step times the new slope, and the error estimate. The last is of
    floats that are 1 in a cell and 0 in the padding. Cells outside the habitat are NaN, which
    fails every comparison.
    """
    _, scales, limits, findings = evidence
    is_cell = pointer(rows[6])
    for i in range(len(scales)):
        at = 8 * stride * i
        olds, news = pointer(rows[0] + at), pointer(rows[1] + at)
        ups, downs = pointer(rows[2] + at), pointer(rows[3] + at)
        slopes, errors = pointer(rows[4] + at), pointer(rows[5] + at)
        level, least = scales[i, RARE_BELOW], larger(limits[i], 0.0)
        diffusion = _MARGIN * step * scales[i, DIFFUSION]
        drift = _MARGIN * step * scales[i, DRIFT] / 2
        supplied = step * scales[i, SUPPLIED]
        zero = at_least(0.0, 0.0)
        worst, rise, change = zero, zero, zero
        for j in range(MARGIN, MARGIN + cells, WIDTH):
            old, new = load(olds, j), load(news, j)
            # `at_least` keeps its first argument where the second is NaN.
            change = at_least(change, pick(load(is_cell, j), _size(new - old), 0.0))
            if not (level and below(old, level)):
                continue
            # An empty cell has no relative error, and nor has one that a floor holds.
            is_rare = pick(level - old, pick(old - least, load(is_cell, j), 0.0), 0.0)
            per_density = pick(is_rare, 1.0 / (at_least(old, new) + SMALLEST), 0.0)
            rise = at_least(rise, (new - old) * per_density)

            left, right = _beside(news, j - 1, new), _beside(news, j + 1, new)
            up, down = _beside(ups, j, new), _beside(downs, j, new)
            laplacian = (left + right) + (up + down) - 4.0 * new
            steepness = _size(right - left) + _size(down - up)
            fed = diffusion * at_least(laplacian, 0.0) + drift * steepness
            error = _size(load(errors, j)) * per_density
            error = pick(load(slopes, j) - supplied * new, 0.0, error)
            worst = at_least(worst, pick(fed - _size(load(slopes, j)), 0.0, error))
        findings[row, i, _ERROR] = greatest(worst)
        findings[row, i, _RISE] = greatest(rise)
        findings[row, i, _CHANGE] = greatest(change)


@jit(inline="always")
def any_rare(scales: Array) -> bool:
    """Whether any density was rare in some cell after the last step."""
    found = False
    for i in range(len(scales)):
        found |= scales[i, RARE_BELOW] > 0
    return found


@jit()
def judge_rare(evidence: Evidence, tolerance: float, is_timed: bool) -> float:
    """The largest ratio of a rare cell's error to what ``tolerance`` allows.

    It must follow `judge`, which measures the species' sizes. The ratio is lowered if all is at
    rest. The rule about the fastest reaction is left to `most_rare_error`.
    """
    _, scales, _, findings = evidence
    if not any_rare(scales):
        return 0.0
    error = motion = 0.0
    for i in range(len(scales)):
        at_rest = _AT_REST * (scales[i, PATTERN] + scales[i, NEGLIGIBLE])
        at_rest += _ROUND_OFF * scales[i, SIZE] + SMALLEST
        for row in range(len(findings)):
            error = larger(error, findings[row, i, _ERROR])
            motion = larger(motion, findings[row, i, _RISE] / _AT_REST)
            motion = larger(motion, findings[row, i, _CHANGE] / at_rest)
    ratio = error / (_ALLOWANCE * tolerance)
    return ratio if is_timed else smaller(ratio, motion)


@jit()
def most_rare_error(scales: Array, step: float, tolerance: float) -> float:
    """The largest value of `judge_rare` that the reactions can account for."""
    return _ERROR_CONSTANT * (_MARGIN * scales[0, REACTION] * step) ** 3 / (_ALLOWANCE * tolerance)


@jit()
def remember(scales: Array, limits: Array) -> None:
    """Set the levels for the next step from the sizes after a step that was kept."""
    for i in range(len(scales)):
        scales[i, NEGLIGIBLE] = larger(scales[i, NEGLIGIBLE], _FADED * scales[i, SIZE])
        # Cells are tested from well above the level at which the other tests lose their grip.
        level = larger(RARE * scales[i, SIZE], (scales[i, NEGLIGIBLE] + LEAST_SQUARABLE) / RARE)
        is_density = limits[i] != UNWATCHED
        if is_density and scales[i, CAN_RETURN] and scales[i, LEAST] < level:
            scales[i, RARE_BELOW] = level
        else:
            scales[i, RARE_BELOW] = 0.0
