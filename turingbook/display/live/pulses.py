"""Where a panel's steps must end, so that they pass over no pulse in time.

A `survey` of the next few thousand steps finds the forcing's jumps and its quick changes. A lone
jump only ends a batch of Euler's steps. A quick change, or the time between two close jumps, is a
*pulse*: it gets shorter steps, which a `Crossing` takes.

``pulses.js`` does the same in a web page, so a change to one belongs in the other too.
"""

import math

import numpy as np
import sympy

from ...grids.conditions import expressions_of
from ...grids.grid import Grid
from ...model import Model, system_of, values_of
from ...symbolic.intervals import exactly
from ...symbolic.system import T
from .survey import shapes, survey

#: One survey serves for the first of these numbers of Euler's steps in which it can place every
#: pulse, or else for the last.
_HORIZONS = (2048, 256, 32)
#: A survey is repeated if Euler's step grows by more than this factor.
_SLACK = 1.25
#: Two jumps make a pulse if they are fewer than this many of Euler's steps apart. Each of those
#: steps might otherwise take a quarter of a species, on the flat top of a brief harvest.
_BRIEF = 32
#: In a pulse, the forcing changes by at most this share of its size in a step.
_CHANGE = 0.025
#: Away from a pulse, each step is longer than the last by this share, until it is Euler's. A tail
#: is low, but may hold much of the dose.
_GROWTH = 1 / 16
#: Jumps are one and the same if they are closer than this share of the survey's last time.
_SAME = 1e-13
#: The most stops to choose at once.
_MOST_STOPS = 256


class Pulses:
    """The plan for one model's steps from ``time`` on, while they are about ``step`` long."""

    def __init__(self, model: Model, grid: Grid, time: float, step: float) -> None:
        system = system_of(model)
        parameters = exactly(dict(zip(system.p, values_of(model), strict=True)))
        forcing = shapes(system, expressions_of(model, grid))
        self._step = step
        for horizon in _HORIZONS:
            self.until = time + horizon * step  #: the time at which the plan ends
            # A pulse just beyond either end affects the steps within.
            margin = _BRIEF * step
            span = (max(time - margin, 0), self.until + margin)
            found = {shape: survey(shape, parameters, grid, span, step) for shape in forcing}
            if all(found[shape].is_complete or shape.is_edge_in_plane for shape in forcing):
                break
        jumps = np.sort([jump for each in found.values() for jump in each.jumps])
        spans = np.vstack([np.empty((0, 3)), *(each.spans for each in found.values())])
        is_distinct = np.diff(jumps, append=math.inf) > _SAME * span[1]
        self._jumps = np.append(jumps[is_distinct], math.inf)

        edges = np.append(0, self._jumps)  # the run may start in the midst of a pulse
        brief = np.flatnonzero(np.diff(edges) < _BRIEF * step)
        self._starts = np.append(spans[:, 0], edges[brief])
        self._ends = np.append(spans[:, 1], edges[brief + 1])
        self._steps = np.append(_CHANGE / spans[:, 2], np.full(len(brief), step))
        tails = (step - self._steps) / _GROWTH
        self._firsts = self._starts - tails
        self._lasts = self._ends + tails

    def serves(self, time: float, step: float) -> bool:
        """Whether the plan holds for steps of this length from ``time``."""
        return time < self.until and step <= _SLACK * self._step

    def stops(self, time: float, end: float, step: float) -> list[float]:
        """The ends of some steps from ``time`` towards ``end``; none unless it is in a pulse."""
        stops: list[float] = []
        while time < end and len(stops) < _MOST_STOPS:
            if not np.any((self._firsts <= time) & (time < self._lasts)):
                break
            distances = np.maximum(self._starts - time, time - self._ends).clip(min=0)
            length = (self._steps + _GROWTH * distances).min(initial=step)
            time = float(min(time + length, end, self._next_jump(time)))
            stops.append(time)
        return stops

    def calm_until(self, time: float) -> float:
        """When the next jump or pulse comes, or infinity."""
        return float(self._firsts[self._firsts > time].min(initial=self._next_jump(time)))

    def _next_jump(self, time: float) -> float:
        return float(self._jumps[np.searchsorted(self._jumps, time, side="right")])


def has_supply(model: Model, grid: Grid) -> bool:
    """Whether the forcing may bring a species into a habitat that is empty."""
    absent = dict.fromkeys(system_of(model).w, sympy.S.Zero)
    return any(each.xreplace(absent).has(T) for each in expressions_of(model, grid))
