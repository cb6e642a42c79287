"""A cycle as a chain of polynomials, each of which obeys the equations at its Gauss points.

This is orthogonal collocation, as in AUTO. The vector ``x`` holds the values at `DEGREE` evenly
spaced times in each interval, then the log of each interval's duration, and last the parameter.
Since the durations are unknowns, a sharp jump keeps its intervals as it moves round the cycle.
"""

from collections.abc import Callable
from functools import cached_property
from math import factorial

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyder, polyvander

from ..symbolic.system import Array

DEGREE = 4
#: This turns an interval's values, with the one at its end, into the polynomial's coefficients.
_COEFFICIENTS = np.linalg.inv(polyvander(np.linspace(0, 1, DEGREE + 1), DEGREE))
#: The Gauss points as shares of an interval, and their weights in an integral.
GAUSS = (leggauss(DEGREE)[0] + 1) / 2
WEIGHTS = leggauss(DEGREE)[1] / 2
#: These turn an interval's values into the polynomial's values and slopes at the Gauss points.
VALUES = polyvander(GAUSS, DEGREE) @ _COEFFICIENTS
SLOPES = polyvander(GAUSS, DEGREE - 1) @ polyder(_COEFFICIENTS)

# Limits on the roughness of an interval, which is its duration times the fifth root of the fifth
# derivative there. They give the states to about six digits, and to about five.
FINE = 0.35
COARSE = 0.55
_SAMPLES = 64  # in each interval, which finds a peak as accurately as the polynomial has it
FEWEST = 24  # intervals


def _basis(shares: Array) -> Array:
    """The weights that turn an interval's values into those at these shares of its duration."""
    return np.vander(shares, DEGREE + 1, increasing=True) @ _COEFFICIENTS


class Orbit:
    """A view of the vector ``x``, for a model with ``species`` species."""

    def __init__(self, x: Array, species: int) -> None:
        self.x = x
        self.species = species
        self.count = (len(x) - 1) // (DEGREE * species + 1)  #: of intervals
        self.value = float(x[-1])

    @cached_property
    def nodes(self) -> Array:
        """The values, with the axes (interval, time, species). The last time is the interval's end.

        Each interval ends where the next begins, and the last where the first begins.
        """
        own = self.x[: -1 - self.count].reshape(self.count, DEGREE, self.species)
        return np.concatenate([own, np.roll(own[:, :1], -1, axis=0)], axis=1)

    @property
    def starts(self) -> Array:
        return self.nodes[:, 0]

    @property
    def clocks(self) -> Array:
        """The log of each interval's duration."""
        return self.x[-1 - self.count : -1]

    @cached_property
    def durations(self) -> Array:
        return np.exp(self.clocks)

    @cached_property
    def edges(self) -> Array:
        """The times at which the intervals meet, from 0 to the period."""
        return np.append(0, self.durations.cumsum())

    @property
    def period(self) -> float:
        return float(self.edges[-1])

    @cached_property
    def ranges(self) -> Array:
        return np.array([np.ptp(self.nodes[..., index]) for index in range(self.species)])

    def extremes(self) -> Array:
        """Each coordinate's lowest and highest value, as two rows."""
        samples = self.within(np.arange(_SAMPLES) / _SAMPLES).T.copy()
        return np.array([samples.min(axis=1), samples.max(axis=1)])

    def swing(self) -> Array:
        """The departure from the mean, which vanishes at a Hopf point."""
        return self.starts - self.starts.mean(axis=0)

    def alternation(self) -> Array:
        """The change over half a period, which vanishes where a doubled cycle is born."""
        return self.starts - self.at((self.edges[:-1] + self.period / 2) % self.period)

    def within(self, shares: Array = GAUSS) -> Array:
        """The states at these shares of every interval, as rows in order of time."""
        return (_basis(shares) @ self.nodes).reshape(-1, self.species)

    def at(self, times: Array) -> Array:
        interval = np.searchsorted(self.edges[1:-1], times)
        weights = _basis((times - self.edges[interval]) / self.durations[interval])
        return np.einsum("tk,tkn->tn", weights, self.nodes[interval])

    def needs(self, scales: Array, roughness: float) -> Array:
        """Into how many parts each interval should be cut, to share the error equally.

        The error goes with the fifth derivative, which is estimated from the jumps in the fourth.
        """
        durations = self.durations
        leading = _COEFFICIENTS[-1] @ self.nodes
        fourth = factorial(DEGREE) * leading / scales / durations[:, None] ** DEGREE
        jumps = np.abs(fourth - np.roll(fourth, 1, axis=0)).max(axis=1)
        at_starts = 2 * jumps / (durations + np.roll(durations, 1))
        fifth = (at_starts + np.roll(at_starts, -1)) / 2
        for_accuracy = durations * fifth ** (1 / (DEGREE + 1)) / roughness
        # A stretch in which nothing happens still gets some intervals.
        return for_accuracy + FEWEST / 2 * durations / self.period

    def places(self, needs: Array, most: int) -> Array:
        """Where intervals should end to meet these `needs`, counted in present intervals."""
        total = np.append(0, np.cumsum(needs))
        count = int(np.clip(total[-1], FEWEST, most))
        return np.interp(np.linspace(0, total[-1], count + 1), total, range(self.count + 1))

    def divided(self, places: Array) -> Array:
        """The vector of the same cycle, with its intervals ending at ``places``."""
        return vector(self.at, np.interp(places, range(self.count + 1), self.edges), self.value)


def vector(state: Callable[[Array], Array], edges: Array, value: float) -> Array:
    """The vector ``x`` for a function ``state`` of time, with intervals between ``edges``."""
    durations = np.diff(edges)
    times = edges[:-1, None] + durations[:, None] * np.arange(DEGREE) / DEGREE
    return np.concatenate([state(times.ravel()).ravel(), np.log(durations), [value]])
