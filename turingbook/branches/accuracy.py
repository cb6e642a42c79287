"""How far a steady state on the working cells is from the equations' own.

The state is solved for again on *other* cells, twice or half as wide, and the two are compared. The
scheme is of second order, so the error on the narrower cells is a third of the difference. Beside
a jump, or with upwinding, it is of first order, and the error is the whole difference.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..curves.problem import ConvergenceError, Point
from ..grids.grid import Grid, habitat, inhabited
from ..grids.refinement import Refinement, count_cut_axes
from ..model import Model
from ..simulation.resolution import Shortfall
from ..simulation.scales import missed_term
from ..symbolic.system import Array
from .discrete import Equations, as_fields, model_at
from .eigenvalues import Spectrum
from .matrices.balance import DOUBTFUL, is_lopsided
from .newton import newton
from .scales import Scales
from .totals import Amounts, make_equations
from .working import carried, most_refinement, refinement_of, reported

# The difference that is allowed from wider cells, and from narrower ones. The error is then about
# 0.3% at second order, and below 1% at first order.
_FROM_WIDER, _FROM_NARROWER = 0.008, 0.0025
_MOST_FACTOR = 4.0  # a larger difference does not yet fall with the square of the spacing
_FEWEST_TO_MERGE = 16  # cells along an axis
HALVE = 2.0  #: the shortfall when all we know is that the cells are too wide
_SPARE = 2  # more eigenvalues are found on the other cells, since their order may differ there
_ROUND_OFF = 1e-11  # in an eigenvalue, as a share of the Jacobian's largest entry

# Each quantity is judged against its own size, but near zero against a share of a typical size.
# Cells cost far more in a plane than on a line, so some shares depend on the dimension.
_FAINT = {1: 0.1, 2: 0.3}  # for a pattern's range, of the species' largest value
_EXTINCT = 1e-6  # for that value, of the species' unit
_NEUTRAL = {1: 0.1, 2: 1.0}  # for an eigenvalue, of `Scales.rate`
_SMALL_VALUE = 0.03  # for the parameter, of its range


@dataclass(frozen=True)
class Demands:
    """What stays the same while one problem is tried on one set of cells after another."""

    model: Model
    name: str | None  #: the parameter that varies, if any
    span: float  #: the width of its range
    sizes: Array  #: a unit for each species
    amounts: Amounts | None  #: what fixes the conserved totals, if there are any
    modes: int  #: the most growing modes that are judged
    least: int  #: the leading eigenvalues that are judged, even if they do not grow
    most_cells: int

    def equations(self, cells: Refinement) -> Equations:
        value = self.model.parameters[self.name] if self.name else 0
        units = np.append(np.repeat(self.sizes, habitat(cells.working).sum()), value)
        return make_equations(self.model, cells.working, self.name, units, self.span, self.amounts)


def sizes_of(units: Array, species: int) -> Array:
    """Each species' unit, from the ``units`` of `Equations`."""
    return units[:-1].reshape(species, -1).max(axis=1)


