"""Time-dependent terms, and how to keep a step from passing over a season or a pulse."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from ..model import Model, system_of, values_of
from ..symbolic.inert import Step, slope
from ..symbolic.system import Array, System, T

_FRACTIONS = np.linspace(0, 1, 257)  # where within a step the functions of time are sampled


def visible_step(model: Model, time: float, step: float, least: float) -> float:
    """``step``, shortened so that it does not pass over a peak, a trough or a jump in the forcing.

    The forcing is every part of the equations that depends on time but not on position or the
    species. The step ends at the first turning point of any such part, or just before the first
    jump of a ``heaviside``. If that jump is less than ``least`` away, the step is ``least``, and so
    crosses it.
    """
    function, switches = _functions_of_time(system_of(model))

    def evaluate(times: Array) -> Array:
        return np.nan_to_num(function((), [*values_of(model), times]))

    times = time + step * _FRACTIONS
    values = evaluate(times)
    rises = np.diff(values, axis=0)
    rises[np.abs(rises) <= 1e-12 * np.abs(values).max(axis=0)] = 0
    turned = np.logical_or.accumulate(rises > 0) & np.logical_or.accumulate(rises < 0)
    if turned.any():
        end = int(turned.any(axis=1).argmax())
        times, values, step = times[: end + 1], values[: end + 1], step * _FRACTIONS[end]
    # A heaviside jumps where its argument changes sign. Narrow down the first such change by
    # sampling ever more finely.
    signs = np.sign(values[0, :switches])
    while (jumped := (np.sign(values[:, :switches]) != signs).any(axis=1)).any():
        before, after = times[max(jumped.argmax(), 1) - 1], times[jumped.argmax()]
        if after - before < least / 4:
            return min(step, max(float(before - time), least))
        values = evaluate(times := np.linspace(before, after, len(_FRACTIONS)))
    return float(step)


def frequencies(system: System) -> list[sympy.Expr]:
    """The angular frequency of each sine and cosine of time, as an inert expression."""
    waves = [part for part in _parts(system) if part.func.__name__ in ("sin", "cos")]
    return [slope(wave.args[0], T) for wave in waves]


def _parts(system: System) -> list[sympy.Expr]:
    """Every subexpression of the equations that depends on time, without repeats."""
    whole = (each for e in system.inert for each in (e.reaction, *e.transport()))
    parts = (part for expression in whole for part in sympy.preorder_traversal(expression))
    return [part for part in dict.fromkeys(parts) if T in part.free_symbols]


@lru_cache(maxsize=64)
def _functions_of_time(system: System) -> tuple[Any, int]:
    """A function that evaluates the forcing, and the number of ``heaviside`` terms in it.

    The function's first outputs are the arguments of those terms. The rest are all the
    subexpressions that depend only on time and the parameters. Inner subexpressions are included
    because they can reveal a pulse: a narrow ``exp(-(t - 9)^2)`` may be zero at every sample, but
    ``(t - 9)^2`` still has a visible minimum.
    """
    parts = [part for part in _parts(system) if part.free_symbols <= {*system.p, T}]
    switches = [part.args[0] for part in parts if part.func is Step]
    entries = [*switches, *parts]
    return system.make_function(entries, (len(entries),), inputs=(*system.p, T)), len(switches)
