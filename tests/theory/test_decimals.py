"""A model that is typed with decimals is written up in decimals."""

import numpy as np
import pytest
import sympy

import turingbook as tb
from turingbook.display.report.formulas import model_formula
from turingbook.display.report.sections import matrices
from turingbook.document.blocks import Formula
from turingbook.document.decimals import Decimals, typed_decimals
from turingbook.document.notation import USUAL
from turingbook.theory.results import working_of

HOLLING = tb.Model(
    {
        "u": "r*u*(1 - u/182.5) - 0.37*u*v/(37.5 + u) + 0.015*laplace(u)",
        "v": "0.123*u*v/(37.5 + u) - m*v + d*laplace(v)",
    },
    {"r": 1, "m": 0.05, "d": 1},
)
TANNER = HOLLING.equations | {"v": "m*v*(1 - 212.4*v/u) + d*laplace(v)"}
POWERS = {
    "u": "0.5*r*u*(1 - u) - u^0.7*v + 0.1*u*exp(-0.3*u) + 1e-5*laplace(u)",
    "v": "u^0.7*v/2.3 - m*v - 0.123456789*v^2 + d*laplace(v)",
}


def test_the_theory_shows_the_decimals_that_were_typed():
    theory = tb.derive(HOLLING)
    text = " ".join(str(theory).split())
    assert "E_1 = (182.5, 0)" in text
    assert f"stable if and only if m > {0.123 * 182.5 / 220:.6g}" in text
    assert "182.5" in theory.latex()
    assert "365" not in theory.latex()
    assert theory.equilibria[1].state["u"] == sympy.Rational(365, 2)


def test_a_report_shows_the_equations_with_their_decimals():
    prey = model_formula(HOLLING, USUAL).lines[0].latex
    assert r"\frac{u}{182.5}" in prey
    assert r"\frac{0.37 u v}{u + 37.5}" in prey
    assert r"0.015 \nabla^2 u" in prey


def test_fractions_that_were_typed_stay_fractions():
    assert "3/2" in str(tb.derive(tb.Model({"u": "u*(3/2 - u)"})))


@pytest.mark.parametrize("equations", [HOLLING.equations, TANNER, POWERS])
def test_the_printed_forms_have_the_values_of_the_exact_ones(equations):
    model = tb.Model(equations, HOLLING.parameters)
    decimals = Decimals(typed_decimals(equations.values()), is_derived=True)
    random = np.random.default_rng(0)
    for equilibrium in tb.derive(model).equilibria:
        working = working_of(equilibrium)
        found = working.stability
        forms = [each.value for each in (*working.location.densities, *found.definitions)]
        for condition in (working.location.exists, found.stable, found.hopf, found.stationary):
            if condition is not None:
                forms += sorted(condition.atoms(sympy.Rel), key=str)
        for exact in forms:
            at = {each: random.uniform(0.5, 2) for each in sorted(exact.free_symbols, key=str)}
            printed = decimals.write(exact)
            if isinstance(exact, sympy.Rel) and exact.rhs == 0:
                assert np.sign(printed.lhs.subs(at)) == np.sign(exact.lhs.subs(at))
                continue
            if isinstance(exact, sympy.Rel):
                printed = printed.lhs / printed.rhs
                exact = exact.lhs / exact.rhs
            assert complex(printed.subs(at)) == pytest.approx(complex(exact.subs(at)), rel=1e-4)


def test_a_report_shows_the_matrices_in_decimals():
    formulas = [block for block in matrices(HOLLING, None, USUAL) if isinstance(block, Formula)]
    jacobian, diffusion = (" ".join(line.plain for line in each.lines) for each in formulas)
    assert "0.37 u/(u + 37.5)" in jacobian
    assert "0.015" in diffusion


def test_whole_divisors_and_steps_are_shown_as_typed():
    model = tb.Model({"u": "u*(1 - u/250) - 0.1*heaviside(u - 0.3)"})
    equation = model_formula(model, USUAL).lines[0].latex
    assert r"\frac{u}{250}" in equation
    assert r"\left(u - 0.3\right)" in equation


def test_a_number_is_not_rounded_to_one_and_no_entry_is_defined_as_itself():
    prey = "u*(1 - u/2.5e8) - 1.3e-7*u*v"
    model = tb.Model({"u": prey, "v": "v*(4.2e-9*u - m - tanh(0.1*v))"}, {"m": 0.1})
    text = str(tb.derive(model))
    assert "1.0000013" in text
    assert "J[1,2] = " in text
    assert "= J_22" not in text
