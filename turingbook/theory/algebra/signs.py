"""Prove that a ratio has one sign, given that its variables and some polynomials are positive.

A polynomial in positive variables is positive if all its coefficients are. A fact such as
``x > y`` is used by writing ``x = y + t``, and one such as ``x < y`` by writing ``x = y/(1 + t)``,
where ``t`` is a new positive variable. The search is short, so a true sign can be missed. A sign
that is returned is proved.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property, partial

import numpy as np
from numpy.typing import NDArray

from ...symbolic.system import Array
from .polynomials import Polynomial, TooLargeError, variable
from .ratios import Ratio, Rule

#: 1, -1 or 0, or ``None`` if it is not known.
Sign = int | None

_DEPTH = 3  # the most facts that one proof uses
_MOST_TRIALS = 24  # changes of variable, in one proof
_LONGEST = 60  # terms in a polynomial whose sign is sought, or which serves as a fact
_COST_OF_FAILURE = 2000  # about the letters of a polynomial that is just too large
_SAMPLES = 600
_SPREAD = 2.0  # the standard deviation of the samples' logarithms
_ROUND_OFF = 1e-9  # as a share of the terms of a polynomial


class Budget:
    """A count of the work that is left for proofs and shorter forms, which are both optional.

    It counts the letters in the expressions that are handled, and not time, so that every machine
    gives the same result.
    """

    def __init__(self, letters: int) -> None:
        self.left = letters

    def apply(self, rule: Rule, ratio: Ratio) -> Ratio:
        """``rule(ratio)``, or `TooLargeError` once the budget is spent."""
        if rule.x not in ratio.variables:
            return ratio
        if self.left <= 0:
            raise TooLargeError
        self.left -= ratio.length + rule.value.length
        try:
            result = rule(ratio)
        except TooLargeError:
            self.left -= _COST_OF_FAILURE
            raise
        self.left -= result.length
        return result


def evident_sign(polynomial: Polynomial, free: Iterable[int]) -> Sign:
    """The sign that all the terms share. Variables are positive, except those that are ``free``."""
    signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.terms.values()}
    if len(signs) != 1:
        return None
    either = [x for x in free if x in polynomial.variables]
    if either:
        are_squares = all(m.count(x) % 2 == 0 for m in polynomial.terms for x in either)
        has_strict_term = any(set(either).isdisjoint(m) for m in polynomial.terms)
        if not (are_squares and has_strict_term):
            return None
    return signs.pop()


class Cone:
    """The points at which ``facts`` are positive, as is each variable that is not ``free``."""

    def __init__(self, facts: Iterable[Ratio], free: frozenset[int], budget: Budget) -> None:
        self.free = free
        self.budget = budget
        self.facts: list[Polynomial] = []
        #: Whether the facts plainly contradict one another.
        self.is_empty = False
        self._signs: dict[Polynomial, Sign] = {}
        self._trials = 0
        # A short fact may settle a factor of a longer one, so it goes first.
        for fact in sorted(facts, key=lambda fact: len(fact.powers)):
            self._learn(fact)

    def sign(self, ratio: Ratio) -> Sign:
        rest = self.doubtful_part(ratio)
        if not rest.powers:
            return int(np.sign(rest.number.numerator))
        if len(rest.powers) > 1 and set(rest.powers.values()) == {1}:
            with suppress(TooLargeError):
                return self._known_sign(rest.numerator())  # it may be a fact as a whole
        return None

    def doubtful_part(self, ratio: Ratio) -> Ratio:
        """A product with the sign of ``ratio``, without the factors whose sign can be proved."""
        return _doubtful_part(ratio, self.factor_sign)

    def factor_sign(self, factor: Polynomial) -> Sign:
        if factor not in self._signs:
            sign = self._known_sign(factor)
            if sign is None and self.facts and not self._changes_sign(factor):
                self._trials = _MOST_TRIALS
                sign = self._prove(factor, _DEPTH, self)
            self._signs[factor] = sign
        return self._signs[factor]

    def _learn(self, fact: Ratio) -> None:
        rest = _doubtful_part(fact, self._known_sign)
        if not rest.powers:
            self.is_empty |= rest.number <= 0
            return
        odd = Ratio(rest.number, {factor: n % 2 for factor, n in rest.powers.items()})
        with suppress(TooLargeError):
            if odd.powers and len(polynomial := odd.numerator()) <= _LONGEST:
                self.facts.append(polynomial)

    def _known_sign(self, polynomial: Polynomial) -> Sign:
        if polynomial in self.facts:
            return 1
        if self.facts and -polynomial in self.facts:
            return -1
        return evident_sign(polynomial, self.free)

    def _prove(self, polynomial: Polynomial, depth: int, root: "Cone") -> Sign:
        """The sign, by up to ``depth`` changes of variable. ``root`` counts the trials."""
        sign = self._known_sign(polynomial)
        if sign is not None or depth == 0 or len(polynomial) > _LONGEST:
            return sign
        # Try every single change before any pair of changes.
        unfinished = []
        for fact, rule, also in self._changes(polynomial):
            if root._trials <= 0:
                break
            root._trials -= 1
            with suppress(TooLargeError):
                changed = self.budget.apply(rule, Ratio(1, {polynomial: 1}))
                others = [Ratio.of(other) for other in self.facts if other != fact]
                facts = [also, *(self.budget.apply(rule, other) for other in others)]
                cone = Cone(facts, self.free - {rule.x}, self.budget)
                rest = _doubtful_part(changed, cone._known_sign)
                if not rest.powers:
                    return int(rest.number)
                unfinished.append((rest, cone))
        for rest, cone in sorted(unfinished, key=lambda each: each[0].length):
            rest = _doubtful_part(rest, partial(cone._prove, depth=depth - 1, root=root))
            if not rest.powers:
                return int(rest.number)
        return None

    def _changes(self, polynomial: Polynomial) -> Iterator[tuple[Polynomial, Rule, Ratio]]:
        """Each fact, a change of variable that makes it evident, and a fact that then remains.

        The new variable ``t`` takes the number of the old one.
        """
        for fact in self.facts:
            for x in fact.variables:
                if x not in polynomial.variables or fact.degree(x) != 1:
                    continue
                b, a = fact.coefficients(x)
                slope = self._known_sign(a)
                if slope is None:
                    continue
                t = Ratio.of(variable(x))
                edge = -Ratio.of(b) / Ratio.of(a)
                with suppress(TooLargeError):
                    if x in self.free:
                        yield fact, Rule(x, edge + slope * t), Ratio(1)
                    elif slope > 0:
                        yield fact, Rule(x, edge + t), edge + t
                    else:
                        yield fact, Rule(x, edge / (Ratio(1) + t)), edge

    def _changes_sign(self, polynomial: Polynomial) -> bool:
        """Whether sample points show both signs. That only saves the search for a proof."""
        values = self._relative_values(polynomial)[self._inside]
        return bool(np.any(values > _ROUND_OFF) and np.any(values < -_ROUND_OFF))

    @cached_property
    def _inside(self) -> NDArray[np.bool_]:
        return np.all([self._relative_values(fact) > _ROUND_OFF for fact in self.facts], axis=0)

    def _relative_values(self, polynomial: Polynomial) -> Array:
        """The value at each sample point, as a share of the sum of the terms' sizes."""
        points = {x: _samples(x, x in self.free) for x in polynomial.variables}
        largest = max(map(abs, polynomial.terms.values()))
        value = np.zeros(_SAMPLES)
        size = np.zeros(_SAMPLES)
        with np.errstate(all="ignore"):
            for monomial, coefficient in polynomial.terms.items():
                term = np.full(_SAMPLES, coefficient / largest)
                for x in monomial:
                    term *= points[x]
                value += term
                size += np.abs(term)
            return value / size


def _doubtful_part(ratio: Ratio, sign_of: Callable[[Polynomial], Sign]) -> Ratio:
    sign = int(np.sign(ratio.number.numerator))
    doubtful = {}
    for factor, exponent in ratio.powers.items():
        is_odd = exponent % 2 == 1
        if exponent < 0 and not is_odd:
            continue  # a denominator is not zero, so its square is positive
        known = sign_of(factor)
        if known is None:
            doubtful[factor] = 1 if is_odd else 2
        elif is_odd or known == 0:
            sign *= known
    return Ratio(sign, doubtful)


@cache
def _samples(x: int, is_free: bool) -> Array:
    random = np.random.default_rng(x)
    sizes = random.lognormal(sigma=_SPREAD, size=_SAMPLES)
    if is_free:
        return sizes * random.choice([-1.0, 1.0], _SAMPLES)
    return sizes
