"""Points on a curve of steady states, and the bifurcations between two of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..symbolic.system import Array
from .discrete import Equations
from .eigenvalues import Spectrum, nearest
from .newton import ConvergenceError, cosine, dot, length, newton

#: In one step the tangent may turn by this angle, and the guess be off by this share of the step.
BEND = 0.3


@dataclass(frozen=True, eq=False)
class Point:
    x: Array
    tangent: Array  #: of any length, in the direction of travel
    eigenvalues: Any


@dataclass(frozen=True, eq=False)
class Crossing:
    kind: str
    x: Array
    eigenvalues: Any
    multiplicity: int = 1
    frequency: float = 0.0
    mirror: bool = False  #: whether the curve goes on as the mirror image of itself


class Curve:
    """The solutions of ``equations``, with the eigenvalues of up to ``modes`` growing modes."""

    def __init__(self, equations: Equations, modes: int) -> None:
        self.equations, self._spectrum = equations, Spectrum(equations, modes)

    def point(self, guess: Array, heading: Array, reach: float, *, fixed: bool = False) -> Point:
        """The solution across ``heading`` from ``guess``, or at its parameter if ``fixed``.

        One that is far off for a step of length ``reach``, or that points another way, may be on
        another branch. It is refused.
        """
        x, tangent, jacobian = newton(self.equations, guess, None if fixed else heading)
        aligned = cosine(self.equations, tangent, heading)
        near = length(self.equations, x - guess) <= BEND * reach + 1e-9
        if reach < np.inf and not (near and abs(aligned) > np.cos(BEND)):
            raise ConvergenceError("the branch has a corner, or too sharp a bend")
        return Point(x, tangent if aligned >= 0 else -tangent, self._spectrum(x, jacobian))

    def interpolate(self, a: Point, b: Point, share: float) -> Array:
        """The cubic that leaves ``a`` and reaches ``b`` along their tangents."""
        chord = b.x - a.x
        size = dot(self.equations, chord, chord)
        first, last = (p.tangent * size / dot(self.equations, p.tangent, chord) for p in (a, b))
        bow = (1 - share) * (first - chord) - share * (last - chord)
        return a.x + share * chord + share * (1 - share) * bow

    def crossings(self, a: Point, b: Point, close: float = 0, depth: int = 0) -> list[Crossing]:
        """The bifurcations from ``a`` to ``b``. Those within a thousandth of the step are one.

        It counts the growing modes, and so sees two that cross together, which leave the sign of
        the determinant as it was.
        """
        counts = [min(int(np.sum(p.eigenvalues.real > 0)), self._spectrum.modes) for p in (a, b)]
        jump, turns = abs(counts[0] - counts[1]), bool((a.tangent[-1] > 0) != (b.tangent[-1] > 0))
        if not (jump or turns):
            return []
        width = length(self.equations, b.x - a.x)
        close = close or max(1e-3 * width, 1e-7)
        # Where a branch turns back at a pitchfork, its eigenvalue only touches zero, and is lost
        # in round-off much sooner.
        enough = close if jump else 30 * close
        if jump:
            ends = [p.eigenvalues[min(*counts, len(p.eigenvalues) - 1)] for p in (a, b)]
        else:
            ends = [p.tangent[-1] / length(self.equations, p.tangent) for p in (a, b)]
        share = float(abs(ends[0].real) / (abs(ends[0].real) + abs(ends[1].real)))
        if width > enough:
            # Aim just past the root, which then lies in the shorter piece and is never hit.
            aim = share + np.copysign(0.4 * enough / width, 0.5 - share)
            aim = 0.5 if depth > 3 and depth % 2 else aim
            try:
                middle = self.point(self.interpolate(a, b, aim), b.x - a.x, width)
            except ConvergenceError:
                if width > 30 * enough or not depth:
                    raise  # the step has leapt between two branches that nearly meet
            else:
                pieces = (a, middle), (middle, b)
                return [c for piece in pieces for c in self.crossings(*piece, close, depth + 1)]
        x, eigenvalues = self.interpolate(a, b, share), (b if share > 0.5 else a).eigenvalues
        if not jump:
            uncounted = counts[0] == self._spectrum.modes
            if uncounted and self._slowest(a) * self._slowest(b) < 0:
                return [Crossing("fold", x, eigenvalues)]
            return [Crossing("branch", x, eigenvalues, mirror=True)]
        # Round-off can give a double real eigenvalue a tiny imaginary part.
        if min(abs(z.imag) for z in ends) > max(abs(z.real) for z in ends):
            frequency = np.interp(share, [0, 1], np.abs(np.imag(ends)))
            return [Crossing("hopf", x, eigenvalues, (jump + 1) // 2, float(frequency))]
        return [Crossing("fold" if turns and jump == 1 else "branch", x, eigenvalues, jump)]

    def _slowest(self, point: Point) -> float:
        values = nearest(self.equations.derivatives(point.x)[0], 0, 2)[0]
        return float(values[np.abs(values).argmin()].real)
