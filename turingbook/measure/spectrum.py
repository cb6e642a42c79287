"""The wavelength of a pattern, and the number of its stripes."""

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import distance_transform_edt, gaussian_filter1d, laplace, uniform_filter

from ..grids.grid import positive
from ..symbolic.system import Array
from .inputs import FAINT, fraction, read_samples, standardise
from .waves import Waves, cosine_modes, strongest_waves, waves_near

# Waves fill the field if they are present in this share of it.
_FILLS = 0.8
# With fewer waves than this in the field, the spectrum has no separate peak.
_FEW_WAVES = 2.5
# How closely a field with so few waves must follow a sinusoid, as the correlation of w with -∇²w.
# A harmonic lowers it, and raises the fitted k: by 2% at 0.95, and by 8% at 0.85.
_CLOSE_FIT = 0.95
_FAIR_FIT = 0.85
# The field must hold half a wave. This is a little less, to allow for the error of the fit.
_FEWEST_HALF_WAVES = 0.8
# From about two waves on, the spectrum's peak is better than the fit of a distorted sinusoid.
_TWO_WAVES = 1.75
# Waves up to this many times shorter than a long wave are its harmonics, and not a pattern on it.
_HARMONICS = 3
# Before a long wave is fitted, noise is averaged away over one part in this many of the field.
_SMOOTHING = 16
# Stripes lower than this fraction of a profile's range are dwarfed by their background.
_DWARFED = 0.2
# Ripples lower than this fraction of the range are not stripes, however regular they are.
_RIPPLE = 0.01
# A tilt this small, on a profile scaled to [-1, 1], only breaks the tie between two equal peaks.
_TILT = 1e-9

# A mode with less than this share of the strongest one's power is round-off, and has no true k.
_NEGLIGIBLE_POWER = 1e-12
_SMALLEST_WAVENUMBER = 1e-9  # stands for zero, which has no logarithm
# The main peak is sought in a histogram of log k. The bins are blurred so that no single mode wins.
_BIN = 0.01
_BLUR = 0.05
# The half-width, in log k, of the band that is averaged about the peak. The upper limit keeps out
# the harmonic of a square lattice, which is at √2 times the wavenumber.
_NARROWEST_BAND = 0.2
_WIDEST_BAND = 0.33
_RECENTRINGS = 20  # of that band on its own mean, which is far more than it needs to settle

_NOTHING_REPEATS = (
    "field has no wavelength, because nothing in it repeats: it is a single front or peak, a "
    "slope, or less than half a wave. Measure a pattern on a larger domain, or use stripe_count"
)


def wavelength(field: ArrayLike, spacing: float = 1.0) -> float:
    """The dominant wavelength ``2π/|k|`` of a 1D or 2D field.

    It is the centre of the main peak of the power spectrum, with all directions taken together. If
    several peaks are within a factor of two in power, the longest wave is taken, because the others
    are usually its harmonics. For hexagons the result is the distance between rows of spots, which
    is ``√3/2`` times the distance between neighbouring spots.

    The field need not be periodic, nor hold a whole number of waves. For a sinusoid, the error in
    ``k`` is under a hundredth of the step between Fourier modes. For concentric rings it is about a
    fifth of that step. The field is windowed, so the middle of the domain counts most.

    The pattern need not fill the field. It may be a patch, or lie behind a front, on a slope or
    across a step. The background is then filtered out, and the waves are measured where they are
    strongest. A patch needs about three waves, each of four cells or more.

    A wave shorter than two cells looks like a longer one (aliasing), and no array can show that.
    If ``run.refinement`` is 3 or more, the run may hold such waves. To be sure, simulate on a grid
    with that many times as many cells along each axis.

    Parameters
    ----------
    field : 1D or 2D array
        One snapshot, such as ``run["u"][-1]``, with at least four cells along each axis.
    spacing : float, default 1.0
        The width of a cell, such as ``run.grid.spacing``.

    Returns
    -------
    float
        The wavelength, in the units of ``spacing``.

    Raises
    ------
    ValueError
        If the field is not finite, is uniform, or holds less than about half a wave. Also if
        nothing in it repeats, as with a single front or a single spot.

    Examples
    --------
    >>> x = 0.5 * np.arange(200)
    >>> round(tb.wavelength(np.cos(2 * np.pi * x / 13.7), spacing=0.5), 2)
    13.7
    """
    spacing = positive("spacing", spacing)
    scaled, _ = standardise(read_samples("wavelength", "field", field, (1, 2), 4))
    if scaled is None:
        raise ValueError("field is uniform, so it has no wavelength")
    return 2 * math.pi * spacing / _wavenumber(scaled)


