"""The mean over each cell of a formula in position, however narrow its features are.

A formula that the cells resolve is simply taken at their centres. To tell whether they do, we bound
each function in the formula over each cell. A function is *sharp* if it runs through much of its
whole range within one cell. Where a sharp function varies, the cell is cut into ever smaller boxes,
and each box is integrated by Gauss's rule. ``display/live/quadrature.js`` follows this file.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, Literal

import numpy as np
import sympy
from sympy import Expr

from ..symbolic.intervals import Interval, bounds, exactly
from ..symbolic.program import Program
from ..symbolic.system import Array, X, Y

#: What a mean covers along one axis: only the cell's centre, the whole cell, or each half of it.
Span = Literal["centre", "cell", "halves"]

#: A rule for the mean over (-1, 1), as pairs of a point and its weight.
Rule = Sequence[tuple[float, float]]
_GAUSS = ((-(0.6**0.5), 5 / 18), (0.0, 8 / 18), (0.6**0.5, 5 / 18))
_CENTRE = ((0.0, 1.0),)
# Cells overlap by this factor, or round-off could leave a jump on a face in neither of them.
_OVERLAP = 1 + 1e-6


@dataclass(frozen=True)
class Limits:
    """The method's thresholds, which a web page is given too. Most are shares of a range."""

    #: A function is resolved if no cell holds more of its range than this.
    resolved: float = 0.3
    #: It is sharp if some cell holds this much, as with eight cells to the wavelength of a sine.
    #: In between the result is a blend, so that it is continuous in the parameters.
    sharp: float = 0.4
    constant: float = 1e-9  #: a cell that holds less of each sharp range keeps its centre's value
    smooth: float = 0.02  #: a box is cut while it holds more of a sharp range than this
    #: The tail of a peak holds little of the range, but may be too steep for Gauss's rule. So a box
    #: is also cut if the function changes by this share of its own size there.
    steep: float = 0.75
    negligible: float = 1e-6  #: a steep box is not cut if it holds less of the range than this
    finest: float = 1e-11  #: the least half-width of a box, as a share of a cell
    #: On a line every edge is followed to the finest box. In a plane an edge needs ever more boxes,
    #: so the cuts are limited to this many, and more for each cell that needs any.
    cuts: int = 100_000
    cuts_per_cell: int = 16
    most_cuts: int = 500_000
    #: If the cuts run out, the rough boxes get a lattice with this many points across a cell.
    points_per_cell: int = 64
    most_points: int = 30_000_000
    least_conductance: float = 1e-280  #: stands for zero, so that its reciprocal can be summed
    barred: float = 1e-200  #: a weighted mean below this comes only from that stand-in


LIMITS = Limits()


def has_features(expression: Expr) -> bool:
    """Whether ``expression`` has a part that could vary sharply with position."""
    return bool(features_of(expression))


def features_of(expression: Expr) -> list[Expr]:
    """The functions, reciprocals and high powers in ``expression`` that depend on position."""
    found = []
    for part in dict.fromkeys(sympy.postorder_traversal(expression)):
        is_curved = part.is_Function or (part.is_Pow and part.exp not in (2, 3))
        if is_curved and part.has(X, Y):
            found.append(part)
    return found


@dataclass(frozen=True)
class Integrand:
    """An inert ``expression`` in position and parameters, to be averaged over ``spans``.

    With a ``conductance``, each point is weighted by its resistance, which is the reciprocal. The
    mean of the conductance itself is then the harmonic mean.
    """

    expression: Expr
    spans: tuple[Span, ...]  #: one for each axis
    conductance: Expr = sympy.S.One

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """Its symbols other than the coordinates."""
        symbols = sympy.Tuple(self.expression, self.conductance).free_symbols - {X, Y}
        return tuple(sympy.ordered(symbols))

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """The axes along which it varies."""
        both = sympy.Tuple(self.expression, self.conductance)
        return tuple(axis for axis in range(len(self.spans)) if both.has((X, Y)[axis]))

    @cached_property
    def features(self) -> list[Expr]:
        return features_of(sympy.Tuple(self.expression, 1 / self.conductance))

    @cached_property
    def coordinates_of(self) -> dict[Expr, set[sympy.Symbol]]:
        """The coordinates in each of the `features`."""
        return {feature: feature.free_symbols & {X, Y} for feature in self.features}

    @cached_property
    def function(self) -> Callable[..., list[Any]]:
        """From the parameters and the coordinates, the expression and the conductance."""
        program = Program([*self.parameters, *(X, Y)[: len(self.spans)]])
        return program.compile([program.read(self.expression), program.read(self.conductance)])


@lru_cache(maxsize=32)
def means(
    integrand: Integrand, values: tuple[float, ...], shape: tuple[int, ...], spacing: float
) -> Array:
    """The mean over each cell of a grid, for these ``values`` of the integrand's parameters.

    The result has two entries for each cell along an axis that is spanned by halves. It has just
    one entry along an axis on which the integrand does not depend.
    """
    with np.errstate(all="ignore"):
        return _Quadrature(integrand, values, spacing).means(shape)


