"""The reactions ``f(w, p)`` and their derivatives, as functions of the parameters that vary."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...model import Model, Range, reaction_at, signed_of, system_of, values_of
from ...symbolic.inert import slope
from ...symbolic.system import Array, Function, System
from ..kinetics import Mask
from ..linear import Linearisation, try_linearise
from ..starts import spread_starts
from ..totals import conserved_totals, conserves_a_total, restoring

#: Shares of a range at which nothing special is likely to happen, since they are not round numbers.
_ORDINARY = (0.4321, 0.7531)
_LEAST_UNIT = 1e-14  # of a parameter, as a share of its range
_ELSEWHERE = 1.37  # J is also taken at this multiple of a state, in case it vanishes at the state
_DIFFERENCE = 1e-6  # the relative step of a central difference
_SAME_WEIGHTS = 1e-9  # the relative change below which a total does not depend on a parameter


@dataclass(frozen=True)
class Derivatives:
    """The reactions at a state, or at each of a stack of states."""

    rates: Array  #: ``f``
    jacobian: Array  #: ``∂f/∂w``
    slopes: Array  #: ``∂f/∂p``, with a column for each parameter that varies


class Reactions:
    """The reactions of ``model``, as the parameters in ``ranges`` vary. ``p`` holds their values.

    If the reactions conserve totals, ``start`` is a state that fixes them. A term is then added
    that draws each total to its value at ``start``. It changes nothing where the totals are right,
    but it makes the equilibria and cycles there isolated, and no other code need know about it.
    """

    def __init__(self, model: Model, ranges: dict[str, Range], start: Array | None = None) -> None:
        self.model = model
        self.names = tuple(ranges)
        self.bounds = tuple(ranges.values())
        self.size = len(model.species)
        self.is_density = ~np.array(signed_of(model))
        self._indices = tuple(list(model.parameters).index(name) for name in ranges)
        self.totals: _Totals | None = None
        if start is not None:
            self._hold_totals(start)

    def _hold_totals(self, start: Array) -> None:
        if conserves_a_total(self.ordinary_model()):
            self.totals = _Totals(self, start)

    @cached_property
    def spans(self) -> Array:
        return np.array([high - low for low, high in self.bounds])

    def ordinary(self, index: int = 0) -> Array:
        """Values of ``p`` at which nothing special is likely to happen."""
        return np.array([low + _ORDINARY[index] * (high - low) for low, high in self.bounds])

    def ordinary_model(self) -> Model:
        return self.model_at(self.ordinary())

    def values(self, p: Sequence[float] | Array) -> list[float]:
        """The values of all the model's parameters."""
        values = values_of(self.model)
        for index, value in zip(self._indices, p, strict=False):
            values[index] = value
        return values

    def model_at(self, p: Sequence[float] | Array) -> Model:
        return self.model.with_parameters(
            dict(zip(self.model.parameters, self.values(p), strict=True))
        )

    def linearise(self, state: Array, p: Array) -> Linearisation | None:
        return try_linearise(self.model, state, self.values(p))

    def along(self, index: int, p: Array, bounds: Range) -> "Reactions":
        """The same reactions with only one parameter free, and the others as they are in ``p``."""
        start = None if self.totals is None else self.totals.start
        return Reactions(self.model_at(p), {self.names[index]: bounds}, start)

    def __call__(self, states: Array, p: Array) -> Derivatives:
        """The reactions at one state, or at each row of ``states``."""
        table = _compile(system_of(self.model), self._indices)(states.T, self.values(p))
        rates = table[..., 0]
        jacobian = table[..., 1 : 1 + self.size]
        slopes = self._by_p(table[..., 1 + self.size :])
        if self.totals is None:
            return Derivatives(rates, jacobian, slopes)
        pull = self.totals.pull(states, p)
        return Derivatives(rates + pull.rates, jacobian + pull.jacobian, slopes + pull.slopes)

    def _by_p(self, slopes: Array) -> Array:
        """Turn derivatives by the model's parameters into derivatives by ``p``."""
        return slopes

    def parameter_units(self, state: Array, p: Array) -> Array:
        """The size of each parameter, for measuring its changes near ``state``.

        It is the parameter's own value. But near zero it is its *reach*, which is the change that
        would matter as much to some rate as the species do: the least over ``i`` of
        ``Σ_j |J_ij w_j| / |∂f_i/∂p|``. No species in ``state`` may be zero.
        """
        nearby = self(np.outer([1, _ELSEWHERE], state), p)
        with np.errstate(all="ignore"):
            terms = (np.abs(nearby.jacobian) @ np.abs(state)).max(axis=0)
            reaches = terms[:, None] / np.abs(nearby.slopes[0])
        reach = np.where(reaches > 0, reaches, np.inf).min(axis=0)
        return np.clip(np.maximum(np.abs(p), reach), _LEAST_UNIT * self.spans, self.spans)

    def _rates_without(self, absent: Mask, p: Array) -> Array:
        """The rates at many states that lack these species, as rows. NaN counts as zero."""
        states = np.where(absent, 0.0, spread_starts((False,) * self.size))
        rates = system_of(self.model).reaction_derivative(0)(states.T, self.values(p))
        return np.where(np.isnan(rates), 0.0, rates)

    def staying_absent(self, state: Array) -> Mask:
        """The species that are zero in ``state``, and that nothing can bring in while they are."""
        absent = state == 0
        while absent.any():
            arrives = absent & self._rates_without(absent, self.ordinary()).any(axis=0)
            if not arrives.any():
                break
            absent = absent & ~arrives
        return absent

    def rates_at_zero(self, absent: Mask, p: Array) -> Array:
        """Like `_rates_without`, but each species' own rate is taken with itself absent too."""
        columns = []
        for index, itself in enumerate(np.eye(self.size, dtype=bool)):
            columns.append(self._rates_without(absent | itself, p)[:, index])
        return np.column_stack(columns)


