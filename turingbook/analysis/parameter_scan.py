"""Scan the range of one parameter for thresholds and regimes, for `report`.

A user of `report` need not say which equilibrium to study, or at which parameter value to show a
pattern. `scan_states` chooses the equilibrium, and `Scan.value` the parameter value.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise, product

import numpy as np

from ..model import Model, Range, State, require_drift_along_x
from ..symbolic.system import Array
from .default_state import choice_note, choose, list_states, signed_hint
from .dispersion import NO_GROWTH
from .equilibria import all_states, as_dict, as_vector, is_same, negative_densities
from .linear import Linearisation, try_linearise
from .non_isolated import Curve, find_curve
from .paths.equilibrium_path import DefaultPath, EquilibriumPath, equilibrium_path
from .paths.other_paths import other_paths
from .paths.tracks import follow_state
from .thresholds import (
    HopfThreshold,
    TuringThreshold,
    WaveThreshold,
    hopf_crossings,
    turing_crossings,
    wave_crossings,
)

#: The regimes in which waves grow. A report prefers to show one that comes earlier in this list.
PATTERNED = ("turing", "turing-hopf", "wave")

# If the model's own value gives no pattern, show one at this relative distance μ past onset.
_PAST_ONSET = 0.1
# A value is too close to onset if it is within this share of that distance.
_MARGINAL = 0.02
_BISECTIONS = 20  # for a change of regime that is no known threshold
_NO_WIDTH = 1e-5  # a stretch that is shorter than this share of its ends is a single value


@dataclass(frozen=True)
class Stretch:
    """An interval of the parameter with one regime; ``None`` means there is no equilibrium."""

    low: float
    high: float
    regime: str | None


def _join_stable(stretches: list[Stretch]) -> list[Stretch]:
    """Join stable stretches that only a single value divides, such as a neutral one."""
    joined: list[Stretch] = []
    for stretch in stretches:
        if joined and joined[-1].regime == stretch.regime == "stable":
            joined[-1] = Stretch(joined[-1].low, stretch.high, "stable")
        else:
            joined.append(stretch)
    return joined


class Scan:
    """The thresholds and regimes of one equilibrium, over the range of one parameter."""

    def __init__(self, path: EquilibriumPath) -> None:
        self.path = path
        self._own = path.model.parameters[path.name]  # the model's own value
        self.turing: list[TuringThreshold] = turing_crossings(path)

    @cached_property
    def hopf(self) -> list[HopfThreshold]:
        return hopf_crossings(self.path)

    @cached_property
    def wave(self) -> list[WaveThreshold]:
        return wave_crossings(self.path)

    @property
    def _onsets(self) -> set[float]:
        """The values at which waves start to grow."""
        return {each.value for each in self.turing} | {each.value for each in self.wave}

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The range divided into intervals of one regime each, in increasing order.

        A boundary is a known threshold where there is one, and is otherwise found by bisection.
        """
        path = self.path
        known = sorted(self._onsets | {each.value for each in self.hopf})
        # A narrow window between two thresholds may hold none of the path's samples.
        extra = [self._own, *((a + b) / 2 for a, b in pairwise(known))]
        values = sorted({*path.samples, *(v for v in extra if path.low < v < path.high)})
        groups = [(regime, list(group)) for regime, group in groupby(values, self._regime)]
        edges = [path.low]
        for (_, before), (_, after) in pairwise(groups):
            exact = [value for value in known if before[-1] <= value <= after[0]]
            if exact:
                edges.append(exact[0])
            else:
                edges.append(self._bisect(before[-1], after[0]))
        edges.append(path.high)

        found = []
        for (low, high), (regime, _) in zip(pairwise(edges), groups, strict=True):
            if high - low > _NO_WIDTH * max(abs(low), abs(high)):
                found.append(Stretch(low, high, regime))
        return _join_stable(found)

    def _bisect(self, left: float, right: float) -> float:
        """Where the regime at ``left`` gives way to another."""
        regime = self._regime(left)
        for _ in range(_BISECTIONS):
            middle = (left + right) / 2
            if self._regime(middle) == regime:
                left = middle
            else:
                right = middle
        if left <= 0 <= right:
            return 0.0
        return (left + right) / 2

    @cached_property
    def value(self) -> float | None:
        """The parameter value that the report shows, or ``None`` if there is no equilibrium at all.

        It is the model's own value if waves grow there, and not too slowly. Otherwise it is a value
        a little past onset. If waves grow nowhere, it is the value nearest to the model's own that
        has an equilibrium.
        """
        path = self.path
        present = self._own
        inside = path.low <= present <= path.high
        if inside and self._regime(present) in PATTERNED and not self._is_marginal(present):
            return present
        for regime in PATTERNED:
            if stretches := [s for s in self.stretches if s.regime == regime]:
                gaps = [min(abs(s.low - present), abs(s.high - present)) for s in stretches]
                return self._past_onset(stretches[np.argmin(gaps)], present)
        if inside and self._regime(present):
            return present
        values = [value for value, linear in path.samples.items() if linear]
        return min(values, key=lambda value: abs(value - present), default=None)

    @cached_property
    def onset(self) -> TuringThreshold | None:
        """The Turing threshold nearest to `value`, preferring those beyond which nothing grows."""
        edges = {e for s in self.stretches if s.regime in NO_GROWTH for e in (s.low, s.high)}
        nearest_first = sorted(self.turing, key=lambda t: abs(t.value - (self.value or 0.0)))
        return min(nearest_first, key=lambda t: t.value not in edges, default=None)

    @property
    def linear(self) -> Linearisation | None:
        """The linearisation at `value`."""
        return None if self.value is None else self.path.at(self.value)

    @property
    def patterned(self) -> list[Stretch]:
        return [stretch for stretch in self.stretches if stretch.regime in PATTERNED]

    @property
    def rank(self) -> tuple[float, ...]:
        """A sort key that puts first the equilibrium that is best to report on.

        Scans in which waves grow come first. They are ordered by regime as in `PATTERNED`, then by
        whether the model's own value can be shown, then by how much of the range has waves. Among
        the rest, prefer one that exists at the model's own value, then the default, then one at
        which nothing grows.
        """
        path = self.path
        regimes = {stretch.regime for stretch in self.stretches}
        if not self.patterned:
            present = self._regime(self._own)
            return len(PATTERNED), present is None, path.follows, present not in NO_GROWTH
        length = sum(s.high - s.low for s in self.patterned) / (path.high - path.low)
        kind = min(PATTERNED.index(regime) for regime in regimes if regime in PATTERNED)
        return kind, self.value != self._own, -round(length, 3)

    def adds_to(self, scans: list["Scan"]) -> bool:
        """Whether waves grow at some state of this scan that none of ``scans`` passes through."""
        for stretch in self.patterned:
            for value in np.linspace(stretch.low, stretch.high, 7)[1:-1].tolist():
                linear = self.path.at(value)
                if linear and not any(s.path.passes_through(value, linear.state) for s in scans):
                    return True
        return False

    def _regime(self, value: float) -> str | None:
        linear = self.path.at(value)
        return linear.regime if linear else None

    def _is_marginal(self, value: float) -> bool:
        """Whether ``value`` is so close to onset that a pattern would take too long to form."""
        for stretch in self.patterned:
            if stretch.low <= value <= stretch.high:
                for edge in {stretch.low, stretch.high} & self._onsets:
                    usual = min(_PAST_ONSET * abs(edge), (stretch.high - stretch.low) / 2)
                    if abs(value - edge) < _MARGINAL * usual:
                        return True
        return False

    def _past_onset(self, stretch: Stretch, present: float) -> float:
        """A round parameter value inside ``stretch``, a little past the onset of its waves.

        The onset is the end nearest to ``present``, preferring one that is not an end of the range.
        """
        ends = (stretch.low, stretch.high)
        edge = min(ends, key=lambda e: (e in self.path.bounds, abs(e - present)))
        half = (stretch.high - stretch.low) / 2
        step = min(half, max(_PAST_ONSET * abs(edge), _MARGINAL * half))
        value = edge + (step if edge == stretch.low else -step)
        rounded = (float(f"{value:.{digits}g}") for digits in range(1, 18))
        return next(v for v in rounded if abs(v - value) < step / 10)


