"""Forms that cancel where a density is rare, against mpmath and SciPy."""

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import turingbook as tb
from tests import cancelling
from turingbook.model import system_of, values_of

IVLEV = tb.Model(
    {"u": "u*(1 - u/K) - (1 - exp(-u))*v", "v": "(1 - e^(-u))*v - 0.3*v"},
    {"K": 10},
)


def derivative(form, order):
    model = cancelling.model(form)
    function = system_of(model).reaction_derivative(order)
    return function([*cancelling.START.values()], values_of(model))[:, 2]


@pytest.mark.parametrize("form", cancelling.FORMS)
def test_numpy_keeps_every_digit(form):
    cancelling.assert_exact(derivative(form, 0), form)


@pytest.mark.parametrize(
    "form", ["a*v - a*v*exp(-u)", "v - v*(1 + u/k)^(-k)", "v*log(1 + u)", "v*log(1 + exp(-u))"]
)
def test_so_do_the_derivatives(form):
    cancelling.assert_exact(derivative(form, 1)[:, 0], form, by="u")
    cancelling.assert_exact(derivative(form, 1)[:, 1], form, by="v")
    cancelling.assert_exact(derivative(form, 2)[:, 0, 0], form, by="uu")


def test_the_softplus_has_no_corner_at_zero():
    system = system_of(tb.Model({"u": "log(1 + exp(u))"}))
    found = [system.reaction_derivative(order)([0.0], []).item() for order in range(4)]
    assert found == pytest.approx([np.log(2), 1 / 2, 1 / 4, 0])


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_kernel_keeps_every_digit():
    rates = {f"z{i}": form for i, form in enumerate(cancelling.FORMS)}
    grid = tb.Grid((len(cancelling.DENSITIES),))
    for first in range(0, len(rates), 6):
        some = dict(list(rates.items())[first : first + 6])
        equations = cancelling.equations("0") | some
        model = tb.Model(equations, cancelling.PARAMETERS, signed=list(some))
        start = cancelling.START | dict.fromkeys(some, 0.0)
        run = tb.simulate(model, grid, t_end=1e-3, dt=1e-3, initial=start)
        for name, form in some.items():
            cancelling.assert_exact(run.final[name] / 1e-3, form)


@pytest.mark.parametrize(
    "equation",
    [
        "a*u*exp(-u) - u",
        "1 - u^a",
        "u*(1 - u) - u/(1 + u)",
        "log(a + u)",
        "divergence(u*gradient(exp(u) + 1/(1 + u)))",
    ],
)
def test_other_forms_are_left_alone(equation):
    source = tb.kernel_source(tb.Model({"u": f"{equation} + a"}, {"a": 2}), tb.Grid((9,)))
    assert not [name for name in ("expm1", "log1p", "pick") if name in source]


def test_a_user_sees_the_equations_as_typed():
    assert "expm1" in tb.kernel_source(IVLEV, tb.Grid((9,)))
    shown = IVLEV.reaction, IVLEV.jacobian
    assert {type(f) for matrix in shown for f in matrix.atoms(sympy.Function)} == {sympy.exp}


def ivlev_period(capacity):
    """The time between the last two peaks of the predator, by SciPy in logarithms."""

    def rates(_, logs):
        u, v = np.exp(logs)
        return [1 - u / capacity + np.expm1(-u) * v / u, -np.expm1(-u) - 0.3]

    def peak(time, logs):
        return rates(time, logs)[1]

    peak.direction = -1
    options = {"events": peak, "rtol": 1e-10, "atol": 1e-10, "max_step": 1}
    peaks = solve_ivp(rates, (0, 25 * capacity), [0, 0], "DOP853", **options).t_events[0]
    return peaks[-1] - peaks[-2]


@pytest.mark.parametrize(("capacity", "period"), [(10, 53.770), (15, 80.44), (25, 134.16)])
def test_ivlevs_cycle(capacity, period):
    cycle = tb.limit_cycle(IVLEV.with_parameters(K=capacity))
    assert cycle.period == pytest.approx(ivlev_period(capacity), rel=1e-5)
    assert cycle.period == pytest.approx(period, abs=0.005)


def test_eulers_method_converges_to_ivlevs_period():
    model, start, periods = IVLEV.with_parameters(K=25), {"u": 1, "v": 1}, []
    for dt in (0.002, 0.001):
        times = np.linspace(0, 500, 5001)
        run = tb.simulate(model, tb.Grid((1,)), t_end=500, dt=dt, initial=start, save_at=times)
        logs = np.log(run["v"][:, 0])
        i = np.flatnonzero((logs[:-1] > -5) & (logs[1:] <= -5))
        crossings = run.times[i] + 0.1 * (logs[i] + 5) / (logs[i] - logs[i + 1])
        periods.append(crossings[-1] - crossings[-2])
    assert periods[1] == pytest.approx(ivlev_period(25), rel=0.01)
    assert 2 * periods[1] - periods[0] == pytest.approx(ivlev_period(25), rel=2e-4)
