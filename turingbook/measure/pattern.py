"""Name a two-dimensional pattern from the shapes of its high and low regions."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..symbolic.system import Array
from .inputs import FLAT, read_samples, standardise

#: A region is compact up to this many times the area of the largest disc inside it. A disc has 1;
#: two neighbouring spots that have fused, the shortest stripe there is, have about 3.5.
COMPACT = 2.5

#: A pattern is a mixture when each of its two shapes has more than this share of the area.
MINORITY = 0.15


@dataclass(frozen=True)
class Pattern:
    """What `classify` found. For a uniform field, the shares and counts are zero."""

    kind: str  #: one of the six names that `classify` lists
    contrast: float  #: the field's range over its largest absolute value
    spot_share: float = 0.0  #: the share of the high area that lies in compact regions
    hole_share: float = 0.0  #: the share of the low area that lies in compact regions
    spots: int = 0  #: the number of compact high regions, those cut by an edge included
    holes: int = 0  #: the number of compact low regions, likewise
    coverage: float = 0.0  #: the share of the domain that is high


def classify(field: ArrayLike, *, tolerance: float = FLAT) -> Pattern:
    """Say whether a 2D field shows spots, stripes, holes, a mixture, or nothing.

    The field is smoothed over a sixteenth of its own wavelength or so, and cut into a high and a
    low phase at the level that separates them best (Otsu's). A connected region is *compact* if
    its area is at most 2.5 times that of the largest disc inside it. The kind follows from the
    share of a phase's area that is compact, taking the phase for which that is larger:

    ============== =================== ===================
    compact share  high phase          low phase
    ============== =================== ===================
    0.85 or more   ``"spots"``         ``"holes"``
    between        ``"spots-stripes"`` ``"holes-stripes"``
    0.15 or less   ``"stripes"``       ``"stripes"``
    ============== =================== ===================

    Labyrinths, rings, spirals and a single front are all ``"stripes"``. The result does not depend
    on scale, offset or orientation, nor on the wavelength from five cells to a third of the
    domain. Negating the field exchanges spots and holes. A chequerboard is both at once, so noise
    decides its name.

    Parameters
    ----------
    field
        One snapshot, such as ``run["u"][-1]``.
    tolerance
        The field is ``"uniform"`` if its range is at most this fraction of its largest absolute
        value, or if it is white noise, with no correlation between neighbouring cells. Any
        fainter shape above the tolerance is named: to dismiss a disturbance that is still dying
        away, pass something like ``1e-3``.

    Raises
    ------
    ValueError
        If the field is not a finite 2D array, or alternates from one cell to the next.

    Examples
    --------
    >>> x, y = np.indices((90, 90)) / 2
    >>> hexagons = np.cos(x) + 2 * np.cos(x / 2) * np.cos(y * 3**0.5 / 2)
    >>> [classify(field).kind for field in (hexagons, -hexagons, np.cos(x + y), 0 * x)]
    ['spots', 'holes', 'stripes', 'uniform']
    """
    scaled, contrast = standardise(read_samples("classify", "field", field, (2,), 4), tolerance)
    if scaled is None or _is_noise(scaled):
        return Pattern("uniform", contrast)
    smooth = _resolve(scaled)
    level = _level(smooth)
    # The gap keeps regions that meet only at a saddle point apart, in both phases alike.
    gap = 0.05 * smooth.std()
    spot_share, spots = _compact_share(smooth > level + gap)
    hole_share, holes = _compact_share(smooth < level - gap)
    coverage = float(np.mean(smooth > level))
    shape = "spots" if (spot_share, 0.5) >= (hole_share, coverage) else "holes"
    share = max(spot_share, hole_share)
    kind = "stripes" if share <= MINORITY else f"{shape}-stripes" if share < 1 - MINORITY else shape
    return Pattern(kind, contrast, spot_share, hole_share, spots, holes, coverage)


def _correlations(field: Array, lag: int) -> Array:
    """The correlation of cells ``lag`` apart, along each axis that is long enough."""
    squares = [np.mean((f[lag:] - f[:-lag]) ** 2) for f in (field, field.T) if lag < len(f)]
    return 1 - np.array(squares) / (2 * field.var())


def _is_noise(field: Array) -> bool:
    """Whether neighbouring cells are no more alike than chance allows."""
    correlations = _correlations(field, 1)
    chance = min(0.5, max(0.1, 4 / math.sqrt(field.size)))
    if correlations.min() < -0.5:
        raise ValueError(
            "field alternates from one cell to the next, so the grid does not resolve its shapes. "
            "If it comes from a simulation, use a finer spacing or a smaller dt"
        )
    return bool(np.abs(correlations).max() < chance)


def _resolve(field: Array) -> Array:
    """The field without its noise, on cells small enough to show the shape of a region."""
    from scipy import ndimage

    # The correlation halves over a quarter of a wavelength. Lag 0 would count the noise in.
    half, lag = _correlations(field, 1).mean() / 2, 2
    while lag < max(field.shape) / 4 and _correlations(field, lag).mean() > half:
        lag = math.ceil(1.2 * lag)
    smooth = ndimage.gaussian_filter(field, lag / 4, mode="reflect")
    if lag < 6:
        smooth = ndimage.zoom(smooth, math.ceil(6 / lag), mode="reflect", grid_mode=True)
    return smooth


def _level(field: Array) -> float:
    """The cut that leaves the most variance between the two phases."""
    values = np.sort(field, axis=None)
    below = np.arange(1, values.size)
    excess = np.cumsum(values - values.mean())[:-1]
    cut = int(np.argmax(excess**2 / (below * (values.size - below))))
    return float(values[: cut + 1].mean() + values[cut + 1 :].mean()) / 2


def _compact_share(phase: NDArray[np.bool_]) -> tuple[float, int]:
    """The share of a phase's area that lies in compact regions, and their number."""
    from scipy import ndimage

    labels, count = ndimage.label(phase)
    area = np.bincount(labels.ravel(), minlength=count + 1)[1:]
    radius = np.zeros(count + 1)
    np.maximum.at(radius, labels.ravel(), ndimage.distance_transform_edt(phase).ravel())
    elongation = area / (np.pi * radius[1:] ** 2)

    left, right, bottom, top = (
        np.isin(np.arange(1, count + 1), edge)
        for edge in (labels[0], labels[-1], labels[:, 0], labels[:, -1])
    )
    elongated = (elongation > COMPACT) | (left & right) | (bottom & top)
    # An edge hides the rest of a region. What looks compact there may be the end of a stripe:
    # it counts only if it stays compact when joined to its mirror image, and is not in a corner.
    edges = np.sum([left, right, bottom, top], axis=0)
    compact = ~elongated & ((edges == 0) | ((edges == 1) & (2 * elongation <= COMPACT)))
    if not (compact | elongated).any():
        compact = ~elongated
    share = area[compact].sum() / max(1, area[compact | elongated].sum())
    return float(share), int(np.count_nonzero(~elongated))