def stripe_count(
    profile: ArrayLike, *, prominence: float = 0.1, periodic: bool = False, tolerance: float = FAINT
) -> float:
    """The number of peaks in a 1D profile, where a peak on a no-flux wall counts as a half.

    With this rule, ``cos(nπx/L)`` has ``n/2`` stripes, which is the length ``L`` divided by the
    wavelength.

    A stripe needs about four cells, or its peak may fall between two and be missed. If
    ``run.refinement`` is above 1, count on a grid with that many times as many cells.

    Parameters
    ----------
    profile : 1D array
        One snapshot of a one-dimensional run, such as ``run["u"][-1]``.
    prominence : float, default 0.1
        A peak counts only if it rises above the valleys on both sides by this fraction of the
        profile's range. On a step or a slope that dwarfs the stripes, five times their own height
        takes the place of the range, provided that they reach a hundredth of it.
    periodic : bool, default False
        Whether the two ends are joined. The count is then a whole number.
    tolerance : float, default 1e-3
        The profile is uniform if its range is at most this fraction of its largest absolute value.

    Returns
    -------
    float
        The number of stripes, a multiple of one half. It is 0 for a uniform profile.

    Raises
    ------
    ValueError
        If the profile is not a finite 1D array.

    Examples
    --------
    >>> x = (np.arange(100) + 0.5) / 100
    >>> tb.stripe_count(np.cos(7 * np.pi * x))
    3.5
    """
    from scipy.signal import find_peaks  # which is slow to import

    prominence = fraction("prominence", prominence)
    scaled, _ = standardise(read_samples("stripe_count", "profile", profile, (1,), 2), tolerance)
    if scaled is None:
        return 0.0
    # No-flux walls are mirrors, so the profile and its reflection form a ring. The ring is cut open
    # at its lowest point, so that no peak lies on an end.
    ring = scaled
    if not periodic:
        ring = np.concatenate([scaled, scaled[::-1]])
    ring = np.append(np.roll(ring, -ring.argmin()), ring.min())
    # Two peaks of exactly equal height would both count, however shallow the dip between them. A
    # tiny tilt breaks the tie.
    tilted = ring + np.linspace(0, _TILT, len(ring))
    relief = min(np.ptp(scaled), _stripe_height(scaled) / _DWARFED)
    peaks, _ = find_peaks(tilted, prominence=prominence * relief)
    if periodic:
        return float(len(peaks))
    return len(peaks) / 2  # half of them are in the reflection


def _stripe_height(profile: Array) -> float:
    """The median prominence of the crests where ``profile`` repeats, or infinity if it has none."""
    from scipy.signal import find_peaks  # which is slow to import

    waves = strongest_waves(profile)
    if waves is None:
        return math.inf
    peaks, found = find_peaks(profile, distance=waves.length / 2, prominence=0)
    heights = found["prominences"][waves.region()[peaks]]
    if len(heights) == 0 or np.median(heights) < _RIPPLE * np.ptp(profile):
        return math.inf
    return float(np.median(heights))


def _wavenumber(field: Array) -> float:
    """The dominant wavenumber, in radians per cell, of a field with values in [-1, 1]."""
    size = max(field.shape)
    k = _main_peak(*_spectrum(field), resolution=2 * np.pi / size)
    length = max(2, 2 * np.pi / k)
    waves = strongest_waves(field)
    if size < _FEW_WAVES * length:
        if waves and length > _HARMONICS * waves.length:
            return _local_wavenumber(waves)
        return _few_waves(field, k)
    at_peak = waves_near(field, length)
    if waves and at_peak.coverage(waves.height) < _FILLS:
        return _local_wavenumber(waves)
    if not waves and not at_peak.repeats:
        raise ValueError(_NOTHING_REPEATS)
    return k


def _few_waves(field: Array, peak: float) -> float:
    """The wavenumber of a field with few waves, whose spectrum has its main peak at ``peak``."""
    size = max(field.shape)
    k = peak
    if size >= _SMOOTHING:
        smooth, inside = _smoothed(field)
        likeness = _likeness_to_sinusoid(smooth, inside)
        has_two_waves = peak * size > _TWO_WAVES * 2 * np.pi
        if likeness > _CLOSE_FIT or (likeness > _FAIR_FIT and not has_two_waves):
            k = _long_wave(smooth, inside)
        elif not has_two_waves or not waves_near(field, 2 * np.pi / peak).repeats:
            raise ValueError(_NOTHING_REPEATS)
    if k * size < _FEWEST_HALF_WAVES * np.pi:
        raise ValueError("field holds less than half a wave; measure it on a larger domain")
    return k


def _local_wavenumber(waves: Waves) -> float:
    """The wavenumber of ``waves`` in their main region, through a window of that region's shape.

    As in `_spectrum`, each mode's ``k²`` is the transform of ``-∇²w`` divided by that of ``w``.
    """
    shape = waves.values.shape
    inner = (slice(1, -1),) * len(shape)
    depth = distance_transform_edt(np.pad(waves.region(), 1))[inner]
    window = np.sin(np.pi / 2 * np.minimum(1, depth / waves.length)) ** 2
    curvature = fft.idctn(fft.dctn(waves.values) * sum(k**2 for k in cosine_modes(shape)))
    transform = fft.fftn(window * waves.values)
    power = np.abs(transform) ** 2
    keep = power > _NEGLIGIBLE_POWER * power.max()
    squared = (fft.fftn(window * curvature)[keep] / transform[keep]).real
    k = _main_peak(np.sqrt(np.maximum(squared, 0)), power[keep], np.pi / depth.max())
    if k * waves.length * _HARMONICS < 2 * np.pi:  # the region holds only an outline, not waves
        raise ValueError(_NOTHING_REPEATS)
    return k