@dataclass(frozen=True)
class Findings:
    """The scans that a report presents."""

    main: Scan  #: the scan of the equilibrium that the report is about
    others: list[Scan]  #: the scans of other equilibria at which waves grow
    remark: str = ""  #: how the main one was chosen, if there was a choice


def scan_states(model: Model, name: str, bounds: Range, state: State | None) -> Findings:
    """Scan the equilibrium ``state``. Without one, scan all that are found, and pick the best."""
    require_drift_along_x(model, "report")
    if state is not None:
        return Findings(Scan(equilibrium_path(model, name, bounds, state)), [])
    path = DefaultPath(model, name, bounds)
    default = Scan(path)
    scans = [default, *map(Scan, other_paths(path))]
    on_curve = None
    if curve := find_curve(model):
        on_curve, curve = _scan_curve(path, curve)
        scans.insert(1, on_curve)
    # Negative equilibria have no ecological meaning. Scan them only if no other equilibrium gives a
    # pattern, or there is no other, since the user may then have forgotten signed=.
    negative = []
    if not any(scan.patterned for scan in scans) or not (curve or all_states(model)):
        negative = [*map(Scan, other_paths(path, negative=True))]
    present = [scan for scan in scans if scan.value is not None] or negative or [default]
    main, *rest = sorted(present, key=lambda scan: scan.rank)
    if not main.patterned and not main.path.is_unbroken and (linear := main.linear):
        # The default path has a gap wherever the choice of equilibrium is ambiguous. Another path
        # through the same state may go further, so take the one with the most Hopf thresholds.
        same = [s for s in rest if s.path.passes_through(main.value or 0.0, linear.state)]
        main = max([main, *same], key=lambda scan: len(scan.hopf))
    shown = [main]
    for scan in [*rest, *negative]:
        if scan.adds_to(shown):
            shown.append(scan)
    remark = _remark(main)
    if curve and main is on_curve:
        remark = f"{curve.describe(model)} This report follows it; pass state= to choose yours."
    return Findings(main, shown[1:], remark)


