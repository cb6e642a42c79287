"""Well-known models, typed as they are printed, against published values or closed forms.

A number in a string is the one that is commonly quoted, and must agree to its last digit.
"""

from decimal import Decimal
from math import pi, sqrt

import numpy as np
import pytest
from scipy.optimize import brentq

import turingbook as tb
from turingbook.analysis.parameter_scan import scan_states
from turingbook.analysis.paths.equilibrium_path import DefaultPath
from turingbook.analysis.paths.other_paths import other_paths
from turingbook.analysis.thresholds import hopf_crossings


def model(parameters, signed=False, **equations):
    return tb.Model(equations, parameters, signed=signed)


MODELS = {
    "Lengyel-Epstein": model(
        {"a": 12, "b": 0.3, "s": 50, "d": 1.07},
        u="a - u - 4*u*v/(1 + u^2) + Δu",
        v="s*(b*(u - u*v/(1 + u^2)) + d Δv)",
    ),
    "Sel'kov": model({"a": 0.08, "b": 0.6}, x="-x + a y + x² y + Δx", y="b - a y - x² y + Δy"),
    "Klausmeier": model({"a": 2, "m": 0.45}, w="a - w - w n² + 500 Δw", n="w n² - m n + Δn"),
    "Thomas": model(
        {"d": 28},
        u="150 - u - 13*u*v/(1 + u + 0.05*u^2) + Δu",
        v="1.5*(100 - v) - 13*u*v/(1 + u + 0.05*u^2) + d Δv",
    ),
    "saturated Gierer-Meinhardt": model(
        {"d": 80}, u="0.1 - u + u^2/(v*(1 + 0.5*u^2)) + Δu", v="u^2 - v + d Δv"
    ),
    "Barrio-Varea-Aragón-Maini": model(
        {"D": 0.516},
        True,
        u="2 D Δu + 0.899*u*(1 - 3.5*v^2) + v",
        v="2 Δv - 0.91*v*(1 - 0.899*3.5/0.91*u*v) - 0.899*u",
    ),
    "Ginzburg-Landau": model(
        {"m": 1},
        True,
        u="m u - v - (u - 2v)(u² + v²) + Δu + Δv",
        v="m v + u - (v + 2u)(u² + v²) + Δv - Δu",
    ),
    "FitzHugh": model({"I": 0}, True, v="v - v^3/3 - w + I + Δv", w="0.08*(v + 0.7 - 0.8*w)"),
    "Morris-Lecar": model(
        {"I": 0},
        ["V"],
        V="(I - 2*(V + 60) - 8*n*(V + 84) - 2.2*(1 + tanh((V + 1.2)/18))*(V - 120))/20 + ΔV",
        n="0.04*((1 + tanh((V - 2)/30))/2 - n)*cosh((V - 2)/60)",
    ),
    "Hodgkin-Huxley": model(
        {"I": 0},
        ["V"],
        V="I - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4) + ΔV",
        m="0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m",
        h="0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))",
        n="0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n",
    ),
    "Hindmarsh-Rose": model({"I": 0}, True, x="y - x³ + 3x² + I + Δx", y="1 - 5x² - y"),
    "Lorenz": model(
        {"r": 20}, ["x", "y"], x="10*(y - x) + Δx", y="x*(r - z) - y + Δy", z="x*y - 8/3*z + Δz"
    ),
    "van der Pol": model({"m": 1}, True, x="y + Δx", y="m*(1 - x^2)*y - x + Δy"),
    "Hastings-Powell": model(
        {"b": 3},
        x="x*(1 - x) - 5*x*y/(1 + b*x) + Δx",
        y="5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y + Δy",
        z="0.1*y*z/(1 + 2*y) - 0.01*z + Δz",
    ),
    "Mimura-Murray": model(
        {"d": 100}, u="((35 + 16*u - u^2)/9 - v)*u + Δu", v="(u - 1 - 0.4*v)*v + d Δv"
    ),
    "Segel-Levin": model({"d": 10}, u="u*(1 + u/2) - u*v + Δu", v="u*v - v^2 + d Δv"),
    "volume-filling chemotaxis": model(
        {"chi": 20}, u="∇·(∇u - chi u (1 - u)∇v) + u (1 - 2u)", v="Δv + u - v"
    ),
    "Rietkerk": model(
        {"R": 1.2},
        P="0.5*W/(W + 5)*P - 0.25*P + 0.1 ΔP",
        W="0.2*O*(P + 1)/(P + 5) - 0.05*W/(W + 5)*P - 0.2*W + 0.1 ΔW",
        O="R - 0.2*O*(P + 1)/(P + 5) + 100 ΔO",
    ),
    "May-Leonard": model(
        {"a": 0.8},
        u="u*(1 - u - a*v - 1.3*w) + Δu",
        v="v*(1 - v - a*w - 1.3*u) + Δv",
        w="w*(1 - w - a*u - 1.3*v) + Δw",
    ),
    "Goodwin": model({"n": 9}, x="10/(1 + z^n) - x + Δx", y="x - y + Δy", z="y - z + Δz"),
    "Aliev-Panfilov": model(
        {"a": 0.15},
        u="8*u*(u - a)*(1 - u) - u*v + Δu",
        v="(0.002 + 0.2*v/(u + 0.3))*(-v - 8*u*(u - a - 1))",
    ),
    "wave pinning": model(
        {"D": 10},
        u="v*(0.067 + u^2/(1 + u^2)) - u + 0.1 Δu",
        v="u - v*(0.067 + u^2/(1 + u^2)) + D Δv",
    ),
    "Kermack-McKendrick": model({"b": 2}, S="-b S I + ΔS", I="b S I - I + ΔI"),
    "toggle switch": model({"a": 3}, u="a/(1 + v^2) - u + Δu", v="a/(1 + u^2) - v + Δv"),
    "fast Morris-Lecar": model(
        {"y": 0.11},
        ["v"],
        v="y - (v + 0.5)/2 - 2*w*(v + 0.7) - (1 + tanh((v + 0.01)/0.15))/2*(v - 1) + Δv",
        w="1.15*((1 + tanh((v - 0.1)/0.145))/2 - w)*cosh((v - 0.1)/0.29)",
    ),
    "catalytic oscillator": model(
        {"q": 2.2},
        x="5*(1 - x - y - s)^2 - 2*x^2 - 10*x*y + Δx",
        y="q*(1 - x - y - s) - 0.1*y - 10*x*y + Δy",
        s="0.0675*(1 - x - y - 1.4*s) + Δs",
    ),
}


