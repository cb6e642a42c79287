"""Habitats in runs, files, sweeps and plots, and what is refused."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy

import turingbook as tb

SEASONS = tb.Model(
    {"u": "r*(1 + 0.5*sin(t))*u*(1 + 0.1*x - u) + laplace(u) - d_dx(c*u)"}, {"r": 1, "c": 0.5}
)
FISHER = tb.Model({"u": "u*(1 - u) + laplace(u)"})
RIVER = tb.Model({"u": "u*(1 - u) + D*laplace(u) - d_dx(c*u)"}, {"D": 0, "c": 2})


def island(boundary=None):
    boundary = boundary or {"rim": {"value": {"u": 0}}, "x-": {"value": 1}}
    return tb.Grid((12, 10), 0.5, boundary, inside=lambda x, y: np.hypot(x - 2, y - 2.5) < 2.4)


@pytest.fixture(scope="module")
def run():
    return tb.simulate(
        SEASONS, island(), t_end=0.7, dt=0.01, save_at=[0.3], probes=[(4, 5)], probe_every=0.1
    )


def test_the_default_start_is_the_equilibrium_in_the_middle(run):
    first = run["u"][0]
    np.testing.assert_array_equal(np.isnan(first), ~run.grid.inside)
    assert np.nanmax(np.abs(first / 1.3 - 1)) == pytest.approx(0.01, rel=0.1)
    gap = tb.Grid((9,), inside=lambda x: (x < 1) | (x > 6))
    assert tb.simulate(SEASONS, gap, t_end=0.1)["u"][0, 0] == pytest.approx(1.65, rel=0.01)


@pytest.mark.parametrize(
    ("method", "error"), [({"dt": 0.01}, 0), ({"refine": False}, 1e-4), ({}, 0.01)], ids=str
)
def test_a_saved_run_resumes_in_the_same_season(method, error, tmp_path):
    """By default, the two runs may choose different cells."""
    save_at = [] if "dt" in method else [0.7]
    whole = tb.simulate(SEASONS, island(), t_end=2.1, save_at=save_at, **method)
    tb.simulate(SEASONS, island(), t_end=0.7, **method).save(tmp_path / "run.npz")
    resumed = tb.load(tmp_path / "run.npz").resume(t_end=2.1)
    assert resumed.grid == island() and resumed.grid.boundary == island().boundary
    np.testing.assert_allclose(resumed["u"][-1], whole["u"][-1], rtol=error)


def test_format_3_still_opens(run):
    old = tb.load(Path(__file__).parents[1] / "simulation" / "format_3.npz")
    assert (old.model, old.grid, old.steps) == (SEASONS, island(), 70)
    np.testing.assert_allclose(old["u"], run["u"], rtol=1e-12)
    np.testing.assert_allclose(old.series["u"], run.series["u"], rtol=1e-12)


@pytest.mark.parametrize(
    "boundary",
    [
        "periodic",
        {"value": 0},
        {"x": {"value": {"u": 1}}},
        {"x": {"value": {"u": "1"}}},
        {"value": "t"},
        {"x-": {"derivative": 0}},
        {"flux": 0},
    ],
)
def test_a_saved_run_keeps_its_walls(boundary, tmp_path):
    grid = tb.Grid((3,), 1, boundary)
    run = tb.simulate(tb.Model({"u": "-u"}), grid, t_end=1, dt=0.5, initial={"u": 1})
    run.save(tmp_path / "run.npz")
    assert tb.load(tmp_path / "run.npz").grid == grid


def test_a_last_snapshot_starts_another_run_but_only_on_its_own_shape(run):
    again = tb.simulate(SEASONS, run.grid, t_end=0.1, initial=run.final)
    np.testing.assert_array_equal(again["u"][0], run["u"][-1])
    with pytest.raises(ValueError, match="not finite"):
        tb.simulate(SEASONS, tb.Grid((12, 10)), t_end=0.1, initial=run.final)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_sweep_takes_a_shape_to_another_process():
    settings = {"t_end": 0.5, "dt": 0.01, "state": {"u": 1.3}}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        runs = tb.sweep(SEASONS, island(), {"c": [-1, 1]}, pool, **settings)
    for c, swept in zip([-1, 1], runs, strict=True):
        alone = tb.simulate(SEASONS.with_parameters(c=c), island(), **settings)
        np.testing.assert_allclose(swept["u"], alone["u"], rtol=1e-12)


def test_a_grid_is_a_value():
    boundary, mask = {"x-": {"value": {"u": 1}}}, np.array([1, 0, 1])
    grid = tb.Grid((3,), 1, boundary, mask)
    boundary["x-"]["value"]["u"], mask[1] = 2, 1
    twin = tb.Grid((3,), 1, {"x+": "no-flux", "x-": {"value": {"u": 1.0}}}, lambda x: x != 1.5)
    assert len({grid, twin, pickle.loads(pickle.dumps(grid))}) == 1
    assert grid != tb.Grid((3,), 1, grid.boundary) and grid != tb.Grid(
        (3,), 1, boundary, grid.inside
    )
    assert repr(tb.Grid((3,))) == "Grid(shape=(3,), spacing=1.0, boundary='no-flux')"
    with pytest.raises(ValueError, match="read-only"):
        grid.inside[0] = False


@pytest.mark.parametrize(
    ("boundary", "inside", "words"),
    [
        ({"left": {"value": 0}}, None, "'left', which is not a side"),
        ({"y-": {"value": 0}}, None, "'y-', which is not a side of this 1D grid"),
        ({"x-": "periodic", "x+": {"value": 0}}, None, r"'x-' periodic but not 'x\+'"),
        ({"x+": "periodic"}, None, r"'x\+' periodic but not 'x-'"),
        ({"x": "periodic", "x-": {"value": 0}}, None, "'x-' twice"),
        ({"x-": 0}, None, r"boundary\['x-'\] must be"),
        ({"x-": {"slope": 0}}, None, "'no-flux'"),
        ({"x-": {"value": 0, "flux": {"u": 1}}}, None, "every species a value, and also"),
        ({"value": 0, "x+": "no-flux"}, None, "each takes its own"),
        ({"value": np.sin}, None, "one finite number"),
        ({"x": {"value": {"u": np.nan}}}, None, r"value of u in boundary\['x'\]"),
        ({"rim": {"value": 0}}, None, "inside="),
        ({"rim": "periodic"}, [1, 1, 0], "rim has no opposite"),
        ("no-flux", [True, False], r"inside has shape \(2,\)"),
        ("no-flux", lambda x: x - 1, "true or false"),
        ("no-flux", lambda x: x < 0, "no habitat"),
        ("no-flux", lambda x, y: x < y, "inside failed on the array x"),
        ("no-flux", "x < 1", "true or false"),
    ],
)
def test_a_wrong_wall_or_shape_is_named(boundary, inside, words):
    with pytest.raises(ValueError, match=words):
        tb.Grid((3,), 1, boundary, inside)


@pytest.mark.parametrize(
    ("text", "boundary", "words"),
    [
        ("-u", {"x+": {"value": {"v": 0}}}, r"at 'x\+': Unknown species 'v'"),
        ("y - u", "no-flux", "has y, but the grid is a line"),
        ("d_dy(u)", "no-flux", "has d_dy, but the grid is a line"),
        ("sqrt(2 - x) - u", "no-flux", "x = 2.5"),
        (
            "sqrt(2 - x)*laplace(u)",
            "no-flux",
            r"sqrt\(2 - x\) has no finite value in the cell at x = 2.5",
        ),
        ("(2 - x)*laplace(u)", "no-flux", "ill-posed: at u = 1, x = 2.5"),
        ("cos(t)*laplace(u)", "no-flux", "ill-posed: at u = 1, t = "),
    ],
)
def test_a_model_that_does_not_fit_its_grid_is_refused(text, boundary, words):
    with pytest.raises(ValueError, match=words):
        tb.simulate(tb.Model({"u": text}), tb.Grid((3,), 1, boundary), t_end=3, initial={"u": 1})


def test_what_is_singular_only_outside_or_on_a_closed_wall_is_harmless():
    model = tb.Model({"u": "sqrt(2 - x)*laplace(u) + divergence(gradient(u)/x)"})
    run = tb.simulate(model, tb.Grid((9,), 0.5, inside=lambda x: x < 2), t_end=9, initial={"u": 1})
    assert run["u"][-1, :4] == pytest.approx(1)


def test_a_complex_speed_is_ill_posed():
    model = tb.Model({"u": "d_dx(v) - u", "v": "-d_dx(u) - v"}, signed=True)
    assert tb.linearise(model).regime == "ill-posed"
    with pytest.raises(ValueError, match="speed that is not real"):
        tb.simulate(model, tb.Grid((9,)), t_end=1)


@pytest.mark.parametrize(
    ("text", "boundary", "limit"),
    [
        ("-d_dx(2*u)", "periodic", 0.25),
        ("laplace(u)/4 - d_dx(2*u)", "periodic", 0.25),
        ("laplace(u) - d_dx(2*u)", "periodic", 0.125),
        ("-d_dx(u^2/2)", {"x-": {"value": 4}}, 0.125),
        ("-d_dx((1 + heaviside(0.3 - abs(x - 100.25)))*u)", "periodic", 0.25),
        ("-d_dx((1 + heaviside(t - 0.5))*u)", "periodic", 0.25),
    ],
)
def test_dt_is_checked_against_drift(text, boundary, limit):
    model, grid = tb.Model({"u": text}), tb.Grid((4000,), 0.5, boundary)
    with pytest.raises(ValueError, match=f"stability limit {limit} .* drift"):
        tb.simulate(model, grid, t_end=1, dt=1.01 * limit, initial={"u": 1})
    assert tb.simulate(model, grid, t_end=1, dt=limit, initial={"u": 1})["u"].min() >= 0


ANALYSES = {
    "turing_threshold": lambda model: tb.turing_threshold(model, "c", (0, 1)),
    "amplitude_equations": lambda model: tb.amplitude_equations(model, "c", (0, 1)),
    "regime_map": lambda model: tb.regime_map(model, dict.fromkeys(model.parameters, (0, 1))),
    "report": lambda model: tb.report(model, "c", (0, 1)),
    "characteristic_polynomial": lambda model: model.characteristic_polynomial(
        *sympy.symbols("l k")
    ),
    "wave_threshold": lambda model: tb.wave_threshold(model, "c", (0, 1)),
    "hopf_threshold": lambda model: tb.hopf_threshold(model, "c", (0, 1)),
    "linearise": tb.linearise,
    "equilibria": tb.Model.equilibria,
    "phase_portrait": lambda model: tb.plot.phase_portrait(model),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_of_uniform_states_refuses_a_habitat_that_varies(name):
    with pytest.raises(ValueError, match=f"^{name} needs a uniform.* x and t"):
        ANALYSES[name](SEASONS)


@pytest.mark.parametrize("name", ["amplitude_equations", "characteristic_polynomial"])
def test_an_analysis_of_standing_waves_refuses_drift(name):
    with pytest.raises(ValueError, match=f"^{name} does not allow for drift"):
        ANALYSES[name](RIVER)


def test_a_declared_name_is_not_a_coordinate():
    there = tb.Model(SEASONS.equations, {**SEASONS.parameters, "x": 10, "t": 0})
    assert tb.linearise(there).state == pytest.approx({"u": 2})


@pytest.mark.parametrize("name", ["heaviside", "d_dx"])
def test_a_parameter_with_a_functions_name_needs_a_star_before_a_bracket(name):
    with pytest.raises(tb.ModelError, match="both a function and a name"):
        tb.Model({"u": f"{name}(1 - u)"}, {name: 3})
    assert tb.Model({"u": f"{name}*(1 - u)"}, {name: 3}).equilibria() == [pytest.approx({"u": 1})]


def test_an_instrument_refuses_a_shape(run):
    field, line = run["u"][-1], tb.simulate(FISHER, tb.Grid((9,), inside=lambda x: x > 2), t_end=1)
    for name, arguments in {
        "classify": [field],
        "wavelength": [field],
        "find_spirals": [field, field],
        "stripe_count": [line["u"][-1]],
        "front_speed": [line, "u"],
        "classify_dynamics": [run],
        "lyapunov_exponent": [line],
    }.items():
        with pytest.raises(ValueError, match=f"{name} needs a full line or rectangle"):
            getattr(tb, name)(*arguments)
    with pytest.raises(ValueError, match="lyapunov_exponent needs an unchanging habitat"):
        tb.lyapunov_exponent(tb.simulate(SEASONS, tb.Grid((9,)), t_end=1))
    with pytest.raises(ValueError, match=r"\(11, 9\), which is outside"):
        tb.simulate(SEASONS, island(), t_end=1, probes=[(11, 9)], probe_every=0.1)


def test_the_exponent_of_a_doomed_patch_is_its_decay_rate():
    run = tb.simulate(
        FISHER, tb.Grid((20,), 0.1, {"value": 0}), t_end=8, dt=0.001, initial={"u": 1}
    )
    assert tb.lyapunov_exponent(run).value == pytest.approx(1 - np.pi**2 / 4, rel=0.01)


def test_pictures_leave_the_outside_blank(run):
    ax = tb.plot.snapshot(run, "u")
    (image,) = ax.images
    np.testing.assert_array_equal(image.to_rgba(image.get_array())[..., 3], run.grid.inside.T)
    assert image.get_clim() == (np.nanmin(run["u"][-1]), np.nanmax(run["u"][-1]))
    plt.close(ax.figure)
    gap = tb.Grid((9,), inside=lambda x: abs(x - 4) > 1)
    line = tb.simulate(FISHER, gap, t_end=2, save_at=[1])
    assert 'd="M0.5 ' in (html := tb.plot.animate(line, "u", alt="Two pieces")._repr_html_())
    assert "M5.5 " in html


def test_the_new_terms_are_typeset():
    latex = tb.Model({"u": "-x*divergence(u*gradient(u)) - t*d_dy(u^2)"})._repr_latex_()
    assert r"- x \nabla \cdot \left(u \nabla u\right)" in latex
    assert r"- t \frac{\partial \left(u^{2}\right)}{\partial y}" in latex


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("u*d_dx(u)", r"d_dx\(u\^2/2\)"),
        ("d_dx(d_dx(u))", r"laplace\(u\) for u_xx"),
        ("d_dx(laplace(u))", "Third- and fourth-order"),
        ("D(x)*laplace(u)", "If D is a function of x"),
        ("u(t)", "without its arguments"),
    ],
)
def test_what_only_looks_like_drift_or_position_is_refused(text, words):
    with pytest.raises(tb.ModelError, match=words):
        tb.Model({"u": text}, {"D": 1})
