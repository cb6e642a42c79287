"""One cycle, its multipliers and its ripples, against closed forms and simulations."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import turingbook as tb

SQUARE = "(u^2 + v^2)"
FOOD = tb.Model({"u": "u*(1 - u/K) - u*v/(1 + u)", "v": "2*u*v/(1 + u) - v"}, {"K": 4})
GROWTH = f"(-0.16 + {SQUARE} - {SQUARE}^2)"  # with cycles where the square is 0.2 and 0.8
RINGS = {"u": f"u*{GROWTH} - v", "v": f"v*{GROWTH} + u"}


@pytest.mark.parametrize("third", [{}, {"w": "u - 0.3*w"}], ids=["plane", "space"])
@pytest.mark.parametrize(("square", "radius"), [(0.8, None), (0.8, 1.0), (0.2, 0.45)])
def test_a_stable_and_an_unstable_ring(third, square, radius):
    model = tb.Model(RINGS | third, signed=True)
    initial = radius and {"u": radius, "v": 0} | dict.fromkeys(third, 0.12)
    cycle = tb.limit_cycle(model, initial=initial)
    assert cycle["u"] ** 2 + cycle["v"] ** 2 == pytest.approx(square, rel=1e-6)
    assert cycle.times[[0, -1]] == pytest.approx([0, 2 * np.pi]) and cycle.stable == (square > 0.5)
    exponents = [0, 2 * square * (1 - 2 * square), *[-0.3] * len(third)]
    assert cycle.multipliers == pytest.approx(np.exp(2 * np.pi * np.sort(exponents)[::-1]), 1e-4)


def test_ripples_on_the_ginzburg_landau_cycle_have_benjamin_and_feirs_rate():
    b, c, k = 2.0, -1.5, np.array([0, 0.01, 0.3, 0.7, 2, 30])
    model = tb.Model(
        {
            "u": f"u - {SQUARE}*(u - c*v) + laplace(u) - b*laplace(v)",
            "v": f"v - {SQUARE}*(v + c*u) + laplace(v) + b*laplace(u)",
        },
        {"b": b, "c": c},
        signed=True,
    )
    exact = -1 - k**2 + np.sqrt(1 - 2 * b * c * k**2 - b**2 * k**4 + 0j).real
    assert tb.limit_cycle(model).growth_rate(k) == pytest.approx(exact, rel=1e-4, abs=1e-6)


def test_a_ripple_grows_in_a_simulation_as_predicted():
    pursuit = "2*u*v/(1 + u) - v + laplace(v) - divergence(4*v*gradient(u))"
    model = tb.Model({"u": FOOD.equations["u"] + " + laplace(u)", "v": pursuit}, {"K": 4})
    cycle, k = tb.limit_cycle(model), 0.15
    start = {"u": lambda x: cycle["u"][0] + 1e-4 * np.cos(k * x), "v": cycle["v"][0]}
    times = cycle.period * np.array([5, 8])
    grid, exact = tb.Grid((64,), np.pi / k / 64), {"tolerance": 1e-8, "initial": start}
    run = tb.simulate(model, grid, t_end=times[1], save_at=times, **exact)
    _, early, late = np.hypot(run["u"].std(axis=1), run["v"].std(axis=1))
    assert np.log(late / early) / np.ptp(times) == pytest.approx(cycle.growth_rate(k), rel=0.02)


@pytest.mark.parametrize("mu", [100, 3000])
def test_van_der_pols_period_has_dorodnitsyns_form(mu):
    model = tb.Model({"u": "m*(u - u^3/3 - v)", "v": "u/m"}, {"m": mu}, signed=True)
    period = (3 - 2 * np.log(2)) * mu + 7.0143 * mu ** (-1 / 3) - (2 / 3 * np.log(mu) + 1.3246) / mu
    assert tb.limit_cycle(model).period == pytest.approx(period, rel=3e-5)


@pytest.mark.parametrize("K", [3.01, 20, 300])
def test_one_period_of_scipys_orbit_closes_however_rare_the_prey(K):
    cycle = tb.limit_cycle(FOOD.with_parameters(K=K))

    def rates(t, z):
        u, v = np.exp(z)
        return 1 - u / K - v / (1 + u), 2 * u / (1 + u) - 1

    logs = np.log([cycle["u"], cycle["v"]])
    exact = {"rtol": 1e-11, "atol": 1e-11, "max_step": 1}
    orbit = solve_ivp(rates, cycle.times[[0, -1]], logs[:, 0], "DOP853", cycle.times, **exact)
    assert logs[0, 0] == pytest.approx(logs[0].max())
    assert np.abs(orbit.y - logs).max() < 1e-4 * np.ptp(logs) and cycle.stable


def test_a_cycle_below_zero_is_warned_of():
    equations = {"u": "u - u^3/3 - v + 1", "v": "0.08*(u + 0.7 - 0.8*v)"}
    with pytest.warns(tb.NegativeDensityWarning, match="takes u below zero"):
        assert tb.limit_cycle(tb.Model(equations))["u"].min() < -1


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="no value for v"):
        tb.limit_cycle(FOOD, initial={"u": 1})
    with pytest.raises(ValueError, match="k must be finite"):
        tb.limit_cycle(FOOD).growth_rate(np.nan)
    drifting = tb.Model({**FOOD.equations, "v": FOOD.equations["v"] + " - d_dx(v)"}, {"K": 4})
    with pytest.raises(ValueError, match="drift"):
        tb.limit_cycle(drifting).growth_rate(1)


def test_a_multiplier_too_large_for_a_float_keeps_its_growth_rate():
    growth = f"100*({SQUARE} - 1)"
    equations = {"u": f"u*{growth} - v + laplace(u)", "v": f"v*{growth} + u + laplace(v)"}
    cycle = pickle.loads(pickle.dumps(tb.limit_cycle(tb.Model(equations, signed=True))))
    assert cycle.growth_rate([0, 1]) == pytest.approx([200, 199], rel=1e-5)
    assert cycle.multipliers.tolist() == [np.inf, 1]
