"""Break a LaTeX formula into rows that fit on a page. Neither amsmath nor MathJax does so itself.

Widths are estimates, in ems of TeX's own font, and err on the wide side.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

#: The width of a line. That of LaTeX's article class is 33 to 34.5 em, by the size of the type.
PAGE = 32.0

_INDENT = 2.0  # of the later rows of a formula: the width of \qquad
_NARROWEST = 6.0  # the contents of a bracket are never squeezed into less
_SCRIPT = 0.8  # the width of a subscript or a power, as a share of its full size
_LETTER = 0.58
_CAPITAL = 0.85
_DIGIT = 0.5
_SIGN = 1.3  # of an operation or a relation, with the space on each side
_BRACKET = 0.75  # one that has grown to hold a fraction
_RELATIONS = {"=", "<", ">", r"\le", r"\leq", r"\ge", r"\geq", r"\neq", r"\approx"}
_WIDTHS = {
    **dict.fromkeys([*_RELATIONS, "+", "-", r"\times", r"\pm"], _SIGN),
    **dict.fromkeys([" ", r"\frac", r"\bar", r"\hat", r"\tilde"], 0.0),
    **dict.fromkeys([".", "|", "'", r"\,", "\\ "], 0.33),
    **dict.fromkeys(["m", "w", r"\quad", r"\sqrt", r"\nabla", r"\cdot"], 0.95),
    **dict.fromkeys([r"\det", r"\log", r"\exp", r"\sin", r"\cos", r"\tan"], 1.6),
    **dict.fromkeys([r"\qquad", r"\max", r"\min", r"\sinh", r"\cosh", r"\tanh"], 2.1),
}

_WORD = re.compile(r"\\(?:text|operatorname|mathit|mathrm)\{([^{}]*)\}")
_TOKEN = re.compile(
    rf"{_WORD.pattern}|\\(?:begin|end)\{{\w+\}}|\\(?:left|right)(?![a-z])(?:\\[a-zA-Z]+|\\?.)"
    r"|\\\\(?:\[\w+\])?|\\[a-zA-Z]+|\\?.",
    re.DOTALL,
)


@dataclass(frozen=True)
class _Group:
    """What stands between braces, between brackets, or in an environment such as a matrix."""

    opening: str
    contents: "list[_Node]"
    closing: str

    @property
    def is_array(self) -> bool:
        return self.opening.startswith(r"\begin")

    def __str__(self) -> str:
        return f"{self.opening}{_written(self.contents)}{self.closing}"


_Node = str | _Group


def width(latex: str) -> float:
    """About how many ems a formula takes on one line."""
    return _width(_parse(latex))


def fits(latex: str) -> bool:
    return width(latex) <= PAGE


def broken(latex: str, room: float = PAGE) -> list[str]:
    r"""A formula as rows that are each at most ``room`` ems wide. All but the first are indented.

    >>> broken("y = a + b + c + d", room=6)
    ['y = a + b', '\\qquad {} + c + d']
    """
    return _rows(_parse(latex), room)


def stacked(rows: Sequence[str]) -> str:
    """Rows as one formula, flush left."""
    if len(rows) == 1:
        return rows[0]
    return r"\begin{aligned}" + r" \\[3pt] ".join(f"& {row}" for row in rows) + r"\end{aligned}"


def _parse(latex: str) -> list[_Node]:
    openings: list[str] = []
    levels: list[list[_Node]] = [[]]
    for match in _TOKEN.finditer(latex):
        token = match[0]
        if re.match(r"\{|\\begin\{|\\left(?![a-z])", token):
            openings.append(token)
            levels.append([])
        elif re.match(r"\}|\\end\{|\\right(?![a-z])", token):
            contents = levels.pop()
            levels[-1].append(_Group(openings.pop(), contents, token))
        else:
            levels[-1].append(token)
    return levels[0]


def _written(nodes: list[_Node]) -> str:
    return "".join(map(str, nodes))


def _width(nodes: list[_Node]) -> float:
    total = 0.0
    ahead = iter(nodes)
    for node in ahead:
        if node == r"\frac":
            total += max(_node_width(next(ahead)), _node_width(next(ahead))) + _DIGIT
        elif node in ("^", "_"):
            total += _SCRIPT * _node_width(next(ahead))
        else:
            total += _node_width(node)
    return total


def _node_width(node: _Node) -> float:
    if isinstance(node, _Group):
        if node.opening == "{":
            return _width(node.contents)
        if node.opening == r"\begin{aligned}":  # as `stacked` writes it, with one empty column
            return _array_width(node.contents) - 1
        if node.is_array:
            return _array_width(node.contents) + 2 * _BRACKET
        return _width(node.contents) + 2 * _BRACKET
    if node in _WIDTHS:
        return _WIDTHS[node]
    if word := _WORD.fullmatch(node):
        return sum(map(_node_width, word[1].replace(" ", ".")))
    if node.isdigit():
        return _DIGIT
    if node.lstrip("\\")[:1].isupper():
        return _CAPITAL
    return _LETTER


def _array_width(contents: list[_Node]) -> float:
    """The width of a matrix: that of each column's widest entry, and an em between columns."""
    rows: list[list[list[_Node]]] = [[[]]]
    for node in contents:
        if str(node).startswith("\\\\"):
            rows.append([[]])
        elif node == "&":
            rows[-1].append([])
        else:
            rows[-1][-1].append(node)
    columns = list(zip_longest(*rows, fillvalue=[]))
    return sum(max(map(_width, column)) for column in columns) + len(columns) - 1


