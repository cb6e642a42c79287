"""Prints a scheme's expressions as lines of arithmetic, in an order that is quick to compute."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy

from ..equations.names import ELEMENTARY
from ..symbolic.cancellation import terms_without_cancellation, without_cancellation
from ..symbolic.inert import Pick, Power
from ..symbolic.system import System, T
from .scheme import DT, SPACING, Scheme


@dataclass(frozen=True)
class Formula:
    """Arithmetic that reads the same in Python and JavaScript, with `FUNCTIONS` and ``pick``."""

    lines: tuple[tuple[str, str], ...]  #: intermediate results, as (name, arithmetic)
    updates: tuple[str, ...]  #: its results, such as the next value of each species
    slow: tuple[str, ...]  #: the names of the lines that call a function in `_SLOW`


class Writer:
    """Writes formulas, and hoists out whatever is the same in every cell, or at every step.

    ``constants`` and ``profiles`` map what has been hoisted to its symbol. ``places`` are the
    symbols that differ from cell to cell, but not from step to step.
    """

    def __init__(self, system: System, places: Sequence[sympy.Symbol]) -> None:
        self.constants: dict[sympy.Expr, sympy.Symbol] = {}
        self.profiles: dict[sympy.Expr, sympy.Symbol] = {}
        self._species = system.w
        self._lasting = {*system.p, SPACING}
        # A constant may use only the first set of symbols, and a profile only the second.
        self._everywhere, self._always = {*self._lasting, DT, T}, {*self._lasting, *places}

    def hoist(self, expression: sympy.Expr) -> sympy.Expr:
        """``expression``, with symbols in place of the parts that are constants or profiles."""
        if expression.is_Rational:
            return expression
        everywhere, always = self._everywhere, self._always
        kinds = [(everywhere, self.constants, "c"), (always, self.profiles, "q")]
        for symbols, known, letter in kinds:
            if expression.free_symbols <= symbols:
                name = sympy.Symbol(f"{letter}{len(known)}", real=True)
                return known.setdefault(expression, name)
        arguments = list(expression.args)
        if expression.is_Add or expression.is_Mul:
            # Gather the constant operands into one, and those that depend on position into another.
            # If the constant ones depend on neither dt nor t, they join the profile.
            same = [a for a in arguments if a.free_symbols <= everywhere]
            placed = [a for a in arguments if a not in same and a.free_symbols <= always]
            others = [a for a in arguments if a not in same + placed]
            if placed and all(a.free_symbols <= self._lasting for a in same):
                same, placed = [], same + placed
            arguments = [expression.func(*same), expression.func(*placed), *others]
        return expression.func(*map(self.hoist, arguments)) if arguments else expression

    def formula(
        self,
        scheme: Scheme,
        starts: list[list[sympy.Expr]],
        terms: list[list[sympy.Expr]],
        letters: str,
        *,
        keeps_nan: bool = True,
    ) -> Formula:
        """A result for each list of the ``scheme``'s ``terms``: their sum, added to its ``starts``.

        The two ``letters`` begin the names of the intermediate results. Without ``keeps_nan``, a
        minimum or a maximum is a single instruction, which may drop a NaN.
        """
        steps = scheme.steps
        for name, expression in steps.items():
            steps[name] = without_cancellation(expression)
        # Split each term into its coefficient and the part that depends on the densities. If two
        # equations have the same term with different coefficients, it is then computed only once.
        factored = []
        for parts in terms:
            hoisted = map(self.hoist, terms_without_cancellation(parts))
            factored.append(
                [e.as_independent(*self._species, *steps, as_Add=False) for e in hoisted]
            )
        for pairs in factored:
            pairs[:] = [(factor, scheme.step(rest)) for factor, rest in pairs]
        names = sympy.numbered_symbols(letters[0])
        shared, reduced = sympy.cse([self.hoist(e) for e in steps.values()], names)
        definitions = dict(shared) | dict(zip(steps, reduced, strict=True))
        printer = _Printer(definitions, letters[1], {} if keeps_nan else _QUICK)
        updates = tuple(
            printer.sum([*start, *sorted((a * b for a, b in pairs), key=printer.cost)])
            for start, pairs in zip(starts, factored, strict=True)
        )
        return Formula(tuple(printer.lines.items()), updates, tuple(printer.slow))


#: The functions that arithmetic may call, by their names in C.
FUNCTIONS = (
    *ELEMENTARY,
    "sign",
    "heaviside",
    "fabs",
    "fmin",
    "fmax",
    "sqrt",
    "pow",
    "expm1",
    "log1p",
)
# Each of these is a long chain of operations, and gets a line of its own.
_SLOW = ("exp", "expm1", "log", "log1p", "pow", "tanh")
_SLOW_COST = 6  # a function or a division takes about as long as this many additions
_QUICK = {"fmin": "at_most", "fmax": "at_least"}


class _Printer:
    """Prints expressions, and before them the lines that define the names they use.

    Slow terms come last in a sum, so that the rest is added up while a division finishes.
    """

    def __init__(
        self, definitions: dict[sympy.Symbol, sympy.Expr], letter: str, renamed: dict[str, str]
    ) -> None:
        self.definitions, self._letter, self._renamed = definitions, letter, renamed
        self.lines: dict[str, str] = {}
        self.slow: list[str] = []
        self.cost = cache(self._cost)

    def _cost(self, expression: sympy.Expr) -> int:
        """The length of the longest chain of operations, in rough units of one addition."""
        if expression in self.definitions:
            return self.cost(self.definitions[expression])
        slow = expression.is_Function or (expression.is_Pow and expression.exp != 2)
        own = _SLOW_COST if slow else 1
        return max((self.cost(a) + own for a in expression.args), default=0)

    def sum(self, terms: Sequence[sympy.Expr]) -> str:
        text = self.print(terms[0])
        for term in terms[1:]:
            minus = term.as_coeff_Mul()[0].is_negative
            if minus:
                text += f" - {self._factor(-term, False)}"
            else:
                text += f" + {self.print(term)}"
        return text

    def print(self, expression: sympy.Expr) -> str:
        if expression.is_Number:
            return repr(float(expression))
        if expression.is_Symbol:
            if expression in self.definitions and expression.name not in self.lines:
                self.lines[expression.name] = self.print(self.definitions[expression])
            return expression.name
        ordered = sorted(sympy.ordered(expression.args), key=self.cost)
        if expression.is_Add:
            return self.sum(ordered)
        if expression.is_Mul or (expression.is_Pow and expression.exp.is_negative):
            return self._product(ordered if expression.is_Mul else [expression])
        if expression.is_Pow or expression.func is Power:
            return self._power(*expression.args)
        arguments = expression.args if expression.func is Pick else ordered
        return self._call(expression.func.__name__, *map(self.print, arguments))

    def _call(self, function: str, *arguments: str) -> str:
        text = f"{self._renamed.get(function, function)}({', '.join(arguments)})"
        if function not in _SLOW:
            return text
        self.slow.append(self._name(text))
        return self.slow[-1]

    def _name(self, text: str) -> str:
        name = f"{self._letter}{len(self.lines)}"
        self.lines[name] = text
        return name

    def _factor(self, expression: sympy.Expr, whole: bool = True) -> str:
        text = self.print(expression)
        if expression.is_Add or (whole and not expression.is_Atom):
            return f"({text})"
        return text

    def _product(self, factors: Sequence[sympy.Expr]) -> str:
        below = [f for f in factors if f.is_Pow and f.exp.is_negative]
        top = " * ".join(self._factor(f) for f in factors if f not in below) or "1.0"
        bottom = " * ".join(self._factor(f.base**-f.exp) for f in below)
        return f"{top} / ({bottom})" if below else top

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> str:
        text = self.print(base)
        if not (exponent.is_Rational and exponent.q <= 2 and exponent <= 8):
            return self._call("pow", text, self.print(exponent))
        if exponent > 1 and not base.is_Atom:  # repeated text would multiply with each nesting
            text = self._name(text)
        return " * ".join([text] * int(exponent) + [f"sqrt({text})"] * (exponent.q - 1))