def _spectrum(field: Array) -> tuple[Array, Array]:
    """The wavenumber, in radians per cell, and the power of each Fourier mode.

    A Hann window hides the edges, but spreads each wave over several modes. So a mode's ``k²`` is
    not read from its place in the spectrum. It is the windowed transform of ``-∇²w`` divided by
    that of ``w``, which gives the true ``k²`` in every mode that a wave has leaked into.
    Integration by parts moves the derivatives from the field onto the window, where they are exact.
    """
    angles = [np.pi * (np.arange(n) + 0.5) / n for n in field.shape]
    windows = [np.sin(angle) ** 2 for angle in angles]
    window = _outer(*windows)
    field = field - np.average(field, weights=window)
    transform = np.fft.fftn(field * window)
    power = np.abs(transform) ** 2
    keep = power > _NEGLIGIBLE_POWER * power.max()
    modes = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in field.shape), indexing="ij")
    squared = np.zeros(np.count_nonzero(keep))
    for axis, angle in enumerate(angles):
        mode = modes[axis][keep]
        # The transforms with this axis's window replaced by its first and its second derivative.
        rate = np.pi / len(angle)
        factors = windows.copy()
        factors[axis] = rate * np.sin(2 * angle)
        first = np.fft.fftn(field * _outer(*factors))
        factors[axis] = 2 * rate**2 * np.cos(2 * angle)
        second = np.fft.fftn(field * _outer(*factors))
        squared += mode**2 + ((2j * mode * first[keep] - second[keep]) / transform[keep]).real
    return np.sqrt(np.maximum(squared, 0)), power[keep]


def _outer(*factors: Array) -> Array:
    return reduce(np.multiply.outer, factors)


def _main_peak(k: Array, power: Array, resolution: float) -> float:
    """The root-mean-square wavenumber of the spectrum's main peak."""
    logarithm = np.log(np.maximum(k, _SMALLEST_WAVENUMBER))
    bins = np.rint((logarithm - logarithm.min()) / _BIN).astype(int)
    density = gaussian_filter1d(np.bincount(bins, power), _BLUR / _BIN, mode="constant")
    # Take the first peak that has at least half the power of the highest.
    falling = np.diff(density, append=0) < 0
    peak = np.flatnonzero(falling & (density >= density.max() / 2))[0]
    centre = math.exp(logarithm.min() + _BIN * peak)
    # The peak is broad if the domain holds few waves, so a wider band is averaged.
    width = min(max(_NARROWEST_BAND, 3 * resolution / centre), _WIDEST_BAND)
    for _ in range(_RECENTRINGS):
        near = np.abs(logarithm - math.log(centre)) < width
        mean_square = np.average(k[near] ** 2, weights=power[near])
        centre = max(_SMALLEST_WAVENUMBER, math.sqrt(mean_square))
    return centre


def _smoothed(field: Array) -> tuple[Array, tuple[slice, ...]]:
    """A moving average of ``field``, and the cells at which it has changed no wavenumber."""
    reach = [n // _SMOOTHING for n in field.shape]
    box = [2 * r + 1 for r in reach]
    smooth = uniform_filter(uniform_filter(field, box), box)
    return smooth, tuple(slice(2 * r + 1, -2 * r - 1) for r in reach)


def _likeness_to_sinusoid(smooth: Array, inside: tuple[slice, ...]) -> float:
    """The correlation of ``w`` with ``-∇²w``, which is 1 for a sinusoid."""
    values = smooth[inside] - smooth[inside].mean()
    # The differences span many cells, since those between neighbours would magnify the noise.
    curvature = np.zeros_like(values)
    for axis, n in enumerate(smooth.shape):
        lag = max(1, n // _SMOOTHING)
        neighbours = np.roll(smooth, lag, axis) + np.roll(smooth, -lag, axis)
        curvature += (2 * smooth - neighbours)[inside] / lag**2
    curvature -= curvature.mean()
    scale = np.linalg.norm(values) * np.linalg.norm(curvature)
    if scale == 0:
        return 0.0
    return float(np.vdot(values, curvature) / scale)


def _long_wave(smooth: Array, inside: tuple[slice, ...]) -> float:
    """``k`` from a least-squares fit of ``∇²w = -k²(w - c)``."""
    values = smooth[inside] - smooth[inside].mean()
    squared = -np.sum(values * laplace(smooth)[inside]) / np.sum(values**2)
    # The grid's Laplacian multiplies a wave by -4 sin²(k/2), and not by -k².
    squared = min(max(squared, 0.0), 4.0)
    return 2 * math.asin(math.sqrt(squared) / 2)
