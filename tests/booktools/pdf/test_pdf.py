"""The printed notes, read back with pypdf and compared with the chapters' sources."""

import re
import unicodedata

import pypdf
import pytest

from booktools.pdf.__main__ import main
from booktools.pdf.document import PAPERS, assemble
from booktools.pdf.markup import element
from booktools.pdf.press import write_pdf
from booktools.pdf.site import read_site
from tests.driving import ROOT, built_book

pytestmark = [pytest.mark.browser, pytest.mark.exhaustive]

PRIMER = (ROOT / "chapters" / "primer.md").read_text(encoding="utf-8")
EXERCISES = re.findall(r"(?s)\{exercise\} (.*?)\n.*?\{solution-start\}.*?```\n(.*?)```", PRIMER)


def letters(text):
    """Only the letters and digits of ``text``, which survive printing and extraction unchanged."""
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKC", text))


def longest_prose(markdown):
    return max(map(letters, re.split(r"\$[^$]*\$|\{\w+\}|\]\(.*?\)", markdown)), key=len)


@pytest.fixture(scope="module")
def book(lacking, working_browser):
    if not (built_book() / "index.html").exists():
        lacking(f"There is no built book in {built_book()}; run `make book`")
    return built_book()


@pytest.fixture(scope="module")
def notes(book, tmp_path_factory):
    file = tmp_path_factory.mktemp("notes") / "notes.pdf"
    site = read_site(book, ["primer"])
    site.chapters[0].body.append(element('<p id="d₁₂"><a href="#d₁₂">A subscript</a></p>'))
    write_pdf(assemble(site, PAPERS["letter"]), file)
    assert list(file.parent.iterdir()) == [file]
    return pypdf.PdfReader(file)


def test_the_primer_is_whole_with_true_page_numbers_and_solutions_at_the_back(notes):
    pages = [letters(page.extract_text()) for page in notes.pages]

    def pages_with(words):
        return [number for number, text in enumerate(pages, 1) if letters(words) in text]

    back = pages_with("Solutions to the exercises")[1]  # after its line in the contents
    assert f"Solutionstotheexercises{back}" in pages[1]
    assert len(EXERCISES) == PRIMER.count("{exercise}") > 0
    for title, solution in EXERCISES:
        set_on, solved_on = pages_with(title)
        assert set_on < back <= solved_on
        assert pages_with(f"{title} Solution on page {solved_on}") == [set_on]
        assert pages_with(f"{title} Set on page {set_on}") == [solved_on]
        assert min(pages_with(longest_prose(solution))) >= solved_on

    bookmarks = {
        letters(mark.title): notes.get_destination_page_number(mark) + 1
        for mark in notes.outline[2]
        if not isinstance(mark, list)
    }
    headings = re.findall(r"(?m)^## (.*)", PRIMER)
    assert list(bookmarks) == list(map(letters, headings))
    for heading, number in bookmarks.items():
        assert heading in pages[number - 1] and f"{heading}{number}" in pages[1]

    lines = [line for page in notes.pages for line in page.extract_text().splitlines()]
    assert "`- divergence(c" in PRIMER  # a formula, which must not break after its minus sign
    assert any("-divergence(c*v*gradient(u))." in line.replace(" ", "") for line in lines)
    pictures = [name for page in notes.pages for name in page["/Resources"].get("/XObject", {})]
    assert len(pictures) >= PRIMER.count(" alt: ") > 0
    (last,) = pages_with("A subscript")  # its anchor is not ASCII, like some verdicts'
    assert pages_with(f"A subscript [p. {last}]")
    assert pages_with("tb.simulate") and not pages_with("import matplotlib")
    assert {(page.mediabox.width, page.mediabox.height) for page in notes.pages} == {(612, 792)}


def test_a_part_of_the_book_has_the_references_that_it_cites_and_no_others(notes):
    text = letters("".join(page.extract_text() for page in notes.pages))
    assert letters("The chemical basis of morphogenesis") in text
    assert "arditi1989" not in PRIMER and letters("Coupling in predator-prey dynamics") not in text


def test_wide_figures_keep_legible_labels(book, tmp_path):
    main(["holling_iii", "--site", str(book), "--output", str(tmp_path / "notes.pdf")])
    sizes = []
    for page in pypdf.PdfReader(tmp_path / "notes.pdf").pages:

        def note_size(operator, operands, matrix, _, page=page):
            if operator == b"Do":
                pixels = page["/Resources"]["/XObject"][operands[0]].get("/Width", 0)
                if pixels > 800:  # a figure, drawn at 110 pixels to the inch
                    sizes.append(abs(matrix[0]) / 72 / (pixels / 110))

        page.extract_text(visitor_operand_before=note_size)
    assert len(sizes) > 3 and 8 * min(sizes) > 5.7  # points, for the smallest labels


@pytest.mark.usefixtures("book")
def test_what_would_be_lost_is_named_and_no_pdf_is_written(tmp_path):

    faults = {
        '<div style="width: 1000px">Wide</div>': "100 mm too wide for the page: Wide",
        '<p style="height: 5px; overflow: hidden">Low</p>': "cut off by its own box: Low",
        '<figure style="height: 2000px">Tall</figure>': "taller than a page: Tall",
        '<img src="lost.png" alt="Lost">': "a picture is missing: Lost",
        '<a href="#lost">Link</a>': "a link leads nowhere",
        r'<div class="math">\[\nonsense\]</div>': "a formula failed",
        rf'<div class="math">\[{"x + " * 60} x\]</div>': "too wide for the page: x + x",
    }
    mended = rf'<div class="math">\[{"y + " * 24} y\]</div>'  # fits once it is set smaller
    site = read_site(built_book(), ["playground"])
    site.chapters[0].body.clear()
    site.chapters[0].body.extend(map(element, ["<h1>Voles</h1>", mended, *faults]))
    with pytest.raises(SystemExit, match="would not be whole") as refusal:
        write_pdf(assemble(site, PAPERS["a4"]), tmp_path / "notes.pdf")
    lines = str(refusal.value).split("\n- Voles: ")[1:]
    assert len(lines) == len(faults)
    assert not [fault for fault in faults.values() if not any(fault in line for line in lines)]
    assert not list(tmp_path.iterdir())


def test_a_formula_that_opens_a_page_leaves_nothing_on_the_page_before(book, tmp_path):
    site = read_site(book, ["running"])  # it cites nothing, so no bibliography follows it
    site.chapters[0].body.clear()
    filler = '<div style="height: calc(var(--height) - 65px)"><h1>Voles</h1></div>'
    formulas = [rf'<div class="math">\[\frac{{{top}}}{{2}}\]</div>' for top in "YZ"]
    site.chapters[0].body.extend(map(element, [filler, *formulas]))
    write_pdf(assemble(site, PAPERS["a4"]), tmp_path / "notes.pdf")
    *_, before, last = (p.extract_text() for p in pypdf.PdfReader(tmp_path / "notes.pdf").pages)
    assert "Y" in before and "Z" in last and "Z" not in before


def test_a_missing_book_or_chapter_is_explained(book, tmp_path):
    with pytest.raises(SystemExit, match="Run `make book`"):
        main(["--site", str(tmp_path)])
    with pytest.raises(SystemExit, match=r"no chapter 'primmer'\. Choose from: index, primer"):
        main(["primmer", "--site", str(book)])
