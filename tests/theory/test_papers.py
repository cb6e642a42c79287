"""`derive` gives the formulas that the papers' chapters derive by hand, and reads as briefly."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
import sympy

import turingbook as tb
from tests.derived import compare, holds, point, value, varied
from tests.tex import compile_latex


@cache
def theory_of(name):
    return tb.derive(getattr(tb.papers, name))


def samples(name, count=40):
    """Random parameters at which coexistence exists: by name, with the state, and by symbol."""
    theory = theory_of(name)
    coexistence = theory.equilibria[-1]
    random = np.random.default_rng(1)
    found = []
    while len(found) < count:
        model = varied(theory.model, random)
        at = point(theory, model)
        if holds(coexistence.exists, at):
            state = {name: value(each, at) for name, each in coexistence.state.items()}
            found.append((dict(model.parameters) | state, point(theory, model, state)))
    return found


# From the chapters: the state, the Jacobian and the condition for stability.
BY_HAND = {
    "holling_tanner": (
        ["K*(a*r + h*r - m)/(a*r + h*r + c*m)", "u/h"],
        "[[m*h/(a + h)**2 - r*K*(1 + c)*u/(K + c*u)**2, -m*h**2/(a + h)**2], [s/h, -s]]",
        "s > m*h/(a + h)**2 - r*K*(1 + c)*u/(K + c*u)**2",
    ),
    "harrison": (
        ["h*(1 + m*v)/b", "(1 - u)*(1 + m*v)/c"],
        "[[-u, -c*h/(b*(1 + m*v))], [b*v/(1 + m*v), -h*m*v/(1 + m*v)]]",
        "u > 0",
    ),
    "rosenzweig_macarthur": (
        ["b*c/(a - b)", "(1 - N)*(N + c)"],
        "[[N*(1 - c - 2*N)/(N + c), -N/(N + c)], [a*c*(1 - N)/(N + c), 0]]",
        "b/a > (1 - c)/(1 + c)",
    ),
    "population_pressure": (
        ["1 - a*sqrt(b*(c - b))/c", "sqrt(b*(c - b))*u/b"],
        "[[2*a*b*sqrt(b*(c - b))/c**2 - 1, a*b*(c - 2*b)/c**2],"
        " [2*sqrt(b*(c - b))*(c - b)/c, -2*b*(c - b)/c]]",
        "2*a*b*sqrt(b*(c - b))/c**2 - 1 < 2*b*(c - b)/c",
    ),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_coexistence_is_as_the_chapter_derives_it(name):
    theory = theory_of(name)
    coexistence = theory.equilibria[-1]
    symbols = dict(theory.model.symbols)
    state, jacobian, stable = (sympy.sympify(each, symbols) for each in BY_HAND[name])
    for numbers, at in samples(name):
        plain = {symbols[name]: number for name, number in numbers.items()}
        derived = [numbers[species] for species in theory.model.species]
        assert derived == pytest.approx([value(each, plain) for each in state], rel=1e-7)
        expected = value(sympy.ImmutableMatrix(jacobian), plain)
        np.testing.assert_allclose(value(coexistence.jacobian, at), expected, 1e-6, 1e-10)
        assert holds(coexistence.stable, at) == holds(stable, plain)


@pytest.mark.parametrize(
    ("name", "sentences"),
    [
        (
            "holling_tanner",
            [
                "exists if and only if r (a + h) > m.",
                "J_11 = h m/(a + h)^2 - K r u* (c + 1)/(K + c u*)^2",
                "stable if and only if s > J_11. The Hopf condition is s = J_11.",
                "J_11 d2 - d1 s > 2 sqrt(d1 d2 det J)",
                "not defined where u = 0",
            ],
        ),
        (
            "harrison",
            [
                "We take d12 < 0",
                "exists if and only if b > h.",
                "stable whenever it exists. It never has a Hopf bifurcation.",
                "S > 2 sqrt(det D det J)",
            ],
        ),
        (
            "rosenzweig_macarthur",
            [
                "N* = b c/(a - b), P* = (1 - N*) (N* + c)",
                "exists if and only if a > b (c + 1).",
                "stable if and only if b (c + 1) > a. It never has a Turing instability.",
            ],
        ),
        (
            "holling_iii",
            [
                "rho = sqrt((beta - gamma)/gamma), u* = 1 - alpha rho/(rho^2 + 1)",
                "v* = rho u*",
                "d11 d22 > d12 d21",
                "J_11 d22 + J_22 d11 - J_12 d21 - J_21 d12 > 2 sqrt(det D det J)",
            ],
        ),
    ],
)
def test_the_theorems_read_as_the_chapters_do(name, sentences):
    text = " ".join(str(theory_of(name)).split())
    for sentence in sentences:
        assert sentence in text


@pytest.mark.parametrize("name", tb.papers.__all__)
def test_every_claim_agrees_with_the_numerical_analysis(name):
    theory = theory_of(name)
    random = np.random.default_rng(0)
    centre = theory.model
    if name == "population_pressure":
        centre = centre.with_parameters(a=1.7, d_v=10)  # its printed values have no coexistence
    seen = compare(theory, centre)
    for _ in range(12):
        seen += compare(theory, varied(centre, random, spread=0.3))
    assert seen["turing"] and seen["stable"] and seen["unstable"]


@pytest.mark.parametrize(
    ("name", "parameter", "bounds"),
    [("holling_tanner", "s", (0.01, 1)), ("rosenzweig_macarthur", "b", (0.2, 0.3))],
)
def test_the_hopf_condition_holds_at_the_numerical_threshold(name, parameter, bounds):
    theory = theory_of(name)
    threshold = tb.hopf_threshold(theory.model, parameter, bounds)
    model = theory.model.with_parameters({parameter: threshold.value})
    assert holds(theory.equilibria[-1].hopf, point(theory, model, threshold.state))


def test_the_turing_condition_changes_at_the_numerical_threshold():
    theory = theory_of("rosenzweig_macarthur")
    threshold = tb.turing_threshold(theory.model, "d2", (0, 20))
    for factor, expected in ((1 - 1e-6, False), (1 + 1e-6, True)):
        model = theory.model.with_parameters(d2=factor * threshold.value)
        assert (
            holds(theory.equilibria[-1].turing, point(theory, model, threshold.state)) == expected
        )


def test_sympy_can_put_numbers_into_a_condition_where_the_state_is_a_saddle():
    theory = theory_of("harrison")
    values = {theory.model.symbols[name]: v for name, v in theory.model.parameters.items()}
    assert theory.equilibria[1].turing.subs(values) is sympy.false


def test_the_latex_compiles_within_the_margins(tmp_path):
    compile_latex("\n\n".join(theory_of(name).latex() for name in tb.papers.__all__), tmp_path)


@pytest.mark.slow
def test_another_process_gives_the_same_text(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "12345")
    program = "import turingbook as tb; print(tb.derive(tb.papers.holling_iii))"
    text = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert text.strip() == str(theory_of("holling_iii"))
