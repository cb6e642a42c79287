"""One steady state, and its stability."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import NegativeDensityWarning
from ..grids.grid import Grid, check_grid, inhabited
from ..model import Model, system_of
from ..simulation.initial import Initial, Noise, fill_initial, read_start
from ..simulation.series import species_index
from ..symbolic.system import Array
from .arclength import positive_integer
from .discrete import Equations, as_fields, require_no_total, require_steady
from .eigenvalues import Spectrum
from .newton import ConvergenceError, newton


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState:
    """Fields that do not change in time, as `steady_state` returns them.

    ``steady["u"]`` is the field of the species ``u``, and has the grid's shape.

    Attributes
    ----------
    model : Model
        The model, with the parameter values at which the fields are steady.
    grid : Grid
        The cells on which it was solved.
    fields : dict of str to numpy.ndarray
        The field of each species, with NaN outside the habitat. The dict can be passed as
        ``initial`` to `simulate` or `continuation`.
    eigenvalues : numpy.ndarray
        The leading eigenvalues of the Jacobian, largest real part first. They are complex.
    """

    model: Model
    grid: Grid
    fields: dict[str, Array]
    eigenvalues: Any

    def __getitem__(self, species: str) -> Array:
        return self.fields[self.model.species[species_index(species, self.model.species)]]

    @property
    def stable(self) -> bool:
        """Whether the state is linearly stable, so that no small disturbance on the grid grows."""
        return bool(self.eigenvalues[0].real <= 0)

    def __repr__(self) -> str:
        return (
            f"<{'Stable' if self.stable else 'Unstable'} steady state of "
            f"{', '.join(self.model.species)} on {' x '.join(map(str, self.grid.shape))} cells: "
            f"leading eigenvalue {self.eigenvalues[0]:.4g}>"
        )


def steady_state(
    model: Model, grid: Grid, initial: Initial | None = None, *, modes: int = 20
) -> SteadyState:
    """Find a steady state on a grid by Newton's method, and decide whether it is stable.

    It solves ``f(w) + ∇·(D(w)∇w) = 0`` with the same discretisation as `simulate`. Unlike a
    simulation, it can also find a state that is unstable.

    Parameters
    ----------
    model : Model
        The equations and their parameter values.
    grid : Grid
        The cells and their walls.
    initial : dict of str to number, array or function, optional
        A guess at each species' field, in any form that `simulate` takes. The end of a short run,
        ``run.final``, makes a good guess. Without it, the guess is the uniform equilibrium, with no
        noise.
    modes : int, default 20
        A limit on the search for eigenvalues. The result has every eigenvalue with a positive real
        part, unless there are more than this many.

    Returns
    -------
    SteadyState
        The fields, and the leading eigenvalues of the Jacobian there.

    Raises
    ------
    ValueError
        If the model depends on time, conserves a total or is ill-posed, or if a pattern could slide
        round a periodic grid.
    RuntimeError
        If Newton's method does not converge.

    Warns
    -----
    NegativeDensityWarning
        If a density is below zero in the state that was found.

    Examples
    --------
    >>> patch = tb.Model({"u": "u*(1 - u) + laplace(u)"})
    >>> steady = tb.steady_state(patch, tb.Grid((50,), 0.1, {"value": 0}), {"u": 1})
    >>> round(float(steady["u"].max()), 2), steady.stable
    (0.7, True)
    """
    modes = positive_integer("modes", modes)
    equations, x = solve(model, grid, initial)
    eigenvalues = Spectrum(equations, modes, 6)(x, equations.derivatives(x)[0])
    steady = make_steady_state(model, grid, None, x, eigenvalues)
    warn_of_negatives(model, steady, "in this steady state")
    return steady


def solve(
    model: Model, grid: Grid, initial: Initial | None, name: str | None = None, span: float = 1.0
) -> tuple[Equations, Array]:
    """Check a user's problem, and solve it from their guess. Returns ``(equations, x)``.

    ``name`` is the parameter that a continuation will vary, and ``span`` is the width of its range.
    """
    check_grid(grid)
    require_steady(model, grid)
    start = read_start(model, grid, initial, None)
    if isinstance(start, Noise):
        if start.note:
            warnings.warn(start.note.replace("state=", "initial="), stacklevel=3)
        start = dict(zip(model.species, start.state, strict=True))
    fields = np.empty((system_of(model).size, *grid.shape))
    fill_initial(fields, model, grid, start, 0)
    x = np.append(inhabited(grid, fields), model.parameters[name] if name else 0)
    equations = Equations(model, grid, name, x, span)
    require_no_total(equations, x)
    try:
        return equations, newton(equations, x, damped=True)[0]
    except ConvergenceError as error:
        raise ConvergenceError(
            f"No steady state was found from this start: {error}. There may be none at these "
            "values. If there is, give a closer initial, such as run.final from simulate."
        ) from None


def make_steady_state(
    model: Model, grid: Grid, name: str | None, x: Array, eigenvalues: Any
) -> SteadyState:
    """The vector ``x`` of `Equations`, as a `SteadyState`."""
    fields = dict(zip(model.species, as_fields(grid, x, len(model.species)), strict=True))
    return SteadyState(
        model.with_parameters({name: x[-1]} if name else {}), grid, fields, eigenvalues
    )


def warn_of_negatives(model: Model, fields: Any, where: str, stacklevel: int = 3) -> None:
    """Warn if a density is below zero by more than round-off. ``fields`` is indexed by species."""
    names = [name for name in model.species if name not in model.signed]
    if names := [
        n for n in names if np.nanmin(fields[n]) < -1e-9 * max(np.nanmax(fields[n]), 1e-3)
    ]:
        warnings.warn(
            f"The density of {' and '.join(names)} is below zero {where}. A species that is no "
            "density is declared with Model(..., signed=).",
            NegativeDensityWarning,
            stacklevel=stacklevel,
        )
