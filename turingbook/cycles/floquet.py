"""Floquet theory: what one period of a cycle does to a small disturbance."""

from collections.abc import Callable

import numpy as np

from ..curves.problem import Complex
from ..symbolic.system import Array
from .collocation import WEIGHTS, Orbit
from .kinetics import Kinetics
from .products import Factors, exponentials, log_eigenvalues

_PARTS = 2  # steps in each interval, which gives the multipliers to about five digits
_OFFSET = 3**0.5 / 6  # of the two Gauss points from the middle of a step


def log_multipliers(kinetics: Kinetics, orbit: Orbit) -> Complex:
    """The logs of the multipliers, largest first, without the 1 that is a mere shift in time."""

    def jacobians(z: Array) -> Array:
        return kinetics(z, orbit.value).jacobian

    if kinetics.size == 2:  # by Liouville's formula, which is exact however stiff the cycle is
        traces = np.trace(jacobians(orbit.within()), axis1=1, axis2=2)
        return np.array([orbit.durations @ traces.reshape(orbit.count, -1) @ WEIGHTS + 0j])

    # Keep only the part of a disturbance that is across the cycle.
    intervals = _transfers(jacobians, orbit, _PARTS)
    at_starts = _across(kinetics(orbit.starts, orbit.value).rates)
    at_ends = np.roll(at_starts, -1, axis=0)
    matrices = at_ends.mT @ intervals.matrices @ at_starts
    return log_eigenvalues(Factors(matrices, intervals.logs))


def log_ripple_growth(kinetics: Kinetics, orbit: Orbit, k: float, parts: int) -> float:
    """The log of the factor by which a ripple of wavenumber ``k`` grows in one period."""
    intervals = _transfers(lambda z: kinetics.ripple(z, orbit.value, k), orbit, parts)
    whole = intervals.multiplied(np.zeros(orbit.count, dtype=int))
    largest = np.abs(np.linalg.eigvals(whole.matrices[0])).max()
    with np.errstate(divide="ignore"):
        return float(np.log(largest) + whole.logs[0])


def _transfers(matrices: Callable[[Array], Array], orbit: Orbit, parts: int) -> Factors:
    """For each interval, the matrix that carries a solution of ``dδ/dt = matrices(z) δ`` over it.

    The interval is cut into ``parts`` steps. A step is the product of two matrix exponentials,
    which is of fourth order and stays stable for short ripples (a commutator-free Magnus method).
    """
    size = orbit.species
    shares = (np.arange(parts)[:, None] + [0.5 - _OFFSET, 0.5 + _OFFSET]) / parts
    samples = matrices(orbit.within(shares.ravel())).reshape(orbit.count, parts, 2, -1)
    blend = 0.25 + _OFFSET * np.array([[1, -1], [-1, 1]])
    powers = blend @ samples * orbit.durations[:, None, None, None] / parts
    steps = exponentials(powers.reshape(-1, size, size))
    return steps.multiplied(np.arange(orbit.count).repeat(2 * parts))


def _across(flow: Array) -> Array:
    """For each row of ``flow``, orthonormal columns at right angles to it.

    They are the other columns of the Householder reflection that takes the first axis to the row.
    """
    normal = flow.copy()
    normal[:, 0] += np.copysign(np.linalg.norm(flow, axis=1), flow[:, 0])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    reflections = np.eye(flow.shape[1]) - 2 * normal[:, :, None] * normal[:, None, :]
    return reflections[:, :, 1:]
