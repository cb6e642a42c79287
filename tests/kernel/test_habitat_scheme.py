"""Walls, shapes, position, time and drift: the kernel against a loop over faces, and py-pde."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest

import turingbook as tb
from tests.kernel.test_wide_faces import advance
from turingbook.steppers import euler

pytestmark = pytest.mark.filterwarnings("ignore:dt = .* is too long")

# Every kind of term, with every kind of coefficient. The drift of u outruns its diffusion in some
# cells and not in others, and v does not diffuse itself.
EVERYTHING = {
    "u": "(1 + sin(3*t))*u*(1 + x/9 - u) - heaviside(x - 2 - t)*u*v + (1 + x/7)*laplace(u/9 - v/50)"
    " - d_dx((x/3 - cos(t))*u)",
    "v": "u - v + (2 + cos(x))*divergence(v/20*gradient(u + x/50))"
    " - (1 + x/4)*d_dx((1 + x/30)*v^2/2)",
}
LINE = tb.Model(EVERYTHING)
PLANE = tb.Model({"u": EVERYTHING["u"] + " + d_dy(y*u/4)", "v": EVERYTHING["v"] + " + x*y/90"})
WALLS = [
    "no-flux",
    "periodic",
    {"value": 0.3},
    {"x-": {"value": {"u": 1}}, "x+": {"value": {"v": 0.2}}, "rim": {"value": {"u": 0.1}}},
]
PLANE_WALLS = [{"x": "periodic", "y+": {"value": 0.5}}, {"x-": {"value": 1}, "y": "periodic"}]


def wall_at(boundary, side):
    if isinstance(boundary, str) or "value" in boundary:
        return boundary
    return boundary.get(side, boundary.get(side[0], "no-flux"))


def by_faces(fields, grid, t):
    """The rates of LINE or PLANE, one face at a time, as the numerics page describes them."""
    h, rates = grid.spacing, np.full_like(fields, np.nan)
    inside = np.ones(grid.shape, bool) if grid.inside is None else grid.inside
    for cell in map(tuple, np.argwhere(inside)):
        place = np.append((np.array(cell) + 0.5) * h, 0)[:2]
        (u, v), (x, y) = fields[:, *cell], place
        rate = [(1 + np.sin(3 * t)) * u * (1 + x / 9 - u) - (x > 2 + t) * u * v, u - v + x * y / 90]
        for axis, sign in [(axis, sign) for axis in range(len(cell)) for sign in (-1, 1)]:
            other, wall, there = list(cell), None, place.copy()
            other[axis] += sign
            if not 0 <= other[axis] < grid.shape[axis]:
                wall = wall_at(grid.boundary, "xy"[axis] + "-+"[sign > 0])
                other[axis] %= grid.shape[axis]
            if wall in (None, "periodic"):
                wall = None if inside[tuple(other)] else wall_at(grid.boundary, "rim")
            if wall is None:
                (un, vn), there[axis] = fields[:, *other], (other[axis] + 0.5) * h
                held, gap = "uv", h
            else:
                held = wall["value"] if isinstance(wall, dict) else {}
                held = held if isinstance(held, dict) else dict.fromkeys("uv", held)
                un, vn, gap = held.get("u", u), held.get("v", v), h / 2
                there[axis] += sign * h / 2
            xn, yn = there

            def outflow(own, beyond, speeds, diffusivity, rise, taxis=0, sign=sign, wall=wall):
                speeds = sign * np.array(speeds) + taxis
                if wall is None:
                    extra = max(np.abs(speeds).max() * h / 2 - diffusivity, 0)
                    return sign * (own + beyond) / 2 - extra * rise / h
                return sign * beyond - max(speeds.max() - 2 * diffusivity / h, 0) * rise

            least = min(1 + x / 7, 1 + xn / 7) / 9
            c, cn = (x / 3 - np.cos(t), xn / 3 - np.cos(t)) if axis == 0 else (-y / 4, -yn / 4)
            if "u" in held:
                rate[0] += (1 + x / 7) * ((un - u) / 9 - (vn - v) / 50) / gap / h
                rate[0] -= outflow(c * u, cn * un, [c, cn], least, un - u) / h
            if "v" in held:
                rate[1] += (2 + np.cos(x)) * (v + vn) / 40 * (un - u + (xn - x) / 50) / gap / h
                a, b, bn = 1 + x / 4, 1 + x / 30, 1 + xn / 30
                speeds = (axis == 0) * np.outer([a * b, (1 + xn / 4) * bn], [v, vn])
                carried = (axis == 0) * np.array([a * b * v**2 / 2, a * bn * vn**2 / 2])
                taxis = -(2 + np.cos(x)) / 20 * (un - u + (xn - x) / 50) / h
                rate[1] -= outflow(*carried, speeds, 0, vn - v, taxis) / h
        rates[:, *cell] = rate
    return rates


def start(grid):
    return dict(zip("uv", np.random.default_rng(1).uniform(0.2, 1, (2, *grid.shape)), strict=True))


def final(run):
    return np.array(list(run.final.values()))


def make_grid(shape, boundary, share, spacing=0.5):
    inside = np.random.default_rng(2).random(shape) < share if share else None
    if inside is None and isinstance(boundary, dict):
        boundary = {side: wall for side, wall in boundary.items() if side != "rim"}
    return tb.Grid(shape, spacing, boundary, inside)


@pytest.mark.parametrize("share", [None, 0.5, 0.95])
@pytest.mark.parametrize(
    ("shape", "boundary"),
    [
        *[(shape, wall) for shape in [(1,), (19,), (1, 1), (5, 16), (6, 27)] for wall in WALLS],
        *[((7, 21), wall) for wall in PLANE_WALLS],
    ],
    ids=str,
)
def test_the_kernel_follows_the_scheme(shape, boundary, share):
    grid, dt = make_grid(shape, boundary, share), 0.004
    run = tb.simulate([LINE, PLANE][len(shape) - 1], grid, t_end=0.018, dt=dt, initial=start(grid))
    fields = np.array([run[name][0] for name in "uv"])
    for n, step in enumerate([dt] * 4 + [dt / 2]):
        fields = fields + step * by_faces(fields, grid, n * dt)
    np.testing.assert_allclose(final(run), fields, rtol=1e-12, equal_nan=True)
    assert np.isnan(fields[0]).sum() == (0 if share is None else (~grid.inside).sum())


@pytest.mark.parametrize("boundary", [WALLS[1], WALLS[3]], ids=str)
@pytest.mark.parametrize(
    ("dt", "floor"), [(0.005, None), (0.005, 0.55), (None, None), (None, 0.55)]
)
def test_tiles_and_threads_change_no_bit(boundary, dt, floor, monkeypatch):
    grid = make_grid((75, 131), boundary, 0.97, spacing=0.11)
    settings = {"t_end": 0.04, "dt": dt and dt / 5, "floor": floor, "initial": start(grid)}
    settings["refine"] = False
    plain = tb.simulate(PLANE, grid, threads=1, **settings)
    monkeypatch.setattr(euler, "_SMALL_BYTES", 0)
    for threads in (1, 3):
        run = tb.simulate(PLANE, grid, threads=threads, **settings)
        np.testing.assert_array_equal(final(run), final(plain))
        assert (run.clipped, run.steps) == (plain.clipped, plain.steps)
    assert (np.nanmin(final(plain)) == 0.55) == (plain.clipped["u"] > 0) == (floor is not None)


@pytest.mark.parametrize(
    ("boundary", "floor"),
    [(WALLS[1], None), pytest.param(WALLS[3], 0.55, marks=pytest.mark.exhaustive)],
    ids=str,
)
def test_threads_change_no_bit_of_the_wide_scheme(boundary, floor):
    grid = make_grid((75, 131), boundary, 0.97, spacing=0.11)
    fields = np.where(grid.inside, list(start(grid).values()), np.nan)
    one, three = (advance(PLANE, grid, fields, 0.04, floor=floor, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(one, three)
    assert np.nanmax(np.abs(one - fields)) > 0.1


@pytest.mark.parametrize("dt", [0.02, None])
@pytest.mark.parametrize("boundary", ["no-flux", "periodic", {"y": "periodic"}], ids=str)
def test_closed_shapes_keep_their_mass_under_drift(boundary, dt):
    model = tb.Model(
        {
            "u": "laplace((1 + x/9 + v)*u)/20 - d_dx((5 - y)*u/4) - d_dy((x - 5)*cos(t)*u/4)",
            "v": "-d_dx(sin(x)*v/(1 + v)) + d_dy(v/9)",
        }
    )
    ring = tb.Grid((41, 38), 0.25, boundary, lambda x, y: abs(np.hypot(x - 5, y - 5) - 3.5) < 2)
    run = tb.simulate(model, ring, t_end=4, dt=dt and dt / 4, initial=start(ring), refine=False)
    pairs = [run[name][:, ring.inside] for name in "uv"]
    if dt is None:
        first = np.array([run[name][0] for name in "uv"])
        pairs += zip(
            first[:, ring.inside], advance(model, ring, first, 4)[:, ring.inside], strict=True
        )
    for before, after in pairs:
        assert after.sum() == pytest.approx(before.sum(), rel=1e-13)
        assert np.abs(after - before).max() > 0.5 and after.min() >= 0


def test_the_floor_is_accounted_for_over_the_habitat_alone():
    grid = make_grid((9, 14), "no-flux", 0.5)
    run = tb.simulate(tb.Model({"u": "-1"}), grid, t_end=2, dt=0.25, floor=0, initial={"u": 0.5})
    assert run.clipped["u"] == pytest.approx(1.5)


PY_PDE = """
import json, sys, pde
results = []
for equations, shape, boundary, start in json.load(sys.stdin):
    periodic = [boundary.get(axis) == "periodic" for axis in "xy"[: len(shape)]]
    grid = pde.CartesianGrid([(0, n / 2) for n in shape], shape, periodic)
    fields = pde.FieldCollection([pde.ScalarField(grid, field) for field in start])
    end = pde.PDE(equations, bc=boundary).solve(
        fields, t_range=1, dt=0.005, solver="euler", adaptive=False, tracker=None
    )
    results.append(end.data.tolist())
