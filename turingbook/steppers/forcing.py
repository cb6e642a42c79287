"""How equations vary with time, so that a step does not pass over a season or a pulse."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from ..model import Model, system_of, values_of
from ..symbolic.inert import Step, slope
from ..symbolic.system import Array, System, T

_FRACTIONS = np.linspace(0, 1, 257)


def visible_step(model: Model, time: float, step: float, least: float) -> float:
    """``step``, cut short where a function of time alone turns back, or just before it jumps.

    If the jump is less than ``least`` away, the step is ``least``, which crosses it.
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
    signs = np.sign(values[0, :switches])
    while (jumped := (np.sign(values[:, :switches]) != signs).any(axis=1)).any():
        before, after = times[max(jumped.argmax(), 1) - 1], times[jumped.argmax()]
        if after - before < least / 4:
            return min(step, max(float(before - time), least))
        values = evaluate(times := np.linspace(before, after, len(_FRACTIONS)))
    return float(step)


def frequencies(system: System) -> list[sympy.Expr]:
    """How fast the angle of each sine and cosine turns with time; inert."""
    waves = [part for part in _parts(system) if part.func.__name__ in ("sin", "cos")]
    return [slope(wave.args[0], T) for wave in waves]


def _parts(system: System) -> list[sympy.Expr]:
    """Every part of the equations that depends on time, once."""
    whole = (each for e in system.inert for each in (e.reaction, *e.transport()))
    parts = (part for expression in whole for part in sympy.preorder_traversal(expression))
    return [part for part in dict.fromkeys(parts) if T in part.free_symbols]


@lru_cache(maxsize=64)
def _functions_of_time(system: System) -> tuple[Any, int]:
    """Every part of the equations that varies with time alone, and how many are a step's argument.

    Those come first. The inner parts show what the whole hides: a narrow ``exp(-(t - 9)^2)`` is
    zero at every sample, but ``(t - 9)^2`` is seen to turn.
    """
    parts = [part for part in _parts(system) if part.free_symbols <= {*system.p, T}]
    switches = [part.args[0] for part in parts if part.func is Step]
    entries = [*switches, *parts]
    return system.make_function(entries, (len(entries),), inputs=(*system.p, T)), len(switches)
