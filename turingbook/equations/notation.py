"""Rewrite mathematical notation as Python, and refuse anything that has two readings.

For example, ``2u^2`` becomes ``_*_**_``, which Python's own parser then turns into a syntax tree.
Each ``_`` is a placeholder, and `Tree` finds the token that it stands for.
"""

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..errors import ModelError
from .max_sizes import MAX_NESTING, MAX_OPERATIONS
from .names import Names
from .source import Source
from .tokens import Token, tokenise

_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_OPERANDS = ("number", "name", "constant", "function", "prefix", *_BRACKETS)
_POWERS = ("^", "**", "superscript")


@dataclass(frozen=True)
class Tree:
    """The syntax tree of an equation, with the way back from a node to the text as typed.

    ``columns[i]`` is the token that produced character ``i`` of the Python text that was parsed.
    """

    root: ast.expr
    columns: tuple[Token, ...]
    source: Source

    def token(self, node: ast.expr) -> Token:
        """The token with which the node begins."""
        return self.columns[node.col_offset]

    def span(self, node: ast.expr) -> tuple[int, int]:
        """The start and end offsets of the node in the text as it was typed."""
        return self.token(node).start, self.columns[(node.end_col_offset or 0) - 1].end


def chain(node: ast.expr, *operators: type) -> list[tuple[bool, ast.expr]]:
    """Flatten ``a + b - c`` or ``a*b/c`` into pairs ``(inverted, operand)``.

    ``inverted`` is true if the operand follows the second of ``operators``, that is, if it is
    subtracted or divided by. This uses a loop, because Python nests a long chain more deeply than
    recursion could follow.
    """
    operands = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, operators):
        operands.append((isinstance(node.op, operators[1]), node.right))
        node = node.left
    return [(False, node), *reversed(operands)]


def read_tree(source: Source, names: Names) -> Tree:
    """Parse one equation into a syntax tree.

    Every name and number is written as ``_``, so a parameter may be called ``lambda`` or any other
    Python keyword.
    """
    speller = _Speller(source, tokenise(source, names))
    speller.equation()
    python = "".join(text for text, _ in speller.pieces)
    columns = tuple(token for text, token in speller.pieces for _ in text)
    return Tree(ast.parse(python, mode="eval").body, columns, source)


