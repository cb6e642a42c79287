"""Small helpers for editing HTML."""

from __future__ import annotations

from html import escape

from bs4 import BeautifulSoup, Tag


def element(markup: str) -> Tag:
    """The first element in ``markup``."""
    return one(BeautifulSoup(markup, "html.parser"), "*").extract()


def one(within: Tag, selector: str) -> Tag:
    """The first match, which the built site is expected to have."""
    if (found := within.select_one(selector)) is None:
        raise SystemExit(f"The built book has no {selector!r} where one is expected. Rebuild it.")
    return found


def remove(within: Tag, selector: str) -> None:
    for found in within.select(selector):
        found.extract()


def words(tag: Tag) -> str:
    return " ".join(tag.get_text().split())


def folio(anchor: object) -> str:
    """A placeholder for the number of the page that has ``anchor``. ``press`` fills it in."""
    return f'<a class="folio" href="#{escape(str(anchor))}">00</a>'
