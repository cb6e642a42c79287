"""A lecture's Markdown, cut into slides and typeset. ``slides/README.md`` has the format."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from pathlib import Path

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

# A fenced block is matched first, so that a comment in it is not taken for a heading.
_HEADING = re.compile(r"^```.*?^```|^##? +([^\n]+)$", re.MULTILINE | re.DOTALL)
_NOTES = re.compile(r"^Notes \((\d+) min\):", re.MULTILINE)
_COLUMN = re.compile(r"^\+\+\+ *$", re.MULTILINE)
_PAUSE = re.compile(r"^\. \. \. *$", re.MULTILINE)
_REFERENCE = re.compile(
    r"\{\{ *([A-Za-z]{3}(?:(?!\{\{|\n\n).)*?)(\}\}|(?=\{\{|\n\n|\Z))", re.DOTALL
)
# The placeholder for a reference: its number between two private-use characters.
_HELD = re.compile("<p>\ue000(\\d+)\ue001</p>|\ue000(\\d+)\ue001")
_PUNCTUATED = re.compile(r'\(?<span class="math inline">[^<]*</span>[,.;:?)]+')


class SlideError(Exception):
    """A mistake in a slide, in words for its author."""


@dataclass(frozen=True)
class Slide:
    """Its title, body and notes are HTML."""

    title: str
    body: str
    notes: str
    minutes: int


@dataclass(frozen=True)
class Lecture:
    name: str
    slides: list[Slide]
    faults: list[str]

    @property
    def title(self) -> str:
        return self.slides[0].title

    @property
    def minutes(self) -> int:
        return sum(slide.minutes for slide in self.slides)

    def timing(self, index: int) -> str:
        """How long a slide takes, and the minute of the lecture at which it ends."""
        end = sum(slide.minutes for slide in self.slides[: index + 1])
        return f"{self.slides[index].minutes} min, until minute {end}"


def _formula(tex: str, options: dict[str, bool]) -> str:
    return rf"\[{escape(tex)}\]" if options["display_mode"] else rf"\({escape(tex)}\)"


_MARKDOWN = MarkdownIt("commonmark", {"typographer": True}).enable(["table", "smartquotes"])
_MARKDOWN.use(dollarmath_plugin, allow_labels=False, renderer=_formula)


def _body(text: str) -> str:
    columns = []
    for column in _COLUMN.split(text):
        first, *later = map(_MARKDOWN.render, _PAUSE.split(column))
        steps = "".join(f'<div class="fragment">{step}</div>' for step in later)
        columns.append(f'<div class="column">{first}{steps}</div>')
    return "".join(columns)


def read_lecture(path: Path, resolve: Callable[[str], str]) -> Lecture:
    """Read and typeset a lecture, and collect its mistakes in ``faults``.

    ``resolve`` takes the text between double braces, and returns its HTML or raises `SlideError`.
    """
    source = path.read_text(encoding="utf-8-sig")
    faults: list[str] = []
    held: list[str] = []

    def complain(position: int, message: str) -> None:
        line = source.count("\n", 0, position) + 1
        faults.append(f"{path.parent.name}/{path.name}:{line}: {message}")

    def typeset(start: int, end: int, render: Callable[[str], str]) -> str:
        # Markdown would mangle a panel's script. So replace each reference by a placeholder, render
        # the Markdown, and then put in the reference's HTML.
        def hold(match: re.Match[str]) -> str:
            words = " ".join(match[1].split())
            try:
                if not match[2]:
                    raise SlideError("the closing braces are missing")
                held.append(resolve(words))
            except SlideError as error:
                complain(start + match.start(), f"{{{{{words}}}}}: {error}")
                return ""
            return f"\ue000{len(held) - 1}\ue001"

        def release(match: re.Match[str]) -> str:
            html = held[int(match[1] or match[2])]
            is_block = html.startswith(("<div", "<figure"))
            return f"<p>{html}</p>" if match[1] and not is_block else html

        html = render(_REFERENCE.sub(hold, source[start:end]))
        return _HELD.sub(release, _PUNCTUATED.sub(r'<span class="whole">\g<0></span>', html))

    headings = [match for match in _HEADING.finditer(source) if match[1]]
    if not headings or source[: headings[0].start()].strip():
        complain(0, "a lecture opens with its title, as in '# Turing instability'")
    slides = []
    ends = [*(heading.start() for heading in headings[1:]), len(source)]
    for heading, end in zip(headings, ends, strict=False):
        if not (notes := _NOTES.search(source, heading.end(), end)):
            complain(heading.start(), f"'{heading[1]}' needs a line that opens 'Notes (2 min):'")
            continue
        title = typeset(*heading.span(1), _MARKDOWN.renderInline)
        body = typeset(heading.end(), notes.start(), _body)
        slides.append(
            Slide(title, body, typeset(notes.end(), end, _MARKDOWN.render), int(notes[1]))
        )
    return Lecture(path.stem, slides, faults)
