"""Branch switching: the first step from a branch point onto the other branch.

A *neutral* mode is an eigenvector of the Jacobian whose eigenvalue is zero.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg

from ..curves.metric import cosine, dot, length
from ..curves.points import point_near
from ..curves.problem import ConvergenceError, Point
from ..grids.grid import inhabited, read_cells
from ..grids.refinement import Refinement
from ..simulation.initial import Profile, is_formula
from ..symbolic.system import Array
from .curve import PatternCurve
from .discrete import Equations
from .eigenvalues import slowest
from .newton import newton
from .options import Options
from .working import on_working_cells, refinement_of

_NUDGE = 1e-3  # the first step along a branch, in the search for a branch point on other cells
_CLOSE = 1e-5  # the step at which that search ends
_FARTHEST = 0.03  # the most that the point can move, as a share of the parameter or of its range


def read_pattern(pattern: Any, cells: Refinement) -> Array:
    """The argument ``pattern`` of `Branch.switch`, in each working cell of the habitat."""
    given = read_cells("pattern", pattern, cells.grid)
    is_wanted = refinement_of(cells) > 1 and is_formula(pattern, given, cells.grid)
    profile = Profile(given, pattern if is_wanted else None)
    field = np.zeros(cells.working.shape) + on_working_cells(profile, cells)
    values = inhabited(cells.working, field).ravel()
    if not (np.isfinite(values).all() and values.any()):
        raise ValueError("pattern must be finite, and not zero everywhere")
    return values


def direction(
    equations: Equations, x: Array, old: Array, multiplicity: int, pattern: Array | None
) -> Array | None:
    """The unit vector along which to leave the branch point ``x``.

    It is a neutral mode, made orthogonal to ``old``, the direction of the branch that we came on.

    With a ``pattern``, it is the combination of the modes with eigenvalues nearest to zero whose
    first species fits the pattern best. The result is None if that fit is poor, or if the
    combination has too small a part in the neutral modes.
    """
    count = multiplicity if pattern is None else multiplicity + 5
    vectors = slowest(equations, x, count + 1)[1]
    neutral = _basis(vectors[:, :multiplicity])
    if pattern is None:
        # If several modes are neutral, take the combination with the highest peak for its norm. It
        # has the most symmetry, and symmetry is what gives a combination a branch of its own:
        # squares on a square domain, hexagons on a cell of a hexagonal lattice.
        peaks = np.linalg.norm(neutral, axis=1)
        mode = neutral @ neutral[np.argmax(peaks > (1 - 1e-6) * peaks.max())]
    else:
        chosen, (mode, share) = [*range(multiplicity)], _fit(neutral, pattern)
        for extra in range(multiplicity, min(count, vectors.shape[1])):
            # Add a mode that is not neutral only if it improves the fit a lot, since it can lead
            # away from the branch.
            if (trial := _fit(_basis(vectors[:, [*chosen, extra]]), pattern))[1] > share + 0.15:
                chosen, (mode, share) = [*chosen, extra], trial
        if share < 0.5 or np.linalg.norm(mode @ neutral) < 0.2 * np.linalg.norm(mode):
            return None
    mode = np.append(mode, 0) * equations.units
    # On an arm of a pitchfork, the old branch itself runs along the neutral mode. The other branch
    # then runs in the direction of the parameter.
    if abs(cosine(equations, mode, old)) > 0.99:
        mode = np.append(np.zeros(equations.size), equations.units[-1])
    mode = mode - old * dot(equations, mode, old) / dot(equations, old, old)
    return mode / length(equations, mode)


def _basis(vectors: Any) -> Array:
    """A real orthonormal basis for the space that these complex eigenvectors span."""
    return scipy.linalg.orth(np.hstack([vectors.real, vectors.imag]), rcond=1e-7)


def _fit(basis: Array, pattern: Array) -> tuple[Array, float]:
    """The combination of ``basis`` whose first species fits ``pattern`` best, by least squares.

    Also returns the fraction of the pattern's sum of squares that the fit explains.
    """
    mode = basis @ np.linalg.lstsq(basis[: len(pattern)], pattern, rcond=1e-6)[0]
    return mode, float(np.sum(mode[: len(pattern)] ** 2) / np.sum(pattern**2))


def relocate(equations: Equations, x: Array, old: Array, mode: Array) -> Array:
    """The branch point near ``x``, which was carried here from wider cells with its ``mode``.

    The secant method moves along ``old``, the direction of the branch that we came on, until the
    eigenvalue of that mode is zero. It fails where the eigenvalue only touches zero, as on an arm
    of a pitchfork. The result is then ``x``, which is as accurate as the old branch was.
    """
    old = old / length(equations, old)

    def at(distance: float) -> tuple[Array, float]:
        state = newton(equations, x + distance * old, old)[0]
        values, vectors = slowest(equations, state, 6)
        likeness = np.abs((mode / equations.units)[:-1] @ vectors)
        return state, float(values[likeness.argmax()].real)

    reach = _FARTHEST * max(abs(x[-1]), equations.units[-1])
    with suppress(ConvergenceError, ValueError, ZeroDivisionError):
        distance, step = _NUDGE, 2 * _NUDGE
        (first, first_rate), (last, last_rate) = at(-_NUDGE), at(_NUDGE)
        for _ in range(8):
            share = last_rate / (first_rate - last_rate)
            found, step = last + share * (last - first), share * step
            if abs(found[-1] - x[-1]) > reach:
                break
            if abs(step) < _CLOSE:
                return found
            distance += step
            (first, first_rate), (last, last_rate) = (last, last_rate), at(distance)
    return x


def leave(curve: PatternCurve, x: Array, mode: Array, options: Options, like: bool) -> Point:
    """The first point of the new branch, a short step from the branch point ``x`` along ``mode``.

    With ``like``, the change from ``x`` must resemble ``mode``, and longer steps are tried until it
    does. This is needed because a grid can split a double branch point in two. Close to those two
    points, a pattern that combines their modes has no branch of its own.
    """
    equations, step, (low, high) = curve.equations, options.step, options.bounds
    for share in (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 0.02, 0.004) if like else (0.1, 0.02, 0.004, 0.4):
        try:
            point = point_near(curve, x + share * step * mode, mode)
        except ConvergenceError:
            continue
        change = point.x - x
        # Each species' mean shifts with the parameter, so also compare with the means removed.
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
