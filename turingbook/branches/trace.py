"""A whole branch of steady patterns, from where it starts."""

from dataclasses import dataclass, replace

from ..curves.arclength import Leg, Path, follow_both, join
from ..curves.metric import length
from ..curves.points import first_point
from ..curves.problem import Crossing, Step
from ..errors import interrupted
from ..grids.grid import Grid
from ..model import Model
from ..symbolic.system import Array
from .curve import JOINED, PatternCurve
from .options import Options
from .switching import leave
from .totals import Amounts, make_equations

_FIRST_STEP = 0.25  # of the longest step, since nothing is yet known of the branch's bends


@dataclass(frozen=True)
class Start:
    """Where a branch starts: at a steady state, or at a branch point of another branch."""

    x: Array
    units: Array  #: the typical size of each entry of ``x``; see `Equations`
    amounts: Amounts | None  #: what fixes the conserved totals, if there are any
    mode: Array | None = None  #: at a branch point, the direction in which to leave
    origin: Crossing | None = None  #: that branch point, to be listed among the new events
    one_way: bool = False  #: whether to leave along ``mode`` only, and not along ``-mode`` too


def trace(model: Model, grid: Grid, name: str, options: Options, start: Start) -> Path:
    """Follow the branch both ways. On Ctrl-C, the exception's ``branch`` is the `Path` so far."""
    equations = make_equations(model, grid, name, start.units, start.units[-1], start.amounts)
    curve = PatternCurve(equations, options.modes, start.one_way)
    if start.mode is None:
        first = first_point(curve, start.x)
        step = _FIRST_STEP * options.step
        ahead = Leg([Step(first)], home=first)
        back = Leg([Step(first.reversed())])
    else:
        assert start.origin is not None
        first = leave(curve, start.x, start.mode, options, start.one_way)
        step = length(curve, first.x - start.x)
        ahead = Leg([Step(first, [start.origin])])
        back = Leg(end=JOINED)
        if not start.one_way:
            other = leave(curve, start.x, -start.mode, options, like=False)
            ahead.home = other.reversed()
            back = Leg([Step(other)])
    try:
        follow_both(curve, back, ahead, options.limits, step)
    except KeyboardInterrupt:
        path = join(back, ahead)
        news = f"Stopped after {len(path.points)} points. They"
        raise interrupted(news, "branch", path) from None
    return replace(join(back, ahead), origin=start.origin)
