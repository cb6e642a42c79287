import numpy as np
import pytest
from scipy.optimize import brentq

import turingbook as tb
from tests.textbook import (
    brusselator,
    brusselator_with_units,
    chemotaxis,
    competition,
    fisher,
    gierer_meinhardt,
    gray_scott,
    schnakenberg,
)

CRITICAL_B, CRITICAL_K = (1 + 2 / np.sqrt(8)) ** 2, np.sqrt(2 / np.sqrt(8))
UNITS = [{"U": 1e9, "V": 1e-7}, {"T": 1e8, "L": 1e-6}, {"T": 1e-9, "L": 1e5, "U": 1e-8, "V": 1e9}]


def check(threshold, value, wavenumber, side="above"):
    assert float(threshold) == threshold.value == pytest.approx(value, rel=1e-9, abs=0)
    assert threshold.wavenumber == pytest.approx(wavenumber, rel=1e-7, abs=0)
    assert threshold.unstable_side == side


def critical_ratio(fu, fv, gu, gv):
    """Murray's critical ``d`` and ``k`` for ``D = diag(1, d)``."""
    determinant = fu * gv - fv * gu
    d = ((np.sqrt(determinant) + np.sqrt(-fv * gu)) / fu) ** 2
    return d, (determinant / d) ** 0.25


@pytest.mark.parametrize(
    "bounds",
    [
        (2, 4),
        (1e-6, 1e6),
        (0, 1e4),
        (-5, 50),
        (CRITICAL_B, 4),
        (1, CRITICAL_B),
        (CRITICAL_B - 1e-8, 100),
        (CRITICAL_B - 1e-8, CRITICAL_B + 1e-8),
    ],
)
def test_brusselator_over_any_range(bounds):
    threshold = tb.turing_threshold(brusselator, "b", bounds)
    check(threshold, CRITICAL_B, CRITICAL_K)
    assert bounds[0] <= threshold.value <= bounds[1]


@pytest.mark.parametrize("units", UNITS)
def test_brusselator_in_any_units(units):
    model = brusselator_with_units.with_parameters(units)
    k = CRITICAL_K / model.parameters["L"]
    check(tb.turing_threshold(model, "b", (1, 4)), CRITICAL_B, k)
    check(tb.turing_threshold(model, "b", (1, 4), state=tb.linearise(model).state), CRITICAL_B, k)
    hopf = tb.hopf_threshold(model, "b", (1, 8))
    assert float(hopf) == pytest.approx(5, rel=1e-9)
    assert hopf.frequency * model.parameters["T"] == pytest.approx(2, rel=1e-9)
    # The critical eigenvector has |u|² : |v|² = 4 : 5 in the original units.
    length = (4 * model.parameters["U"] ** 2 + 5 * model.parameters["V"] ** 2) / 9
    assert hopf.lyapunov_coefficient * length == pytest.approx(-1 / 6, rel=1e-7)


@pytest.mark.parametrize("bounds", [(1e-3, 1), (1, 3), (-1, 2), (0, 1e5)])
def test_a_range_that_turns_ill_posed_or_has_no_threshold(bounds):
    du = 8 * ((np.sqrt(3.5) - 1) / 2) ** 2
    if bounds[1] < du:
        with pytest.raises(ValueError, match=r"no Turing threshold for du.*'turing' from 0.001"):
            tb.turing_threshold(brusselator, "du", bounds)
    else:
        check(tb.turing_threshold(brusselator, "du", bounds), du, (4 / 8 / du) ** 0.25, "below")


@pytest.mark.parametrize("bounds", [(1, 20), (1e-4, 1e8), (-10, 10)])
def test_schnakenberg_and_gierer_meinhardt(bounds):
    check(tb.turing_threshold(schnakenberg, "d", bounds), *critical_ratio(0.8, 1, -1.8, -1))
    expected = critical_ratio(2 / 1.1 - 1, -1 / 1.1**2, 2.2, -1)
    check(tb.turing_threshold(gierer_meinhardt, "d", bounds), *expected)


def test_two_thresholds_are_both_named_even_when_close():
    def ratio(b):
        total = 0.1 + b
        return critical_ratio((b - 0.1) / total, total**2, -2 * b / total, -(total**2))[0]

    d = ratio(0.22)
    other = brentq(lambda b: ratio(b) - d, 0.221, 1)
    for bounds in [(0.01, 3), (0, 1000)]:
        with pytest.raises(ValueError, match=f"at 0.22, {other:.6g}; narrow the range"):
            tb.turing_threshold(schnakenberg.with_parameters(d=d), "b", bounds)


