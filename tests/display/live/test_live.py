"""`explore` in Python: its arguments, its player and its widget."""

import io
import threading

import ipywidgets as widgets
import numpy as np
import pytest
from PIL import Image

import turingbook as tb
from tests.display.handling import parts, press, wait_for, words
from turingbook.display.live.player import Player, preview
from turingbook.display.live.scene import read_scene
from turingbook.kernel import codegen

MODEL, GRID = tb.papers.holling_iii, tb.Grid((32, 24))
VIEW = "application/vnd.jupyter.widget-view+json"


def player_of(model=MODEL, grid=GRID, **options):
    return Player(read_scene(model, grid, {}, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"d13": (0, 1)}, "Unknown parameter 'd13'"),
        ({"d12": 0.4}, r"range of d12 must be \(low, high\)"),
        ({"d12": (1, 0)}, "low < high"),
        ({"d12": (0, np.inf)}, "finite"),
        ({"d12": (0, np.nan)}, "finite"),
        ({"d12": ("0", "1")}, "numbers"),
        ({"d12": (0, 1, 0.1)}, "two finite"),
        ({"d12": (0, "flight")}, "two finite"),
        ({"d12": (0, 1, "flight", "fear")}, "its meaning in words"),
        ({"alpha": (2, 3), "α": (2, 3)}, "name one parameter"),
        ({"presets": ["Figure 2"]}, "presets must map"),
        ({"presets": {"A": {"x": 1}}}, "preset 'A'.*Unknown parameter"),
        ({"presets": {"A": {"d12": 2}}, "d12": (0, 1)}, "preset 'A' has d12 = 2, outside"),
        ({"species": "w"}, "Unknown species"),
        ({"speed": 0}, "speed"),
        ({"floor": -1}, "floor"),
        ({"seed": 0.5}, "seed"),
        ({"initial": {"u": np.ones(3), "v": 1}}, "initial"),
    ],
)
def test_bad_arguments_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        tb.explore(MODEL, GRID, **options)


def test_a_parameter_may_share_a_name_with_an_option():
    model = tb.Model({"u": "speed*u*(1 - u) + laplace(u)"}, {"speed": 9})
    assert tb.explore(model, tb.Grid((8,)), {"speed": (1, 2)}).model.parameters["speed"] == 2


def test_a_panel_starts_where_simulate_does():
    run = tb.simulate(MODEL, GRID, t_end=0.1, dt=0.1, seed=4)
    plain = tb.explore(MODEL, GRID, seed=4, refine=False)
    np.testing.assert_allclose(plain.state["v"], run["v"][0], rtol=1e-14)
    refined = tb.explore(MODEL, GRID, seed=4)
    assert refined.refinement > 1
    assert np.corrcoef(refined.state["v"].ravel(), run["v"][0].ravel())[0, 1] > 0.95


def test_the_player_follows_an_accurate_run():
    model, grid = tb.papers.rosenzweig_macarthur, tb.Grid((120,))
    start = {"N": lambda x: 0.4 + 0.05 * np.cos(np.pi * x / 10), "P": 0.36}
    player = player_of(model, grid, initial=start, speed=10)
    player.advance(3)
    run = tb.simulate(model, grid, t_end=30, initial=start, tolerance=1e-7)
    assert player.time == 30
    assert np.abs(player.fields[0] - run["N"][-1]).max() < 0.02 * np.ptp(run["N"][-1])


def test_the_step_follows_stiff_kinetics_and_growing_diffusion():
    model = tb.Model({"u": "r*u*(9 - u) + laplace(u^3)"}, {"r": 1})
    for r in (0.01, 1e4):
        start = {"u": lambda x: 0.1 + 0.01 * np.cos(x)}
        player = player_of(model.with_parameters(r=r), tb.Grid((20,)), initial=start)
        player.advance(8)
        np.testing.assert_allclose(player.fields, 9, rtol=1e-6)


