"""A branch of steady patterns, as a problem that `curves` can follow."""

from dataclasses import replace

import numpy as np

from ..curves.crossings import count_growing, stability_changes, turns_back
from ..curves.metric import length
from ..curves.problem import Crossing, EndAhead, Point, Problem, Step
from ..symbolic.system import Array
from .discrete import Equations, as_fields
from .eigenvalues import Spectrum, slowest
from .newton import newton

JOINED = "another branch"

_UNIFORM = 1e-6  # a field whose range is below this share of its unit has no peaks
_SAME_VALUE = 1e-5  # bifurcations within this share of the parameter's range may be one


class PatternCurve(Problem):
    """The solutions of ``equations``. Up to ``modes`` growing modes are counted.

    The curve ends at a pitchfork beyond which it would only repeat itself, reflected in space. With
    ``is_half`` it ends at any pitchfork where it meets a branch with more symmetry, and at the
    uniform state.
    """

    def __init__(self, equations: Equations, modes: int, is_half: bool = False) -> None:
        self.equations = equations
        self.modes = modes
        self.is_half = is_half
        self._spectrum = Spectrum(equations, modes)

    @property
    def units(self) -> Array:
        return self.equations.units

    @units.setter
    def units(self, units: Array) -> None:
        self.equations.units[:] = units

    def solve(self, guess: Array, normal: Array) -> Point:
        x, tangent, self._jacobian = newton(self.equations, guess, normal)
        return Point(x, tangent)

    def with_spectrum(self, point: Point) -> Point:
        eigenvalues = self._spectrum(point.x, self._jacobian)
        return replace(point, eigenvalues=eigenvalues, error=self._spectrum.error)

    def prepare(self, point: Point) -> Point:
        self.equations.widen_units(point.x)
        return point

    def crossings(self, before: Point, after: Point) -> list[Crossing]:
        if self.is_half and self._inverts(before, after):
            raise EndAhead(JOINED)
        found = stability_changes(self, before, after, self.modes, self._slowest)
        if len(found) > 1 and self._is_one_pitchfork(before, after, found):
            middle = found[len(found) // 2]
            return [Crossing("branch", middle.x, middle.eigenvalues, mirror=True)]
        return found

    def _is_one_pitchfork(self, before: Point, after: Point, found: list[Crossing]) -> bool:
        """Whether ``found`` are only an eigenvalue that touches zero, where the branch turns back.

        If the pitchfork is flat, the eigenvalue is lost in round-off for some way, and seems to
        cross again and again.
        """
        if count_growing(before) != count_growing(after) or not turns_back(before, after):
            return False
        values = [crossing.x[-1] for crossing in found]
        return max(values) - min(values) < _SAME_VALUE * self.units[-1]

    def end(self, steps: list[Step]) -> str:
        if not any(crossing.mirror for crossing in steps[-1].crossings):
            return ""
        if self.is_half or self._mirrors(steps[-2].point, steps[-1].point):
            return JOINED
        return ""

    def _slowest(self, point: Point) -> float:
        """The real part of the eigenvalue nearest to zero."""
        eigenvalues, _ = slowest(self.equations, point.x, 2)
        return float(eigenvalues[0].real)

    def _fields(self, x: Array) -> Array:
        """``x`` with the axes ``(species, *grid.shape)``, and NaN outside the habitat."""
        return as_fields(self.equations.grid, x, len(self.equations.model.species))

    def _mirrors(self, a: Point, b: Point) -> bool:
        """Whether the two arms of the pitchfork between ``a`` and ``b`` are reflections in space.

        They are if reflecting the grid roughly reverses the sign of the tangent.
        """
        mode = a.tangent / length(self, a.tangent) + b.tangent / length(self, b.tangent)
        fields = np.nan_to_num(self._fields(mode / self.units))
        every_axis = tuple(range(1, fields.ndim))
        for axes in [(1,), (-1,), every_axis]:
            if np.linalg.norm(fields + np.flip(fields, axes)) < np.linalg.norm(fields):
                return True
        return False

    def _inverts(self, a: Point, b: Point) -> bool:
        """Whether the first species' peaks at ``a`` are troughs at ``b``.

        If they are, the branch has passed through a uniform state between the two.
        """
        first = self._fields(a.x)[0]
        second = self._fields(b.x)[0]
        if np.nanmax(first) - np.nanmin(first) <= _UNIFORM * self.units[0]:
            return False
        covariance = np.nansum((first - np.nanmean(first)) * (second - np.nanmean(second)))
        return bool(covariance < 0)
