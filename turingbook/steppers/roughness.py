"""How far the scheme's flows are from the equations', judged from one field.

The scheme takes the step between two cells for the slope there. The first term that it leaves out
is a higher difference of those steps: of the seventh order where the stencil is wide, and of the
third where it has three points. So the error can be read from the field, and needs no second run.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..grids.grid import Mask
from ..grids.smoothness import BARRIER, CLOSED, GHOSTS, SMOOTH, Smoothness
from ..symbolic.system import Array

_BLOCK = 2**14  # the faces that are measured at a time, so that the work stays in the cache


@dataclass
class Roughness:
    """Sums over the faces of a field. All are in the field's own units."""

    variation: float = 0.0  #: the sizes of the steps between cells
    wide: float = 0.0  #: the errors in those steps, where the stencil is wide
    narrow: float = 0.0  #: the same, where it has three points
    worst: float = 0.0  #: the largest error on one face with a wide stencil
    barred: float = 0.0  #: the sizes of the steps across barriers, which the others leave out
    blurred: float = 0.0  #: the errors that its smooth parts have gathered while they were carried
    displaced: float = 0.0  #: the same for its sharp edges
    steepest: float = 0.0  #: the largest step where the stencil has three points

    @property
    def error(self) -> float:
        return self.wide + self.narrow


def roughness(
    field: Array, axes: tuple[Smoothness, ...], is_wide: bool, journeys: tuple[float, ...]
) -> Roughness:
    """``journeys`` has the number of cells that the field has been carried along each axis."""
    found = Roughness()
    for along, journey in zip(axes, journeys, strict=True):
        count = field.shape[along.axis]
        if count == 1:
            continue
        # Each column of these is a line along the axis. `kinds` may have one column for them all.
        lines = np.moveaxis(field, along.axis, 0).reshape(count, -1)
        kinds = np.atleast_2d(along.kinds).T
        length = min(count, _BLOCK)
        width = _BLOCK // length
        for first, line in product(range(0, count, length), range(0, lines.shape[1], width)):
            # The forward faces of the cells from `first` on, and `GHOSTS` more at either end.
            end = first + 1 + length + 2 * GHOSTS
            columns = slice(line, line + width)
            steps = np.diff(lines[along.cells[first + 1 : end + 1], columns], axis=0)
            own = kinds[first + 1 : end]
            if kinds.shape[1] > 1:
                own = own[:, columns]
            _add_faces(found, steps, own, is_wide, journey)
    return found


def _add_faces(
    found: Roughness, steps: Array, kinds: np.ndarray, is_wide: bool, journey: float
) -> None:
    """Add the faces with these ``steps`` and ``kinds``, less `GHOSTS` rows at either end."""
    if is_wide and np.all(kinds == SMOOTH):
        _add_wide(found, steps, slice(None), journey)
        return
    if kinds.shape[1] == 1:  # whole rows are then chosen, which is quicker
        kinds = kinds[:, 0]
    count = len(steps) - 2 * GHOSTS

    def near(values: np.ndarray, offset: int) -> np.ndarray:
        return values[GHOSTS + offset : GHOSTS + offset + count]

    found.barred += float(np.abs(near(steps, 0)[near(kinds, 0) == BARRIER]).sum())
    # NaN spoils every difference that reaches across a barrier or a wall.
    steps[kinds >= BARRIER] = np.nan
    is_narrow = near(kinds, 0) < BARRIER
    if is_wide:
        is_smooth = np.all([near(kinds, k) == SMOOTH for k in range(-GHOSTS, GHOSTS + 1)], axis=0)
        _add_wide(found, steps, is_smooth, journey)
        is_narrow &= ~is_smooth

    before, own, after = (near(steps, offset)[is_narrow] for offset in (-1, 0, 1))
    errors = np.abs(before - 2 * own + after) / 12
    # The value on a wall is extrapolated along a straight line, which misses the curvature. A
    # closed wall has no use for that value, and a layer beside it shows on the next face.
    bends = np.fmax(np.abs(after - own), np.abs(own - before))
    is_closed = (near(kinds, -1) == CLOSED) | (near(kinds, 1) == CLOSED)
    bends[is_closed[is_narrow]] = 0.0
    errors = np.where(np.isnan(errors), bends / 8, errors)
    sizes = np.abs(own)
    found.variation += float(sizes.sum())
    found.narrow += float(np.nansum(errors))
    found.steepest = max(found.steepest, float(sizes.max(initial=0)))
    if journey:
        _add_journey(found, sizes, journey * np.nan_to_num(np.abs(after - before) / 4))


def _add_wide(found: Roughness, steps: Array, chosen: Mask | slice, journey: float) -> None:
    """Add the ``chosen`` faces, on which the stencil is wide."""
    fourth = np.diff(steps, 4, axis=0)
    errors = np.abs(np.diff(fourth, 2, axis=0)[chosen])
    sizes = np.abs(steps[GHOSTS:-GHOSTS][chosen])
    found.variation += float(sizes.sum())
    found.wide += float(errors.sum()) / 560
    found.worst = max(found.worst, float(errors.max(initial=0)) / 560)
    if journey:
        fifth = (fourth[2:] - fourth[1:-1])[chosen]
        _add_journey(found, sizes, journey * np.abs(fifth) / 60)


def _add_journey(found: Roughness, sizes: Array, gathered: Array) -> None:
    """Add the errors that steps of these ``sizes`` have ``gathered`` while they were carried.

    However long the journey, a sharp edge stays within about a cell of where it should be.
    """
    is_smooth = gathered < sizes
    found.blurred += float(np.where(is_smooth, gathered, 0).sum())
    found.displaced += float(np.where(is_smooth, 0, sizes).sum())