def test_the_step_damps_every_wave_under_strong_taxis():
    equations = {
        "n": "1 - n + laplace(n) + divergence(900*n*gradient(c))",
        "c": "n - c + laplace(c)",
    }
    player = player_of(
        tb.Model(equations),
        tb.Grid((30,)),
        speed=1,
        initial={"n": lambda x: 1 + 1e-6 * np.cos(3 * x), "c": 1},
    )
    assert player.regime == "stable"
    player.advance(10)
    assert np.ptp(player.fields[0]) < 1e-6


def test_a_pattern_forms_within_three_seconds_of_playback():
    player = player_of()
    player.advance(0.5)
    early = player.fields[0].std()
    player.advance(2.5)
    formed = player.fields[0].std()
    assert early < 0.1 * formed
    assert formed == pytest.approx(preview(player.scene).fields[0].std(), rel=0.2)


def test_an_ill_posed_problem_waits_and_goes_on():
    player = player_of()
    player.advance(1)
    before, fields = player.time, player.fields.copy()
    player.change({"d12": 0.85})
    player.advance(1)
    assert "ill-posed" in player.message
    assert player.time == before and np.array_equal(player.fields, fields)
    player.change({"d12": 0.4})
    player.advance(1)
    assert player.time > before and player.message == ""


def test_a_blow_up_is_reported_near_its_exact_time():
    model = tb.Model({"u": "a*u^2 + laplace(u)"}, {"a": 1})
    player = player_of(model, tb.Grid((40,), spacing=0.05), initial={"u": 0.5}, speed=1)
    player.advance(5)
    assert "blew up" in player.message and np.isfinite(player.fields).all()
    assert player.time == pytest.approx(2, rel=0.02)
    player.change({"a": -1})
    player.advance(2)
    assert player.message == ""
    np.testing.assert_allclose(player.fields, 0.25, rtol=1e-3)


def test_a_slider_that_comes_back_too_late_still_recovers():
    model = tb.Model({"u": "u^2*(u - 1) - a + 0.1 + laplace(u)"}, {"a": 5})
    player = player_of(model, tb.Grid((9,)), initial={"u": 0.3}, speed=1)
    player.advance(0.2)
    assert "below zero" in player.message and not player.trouble
    player.change({"a": 0})
    player.advance(5)
    assert "started again" in player.message
    player.advance(5)
    assert not player.trouble and player.fields.min() > 0


def test_negative_densities_and_clipping_are_both_reported():
    grid = tb.Grid((60,), spacing=0.25)
    free, clipped = (player_of(tb.papers.harrison, grid, floor=floor) for floor in (None, 0))
    messages = set()
    for _ in range(120):
        free.advance(0.05)
        messages.add(free.message)
    clipped.advance(6)
    assert "A density has gone below zero (u). Nothing is clipped." in messages
    assert clipped.message == "Densities are clipped at 0." and clipped.fields.min() == 0


def test_a_pattern_returns_after_it_has_faded_or_died_out():
    player = player_of()
    for away, notice in [({"d12": -0.15}, "noise"), ({"gamma": 1.5}, "died out")]:
        player.change({"d12": 0.4})
        player.advance(0.1)
        player.change(away)
        player.advance(20)
        assert np.ptp(player.fields[0]) < 4e-5
        player.change(MODEL.parameters)
        assert notice in player.message
        player.advance(3)
        assert np.ptp(player.fields[0]) > 0.2


def test_extinction_is_not_called_a_blow_up():
    player = player_of(tb.papers.population_pressure, tb.Grid((16,)))
    player.advance(500)
    assert player.regime == "none" and "died out" in player.message


