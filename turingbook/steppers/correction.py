"""What a stepper keeps for the wide stencil's correction: its `Bounds`, and its recent values.

On fine cells the correction is slight, yet costs more than all the rest. It is then *held*: it is
computed only every few steps, and passes linearly from one value to the next. A sudden change
would start a transient, which the steps would have to follow.

A held correction is out of date, which is an error in time and not in space. So a steady state is
that of the full scheme, and so is the point at which a patch or a pattern tips.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..grids.grid import inhabited
from ..kernel.disk_cache import jit
from ..kernel.memory import Layout
from ..model import system_of
from ..symbolic.system import Array
from .sampling import Sample
from .stepper import DEFAULT_TOLERANCE, NEGLIGIBLE

# The entries of `Holding.ramp`.
REACHED = 0  #: the weight of the newer correction at the start of the step; at 0 it is computed
RISE = 1  #: how much that weight rises in the step, or 0 if every stage computes its own correction
NEWER_BUFFER = 2  #: which of the two buffers has the newer correction
HAS_OLDER = 3  #: 0 on the first ramp, which is level at the newer correction, and else 1

# At the default tolerance, holding may cause either of these errors. The first is a share of the
# pattern's rate of change, and is about what the steps themselves cause. The second is a share of
# the flows, which leaves room for a hundredfold magnification near a threshold.
_ERROR_IN_RATES = 4e-4
_ERROR_IN_FLOWS = 1e-4
_UNSEEN = 6.0  # a wave that could grow, but need not be there, may have this many times as much
_CHANGE = 0.04  # the share by which a pattern changes in one step, at the default tolerance
# A density changes by less than half in this many steps, so an old correction cannot empty a cell.
_MOST_STEPS = 10
_MOST_FOLDS = 30.0  # the factors of e by which a pattern can fall before it is lost in round-off
_WHOLE = 1 - 1e-9  # a sum of equal shares of 1 is above this, despite round-off

_OPEN = 1e300  # stands for no bound; infinity would turn a coefficient of zero into NaN
_PASSED = 1e-4  # a level is given up once it is passed by this share of the range

_PLATEAU = 2  # a smooth crest can have this many equal cells along an axis, and no more
_CLIFF = 0.1  # a crest is not smooth if a neighbour lies lower by this share of the range


def _ceiling(field: Array) -> float:
    """The greatest value, unless it is on a smooth crest, whose top may be between the centres."""
    top, bottom = np.nanmax(field), np.nanmin(field)
    if top == bottom or np.count_nonzero(field == top) > _PLATEAU**field.ndim:
        return float(top)
    crest = np.unravel_index(np.nanargmax(field), field.shape)
    around = field[tuple(slice(max(index - 1, 0), index + 2) for index in crest)]
    if top - np.nanmin(around) > _CLIFF * (top - bottom):
        return float(top)
    return 0.0 if top <= 0 else _OPEN


class Bounds:
    """The levels between which each species has stayed, which a correction must not push it past.

    A density stays above zero. A gene's frequency also stays below 1, and a ripple past that could
    grow without end. We need not know why a level holds: the range of the start serves until the
    equations themselves leave it.

    ``levels`` has the floor and the ceiling of each species, and is changed in place.
    """

    def __init__(self, fields: Array) -> None:
        self.levels = np.array([[-_ceiling(-field), _ceiling(field)] for field in fields])

    def confine(self, fields: Array, cells: Array) -> None:
        """Clip ``fields``, which were interpolated from ``cells``, to the levels that those keep.

        A value that is past a level only by round-off is clipped too.
        """
        for field, own, (floor, ceiling) in zip(fields, cells, self.levels, strict=True):
            low, high = own.min(), own.max()
            slip = NEGLIGIBLE * max(high, -low)
            if low < floor - slip:
                floor = -_OPEN
            if high > ceiling + slip:
                ceiling = _OPEN
            np.clip(field, floor, ceiling, out=field)

    def update(self, states: Array) -> None:
        """Give up the levels that ``states`` have passed. Those must include the extreme cells."""
        for levels, low, high in zip(
            self.levels, states.min(axis=1), states.max(axis=1), strict=True
        ):
            margin = _PASSED * (high - low)
            if low < levels[0] - margin:
                levels[0] = 0.0 if low >= -margin else -_OPEN
            if high > levels[1] + margin:
                levels[1] = 0.0 if high <= margin else _OPEN


@dataclass(frozen=True)
class Span:
    """How far a stepper has come."""

    elapsed: float  #: the time since it began
    whole: float  #: the time from then to the next result

    def earliness(self, reaction: float) -> float:
        """How many times the usual error in rates is harmless, this soon after the start.

        A rough start changes fast, but briefly. The error then only delays the solution, by a share
        of the time so far. That must be short beside the run, and beside the fastest ``reaction``.
        """
        haste = max(reaction, _MOST_FOLDS / self.whole)
        return max(1.0, 1 / (haste * self.elapsed))


class Holding:
    """The last two corrections, and the ``ramp`` from one to the other, which is changed in place.

    While none is held, the last stage of each step leaves its own as the newer one.
    """

    BUFFERS = 2

    def __init__(self, layout: Layout, is_wide: bool) -> None:
        self._layout = layout
        self.buffers = layout.allocate(self.BUFFERS * layout.rows if is_wide else 0)
        self.ramp = np.zeros(4)

    @property
    def is_on(self) -> bool:
        return bool(self.ramp[RISE])

    def hold_for(self, steps: int) -> None:
        """Compute the correction once in this many ``steps``, or at every stage if that is 0."""
        if steps:
            self.ramp[RISE] = 1 / steps
        else:
            self.ramp[[REACHED, RISE, HAS_OLDER]] = 0.0

    def steps_allowed(
        self, cells: Sample, patterns: Array, step: float, tolerance: float, times: Span
    ) -> int:
        """For how many steps of this length the correction may be held.

        ``patterns`` has the standard deviation of each species.
        """
        moving = [each.moves for each in system_of(cells.model).inert]
        diffusivities = cells.own_diffusivities()[:, moving].min(axis=0)
        spacing, least = cells.grid.spacing, float(diffusivities.min())
        speed = float(cells.all_speeds().max()) if cells.is_upwinded else 0.0
        if least <= speed * spacing / 2:  # upwinding, or a front with an edge, on any cells
            return 0

        # No wave can grow whose number is much above √(growth/least). Drift and taxis make layers
        # of the width least/speed.
        growth = max(_fastest_growth(cells), speed**2 / least)
        unseen = (growth * spacing) ** 2 / least / 12
        allowance = _Allowance(step, tolerance, times.earliness(cells.reaction_radius))
        steps = _UNSEEN * allowance.steps(unseen, least / spacing**2)
        if steps < 1:
            return 0
        rates = self._sizes()[moving] / patterns[moving]
        if not np.isfinite(rates).all():
            return 0
        for rate, diffusivity in zip(rates.tolist(), diffusivities.tolist(), strict=True):
            steps = min(steps, allowance.steps(rate, diffusivity / spacing**2))
        return int(min(steps, _MOST_STEPS))

    def _sizes(self) -> Array:
        """For each species, the root mean square of what the last correction adds to its rate."""
        layout = self._layout
        last = int(self.ramp[NEWER_BUFFER])
        if self.ramp[HAS_OLDER] and self.ramp[REACHED] == 0:  # the newer is yet to be computed
            last = 1 - last
        buffer = self.buffers[last * layout.rows : (last + 1) * layout.rows]
        cells = inhabited(layout.grid, layout.view(buffer))
        squares = [np.einsum("rc,rc", *[np.atleast_2d(own)] * 2) for own in cells]
        return np.sqrt(np.array(squares) / layout.count) / layout.grid.spacing**2


@dataclass(frozen=True)
class _Allowance:
    """The error that holding may cause, with steps of the length ``step``."""

    step: float
    tolerance: float
    earliness: float  #: see `Span.earliness`

    def steps(self, rate: float, hopping: float) -> float:
        """For how many steps a correction may be held, if it changes a wave at this ``rate``.

        ``hopping`` is the diffusivity ``d`` over the spacing ``h`` squared. For the wavenumber
        ``k``, the rate is ``c = d k⁴h²/12``. The correction's share of the flows is ``k²h²/12``.

        If it is a time ``τ`` out of date, the wave obeys ``w' = a w + c w(t - τ)``, and so changes
        ``1 + cτ`` times too slowly. The flows are wrong by the correction's share of them, times
        the share by which the wave changes in that time. It is enough that either error be small.
        """
        if rate * self.step == 0:
            return math.inf
        # The steps go as this, and the method's own errors as its square. Holding saves too little
        # to be worth a larger error than the default's.
        length = (self.tolerance / DEFAULT_TOLERANCE) ** (1 / 3)
        leniency = min(length**2, 1.0)
        share = math.sqrt(rate / hopping / 12)
        by_rates = _ERROR_IN_RATES * leniency * self.earliness / (rate * self.step)
        by_flows = _ERROR_IN_FLOWS * leniency / (share * _CHANGE * length)
        return max(by_rates, by_flows)


def _fastest_growth(cells: Sample) -> float:
    """An upper bound on the rate at which the reactions can make a wave grow."""
    if system_of(cells.model).has_cross_diffusion:  # it can turn any reaction into growth
        return cells.reaction_radius
    own_growth = np.diagonal(cells.reactions(1), axis1=1, axis2=2).max()
    return float(max(own_growth, cells.reaction_rates.real.max(), 0))


@jit()
def is_due(ramp: Array) -> bool:
    """Whether a step must begin with its first stage, in order to compute a correction to hold."""
    return ramp[RISE] > 0 and ramp[REACHED] == 0


@jit()
def move_on(ramp: Array) -> None:
    """Follow a step that was kept. At the top of the ramp, the newer correction is the older."""
    ramp[REACHED] += ramp[RISE]
    if ramp[REACHED] > _WHOLE:
        ramp[REACHED], ramp[HAS_OLDER] = 0.0, 1.0
        ramp[NEWER_BUFFER] = 1 - ramp[NEWER_BUFFER]
