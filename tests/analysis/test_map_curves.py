"""A map's folds, transcritical curves, bistable regions and special points."""

import pickle

import numpy as np
import pytest

import turingbook as tb
from tests.cycles.test_bifurcations import ALLEE
from tests.textbook import brusselator
from turingbook.analysis.maps.boundaries import BoundaryCurve


def test_the_allee_models_lines_and_its_turing_hopf_point():
    plane = tb.regime_map(ALLEE, {"sigma": (0.2, 2.5), "d": (10, 80)}, points=31)
    ((fold,), (invasion,), (point,)) = plane.fold, plane.transcritical, plane.points
    assert fold[:, 0] == pytest.approx(0.4, abs=1e-9) and np.ptp(fold[:, 1]) == pytest.approx(70)
    assert invasion[:, 0] == pytest.approx(0.43956, abs=1e-5)
    assert point.kind == "turing-hopf"
    assert point.values == pytest.approx({"sigma": 1.856602, "d": 42.7995}, rel=1e-6)
    assert np.array_equal(plane.bistable[:, 0], plane.x > 1.856602)  # beside the empty habitat
    names = {text.get_text() for text in tb.plot.bifurcation_diagram(plane).get_legend().texts}
    assert {"fold curve", "transcritical curve", "Turing–Hopf point", "two stable states"} <= names


def test_the_brusselators_turing_hopf_point():
    equations = {"u": "a - (b + 1)*u + u^2*v + laplace(u)", "v": "b*u - u^2*v + 8*laplace(v)"}
    plane = tb.regime_map(
        tb.Model(equations, {"a": 1, "b": 1}), {"a": (0.3, 3), "b": (1, 9)}, points=21
    )
    a = 2 * 8**0.5 / 7
    assert [point.values for point in plane.points] == [pytest.approx({"a": a, "b": 1 + a**2})]
    assert not (plane.fold or plane.transcritical or plane.bistable.any())


def test_the_normal_form_of_bogdanov_and_takens():
    model = tb.Model({"u": "v", "v": "a + b*u + u^2 - u*v"}, {"a": 0, "b": 0}, signed=True)
    plane = tb.regime_map(model, {"a": (-1, 1), "b": (-1, 1)}, points=41)
    ((fold,), (point,)) = plane.fold, plane.points
    assert fold[:, 0] == pytest.approx(fold[:, 1] ** 2 / 4, abs=1e-5) and not plane.transcritical
    assert point.kind == "bogdanov-takens"
    assert point.values == pytest.approx({"a": 0, "b": 0}, abs=1e-8)
    assert set(plane.regimes[plane.x < -0.01].flat) == {"hopf"}  # though v is always zero


@pytest.mark.parametrize(
    ("rate", "kind"),
    [("a - b*u^2", "fold"), ("a*u - b*u^2", "transcritical"), ("a*u - b*u^3", "transcritical")],
)
def test_a_line_through_the_lattices_own_points(rate, kind):
    model = tb.Model({"u": rate}, {"a": 1, "b": 1}, signed=True)
    plane = tb.regime_map(model, {"a": (-1, 1), "b": (1, 2)}, points=11)
    (line,) = plane.fold + plane.transcritical
    assert getattr(plane, kind) and np.ptp(line[:, 1]) == 1 and np.abs(line[:, 0]).max() < 1e-9


def test_an_equilibrium_that_runs_off_to_infinity_is_no_bifurcation():
    model = tb.Model({"u": "u*(b - a*u)"}, {"a": 1, "b": 1})
    plane = tb.regime_map(model, {"a": (-1, 1), "b": (1, 2)}, points=11)
    assert not plane.fold + plane.transcritical


