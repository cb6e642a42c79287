"""The built book's front page, its switch for the code, and its look."""

import io

import numpy as np
import pytest
from PIL import Image

from tests.driving import UNBUILT, built_book, typeset

pytestmark = [pytest.mark.browser, pytest.mark.exhaustive]

BOOK = built_book() / "chapters"
FRONT, CHAPTER = BOOK / "index.html", BOOK / "papers" / "holling_tanner.html"
PAGES = sorted(path.relative_to(BOOK).as_posix() for path in BOOK.rglob("*.html"))
RUN = [name for name in PAGES if "cell_input" in (BOOK / name).read_text(encoding="utf-8")]
PHONE = {"viewport": {"width": 390, "height": 664}, "has_touch": True, "is_mobile": True}
NO_STORAGE = "Object.defineProperty(window, 'localStorage', { value: %s })"
REFUSING = """{
  getItem(key) { if (key.startsWith("turingbook")) throw new Error("refused"); return null; },
  setItem(key) { this.getItem(key); },
}"""


@pytest.fixture(autouse=True)
def book(lacking):
    if not PAGES:
        lacking(f"There is no built book in {BOOK.parent}; run `make book`")


def switch(page, name):
    return page.get_by_role("radiogroup", name="Code").get_by_role("radio", name=name, exact=True)


def shown(page, selector):
    return page.locator(selector).evaluate_all("all => all.filter(e => e.checkVisibility()).length")


@pytest.mark.parametrize("code", ["Hide", "Main", "Show all"])
@pytest.mark.parametrize(
    "screen", [{"viewport": {"width": 1366, "height": 768}}, PHONE], ids=["laptop", "phone"]
)
def test_play_and_the_pattern_are_above_the_fold(open_page, screen, code):
    page = typeset(open_page(FRONT, **screen))
    switch(page, code).check()
    assert page.evaluate("scrollY") == 0
    for part in ("canvas", ".tb-play", ".tb-presets"):
        box = page.locator(f".tb-live {part}").bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] < screen["viewport"]["height"]


@pytest.mark.parametrize("name", RUN or UNBUILT)
def test_hidden_code_leaves_every_result_and_no_litter(open_page, name):
    page = open_page(BOOK / name, formulas=False)
    results = shown(page, ".cell_output")
    assert results
    switch(page, "Show all").check()
    assert shown(page, ".cell_input") == page.locator(".cell_input").count()
    switch(page, "Hide").check()
    assert shown(page, ".cell_input, .cell summary:has(~ .cell_input)") == 0
    assert shown(page, ".cell_output") == results
    folded = page.locator(".cell.tag_hide-output").count()
    assert shown(page, ".cell summary:has(~ .cell_output)") == folded
    assert shown(page, "div.cell") == results + folded


def test_the_keyboard_works_the_switch_and_the_reader_keeps_their_place(open_page):
    page = typeset(open_page(CHAPTER, reduced_motion="reduce"))
    main, heading = shown(page, ".cell_input"), page.locator("article h2").nth(3)
    assert 0 < main < page.locator(".cell_input").count()
    heading.evaluate(
        "e => scrollBy({ top: e.getBoundingClientRect().top - 90, behavior: 'instant' })"
    )
    switch(page, "Main").evaluate("input => input.focus({ preventScroll: true })")
    for key, name in [("ArrowLeft", "Hide"), ("ArrowLeft", "Show all"), ("ArrowLeft", "Main")]:
        page.keyboard.press(key)
        page.wait_for_timeout(300)
        assert switch(page, name).is_checked() and page.url == CHAPTER.as_uri()
        assert heading.bounding_box()["y"] == pytest.approx(90, abs=3)
    assert shown(page, ".cell_input") == main


