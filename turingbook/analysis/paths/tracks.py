"""Search for equilibria across a range, and follow each that is new. Its curve is a *track*."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy

from ...curves.arclength import Leg, Path, both_ways, follow
from ...curves.crossings import turns_back
from ...curves.metric import length
from ...curves.points import first_point, interpolate
from ...curves.problem import ConvergenceError, Point, Step
from ...curves.zeros import pieces, zero_between, zeros
from ...model import Model, Range
from ...symbolic.system import Array
from ..default_state import is_positive, nearest_zero
from ..equilibria import interior_states
from ..linear import Linearisation
from ..margins import Margin
from .curve import SMALLEST, EquilibriumCurve, Pace, Sizes
from .reactions import Line, Reactions

Search = Callable[[Model], Sequence[Array]]

#: Where equilibria are searched for, as shares of the range. They avoid round numbers, at which
#: bifurcations often lie, and the ends themselves, at which a model may be singular.
_EVEN_SHARES = (*np.linspace(0.0123, 0.9891, 11), 1.3e-4, 1 - 1.3e-4)
_RATIO = 2.9  # between the values that are searched towards zero, where even spacing is too coarse
_FINEST = 36  # where nothing is found, the range is searched in about this many parts
_BESIDE = 0.003  # how far from a branch point the other branch is sought, in the parameter's unit
_ON_TRACK = 3e-4  # the distance, in the curve's units, within which an equilibrium is not new
_PER_STEP = 16  # chords of this share of a step stray from the curve by less than that
_ZERO = 1e-12  # a threshold below this share of the parameter's unit is zero but for round-off


@dataclass(frozen=True)
class Onset:
    """A genuine zero of a `Margin`."""

    value: float
    linear: Linearisation
    rises: bool  #: whether the test increases with the parameter


@dataclass(frozen=True)
class Arc:
    """A part of a track between two folds, which has one equilibrium at each value."""

    curve: EquilibriumCurve
    points: list[Point]  #: in increasing order of the parameter

    @property
    def ends(self) -> Range:
        return self.points[0].value, self.points[-1].value

    def state_at(self, value: float) -> Array | None:
        low, high = self.ends
        if not low <= value <= high:
            return None
        index = bisect_left(self.points, value, key=lambda point: point.value)
        after = self.points[index]
        if after.value == value:
            return self.curve.state(after.x)
        before = self.curve.prepare(self.points[index - 1])

        def excess(share: float) -> float:
            if share == 1:
                return after.value - value  # exactly, so that the sign is sure to change
            return interpolate(self.curve, before, after, share)[-1] - value

        x = interpolate(self.curve, before, after, scipy.optimize.brentq(excess, 0, 1))
        x[-1] = value
        # Newton's method can fail at a singular point, and the interpolated state then stands.
        with suppress(ConvergenceError):
            x = first_point(self.curve, x).x
        return self.curve.state(x)


@dataclass(frozen=True)
class Track:
    """A whole curve of equilibria."""

    curve: EquilibriumCurve
    path: Path

    @cached_property
    def allowed(self) -> list[list[Point]]:
        """The parts with no negative density, if the curve keeps its sign, or else all of it."""
        if not self.curve.keeps_sign:
            return [self.path.points]
        return pieces(self.curve, self.path.points, lambda at: not self.curve.is_negative(at.x))

    @cached_property
    def arcs(self) -> list[Arc]:
        stretches = [stretch for part in self.allowed for stretch in self._between_folds(part)]
        return [Arc(self.curve, sorted(each, key=lambda at: at.value)) for each in stretches]

    def _between_folds(self, points: list[Point]) -> Iterator[list[Point]]:
        def speed(point: Point) -> float:
            return point.tangent[-1] / length(self.curve, point.tangent)

        stretch = points[:1]
        for before, after in pairwise(points):
            if turns_back(before, after):
                self.curve.prepare(before)
                fold = zero_between(self.curve, before, after, speed) or before
                yield [*stretch, fold]
                stretch = [fold]
            stretch.append(after)
        yield stretch

    def onsets(self, margin: Margin) -> list[Onset]:
        def test(point: Point) -> float:
            return margin.at(self.curve.linearise(point.x))

        found = []
        for zero in zeros(self.curve, self.path.points, test):
            point = zero.point
            linear = self.curve.linearise(point.x)
            if linear and margin.is_genuine(linear):
                is_zero = abs(point.value) < _ZERO * self.curve.units_at(point.x)[-1]
                value = 0.0 if is_zero else point.value
                found.append(Onset(value, linear, zero.rises == (point.tangent[-1] > 0)))
        return found

    @cached_property
    def outline(self) -> Array:
        """Points close together all along the track, as rows."""
        shares = np.arange(_PER_STEP)[:, None] / _PER_STEP
        rows = []
        for before, after in pairwise(self.path.points):
            self.curve.prepare(before)
            rows.append(interpolate(self.curve, before, after, shares))
        last = self.path.points[-1].x
        return np.vstack([*rows, last, last])

    def passes(self, x: Array) -> bool:
        """Whether the equilibrium ``x``, with its parameters, lies on the track."""
        if np.any(x[: len(self.curve.absent)][self.curve.absent]):
            return False
        offsets = (self.outline - x) / self.curve.units_at(x)
        starts = offsets[:-1]
        chords = np.diff(offsets, axis=0)
        with np.errstate(all="ignore"):
            shares = -(starts * chords).sum(axis=1) / (chords * chords).sum(axis=1)
            nearest = starts + np.nan_to_num(shares).clip(0, 1)[:, None] * chords
        return bool(np.abs(nearest).max(axis=1).min() < _ON_TRACK)


def track_through(curve: EquilibriumCurve, seed: Array) -> Track:
    return Track(curve, both_ways(curve, first_point(curve, seed), curve.limits))


def find_tracks(
    reactions: Reactions, search: Search, kind: type[EquilibriumCurve] = EquilibriumCurve
) -> Iterator[Track]:
    """Search at `search_values`, and follow each equilibrium that is new.

    Where no positive equilibrium turns up, one is sought at closer values. If the ``kind`` of curve
    finds its branch points, the search is also made on each side of those.
    """
    ((low, high),) = reactions.bounds

    def seeds_at(values: Sequence[float], search: Search) -> list[Array]:
        inside = [value for value in values if low <= value <= high]
        found = [(value, search(reactions.model_at([value]))) for value in inside]
        return [np.append(state, value) for value, states in found for state in states]

    # The model's own value comes last, since it may lie exactly on a bifurcation.
    own = reactions.model.parameters[reactions.names[0]]
    values = search_values(low, high, reactions.size)
    if low <= own <= high:
        values.append(own)
    waiting = seeds_at(values, search)
    lively = {seed[-1] for seed in waiting if is_positive(reactions.model, seed[:-1])}
    waiting += seeds_at(_between_barren(values, lively), _few_interior_states)
    if not waiting:
        return

    sizes = Sizes.of_searches(np.array(waiting))
    tracks: list[Track] = []
    while waiting:
        seed = waiting.pop(0)
        if any(track.passes(seed) for track in tracks):
            continue
        try:
            track = track_through(kind(reactions, seed, sizes, keeps_sign=True), seed)
        except ConvergenceError:
            continue  # the model has no derivatives there
        tracks.append(track)
        for _, crossing in track.path.crossings:
            if crossing.kind == "branch":
                gap = _BESIDE * track.curve.units_at(crossing.x)[-1]
                waiting += seeds_at([crossing.x[-1] - gap, crossing.x[-1] + gap], search)
        yield track


def _between_barren(values: list[float], lively: set[float]) -> list[float]:
    """More values between any two neighbours of which neither is ``lively``."""
    finest = (max(values) - min(values)) / _FINEST
    added = []
    for left, right in pairwise(sorted(values)):
        if left not in lively and right not in lively:
            count = int((right - left) / finest)
            added += np.linspace(left, right, count + 2)[1:-1].tolist()
    return added


def _few_interior_states(model: Model) -> Sequence[Array]:
    return nearest_zero(interior_states(model))


def search_values(low: float, high: float, species: int) -> list[float]:
    """Values evenly across a range, and ever closer together towards zero.

    Each species beyond two makes a search several times dearer, so fewer go towards zero.
    """
    span = high - low
    values = [low + share * span for share in _EVEN_SHARES]
    size = span / len(_EVEN_SHARES)
    while size > SMALLEST * span:
        values += [value for value in (size, -size) if low < value < high]
        size /= _RATIO ** max(species - 1, 1)
    return values


def follow_state(start: Model, state: Array, end: Model) -> Array | None:
    """Follow an equilibrium of the model ``start`` to the parameter values of the model ``end``.

    The parameters move along a straight line. Return ``None`` if the equilibrium is lost on the
    way, as it is at a fold.
    """
    if start == end:
        return state
    seed = np.append(state, 0.0)
    line = Line(start, end, state)
    curve = _OneWay(line, seed, Sizes.of_state(state), keeps_sign=False, pace=Pace(of_range=1))
    try:
        leg = Leg([Step(first_point(curve, seed))])
    except ConvergenceError:
        return None
    follow(curve, leg, curve.limits, curve.limits.step)
    last = leg.steps[-1].point
    if last.value < 1:
        return None
    return curve.state(last.x)


class _OneWay(EquilibriumCurve):
    """A curve that ends where it turns back."""

    def end(self, steps: list[Step]) -> str:
        if turns_back(steps[0].point, steps[-1].point):
            return "a fold"
        return super().end(steps)
