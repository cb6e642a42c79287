"""A second state that takes exactly the adaptive steps of the first, and how the two differ.

The Lyapunov exponent needs it. If each state chose its own steps, their difference would measure
the error of the method and not the dynamics.
"""

import math
from typing import NamedTuple

from ..grids.grid import Integers
from ..kernel.disk_cache import jit
from ..kernel.memory import MARGIN
from ..kernel.simd import pointer
from ..symbolic.system import Array
from .rkc_error import Evidence
from .rkc_stages import Band

_MOST_CHANGE = 0.03  # the fraction by which the difference may change in one step
_MOST_EXCESS = 10.0  # a change of more than this many times as much shortens the step no further


class Twin(NamedTuple):
    """What compiled code needs in order to step the second state, which fills a rectangle."""

    order: Integers  #: the addresses of its buffers
    evidence: Evidence
    units: Array  #: a typical size for each species
    floors: Array  #: the value below which each species is raised, or minus infinity


@jit()
def judge_twin(twin: Twin, order: Integers, new: int, band: Band) -> tuple[float, bool]:
    """The error ratio of a step that both states have tried, and whether the twin needs its floor.

    A state at rest has no error to limit its step, but the difference still changes. So a large
    relative change in the difference counts as an error. ``order`` has the addresses of the first
    state's buffers, and the results are in buffer ``new``.
    """
    olds, news = pointer(order[0]), pointer(order[new])
    twin_olds, twin_news = pointer(twin.order[0]), pointer(twin.order[new])
    distance = change = 0.0  # both squared
    is_below = False
    for row in range(band.rows):
        for i in range(band.species):
            first = (row * band.species + i) * band.stride + MARGIN
            weight, floor = 1 / twin.units[i], twin.floors[i]
            for j in range(first, first + band.cells):
                before = (twin_olds[j] - olds[j]) * weight
                after = (twin_news[j] - news[j]) * weight
                distance += before * before
                change += (after - before) * (after - before)
                is_below |= twin_news[j] < floor
    excess = math.sqrt(change / distance) / _MOST_CHANGE
    if not (distance and excess > 0):  # a floor has merged the states, or the step has overflowed
        return 0.0, is_below
    return min(excess, _MOST_EXCESS) ** 3, is_below
