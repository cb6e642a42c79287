"""Find figures, panels, verdicts and outputs in a built chapter. A name must match exactly one."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from bs4 import BeautifulSoup, Tag

from turingbook.claims import Verdict

from .source import SlideError

_NUMBER = r"(?<![\d.])[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?!\.?\d)"

Thing = TypeVar("Thing")


def plain(text: str) -> str:
    """Text as an author would type it: straight quotes, single spaces, and formulas unmarked."""
    return " ".join(re.sub(r"\\[()\[\]]|\$", "", text).replace("’", "'").split())


def only(
    kind: str, name: str, named: Iterable[tuple[str, Thing]], fits: Callable[[str], object]
) -> Thing:
    """The one thing in ``named`` whose text satisfies ``fits``.

    If there is none, or more than one, raise `SlideError`. ``kind`` and ``name`` are for its
    message.
    """
    things = [(plain(text), thing) for text, thing in named]
    found = [(text, thing) for text, thing in things if fits(text)]
    if len(found) == 1:
        return found[0][1]
    if found:
        listed = "; ".join(f"'{text[:70]}'" for text, _ in found)
        raise SlideError(f"ambiguous, since it fits more than one {kind}: {listed}")
    near = get_close_matches(name, [text[: max(40, len(name))] for text, _ in things], cutoff=0)
    hint = " The nearest: " + "; ".join(f"'{text}'" for text in near) if near else ""
    raise SlideError(f"there is no such {kind}.{hint}")


class Chapter:
    def __init__(self, site: Path, name: str) -> None:
        pages = ((path.stem, path) for path in sorted(site.glob("chapters/**/*.html")))
        self.path = only("chapter", name, pages, name.__eq__)
        self.address = f"../{self.path.relative_to(site).as_posix()}"
        # Strip the spans of syntax highlighting first. They are most of a page, and slow to parse.
        html = re.sub(
            r'<span class="[a-z\d]{1,2}">([^<]*)</span>', r"\1", self.path.read_text("utf-8")
        )
        self.page = BeautifulSoup(html, "html.parser")

    @property
    def title(self) -> str:
        return self.page.select("article h1")[0].get_text().removesuffix("#")

    def figure(self, opening: str) -> Tag:
        """The image whose caption opens with these words."""
        figures = self.page.select("figure:has(figcaption)")
        named = ((f.select("figcaption")[0].get_text(), f.select("img")[0]) for f in figures)
        return only("caption", opening, named, lambda text: text.startswith(plain(opening)))

    def panel(self, sliders: str) -> Tag:
        """The panel with just these sliders, as in ``"s, d1"``."""
        named = (
            (", ".join(str(s["aria-label"]) for s in panel.select("[type=range]")), panel)
            for panel in self.page.select(".tb-live")
        )
        return only("panel", sliders, named, sliders.__eq__)

    def animation(self, opening: str) -> Tag:
        """The animation whose alt text opens with these words."""
        named = (
            (str(picture.get("alt") or picture["aria-label"]), film)
            for film in self.page.select(".tb-animation")
            for picture in film.select(".tb-box > :is(img, svg)")
        )
        return only("animation", opening, named, lambda text: text.startswith(plain(opening)))

    @cached_property
    def verdicts(self) -> list[tuple[Verdict, Tag]]:
        boxes = self.page.select(".tb-verdict")
        return [(Verdict(**json.loads(str(box["data-verdict"]))), box) for box in boxes]

    def verdict(self, item: str) -> tuple[Verdict, Tag]:
        named = ((verdict.item, (verdict, box)) for verdict, box in self.verdicts)
        return only("verdict", item, named, item.__eq__)

    def summary(self) -> Tag:
        boxes = (("What holds", box) for box in self.page.select(".tb-summary"))
        return only("summary", "", boxes, bool)

    def exercise(self, label: str) -> Tag:
        named = ((str(box["id"]), box) for box in self.page.select(".exercise[id]"))
        return only("exercise", label, named, label.__eq__)

    @cached_property
    def _outputs(self) -> list[tuple[str, Tag]]:
        """The sentences, formulas, tables and printed text that the cells gave."""
        parts = self.page.select(".cell_output > :not(figure, .text_html)")
        return [(part.get_text(), part) for part in parts]

    def output(self, words: str) -> Tag:
        return only("output", words, self._outputs, lambda text: plain(words) in text)

    def number(self, words: str) -> str:
        """Find ``words`` in an output or a verdict, and return the number that stands at ``#``.

        A ``~`` in ``words`` matches any other number.
        """
        if words.count("#") != 1:
            raise SlideError("put one # where the number stands among its words")
        signs = {"#": f"({_NUMBER})", "~": _NUMBER}
        pattern = "".join(signs.get(letter) or re.escape(letter) for letter in plain(words))
        texts = [text for text, _ in self._outputs]
        texts += [f"{verdict.computed} {verdict.note}" for verdict, _ in self.verdicts]
        found = [(m[0], m[1]) for text in texts for m in re.finditer(pattern, plain(text))]
        if not found:
            return only("number", words, ((text, "") for text in texts), lambda text: False)
        return only("number", words, found, bool)
