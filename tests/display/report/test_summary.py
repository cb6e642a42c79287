import warnings

import numpy as np
import pytest
import sympy

import turingbook as tb
from tests import textbook
from turingbook.display.report import first_look

SCHNAKENBERG = tb.Model(
    {"u": "a - u + u^2*v + laplace(u)", "v": "b - u^2*v + d*laplace(v)"},
    {"a": 0.1, "b": 0.9, "d": 10},
)
GIERER_MEINHARDT = tb.Model(
    {"a": "a^2/h - mu*a + laplace(a)", "h": "a^2 - h + D*laplace(h)"}, {"mu": 0.5, "D": 5}
)
GRAY_SCOTT = tb.Model(
    {"u": "F*(1 - u) - u*v^2 + 2e-5*laplace(u)", "v": "u*v^2 - (F + k)*v + Dv*laplace(v)"},
    {"F": 0.06, "k": 0.06, "Dv": 5e-6},
)
CHEMOTAXIS = tb.Model(
    {"n": "r*n*(1 - n) + laplace(n) - divergence(chi*n*gradient(c))", "c": "n - c + laplace(c)"},
    {"r": 1, "chi": 5},
)
THREE_SPECIES = tb.Model(
    {
        "u": "3 - (b + 2)*u + u^2*v + w + laplace(u)",
        "v": "b*u - u^2*v + 10*laplace(v)",
        "w": "u - w + laplace(w)/2",
    },
    {"b": 5},
)


def words(report):
    return " ".join(str(report).split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name", "bounds", "closed_form"),
    [
        (SCHNAKENBERG, "d", (1, 40), ((1 + 1.8**0.5) / 0.8) ** 2),
        (GIERER_MEINHARDT, "D", (1, 50), (3 + 8**0.5) / 0.5),
        (GRAY_SCOTT, "Dv", (2e-6, 2e-5), None),
        (CHEMOTAXIS, "chi", (1, 10), 4),
        (THREE_SPECIES, "b", (2, 8), None),
    ],
)
@pytest.mark.exhaustive
def test_textbook_models_form_a_pattern_of_the_predicted_size(model, name, bounds, closed_form):
    report = tb.report(model, name, bounds)
    (threshold,) = report.turing
    if closed_form:
        assert threshold.value == pytest.approx(closed_form)
    assert report.amplitudes.threshold == threshold.value
    assert report.linear.regime == "turing"
    field = report.run[model.species[0]][-1]
    assert field.std() > 0.05 * field.mean()
    wavenumber = 2 * np.pi / tb.wavelength(field, report.run.grid.spacing)
    assert report.linear.band[0] < wavenumber < report.linear.band[1]
    assert "cut short" not in words(report)
    assert report._repr_html_().count("<img ") == 2 + bool(report.diagram)
    assert len(report.figures) == 2
    assert all(latex in report.latex() for latex in report.formulas.values())


@pytest.mark.slow
def test_chemotaxis_without_growth_needs_no_state_and_its_collapse_is_reported(monkeypatch):
    monkeypatch.setattr(first_look, "WAVELENGTHS", 2)
    monkeypatch.setattr(first_look, "_MOST_PAUSES", 60)
    report = tb.report(CHEMOTAXIS.with_parameters(r=0, chi=2), "chi", (0.1, 5))
    assert report.linear.state == pytest.approx({"n": 1, "c": 1})
    assert "Turing instability for chi from 1 to 5" in words(report)
    assert "selects no wavelength" in words(report)
    assert [(t.value, t.wavenumber) for t in report.turing] == [(pytest.approx(1), 0)]
    assert "collapses to a point" in words(report) and "finishes it" not in words(report)
    assert report.run["n"].min() >= 0 and report.run["n"][-1].max() > 1.2  # not just the noise
    assert report.amplitudes is None


@pytest.fixture
def little_work(monkeypatch):
    monkeypatch.setattr(first_look, "_MOST_PAUSES", 12)


