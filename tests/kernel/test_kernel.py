"""The generated kernel against a plain NumPy stencil and against py-pde."""

import json
import os
import subprocess
import sys
import warnings

import numpy as np
import pytest

import turingbook as tb
from tests.textbook import competition, fisher
from turingbook.kernel import codegen
from turingbook.model import system_of
from turingbook.steppers import euler, rkc

BOUNDARIES = ["no-flux", "periodic"]

MIXED = tb.Model(
    {
        "u": "u*(1 - u) - a*u*v/(u + v) + laplace((0.5 + v^2)*u)",
        "v": "u - v + divergence((1 + u)*gradient(v) - chi*v*gradient(log(1 + u)))",
    },
    {"a": 0.7, "chi": 0.4},
)


def mixed_rates(u, v, laplace, flux):
    return (
        u * (1 - u) - 0.7 * u * v / (u + v) + laplace((0.5 + v**2) * u),
        u - v + flux(1 + u, v) - flux(0.4 * v, np.log(1 + u)),
    )


def plain_euler(rates, fields, grid, dt, steps, floor=-np.inf):
    """The final fields, and what the floor added to their means."""

    def neighbours(field):
        padded = np.pad(field, 1, "wrap" if grid.boundary == "periodic" else "edge")
        inner = (slice(1, -1),) * field.ndim
        return [np.roll(padded, s, axis)[inner] for axis in range(field.ndim) for s in (1, -1)]

    def flux(mobility, potential):
        pairs = zip(neighbours(mobility), neighbours(potential), strict=True)
        return sum((m + mobility) / 2 * (p - potential) for m, p in pairs) / grid.spacing**2

    added = 0
    for _ in range(steps):
        change = rates(*fields, lambda field: flux(np.ones_like(field), field), flux)
        fields = np.array([w + dt * rate for w, rate in zip(fields, change, strict=True)])
        added += np.maximum(floor - fields, 0).reshape(len(fields), -1).mean(axis=1)
        fields = np.maximum(fields, floor)
    return fields, added


def noise(model, grid):
    return np.random.default_rng(1).uniform(0.2, 1, (len(model.species), *grid.shape))


def solve(model, grid, **settings):
    initial = dict(zip(model.species, noise(model, grid), strict=True))
    return tb.simulate(model, grid, initial=initial, **settings)


def final(run):
    return np.array(list(run.final.values()))


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    "shape",
    [(1,), (2,), (7,), (8,), (9,), (65,), (1, 1), (1, 9), (9, 1), (2, 2), (3, 16), (17, 23)],
    ids=str,
)
def test_any_grid(shape, boundary):
    grid = tb.Grid(shape, 0.7, boundary)
    expected, _ = plain_euler(mixed_rates, noise(MIXED, grid), grid, 0.01, 25)
    run = solve(MIXED, grid, t_end=0.25, dt=0.01)
    np.testing.assert_allclose(final(run), expected, rtol=1e-13)
    assert run.steps == 25


def test_every_function_and_power():
    equations = {
        "u": "exp(-u) + log(v) + sin(u)*cos(v) - tan(u/2) + atan(v) + sinh(u) - cosh(v)*tanh(u)",
        "v": "abs(u - 0.6) - min(u, v, a) + max(u, 1/2) + abs(log(u)) - abs(exp(sqrt(u)) - 2)",
        "w": "u^3 - v^-2/100 + v^12 - 1/sqrt(v) + u^(1/3) + v^a - a^u + u^v"
        " + (u*w + 1)^2.5 - 2^w + pi",
        "x": "-(u - v)/(a - w*x - 3) - u*sqrt(a)*exp(-a)*max(a, 1) + laplace(sqrt(x) + abs(w))/a",
    }

    def rates(u, v, w, x, laplace, flux):
        a, exp, sqrt = 0.8, np.exp, np.sqrt
        circular = np.sin(u) * np.cos(v) - np.tan(u / 2) + np.arctan(v)
        corners = abs(u - 0.6) - np.minimum(np.minimum(u, v), a) + np.maximum(u, 0.5)
        powers = u**3 - v**-2 / 100 + v**12 - 1 / sqrt(v) + np.cbrt(u) + (u * w + 1) ** 2.5
        return (
            exp(-u) + np.log(v) + circular + np.sinh(u) - np.cosh(v) * np.tanh(u),
            corners + abs(np.log(u)) - abs(exp(sqrt(u)) - 2),
            powers + v**a - a**u + u**v - 2**w + np.pi,
            -(u - v) / (a - w * x - 3) - u * sqrt(a) * exp(-a) + laplace(sqrt(x) + abs(w)) / a,
        )

    model, grid = tb.Model(equations, {"a": 0.8}), tb.Grid((37,))
    expected, _ = plain_euler(rates, noise(model, grid), grid, 0.01, 3)
    np.testing.assert_allclose(final(solve(model, grid, t_end=0.03, dt=0.01)), expected, rtol=1e-13)


