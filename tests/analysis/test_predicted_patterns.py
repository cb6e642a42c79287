import numpy as np
import pytest
from scipy.optimize import approx_fprime

from turingbook.analysis.predicted_patterns import AmplitudeEquations, CriticalValue


def make(quadratic, cubic, cross, side="above", value=2.0):
    threshold = CriticalValue("p", value, 1.0, {"u": 1.0, "v": 1.0}, side)
    return AmplitudeEquations(
        threshold, 1.0, quadratic, cubic, cross, {"u": 1.0, "v": 0.5}, None, conserved=False
    )


def is_stable(equations, mu, amplitudes):
    """Whether ``amplitudes`` is a stable steady state of the real amplitude equations."""

    def rates(a):
        others = (a**2).sum() - a**2
        product = np.roll(a, 1) * np.roll(a, 2)
        return (
            mu - equations.cubic * a**2 - equations.cross * others
        ) * a + equations.quadratic * product

    point = np.array(amplitudes, dtype=float)
    assert np.abs(rates(point)).max() < 1e-9 * (1 + np.abs(point).max() ** 3)
    return np.linalg.eigvals(approx_fprime(point, rates, 1e-8)).real.max() < 0


def test_stability_ranges_agree_with_eigenvalues():
    random, seen = np.random.default_rng(0), set()
    for _ in range(1500):
        equations = make(random.uniform(-1, 1), random.uniform(-1, 2), random.uniform(-1, 4))
        mu = random.choice([-1, 1]) * 10 ** random.uniform(-3, 1)
        expected = {"uniform"} if mu < 0 else set()
        if mu * equations.cubic > 0:
            amplitude = equations.stripe_amplitude(mu)
            expected |= {"stripes"} if is_stable(equations, mu, [amplitude, 0, 0]) else set()
        if equations.quadratic**2 + 4 * (equations.cubic + 2 * equations.cross) * mu > 0:
            for lower in (False, True):
                amplitude = equations.hexagon_amplitude(mu, lower=lower)
                # The real equations leave out the phases. Their sum is stable only if the amplitude
                # has the same sign as the quadratic coefficient.
                if (
                    is_stable(equations, mu, [amplitude] * 3)
                    and amplitude * equations.quadratic > 0
                ):
                    assert not lower
                    expected.add("spots" if amplitude > 0 else "holes")
        assert set(equations.stable_patterns(mu)) == expected
        seen.add(frozenset(expected))
    # The nine cases: nothing is stable, one of the four patterns is, or spots or holes are stable
    # together with stripes or with the uniform state.
    assert len(seen) == 9


def test_the_two_hexagon_branches_meet_at_the_fold():
    equations = make(0.3, 1.1, 2.3)
    fold = equations.stable_hexagons[0]
    assert equations.hexagon_amplitude(fold) == equations.hexagon_amplitude(fold, lower=True)


@pytest.mark.parametrize(
    ("side", "value", "past"), [("above", 2, 2.2), ("below", 2, 1.8), ("above", -2, -1.8)]
)
def test_mu_is_positive_on_the_unstable_side(side, value, past):
    equations = make(0.1, 1, 2, side, value)
    assert equations.mu(past) == pytest.approx(0.1)
    assert equations.parameter([0, 0.1]) == pytest.approx([value, past])


def test_a_missing_branch_is_an_error_not_a_nan():
    with pytest.raises(ValueError, match="stripes only for μ ≥ 0"):
        make(0.1, 1, 2).stripe_amplitude([0.1, -0.1])
    with pytest.raises(ValueError, match=r"hexagons only for μ ≥ -0\.0005"):
        make(0.1, 1, 2).hexagon_amplitude(-0.1)
    with pytest.raises(ValueError, match="higher order"):
        make(0.1, 0, 2).stripe_amplitude(0.1)


def test_the_words_say_where_the_truncation_fails():
    assert "predicts no amplitude for stable stripes" in str(make(0.1, -1, -2))
    assert "rough guide" in str(make(1, 1, 2))
    assert "rough guide" not in str(make(0.01, 1, 2))