class _Speller:
    """A recursive-descent parser that writes the tokens out as Python, with every ``*`` explicit.

    The grammar's rules are `equation`, `sum`, `product`, `factor`, `power` and `operand`. The
    output collects in ``pieces``, as pairs of Python text and the token that it came from. ``at``
    is the index of the next token.
    """

    def __init__(self, source: Source, tokens: list[Token]) -> None:
        self.source = source
        self.tokens = tokens
        self.pieces: list[tuple[str, Token]] = []
        self.at = 0
        self.depth = 0
        self.operations = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    @property
    def last(self) -> Token:
        return self.tokens[self.at - 1]

    def write(self, text: str, token: Token) -> None:
        self.pieces.append((text, token))
        if text not in ("_", "(", ")"):
            self.operations += 1
        if self.operations > MAX_OPERATIONS:
            limit = f"The limit is {MAX_OPERATIONS:,} operations."
            raise self.error(token, "it is too long", limit)

    def take(self, text: str) -> None:
        """Consume the next token, and write ``text`` for it."""
        self.write(text, self.next)
        self.at += 1

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > MAX_NESTING:
            limit = f"The limit is {MAX_NESTING} levels."
            raise self.error(self.next, "it is nested too deeply", limit)
        yield
        self.depth -= 1

    def error(self, token: Token, cause: str, remedy: str) -> ModelError:
        return self.source.error(token.start, token.end, cause, remedy)

    def quote(self, first: Token, last: Token | None = None) -> str:
        return self.source.quote(first.start, (last or self.last).end)

    def ambiguous(self, first: Token, *readings: str) -> ModelError:
        """An error that says the text from ``first`` up to here could mean any of ``readings``."""
        cause = f"'{self.quote(first)}' is ambiguous"
        remedy = f"Write {' or '.join(readings)}."
        return self.source.error(first.start, self.last.end, cause, remedy)

    def read_factor(self) -> str:
        """Consume the next factor and return its text, for use in a message about an ambiguity."""
        first = self.next
        with self.nested():
            self.factor()
        return self.quote(first)

    def read_exponent(self) -> str:
        """Like `read_factor`, for the power that comes next."""
        self.at += 1
        if self.last.kind == "superscript":
            return self.last.value
        return self.read_factor()

    def derivative_follows(self) -> bool:
        """Whether the next operand is a derivative, or a bracket with one in it.

        Such an operand can only multiply what precedes it: it is never part of a denominator,
        an exponent or a root.
        """
        depth = 0
        for token in self.tokens[self.at :]:
            if token.is_derivative:
                return True
            if token.kind in _BRACKETS:
                depth += 1
            elif token.kind in _BRACKETS.values():
                depth -= 1
            if depth <= 0:
                break
        return False

    def equation(self) -> None:
        if self.next.kind == "end":
            raise self.error(self.next, "it is empty", "Write 0 if the species does not change.")
        self.sum()
        if self.next.kind != "end":
            raise self.stray()

    def stray(self) -> ModelError:
        """The error for a comma or closing bracket that does not belong where it stands."""
        if self.next.kind != ",":
            cause = f"'{self.quote(self.next, self.next)}' has no partner"
            return self.error(self.next, cause, "Check the brackets.")
        remedy = "Only min and max take several arguments, and a decimal is written as 0.5."
        error = self.error(self.next, "a comma is out of place", remedy)
        return self.decimal_comma(self.at) or error

    def decimal_comma(self, at: int) -> ModelError | None:
        """An error if the comma at index ``at`` stands directly between digits, as in ``0,5``."""
        before, comma, after = self.tokens[at - 1 : at + 2]
        digits = all(token.kind == "number" and token.value.isdigit() for token in (before, after))
        if not digits or before.end != comma.start or comma.end != after.start:
            return None
        remedy = f"Write {before.value}.{after.value} for a decimal"
        if len(after.value) == 3 and before.value != "0":
            remedy += f", or {before.value}{after.value} for thousands"
        cause = f"the comma in '{self.quote(before, after)}' is ambiguous"
        return self.error(comma, cause, f"{remedy}. Between arguments, put a space after it.")

    def sum(self) -> list[tuple[Token, Token]]:
        """Read a sum, and return the first and last token of each of its terms."""
        first = self.next
        self.product()
        terms = [(first, self.last)]
        while self.next.kind in ("+", "-"):
            first = self.next
            self.take(self.next.kind)
            self.product()
            terms.append((first, self.last))
        return terms

    def product(self) -> None:
        first = self.next
        latest = first  # the token with which the latest factor begins
        numerator_end = None  # the last token before the latest factor's /, if it has one
        self.factor()
        while self.next.kind in ("*", "/", *_OPERANDS):
            if self.next.kind == "*":
                numerator_end = None
                self.take("*")
            elif self.next.kind == "/":
                numerator_end = self.last
                self.take("/")
            elif numerator_end and not self.derivative_follows():
                top = self.quote(first, numerator_end)
                bottom = self.quote(latest)
                tail = self.read_factor()
                raise self.ambiguous(first, f"{top}/({bottom}*{tail})", f"({top}/{bottom})*{tail}")
            else:
                self.check_juxtaposition(latest)
                self.write("*", self.next)
                numerator_end = None
            latest = self.next
            self.factor()

    def check_juxtaposition(self, first: Token) -> None:
        """Refuse an implied product that may mean something else.

        The cases are a line break between the factors, a number on the right as in ``u 2``, and an
        index as in ``u(1)``. ``first`` is the token with which the left factor begins.
        """
        left = self.quote(first)
        gap = self.source.text[self.last.end : self.next.start]
        if "\n" in gap or "\r" in gap:
            right = self.read_factor()
            raise self.ambiguous(first, f"{left} + {right}", f"{left} * {right}")
        if self.next.kind == "number":
            number = self.next.value
            cause = f"an operator is missing between '{left}' and '{number}'"
            remedy = f"Write {left}*{number} for a product."
            if self.last.kind != "number":
                remedy = f"Write {left}^{number} for a power, or {left}*{number} for a product."
            raise self.source.error(first.start, self.next.end, cause, remedy)
        inside = [token.kind for token in self.tokens[self.at + 1 : self.at + 3]]
        indexed = self.next.kind in _BRACKETS and inside in (["number", ")"], ["number", "]"])
        if indexed and self.last.kind == "name":
            number = self.tokens[self.at + 1].value
            self.at += 3
            raise self.ambiguous(first, f"{left}*{number}", "a name in place of an index")

    def signs(self) -> None:
        while self.next.kind in ("+", "-"):
            # Generated text can have two signs in a row, as in a - -b. Three are a typing error.
            if self.at > 1 and {self.last.kind, self.tokens[self.at - 2].kind} <= {"+", "-"}:
                raise self.error(self.next, "there are too many signs in a row", "Keep one.")
            self.take(self.next.kind)

    def factor(self) -> None:
        self.signs()
        first = self.next
        self.operand()
        if self.next.kind in _POWERS:
            self.power(first)

    def power(self, first: Token) -> None:
        base = self.quote(first)
        operator = self.next
        self.take("**")
        start = self.next
        if operator.kind == "superscript":
            exponent = operator.value
            self.write_superscript(operator)
        else:
            self.signs()
            inner = self.next
            self.operand()
            # Accept a**b**c, which Python reads from the right. a^b^c is refused below, because
            # MATLAB reads it from the left.
            if operator.kind == self.next.kind == "**":
                with self.nested():
                    self.power(inner)
            exponent = self.quote(start)
        if self.next.kind in _POWERS:
            top = self.read_exponent()
            raise self.ambiguous(first, f"({base}^{exponent})^{top}", f"{base}^({exponent}^{top})")
        if self.derivative_follows():
            return
        if self.next.kind in _OPERANDS and self.last.kind in ("number", "name", "constant"):
            # u^2 v and u^2(1 - u) are clearly products. In u^2v, u^n(1 - u) and e^-a u, the last
            # factor could also belong to the exponent.
            spaced = self.last.end < self.next.start
            if self.last.kind == "number":
                clear = spaced or self.next.kind in _BRACKETS
            else:
                clear = spaced and start.kind != "-"
            if (first.kind, first.value) == ("constant", "E") or not clear:
                both = f"{exponent}*{self.read_factor()}"
                raise self.ambiguous(first, f"{base}^{both}", f"{base}^({both})")

    def write_superscript(self, token: Token) -> None:
        """Write a raised exponent, which is a number or a name, perhaps with a minus sign."""
        if token.value.startswith("-"):
            self.write("-", token)
        value = token.value.removeprefix("-")
        if value.isdigit():
            self.write("_", Token("number", value, token.start, token.end))
        else:
            self.write("_", Token("name", value, token.start, token.end))

    def operand(self) -> None:
        token = self.next
        if token.kind in ("number", "name", "constant"):
            self.take("_")
        elif token.kind in _BRACKETS:
            self.brackets()
        elif token.kind in ("function", "prefix"):
            self.take(token.value)
            if token.kind == "prefix":
                self.prefix(token)
            elif self.next.kind in _BRACKETS:
                self.brackets(several=token.value in ("min", "max"))
            else:
                name = self.quote(token)
                call = f"{name}(...)"
                if self.next.kind in _POWERS:  # as in sin²(u)
                    call += "^2"
                cause = f"the function {name} needs its argument in brackets"
                remedy = f"Write {call}, or add {name} to the parameters."
                raise self.error(token, cause, remedy)
        else:
            if token.kind == "end":
                place = "at the end"
            else:
                place = f"before '{self.quote(token, token)}'"
            remedy = "Put a number, a name or a bracket there."
            raise self.error(token, f"something is missing {place}", remedy)

    def prefix(self, operator: Token) -> None:
        """Read the operand of a sign such as ``Δ``, ``∇`` or ``√``.

        Text such as ``Δu²`` or ``Δu v`` is refused, because it does not say where the operand ends.
        """
        sign = self.quote(operator)
        name = operator.value
        start = self.next
        if start.kind in _BRACKETS:
            self.brackets()
        elif start.kind in _OPERANDS:
            self.write("(", start)
            with self.nested():
                self.operand()
                # A divergence needs a flux, so ∇·D∇u can only be ∇·(D∇u).
                scalar = start.kind in ("name", "number")
                if name == "divergence" and scalar and self.derivative_follows():
                    self.write("*", self.next)
                    self.operand()
            self.write(")", self.last)
        else:
            raise self.error(operator, f"'{sign}' has nothing to act on", f"Write {name}(...).")
        if name == "sqrt" and start.kind in _BRACKETS:
            return
        typed = self.quote(start)
        argument = typed
        if start.kind in _BRACKETS:
            argument = typed[1:-1]
        if self.next.kind in _POWERS:
            tail = "^" + self.read_exponent()
        elif self.next.kind in _OPERANDS and not self.derivative_follows():
            tail = "*" + self.read_factor()
        else:
            return
        raise self.ambiguous(operator, f"{name}({typed}{tail})", f"{name}({argument}){tail}")

    def brackets(self, *, several: bool = False) -> None:
        """Read an expression in brackets. With ``several``, read arguments separated by commas."""
        opening = self.next
        commas = []
        is_call = self.last.kind in ("function", "prefix")
        with self.nested():
            self.take("(")
            terms = self.sum()
            while several and self.next.kind == ",":
                commas.append(self.at)
                self.take(",")
                terms = self.sum()
        closing = _BRACKETS[opening.kind]
        if self.next.kind == "end":
            # Nobody puts brackets round a single name or number, unless it is an argument.
            if not is_call and len(terms) > 1 and terms[0][0] is terms[0][1]:
                del terms[0]
            places = " or ".join(f"after '{self.quote(*term)}'" for term in terms)
            remedy = f"Add '{closing}' where it ends: {places}."
            raise self.error(opening, f"'{opening.kind}' is never closed", remedy)
        if self.next.kind != closing:
            raise self.stray()
        # A single comma, as in max(0,1 - u), must separate the two arguments. With more, as in
        # max(u,0,5), one of them could be a decimal comma.
        if len(commas) > 1:
            for comma in commas:
                if error := self.decimal_comma(comma):
                    raise error
        self.take(")")
