"""The slides' references and format, on a book of one small chapter."""

import pytest
from bs4 import BeautifulSoup
from PIL import Image

from turingbook.claims import Verdict

pytest.importorskip("sphinx_revealjs")

from sphinx.cmd.build import build_main

from booktools.slides.pages import write_slides

VERDICT = Verdict("Figure 1", "corrected", "The speed is 9.", "It is $s = -0.25$.", "", True)
CHAPTER = f"""
<article><h1>Voles</h1><p>The prose says that the speed is 7.</p>
<div class="cell_output">
  <figure><img src="../_images/one.png" alt="Rings"><figcaption>Figure 1. Prey</figcaption></figure>
  <figure><img src="../_images/ten.png" alt="Bars"><figcaption>Figure 10. Prey</figcaption></figure>
  <p>From 1.5 to 2e-03, the speed is 3.25.</p>
  <p>The least is 4. The least is 5.</p>
  <div class="output text_html">{VERDICT._repr_html_()}</div>
  <div class="output text_html"><div class="tb tb-live">
    <input type="range" aria-label="s"><script>if (a < b && c) {{ *d* }}</script>
    <script src="../../_panels/one.js"></script>
  </div></div>
</div></article>
"""


@pytest.fixture
def site(tmp_path):
    for folder in ("slides", "html/chapters", "html/_images"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "html/chapters/voles.html").write_text(CHAPTER, encoding="utf-8")
    Image.new("RGB", (200, 100)).save(tmp_path / "html/_images/one.png")
    return tmp_path / "html"


def write(site, body, notes="Notes (2 min): Say it."):
    """Write a lecture that has ``body`` on its third line, and return its faults."""
    sources = site.parent / "slides"
    (sources / "talk.md").write_text(f"# A talk\n\n{body}\n\n{notes}\n", encoding="utf-8")
    return write_slides(sources, site)


def deck(site, body):
    assert write(site, body) == []
    return BeautifulSoup((site / "slides/talk.html").read_text("utf-8"), "html.parser")


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("{{figure voles: Figure 2.}}", "no such caption. The nearest: 'Figure 1. Prey'"),
        ("{{figure voles: Figure 1}}", "ambiguous"),
        ("{{figure voles: Figure 1. | middle}}", "'left 50%'"),
        ("{{figure moles: Figure 1.}}", "no such chapter. The nearest: 'voles'"),
        ("{{figur voles: Figure 1.}}", "no such kind of reference. The nearest: 'figure'"),
        ("{{figure}}", "a reference reads"),
        ("{{figure voles: Figure 1.}", "closing braces"),
        ("{{panel voles: s, d1}}", "no such panel. The nearest: 's'"),
        ("{{animation voles: Spirals}}", "no such animation"),
        ("{{badge voles: Figure 10}}", "no such verdict"),
        ("{{firmness voles: Figure 1}}", "no trials"),
        ("{{output voles: The prose}}", "no such output"),
        ("{{number voles: says that the speed is #}}", "no such number"),
        ("{{number voles: The least is #}}", "ambiguous"),
        ("{{number voles: the speed is}}", "put one #"),
        ("{{summary voles}}", "no such summary"),
        ("{{exercise voles: count}}", "no such exercise"),
    ],
)
def test_a_bad_reference_is_named_with_its_line(site, reference, message):
    (fault,) = write(site, reference)
    assert fault.startswith(f"slides/talk.md:3: {reference.rstrip('}')}")
    assert message in fault
    assert not (site / "slides").exists()


def test_a_slide_needs_notes(site):
    (fault,) = write(site, "Words", notes="")
    assert fault.startswith("slides/talk.md:1: 'A talk' needs")


def test_numbers_come_from_outputs_and_verdicts(site):
    body = "{{number voles: the speed is #}}, {{number voles: From ~ to #}}, "
    page = deck(site, body + "$x^{{{number voles: It is s = #}}}$")
    assert page.select_one(".column").get_text().strip() == r"3.25, 2e-03, \(x^{-0.25}\)"


def test_a_figure_points_at_the_books_image(site):
    page = deck(site, "{{figure voles: Figure 10.}}\n\n{{figure voles: Figure 1. | right 25%}}")
    assert page.select_one(".column > figure img").attrs == {
        "src": "../_images/ten.png",
        "alt": "Bars",
    }
    assert page.select_one("svg")["viewbox"] == "0 0 50 100"
    assert page.select_one("image")["x"] == "-150"


def test_a_verdict_and_a_panel_arrive_whole(site):
    page = deck(site, "{{verdict voles: Figure 1}}\n\n{{panel voles: s}}")
    words = page.select_one(".verdict").get_text()
    assert "corrected matters" in words and r"It is \(s = -0.25\)." in words
    assert page.select_one(".column > .tb-live script").string == "if (a < b && c) { *d* }"
    assert page.select_one(".tb-live script[src]")["src"] == "../_panels/one.js"


def test_columns_steps_and_times(site):
    first = "Left\n\n+++\n\n```\n# no title\n```\n\n. . .\n\nLater\n\nNotes (3 min): First."
    page = deck(site, f"{first}\n\n## Next\n\nMore")
    assert [slide["data-timing"] for slide in page.select("section")] == ["180", "120"]
    assert page.select_one(".column + .column .fragment").get_text().strip() == "Later"
    assert "2 min, until minute 5" in (site / "slides/talk-notes.html").read_text("utf-8")


@pytest.mark.parametrize(("chapter", "status"), [("voles", 0), ("moles", 1)])
def test_a_bad_reference_fails_the_build(site, capsys, chapter, status):
    root = site.parent
    (root / "conf.py").write_text("extensions = ['booktools.slides']")
    (root / "index.rst").write_text("A book\n======\n")
    (root / "slides/talk.md").write_text(f"# Talk\n{{{{chapter {chapter}}}}}\nNotes (1 min): Go.")
    assert build_main(["-W", "--keep-going", "-q", str(root), str(site)]) == status
    assert ("slides/talk.md:2: {{chapter moles}}" in capsys.readouterr().err) == bool(status)
