"""One steady state, and its stability."""

import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..curves.problem import ConvergenceError, Point
from ..errors import NegativeDensityWarning
from ..grids.grid import Grid, inhabited, shape_text
from ..grids.refinement import Refinement
from ..memory import within_memory
from ..model import Model
from ..simulation.initial import Initial
from ..simulation.series import species_index
from ..symbolic.system import Array
from .accuracy import Accuracy, Demands, judge, sizes_of
from .discrete import Equations, as_fields, model_at
from .doubts import doubts, negative_fields
from .eigenvalues import LEADING, Spectrum
from .guess import FEWER_CELLS, Guess, read_guess, require_room
from .newton import newton, settle
from .options import positive_integer
from .totals import make_equations
from .working import MOST_CELLS_OF_STATE, TooCoarse, next_refinement, refinement_of, reported


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState:
    """Fields that do not change in time, as `steady_state` returns them.

    ``steady["u"]`` is the field of the species ``u``, and has the grid's shape.

    Attributes
    ----------
    model : Model
        The model, with the parameter values at which the fields are steady.
    grid : Grid
        The cells on which it is reported. Each value is the one at a cell's centre.
    fields : dict of str to numpy.ndarray
        The field of each species, with NaN outside the habitat. The dict can be passed as
        ``initial`` to `simulate` or `continuation`.
    eigenvalues : numpy.ndarray
        The leading eigenvalues of the Jacobian, largest real part first. They are complex.
        They are the first six, and any more that grow, with the next one. That of a conserved
        total is left out.
    refinement : int
        How many times narrower than those of ``grid`` the cells were on which it was solved.
    """

    model: Model
    grid: Grid
    fields: dict[str, Array]
    eigenvalues: np.ndarray
    refinement: int = 1

    def __getitem__(self, species: str) -> Array:
        return self.fields[self.model.species[species_index(species, self.model.species)]]

    @property
    def stable(self) -> bool:
        """Whether the state is linearly stable, so that no small disturbance grows."""
        return bool(self.eigenvalues[0].real <= 0)

    def __repr__(self) -> str:
        what = f"{', '.join(self.model.species)} on {shape_text(self.grid)} cells"
        kind = "Stable" if self.stable else "Unstable"
        return f"<{kind} steady state of {what}: leading eigenvalue {self.eigenvalues[0]:.4g}>"


