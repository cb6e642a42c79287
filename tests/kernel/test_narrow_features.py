"""Sources, barriers and inlets that are narrower than a cell, against their integrals."""

import numpy as np
import pytest
from scipy.integrate import quad

import turingbook as tb
from turingbook.simulation.working import working_fields

pytestmark = pytest.mark.filterwarnings("error")

ENDS = {"x-": {"value": 1}, "x+": {"value": 0}}
PATCH = "heaviside(x - 3.33)*heaviside(3.36 - x)"
LINE, PLANE = tb.Grid((100,), 0.1), tb.Grid((100, 100), 0.1)


def first_gain(text, grid, start=0.0):
    """The rate at which the total changes at the start, from one of Euler's steps."""
    run = tb.simulate(tb.Model({"u": text}), grid, t_end=1e-3, dt=1e-3, initial={"u": start})
    return (run["u"][-1] - start).sum() * grid.spacing ** len(grid.shape) / 1e-3


def steady_flux(text, grid):
    u = tb.steady_state(tb.Model({"u": text}), grid, {"u": 0.5})["u"]
    return (u[-2] - u[-1]) / grid.spacing


@pytest.mark.parametrize(
    ("text", "grid", "total"),
    [
        ("heaviside(x - 3.3)*heaviside(4.7 - x)", tb.Grid((10,)), 1.4),
        ("exp(-((x - 5)/0.02)^2)/(0.02*sqrt(pi))", LINE, 1),
        ("exp(-((x - 5.013)/2e-7)^2)/(2e-7*sqrt(pi))", LINE, 1),
        ("exp(-((x - 5)/0.02)^2 - t)/(0.02*sqrt(pi))", LINE, 1),
        ("exp(-((x - 5)^2 + (y - 5)^2 + t^2/9999)/pi^-7)*pi^7", PLANE, np.pi),
        ("exp(-1000*(x^2 - 6.6*x + 10.89))", tb.Grid((10,)), np.sqrt(np.pi / 1000)),
        ("1e4*max(0, 1 - 1e4*abs(x - 0.012))", LINE, 1),
        ("(1 + x)*(1 + heaviside(1e-4 - (x - 4.03)^2))", LINE, 60 + 0.02 * 5.03),
        ("1e-3/(1e-6 + (x - 5)^2)", LINE, 2 * np.arctan(5e3)),
        ("exp(-((x - 5.01)^2 + (y - 4.97)^2)/1e-6)/1e-6", PLANE, np.pi),
        ("1e4*heaviside(1e-4 - (x - 5.01)^2 - (y - 4.97)^2)", PLANE, np.pi),
        ("1e4*heaviside(x - 5.0101)*heaviside(5.0102 - x)*heaviside(y - 3.33)", PLANE, 6.67),
        ("heaviside(x - 3300)*heaviside(3301 - x)", tb.Grid((10,), 1000), 1),
    ],
)
def test_a_source_gives_its_integral(text, grid, total):
    assert first_gain(text, grid) == pytest.approx(total, rel=2e-4)


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("{0}*u*(3*{0} - u)", 2, 0),
        ("(1 + 9*{0})*u*(2 - u/(1 + 3*{0}))", 17.5, 1),
        ("(1 - 0.9*{0})*u/(1 + (1 - 0.9*{0})*u)", 1 / 11, 1 / 2),
        ("sqrt({0}*u) + 1 - exp(-2*{0}*u)", 2 - np.exp(-2), 0),
    ],
)
def test_a_patch_may_enter_a_reaction_in_any_way(text, inside, outside):
    gain = first_gain(text.format(PATCH), LINE, start=1.0)
    assert gain - 10 * outside == pytest.approx(0.03 * (inside - outside), rel=1e-3)


@pytest.mark.parametrize("text", ["1 + sin(x)", "1/x^2", "log(x)", "heaviside(x - 2)*exp(-x/3)"])
def test_what_the_cells_resolve_is_taken_at_their_centres(text):
    (x,) = (grid := tb.Grid((40,), 0.25)).axes
    exact = [1 + np.sin(x), 1 / x**2, np.log(x), (x > 2) * np.exp(-x / 3)]
    model = tb.Model({"u": text}, signed=True)
    found = tb.simulate(model, grid, t_end=1, dt=1, initial={"u": 0})["u"][-1]
    assert any(np.allclose(found, each, rtol=1e-14, atol=0) for each in exact)


@pytest.mark.parametrize(("start", "end"), [(0.503, 0.506), (0.5, 0.50001), (0.002, 0.004)])
@pytest.mark.parametrize(
    "text",
    ["divergence((1 - 0.999*{})*gradient(u))", "laplace(u) - divergence(0.999*{}*gradient(u))"],
)
def test_a_barrier_is_a_resistance_in_series(text, start, end):
    patch = f"heaviside(x - {start})*heaviside({end} - x)"
    flux = steady_flux(text.format(patch), tb.Grid((100,), 0.01, ENDS))
    assert flux == pytest.approx(1 / (1 + 999 * (end - start)), rel=1e-6)


