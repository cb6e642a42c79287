"""Name a two-dimensional pattern from the shapes of its high and low regions."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from ..symbolic.system import Array
from .grain import is_noise, is_too_fine, split
from .inputs import FAINT, read_samples, standardise

#: A region is compact if its area is at most this many times that of the largest disc inside it.
#: The ratio is 1 for a disc, and about 3.5 for the shortest stripe: two spots that have fused.
COMPACT = 2.5

#: A pattern is a mixture when each of its two shapes has more than this share of the area.
MINORITY = 0.15

# Cells within this many standard deviations of the threshold belong to neither phase. This
# separates regions that touch only at a saddle point, and treats both phases alike.
_GAP = 0.05
_LAG_RATIO = 1.2  # from one lag that is tried to the next
_FEWEST_CELLS = 6  # in a quarter of a wavelength, for areas and radii to be measured well


@dataclass(frozen=True)
class Pattern:
    """What `classify` found. For a uniform field, the shares, counts and coverage are zero.

    Attributes
    ----------
    kind : str
        ``"spots"``, ``"spots-stripes"``, ``"stripes"``, ``"holes-stripes"``, ``"holes"`` or
        ``"uniform"``.
    contrast : float
        The field's range, divided by its largest absolute value.
    spot_share : float
        The fraction of the high phase's area that lies in compact regions.
    hole_share : float
        The fraction of the low phase's area that lies in compact regions.
    spots : int
        The number of compact high regions, including those that an edge of the domain cuts.
    holes : int
        The number of compact low regions, including those that an edge of the domain cuts.
    coverage : float
        The fraction of the domain that is in the high phase.
    """

    kind: str
    contrast: float
    spot_share: float = 0.0
    hole_share: float = 0.0
    spots: int = 0
    holes: int = 0
    coverage: float = 0.0


def classify(field: ArrayLike, *, tolerance: float = FAINT) -> Pattern:
    """Say whether a 2D field shows spots, stripes, holes, a mixture, or nothing.

    The field is smoothed over about a sixteenth of its own wavelength. Otsu's threshold then
    divides it into a high phase and a low phase. A connected region of either phase is *compact* if
    its area is at most 2.5 times that of the largest disc inside it. Each phase has some share of
    its area in compact regions, and the phase with the larger share decides the name:

    ============== =================== ===================
    compact share  high phase          low phase
    ============== =================== ===================
    0.85 or more   ``"spots"``         ``"holes"``
    between        ``"spots-stripes"`` ``"holes-stripes"``
    0.15 or less   ``"stripes"``       ``"stripes"``
    ============== =================== ===================

    Labyrinths, rings, spirals and a single front are all ``"stripes"``. White noise about one
    level, with no correlation between nearby cells, is ``"uniform"``. A chequerboard is spots and
    holes at once, so noise decides its name.

    The result does not depend on the field's scale, offset or orientation. Nor does it depend on
    the wavelength, if that lies between five cells and a third of the domain. Negating the field
    exchanges spots and holes.

    Parameters
    ----------
    field : 2D array
        One snapshot, such as ``run["u"][-1]``, with at least four cells along each axis.
    tolerance : float, default 1e-3
        The field is ``"uniform"`` if its range is at most this fraction of its largest absolute
        value. The default ignores a ripple that is dying away. Lower it to name a pattern that has
        only begun to grow.

    Returns
    -------
    Pattern
        The name as ``kind``, with the measurements behind it.

    Raises
    ------
    ValueError
        If the field is not a finite 2D array, or if its cells are too coarse: the wavelength is
        about three cells or less, or the spots are single cells.

    Examples
    --------
    >>> x, y = np.indices((90, 90)) / 2
    >>> hexagons = np.cos(x) + 2 * np.cos(x / 2) * np.cos(y * 3**0.5 / 2)
    >>> [tb.classify(field).kind for field in (hexagons, -hexagons, np.cos(x + y), 0 * x)]
    ['spots', 'holes', 'stripes', 'uniform']
    """
    scaled, contrast = standardise(read_samples("classify", "field", field, (2,), 4), tolerance)
    if scaled is None or is_noise(scaled):
        return Pattern("uniform", contrast)
    if is_too_fine(scaled):
        raise ValueError(
            "The cells are too coarse: the field's pattern is about as fine as they are, so the "
            "grid does not resolve its shapes. If it comes from a simulation, give that a finer "
            "grid: more cells, with a smaller spacing. If it has a dt and alternates from one cell "
            "to the next, lower dt."
        )
    smooth = _resolve(scaled)
    low, high = split(smooth)
    level = float(low.mean() + high.mean()) / 2
    gap = _GAP * smooth.std()
    spot_share, spots = _compact_share(smooth > level + gap)
    hole_share, holes = _compact_share(smooth < level - gap)
    coverage = float(np.mean(smooth > level))
    kind = _kind(spot_share, hole_share, coverage)
    return Pattern(kind, contrast, spot_share, hole_share, spots, holes, coverage)


def _kind(spot_share: float, hole_share: float, coverage: float) -> str:
    """The name in the table of `classify`."""
    share = max(spot_share, hole_share)
    if share <= MINORITY:
        return "stripes"
    if spot_share > hole_share:
        shape = "spots"
    elif spot_share < hole_share:
        shape = "holes"
    elif coverage <= 0.5:  # in a tie, the phase that covers less of the domain gives the name
        shape = "spots"
    else:
        shape = "holes"
    if share < 1 - MINORITY:
        return f"{shape}-stripes"
    return shape


def _correlations(field: Array, lag: int) -> Array:
    """The correlation of cells ``lag`` apart, along each axis that is long enough."""
    squares = [np.mean((f[lag:] - f[:-lag]) ** 2) for f in (field, field.T) if lag < len(f)]
    return 1 - np.array(squares) / (2 * field.var())


def _resolve(field: Array) -> Array:
    """The field with its noise smoothed away, interpolated to finer cells if it needs them."""
    # Find the lag at which the autocorrelation has halved: about a quarter of a wavelength. It is
    # compared with its value at lag 1, because the value at lag 0 includes the noise.
    half = _correlations(field, 1).mean() / 2
    lag = 2
    while lag < max(field.shape) / 4 and _correlations(field, lag).mean() > half:
        lag = math.ceil(_LAG_RATIO * lag)
    smooth = ndimage.gaussian_filter(field, lag / 4, mode="reflect")
    if lag < _FEWEST_CELLS:
        zoom = math.ceil(_FEWEST_CELLS / lag)
        smooth = ndimage.zoom(smooth, zoom, mode="reflect", grid_mode=True)
    return smooth


def _compact_share(phase: NDArray[np.bool_]) -> tuple[float, int]:
    """The share of a phase's area that lies in compact regions, and their number."""
    labels, count = ndimage.label(phase)
    area = np.bincount(labels.ravel(), minlength=count + 1)[1:]
    radius = np.zeros(count + 1)
    np.maximum.at(radius, labels.ravel(), ndimage.distance_transform_edt(phase).ravel())
    elongation = area / (np.pi * radius[1:] ** 2)

    # Whether each region touches each side.
    regions = np.arange(1, count + 1)
    left = np.isin(regions, labels[0])
    right = np.isin(regions, labels[-1])
    bottom = np.isin(regions, labels[:, 0])
    top = np.isin(regions, labels[:, -1])
    elongated = (elongation > COMPACT) | (left & right) | (bottom & top)
    # An edge hides the rest of a region, so what looks compact there may be the end of a stripe.
    # Such a region counts as compact only if it would stay so when joined to its mirror image, and
    # is not in a corner. Otherwise it is left out of the share, unless no other region is left.
    edges = np.sum([left, right, bottom, top], axis=0)
    compact_with_its_image = (edges == 1) & (2 * elongation <= COMPACT)
    compact = ~elongated & ((edges == 0) | compact_with_its_image)
    if not (compact | elongated).any():
        compact = ~elongated
    share = area[compact].sum() / max(1, area[compact | elongated].sum())
    return float(share), int(np.count_nonzero(~elongated))