print(json.dumps(results))
"""


@pytest.mark.slow
@pytest.mark.exhaustive
def test_euler_matches_py_pde():
    """The cases are those in which py-pde's scheme is the same as ours.

    py-pde gives the wall's value to the whole argument of an operator. So the argument must be a
    species, or the wall's value must be zero. py-pde uses centred differences for drift, as we do
    where diffusion is strong enough.
    """
    forced = {
        "u": "(1 + sin(3*t)/2)*u*(1 + x/9 - u) - u*v + (1 + x/7)*laplace(u) - cos(t)*d_dx(u)",
        "v": "heaviside(x - 2)*u - heaviside(t - 0.5025)*v + laplace(v)/2 + x/5*d_dx(v)",
    }
    crossed = {
        "u": "u*(1 - u) + laplace(u) + laplace(v)/5 - d_dx(x*u/4) + d_dy(u/2)",
        "v": "y*u - v + laplace(v) - d_dy(sin(t)*v)",
    }
    plain = {"u": "u*(1 - u) - u*v + laplace(u)", "v": "u*v - v + laplace(v)"}
    leak = {"flux": {"u": "1 - 7*u", "v": "1 - 7*v"}}
    cases = [
        (forced, (13,), {"x-": {"value": 1}, "x+": {"value": 0.25}}),
        (forced, (7, 12), {"x": {"value": 0.5}, "y-": {"value": 0}, "y+": "no-flux"}),
        (crossed, (7, 12), {"x": "periodic", "y": {"value": 0}}),
        (forced, (13,), {"x-": {"value": "1 + sin(3*t)"}, "x+": {"derivative": 0}}),
        (forced, (7, 12), {"x": {"derivative": "cos(y - t)/9"}, "y": {"value": "x/4"}}),
        (plain, (7, 12), {"x-": {"flux": 0.3}, "x+": leak, "y": {"derivative": -0.1}}),
    ]
    grids = [tb.Grid(shape, 0.5, boundary) for _, shape, boundary in cases]
    task = [
        (*case, [*map(np.ndarray.tolist, start(g).values())])
        for case, g in zip(cases, grids, strict=True)
    ]
    text = json.dumps(task).replace('"no-flux"', '{"derivative": 0}')
    # With a diffusivity of 1, a flux is a slope. A leak is py-pde's "mixed" condition.
    text = text.replace(json.dumps(leak), '{"type": "mixed", "value": 7, "const": 1}')
    text = text.replace('"flux"', '"derivative"')
    text = re.sub(r'"(value|derivative)": "([^"]*t\)[^"]*)"', r'"\1_expression": "\2"', text)
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    output = subprocess.check_output(
        [sys.executable, "-c", PY_PDE], input=text, env=environment, text=True
    )
    for (equations, *_), grid, theirs in zip(cases, grids, json.loads(output), strict=True):
        run = tb.simulate(tb.Model(equations), grid, t_end=1, dt=0.005, initial=start(grid))
        np.testing.assert_allclose(final(run), theirs, rtol=0, atol=1e-12)
