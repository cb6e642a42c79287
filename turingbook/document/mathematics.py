"""Mathematics in its two spellings, plain text and LaTeX, and the way to put it in a sentence."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy
from sympy.printing.str import StrPrinter

from ..symbolic.typeset import FLOAT_DIGITS, expression_latex, gains_first, number_latex
from .line_breaks import fits

# These mark a formula within a sentence. Unicode keeps them for a program's internal use, and no
# name or equation can hold one. So whatever else a sentence holds is text.
_START, _MIDDLE, _END = "\ufdd0", "\ufdd1", "\ufdd2"
_MARKED = re.compile(f"{_START}(.*?){_MIDDLE}(.*?){_END}", re.DOTALL)

_WIDEST_ROW = 70  # characters of plain text; a wider matrix is listed entry by entry
_STAR = "\N{STAR OPERATOR}"  # stands for the star of u*, while the signs of products are removed


@dataclass(frozen=True)
class Math:
    r"""A piece of mathematics. Put it in a sentence with an f-string.

    >>> trace = Math("tr J", r"\operatorname{tr} J")
    >>> pieces(f"It is stable if {math(trace, ' < 0')}.")
    ['It is stable if ', Math(plain='tr J < 0', latex='\\operatorname{tr} J < 0'), '.']
    """

    plain: str
    latex: str

    def __str__(self) -> str:
        return f"{_START}{self.plain}{_MIDDLE}{self.latex}{_END}"


Part: TypeAlias = Math | sympy.Basic | float | str
COMMA = Math(", ", r",\ \ ")  #: goes between the formulas of a list


def math(*parts: Part) -> Math:
    r"""Write expressions, conditions, numbers and other `Math` one after another.

    A string is copied into both spellings, so it is for signs such as ``" = "``. Pass a user's name
    through `symbol`.

    >>> math(symbol("mu"), " = ", 2e-7)
    Math(plain='mu = 2e-07', latex='\\mu = 2 \\times 10^{-7}')
    """
    spelt = [_spelt(part) for part in parts]
    return Math("".join(each.plain for each in spelt), "".join(each.latex for each in spelt))


def symbol(name: str) -> Math:
    """The name of a species or parameter."""
    return math(sympy.Symbol(name))


def number(value: float, digits: int = 6) -> Math:
    """A number, to so many significant digits."""
    return Math(f"{value:.{digits}g}", number_latex(value, digits))


def equals(name: str | Math, value: float, digits: int = 6) -> Math:
    """``name = value``. A string is the name of a species or parameter."""
    left = symbol(name) if isinstance(name, str) else name
    return math(left, " = ", number(value, digits))


def joined(parts: Iterable[Part], between: Part = COMMA) -> Math:
    """The parts in a row, with ``between`` between each two."""
    row: list[Part] = []
    for part in parts:
        row += [between, part]
    return math(*row[1:])


def matrix_lines(letter: Part, rows: Sequence[Sequence[Part]]) -> list[Math]:
    """The lines of a `Formula` for ``letter = rows``: one, or one for each entry if it is wide."""
    name = math(letter)
    entries = [[math(entry) for entry in row] for row in rows]
    whole = _matrix(name, entries)
    if fits(whole.latex) and max(map(len, whole.plain.splitlines())) <= _WIDEST_ROW:
        return [whole]

    comma = "," if len(entries) > 9 else ""  # or 111 could be either of two entries
    lines = []
    for i, row in enumerate(entries, start=1):
        for j, entry in enumerate(row, start=1):
            place = Math(f"{name.plain}[{i},{j}]", f"{name.latex}_{{{i}{comma}{j}}}")
            lines.append(math(place, " = ", entry))
    return lines


def pieces(sentence: str) -> list[str | Math]:
    """The text and the formulas of a sentence, in order."""
    found: list[str | Math] = []
    start = 0
    for match in _MARKED.finditer(sentence):
        found += [sentence[start : match.start()], Math(*match.groups())]
        start = match.end()
    found.append(sentence[start:])
    return [piece for piece in found if piece]


def plain(sentence: str) -> str:
    """A sentence with each formula in its plain spelling."""
    return _MARKED.sub(r"\1", sentence)


def _spelt(part: Part) -> Math:
    if isinstance(part, Math):
        return part
    if isinstance(part, str):
        return Math(part, part)
    if isinstance(part, sympy.Basic):
        text = _PlainPrinter().doprint(part)
        text = text.replace("**", "^").replace("*", " ").replace(_STAR, "*")
        return Math(text, expression_latex(part))
    return number(part)


def _matrix(name: Math, entries: list[list[Math]]) -> Math:
    rows = [[entry.plain for entry in row] for row in entries]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["[ " + "   ".join(map(str.rjust, row, widths)) + " ]" for row in rows]
    opening = f"{name.plain} = "
    text = opening + f"\n{' ' * len(opening)}".join(lines)
    body = r" \\[3pt] ".join(" & ".join(entry.latex for entry in row) for row in entries)
    return Math(text, rf"{name.latex} = \begin{{pmatrix}}{body}\end{{pmatrix}}")


class _PlainPrinter(StrPrinter):
    """Writes conditions as they are spoken, and not as Python."""

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return re.sub(r"[_^]?\*", _STAR, symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Float(self, value: sympy.Float) -> str:
        return f"{float(value):.{FLOAT_DIGITS}g}"

    def _as_ordered_terms(self, expr: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        return gains_first(expr)

    def _print_Relational(self, relation: sympy.Rel) -> str:
        sign = relation.rel_op.replace("==", "=")
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _print_And(self, condition: sympy.And) -> str:
        return " and ".join(map(self._clause, condition.args))

    def _print_Or(self, condition: sympy.Or) -> str:
        return " or ".join(map(self._clause, condition.args))

    def _clause(self, condition: sympy.Basic) -> str:
        if isinstance(condition, sympy.And | sympy.Or):
            return f"({self._print(condition)})"
        return self._print(condition)
