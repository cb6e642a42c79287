"""Panels and animations, put into a page in the ways that notebook front ends put them."""

import numpy as np
import pytest

import turingbook as tb
from tests.driving import LivePanel
from turingbook.display.live.page import fragment
from turingbook.display.live.player import Previews
from turingbook.display.live.scene import read_scene

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = [pytest.mark.browser, pytest.mark.exhaustive]

MODEL = tb.Model({"u": "r*(1 - u) + laplace(u)"}, {"r": 1})
INSERT = """([outputs, how]) => {
  for (const html of outputs) {
    const host = document.body.appendChild(document.createElement("div"));
    const tree = how === "shadow" ? host.attachShadow({ mode: "open" }) : host;
    tree.innerHTML = html;
    for (const old of tree.querySelectorAll("script")) {
      const copy = Object.assign(document.createElement("script"), { text: old.text });
      if (old.type) copy.type = old.type;
      old.remove();
      if (how === "eval") setTimeout(() => (0, eval)(copy.text));
      else (how === "head" ? document.head : tree).append(copy);
      copy.remove();
      if (how === "twice") (0, eval)(old.text);
    }
  }
}"""


def panel_html():
    scene = read_scene(MODEL, tb.Grid((8,)), {"r": (-1, 1)})
    return fragment(scene, Previews(scene))


@pytest.fixture(scope="module")
def outputs():
    run = tb.simulate(MODEL, tb.Grid((8,)), t_end=1, save_at=np.linspace(0, 1, 5))
    panel = panel_html()
    return [panel, panel, tb.plot.animate(run, "u", alt="Growth")._repr_html_()]


@pytest.fixture
def blank(open_page, tmp_path):
    (tmp_path / "blank.html").write_text("<!doctype html><meta charset=utf-8><body>")
    return open_page(tmp_path / "blank.html", reduced_motion="reduce")


def check_all_work(page):
    first, second = LivePanel(page, 0), LivePanel(page, 1)
    second.slide("r", -1)
    assert (first.regime, second.regime) == ("Stable", "Unstable")
    first.press("Play")
    first.wait_until("t > 0")
    assert second.time == 0
    # Started twice, an animation would answer one click by playing and then pausing.
    page.get_by_role("button", name="Play animation").click()
    expect(page.locator(".tb-animation .tb-time")).to_contain_text("t = 0.")
    expect(page.get_by_role("button", name="Pause animation")).to_be_visible()


@pytest.mark.parametrize("how", ["head", "eval", "shadow", "twice"])
def test_they_start_wherever_their_scripts_are_run(blank, outputs, how):
    blank.evaluate(INSERT, [outputs, how])
    check_all_work(blank)
    assert len(blank.workers) == 1


def test_they_start_in_a_sandboxed_frame(blank, outputs):
    blank.set_content('<iframe sandbox="allow-scripts" srcdoc="<body>" width=900 height=800>')
    frame = blank.frames[1]
    frame.evaluate(INSERT, [outputs, "head"])
    check_all_work(frame)


def test_the_same_panel_gives_the_same_text(outputs):
    assert panel_html() == outputs[0]
