"""Put a point on a curve: a step ahead of a known point, or between two."""

import numpy as np

from .metric import Array, along, cosine, dot, length
from .problem import ConvergenceError, Point, Problem

#: Two limits on one step. The tangent may turn by this many radians, and the corrector may move the
#: predicted point by this fraction of the step's length.
BEND = 0.3
#: The corrector may always move a point this far, which is within its own tolerance.
_SLACK = 1e-9


def point_near(
    problem: Problem, guess: Array, heading: Array, reach: float = np.inf, held: int | None = None
) -> Point:
    """The solution in the plane through ``guess`` normal to ``heading``, facing that way.

    With ``held``, it is the solution at which that entry of ``guess`` keeps its value.

    ``reach`` is the length of the step that led to ``guess``, if one did. A solution that is too
    far from ``guess`` for such a step, or whose tangent is too far from ``heading``, may lie on
    another curve. It is refused.
    """
    normal = heading if held is None else along(guess, held)
    point = problem.solve(guess, normal)
    if dot(problem, point.tangent, heading) < 0:
        point = point.reversed()
    if reach < np.inf:
        is_near = length(problem, point.x - guess) <= BEND * reach + _SLACK
        is_aligned = cosine(problem, point.tangent, heading) > np.cos(BEND)
        if not (is_near and is_aligned):
            raise ConvergenceError("the branch has a corner, or too sharp a bend")
    return problem.with_spectrum(point)


def first_point(problem: Problem, guess: Array) -> Point:
    """The solution at the parameter value of ``guess``, facing towards larger values."""
    return point_near(problem, guess, along(guess))


def interpolate(problem: Problem, a: Point, b: Point, share: float | Array) -> Array:
    """Cubic Hermite interpolation from ``a``, at ``share = 0``, to ``b``, at ``share = 1``."""
    chord = b.x - a.x
    size = dot(problem, chord, chord)
    first_slope = a.tangent * size / dot(problem, a.tangent, chord)
    last_slope = b.tangent * size / dot(problem, b.tangent, chord)
    bow = (1 - share) * (first_slope - chord) - share * (last_slope - chord)
    return a.x + share * chord + share * (1 - share) * bow


def point_between(problem: Problem, a: Point, b: Point, share: float) -> Point:
    """The point of the curve at about this ``share`` of the way from ``a`` to ``b``."""
    guess = interpolate(problem, a, b, share)
    chord = b.x - a.x
    return point_near(problem, guess, chord, length(problem, chord))
