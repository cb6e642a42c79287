"""Test functions of a linearisation, each of which passes through zero at one kind of threshold.

A test function can also vanish where nothing starts to grow. So each comes with a check.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..curves.problem import Complex
from ..symbolic.system import Array
from .dispersion import is_ill_posed
from .kinetics import has_zero_rate, uniform_rates
from .linear import SCANNED, Linearisation, highest, natural_units, neutral_roots

_BESIDE = 1e-3  # the relative step in k at which a peak of the growth rate is seen to fall away
#: Round-off moves the root at ``k = 0`` of a conserved total as far as this, in ``k²D`` over ``J``.
_SPLIT_ZERO = 1e-5
_CENTRE = 1e-13  # a sum of two eigenvalues below this share of one of them is round-off
_IMAGINARY = 1e-6  # an eigenvalue whose real part is below this share of the other is imaginary
_SAMPLES = 121  # wavenumbers in the scan for the peaks of oscillating waves; 20 to a decade
_LEVEL = 1e-9  # a peak that rises by less than this share of the eigenvalue's size is round-off


@dataclass(frozen=True)
class Margin:
    """One kind of threshold."""

    test: Callable[[Linearisation], float]  #: NaN where it has no meaning
    is_genuine: Callable[[Linearisation], bool]  #: whether a zero of the test is such a threshold

    def at(self, linear: Linearisation | None) -> float:
        """The test, or NaN where the model has no linearisation."""
        if linear is None:
            return np.nan
        return self.test(linear)


def turing_minimum(linear: Linearisation) -> tuple[float, float]:
    """The test function for a Turing threshold, as a pair ``(depth, k)``.

    ``depth`` is the lowest local minimum of ``det(k²D - J)`` over ``k > 0``, and ``k`` is where it
    lies. The determinant is scaled to have magnitude 1 at ``k = 0``, after any roots there are
    divided out. ``depth`` passes through zero at a threshold.

    With no local minimum, the result is ``(±1, 0)``. ``depth`` is NaN if ``D`` is ill-posed, or if
    drift makes every wave move.
    """
    if not _has_stationary_waves(linear):
        return np.nan, 0.0
    roots = neutral_roots(linear.jacobian, linear.diffusion)
    if not len(roots):
        return 1.0, 0.0
    # The determinant as a polynomial in q, which is k² in units of its smallest root.
    unit = np.abs(roots).min()
    sign = np.sign(np.linalg.det(unit / 1000 * linear.diffusion - linear.jacobian))
    determinant = np.poly(roots / unit).real
    determinant *= sign / determinant[-1]

    slope = np.polyder(determinant)
    turning = np.roots(slope)
    turning = turning.real[(turning.imag == 0) & (turning.real > 0)]
    minima = turning[np.polyval(np.polyder(slope), turning) > 0]
    if not len(minima):
        return float(sign), 0.0
    depths = np.polyval(determinant, minima)
    return float(depths.min()), float(np.sqrt(minima[depths.argmin()] * unit))


def _turing_depth(linear: Linearisation) -> float:
    depth, _ = turing_minimum(linear)
    return depth


def _has_stationary_waves(linear: Linearisation) -> bool:
    return linear.drift is None and not is_ill_posed(linear.diffusion)


def _is_turing_onset(linear: Linearisation) -> bool:
    """Whether a zero minimum of ``det(k²D - J)`` really is the onset of a pattern.

    It is if the eigenvalue that is zero at ``k`` is negative on both sides of ``k``. It also is if
    the wave ``k`` grows, and does so faster than a uniform disturbance. When the uniform state is
    already unstable, the determinant can touch zero although neither holds.
    """
    _, k = turing_minimum(linear)
    if k == 0 or _is_split_zero(linear, k):
        return False
    beside = linear.eigenvalues([(1 - _BESIDE) * k, (1 + _BESIDE) * k])
    critical = beside[[0, 1], np.abs(beside).argmin(axis=1)]
    is_peak = np.all(critical.real < 0)
    is_faster = linear.growth_rate(k) > max(linear.growth_rate(0.0), 0)
    return bool(is_peak or is_faster)


def _is_split_zero(linear: Linearisation, k: float) -> bool:
    """Whether ``k`` is really the root at ``k = 0`` of a conserved total, moved by round-off."""
    rate = np.abs(np.linalg.eigvals(linear.jacobian)).max()
    diffusivity = np.abs(np.linalg.eigvals(linear.diffusion)).max()
    return has_zero_rate(linear.jacobian) and bool(k**2 * diffusivity < _SPLIT_ZERO * rate)


def coefficient(linear: Linearisation, power: int) -> float:
    """The coefficient of ``q`` to this ``power`` in ``det(qD - J)``.

    It is a sum of determinants, each with that many rows from ``D`` and the others from ``-J``.
    """
    size = len(linear.jacobian)
    total = 0.0
    for rows in combinations(range(size), power):
        mixed = -linear.jacobian
        mixed[list(rows)] = linear.diffusion[list(rows)]
        total += np.linalg.det(mixed)
    return float(total)


def _rank(matrix: Array, linear: Linearisation) -> int:
    units = natural_units(linear.jacobian, linear.diffusion)
    return int(np.linalg.matrix_rank(matrix * units / units[:, None], rtol=_CENTRE))


def _long_wave_slope(linear: Linearisation) -> float:
    """With a conserved total, ``det(k²D - J)`` is zero at ``k = 0``. This is its first term there.

    The longest waves start to grow when it turns negative.
    """
    if not _has_stationary_waves(linear) or not has_zero_rate(linear.jacobian):
        return np.nan
    totals = len(linear.jacobian) - _rank(linear.jacobian, linear)
    return coefficient(linear, max(totals, 1))


def _is_long_wave_onset(linear: Linearisation) -> bool:
    """Whether nothing stationary grows already, at ``k = 0`` or in a band of shorter waves."""
    if linear.regime == "unstable":
        return False
    return linear.band is None or _is_split_zero(linear, linear.band[1])


def _short_wave_slope(linear: Linearisation) -> float:
    """The last term of ``det(k²D - J)``, if a species does not move.

    The shortest waves start to grow when it turns negative.
    """
    if not _has_stationary_waves(linear):
        return np.nan
    moving = _rank(linear.diffusion, linear)
    if moving in (0, len(linear.diffusion)):
        return np.nan
    return coefficient(linear, moving)


def hopf_margin(linear: Linearisation) -> float:
    """The test function for a Hopf threshold: the product of ``λi + λj`` over pairs of eigenvalues.

    It is zero when ``J`` has a pair ``±iω``. For two species it is the trace. Eigenvalues that are
    zero are left out, since two conserved totals would make it vanish everywhere.
    """
    pairs = _pairs(linear)
    if not pairs:
        return 0.0
    sums = np.array([first + second for first, second in pairs])
    # At a centre, as in the Lotka-Volterra model, round-off would change the sign at random.
    if abs(sums[0]) <= _CENTRE * abs(pairs[0][0]):
        return 0.0
    if len(sums) > 1:
        sums /= np.abs(sums).max()  # many factors could overflow
    return float(sums.prod().real)


def hopf_frequency(linear: Linearisation) -> float:
    """The ``ω`` of the eigenvalues ``±iω`` at a zero of `hopf_margin`.

    Two real eigenvalues of opposite sign also add up to zero. The result is then 0.
    """
    pairs = _pairs(linear)
    if not pairs:
        return 0.0
    critical, _ = pairs[0]
    if abs(critical.real) < _IMAGINARY * abs(critical.imag):
        return abs(critical.imag)
    return 0.0


def hopf_sign(linear: Linearisation) -> float:
    """The sign that `hopf_margin` takes on the side of this zero where the oscillation grows."""
    others = _pairs(linear)[1:]
    return float(np.prod([np.sign(first + second) for first, second in others]).real)


def _pairs(linear: Linearisation) -> list[tuple[complex, complex]]:
    """All pairs of non-zero eigenvalues of ``J``. The pair that most nearly cancels is first."""
    values = [value for value in uniform_rates(linear.jacobian).tolist() if value]
    return sorted(combinations(values, 2), key=lambda pair: abs(sum(pair) / pair[0]))


@dataclass(frozen=True)
class Wave:
    """The moving wave that grows fastest, or decays most slowly."""

    height: float  #: the test function, which has the sign of its growth rate
    wavenumber: float = 0.0
    speed: float = 0.0  #: of its crests, as `Linearisation.wave_speed` defines it


def moving_wave(linear: Linearisation) -> Wave:
    """The highest peak, over ``k > 0``, of the growth rate of the waves that oscillate or drift.

    With no peak the height is -1, and if the model is ill-posed it is NaN. A conserved total gives
    a mode that is neutral at ``k = 0``. Its growth rate is divided by ``k²``, so that the longest
    waves show whether they grow.
    """
    if is_ill_posed(linear.diffusion, linear.drift):
        return Wave(np.nan)
    if linear.drift is None and len(linear.jacobian) < 3:
        return Wave(-1.0)  # diffusion only lowers the trace, which is twice the growth rate
    scale = linear.wavenumber_scale
    is_neutral = linear.drift is not None and has_zero_rate(linear.jacobian)

    def leading(k: Array) -> Complex:
        values = linear.eigenvalues(k)
        if linear.drift is None:
            values = np.where(values.imag != 0, values, -np.inf)
        return np.take_along_axis(values, values.real.argmax(axis=1)[:, None], axis=1)[:, 0]

    def heights(k: Array) -> Array:
        if is_neutral:
            return leading(k).real * (1 + (scale / k) ** 2)
        return leading(k).real

    k = scale * np.geomspace(1 / SCANNED, SCANNED, _SAMPLES)
    scanned = heights(k)
    neighbours = np.array([scanned[:-2], scanned[2:]])
    with np.errstate(invalid="ignore"):
        rise = scanned[1:-1] - neighbours.max(axis=0)
        fall = scanned[1:-1] - neighbours.min(axis=0)
    is_peak = (rise >= 0) & np.isfinite(fall) & (fall > _LEVEL * np.abs(scanned[1:-1]))
    peaks = [highest(heights, k[i : i + 3]) for i in np.flatnonzero(is_peak)]
    if is_neutral:
        peaks.append(k[0])
    if not peaks:
        return Wave(-1.0)

    tops = heights(np.array(peaks))
    best = peaks[tops.argmax()]
    speed = -leading(np.array([best]))[0].imag / best
    if linear.drift is None:
        speed = abs(speed)
    wavenumber = 0.0 if best == k[0] else best
    return Wave(float(tops.max()), wavenumber, float(speed))


#: The tests for stationary waves are negative where those grow.
TURING = Margin(_turing_depth, _is_turing_onset)
LONG_WAVES = Margin(_long_wave_slope, _is_long_wave_onset)
SHORT_WAVES = Margin(_short_wave_slope, is_genuine=lambda _: True)
HOPF = Margin(hopf_margin, is_genuine=lambda linear: hopf_frequency(linear) > 0)
#: This test is positive where moving waves grow.
WAVE = Margin(lambda linear: moving_wave(linear).height, is_genuine=lambda _: True)