@pytest.mark.slow
@pytest.mark.usefixtures("little_work")
def test_a_cut_run_says_so_and_can_be_resumed():
    report = tb.report(SCHNAKENBERG, "d", (1, 40))
    reached = report.run.times[-1]
    assert f"cut short at t = {reached:g}" in words(report)
    assert report.run.resume(t_end=reached + 1).times[-1] == reached + 1


@pytest.mark.slow
@pytest.mark.usefixtures("little_work")
def test_of_two_thresholds_the_nearer_is_used_and_a_stable_value_is_moved():
    report = tb.report(SCHNAKENBERG.with_parameters(d=40, b=5), "b", (0.11, 6))
    assert len(report.turing) == 2
    assert report.amplitudes.threshold == report.turing[1].value
    assert report.amplitudes.mu(report.model.parameters["b"]) == pytest.approx(0.1, abs=0.011)
    assert "No waves grow at b = 5" in words(report)


@pytest.mark.slow
@pytest.mark.usefixtures("little_work")
def test_a_value_at_the_very_threshold_is_moved():
    report = tb.report(SCHNAKENBERG.with_parameters(d=8.5677), "d", (1, 40))
    assert "Waves barely grow at d = 8.5677, so this report is for d = 9.4" in words(report)


def test_the_failing_condition_is_named():
    report = tb.report(SCHNAKENBERG.with_parameters(d=4), "d", (2, 8))
    assert "no Turing instability for d from 2 to 8" in words(report)
    assert "overturn stability) fails throughout" in words(report)
    assert report.run is None


def test_the_printed_dispersion_relation_has_the_growth_rates_as_roots():
    report = tb.report(THREE_SPECIES, "b", (2, 3))
    text = str(report).partition("that solve")[2].partition("= 0")[0].replace("lambda", "s")
    polynomial = sympy.parse_expr(" ".join(text.split()), transformations="all")
    roots = sympy.Poly(polynomial.subs("k", 0.7)).nroots()
    assert np.sort_complex([complex(root) for root in roots]) == pytest.approx(
        np.sort_complex(report.linear.eigenvalues(0.7)), rel=1e-4
    )


def test_of_several_equilibria_the_stable_one_is_followed_unless_another_is_named():
    model = GRAY_SCOTT.with_parameters(Dv=2e-5)
    _, upper, saddle = model.equilibria()
    report = tb.report(model, "Dv", (1.5e-5, 3e-5))
    assert report.linear.state == pytest.approx(upper)
    assert "the others are saddles" in words(report)
    assert "wavenumber q" in words(report)  # the model already uses the name k
    assert "not a saddle) fails" in words(tb.report(model, "Dv", (1.5e-5, 3e-5), state=saddle))


def test_a_conserved_total_stays_fixed_along_the_range():
    exchange = "v*(0.067 + g*u^2/(1 + u^2)) - u"
    model = tb.Model(
        {"u": f"{exchange} + laplace(u)", "v": f"-({exchange}) + laplace(v)"}, {"g": 1}
    )
    report = tb.report(model, "g", (0.2, 0.6))
    assert "conserve a total" in words(report)
    assert sum(report.linear.state.values()) == pytest.approx(2)


def test_no_equilibrium():
    report = tb.report(tb.Model({"u": "a + u^2 + laplace(u)"}, {"a": 1}), "a", (0.5, 2))
    assert report.linear is None
    assert "No uniform equilibrium was found" in words(report)
    assert report.formulas["jacobian"] == r"J = \begin{pmatrix}2 u\end{pmatrix}"