def test_a_smooth_barrier_is_one_too():
    text = "divergence((1 - 0.9999*exp(-((x - 0.503)/0.001)^2))*gradient(u))"
    resistance = 0.001 * quad(lambda z: 1 / (1 - 0.9999 * np.exp(-z * z)) - 1, -9, 9, points=[0])[0]
    assert steady_flux(text, tb.Grid((100,), 0.01, ENDS)) == pytest.approx(
        1 / (1 + resistance), 1e-4
    )


def test_nothing_crosses_a_thin_wall_not_even_by_taxis():
    text = f"divergence((1 - {PATCH})*(gradient(u) - u*gradient(3*x)))"
    run = tb.simulate(tb.Model({"u": text}), LINE, t_end=2, initial={"u": lambda x: x < 3})
    assert not run["u"][-1, 34:].any() and working_fields(run).mean() == pytest.approx(0.3)


def test_a_narrow_corridor_carries_its_share():
    text = "divergence((1 + 999*heaviside(y - 0.21)*heaviside(0.22 - y))*gradient(u))"
    model, grid = tb.Model({"u": text}), tb.Grid((10, 5), 0.1)
    run = tb.simulate(model, grid, t_end=1e-6, dt=1e-6, initial={"u": lambda x, y: x})
    assert (run["u"][1, 0] - run["u"][0, 0]).sum() * 0.01 / 1e-6 == pytest.approx(0.5 + 9.99)


@pytest.mark.parametrize("start", [5.1, 5.2])
def test_animals_that_linger_in_a_strip_pile_up_there(start):
    text = f"laplace((1 - 0.99*heaviside(x - {start})*heaviside({start} + 0.1 - x))*u)"
    run = tb.simulate(tb.Model({"u": text}), tb.Grid((20,), 0.5), t_end=2000, initial={"u": 1})
    assert run["u"][-1, 0] == pytest.approx(10 / (9.9 + 10), rel=1e-6)


@pytest.mark.parametrize("radius", [0.8, 1])
def test_a_formula_for_the_shore_takes_in_no_land(radius):
    shore = f"heaviside({radius}^2 - (x - 1)^2 - (y - 1)^2)"
    model = tb.Model({"u": f"u*(1 - u/(0.001 + {shore})) + laplace(u)/10"})
    lake = tb.Grid((50, 50), 0.04, inside=lambda x, y: np.hypot(x - 1, y - 1) < radius)
    u = tb.simulate(model, lake, t_end=20, initial={"u": 1})["u"][-1]
    np.testing.assert_allclose(u[lake.inside], 1.001, rtol=1e-5)


def test_a_narrow_source_on_the_shore_is_still_found():
    lake = tb.Grid((20, 20), 0.1, inside=lambda x, y: np.hypot(x - 1, y - 1) < 0.8)
    model = tb.Model({"u": "1e6*exp(-1e6*((x - 0.23)^2 + (y - 1.02)^2))"})
    u = tb.simulate(model, lake, t_end=1, initial={"u": 0})["u"][-1]
    assert np.nansum(u) / 100 == pytest.approx(np.pi, rel=1e-4)


@pytest.mark.slow
def test_thousands_of_small_patches_cover_their_share():
    grid, angles = tb.Grid((100, 100)), np.pi * (np.arange(2000) + 0.5) / 2000
    share = np.mean(np.outer(np.sin(angles), np.sin(angles)) > 0.9) / 2
    assert first_gain("heaviside(sin(pi*x)*sin(pi*y) - 0.9)", grid) == pytest.approx(
        1e4 * share, 0.02
    )


def test_the_steps_allow_for_a_stiff_feature_between_the_centres():
    model = tb.Model({"u": f"1 - 1e6*{PATCH}*u"})
    run = tb.simulate(model, LINE, t_end=1, initial={"u": 1})
    assert run["u"][-1, 33] == pytest.approx(1 / 3e5, rel=1e-3) and run.steps < 1500
    corridor = tb.Model({"u": f"divergence((1 + 999*{PATCH})*gradient(u))"})
    with pytest.raises(ValueError, match="above the diffusive stability limit"):
        tb.simulate(corridor, PLANE, t_end=1, dt=1e-3, initial={"u": 1})


def test_a_narrow_inlet_lets_in_its_share():
    grid = tb.Grid((5, 10), 0.1, {"x-": {"flux": "heaviside(y - 0.31)*heaviside(0.33 - y)"}})
    assert first_gain("laplace(u)", grid) == pytest.approx(0.02)


@pytest.mark.exhaustive
def test_a_branch_follows_the_width_of_a_patch_within_a_cell():
    model = tb.Model({"u": "heaviside(w - x) - u + laplace(u)"}, {"w": 0.3})
    branch = tb.continuation(model, tb.Grid((5,)), "w", (0.2, 1.5), {"u": 0.1}, refine=False)
    assert branch.values.max() == 1.5
    np.testing.assert_allclose(branch["u"].sum(axis=1), branch.values, rtol=1e-8)


def test_a_narrow_source_that_moves_gives_its_integral():
    """It cannot be averaged in advance, so the cells are narrowed until they see it."""
    model = tb.Model({"u": "exp(-((x - 4 - t/50)/0.02)^2)/(0.02*sqrt(pi)) + laplace(u)/10"})
    run = tb.simulate(model, LINE, t_end=1, initial={"u": 0})
    assert run["u"][-1].sum() * LINE.spacing == pytest.approx(1, rel=0.01)
