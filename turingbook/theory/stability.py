"""The Routh-Hurwitz conditions at an equilibrium, without movement and with it.

The roots of ``λⁿ + A₁λⁿ⁻¹ + ... + Aₙ`` have negative real parts exactly when these are positive:
``A₁`` for one species, ``A₁`` and ``A₂`` for two, and ``A₁``, ``A₃`` and ``A₁A₂ - A₃`` for three.
For a wave, each is a polynomial in ``q = k²``. The wave grows where one of them is negative.
"""

from collections.abc import Sequence
from dataclasses import replace

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from .algebra.knowledge import Knowledge
from .algebra.polynomials import TooLargeError
from .algebra.ratios import Ratio, total
from .existence import Candidate
from .matrices import (
    Matrix,
    blocks,
    diffusion_at,
    jacobian_at,
    minors,
    negated,
    wave_minors,
    written,
)
from .notation import Determinant, Notation, are_positive, indexed, is_positive, is_zero
from .results import Definition, Obstacle, Stability

_SHORT = 3  # letters in a coefficient that needs no name
_SHORT_SIDE = 10  # letters in one side of Turing's inequality
_READABLE = 16  # letters in a definition that is written without earlier names


def stability(
    candidate: Candidate, diffusivities: Sequence[Expr], has_drift: bool, notation: Notation
) -> Stability:
    """The conditions on one equilibrium, as far as they can be had."""
    if candidate.region.is_corner:
        return Stability(obstacle=Obstacle.NOT_SMOOTH)
    try:
        test = _RouthHurwitz(candidate, notation)
    except ZeroDivisionError:
        return Stability(obstacle=Obstacle.NOT_SMOOTH)
    except TooLargeError:
        return Stability(obstacle=Obstacle.TOO_LARGE)

    found = Stability(jacobian=written(test.jacobian, candidate.knowledge))
    try:
        if not candidate.is_isolated:
            found = replace(found, obstacle=Obstacle.NOT_ISOLATED)
        else:
            found = test.without_movement(found)
        if found.stable is sympy.false:
            found = replace(found, stationary=sympy.false)
        elif found.stable is not None and has_drift:
            found = replace(found, obstacle=Obstacle.DRIFT)
        elif found.stable is not None:
            found = test.with_movement(found, diffusion_at(candidate, diffusivities, notation))
    except ZeroDivisionError:
        found = replace(found, obstacle=Obstacle.MOVEMENT_NOT_SMOOTH)
    except TooLargeError:
        found = replace(found, obstacle=Obstacle.TOO_LARGE)
    names = candidate.knowledge.names
    definitions = [Definition(s, value, names.signs[s]) for s, value in names.meanings.items()]
    return replace(found, definitions=tuple(definitions), without_roots=test.without_roots)


def _hurwitz(coefficients: Sequence[Ratio]) -> list[Ratio]:
    """What must be positive. With two or three species, the last is zero at a Hopf point."""
    if len(coefficients) == 3:
        a1, a2, a3 = coefficients
        return [a1, a3, a1 * a2 - a3]
    return list(coefficients[::-1])


def _square_root(expression: Expr) -> Expr:
    """The root as it stands. Sympy would take a number out from under it."""
    return sympy.Pow(expression, sympy.S.Half, evaluate=False)


def _invariants(matrix: Matrix, block: Sequence[int]) -> list[Ratio]:
    return [minors(matrix, block, order) for order in range(1, len(block) + 1)]


