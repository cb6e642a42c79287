"""Two runs from almost the same state, stepped together to measure how fast they separate.

This is Benettin's method for the largest Lyapunov exponent. The disturbed run is the *twin*.
"""

import math
from typing import Any

import numpy as np

from ..simulation.run import Run
from ..simulation.simulate import make_stepper
from ..simulation.working import on_working_cells, working_fields
from ..steppers.rkc import RungeKuttaChebyshev
from ..steppers.rkc_twin import Twin, judge_twin
from ..steppers.stepper import Stepper
from ..symbolic.system import Array

_SEPARATION = 1e-8  # relative; far above round-off, and small enough to behave linearly
# The difference is rescaled often enough to keep it linear and above round-off. The interval is
# halved after a change by more factors of e than the first of these, and doubled below the second.
_MOST_CHANGE = 4
_LEAST_CHANGE = 2
_FIRST_STEP = 0.1  # as a share of the run's mean step, which may be too long for its last state
_LEAST_UNIT = 1e-3  # of a species that is dying out, as a share of its largest saved value


class NearbyRuns:
    """``base``, the continuation of ``run``, and a ``twin`` that starts a tiny distance from it.

    At intervals the difference is measured, its logarithmic growth is added to ``growth``, and it
    is scaled back to its first size. Both are on the working cells of ``run``.
    """

    def __init__(self, run: Run, seed: int) -> None:
        self.units = _units(run)
        self._random = np.random.default_rng(seed)
        run = on_working_cells(run)
        self.run = run
        fields = working_fields(run)
        self.twin = make_stepper(run, fields)
        self.base: Stepper
        if isinstance(self.twin, RungeKuttaChebyshev):
            self.base = _Leader(run, fields, self.twin, self.units)
        else:
            self.base = make_stepper(run, fields)
        #: The logarithm of the factor by which the difference has grown so far.
        self.growth = 0.0
        self._interval = run.settings.dt or _first_step(run)
        self._separate(self._kick())

    def advance(self, until: float) -> None:
        """Step to ``until``, or to the nearest whole Euler step."""
        dt = self.run.settings.dt
        near_enough = 0.0
        if dt is not None:
            near_enough = dt / 2
        while until - self.base.time > near_enough:
            left = until - self.base.time
            interval = whole_steps(min(self._interval, left), dt)
            time = self.base.time + interval
            if interval == left:
                time = until  # exactly, whatever the round-off
            before = log_sizes(self.base.fields)
            self.base.advance(time)
            self.twin.advance(time)
            difference = self.twin.fields - self.base.fields
            if difference.any():
                change = math.log(size(difference / self.units) / self._separation)
                self.growth += change
                # A rare species counts too: its part of the difference grows with it, unseen.
                changes = np.abs(log_sizes(self.base.fields) - before)
                self._choose_interval(interval, max(abs(change), *changes))
            else:  # clipping at a floor can make the two runs identical
                self.growth = -math.inf
                difference = self._kick()
                self._interval *= 2
            self._separate(difference)

    def _choose_interval(self, last: float, change: float) -> None:
        """``change`` is the largest change of a logarithm in the ``last`` interval."""
        if change > _MOST_CHANGE:
            self._interval = last / 2
        elif change < _LEAST_CHANGE:
            self._interval = max(self._interval, 2 * last)

    def widen_units(self) -> None:
        """Raise ``units`` to the present sizes, since the run may have ended at a low density."""
        difference = self.twin.fields - self.base.fields
        for unit, field in zip(self.units, self.base.fields, strict=True):
            np.maximum(unit, size(field), out=unit)
        self._separate(difference)

    def _kick(self) -> Array:
        """A random direction for the difference.

        It is in proportion to the density, so that it does not swamp a nearly empty cell.
        """
        shapes = []
        for field in self.base.fields:
            if field.any():
                shapes.append(np.abs(field) / np.abs(field).max())
            else:
                shapes.append(np.ones_like(field))
        return self.units * np.array(shapes) * self._random.random(self.base.fields.shape)

    def _separate(self, direction: Array) -> None:
        """Put the twin at the standard small distance from ``base``, along ``direction``."""
        fields = self.base.fields
        self._separation = _SEPARATION * max(1.0, size(fields / self.units))
        self.twin.fields = fields + direction * (self._separation / size(direction / self.units))


class _Leader(RungeKuttaChebyshev):
    """An adaptive stepper that makes ``follower`` take exactly the steps that it takes itself.

    The follower's fields may be changed only between two calls of `advance`.
    """

    def __init__(
        self, run: Run, fields: Array, follower: RungeKuttaChebyshev, units: Array
    ) -> None:
        settings: dict[str, Any] = {"tolerance": follower.tolerance, "floor": follower.floor}
        settings |= {"is_wide": follower.is_wide, "is_strict": follower.is_strict}
        super().__init__(run.model, run.grid, fields, **settings)
        # The bands hold all that defines the scheme, so sharing them gives both runs the same one.
        follower._parts = self._parts
        self._follower = follower
        self._controller.wanted = _first_step(run)
        floors = self._limits
        if self.floor is None:
            floors = np.full(len(units), -np.inf)
        # `units` is raised in place, so the twin needs a view of it.
        self._twin: Twin = Twin(follower._order, follower._evidence, units.reshape(-1), floors)

    def _attempt(self, step: float, table: Array, behind: float) -> Any:
        new = yield from super()._attempt(step, table, behind)
        yield from self._follower._attempt(step, table, behind)
        self._verdict = judge_twin(self._twin, self._order, new, self._parts[0])
        return new

    def _error(self, *attempt: Any) -> tuple[float, bool]:
        error, negative = super()._error(*attempt)
        twin_error, is_below = self._verdict
        return max(error, twin_error), negative or is_below

    def _accept(self, new: int, time: float, negative: bool) -> None:
        super()._accept(new, time, negative)
        self._follower._accept(new, time, negative and self.floor is not None)

    def _coast(self, count: int, until: float, behind: float, stages: int) -> tuple[int, float]:
        result = super()._coast(count, until, behind, stages)
        follower = self._follower
        follower._state = follower._at[follower._order[0]]
        follower.time = self.time
        return result


def _first_step(run: Run) -> float:
    return _FIRST_STEP * float(run.times[-1]) / max(run.steps, 1)


def whole_steps(interval: float, dt: float | None) -> float:
    """``interval``, rounded so that Euler's method takes only steps of ``dt``."""
    if dt is None:
        return interval
    return dt * max(1, round(interval / dt))


def size(fields: Array) -> float:
    """The root mean square."""
    return math.sqrt(np.square(fields).sum() / fields.size)


def sizes(fields: Array) -> Array:
    """The root mean square of each species, in a shape by which ``fields`` can be divided."""
    cells = tuple(range(1, fields.ndim))
    return np.sqrt(np.square(fields).mean(axis=cells, keepdims=True))


def log_sizes(fields: Array) -> Array:
    """The logarithm of each species' largest absolute value. It is finite even if that is zero."""
    largest = np.abs(fields).reshape(len(fields), -1).max(axis=1)
    return np.log(largest + np.finfo(float).tiny)


def _units(run: Run) -> Array:
    """A typical size for each species, so that its unit of measure does not affect its weight."""
    units = np.array(
        [max(size(each[-1]), _LEAST_UNIT * np.abs(each).max()) for each in run._fields]
    )
    # A species that was always absent gets the largest size among the others.
    units[units == 0] = units.max() or 1.0
    one_for_all_cells = (1,) * len(run.grid.shape)
    return units.reshape(-1, *one_for_all_cells)
