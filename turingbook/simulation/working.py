"""The working cells of a run: what it starts from on them, and how many more it gets next."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ..errors import SimulationError
from ..grids.grid import Grid, blank_outside
from ..grids.refinement import Refinement, count_cut_axes
from ..model import Model, system_of
from ..steppers.stepper import negative_history
from ..symbolic.system import Array
from .collapse import Attempt, collapsing_species
from .initial import Noise, Start
from .inspection import TooCoarse
from .profile import average_if_needed
from .resolution import Origin
from .run import Run

#: The limits on the working cells. Any grid may have its spacing halved, if that fits in memory.
MOST_CELLS = 2**22
MOST_REFINEMENT = 500

_SLACK = 1e-9  # a root that should be whole may fall this far short, by round-off
_SAFETY = 1.1  # on the estimate of how much narrower the cells must be
_LEAST_GAIN = 1.4  # each attempt is this much finer, so that all the others cost less than the last


def moves(model: Model, grid: Grid) -> bool:
    """Whether anything passes between cells, so that their width matters."""
    return max(grid.shape) > 1 and any(each.moves for each in system_of(model).inert)


def is_refined(run: Run) -> bool:
    """Whether ``run`` chooses its own cells, and the order of its scheme."""
    return run.settings.refine and moves(run.model, run.grid)


def refinement_of(run: Run) -> Refinement:
    return Refinement.of(run.model, run.grid, run.refinement)


def working_fields(run: Run) -> Array:
    """The state on the working cells at the last snapshot."""
    return run._fields[:, len(run.times) - 1] if run._working is None else run._working


def on_working_cells(run: Run) -> Run:
    """The last snapshot of ``run``, as a run whose grid is the working cells."""
    if run._working is None:
        return run
    grid, fields = refinement_of(run).working, run._working[:, None]
    return Run(run.model, grid, run.settings, run.times[-1:], fields, run.steps)


def with_refinement(run: Run, start: Start | None, refinement: int) -> tuple[Run, Origin]:
    """``run``, ready to go on from its last snapshot with this multiple of its own refinement.

    ``start`` is what made that snapshot, or None if the run is being resumed.
    """
    model, present = run.model, refinement_of(run).working
    finer = Refinement.of(model, present, refinement // run.refinement)
    fields = finer.interpolate(working_fields(run))
    origin = Origin.NOISE if isinstance(start, Noise) else Origin.CELLS
    if isinstance(start, tuple) and any(profile.function for profile in start):
        fields, origin = fields.copy(), Origin.FUNCTION
        for field, profile, equation in zip(fields, start, system_of(model).inert, strict=True):
            if profile.function and refinement > 1:
                field[...] = profile.at(finer.coordinates, otherwise=field)
            if profile.function and equation.moves and average_if_needed(field, profile, finer):
                origin = Origin.BLURRED
    blank_outside(finer.working, fields)
    return replace(run, refinement=refinement, _working=fields), origin


def next_refinement(run: Run, error: TooCoarse, attempts: Sequence[Attempt]) -> int:
    """The refinement with which to go on from ``run``, after ``error``. Raises if none will do.

    ``attempts`` are all those that have failed, and the last is the one that raised ``error``.
    """
    tried, shortfall = error.attempt.refinement, error.shortfall
    wanted = tried * max(_SAFETY * shortfall.factor, _LEAST_GAIN)
    cut = count_cut_axes(run.model, run.grid)
    fitting = int((MOST_CELLS / math.prod(run.grid.shape)) ** (1 / cut) + _SLACK)
    most = max(2, min(fitting, MOST_REFINEMENT)) // run.refinement * run.refinement

    if (i := collapsing_species(attempts, wanted, cut)) is not None:
        cause = (
            f"the peak of {run.model.species[i]} seems to grow without bound. It is higher on "
            f"narrower cells, and reaches {attempts[-1].peaks[i]:.2g} on those of width "
            f"{run.grid.spacing / tried:.2g}."
        )
        advice = "Stop earlier, or give the model a term that limits the peak, such as crowding."
    elif tried >= most or tried * shortfall.factor > most:
        cause = (
            f"{shortfall.cause} needs cells of width {run.grid.spacing / wanted:.2g} or less. That "
            f"is {wanted:.0f} across each of the grid's, and "
            f"{math.prod(run.grid.shape) * wanted**cut:.2g} in all. The limits are "
            f"{MOST_REFINEMENT} and {MOST_CELLS:,}."
        )
        advice = (
            "Take a smaller habitat, and check the units of the coefficients. If a peak grows "
            "without bound, no cells will do."
        )
    else:
        return min(most, run.refinement * math.ceil(wanted / run.refinement))
    cause += negative_history(error.run.negative)
    refusal = SimulationError(
        f"At t = {error.time:.6g}, {cause}",
        f"{advice} For the scheme on exactly the grid's cells, pass refine=False. The snapshots so "
        "far are in this error's .run",
    )
    refusal.run, refusal.time = error.run, error.time
    raise refusal from None
