"""Several equilibria, curves of them, and what is said when no threshold is found."""

import numpy as np
import pytest
from scipy.optimize import brentq

import turingbook as tb
from tests.textbook import (
    barkley,
    chemotaxis,
    gray_scott,
    mixed_signs,
    mutual_activation,
    oregonator,
    undeclared,
)

SPOTS = gray_scott.with_parameters(F=0.06, k=0.062, du=2, dv=1)
BISTABLE = tb.Model({"u": "a + 1 - (u - 2)^3 + u - 3 + b*laplace(u)"}, {"a": 0, "b": 1})


def gray_scott_jacobian(feed, k):
    """The Jacobian's entries at the positive equilibrium with more v, or NaN if there is none."""
    with np.errstate(invalid="ignore"):
        v = feed / (feed + k) / 2 * (1 + np.sqrt(1 - 4 * (feed + k) ** 2 / feed))
    return -feed - v**2, -2 * (feed + k), v**2, feed + k


def turing_margin(feed, k):
    fu, fv, gu, gv = gray_scott_jacobian(feed, k)
    return fu + 2 * gv - 2 * np.sqrt(2 * (fu * gv - fv * gu))


def test_gray_scotts_threshold_needs_no_state():
    threshold = tb.turing_threshold(SPOTS, "k", (0.03, 0.07))
    expected = brentq(lambda k: turing_margin(0.06, k), 0.05, 0.0624, xtol=1e-15)
    assert threshold.value == pytest.approx(expected, rel=1e-9)
    assert f"{threshold.value:.6g}" == "0.0619148"
    assert "saddles" in threshold.note and "saddles" in tb.linearise(SPOTS).note


@pytest.mark.parametrize("named", [False, True])
def test_gray_scotts_map_is_that_of_its_closed_form(named):
    state = tb.linearise(SPOTS).state if named else None
    diagram = tb.regime_map(SPOTS, {"k": (0.03, 0.07), "F": (0.0051, 0.1)}, points=41, state=state)
    k, feed = np.meshgrid(diagram.x, diagram.y, indexing="ij")
    fu, fv, gu, gv = gray_scott_jacobian(feed, k)
    turing, hopf = turing_margin(feed, k) > 0, fu + gv > 0
    node = hopf & ((fu - gv) ** 2 + 4 * fv * gu > 0)
    expected = np.select(
        [np.isnan(fu), node, turing & hopf, hopf, turing],
        ["no equilibrium", "unstable", "turing-hopf", "hopf", "turing"],
        "stable",
    )
    assert {"stable", "turing", "hopf"} <= set(expected.flat)
    np.testing.assert_array_equal(diagram.regimes, expected)


def test_a_map_follows_the_state_that_is_named():
    ranges, edge = {"a": (-1, 1), "b": (1, 2)}, 2 / 27**0.5  # the folds of x³ - x = a
    a = np.linspace(-1, 1, 12)
    for state, lasts in [({"u": 3}, a > -edge), ({"u": 2}, np.abs(a) < edge)]:
        diagram = tb.regime_map(BISTABLE, ranges, points=12, state=state)
        regime = "unstable" if state["u"] == 2 else "stable"
        assert diagram.regimes[:, 3].tolist() == np.where(lasts, regime, "no equilibrium").tolist()
    assert "several equilibria" in tb.regime_map(BISTABLE, ranges, points=12).regimes
    title = tb.plot.bifurcation_diagram(BISTABLE, ranges, state={"u": 3}).get_title("left")
    assert "(u = 3) is followed" in title


def test_an_excitable_medium_is_analysed_at_rest():
    linear = tb.linearise(barkley)
    assert (linear.state, linear.regime) == ({"u": 0, "v": 0}, "stable")
    assert "saddles" in linear.note
    diagram = tb.regime_map(barkley, {"a": (0.5, 0.95), "b": (0.005, 0.1)}, points=7)
    assert set(diagram.regimes.flat) == {"stable"}