@pytest.mark.parametrize(("capacity", "secretion"), [(1, 1), (1e9, 1e-17), (1e-6, 1e12)])
def test_chemotaxis_with_growth(capacity, secretion):
    model = chemotaxis.with_parameters(K=capacity, s=secretion)
    chi = (np.sqrt(0.3 * 1.5) + np.sqrt(0.5)) ** 2 / (secretion * capacity)
    check(tb.turing_threshold(model, "chi", (0, 30 * chi)), chi, (0.5 * 1.5 / 0.3) ** 0.25)


def test_chemotaxis_without_growth_keeps_its_cells():
    model, state = chemotaxis.with_parameters(r=0), {"n": 3, "c": 2}
    check(tb.turing_threshold(model, "chi", (0, 5), state=state), 0.3 * 1.5 / 3, 0)
    threshold = tb.turing_threshold(model, "m", (1, 50), state=state)
    check(threshold, 2 * 3 / 0.3, 0, "below")
    assert threshold.state == pytest.approx({"n": 3, "c": 3 / 20})


def test_a_conserved_total_of_two_forms():
    # With u + v = 2.5 the slope of the curve v = 2u/(1 + u²) sets the threshold: -dv/du = d.
    exchange = "(v - 2*u/(1 + u^2))"
    model = tb.Model({"u": f"{exchange} + d*laplace(u)", "v": f"laplace(v) - {exchange}"}, {"d": 1})
    check(tb.turing_threshold(model, "d", (0.01, 1), state={"u": 2, "v": 0.8}), 0.24, 0, "below")


def test_nonlinear_cross_diffusion():
    u, v, d = 13 / 8, 1 / 8, 0.03
    p = np.polynomial.Polynomial([0, 1])
    quartic = (d + p * v) * d
    quadratic = -3 * u * d - 3 * v * (d + p * v) + v * p * u
    (critical,) = (r for r in (quadratic**2 - 4 * quartic * 8 * u * v).roots() if quadratic(r) > 0)
    threshold = tb.turing_threshold(competition.with_parameters(q=0), "p", (0, 100))
    check(threshold, critical, (8 * u * v / quartic(critical)) ** 0.25)


def test_gray_scott_follows_the_state_it_is_given():
    state = gray_scott.equilibria()[1]

    def jacobian(k):
        total = 0.04 + k
        v = 2 * total / (1 - np.sqrt(1 - 4 * total**2 / 0.04))
        return total, v**2, -2 * total, -0.04 - v**2  # the activator v comes first

    k = brentq(lambda k: critical_ratio(*jacobian(k))[0] - 2, 0.05, 0.0599, xtol=1e-15)
    wavenumber = critical_ratio(*jacobian(k))[1] / np.sqrt(1e-5)
    check(tb.turing_threshold(gray_scott, "k", (0.01, 0.2), state=state), k, wavenumber)
    hopf = tb.hopf_threshold(gray_scott, "k", (0.01, 0.2), state=state)
    trace_zero = brentq(lambda k: jacobian(k)[0] + jacobian(k)[3], 0.05, 0.06 - 1e-12, xtol=1e-15)
    assert hopf.value == pytest.approx(trace_zero, rel=1e-9)
    assert tb.hopf_threshold(gray_scott, "k", (0.01, 0.2)).value == pytest.approx(trace_zero)


@pytest.mark.parametrize("mobility", [0, 0.5])
def test_a_third_species_that_only_listens_changes_nothing(mobility):
    equations = {**brusselator.equations, "w": "u - 3*w + dw*laplace(w)"}
    model = tb.Model(equations, {**brusselator.parameters, "dw": mobility})
    check(tb.turing_threshold(model, "b", (1, 4)), CRITICAL_B, CRITICAL_K)
    hopf = tb.hopf_threshold(model, "b", (1, 8))
    assert (hopf.value, hopf.frequency) == pytest.approx((5, 2), rel=1e-9)
    assert hopf.unstable_side == "above"


def test_an_immobile_complex_moves_the_hopf_threshold_only():
    # Lengyel and Epstein's trap: binding slows the activator but leaves steady states alone.
    equations = dict(brusselator.equations, w="5*u - w")
    equations["u"] += " - 5*u + w"
    model = tb.Model(equations, brusselator.parameters)
    check(tb.turing_threshold(model, "b", (1, 4)), CRITICAL_B, CRITICAL_K)
    assert tb.hopf_threshold(model, "b", (1, 20)).value > 5.1


def test_an_activator_that_does_not_move_has_no_critical_wavenumber():
    with pytest.raises(ValueError, match=r"finite wavenumber.*'stable'.*'turing'.*diffusion"):
        tb.turing_threshold(brusselator.with_parameters(du=0), "b", (0.1, 4))


def test_a_state_with_negative_values_can_be_followed_through_zero():
    model = tb.Model({"u": "u - u^3/3 - v", "v": "(u - a)/4"}, {"a": 0})
    hopf = tb.hopf_threshold(model, "a", (-2, 0.5), state={"u": 0, "v": 0})
    assert (hopf.value, hopf.frequency) == pytest.approx((-1, 0.5), rel=1e-9)


