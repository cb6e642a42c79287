"""A preset shows its pattern at once, in Jupyter and in a page."""

import threading

import ipywidgets as widgets
import numpy as np
import pytest

import turingbook as tb
from tests.display.handling import parts, press, wait_for, words
from tests.driving import LivePanel
from turingbook.display.live import player

MODEL, GRID = tb.papers.holling_iii, tb.Grid((64, 48), spacing=0.4)
NOISY = {"d12": (-0.2, 0.9), "floor": 0}
NOISY["presets"] = {"spots": {"d12": 0.4}, "holes": {"d12": 0.76}, "Too far": {"d12": 0.9}}

FISHER, LINE = tb.Model({"u": "u*(1 - u) + D*laplace(u)"}, {"D": 1}), tb.Grid((400,))
FRONT = {
    "D": (1, 9),
    "initial": {"u": lambda x: x < 10},
    "speed": 10,
    "presets": {"Fast": {"D": 4}},
}


@pytest.fixture(scope="module")
def reach():
    """Where the fast front is after the six seconds of a preview, by an accurate run."""
    run = tb.simulate(FISHER.with_parameters(D=4), LINE, t_end=60, initial=FRONT["initial"])
    return pytest.approx(run["u"][-1].sum(), rel=0.1)


def test_the_widget_shows_each_pattern_without_playing():
    panel = tb.explore(MODEL, GRID, **NOISY)
    image, states = parts(panel.widget, widgets.Image)[0], []
    for name in ("spots", "holes", "spots"):
        before = image.value
        press(panel, name)
        assert tb.classify(panel.state["u"]).kind == name
        assert image.value != before and "grew from noise" in words(panel)
        states.append(panel.state["u"])
        parts(panel.widget, widgets.FloatSlider)[0].value = 0.6
        assert np.array_equal(panel.state["u"], states[-1])
    assert np.array_equal(states[0], states[2])
    press(panel, "Reset")
    assert np.ptp(panel.state["u"]) < 0.02
    press(panel, "Too far")
    assert "on hold" in words(panel)


@pytest.mark.exhaustive
def test_the_widget_goes_on_from_a_pattern_and_leaves_the_preset_as_it_was():
    panel = tb.explore(MODEL, GRID, **NOISY)
    press(panel, "spots")
    grown = panel.state["u"]
    press(panel, "Play")
    wait_for(lambda: not np.array_equal(panel.state["u"], grown))
    press(panel, "Pause")
    assert np.corrcoef(panel.state["u"].ravel(), grown.ravel())[0, 1] > 0.9
    press(panel, "spots")
    assert np.array_equal(panel.state["u"], grown)


def test_the_widget_shows_where_a_front_gets_to_and_replays_it(monkeypatch, reach):
    monkeypatch.setattr("turingbook.display.live.widget.Controls._run", lambda *_: None)
    panel = tb.explore(FISHER, LINE, **FRONT)
    press(panel, "Fast")
    assert panel.state["u"].sum() == reach and "from the start" in words(panel)
    press(panel, "Play")
    assert panel.state["u"].sum() == 10 and "from the start" not in words(panel)
    press(panel, "Fast")
    assert panel.state["u"].sum() == 10


def test_jupyter_shows_the_panel_first_and_prepares_each_preset_once(monkeypatch):
    made, plain, threads = [], player.preview, threading.active_count()

    def preview(scene):
        made.append(scene.model.parameters["d12"])
        return plain(scene)

    monkeypatch.setattr(player, "preview", preview)
    monkeypatch.delenv("TURINGBOOK_BUILD", raising=False)
    panel = tb.explore(MODEL, tb.Grid((8, 8)), refine=False, **NOISY)
    panel._repr_mimebundle_()
    assert made == [0.4]
    panel.widget.set_state({"_view_count": 1})
    wait_for(lambda: len(made) == 3 and threading.active_count() <= threads)
    press(panel, "holes")
    assert made == [0.4, 0.76, 0.9] and "grew from noise" in words(panel)


