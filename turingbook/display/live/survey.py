"""Finds where a model's forcing changes too quickly for Euler's steps, by interval arithmetic.

The forcing is taken apart into *shapes*. For each, the search starts with one box that holds the
whole habitat and a long span of time. A box is dropped if bounds show that the shape is gentle all
over it, and is cut up otherwise. Smooth forcing thus costs a box or two, and a pulse cannot hide
between samples, however brief it is.

``survey.js`` does the same in a web page, so a change to one belongs in the other too.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import sympy
from sympy import Expr

from ...grids.grid import Grid
from ...model import Range
from ...steppers.forcing import parts_in_time
from ...symbolic.inert import Step, make_inert, slope
from ...symbolic.intervals import Interval, bounds
from ...symbolic.system import Array, System, T, X, Y

#: A shape is gentle while it changes by at most this share of its size in one of Euler's steps.
#: A sine changes by 4% at most, since `stable_step` resolves it.
_GENTLE = 0.1
#: A shape that varies by no more than this share of its size in a box is constant there.
_CONSTANT = 1e-9
#: A box is short enough to place a pulse once the shape changes by at most this share along it.
_PLACED = 0.5
#: A jump is placed to this share of the time, which is about a hundred units of round-off.
_PRECISION = 2e-14
#: A box is cut into this many parts. NumPy needs fewer passes with four than with two.
_PARTS = 4
#: Cutting stops at this many boxes, as when a sharp edge sweeps over a plane. The shape is then
#: taken to change no more quickly than the boxes are long.
_MOST_BOXES = 2048
#: The extents of a box that holds one time and one place.
_ONE_POINT = np.array([0, 1, 1])


@dataclass(frozen=True)
class Shape:
    """A part of the forcing that could be a pulse. Its expressions are inert."""

    value: Expr
    rate: Expr | None  #: its derivative in time, or None if it changes only by jumps
    #: Roughly how quickly its arguments change with t, x and y. This only guides the cuts.
    leverage: tuple[Expr, ...]

    @property
    def is_edge_in_plane(self) -> bool:
        """Whether it jumps along a moving line, and so in too many cells to stop for each."""
        return self.rate is None and self.value.has(X) and self.value.has(Y)


@dataclass(frozen=True)
class Findings:
    """Where a shape is not gentle."""

    jumps: Array  #: the times just after it jumps
    #: Rows of a start, an end, and a bound between them on the rate, as a share of the size.
    spans: Array
    is_complete: bool  #: False if there were too many boxes


def survey(
    shape: Shape, parameters: dict[Expr, Interval], grid: Grid, span: Range, step: float
) -> Findings:
    """Search ``span`` for changes in ``shape`` that are too quick for steps of length ``step``.

    A box has a start and an end along each of t, x and y. In space they are counted in half cells,
    without the end, because the scheme needs the forcing only at centres, faces and walls.
    """
    instant = _PRECISION * span[1]

    def known(starts: Array, ends: Array) -> dict[Expr, Interval]:
        # Boxes overlap in time, or a jump between two of them would be in neither.
        time = Interval(starts[:, 0] - instant / 16, ends[:, 0] + instant / 16)
        lows = starts * grid.spacing / 2
        highs = (ends - 1) * grid.spacing / 2
        x = Interval(lows[:, 1], highs[:, 1])
        y = Interval(lows[:, 2], highs[:, 2])
        return parameters | {T: time, X: x, Y: y}

    starts = np.array([[span[0], 0, 0]], dtype=float)
    ends = np.array([[span[1], 2 * grid.shape[0] + 1, 2 * grid.shape[-1] + 1]], dtype=float)
    size = 0.0  # the largest value that the shape has been seen to take
    jumps = []
    spans = []
    is_complete = True
    while len(starts) > 0:
        box = known(starts, ends)
        lengths = ends[:, 0] - starts[:, 0]
        rates = np.full(len(starts), np.inf)
        if shape.rate is not None:
            rates[:] = _magnitude(bounds(shape.rate, box))
            middles = (starts + ends) / 2
            middles[:, 1:] = np.floor(middles[:, 1:])
            low, high = bounds(shape.value, known(middles, middles + _ONE_POINT))
            seen = np.asarray(np.maximum(low, -high))  # not above zero if it may be round-off
            size = seen[np.isfinite(seen)].max(initial=size)
        low, high = bounds(shape.value, box)
        with np.errstate(over="ignore"):
            is_rough = (high > low + _CONSTANT * size) & (rates * step > _GENTLE * size)
            is_placed = rates * lengths <= _PLACED * size
        is_jump = is_rough & ~is_placed & (lengths <= instant)
        is_open = is_rough & ~is_placed & ~is_jump
        if is_open.sum() > _MOST_BOXES:
            # A function of time that is nowhere seen, and mostly not ruled out, is round-off.
            is_everywhere = lengths[is_open].sum() > (span[1] - span[0]) / 2
            if size == 0 and is_everywhere and not shape.value.has(X, Y):
                return Findings(np.empty(0), np.empty((0, 3)), is_complete=True)
            is_open[:] = False
            is_complete = False
        jumps.append(ends[is_jump, 0] + instant)
        is_span = is_rough & ~is_jump & ~is_open
        spans.append(np.column_stack([starts[:, 0], ends[:, 0], rates])[is_span])
        axes = _axes_to_cut(shape, box, ends - starts, grid.spacing)
        starts, ends = _cut(starts[is_open], ends[is_open], axes[is_open])
    rough = _still_rough(np.concatenate(spans), size, step)
    return Findings(np.concatenate(jumps), rough, is_complete)


def _magnitude(interval: Interval) -> Array:
    return np.asarray(np.maximum(-interval.low, interval.high))


def _still_rough(spans: Array, size: float, step: float) -> Array:
    """``spans`` with their rates as shares of the final ``size``, less those that prove gentle."""
    starts, ends, rates = spans.T
    with np.errstate(divide="ignore", over="ignore"):
        shares = np.minimum(rates / size, _PLACED / (ends - starts))
    return np.asarray(np.column_stack([starts, ends, shares])[shares * step > _GENTLE])


def _axes_to_cut(shape: Shape, box: dict[Expr, Interval], extents: Array, spacing: float) -> Array:
    """For each box, the axis along which the shape's arguments change most."""
    if not shape.value.has(X, Y):
        return np.zeros(len(extents), dtype=int)
    changes = (extents - _ONE_POINT) * [1, spacing / 2, spacing / 2]
    for axis, leverage in enumerate(shape.leverage):
        changes[:, axis] *= np.where(changes[:, axis], _magnitude(bounds(leverage, box)), 0)
    return np.asarray(changes.argmax(axis=1))


