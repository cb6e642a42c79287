"""What a set of equations must provide, for its curve of solutions to be followed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .metric import Array

Complex = NDArray[np.complex128]


class ConvergenceError(RuntimeError):
    """Newton's method found no solution, or the eigenvalue solver failed."""


@dataclass(frozen=True, eq=False)
class Point:
    """A solution on the curve. The last entry of ``x`` is the parameter."""

    x: Array
    tangent: Array  #: of any length, in the direction of travel
    #: The growth rates of its disturbances, largest real part first. Some curves have no stability.
    eigenvalues: Complex = field(default_factory=lambda: np.empty(0, dtype=complex))
    error: float = 0.0  #: how far round-off can move the first of them, relative to its size

    @property
    def value(self) -> float:
        """The value of the parameter."""
        return float(self.x[-1])

    def reversed(self) -> Self:
        return replace(self, tangent=-self.tangent)


@dataclass(frozen=True, eq=False)
class Crossing:
    """A bifurcation, as it is found on a curve."""

    kind: str
    x: Array
    eigenvalues: Complex
    multiplicity: int = 1  #: how many eigenvalues cross together; a complex pair counts as one
    frequency: float = 0.0  #: the imaginary part of the eigenvalue that crosses
    mirror: bool = False  #: whether the curve turns back at a pitchfork, from one arm to the other


@dataclass(frozen=True)
class Step:
    """A point that was reached, and the bifurcations that were passed on the way to it."""

    point: Point
    crossings: list[Crossing] = field(default_factory=list)


class EndAhead(Exception):
    """A step has passed the end of the curve. The message is the name of that end."""


class Problem(ABC):
    """Equations ``F(x) = 0`` with one unknown to spare, so that their solutions form a curve.

    A subclass gives ``units`` and `solve`. The other methods are for curves with special needs.
    """

    units: Array  #: the typical size of each entry of ``x``
    #: Whether the curve may have corners, as ``abs`` and ``min`` make, which are to be passed.
    has_corners = False

    @abstractmethod
    def solve(self, guess: Array, normal: Array) -> Point:
        """The solution in the plane through ``guess`` that is at right angles to ``normal``.

        Its tangent may point either way. Raises `ConvergenceError` if there is none near ``guess``.
        """

    def with_spectrum(self, point: Point) -> Point:
        """``point``, which `solve` has just found, with its eigenvalues if this curve has any."""
        return point

    def prepare(self, point: Point) -> Point:
        """Get ready for a step from ``point``, and return the point to step from."""
        return point

    def longest_step(self, point: Point) -> float:
        """A limit of this curve's own on the length of a step from ``point``."""
        return np.inf

    def crossings(self, before: Point, after: Point) -> list[Crossing]:
        """The bifurcations within a step, in order.

        To have the step shortened, raise `ConvergenceError` or `EndAhead`.
        """
        return []

    def end(self, steps: list[Step]) -> str:
        """A reason of this curve's own to stop after ``steps``, or else an empty string."""
        return ""
