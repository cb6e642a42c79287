"""What the adaptive method must know of the equations in order to follow rare densities.

``rkc_rare`` has the test itself, in compiled code. This module supplies its rates, from a sample of
cells. It also watches for a species that has become too rare for floating point.
"""

import math
from functools import lru_cache

import numpy as np

from ..grids.conditions import conditions_of, depends_on, walls_react
from ..grids.grid import Grid
from ..model import Model, system_of, values_of
from ..symbolic.intervals import Interval, bounds, exactly
from ..symbolic.system import Array, T, X, Y
from .rkc_error import (
    CAN_RETURN,
    COLUMNS,
    DIFFUSION,
    DRIFT,
    LEAST,
    NEGLIGIBLE,
    RARE_BELOW,
    REACTION,
    ROUND_OFF,
    SIZE,
    SUPPLIED,
)
from .rkc_rare import RARE, SMALLEST, remember
from .sampling import Sample
from .step_size import shortest_wave
from .stepper import UNWATCHED, Breakdown

_GRAIN = 4 * np.finfo(float).eps  # the relative round-off in a value that has been stepped
_OUTPACING = 2.0  # no density multiplies this many times faster than the fastest sampled reaction
# Growth by this many e-folds could bring a species from below `SMALLEST` to where it matters.
_RECOVERY = 600.0
# A lost species can lie this many e-folds above the level that its own growth accounts for. If it
# is higher, it has been brought back from outside.
_RESTOCKED = 50.0


class Rarity:
    """The table of ``scales`` of one stepper, which is changed in place."""

    def __init__(self, model: Model, grid: Grid, cells: Array, limits: Array) -> None:
        self.scales = np.zeros((len(cells), COLUMNS))
        self.scales[:, SIZE] = [max(field.max(), -field.min()) for field in cells]
        self.scales[:, LEAST] = [field.min() for field in cells]
        signed = tuple(limits == UNWATCHED)
        self.scales[:, CAN_RETURN] = _can_return(model, grid, signed)
        self._sources = _sources(_feeds(model, grid, signed))
        remember(self.scales, limits)
        self._is_timed = depends_on(model, grid, T)
        self._cells: Sample  # the latest sample
        #: Whether each species is closed in, so that its total grows at least as fast as the
        #: slowest cell's reaction makes it.
        walls = conditions_of(model, grid).values()
        self._is_closed_in = [all(c.is_closed for c in each) for each in zip(*walls, strict=True)]
        #: For each species that has fallen below `SMALLEST`: when that was noticed, and the
        #: e-folds that it has grown since it was last falling.
        self._lost_at: dict[int, float] = {}
        self._regrowth: dict[int, float] = {}
        self._time = 0.0  # when the lost species were last followed

    def estimate(self, cells: Sample) -> None:
        """Renew the rates from a new sample."""
        self._cells, spacing = cells, cells.grid.spacing
        jacobians, matrices = cells.reactions(1), cells.diffusion()
        couplings = np.abs(jacobians) + shortest_wave(cells.grid) * np.abs(matrices)
        couplings *= 1 - np.eye(len(self.scales))
        inherited = np.einsum("cij,jc->ci", couplings, np.abs(cells.states))
        self.scales[:, ROUND_OFF] = _GRAIN * inherited.max(axis=0)
        self._allow_for(cells)

        is_rare = RARE * self.scales[:, SIZE] > cells.states.T
        diffusivities = np.diagonal(matrices, axis1=1, axis2=2)
        self.scales[:, DIFFUSION] = self._feeding(diffusivities, is_rare) / spacing**2
        self.scales[:, DRIFT] = self._feeding(cells.all_speeds().max(axis=1), is_rare) / spacing
        # Under a weak enough Allee effect, a density may multiply while it is still rare.
        is_multiplying = np.diagonal(jacobians, axis1=1, axis2=2) > 0
        self.scales[(is_rare & is_multiplying).any(axis=0), CAN_RETURN] = 1

    def _feeding(self, rates: Array, is_rare: np.ndarray) -> Array:
        """For each species, a rate of movement at which all its rare cells are fed.

        ``rates`` has a row for each cell. We take a species' least where it is rare, so as to
        excuse no cell wrongly. A species that another feeds has a tail like that one's, and takes
        its rate.
        """
        least = np.where(is_rare, rates, rates.max(axis=0)).min(axis=0)
        return (self._sources * np.maximum(least, 0)).max(axis=1)

    def look_ahead(self, time: float) -> None:
        """Allow for the reactions at a later ``time``."""
        self._allow_for(self._cells.during(np.array([time])))

    def _allow_for(self, cells: Sample) -> None:
        # The rate never falls, because a season without reactions may be followed by one with.
        self.scales[:, REACTION] = max(self.scales[0, REACTION], cells.reaction_radius)
        # A supply that depends on time may be a brief pulse, whose errors are never forgotten.
        if self._is_timed:
            self.scales[:, SUPPLIED] = np.inf
        else:
            self.scales[:, SUPPLIED] = _OUTPACING * self.scales[:, REACTION]

    def follow_lost_species(self, time: float) -> None:
        """Stop if a species has fallen below `SMALLEST`, and may have recovered by ``time``.

        How far it fell is not known, and so nor is when it returns. Until it can have returned,
        zero is the right answer.
        """
        earlier, self._time = self._time, time
        if self._lost_at:
            middle = self._cells.during(np.array([(earlier + time) / 2]))
            rates = np.diagonal(middle.reactions(1), axis1=1, axis2=2).min(axis=0)
            for i in list(self._lost_at):
                self._regrow(i, rates[i] * (time - earlier))
        for i, scales in enumerate(self.scales):
            is_lost = scales[RARE_BELOW] > 0 and scales[NEGLIGIBLE] > 0 and scales[SIZE] < SMALLEST
            if is_lost and self._is_closed_in[i] and i not in self._lost_at:
                self._lost_at[i], self._regrowth[i] = time, 0.0

    def _regrow(self, i: int, folds: float) -> None:
        regrowth = self._regrowth[i] = max(0.0, self._regrowth[i] + folds)
        if regrowth > _RECOVERY:
            raise Breakdown(
                f"cannot be followed further. By t = {self._lost_at[i]:.6g}, "
                f"{self._cells.model.species[i]} had fallen below {SMALLEST:g}, which is too small "
                "for floating point. It has been growing since, but there is no telling when it "
                "returns. No real population recovers from so far down: add a small immigration "
                "to its equation, or set a floor"
            )
        if self.scales[i, SIZE] > SMALLEST * math.exp(regrowth + _RESTOCKED):
            del self._lost_at[i], self._regrowth[i]


