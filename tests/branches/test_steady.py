"""Steady states: the simulator's own equations, closed forms, and every eigenvalue that grows."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import turingbook as tb
from tests.textbook import brusselator, brusselator_with_units, chemotaxis, competition
from turingbook.branches.discrete import Equations
from turingbook.grids.grid import inhabited

RIVER = tb.Model(
    {
        "u": "r*(1 + sin(x))*u*(1 - u) - u*v/(1 + u) + (2 + cos(x))*laplace(u) - d_dx(c*u)",
        "v": "exp(-u)*v - v^1.5 + d_dx(u*v^2)",
    },
    {"r": 1.3, "c": 0.7},
)
HABITATS = {
    "pressure": (competition, "p", tb.Grid((5, 4), 0.7)),
    "taxis": (chemotaxis, "chi", tb.Grid((9,), 0.7, {"x-": {"value": {"c": 2}}})),
    "river": (RIVER, "c", tb.Grid((9,), 0.7, {"value": 0.4})),
    "ring": (RIVER, "r", tb.Grid((9,), 0.7, "periodic")),
    "island": (RIVER, "c", tb.Grid((6, 5), 0.7, {"value": 0.4}, inside=lambda x, y: x + y < 5)),
}


@pytest.mark.parametrize(("model", "name", "grid"), HABITATS.values(), ids=HABITATS)
def test_the_rates_are_those_of_simulate_and_the_jacobian_is_their_slope(model, name, grid):
    fields = np.random.default_rng(0).uniform(0.5, 1, (2, *grid.shape))
    x = np.append(inhabited(grid, fields), model.parameters[name])
    equations = Equations(model, grid, name, x, 2.0)
    start = dict(zip(model.species, fields, strict=True))
    run = tb.simulate(model, grid, t_end=1e-3, dt=1e-3, initial=start)
    stepped = inhabited(grid, np.array([*run.final.values()]) - fields).ravel() / 1e-3
    np.testing.assert_allclose(equations.rates(x) * equations.units[:-1], stepped, atol=1e-11)

    jacobian, by_parameter = equations.derivatives(x)
    slopes = sum(approx_fprime(x, equations.rates, h) for h in (1e-6, -1e-6)) / 2
    exact = np.column_stack([jacobian.toarray(), by_parameter])
    np.testing.assert_allclose(exact, slopes * equations.units, atol=1e-7)


def test_a_profile_and_its_decay_rates_converge_to_the_closed_form():
    model, errors = tb.Model({"u": "laplace(u) - 4*u"}), []
    for cells in (40, 80):
        grid = tb.Grid((cells,), 1 / cells, {"x-": {"value": 1}})
        steady = tb.steady_state(model, grid, {"u": 1}, refine=False)
        rates = -4 - (np.pi * np.array([0.5, 1.5, 2.5])) ** 2
        profile = np.cosh(2 * (1 - grid.axes[0])) / np.cosh(2)
        errors.append([np.abs(steady["u"] - profile).max(), *abs(steady.eigenvalues[:3] - rates)])
    np.testing.assert_allclose(np.divide(*errors), 4, rtol=0.02)


def every_eigenvalue(model, grid):
    """All the eigenvalues of the uniform state, from the cosine modes that fit the grid."""
    ripples = [(2 / grid.spacing * np.sin(np.pi * np.arange(n) / 2 / n)) ** 2 for n in grid.shape]
    q, about = sum(np.meshgrid(*ripples)).ravel(), tb.linearise(model)
    values = np.linalg.eigvals(about.jacobian - q[:, None, None] * about.diffusion).ravel()
    return np.sort(values + 0j)[::-1]


@pytest.mark.parametrize("b", [2.5, 3.1, 5.5])
def test_the_eigenvalues_of_a_uniform_state_are_the_leading_ripples(b):
    model, grid = brusselator.with_parameters(b=b), tb.Grid((16, 11), 0.7)
    steady, exact = (
        tb.steady_state(model, grid, modes=60, refine=False),
        every_eigenvalue(model, grid),
    )
    count = max(np.sum(exact.real > 0), 6)
    np.testing.assert_allclose(steady.eigenvalues[:count].real, exact[:count].real, atol=1e-8)
    assert steady.stable == (b == 2.5)


@pytest.mark.parametrize("growth", [0.002, -0.002])
def test_a_fast_oscillation_is_seen_behind_many_slow_modes(growth):
    equations = {
        "u": "g*u - 40*v + laplace(u)",
        "v": "40*u + g*v + laplace(v)",
        "w": "-w/1000 + laplace(w)/10",
    }
    model = tb.Model(equations, {"g": growth}, signed=True)
    steady = tb.steady_state(model, tb.Grid((150,), 0.5), dict.fromkeys("uvw", 0))
    assert steady.stable == (growth < 0)
    assert steady.eigenvalues[0] == pytest.approx(growth + 40j if growth > 0 else -0.001, abs=1e-7)


def test_a_short_wave_that_oscillates_only_through_cross_diffusion_is_seen():
    equations = {
        "u": "0.3*u + laplace(u)/1000 + 2*laplace(v) - w",
        "v": "-v/100 + laplace(v)/1000 - 2*laplace(u)",
        "w": "9*u - 10*w + 3*laplace(w)",
    }
    model, grid = tb.Model(equations, signed=True), tb.Grid((120,), 0.3)
    steady = tb.steady_state(model, grid, dict.fromkeys("uvw", 0), modes=200, refine=False)
    exact = every_eigenvalue(model, grid)
    assert exact[0].real > 0 and exact[0].imag > 20
    assert steady.eigenvalues[0] == pytest.approx(exact[0], abs=1e-8)


def test_the_units_of_a_model_do_not_matter():
    grid, start = tb.Grid((30,), 0.125), np.cos(np.pi * (np.arange(30) + 0.5) / 30)
    plain = tb.steady_state(brusselator, grid, {"u": 2 + start, "v": 1.7 - 0.3 * start})
    model = brusselator_with_units.with_parameters(U=1e9, V=1e-7, T=1e4, L=1e-3)
    guess = {"u": 1e9 * (2 + start), "v": 1e-7 * (1.7 - 0.3 * start)}
    scaled = tb.steady_state(model, tb.Grid((30,), 0.125e-3), guess)
    assert np.ptp(plain["u"]) > 1
    np.testing.assert_allclose(scaled["v"] / 1e-7, plain["v"], rtol=1e-9)
    np.testing.assert_allclose(scaled.eigenvalues[:4] * 1e4, plain.eigenvalues[:4], rtol=1e-7)


def test_a_state_on_an_island_is_where_a_simulation_ends():
    grid = tb.Grid((20, 20), 0.5, {"value": 0}, inside=lambda x, y: np.hypot(x - 5, y - 5) < 5)
    model = tb.Model({"u": "u*(1 - u) + laplace(u) - d_dx(u)/2"})
    steady = tb.steady_state(model, grid, {"u": 1}, refine=False)
    run = tb.simulate(model, grid, t_end=60, dt=0.02, initial={"u": 1})
    np.testing.assert_allclose(steady["u"], run["u"][-1], atol=1e-10)
    assert steady.stable and np.isnan(steady["u"][0, 0])


@pytest.mark.parametrize(
    ("model", "grid", "words"),
    [
        (brusselator, tb.Grid((8, 8), 1, {"y": "periodic"}), "periodic along y"),
        (tb.Model({"u": "1 + laplace(u)"}), tb.Grid((8,)), "total of u changes at a constant rate"),
        (tb.Model({"u": "sin(t) - u"}), tb.Grid((8,)), "depends on t"),
        (brusselator.with_parameters(du=-1), tb.Grid((8,)), "ill-posed"),
    ],
)
def test_what_has_no_isolated_steady_state_is_refused_by_name(model, grid, words):
    with pytest.raises(ValueError, match=words):
        tb.steady_state(model, grid, dict.fromkeys(model.species, 1))


def test_no_solution_is_an_error_and_a_negative_one_a_warning():
    with pytest.raises(RuntimeError, match="No steady state was found"):
        tb.steady_state(tb.Model({"u": "1 + u^2 + laplace(u)"}), tb.Grid((8,)), {"u": 0.3})
    with pytest.warns(tb.NegativeDensityWarning, match="u is below zero"):
        tb.steady_state(tb.Model({"u": "-1 - u + laplace(u)"}), tb.Grid((8,)), {"u": 1})


@pytest.mark.parametrize("unit", [1, 1e-12, 1e9])
@pytest.mark.parametrize(
    ("text", "wall", "exact"),
    [
        ("laplace(u) - u", "value", lambda x: np.cosh(2 - x) / np.cosh(2)),
        ("laplace(u) - u", "flux", lambda x: np.cosh(2 - x) / np.sinh(2)),
        ("laplace(u)", "value", np.ones_like),
        ("laplace(u^2)/U - u^2/U", "value", lambda x: np.sqrt(np.cosh(2 - x) / np.cosh(2))),
    ],
)
def test_a_species_that_only_a_wall_feeds_needs_no_guess(text, wall, exact, unit):
    grid = tb.Grid((20,), 0.1, {"x-": {wall: unit}})
    steady = tb.steady_state(tb.Model({"u": text}, {"U": unit} if "U" in text else {}), grid)
    np.testing.assert_allclose(steady["u"] / unit, exact(*grid.axes), rtol=0.01)


def test_a_chain_that_a_wall_feeds_is_where_a_simulation_ends_and_can_be_followed():
    equations = {"s": "laplace(s) - k*s/(0.1 + s)", "p": "laplace(p) + k*s/(0.1 + s) - p^2"}
    model, grid = tb.Model(equations, {"k": 2}), tb.Grid((30,), 0.1, {"x-": {"value": {"s": 1}}})
    run = tb.simulate(model, grid, t_end=40, dt=2e-3, initial={"s": 0, "p": 0})
    (state,) = tb.continuation(model, grid, "k", (1, 3), refine=False).at(2)
    np.testing.assert_allclose(state["p"], run["p"][-1], rtol=1e-8)


def test_without_a_guess_a_consumer_that_the_wall_can_support_is_present():
    model = tb.Model({"s": "laplace(s) - s*b", "b": "laplace(b) + s*b - 0.3*b"})
    grid = tb.Grid((10,), 0.1, {"x-": {"value": {"s": 1}}})
    run = tb.simulate(model, grid, t_end=100, dt=2e-3, initial={"s": 0, "b": 0.1})
    steady = tb.steady_state(model, grid, refine=False)
    np.testing.assert_allclose(steady["b"], run["b"][-1], rtol=1e-6)


def test_a_dead_core_behind_a_wall_that_feeds_it():
    grid = tb.Grid((10,), 0.1, {"x-": {"value": 1}})
    steady = tb.steady_state(tb.Model({"u": "laplace(u) - 48*sqrt(u)"}), grid, refine=False)
    np.testing.assert_allclose(steady["u"], np.maximum(1 - 2 * grid.axes[0], 0) ** 4, atol=0.05)