@pytest.mark.parametrize("grid", [GRID, tb.Grid((40,))], ids=["2d", "1d"])
def test_the_widget_plays_and_a_slider_changes_the_run(grid):
    panel = tb.explore(MODEL, grid, d12=(-0.2, 0.9))
    (slider,), images = parts(panel.widget, widgets.FloatSlider), parts(panel.widget, widgets.Image)
    start, first, threads = panel.state, images[0].value, threading.active_count()
    press(panel, "Play")
    press(panel, "Play")
    assert threading.active_count() == threads + 1
    wait_for(lambda: images[0].value != first)
    press(panel, "Pause")
    wait_for(lambda: threading.active_count() <= threads)
    assert Image.open(io.BytesIO(images[0].value)).format == "PNG"

    paused, curve, compiled = panel.state, images[1].value, codegen._compile.cache_info().misses
    assert "Turing" in words(panel) and not np.array_equal(paused["u"], start["u"])
    slider.value = -0.15
    assert "Stable" in words(panel) and images[1].value != curve
    assert codegen._compile.cache_info().misses == compiled
    assert panel.model == MODEL.with_parameters(d12=-0.15)
    assert np.array_equal(
        tb.simulate(panel.model, grid, t_end=1, initial=panel.state)["u"][0], paused["u"]
    )
    slider.value = 0.9
    assert "on hold" in words(panel)
    slider.value = 0.4
    press(panel, "Reset")
    assert np.array_equal(panel.state["u"], start["u"])


def test_presets_set_sliders_and_other_parameters():
    presets = {"<b>A</b>": {"d12": 0.6, "gamma": 1.5}, "B": {}}
    panel = tb.explore(MODEL, GRID, d12=(0, 0.7), presets=presets)
    press(panel, "<b>A</b>")
    assert panel.model == MODEL.with_parameters(d12=0.6, gamma=1.5)
    assert parts(panel.widget, widgets.FloatSlider)[0].value == 0.6
    assert "No positive equilibrium" in words(panel) and "gamma = 1.5" in words(panel)
    press(panel, "B")
    assert panel.model == MODEL


@pytest.mark.parametrize(
    "leave", [lambda box: box.set_state({"_view_count": 0}), widgets.Box.close]
)
def test_a_panel_that_is_no_longer_shown_stops(leave):
    panel, threads = tb.explore(MODEL, GRID), threading.active_count()
    panel.widget.set_state({"_view_count": 1})
    press(panel, "Play")
    assert threading.active_count() == threads + 1
    leave(panel.widget)
    wait_for(lambda: threading.active_count() <= threads)


def test_a_build_makes_no_widget(monkeypatch):
    monkeypatch.setenv("TURINGBOOK_BUILD", "1")
    made = []
    monkeypatch.setattr(widgets.Widget, "_widget_construction_callback", made.append)
    panel = tb.explore(MODEL, GRID, d12=(0, 0.7))
    built = panel._repr_mimebundle_()
    assert set(built) == {"text/html", "text/plain"} and not made
    monkeypatch.delenv("TURINGBOOK_BUILD")
    shown = panel._repr_mimebundle_()
    assert VIEW in shown and made
    assert shown["text/html"] == built["text/html"]


def test_saving_into_a_missing_folder_is_explained(tmp_path):
    with pytest.raises(FileNotFoundError, match="no folder"):
        tb.explore(MODEL, GRID).save(tmp_path / "missing" / "panel.html")


def test_a_panel_starts_from_the_state_that_is_named():
    model = tb.Model({"u": "(1 - u)*(state - u)*(3 - u) + laplace(u)"}, {"state": 2})
    for u in (1, 2, 3):
        panel = tb.explore(model, tb.Grid((50,)), state={"u": u})
        assert panel.state["u"].mean() == pytest.approx(u, rel=0.01)
    assert "at state = 2" in repr(tb.explore(model, tb.Grid((50,)), {"state": (1.5, 2.5)}))
    with pytest.raises(ValueError, match="state"):
        tb.explore(model, tb.Grid((50,)), state=(1.5, 2.5))
    with pytest.raises(ValueError, match="not an equilibrium"):
        tb.explore(model, tb.Grid((50,)), state={"u": 1.4})
