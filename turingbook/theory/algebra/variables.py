"""Translate between sympy expressions and ratios.

What is not a rational function, such as ``exp(-a*u)``, becomes one more variable. So does a sum
that is too large to multiply out. These are called *opaque*.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache

import sympy
from sympy import Expr

from ...symbolic.inert import Exp, Inert, Log, Power, make_inert
from .polynomials import Monomial, Polynomial, TooLargeError, variable
from .ratios import Ratio, Rule, product, total
from .signs import Budget, Cone, Sign

_POSITIVE_FUNCTIONS = (sympy.exp, sympy.cosh)
_ODD_RISING_FUNCTIONS = (sympy.tanh, sympy.sinh, sympy.atan)


class Variables:
    """The numbered variables of some ratios. Each is positive, unless it is in `free`.

    A negative quantity ``p`` is held as the positive variable ``-p``.
    """

    def __init__(self, signs: Mapping[sympy.Symbol, Sign], budget: Budget) -> None:
        self.budget = budget
        self.meanings: list[Expr] = []
        self.free: frozenset[int] = frozenset()
        self.opaque: set[int] = set()
        self._ratios: dict[Expr, Ratio] = {}
        self._facts: list[Ratio] = []
        for symbol, sign in signs.items():
            self.declare(symbol, sign)

    def copy(self) -> "Variables":
        """The same variables, to which more can be added apart from these."""
        other = Variables({}, self.budget)
        other.meanings = list(self.meanings)
        other.free = self.free
        other.opaque = set(self.opaque)
        other._ratios = dict(self._ratios)
        other._facts = list(self._facts)
        return other

    def declare(self, meaning: Expr, sign: Sign) -> Ratio:
        """The ratio that stands for ``meaning``. It is a new variable the first time."""
        if sign == 0:
            self._ratios[meaning] = Ratio(0)
        if meaning not in self._ratios:
            x = len(self.meanings)
            if sign is None:
                self.free |= {x}
            if not meaning.is_Symbol:
                self.opaque.add(x)
            self.meanings.append((sign or 1) * meaning)
            self._ratios[meaning] = (sign or 1) * Ratio.of(variable(x))
        return self._ratios[meaning]

    def number(self, symbol: sympy.Symbol) -> int:
        (x,) = self._ratios[symbol].variables
        return x

    def cone(self, *facts: Ratio) -> Cone:
        return Cone([*self._facts, *facts], self.free, self.budget)

    def evident_sign(self, ratio: Ratio) -> Sign:
        return self.cone().sign(ratio)

    def hidden_in(self, ratio: Ratio | Polynomial) -> set[int]:
        """The variables that are inside the opaque variables of ``ratio``."""
        inside = sympy.Tuple(*(self.meanings[x] for x in self.opaque.intersection(ratio.variables)))
        return {self.number(symbol) for symbol in inside.free_symbols}

    def substitute(self, rule: Rule, ratio: Ratio) -> Ratio:
        """``rule(ratio)``, with the opaque variables rewritten too."""
        if rule.x not in self.hidden_in(ratio):
            return rule(ratio)
        return self.read(self.write(ratio), {self.meanings[rule.x]: rule.value})

    def read(self, expression: Expr, values: Mapping[Expr, Ratio] | None = None) -> Ratio:
        """``expression`` as a ratio, with ``values`` in place of some of its symbols.

        It raises `ZeroDivisionError` where the expression is not defined.
        """

        @cache
        def of(part: Expr) -> Ratio:
            if values and part in values:
                return values[part]
            if part.is_Rational:
                return Ratio(part.p) / Ratio(part.q)
            if part.is_Symbol:
                return self._ratios[part]
            if not part.args:
                return self.declare(part, int(sympy.sign(part)))  # a constant, such as pi
            arguments = [of(argument) for argument in part.args]
            if part.is_Mul:
                return product(arguments)
            if part.is_Add:
                return self._sum(arguments)
            if part.is_Pow or part.func is Power:
                return self._power(*arguments)
            return self._function(part, arguments[0])

        return of(make_inert(expression))

    def _sum(self, terms: list[Ratio]) -> Ratio:
        try:
            return total(terms)
        except TooLargeError:
            signs = {self.evident_sign(term) for term in terms if term}
            sign = signs.pop() if len(signs) == 1 else None
            return self.declare(sympy.Add(*map(self.write, terms)), sign)

    def _power(self, base: Ratio, exponent: Ratio) -> Ratio:
        """A power. If the exponent is not whole, the caller has made sure of the base's sign."""
        if not exponent.powers and exponent.number.denominator == 1:
            return base ** int(exponent.number)
        if not base:
            if self.evident_sign(exponent) != 1:
                raise ZeroDivisionError
            return base
        if base == Ratio(1):
            return base
        # Take out the whole part of the exponent, so that u^p and u^(p - 1) share a variable.
        constant, rest = self.write(exponent).as_coeff_Add()
        whole = constant.p // constant.q
        root = sympy.Pow(self.write(base), rest + constant - whole, evaluate=False)
        return base**whole * self.declare(root, 1)

    def _function(self, call: Inert, argument: Ratio) -> Ratio:
        if call.func is Log and not argument:
            raise ZeroDivisionError
        if call.func is Log and argument == Ratio(1):
            return Ratio(0)
        if not argument:
            return Ratio(int(call.original(0)))
        sign = None
        if call.original in _POSITIVE_FUNCTIONS:
            sign = 1
        elif call.original in _ODD_RISING_FUNCTIONS:
            sign = self.evident_sign(argument)
        meaning = call.original(self.write(argument), evaluate=False)
        is_new = meaning not in self._ratios
        value = self.declare(meaning, sign)
        if is_new and call.func is Exp and (side := self.evident_sign(argument)):
            self._facts.append(side * (value - Ratio(1)))
        return value

    def write(self, ratio: Ratio, sign_of: Callable[[Polynomial], Sign] | None = None) -> Expr:
        """``ratio`` as a sympy expression.

        A factor is turned round if ``sign_of`` says that it is negative, so that a reader sees
        ``1 - u`` where ``u < 1``. One of unknown sign may be turned round to save a minus sign.
        """
        signs = dict.fromkeys(ratio.powers)
        if sign_of:
            signs = {factor: sign_of(factor) for factor in ratio.powers}
        number = ratio.number
        turned = [factor for factor, sign in signs.items() if sign == -1 and len(factor) > 1]
        for factor in turned:
            number *= (-1) ** abs(ratio.powers[factor])
        for factor, exponent in ratio.powers.items():
            has_both_signs = min(factor.terms.values()) < 0
            if number < 0 and exponent % 2 and has_both_signs and signs[factor] is None:
                turned.append(factor)
                number = -number

        factors = [sympy.Rational(number.numerator, number.denominator)]
        for factor, exponent in ratio.powers.items():
            factors.append(self._write_sum(-factor if factor in turned else factor) ** exponent)
        return sympy.Mul(*factors)

    def _write_sum(self, polynomial: Polynomial) -> Expr:
        """One factor, with its terms grouped in brackets if that is shorter."""
        best = min(_groupings(polynomial), key=_length, default=None)
        if best and _length(best) < polynomial.length:
            return sympy.Add(*map(self.write, best))
        terms = polynomial.terms.items()
        return sympy.Add(*(sympy.Mul(c, *(self.meanings[x] for x in m)) for m, c in terms))


def shortest_terms(ratio: Ratio) -> list[Ratio]:
    """``ratio`` as a sum, if parts of its numerator cancel, as in ``1 - a/(1 + b)``."""
    sums = [[ratio]]
    for factor in ratio.zeros:
        if ratio.poles and ratio.powers[factor] == 1:
            rest = ratio / Ratio(1, {factor: 1})
            sums += [[rest * group for group in groups] for groups in _groupings(factor)]
    best = min(sums, key=_length)
    if len(best) == 1:
        return best
    return [term for part in best for term in shortest_terms(part)]


def _groupings(polynomial: Polynomial) -> Iterator[list[Ratio]]:
    """For each variable, the terms gathered by its powers, with each group factored."""
    for x in polynomial.variables:
        by_power: dict[int, dict[Monomial, int]] = {}
        for monomial, coefficient in polynomial.terms.items():
            by_power.setdefault(monomial.count(x), {})[monomial] = coefficient
        if len(by_power) > 1:
            yield [Ratio.of(Polynomial(terms)) for terms in by_power.values()]


def _length(terms: list[Ratio]) -> int:
    return sum(term.length for term in terms)
