"""Arithmetic on the constants in an equation.

A constant is kept exact where sympy can do so cheaply, and is rounded otherwise. One that is not
real, or is too large or too small for a double, is refused.
"""

from collections.abc import Callable

import sympy
from sympy import Expr

from .max_sizes import MAX_DIGITS, MAX_EXPONENT, RESCALE
from .names import ELEMENTARY

ROUNDED_DIGITS = 20
"""Significant digits kept when a constant is too costly for sympy to keep exact."""

_LARGEST = 10**MAX_DIGITS
# A root is kept exact only up to this size of the number under it, and up to the fourth root.
_LARGEST_RADICAND = 10**12
_DEEPEST_ROOT = 4
# A constant is kept exact only if its tree has at most this many nodes, all of a type in _EXACT.
_MOST_NODES = 24
_ARITHMETIC = sympy.Add, sympy.Mul, sympy.Pow, sympy.Rational, type(sympy.pi), type(sympy.E)
_EXACT = (*_ARITHMETIC, *(getattr(sympy, name) for name in ELEMENTARY))
# The two arguments of the refusal of a number that is out of range.
_OUT_OF_RANGE = "gives a number that is too large, too small or too long", RESCALE


class Refusal(Exception):
    """A term cannot be accepted. The two arguments say what is wrong and how to mend it.

    ``terms`` catches it, and raises a `ModelError` that also marks the place in the text.
    """


def approximate(constant: Expr) -> Expr:
    """The numerical value of a constant. Raises `Refusal` unless it is real and within range."""
    try:
        value = constant.evalf(2 * ROUNDED_DIGITS, maxn=2 * MAX_DIGITS, strict=True)
    except sympy.PrecisionExhausted:
        raise Refusal("holds a constant that cannot be told from zero", "Simplify it.") from None
    if not (value.is_Float or value == 0):
        raise Refusal("is not a finite real number", "Check its signs and its zeros.")
    if value and not -MAX_DIGITS <= sympy.log(abs(value)) / sympy.log(10.0) <= MAX_DIGITS:
        raise Refusal(*_OUT_OF_RANGE)
    return value


def _rounded(constant: Expr) -> Expr:
    return checked(sympy.Rational(str(sympy.Float(approximate(constant), ROUNDED_DIGITS))))


def checked(constant: Expr) -> Expr:
    """Check that a constant is real and within range, and round it if it is too complicated."""
    nodes = list(sympy.preorder_traversal(constant))
    if any(node.is_Rational and max(abs(node.p), node.q) > _LARGEST for node in nodes):
        raise Refusal(*_OUT_OF_RANGE)
    if constant.is_Rational:
        return constant
    approximate(constant)
    if len(nodes) <= _MOST_NODES and all(map(_is_cheap, nodes)):
        return constant
    return _rounded(constant)


def _is_cheap(node: Expr) -> bool:
    """Whether sympy can keep this one operation exact at little cost."""
    if node.is_Pow:
        return not is_costly(node.base, node.exp)
    return isinstance(node, _EXACT)


def check_exponent(exponent: Expr) -> None:
    """Refuse a constant exponent beyond the limit."""
    if not exponent.is_Rational:
        exponent = approximate(exponent)
    if abs(exponent) > MAX_EXPONENT:
        remedy = f"The limit is {MAX_EXPONENT} in magnitude."
        raise Refusal("has an exponent that is too large", remedy)


def is_costly(base: Expr, exponent: Expr) -> bool:
    """Whether ``base**exponent`` should be rounded and not kept exact.

    Sympy factorises any number that it takes a root of, which is slow for large numbers and high
    roots.
    """
    coefficient, rest = base.as_coeff_Mul()
    if exponent.is_Rational and 1 < exponent.q <= _DEEPEST_ROOT and rest in (1, sympy.pi):
        return max(abs(coefficient.p), coefficient.q) > _LARGEST_RADICAND
    return not exponent.is_Integer


def power(base: Expr, exponent: Expr) -> Expr:
    """``base**exponent`` for two constants."""
    check_exponent(exponent)
    if base == 0 and approximate(exponent) < 0:
        raise Refusal("divides by zero", "Check the denominator.")
    if is_costly(base, exponent):
        return _rounded(approximate(base) ** approximate(exponent))
    return checked(base**exponent)


def apply(function: Callable[[Expr], Expr], argument: Expr) -> Expr:
    """An elementary function of a constant."""
    if function is sympy.Abs:
        if approximate(argument) < 0:
            return -argument
        return argument
    if argument.as_coeff_Mul()[1] in (1, sympy.pi, sympy.E):
        return checked(function(argument))
    return _rounded(function(approximate(argument)))
