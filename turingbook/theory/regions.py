"""Cut the state space into regions, in each of which the rates are smooth.

A region has some species absent, and lies on one side of each *switch*: a ``min``, ``max``, ``abs``
or ``heaviside``, or the edge of the domain of a root or a logarithm.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from ..symbolic.inert import Abs, Inert, Log, Max, Min, Power, Step
from .algebra.ratios import Ratio
from .algebra.signs import Sign
from .algebra.variables import Variables

_MOST_SWITCHES = 4  # each has three sides, and every combination of sides is solved


@dataclass(frozen=True)
class Region:
    """Inert ``expressions``, as they are where ``positive`` and ``zero`` are so."""

    expressions: sympy.Tuple
    positive: tuple[Ratio, ...] = ()
    zero: tuple[Ratio, ...] = ()
    is_corner: bool = False  #: whether it lies on a switch, where there are no derivatives
    settled: frozenset[Expr] = frozenset()  #: the roots and logarithms that are known to be real


def regions(
    whole: Region,
    variables: Variables,
    values: Mapping[Expr, Ratio],
    sign_of: Callable[[Ratio], Sign],
) -> Iterator[Region]:
    """The smooth parts of ``whole``, where some symbols have the given ``values``.

    A switch is not split if ``sign_of`` knows its side. Where its argument is not defined, there is
    no region.
    """
    switch = _innermost_switch(whole)
    if switch is None:
        yield whole
        return
    try:
        argument = variables.read(_argument(switch), values)
    except ZeroDivisionError:
        return
    known = sign_of(argument)
    if known is None and len(whole.positive + whole.zero) == _MOST_SWITCHES:
        raise ValueError(
            f"derive treats each side of a min, max, abs or heaviside in turn, and the model has "
            f"more than {_MOST_SWITCHES} of them. report gives the same results as numbers."
        )
    for side in (1, -1, 0) if known is None else (known,):
        part = _on_side(whole, switch, side, is_known=known is not None)
        if part is None:
            continue
        if known is None and side:
            part = replace(part, positive=(*part.positive, side * argument))
        elif known is None:
            part = replace(part, zero=(*part.zero, argument))
        yield from regions(part, variables, values, sign_of)


def _innermost_switch(region: Region) -> Inert | None:
    for part in sympy.postorder_traversal(region.expressions):
        if not isinstance(part, Inert) or part in region.settled:
            continue
        if part.func in (Min, Max, Abs, Step, Power, Log) or part.original is sympy.sign:
            return part
    return None


def _argument(switch: Inert) -> Expr:
    """The expression whose sign decides the side."""
    if switch.func in (Min, Max):
        return switch.args[0] - switch.args[1]
    return switch.args[0]


def _on_side(region: Region, switch: Inert, side: int, is_known: bool) -> Region | None:
    """The region with one switch replaced by its value, or ``None`` if that is not real."""
    first = switch.args[0]
    last = switch.args[-1]
    if switch.func in (Power, Log):
        if side < 0:
            return None
        if side > 0 or is_known:
            return replace(region, settled=region.settled | {switch})
        value = switch.func(0, *switch.args[1:])
    elif switch.func is Max:
        value = first if side > 0 else last
    elif switch.func is Min:
        value = last if side > 0 else first
    elif switch.func is Abs:
        value = side * first
    elif switch.func is Step:
        value = sympy.Rational(1 + side, 2)
    else:
        value = sympy.Integer(side)
    expressions = region.expressions.xreplace({switch: value})
    return replace(region, expressions=expressions, is_corner=region.is_corner or side == 0)
