"""Write exact fractions as decimals, for a model whose equations were typed with decimals.

The equations are read exactly, so 182.5 becomes 365/2, and algebra clears such denominators. The
expressions that are made here are for printing only.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import sympy
from sympy import Expr, Rational
from sympy.logic.boolalg import BooleanFunction

_EXPONENT = r"[eE][-+]?\d{1,3}"
_DECIMAL = re.compile(rf"(?<![\w.])(?:(?:\d+\.\d*|\.\d+)(?:{_EXPONENT})?|\d+{_EXPONENT})")
_DIGITS = 6
_SMALL = 12  # whole numbers up to this are easy to read, as in u^3/3


def typed_decimals(equations: Iterable[str]) -> tuple[Rational, ...]:
    """The numbers that the equations give as decimals, unless they are whole.

    >>> typed_decimals(["u*(1 - u/182.5) - 2.0*d1", "1e-3*v"])
    (1/1000, 365/2)
    """
    numbers = {Rational(text) for each in equations for text in _DECIMAL.findall(each)}
    return tuple(sorted(each for each in numbers if not each.is_Integer))


@dataclass(frozen=True)
class Decimals:
    """Rewrites expressions with the ``typed`` numbers as they were typed."""

    typed: tuple[Rational, ...]
    #: Whether the expressions come from algebra. If so, other numbers are rounded to six digits,
    #: and sums are divided by the denominators that were cleared from them.
    is_derived: bool

    def write(self, item: sympy.Basic) -> sympy.Basic:
        """An expression, a condition or a matrix, in decimals."""
        if not self.typed or item.is_Symbol:
            return item
        if isinstance(item, sympy.ImmutableMatrix):
            return item.applyfunc(self.write)
        if isinstance(item, BooleanFunction):
            return item.func(*map(self.write, item.args))
        if isinstance(item, sympy.Rel):
            scale = self.scale([*_terms(item.lhs), *_terms(item.rhs)])
            sides = [self.write(divided(side, scale)) for side in item.args]
            return item.func(*sides, evaluate=False)
        if not isinstance(item, Expr):
            return item
        if item.is_Rational or (item.is_number and self.is_derived):
            return self._number(item)
        if item.is_Mul or (item.is_Pow and item.exp.is_Integer):
            return self._product(item)
        if item.is_Pow and (2 * item.exp).is_Integer:  # a square root keeps its sign
            return sympy.Pow(self.write(item.base), item.exp, evaluate=False)
        if isinstance(item, sympy.Heaviside):  # its second argument is not printed if it is 1/2
            return sympy.Heaviside(self.write(item.args[0]), item.args[1], evaluate=False)
        if item.args:
            return item.func(*map(self.write, item.args), evaluate=False)
        return item

    def scale(self, terms: Sequence[Expr]) -> Rational:
        """The positive number by which to divide a sum, as ``2u + 75`` becomes ``u + 37.5``."""
        sizes = [abs(term.as_coeff_Mul()[0]) for term in terms if term != 0]
        choices = [abs(term.as_coeff_Mul()[0]) for term in terms if not term.is_number]
        was_cleared = all(size.is_Integer for size in sizes) and 1 not in choices
        if not (self.is_derived and was_cleared and choices):
            return sympy.S.One
        if max(sizes) <= _SMALL:
            choices.insert(0, sympy.S.One)
        return min(choices, key=lambda scale: sum(self._cost(size / scale) for size in sizes))

    def _cost(self, size: Rational) -> int:
        """How many characters a coefficient takes. One that was typed is free."""
        if size == 1 or size in self.typed:
            return 0
        return len(_rounded(size))

    def _product(self, item: Expr) -> Expr:
        number = sympy.S.One
        factors = []
        for factor in sympy.Mul.make_args(item):
            base, exponent = factor.as_base_exp()
            if factor.is_Rational or (factor.is_number and self.is_derived):
                number *= factor
            elif factor.is_Add or (factor.is_Pow and exponent.is_Integer):
                scale = self.scale(_terms(base))
                number *= scale**exponent
                factors.append(_power(self.write(divided(base, scale)), exponent))
            else:
                factors.append(self.write(factor))

        above, below = self._quotient(abs(number))
        if below != 1:
            factors.append(_power(self._number(below), -1))
        if number < 0:
            above = -above
        if above != 1:
            factors.insert(0, self._number(above))
        return sympy.Mul(*factors, evaluate=False)

    def _quotient(self, size: Expr) -> tuple[Expr, Expr]:
        """A coefficient as one typed number over another, if that is how it arose."""
        one = sympy.S.One
        if size.is_Integer or size in self.typed:
            return size, one
        is_typed_divisor = not self.is_derived and (1 / size).is_Integer
        if is_typed_divisor or 1 / size in self.typed:
            return one, 1 / size
        if not _is_short(size):
            for above, below in product(self.typed, repeat=2):
                if above / below == size:
                    return above, below
        return size, one

    def _number(self, value: Expr) -> Expr:
        if value.is_Integer or not (value.is_real and value.is_finite):
            return value
        if abs(value) in self.typed or _is_short(value):
            return sympy.Float(value)
        is_simple = value.is_Rational and max(abs(value.p), value.q) <= _SMALL
        if is_simple or not self.is_derived:
            return value
        rounded = _rounded(value)
        if abs(Rational(rounded)) == 1:  # a coefficient of 1 would pass for an exact one
            return value.evalf()
        return sympy.Float(rounded)


def divided(total: Expr, scale: Rational) -> Expr:
    """A sum with each term divided by ``scale``, and no bracket multiplied out."""
    if scale == 1:
        return total
    terms = []
    for term in _terms(total):
        number, rest = term.as_coeff_Mul()
        if number == scale:
            terms.append(rest)
        elif rest.is_Add:
            terms.append(sympy.Mul(number / scale, rest, evaluate=False))
        else:
            terms.append(term / scale)
    return sympy.Add(*terms, evaluate=False)


def _terms(total: Expr) -> tuple[Expr, ...]:
    return tuple(sympy.Add.make_args(total))


def _power(base: Expr, exponent: Expr | int) -> Expr:
    if exponent == 1:
        return base
    return sympy.Pow(base, exponent, evaluate=False)


def _rounded(value: Expr) -> str:
    return str(sympy.sstr(value.evalf(_DIGITS), full_prec=False))


def _is_short(value: Expr) -> bool:
    """Whether six digits give ``value`` exactly."""
    return bool(Rational(_rounded(value)) == value)
