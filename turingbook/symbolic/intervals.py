"""Interval arithmetic: bounds on an expression while its symbols range over intervals.

Samples can miss a narrow peak, but bounds cannot. They may be wider than the true range, when a
symbol appears more than once. ``display/live/intervals.js`` follows this file.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sympy import Expr

from .inert import Power


class Interval(NamedTuple):
    """The least and the greatest value, as numbers or as arrays of many intervals."""

    low: Any
    high: Any


def bounds(expression: Expr, known: dict[Expr, Interval]) -> Interval:
    """Bounds on an inert ``expression``, given those on its symbols in ``known``.

    The bounds on each of its parts are added to ``known``. A bound may be infinite.
    """
    if expression not in known:
        with np.errstate(all="ignore"):
            low, high = _apply(expression, [bounds(part, known) for part in expression.args])
        known[expression] = Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))  # without NaN
    return known[expression]


def exactly(values: Mapping[Expr, float]) -> dict[Expr, Interval]:
    return {symbol: Interval(np.float64(v), np.float64(v)) for symbol, v in values.items()}


def _apply(expression: Expr, parts: list[Interval]) -> Interval:
    if not parts:
        return Interval(np.float64(float(expression)), np.float64(float(expression)))
    if expression.is_Add:
        return Interval(sum(part.low for part in parts), sum(part.high for part in parts))
    if expression.is_Mul:
        return reduce(_product, parts)
    if expression.is_Pow or expression.func is Power:
        return _power(*parts)
    return _FUNCTIONS[expression.func.__name__](*parts)


def _product(a: Interval, b: Interval) -> Interval:
    # An infinite bound stands for large finite values, so zero times it is zero.
    corners = [np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b]
    return Interval(reduce(np.minimum, corners), reduce(np.maximum, corners))


def _reciprocal(a: Interval) -> Interval:
    low = np.where((a.low < 0) & (a.high >= 0), -np.inf, 1 / a.high)
    high = np.where((a.low <= 0) & (a.high > 0), np.inf, 1 / a.low)
    return Interval(low, high)


def _power(base: Interval, exponent: Interval) -> Interval:
    n = exponent.low
    is_whole = np.ndim(n) == 0 and n == exponent.high and n % 1 == 0
    if not is_whole:
        return _FUNCTIONS["exp"](_product(_log(base), exponent))
    if n % 2 == 0:
        base = _size(base)
    raised = Interval(base.low ** abs(n), base.high ** abs(n))
    if n < 0:
        return _reciprocal(raised)
    return raised


def _size(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def _log(a: Interval) -> Interval:
    return Interval(np.log(np.maximum(a.low, 0.0)), np.log(a.high))


def _rising(function: np.ufunc) -> Callable[..., Interval]:
    """The bounds for a function that rises with each of its arguments."""

    def apply(*parts: Interval) -> Interval:
        lows, highs = zip(*parts, strict=True)
        return Interval(function(*lows), function(*highs))

    return apply


def _passes(a: Interval, place: float, period: float) -> NDArray[np.bool_]:
    """Whether the interval holds ``place``, plus some whole number of periods."""
    return np.floor((a.high - place) / period) >= np.ceil((a.low - place) / period)


def _cos(a: Interval) -> Interval:
    ends = np.cos(a.low), np.cos(a.high)
    low = np.where(_passes(a, np.pi, 2 * np.pi), -1.0, np.minimum(*ends))
    high = np.where(_passes(a, 0.0, 2 * np.pi), 1.0, np.maximum(*ends))
    return Interval(low, high)


def _tan(a: Interval) -> Interval:
    has_pole = _passes(a, np.pi / 2, np.pi)
    low = np.where(has_pole, -np.inf, np.tan(a.low))
    high = np.where(has_pole, np.inf, np.tan(a.high))
    return Interval(low, high)


def _step(a: Interval) -> Interval:
    """The value 1/2 at an end of the interval is left out, unless the interval is just that end."""
    low = np.heaviside(a.low, 1.0)
    high = np.heaviside(a.high, 0.0)
    is_zero = low > high
    return Interval(np.where(is_zero, 0.5, low), np.where(is_zero, 0.5, high))


def _pick(flag: Interval, a: Interval, b: Interval) -> Interval:
    may_be_a = flag.high > 0
    may_be_b = flag.low <= 0
    low = np.minimum(np.where(may_be_a, a.low, np.inf), np.where(may_be_b, b.low, np.inf))
    high = np.maximum(np.where(may_be_a, a.high, -np.inf), np.where(may_be_b, b.high, -np.inf))
    return Interval(low, high)


_FUNCTIONS: dict[str, Callable[..., Interval]] = {
    "exp": _rising(np.exp),
    "expm1": _rising(np.expm1),
    "log": _log,
    "log1p": lambda a: _rising(np.log1p)(Interval(np.maximum(a.low, -1.0), a.high)),
    "sin": lambda a: _cos(Interval(a.low - np.pi / 2, a.high - np.pi / 2)),
    "cos": _cos,
    "tan": _tan,
    "sinh": _rising(np.sinh),
    "cosh": lambda a: _rising(np.cosh)(_size(a)),
    "tanh": _rising(np.tanh),
    "atan": _rising(np.arctan),
    "sign": _rising(np.sign),
    "heaviside": _step,
    "pick": _pick,
    "fabs": _size,
    "fmin": _rising(np.minimum),
    "fmax": _rising(np.maximum),
}
