"""Working cells that are a whole number of times narrower than a grid's, and the ways between.

A field on either grid is a list of values at the cells' centres. `Refinement.interpolate` takes it
to the working cells, and `Refinement.at_centres` brings it back.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model import Model, system_of
from ..symbolic.system import Array, X, Y
from .boundary import SIDES
from .conditions import conditions_of, depends_on
from .grid import Grid, Mask, integrals, periodic_axes, subdivided
from .smoothness import ghost_cells

POINTS = 6  #: the number of cells through which a polynomial is drawn
_REACH = POINTS // 2
# A step between two cells is a jump if the steps on both sides of it are below this share of it.
_FLAT = 1e-3
_ROUND_OFF = 1e-13  # a relative overshoot that is not one


@dataclass(frozen=True)
class Refinement:
    """A ``grid``, with each cell cut into ``factors[axis]`` parts along each axis."""

    grid: Grid
    factors: tuple[int, ...]

    @classmethod
    def of(cls, model: Model, grid: Grid, factor: int) -> Self:
        """Cut along every axis, except one of a single cell along which nothing can vary."""
        axes = range(len(grid.shape))
        return cls(grid, tuple(1 if _is_idle(model, grid, axis) else factor for axis in axes))

    @cached_property
    def working(self) -> Grid:
        """The grid of the working cells. It has the same habitat and the same walls."""
        return self.grid if max(self.factors) == 1 else subdivided(self.grid, self.factors)

    @property
    def axes(self) -> tuple[Array, ...]:
        """Where the working cells' centres lie along each axis of ``grid``."""
        counts = zip(self.grid.shape, self.factors, strict=True)
        return tuple(
            (np.arange(n * parts) + 0.5) * (self.grid.spacing / parts) for n, parts in counts
        )

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """The same for every working cell, as arrays of their shape."""
        return tuple(np.meshgrid(*self.axes, indexing="ij"))

    def interpolate(self, fields: Array) -> Array:
        """``fields`` on the working cells. The last axes are the grid's.

        Each field keeps its sign, its mean and its jumps, and gains no peak that it did not
        suggest. Where it is smooth, the error is of sixth order.
        """
        extremes = self._extremes(fields)
        for axis, factor, is_periodic in self._cut_axes():
            lines = np.moveaxis(fields, axis, -1)
            fields = np.moveaxis(_interpolate_lines(lines, factor, is_periodic, extremes), -1, axis)
        return fields

    def _extremes(self, fields: Array) -> tuple[Array, Array]:
        """The least and the greatest value that each field may take between its centres.

        Only a crest that bends one way over three cells may go beyond the values at the centres.
        """
        cells = tuple(range(-len(self.factors), 0))
        low, high = fields.copy(), fields.copy()
        for axis, _, is_periodic in self._cut_axes():
            lines = _padded(np.moveaxis(fields, axis, -1), 2, is_periodic)
            bends = sliding_window_view(np.nan_to_num(np.diff(lines, 2)), 3, axis=-1)
            bend = np.moveaxis(bends[..., 1], -1, axis) / 4
            low -= bend * np.moveaxis(bends.min(axis=-1) > 0, -1, axis)
            high -= bend * np.moveaxis(bends.max(axis=-1) < 0, -1, axis)
        return np.nanmin(low, cells, keepdims=True), np.nanmax(high, cells, keepdims=True)

    def at_centres(self, fields: Array) -> Array:
        """``fields``, which are on the working cells, at the centres of the cells of ``grid``."""
        for axis, factor, is_periodic in self._cut_axes():
            lines = np.moveaxis(fields, axis, -1)
            cells, middles = stencils(lines.shape[-1] // factor, factor, is_periodic)
            fields = np.moveaxis(centre_values(lines[..., cells], middles), -1, axis)
        return fields

    def totals(self, fields: Array) -> Array:
        """The integrals over the habitat of ``fields``, which are on the working cells."""
        # Along an axis that is not cut, `working` has one narrow cell in place of a wide one.
        widths = math.prod(max(self.factors) // factor for factor in self.factors)
        return integrals(self.working, fields) * widths

    def _cut_axes(self) -> list[tuple[int, int, bool]]:
        """Each axis that is cut, counted from the end, with its factor and whether it wraps."""
        found = zip(
            range(-len(self.factors), 0), self.factors, periodic_axes(self.grid), strict=True
        )
        return [(axis, factor, is_periodic) for axis, factor, is_periodic in found if factor > 1]


def count_cut_axes(model: Model, grid: Grid) -> int:
    """The number of axes along which a refinement cuts the cells."""
    return sum(not _is_idle(model, grid, axis) for axis in range(len(grid.shape)))


def _is_idle(model: Model, grid: Grid, axis: int) -> bool:
    if grid.shape[axis] > 1:
        return False
    if max(grid.shape) == 1:  # a single cell stands for a well-mixed habitat
        return True
    walls = conditions_of(model, grid)
    is_closed = all(each.is_closed for side in SIDES[axis] for each in walls[side])
    varies = depends_on(model, grid, (X, Y)[axis]) or axis in system_of(model).drift_axes
    return is_closed and not varies


def stencils(count: int, factor: int, is_periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """The working cells that give the value at each of ``count`` centres along an axis.

    Returns a row of indices for each centre, and the place in that row of the last cell before the
    centre. With an odd ``factor``, a working cell lies on the centre, and is the whole row.
    """
    before = np.arange(count) * factor + (factor - 1) // 2
    if factor % 2:
        return before[:, None], np.zeros(count, dtype=int)
    total = count * factor
    first, width = before - (_REACH - 1), POINTS
    if not is_periodic:
        width = min(POINTS, total)
        first = first.clip(0, total - width)
    return (first[:, None] + np.arange(width)) % total, before - first


def centre_values(values: Array, middles: np.ndarray) -> Array:
    """The value at each centre, from the ``values`` in the rows of cells that `stencils` gave.

    The polynomial through a row may overshoot the two nearest cells only at a peak or a trough,
    and never past zero. Beside the rim, the value is their mean.
    """
    width = values.shape[-1]
    if width == 1:
        return values[..., 0]
    centres = np.arange(len(middles))
    outer_a, a, b, outer_b = (
        values[..., centres, (middles + offset).clip(0, width - 1)] for offset in (-1, 0, 1, 2)
    )
    weights = np.array([_lagrange(range(width), middle + 0.5) for middle in range(width - 1)])
    # Differences from `a` keep a uniform field exactly uniform.
    smooth = a + ((values - a[..., None]) * weights[middles]).sum(axis=-1)
    low, high = np.minimum(a, b), np.maximum(a, b)
    trough = np.minimum(outer_a - a, outer_b - b).clip(0) / 4
    peak = np.minimum(a - outer_a, b - outer_b).clip(0) / 4
    low, high = low - np.minimum(trough, np.abs(low)), high + np.minimum(peak, np.abs(high))
    bounded = smooth.clip(low, high)
    return np.where(np.isnan(bounded), (a + b) / 2, bounded)


def _lagrange(nodes: Sequence[int], place: float) -> list[float]:
    """The weight of each node in the value at ``place`` of the polynomial through them all."""
    return [
        float(np.prod([(place - other) / (node - other) for other in nodes if other != node]))
        for node in nodes
    ]


@cache
def _step_weights(factor: int, points: int) -> Array:
    """How much of each of the six steps around a cell goes into each of its parts.

    A part's value is the cell's own plus these shares of the steps, which is the polynomial through
    the nearest ``points`` cells. What a step adds on one side of its face, it takes from the other.
    So any choice of ``points``, face by face, keeps the total.
    """
    weights = np.zeros((POINTS, factor))
    for part in range(factor):
        place = (part + 0.5) / factor - 0.5
        first = -(points // 2)
        if place > 0:
            first += 1
        nodes = range(first, first + points)
        for node, weight in zip(nodes, _lagrange(nodes, place), strict=True):
            faces = slice(_REACH + min(node, 0), _REACH + max(node, 0))
            weights[faces, part] += np.sign(node) * weight
    return weights


def _padded(cells: np.ndarray, count: int, is_periodic: bool) -> np.ndarray:
    """``cells``, with ``count`` ghost cells at each end of the last axis."""
    return cells[..., ghost_cells(cells.shape[-1], count, is_periodic)]


def _interpolate_lines(
    lines: Array, factor: int, is_periodic: bool, extremes: tuple[Array, Array]
) -> Array:
    """`Refinement.interpolate` along the last axis.

    Every step starts with the wide polynomial. Around each cell that this takes out of bounds, the
    steps are drawn as straight lines instead, until no cell is left out of bounds.
    """

    padded = partial(_padded, is_periodic=is_periodic)

    def steps_near(cells: Mask) -> Mask:
        return sliding_window_view(padded(cells, 2 * _REACH - 1), POINTS, axis=-1).max(axis=-1)

    def spread(chosen: Mask, points: int) -> Array:
        around = sliding_window_view(np.where(chosen, steps, 0.0), POINTS, axis=-1)
        return around @ _step_weights(factor, points)

    sizes = np.abs(np.diff(padded(lines, _REACH + 1)))
    steps = np.nan_to_num(np.diff(padded(lines, _REACH)))
    is_jump = np.fmax(sizes[..., :-2], sizes[..., 2:]) < _FLAT * sizes[..., 1:-1]
    low, high = _bounds(padded(lines, 2), extremes)
    is_wide = ~steps_near(np.isnan(lines))
    while True:
        parts = lines[..., None] + spread(is_wide, POINTS) + spread(~is_wide & ~is_jump, 2)
        is_out = ~((parts.min(axis=-1) >= low) & (parts.max(axis=-1) <= high))
        if not (to_narrow := steps_near(is_out) & is_wide).any():
            return parts.reshape(*lines.shape[:-1], -1)
        is_wide &= ~to_narrow


def _bounds(lines: Array, extremes: tuple[Array, Array]) -> tuple[Array, Array]:
    """The least and the greatest value allowed within each cell. ``lines`` has two ghost cells."""
    near = sliding_window_view(lines, 5, axis=-1)
    steps = np.abs(np.diff(near))
    low, high = near[..., 1:-1].min(axis=-1), near[..., 1:-1].max(axis=-1)
    # A smooth trough or peak may lie between two centres, and go a little beyond both. Beside a
    # level stretch, that would be Gibbs's ripple.
    leeway = np.minimum(steps[..., :2].max(axis=-1), steps[..., 2:].max(axis=-1)) / 2
    below, above = np.minimum(leeway, low - extremes[0]), np.minimum(leeway, extremes[1] - high)
    slip = _ROUND_OFF * np.abs(near[..., 2])
    below, above = np.minimum(below + slip, np.abs(low)), np.minimum(above + slip, np.abs(high))
    return low - below, high + above
