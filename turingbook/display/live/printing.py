"""Prints sympy expressions as JavaScript."""

from collections.abc import Iterable, Sequence

import sympy

from ...symbolic.cancellation import without_cancellation
from ...symbolic.inert import restore
from .markup import Json


def method(name: str, arguments: Sequence, entries: Iterable[sympy.Expr], columns: int = 0) -> str:
    """A JavaScript method that returns inert ``entries`` as an array, or in rows of ``columns``.

    Each of ``arguments`` is a list of symbols, which the method takes as one array.
    """
    restored = [restore(without_cancellation(entry)) for entry in entries]
    shared, reduced = sympy.cse(restored, sympy.numbered_symbols("x"))
    lines = [f"const {symbol} = {_print(value)};" for symbol, value in shared]
    texts = [_print(entry) for entry in reduced]
    if columns:
        texts = [_array(texts[i : i + columns]) for i in range(0, len(texts), columns)]
    body = "\n  ".join([*lines, f"return {_array(texts)};"])
    return f"{name}({', '.join(map(_array, arguments))}) {{\n  {body}\n}}"


def program(inputs: Sequence[sympy.Expr], entries: Sequence[sympy.Expr]) -> Json:
    """Inert ``entries`` as lines for ``intervals.js``, with the indices of their results."""
    index = {symbol: i for i, symbol in enumerate(inputs)}
    # A line is a number, or a function's name followed by the indices of its arguments.
    lines: list[float | list[str | int]] = []
    for entry in entries:
        for part in sympy.postorder_traversal(entry):
            if part in index:
                continue
            if part.args:
                lines.append([part.func.__name__, *(index[each] for each in part.args)])
            else:
                lines.append(float(part))
            index[part] = len(index)
    return {"lines": lines, "results": [index[entry] for entry in entries]}


def _array(items: Iterable[object]) -> str:
    return f"[{', '.join(map(str, items))}]"


def _print(expression: sympy.Expr) -> str:
    functions = {"Heaviside": "heaviside", "pick": "pick", "expm1": "expm1", "log1p": "log1p"}
    return str(sympy.jscode(expression, user_functions=functions))