@pytest.mark.parametrize("storage", [True, False], ids=["stored", "storage refused"])
@pytest.mark.parametrize("name", ["Hide", "Show all"])
def test_the_choice_follows_the_reader(open_page, name, storage):
    page = open_page(FRONT, formulas=False)
    if not storage:
        page.add_init_script(NO_STORAGE % REFUSING)
        page.reload()
    switch(page, name).check()
    page.locator("article a[href*='holling_tanner.html']").first.click()
    page.wait_for_url(CHAPTER.as_uri())
    if storage:
        page.goto((BOOK / "primer.html").as_uri())
    assert switch(page, name).is_checked()
    assert shown(page, ".cell_input") == page.locator(".cell_input").count() * (name != "Hide")


def test_a_solution_that_is_all_code_does_not_stand_empty(open_page):
    page = open_page(CHAPTER, formulas=False)
    switch(page, "Hide").check()
    section, note = (
        page.locator(".solution > section").first,
        "e => getComputedStyle(e, '::after').content",
    )
    assert section.evaluate(note) == "none"
    section.evaluate(
        """e => e.innerHTML = '<div class="cell"><div class="cell_input">1</div></div>'"""
    )
    assert "all code" in section.evaluate(note)


def test_the_header_fits_a_small_phone(open_page):
    page = open_page(CHAPTER, formulas=False, **PHONE | {"viewport": {"width": 320, "height": 600}})
    ends = "all => Math.max(...all.map(e => e.getBoundingClientRect().right))"
    assert 250 < page.locator(".article-header-buttons > *").evaluate_all(ends) <= 320


@pytest.mark.parametrize("width", [360, 1366])
def test_headings_are_in_order_of_weight(open_page, width):
    page = open_page(CHAPTER, formulas=False, viewport={"width": width, "height": 768})
    font = "e => ['fontSize', 'fontWeight'].map(f => parseFloat(getComputedStyle(e)[f]))"
    fonts = [page.locator(f"article {tag}").first.evaluate(font) for tag in ("h1", "h2", "h3")]
    sizes, weights = np.diff([*fonts, [16, 400]], axis=0).T
    assert all(sizes < 0) and all(weights <= 0)


def test_there_is_a_logo_and_a_favicon(open_page):
    page = open_page(CHAPTER, formulas=False)
    assert page.locator(".navbar-brand img:visible").evaluate("image => image.naturalWidth") > 0
    icon = page.locator("link[rel=icon]").get_attribute("href")
    assert (CHAPTER.parent / icon).read_text(encoding="utf-8").startswith("<svg")


def paper(picture):
    """The share of an element that is white or nearly so."""
    pixels = np.asarray(Image.open(io.BytesIO(picture.screenshot())).convert("RGB"))
    return (pixels.min(axis=-1) > 200).mean()


@pytest.mark.parametrize("name", [*RUN, "scorecard.html", "playground.html"])
def test_the_dark_theme_has_no_white_slabs(open_page, name):
    page = open_page(BOOK / name, formulas=False, color_scheme="dark", reduced_motion="reduce")
    unfold = "all => all.forEach(e => e.classList.remove('toggle-hidden'))"
    page.locator(".toggle-hidden").evaluate_all(unfold)
    assert page.locator("article img:not([data-dark], .tb img)").count() == 0
    pictures = page.locator("article :is(img[data-dark], .tb):visible").all()
    assert pictures
    for picture in pictures:
        assert paper(picture) < 0.15, picture.get_attribute("alt")


def test_the_gallery_follows_the_theme_and_prints_light(open_page):
    page = typeset(open_page(FRONT, color_scheme="light"))
    picture = page.locator(".tb-card img").first
    alt = picture.get_attribute("alt")
    assert paper(picture) > 0.2
    with page.expect_response("**/*.webp"):
        page.evaluate("document.documentElement.dataset.theme = 'dark'")
    assert paper(picture) < 0.05 and page.get_by_role("img", name=alt).count() == 1
    page.emulate_media(media="print")
    assert picture.evaluate("image => getComputedStyle(image).content") == "normal"
