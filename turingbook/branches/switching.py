"""The first step from a branch point onto the other branch."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg

from ..grids.cells import read_cells
from ..grids.grid import Grid, inhabited
from ..symbolic.system import Array
from .arclength import Options
from .discrete import Equations
from .eigenvalues import nearest
from .events import Curve, Point
from .newton import ConvergenceError, cosine, dot, length


def read_pattern(pattern: Any, grid: Grid) -> Array:
    """A user's ripple, as its value in each cell."""
    field = np.zeros(grid.shape) + read_cells("pattern", pattern, grid)
    values = inhabited(grid, field).ravel()
    if not (np.isfinite(values).all() and values.any()):
        raise ValueError("pattern must be finite, and not zero everywhere")
    return values


def direction(
    equations: Equations, x: Array, old: Array, multiplicity: int, pattern: Array | None
) -> Array | None:
    """A mode that is neutral at ``x``, across the ``old`` branch's direction.

    With a ``pattern`` it is the mix of the slowest modes whose first species is most like that,
    or None if no such mix is near to neutral.
    """
    jacobian = equations.derivatives(x)[0]
    count = multiplicity if pattern is None else multiplicity + 5
    # Off zero, or the neutral mode's inverse would drown the others in round-off.
    values, vectors = nearest(jacobian, 1e-9 * np.abs(jacobian.data).max(initial=1), count + 1)
    vectors = vectors[:, np.argsort(np.abs(values))]
    neutral = _basis(vectors[:, :multiplicity])
    if pattern is None:
        # Of several modes, the mix that peaks most sharply has the most symmetry, and that is
        # what gives it a branch: squares on a square, hexagons on a hexagonal cell.
        peaks = np.linalg.norm(neutral, axis=1)
        mode = neutral @ neutral[np.argmax(peaks > (1 - 1e-6) * peaks.max())]
    else:
        chosen, (mode, share) = [*range(multiplicity)], _fit(neutral, pattern)
        for extra in range(multiplicity, min(count, vectors.shape[1])):
            # A mode that only polishes the likeness would lead away from the branch.
            if (trial := _fit(_basis(vectors[:, [*chosen, extra]]), pattern))[1] > share + 0.15:
                chosen, (mode, share) = [*chosen, extra], trial
        if share < 0.5 or np.linalg.norm(mode @ neutral) < 0.2 * np.linalg.norm(mode):
            return None
    mode = np.append(mode, 0) * equations.units
    # Arriving along the neutral mode itself, as at a pitchfork, the way out is the parameter's.
    if abs(cosine(equations, mode, old)) > 0.99:
        mode = np.append(np.zeros(equations.size), equations.units[-1])
    mode = mode - old * dot(equations, mode, old) / dot(equations, old, old)
    return mode / length(equations, mode)


def _basis(vectors: Any) -> Array:
    return scipy.linalg.orth(np.hstack([vectors.real, vectors.imag]), rcond=1e-7)


def _fit(basis: Array, pattern: Array) -> tuple[Array, float]:
    """The mix whose first species is nearest to ``pattern``, and its share of that one's square."""
    mode = basis @ np.linalg.lstsq(basis[: len(pattern)], pattern, rcond=1e-6)[0]
    return mode, float(np.sum(mode[: len(pattern)] ** 2) / np.sum(pattern**2))


def leave(curve: Curve, x: Array, mode: Array, options: Options, like: bool) -> Point:
    """The first point along ``mode``; if it must be ``like`` it, as far out as that takes.

    A grid splits a double point in two, and between them a pattern has no branch of its own.
    """
    equations, step, (low, high) = curve.equations, options.step, options.bounds
    for share in (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 0.02, 0.004) if like else (0.1, 0.02, 0.004, 0.4):
        try:
            point = curve.point(x + share * step * mode, mode, np.inf)
        except ConvergenceError:
            continue
        change = point.x - x
        # The uniform part follows the parameter, and is no part of the likeness.
        fields = change[:-1].reshape(len(equations.model.species), -1)
        ripple = np.append(fields - fields.mean(axis=1, keepdims=True), 0)
        alike = max(cosine(equations, each, mode) for each in (ripple, np.append(fields, 0))) > 0.97
        near = length(equations, change) < 30 * share * step and low <= point.x[-1] <= high
        if near and (alike or not like):
            return point
    raise ConvergenceError(
        f"No branch was found that leaves {equations.name} = {x[-1]:.6g} in this direction. "
        "Try another pattern, another step, or a wider range."
    )