def agrees(value):
    if isinstance(value, str):
        return pytest.approx(float(value), abs=10.0 ** Decimal(value).as_tuple().exponent)
    return pytest.approx(value, rel=1e-8, abs=1e-12)


def ratio(fu, fv, gu, gv):
    """The inhibitor's diffusivity, over the activator's, at the Turing threshold."""
    return ((sqrt(fu * gv - fv * gu) + sqrt(-fv * gu)) / fu) ** 2


def thomas():
    u = brentq(lambda u: 150 - u - 13 * u * (u / 1.5) / (1 + u + 0.05 * u**2), 20, 60, xtol=1e-13)
    bottom = 1 + u + 0.05 * u**2
    hu, hv = 13 * u / 1.5 * (1 - 0.05 * u**2) / bottom**2, 13 * u / bottom
    return ratio(-1 - hu, -hv, -hu, -1.5 - hv)


def saturated():
    u = brentq(lambda u: 0.1 - u + 1 / (1 + 0.5 * u**2), 0, 2, xtol=1e-15)
    return ratio(2 / u / (1 + 0.5 * u**2) ** 2 - 1, -(u - 0.1) / u**2, 2 * u, -1)


@pytest.mark.parametrize(
    ("name", "bounds", "value"),
    [
        ("Lengyel-Epstein", {"b": (0.15, 2)}, 1.07 / 60 * (1997 - 48 * sqrt(1690))),
        ("Klausmeier", {"a": (0.5, 5)}, "2.883"),
        ("Thomas", {"d": (5, 100)}, thomas()),
        ("saturated Gierer-Meinhardt", {"d": (5, 200)}, saturated()),
        ("Barrio-Varea-Aragón-Maini", {"D": (0.1, 0.9)}, 1 / ratio(0.899, 1, -0.899, -0.91)),
        ("Mimura-Murray", {"d": (1, 100)}, ratio(10 / 3, -5, 10, -4)),
        ("Segel-Levin", {"d": (1, 100)}, (2 + sqrt(2)) ** 2),
        ("volume-filling chemotaxis", {"chi": (1, 40)}, 16),
        ("Rietkerk", {"R": (1.1, 2)}, "1.259"),
    ],
)
def test_turing_thresholds(name, bounds, value):
    assert tb.turing_threshold(MODELS[name], *bounds.popitem()).value == agrees(value)


@pytest.mark.parametrize(
    ("name", "bounds", "value", "born"),
    [
        ("Lengyel-Epstein", {"b": (0.01, 2)}, (7.2 - 25 / 12) / 50, "stable"),
        ("Sel'kov", {"b": (0.6, 2)}, sqrt((0.84 + 0.6) / 2), "stable"),
        ("Ginzburg-Landau", {"m": (-1, 2)}, 0, "stable"),
        ("FitzHugh", {"I": (0, 1)}, (0.7 - sqrt(0.936)) / 0.8 + 0.688 * sqrt(0.936), "unstable"),
        ("Morris-Lecar", {"I": (0, 150)}, "93.86", "unstable"),
        ("Hodgkin-Huxley", {"I": (0, 50)}, "9.78", "unstable"),
        ("van der Pol", {"m": (-1, 1.5)}, 0, "degenerate"),
        ("May-Leonard", {"a": (0.3, 0.95)}, 0.7, "degenerate"),
        ("Goodwin", {"n": (2, 20)}, None, "stable"),
    ],
)
@pytest.mark.exhaustive
def test_hopf_thresholds(name, bounds, value, born):
    found = tb.hopf_threshold(MODELS[name], *bounds.popitem())
    if value is None:  # three equal stages oscillate at a gain of sec³(π/3)
        z, n = found.state["z"], found.value
        assert n * z**n / (1 + z**n) == agrees(8)
    else:
        assert found.value == agrees(value)
    assert (
        np.sign(found.lyapunov_coefficient) == ["stable", "degenerate", "unstable"].index(born) - 1
    )


