"""Rational functions, kept as products of factors, so that cancelling needs no common divisor."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import lcm

from .polynomials import Monomial, Polynomial, TooLargeError, factorise, variable

_MOST_BITS = 10_000  # in a power of a number


class Ratio:
    """``number`` times each polynomial of ``powers`` to its whole exponent.

    A sum may raise `TooLargeError`, and a quotient `ZeroDivisionError`. Zero is false.
    """

    def __init__(
        self, number: Fraction | int, powers: Mapping[Polynomial, int] | None = None
    ) -> None:
        self.number = Fraction(number)
        self.powers: dict[Polynomial, int] = {}
        if number and powers:
            self.powers = {factor: n for factor, n in powers.items() if n}

    @staticmethod
    def of(polynomial: Polynomial) -> "Ratio":
        if not len(polynomial):
            return Ratio(0)
        number, factors = factorise(polynomial)
        return Ratio(number, {factor: factors.count(factor) for factor in factors})

    def __bool__(self) -> bool:
        return bool(self.number)

    def __hash__(self) -> int:
        return hash((self.number, frozenset(self.powers.items())))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Ratio):
            return False
        return self.number == other.number and self.powers == other.powers

    def __neg__(self) -> "Ratio":
        return Ratio(-self.number, self.powers)

    def __add__(self, other: "Ratio") -> "Ratio":
        return total([self, other])

    def __sub__(self, other: "Ratio") -> "Ratio":
        return total([self, -other])

    def __mul__(self, other: "Ratio") -> "Ratio":
        powers = dict(self.powers)
        for factor, exponent in other.powers.items():
            powers[factor] = powers.get(factor, 0) + exponent
        return Ratio(self.number * other.number, powers)

    def __rmul__(self, number: int) -> "Ratio":
        return Ratio(number * self.number, self.powers)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * other**-1

    def __pow__(self, exponent: int) -> "Ratio":
        bits = max(self.number.numerator.bit_length(), self.number.denominator.bit_length())
        if bits * abs(exponent) > _MOST_BITS:
            raise TooLargeError
        powers = {factor: n * exponent for factor, n in self.powers.items()}
        return Ratio(self.number**exponent, powers)

    @property
    def zeros(self) -> list[Polynomial]:
        """The factors of the numerator."""
        return [factor for factor, exponent in self.powers.items() if exponent > 0]

    @property
    def poles(self) -> list[Polynomial]:
        """The factors of the denominator."""
        return [factor for factor, exponent in self.powers.items() if exponent < 0]

    @cached_property
    def variables(self) -> frozenset[int]:
        return frozenset(x for factor in self.powers for x in factor.variables)

    @cached_property
    def length(self) -> int:
        """How many letters and numbers it takes to write."""
        has_number = abs(self.number) != 1 or not self.powers
        return has_number + sum(factor.length for factor in self.powers)

    def numerator(self) -> Polynomial:
        """The numerator multiplied out, with its sign."""
        product = Polynomial({(): self.number.numerator})
        for factor in sorted(self.zeros, key=len):
            for _ in range(self.powers[factor]):
                product *= factor
        return product


def product(ratios: Iterable[Ratio]) -> Ratio:
    result = Ratio(1)
    for ratio in ratios:
        result *= ratio
    return result


def total(ratios: Iterable[Ratio]) -> Ratio:
    """The sum. Only what the terms do not share is multiplied out."""
    parts = [ratio for ratio in ratios if ratio]
    if not parts:
        return Ratio(0)
    if len(parts) == 1:
        return parts[0]
    factors = dict.fromkeys(factor for part in parts for factor in part.powers)
    lowest = {factor: min(part.powers.get(factor, 0) for part in parts) for factor in factors}
    shared = Ratio(Fraction(1, lcm(*(part.number.denominator for part in parts))), lowest)

    terms: dict[Monomial, int] = defaultdict(int)
    for part in parts:
        for monomial, coefficient in (part / shared).numerator().terms.items():
            terms[monomial] += coefficient
    rest = Polynomial(terms)
    # The factors of the denominator are tried first, since `factorise` may miss a large one.
    for pole in shared.poles:
        while len(pole) > 1 and (quotient := rest.divided_by(pole)):
            rest = quotient
            shared *= Ratio(1, {pole: 1})
    return shared * Ratio.of(rest)


@dataclass(frozen=True)
class Rule:
    """Replace the variable number ``x``, to the power ``degree``, by ``value``."""

    x: int
    value: Ratio
    degree: int = 1

    @staticmethod
    def solving(equation: Polynomial, x: int) -> "Rule | None":
        """The rule that follows from ``equation = 0``, if that has the form ``a xⁿ + b = 0``."""
        constant, *middle, leading = equation.coefficients(x)
        if any(map(len, middle)):
            return None
        return Rule(x, -Ratio.of(constant) / Ratio.of(leading), len(middle) + 1)

    def __call__(self, ratio: Ratio) -> Ratio:
        if self.x not in ratio.variables:
            return ratio
        factors = (self._in_power(factor, n) for factor, n in ratio.powers.items())
        return Ratio(ratio.number) * product(factors)

    def _in_power(self, factor: Polynomial, exponent: int) -> Ratio:
        if factor != variable(self.x):
            return self._in_factor(factor) ** exponent
        replaced = int(exponent / self.degree)  # rounded towards zero
        return self.value**replaced * Ratio(1, {factor: exponent - replaced * self.degree})

    def _in_factor(self, factor: Polynomial) -> Ratio:
        if factor.degree(self.x) < self.degree:
            return Ratio(1, {factor: 1})
        terms = []
        for power, coefficient in enumerate(factor.coefficients(self.x)):
            replaced, left = divmod(power, self.degree)
            kept = Ratio(1, {variable(self.x): left})
            terms.append(Ratio.of(coefficient) * self.value**replaced * kept)
        return total(terms)
