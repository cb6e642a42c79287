"""Follow a steady state as a parameter changes."""

from __future__ import annotations

from ..grids.grid import Grid
from ..model import Model, parameter_name, system_of
from ..simulation.initial import Initial
from .arclength import read_options
from .branch import Branch, grow
from .steady import solve
from .trace import Start


def continuation(
    model: Model,
    grid: Grid,
    name: str,
    bounds: tuple[float, float],
    initial: Initial | None = None,
    *,
    step: float = 0.02,
    modes: int = 12,
    max_points: int = 1000,
) -> Branch:
    """Follow ``F(w, p) = 0``, the equations of `steady_state`, as the parameter ``name`` varies.

    It starts at the model's own value and goes both ways, round any folds, to the ends of
    ``bounds``, or until it would go on as its own mirror image. If it cannot go on, a
    ``RuntimeWarning`` says why, and the points so far are kept.

    Parameters
    ----------
    initial
        A guess at the first state, as for `steady_state`.
    step
        The longest step, as a share of the range or of each species' size. A mode that starts
        and stops growing within one step is not seen.
    modes
        Branch points and Hopf points are located while no more than this many modes grow.
        Stability and folds are found regardless.
    max_points
        The most points in each direction, since a branch may run off to infinity.

    Raises
    ------
    ValueError, RuntimeError
        As `steady_state` does, at the start.
    SimulationInterrupted
        On Ctrl-C. Its ``branch`` holds the points so far.

    Examples
    --------
    >>> patch = Model({"u": "r*u*(1 - u) + laplace(u)"}, {"r": 1})
    >>> empty = continuation(patch, Grid((100,), 0.01, {"value": 0}), "r", (1, 20), {"u": 0})
    >>> [(event.kind, round(event.value, 2)) for event in empty.events]
    [('branch', 9.87)]
    >>> bool(empty.switch(empty.events[0], pattern=1).stable.all())
    True
    """
    system_of(model)
    name = parameter_name(model, name)
    options = read_options(name, model.parameters[name], bounds, step, modes, max_points)
    equations, x = solve(model, grid, initial, name, options.bounds[1] - options.bounds[0])
    return grow(model, grid, name, options, Start(x, equations.units))