def _scan_curve(default: EquilibriumPath, curve: Curve) -> tuple[Scan, Curve]:
    """Pick a point on a curve of equilibria, and scan it.

    The curve's first point is used, unless it gives no pattern and another point does. Return the
    scan, and the curve with the chosen point first.
    """
    model = default.model
    bounds = default.bounds

    def scan(point: Array) -> Scan:
        return Scan(equilibrium_path(model, default.name, bounds, as_dict(model, point)))

    if not (first := scan(curve.points[0])).patterned:
        for end, point in product([model, *map(default.model_at, bounds)], curve.points):
            moved = follow_state(model, point, end)
            linear = None if moved is None else try_linearise(end, moved)
            if linear and linear.regime in PATTERNED:
                return scan(point), Curve(np.array([point, *curve.points]))
    return first, curve


def _remark(main: Scan) -> str:
    """Sentences that tell the user which equilibrium the report follows, and why."""
    path = main.path
    linear = main.linear
    if linear is None or main.value is None:
        return ""
    model = path.model_at(main.value)
    state = as_vector(model, linear.state)
    choice = choose(model)
    if choice.state is not None and is_same(choice.state, state):
        return choice_note(model, choice)
    named = list_states(model, [state])
    if negative_densities(model, state):
        hint = signed_hint(model, [state])
        return f"The only equilibria found are negative, and this report follows {named}. {hint}"
    if main.patterned:
        reason = "at which waves grow"
    elif choice.count:
        reason = "one of several"
    else:
        reason = "since none is positive"
    return f"This report follows the equilibrium {named}, {reason}. Pass state= to follow another."