def test_a_lone_saddle_between_two_stable_states_is_still_analysed():
    rivals = tb.Model({"u": "u*(1 - u - 2*v)", "v": "v*(1 - v - 2*u)"})
    linear = tb.linearise(rivals)
    assert linear.state == pytest.approx({"u": 1 / 3, "v": 1 / 3})
    assert (linear.regime, linear.note) == ("unstable", "")


@pytest.mark.parametrize("model", [mixed_signs, undeclared(mixed_signs)])
@pytest.mark.exhaustive
def test_a_threshold_of_another_equilibrium_is_named_with_the_way_to_it(model):
    with pytest.raises(ValueError, match=r"D = 24.5,.*state=\{'u': 0, 'v': 0\}") as error:
        tb.turing_threshold(model, "D", (5, 60))
    assert ("signed=True" in str(error.value)) == (not model.signed)
    found = tb.turing_threshold(model, "D", (5, 60), state={"u": 0, "v": 0})
    assert (found.value, found.unstable_side) == (pytest.approx(24.5), "above")


def test_equal_diffusion_has_no_turing_threshold_and_no_band():
    # Near f = 2.0749 the eigenvalues of J meet, and det(k²D - J) has a double root.
    before, after = (tb.linearise(oregonator.with_parameters(f=f)) for f in (2.07, 2.08))
    assert (before.regime, before.band, after.regime) == ("unstable", None, "hopf")
    with pytest.raises(ValueError, match="The search found no Turing threshold"):
        tb.turing_threshold(oregonator, "f", (0.3, 3))


def test_a_slow_inhibitor_has_no_turing_threshold():
    # The determinant's minimum reaches zero, but where the other eigenvalue is positive.
    model = tb.Model(
        {"u": "1 - (b + 1)*u + u^2*v + 4*laplace(u)", "v": "b*u - u^2*v + laplace(v)"}, {"b": 5}
    )
    with pytest.raises(ValueError, match="The search found no Turing threshold"):
        tb.turing_threshold(model, "b", (1, 12))


def test_a_line_of_equilibria_is_named():
    with pytest.raises(
        ValueError, match=r"line of equilibria, on which a \+ b = 1.5, d = a, e = b"
    ):
        tb.linearise(mutual_activation)
    with pytest.raises(ValueError, match=r"\(a = 0.75, b = 0.75, c = 0.140625, .*state="):
        tb.turing_threshold(mutual_activation, "D", (0.1, 1))


@pytest.mark.parametrize("c", [0.140625, 0.1406, 0.141, 0.14])
def test_round_off_on_a_double_zero_does_not_decide_the_regime(c):
    linear = tb.linearise(mutual_activation, dict.fromkeys("abde", 0.75) | {"c": c})
    # For a - b and d - e, the determinant is 0.002 q² - 0.0158 q.
    assert (linear.regime, linear.band) == ("turing", pytest.approx((0, 7.9**0.5), abs=1e-4))


def test_a_map_does_not_deny_a_curve_of_equilibria():
    cells, ranges = chemotaxis.with_parameters(r=0), {"chi": (0.11, 1), "D": (0.1, 1)}
    diagram = tb.regime_map(cells, ranges, points=5)
    assert set(diagram.regimes.flat) == {"several equilibria"} and "conserve" in diagram.note
    diagram = tb.regime_map(cells, ranges, points=9, state={"n": 3, "c": 2})
    chi, motility = np.meshgrid(diagram.x, diagram.y, indexing="ij")
    np.testing.assert_array_equal(diagram.regimes == "turing", 3 * chi > 1.5 * motility)


def test_a_multiple_root_is_not_taken_for_a_curve():
    with pytest.raises(ValueError, match=r"no positive equilibrium.*\(u = 0\)"):
        tb.linearise(tb.Model({"u": "-u^3"}))


def test_of_endless_equilibria_the_smallest_are_listed():
    with pytest.raises(ValueError, match=r"\(u = 0\); \(u = -?3.14159\).* and \d+ more"):
        tb.linearise(tb.Model({"u": "sin(u)"}, signed=True))
