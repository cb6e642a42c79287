"""The curves of a map. Each is an equilibrium, together with a test function that must be zero."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...curves.corrector import Dense
from ...curves.problem import Point
from ...curves.zeros import zeros
from ...symbolic.system import Array
from .. import margins
from ..dispersion import additive_compound, find_bands, is_ill_posed
from ..kinetics import Mask, grows, grows_without_oscillating, uniform_rates
from ..margins import Margin
from ..paths.curve import EquilibriumCurve, Pace, Sizes
from ..paths.reactions import Reactions
from ..paths.tracks import Track
from .parameter_plane import Property

_DIFFERENCE = 1e-7  # the step of a forward difference, in the curve's units
_NO_PUSH = 1e-6  # a singular value of the scaled equations that is only the error of a crossing
_PACE = Pace(of_range=0.02)  # which is close enough for a smooth line in a plot

#: A function of the vector ``x`` of an equilibrium on a curve.
Function = Callable[[EquilibriumCurve, Array], float]


@dataclass(frozen=True)
class Boundary:
    """One kind of curve."""

    test: Function
    holds: Callable[[EquilibriumCurve, Array], bool]  #: whether a zero of the test belongs to it
    #: For many states at once, a property that differs between the two sides of the curve.
    side: Property
    #: Commoner kinds of curve across which that property changes too. They are traced first.
    after: tuple["Boundary", ...] = ()


class BoundaryCurve(EquilibriumCurve):
    """The solutions of ``f(w, p) = 0`` and ``test(w, p) = 0``, as two parameters vary."""

    has_corners = False

    def __init__(
        self, reactions: Reactions, seed: Array, sizes: Sizes, keeps_sign: bool, test: Function
    ) -> None:
        super().__init__(reactions, seed, sizes, keeps_sign, _PACE)
        self._test = test

    def equations(self, x: Array) -> Dense:
        equilibrium = super().equations(x)
        value = self._test(self, x)
        gradient = np.zeros(len(x))
        for index in np.flatnonzero(np.append(~self.absent, [True, True])):
            beside = x.copy()
            beside[index] += _DIFFERENCE * self.units[index]
            gradient[index] = (self._test(self, beside) - value) / (beside[index] - x[index])
        residual = np.append(equilibrium.residual, value)
        return Dense(residual, np.vstack([equilibrium.jacobian, gradient]), self.units)


def zeros_on(track: Track, function: Function) -> Iterator[Array]:
    """The vectors ``x`` at which ``function`` changes sign along the allowed parts of ``track``."""

    def test(point: Point) -> float:
        return function(track.curve, point.x)

    for allowed in track.allowed:
        for zero in zeros(track.curve, allowed, test):
            yield zero.point.x


def _determinant_of_present(curve: EquilibriumCurve, x: Array) -> float:
    """This is zero at a fold."""
    present = ~curve.absent
    return float(np.linalg.det(curve.jacobian(x)[np.ix_(present, present)]))


def _determinant_of_absent(curve: EquilibriumCurve, x: Array) -> float:
    """This is zero where the absent species become able to invade."""
    return float(np.linalg.det(curve.jacobian(x)[np.ix_(curve.absent, curve.absent)]))


def _sums_of_pairs(curve: EquilibriumCurve, x: Array) -> float:
    """The product of all ``λi + λj``. Unlike `hopf_margin`, it is smooth where two are zero."""
    return float(np.linalg.det(additive_compound(curve.jacobian(x)[None])[0]))


def critical_product(curve: EquilibriumCurve, x: Array) -> float:
    """The product of the two eigenvalues that most nearly cancel.

    On a Hopf curve it is ``ω²``. It turns negative at a Bogdanov-Takens point.
    """
    rates = np.linalg.eigvals(curve.jacobian(x))
    first, second = np.triu_indices(len(rates), 1)
    nearest = np.abs(rates[first] + rates[second]).argmin()
    return float((rates[first[nearest]] * rates[second[nearest]]).real)


def _is_hopf(curve: EquilibriumCurve, x: Array) -> bool:
    return critical_product(curve, x) > 0


def _is_crossing(curve: EquilibriumCurve, x: Array) -> bool:
    """Whether two equilibria cross at a zero eigenvalue, and do not meet and vanish as at a fold.

    They cross if no parameter can push along the left null vector of ``J``.
    """
    present = ~curve.absent
    sizes = curve.state(curve.units_at(x))
    p = curve.parameters(x)
    here = curve.reactions(curve.state(x), p)
    beside = curve.reactions(curve.state(x) + sizes / 10, p)
    terms = ((np.abs(here.jacobian) + np.abs(beside.jacobian)) @ sizes)[present, None]
    pushes = here.slopes[present] * np.maximum(np.abs(p), curve.reactions.spans)
    scaled = np.hstack([(here.jacobian * sizes)[present], pushes]) / np.where(terms > 0, terms, 1)
    return bool(np.linalg.svd(scaled, compute_uv=False)[-1] < _NO_PUSH)


def _is_fold(curve: EquilibriumCurve, x: Array) -> bool:
    return not _is_crossing(curve, x)


def _always(curve: EquilibriumCurve, x: Array) -> bool:
    return True


def _of_waves(margin: Margin, side: Property, *after: Boundary) -> Boundary:
    """The curve of a threshold of waves. It is left out where the regime is unstable."""

    def test(curve: EquilibriumCurve, x: Array) -> float:
        return margin.at(curve.linearise(x))

    def holds(curve: EquilibriumCurve, x: Array) -> bool:
        linear = curve.linearise(x)
        if linear is None or _is_unstable(linear.jacobian):
            return False
        return margin.is_genuine(linear)

    return Boundary(test, holds, side, after)


def _is_unstable(jacobian: Array) -> Mask:
    return grows_without_oscillating(uniform_rates(jacobian))


def _has_odd_growth(jacobian: Array, diffusion: Array, drift: Array | None) -> Mask:
    return np.asarray(grows(uniform_rates(jacobian)).sum(axis=-1) % 2 == 1)


def _has_odd_pairs(jacobian: Array, diffusion: Array, drift: Array | None) -> Mask:
    """Whether an odd number of the sums ``λi + λj`` are positive."""
    rates = uniform_rates(jacobian)
    first, second = np.triu_indices(rates.shape[-1], 1)
    # The single eigenvalues come along, to set the level of round-off.
    growing = grows(np.hstack([rates[:, first] + rates[:, second], rates]))[:, : len(first)]
    return np.asarray(growing.sum(axis=-1) % 2 == 1)


def _has_stationary_waves(jacobian: Array, diffusion: Array, drift: Array | None) -> Mask:
    is_wanted = ~_is_unstable(jacobian) & ~is_ill_posed(diffusion, drift)
    return is_wanted & find_bands(jacobian, diffusion, drift).stationary.any(axis=1)


def _has_moving_waves(jacobian: Array, diffusion: Array, drift: Array | None) -> Mask:
    """Whether moving waves grow, other than those that go with a uniform oscillation."""
    bands = find_bands(jacobian, diffusion, drift)
    is_from_zero = np.logical_and.accumulate(bands.growing, axis=1)
    is_from_zero &= grows(uniform_rates(jacobian)).any(axis=1, keepdims=True)
    is_wanted = ~_is_unstable(jacobian) & ~is_ill_posed(diffusion, drift)
    return is_wanted & (bands.growing & ~bands.stationary & ~is_from_zero).any(axis=1)


TRANSCRITICAL = Boundary(_determinant_of_absent, _always, _has_odd_growth)
FOLD = Boundary(_determinant_of_present, _is_fold, _has_odd_growth, after=(TRANSCRITICAL,))
#: A transcritical curve on which no species is zero. Its test is that of a fold.
CROSSING = replace(FOLD, holds=_is_crossing)
HOPF = Boundary(_sums_of_pairs, _is_hopf, _has_odd_pairs)
TURING = _of_waves(margins.TURING, _has_stationary_waves)
LONG_WAVES = _of_waves(margins.LONG_WAVES, _has_stationary_waves, TURING)
SHORT_WAVES = _of_waves(margins.SHORT_WAVES, _has_stationary_waves, TURING, LONG_WAVES)
WAVE = _of_waves(margins.WAVE, _has_moving_waves)