class Accuracy:
    """Judges steady states on one set of working ``cells``.

    A ``normal`` is the direction of a branch. The state on the other cells is then sought at right
    angles to it, and not at the same value of the parameter. So it is found even at a fold.
    """

    def __init__(self, demands: Demands, cells: Refinement) -> None:
        self._demands, self._cells = demands, cells
        self._species = len(demands.model.species)
        self._dimension = count_cut_axes(demands.model, cells.grid)
        self._own, self._other = _pair(demands.model, cells)
        is_wider = refinement_of(self._other) < refinement_of(self._own)
        self._allowed = _FROM_WIDER if is_wider else _FROM_NARROWER

    @cached_property
    def _equations(self) -> Equations:
        return self._demands.equations(self._other)

    def at_a_glance(self, point: Point) -> Shortfall | None:
        """What can be told without solving again."""
        scales = self.scales(point.x)
        slowest = self._judged(point.eigenvalues)[-1].real
        return worst(scales.short_wave(slowest), scales.rough_pattern(self._demands.sizes))

    def of_state(self, point: Point, normal: Array | None = None) -> Shortfall | None:
        """Judge the fields and the eigenvalues. Raises if the other cells have no such state."""
        model, grid = self._model_at(point.x), self._cells.working
        if term := missed_term(model, grid, as_fields(grid, point.x, self._species), (0, 0)):
            return Shortfall(HALVE, f"the term {term}")
        x, jacobian = self._solve(point.x, normal)
        moved = self._of_parameter(point.x[-1], x[-1], f"the value of {self._demands.name}")
        return worst(self._of_fields(point.x, x), moved) or self._of_eigenvalues(point, x, jacobian)

    def of_fold(self, x: Array, normal: Array) -> Shortfall | None:
        other, _ = self._solve(x, normal)
        return self._of_parameter(x[-1], other[-1], "the fold")

    def of_crossing(self, event: Point, before: Point, after: Point) -> Shortfall | None:
        """Judge the place at which an eigenvalue crosses, between two points of a branch.

        On the other cells that eigenvalue is not quite neutral. Its slope along the branch tells
        how much further on it would be.
        """
        index = int(np.abs(event.eigenvalues.real).argmin())
        x, jacobian = self._solve(event.x, event.tangent)
        spectrum = Spectrum(self._equations, self._demands.modes + _SPARE, index + _SPARE)

        def growth(eigenvalues: np.ndarray) -> float:
            return eigenvalues[min(index, len(eigenvalues) - 1)].real

        offset = growth(spectrum(x, jacobian)) - growth(event.eigenvalues)
        rise = growth(after.eigenvalues) - growth(before.eigenvalues)
        share = offset / rise if rise else 0.0
        value = x[-1] - share * (after.x[-1] - before.x[-1])
        return self._of_parameter(event.x[-1], value, "the bifurcation")

    def _model_at(self, x: Array) -> Model:
        return model_at(self._demands.model, self._demands.name, x)

    def scales(self, x: Array) -> Scales:
        grid = self._cells.working
        return Scales(self._model_at(x), grid, as_fields(grid, x, self._species))

    def _solve(self, x: Array, normal: Array | None) -> tuple[Array, sparse.csr_array]:
        """The state like ``x`` on the other cells, and its Jacobian."""
        guess = carried(x, self._species, self._own, self._other)
        if normal is not None:
            normal = carried(normal, self._species, self._own, self._other)
        found, _, jacobian = newton(self._equations, guess, normal, damped=normal is None)
        return found, jacobian

    def _shortfall(self, difference: float, cause: str) -> Shortfall | None:
        if difference <= self._allowed:
            return None
        return Shortfall(min(math.sqrt(difference / self._allowed), _MOST_FACTOR), cause)

    def _of_parameter(self, own: float, other: float, cause: str) -> Shortfall | None:
        size = max(abs(own), _SMALL_VALUE * self._demands.span)
        return self._shortfall(abs(own - other) / size, cause)

    def _of_fields(self, x: Array, other_x: Array) -> Shortfall | None:
        grid = self._own.grid
        found = []
        working = x[:-1].reshape(self._species, -1)
        own = inhabited(grid, reported(x, self._species, self._own))
        other = inhabited(grid, reported(other_x, self._species, self._other))
        for i, name in enumerate(self._demands.model.species):
            size = max(np.abs(working[i]).max(), _EXTINCT * self._demands.sizes[i])
            pattern = max(np.ptp(working[i]), _FAINT[self._dimension] * size)
            difference = np.abs(own[i] - other[i]).max() / pattern
            found.append(self._shortfall(difference, f"the pattern of {name}"))
        return worst(*found)

    def _judged(self, eigenvalues: np.ndarray) -> np.ndarray:
        demands = self._demands
        if is_lopsided(demands.model):  # only the leading one is known to be well conditioned
            return eigenvalues[:1]
        growing = int(np.sum(eigenvalues.real > 0))
        return eigenvalues[: max(min(growing, demands.modes), demands.least)]

    def _of_eigenvalues(
        self, point: Point, x: Array, jacobian: sparse.csr_array
    ) -> Shortfall | None:
        """Compare the eigenvalues of ``point`` with those of the other cells' ``jacobian``."""
        demands, grid = self._demands, self._cells.grid
        scales = self.scales(point.x)
        own = self._judged(point.eigenvalues)
        finest = grid.spacing / most_refinement(demands.model, grid, demands.most_cells)
        if point.error > DOUBTFUL or own[0].real < -scales.washout(finest):
            return None
        others = Spectrum(self._equations, demands.modes + _SPARE, len(own) + _SPARE)(x, jacobian)

        round_off = _ROUND_OFF * np.abs(jacobian.data).max(initial=0)
        neutral = _NEUTRAL[self._dimension] * scales.rate + round_off
        if not neutral:
            return None  # the Jacobian is zero on any cells
        gaps = own[:, None] - others
        in_growth = np.abs(gaps.real) / np.maximum(np.abs(own.real), neutral)[:, None]
        in_frequency = np.abs(gaps.imag) / np.maximum(np.abs(own), neutral)[:, None]
        difference = np.maximum(in_growth, in_frequency).min(axis=1).max()
        # Each has a partner on the other cells. The first must also be the first there.
        difference = max(difference, in_growth[0, 0])
        return self._shortfall(float(difference), "the eigenvalues")


def _pair(model: Model, cells: Refinement) -> tuple[Refinement, Refinement]:
    """The working cells and the other cells, as refinements of one grid.

    Wider cells are far cheaper, so they are the other cells wherever they exist.
    """
    grid, refinement = cells.grid, refinement_of(cells)
    if refinement > 1:
        return cells, Refinement.of(model, grid, refinement // 2)
    halved = Refinement.of(model, grid, 2)
    cut = [count for count, factor in zip(grid.shape, halved.factors, strict=True) if factor > 1]
    can_merge = all(count % 2 == 0 and count >= _FEWEST_TO_MERGE for count in cut)
    if grid.inside is not None or not can_merge:
        return cells, halved
    shape = tuple(count // factor for count, factor in zip(grid.shape, halved.factors, strict=True))
    merged = Grid(shape, 2 * grid.spacing, grid.boundary)
    return Refinement(merged, halved.factors), Refinement(merged, cells.factors)


def worst(*shortfalls: Shortfall | None) -> Shortfall | None:
    return max(filter(None, shortfalls), key=lambda each: each.factor, default=None)


def judge(accuracy: Accuracy, point: Point, normal: Array | None = None) -> Shortfall | None:
    """Both checks of one state. If the other cells have no such state, these are too coarse."""
    try:
        return accuracy.at_a_glance(point) or accuracy.of_state(point, normal)
    except ConvergenceError:
        return Shortfall(HALVE, "this steady state")
