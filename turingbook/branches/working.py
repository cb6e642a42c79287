"""The working cells of a steady state or a branch: the ways between them, and how many to take.

The refinement is always a power of two, so any two sets of working cells are nested.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..curves.problem import ConvergenceError
from ..grids.grid import Grid, habitat, inhabited
from ..grids.refinement import Refinement, count_cut_axes
from ..model import Model
from ..simulation.initial import Profile
from ..simulation.resolution import Shortfall
from ..symbolic.system import Array
from .discrete import as_fields

#: The limits on the working cells. Any grid may have its spacing halved, if that fits in memory.
MOST_REFINEMENT = 512
MOST_CELLS_OF_STATE = 2**18
MOST_CELLS_OF_BRANCH = 2**16

# A state may exist only on narrower cells. So a search that fails is repeated with these multiples
# of the refinement, as long as the cells are so few that it is quick.
_RETRIES = (4, 16)
_FEW_CELLS = 4096

Result = TypeVar("Result")


class TooCoarse(Exception):
    """The work must be done again, with this ``refinement``."""

    def __init__(self, refinement: int) -> None:
        self.refinement = refinement


def refinement_of(cells: Refinement) -> int:
    return max(cells.factors)


def on_fine_cells(
    model: Model, grid: Grid, refinement: int, attempt: Callable[[Refinement], Result]
) -> Result:
    """The result of ``attempt`` on the first cells for which it does not raise `TooCoarse`."""
    while True:
        try:
            return _with_retries(model, grid, refinement, attempt)
        except TooCoarse as error:
            refinement = error.refinement


def _with_retries(
    model: Model, grid: Grid, refinement: int, attempt: Callable[[Refinement], Result]
) -> Result:
    most = min(MOST_REFINEMENT, _fitting(model, grid, _FEW_CELLS))
    retries = [refinement * multiple for multiple in _RETRIES if refinement * multiple <= most]
    *earlier, last = refinement, *retries
    for each in earlier:
        try:
            return attempt(Refinement.of(model, grid, each))
        except ConvergenceError:
            continue
    return attempt(Refinement.of(model, grid, last))


def most_refinement(model: Model, grid: Grid, most_cells: int) -> int:
    return max(2, min(_fitting(model, grid, most_cells), MOST_REFINEMENT))


def _fitting(model: Model, grid: Grid, most_cells: int) -> int:
    """The greatest refinement that gives no more than ``most_cells``. It may be zero."""
    doublings = math.log2(most_cells / math.prod(grid.shape)) / count_cut_axes(model, grid)
    return int(2 ** math.floor(doublings))


def next_refinement(
    model: Model, cells: Refinement, shortfall: Shortfall, most_cells: int, remedy: str
) -> int:
    """The refinement that should make up for ``shortfall``. Raises if it is past the limits."""
    grid = cells.grid
    doublings = max(1, math.ceil(math.log2(shortfall.factor)))
    wanted = refinement_of(cells) * 2**doublings
    if wanted <= most_refinement(model, grid, most_cells):
        return wanted
    count = math.prod(grid.shape) * wanted ** count_cut_axes(model, grid)
    raise RuntimeError(
        f"Cells of width {grid.spacing / wanted:.2g} or less are needed for {shortfall.cause}. "
        f"That is {wanted:,} to each of the grid's along an axis, and {count:.2g} in all. The "
        f"limits are {MOST_REFINEMENT} and {most_cells:,}. {remedy}, and check the units of the "
        "coefficients. For the scheme on exactly the grid's cells, pass refine=False."
    )


def on_working_cells(profile: Profile, cells: Refinement) -> Array:
    """A field that the user gave. A function is evaluated, and an array is interpolated."""
    if refinement_of(cells) == 1 or not profile.values.ndim:
        return profile.values
    interpolated = cells.interpolate(np.where(habitat(cells.grid), profile.values, np.nan))
    if profile.function is None:
        return interpolated
    return profile.at(cells.coordinates, otherwise=interpolated)


def carried(x: Array, species: int, source: Refinement, target: Refinement) -> Array:
    """A vector of `Equations`, moved between two sets of working cells of one grid."""
    fields = as_fields(source.working, x, species)
    coarse, fine = sorted((source, target), key=refinement_of)
    factors = tuple(a // b for a, b in zip(fine.factors, coarse.factors, strict=True))
    between = Refinement(coarse.working, factors)
    fields = between.interpolate(fields) if target is fine else between.at_centres(fields)
    return np.append(inhabited(target.working, fields), x[-1])


def reported(x: Array, species: int, cells: Refinement) -> Array:
    """The fields in ``x``, which is on the working ``cells``, at the centres of the user's grid."""
    return cells.at_centres(as_fields(cells.working, x, species))