# Whether a row may end after the word ``before``, where the next word is ``after``.
_Break = Callable[[str, str], bool]


def _between_clauses(before: str, after: str) -> bool:
    is_thin_space = before.endswith(r"\,")
    return before.endswith((",", ",\\ \\ ", r"\quad", r"\qquad")) and not is_thin_space


def _between_terms(before: str, after: str) -> bool:
    is_sign_of_a_side = before in _RELATIONS  # as in "= - a"
    return after in {"+", "-", *_RELATIONS} and not is_sign_of_a_side


def _between_factors(before: str, after: str) -> bool:
    return before.startswith((r"\left", r"\frac", r"\sqrt"))


#: The places to break a formula, from the best to the worst, and what then opens the next row.
#: The empty braces tell TeX that a sign which follows has something on its left.
_BREAKS: tuple[tuple[_Break, str], ...] = (
    (_between_clauses, ""),
    (_between_terms, "{} "),
    (_between_factors, r"{} \times "),
)


@dataclass(frozen=True)
class _Piece:
    """A part of a formula that stays on one row, and what opens the row if it comes first."""

    nodes: list[_Node]
    opening: str = ""


def _rows(nodes: list[_Node], room: float) -> list[str]:
    if _width(nodes) <= room:
        return [_written(nodes)]
    first, *others = _pieces(_Piece(nodes), room - _INDENT, _BREAKS)
    rows = [first.nodes]
    for piece in others:
        longer = [*rows[-1], " ", *piece.nodes]
        if _width(longer) <= room:
            rows[-1] = longer
        else:
            rows.append(_parse(rf"\qquad {piece.opening}") + piece.nodes)
    return [_written(row) for row in rows]


def _pieces(whole: _Piece, room: float, breaks: Sequence[tuple[_Break, str]]) -> Iterator[_Piece]:
    """Cut a formula at the best kind of place, and what is still too wide at the next best."""
    left = room - width(whole.opening)
    if _width(whole.nodes) <= left:
        yield whole
    elif not breaks:
        yield replace(whole, nodes=_squeezed(whole.nodes, left))
    else:
        (may_break, opening), *worse = breaks
        first, *others = _cut(whole.nodes, may_break)
        yield from _pieces(_Piece(first, whole.opening), room, worse)
        for nodes in others:
            yield from _pieces(_Piece(nodes, opening), room, worse)


def _cut(nodes: list[_Node], may_break: _Break) -> list[list[_Node]]:
    """Cut a formula at those of its spaces where ``may_break`` allows it."""
    words: list[list[_Node]] = [[]]
    for node, following in zip(nodes, [*nodes[1:], ""], strict=True):
        if node != " ":
            words[-1].append(node)
        if node in (" ", "\\ ") and following != "\\ ":
            words.append([])
    words = [word for word in words if word]

    parts = [words[0]]
    for before, after in pairwise(words):
        if may_break(_written(before), _written(after)):
            parts.append(after)
        else:
            parts[-1] = [*parts[-1], " ", *after]
    return parts


def _squeezed(nodes: list[_Node], room: float) -> list[_Node]:
    """Narrow a single term, by stacking the contents of its widest brackets or fractions."""
    widths = [_width(node.contents) for node in nodes if isinstance(node, _Group)]
    excess = _width(nodes) - room
    inner_room = max(max(widths, default=0.0) - excess, _NARROWEST)
    squeezed: list[_Node] = []
    for node in nodes:
        if isinstance(node, _Group) and not node.is_array:
            node = replace(node, contents=_parse(stacked(_rows(node.contents, inner_room))))
        squeezed.append(node)
    return squeezed