@pytest.mark.parametrize(
    ("name", "bounds", "points"),
    [
        ("fast Morris-Lecar", {"y": (0, 0.2)}, {"0.075659": 8.238955}),
        ("catalytic oscillator", {"q": (0.5, 2.5)}, {"1.040991": 4.332247, "1.051558": 10.70259}),
    ],
)
@pytest.mark.exhaustive
def test_a_scan_finds_the_hopf_points_beside_folds(name, bounds, points):
    """The values are from the MatCont manual (Govaerts and others).

    Its Lyapunov coefficient is ours times ω.
    """
    # The catalytic oscillator's two points are on either side of a pair of folds.
    default = DefaultPath(MODELS[name], *bounds.popitem())
    paths = [default, *other_paths(default)]
    by_value = {round(hopf.value, 7): hopf for path in paths for hopf in hopf_crossings(path)}
    found = [by_value[value] for value in sorted(by_value)]
    assert [hopf.value for hopf in found] == [*map(agrees, points)]
    coefficients = [hopf.lyapunov_coefficient * hopf.frequency for hopf in found]
    assert coefficients == pytest.approx([*points.values()], rel=1e-3)


def test_lorenzs_two_rolls():
    lorenz, side = MODELS["Lorenz"], sqrt(8 / 3 * 19)
    assert [state["x"] for state in lorenz.equilibria()] == pytest.approx([0, -side, side])
    found = tb.hopf_threshold(lorenz, "r", (2, 40), state={"x": -7.12, "y": -7.12, "z": 19})
    assert found.value == agrees(470 / 19) and found.lyapunov_coefficient > 0


@pytest.mark.parametrize(
    ("name", "species", "values"),
    [
        ("Hindmarsh-Rose", "x", [-(1 + sqrt(5)) / 2, -1, (sqrt(5) - 1) / 2]),
        (
            "toggle switch",
            "u",
            [(3 - sqrt(5)) / 2, brentq(lambda u: u**3 + u - 3, 1, 2), (3 + sqrt(5)) / 2],
        ),
        ("Hodgkin-Huxley", "V", ["-65.00"]),
        ("FitzHugh", "v", ["-1.1994"]),
        ("Aliev-Panfilov", "u", [0]),
    ],
)
def test_equilibria(name, species, values):
    assert sorted(state[species] for state in MODELS[name].equilibria()) == [*map(agrees, values)]


def test_the_food_chain_of_hastings_and_powell():
    state = tb.linearise(MODELS["Hastings-Powell"]).state
    assert list(state.values()) == [*map(agrees, ["0.819", "0.125", "9.808"])]


def test_the_stripes_of_barrio_and_others_have_their_wavenumber():
    linear = tb.linearise(MODELS["Barrio-Varea-Aragón-Maini"])
    assert (linear.regime, linear.band[0] < 0.45 < linear.band[1]) == ("turing", True)
    assert 2 * pi / linear.fastest_wavenumber == pytest.approx(14, rel=0.1)


@pytest.mark.parametrize(
    ("name", "message"),
    [("wave pinning", "conserve a total.* curve"), ("Kermack-McKendrick", "line .* which I = 0")],
)
def test_curves_of_equilibria(name, message):
    with pytest.raises(ValueError, match=message):
        tb.linearise(MODELS[name])


def test_an_epidemics_threshold_is_no_turing_threshold():
    with pytest.raises(ValueError, match="no Turing threshold"):
        tb.turing_threshold(MODELS["Kermack-McKendrick"], "b", (0.5, 3), state={"S": 1, "I": 0})


def test_waves_are_found_anywhere_on_a_curve_of_equilibria():
    found = scan_states(MODELS["wave pinning"], "D", (0.1, 20), None).main
    u, v = found.linear.state.values()
    (threshold,) = found.turing  # where D f_u = 0.1 f_v
    assert threshold.value * (2 * u * v / (1 + u**2) ** 2 - 1) == agrees(0.1 * u / v)


def test_a_switch_is_scanned_at_its_own_value_where_no_state_is_the_obvious_one():
    findings = scan_states(MODELS["toggle switch"], "a", (1, 4), None)
    assert (findings.main.value, findings.main.linear.regime) == (3, "stable")
    assert "one of several" in findings.remark
