"""Panels with walls, shapes, position, time and drift, in Python and in the page."""

import numpy as np
import pytest

import turingbook as tb
from tests.display.live.test_engine import compare_analyses, run_script, step_in_page  # noqa: F401
from tests.kernel.test_habitat_scheme import (
    LINE,
    PLANE,
    PLANE_WALLS,
    WALLS,
    final,
    make_grid,
    start,
)
from tests.steppers.test_habitat_accuracy import KLAUSMEIER
from turingbook.display.live.page import settings
from turingbook.display.live.playback import stable_step
from turingbook.display.live.player import Player
from turingbook.display.live.scene import read_scene
from turingbook.model import values_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the grids are coarse

OASIS = tb.Model(
    {"u": "u*(1 + a*x*(1 + sin(9*t)/9) - u) + laplace(u) - d_dx(c*u)"}, {"a": 0.1, "c": 0}
)
DISC = tb.Grid((24, 20), 0.5, {"value": 0}, lambda x, y: np.hypot(x - 6, y - 5) < 4.5)
OPEN_WALLS = [
    {"derivative": "a*sin(t + x)/9"},
    {"x-": {"value": {"u": "1 + sin(9*t)/2"}}, "x+": {"flux": {"u": "-u*v", "v": "a*u/(1 + u)"}}},
]


def test_a_slider_changes_a_wall():
    grid = tb.Grid((10,), 0.1, {"x-": {"flux": "q"}, "x+": {"flux": "-2*u"}})
    model = tb.Model({"u": "laplace(u)"}, {"q": 1})
    player = Player(read_scene(model, grid, {"q": (0, 3)}, initial={"u": 0}, speed=10))
    for q in (1, 3):
        player.change({"q": q})
        player.advance(2)
        np.testing.assert_allclose(player.fields[0], q * (1.5 - grid.axes[0]), rtol=1e-6)


@pytest.mark.browser
@pytest.mark.exhaustive
@pytest.mark.parametrize("shape", [(19,), (6, 13)], ids=str)
@pytest.mark.parametrize("boundary", OPEN_WALLS, ids=str)
def test_the_page_matches_python_with_open_walls(run_script, shape, boundary):  # noqa: F811
    model = tb.Model(
        {
            "u": "1 - u + laplace(u^2)/9 - d_dx(u/4) + divergence(heaviside(v - 0.5)*gradient(u))",
            "v": "u - v + divergence((1.1 - heaviside(x - 1))*gradient(v)) - x*d_dx(v)/9",
        },
        {"a": 0.7},
    )
    grid, dt = make_grid(shape, boundary, 0.9), 2.0**-10
    run = tb.simulate(model, grid, t_end=200 * dt, dt=dt, initial=start(grid))
    found = step_in_page(run_script, model, grid, start(grid), dt)
    np.testing.assert_allclose(found, final(run), rtol=0, atol=1e-12)


def test_a_slider_changes_what_varies_with_position():
    player = Player(read_scene(tb.Model({"u": "1 + a*x - u"}, {"a": 0}), DISC, {"a": (0, 1)}))
    for a in (0.5, 1):
        player.change({"a": a})
        player.advance(10)
        expected = np.where(DISC.inside, 1 + a * DISC.coordinates[0], np.nan)
        np.testing.assert_allclose(player.fields[0], expected, rtol=1e-8)
        assert player.linear.state == pytest.approx({"u": 1 + 6 * a}) and not player.message


def test_a_panel_in_jupyter_plays_on_an_island():
    panel = tb.explore(OASIS, DISC, c=(0, 9))
    assert "as this one is at x = 6, t = 0" in panel.widget.children[-2].value
    panel._player.change({"c": 9})
    panel._player.advance(2)
    assert not panel._player.message and np.nanmax(panel.state["u"]) < 0.01  # washed out
    np.testing.assert_array_equal(np.isnan(panel.state["u"]), ~DISC.inside)


