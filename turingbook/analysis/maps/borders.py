"""Locate the borders between regimes on a lattice, so that a plot's colours can follow them."""

from collections.abc import Callable

import numpy as np

from ...symbolic.system import Array
from ..kinetics import Mask
from .parameter_plane import Plane, lattice

_BISECTIONS = 11  # this leaves a border within 1/4000 of the spacing, which no plot shows


def bisect(
    plane: Plane, ends: Array, states: Array, is_beyond: Callable[[Array, Array], Mask]
) -> Array:
    """Locate the border between each pair of points in ``ends``, by bisection.

    ``states`` holds the equilibria at both ends. ``is_beyond(points, states)`` says which points
    are on the side of their second end. ``ends`` and ``states`` are narrowed in place.
    """
    if not len(ends):
        return np.empty((0, 2))
    rows = np.arange(len(ends))
    for _ in range(_BISECTIONS):
        middle = ends.mean(axis=1)
        origins = ends.repeat(states.shape[2], axis=1)
        found = plane.follow(middle, origins, np.concatenate([states[:, 0], states[:, 1]], axis=1))
        side = is_beyond(middle, found).astype(int)
        ends[rows, side] = middle
        states[rows, side] = found
    return ends.mean(axis=1)


def interleave(on_edges: Array, shape: tuple[int, int]) -> Array:
    """Arrange one point for each of `edges` on a lattice of half the spacing.

    Each goes at the index between its edge's two ends. All other entries are NaN.
    """
    n, m = shape
    fine = np.full((2 * n - 1, 2 * m - 1, 2), np.nan)
    fine[1::2, ::2] = on_edges[: (n - 1) * m].reshape(n - 1, m, 2)
    fine[::2, 1::2] = on_edges[(n - 1) * m :].reshape(n, m - 1, 2)
    return fine


def mesh(x: Array, y: Array, borders: Array) -> Array:
    """A mesh for plotting: the lattice of half the spacing, bent to follow the ``borders``.

    The node on an edge moves to the border that crosses the edge. The node in the middle of a cell
    moves to the mean of the crossings around the cell.
    """
    sides = np.ma.masked_invalid(
        [borders[:-1:2, 1::2], borders[2::2, 1::2], borders[1::2, :-1:2], borders[1::2, 2::2]]
    )
    borders[1::2, 1::2] = sides.mean(axis=0).filled(np.nan)
    regular = lattice(*(np.linspace(a[0], a[-1], 2 * len(a) - 1) for a in (x, y)))
    return np.where(np.isnan(borders), regular.reshape(borders.shape), borders)
