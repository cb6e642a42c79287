"""Tell a pattern from the grain of its cells: from white noise, and from shapes too fine to see."""

import math

import numpy as np
from scipy import fft, ndimage

from ..symbolic.system import Array
from .waves import cosine_modes

# The shortest wavelength, in cells, at which shapes can be named. At 3, stripes break into spots.
_SHORTEST = 3.2
# The spectrum is blurred over this fraction of its width, so that no chance mode is its peak.
_BLUR = 0.03
# The share of the variance that a split into high and low values explains, if they are spread
# evenly. For normal noise it is 0.64, and for two distinct levels it is 1.
_EVEN_SPLIT = 0.75
# Limits on the correlation that is put down to chance. Below the first, even a huge field is as
# good as noise. The second lets a pattern be seen in a tiny one.
_LEAST_CHANCE = 0.1
_MOST_CHANCE = 0.5
# Neighbours in every direction, as far as two cells away. Any wave is correlated at some of these.
_OFFSETS = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2))


def is_noise(field: Array) -> bool:
    """Whether ``field`` is one level, with scatter that is independent from cell to cell."""
    return _is_uncorrelated(field) and not _has_two_levels(field)


def is_too_fine(field: Array) -> bool:
    """Whether the shapes in ``field``, which is not noise, are about as small as its cells."""
    return _is_uncorrelated(field) or _peak_wavenumber(field) > 2 * math.pi / _SHORTEST


def split(field: Array) -> tuple[Array, Array]:
    """The low values and the high ones, by Otsu's method: the variance between them is largest."""
    values = np.sort(field, axis=None)
    below = np.arange(1, values.size)
    excess = np.cumsum(values - values.mean())[:-1]
    cut = 1 + int(np.argmax(excess**2 / (below * (values.size - below))))
    return values[:cut], values[cut:]


def _chance(field: Array) -> float:
    """The correlation that noise may have by chance: four standard errors, within limits."""
    return min(_MOST_CHANCE, max(_LEAST_CHANCE, 4 / math.sqrt(field.size)))


def _is_uncorrelated(field: Array) -> bool:
    return all(abs(_correlation(field, offset)) < _chance(field) for offset in _OFFSETS)


def _correlation(field: Array, offset: tuple[int, int]) -> float:
    """The correlation of cells that are ``offset`` apart."""
    down, across = offset
    if across < 0:
        field = field[:, ::-1]
        across = -across
    rows, columns = field.shape
    differences = field[down:, across:] - field[: rows - down, : columns - across]
    return float(1 - np.mean(differences**2) / (2 * field.var()))


def _has_two_levels(field: Array) -> bool:
    """Whether the values fall into two groups, as they do when single cells are spots."""
    within = sum(group.size * group.var() for group in split(field)) / field.size
    return bool(1 - within / field.var() > _EVEN_SPLIT + _chance(field) / 2)


def _peak_wavenumber(field: Array) -> float:
    """Where the spectrum is highest. White noise lifts all of it alike, and moves no peak."""
    power = fft.dctn(field - field.mean(), norm="ortho") ** 2
    blurred = ndimage.gaussian_filter(power, _BLUR * np.array(field.shape))
    wavenumbers = np.hypot(*cosine_modes(field.shape))
    return float(wavenumbers.flat[np.argmax(blurred)])
