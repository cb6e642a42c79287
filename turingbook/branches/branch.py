"""A branch of steady states, and the bifurcations along it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import SimulationInterrupted
from ..grids.grid import Grid, inhabited
from ..model import Model
from ..simulation.series import species_index
from ..symbolic.system import Array
from .arclength import JOINED, LOOP, RANGE, Options, read_options
from .discrete import Equations, as_fields
from .eigenvalues import Spectrum
from .events import Crossing
from .newton import length, newton
from .steady import SteadyState, describe, warn_of_negatives
from .switching import direction, read_pattern
from .trace import Interrupted, Path, Start, trace


class ContinuationInterrupted(SimulationInterrupted):
    """The user stopped a continuation. ``branch`` holds its points so far."""

    branch: Branch


@dataclass(frozen=True, eq=False)
class Event:
    """A bifurcation on a branch."""

    kind: str  #: ``"fold"``, ``"branch"`` or ``"hopf"``
    value: float  #: the parameter's value
    multiplicity: int  #: how many modes cross together; an oscillating pair counts as one
    frequency: float  #: the angular frequency at a Hopf point, and otherwise 0
    index: int = field(repr=False)  #: it lies between the points ``index - 1`` and ``index``
    state: SteadyState = field(repr=False)  #: the fields there
    _heading: Array = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """Steady states in order along a curve. ``branch["u"]`` is ``(len(values), *grid.shape)``."""

    model: Model  #: the model that was solved
    grid: Grid  #: its cells
    name: str  #: the parameter that varies
    values: Array  #: its value at each point
    eigenvalues: tuple[Any, ...]  #: the leading ones at each point, by falling real part
    events: tuple[Event, ...]  #: the bifurcations, in the same order
    ends: tuple[str, str]  #: what stopped the branch at its first point, and at its last
    _fields: Array  # (species, point, *grid.shape)
    _options: Options

    def __getitem__(self, species: str) -> Array:
        return self._fields[species_index(species, self.model.species)]

    @property
    def stable(self) -> Any:
        """For each point, whether no small disturbance that fits on the grid grows."""
        return np.array([values[0].real <= 0 for values in self.eigenvalues])

    def at(self, value: float) -> list[SteadyState]:
        """The states at exactly this value of the parameter, one for each time it is passed."""
        places = [(float(i), self._x(i)) for i in range(len(self.values))]
        places += [(event.index - 0.5, _vector(event.state, self.name)) for event in self.events]
        path = [x for _, x in sorted(places, key=lambda place: place[0])]
        guesses = [path[0]] if path[0][-1] == value and self.ends[0] != LOOP else []
        for a, b in pairwise(path):
            if a[-1] < value <= b[-1] or b[-1] <= value < a[-1]:
                guesses.append(a + (b - a) * (value - a[-1]) / (b[-1] - a[-1]))
        equations, found, first = self._equations(), [], None
        for guess in guesses:
            x, _, jacobian = newton(equations, np.append(guess[:-1], value), damped=True)
            if first is None:
                first = x
            elif LOOP in self.ends and length(equations, x - first) < 1e-7:
                break  # the loop has gone a little past its start
            spectrum = Spectrum(equations, self._options.modes, 6)
            found.append(describe(self.model, self.grid, self.name, x, spectrum(x, jacobian)))
        return found

    def switch(self, event: Event, *, pattern: Any = None, **options: Any) -> Branch:
        """The other branch through one of this one's branch points, both ways from it.

        ``pattern`` is a ripple of the first species, as an array or a function of the coordinates.
        It chooses among modes that cross together, or nearly so. Only the half that starts like
        it is followed, so ``cos(x)`` and ``-cos(x)`` differ, and only until it ends on a branch
        with more symmetry. ``bounds``, ``step``, ``modes`` and ``max_points`` replace those given
        to `continuation`.
        """
        if not any(event is own for own in self.events):
            raise ValueError(f"switch takes one of this branch's own events; got {event!r}")
        if event.kind != "branch":
            raise ValueError(
                f"No other steady branch passes through the {event.kind} point at {self.name} = "
                f"{event.value:.6g}. Choose an event whose kind is 'branch'."
            )
        if unknown := options.keys() - vars(self._options).keys():
            raise TypeError(f"switch has no option {min(unknown)!r}")
        equations = self._equations()
        if pattern is not None:
            pattern = read_pattern(pattern, self.grid)
        event, mode = self._way_out(equations, event, pattern)
        chosen = read_options(self.name, event.value, **vars(self._options) | options)
        x = _vector(event.state, self.name)
        origin = Crossing("branch", x, event.state.eigenvalues, event.multiplicity)
        start = Start(x, equations.units, mode, origin, pattern is not None)
        return grow(self.model, self.grid, self.name, chosen, start)

    def _way_out(self, equations: Equations, event: Event, pattern: Any) -> tuple[Event, Array]:
        """A mode like ``pattern``, at ``event`` or at the twin that a grid has split from it."""
        points = [each for each in self.events if each.kind == "branch" and each is not event]
        advice = "Check its wavelength, and that its mean is zero."
        for each in [event, *sorted(points, key=lambda each: abs(each.value - event.value))]:
            x = _vector(each.state, self.name)
            mode = direction(equations, x, each._heading, each.multiplicity, pattern)
            if mode is not None:
                if length(equations, x - _vector(event.state, self.name)) < 0.01:
                    return each, mode
                advice = f"It is like those of events[{self.events.index(each)}]."
                break
        raise ValueError(
            f"pattern is not like the modes that are neutral at {self.name} = {event.value:.6g}. "
            + advice
        )

    def _x(self, index: int) -> Array:
        return np.append(inhabited(self.grid, self._fields[:, index]), self.values[index])

    def _equations(self) -> Equations:
        largest = np.append(inhabited(self.grid, np.abs(self._fields).max(axis=1)), self.values[0])
        low, high = self._options.bounds
        return Equations(self.model, self.grid, self.name, largest, high - low)

    def __repr__(self) -> str:
        events = ", ".join(f"{event.kind} at {event.value:.6g}" for event in self.events)
        return (
            f"<Branch of {len(self.values)} points, {self.stable.sum()} stable, for {self.name} "
            f"from {self.values.min():.6g} to {self.values.max():.6g}: {events or 'no events'}>"
        )


def grow(model: Model, grid: Grid, name: str, options: Options, start: Start) -> Branch:
    """The branch from ``start``, with a warning if it ends early or has negative densities."""
    try:
        branch = _assemble(model, grid, name, options, trace(model, grid, name, options, start))
    except Interrupted as interrupt:
        stopped = ContinuationInterrupted(
            f"Stopped after {len(interrupt.path.points)} points. They are in this exception's "
            ".branch; in a notebook, that is sys.last_value.branch"
        )
        stopped.branch = _assemble(model, grid, name, options, interrupt.path)
        raise stopped from None
    for end, value in zip(branch.ends, branch.values[[0, -1]], strict=True):
        if end not in (RANGE, LOOP, JOINED):
            words = f"The branch stops early, at {name} = {value:.6g}, because of {end}."
            warnings.warn(f"{words} The points so far are kept.", RuntimeWarning, stacklevel=3)
    warn_of_negatives(model, branch, "on part of this branch", stacklevel=4)
    return branch


def _assemble(model: Model, grid: Grid, name: str, options: Options, path: Path) -> Branch:
    points, events = path.points, []
    for index, each in path.crossings:
        state = describe(model, grid, name, each.x, each.eigenvalues)
        heading = points[index].x - (points[index - 1].x if index else each.x)
        details = each.multiplicity, each.frequency, index, state, heading
        events.append(Event(each.kind, float(each.x[-1]), *details))
    values = np.array([point.x[-1] for point in points])
    eigenvalues = tuple(point.eigenvalues for point in points)
    fields = np.stack([as_fields(grid, point.x, len(model.species)) for point in points], axis=1)
    return Branch(model, grid, name, values, eigenvalues, tuple(events), path.ends, fields, options)


def _vector(state: SteadyState, name: str) -> Array:
    fields = np.array(list(state.fields.values()))
    return np.append(inhabited(state.grid, fields), state.model.parameters[name])
