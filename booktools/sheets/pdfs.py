"""Print a class's sheets once, and cut the result into one PDF for each student."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from pypdf import PdfReader, PdfWriter

from turingbook.files import replacing

from ..pdf.printing import browser
from .markup import document

# A letter that no font has is drawn as the same box as U+10FFFF, which is no character.
_BOXES = """(letters) => {
  const picture = (letter) => {
    const canvas = Object.assign(document.createElement("canvas"), { width: 64, height: 64 });
    const pen = canvas.getContext("2d");
    pen.font = `bold 32px ${getComputedStyle(document.body).fontFamily}`;
    pen.fillText(letter, 16, 44);
    return canvas.toDataURL();
  };
  const box = picture("\\u{10FFFF}");
  return letters.filter((letter) => picture(letter) === box);
}"""


def unprintable(texts: Sequence[str]) -> list[str]:
    """The texts with a letter for which the browser has no font. Exits if there is no browser."""
    letters = sorted({letter for text in texts for letter in text if not letter.isascii()})
    with browser() as running:
        page = running.new_page()
        page.set_content(document("", ""))
        boxes = set(page.evaluate(_BOXES, letters))
    return [text for text in texts if boxes.intersection(text)]


def with_bookmarks(sheets: Sequence[str]) -> str:
    """Join the sheets, and add a hidden link to each, so that `split` can find where they start.

    When it prints, a browser records the page of every place that a link points to.
    """
    links = "".join(f'<a href="#sheet-{i}"></a>' for i in range(len(sheets)))
    marked = [
        sheet.replace("<article", f'<article id="sheet-{i}"', 1) for i, sheet in enumerate(sheets)
    ]
    return "\n".join([*marked, f"<nav hidden>{links}</nav>"])


def split(whole: Path, titles: Mapping[Path, str]) -> None:
    """Cut the PDF ``whole`` into one file for each path in ``titles``.

    ``whole`` is then rewritten for two-sided printing, with a blank page after every sheet that has
    an odd number of pages.
    """
    reader = PdfReader(whole)
    starts = {
        name.lstrip("/"): reader.get_destination_page_number(place)
        for name, place in reader.named_destinations.items()
    }
    edges = [starts.get(f"sheet-{i}") for i in range(len(titles))]
    if None in edges or len(set(edges)) < len(edges):
        raise SystemExit(f"The browser did not mark where each sheet starts in {whole}.")

    padded = PdfWriter()
    ranges = pairwise([*edges, len(reader.pages)])
    for (path, title), (first, end) in zip(titles.items(), ranges, strict=True):
        own = PdfWriter()
        own.add_metadata({"/Title": title})
        for page in reader.pages[first:end]:
            own.add_page(page)
            padded.add_page(page)
        if len(own.pages) % 2:
            padded.add_blank_page()
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as temporary:
            own.write(temporary)
    with replacing(whole) as temporary:
        padded.write(temporary)
