"""Newton's method for ``F(x) = 0``, with each step at right angles to a given direction."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .metric import Array, HasUnits, cosine, weights
from .problem import ConvergenceError, Point

#: A step of this size, in the problem's units, ends the iteration. The error left is its square.
_CONVERGED = 1e-8
#: A step that has stopped shrinking is round-off if it is below this size, and a failure if not.
_STALLED = 1e-6
_PARALLEL = 1 - 1e-6  # the cosine between two tangents that differ only by round-off
_ITERATIONS = 9
#: Singular values below this share of the largest are round-off.
_SINGULAR = 1e-13


class Linearised(Protocol):
    """``F`` and its Jacobian ``A`` at one place."""

    def solve(self, row: Array) -> tuple[Array, Array]:
        """Newton's step, with ``A step = -F`` and ``row·step = 0``, and a null vector of ``A``."""


def correct(
    problem: HasUnits,
    linearise: Callable[[Array], Linearised],
    guess: Array,
    normal: Array,
    patience: int = 0,
    tolerance: float = _CONVERGED,
) -> Point:
    """The solution in the plane through ``guess`` that is at right angles to ``normal``.

    It gives up as soon as the steps fail to shrink. A rough guess needs some ``patience``, which is
    a number of steps that need not shrink.
    """
    row = normal * weights(problem)
    holds_one_entry = np.count_nonzero(normal) == 1
    x = guess
    last_size = np.inf
    last_tangent = normal
    for iteration in range(patience + _ITERATIONS):
        with np.errstate(all="ignore"):
            step, tangent = linearise(x).solve(row)
        if holds_one_entry:
            # Not even round-off may move it: the equations may fail beyond the end of a range.
            step[normal != 0] = 0
        size = np.abs(step / problem.units).max()
        if size < tolerance:
            return Point(x + step, tangent)
        # Steps also stall if they hop to and fro across a corner, but then the tangent hops too.
        if last_size <= size < _STALLED and abs(cosine(problem, tangent, last_tangent)) > _PARALLEL:
            return Point(x + step, tangent)
        if iteration > patience + 1 and not size < last_size:
            break
        x = x + step / max(1, size)  # no entry moves by more than its unit
        last_size = size
        last_tangent = tangent
    raise ConvergenceError("Newton's method did not converge")


def require_finite(*arrays: Array) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        raise ConvergenceError("the equations or their derivatives are not finite")


@dataclass(frozen=True)
class Dense:
    """A few equations, solved by the singular value decomposition.

    They may be dependent, as at a branch point or on a surface of solutions. The step is then the
    shortest that solves them.
    """

    residual: Array
    jacobian: Array
    units: Array

    def solve(self, row: Array) -> tuple[Array, Array]:
        require_finite(self.residual, self.jacobian)
        matrix = self.jacobian * self.units
        sizes = np.abs(matrix).max(axis=1)
        sizes[sizes == 0] = 1
        left, singular_values, right = np.linalg.svd(matrix / sizes[:, None])
        rank = np.count_nonzero(singular_values > _SINGULAR * singular_values[0])
        wanted = left.T @ (-self.residual / sizes)
        if np.any(np.abs(wanted[rank:]) > _STALLED):
            raise ConvergenceError("the Jacobian is singular")
        step = (wanted[:rank] / singular_values[:rank]) @ right[:rank]

        # The tangent is the null vector that is nearest to the row.
        row = row * self.units
        null_space = right[rank:]
        tangent = (null_space @ row) @ null_space
        if np.linalg.norm(tangent) <= _SINGULAR * np.linalg.norm(row):
            # The curve runs within the plane, as at a fold with the parameter held.
            if abs(row @ step) > _CONVERGED * np.linalg.norm(row):
                raise ConvergenceError("the Jacobian is singular")
            return step * self.units, null_space[0] * self.units
        step -= tangent * (row @ step) / (row @ tangent)
        return step * self.units, tangent * self.units
