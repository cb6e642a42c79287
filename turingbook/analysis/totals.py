"""Conserved totals: weighted sums of the species that the reactions never change."""

from functools import lru_cache

import numpy as np

from ..model import Model, reaction_at
from ..symbolic.system import Array
from .starts import spread_starts

#: A weighted sum of the rates that is below this share of the rates themselves is round-off. The
#: states that are tried span so many orders of magnitude that any real term shows at some of them.
_CANCELS = 1e-12
_NO_WEIGHT = 1e-9  # a species' weight below this share of the largest is round-off


@lru_cache(maxsize=256)
def conserved_totals(model: Model) -> Array:
    """The weights ``c`` for which ``c·f(w) = 0`` at every state, with one row for each total."""
    size = len(model.species)
    rates = reaction_at(model, spread_starts((False,) * size).T)
    rates = rates[np.isfinite(rates).all(axis=1) & rates.any(axis=1)]
    if len(rates) < size:
        return np.eye(size)  # there are no reactions

    # Give every state, and then every species, the same weight, whatever their units.
    units = np.ones(size)
    for _ in range(3):
        rates = rates / np.abs(rates).max(axis=1, keepdims=True)
        largest = np.abs(rates).max(axis=0)
        largest[largest == 0] = 1
        rates = rates / largest
        units = units * largest
    _, singular_values, directions = np.linalg.svd(rates, full_matrices=False)
    weights = directions[singular_values < _CANCELS * singular_values[0]]
    weights[np.abs(weights) < _NO_WEIGHT] = 0
    return weights / units


def conserves_a_total(model: Model) -> bool:
    return len(conserved_totals(model)) > 0


def restoring(weights: Array, amounts: Array) -> Array:
    """The change of state that raises each total by 1, as a matrix with a column for each total.

    Each species changes in proportion to its entry in ``amounts``, so an absent one stays absent.
    ``amounts`` may be a stack of states.
    """
    roots = np.sqrt(amounts)
    return roots[..., :, None] * np.linalg.pinv(weights * roots[..., None, :])
