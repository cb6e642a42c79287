"""A slider's meaning and its typed value, in Jupyter and in a page."""

import ipywidgets as widgets
import numpy as np
import pytest

import turingbook as tb
from tests.display.handling import parts, press, words

MODEL, GRID = tb.papers.holling_tanner, tb.Grid((24,), spacing=1 / 3)
OPTIONS = {"s": (0.3, 10), "presets": {"As it was": {}}}
MARKUP = """<img src=x onerror="window.broken=1"> predators' $s$ \\(x\\) & {0}"""
HOPF = 535 / 1089  # the value of s at which the trace of the Jacobian vanishes
READINGS = {"0.49123456789": 0.49123456789, " 25e-1 ": 2.5, "+.5": 0.5, "10": 10, "0.3": 0.3, "": 1}
REFUSALS = {
    **{text: f"“{text}” is not a number" for text in ("fast", "0,5", "nan", "0x2", "1_0", "٣")},
    **{text: f"{text} is out of range" for text in ("10.0001", "−1", "1e999")},
}


def widget_panel():
    panel = tb.explore(MODEL, GRID, **OPTIONS)
    (track,), (box,) = (parts(panel.widget, kind) for kind in (widgets.FloatSlider, widgets.Text))
    return panel, track, box


def test_the_widget_shows_a_meaning_as_text():
    text = words(tb.explore(MODEL, GRID, s=(0.3, 10, MARKUP)))
    assert "<i>s</i>&ensp;&lt;img src=x" in text
    assert "<img" not in text and "$s$" not in text and "\\(" not in text


@pytest.mark.parametrize(("typed", "value"), READINGS.items())
def test_the_widget_uses_a_typed_value_exactly(typed, value):
    panel, track, box = widget_panel()
    box.value = typed
    assert panel.model.parameters["s"] == track.value == float(box.value) == value


def test_the_widget_tells_the_browsers_snapping_from_a_move():
    panel, track, box = widget_panel()
    box.value = "0.4913"
    track.set_state({"value": 0.5})
    assert panel.model.parameters["s"] == 0.4913 and box.value == "0.4913"
    track.set_state({"value": 0.3 + 6 * 0.05})
    assert panel.model.parameters["s"] == 0.6 and box.value == "0.6"


@pytest.mark.parametrize(("typed", "message"), REFUSALS.items())
def test_the_widget_refuses_a_bad_value_and_loses_nothing(typed, message):
    panel, track, box = widget_panel()
    press(panel, "As it was")
    before = panel.state
    box.value = typed
    assert message in words(panel) and "from 0.3 to 10; s is still 1." in words(panel)
    assert box.value == typed and track.value == 1 and panel.model == MODEL
    assert np.array_equal(panel.state["u"], before["u"])
    press(panel, "As it was")
    assert box.value == "1" and message not in words(panel)


@pytest.mark.browser
@pytest.mark.exhaustive
def test_a_page_shows_a_meaning_as_text(show):
    panel = show(MODEL, GRID, s=(0.3, 10, MARKUP), d1=(0.01, 1))
    assert panel.root.locator(".tb-name").all_inner_texts() == [f"s {MARKUP}", "d1"]
    assert panel.sliders.first.get_attribute("aria-description") == MARKUP
    assert panel.page.evaluate("window.broken") is None


@pytest.mark.browser
@pytest.mark.exhaustive
def test_a_page_uses_a_typed_value_exactly(show):
    panel = show(MODEL.with_parameters(d1=1), GRID, **OPTIONS)
    for typed, value in READINGS.items():
        panel.press("As it was")
        panel.type("s", typed)
        assert float(panel.box("s").input_value()) == value
        assert float(panel.sliders.first.input_value()) == value
    for value, regime in [(HOPF - 1e-5, "Hopf"), (HOPF + 1e-5, "Stable")]:
        panel.type("s", repr(value))
        assert panel.regime == regime
        panel.page.wait_for_function(f"location.search === '?s={value!r}'")
    panel.slide("s", 2.5)
    assert panel.box("s").input_value() == "2.5"


@pytest.mark.browser
@pytest.mark.exhaustive
def test_a_page_refuses_a_bad_value_and_loses_nothing(show):
    panel = show(MODEL, GRID, **OPTIONS)
    panel.press("Play")
    panel.wait_until("t > 0")
    panel.press("Pause")
    time, box, alert = panel.settled_time(), panel.box("s"), panel.root.locator(".tb-slider p")
    for typed, message in (REFUSALS | {"<b>": "“<b>” is not a number"}).items():
        panel.type("s", typed)
        assert alert.inner_text().startswith(message)
        assert alert.inner_text().endswith("from 0.3 to 10; s is still 1.")
        assert box.input_value() == typed and box.get_attribute("aria-invalid") == "true"
    assert panel.sliders.first.input_value() == "1" and panel.settled_time() == time
    box.press("Escape")
    assert box.input_value() == "1" and alert.inner_text() == ""
    panel.type("s", "99")
    panel.press("As it was")
    assert box.input_value() == "1" and alert.inner_text() == ""