@pytest.mark.browser
@pytest.mark.exhaustive
@pytest.mark.parametrize("share", [None, 0.8])
@pytest.mark.parametrize(
    ("shape", "boundary"),
    [*[(s, wall) for s in [(19,), (6, 13)] for wall in WALLS], *[((7, 9), w) for w in PLANE_WALLS]],
    ids=str,
)
def test_the_pages_kernel_matches_numba(run_script, shape, boundary, share):  # noqa: F811
    model, grid, dt = [LINE, PLANE][len(shape) - 1], make_grid(shape, boundary, share), 2.0**-10
    run = tb.simulate(model, grid, t_end=200 * dt, dt=dt, initial=start(grid))
    found = step_in_page(run_script, model, grid, start(grid), dt)
    np.testing.assert_allclose(found, final(run), rtol=0, atol=1e-12)


@pytest.mark.browser
@pytest.mark.exhaustive
def test_the_page_analyses_drift_as_linearise_does(run_script):  # noqa: F811
    models = [KLAUSMEIER.with_parameters(a=a, v=v) for a in (0.5, 1, 2, 4) for v in (0, 30, -182.5)]
    assert compare_analyses(run_script, models).keys() == {"none", "stable", "wave"}
    waves = tb.Model({"u": "d_dx(v) - u", "v": "c*d_dx(u) - 2*v"}, {"c": 1}, signed=True)
    found = compare_analyses(run_script, [waves, waves.with_parameters(c=-1)])
    assert found == {"stable": 1, "ill-posed": 1}


@pytest.mark.browser
@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("text", "spacing", "wall"),
    [
        (OASIS.equations["u"], 0.5, DISC.boundary),
        (OASIS.equations["u"] + " - 30*d_dx(u)", 0.5, DISC.boundary),
        (OASIS.equations["u"], 5, DISC.boundary),
        ("1 - u + laplace(u^2)", 0.5, {"value": "3 + a*cos(t)"}),
        ("1 - u + laplace(u)", 5, {"flux": "sin(40*t)"}),
        ("1 - 1e4*heaviside(0.1 - abs(x - 6.1))*u + laplace(u)", 0.5, "no-flux"),
        ("divergence((1 + 999*heaviside(0.1 - abs(x - 6.1)))*gradient(u))", 0.5, "no-flux"),
    ],
)
def test_both_players_choose_the_same_step(run_script, text, spacing, wall):  # noqa: F811
    model = tb.Model({"u": text}, OASIS.parameters)
    grid = tb.Grid(DISC.shape, spacing, wall, DISC.inside)
    scene = read_scene(model, grid, {}, initial={"u": 1})
    body = """
        const initial = [new Float64Array(24 * 20).fill(1)];
        const player = new Player({ ...given.settings, initial });
        player.change(given.p, analyse([...given.p, ...given.settings.middle], null));
        return player.dt;"""
    found = run_script(model, grid, body, {"settings": settings(scene), "p": values_of(model)})
    assert found == pytest.approx(stable_step(model, grid, scene.initial)[0], rel=1e-9)


@pytest.mark.browser
@pytest.mark.exhaustive
def test_the_page_leaves_the_outside_clear_before_and_after_play(open_page, tmp_path):
    tb.explore(OASIS, DISC, c=(0, 9), presets={"Breeze": {"c": 0.5}}).save(tmp_path / "panel.html")
    page = open_page(tmp_path / "panel.html")

    def opaque():
        read = "(c) => [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data]"
        return np.reshape(page.eval_on_selector("canvas", read), (20, 24, 4))[::-1, :, 3].T > 0

    np.testing.assert_array_equal(opaque(), DISC.inside)
    page.get_by_role("button", name="Breeze").click()
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("Number(document.querySelector('.tb-live').dataset.time) > 0")
    np.testing.assert_array_equal(opaque(), DISC.inside)
    assert "takes no account of the walls" in page.inner_text(".tb-details")
    assert "blew up" not in page.inner_text(".tb-message")


