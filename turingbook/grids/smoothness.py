"""Where the walls and the equations let a field be smooth, so that a wide stencil makes sense.

Each cell has a *forward* face along each axis, between it and the next cell. The last cell's
forward face is on the side of the grid.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from sympy import Expr

from ..model import Model, system_of, values_of
from ..symbolic.system import Array, X, Y
from .boundary import SIDES
from .conditions import conditions_of
from .grid import Grid, Mask, habitat, periodic_axes
from .quadrature import Integrand, Span, features_of, sharp_cells

#: The faces that are added beyond each side of the grid. The estimate of the error reads seven.
GHOSTS = 3
_ALIKE = 1e-6  # a formula repeats if it is the same to this share, as with π given to seven digits

# What a face is.
SMOOTH = 0
AVERAGED = 1  #: beside a cell in which a reaction has a sharp feature
BARRIER = 2  #: beside a cell in which movement has one, so that a field may truly jump there
WALL = 3  #: on or beyond the rim, or a side that does not mirror the field
CLOSED = 4  #: the same, for a side that nothing crosses, and beside which totals are kept


@dataclass(frozen=True, eq=False)
class Smoothness:
    """The kind of each face along one axis.

    That axis comes last in ``kinds``. It runs over the faces from one side of the grid to the
    other, and `GHOSTS` more beyond each. Another axis has one entry if nothing varies along it.
    """

    axis: int
    kinds: np.ndarray
    #: The cell that stands at each place along the axis, from ``GHOSTS + 1`` before the first.
    cells: np.ndarray
    is_periodic: bool

    @property
    def is_wide(self) -> Mask:
        """Whether the six cells around each cell's forward face lie in one smooth stretch.

        The kernel uses the last entry for the first side's face too. So a side that is not periodic
        does not count as wide. Nothing is lost, since no flow crosses a mirror.
        """
        windows = np.lib.stride_tricks.sliding_window_view(self.kinds, 5, axis=-1)
        forward = (windows == SMOOTH).all(axis=-1)[..., GHOSTS - 1 : 2 - GHOSTS]
        forward[..., -1] &= self.is_periodic
        return np.moveaxis(forward, -1, self.axis)


def ghost_cells(count: int, ghosts: int, is_periodic: bool) -> np.ndarray:
    """The indices of a line's cells, with those that the ghost cells at both ends copy."""
    return np.pad(np.arange(count), ghosts, "wrap" if is_periodic else "symmetric")


@lru_cache(maxsize=8)
def smoothness(model: Model, grid: Grid) -> tuple[Smoothness, ...]:
    """A `Smoothness` for each axis."""
    equations = system_of(model).inert
    reactions = sympy.Tuple(*(equation.reaction for equation in equations))
    movement = sympy.Tuple(*(part for equation in equations for part in equation.parts()[1:]))
    of_cells = np.where(_sharp(model, grid, reactions), AVERAGED, SMOOTH)
    of_cells = np.where(_sharp(model, grid, movement), BARRIER, of_cells)
    if grid.inside is not None:
        of_cells = np.where(habitat(grid), of_cells, WALL)
    return tuple(
        _along(model, grid, axis, of_cells.astype(np.uint8), movement)
        for axis in range(len(grid.shape))
    )


def _along(
    model: Model, grid: Grid, axis: int, of_cells: Array, movement: sympy.Tuple
) -> Smoothness:
    count, is_periodic = grid.shape[axis], periodic_axes(grid)[axis]
    cells = ghost_cells(count, GHOSTS + 1, is_periodic)
    lines = np.moveaxis(of_cells, axis, -1)
    lines = np.broadcast_to(lines, (*lines.shape[:-1], count))[..., cells]
    kinds = np.maximum(lines[..., :-1], lines[..., 1:])
    ends = slice(None, GHOSTS + 1), slice(-GHOSTS - 1, None)
    for side, end in zip(SIDES[axis], ends, strict=True):
        if is_periodic:
            if not _repeats(model, grid, axis, movement):
                kinds[..., end] = WALL
        elif not all(each.is_closed for each in conditions_of(model, grid)[side]):
            kinds[..., end] = WALL
        # A closed wall mirrors the field, if the movement is the same in the mirror.
        elif movement.has((X, Y)[axis]) or axis in system_of(model).drift_axes:
            kinds[..., end] = CLOSED if _keeps_totals(model, axis) else WALL
    return Smoothness(axis, kinds, cells, is_periodic)


def _keeps_totals(model: Model, axis: int) -> bool:
    """Whether no factor that stands outside an operator varies along ``axis``."""
    for equation in system_of(model).inert:
        terms = equation.laplacians + equation.fluxes + equation.drifts[axis]
        if any(factor.has((X, Y)[axis]) for factor, *_ in terms):
            return False
    return True


def _repeats(model: Model, grid: Grid, axis: int, movement: sympy.Tuple) -> bool:
    """Whether the formulas of movement are the same one length of a periodic axis further on."""
    if not movement.has((X, Y)[axis]):
        return True
    system = system_of(model)
    # Any states and times will do, so long as they are not special.
    *state, time = np.random.default_rng(0).uniform(0.1, 0.9, system.size + 1)
    places = [np.full(2 * GHOSTS, length / np.pi) for length in (grid.lengths[0], grid.lengths[-1])]
    seam = (np.arange(-GHOSTS, GHOSTS) + 0.5) * grid.spacing
    found = []
    for shift in (0, grid.lengths[axis]):
        places[axis] = seam + shift
        found.append(system.formulas(*movement)(state, [*values_of(model), *places, time]))
    return bool(np.all(np.abs(found[0] - found[1]) <= _ALIKE * np.abs(found[0]).max(axis=0)))


def _sharp(model: Model, grid: Grid, terms: Expr) -> Mask:
    """The cells in which a function of position in ``terms`` changes too sharply for them."""
    known = dict(zip(system_of(model).p, values_of(model), strict=True))
    spans: list[Span] = ["cell"] * len(grid.shape)
    found = np.zeros((1,) * len(grid.shape), dtype=bool)
    for feature in features_of(terms):
        integrand = Integrand(feature, tuple(spans))
        if set(integrand.parameters) <= set(known):
            values = tuple(known[symbol] for symbol in integrand.parameters)
            found = found | sharp_cells(integrand, values, grid.shape, grid.spacing)
    return found