@pytest.mark.parametrize("dt", [0.125, None])
def test_zero_and_constant_right_hand_sides(dt):
    model, grid = tb.Model({"u": "0", "v": "2", "w": "a", "x": "u"}, {"a": 3}), tb.Grid((3, 5))
    u, v, w, x = noise(model, grid)
    run = solve(model, grid, t_end=1, dt=dt)
    np.testing.assert_allclose(final(run), [u, v + 2, w + 3, x + u], rtol=1e-12)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    ("dt", "floor"),
    [
        (0.01, None),
        (0.01, 0.55),
        (None, None),
        pytest.param(None, 0.55, marks=pytest.mark.exhaustive),
    ],
)
def test_tiles_and_threads_change_no_bit(boundary, floor, dt, monkeypatch):
    grid, settings = tb.Grid((75, 101), 1, boundary), {"t_end": 0.53, "dt": dt, "floor": floor}
    plain = solve(MIXED, grid, threads=1, **settings)
    monkeypatch.setattr(euler, "_SMALL_BYTES", 0)
    for threads in (1, 2, 3):
        run = solve(MIXED, grid, threads=threads, **settings)
        np.testing.assert_array_equal(final(run), final(plain))
        assert (run.clipped, run.steps) == (plain.clipped, plain.steps)
    if dt:
        expected, added = plain_euler(mixed_rates, noise(MIXED, grid), grid, dt, 53, floor or 0)
        np.testing.assert_allclose(final(plain), expected, rtol=1e-12)
        np.testing.assert_allclose(list(plain.clipped.values()), added, rtol=1e-12)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(
    ("spacing", "t_end"),
    [
        pytest.param(0.02, 0.5, id="many stages", marks=pytest.mark.exhaustive),
        pytest.param(1, 40, id="many steps"),
    ],
)
def test_short_cuts_of_the_adaptive_method_change_no_bit(boundary, spacing, t_end, monkeypatch):
    grid = tb.Grid((37, 9), spacing, boundary)
    plain = solve(MIXED, grid, t_end=t_end, threads=1)
    monkeypatch.setattr(rkc, "_SMALL", 0)
    for threads in (1, 2, 5):
        run = solve(MIXED, grid, t_end=t_end, threads=threads)
        np.testing.assert_array_equal(final(run), final(plain))
        assert run.steps == plain.steps


@pytest.mark.parametrize("boundary", ["no-flux", {"value": 0.5}])
def test_costly_functions_along_a_row_of_several_blocks(boundary, monkeypatch):
    monkeypatch.setattr(codegen, "_MOST_AHEAD", 3)
    model = tb.Model({"u": "exp(-tanh(u + x/99)) - u^n + log(1 + exp(u)) + laplace(u)"}, {"n": 1.7})
    grid = tb.Grid((2 * codegen._BLOCK + 31,), 1, boundary)

    def rates(u, laplace, flux):
        place = grid.axes[0] / 99
        return [np.exp(-np.tanh(u + place)) - u**1.7 + np.log(1 + np.exp(u)) + laplace(u)]

    (expected,), _ = plain_euler(rates, noise(model, grid), grid, 0.01, 3)
    found = solve(model, grid, t_end=0.03, dt=0.01).final["u"]
    np.testing.assert_allclose(found[3:-3], expected[3:-3], rtol=1e-13)


@pytest.mark.parametrize("cell", [0, 3, 8, 12])
def test_the_watch_sees_one_bad_cell_wherever_it_is(cell):
    model, grid = tb.Model({"u": "0", "v": "-u"}), tb.Grid((13,))
    start = {"u": 1.0 * (np.arange(13) == cell), "v": 1.0}
    with pytest.warns(tb.NegativeDensityWarning):
        assert tb.simulate(model, grid, t_end=2, dt=0.25, initial=start).negative == {"v": 1.25}
    lifted = {"u": start["u"] + 0.5, "v": 1.0}  # v passes the floor in one cell, but not zero
    floored = tb.simulate(model, grid, t_end=0.5, dt=0.25, initial=lifted, floor=0.5)
    np.testing.assert_array_equal(floored.final["v"], 0.75 - 0.25 * start["u"])
    growing = tb.Model({"u": "u^2", "v": "0"}, signed=True)
    start["u"] = 2 * start["u"] - 1e-3  # one cell blows up among negative ones
    with warnings.catch_warnings(action="ignore"), pytest.raises(tb.SimulationError) as caught:
        tb.simulate(growing, grid, t_end=50, dt=0.25, initial=start)
    value, steps = 2 - 1e-3, 0
    while value < 1e308:
        value, steps = value + 0.25 * value * value, steps + 1
    assert caught.value.time == 0.25 * steps


