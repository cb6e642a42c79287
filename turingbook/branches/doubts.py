"""Reasons not to trust a steady state or a branch, as warnings."""

from collections.abc import Iterator

import numpy as np

from ..analysis.equilibria import below_zero
from ..errors import Doubt, DoubtKind
from ..grids.grid import Grid, inhabited
from ..model import Model, signed_of
from ..steppers.wall_check import unsettled_walls
from ..symbolic.system import Array
from .discrete import Equations, as_fields
from .matrices.balance import DOUBTFUL, is_lopsided
from .totals import ClosedEquations

_ROUND_OFF = 1e-14  # in an eigenvalue, as a share of the Jacobian's largest entry
_LEAST_SIZE = 1e-3  # the size that stands in for that of a species which is absent


def doubts(equations: Equations, x: Array, leading: complex, error: float) -> Iterator[Doubt]:
    """Doubts about the state ``x``: of the fluxes through its walls, and of its stability.

    ``leading`` is its leading eigenvalue, and ``error`` the `Spectrum.error` of that.
    """
    model, grid = equations.model_at(x), equations.grid
    yield from unsettled_walls(model, grid, as_fields(grid, x, len(model.species)))
    jacobian, _ = equations.derivatives(x)
    may_be_family = is_lopsided(model) or isinstance(equations, ClosedEquations)
    if may_be_family and abs(leading) <= _ROUND_OFF * abs(jacobian).max():
        words = (
            "The leading eigenvalue is zero but for round-off, so its sign means nothing. The "
            "state is probably one of a family, as when any constant is steady, or when an "
            "epidemic can end with any share of the people recovered."
        )
        yield Doubt(DoubtKind.NEUTRAL, words)
    elif error > DOUBTFUL:
        words = (
            f"The leading eigenvalue, {leading:.3g}, is ill-conditioned: round-off may have moved "
            "it far, so the stability and any bifurcations cannot be trusted. This happens when "
            "species drift differently through a long habitat. Shorten the habitat, or measure the "
            "growth of a small disturbance with simulate."
        )
        yield Doubt(DoubtKind.ILL_CONDITIONED, words)


def negative_fields(model: Model, grid: Grid, fields: Array) -> np.ndarray:
    """Whether each density is below zero by more than round-off.

    ``fields`` has the axes ``(species, ..., *grid.shape)``, and the result those before the grid's.
    """
    outer = fields.shape[: fields.ndim - len(grid.shape)]
    cells = inhabited(grid, fields).reshape(*outer, -1)
    sizes = np.maximum(cells.reshape(len(cells), -1).max(axis=1), _LEAST_SIZE)
    negative = np.zeros(outer, dtype=bool)
    for i, is_signed in enumerate(signed_of(model)):
        if not is_signed:
            negative[i] = below_zero(cells[i].min(axis=-1), sizes[i])
    return negative
