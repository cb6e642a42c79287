"""Lengths and angles of changes in a vector ``x``, with each entry measured in its own unit."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class HasUnits(Protocol):
    units: Array  #: the typical size of each entry of ``x``


def weights(problem: HasUnits) -> Array:
    """The weight of each entry in `dot`.

    The last entry is a parameter. All the others enter through their mean, so together they weigh
    as much as it does, however many there are.
    """
    found = 1 / problem.units**2
    found[:-1] /= len(found) - 1
    return found


def dot(problem: HasUnits, a: Array, b: Array) -> float:
    return float((a * b) @ weights(problem))


def length(problem: HasUnits, a: Array) -> float:
    return dot(problem, a, a) ** 0.5


def cosine(problem: HasUnits, a: Array, b: Array) -> float:
    """The cosine of the angle between ``a`` and ``b``, or zero if either vanishes."""
    lengths = length(problem, a) * length(problem, b)
    if lengths == 0:
        return 0.0
    return dot(problem, a, b) / lengths


def along(x: Array, index: int = -1) -> Array:
    """The direction in which only one entry of ``x`` changes, by default the parameter."""
    direction = np.zeros(len(x))
    direction[index] = 1.0
    return direction