def _cut(starts: Array, ends: Array, axes: Array) -> tuple[Array, Array]:
    """The starts and the ends of the parts of some boxes."""
    is_cut = axes[:, None] == np.arange(3)
    shares = np.arange(_PARTS + 1)[:, None, None] / _PARTS
    edges = starts + shares * (ends - starts)
    edges[..., 1:] = np.floor(edges[..., 1:])
    starts = np.where(is_cut, edges[:-1], starts).reshape(-1, 3)
    ends = np.where(is_cut, edges[1:], ends).reshape(-1, 3)
    is_filled = (starts < ends).all(axis=1)
    return starts[is_filled], ends[is_filled]


@lru_cache(maxsize=64)
def shapes(system: System, expressions: tuple[Expr, ...]) -> tuple[Shape, ...]:
    """The shapes of ``expressions``: every jump in time, and every term that varies smoothly.

    A species inside a function of time is taken as 1, and that function's arguments count too.
    """
    ones = dict.fromkeys(system.w, sympy.S.One)
    wholes = list(expressions)
    switches = []
    for part in parts_in_time(expressions):
        if part.has(*system.w) and not (part.is_Add or part.is_Mul):
            wholes.extend(part.args)
        if part.func.__name__ in ("heaviside", "sign"):
            switches.append(part.args[0])
        if part.func.__name__ == "tan":
            switches.append(make_inert(sympy.cos(part.args[0], evaluate=False)))

    found: dict[Expr, Expr | None] = {}
    for switch in switches:
        argument = switch.xreplace(ones)
        if slope(argument, T) != 0:
            found[Step(argument)] = None
    for whole in wholes:
        for term in _terms(whole, system.w):
            value = term.xreplace(ones)
            if value.is_polynomial(T):
                continue
            rate = slope(value, T)
            if rate != 0:
                found[value] = rate
    return tuple(
        Shape(value, rate, tuple(slope(_arguments(value), axis) for axis in (T, X, Y)))
        for value, rate in found.items()
        if not value.has(sympy.zoo, sympy.nan)
    )


def _terms(part: Expr, species: tuple[Expr, ...]) -> list[Expr]:
    """The terms of ``part`` when it is multiplied out, without their factors that lack time.

    So a large term cannot drown a pulse, a factor of zero cannot hide one, and terms that cancel
    leave no round-off to be taken for one. A polynomial is kept whole.
    """
    if not part.has(T):
        return [sympy.S.One]
    if part.is_Mul:
        choices = product(*(_terms(factor, species) for factor in part.args))
        return list(dict.fromkeys(sympy.Mul(*factors) for factors in choices))
    if part.is_Add and (part.has(*species) or not part.is_polynomial(T)):
        return list(dict.fromkeys(term for each in part.args for term in _terms(each, species)))
    return [part]


def _arguments(part: Expr) -> Expr:
    """``part`` as a polynomial, with each function replaced by the sum of its arguments.

    Unlike a narrow pulse, it shows from afar along which axis the pulse is narrow.
    """
    if not part.args or not part.has(T, X, Y):
        return part
    inner = [_arguments(argument) for argument in part.args]
    if part.is_Mul or (part.is_Pow and part.exp.is_positive):
        return part.func(*inner)
    return sympy.Add(*inner)
