from functools import cache

import numpy as np
import pytest

import turingbook as tb
from tests.textbook import brusselator, schnakenberg

# A third, fast species that exchanges with the activator makes oscillating waves grow.
WAVES = tb.Model(
    {
        "u": "a - (b + 1)*u + u^2*v - c*u + w + laplace(u)",
        "v": "b*u - u^2*v + d*laplace(v)",
        "w": "c*u - w + 20*laplace(w)",
    },
    {"a": 1, "b": 3, "c": 1, "d": 1},
)
IMMOBILE_PREY = tb.Model(
    {"u": "u*(1 - u) - u*v/(u + c)", "v": "a*u*v/(u + c) - v + laplace(v)"}, {"a": 2, "c": 0.3}
)


@cache
def brusselator_map():
    return tb.regime_map(brusselator, {"a": (0.503, 3), "b": (1, 9)}, points=41)


def pointwise(model):
    try:
        return tb.linearise(model).regime
    except ValueError as error:
        return "no equilibrium" if "no positive" in str(error) else "several equilibria"


def test_the_brusselators_regions_are_those_of_its_closed_forms():
    diagram = brusselator_map()
    a, b = np.meshgrid(diagram.x, diagram.y, indexing="ij")
    turing, hopf, node = b > (1 + a / 8**0.5) ** 2, b > 1 + a**2, b > (1 + a) ** 2
    expected = np.select(
        [node, turing & hopf, hopf, turing], ["unstable", "turing-hopf", "hopf", "turing"], "stable"
    )
    assert diagram.names == ("a", "b")
    np.testing.assert_array_equal(diagram.regimes, expected)


def test_the_brusselators_curves_are_exact_unbroken_and_in_order():
    (turing,), (hopf,) = brusselator_map().turing, brusselator_map().hopf
    np.testing.assert_allclose(turing[:, 1], (1 + turing[:, 0] / 8**0.5) ** 2, atol=5e-6)
    np.testing.assert_allclose(hopf[:, 1], 1 + hopf[:, 0] ** 2, atol=5e-6)
    assert sorted(turing[[0, -1], 0]) == pytest.approx([0.503, 3])
    assert sorted(hopf[[0, -1], 0]) == pytest.approx([0.503, 8**0.5], abs=1e-5)
    assert len(set(np.sign(np.diff(hopf[:, 0])))) == 1


def test_schnakenbergs_curves_satisfy_their_implicit_equations():
    diagram = tb.regime_map(
        schnakenberg.with_parameters(d=20), {"a": (0.01, 0.5), "b": (0.05, 3)}, points=41
    )
    a, b = np.vstack(diagram.hopf).T
    np.testing.assert_allclose(b - a, (a + b) ** 3, atol=1e-5)
    a, b = np.vstack(diagram.turing).T
    np.testing.assert_allclose(20 * (b - a) - (a + b) ** 3, 2 * 20**0.5 * (a + b) ** 2, atol=1e-4)


def test_a_closed_curve_closes():
    model = tb.Model(
        {"u": "1 - (4 - p^2 - q^2)*u + u^2*v", "v": "(3 - p^2 - q^2)*u - u^2*v"}, {"p": 0, "q": 0}
    )
    (loop,) = tb.regime_map(model, {"p": (-1.1, 1.2), "q": (-1.2, 1.1)}, points=20).hopf
    np.testing.assert_array_equal(loop[0], loop[-1])
    np.testing.assert_allclose(np.hypot(*loop.T), 1, atol=1e-5)


@pytest.mark.parametrize(
    ("model", "ranges", "expected"),
    [
        (tb.papers.holling_iii, {"gamma": (0.8, 1.17), "d12": (-0.5, 1.03)}, "ill-posed"),
        (tb.papers.population_pressure, {"b": (0.8, 1.2), "d": (0, 15)}, "turing-hopf"),
        (WAVES, {"b": (2, 4.1), "d": (0.05, 2)}, "wave"),
        (IMMOBILE_PREY, {"a": (1.03, 4), "c": (0.051, 1)}, "turing-hopf"),
    ],
)
@pytest.mark.exhaustive
def test_it_agrees_with_linearise_at_random_points_of_every_region(model, ranges, expected):
    diagram, random = tb.regime_map(model, ranges, points=31), np.random.default_rng(0)
    assert expected in diagram.regimes
    for regime in np.unique(diagram.regimes):
        for i, j in random.permutation(np.argwhere(diagram.regimes == regime))[:8]:
            values = dict(zip(ranges, (diagram.x[i], diagram.y[j]), strict=True))
            assert pointwise(model.with_parameters(values)) == regime, values


def test_it_finds_the_cusp_of_the_spruce_budworm():
    model = tb.Model({"u": "r*u*(1 - u/q) - u^2/(1 + u^2) + laplace(u)"}, {"r": 0.5, "q": 10})
    diagram = tb.regime_map(model, {"q": (1.1, 20), "r": (0.05, 0.8)}, points=41)
    q, r = np.meshgrid(diagram.x, diagram.y, indexing="ij")
    b, c, d = -q, 1 + q / r, -q  # the equilibria solve u³ + bu² + cu + d = 0
    three = 18 * b * c * d - 4 * b**3 * d + b**2 * c**2 - 4 * c**3 - 27 * d**2 > 0
    np.testing.assert_array_equal(diagram.regimes, np.where(three, "several equilibria", "stable"))