def centre_values(
    integrand: Integrand,
    values: tuple[float, ...],
    shape: tuple[int, ...],
    spacing: float,
    margin: int = 0,
) -> Array:
    """What `means` gives if the cells resolve the integrand.

    With a ``margin``, there are that many more entries beyond each side of the grid.
    """
    quadrature = _Quadrature(integrand, values, spacing)
    with np.errstate(all="ignore"):
        return quadrature.at(quadrature.cells(shape, margin)[0])[0]


def sharp_cells(
    integrand: Integrand, values: tuple[float, ...], shape: tuple[int, ...], spacing: float
) -> Any:
    """True in each cell within which, or on a face of which, a sharp function varies."""
    quadrature = _Quadrature(integrand, values, spacing)
    centres, radii = quadrature.cells(shape)
    overlapping = [radius * _OVERLAP for radius in radii]
    with np.errstate(all="ignore"):
        return quadrature.find_sharp_functions(centres, overlapping)[1]


class _Quadrature:
    """One integrand with its parameters' values.

    A set of boxes is given by their ``centres`` and ``radii``, or half-widths. Each of those has an
    array for each axis.
    """

    def __init__(self, integrand: Integrand, values: tuple[float, ...], spacing: float) -> None:
        self._integrand, self._values, self._spacing = integrand, np.array(values), spacing
        self._ranges: dict[Expr, tuple[float, float]] = {}  # of the functions that are not resolved

    def means(self, shape: tuple[int, ...]) -> Array:
        centres, radii = self.cells(shape)
        result = np.array(self.at(centres)[0])
        sharpness, varies = self.find_sharp_functions(centres, radii)
        if not self._ranges:
            return result
        chosen = np.broadcast_to(varies, result.shape)

        def of_chosen(each_axis: Any) -> Array:
            return np.array([np.broadcast_to(each, chosen.shape)[chosen] for each in each_axis])

        integrated = self._integrate(of_chosen(centres), of_chosen(radii))
        if sharpness < LIMITS.sharp:
            share = (sharpness - LIMITS.resolved) / (LIMITS.sharp - LIMITS.resolved)
            integrated = share * integrated + (1 - share) * result[chosen]
        result[chosen] = np.where(np.isfinite(integrated), integrated, result[chosen])
        return result

    def cells(self, shape: tuple[int, ...], margin: int = 0) -> tuple[Sequence[Array], list[float]]:
        """The boxes whose means are wanted, in arrays that broadcast against one another."""
        centres, radii = [], []
        for axis, span in enumerate(self._integrand.spans):
            pieces = 2 if span == "halves" else 1
            width = self._spacing / pieces
            varies = axis in self._integrand.axes
            indices = np.arange(-margin, pieces * shape[axis] + margin) if varies else np.zeros(1)
            centres.append((indices + 0.5) * width)
            radii.append(width / 2 if varies and span != "centre" else 0.0)
        return np.meshgrid(*centres, indexing="ij", sparse=True), radii

    def at(self, places: Any) -> tuple[Array, Array]:
        """The expression and the conductance at some places."""
        value, conductance, *_ = np.broadcast_arrays(
            *self._integrand.function(*self._values, *places), *places
        )
        return value, conductance

    def _bounds(self, features: Any, centres: Any, radii: Any) -> dict[Expr, Interval]:
        known = exactly(dict(zip(self._integrand.parameters, self._values, strict=True)))
        for coordinate, centre, radius in zip((X, Y), centres, radii, strict=False):
            known[coordinate] = Interval(centre - radius, centre + radius)
        return {feature: bounds(feature, known) for feature in features}

    def find_sharp_functions(self, centres: Any, radii: Any) -> tuple[float, Any]:
        """The largest share of a function's range in one cell, and where sharp functions vary.

        A function with a singularity, such as ``1/x``, is taken at the centres, as a textbook's
        scheme for a disc takes it.
        """
        found = self._bounds(self._integrand.features, centres, radii)
        poles = [
            each for each in found if may_be_singular(each) and not np.isfinite(found[each]).all()
        ]
        self._ranges = {each: (np.inf, -np.inf) for each in found if not each.has(*poles)}
        self._widen_ranges(centres)
        sharpness = 0.0
        varies: Any = np.False_
        for feature in list(self._ranges):
            shares = self._shares(feature, found[feature])
            if shares.max() > LIMITS.resolved:
                sharpness = max(sharpness, float(shares.max()))
                varies = varies | (shares > LIMITS.constant)
            else:
                del self._ranges[feature]
        return sharpness, varies

    def _widen_ranges(self, places: Any) -> None:
        """Let each function's range take in its values at ``places``.

        A range comes from values and not from bounds, since those may be far too wide.
        """
        for feature, (values, _) in self._bounds(self._ranges, places, [0.0] * len(places)).items():
            least, most = self._ranges[feature]
            is_finite = np.isfinite(values)
            least = np.min(values, initial=least, where=is_finite)
            self._ranges[feature] = least, np.max(values, initial=most, where=is_finite)

    def _shares(self, feature: Expr, found: Interval) -> Array:
        """The share of a function's range that each box may hold, up to 1."""
        least, most = self._ranges[feature]
        width = found.high - found.low
        return np.where(width == 0, 0.0, np.fmin(width / max(most - least, 0.0), 1.0))

    def _integrate(self, centres: Array, radii: Array) -> Array:
        """The mean over each of some cells."""
        count = centres.shape[1]
        rounds = zip(*self._cut(centres, radii), strict=True)
        owners, volumes, centres, radii, is_rough = map(np.hstack, rounds)
        found = np.empty((2, len(owners)))
        smooth = ~is_rough
        found[:, smooth] = self._apply(_gauss_rules(radii), centres[:, smooth], radii[:, smooth])
        if is_rough.any():
            rules = self._lattice_rules(radii[:, is_rough])
            found[:, is_rough] = self._apply(rules, centres[:, is_rough], radii[:, is_rough])
        totals, weights = (np.bincount(owners, volumes * each, count) for each in found)
        # A complete barrier conducts nothing, and not just very little.
        is_barred = np.abs(totals) < LIMITS.barred * weights
        return np.where(is_barred & (self._integrand.conductance != 1), 0.0, totals / weights)

    def _cut(self, centres: Array, radii: Array) -> Iterator[tuple[Any, ...]]:
        """Cut cells into boxes in which the integrand is smooth.

        For each round of cuts, yield the boxes that get no more: the index of each one's cell, its
        share of that cell, the centres, the radii, and whether it is still rough for lack of cuts.
        """
        count = centres.shape[1]
        owners, volumes = np.arange(count), np.ones(count)
        cuts_left = min(LIMITS.cuts + LIMITS.cuts_per_cell * count, LIMITS.most_cuts)
        while len(owners):
            urgency, axes = self._plan_cuts(centres, radii)
            is_cut = urgency > _threshold(urgency, cuts_left // 2)
            cuts_left -= int(is_cut.sum())
            done = ~is_cut
            yield owners[done], volumes[done], centres[:, done], radii[:, done], urgency[done] > 0

            is_along = np.arange(len(centres))[:, None] == axes[is_cut]
            halved = np.where(is_along, radii[:, is_cut] / 2, radii[:, is_cut])
            shifts = np.where(is_along, halved, 0.0)
            centres = np.hstack([centres[:, is_cut] - shifts, centres[:, is_cut] + shifts])
            radii = np.hstack([halved, halved])
            owners = np.hstack([owners[is_cut]] * 2)
            volumes = np.hstack([volumes[is_cut] / 2] * 2)

    def _plan_cuts(self, centres: Array, radii: Array) -> tuple[Array, Any]:
        """How urgently each box needs cutting, which is 0 if it does not, and across which axis."""
        needs = np.zeros_like(centres)
        self._widen_ranges(centres)
        for feature, found in self._bounds(self._ranges, centres, radii).items():
            share, (low, high) = self._shares(feature, found), found
            is_steep = (high - low > LIMITS.steep * np.maximum(-low, high)) & (
                share > LIMITS.negligible
            )
            need = np.where((share > LIMITS.smooth) | is_steep, share, 0.0)
            for axis, coordinate in enumerate((X, Y)[: len(needs)]):
                if coordinate in self._integrand.coordinates_of[feature]:
                    needs[axis] = np.maximum(needs[axis], need)
        needs[radii < LIMITS.finest * self._spacing] = 0
        return needs.max(axis=0), (needs * radii).argmax(axis=0)

    def _lattice_rules(self, radii: Array) -> list[Rule]:
        """Evenly spaced points for boxes that are still rough, since points cost less than cuts."""
        most = (LIMITS.most_points / radii.shape[1]) ** (1 / len(radii))
        rules: list[Rule] = []
        for along in radii:
            wanted = LIMITS.points_per_cell * 2 * along.mean() / self._spacing
            count = max(3, round(min(wanted, most))) if along.any() else 1
            rules.append([((2 * k + 1) / count - 1, 1 / count) for k in range(count)])
        return rules

    def _apply(self, rules: Sequence[Rule], centres: Array, radii: Array) -> Array:
        """Two rows: each box's mean of the weighted expression, and its mean of the weight."""
        sums = np.zeros((2, centres.shape[1]))
        for nodes in product(*rules):
            offsets, weights = np.array(nodes).T
            value, conductance = self.at(centres + offsets[:, None] * radii)
            weight = weights.prod() / np.maximum(np.abs(conductance), LIMITS.least_conductance)
            sums += weight * value, weight
        return sums


def _gauss_rules(radii: Array) -> list[Rule]:
    return [_GAUSS if along.any() else _CENTRE for along in radii]


def may_be_singular(feature: Expr) -> bool:
    return bool(feature.is_Pow or feature.func.__name__ in ("pow", "log", "log1p", "tan"))


def _threshold(urgency: Array, allowed: int) -> float:
    """The urgency that at most ``allowed`` boxes exceed. Equally urgent boxes fare alike."""
    if np.count_nonzero(urgency) <= allowed:
        return 0.0
    return float(np.sort(urgency)[-allowed - 1])