def test_more_threads_than_rows():
    grid = tb.Grid((3, 9), boundary="periodic")
    one, many = (solve(MIXED, grid, t_end=0.1, dt=0.01, threads=n) for n in (1, 8))
    np.testing.assert_array_equal(final(one), final(many))


PY_PDE = """
import json, sys, pde
equations, parameters, start = json.load(sys.stdin)
results = []
for periodic in (False, True):
    grid = pde.CartesianGrid([(0, 3.5), (0, 6)], (7, 12), periodic)
    fields = pde.FieldCollection([pde.ScalarField(grid, field) for field in start])
    end = pde.PDE(equations, consts=parameters).solve(
        fields, t_range=1, dt=0.005, solver="euler", adaptive=False, tracker=None
    )
    results.append(end.data.tolist())
print(json.dumps(results))
"""


@pytest.mark.slow
def test_euler_matches_py_pde():
    grids = [tb.Grid((7, 12), 0.5, boundary) for boundary in BOUNDARIES]
    start = noise(competition, grids[0]).tolist()
    task = json.dumps([dict(competition.equations), dict(competition.parameters), start])
    # On so small a grid py-pde is quicker interpreted than compiled.
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", PY_PDE]
    theirs = json.loads(subprocess.check_output(command, input=task, env=environment, text=True))
    ours = [final(solve(competition, grid, t_end=1, dt=0.005)) for grid in grids]
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-11)


def test_a_new_value_grid_or_method_compiles_nothing():
    from numba.core import event

    for dt in (0.01, None):
        solve(MIXED, tb.Grid((5, 5)), t_end=0.1, dt=dt)
    with event.install_recorder("numba:compile") as recorder:
        for dt in (0.02, None):
            changed = MIXED.with_parameters(a=0, chi=1)
            solve(changed, tb.Grid((9, 4), 2, "periodic"), t_end=0.1, dt=dt)
            solve(tb.Model(MIXED.equations, {"a": 1, "chi": 0}), tb.Grid((5, 5)), t_end=1, dt=dt)
    assert not recorder.buffer


@pytest.mark.slow
def test_the_source_is_the_same_in_every_process():
    models = [MIXED, tb.Model({"u": "max(u, a, 1/u, u^2) - min(a*u, exp(u)) + u^a"}, {"a": 1})]
    script = (
        "from turingbook import Model; from turingbook.model import system_of;"
        "from turingbook.kernel.codegen import write_kernel;"
        f"print([write_kernel(system_of(model), 2) for model in {models!r}])"
    )
    here = [codegen.write_kernel(system_of(model), 2) for model in models]
    environment = os.environ | {"PYTHONHASHSEED": "1234"}
    there = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert there.strip() == repr(here)


@pytest.mark.parametrize("function", ["min", "max"])
@pytest.mark.parametrize("pair", ["u, sqrt(v)", "sqrt(u), v"])
def test_min_and_max_do_not_hide_a_nan(function, pair):
    model = tb.Model({"u": "-1", "v": "-1", "w": f"{function}({pair})"})
    initial = {"u": 0.25, "v": 0.25, "w": 9}
    with warnings.catch_warnings(action="ignore"), pytest.raises(tb.SimulationError):
        tb.simulate(model, tb.Grid((20,)), t_end=1, dt=0.1, initial=initial)


@pytest.mark.parametrize("shape", [(50,), (30, 9)])
def test_a_run_at_rest_skips_its_remaining_steps_and_changes_no_bit(shape, monkeypatch):
    model, grid = tb.Model({"u": "u*(1 + x - u) + laplace(u)"}), tb.Grid(shape)
    monkeypatch.setattr(euler, "CHUNK", 100_000)
    endless = solve(model, grid, t_end=1e12, dt=2.0**-6)  # would take years
    skipping = solve(model, grid, t_end=301.01, dt=2.0**-6)
    monkeypatch.setattr(euler.Euler, "_is_at_rest", lambda self: False)
    plain = solve(model, grid, t_end=301.01, dt=2.0**-6)
    np.testing.assert_array_equal(final(skipping), final(plain))
    np.testing.assert_allclose(final(endless), final(plain), rtol=1e-13)
    assert skipping.steps == plain.steps and endless.steps >= 64e12 - 1


@pytest.mark.parametrize("boundary", ["no-flux", {"value": 1}])
def test_the_source_that_a_reader_is_shown_is_the_one_that_runs(boundary, monkeypatch):
    grid, compiled, compile_ = tb.Grid((6, 5), boundary=boundary), [], codegen._compile
    monkeypatch.setattr(codegen, "_compile", lambda text: compiled.append(text) or compile_(text))
    tb.simulate(fisher, grid, t_end=0.1, dt=0.1)
    assert compiled == [tb.kernel_source(fisher, grid)]
