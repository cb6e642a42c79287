"""The report as LaTeX: it compiles, says what the text says, and keeps its symbols apart."""

import re

import pytest

import turingbook as tb
from tests import textbook
from tests.tex import compile_file, compile_latex
from turingbook.display.report import first_look

SLOPE = tb.Model(
    {"w": "a - w - w*n^2 + 182.5*d_dx(w)", "n": "w*n^2 - 0.45*n + laplace(n)"}, {"a": 2}
)
# The Brusselator, in the letters that a report would use for itself.
CLASHING = tb.Model(
    {"x": "t*(D - (J + 1)*x + x^2*i) + k*laplace(x)", "i": "S*(J*x - x^2*i) + μ*A1*λ*laplace(i)"},
    {"t": 1, "D": 2, "J": 3.2, "k": 1, "S": 1, "mu": 8, "A1": 1, "lambda": 1},
)
AWKWARD = tb.Model(
    {
        "worm": "_a*worm*(1 - worm/K_) - worm*prédateur/(h__1 + worm) + Δ₁*laplace(worm)",
        "prédateur": "prédateur*(αβ*worm/(h__1 + worm) - uscr) + ϵ*laplace(prédateur)",
    },
    {"_a": 1, "K_": 2, "h__1": 1, "Δ₁": 1e-7, "αβ": 2, "uscr": 1, "ϵ": 3},
)
CHAIN = tb.Model(
    {f"u{n}": f"1 - u{n}*(1 + u{n % 7 + 1}/{n + 6}) + d*laplace(u{n})" for n in range(1, 8)},
    {"d": 1},
)
SLOW = [pytest.mark.slow, pytest.mark.exhaustive]


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(first_look, "_MOST_PAUSES", 12)
    monkeypatch.setattr(first_look, "WAVELENGTHS", 2)


def decimals(text):
    return set(re.findall(r"\d+\.\d+", text))


@pytest.mark.parametrize(
    ("model", "name", "bounds"),
    [
        pytest.param(SLOPE, "a", (0.5, 4), marks=pytest.mark.slow, id="drifting waves"),
        pytest.param(AWKWARD, "ϵ", (1, 5), id="awkward names"),
        pytest.param(tb.Model({"u": "a + u^2"}, {"a": 1}), "a", (1, 2), id="no equilibrium"),
        pytest.param(CLASHING, "J", (1, 6), marks=SLOW, id="Turing and Hopf"),
        pytest.param(CHAIN, "d", (1, 2), marks=SLOW, id="seven species"),
        pytest.param(textbook.mutual_activation, "D", (0.1, 1), marks=SLOW, id="a line of states"),
        pytest.param(tb.papers.holling_iii, "d12", (0, 2), marks=SLOW, id="cross-diffusion"),
        pytest.param(tb.papers.harrison, "m", (0.1, 1), marks=SLOW, id="harrison"),
    ],
)
def test_the_latex_compiles_and_has_every_number_of_the_text(model, name, bounds, tmp_path):
    report = tb.report(model, name, bounds)
    results = str(report).partition("Equilibria")[2]  # the typeset model may combine its numbers
    assert decimals(results) <= decimals(report.latex())
    for threshold in (*report.turing, *report.hopf, *report.wave):
        assert f" = {threshold.value:.6g}$" in report.latex()
    compile_latex(report.latex(), tmp_path)


def test_a_saved_report_has_its_pictures(tmp_path):
    report = tb.report(AWKWARD, "K_", (1.5, 2.5))
    report.save(tmp_path / "my report.tex")
    assert sorted(path.name for path in tmp_path.glob("*.pdf")) == [
        "my-report-1.pdf",
        "my-report-2.pdf",
    ]
    with pytest.raises(ValueError, match=r"must end in \.tex"):
        report.save(tmp_path / "report.pdf")
    log = compile_file(tmp_path / "my report.tex").with_suffix(".log").read_text("latin-1")
    assert "my-report-1.pdf" in log and "my-report-2.pdf" in log


@pytest.mark.slow
def test_the_reports_own_symbols_give_way_to_the_models():
    report = tb.report(CLASHING, "mu", (1, 12))
    text = " ".join(str(report).split())
    jacobian = re.match(r"(?:\\begin{aligned}& )?([^_ ]+)", report.formulas["jacobian"])[1]
    diffusion = report.formulas["diffusion"].partition(" = ")[0]
    assert len({jacobian, diffusion, "J", "D"}) == 4
    assert rf"\det {jacobian} \ge 0" in report.latex()
    assert rf"B = {diffusion}_{{22}} {jacobian}_{{11}} + " in report.latex()
    assert re.search(rf"\n(\\begin{{aligned}}& )?{jacobian} = ", report.theory.latex())
    assert "dx/dtau = " in text and "1.786 j" in text
    assert "wavenumber q grows at the rates sigma" in text
    assert "Let epsilon be" in text and "dZ1/dtau = epsilon Z1" in text
    assert "stable for epsilon > " in text
