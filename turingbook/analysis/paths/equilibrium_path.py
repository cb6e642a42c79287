"""One equilibrium at each value of a parameter: the default one, or one that is followed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby

import numpy as np

from ...curves.problem import ConvergenceError
from ...model import Model, Range, State, parameter_name, read_range
from ...symbolic.system import Array
from ..default_state import (
    Choice,
    candidates,
    choice_note,
    choose,
    choose_among,
    given_state,
    nearest_zero,
)
from ..equilibria import all_states, as_vector, distinct, negative_densities
from ..linear import Linearisation, try_linearise
from ..margins import Margin
from .curve import SMALLEST, EquilibriumCurve, Sizes
from .reactions import Reactions
from .stability import StabilityCurve
from .tracks import Arc, Onset, Track, find_tracks, follow_state, track_through

_SAMPLES = 48
_MOST_SPECIES = 3  # for which every face is searched; each further one would double the time
_WIDE = 30  # a range whose ends differ by more than this factor is sampled geometrically too
_INSIDE = 1e-6  # how far from the end of an arc it is sampled, as a share of the arc
_SAME = 1e-5  # two solves of one equilibrium agree this well even beside a fold, in relative terms
_ONE_THRESHOLD = 1e-9  # two tracks have found the same one if its values agree this well


class EquilibriumPath(ABC):
    """An equilibrium and its linearisation, as the parameter ``name`` varies within ``bounds``."""

    follows: bool  #: whether it is one equilibrium throughout, rather than a choice at each value
    tracks: list[Track]
    arcs: list[Arc]

    def __init__(self, model: Model, name: str, bounds: Range) -> None:
        self.model = model
        self.name = parameter_name(model, name)
        self.bounds = read_range(name, bounds)
        self.low, self.high = self.bounds
        self._known: dict[float, Linearisation | None] = {}

    @abstractmethod
    def state_at(self, value: float) -> Array | None:
        """The equilibrium at ``value``, or ``None`` where the path has none."""

    @abstractmethod
    def why_none(self, value: float) -> str:
        """A phrase for a message, which says why there is no linearisation at ``value``."""

    def note(self, value: float) -> str:
        """Why the state at ``value`` was chosen, if there were others."""
        return ""

    def model_at(self, value: float) -> Model:
        return self.model.with_parameters({self.name: value})

    def at(self, value: float) -> Linearisation | None:
        """The linearisation at ``value``, or ``None`` where there is none."""
        if value not in self._known:
            state = self.state_at(value)
            linear = None if state is None else try_linearise(self.model_at(value), state)
            self._known[value] = linear
        return self._known[value]

    def passes_through(self, value: float, state: State) -> bool:
        """Whether the path's equilibrium at the parameter value ``value`` is ``state``."""
        own = self.state_at(value)
        if own is None:
            return False
        other = as_vector(self.model, state)
        # A species that should be zero may be round-off in both.
        return np.allclose(own, other, rtol=_SAME, atol=_SAME**2 * np.abs(other).max())

    def onsets(self, margin: Margin) -> list[Onset]:
        """The thresholds of one kind along the path, in increasing order."""
        onsets = [onset for track in self.tracks for onset in track.onsets(margin)]
        found: list[Onset] = []
        for onset in sorted(onsets, key=lambda onset: onset.value):
            is_repeat = found and np.isclose(onset.value, found[-1].value, _ONE_THRESHOLD, atol=0)
            if not is_repeat and self.passes_through(onset.value, onset.linear.state):
                found.append(onset)
        return found

    @cached_property
    def samples(self) -> dict[float, Linearisation | None]:
        """`at` for values across the range, in increasing order, and round the ends of each arc."""
        values = [np.linspace(self.low, self.high, _SAMPLES)]
        for sign in (1, -1):
            near, far = sorted((sign * self.low, sign * self.high))
            if far > max(_WIDE * near, 0):
                start = near if near > 0 else SMALLEST * far
                values.append(sign * np.geomspace(start, far, _SAMPLES // 2)[:-1])
        for arc in self.arcs:
            low, high = arc.ends
            if low > self.low:
                values.append(low + (high - low) * np.array([-_INSIDE, _INSIDE, 0.5]))
            if high < self.high:
                values.append(high + (high - low) * np.array([-_INSIDE, _INSIDE, -0.5]))
        inside = np.unique(np.concatenate(values).clip(self.low, self.high))
        return {value: self.at(value) for value in inside.tolist()}

    @property
    def is_unbroken(self) -> bool:
        """Whether the path is one and the same equilibrium over the whole range, with no gaps."""
        if not all(self.samples.values()):
            return False
        whole = [arc for arc in self.arcs if arc.ends == self.bounds]
        return any(self._stays_on(arc) for arc in whole)

    def _stays_on(self, arc: Arc) -> bool:
        if len(self.arcs) == 1:
            return True
        states = ((value, arc.state_at(value)) for value in self.samples)
        return all(np.array_equal(state, self.state_at(value)) for value, state in states)  # type: ignore[arg-type]

    def describe(self) -> str:
        """The regimes met along the range, in words."""
        stretches = []
        for label, group in groupby(self.samples, self._label):
            values = list(group)
            stretches.append(f"{label} from {values[0]:.4g} to {values[-1]:.4g}")
        return "; ".join(stretches)

    def _label(self, value: float) -> str:
        if linear := self.samples[value]:
            return f"the regime is {linear.regime!r}"
        return self.why_none(value)


class DefaultPath(EquilibriumPath):
    """At each value, the equilibrium that `linearise` would choose, if any."""

    follows = False

    def __init__(self, model: Model, name: str, bounds: Range) -> None:
        super().__init__(model, name, bounds)
        reactions = Reactions(model, {self.name: self.bounds})
        self.tracks = list(find_tracks(reactions, _few_candidates))
        if len(model.species) <= _MOST_SPECIES and not self._is_covered():
            # Coexistence may be possible only in a narrow window, which the searches have missed.
            # It then branches from the equilibria that lack a species, so follow those too.
            self.tracks = list(find_tracks(reactions, _few_states, StabilityCurve))
        self.arcs = [arc for track in self.tracks for arc in track.arcs]
        self._choices: dict[float, Choice] = {}

    def _is_covered(self) -> bool:
        """Whether the tracks leave no gap in the range."""
        slack = SMALLEST * (self.high - self.low)
        reached = self.low
        for low, high in sorted(arc.ends for track in self.tracks for arc in track.arcs):
            if low <= reached + slack:
                reached = max(reached, high)
        return reached >= self.high - slack

    def choice_at(self, value: float) -> Choice:
        if value not in self._choices:
            model = self.model_at(value)
            states = [state for arc in self.arcs if (state := arc.state_at(value)) is not None]
            if states:
                self._choices[value] = choose_among(model, distinct(np.array(states)))
            else:
                # The value may be out of the range, or one at which the model has no derivatives.
                self._choices[value] = choose(model)
        return self._choices[value]

    def state_at(self, value: float) -> Array | None:
        return self.choice_at(value).state

    def why_none(self, value: float) -> str:
        choice = self.choice_at(value)
        kind = "" if self.model.signed else "positive "
        if choice.state is not None:
            return "the model has no derivatives at its equilibrium"
        if choice.count:
            return f"there are several {kind}equilibria (choose one with state=)"
        return f"no isolated {kind}equilibrium was found"

    def note(self, value: float) -> str:
        return choice_note(self.model, self.choice_at(value))


def _few_candidates(model: Model) -> Sequence[Array]:
    return nearest_zero(candidates(model))


def _few_states(model: Model) -> Sequence[Array]:
    return nearest_zero(all_states(model))


class FollowedPath(EquilibriumPath):
    """One equilibrium, followed until it turns back at a fold. It is ``state`` at the value ``at``.

    With ``keeps_sign``, the path also ends where a density turns negative.
    """

    follows = True

    def __init__(
        self, model: Model, name: str, bounds: Range, state: Array, at: float, keeps_sign: bool
    ) -> None:
        super().__init__(model, name, bounds)
        self._start = at, state
        self.tracks = []
        self.arcs = []
        value = min(max(at, self.low), self.high)
        inside = follow_state(self.model_at(at), state, self.model_at(value))
        if inside is None or (keeps_sign and negative_densities(model, inside)):
            return
        seed = np.append(inside, value)
        reactions = Reactions(model, {self.name: self.bounds}, start=state)
        curve = EquilibriumCurve(reactions, seed, Sizes.of_state(inside), keeps_sign)
        try:
            self.tracks = [track_through(curve, seed)]
        except ConvergenceError:
            return

        def distance(arc: Arc) -> float:
            own = arc.state_at(value)
            return np.inf if own is None else float(np.abs(own - inside).max())

        nearest = sorted(self.tracks[0].arcs, key=distance)
        # A closed loop is cut at its start, and both halves there belong to the path.
        self.arcs = [arc for arc in nearest[:2] if distance(arc) == distance(nearest[0])]

    def state_at(self, value: float) -> Array | None:
        at, state = self._start
        if not self.low <= value <= self.high:
            return follow_state(self.model_at(at), state, self.model_at(value))
        states = (arc.state_at(value) for arc in self.arcs)
        return next((state for state in states if state is not None), None)

    def why_none(self, value: float) -> str:
        return "the state is lost"


def equilibrium_path(
    model: Model, name: str, bounds: Range, state: State | None
) -> EquilibriumPath:
    """The path of a user's ``state``, which holds at the model's own values, or the default one."""
    if state is None:
        return DefaultPath(model, name, bounds)
    own = model.parameters[parameter_name(model, name)]
    return FollowedPath(model, name, bounds, given_state(model, state), own, keeps_sign=False)
