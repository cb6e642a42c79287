"""Branch switching: the first step from a branch point onto the other branch.

A *neutral* mode is an eigenvector of the Jacobian whose eigenvalue is zero.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from ..curves.metric import cosine, dot, length
from ..curves.points import point_near
from ..curves.problem import ConvergenceError, Point
from ..grids.grid import inhabited, read_cells
from ..grids.refinement import Refinement
from ..simulation.profile import Profile, is_formula
from ..symbolic.system import Array
from .curve import PatternCurve
from .discrete import Equations
from .eigenvalues import slowest
from .newton import newton
from .options import Options
from .working import on_working_cells, refinement_of

Pattern = ArrayLike | Callable[..., ArrayLike]

# The choice of a mode. A fit is the share of the pattern's sum of squares that a mode explains.
_NEARLY_NEUTRAL = 5  # further modes that may join in; a grid splits a lattice's modes a little
_BETTER_FIT = 0.15  # what such a mode must add, since it can lead away from the branch
_LEAST_FIT = 0.5
_LEAST_NEUTRAL = 0.2  # the share of the chosen mode that must be neutral, for a branch to follow it
_EQUAL_PEAKS = 1e-6  # peaks that agree to this are equal, so that round-off does not pick one
_PARALLEL = 0.99  # the cosine above which the old branch runs along the mode
_DEPENDENT = 1e-7  # eigenvectors are independent if by this much; they have about ten digits
_ABSENT = 1e-6  # a mode with less than this share in the first species does not show there

# The search for a branch point on other cells.
_NUDGE = 1e-3  # the first step along the branch
_CLOSE = 1e-5  # the step at which the search ends
_FARTHEST = 0.03  # the most that the point can move, as a share of the parameter or of its range
_SECANT_STEPS = 8
_CANDIDATES = 6  # modes among which the neutral one is recognised

# The first step on the new branch. These shares of the option `step` are tried in turn.
_FIRST_STEPS = (0.1, 0.02, 0.004, 0.4)
_FIRST_STEPS_TO_PATTERN = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 0.02, 0.004)
_ALIKE = 0.97  # the cosine above which a change resembles the mode
_OVERSHOOT = 30  # a point that is this many steps away is on some other branch


def read_pattern(pattern: Pattern, cells: Refinement) -> Array:
    """The argument ``pattern`` of `Branch.switch`, in each working cell of the habitat."""
    given = read_cells("pattern", pattern, cells.grid)
    is_wanted = refinement_of(cells) > 1 and is_formula(pattern, given, cells.grid)
    profile = Profile(given, pattern if is_wanted and callable(pattern) else None)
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
    count = multiplicity if pattern is None else multiplicity + _NEARLY_NEUTRAL
    _, vectors = slowest(equations, x, count + 1)
    if pattern is None:
        mode: Array | None = _most_peaked(_basis(vectors[:, :multiplicity]))
    else:
        mode = _most_like(pattern, vectors[:, :count], multiplicity)
    if mode is None:
        return None
    mode = np.append(mode, 0) * equations.units
    # On an arm of a pitchfork, the old branch itself runs along the neutral mode. The other branch
    # then runs in the direction of the parameter.
    if abs(cosine(equations, mode, old)) > _PARALLEL:
        mode = np.append(np.zeros(equations.size), equations.units[-1])
    mode = mode - old * dot(equations, mode, old) / dot(equations, old, old)
    return mode / length(equations, mode)


def _most_peaked(neutral: Array) -> Array:
    """The combination of the orthonormal columns ``neutral`` with the highest peak for its norm.

    It has the most symmetry, and symmetry is what gives a combination a branch of its own: squares
    on a square domain, hexagons on a cell of a hexagonal lattice.
    """
    peaks = np.linalg.norm(neutral, axis=1)
    highest = np.flatnonzero(peaks > (1 - _EQUAL_PEAKS) * peaks.max())
    return neutral @ neutral[highest[0]]


def _most_like(pattern: Array, vectors: np.ndarray, multiplicity: int) -> Array | None:
    """The combination of ``vectors`` that fits ``pattern``. The first few of them are neutral."""
    chosen = list(range(multiplicity))
    neutral = _basis(vectors[:, :multiplicity])
    mode, fit = _fit(neutral, pattern)
    for extra in range(multiplicity, vectors.shape[1]):
        other_mode, other_fit = _fit(_basis(vectors[:, [*chosen, extra]]), pattern)
        if other_fit > fit + _BETTER_FIT:
            chosen.append(extra)
            mode, fit = other_mode, other_fit
    if fit < _LEAST_FIT:
        return None
    if np.linalg.norm(mode @ neutral) < _LEAST_NEUTRAL * np.linalg.norm(mode):
        return None
    return mode


def _basis(vectors: np.ndarray) -> Array:
    """A real orthonormal basis for the space that these complex eigenvectors span."""
    return scipy.linalg.orth(np.hstack([vectors.real, vectors.imag]), rcond=_DEPENDENT)


def _fit(basis: Array, pattern: Array) -> tuple[Array, float]:
    """The combination of ``basis`` whose first species fits ``pattern`` best, by least squares.

    Also returns the fraction of the pattern's sum of squares that the fit explains.
    """
    weights, *_ = np.linalg.lstsq(basis[: len(pattern)], pattern, rcond=_ABSENT)
    mode = basis @ weights
    return mode, float(np.sum(mode[: len(pattern)] ** 2) / np.sum(pattern**2))


def relocate(equations: Equations, x: Array, old: Array, mode: Array) -> Array:
    """The branch point near ``x``, which was carried here from wider cells with its ``mode``.

    The secant method moves along ``old``, the direction of the branch that we came on, until the
    eigenvalue of that mode is zero. It fails where the eigenvalue only touches zero, as on an arm
    of a pitchfork. The result is then ``x``, which is as accurate as the old branch was.
    """
    old = old / length(equations, old)

    def at(distance: float) -> tuple[Array, float]:
        state, _, _ = newton(equations, x + distance * old, old)
        values, vectors = slowest(equations, state, _CANDIDATES)
        likeness = np.abs((mode / equations.units)[:-1] @ vectors)
        return state, float(values[likeness.argmax()].real)

    reach = _FARTHEST * max(abs(x[-1]), equations.units[-1])
    with suppress(ConvergenceError, ValueError, ZeroDivisionError):
        distance, step = _NUDGE, 2 * _NUDGE
        first, first_rate = at(-_NUDGE)
        last, last_rate = at(_NUDGE)
        for _ in range(_SECANT_STEPS):
            share = last_rate / (first_rate - last_rate)
            found = last + share * (last - first)
            step *= share
            if abs(found[-1] - x[-1]) > reach:
                break
            if abs(step) < _CLOSE:
                return found
            distance += step
            first, first_rate = last, last_rate
            last, last_rate = at(distance)
    return x


def leave(curve: PatternCurve, x: Array, mode: Array, options: Options, like: bool) -> Point:
    """The first point of the new branch, a short step from the branch point ``x`` along ``mode``.

    With ``like``, the change from ``x`` must resemble ``mode``, and longer steps are tried until it
    does. This is needed because a grid can split a double branch point in two. Close to those two
    points, a pattern that combines their modes has no branch of its own.
    """
    equations = curve.equations
    low, high = options.bounds
    shares = _FIRST_STEPS_TO_PATTERN if like else _FIRST_STEPS
    for share in shares:
        step = share * options.step
        try:
            point = point_near(curve, x + step * mode, mode)
        except ConvergenceError:
            continue
        change = point.x - x
        is_near = length(equations, change) < _OVERSHOOT * step and low <= point.x[-1] <= high
        if is_near and (not like or _resembles(equations, change, mode)):
            return point
    raise ConvergenceError(
        f"No branch was found that leaves {equations.name} = {x[-1]:.6g} in this direction. "
        "Try another pattern, another step, or a wider range."
    )


def _resembles(equations: Equations, change: Array, mode: Array) -> bool:
    fields = equations.by_species(change)
    # Each species' mean shifts with the parameter, so also compare with the means removed.
    ripples = fields - fields.mean(axis=1, keepdims=True)
    return any(cosine(equations, np.append(each, 0), mode) > _ALIKE for each in (fields, ripples))
