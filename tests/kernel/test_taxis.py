"""Taxis keeps densities positive and totals constant, on any cells."""

import numpy as np
import pytest

import turingbook as tb
from tests.kernel.test_wide_faces import advance

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

KELLER_SEGEL = tb.Model(
    {"u": "laplace(u) - divergence(5*u*gradient(v))", "v": "u - v + laplace(v)"}
)
OWN_MOVEMENT = [
    "d*laplace(u)",
    "d*laplace(u^2)",
    "divergence(d*(1 + heaviside(x - 1.3))*gradient(u))",
]
TAXIS = [
    "divergence(a*u*gradient(v))",
    "divergence(b*u/(1 + v)^2*gradient(v))",
    "divergence(a*u^2/(0.01 + u^2)*gradient(v^2))",
    "divergence(b*u*heaviside(1 - u)*gradient(v))",
    "divergence(u*gradient(a*sin(3*x) + d*u))",
    "divergence(a*(2 + cos(t + x))*u*gradient(log(v)))",
    "d_dx(b*u)",
]


def aggregate(cells):
    start = {"u": lambda x: 1 + 0.1 * np.cos(np.pi * x / 5), "v": 1}
    grid = tb.Grid((cells,), 5 / cells)
    run = tb.simulate(KELLER_SEGEL, grid, t_end=20, initial=start, save_at=range(20), refine=False)
    return run["u"]


def draw(seed):
    """A random model of taxis without reactions, its grid, and a rough start with empty cells."""
    random = np.random.default_rng(seed)
    terms = [random.choice(OWN_MOVEMENT), *random.choice(TAXIS, 2, replace=False)]
    values = {
        "a": random.uniform(-5, 5),
        "b": random.uniform(-5, 5),
        "d": 10 ** random.uniform(-3, 0),
    }
    model = tb.Model({"u": " + ".join(terms), "v": "u - v + 0.1 + laplace(v)"}, values)
    shape = [(23,), (9, 7)][seed % 2]
    inside = random.random(shape) < 0.9 if seed % 3 == 0 else None
    grid = tb.Grid(shape, 0.3, random.choice(["no-flux", "periodic"]), inside)
    u = random.uniform(0, 2, shape) * (random.random(shape) < 0.7)
    return model, grid, {"u": u, "v": random.uniform(0.2, 2, shape)}


@pytest.mark.parametrize("cells", [2, 5, 20, 50])
def test_an_aggregation_is_positive_and_keeps_its_total_on_any_cells(cells):
    u = aggregate(cells)
    assert u.min() > 0 and u[-1].max() > 0.9 * cells
    np.testing.assert_allclose(u.mean(axis=1), 1, rtol=1e-12)


def test_the_peak_of_an_aggregation_converges():
    assert aggregate(400)[-1].max() == pytest.approx(55.14, rel=1e-3)


def test_taxis_up_a_fixed_slope_is_drift():
    texts = ["0.02*laplace(u) - divergence(u*gradient(x))", "0.02*laplace(u) - d_dx(u)"]
    settings = {"t_end": 3, "dt": 0.01, "initial": {"u": 1}}
    taxis, drift = (tb.simulate(tb.Model({"u": t}), tb.Grid((50,), 0.1), **settings) for t in texts)
    np.testing.assert_allclose(taxis["u"], drift["u"], atol=1e-11)
    assert taxis["u"].min() >= 0


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(s, marks=pytest.mark.exhaustive) for s in range(2, 16))]
)
def test_random_taxis_keeps_a_density_positive_and_its_total(seed):
    model, grid, start = draw(seed)
    times = np.geomspace(1e-4, 1, 9)
    run = tb.simulate(model, grid, t_end=1, initial=start, save_at=times, refine=False)
    u = run["u"].reshape(len(run.times), -1)
    assert not run.negative and np.nanmin(u) >= 0
    np.testing.assert_allclose(np.nansum(u, axis=1), np.nansum(u[0]), rtol=1e-11)
    assert np.nanmax(np.abs(u[-1] - u[0])) > 0.3
    # The same holds for the scheme of sixth order, on cells that are far too wide for it.
    for time in times[::2]:
        wide = advance(model, grid, [run["u"][0], run["v"][0]], time)[0]
        assert np.nanmin(wide) >= 0
        assert np.nansum(wide) == pytest.approx(np.nansum(u[0]), rel=1e-11)


def test_an_attractant_on_a_wall_does_not_overdraw_the_cell_beside_it():
    model = tb.Model({"u": "laplace(u)/100 - divergence(u*gradient(v))", "v": "laplace(v) - v"})
    grid = tb.Grid((10,), 0.5, {"x-": {"value": {"u": 1, "v": 9}}})
    run = tb.simulate(model, grid, t_end=5, initial={"u": 0.1, "v": 0}, save_at=[0.01, 0.1, 1])
    assert not run.negative and run["u"].min() >= 0


def test_eulers_limit_allows_for_taxis():
    model, grid = tb.Model({"u": "-divergence(u*gradient(2*x))"}), tb.Grid((10,), 0.5)
    with pytest.raises(ValueError, match=r"limit 0\.25 "):
        tb.simulate(model, grid, t_end=1, dt=0.3, initial={"u": 1})


def test_a_steady_aggregation_is_the_one_that_a_simulation_reaches():
    model = tb.Model(KELLER_SEGEL.equations | {"u": KELLER_SEGEL.equations["u"] + " + (1 - u)/100"})
    grid, start = tb.Grid((20,), 0.25), {"u": lambda x: 1 + np.cos(np.pi * x / 5), "v": 1}
    run = tb.simulate(model, grid, t_end=300, initial=start)
    steady = tb.steady_state(model, grid, {name: 1.01 * w for name, w in run.final.items()})
    np.testing.assert_allclose(steady["u"], run.final["u"], atol=0.01 * steady["u"].max())


@pytest.mark.parametrize("cells", [10, 50])
def test_a_preferred_habitat_holds_its_true_share_on_any_cells(cells):
    model = tb.Model({"u": "0.1*laplace(u) - divergence(u*gradient(0.3*heaviside(x - 2.5)))"})
    u = tb.simulate(model, tb.Grid((cells,), 5 / cells), t_end=2000, initial={"u": 1})["u"][-1]
    assert u[-1] / u[0] == pytest.approx(np.exp(3), rel=1e-5)
