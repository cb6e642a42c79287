"""Find where a field repeats, and roughly on what scale, whatever its background.

A step, a slope or the outline of a patch can hold far more power than the waves on it, so the
spectrum alone cannot tell them apart. But only waves go up and down again and again.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..symbolic.system import Array

# The ratio between the wavelengths that are tried. A wave half way between two keeps 95% of its
# height at both.
_RATIO = math.sqrt(2)
# The longest wave that is tried fits this many times into the field.
_FEWEST = 3
# Waves must swing by this many standard deviations of the noise near their wavelength. The noise
# itself seldom reaches 3.
_ABOVE_NOISE = 3.5
# The order of the differences that measure the noise. They keep a seventh of a wave of four cells.
_ORDER = 8
_NORMAL_MEDIAN = 0.6745  # the median absolute value of a standard normal variable
# Swings below this fraction of half the field's range are not taken for waves.
_FAINTEST = 1e-4
# Waves are present where they have at least this fraction of their greatest height.
_PRESENT = 1 / 3
# A series of waves has at least this fraction of the height of its tallest crest or trough.
_REPEATED = 0.1
# Something this many times as tall as the usual crest is not one of the waves, but a step.
_TOWERING = 2


@dataclass(frozen=True)
class Waves:
    """The part of a field near one wavelength."""

    length: float  #: that wavelength, in cells
    values: Array  #: the field without its longer and shorter waves
    #: How far ``values`` goes both up and down within each wavelength, all through the three
    #: wavelengths around a cell. It is zero within a wavelength of a wall.
    swing: Array

    @property
    def height(self) -> float:
        return float(self.swing.max())

    @property
    def repeats(self) -> bool:
        """Whether the tallest crest or trough is one of a series."""
        return bool(self.height >= _REPEATED * np.abs(self.values).max())

    def region(self) -> NDArray[np.bool_]:
        """The connected region that has the most of these waves, and no step."""
        present = self.swing >= _PRESENT * self.height
        tallest = ndimage.maximum_filter(np.abs(self.values), math.ceil(self.length))
        labels, _ = ndimage.label(present & (tallest <= _TOWERING * np.median(tallest[present])))
        totals = np.bincount(labels.ravel(), self.swing.ravel())
        return labels == 1 + np.argmax(totals[1:])

    def coverage(self, height: float) -> float:
        """The share of the cells away from the walls at which waves of ``height`` are present."""
        inner = self.swing[_away_from_walls(self.swing.shape, self.length)]
        return float(np.mean(inner >= _PRESENT * height))


def strongest_waves(field: Array) -> Waves | None:
    """The waves that swing most anywhere in ``field``, whose values lie in [-1, 1].

    It is None if no waves stand out from the noise.
    """
    noise = _noise(field)
    best = None
    height = _FAINTEST
    length = max(field.shape) / _FEWEST
    while length > 2:
        waves = waves_near(field, length)
        noise_in_band = noise * math.sqrt(np.mean(_gain(field.shape, length) ** 2))
        if waves.height > max(height, _ABOVE_NOISE * noise_in_band):
            best = waves
            height = waves.height
        length /= _RATIO
    return best


def waves_near(field: Array, length: float) -> Waves:
    """The waves in ``field`` whose wavelength is about ``length`` cells."""
    values = fft.idctn(fft.dctn(field) * _gain(field.shape, length))
    window = math.ceil(length)
    crests = ndimage.maximum_filter(values, window)
    troughs = ndimage.minimum_filter(values, window)
    lasting = ndimage.minimum_filter(np.minimum(crests, -troughs), 2 * window)
    # The filters treat a wall as a mirror, in which a single hump would seem to repeat.
    inner = _away_from_walls(field.shape, length)
    swing = np.zeros_like(field)
    swing[inner] = np.maximum(lasting[inner], 0)
    return Waves(length, values, swing)


def cosine_modes(shape: tuple[int, ...]) -> tuple[Array, ...]:
    """The wavenumbers of a cosine transform along each axis, in radians per cell."""
    return np.ix_(*(np.pi * np.arange(n) / n for n in shape))


def _gain(shape: tuple[int, ...], length: float) -> Array:
    """The filter that keeps waves of about ``length`` cells: the Laplacian of a Gaussian blur.

    It turns a slope into zero, and a step into one crest beside one trough. It uses the grid's own
    Laplacian, because the exact one would make a sharp step ring.
    """
    squared = sum(np.sin(k / 2) ** 2 for k in cosine_modes(shape))
    ratio = squared / math.sin(math.pi / length) ** 2
    return ratio * np.exp(1 - ratio)


def _noise(field: Array) -> float:
    """The standard deviation of the white noise in ``field``.

    Differences of a high order remove all that is smooth, and their median ignores the steps.
    """
    order = min(_ORDER, max(field.shape) // 2)
    differences = np.diff(field, order, axis=int(np.argmax(field.shape)))
    amplification = math.sqrt(math.comb(2 * order, order))
    return float(np.median(np.abs(differences))) / _NORMAL_MEDIAN / amplification


def _away_from_walls(shape: tuple[int, ...], length: float) -> tuple[slice, ...]:
    """The cells at least ``length`` from the walls. Across a narrow strip, it is the middle."""
    margins = [min(int(length), (n - 1) // 2) for n in shape]
    return tuple(slice(margin, n - margin) for margin, n in zip(margins, shape, strict=True))