@pytest.mark.slow
@pytest.mark.exhaustive
def test_bazykins_hopf_curves_end_at_his_bogdanov_takens_points():
    eaten = "u*v/(1 + alpha*u)"
    model = tb.Model(
        {"u": f"u - {eaten} - 0.01*u^2", "v": f"-v + {eaten} - delta*v^2"}, {"alpha": 1, "delta": 1}
    )
    plane = tb.regime_map(model, {"alpha": (0.01, 1.1), "delta": (0.001, 0.4)}, points=31)
    places = np.array([list(point.values.values()) for point in plane.points])
    assert [point.kind for point in plane.points] == ["bogdanov-takens"] * 2 + ["cusp"]
    expected = [(0.453624, 0.175128), (0.860704, 0.006059), (0.901233, 0.003568)]
    np.testing.assert_allclose(places, expected, atol=1e-6)
    ends = np.vstack([piece[[0, -1]] for piece in plane.hopf])
    assert all(np.abs(ends - place).max(axis=1).min() < 1e-6 for place in places[:2])


def test_the_budworms_cusp():
    model = tb.Model({"u": "r*u*(1 - u/q) - u^2/(1 + u^2)"}, {"r": 0.5, "q": 10})
    (point,) = tb.regime_map(model, {"q": (1.1, 20), "r": (0.05, 0.8)}, points=15).points
    assert point.kind == "cusp"
    assert point.values == pytest.approx({"q": 3 * 3**0.5, "r": 3 * 3**0.5 / 8}, rel=1e-8)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_bautin_point_is_where_the_cubic_term_changes_sign():
    growth = "(a + (b - 0.3)*(u^2 + v^2))"
    equations = {"u": f"u*{growth} - v", "v": f"v*{growth} + u"}
    model = tb.Model(equations, {"a": 0, "b": 0}, signed=True)
    (point,) = tb.regime_map(model, {"a": (-1, 1), "b": (-1, 1)}, points=8).points
    assert (point.kind, point.values) == ("bautin", pytest.approx({"a": 0, "b": 0.3}))


def test_a_map_can_be_pickled():
    plane = tb.regime_map(ALLEE, {"sigma": (1.5, 2.5), "d": (10, 80)}, points=5)
    (hopf,) = plane.hopf
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(plane)).hopf[0], hopf)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_gray_scotts_points_on_a_map_with_a_degenerate_border():
    equations = {"u": "F*(1 - u) - u*v^2", "v": "u*v^2 - (F + k)*v"}
    model = tb.Model(equations, {"F": 0.06, "k": 0.06})
    plane = tb.regime_map(model, {"k": (0, 0.07), "F": (0, 0.3)}, points=41)
    assert {point.kind: [*point.values.values()] for point in plane.points} == {
        "bogdanov-takens": pytest.approx([1 / 16, 1 / 16]),
        "bautin": pytest.approx([9 / 256, 3 / 256]),
    }
    ((k, feed),) = (piece.T for piece in plane.fold)
    assert 4 * (feed + k) ** 2 == pytest.approx(feed)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_curves_that_coincide_do_not_cross():
    # With prey that do not move, short waves and the uniform oscillation start to grow together.
    equations = {"u": "u*(1 - u) - u*v/(u + c)", "v": "a*u*v/(u + c) - v + laplace(v)"}
    model = tb.Model(equations, {"a": 2, "c": 0.3})
    plane = tb.regime_map(model, {"a": (1.5, 4), "c": (0.1, 0.7)}, points=7)
    for (curve,) in (plane.turing, plane.hopf):
        a, c = curve.T
        assert c == pytest.approx((a - 1) / (a + 1))
    assert not plane.points


def test_a_crossing_at_which_no_species_is_zero_is_no_fold():
    model = tb.Model({"u": "(u - 1)*(a + b - u)"}, {"a": 1, "b": 1})
    plane = tb.regime_map(model, {"a": (0.1, 0.9), "b": (0.1, 0.9)}, points=9)
    assert not plane.fold
    assert np.vstack(plane.transcritical).sum(axis=1) == pytest.approx(1, abs=1e-6)


def test_an_interrupt_leaves_no_curve_missing(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    plane = tb.regime_map(brusselator, {"a": (0.5, 3), "b": (1, 9)}, points=4)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(BoundaryCurve, "solve", interrupt)
        _ = plane.hopf
    assert len(plane.hopf) == 1
