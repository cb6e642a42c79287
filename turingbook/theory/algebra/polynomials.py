"""Polynomials with whole coefficients, which refuse any operation that would be slow.

Sympy's own polynomials have a fixed set of variables, and their greatest common divisors and
factors can take hours. Here variables are added as the work goes on, and sympy factors only what is
small.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cached_property, lru_cache
from math import gcd, prod

import sympy

#: The numbers of its variables, in order and with repeats. So ``(0, 0, 3)`` is ``x0² x3``.
Monomial = tuple[int, ...]

#: No reader wants a longer polynomial, even on the way to a short one.
MOST_TERMS = 400
_MOST_PRODUCTS = 10_000  # of two terms, in one multiplication: a few milliseconds
_HIGHEST_DEGREE = 60

# Sympy factors a polynomial within these limits in a few hundredths of a second.
_SYMPY_TERMS = 16
_SYMPY_VARIABLES = 5
_SYMPY_DEGREE = 8
_SYMPY_COEFFICIENT = 10**9


class TooLargeError(ArithmeticError):
    """The result would pass a limit on size."""


class Polynomial:
    """A polynomial that cannot be changed. ``terms`` gives the coefficient of each monomial."""

    def __init__(self, terms: Mapping[Monomial, int]) -> None:
        self.terms = {monomial: c for monomial, c in terms.items() if c}
        if len(self.terms) > MOST_TERMS:
            raise TooLargeError
        self._hash = hash(frozenset(self.terms.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __len__(self) -> int:
        return len(self.terms)

    def __neg__(self) -> "Polynomial":
        return Polynomial({monomial: -c for monomial, c in self.terms.items()})

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        if len(self) * len(other) > _MOST_PRODUCTS:
            raise TooLargeError
        if self.total_degree + other.total_degree > _HIGHEST_DEGREE:
            raise TooLargeError
        terms: dict[Monomial, int] = defaultdict(int)
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                terms[tuple(sorted(left + right))] += a * b
        return Polynomial(terms)

    @cached_property
    def variables(self) -> tuple[int, ...]:
        return tuple(sorted({x for monomial in self.terms for x in monomial}))

    @cached_property
    def total_degree(self) -> int:
        return max(map(len, self.terms), default=0)

    @cached_property
    def length(self) -> int:
        """How many letters and numbers it takes to write."""
        count = 0
        for monomial, coefficient in self.terms.items():
            count += len(set(monomial))
            if abs(coefficient) != 1 or not monomial:
                count += 1
        return count

    def degree(self, x: int) -> int:
        return max(monomial.count(x) for monomial in self.terms)

    def coefficients(self, x: int) -> list["Polynomial"]:
        """The coefficients of ``1``, ``x``, ``x²`` and so on."""
        groups: list[dict[Monomial, int]] = [{} for _ in range(self.degree(x) + 1)]
        for monomial, coefficient in self.terms.items():
            others = tuple(y for y in monomial if y != x)
            groups[len(monomial) - len(others)][others] = coefficient
        return [Polynomial(group) for group in groups]

    def derivative(self, x: int) -> "Polynomial":
        terms = {}
        for monomial, coefficient in self.terms.items():
            if x in monomial:
                terms[_without(monomial, (x,))] = coefficient * monomial.count(x)
        return Polynomial(terms)

    def divided_by(self, divisor: "Polynomial") -> "Polynomial | None":
        """The quotient, or ``None`` if there is a remainder."""
        if divisor._fingerprint and self._fingerprint % divisor._fingerprint:
            return None
        leading = min(divisor.terms, key=_rank)
        rest = dict(self.terms)
        quotient: dict[Monomial, int] = {}
        while rest:
            top = min(rest, key=_rank)
            monomial = _without(top, leading)
            coefficient, remainder = divmod(rest[top], divisor.terms[leading])
            if remainder or len(monomial) + len(leading) != len(top):
                return None
            quotient[monomial] = coefficient
            if len(quotient) > MOST_TERMS or len(rest) > 2 * MOST_TERMS:
                return None
            for other, c in divisor.terms.items():
                product = tuple(sorted(monomial + other))
                rest[product] = rest.get(product, 0) - coefficient * c
                if not rest[product]:
                    del rest[product]
        return Polynomial(quotient)

    @cached_property
    def _fingerprint(self) -> int:
        """The value at one whole point. That of a factor divides it, so most trials end early."""
        return sum(c * prod(x * x + x + 41 for x in monomial) for monomial, c in self.terms.items())


ONE = Polynomial({(): 1})


def variable(x: int) -> Polynomial:
    return Polynomial({(x,): 1})


@lru_cache(maxsize=8192)
def factorise(polynomial: Polynomial) -> tuple[int, tuple[Polynomial, ...]]:
    """A whole number and some factors, with repeats, whose product is a non-zero ``polynomial``.

    Each factor has a positive leading coefficient. A large factor may have factors of its own.
    """
    content = gcd(*polynomial.terms.values())
    if polynomial.terms[min(polynomial.terms, key=_rank)] < 0:
        content = -content
    first, *others = polynomial.terms
    shared = Counter(first)
    for monomial in others:
        if shared:
            shared &= Counter(monomial)
    common = tuple(shared.elements())
    rest = Polynomial({_without(m, common): c // content for m, c in polynomial.terms.items()})
    return content, (*map(variable, common), *_split(rest))


def _split(polynomial: Polynomial) -> tuple[Polynomial, ...]:
    """The factors of a polynomial whose terms have nothing in common."""
    if polynomial == ONE:
        return ()
    # A factor that lacks x divides every coefficient of x, so look for it in the shortest.
    for x in sorted(polynomial.variables, key=polynomial.degree):
        coefficients = [each for each in polynomial.coefficients(x) if len(each)]
        _, candidates = factorise(min(coefficients, key=len))
        for candidate in dict.fromkeys(candidates):
            if len(candidate) > 1 and (quotient := polynomial.divided_by(candidate)):
                return (candidate, *_split(quotient))
        if polynomial.degree(x) == 1:
            return (polynomial,)  # only one factor can have x
    return _split_by_sympy(polynomial)


def _split_by_sympy(polynomial: Polynomial) -> tuple[Polynomial, ...]:
    variables = polynomial.variables
    is_small = (
        len(polynomial) <= _SYMPY_TERMS
        and len(variables) <= _SYMPY_VARIABLES
        and polynomial.total_degree <= _SYMPY_DEGREE
        and max(map(abs, polynomial.terms.values())) <= _SYMPY_COEFFICIENT
    )
    if not is_small:
        return (polynomial,)
    exponents = {tuple(map(m.count, variables)): c for m, c in polynomial.terms.items()}
    _, found = sympy.Poly.from_dict(exponents, sympy.symbols(f"x:{len(variables)}")).factor_list()
    factors = []
    for factor, repeats in found:
        terms = {}
        for powers, coefficient in factor.terms():
            monomial = Counter(dict(zip(variables, powers, strict=True))).elements()
            terms[tuple(monomial)] = int(coefficient)
        each = Polynomial(terms)
        if terms[min(terms, key=_rank)] < 0:
            each = -each
        factors += [each] * repeats
    return tuple(factors)


def _rank(monomial: Monomial) -> tuple[int, Monomial]:
    """The graded lexicographic order, with the leading monomial first."""
    return -len(monomial), monomial


def _without(monomial: Monomial, divisor: Monomial) -> Monomial:
    rest = list(monomial)
    for x in divisor:
        if x in rest:
            rest.remove(x)
    return tuple(rest)
