"""Translate between sympy expressions and ratios.

What is not a rational function, such as ``exp(-a*u)``, becomes one more variable. So does a sum
that is too large to multiply out. These are called *opaque*.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import islice

import sympy
from sympy import Expr

from ...symbolic.inert import Exp, Inert, Log, Power, make_inert
from .polynomials import Monomial, Polynomial, TooLargeError, variable
from .ratios import Ratio, Rule, product, total
from .signs import Budget, Cone, Sign

_LARGEST_OPAQUE = 400  # nodes in its tree, which could otherwise double with each nested function
_HIGHEST_ROOT = 4  # a power such as u^0.37 is not treated as a root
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
        self._roots: list[Rule] = []  # such as sqrt(u)² = u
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
        other._roots = list(self._roots)
        return other

    def declare(self, meaning: Expr, sign: Sign) -> Ratio:
        """The ratio that stands for ``meaning``. It is a new variable the first time."""
        if sign == 0:
            self._ratios[meaning] = Ratio(0)
        if any(True for _ in islice(sympy.preorder_traversal(meaning), _LARGEST_OPAQUE, None)):
            raise TooLargeError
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
            return self._without_squared_roots(rule(ratio))
        return self.read(self.write(ratio), {self.meanings[rule.x]: rule.value})

    def root_equations(self, used: frozenset[int]) -> list[Polynomial]:
        """``s² - u`` for each of the ``used`` variables that is a root, such as ``s = sqrt(u)``."""
        equations = []
        for root in self._roots:
            if root.x in used:
                with suppress(TooLargeError):
                    power = Ratio.of(variable(root.x)) ** root.degree
                    equations.append((power - root.value).numerator())
        return equations

    def _without_squared_roots(self, ratio: Ratio) -> Ratio:
        for root in reversed(self._roots):
            ratio = root(ratio)
        return ratio

    def inverted(self, equation: Polynomial) -> Ratio | None:
        """An equation with the same solutions as ``equation = 0``, but without its one function.

        It treats ``log(x) = 0``, ``exp(x) = 1``, ``x^p = 1``, and a root with a positive value.
        """
        inside = self.opaque.intersection(equation.variables)
        if len(inside) != 1:
            return None
        (x,) = inside
        rule = Rule.solving(equation, x)
        if rule is None or rule.degree != 1:
            return None
        for root in self._roots:
            if root.x == x and self.evident_sign(rule.value) == 1:
                return root.value - rule.value**root.degree
        call = self.meanings[x]
        is_one = rule.value == Ratio(1)
        if isinstance(call, sympy.exp) and is_one:
            return self.read(call.args[0])
        is_power_of_one = call.is_Pow and is_one and self.evident_sign(self.read(call.exp))
        if is_power_of_one or (isinstance(call, sympy.log) and not rule.value):
            return self.read(call.args[0]) - Ratio(1)
        return None

    def read(self, expression: Expr, values: Mapping[Expr, Ratio] | None = None) -> Ratio:
        """``expression`` as a ratio, with ``values`` in place of some of its symbols.

        It raises `ZeroDivisionError` where the expression is not defined.
        """

        @cache
        def of(part: Expr) -> Ratio:
            if values and part in values:
                return values[part]
            if part in (sympy.nan, sympy.zoo):
                raise ZeroDivisionError
            if part.is_Number:
                return Ratio(Fraction(sympy.Rational(part).p, sympy.Rational(part).q))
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
        whole, remainder = divmod(constant.p, constant.q)
        if rest == 0 and constant.q <= _HIGHEST_ROOT:
            return base**whole * self._root(base, constant.q) ** remainder
        power = sympy.Pow(self.write(base), rest + constant - whole, evaluate=False)
        return base**whole * self.declare(power, 1)

    def _root(self, base: Ratio, degree: int) -> Ratio:
        exponent = sympy.Rational(1, degree)
        number = sympy.Rational(base.number.numerator, base.number.denominator) ** exponent
        exact = Ratio(1, {factor: n // degree for factor, n in base.powers.items()})
        is_exact = number.is_Rational and all(n % degree == 0 for n in base.powers.values())
        if is_exact and (sign := self.evident_sign(exact)):
            return sign * self.read(number) * exact
        meaning = sympy.Pow(self.write(base), exponent, evaluate=False)
        if meaning not in self._ratios:
            (x,) = self.declare(meaning, 1).variables
            self._roots.append(Rule(x, base, degree))
        return self._ratios[meaning]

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
        elif call.func is Log:
            sign = self.evident_sign(argument - Ratio(1))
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

        coefficient = sympy.Rational(number.numerator, number.denominator)
        factors = []
        for factor, exponent in ratio.powers.items():
            factors.append(self._write_sum(-factor if factor in turned else factor) ** exponent)
        rest = sympy.Mul(*factors)
        if rest.is_Add and abs(coefficient) != 1:
            return sympy.Mul(coefficient, rest, evaluate=False)  # or sympy would multiply it out
        return coefficient * rest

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
    is_fraction = ratio.poles or ratio.number.denominator > 1
    for factor in ratio.zeros:
        if is_fraction and ratio.powers[factor] == 1:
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
