"""How long a reader waits for a page and a panel: ``python -m benchmarks.panels``.

Run `make book` first. We time how long a page takes to be ready on a slow computer.

In the built book, we time how long a pattern takes to form after Play is pressed. We measure the
roughness of the first species, which is the mean squared difference between neighbouring cells. The
pattern has formed when the roughness reaches half of its value after `WATCH` seconds. A pattern
that spreads from a point must therefore cover half of the domain.

In JupyterLab, we time from a key press on the front page's slider until the new dispersion relation
has loaded.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from tests import driving

WATCH = 12
MOVES = 20

# For each frame that a panel's worker sends, notes the seconds since the click, the model's time
# and the roughness.
_LISTEN = """() => {
  window.frames_seen = [];
  addEventListener("click", () => (window.pressed = performance.now()), true);
  window.Worker = class extends Worker {
    constructor(address) {
      super(address);
      this.addEventListener("message", ({ data: { fields: [field], time } }) => {
        const roughness = field.reduce((sum, w, i) => sum + (w - field[i && i - 1]) ** 2, 0);
        frames_seen.push([(performance.now() - pressed) / 1000, time, roughness]);
      });
    }
  };
}"""

_TIME_REDRAW = """(image) => {
  window.redraw = new Promise((resolve) => {
    let start;
    addEventListener("keydown", () => (start = performance.now()), { capture: true, once: true });
    image.addEventListener("load", () => resolve(performance.now() - start), { once: true });
  });
}"""


# When the page has loaded, and its last task of over 50 ms has ended.
_WATCH_TASKS = """window.busy = 0;
const note = (task) => (busy = task.startTime + task.duration);
new PerformanceObserver((list) => list.getEntries().forEach(note))
  .observe({ entryTypes: ["longtask"] });"""
_READY = """async () => {
  busy = Math.max(busy, performance.now());
  while (performance.now() < busy + 1000) await new Promise((wake) => setTimeout(wake, 200));
  return busy / 1000;
}"""


def time_ready(browser: Any, path: Path) -> float:
    """The seconds until a page is ready, with the processor slowed four times."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 4})
    page.add_init_script(_WATCH_TASKS)
    page.goto(path.as_uri())
    seconds = float(page.evaluate(_READY))
    page.close()
    return seconds


def time_pattern(browser: Any, path: Path) -> str:
    """A row of the table for the first panel of a page."""
    page = driving.visit(browser, path.as_uri(), reduced_motion="reduce").page
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    page.evaluate(_LISTEN)
    driving.LivePanel(page).press("Play")
    page.wait_for_timeout(1000 * WATCH)
    seconds, times, roughness = np.array(page.evaluate("frames_seen")).T
    page.context.close()
    formed = np.argmax(roughness >= roughness[-1] / 2)
    return (
        f"| {path.stem} | {seconds[formed]:.1f} | {times[formed]:.0f} | "
        f"{roughness[0] / roughness[-1]:.1%} | {len(seconds) / seconds[-1]:.0f} |"
    )


def time_redraws(page: Any, widget: Any) -> str:
    seconds = []
    for move in range(MOVES):
        widget.locator("img").nth(1).evaluate(_TIME_REDRAW)
        widget.locator(".noUi-handle").first.press("ArrowRight" if move % 2 else "ArrowLeft")
        seconds.append(page.evaluate("redraw") / 1000)
        page.wait_for_timeout(300)
    return f"{np.median(seconds):.3f} | {max(seconds):.3f}"


def main() -> None:
    pages = [driving.built_book() / "chapters" / "papers" / f"{p}.html" for p in driving.PAPERS]
    if missing := [str(page) for page in pages if not page.is_file()]:
        sys.exit(f"Build the book first, with `make book`; there is no {missing[0]}")
    with driving.launch() as browser, tempfile.TemporaryDirectory() as folder:
        print(f"Chromium {browser.version}\n")
        both = [pages[0].parents[1] / "index.html", *pages]
        ready = np.median([[time_ready(browser, path) for path in both] for _ in range(5)], axis=0)
        print("| Page | Seconds until ready | Against the front page |\n| --- | --- | --- |")
        for path, seconds in zip(both, ready, strict=True):
            print(f"| {path.stem} | {seconds:.1f} | {seconds / ready[0]:.1f} |")
        print()
        print(
            "| Panel | Seconds to pattern | At model time | Level at the start | Frames a second |"
        )
        print("| --- | --- | --- | --- | --- |")
        for path in pages:
            print(time_pattern(browser, path), flush=True)

        with driving.jupyter_lab(Path(folder)) as address:
            page = driving.visit(browser, address).page
            widget = driving.run_to_panel(page)
            page.wait_for_timeout(1000)
            print("\n| Slider in JupyterLab | Median seconds | Longest |\n| --- | --- | --- |")
            print(f"| paused | {time_redraws(page, widget)} |")
            widget.get_by_role("button", name="Play").click()
            print(f"| playing | {time_redraws(page, widget)} |")


if __name__ == "__main__":
    main()
