"""A uniform equilibrium, as a problem that `curves` can follow.

The vector ``x`` is the state, and then the parameters. Each entry is measured against its own size
at that place on the curve. So a range of many orders of magnitude is followed as well at its small
end as at its large one, and the units of the model do not matter.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...curves.arclength import RANGE, Limits
from ...curves.corrector import Dense, correct
from ...curves.metric import length
from ...curves.problem import Point, Problem, Step
from ...symbolic.system import Array
from ..equilibria import below_zero
from ..linear import Linearisation
from .reactions import Reactions

ZERO = "a density of zero"
UNBOUNDED = "an equilibrium that grows without bound"

_ROUND_OFF = 1e-12  # in the unit of a species
_STEP = 0.15  # the longest step, roughly as a relative change
#: Values below this share of a range are not told apart from zero, unless the equilibrium itself
#: tells them apart.
SMALLEST = 1e-6

#: A model may be singular on a bound, as at K = 0. A curve stops short by this share of the range.
_SHORT = 1e-9

_BELOW_FOUND = 0.1  # a species' least unit, as a share of its smallest size in the searches nearby
_BELOW_GIVEN = 1e-4  # the same, as a share of its size in the one state that is known
#: An equilibrium runs off to infinity if it is this many times its largest known size, while the
#: parameters move by less than `_STILL` of the length of a step.
_HUGE = 1e4
_STILL = 1e-4


@dataclass(frozen=True)
class Pace:
    """How closely the points of a curve must sample its parameters."""

    of_range: float  #: the most that a step changes a parameter, as a share of its range
    of_value: float = np.inf  #: the same, as a share of its own value; this matters near zero
    most_points: int = 3000  #: in each direction; enough to cross the whole range of floats


#: A test function may depend on a parameter that the equilibrium does not. This shows its zeros.
CAREFUL = Pace(of_range=0.02, of_value=0.3)


@dataclass(frozen=True)
class Sizes:
    """How large the species are at the known equilibria. The rows go with ``values``."""

    values: Array  #: of the last parameter, in increasing order
    least: Array  #: the least unit of each species, which lets a step carry it through zero
    largest: Array  #: the largest size of each species anywhere

    @classmethod
    def of_state(cls, state: Array) -> "Sizes":
        sizes = np.abs(state)
        sizes[sizes == 0] = sizes.max() or 1.0
        return cls(np.zeros(1), _BELOW_GIVEN * sizes[None], sizes)

    @classmethod
    def of_searches(cls, seeds: Array) -> "Sizes":
        """From equilibria with their values of the parameter, as rows."""
        values = np.unique(seeds[:, -1])
        sizes = np.abs(seeds[:, :-1])
        largest = sizes.max(axis=0)
        largest[largest == 0] = largest.max() or 1.0
        sizes[sizes == 0] = np.inf
        smallest = np.array([sizes[seeds[:, -1] == value].min(axis=0) for value in values])
        for index, column in enumerate(smallest.T):
            is_known = np.isfinite(column)
            if is_known.any():
                column[:] = np.exp(np.interp(values, values[is_known], np.log(column[is_known])))
            else:
                column[:] = largest[index]
        return cls(values, _BELOW_FOUND * smallest, largest)

    def least_at(self, value: float) -> Array:
        return np.exp([np.interp(value, self.values, column) for column in np.log(self.least.T)])


class EquilibriumCurve(Problem):
    """The curve of ``f(w, p) = 0`` through ``seed``.

    With ``keeps_sign`` it ends one step after a density turns negative.
    """

    has_corners = True

    def __init__(
        self,
        reactions: Reactions,
        seed: Array,
        sizes: Sizes,
        keeps_sign: bool,
        pace: Pace = CAREFUL,
    ) -> None:
        self.reactions = reactions
        self.sizes = sizes
        self.keeps_sign = keeps_sign
        self.limits = Limits(reactions.bounds, _STEP, pace.most_points)
        self._pace = pace
        self.absent = reactions.staying_absent(seed[: reactions.size])
        at_zero = reactions.rates_at_zero(self.absent, reactions.ordinary())
        #: The species whose rate has the species itself as a factor.
        self._has_factor = ~self.absent & ~at_zero.any(axis=0)
        self.units = self.units_at(seed)

    def state(self, x: Array) -> Array:
        return np.where(self.absent, 0.0, x[: self.reactions.size])

    def parameters(self, x: Array) -> Array:
        return x[self.reactions.size :]

    def linearise(self, x: Array) -> Linearisation | None:
        return self.reactions.linearise(self.state(x), self.parameters(x))

    def is_negative(self, x: Array) -> bool:
        negative = below_zero(self.state(x), self.sizes.least_at(x[-1]))
        return bool(np.any(negative & self.reactions.is_density))

    def units_at(self, x: Array) -> Array:
        """The unit of each entry of ``x``, which is its own size unless that is too near zero."""
        state = self.state(x)
        sizes = np.maximum(np.abs(state), self.sizes.least_at(x[-1]))
        nonzero = np.copysign(sizes, state)
        return np.append(sizes, self.reactions.parameter_units(nonzero, self.parameters(x)))

    def jacobian(self, x: Array) -> Array:
        """``J``, with no zero eigenvalue for a total that is held."""
        return self.reactions(self.state(x), self.parameters(x)).jacobian

    def equations(self, x: Array) -> Dense:
        state = self.state(x)
        here = self.reactions(state, self.parameters(x))
        rates = np.where(self.absent, 0.0, here.rates)
        jacobian = np.hstack([here.jacobian, here.slopes])
        # Solve f/w = 0 where w is a factor of f. The branch on which that species is absent then
        # is no solution, so this curve cannot slip on to it where the two cross. Multiplied by w,
        # Newton's equation for f/w keeps the residual f, and only loses f/w from its diagonal.
        (divided,) = np.nonzero(self._has_factor & (state != 0))
        jacobian[divided, divided] -= rates[divided] / state[divided]
        # An absent species has the equation w = 0.
        (absent,) = np.nonzero(self.absent)
        jacobian[absent] = 0
        jacobian[:, absent] = 0
        jacobian[absent, absent] = 1
        return Dense(rates, jacobian, self.units)

    def solve(self, guess: Array, normal: Array) -> Point:
        point = correct(self, self.equations, guess, normal)
        state = self.state(point.x)
        # A species that is always zero, such as a velocity, must not come back as round-off.
        state[np.abs(state) < _ROUND_OFF * self.units[: len(state)]] = 0
        return replace(point, x=np.append(state, self.parameters(point.x)))

    def prepare(self, point: Point) -> Point:
        self.units = self.units_at(point.x)
        return point

    def longest_step(self, point: Point) -> float:
        spans = self.reactions.spans
        values = np.maximum(np.abs(self.parameters(point.x)), SMALLEST * spans)
        changes = np.minimum(self._pace.of_range * spans, self._pace.of_value * values)
        return self._step_for(point, changes)

    def _step_for(self, point: Point, changes: Array) -> float:
        """The length of the step from ``point`` that changes some parameter by this much."""
        speeds = np.abs(self.parameters(point.tangent)) / length(self, point.tangent)
        with np.errstate(divide="ignore", over="ignore"):
            return float((changes / speeds).min())

    def end(self, steps: list[Step]) -> str:
        point = steps[-1].point
        if self.keeps_sign and self.is_negative(point.x):
            return ZERO
        if self._is_beside_singular_bound(point):
            return RANGE
        is_huge = np.any(np.abs(self.state(point.x)) > _HUGE * self.sizes.largest)
        if is_huge and self._step_for(point, _STILL * self.parameters(self.units)) > 1:
            return UNBOUNDED
        return ""

    def _is_beside_singular_bound(self, point: Point) -> bool:
        p = self.parameters(point.x)
        ahead = np.where(self.parameters(point.tangent) > 0, self.limits.high, self.limits.low)
        is_close = np.abs(ahead - p) < _SHORT * self.reactions.spans
        if not is_close.any():
            return False
        on_bound = self.reactions(self.units[: self.reactions.size], np.where(is_close, ahead, p))
        return not np.isfinite(on_bound.jacobian).all()
