"""The roots of an equation that is left for one density: which are positive, and their radicals."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import sympy
from sympy import Expr

from .algebra.knowledge import Knowledge
from .algebra.polynomials import Polynomial, TooLargeError
from .algebra.ratios import Ratio, Rule
from .algebra.signs import Sign
from .results import Root


@dataclass(frozen=True)
class Bound:
    """Conditions on the parameters, which put a root on one side of a point."""

    all_of: tuple[Ratio, ...] = ()
    one_of: tuple[Ratio, ...] = ()
    makes_real: bool = False  #: whether they put the point between two roots, which must be real


@dataclass(frozen=True)
class Branch:
    """A ``polynomial`` in the unknown ``x``, and which of its roots is meant."""

    polynomial: Polynomial
    x: int
    root: Root = Root.ANY
    slope: int = 0  #: the sign of its derivative at the root, if that is how the root is chosen

    @property
    def coefficients(self) -> list[Ratio]:
        return list(map(Ratio.of, self.polynomial.coefficients(self.x)))

    @property
    def derivative(self) -> Ratio:
        return Ratio.of(self.polynomial.derivative(self.x))

    @property
    def pure_power(self) -> Rule | None:
        """``xⁿ = c``, if the root is the positive solution of that."""
        if self.root is not Root.ONLY:
            return None
        return Rule.solving(self.polynomial, self.x)

    @property
    def has_radical(self) -> bool:
        return self.pure_power is not None or self.polynomial.degree(self.x) == 2

    def conditions_to_be_real(self) -> list[Ratio]:
        if self.pure_power:
            return [self.pure_power.value]
        if self.root in (Root.ANY, Root.ONLY):
            return []
        return [self._discriminant()]

    def bound(self, linear: Polynomial, edge: Rule, known: Knowledge) -> Bound | None:
        """What makes ``linear`` positive at the root. ``edge`` puts ``x`` where it is zero."""
        side = known.sign(Ratio.of(linear.derivative(self.x)))
        opening = known.sign(self.coefficients[-1])
        if self.root is Root.ANY or not side or not opening:
            return None
        # For a parabola, this is positive if the edge is not between the roots.
        outside = opening * edge(Ratio.of(self.polynomial))
        if self.root is Root.ONLY:
            if known.sign(edge.value) != 1:
                return None
            return Bound(all_of=(-side * outside,))
        # This is positive if the parabola's vertex is on the wanted side of the edge.
        vertex = -side * opening * edge(self.derivative)
        is_nearer_the_edge = side * opening * self.slope < 0
        if is_nearer_the_edge:
            return Bound(all_of=(outside, vertex))
        if known.needed([outside, vertex]) is None:
            return Bound(all_of=(-outside,), makes_real=True)
        if known.sign(outside) == 1 or known.sign(vertex) == 1:
            return Bound(all_of=(vertex,))
        return Bound(one_of=(-outside, vertex))

    def radical(self, known: Knowledge) -> Expr:
        write = known.variables.write
        if rule := self.pure_power:
            return write(rule.value) ** sympy.Rational(1, rule.degree)
        c, b, a = self.coefficients
        if not b and (opening := known.sign(a)):
            return opening * self.slope * sympy.sqrt(write(-c / a))
        discriminant = write(b**2) + write(-4 * a * c)
        with suppress(TooLargeError):
            whole = self._discriminant()
            if whole.length < b.length + a.length + c.length:
                discriminant = write(whole)
        top = write(-b) + self.slope * sympy.sqrt(discriminant)
        return sympy.Mul(top, 1 / write(2 * a))

    def _discriminant(self) -> Ratio:
        c, b, a = self.coefficients
        return b**2 - 4 * a * c


def branches(polynomial: Polynomial, x: int, known: Knowledge) -> list[Branch]:
    """One branch for each root of a quadratic that may count, and else one for all the roots."""
    signs = [known.sign(Ratio.of(c)) for c in polynomial.coefficients(x)]
    if signs[-1] == -1:
        polynomial = -polynomial
        signs = [sign and -sign for sign in signs]
    if x not in known.variables.free:
        if Rule.solving(polynomial, x):
            return [Branch(polynomial, x, Root.ONLY)]
        if _has_one_positive_root(signs):
            return [Branch(polynomial, x, Root.ONLY, 1)]
    if polynomial.degree(x) != 2:
        return [Branch(polynomial, x)]
    if signs[-1] is None:
        return [Branch(polynomial, x, Root.FALLING, -1), Branch(polynomial, x, Root.RISING, 1)]
    return [Branch(polynomial, x, Root.SMALLER, -1), Branch(polynomial, x, Root.LARGER, 1)]


def _has_one_positive_root(signs: list[Sign]) -> bool:
    """Descartes' rule: whether the coefficients change sign once, whatever a doubtful one is."""
    signs = [sign for sign in signs if sign != 0]
    if signs[0] != -1 or signs[-1] != 1 or signs.count(None) > 1:
        return False
    return all((a or 0) <= (b or 0) for a, b in pairwise(signs))
