"""Time-dependent terms, and how to keep a step from passing over a season or a pulse.

The *forcing* is every part of the equations and the walls that depends on time, but not on the
species. An *event* is a time at which some part of it peaks, or a ``heaviside`` in it jumps.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from ..grids.conditions import expressions_of
from ..grids.grid import Grid, habitat, inhabited
from ..model import Model, Range, system_of, values_of
from ..symbolic.inert import Step, make_inert, slope
from ..symbolic.system import Array, Function, System, T, X, Y
from .sampling import places

# Where an interval is sampled for events. The samples crowd towards its start, so that the first
# event is found even if the forcing repeats many times within the interval.
_FRACTIONS = np.union1d(np.linspace(0, 1, 257), np.geomspace(1e-7, 1 / 256, 24))
_WATCHED = 5  # the cells in which a part that depends on position is watched
_LOCATED = 1e-9  # the share of Euler's step to which the edge of a pulse is located
_SLIGHT = 0.05  # a pulse below this share of its term is ignored
_PULSE_STEPS = 10  # Euler's method needs this many steps in a pulse, to get it within a tenth
# Functions that make a smooth step where their argument is zero; exp does so in 1/(1 + exp(-t)).
_SMOOTH_STEPS = ("tanh", "atan", "exp")


class Forcing:
    """Finds the events of one model on one grid.

    A part that also depends on position, such as a moving pulse, is watched in five cells.
    """

    def __init__(self, model: Model, grid: Grid) -> None:
        self._signals, self._terms, moves = _compile(system_of(model), expressions_of(model, grid))
        cells = np.flatnonzero(habitat(grid))
        if not moves:  # any one cell will do
            cells = chosen = cells[:1]
        elif grid.inside is None:  # the diagonal, which spans both axes
            diagonal = tuple(np.linspace(0, n - 1, _WATCHED, dtype=int) for n in grid.shape)
            chosen = np.ravel_multi_index(diagonal, grid.shape)
        else:
            chosen = cells[np.linspace(0, len(cells) - 1, _WATCHED, dtype=int)]
        self._grid, self._cells, self._places = grid, cells, places(grid, chosen)

    def visible_step(self, model: Model, time: float, step: float, least: float) -> float:
        """``step``, shortened so that it ends just before the first event.

        If that event is less than ``least`` away, the step is ``least``, and so crosses it.
        """
        event = _first_change(lambda times: self._signs(model, times), time, time + step, least / 4)
        if event is None:
            return step
        return min(step, max(event[0] - time, least))

    def briefest_pulse(self, model: Model, fields: Array, span: Range, dt: float) -> str:
        """A warning if the forcing has a pulse that is too brief for Euler's ``dt``, or ``""``.

        A pulse is a peak or a dip of some term, at the largest densities in ``fields``. Its width
        is measured at half of that term's range. A pulse below a twentieth of the term is ignored.
        """
        state = np.abs(inhabited(self._grid, fields)).reshape(len(fields), -1).max(axis=1)
        state[state == 0] = 1

        times = span[0] + (span[1] - span[0]) * _FRACTIONS
        events = self._some_events(model, times, _LOCATED * dt)
        watched = self._most_forced(model, state, np.array([*span, *events[:40]]))
        terms = partial(_evaluate, self._terms, state, model, watched)

        seen = terms(np.append(times, events))
        halves = np.maximum(np.ptp(seen, axis=0) / 2, _SLIGHT * np.abs(seen).max(axis=0))
        reach = _PULSE_STEPS * dt * np.append(0, np.geomspace(1e-8, 1, 300))
        width, when = reach[-1], None
        for event in events:
            before, after = terms(event - reach), terms(event + reach)
            # A dose at the very start has no beginning, so take the term to be as it is afterwards.
            undosed = np.where(abs(after[0]) > abs(after[-1]), after[-1], after[0])
            before[event - reach < 0] = undosed
            for sign in (1, -1):
                fallen = [sign * (side[0] - side) > halves for side in (before, after)]
                left, right = (np.where(f.any(axis=0), reach[f.argmax(0)], np.inf) for f in fallen)
                if (narrowest := (left + right).min()) < width:
                    width, when = narrowest, event
        if when is None:
            return ""
        return (
            f"dt = {dt:g} is too long for the forcing, which has a pulse about {width:.2g} long "
            f"near t = {when:.6g}. Euler's method misses it or gives it the wrong weight. Take dt "
            f"below {width / _PULSE_STEPS / 1.2:.2g}, or leave it out for adaptive steps."
        )

    def _most_forced(self, model: Model, state: Array, times: Array) -> Array:
        """The watched places, and for each term the place where it varies most over ``times``."""
        some = places(self._grid, np.random.default_rng(0).permutation(self._cells)[:20_000])
        ranges = np.ptp(_evaluate(self._terms, state, model, some, times), axis=0)
        return np.hstack([self._places, some[:, ranges.reshape(some.shape[1], -1).argmax(axis=0)]])

    def _some_events(self, model: Model, times: Array, precision: float) -> list[float]:
        """The times just before and just after the first few events of each signal."""
        signs = self._signs(model, times)
        events: set[float] = set()
        for column, changes in enumerate((signs[1:] != signs[:-1]).T):
            one = partial(self._signs, model, columns=[column])
            for i in np.flatnonzero(changes)[:4]:
                events.update(_first_change(one, times[i], times[i + 1], precision) or ())
        return sorted(events)

    def _signs(self, model: Model, times: Array, columns: Any = slice(None)) -> Array:
        return np.sign(_evaluate(self._signals, (), model, self._places, times))[:, columns]


def _evaluate(function: Function, state: Any, model: Model, places: Array, times: Array) -> Array:
    """A row for each of ``times``, and a column for each output at each of ``places``."""
    values = function(state, [*values_of(model), *places, times[:, None]])
    return np.nan_to_num(values, posinf=1e300, neginf=-1e300).reshape(len(times), -1)


def _first_change(signs: Callable, low: float, high: float, precision: float) -> Range | None:
    """Two times that closely bracket the first change in any of ``signs``, or None.

    It samples ever more finely. So a pulse too narrow for the first samples is found by its peak,
    and its first edge appears as the samples close in.
    """
    while True:
        times = np.append(low + (high - low) * _FRACTIONS[:-1], high)
        found = signs(times)
        if not (changed := (found != found[0]).any(axis=1)).any():
            return None
        low, high = float(times[changed.argmax() - 1]), float(times[changed.argmax()])
        if high - low <= max(precision, 4 * np.spacing(high)):
            return low, high


def frequencies(expressions: tuple[Expr, ...]) -> tuple[Expr, ...]:
    """The angular frequency of each sine, cosine and tangent of time, as an inert expression."""
    parts = parts_in_time(expressions)
    waves = [part for part in parts if part.func.__name__ in ("sin", "cos", "tan")]
    return tuple(slope(wave.args[0], T) for wave in waves)


@lru_cache(maxsize=64)
def parts_in_time(expressions: tuple[Expr, ...]) -> list[Expr]:
    """Every subexpression that depends on time, without repeats."""
    parts = (part for expression in expressions for part in sympy.preorder_traversal(expression))
    return [part for part in dict.fromkeys(parts) if T in part.free_symbols]


def _signals(system: System, expressions: tuple[Expr, ...]) -> tuple[Expr, ...]:
    """The inert expressions that change sign at the events of ``expressions``.

    A *signal* is the argument of a ``heaviside``, or the rate of change of a part of the forcing.
    Inner parts count, because they can reveal a pulse: a narrow ``exp(-(t - 9)^2)`` may be zero at
    every sample, but ``(t - 9)^2`` still has its minimum.

    The argument of a function in `_SMOOTH_STEPS` is a signal too, since a pulse may be the
    difference of two steep steps. So is the cosine that is zero where a ``tan`` jumps.
    """
    found = []
    for part in parts_in_time(expressions):
        if part.has(*system.w):
            continue
        found.append(part.args[0] if part.func is Step else slope(part, T))
        if part.func.__name__ in _SMOOTH_STEPS:
            found.append(part.args[0])
        if part.func.__name__ == "tan":
            found.append(make_inert(sympy.cos(part.args[0], evaluate=False)))
    return tuple(signal for signal in dict.fromkeys(found) if signal.has(T))


@lru_cache(maxsize=64)
def _compile(system: System, expressions: tuple[Expr, ...]) -> tuple[Function, Function, bool]:
    """Functions for the signals and for the whole terms, and whether those depend on position."""
    entries = _signals(system, expressions)
    terms = [term for term in expressions if term.has(T)]
    of_signals = system.make_function(entries, (len(entries),), inputs=(*system.p, X, Y, T))
    return of_signals, system.formulas(*terms), any(term.has(X, Y) for term in terms)
