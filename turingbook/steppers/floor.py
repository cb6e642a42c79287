"""Raising densities to a floor, and counting what that adds."""

from typing import Any

from ..grids.grid import Integers
from ..kernel.disk_cache import jit
from ..kernel.memory import MARGIN
from ..kernel.simd import WIDTH, at_least, larger, load, pointer, store, suspect, total, worse
from ..symbolic.system import Array

#: Each species' lower limit, the array ``added`` of `lift`, and a `Layout`'s spans and geometry.
Floors = tuple[Array, Array, Integers, tuple[int, int, int, int]]


@jit()
def lift(out: Any, row: int, floors: Floors) -> bool:
    """Raise the row at the pointer ``out`` to the limits, and return whether it is finite.

    The amount by which each species was raised, summed over the row, is added to ``added[row]``.
    ``row`` is passed as ``~index`` when another thread owns the row. It is still clipped, but only
    its owner adds to ``added``.
    """
    limits, added, spans, (cells, stride, first, last) = floors
    finite, own = True, max(row, ~row)
    for species in range(added.shape[1]):
        at, floor, cost = species * stride, limits[species], 0.0
        # A quick test skips a species with no negative or non-finite value. It cannot see a value
        # between 0 and a positive floor, so for such a floor it starts from -1 and never skips.
        seen = worse(-1.0 if floor > 0 else 0.0, 0.0)
        for j in range(at + MARGIN, at + MARGIN + cells, WIDTH):
            seen = worse(seen, load(out, j))
        if not suspect(seen):  # often only one species is at the floor
            continue
        for k in range(0, spans.shape[1], 2):
            j, end = at + spans[own, k], at + spans[own, k + 1]
            costs = at_least(0.0, 0.0)  # a vector of zeros
            # Adding zero times the old value turns an infinity into NaN. Otherwise the floor would
            # replace -inf, and hide the blow-up.
            while j + WIDTH <= end:
                old = load(out, j)
                new = at_least(old, floor) + 0.0 * old
                store(out, j, new)
                costs = costs + (new - old)
                j += WIDTH
            cost += total(costs)
            while j < end:
                value = out[j]
                out[j] = larger(value, floor) + 0.0 * value
                cost += out[j] - value
                j += 1
        out[at + MARGIN - 1], out[at + MARGIN + cells] = out[at + first], out[at + last]
        if row >= 0 and cost <= 1e308:
            added[row, species] += cost
        finite &= cost <= 1e308
    return finite


@jit()
def lift_all(buffer: Array, floors: Floors) -> None:
    """`lift` every row of ``buffer``."""
    for row in range(len(buffer)):
        lift(pointer(buffer[row].ctypes.data), row, floors)
