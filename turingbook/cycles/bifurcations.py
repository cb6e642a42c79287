"""Gather every equilibrium and cycle of the reactions, as one parameter varies."""

import warnings

import numpy as np

from ..model import Model, Range, State, parameter_name, read_range
from .diagram import Diagram
from .kinetics import read_reactions
from .remarks import warn_if_negative
from .survey import Survey


def bifurcations(model: Model, name: str, bounds: Range, *, state: State | None = None) -> Diagram:
    """Follow every equilibrium and limit cycle of the reactions, as one parameter varies.

    Diffusion and drift play no part, and no grid is needed. Equilibria are searched for at the
    model's own value, at a dozen values across the range, and at more towards zero. Cycles start
    from the Hopf points, and from simulations: at the model's own value, at the ends and the middle
    of the range, and between each two bifurcations of the equilibria. Each is then followed by
    pseudo-arclength continuation, whether it is stable or not. A long wait shows a progress bar.

    Period doublings are followed up to eight times the first period. A torus is located, but not
    followed. A curve that none of these starts reaches is missed. So are two bifurcations that undo
    each other within one step, which is at most a fiftieth of the range for an equilibrium. One
    that lies exactly on an end of the range may or may not be listed.

    Parameters
    ----------
    model : Model
        The equations, and the values of the other parameters.
    name : str
        The parameter to vary.
    bounds : pair of float
        Its lowest and its highest value.
    state : dict of str to float, optional
        If the reactions conserve a total, any state that has the total to keep. It need not be an
        equilibrium. For other reactions it makes no difference.

    Returns
    -------
    Diagram
        The equilibria, the cycles and the bifurcations.

    Raises
    ------
    ValueError
        If the reactions conserve a total and there is no ``state``, or if the model depends on
        position or time.
    SimulationInterrupted
        On Ctrl-C. Its attribute ``diagram`` holds what was found so far.

    Warns
    -----
    RuntimeWarning
        If a curve cannot be followed further. The warning says why, and its points are kept. Also
        if the reactions have a ``heaviside`` of a species, in which case no cycles are sought.
    NegativeDensityWarning
        If a cycle takes a density below zero.

    Examples
    --------
    >>> food = {"u": "u*(1 - u/K) - u*v/(1 + u)", "v": "2*u*v/(1 + u) - v"}
    >>> diagram = tb.bifurcations(tb.Model(food, {"K": 2}), "K", (0.5, 5))
    >>> diagram
    <Diagram for K: transcritical at 1, hopf at 3>
    >>> diagram.events[1].supercritical, bool(diagram.cycles[0].stable.all())
    (True, True)
    """
    survey = plan_survey(model, name, bounds, state)
    diagram = survey.diagram()
    for words in survey.ledger.failures:
        warnings.warn(f"{words} The points so far are kept.", RuntimeWarning, stacklevel=2)
    for family in diagram.cycles:
        warn_if_negative(model, np.column_stack(list(family.low.values())))
    return diagram


def plan_survey(model: Model, name: str, bounds: Range, state: State | None) -> Survey:
    """Check the arguments of `bifurcations`."""
    name = parameter_name(model, name)
    ranges = {name: read_range(name, bounds)}
    return Survey(read_reactions(model, ranges, state, "bifurcations", "state"))
