"""A curve of equilibria with its stability, and the bifurcations along it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...curves.corrector import require_finite
from ...curves.crossings import stability_changes
from ...curves.problem import Crossing, Point
from ...symbolic.system import Array
from ..equilibria import NO_DENSITY
from ..kinetics import ROUND_OFF
from .curve import EquilibriumCurve

_IMAGINARY = 1e-10  # an eigenvalue whose real part is below this share of the other is imaginary


class StabilityCurve(EquilibriumCurve):
    """An `EquilibriumCurve` whose points have their eigenvalues, and which finds bifurcations."""

    def with_spectrum(self, point: Point) -> Point:
        jacobian = self.jacobian(point.x)
        require_finite(jacobian)
        rates = np.sort(np.linalg.eigvals(jacobian).astype(complex))[::-1]
        # Lower them by round-off, so that a centre does not seem to grow.
        return replace(point, eigenvalues=rates - ROUND_OFF * np.abs(rates))

    def crossings(self, before: Point, after: Point) -> list[Crossing]:
        return stability_changes(self, before, after, modes=self.reactions.size)

    def is_stable(self, point: Point) -> bool:
        leading = point.eigenvalues[:1]
        return bool(leading[0].real < 0) and not is_centre(leading)

    def parameter_unit(self, x: Array) -> float:
        return float(self.units_at(x)[-1])

    def magnitudes(self, x: Array) -> Array:
        """Each species' size, for comparing equilibria. One near zero has its largest size."""
        state = np.abs(self.state(x))
        return np.where(state > self.sizes.least_at(x[-1]), state, self.sizes.largest)

    def extremes(self, x: Array) -> Array:
        """The state twice, as its lowest and its highest values. Round-off is set to zero."""
        state = self.state(x)
        state[np.abs(state) < NO_DENSITY * self.sizes.least_at(x[-1])] = 0
        state[self.reactions.is_density & (state < 0)] = 0
        return np.array([state, state])


def is_centre(rates: NDArray[np.inexact]) -> bool:
    """Whether some of these eigenvalues are purely imaginary, but for round-off."""
    return bool(np.any(np.abs(rates.real) < _IMAGINARY * np.abs(rates.imag)))
