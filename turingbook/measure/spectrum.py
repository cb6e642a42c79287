"""The wavelength of a pattern, and the number of its stripes."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ..grids.grid import positive
from ..symbolic.system import Array
from .inputs import fraction, read_samples, standardise


def wavelength(field: ArrayLike, spacing: float = 1.0) -> float:
    """The dominant wavelength ``2π/|k|`` of a 1D or 2D field, in the units of ``spacing``.

    It is the centre of the main peak of the power spectrum, all directions taken together. Of
    peaks within a factor of two in power, the longest wave is taken: the others are usually its
    harmonics. For hexagons it is the distance between rows, ``√3/2`` of that between spots.

    The field need not be periodic, nor hold a whole number of waves: the error for a sinusoid is
    under a hundredth of the step between Fourier modes, and for concentric rings about a fifth.
    The middle of the domain counts most.

    Raises
    ------
    ValueError
        If the field is uniform, or holds less than about half a wave.

    Examples
    --------
    >>> x = 0.5 * np.arange(200)
    >>> round(wavelength(np.cos(2 * np.pi * x / 13.7), spacing=0.5), 2)
    13.7
    """
    spacing = positive("spacing", spacing)
    scaled, _ = standardise(read_samples("wavelength", "field", field, (1, 2), 4))
    if scaled is None:
        raise ValueError("field is uniform, so it has no wavelength")
    size = max(scaled.shape)
    k = _main_peak(*_spectrum(scaled), resolution=2 * np.pi / size)
    if k * size < 2.5 * 2 * np.pi and size >= 16:
        k = _long_wave(scaled)
    if k * size < 0.8 * np.pi:
        raise ValueError("field holds less than half a wave; measure it on a larger domain")
    return 2 * math.pi * spacing / k


def stripe_count(profile: ArrayLike, *, prominence: float = 0.1, periodic: bool = False) -> float:
    """The number of peaks in a 1D profile, where a peak on a no-flux wall counts as a half.

    So ``cos(nπx/L)`` has ``n/2`` stripes, the length ``L`` over the wavelength, and a uniform
    profile has none.

    Parameters
    ----------
    prominence
        A peak must rise this fraction of the profile's range above the valleys on both sides.
    periodic
        Whether the two ends are joined. The count is then a whole number.

    Examples
    --------
    >>> x = (np.arange(100) + 0.5) / 100
    >>> stripe_count(np.cos(7 * np.pi * x))
    3.5
    """
    from scipy.signal import find_peaks

    prominence = fraction("prominence", prominence)
    scaled, _ = standardise(read_samples("stripe_count", "profile", profile, (1,), 2))
    if scaled is None:
        return 0.0
    ring = scaled if periodic else np.concatenate([scaled, scaled[::-1]])
    ring = np.append(np.roll(ring, -ring.argmin()), ring.min())
    # Of two equal summits with a shallow dip between them, the tilt lets only one be prominent.
    peaks, _ = find_peaks(ring + np.linspace(0, 1e-9, len(ring)), prominence=2 * prominence)
    return len(peaks) / (1 if periodic else 2)


def _spectrum(field: Array) -> tuple[Array, Array]:
    """The wavenumber, in radians a cell, and the power of each Fourier mode.

    A window hides the edges but spreads each wave over several modes. So a mode's ``k²`` is not
    read from its place in the spectrum, but from the windowed transform of ``-∇²w`` over that of
    ``w``. Integration by parts moves the derivatives from the field on to the window.
    """
    angles = [np.pi * (np.arange(n) + 0.5) / n for n in field.shape]
    windows = [np.sin(angle) ** 2 for angle in angles]
    window = _outer(*windows)
    field = field - np.average(field, weights=window)
    transform = np.fft.fftn(field * window)
    power = np.abs(transform) ** 2
    keep = power > 1e-12 * power.max()
    modes = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in field.shape), indexing="ij")
    squared = np.zeros(np.count_nonzero(keep))
    for axis, angle in enumerate(angles):
        rate, mode = np.pi / len(angle), modes[axis][keep]
        first, second = (
            np.fft.fftn(field * _outer(*windows[:axis], d, *windows[axis + 1 :]))
            for d in (rate * np.sin(2 * angle), 2 * rate**2 * np.cos(2 * angle))
        )
        squared += mode**2 + ((2j * mode * first[keep] - second[keep]) / transform[keep]).real
    return np.sqrt(np.maximum(squared, 0)), power[keep]


def _outer(*factors: Array) -> Array:
    return reduce(np.multiply.outer, factors)


def _main_peak(k: Array, power: Array, resolution: float) -> float:
    """The root-mean-square wavenumber of the spectrum's main peak."""
    from scipy.ndimage import gaussian_filter1d

    step = 0.01
    logarithm = np.log(np.maximum(k, 1e-9))
    bins = np.rint((logarithm - logarithm.min()) / step).astype(int)
    density = gaussian_filter1d(np.bincount(bins, power), 0.05 / step, mode="constant")
    falling = np.diff(density, append=0) < 0
    peak = np.flatnonzero(falling & (density >= density.max() / 2))[0]
    centre = math.exp(logarithm.min() + step * peak)
    # Few waves make a broad peak, but the band stops short of a square lattice's harmonic at √2.
    width = min(max(0.2, 3 * resolution / centre), 0.33)
    for _ in range(20):
        near = np.abs(logarithm - math.log(centre)) < width
        centre = max(1e-9, math.sqrt(np.average(k[near] ** 2, weights=power[near])))
    return centre


def _long_wave(field: Array) -> float:
    """``k`` from a fit of ``∇²w = -k²(w - c)``, for waves too few to make a spectral peak."""
    from scipy.ndimage import laplace, uniform_filter

    # An average over a box changes no wavenumber, as long as the box stays inside the domain.
    reach = [n // 16 for n in field.shape]
    box = [2 * r + 1 for r in reach]
    smooth = uniform_filter(uniform_filter(field, box), box)
    inside = tuple(slice(2 * r + 1, -2 * r - 1) for r in reach)
    values = smooth[inside] - smooth[inside].mean()
    squared = -np.sum(values * laplace(smooth)[inside]) / (np.sum(values**2) or 1.0)
    return 2 * math.asin(math.sqrt(min(max(squared, 0.0), 4.0)) / 2)
