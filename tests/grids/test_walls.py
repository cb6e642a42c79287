"""Walls with a given slope or flux, and walls given as text: against closed forms, and in use."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import turingbook as tb
from tests.steppers.test_habitat_accuracy import order
from turingbook.simulation.working import working_fields

pytestmark = pytest.mark.filterwarnings("error")

RIVER = tb.Model({"u": "r*u*(1 - u) + laplace(u) - d_dx(c*u)"}, {"r": 1, "c": 1, "q": 0.5, "k": 2})
FED = {"x-": {"flux": {"u": "q*(1 + sin(t))"}}, "x+": {"flux": {"u": "-k*u"}}}


def rising(x):
    return 1 + x + x**2


# Each has the steady state u = exp(x) on 0 < x < 1. So u is 1 and e on the walls, and its outward
# slope is -1 and e. The reaction cancels the transport, and pulls u towards that state.
STEADY = {
    "slopes": ("laplace(u) - exp(x)", {"derivative": -1}, {"derivative": np.e}),
    "fluxes": ("2*laplace(u) - 2*exp(x)", {"flux": -2}, {"flux": "2*exp(x)"}),
    "leaks": ("laplace(u) - exp(x)", {"flux": "-u"}, {"flux": "exp(1) + exp(3) - u^3"}),
    "slopes with drift": ("laplace(u) - d_dx(u)", {"derivative": -1}, {"derivative": np.e}),
    "fluxes with drift": ("laplace(u) - d_dx(3*u) + 2*exp(x)", {"flux": "3 - u"}, {"flux": "-2*u"}),
    "nonlinear diffusion": (
        "laplace(u^2) - 4*exp(2*x)",
        {"derivative": -1},
        {"flux": "2*exp(2) + exp(3) - u^3"},
    ),
    "a varying mobility": (
        "divergence((1 + x)*u*gradient(u)) - (3 + 2*x)*exp(2*x)",
        {"flux": "-u"},
        {"derivative": "exp(x)"},
    ),
    "a factor outside": (
        "(1 + x)*laplace(u) - (1 + x)*exp(x)",
        {"flux": -1},
        {"flux": "3*exp(1) - u"},
    ),
    "drift that is no flux": (
        "laplace(u) - (1 + x)*d_dx(u) + x*exp(x)",
        {"flux": -1},
        {"flux": "2*exp(1) - u"},
    ),
}


@pytest.mark.parametrize("name", STEADY)
def test_steady_states_converge_at_second_order(name):
    transport, left, right = STEADY[name]
    model, cells, errors = tb.Model({"u": f"{transport} + 3*(exp(x) - u)"}), [20, 40, 80], []
    for n in cells:
        grid = tb.Grid((n,), 1 / n, {"x-": left, "x+": right})
        steady = tb.steady_state(model, grid, {"u": np.exp}, refine=False)
        errors.append(np.abs(steady["u"] - np.exp(grid.axes[0])).max())
    assert errors[-1] < 1e-3 and order(cells, errors) > 1.9


@pytest.mark.parametrize(
    "wall",
    [
        {"derivative": {"u": 3, "v": "-sin(1)"}},
        {"flux": {"u": "(9 - sin(1))/3 + (cos(1) - v) + (3 - u)", "v": "u/4 - tan(1)*v"}},
        {"value": {"u": 3}, "derivative": {"v": "-sin(x)"}},
        {"value": {"u": 3}, "flux": {"v": "u/4 - tan(1)*v"}},
        {"derivative": {"u": 3}, "flux": {"v": "u/4 - tan(1)*v"}},
    ],
    ids=str,
)
def test_walls_are_second_order_with_cross_diffusion(wall):
    """The steady state is u = 1 + x + x², v = cos(x)."""
    model = tb.Model(
        {
            "u": "laplace(u + v/3) + cos(x)/3 - 1 + x + x^2 - u",
            "v": "laplace(u/4 + v) - 1/2 + 2*cos(x) - v",
        }
    )
    cells, errors = [20, 40, 80], []
    for n in cells:
        grid = tb.Grid((n,), 1 / n, {"x-": {"value": 1}, "x+": wall})
        steady = tb.steady_state(model, grid, {"u": rising, "v": np.cos}, refine=False)
        (x,) = grid.axes
        errors.append(np.abs([steady["u"] - rising(x), steady["v"] - np.cos(x)]).max())
    # The one exception: a given slope, beside a species whose own slope comes from its flux.
    assert order(cells, errors) > (0.9 if wall.keys() == {"derivative", "flux"} else 1.9)


@pytest.mark.parametrize("dt", [0.1, None])
def test_walls_that_vary_in_time_and_along_their_length(dt):
    """u = 2 + exp(x + y/2 + 5t/4)/9 solves the heat equation."""
    wave = "exp(x + y/2 + 5*t/4)/9"
    walls = {
        "x-": {"value": f"2 + {wave}"},
        "x+": {"derivative": wave},
        "y-": {"flux": f"-{wave}/2"},
        "y+": {"flux": f"3*(2 - u) + 3.5*{wave}"},
    }
    model, cells, errors = tb.Model({"u": "laplace(u)"}), [8, 16, 32], []
    for n in cells:
        grid = tb.Grid((n, n), 1 / n, walls)
        x, y = grid.coordinates
        settings = {"dt": dt and dt / n**2, "tolerance": 1e-7, "refine": False}
        run = tb.simulate(
            model, grid, t_end=1, initial={"u": 2 + np.exp(x + y / 2) / 9}, **settings
        )
        errors.append(np.abs(run["u"][-1] - 2 - np.exp(x + y / 2 + 1.25) / 9).max())
    assert errors[-1] < 3e-4 and order(cells, errors) > 1.85
    if dt is None:
        grid = tb.Grid((3, 3), 1 / 3, walls)
        start = {"u": lambda x, y: 2 + np.exp(x + y / 2) / 9}
        exact = 2 + (start["u"](*grid.coordinates) - 2) * np.exp(1.25)
        found = tb.simulate(model, grid, t_end=1, initial=start)["u"][-1]
        np.testing.assert_allclose(found, exact, atol=0.01 * np.ptp(exact))


@pytest.mark.parametrize("k", [0.1, 3, 1e9])
def test_a_leaky_fence_lies_between_a_closed_wall_and_a_hostile_one(k):
    """The slowest mode is cos(m(x - 1/2)), with m tan(m/2) = k. No leak shortens the step."""
    m = brentq(lambda m: m * np.sin(m / 2) - k * np.cos(m / 2), 0, np.pi)
    model = RIVER.with_parameters(r=0, c=0, k=k)
    grid = tb.Grid((50,), 0.02, {"flux": "-k*u"})
    assert tb.steady_state(model, grid, {"u": 0}).eigenvalues[0] == pytest.approx(-(m**2), rel=1e-3)
    run = tb.simulate(model, grid, t_end=1, dt=1e-4, save_at=[0.5], initial={"u": 1})
    assert 2 * np.log(run["u"][2, 0] / run["u"][1, 0]) == pytest.approx(-(m**2), rel=2e-3)


@pytest.mark.parametrize(
    ("text", "uptake"),
    [
        ("500*u/(0.01 + u)", lambda u: 500 * u / (0.01 + u)),
        ("30*sqrt(u)", lambda u: 30 * np.sqrt(u)),
        ("1000*u^3", lambda u: 1000 * u**3),
    ],
)
def test_a_fast_nonlinear_uptake_is_limited_by_diffusion(text, uptake):
    grid = tb.Grid((10,), 0.1, {"x-": {"value": 1}, "x+": {"flux": f"-{text}"}})
    run = tb.simulate(tb.Model({"u": "laplace(u)"}), grid, t_end=3, dt=0.002, initial={"u": 1})
    on_wall = brentq(lambda u: uptake(u) - (1 - u), 0, 1)
    np.testing.assert_allclose(run["u"][-1], 1 - (1 - on_wall) * grid.axes[0], atol=1e-4)


def test_a_leaky_wall_fills_an_empty_habitat_in_which_nothing_diffuses_yet():
    grid = tb.Grid((20,), 0.1, {"x-": {"flux": "1 - u"}})
    run = tb.simulate(tb.Model({"u": "laplace(u^2)"}), grid, t_end=60, initial={"u": 0})
    np.testing.assert_allclose(run["u"][-1], 1, rtol=1e-4)


def test_a_wall_that_turns_one_species_into_another_conserves_their_sum():
    model = tb.Model({"u": "laplace(u)", "v": "3*laplace(v)"})
    grid = tb.Grid((10,), 0.1, {"flux": {"u": "-200*u*v", "v": "200*u*v"}})
    run = tb.simulate(model, grid, t_end=2, dt=0.001, initial={"u": 1, "v": 0.01})
    np.testing.assert_allclose((run["u"] + run["v"]).mean(axis=1), 1.01)
    assert run["u"][-1].max() < 1e-3


def test_drift_leaves_through_an_open_end_and_a_flux_of_zero_is_closed():
    model, start = RIVER.with_parameters(r=0), {"u": 1}
    through = tb.Grid((20,), 0.1, {"x-": {"flux": "c"}, "x+": {"derivative": 0}})
    np.testing.assert_allclose(tb.simulate(model, through, t_end=5, initial=start)["u"], 1)
    runs = [
        tb.simulate(model, tb.Grid((20,), 0.1, wall), t_end=1, dt=0.004, initial=start)
        for wall in ("no-flux", {"flux": 0}, {"flux": {"u": "0"}})
    ]
    assert np.ptp(runs[0]["u"][-1]) > 1
    assert all(np.array_equal(run["u"], runs[0]["u"]) for run in runs)


def test_a_rim_and_the_sides_keep_their_own_conditions():
    walls = {"x-": {"flux": 1}, "y": "periodic", "rim": {"flux": "-2*u"}}
    grid = tb.Grid((12, 3), 0.1, walls, lambda x, y: x < 1)
    run = tb.simulate(tb.Model({"u": "laplace(u)"}), grid, t_end=30, initial={"u": 0})
    expected = np.where(grid.inside, 1.5 - grid.coordinates[0], np.nan)
    np.testing.assert_allclose(run["u"][-1], expected, rtol=1e-6)


def test_the_adaptive_method_finds_a_brief_feed_and_euler_warns_of_it():
    grid = tb.Grid((10,), 1, {"x-": {"flux": "500*heaviside(0.01 - abs(t - 50.2))"}})
    model, settings = tb.Model({"u": "laplace(u)/9"}), {"t_end": 100, "initial": {"u": 1}}
    assert tb.simulate(model, grid, **settings).total("u")[-1] == pytest.approx(20, rel=1e-6)
    with pytest.warns(RuntimeWarning, match="dt = 0.5 is too long"):
        tb.simulate(model, grid, dt=0.5, **settings)


def test_the_step_limit_allows_for_a_wall_that_rises_later():
    grid = tb.Grid((10,), 1, {"value": "1 + t"})
    with pytest.raises(ValueError, match=r"stability limit 0\.025"):
        tb.simulate(tb.Model({"u": "laplace(u^2)"}), grid, t_end=9, dt=0.1, initial={"u": 1})


def test_a_branch_follows_a_parameter_that_is_only_in_a_wall():
    """A rare population in a fenced patch of length 1 just grows if m tan(m/2) = k, with m² = r."""
    model, grid = RIVER.with_parameters(c=0), tb.Grid((60,), 1 / 60, {"flux": "-k*u"})
    empty = tb.continuation(model, grid, "k", (0.1, 2), {"u": 0})
    assert [event.value for event in empty.events] == [pytest.approx(np.tan(0.5), rel=1e-4)]
    living = empty.switch(empty.events[0], pattern=1)
    (state,) = living.at(0.2)
    run = tb.simulate(state.model, grid, t_end=60, initial={"u": 1})
    np.testing.assert_allclose(state["u"], run["u"][-1], rtol=1e-4)


def test_a_sweep_varies_a_feed():
    grid = tb.Grid((10,), 0.5, {"x-": {"flux": "q"}})
    runs = tb.sweep(RIVER.with_parameters(r=0), grid, {"q": [1, 3]}, t_end=2, initial={"u": 0})
    assert [working_fields(run).mean() * 5 for run in runs] == pytest.approx([2, 6])


def test_a_saved_run_resumes_with_its_walls_and_format_4_still_opens(tmp_path):
    settings = {"dt": 0.0625, "initial": {"u": 0.5}}
    whole = tb.simulate(RIVER, tb.Grid((9,), 0.5, FED), t_end=2, save_at=[1], **settings)
    tb.simulate(RIVER, whole.grid, t_end=1, **settings).save(tmp_path / "run.npz")
    np.testing.assert_array_equal(tb.load(tmp_path / "run.npz").resume(t_end=2)["u"], whole["u"])
    old = tb.load(Path(__file__).parents[1] / "simulation" / "format_4.npz")
    assert (old.model, old.grid) == (RIVER, whole.grid)
    np.testing.assert_allclose(old.resume(t_end=2)["u"], whole["u"], rtol=1e-12)


def test_another_number_on_a_wall_needs_no_other_kernel():
    grids = [tb.Grid((5,), 1, {"x-": {"value": a}, "x+": {"flux": 2 * a}}) for a in (0.3, 7)]
    assert len({tb.kernel_source(RIVER, grid) for grid in grids}) == 1


@pytest.mark.parametrize(
    ("wall", "words"),
    [
        ({"flux": "-kk*u"}, r"In the flux on the wall 'x\+': 'kk' is neither"),
        ({"value": {"u": "1 +"}}, r"In the value of u on the wall 'x\+'"),
        ({"value": "__import__('os')"}, "In the value on the wall"),
        ({"value": ""}, "In the value on the wall"),
        ({"derivative": "-k*u"}, "uses a species, and only a flux may"),
        ({"flux": "d_dx(u)"}, "has a derivative"),
        ({"flux": {"w": 1}}, "Unknown species 'w'"),
        ({"flux": {"u": 1}, "value": {"u": 1}}, "gives u two conditions"),
        ({"value": "y"}, "The boundary has y, but the grid is a line"),
        ({"value": "log(4 - x)"}, r"On the wall 'x\+', log\(4 - x\) has no finite value at x = 5"),
    ],
)
def test_a_wall_that_does_not_fit_the_model_is_named(wall, words):
    with pytest.raises(ValueError, match=words):
        tb.simulate(RIVER, tb.Grid((5,), 1, {"x+": wall}), t_end=1)


def test_a_wall_that_depends_on_time_has_no_steady_state():
    grid = tb.Grid((9,), 0.5, FED)
    with pytest.raises(ValueError, match="The boundary depends on t"):
        tb.steady_state(RIVER, grid)
    with pytest.raises(ValueError, match="unchanging habitat"):
        tb.lyapunov_exponent(tb.simulate(RIVER, grid, t_end=1))
