"""Which of a box's cosine or sine waves become neutral at a bifurcation of a uniform state."""

import numpy as np

from ..analysis.linear import linearise_at
from ..analysis.totals import conserved_totals
from ..grids.conditions import conditions_of, depends_on
from ..grids.grid import Grid, periodic_axes
from ..grids.refinement import Refinement
from ..model import Model, system_of
from ..symbolic.system import X, Y
from .steady import SteadyState

_UNIFORM = 1e-7  # a field whose range is below this share of the largest value has no pattern
_EMPTY = 1e-12  # nor has one whose range is below this, which is what Newton's method leaves of 0


def box_modes(state: SteadyState, count: int, frequency: float) -> list[tuple[int, ...]] | None:
    """The ``count`` modes that have an eigenvalue nearest to ``i*frequency``; see `Event.modes`."""
    model, grid = state.model, state.grid
    fields = np.reshape([*state.fields.values()], (len(model.species), -1))
    is_uniform = np.ptp(fields, axis=1).max() <= _UNIFORM * np.abs(fields).max() + _EMPTY
    is_even = not (system_of(model).drift_axes or depends_on(model, grid, X, Y))
    fewest = _fewest_half_waves(model, grid)
    if not (is_uniform and is_even) or fewest is None:
        return None

    grid = Refinement.of(model, grid, state.refinement).working
    waves = fewest + np.indices(grid.shape).reshape(len(grid.shape), -1).T
    # On the grid, a wave decays by diffusion as if it had this wavenumber.
    k = np.linalg.norm(2 / grid.spacing * np.sin(np.pi / 2 * waves / grid.shape), axis=1)
    linear = linearise_at(model, fields[:, 0])
    eigenvalues = linear.eigenvalues(k)
    misses = np.abs(eigenvalues - 1j * frequency)

    # A total gives a zero eigenvalue to the uniform mode, and to every wave if it cannot move.
    totals = conserved_totals(model)
    moving = np.linalg.matrix_rank(totals @ linear.diffusion) if len(totals) else 0
    zeros = np.where(k == 0, len(totals), len(totals) - moving)
    rank_by_size = np.abs(eigenvalues).argsort(axis=1).argsort(axis=1)
    misses[rank_by_size < zeros[:, None]] = np.inf

    nearest = misses.min(axis=1).argsort()[:count]
    return sorted(map(tuple, waves[nearest].tolist()))


def _fewest_half_waves(model: Model, grid: Grid) -> int | None:
    """0 for the cosines of a closed box, 1 for the sines of one with fixed values, or else None."""
    if grid.inside is not None or any(periodic_axes(grid)):
        return None
    conditions = [each for wall in conditions_of(model, grid).values() for each in wall]
    if all(each.is_closed for each in conditions):
        return 0
    if all(each.kind == "value" for each in conditions):
        return 1
    return None
