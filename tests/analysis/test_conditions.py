import numpy as np
import pytest

from turingbook.analysis.conditions import first_failure, structural_reason
from turingbook.analysis.linear import Linearisation


def linear(jacobian, diffusion):
    state = {f"w{i}": 1.0 for i in range(len(jacobian))}
    return Linearisation(state, np.array(jacobian, float), np.array(diffusion, float))


@pytest.mark.parametrize("size", [2, 3])
def test_the_conditions_all_hold_just_in_the_turing_regime(size):
    random, count = np.random.default_rng(size), 0
    for _ in range(300):
        jacobian = -np.eye(size) + 0.7 * random.normal(size=(size, size))
        jacobian[:2, :2] += [[2, -2], [2, -1]]  # an activator and its inhibitor
        diffusion = np.diag(np.sort(10 ** random.uniform(-1, 1, size)))
        about = linear(jacobian, diffusion + 0.2 * random.normal(size=(size, size)))
        assert (first_failure(about) is None) == (about.regime == "turing")
        count += about.regime == "turing"
    assert 10 < count < 290


@pytest.mark.parametrize(
    ("jacobian", "diffusion", "start"),
    [
        ([[3, -4], [2, -2]], [[1, 0], [0, 30]], "tr J"),
        ([[1, -1], [1, -2]], [[1, 0], [0, 30]], "det J"),
        ([[1, -2], [2, -2]], [[1, 2], [2, 1]], "min Re eig D"),
        ([[1, -2], [2, -2]], [[1, 0], [0, 1.5]], "S = "),
        ([[1, -2], [2, -2]], [[1, 0], [0, 5]], "S - 2"),
    ],
)
def test_the_failing_condition_is_named(jacobian, diffusion, start):
    assert first_failure(linear(jacobian, diffusion)).inequality.plain.startswith(start)


def test_structural_reasons():
    activator, rivals = [[1, -2], [2, -2]], [[-2, -1], [-1, -2]]
    assert "diffuse alike" in structural_reason([linear(activator, np.eye(2))])
    assert "activates itself" in structural_reason([linear(rivals, np.diag([1, 9]))])
    assert structural_reason([linear(activator, np.diag([1, 2]))]) is None
    assert structural_reason([linear(rivals, [[1, 1], [0, 9]])]) is None