class _RouthHurwitz:
    def __init__(self, candidate: Candidate, notation: Notation) -> None:
        self.known = candidate.knowledge
        self.variables = self.known.variables
        self.notation = notation
        self.jacobian = jacobian_at(candidate, notation)
        self.decay = negated(self.jacobian)
        self.size = len(self.jacobian)
        self.without_roots: dict[Boolean, Boolean] = {}
        self._letters: dict[Ratio, Ratio] = {}
        self._stable: list[Ratio] = []

    def without_movement(self, found: Stability) -> Stability:
        groups = sorted(blocks(self.jacobian), key=len)  # only the last can oscillate
        tests = []
        invariants = []
        for block in groups:
            coefficients = _invariants(self.decay, block)
            if len(block) == 3:
                invariants = [indexed(self.notation.coefficient, n) for n in (1, 2, 3)]
                coefficients = list(map(self._define, invariants, coefficients))
            elif len(block) == self.size == 2:
                invariants = [Determinant(f"det {self.notation.jacobian.name}")]
                coefficients[1] = self._define(invariants[0], coefficients[1])
            tests += _hurwitz(coefficients)

        signs = [self.known.sign(test) for test in tests]
        found = replace(found, invariants=tuple(invariants), is_triangular=len(groups) == self.size)
        if 0 in signs and -1 not in signs:
            return replace(found, obstacle=Obstacle.NEUTRAL)
        self._stable = [test for test, sign in zip(tests, signs, strict=True) if sign != 1]
        stable = are_positive(self.known.conditions(self._stable), self.variables)
        hopf = sympy.false
        if not found.is_triangular and 0 not in signs:
            hopf = self._hopf(tests[-1], tests[:-1])
        is_saddle = self.size == 2 and self.known.sign(minors(self.decay, [0, 1], 2)) == -1
        return replace(found, stable=stable, hopf=hopf, is_saddle=is_saddle)

    def _hopf(self, crossing: Ratio, others: list[Ratio]) -> Boolean:
        kept = self.known.needed(others)
        if kept is None or self.known.assuming(*kept).sign(crossing):
            return sympy.false
        equation = is_zero(self.known.assuming(*kept).condition(crossing), self.variables)
        return equation & are_positive(self.known.conditions(kept), self.variables)

    def with_movement(self, found: Stability, diffusion: Matrix) -> Stability:
        # The model is well posed if no eigenvalue of -D has a positive real part. A test that is
        # zero for all values of the parameters comes from a species that does not move.
        posed = [t for block in blocks(diffusion) for t in _hurwitz(_invariants(diffusion, block))]
        posed = [test for test in posed if self.known.sign(test) not in (0, 1)]
        well_posed = are_positive(self.known.conditions(posed), self.variables)
        found = replace(found, well_posed=well_posed, stationary=sympy.false)
        block = max(blocks(self.jacobian, diffusion), key=len)
        if len(block) == 1 or well_posed is sympy.false:
            return found

        known = self.known.assuming(*self._stable, *posed)
        *lower, last = [
            [wave_minors(self.decay, diffusion, block, order, n) for n in range(order + 1)]
            for order in range(1, len(block) + 1)
        ]
        if len(block) == 2:
            return self._two_species(found, last, known)
        first, second = lower
        crossing = []
        for n, subtracted in enumerate(last):
            terms = [a * second[n - m] for m, a in enumerate(first) if 0 <= n - m < len(second)]
            crossing.append(total([*terms, -subtracted]))
        stationary = self._dips(last, self.notation.stationary, known)
        oscillating = self._dips(crossing, self.notation.oscillating, known)
        return replace(found, stationary=stationary, oscillating=oscillating)

    def _two_species(self, found: Stability, parabola: list[Ratio], known: Knowledge) -> Stability:
        """``det(J - qD) = det D q² - S q + det J`` must dip below zero."""
        constant, middle, leading = parabola
        drive = known.conditions([-middle])
        if drive is None:
            return found
        if self.known.sign(leading) == 0:
            return replace(found, stationary=are_positive(drive, self.variables))
        letters = [indexed(self.notation.stationary, n) for n in (0, 2)]
        if self.size == 2:
            matrices = self.notation.jacobian, self.notation.diffusion
            letters = [Determinant(f"det {matrix.name}") for matrix in matrices]
        constant = self._brief(letters[0], constant)
        leading = self._brief(letters[1], leading)
        middle = -self._brief(self.notation.drive, -middle, _SHORT_SIDE)
        wavenumber = _square_root(self.known.write(constant / leading))
        stationary = self._dips_as_parabola(constant, middle, leading)
        return replace(found, stationary=stationary, wavenumber=wavenumber)

    def _dips_as_parabola(self, constant: Ratio, middle: Ratio, leading: Ratio) -> Boolean:
        drive = self.known.write(-middle)
        product = self.known.write(constant * leading)
        root = sympy.Mul(2, _square_root(product), evaluate=False)
        printed = sympy.Gt(drive, root, evaluate=False)
        is_large = sympy.Gt(drive**2, 4 * product, evaluate=False)
        self.without_roots[printed] = sympy.Gt(drive, 0, evaluate=False) & is_large
        return printed

    def _dips(self, coefficients: list[Ratio], letter: sympy.Symbol, known: Knowledge) -> Boolean:
        """When a cubic in ``q`` is negative for some ``q > 0``.

        Its constant is positive, because the state is stable. Its leading coefficient is positive
        or always zero, because the model is well posed.
        """
        signs = [1, known.sign(coefficients[1]), known.sign(coefficients[2]), 1]
        if self.known.sign(coefficients[3]) == 0:
            signs[3] = 0
        doubtful = [n for n in (1, 2) if signs[n] not in (0, 1)]
        if not doubtful:
            return sympy.false
        degree = max(n for n, sign in enumerate(signs) if sign != 0)
        if degree < 3 and signs[degree] == -1:
            return sympy.true
        if degree == 1:
            return are_positive(known.conditions([-coefficients[1]]), self.variables)

        letters = [indexed(letter, n) for n in range(degree + 1)]
        brief = [
            self._brief(name, c, most=1) for name, c in zip(letters, coefficients, strict=False)
        ]
        if degree == 2:
            dips = self._dips_as_parabola(*brief)
            if signs[2] == 1:
                return dips
            return is_positive(-brief[2], self.variables) | dips

        # There must be three real roots. Their product is negative, so either all are negative and
        # all the coefficients are positive, or two are positive.
        c0, c1, c2, c3 = brief
        terms = [c1**2 * c2**2, 18 * c0 * c1 * c2 * c3]
        terms += [-4 * c0 * c2**3, -4 * c1**3 * c3, -27 * c0**2 * c3**2]
        gains, losses = terms[:2], [-term for term in terms[2:]]
        left, right = (sympy.Add(*map(self.variables.write, side)) for side in (gains, losses))
        has_three_roots = sympy.Gt(left, right, evaluate=False)
        if -1 in signs:
            return has_three_roots
        return has_three_roots & sympy.Or(
            *(is_positive(-brief[n], self.variables) for n in doubtful)
        )

    def _brief(self, letter: sympy.Symbol, value: Ratio, most: int = _SHORT) -> Ratio:
        """``value`` if it has a short form, and else a letter for it."""
        if value in self._letters:
            return self._letters[value]
        best = min(self.known.shortest(value), value, key=self.known.cost)
        if best.length <= most:
            return best
        return self._define(letter, value)

    def _define(self, letter: sympy.Symbol, value: Ratio) -> Ratio:
        shortest = self.known.shortest(value)
        shown = shortest if shortest.length <= max(_READABLE, value.length) else value
        sign = self.known.sign(value)
        named = self.known.names.define(letter, value, self.known.write(shown), sign)
        self._letters[value] = named
        return named
