"""A user's problem and their guess at its solution, which may be tried on any working cells."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.default_state import choose, default_state
from ..analysis.non_isolated import find_curve
from ..curves.problem import ConvergenceError
from ..grids.conditions import conditions_of
from ..grids.grid import Grid, habitat, inhabited
from ..grids.refinement import Refinement
from ..memory import require_memory
from ..model import Model, system_of
from ..simulation.initial import Initial, Noise, at_middle, fill_initial, levels, read_start
from ..simulation.profile import Profile, average_if_needed
from ..simulation.settings import read_refine
from ..simulation.working import moves
from ..symbolic.system import Array
from .discrete import Equations, as_fields, require_steady
from .newton import settle
from .scales import Scales
from .totals import Amounts, keeps_a_total
from .working import MOST_CELLS_OF_BRANCH, Result, most_refinement, on_fine_cells, on_working_cells

FEWER_CELLS = "Use fewer cells."

_LEVELS = 10.0 ** np.arange(-30, 31)  # densities in any units, each near enough to guess the next

# The bytes for each unknown, as measured: for the vectors of the search for eigenvalues, for each
# species that it is coupled to, and for the fill-in of the LU factors as the width doubles.
_FOR_VECTORS, _FOR_COUPLING, _FOR_FILL = 900, 300, 120


@dataclass(frozen=True)
class Guess:
    model: Model
    grid: Grid
    profiles: tuple[Profile, ...]  #: one for each species
    may_refine: bool  #: whether the user allows narrower cells, and their width matters
    amounts: Amounts | None = None  #: what fixes the conserved totals, if there are any

    def on(self, cells: Refinement) -> Array:
        """The guess on the working ``cells``, shaped ``(species, *cells.working.shape)``."""
        if self.amounts is None:
            values = [on_working_cells(profile, cells) for profile in self.profiles]
        else:
            values = list(self.amounts.on(cells.working))
        fields = np.empty((len(values), *cells.working.shape))
        fill_initial(fields, self.model, cells.working, tuple(map(Profile, values)), 0)
        return fields

    def search(self, attempt: Callable[[Refinement], Result], most_cells: int) -> Result:
        """The result of ``attempt``, on cells that are as narrow as it asks for."""
        if not self.may_refine:
            return attempt(Refinement.of(self.model, self.grid, 1))
        return on_fine_cells(self.model, self.grid, self._first_refinement(most_cells), attempt)

    def _first_refinement(self, most_cells: int) -> int:
        """Coarse cells would lose a narrow peak in the guess, and settle on a state without it.

        So a guess that is rough starts on cells that can hold the equations' own peaks.
        """
        model = self.model
        refinement = 1
        while 2 * refinement < most_refinement(model, self.grid, most_cells):
            cells = Refinement.of(model, self.grid, refinement)
            require_room(model, cells.working)
            fields = self.on(cells)
            scales = Scales(model, cells.working, fields)
            sizes = np.nanmax(np.abs(fields).reshape(len(fields), -1), axis=1)
            if scales.coarseness <= 1 or not scales.rough_pattern(sizes):
                break
            refinement *= 2
        return refinement


def read_guess(model: Model, grid: Grid, initial: Initial | None, refine: bool) -> Guess:
    """Check a user's problem, and make a guess if ``initial`` is None."""
    refine = read_refine(refine)
    require_steady(model, grid)
    require_room(model, grid)
    start = _default_guess(model, grid) if initial is None else initial
    profiles = read_start(model, grid, start, None, refine=refine)
    assert not isinstance(profiles, Noise)
    guess = Guess(model, grid, profiles, refine and moves(model, grid))

    x = np.append(inhabited(grid, guess.on(Refinement.of(model, grid, 1))), 0)
    if not keeps_a_total(Equations(model, grid, None, x, 1.0)):
        return guess
    if initial is None:
        raise ValueError(
            "A total is conserved, so each amount has its own steady states. Give a guess with "
            "initial=, whose total is then kept."
        )
    return replace(guess, amounts=_amounts(guess))


def _amounts(guess: Guess) -> Amounts:
    """A function is summed on very narrow cells, so that its total does not depend on the grid."""
    model, grid = guess.model, guess.grid
    if not guess.may_refine or all(profile.function is None for profile in guess.profiles):
        return Amounts(grid, guess.on(Refinement.of(model, grid, 1)))
    cells = Refinement.of(model, grid, most_refinement(model, grid, MOST_CELLS_OF_BRANCH))
    fields = guess.on(cells)
    for field, profile in zip(fields, guess.profiles, strict=True):
        if profile.function is not None:
            average_if_needed(field, profile, cells)
    fields[:, ~habitat(cells.working)] = np.nan
    return Amounts(cells.working, fields)


def _default_guess(model: Model, grid: Grid) -> Initial:
    """The uniform equilibrium. If the reactions single out none, what the walls supply."""
    uniform = at_middle(model, grid)
    walls = conditions_of(model, grid).values()
    is_open = not all(condition.is_closed for wall in walls for condition in wall)
    choice = choose(uniform)
    if is_open and choice.state is None and (choice.count == 0 or find_curve(uniform)):
        state = _fed_by_walls(model, grid)
    else:
        state, note = default_state(uniform, "Give a guess with initial=", "initial")
        if note:
            warnings.warn(note, stacklevel=4)
    return dict(zip(model.species, state, strict=True))


def _fed_by_walls(model: Model, grid: Grid) -> Array:
    """The fields to which time leads from a positive level, or that level if it leads nowhere.

    Newton's method alone would often lose a consumer that the supply can support.
    """
    x = np.append(np.repeat(_level_of_walls(model, grid), habitat(grid).sum()), 0)
    with suppress(ConvergenceError):
        x = settle(Equations(model, grid, None, x, 1.0), x)
    return as_fields(grid, x, len(model.species))


def _level_of_walls(model: Model, grid: Grid) -> Array:
    """A positive level for each species, in the units in which the walls feed it.

    It is the lowest at which the species no longer gains on the whole, if every field is uniform
    at that level. For a species that has no such level, `levels` supplies one.
    """
    species = len(model.species)
    ones = np.append(np.ones(species * int(habitat(grid).sum())), 0)
    equations = Equations(model, grid, None, ones, 1.0)
    gains = np.array([equations.rates(each * ones).reshape(species, -1).sum(1) for each in _LEVELS])
    stops_gaining = (gains[:-1] > 0) & (gains[1:] <= 0)
    lowest = _LEVELS[1:][stops_gaining.argmax(axis=0)]
    return levels(model, np.where(stops_gaining.any(axis=0), lowest, 0))


def require_room(model: Model, grid: Grid) -> None:
    species = system_of(model).size
    cells = math.prod(grid.shape)
    doublings = math.log2(min(grid.shape)) if len(grid.shape) > 1 else 0
    each = _FOR_VECTORS + species * (_FOR_COUPLING + _FOR_FILL * doublings)
    require_memory(each * species * cells, f"a steady state of {cells:,} cells", FEWER_CELLS)