@pytest.mark.browser
@pytest.mark.exhaustive
def test_the_fallback_in_a_notebook_runs_its_presets_from_noise(open_page, tmp_path, monkeypatch):
    monkeypatch.delenv("TURINGBOOK_BUILD", raising=False)
    explored = tb.explore(MODEL, tb.Grid((8, 8)), refine=False, **NOISY)
    html = explored._repr_mimebundle_()["text/html"]
    (tmp_path / "notebook.html").write_text(f"<meta charset=utf-8>{html}", "utf-8")
    panel = LivePanel(open_page(tmp_path / "notebook.html"))
    panel.press("holes")
    assert panel.box("d12").input_value() == "0.76"
    assert panel.message.inner_text() == "Densities are clipped at 0."
    panel.press("Play")
    panel.wait_until("t > 0")


def prey(panel):
    """A 2D picture's green channel, which rises with the density in the colour map viridis."""
    return panel.picture[..., 1].astype(float)


@pytest.mark.browser
@pytest.mark.exhaustive
@pytest.mark.parametrize("motion", ["reduce", "no-preference"])
def test_a_page_shows_each_pattern_without_computing_or_moving(open_page, tmp_path, motion):
    tb.explore(MODEL, GRID, **NOISY).save(tmp_path / "panel.html")
    panel = LivePanel(open_page(tmp_path / "panel.html", reduced_motion=motion))
    for name in ("holes", "spots"):
        panel.press(name)
        assert tb.classify(prey(panel)).kind == name
        assert "grew from noise" in panel.message.inner_text()
    picture = panel.picture
    assert panel.settled_time() == 0 and not panel.page.workers
    assert np.array_equal(panel.picture, picture)
    panel.press("Too far")
    assert "on hold" in panel.message.inner_text()


@pytest.mark.browser
@pytest.mark.exhaustive
def test_a_page_goes_on_from_the_pattern(show):
    panel = show(MODEL, GRID, speed=20, **NOISY)
    panel.press("Play")
    panel.wait_until("t > 0")
    panel.press("Reset")
    panel.press("holes")  # while playing
    panel.wait_until("t > 180")
    panel.press("Pause")
    panel.press("holes")
    grown = prey(panel)
    panel.press("Play")
    panel.page.wait_for_function("document.querySelector('.tb-live').dataset.time")
    assert panel.time >= 180  # the nine seconds of a preview
    panel.press("Pause")
    assert np.corrcoef(prey(panel).ravel(), grown.ravel())[0, 1] > 0.8
    panel.press("Reset")
    panel.wait_until("t === 0")
    assert len(panel.page.workers) == 1


@pytest.mark.browser
@pytest.mark.exhaustive
def test_a_page_shows_a_fronts_whole_track_and_replays_it(show, reach):
    panel = show(FISHER, LINE, **FRONT)
    panel.press("Fast")
    fronts = (panel.picture[::-1, :, 1] > 145).sum(axis=1)
    assert fronts[0] < 15 and np.all(np.diff(fronts) >= 0) and fronts[-1] == reach
    assert "from the start" in panel.message.inner_text()
    panel.slide("D", 9)
    assert "was made with D = " in panel.message.inner_text()
    for first in ("Play", "Fast"):  # the second time, it is playing
        panel.root.evaluate(
            """(root, name) => {
              [...root.querySelectorAll("button")].find((b) => b.textContent === name).click();
              window.times = [];
              new MutationObserver(() => root.dataset.time && times.push(+root.dataset.time))
                .observe(root, { attributeFilter: ["data-time"] });
            }""",
            first,
        )
        panel.page.wait_for_function("times.at(-1) > 10")
        assert panel.page.evaluate("times[0]") < 10


@pytest.mark.browser
@pytest.mark.exhaustive
def test_a_preset_that_blows_up_says_so_and_a_slider_recovers(show):
    model = tb.Model({"u": "a*u^2 + laplace(u)"}, {"a": -1})
    options = {"initial": {"u": 0.5}, "speed": 4, "presets": {"Boom": {"a": 1}}}
    panel = show(model, tb.Grid((40,), spacing=0.05), a=(-1, 1), **options)
    panel.press("Boom")
    assert "blew up after t = 2" in panel.message.inner_text()  # u = 1/(2 - t)
    panel.slide("a", -0.5)
    panel.press("Play")
    panel.wait_until("t > 3")
    assert panel.message.inner_text() == ""
