"""Move the solutions to the back. Each exercise and its solution give each other's page number."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path

from .links import anchor
from .markup import element, folio, one
from .site import Chapter

NAME = "solutions"
TITLE = "Solutions to the exercises"


def take_solutions(chapters: Sequence[Chapter]) -> Chapter | None:
    """Move the solutions out of ``chapters`` into a new chapter. Call `links.join` first."""
    body = element(f"<article><section><h1>{TITLE}</h1></section></article>")
    for chapter in chapters:
        if not (solutions := chapter.body.select("div.solution")):
            continue
        heading = f"<h2>{escape(chapter.title)}</h2>"
        section = element(f'<section id="{anchor(NAME, chapter.name)}">{heading}</section>')
        one(body, "section").append(section)
        for solution in solutions:
            title = one(solution, ".admonition-title")
            label = str(one(title, "a[href]")["href"])[1:]
            exercise = one(chapter.body, f'[id="{label}"] > .admonition-title')
            solution["id"] = place = f"{label}--solution"
            title.clear()
            title.append(element(f"<span>Solution to {exercise.decode_contents()}</span>"))
            title.append(element(f'<span class="turn">Set on page {folio(label)}</span>'))
            name = element(f"<span>{exercise.decode_contents()}</span>")
            exercise.clear()
            exercise.append(name)
            exercise.append(element(f'<span class="turn">Solution on page {folio(place)}</span>'))
            section.append(solution.extract())
    return Chapter(Path(NAME), "", TITLE, body) if body.select("h2") else None
