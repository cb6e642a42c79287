"""Three species, switches, powers and other models that go beyond a prey and its predator."""

import pickle
from collections import Counter

import numpy as np
import pytest
import sympy

import turingbook as tb
from tests.derived import compare, holds, point, varied
from tests.tex import compile_latex


def model(signed=False, **items):
    equations = {name: each for name, each in items.items() if isinstance(each, str)}
    values = {name: each for name, each in items.items() if name not in equations}
    return tb.Model(equations, values, signed=signed)


def text(theory):
    return " ".join(str(theory).split())


# Each model comes with the regimes that its samples must show, so that no comparison is empty.
MODELS = {
    "indirect taxis": (
        model(
            u="u*(1 - u) - a*u*v + laplace(u)",
            v="b*u*v - m*v + d*laplace(v) - divergence(chi*v*gradient(c))",
            c="u - g*c + e*laplace(c)",
            **{"a": 1, "b": 2, "m": 0.5, "d": 0.1, "chi": 20, "g": 1, "e": 0.1},
        ),
        ["wave", "stable"],
    ),
    "three species, two still": (
        model(
            u="a - u + u^2*v + c*(w - u)",
            v="b - u^2*v + laplace(v)",
            w="c*(u - w)",
            **{"a": 0.5, "b": 0.6, "c": 0.3},
        ),
        ["turing", "stable"],
    ),
    "Allee": (
        model(
            u="r*u*(1 - u)*(u - a) - u*v + laplace(u)",
            v="u*v - m*v - c*v^2 + d*laplace(v)",
            **{"r": 3, "a": 0.1, "m": 0.1, "c": 0.6, "d": 40},
        ),
        ["stable", "unstable"],
    ),
    "herd": (
        model(
            u="u*(1 - u) - sqrt(u)*v + laplace(u)",
            v="c*sqrt(u)*v - s*v^2 + d*laplace(v)",
            **{"c": 0.7, "s": 1, "d": 40},
        ),
        ["stable"],
    ),
    "power": (
        model(u="u*(1 - u^p) - u*v/(1 + u)", v="c*u*v/(1 + u) - m*v", p=8, c=1, m=0.4),
        ["stable", "hopf"],
    ),
    "logarithm": (model(u="u*log(K/u) - u*v", v="v*(u - m)", K=1.2, m=1), ["stable", "unstable"]),
    "min": (
        model(
            u="u*(1 - u) - min(a*u, c)*v + laplace(u)",
            v="min(a*u, c)*v - m*v - q*v^2 + laplace(v)",
            **{"a": 2, "c": 0.7, "m": 0.3, "q": 1},
        ),
        ["stable", "unstable"],
    ),
    "step": (model(True, u="heaviside(u - a) - u - v", v="u - g*v", a=0.6, g=3), ["stable"]),
    "signed": (
        model(True, u="u - u^3 - v + laplace(u)", v="e*(u - a*v) + d*laplace(v)", e=3, a=0.9, d=40),
        ["turing", "stable", "unstable"],
    ),
    "resultant": (
        model(u="a - u^2 - v^2*u^2", v="b + u^2*v - v^2 - c*u^2*v^2", a=2, b=0.5, c=1),
        ["stable"],
    ),
    "no reduction": (
        model(u="u*(1 - u) - v*(1 - exp(-u*v))", v="a*exp(-u*v) - v^2", a=0.2),
        ["stable"],
    ),
    "competition": (
        model(u="u*(1 - u - a*v) + laplace(u)", v="v*(1 - v - b*u) + d*laplace(v)", a=1, b=1, d=9),
        ["stable", "unstable"],
    ),
    "one species": (
        model(u="r*u*(1 - u/K) - u^2/(1 + u^2) + laplace(u)", r=0.5, K=10),
        ["stable", "unstable"],
    ),
    "real units": (
        model(
            N="1.75*N*(1 - N/3.2e4) - 505.5*N*P/(N + 300) + 0.012*laplace(N)",
            P="2.8*P*(1 - 212*P/N) + D*laplace(P)",
            D=0.07,
        ),
        ["turing", "stable"],
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_claim_agrees_with_the_numerical_analysis(name):
    each, regimes = MODELS[name]
    theory = tb.derive(each)
    random = np.random.default_rng(0)
    seen = Counter()
    for _ in range(10):
        seen += compare(theory, varied(each, random, spread=0.5))
    assert all(seen[regime] for regime in regimes), seen


@pytest.mark.parametrize("moving", ["uvw", "uw"])
def test_three_species_are_unstable_just_where_some_wave_grows(moving):
    equations = {s: f"{s}u*u - {s}v*v - {s}w*w" for s in "uvw"}  # an activator and two inhibitors
    for s in moving:
        equations[s] += f" + d{s}*laplace({s})"
    values = {"uu": 1, "uv": 2, "uw": 2, "vu": 1, "vv": 0.5, "vw": 0.1, "wu": 2, "wv": 0.1, "ww": 3}
    linear = tb.Model(equations, values | {"du": 0.1, "dv": 0.2, "dw": 5}, signed=True)
    theory = tb.derive(linear)
    (origin,) = theory.equilibria
    random = np.random.default_rng(0)
    seen = Counter()
    for _ in range(200):
        each = varied(linear, random, spread=0.7)
        regime = tb.linearise(each, dict.fromkeys("uvw", 0)).regime
        assert holds(origin.turing, point(theory, each)) == (regime in ("turing", "wave"))
        seen[regime] += 1
    assert seen["turing"] and seen["wave"] and seen["stable"], seen

    # Samples seldom come near a border, so try each side of a numerical threshold too.
    stationary = linear.with_parameters(uv=0.05, dw=1)
    for start, find in ((linear, tb.wave_threshold), (stationary, tb.turing_threshold)):
        onset = find(start, "dw", (0.05, 50), state=dict.fromkeys("uvw", 0)).value
        sides = [start.with_parameters(dw=factor * onset) for factor in (1 - 1e-5, 1 + 1e-5)]
        assert [holds(origin.turing, point(theory, each)) for each in sides] == [False, True]


FOOD_CHAIN = model(
    u="u*(1 - u) - a*u*v/(1 + b*u) + d1*laplace(u)",
    v="a*u*v/(1 + b*u) - c*v*w/(1 + e*v) - m*v + d2*laplace(v)",
    w="c*v*w/(1 + e*v) - n*w + d3*laplace(w)",
    **{"a": 5, "b": 2, "c": 0.1, "e": 2, "m": 0.4, "n": 0.01, "d1": 0.1, "d2": 1, "d3": 10},
)


@pytest.mark.exhaustive
def test_a_food_chain_has_its_hopf_point_and_fits_the_page(tmp_path):
    theory = tb.derive(FOOD_CHAIN)
    random = np.random.default_rng(0)
    for _ in range(10):
        compare(theory, varied(FOOD_CHAIN, random, spread=0.3))
    threshold = tb.hopf_threshold(FOOD_CHAIN, "b", (1.5, 3))
    at = point(theory, FOOD_CHAIN.with_parameters(b=threshold.value), threshold.state)
    assert holds(theory.equilibria[-1].hopf, at)
    compile_latex(theory.latex(), tmp_path)


def test_competitors_that_only_diffuse_never_pattern():
    theory = tb.derive(MODELS["competition"][0])
    assert [each.turing for each in theory.equilibria] == [sympy.false] * 4


def test_the_smaller_of_two_roots_is_proved_a_saddle():
    theory = tb.derive(model(w="a - w - w*n^2", n="w*n^2 - m*n", a=2, m=0.45))
    a, m = sympy.symbols("a m")
    _, smaller, larger = theory.equilibria
    assert smaller.exists == larger.exists == (a > 2 * m)
    assert smaller.stable is sympy.false
    assert isinstance(larger.stable, sympy.Rel)


def test_a_function_leaves_the_starred_density_and_says_so():
    ivlev = model(u="u*(1 - u) - (1 - exp(-a*u))*v", v="v*(1 - exp(-a*u) - m)", a=2, m=0.5)
    theory = tb.derive(ivlev)
    coexistence = theory.equilibria[-1]
    assert coexistence.state["u"] == theory.stars["u"]
    assert len(coexistence.equations) == 1
    assert "no closed form" in text(theory)


def test_an_equation_with_no_unknown_left_is_a_condition_for_existence():
    each = model(u="a + u - u^2", v="exp(-b*u) - c - v", a=1, b=1, c=0.1)
    assert compare(tb.derive(each), each)["equilibria"] == 1
    assert tb.derive(each).equilibria[0].exists.has(sympy.Eq)


def test_a_parameter_keeps_the_sign_of_its_value():
    states = {}
    for h in (-1, 0, 1):
        theory = tb.derive(model(u="h*u - u^2", h=h))
        states[h] = [each.state["u"] for each in theory.equilibria]
        assert ("h < 0" in text(theory), "h = 0" in text(theory)) == (h < 0, h == 0)
    assert states == {-1: [0], 0: [0], 1: [0, sympy.Symbol("h")]}


def test_a_zero_parameter_in_a_denominator_is_named():
    assert "not defined" in text(tb.derive(model(u="u*(1 - u/K)", K=0)))


def test_the_models_own_letters_are_not_reused(tmp_path):
    clashing = model(
        u="J - u + u^2*v + D*laplace(u)",
        v="k - u^2*v + u_star*laplace(v)",
        **{"J": 0.1, "k": 0.9, "D": 1, "u_star": 40},
    )
    theory = tb.derive(clashing)
    assert compare(theory, clashing)["turing"]
    assert "det M" in text(theory)
    assert "q_c" in text(theory)
    assert "det J" not in text(theory)
    compile_latex(theory.latex(), tmp_path)


@pytest.mark.parametrize(
    ("each", "cause"),
    [
        (model(u="a*u - u*v", v="u*v - v", a=1), "zero real part"),
        (model(u="v*u^2 - u + laplace(u)", v="u - v*u^2 + 9*laplace(v)"), "not isolated"),
        (model(u="-sqrt(u)"), "not differentiable"),
        (model(u="-abs(u - 1)*(1 + u)"), "not differentiable"),
    ],
)
def test_no_condition_is_given_where_a_linearisation_cannot_decide(each, cause):
    theory = tb.derive(each)
    last = theory.equilibria[-1]
    assert (last.stable, last.hopf, last.turing) == (None, None, None)
    assert cause in text(theory)


@pytest.mark.parametrize(
    ("movement", "cause"),
    [("c*d_dx(v)", "drift"), ("divergence(max(c, u)*gradient(v))", "no single smooth form")],
)
def test_only_the_turing_condition_is_missing_for_some_movements(movement, cause):
    theory = tb.derive(model(u="u^2*v - u + laplace(u)", v=f"a - u^2*v + {movement}", a=2, c=1))
    assert theory.equilibria[-1].stable is not None
    assert theory.equilibria[-1].turing is None
    assert cause in text(theory)


@pytest.mark.parametrize(
    ("each", "cause"),
    [
        (model(u="-u", v="-v", w="-w", z="-z"), "up to 3 species"),
        (model(u="u*(x - u)"), "depends on x"),
        (model(u="u*(sin(t) - u)"), "depends on t"),
        (model(u=" + ".join(f"abs(u - {n})" for n in range(1, 7))), "more than 4"),
        (model(u="*".join(f"(u - {n})" for n in range(50))), "more than 40 equilibria"),
    ],
)
def test_a_refusal_names_its_cause(each, cause):
    with pytest.raises(ValueError, match=cause):
        tb.derive(each)


def test_rates_too_large_to_multiply_out_are_left_as_they_are():
    huge = model(
        u="u*(1 - u) - u*v*(a + b*u + c*v + u*v)^40/(1 + (e + u + v)^30)",
        v="v*((a + u)^25 - (b + v + c*u)^33)",
        **{"a": 1, "b": 0.1, "c": 0.1, "e": 0.2},
    )
    theory = tb.derive(huge)
    assert theory.equilibria[-1].state == theory.stars


def test_eulers_number_is_not_confused_with_a_parameter():
    latex = tb.derive(model(u="e*exp(-u) - u", e=1)).latex()
    assert r"\exp" in latex
    assert "e^{" not in latex


def test_a_theory_can_be_pickled():
    theory = tb.derive(MODELS["signed"][0])
    assert str(pickle.loads(pickle.dumps(theory))) == str(theory)
