"""The HTML for a reference such as ``{{figure primer: A phase portrait}}``."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from copy import copy
from html import escape
from pathlib import Path

from bs4 import Tag
from PIL import Image

from turingbook.claims import VERDICTS, badge
from turingbook.symbolic.typeset import text_html

from .chapter import Chapter, only
from .source import SlideError

_PARTS = re.compile(r"(\w+) (\w+)(?: ?: ?(.*))?")
_CROP = re.compile(r"(left|right|top|bottom) ([1-9]\d?)%")


def _unlinked(element: Tag) -> Tag:
    """A copy without links, because their addresses are relative to the chapter's own folder."""
    element = copy(element)
    for link in element.select("a"):
        link.unwrap()
    return element


def _output(chapter: Chapter, words: str) -> str:
    return f'<div class="output">{_unlinked(chapter.output(words))}</div>'


def _figure(chapter: Chapter, name: str) -> str:
    opening, _, crop = (part.strip() for part in name.partition("|"))
    image = chapter.figure(opening)
    file = chapter.path.parent / str(image["src"])
    address, alt = f"../_images/{file.name}", escape(str(image["alt"]))
    if not crop:
        return f'<figure><img src="{address}" alt="{alt}"></figure>'
    if not (part := _CROP.fullmatch(crop)):
        raise SlideError("a part of a figure is given as 'left 50%', or with right, top or bottom")
    with Image.open(file) as picture:
        width, height = picture.size
    side, share = part[1], int(part[2]) / 100
    across, down = (width * share, height) if side in ("left", "right") else (width, height * share)
    x, y = (width - across, height - down) if side in ("right", "bottom") else (0, 0)
    return (
        f'<figure><svg viewBox="0 0 {across:g} {down:g}" role="img" '
        f'aria-label="The {side} part of: {alt}"><svg width="{across:g}" height="{down:g}">'
        f'<image href="{address}" x="{-x:g}" y="{-y:g}" width="{width}" height="{height}"/>'
        "</svg></svg></figure>"
    )


def _for_deck(component: Tag) -> Tag:
    """A copy of a panel or an animation, which loads its scripts from the folder of the decks."""
    component = copy(component)
    for script in component.select("script[src]"):
        within_site = re.sub(r"^(\.\./)+", "", str(script["src"]))
        script["src"] = f"../{within_site}"
    return component


def _panel(chapter: Chapter, sliders: str) -> str:
    panel = _for_deck(chapter.panel(sliders))
    for still in panel.select(".tb-still"):  # the fallback for no JavaScript; a deck always has it
        still.clear()
    return str(panel)


def _verdict(chapter: Chapter, item: str) -> str:
    verdict, _ = chapter.verdict(item)
    return (
        f'<div class="verdict"><p><b>{text_html(item)}</b> {verdict.labels_html()}</p>'
        f"<p><b>Printed:</b> {text_html(verdict.printed)}</p>"
        f"<p><b>Computed:</b> {text_html(verdict.computed)}</p></div>"
    )


def _firmness(chapter: Chapter, item: str) -> str:
    if not (line := chapter.verdict(item)[1].select_one(".tb-firmness summary")):
        raise SlideError("that verdict has no trials")
    return escape(line.get_text().partition(":")[2].strip())


def _totals(chapter: Chapter, name: str) -> str:
    if not (counts := Counter(verdict.verdict for verdict, _ in chapter.verdicts)):
        raise SlideError("that chapter has no verdicts")
    parts = (f'<span class="whole">{counts[v]} {badge(v)}</span>' for v in VERDICTS if counts[v])
    return ", ".join(parts)


def _summary(chapter: Chapter, name: str) -> str:
    paragraphs = _unlinked(chapter.summary()).select("p:not(.admonition-title)")
    return " ".join(paragraph.decode_contents() for paragraph in paragraphs)


def _exercise(chapter: Chapter, label: str) -> str:
    heading = chapter.exercise(label).select(".admonition-title")[0].get_text()
    title = re.sub(r"(?s)^[^(]*\((.*)\)\s*$", r"\1", heading)
    return f'<a href="{chapter.address}#{label}" target="_blank">{escape(title)}</a>'


def _link(chapter: Chapter, words: str) -> str:
    return f'<a href="{chapter.address}" target="_blank">{escape(words or chapter.title)}</a>'


_KINDS: dict[str, Callable[[Chapter, str], str]] = {
    "figure": _figure,
    "panel": _panel,
    "animation": lambda chapter, opening: str(_for_deck(chapter.animation(opening))),
    "output": _output,
    "number": Chapter.number,
    "verdict": _verdict,
    "badge": lambda chapter, item: chapter.verdict(item)[0].labels_html(),
    "computed": lambda chapter, item: text_html(chapter.verdict(item)[0].computed),
    "firmness": _firmness,
    "totals": _totals,
    "summary": _summary,
    "exercise": _exercise,
    "chapter": _link,
}


class Book:
    """The built site, each of whose chapters is read when it is first asked for."""

    def __init__(self, site: Path) -> None:
        self.site = site
        self.chapters: dict[str, Chapter] = {}

    def resolve(self, reference: str) -> str:
        if not (parts := _PARTS.fullmatch(reference)):
            raise SlideError("a reference reads {{kind chapter: name}}")
        kind, chapter, name = parts.groups("")
        render = only("kind of reference", kind, _KINDS.items(), kind.__eq__)
        if chapter not in self.chapters:
            self.chapters[chapter] = Chapter(self.site, chapter)
        return render(self.chapters[chapter], name)