def _can_return(model: Model, grid: Grid, signed: tuple[bool, ...]) -> np.ndarray:
    """Whether an error in each species, made where it is rare, could later be magnified.

    A rare species multiplies if its own growth rate is positive, or if it is part of a life cycle,
    as eggs and adults are. An error is also magnified if the species feeds one that multiplies.
    """
    if walls_react(model, grid):  # a wall may breed
        return np.ones(len(signed), dtype=bool)
    feeds = _feeds(model, grid, signed)
    sources = _sources(feeds)
    multiplies = np.diagonal(feeds @ sources)
    return sources[multiplies].any(axis=0)


def _sources(feeds: np.ndarray) -> np.ndarray:
    """Whether species ``j`` is ``i``, or feeds it directly or through others, at ``[i, j]``."""
    return np.linalg.matrix_power(feeds | np.eye(len(feeds), dtype=bool), len(feeds))


@lru_cache(maxsize=32)
def _feeds(model: Model, grid: Grid, signed: tuple[bool, ...]) -> np.ndarray:
    """Whether species ``j`` can make more of ``i`` where there is none of ``i``, at ``[i, j]``.

    We bound the Jacobian over every place, time and density of the others.
    """
    system, size = system_of(model), len(signed)
    ranges = exactly(dict(zip(system.p, values_of(model), strict=True)))
    for symbol, end in [(X, grid.lengths[0]), (Y, grid.lengths[-1]), (T, np.inf)]:
        ranges[symbol] = Interval(np.float64(0), np.float64(end))
    for w, is_signed in zip(system.w, signed, strict=True):
        ranges[w] = Interval(np.float64(-np.inf if is_signed else 0), np.float64(np.inf))
    feeds = np.zeros((size, size), dtype=bool)
    for i, w in enumerate(system.w):
        known = ranges | exactly({w: 0})
        row = system.jacobian[i * size : (i + 1) * size]
        feeds[i] = [bounds(entry, known).high > 0 for entry in row]
    return feeds