class Line(Reactions):
    """The reactions as the parameters move along a line, from one model's values to another's.

    The one entry of ``p`` is the share of the way, from 0 to 1.
    """

    def __init__(self, first: Model, last: Model, start: Array) -> None:
        self._first = np.array(values_of(first))
        self._last = np.array(values_of(last))
        moving = [
            name for name, value in last.parameters.items() if first.parameters[name] != value
        ]
        super().__init__(first, dict.fromkeys(moving, (0.0, 1.0)))
        self.bounds = ((0.0, 1.0),)
        self._hold_totals(start)

    def values(self, p: Sequence[float] | Array) -> list[float]:
        moved = (1 - p[0]) * self._first + p[0] * self._last
        return np.where(self._first == self._last, self._first, moved).tolist()

    def _by_p(self, slopes: Array) -> Array:
        changes = (self._last - self._first)[list(self._indices)]
        return slopes @ changes[:, None]


class _Totals:
    """The term that draws the conserved totals to their values at ``start``."""

    def __init__(self, reactions: Reactions, start: Array) -> None:
        self.start = start
        self._reactions = reactions
        model = reactions.ordinary_model()
        self._weights = conserved_totals(model)
        self.count = len(self._weights)
        self._size = np.abs(start).max() or 1.0
        jacobian = np.nan_to_num(reaction_at(model, np.maximum(np.abs(start), self._size / 10), 1))
        #: The rate of that pull. Any would do, and one like the reactions' own adds no stiffness.
        self.rate = float(np.abs(np.linalg.eigvals(jacobian)).max()) or 1.0
        # A weight can be a parameter, as a yield is.
        change = self._weights_at(reactions.ordinary(1)) - self._weights
        self._varies = bool(np.abs(change).max() > _SAME_WEIGHTS * np.abs(self._weights).max())

    def pull(self, states: Array, p: Array) -> Derivatives:
        """The term, and its derivatives where the totals are right."""
        weights = self._weights_at(p) if self._varies else self._weights
        amounts = np.where(self._reactions.is_density, np.abs(states), self._size)
        response = -self.rate * restoring(weights, np.nan_to_num(amounts))
        offsets = (states - self.start)[..., None]
        slopes = np.zeros((*states.shape, len(self._reactions.bounds)))
        if self._varies:
            for index, span in enumerate(self._reactions.spans):
                step = np.zeros(len(p))
                step[index] = _DIFFERENCE * (abs(p[index]) or span)
                change = self._weights_at(p + step) - self._weights_at(p - step)
                slopes[..., index] = (response @ change @ offsets)[..., 0] / (2 * step[index])
        return Derivatives((response @ weights @ offsets)[..., 0], response @ weights, slopes)

    def _weights_at(self, p: Array) -> Array:
        """The totals at ``p``, combined to be as like the first ones as they can be."""
        weights = conserved_totals(self._reactions.model_at(p))
        return self._weights @ np.linalg.pinv(weights) @ weights


@lru_cache(maxsize=64)
def _compile(system: System, indices: tuple[int, ...]) -> Function:
    """A function that gives a row for each species: ``f``, then ``∂f/∂w``, then ``∂f/∂p``."""
    variables = [*system.w, *(system.p[index] for index in indices)]
    entries = []
    for f in system.reactions:
        entries += [f, *(slope(f, variable) for variable in variables)]
    return system.make_function(entries, (system.size, 1 + len(variables)))
