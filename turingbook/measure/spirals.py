"""The tips of spiral waves, as the points where the phase of the oscillation is undefined."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..grids.grid import positive
from ..symbolic.system import Array
from .inputs import read_samples, standardise

# The winding number is undefined if z vanishes exactly at a cell's centre, or on the line between
# two centres. This offset, just above round-off and along neither axis, moves such a zero aside.
_NUDGE = 1e-13 * np.exp(1j)


@dataclass(frozen=True)
class Spiral:
    """The tip of a spiral wave: a phase singularity, as `find_spirals` returns it.

    Attributes
    ----------
    x : float
        Its position along the first axis. Cell ``i`` is centred on ``(i + 1/2) * spacing``.
    y : float
        Its position along the second axis.
    charge : int
        The winding number, +1 or -1: how many turns the phase makes on an anticlockwise walk round
        the tip.
    """

    x: float
    y: float
    charge: int


def find_spirals(
    u: ArrayLike,
    v: ArrayLike,
    *,
    centre: tuple[float, float] | None = None,
    spacing: float = 1.0,
    periodic: bool = False,
) -> list[Spiral]:
    """Find the tips of spiral waves in a two-dimensional field.

    A tip is a point round which the phase ``arg((u - u₀) + i (v - v₀))`` makes a whole turn. Noise
    about ``(u₀, v₀)`` is also full of such points, so they mark spirals only in a smooth,
    oscillating field. A spiral with two arms has two tips.

    The phase must change by less than half a turn from one cell to the next. If ``run.refinement``
    is 3 or more, it may not. Then simulate on a grid with that many times as many cells along each
    axis.

    Parameters
    ----------
    u : 2D array
        One snapshot of a species, such as ``run["u"][-1]``.
    v : 2D array
        Another species at the same time, or the same species about a quarter of a period later.
    centre : pair of float, optional
        The state ``(u₀, v₀)`` that the oscillation goes round. Give the unstable equilibrium, or
        for an excitable medium a point inside the loop that a pulse makes in the phase plane.
        Without it, the means of ``u`` and ``v`` are used.
    spacing : float, default 1.0
        The width of a cell, such as ``run.grid.spacing``.
    periodic : bool, default False
        Whether opposite edges are joined. The charges then add up to zero.

    Returns
    -------
    list of Spiral
        The position and charge of each tip. The list is empty if ``u`` or ``v`` is uniform.

    Raises
    ------
    ValueError
        If ``u`` and ``v`` are not finite 2D arrays of the same shape.

    Examples
    --------
    >>> x, y = np.indices((40, 40)) + 0.5
    >>> [tip] = tb.find_spirals(x - 12.3, y - 20.1, centre=(0, 0))
    >>> round(tip.x, 6), round(tip.y, 6), tip.charge
    (12.3, 20.1, 1)
    """
    spacing = positive("spacing", spacing)
    first = read_samples("find_spirals", "u", u, dimensions=(2,), least=2)
    second = read_samples("find_spirals", "v", v, dimensions=(2,), least=2)
    if first.shape != second.shape:
        raise ValueError(f"u and v must have one shape; got {first.shape} and {second.shape}")
    if centre is None:
        origin = np.array([first.mean(), second.mean()])
    else:
        origin = np.asarray(centre)
    if origin.shape != (2,) or origin.dtype.kind not in "iuf" or not np.isfinite(origin).all():
        raise ValueError(f"centre must be two finite numbers, (u, v); got {centre!r}")
    if standardise(first)[0] is None or standardise(second)[0] is None:
        return []
    real = first.astype(float) - origin[0]
    imaginary = second.astype(float) - origin[1]
    z = real / np.abs(real).max() + 1j * imaginary / np.abs(imaginary).max()
    z += _NUDGE
    if periodic:
        z = np.pad(z, (0, 1), mode="wrap")
    # Add up the changes in phase round each square of four neighbouring cells.
    along_x = np.angle(z[1:] * z[:-1].conj())
    along_y = np.angle(z[:, 1:] * z[:, :-1].conj())
    charges = np.rint((np.diff(along_y, axis=0) - np.diff(along_x, axis=1)) / (2 * np.pi))
    spirals = []
    for i, j in np.argwhere(charges):
        position = np.array([i, j]) + 1 + _offset(z[i : i + 2, j : j + 2])
        x, y = (position % first.shape * spacing).tolist()
        spirals.append(Spiral(x, y, int(charges[i, j])))
    return spirals


def _offset(corners: Array) -> Array:
    """The zero of a linear fit to four cells, as an offset in cells from their common corner."""
    slopes = np.array([np.diff(corners, axis=axis).mean() for axis in (0, 1)])
    middle = corners.mean()
    offset = np.linalg.lstsq([slopes.real, slopes.imag], [-middle.real, -middle.imag])[0]
    return np.clip(offset, -0.5, 0.5)
