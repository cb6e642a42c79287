"""The letters that a derivation adds to a model's own, and the way it writes a condition."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..document.letters import Letters
from ..document.notation import SharedLetters, shared_letters
from ..model import Model
from ..symbolic.typeset import symbol_latex
from .algebra.polynomials import Polynomial
from .algebra.ratios import Ratio
from .algebra.variables import Variables

_AFTER_FUNCTIONS = 9  # sympy sorts numbers, symbols, sums and functions by the classes 1 to 4


@dataclass(frozen=True)
class Notation(SharedLetters):
    stars: tuple[sympy.Symbol, ...]
    equilibrium: sympy.Symbol
    slope: sympy.Symbol  #: the ratio of two densities
    coefficient: sympy.Symbol  #: of the characteristic polynomial
    stationary: sympy.Symbol  #: the coefficients of the polynomial that finds stationary waves
    oscillating: sympy.Symbol  #: and of the one that finds oscillating waves

    @staticmethod
    def of(model: Model) -> "Notation":
        letters = Letters(model.symbols)
        shared = shared_letters(letters)
        return Notation(
            **vars(shared),
            stars=tuple(sympy.Symbol(f"{name}^*") for name in model.species),
            equilibrium=letters.take("E", "X", "W"),
            slope=letters.take("rho", "xi", "zeta"),
            coefficient=letters.take("A", "C", "Q"),
            stationary=letters.take("P", "F", "U"),
            oscillating=letters.take("H", "G", "Y"),
        )


class Determinant(sympy.Symbol):
    """A symbol with a name such as ``det J``, which is typeset as an operator and a letter."""

    def _latex(self, printer: object) -> str:
        return rf"\det {symbol_latex(self.name.removeprefix('det '))}"

    def sort_key(self, order: object = None) -> tuple[object, ...]:
        """Come last in a product, where no factor can be taken for a part of the matrix."""
        _, *rest = sympy.Symbol(self.name).sort_key()
        return (_AFTER_FUNCTIONS, 0, ""), *rest


def indexed(letter: sympy.Symbol, *indices: int) -> sympy.Symbol:
    return sympy.Symbol(f"{letter.name}_{''.join(map(str, indices))}")


def sides(ratio: Ratio, variables: Variables) -> tuple[Expr, Expr]:
    """Two expressions whose difference is ``ratio``: its gains and its losses, if it is one sum."""
    if list(ratio.powers.values()) == [1]:
        terms = ratio.numerator().terms
        gains = Polynomial({monomial: c for monomial, c in terms.items() if c > 0})
        losses = Polynomial({monomial: -c for monomial, c in terms.items() if c < 0})
        left = variables.write(Ratio.of(gains))
        right = variables.write(Ratio.of(losses))
        whole = variables.write(ratio)
        lost = [term for term in sympy.Add.make_args(whole) if term.could_extract_minus_sign()]
        # Brackets that hold both signs are kept if they are shorter, and leave two sides.
        excess = _size(left) + _size(right) - _size(whole)
        if excess <= 1 or not whole.is_Add or (not lost and excess <= _size(whole) / 2):
            return left, right
        return whole - sympy.Add(*lost), -sympy.Add(*lost)
    return variables.write(ratio), sympy.S.Zero


def is_positive(ratio: Ratio, variables: Variables) -> Boolean:
    """``ratio > 0``, as it would be printed in a paper."""
    if not ratio.powers:
        return sympy.S(ratio.number > 0)
    left, right = sides(ratio, variables)
    if right == 0 and left.could_extract_minus_sign():
        return sympy.Lt(-left, 0, evaluate=False)
    if left.is_number:
        return sympy.Lt(right, left, evaluate=False)
    return sympy.Gt(left, right, evaluate=False)


def is_zero(ratio: Ratio, variables: Variables) -> Boolean:
    left, right = sides(ratio, variables)
    if left.is_number:
        left, right = right, left
    return sympy.Eq(left, right, evaluate=False)


def are_positive(ratios: Sequence[Ratio] | None, variables: Variables) -> Boolean:
    """All of the conditions that `Knowledge.conditions` returned."""
    if ratios is None:
        return sympy.false
    return sympy.And(*(is_positive(ratio, variables) for ratio in ratios))


def _size(expression: Expr) -> int:
    return sum(not part.args for part in sympy.preorder_traversal(expression) if part != -1)
