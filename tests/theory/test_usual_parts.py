"""Models built from the field's usual parts, against the numerical analysis at random values."""

from collections import Counter

import numpy as np
import pytest

import turingbook as tb
from tests.derived import GROWTHS, MOVEMENTS, PREDATORS, RESPONSES, compare, usual_model, varied


def check(numbers, trials):
    """Model ``n`` has the ``n``-th of each kind of part, counted round and round."""
    seen = Counter()
    for n in numbers:
        parts = [list(kind)[n % len(kind)] for kind in (GROWTHS, RESPONSES, PREDATORS)]
        model = usual_model(*parts, list(MOVEMENTS)[n // 2 % len(MOVEMENTS)])
        theory = tb.derive(model)
        # Without prey, a weak Allee effect has a zero eigenvalue. Every other state is decided.
        assert all(e.turing is not None for e in theory.equilibria if e.state["u"] != 0), parts
        random = np.random.default_rng(n)
        for _ in range(trials):
            seen += compare(theory, varied(model, random))
    return seen


@pytest.mark.slow
def test_a_few_combinations():
    seen = check(range(3), trials=4)
    assert seen["stable"] and seen["unstable"]


@pytest.mark.exhaustive
def test_every_part_in_several_combinations():
    seen = check(range(3, 28), trials=6)
    assert seen["stable"] and seen["hopf"] and seen["turing"] and seen["ill-posed"]
