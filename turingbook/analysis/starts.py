"""States of every size, from which to search for equilibria or at which to try the reactions."""

from functools import cache

import numpy as np

from ..symbolic.system import Array

_PER_SPECIES = 24  # the number of states in each group, for each species
#: Each group's densities lie between these powers of ten. Most are near 1, and the rest are for
#: models in physical units.
_DECADES = [(-1.5, 1), (-3, 3), (-6, 8), (-13, 13)]
#: In one more group, all the species of a state are within a decade of one size in this range.
_COMMON_DECADES = (-9, 12)


@cache
def spread_starts(signed: tuple[bool, ...]) -> Array:
    """States as rows, with a column for each entry of ``signed``.

    They are random and log-uniform, but the same on every call. A signed species gets a random
    sign, and makes the list longer.
    """
    species = len(signed)
    if not species:
        return np.empty((1, 0))
    uniform = np.random.default_rng(0).uniform
    count = _PER_SPECIES * species * (1 + min(sum(signed), 2))
    alike = uniform(*_COMMON_DECADES, (count, 1)) + uniform(-1, 1, (count, species))
    groups = [uniform(low, high, (count, species)) for low, high in _DECADES]
    sizes = 10 ** np.vstack([*groups, alike])
    is_negative = np.array(signed) & (uniform(size=sizes.shape) < 0.5)
    return np.where(is_negative, -sizes, sizes)
