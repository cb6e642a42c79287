"""Rewrite the forms that cancel where a density is rare, with ``expm1`` and ``log1p``.

In floating point ``1 - exp(-u)`` is zero for any ``u`` below 1e-16, so a predator would stop eating
rare prey. ``-expm1(-u)`` is the same function, with every digit right.

Two terms of a sum cancel if their ratio is ``-exp(z)``, for some ``z`` that can be small. Powers
count too: ``2^-u`` is ``exp(-u log 2)``, and ``(1 + u/k)^-k`` is ``exp(-k log1p(u/k))``. Some of
the new forms are poor where ``z`` is large, so there a `Pick` keeps the form that was given.

Expressions are rewritten only as they are turned into code, so a user sees them as typed. The
playground's ``cancellation.js`` follows this file.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy
from sympy import Add, Expr, Mul

from .inert import Exp, Expm1, Log, Log1p, Pick, Power, power

#: A factor within this distance of 1 is computed from its excess over 1. Further away, subtracting
#: 1 from it costs at most two bits.
_NEAR = sympy.S.Half
_PARAMETER = re.compile(r"p\d+")  # as `System` names them


@dataclass(frozen=True)
class _Exponential:
    """An expression in the form ``level * exp(exponent)``, where ``level`` is a constant."""

    level: Expr
    exponent: Expr

    @property
    def excess(self) -> Expr:
        """``exp(exponent) - 1``."""
        if (-self.exponent).func is Log1p:  # a plain division is quicker
            (rise,) = (-self.exponent).args
            return -rise / (1 + rise)
        return Expm1(self.exponent)


def without_cancellation(expression: Expr) -> Expr:
    """An inert ``expression``, rewritten. Any part in which nothing cancels is left as it is."""

    @cache
    def rewrite(part: Expr) -> Expr:
        arguments = [rewrite(argument) for argument in part.args]
        if part.is_Add:
            arguments = _combine(arguments)
        if part.func is Log:
            return _logarithm(part.args[0], arguments[0])
        if tuple(arguments) == part.args:
            return part
        return part.func(*arguments)

    return rewrite(expression)


def terms_without_cancellation(terms: Sequence[Expr]) -> list[Expr]:
    """Like `without_cancellation`, for a sum that is kept as a list of its terms."""
    return _combine([without_cancellation(term) for term in terms])


def _combine(terms: Sequence[Expr]) -> list[Expr]:
    """``terms``, with each set of them that cancels replaced by one term that does not."""
    remaining = list(terms)
    combined = []
    exponentials = [term for term in terms if _has_exponential(term)]
    if not exponentials:
        return remaining
    # The simplest terms come first, so that an exponential is paired with a plain term if it can.
    for term in sympy.ordered(terms):
        if term not in remaining:
            continue
        others = [other for other in exponentials if other in remaining and other != term]
        partners = _partners(term, list(sympy.ordered(others)))
        if not partners:
            continue
        for used in (term, *partners):
            remaining.remove(used)
        multiples = [other for other in remaining if _is_constant(other / term)]
        remaining = [other for other in remaining if other not in multiples]
        combined.append(_sum(term, partners, multiples))
    return remaining + combined


def _partners(term: Expr, others: Sequence[Expr]) -> dict[Expr, _Exponential]:
    """Those of ``others`` that cancel ``term``, each with its ratio to ``term``."""
    ratios = {}
    for other in others:
        # This leaves alone the difference between two cells, whose round-off must be the same
        # from both sides for the total to be conserved.
        if not _variables(term) <= _variables(other):
            continue
        if not _is_decay(other / term):
            continue
        ratio = _as_exponential(other / term)
        if ratio is not None:
            ratios[other] = ratio
    for other, ratio in ratios.items():
        if ratio.level == -1:
            return {other: ratio}
    # Several may do so together, as in 1 - p*exp(-u) - (1 - p)*exp(-2*u).
    if -1 in Add.make_args(_total_level(ratios)):
        return ratios
    return {}


def _sum(term: Expr, partners: dict[Expr, _Exponential], multiples: Sequence[Expr]) -> Expr:
    """The sum of ``term``, the ``partners`` that cancel it, and its constant ``multiples``.

    A multiple may cancel ``term`` too, as in ``a - 1 + exp(-u)`` with ``a = 1``. Where ``u`` is
    large, the given form is then the accurate one.
    """
    left_over = [term * part for part in Add.make_args(1 + _total_level(partners))]
    excesses = [term * ratio.level * ratio.excess for ratio in partners.values()]
    near = Add(*excesses, *left_over, *multiples)
    given = Add(term, *partners, *multiples)
    if len(partners) == 1 and not multiples:
        ((partner, ratio),) = partners.items()
        # c*exp(z) - c is the commonest case, and c*expm1(z) is accurate for every z.
        if ratio.level == -1 and Exp(ratio.exponent) in Mul.make_args(partner):
            return near
    return Pick(_nearness([ratio.excess for ratio in partners.values()]), near, given)


def _logarithm(given: Expr, rewritten: Expr) -> Expr:
    """The logarithm of an argument, from the argument as it was ``given`` and as ``rewritten``."""
    if given.is_Add and 1 in given.args:
        rise = without_cancellation(given - 1)
        if rise.func is Exp:
            return _softplus(rise.args[0])
        if len(given.args) == 2 and rewritten == 1 + rise:
            return Log1p(rise)
        # The 1 may cancel another term, as in log(1 - a + u), and then it must not be taken out.
        return Pick(_nearness([rise]), Log1p(rise), Log(rewritten))
    form = _as_exponential(rewritten)
    if form and form.level == 1 and form.exponent.has(Log1p):  # as in log((k + u)/k)
        return Pick(_nearness([form.exponent]), form.exponent, Log(rewritten))
    return Log(rewritten)


def _softplus(z: Expr) -> Expr:
    """``log(1 + exp(z))``, in a form that does not overflow either."""
    return Pick(z, z, 0) + Log1p(Exp(Pick(z, -z, z)))


def _nearness(excesses: Sequence[Expr]) -> Expr:
    """A flag for `Pick`, which is positive only if ``excesses`` are all small, and none is NaN."""
    return _NEAR**2 - Add(*(excess**2 for excess in excesses))


def _as_exponential(expression: Expr) -> _Exponential | None:
    """``expression`` as an `_Exponential`, or None if it has a factor such as a bare density."""
    if _is_constant(expression):
        return _Exponential(expression, sympy.S.Zero)
    if expression.func is Exp:
        return _Exponential(sympy.S.One, expression.args[0])
    if expression.is_Add:
        level = Add(*filter(_is_constant, expression.args))
        if level == 0:
            return None
        return _Exponential(level, Log1p((expression - level) / level))
    if expression.is_Mul:
        factors = list(filter(None, map(_as_exponential, expression.args)))
        if len(factors) < len(expression.args):
            return None
        return _Exponential(Mul(*(f.level for f in factors)), Add(*(f.exponent for f in factors)))
    if expression.is_Pow or expression.func is Power:
        return _raised(_as_exponential(expression.args[0]), expression.args[1])
    return None


def _raised(base: _Exponential | None, exponent: Expr) -> _Exponential | None:
    if base is None:
        return None
    if base.level == 1:
        return _Exponential(base.level, exponent * base.exponent)
    if _is_constant(exponent):
        return _Exponential(power(base.level, exponent), exponent * base.exponent)
    return _Exponential(sympy.S.One, exponent * (Log(base.level) + base.exponent))


def _has_exponential(term: Expr) -> bool:
    """A quick test of whether ``term`` might be a partner. Most terms of most models fail it."""
    for factor in Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if base.func in (Exp, Power) or (base.is_Add and exponent.is_negative):
            return True
    return False


def _is_decay(ratio: Expr) -> bool:
    """Whether ``ratio`` varies as an exponential or a power, or as ``(k + u)^-n`` and nothing else.

    Other rational functions are left alone, because logarithms would be far slower than they are.
    """
    factors = [factor.as_base_exp() for factor in Mul.make_args(ratio) if not _is_constant(factor)]
    if any(base.func in (Exp, Power) for base, _ in factors):
        return True
    if len(factors) != 1:
        return False
    _, exponent = factors[0]
    return bool(exponent.is_negative)


def _total_level(ratios: dict[Expr, _Exponential]) -> Expr:
    return Add(*(part for ratio in ratios.values() for part in _summands(ratio.level)))


def _summands(constant: Expr) -> list[Expr]:
    """The terms of ``constant``. Only one bracket is multiplied out, since more could take long."""
    for factor in Mul.make_args(constant):
        if factor.is_Add:
            return [constant / factor * part for part in factor.args]
    return [constant]


def _variables(expression: Expr) -> set[sympy.Symbol]:
    return {symbol for symbol in expression.free_symbols if not _PARAMETER.fullmatch(symbol.name)}


def _is_constant(expression: Expr) -> bool:
    return not _variables(expression)