@pytest.mark.usefixtures("little_work")
def test_the_latex_says_which_value_it_is_for_and_has_every_threshold():
    """The Brusselator with a = 2 and d = 8 has thresholds at b = (1 + a/√d)² and b = 1 + a²."""
    model = tb.Model(
        {"u": "2 - (b + 1)*u + u^2*v + laplace(u)", "v": "b*u - u^2*v + 8*laplace(v)"}, {"b": 1.25}
    )
    report = tb.report(model, "b", (1, 6))
    latex, value = " ".join(report.latex().split()), report.model.parameters["b"]
    assert f"No waves grow at $b = 1.25$, so this report is for $b = {value:.8g}$" in latex
    assert latex.count("1.25") == 1
    assert f"v = {value / 2:.6g}" in report.formulas["equilibrium"]
    assert f"Turing threshold at $b = {(1 + 2 / 8**0.5) ** 2:.6g}$" in latex
    assert "The onset of stripes is supercritical" in latex
    assert "Hopf threshold at $b = 5$" in latex and "bifurcation is supercritical" in latex


def test_the_latex_needs_no_unicode():
    model = tb.Model({"φ": "λ φ(1 − φ) + Γ ∇²φ"}, {"λ": 1, "Γ": 2})
    latex = tb.report(model, "lambda", (0.5, 2)).latex()
    assert latex.isascii()
    assert all(command in latex for command in (r"\lambda", r"\Gamma", r"\phi", r"\sigma"))


def test_an_ill_posed_model_is_not_simulated():
    report = tb.report(tb.papers.holling_iii, "d12", (0.9, 2))
    assert "shortest waves) fails throughout" in words(report)
    assert report.run is None


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_blow_up_is_reported_without_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        report = tb.report(tb.papers.harrison, "m", (0.1, 1))
    assert "broke down" in words(report)
    # The finest run reaches its limit on work at almost the moment when it blows up. Round-off
    # decides which comes first, so either wording is right.
    assert "u had gone negative" in words(report) or "u went below zero" in words(report)
    assert np.isfinite(report.run["u"]).all()


@pytest.mark.parametrize(
    ("name", "bounds", "options", "message"),
    [
        ("e", (1, 2), {}, "Unknown parameter 'e'"),
        ("d", (2, 1), {}, "low < high"),
        ("d", (1, 2), {"state": {"u": 5, "v": 5}}, "not an equilibrium"),
        ("d", (1, 2), {"seed": -1}, "seed"),
    ],
)
def test_bad_arguments(name, bounds, options, message):
    with pytest.raises(ValueError, match=message):
        tb.report(SCHNAKENBERG, name, bounds, **options)


@pytest.mark.slow
@pytest.mark.usefixtures("little_work")
@pytest.mark.parametrize(
    ("model", "name", "bounds", "onset", "state", "declared"),
    [
        (textbook.fitzhugh_nagumo, "b", (1e-4, 1e-2), "0.000565237", -0.170998, False),
        (textbook.fitzhugh_nagumo, "b", (1e-4, 1e-2), "0.000565237", -0.170998, True),
        (textbook.mixed_signs, "D", (5, 60), "24.5", 0, False),
    ],
)
@pytest.mark.exhaustive
def test_no_headline_denies_an_instability(model, name, bounds, onset, state, declared):
    report = tb.report(model if declared else textbook.undeclared(model), name, bounds)
    assert f"There is a Turing instability for {name} from {onset} to" in words(report)
    assert report.linear.state["u"] == pytest.approx(state, rel=1e-5)
    assert ("signed=True" in words(report)) != declared
    assert "no Turing" not in words(report)


@pytest.mark.slow
@pytest.mark.usefixtures("little_work")
@pytest.mark.exhaustive
def test_every_state_that_can_form_a_pattern_is_named():
    # At u = ±1, f_u = 1/2 and det J = 1/2, which gives the threshold d = 6 + 4√2 at both.
    model = tb.Model(
        {"u": "u*(1 - u^2)/4 + u - v + laplace(u)", "v": "u - v + d*laplace(v)"},
        {"d": 15},
        signed=True,
    )
    text = words(tb.report(model, "d", (1, 20)))
    assert text.count(f"is a Turing instability for d from {6 + 32**0.5:.6g} to 20") == 2
    assert "(u = 1, v = 1)" in text and "(u = -1, v = -1)" in text and "state={'u': " in text


