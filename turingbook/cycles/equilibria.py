"""A curve of equilibria with its stability, and what is said of centres and negative densities."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..analysis.default_state import declare_hint, list_states
from ..analysis.equilibria import NO_DENSITY, negative_densities
from ..analysis.kinetics import ROUND_OFF
from ..analysis.paths.curve import EquilibriumCurve
from ..curves.corrector import require_finite
from ..curves.crossings import stability_changes
from ..curves.problem import Crossing, Point
from ..errors import NegativeDensityWarning
from ..model import Model, reaction_at
from ..symbolic.system import Array

_IMAGINARY = 1e-10  # an eigenvalue whose real part is below this share of the other is imaginary


class StabilityCurve(EquilibriumCurve):
    """An `EquilibriumCurve` whose points have their eigenvalues, and which finds bifurcations."""

    def solve(self, guess: Array, normal: Array) -> Point:
        point = super().solve(guess, normal)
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


def centre_note(model: Model, states: Sequence[Array]) -> str:
    """A sentence on those of ``states`` that are centres, or "" if none is."""
    centres = []
    for state in states:
        jacobian = np.nan_to_num(reaction_at(model, state, 1))
        if is_centre(np.linalg.eigvals(jacobian)):
            centres.append(state)
    if not centres:
        return ""
    return (
        f"The equilibrium {list_states(model, centres)} is a centre, or exactly at a Hopf point: "
        "to first order, small oscillations neither grow nor decay. The closed orbits round a "
        "centre are not isolated, so they are not limit cycles."
    )


def warn_if_negative(model: Model, states: Array) -> None:
    """Warn the caller's caller if any row of ``states``, which lie on cycles, is negative."""
    if names := negative_densities(model, states.min(axis=0), np.abs(states).max()):
        words = f"A cycle takes {' and '.join(names)} below zero. {declare_hint(model, names)}"
        warnings.warn(words, NegativeDensityWarning, stacklevel=3)