@pytest.mark.parametrize(("cubic", "quadratic"), [(-1, 0), (0.5, 0), (-0.1, 2)])
def test_the_lyapunov_coefficient_of_a_normal_form(cubic, quadratic):
    x, y = "(u - 1)", "(v - 1)"
    model = tb.Model(
        {
            "u": f"mu*{x} - 3*{y} + s*{x}*({x}^2 + {y}^2) + g*({x}^2 + {x}*{y})",
            "v": f"3*{x} + mu*{y} + s*{y}*({x}^2 + {y}^2)",
        },
        {"mu": 0.1, "s": cubic, "g": quadratic},
    )
    hopf = tb.hopf_threshold(model, "mu", (-0.5, 0.4), state={"u": 1, "v": 1})
    assert (hopf.value, hopf.frequency) == pytest.approx((0, 3), abs=1e-11)
    assert hopf.unstable_side == "above"
    # Guckenheimer and Holmes's coefficient in r' = a r³, which is ω/2 times Kuznetsov's.
    a = cubic + 2 * quadratic**2 / (16 * 3)
    assert hopf.lyapunov_coefficient == pytest.approx(2 * a / 3, rel=1e-9)


def test_the_lorenz_system_has_a_subcritical_hopf_point():
    model = tb.Model({"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}, {"r": 28})
    hopf = tb.hopf_threshold(model, "r", (0, 100))
    assert hopf.value == pytest.approx(470 / 19, rel=1e-9)
    assert hopf.frequency == pytest.approx(np.sqrt(8 / 3 * (10 + 470 / 19)), rel=1e-9)
    assert hopf.lyapunov_coefficient > 0


def test_enrichment_from_a_range_that_starts_without_predators():
    model = tb.Model({"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "3*N*P/(1 + N) - P"}, {"K": 1})
    hopf = tb.hopf_threshold(model, "K", (0, 1000))
    assert hopf.value == pytest.approx(2, rel=1e-9)
    assert hopf.lyapunov_coefficient < 0


def test_a_centre_a_saddle_and_one_species_have_no_threshold():
    centre = tb.Model({"u": "a*u - 0.7*u*v", "v": "0.3*u*v - 1.1*v"}, {"a": 1})
    saddle = tb.Model({"u": "a*(u - 1)", "v": "1 - v"}, {"a": 1})
    for model in (centre, saddle, fisher):
        for threshold in (tb.hopf_threshold, tb.turing_threshold):
            with pytest.raises(ValueError, match="The search found no"):
                threshold(model, "a", (0.5, 2))


@pytest.mark.parametrize("bounds", [(4, 2), (2, 2), (0, np.inf), (np.nan, 1), 3, (1, 2, 3), "12"])
def test_bad_ranges(bounds):
    with pytest.raises(ValueError, match=r"range of b must be \(low, high\)"):
        tb.turing_threshold(brusselator, "b", bounds)


def test_an_unknown_parameter():
    with pytest.raises(tb.ModelError, match="'c'; the model has a, b, du, dv"):
        tb.hopf_threshold(brusselator, "c", (0, 1))


@pytest.mark.parametrize("feed", ["abs(p) + 0.1", "1 + heaviside(p) + p/4"])
def test_a_state_is_followed_round_a_corner_and_over_a_switch(feed):
    equations = {
        name: rate.replace("a -", f"{feed} -") for name, rate in brusselator.equations.items()
    }
    model = tb.Model(equations, {**brusselator.parameters, "b": 3.2, "p": -1})
    threshold = tb.turing_threshold(model, "p", (-1.5, 4), state=tb.linearise(model).state)
    assert threshold.value > 0
    assert threshold.state["u"] == pytest.approx(8**0.5 * (3.2**0.5 - 1), rel=1e-9)


def test_a_threshold_in_a_narrow_window_of_coexistence():
    # The predators persist only while 1 < 1/e < 1.01, and the trace is zero in the middle.
    model = tb.Model({"u": "u*((u - 1)*(1.01 - u) - v)", "v": "v*(e*u - 1)"}, {"e": 3})
    assert tb.hopf_threshold(model, "e", (0, 7)).value == pytest.approx(1 / 1.005, rel=1e-9)


def test_long_waves_and_a_band_can_each_have_a_threshold():
    taxis = {"n": "laplace(n) - 2/b*laplace(c)", "c": "n - c + laplace(c)"}
    model = tb.Model({**brusselator.equations, **taxis}, {**brusselator.parameters, "b": 2.5})
    state = {"u": 2, "v": 1.25, "n": 1, "c": 1}
    with pytest.raises(ValueError, match=f"at 2, {CRITICAL_B:.6g}; narrow"):
        tb.turing_threshold(model, "b", (1, 4), state=state)
