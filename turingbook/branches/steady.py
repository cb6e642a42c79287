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
from .arclength import whole
from .discrete import Equations, as_fields, require_no_total, require_steady
from .eigenvalues import Spectrum
from .newton import ConvergenceError, newton


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState:
    """Fields that do not change. ``steady["u"]`` has the grid's shape."""

    model: Model  #: the model, with the values at which they are steady
    grid: Grid  #: its cells
    fields: dict[str, Array]  #: by species, ready to be an ``initial``
    eigenvalues: Any  #: the leading ones, by falling real part

    def __getitem__(self, species: str) -> Array:
        return self.fields[self.model.species[species_index(species, self.model.species)]]

    @property
    def stable(self) -> bool:
        """Whether no small disturbance that fits on the grid grows."""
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
    """Solve ``f(w) + ∇·(D(w)∇w) = 0`` by Newton's method, on the cells that `simulate` steps.

    Parameters
    ----------
    initial
        A guess, as for `simulate`: the end of a short run makes a good one. The default is the
        uniform equilibrium, with no noise. The state that is found may be unstable.
    modes
        ``eigenvalues`` has every one that grows, unless there are more than this many.

    Raises
    ------
    ValueError
        If the model depends on time, conserves a total or is ill-posed, or a pattern could slide
        around a periodic grid.
    RuntimeError
        If Newton's method does not converge.

    Examples
    --------
    >>> patch = Model({"u": "u*(1 - u) + laplace(u)"})
    >>> steady = steady_state(patch, Grid((50,), 0.1, {"value": 0}), {"u": 1})
    >>> round(float(steady["u"].max()), 2), steady.stable
    (0.7, True)
    """
    modes = whole("modes", modes)
    equations, x = solve(model, grid, initial)
    eigenvalues = Spectrum(equations, modes, 6)(x, equations.derivatives(x)[0])
    steady = describe(model, grid, None, x, eigenvalues)
    warn_of_negatives(model, steady, "in this steady state")
    return steady


def solve(
    model: Model, grid: Grid, initial: Initial | None, name: str | None = None, span: float = 1.0
) -> tuple[Equations, Array]:
    """The equations, and their solution from a user's guess."""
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


def describe(model: Model, grid: Grid, name: str | None, x: Array, eigenvalues: Any) -> SteadyState:
    fields = dict(zip(model.species, as_fields(grid, x, len(model.species)), strict=True))
    return SteadyState(
        model.with_parameters({name: x[-1]} if name else {}), grid, fields, eigenvalues
    )


def warn_of_negatives(model: Model, fields: Any, where: str, stacklevel: int = 3) -> None:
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