def test_it_finds_a_branch_that_lives_between_the_first_searches():
    # Two equilibria, (b ± √(b² + 4a))/2, for -b²/4 < a < 0; one for a > 0.
    model = tb.Model({"u": "u*(a + b*u - u^2)"}, {"a": 0, "b": 1})
    diagram = tb.regime_map(model, {"a": (-1.003, 1), "b": (0.1, 0.8)}, points=61)
    a, b = np.meshgrid(diagram.x, diagram.y, indexing="ij")
    np.testing.assert_array_equal(
        diagram.regimes, np.where(b**2 + 4 * a > 0, "stable", "no equilibrium")
    )
    assert "not a saddle" in diagram.note


def test_the_units_of_density_do_not_matter():
    model = tb.Model(
        {
            "u": "1e8*a - (b + 1)*u + 1e-2*u^2*v + laplace(u)",
            "v": "1e-14*b*u - 1e-16*u^2*v + 8*laplace(v)",
        },
        {"a": 2, "b": 3},
    )
    diagram = tb.regime_map(model, {"a": (0.503, 3), "b": (1, 9)}, points=41)
    np.testing.assert_array_equal(diagram.regimes, brusselator_map().regimes)


def test_a_plane_without_equilibria_has_no_curves():
    diagram = tb.regime_map(brusselator, {"a": (-2, -1), "b": (1, 2)}, points=3)
    assert set(diagram.regimes.flat) == {"no equilibrium"}
    assert diagram.turing == diagram.hopf == ()


def test_infinite_diffusion_is_not_given_a_regime():
    model = tb.Model({"u": "a - u + laplace(u)/s"}, {"a": 1, "s": 1})
    diagram = tb.regime_map(model, {"s": (-1, 1), "a": (1, 2)}, points=3)
    assert diagram.regimes[:, 0].tolist() == ["ill-posed", "undefined", "stable"]


@pytest.mark.parametrize(
    ("ranges", "points", "message"),
    [
        ({"a": (0, 1)}, 11, "two parameters"),
        ([(0, 1), (0, 1)], 11, "two parameters"),
        ({"a": (0, 1), "z": (0, 1)}, 11, "Unknown parameter 'z'"),
        ({"a": (0, 1), "b": (1, 0)}, 11, "range of b"),
        ({"a": (0, np.inf), "b": (0, 1)}, 11, "range of a"),
        ({"a": (0, 1), "b": (0, 1)}, 1, "points"),
        ({"a": (0, 1), "b": (0, 1)}, 10.5, "points"),
    ],
)
def test_bad_input_is_named(ranges, points, message):
    with pytest.raises(ValueError, match=message):
        tb.regime_map(brusselator, ranges, points=points)


def test_two_spellings_of_one_parameter_are_refused():
    with pytest.raises(ValueError, match="twice"):
        tb.regime_map(tb.papers.holling_iii, {"beta": (1, 2), "β": (1, 2)})


@pytest.mark.parametrize("supply", ["exp(a)", "exp(-a)"])
def test_a_state_is_followed_to_sizes_that_a_search_would_not_reach(supply):
    # These linear equations have one stable equilibrium, which reaches 1e26 or 1e-26.
    equations = {"u": f"{supply} - u + laplace(u)", "v": "b*u - v + laplace(v)"}
    model = tb.Model(equations, {"a": 2, "b": 3})
    diagram = tb.regime_map(model, {"a": (1, 60), "b": (1, 9)}, points=31)
    assert set(diagram.regimes.ravel()) == {"stable"}


LOTKA_VOLTERRA = tb.Model(
    {"u": "a*u - c*u^2 - u*v + laplace(u)", "v": "u*v - b*v + 3*laplace(v)"},
    {"a": 1.3, "b": 0.7, "c": 0},
)


@pytest.mark.parametrize(
    ("crowding", "regime"), [(0, "neutral"), (1e-6, "stable"), (-1e-6, "hopf")]
)
def test_a_centre_is_neutral(crowding, regime):
    # The trace of J is -c b.
    assert tb.linearise(LOTKA_VOLTERRA.with_parameters(c=crowding)).regime == regime


def test_a_plane_of_centres_is_neutral_and_has_no_curves():
    diagram = tb.regime_map(LOTKA_VOLTERRA, {"a": (0.01, 30), "b": (0.02, 7)}, points=21)
    assert set(diagram.regimes.flat) == {"neutral"}
    assert diagram.hopf == diagram.turing == ()


def test_a_hopf_curve_through_neutral_points_of_the_lattice_is_whole():
    diagram = tb.regime_map(LOTKA_VOLTERRA, {"c": (-0.1, 0.1), "b": (0.5, 1)}, points=5)
    assert diagram.regimes[:, 2].tolist() == ["hopf", "hopf", "neutral", "stable", "stable"]
    (curve,) = diagram.hopf
    np.testing.assert_allclose(curve[:, 0], 0, atol=1e-6)
    np.testing.assert_allclose(np.sort(curve[[0, -1], 1]), [0.5, 1])


def test_a_conserved_total_is_neutral_up_to_its_turing_curve():
    cells = tb.Model(
        {"n": "laplace(n) - divergence(chi*n*gradient(c))", "c": "n - g*c + laplace(c)"},
        {"chi": 0.5, "g": 1},
    )
    state = {"n": 1, "c": 1}
    assert tb.linearise(cells, state).regime == "neutral"
    diagram = tb.regime_map(cells, {"chi": (0.13, 2), "g": (0.5, 1.5)}, points=9, state=state)
    assert set(diagram.regimes.flat) == {"neutral", "turing"}
    chi, g = diagram.turing[0].T
    np.testing.assert_allclose(chi, g, rtol=1e-3)