def steady_state(
    model: Model,
    grid: Grid,
    initial: Initial | None = None,
    *,
    modes: int = 20,
    refine: bool = True,
) -> SteadyState:
    """Find a steady state by Newton's method, and decide whether it is stable.

    It solves ``f(w) + ∇·(D(w)∇w) = 0``. Unlike a simulation, it can also find a state that is
    unstable. If Newton's method fails, or takes a density below zero, the search is repeated with
    steps that follow the flow of time.

    A total that the equations and the walls conserve, as in a closed epidemic, stays that of
    ``initial``. Stability is then that to disturbances which keep the total, so the zero eigenvalue
    that would change it is left out. Each island of a habitat keeps its own total, and so does each
    cell if the species do not move. The total of an array is its sum, which for the end of a
    refined run misses any peak that is narrower than a cell.

    By default the result is the equations' own state, at the centres of the grid's cells. The
    fields, the first six eigenvalues and any others that grow are within about 1%. With drift, only
    the first eigenvalue is checked. One that is near zero is within about 0.1% of the reactions'
    rate on a line, and 1% in a plane.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    grid : Grid
        The cells and their walls.
    initial : dict of str to number, array or function, optional
        A guess at each species' field, in any form that `simulate` takes. The end of a short run,
        ``run.final``, makes a good guess. Without it, the guess is the uniform equilibrium, with no
        noise. If there is none and a wall is open, it is found by following time from a
        positive level that the walls set.
    modes : int, default 20
        A limit on the search for eigenvalues. The result has every eigenvalue with a positive real
        part, unless there are more than this many.
    refine : bool, default True
        Whether to work on narrower cells if the grid's are too coarse. The result's ``refinement``
        says how far they were narrowed. With False, the result is that of the three-point scheme on
        exactly the grid's cells, as in `simulate` with ``refine=False`` or ``dt``.

    Returns
    -------
    SteadyState
        The fields, and the leading eigenvalues of the Jacobian there.

    Raises
    ------
    ValueError
        If the model depends on time or is ill-posed, if a pattern could slide round a periodic
        grid, or if the problem would not fit in memory. Also if a total is conserved and there is
        no ``initial``, or if a total changes at a constant rate.
    RuntimeError
        If Newton's method does not converge. Also if the state needs more than 512 cells across
        each of the grid's, or 262,144 in all.

    Warns
    -----
    NegativeDensityWarning
        If the only state that was found has a density below zero.
    RuntimeWarning
        If the leading eigenvalue is ill-conditioned, or the flux through a wall is uncertain.

    Examples
    --------
    >>> patch = tb.Model({"u": "u*(1 - u) + laplace(u)"})
    >>> steady = tb.steady_state(patch, tb.Grid((50,), 0.1, {"value": 0}), {"u": 1})
    >>> round(float(steady["u"].max()), 2), steady.stable
    (0.7, True)
    """
    modes = positive_integer("modes", modes)
    guess = read_guess(model, grid, initial, refine)

    def attempt(cells: Refinement) -> tuple[Refinement, Equations, Point]:
        equations, x = solve(guess, cells)
        jacobian, _ = equations.derivatives(x)
        spectrum = Spectrum(equations, modes)
        eigenvalues = spectrum(x, jacobian)
        point = Point(x, np.zeros_like(x), eigenvalues, spectrum.error)
        if guess.may_refine:
            demands = Demands(
                model,
                name=None,
                span=1.0,
                sizes=sizes_of(equations.units, len(model.species)),
                amounts=guess.amounts,
                modes=modes,
                least=LEADING,
                most_cells=MOST_CELLS_OF_STATE,
            )
            if shortfall := judge(Accuracy(demands, cells), point):
                limit, remedy = demands.most_cells, "Take a smaller habitat"
                raise TooCoarse(next_refinement(model, cells, shortfall, limit, remedy))
        return cells, equations, point

    with within_memory(FEWER_CELLS):
        cells, equations, point = guess.search(attempt, MOST_CELLS_OF_STATE)
    x, eigenvalues = point.x, point.eigenvalues
    steady = make_steady_state(model, cells, None, x, eigenvalues)
    for doubt in doubts(equations, x, eigenvalues[0], point.error):
        warnings.warn(doubt.words, RuntimeWarning, stacklevel=2)
    negative = _negative(equations, x)
    if negative.any():
        names = " and ".join(np.compress(negative, model.species))
        words = (
            f"This steady state is unphysical: {names} is below zero. No state without negative "
            "densities was found from this start. Try another initial, such as run.final from "
            "simulate."
        )
        warnings.warn(words, NegativeDensityWarning, stacklevel=2)
    return steady


def solve(
    guess: Guess, cells: Refinement, name: str | None = None, span: float = 1.0
) -> tuple[Equations, Array]:
    """Solve on exactly the working ``cells``, from a guess. Returns ``(equations, x)``.

    ``name`` is the parameter that a continuation will vary, and ``span`` is the width of its range.
    """
    model, grid = guess.model, cells.working
    require_room(model, grid)
    value = model.parameters[name] if name else 0
    x = np.append(inhabited(grid, guess.on(cells)), value)
    equations = make_equations(model, grid, name, x, span, guess.amounts)
    found, cause = None, None
    try:
        found, _, _ = newton(equations, x, damped=True)
    except ConvergenceError as error:
        cause = error
    # Newton's method can leap past zero, to a state that no population could reach.
    if found is None or (_negative(equations, found).any() and not _negative(equations, x).any()):
        afresh = make_equations(model, grid, name, x, span, guess.amounts)
        with suppress(ConvergenceError):
            settled, _, _ = newton(afresh, settle(afresh, x), damped=True)
            return afresh, settled
    if found is None:
        raise ConvergenceError(
            f"No steady state was found from this start: {cause}. There may be none at these "
            "values. If there is, give a closer initial, such as run.final from simulate."
        )
    return equations, found


def _negative(equations: Equations, x: Array) -> np.ndarray:
    model, grid = equations.model, equations.grid
    return negative_fields(model, grid, as_fields(grid, x, len(model.species)))


def make_steady_state(
    model: Model, cells: Refinement, name: str | None, x: Array, eigenvalues: np.ndarray
) -> SteadyState:
    """The vector ``x`` of `Equations` on the working ``cells``, as a `SteadyState`."""
    fields = dict(zip(model.species, reported(x, len(model.species), cells), strict=True))
    return SteadyState(
        model_at(model, name, x), cells.grid, fields, eigenvalues, refinement_of(cells)
    )