def test_an_excitable_medium_is_reported_at_rest():
    report = tb.report(textbook.barkley, "a", (0.5, 0.9))
    assert report.linear.state == {"u": 0, "v": 0}
    assert "(u = 0, v = 0) is used: the others are saddles" in words(report)


def test_equal_diffusion_has_no_threshold_and_a_condition_is_placed_where_it_fails():
    report = tb.report(textbook.oregonator, "f", (0.3, 3))
    assert (report.turing, report.run, len(report.hopf)) == ((), None, 2)
    assert "fails for f from about 0.3 to 0.472 and from about 2.43 to 3." in words(report)


def test_a_centre_is_not_called_stable():
    model = tb.Model({"u": "u*(a - v) + laplace(u)", "v": "v*(u - 1) + laplace(v)"}, {"a": 1})
    text = words(tb.report(model, "a", (0.5, 2)))
    assert "(1, 1) +/- 1 i centre, so linear theory does not decide neutral" in text
    assert "0.5 to 2 neutral: no disturbance grows" in text


def test_one_neutral_value_does_not_divide_a_stable_range():
    model = tb.Model({"u": "a^2*(1 - u) + (1 - u)^3 + laplace(u)"}, {"a": 0})
    assert "-1 to 1 stable" in words(tb.report(model, "a", (-1, 1), state={"u": 1}))


@pytest.mark.slow
@pytest.mark.usefixtures("little_work")
@pytest.mark.exhaustive
def test_a_line_of_equilibria_is_followed():
    report = tb.report(textbook.mutual_activation, "D", (0.1, 1))
    assert "line of equilibria, on which a + b = 1.5" in words(report)
    assert (report.linear.state["a"], report.linear.regime) == (pytest.approx(0.75), "turing")


@pytest.mark.slow
def test_a_population_that_dies_out_has_no_pattern(monkeypatch):
    monkeypatch.setattr(first_look, "WAVELENGTHS", 4)
    cells = "laplace(u) - chi*divergence(u*gradient(v)) + u*(1 - u)*(u - 0.8)"
    report = tb.report(tb.Model({"u": cells, "v": "laplace(v) + u - v"}, {"chi": 3}), "chi", (1, 5))
    assert "The population dies out" in words(report) and "classified" not in words(report)
    assert report.run["u"][-1].max() < 1e-20


@pytest.mark.slow
def test_the_grid_is_refined_before_the_model_is_blamed(monkeypatch):
    monkeypatch.setattr(first_look, "WAVELENGTHS", 3)
    cells = "laplace(u) - divergence(c*u/(1 + u^2)*gradient(v)) + u*(1 - u)"
    report = tb.report(tb.Model({"u": cells, "v": "laplace(v) + u - 0.1*v"}, {"c": 4}), "c", (1, 6))
    assert "classified as stripes" in words(report) and "times narrower" in words(report)
    assert report.run.grid.spacing / report.run.refinement < 0.45
    assert 0 < report.run["u"].min() < report.run["u"].max() < 3


def test_the_conditions_in_symbols_keep_a_varied_parameter_that_is_zero():
    """The Brusselator with a = 2 is stable for b < 5."""
    model = tb.Model({"u": "2 - (b + 1)*u + u^2*v", "v": "b*u - u^2*v"}, {"b": 0})
    report = tb.report(model, "b", (0, 1))
    assert "is stable if and only if b < 5" in words(report)
    assert "is stable if and only if $b < 5$" in report.latex()
    assert report.theory.equilibria[-1].stable.subs("b", 6) is sympy.false


def test_a_report_says_why_it_has_no_conditions_in_symbols():
    model = tb.Model({name: f"1 - {name} + d*laplace({name})" for name in "uvwz"}, {"d": 1})
    report = tb.report(model, "d", (1, 2))
    assert report.theory is None and report.linear.regime == "stable"
    assert "None are given. derive treats up to 3 species" in words(report)
