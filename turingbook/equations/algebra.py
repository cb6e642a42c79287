"""Build sympy expressions without setting off sympy's automatic rewriting.

Left alone, sympy turns ``Abs(exp(u))`` into ``exp(re(u))``, and can spend minutes on the real part
of a nested ``tanh``. To prevent this, sympy is given only sums, products and rational powers of
symbols. Each function call, and each expression under a root, is replaced by a placeholder symbol
(a "stand-in"). `Algebra.reveal` puts the real expressions back at the end.
"""

from collections.abc import Iterable, Sequence
from functools import cmp_to_key

import sympy
from sympy import Expr

from . import constants
from .constants import Refusal
from .max_sizes import MAX_ARGUMENTS
from .names import ELEMENTARY

_FUNCTIONS = {name: getattr(sympy, name) for name in ELEMENTARY}
_FUNCTIONS |= {"abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max, "heaviside": sympy.Heaviside}


class Algebra:
    """Builds the expressions of one equation, and remembers their stand-ins.

    An operation raises `Refusal` if its result is invalid or exceeds a limit in ``max_sizes``.
    """

    def __init__(self) -> None:
        self._stand_ins: dict[Expr, Expr] = {}
        self._revealed: dict[Expr, Expr] = {}
        self._checked: set[Expr] = set()

    def add(self, terms: Iterable[Expr]) -> Expr:
        """The sum of the terms."""
        # Add the coefficients of like terms one at a time, and check each partial sum. A sum of
        # many fractions could otherwise grow a huge denominator before it is checked.
        gathered: dict[Expr, Expr] = {}
        for term in terms:
            for part in sympy.Add.make_args(term):
                coefficient, rest = part.as_coeff_Mul()
                gathered[rest] = constants.checked(gathered.get(rest, 0) + coefficient)
        return self._check(sympy.Add(*(number * rest for rest, number in gathered.items())))

    def multiply(self, factors: Iterable[Expr]) -> Expr:
        """The product of the factors."""
        constant, rest = _split(factors)
        return self._check(sympy.Mul(constant, *rest))

    def power(self, base: Expr, exponent: Expr) -> Expr:
        """``base**exponent``."""
        if base is sympy.E:
            return self.call("exp", [exponent])
        if base.is_number and exponent.is_number:
            return constants.power(base, exponent)
        if not exponent.is_Rational:
            if base.is_number and constants.approximate(base) <= 0:
                fault = "raises a number that is not positive to a variable power"
                raise Refusal(fault, "Check its sign.")
            # The constant part of the exponent, such as the 3 of u^(v + 3).
            if exponent.is_number:
                offset = exponent
            else:
                offset, _ = exponent.as_coeff_Add()
            if offset != 0:
                constants.check_exponent(offset)
            return self._hide(sympy.Pow(self.reveal(base), self.reveal(exponent), evaluate=False))
        constants.check_exponent(exponent)
        constant, rest = _split([base])
        if exponent.is_Integer:
            variable = sympy.Mul(*rest)
        else:  # the constant gets a root of its own, so its sign must stay under the other root
            sign = 1
            if constants.approximate(constant) < 0:
                sign = -1
            constant = sign * constant
            variable = self._hide(self.reveal(sympy.Mul(sign, *rest)))
        return self.multiply([constants.power(constant, exponent), variable**exponent])

    def call(self, name: str, arguments: Sequence[Expr]) -> Expr:
        """The named function of the arguments."""
        if name == "sqrt":
            return self.power(arguments[0], sympy.S.Half)
        function = _FUNCTIONS[name]
        if name in ("min", "max") and len(arguments) < 2:
            raise Refusal("needs at least two arguments", f"Write {name}(a, b).")
        if len(arguments) > MAX_ARGUMENTS:
            raise Refusal("has too many arguments", f"The limit is {MAX_ARGUMENTS}.")
        if name == "exp" and not arguments[0].is_number:
            self._check_logarithms(self.reveal(arguments[0]))
        if not all(argument.is_number for argument in arguments):
            return self._hide(function(*map(self.reveal, arguments), evaluate=False))
        if name == "min":
            return min(arguments, key=constants.approximate)
        if name == "max":
            return max(arguments, key=constants.approximate)
        return constants.apply(function, arguments[0])

    def reveal(self, expression: Expr) -> Expr:
        """The expression with every stand-in replaced by what it stands for."""
        if expression not in self._revealed:
            parts = [self.reveal(part) for part in expression.args]
            if tuple(parts) == expression.args:
                return self._revealed.setdefault(expression, expression)
            if not expression.is_Pow:
                sort_arguments(parts)
            self._revealed[expression] = expression.func(*parts, evaluate=False)
        return self._revealed[expression]

    def _hide(self, expression: Expr) -> Expr:
        """The stand-in for ``expression``. Equal expressions get the same one."""
        if expression.is_Symbol:
            return expression
        if expression not in self._stand_ins:
            symbol = sympy.Symbol(f"#{len(self._stand_ins)}")
            self._stand_ins[expression] = symbol
            self._revealed[symbol] = expression
        return self._stand_ins[expression]

    def _check(self, expression: Expr) -> Expr:
        """Return ``expression``, after checking the sizes of its numbers and exponents.

        Sympy combines these as it builds a sum or product, so they can exceed a limit even though
        each operand was within it.
        """
        if expression.is_number:
            return constants.checked(expression)
        if expression not in self._checked:
            if expression.is_Pow:
                constants.check_exponent(expression.exp)
            for part in expression.args:
                if part not in self._checked:
                    self._check(part)
                    self._checked.add(part)
        return expression

    @staticmethod
    def _check_logarithms(exponent: Expr) -> None:
        """Check ``n`` in ``exp(n*log(a))`` as an exponent, since sympy rewrites it as ``a**n``."""
        for term in sympy.Add.make_args(exponent):
            coefficient, rest = term.as_coeff_Mul()
            if isinstance(rest, sympy.log):
                constants.check_exponent(coefficient)
                scale, _ = _split(rest.args)
                if abs(scale) != 1 and constants.is_costly(scale, coefficient):
                    raise Refusal("hides a root of a number", "Write exp(n*log(a)) as a^n.")


def _split(factors: Iterable[Expr]) -> tuple[Expr, list[Expr]]:
    """The product of the constant factors, checked at every step, and the other factors."""
    constant = sympy.S.One
    rest = []
    for factor in factors:
        for part in sympy.Mul.make_args(factor):
            if part.is_number:
                constant = constants.checked(constant * part)
            else:
                rest.append(part)
    return constant, rest


def sort_arguments(arguments: list[Expr]) -> None:
    """Order a sum's or product's arguments as sympy would, so that equal ones compare equal."""
    arguments.sort(key=cmp_to_key(sympy.Basic.compare))
    arguments.sort(key=lambda argument: not argument.is_Number)