NARROW = tb.Model(
    {
        "u": "(1 + a*heaviside(x - 1.1)*heaviside(1.2 - x))*u*(1 - u) + exp(-((x - 2.3)/0.03)^2)"
        " + divergence((1 - 0.99*heaviside(0.01 - abs(x - a)))"
        "*(gradient(u) - 6*u*gradient(v + heaviside(x - 1))))/9",
        "v": "u*v/(u + 1 + 9*heaviside(x - 0.6)) - v + laplace((2 - heaviside(x - 0.8))*v)/9"
        " + divergence(heaviside(1.9 - x)*v/(1 + v)*gradient(u))",
    },
    {"a": 0.7},
)


@pytest.mark.browser
@pytest.mark.parametrize(
    "grid",
    [
        tb.Grid((9,), 0.5, "periodic"),
        pytest.param(
            tb.Grid((12, 9), 0.5, {"flux": "a - u"}, lambda x, y: np.hypot(x - 2, y - 2) < 2.3),
            marks=pytest.mark.exhaustive,
        ),
        pytest.param(
            tb.Grid((6, 5), 0.5, {"x-": {"flux": "heaviside(0.1 - abs(y - 1.3))"}}),
            marks=pytest.mark.exhaustive,
        ),
    ],
    ids=["a ring", "a rim", "an inlet"],
)
def test_the_page_averages_narrow_features_as_python_does(run_script, grid):  # noqa: F811
    dt = 2.0**-9
    run = tb.simulate(NARROW, grid, t_end=200 * dt, dt=dt, initial=start(grid))
    found = step_in_page(run_script, NARROW, grid, start(grid), dt)
    np.testing.assert_allclose(found, final(run), rtol=0, atol=1e-7)


@pytest.mark.browser
def test_a_slider_moves_a_small_patch_in_the_page(run_script):  # noqa: F811
    model = tb.Model({"u": "heaviside(r^2 - (x - 2.2)^2 - (y - 1.1)^2)"}, {"r": 0.1})
    grid = tb.Grid((5, 4))
    body = """
        const stepper = new Stepper(given);
        return [0.01, 0.3].map((r) => {
          stepper.write([new Float64Array(20)]);
          stepper.step([r], 1, 1);
          return stepper.read()[0].reduce((a, b) => a + b);
        });"""
    found = run_script(model, grid, body, settings(read_scene(model, grid, {}, initial={"u": 0})))
    np.testing.assert_allclose(found, np.pi * np.array([0.01, 0.3]) ** 2, rtol=1e-4)


STRONG_TAXIS = tb.Model(
    {"u": "laplace(u) - divergence(chi*u*gradient(v))", "v": "u - v + laplace(v)"}, {"chi": 20}
)


@pytest.mark.parametrize("shape", [(20,), (12, 9)], ids=str)
def test_a_panel_keeps_strong_taxis_positive(shape):
    grid = tb.Grid(shape, 0.25)
    player = Player(read_scene(STRONG_TAXIS, grid, {}, initial=start(grid), speed=5))
    for _ in range(40):
        player.advance(0.05)
        assert player.fields.min() >= 0 and not player.trouble
    assert player.fields[0].sum() == pytest.approx(start(grid)["u"].sum(), rel=1e-11)
    assert player.fields[0].max() > 5


@pytest.mark.browser
@pytest.mark.parametrize("shape", [(20,), (12, 9)], ids=str)
def test_so_does_a_page(run_script, shape):  # noqa: F811
    grid = tb.Grid(shape, 0.25)
    scene = read_scene(STRONG_TAXIS, grid, {}, initial=start(grid), speed=5)
    body = """
        const initial = given.fields.map((field) => Float64Array.from(field));
        const player = new Player({ ...given.settings, initial });
        player.change(given.p, analyse(given.p, null));
        const ranges = range(40).map(() => (player.advance(0.05, () => false), player.extremes[0]));
        return [Math.min(...ranges.map(({ low }) => low)), ranges.at(-1).high, player.time];"""
    fields = [field.ravel().tolist() for field in start(grid).values()]
    given = {"settings": settings(scene), "p": values_of(STRONG_TAXIS), "fields": fields}
    least, peak, time = run_script(STRONG_TAXIS, grid, body, given)
    assert least >= 0 and peak > 5 and time == pytest.approx(10)
