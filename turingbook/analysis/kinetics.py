"""The stability of an equilibrium without diffusion, from the eigenvalues of its Jacobian ``J``.

Each function works on one matrix or on a stack of them.
"""

import numpy as np
from numpy.typing import NDArray

from ..curves.problem import Complex
from ..symbolic.system import Array

Mask = NDArray[np.bool_]

#: Growth rates within this fraction of a matrix's largest eigenvalue count as zero.
ROUND_OFF = 1e-12
#: The limit on the sum and the product of a double zero. It is lower than `ROUND_OFF`, since a true
#: pair of eigenvalues as large as its square root also passes.
_DOUBLE_ZERO = 1e-14


def uniform_rates(jacobians: Array) -> Complex:
    """The eigenvalues of ``J`` along a last axis, largest real part first.

    An eigenvalue that is zero up to round-off is set to exactly zero. A double zero needs its own
    test: round-off ``ε`` splits it into ``±√ε``, so that one of the pair seems to grow. The sum and
    the product of the pair are still of size ``ε``, so those are tested.
    """
    rates = np.linalg.eigvals(jacobians).astype(complex)
    rates = np.take_along_axis(rates, np.abs(rates).argsort(axis=-1), axis=-1)
    is_zero = np.zeros(rates.shape, dtype=bool)
    is_zero[..., 0] = np.abs(rates[..., 0]) <= ROUND_OFF * np.abs(rates[..., -1])
    if rates.shape[-1] > 1:
        unit = np.abs(np.linalg.eigvals(np.abs(jacobians))).max(axis=-1, keepdims=True)
        pair = rates[..., :2] / np.where(unit, unit, 1.0)
        is_double = np.abs(pair.sum(axis=-1)) + np.abs(pair.prod(axis=-1)) <= _DOUBLE_ZERO
        is_zero[..., :2] |= is_double[..., None]
    rates[is_zero] = 0
    return np.sort(rates, axis=-1)[..., ::-1]


def grows(rates: NDArray[np.inexact]) -> Mask:
    """Which eigenvalues have a real part that is positive by more than round-off.

    The eigenvalues of each matrix lie along the last axis of ``rates``.
    """
    return rates.real > ROUND_OFF * np.abs(rates).max(axis=-1, keepdims=True)


def grows_without_oscillating(rates: Complex) -> Mask:
    """Whether a matrix has a real eigenvalue that `grows`."""
    return np.asarray((grows(rates) & (rates.imag == 0)).any(axis=-1))


def all_decay(rates: Complex) -> Mask:
    """Whether all of a matrix's eigenvalues have a real part that is negative beyond round-off."""
    return np.asarray(grows(-rates).all(axis=-1))


def has_zero_rate(jacobian: Array) -> bool:
    """Whether ``J`` has a zero eigenvalue, as at a fold or on a curve of equilibria."""
    return not uniform_rates(jacobian).all()


def is_saddle(jacobians: Array) -> Mask:
    """Whether an odd number of eigenvalues grow, which for a regular ``J`` means ``det(-J) < 0``.

    A uniform disturbance of such a state grows without oscillating, whatever the diffusion. A state
    where ``J`` is not finite also counts as a saddle, because nothing can be analysed there.
    """
    finite = np.asarray(np.isfinite(jacobians).all(axis=(-2, -1)))
    rates = uniform_rates(np.where(finite[..., None, None], jacobians, 0.0))
    return ~finite | (grows(rates).sum(axis=-1) % 2 == 1)
