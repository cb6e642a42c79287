"""Turn expressions and their derivatives into NumPy code, with one operation on each line.

Written out as one formula, a third derivative can be a million times the size of the original
expression. Here the code is differentiated line by line instead (forward-mode automatic
differentiation), so it grows only by a small factor with each order.
"""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import TypeAlias

import numpy as np
import sympy
from numpy.typing import ArrayLike

from ..equations.names import ELEMENTARY
from .cancellation import without_cancellation
from .inert import Inert, Pick, Power

#: An operand: a number, or the name of a variable (``x0`` for an input, ``t0`` for a line's
#: result).
Value = float | str
#: What a line does: ``"+"``, ``"*"``, or an inert function.
Operation: TypeAlias = str | sympy.FunctionClass
#: The right-hand side of a line: an operation and its arguments.
Line = tuple[Operation, tuple[Value, ...]]

_FUNCTIONS = {
    **{name: getattr(np, name) for name in (*ELEMENTARY, "pow", "sign", "fabs", "inf", "nan")},
    "expm1": np.expm1,
    "log1p": np.log1p,
    "fmin": np.minimum,
    "fmax": np.maximum,
    "heaviside": lambda x: np.heaviside(x, 0.5),
    "pick": lambda flag, a, b: np.where(flag > 0, a, b),
}
_X, _Y = sympy.symbols("x y")


class Program:
    """A list of assignments that compute values from ``inputs``.

    Add lines with `read` and `differentiate`, then get a function from `compile`. An operation that
    is asked for twice gets one line, which eliminates common subexpressions.
    """

    def __init__(self, inputs: Sequence[sympy.Symbol]) -> None:
        self._known: dict[sympy.Expr, Value] = {s: f"x{i}" for i, s in enumerate(inputs)}
        self._inputs = ", ".join(map(str, self._known.values()))
        self._lines: dict[Line, str] = {}  # the name of each line's result

    def read(self, expression: sympy.Expr) -> Value:
        """Add the lines that compute an inert expression, and return its value."""
        return self._read(without_cancellation(expression), self._known)

    def _read(self, expression: sympy.Expr, known: dict[sympy.Expr, Value]) -> Value:
        """Like `read`, with the values of the symbols in ``known``."""
        if expression.is_Symbol:
            return known[expression]
        if not expression.args:
            return float(expression)
        if expression not in known:
            arguments = [self._read(argument, known) for argument in expression.args]
            if isinstance(expression, Inert) or expression.func is Pick:
                known[expression] = self._line(expression.func, *arguments)
            elif expression.is_Pow:
                known[expression] = self._power(*arguments)
            elif expression.is_Add:
                known[expression] = reduce(self.add, arguments)
            else:
                known[expression] = reduce(self.times, arguments)
        return known[expression]

    def define(self, symbol: sympy.Symbol, expression: sympy.Expr) -> None:
        """Let ``symbol`` stand for ``expression`` in what is read from now on."""
        self._known[symbol] = self.read(expression)

    def add(self, a: Value, b: Value) -> Value:
        if isinstance(a, float) and isinstance(b, float):
            return a + b
        if a == 0:
            return b
        if b == 0:
            return a
        return self._line("+", a, b)

    def times(self, a: Value, b: Value) -> Value:
        if isinstance(a, float) and isinstance(b, float):
            return a * b
        if a == 0 or b == 0:
            return 0.0
        if a == 1:
            return b
        if b == 1:
            return a
        return self._line("*", a, b)

    def differentiate(self, values: Sequence[Value], symbol: sympy.Symbol) -> list[Value]:
        """Add the lines that compute the derivative of each of ``values``."""
        slopes: dict[Value, Value] = {self._known[symbol]: 1.0}
        for (operation, arguments), name in self._needed(values):
            inner = [slopes.get(argument, 0.0) for argument in arguments]
            slopes[name] = self._chain_rule(operation, arguments, inner)
        return [slopes.get(value, 0.0) for value in values]

    def _chain_rule(
        self, operation: Operation, arguments: Sequence[Value], inner: Sequence[Value]
    ) -> Value:
        """The derivative of one line, given the derivatives ``inner`` of its arguments."""
        # Pick between the two derivatives. The sum below would multiply the unused one by zero,
        # which does not remove a NaN.
        if operation is Pick:
            flag = arguments[0]
            _, first, second = inner
            if first == 0 and second == 0:
                return 0.0
            return self._line(Pick, flag, first, second)
        total: Value = 0.0
        for index, change in enumerate(inner):
            if change != 0:
                outer = self._slope(operation, arguments, index)
                total = self.add(total, self.times(outer, change))
        return total

    def compile(self, values: Sequence[Value]) -> Callable[..., list[ArrayLike]]:
        """A function that takes the inputs as NumPy floats or arrays, and returns ``values``."""
        source = [f"def function({self._inputs}):"]
        for (operation, arguments), name in self._needed(values):
            if isinstance(operation, str):
                source.append(f"{name} = {arguments[0]} {operation} {arguments[1]}")
            else:
                source.append(f"{name} = {operation.__name__}({', '.join(map(str, arguments))})")
        source.append(f"return [{', '.join(map(str, values))}]")
        namespace = dict(_FUNCTIONS)
        # This is safe: the source holds only generated names and numbers, never a user's text.
        exec("\n    ".join(source), namespace)
        return namespace["function"]

    def _line(self, operation: Operation, *arguments: Value) -> str:
        """The name of the line that computes ``operation``. The line is added if it is new."""
        return self._lines.setdefault((operation, arguments), f"t{len(self._lines)}")

    def _power(self, base: Value, exponent: Value) -> Value:
        if exponent == 0:
            return 1.0
        if exponent == 1:
            return base
        if exponent == 2:
            return self.times(base, base)
        return self._line(Power, base, exponent)

    def _slope(self, operation: Operation, arguments: Sequence[Value], index: int) -> Value:
        """The partial derivative of one operation with respect to ``arguments[index]``."""
        if operation == "+":
            return 1.0
        if operation == "*":
            return arguments[1 - index]  # the other factor
        if operation is Power and index == 0:
            base, exponent = arguments
            return self.times(exponent, self._power(base, self.add(exponent, -1.0)))
        rule = _rule(operation, len(arguments), index)
        return self._read(rule, dict(zip((_X, _Y), arguments, strict=False)))

    def _needed(self, values: Sequence[Value]) -> list[tuple[Line, str]]:
        """The lines on which ``values`` depend, in order, each with its name."""
        wanted = set(values)
        lines = []
        for line, name in reversed(self._lines.items()):
            if name in wanted:
                _, arguments = line
                wanted.update(arguments)
                lines.append((line, name))
        return lines[::-1]


@cache
def _rule(function: sympy.FunctionClass, count: int, index: int) -> sympy.Expr:
    """The derivative of ``function(x)`` or ``function(x, y)`` with respect to one argument."""
    arguments = (_X, _Y)[:count]
    return function(*arguments).fdiff(index + 1)
