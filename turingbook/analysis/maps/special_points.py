"""The points of a map at which two conditions hold at once. Each is a zero along one curve."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...curves.metric import length
from ...curves.problem import Point
from ...curves.zeros import zero_between
from ...symbolic.system import Array
from ..normal_forms import lyapunov_coefficient
from ..paths.curve import EquilibriumCurve
from ..paths.tracks import Track
from .boundaries import (
    FOLD,
    HOPF,
    LONG_WAVES,
    SHORT_WAVES,
    TURING,
    Function,
    critical_product,
    zeros_on,
)

_SAME_POINT = 1e-6  # as a share of each range
_AT_ZERO = 1e-10  # a parameter below this share of its unit is zero but for round-off
_NUDGE = 1e-4  # a small step off a curve, in its units
_STANDS = 1e-4  # at a cusp, the parameters' share of the tangent is below this


@dataclass(frozen=True)
class SpecialPoint:
    """A point of a `RegimeMap` at which two conditions hold at once.

    Attributes
    ----------
    kind : str
        ``"turing-hopf"`` where the Turing and Hopf curves of an equilibrium cross.
        ``"bogdanov-takens"`` where a Hopf curve ends on a fold, and ``J`` has a double zero
        eigenvalue. ``"cusp"`` where two folds meet and vanish. ``"bautin"`` where the first
        Lyapunov coefficient changes sign on a Hopf curve, so that a fold of cycles starts there.
    values : dict of str to float
        The values of the two parameters.
    """

    kind: str
    values: dict[str, float]


def find(folds: list[Track], hopfs: list[Track]) -> tuple[SpecialPoint, ...]:
    searches = [
        ("turing-hopf", turing_hopf, hopfs),
        ("bogdanov-takens", bogdanov_takens, folds),
        ("cusp", cusps, folds),
        ("bautin", bautin, hopfs),
    ]
    found = []
    for kind, search, tracks in searches:
        places: list[Array] = []
        for track in tracks:
            curve = track.curve
            for x in search(track):
                p = curve.parameters(x)
                p = np.where(np.abs(p) < _AT_ZERO * curve.parameters(curve.units_at(x)), 0.0, p)
                # Symmetric equilibria have their points at the same place.
                slack = _SAME_POINT * curve.reactions.spans
                if not any(np.all(np.abs(p - old) < slack) for old in places):
                    places.append(p)
        for p in sorted(places, key=tuple):
            names = tracks[0].curve.reactions.names
            found.append(SpecialPoint(kind, dict(zip(names, p.tolist(), strict=True))))
    return tuple(found)


def turing_hopf(hopf: Track) -> Iterator[Array]:
    for boundary in (TURING, LONG_WAVES, SHORT_WAVES):
        if _runs_along(hopf, boundary.test):
            continue
        for x in zeros_on(hopf, boundary.test):
            if HOPF.holds(hopf.curve, x) and boundary.holds(hopf.curve, x):
                yield x


def _runs_along(track: Track, test: Function) -> bool:
    """Whether the test is zero all along the track, so that its changes of sign are round-off.

    That is so for the Turing and Hopf curves of prey that do not move.
    """
    points = track.path.points
    for point in (points[len(points) // 3], points[2 * len(points) // 3]):
        nudges = _NUDGE * np.diag(track.curve.units_at(point.x))
        beside = [abs(test(track.curve, point.x + nudge)) for nudge in nudges]
        if not abs(test(track.curve, point.x)) < _NUDGE * np.max(beside):
            return False
    return True


def bogdanov_takens(fold: Track) -> Iterator[Array]:
    return (x for x in zeros_on(fold, _product_of_others) if FOLD.holds(fold.curve, x))


def _product_of_others(curve: EquilibriumCurve, x: Array) -> float:
    """On a fold one eigenvalue is zero. This is the product of the others, but for its sign."""
    present = np.ix_(~curve.absent, ~curve.absent)
    return float(np.poly(curve.jacobian(x)[present])[-2].real)


def cusps(fold: Track) -> Iterator[Array]:
    """At a cusp the state moves on along the fold, while both parameters stop and turn back."""
    curve = fold.curve

    def velocity(point: Point) -> Array:
        return curve.parameters(point.tangent / curve.units) / length(curve, point.tangent)

    for allowed in fold.allowed:
        for before, after in pairwise(allowed):
            curve.prepare(before)
            heading = velocity(before)

            def advance(point: Point, heading: Array = heading) -> float:
                return float(velocity(point) @ heading)

            if advance(after) < 0:
                point = zero_between(curve, before, after, advance)
                if point and np.abs(velocity(point)).max() < _STANDS:
                    yield point.x


def bautin(hopf: Track) -> Iterator[Array]:
    return zeros_on(hopf, _lyapunov_coefficient)


def _lyapunov_coefficient(curve: EquilibriumCurve, x: Array) -> float:
    square = critical_product(curve, x)
    if square <= 0:
        return np.nan
    model = curve.reactions.model_at(curve.parameters(x))
    return lyapunov_coefficient(model, curve.state(x), frequency=square**0.5)
