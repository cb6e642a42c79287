"""The built book, opened from disk with no network.

It is looked for in ``_build/html``, or in the folder that ``TURINGBOOK_HTML`` names.
"""

import re
from functools import cache
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest

from tests.driving import PAPERS, UNBUILT, LivePanel, built_book, typeset

pytestmark = pytest.mark.browser

BOOK = built_book()
PAGES = sorted(
    page
    for path in BOOK.rglob("*.html")
    if not (page := path.relative_to(BOOK).as_posix()).startswith("_")
)
LIVE = ["index", "primer", "cycles", "amplitudes", "habitats", "branches"]
LIVE += [f"papers/{paper}" for paper in PAPERS]
# `make test` opens these in the browser, and leaves the other pages to `make test-all`.
SAMPLE = ["chapters/index.html", "chapters/primer.html"]

FAULTS = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const prose = document.querySelector("article")?.cloneNode(true) ?? document.createElement("p");
  prose.querySelectorAll("pre, code, script, style, mjx-container").forEach((e) => e.remove());
  return [
    ...all("mjx-merror, mjx-container [mathcolor=red], mjx-container [style*='color: red']")
      .map((e) => `broken formula: ${e.getAttribute("data-mjx-error") ?? e.textContent}`),
    ...all("article .math").filter((e) => !e.querySelector("mjx-container"))
      .map((e) => `formula not typeset: ${e.textContent}`),
    ...(prose.textContent.match(/.{0,20}(\\$|\\\\[a-z]{3,}).{0,20}/g) ?? [])
      .map((text) => `raw LaTeX: ${text}`),
    ...all("img").filter((e) => !e.naturalWidth).map((e) => `broken image: ${e.src.slice(0, 99)}`),
    ...all("article img").filter((e) => !e.alt || /\\.png$/.test(e.alt))
      .map((e) => `no alt text: ${e.src.slice(-30)}`),
  ];
}"""


@pytest.fixture(autouse=True)
def book(lacking):
    if not PAGES:
        lacking(f"There is no built book in {BOOK}; run `make book`")


class References(HTMLParser):
    """A page's anchors, its links, and the files that it loads."""

    def __init__(self):
        super().__init__()
        self.anchors, self.links, self.loads = {""}, set(), set()

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.anchors.add(attributes.get("id"))
        loaded = tag == "link" and attributes.get("rel") == "stylesheet"
        (self.loads if loaded else self.links).add(attributes.get("href") or "")
        self.loads.add(attributes.get("src") or "")


@cache
def references(path):
    found = References()
    found.feed(path.read_text(encoding="utf-8"))
    return found


def local(path, addresses):
    """The file and anchor behind each address that is not on the web."""
    for address in map(urlsplit, addresses):
        if not address.scheme and not address.netloc:
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            yield target, unquote(address.fragment)


@pytest.mark.parametrize("name", LIVE)
def test_the_chapter_has_a_live_panel(name):
    assert 'class="tb tb-live' in (BOOK / "chapters" / f"{name}.html").read_text(encoding="utf-8")


def test_the_instructions_name_the_wheel_that_the_site_has():
    (wheel,) = BOOK.glob("handouts/*.whl")
    page = (BOOK / "chapters/running.html").read_text(encoding="utf-8")
    assert set(re.findall(r"turingbook-[\w.-]+\.whl", page)) == {wheel.name}


def test_the_site_is_under_40_mb():
    assert sum(path.stat().st_size for path in BOOK.rglob("*") if path.is_file()) < 40e6


@pytest.mark.parametrize("name", PAGES or UNBUILT)
def test_links_lead_somewhere_and_the_page_is_under_5_mb(name):
    path = BOOK / name
    found = references(path)
    broken = [
        f"{target}#{anchor}"
        for target, anchor in local(path, found.links | found.loads)
        if not (target.is_file() and target.is_relative_to(BOOK))
        or (target.suffix == ".html" and anchor not in references(target).anchors)
    ]
    assert not broken
    # The theme's files and MathJax, in _static, are fetched once for the whole book.
    own = {path} | {file for file, _ in local(path, found.loads) if "_static" not in file.parts}
    assert sum(file.stat().st_size for file in own) < 5e6


def try_panel(panel, one_regime):
    """Play, then take sliders to their ends until the regime changes, if it can."""
    preview, opening = panel.picture, panel.regime
    panel.press("Play")
    panel.wait_until("t > 0")
    assert not np.array_equal(panel.picture, preview)
    curve = panel.root.locator(".tb-dispersion").evaluate("plot => plot.outerHTML")
    for slider in panel.sliders.all():
        value = slider.input_value()
        for end in ("Home", "End"):
            slider.press(end)
            if panel.regime == opening and not one_regime:
                continue
            assert panel.root.locator(".tb-dispersion").evaluate("plot => plot.outerHTML") != curve
            if panel.regime == "Ill-posed":  # an ill-posed panel does not run
                slider.fill(value)
            picture = panel.picture
            panel.wait_until(f"t > 0 && t !== {panel.time}")
            panel.wait_until(f"t > 0 && t !== {panel.time}")
            # In a stable regime the field may have faded to one colour already.
            faded = panel.regime == "Stable" and not np.ptp(picture, axis=(0, 1)).any()
            assert faded or not np.array_equal(panel.picture, picture)
            panel.press("Pause")
            return
        slider.fill(value)
    raise AssertionError(f"No slider changes the regime from {opening}")


# A deck shows one slide at a time, so `test_decks.py` drives it.
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(page, marks=[] if page in SAMPLE else pytest.mark.exhaustive)
        for page in PAGES
        if not re.fullmatch(r"slides/\d.*(?<!-notes).html", page)
    ]
    or UNBUILT,
)
def test_the_page_works_offline(open_page, name):
    path = BOOK / name
    if re.search('http-equiv="refresh"', path.read_text(encoding="utf-8"), re.IGNORECASE):
        open_page(path).wait_for_url("**/chapters/*.html")
        return
    page = open_page(path, reduced_motion="reduce")
    typeset(page)
    assert not page.evaluate(FAULTS)
    assert not page.workers
    for index in range(page.locator(".tb-live").count()):
        try_panel(LivePanel(page, index), one_regime=name == "chapters/branches.html")
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_timeout(500)  # the sidebars slide away
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(
    ("name", "link"),
    [("papers/harrison", "with solutions"), ("primer", "as a notebook"), ("running", ".whl")],
)
@pytest.mark.exhaustive
def test_a_download_from_disk_saves_the_file(open_page, name, link):
    page = open_page(BOOK / "chapters" / f"{name}.html", formulas=False)
    with page.expect_download() as saved:
        page.locator("a[download]", has_text=link).click()
    original = BOOK / "handouts" / saved.value.suggested_filename
    assert saved.value.path().read_bytes() == original.read_bytes()
    assert page.url.endswith(f"{name}.html")


@pytest.mark.exhaustive
def test_no_line_opens_with_the_comma_of_a_formula(open_page):
    page = open_page(BOOK / "chapters" / "primer.html")
    page.set_viewport_size({"width": 360, "height": 740})
    typeset(page)
    gaps = page.locator("article span.math:visible").evaluate_all(
        """all => all.filter((e) => /^[,.]/.test(e.nextSibling?.data ?? "")).map((e) => {
          const mark = new Range();
          mark.setStart(e.nextSibling, 0);
          mark.setEnd(e.nextSibling, 1);
          return mark.getBoundingClientRect().left - e.getBoundingClientRect().right;
        })"""
    )
    assert len(gaps) > 20 and min(gaps) > -2
