"""Inert functions, which sympy can differentiate but cannot simplify.

Whenever sympy rebuilds an expression it tries to simplify it: ``abs(exp(sqrt(u)))`` acquires a real
part, and a nested ``max`` can take minutes. The package therefore works on inert copies of the
expressions. In these, only sums, products and integer powers are sympy's own. `make_inert` makes
the copy, and `restore` brings sympy's functions back at the end.
"""

from collections.abc import Callable, Mapping
from functools import cache, reduce

import sympy
from sympy import Expr, FunctionClass

from ..equations.algebra import sort_arguments


class Inert(sympy.Function):
    """The base class of the inert functions, which are named as in C (``fabs``, ``pow``).

    ``original`` is the sympy function that it replaces. ``slopes`` takes the function's arguments,
    and returns the partial derivative with respect to each.
    """

    original: FunctionClass
    slopes: Callable[..., list[Expr]]

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.One * type(self).slopes(*self.args)[argindex - 1]

    def _eval_evalf(self, prec: int) -> None:
        """Prevent numerical evaluation. Sympy would otherwise look the name up in mpmath."""


# The inert counterpart of each sympy function.
_INERT: dict[FunctionClass, FunctionClass] = {}


def _define(name: str, original: FunctionClass, slopes: Callable[..., list[Expr]]) -> FunctionClass:
    _INERT[original] = type(name, (Inert,), {"original": original, "slopes": slopes})
    return _INERT[original]


def power(base: Expr, exponent: Expr) -> Expr:
    """``base**exponent``, inert unless the exponent is a whole number."""
    if exponent.is_Integer:
        return base**exponent
    if exponent.is_Rational and exponent < 0:
        return 1 / Power(base, -exponent)
    return Power(base, exponent)


Power = _define("pow", sympy.Pow, lambda x, y: [y * power(x, y - 1), power(x, y) * Log(x)])
Exp: FunctionClass = _define("exp", sympy.exp, lambda x: [Exp(x)])
Log: FunctionClass = _define("log", sympy.log, lambda x: [1 / x])
_sin: FunctionClass = _define("sin", sympy.sin, lambda x: [_cos(x)])
_cos: FunctionClass = _define("cos", sympy.cos, lambda x: [-_sin(x)])
_tan: FunctionClass = _define("tan", sympy.tan, lambda x: [1 + _tan(x) ** 2])
_sinh: FunctionClass = _define("sinh", sympy.sinh, lambda x: [_cosh(x)])
_cosh: FunctionClass = _define("cosh", sympy.cosh, lambda x: [_sinh(x)])
Tanh: FunctionClass = _define("tanh", sympy.tanh, lambda x: [1 - Tanh(x) ** 2])
_define("atan", sympy.atan, lambda x: [1 / (1 + x**2)])
# At a corner, the derivative of abs, min or max is the mean of the slopes on the two sides. The
# derivative of a step is taken as zero, so Dirac deltas are dropped.
_sign = _define("sign", sympy.sign, lambda x: [0])
Step = _define("heaviside", sympy.Heaviside, lambda x: [0])
Abs = _define("fabs", sympy.Abs, lambda x: [_sign(x)])
Min = _define("fmin", sympy.Min, lambda x, y: [Step(y - x), Step(x - y)])
Max = _define("fmax", sympy.Max, lambda x, y: [Step(x - y), Step(y - x)])
# Only generated code has these two; see `cancellation`. They are restored as undefined functions,
# because sympy's own would simplify themselves back into the forms that cancel.
Expm1 = _define("expm1", sympy.Function("expm1"), lambda x: [Exp(x)])
Log1p = _define("log1p", sympy.Function("log1p"), lambda x: [1 / (1 + x)])

#: ``Pick(flag, a, b)`` is ``a`` where ``flag > 0``, and ``b`` elsewhere. The value that is not
#: picked may be NaN without affecting the result.
Pick = sympy.Function("pick")


def make_inert(expression: Expr, names: Mapping[Expr, Expr] | None = None) -> Expr:
    """An inert copy of ``expression``. ``names`` maps symbols to their replacements."""

    @cache
    def copy(part: Expr) -> Expr:
        if not part.args:
            return (names or {}).get(part, part)
        arguments = [copy(argument) for argument in part.args]
        if part.is_Pow:
            return power(*arguments)
        if part.func in (sympy.Min, sympy.Max):
            return reduce(_INERT[part.func], sympy.ordered(arguments))
        if part.func in _INERT:
            return _INERT[part.func](arguments[0])
        return part.func(*arguments)

    return copy(expression)


def restore(expression: Expr, names: Mapping[Expr, Expr] | None = None) -> Expr:
    """The inverse of `make_inert`. It gives sympy no chance to simplify."""

    @cache
    def copy(part: Expr) -> Expr:
        if not part.args:
            return (names or {}).get(part, part)
        arguments = [copy(argument) for argument in part.args]
        if part.is_Pow and part.base.func is Power and part.base.args[1].is_Rational:
            # A whole power of a root becomes one power, as in (u^(1/2))^3 = u^(3/2).
            root = arguments[0]
            arguments = [root.base, root.exp * part.exp]
        elif part.is_Add or part.is_Mul:
            sort_arguments(arguments)
        if isinstance(part, Inert):
            return part.original(*arguments, evaluate=False)
        return part.func(*arguments, evaluate=False)

    return copy(expression)


def slope(expression: Expr, symbol: sympy.Symbol) -> Expr:
    """The derivative of an inert expression with respect to ``symbol``.

    This replaces sympy's ``diff``, which takes minutes over a long product.
    """

    @cache
    def of(part: Expr) -> Expr:
        if part == symbol:
            return sympy.S.One
        if not part.args:
            return sympy.S.Zero
        # The derivatives of the arguments, by position, without those that are zero.
        inner = {i: of(argument) for i, argument in enumerate(part.args)}
        inner = {i: change for i, change in inner.items() if change != 0}
        if part.is_Add or not inner:
            return sympy.Add(*inner.values())
        if part.is_Pow:
            return sympy.Mul(part.exp, inner[0], part.base ** (part.exp - 1))
        if part.is_Mul:
            terms = [sympy.Mul(*part.args[:i], d, *part.args[i + 1 :]) for i, d in inner.items()]
            return sympy.Add(*terms)
        return sympy.Add(*(part.fdiff(i + 1) * change for i, change in inner.items()))

    return of(expression)
