"""The bifurcations within one step along a curve.

A bifurcation shows as a change in the number of growing modes, or in the direction in which the
parameter moves. Counting modes also detects two that cross together, which the sign of a
determinant would miss.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .metric import length
from .points import interpolate, point_between
from .problem import ConvergenceError, Crossing, Point, Problem

#: A step is divided until the piece that holds a bifurcation is this share of it. Interpolation
#: within that piece then leaves an error of about its square. Bifurcations that are closer together
#: are reported as one.
_NARROW = 1e-3
_NARROWEST = 1e-7  # but no piece need be shorter than this, which is near Newton's own tolerance
#: Newton's method may fail within this many narrow pieces of a branch point, and round-off may hide
#: an eigenvalue that only touches zero there.
_NEAR_SINGULAR = 30
_SLOW = 3  # the number of divisions after which every other one is a bisection


def stability_changes(
    problem: Problem,
    before: Point,
    after: Point,
    modes: int,
    slowest: Callable[[Point], float] | None = None,
) -> list[Crossing]:
    """The bifurcations from ``before`` to ``after``, in order. Each is a fold, branch or hopf.

    Up to ``modes`` growing modes are counted. If more can grow, ``slowest`` must give the real part
    of the eigenvalue nearest to zero at a point.
    """
    narrow = max(_NARROW * length(problem, after.x - before.x), _NARROWEST)
    return _Search(problem, modes, slowest, narrow).within(before, after, depth=0)


def count_growing(point: Point) -> int:
    return int(np.count_nonzero(point.eigenvalues.real > 0))


def turns_back(a: Point, b: Point) -> bool:
    """Whether the parameter moves in opposite directions at these points."""
    return bool((a.tangent[-1] > 0) != (b.tangent[-1] > 0))


@dataclass(frozen=True)
class _Search:
    problem: Problem
    modes: int
    slowest: Callable[[Point], float] | None
    narrow: float

    def within(self, a: Point, b: Point, depth: int) -> list[Crossing]:
        jump = self._jump(a, b)
        if not jump and not turns_back(a, b):
            return []
        width = length(self.problem, b.x - a.x)
        # Where a branch turns back at a pitchfork, its eigenvalue touches zero without crossing.
        enough = self.narrow if jump else _NEAR_SINGULAR * self.narrow
        if width <= enough:
            return [self._crossing(a, b)]

        if depth > _SLOW and depth % 2:
            aim = 0.5
        else:
            # Aim just past the estimated root. The root then lies in the shorter piece, and we
            # never solve at the singular point itself.
            share = self._share(a, b)
            aim = share + np.copysign(0.4 * enough / width, 0.5 - share)
        try:
            middle = point_between(self.problem, a, b, aim)
        except ConvergenceError:
            if depth == 0 or width > _NEAR_SINGULAR * enough:
                raise  # the step has leapt between two branches that nearly meet
            return [self._crossing(a, b)]
        return self.within(a, middle, depth + 1) + self.within(middle, b, depth + 1)

    def _count(self, point: Point) -> int:
        return min(count_growing(point), self.modes)

    def _jump(self, a: Point, b: Point) -> int:
        """How many modes start or stop growing."""
        return abs(self._count(a) - self._count(b))

    def _critical(self, a: Point, b: Point) -> tuple[complex, complex]:
        """The quantity that changes sign, at ``a`` and at ``b``.

        It is the eigenvalue that crosses, or else the parameter's share of the tangent.
        """
        if not self._jump(a, b):
            first = a.tangent[-1] / length(self.problem, a.tangent)
            last = b.tangent[-1] / length(self.problem, b.tangent)
            return first, last
        index = min(self._count(a), self._count(b))
        first = a.eigenvalues[min(index, len(a.eigenvalues) - 1)]
        last = b.eigenvalues[min(index, len(b.eigenvalues) - 1)]
        return first, last

    def _share(self, a: Point, b: Point) -> float:
        """How far from ``a`` to ``b`` the bifurcation lies, by linear interpolation."""
        first, last = self._critical(a, b)
        return float(abs(first.real) / (abs(first.real) + abs(last.real)))

    def _crossing(self, a: Point, b: Point) -> Crossing:
        """The one bifurcation between two points that are close together.

        ======================== ================ ======================
        the count of modes       the curve        kind
        ======================== ================ ======================
        is unchanged             turns back       branch, at a pitchfork
        changes by a complex one does either      hopf
        changes by 1, a real one turns back       fold
        changes otherwise        does either      branch
        ======================== ================ ======================

        For a cycle the eigenvalues are logs of multipliers, so "hopf" is a doubling or a torus.
        """
        share = self._share(a, b)
        x = interpolate(self.problem, a, b, share)
        nearer = b if share > 0.5 else a
        jump = self._jump(a, b)
        if not jump:
            if self._is_uncounted_fold(a, b):
                return Crossing("fold", x, nearer.eigenvalues)
            return Crossing("branch", x, nearer.eigenvalues, mirror=True)

        # Round-off can give a double real eigenvalue a tiny imaginary part. So a Hopf point needs
        # imaginary parts that are larger than the real parts, and not merely non-zero.
        first, last = self._critical(a, b)
        if min(abs(first.imag), abs(last.imag)) > max(abs(first.real), abs(last.real)):
            frequency = (1 - share) * abs(first.imag) + share * abs(last.imag)
            pairs = (jump + 1) // 2
            return Crossing("hopf", x, nearer.eigenvalues, pairs, float(frequency))
        if jump == 1 and turns_back(a, b):
            return Crossing("fold", x, nearer.eigenvalues)
        return Crossing("branch", x, nearer.eigenvalues, jump)

    def _is_uncounted_fold(self, a: Point, b: Point) -> bool:
        """Whether this is a fold that leaves the count as it is, since that is at its limit.

        The eigenvalue nearest to zero changes sign at a fold, and not at a pitchfork.
        """
        if self.slowest is None or self._count(a) < self.modes:
            return False
        return self.slowest(a) * self.slowest(b) < 0
