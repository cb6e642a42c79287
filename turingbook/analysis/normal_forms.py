"""The nonlinear coefficient that decides what is born at a Hopf point."""

import numpy as np

from ..model import Model, reaction_at
from ..symbolic.system import Array
from .linear import natural_units
from .newton import solve_keeping_totals

_CANCELLED = 1e-11  # a sum below this share of its terms is round-off, and must not be given a sign


def lyapunov_coefficient(model: Model, state: Array, frequency: float) -> float:
    """The first Lyapunov coefficient at a Hopf point, by Kuznetsov's projection formula.

    It is computed in balanced units for accuracy, and then scaled to a critical eigenvector of unit
    length in the user's units.
    """
    first, second, third = (reaction_at(model, state, order) for order in (1, 2, 3))
    unit = natural_units(first)
    jacobian = first * unit / unit[:, None]
    second = np.einsum("ijk,i,j,k->ijk", second, 1 / unit, unit, unit)
    third = np.einsum("ijkl,i,j,k,l->ijkl", third, 1 / unit, unit, unit, unit)

    eigenvalues, vectors = np.linalg.eig(jacobian)
    index = np.argmin(np.abs(eigenvalues - 1j * frequency))
    right = vectors[:, index]
    left = np.linalg.pinv(vectors)[index]

    # At second order the oscillation shifts its own mean, and gains a harmonic.
    mean_forcing = (second @ right @ right.conj()).real
    (mean,) = -solve_keeping_totals(jacobian[None], mean_forcing[None])
    doubled = 2j * frequency * np.eye(len(state)) - jacobian
    harmonic = np.linalg.solve(doubled, second @ right @ right)

    # At third order those two, and the cubic terms themselves, act back on the oscillation.
    direct = third @ right @ right @ right.conj()
    through_mean = 2 * second @ right @ mean
    through_harmonic = second @ right.conj() @ harmonic
    terms = np.array([direct, through_mean, through_harmonic]) @ left
    total = terms.sum().real
    if abs(total) <= _CANCELLED * np.abs(terms).sum():
        return 0.0
    return float(total / (2 * frequency) / np.linalg.norm(unit * right) ** 2)
