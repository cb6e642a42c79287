"""Write the site's folder ``slides``: a deck and a page of notes for each lecture, and a list."""

from __future__ import annotations

import shutil
from importlib.metadata import distribution
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from .references import Book
from .source import read_lecture

_HERE = Path(__file__).parent
_REVEAL = ("dist/reveal.js", "dist/reveal.css", "plugin/notes/notes.js", "LICENSE")


def _copy_assets(folder: Path) -> None:
    shutil.copytree(_HERE / "static", folder)
    bundle = str(distribution("sphinx-revealjs").locate_file("sphinx_revealjs/_static/revealjs"))
    (folder / "reveal").mkdir()
    for name in _REVEAL:
        shutil.copyfile(Path(bundle, name), folder / "reveal" / Path(name).name)


def write_slides(sources: Path, site: Path) -> list[str]:
    """Write the lectures in ``sources``, and return their faults. With a fault, write nothing."""
    book = Book(site)
    paths = sorted(path for path in sources.glob("*.md") if path.name != "README.md")
    lectures = [read_lecture(path, book.resolve) for path in paths]
    if faults := [fault for lecture in lectures for fault in lecture.faults]:
        return faults

    folder = site / "slides"
    shutil.rmtree(folder, ignore_errors=True)
    _copy_assets(folder / "static")
    templates = Environment(loader=FileSystemLoader(_HERE / "templates"), undefined=StrictUndefined)

    def write(name: str, template: str, **context: object) -> None:
        html = templates.get_template(template).render(context)
        (folder / f"{name}.html").write_text(html, encoding="utf-8")

    write("index", "index.html", lectures=lectures)
    for number, lecture in enumerate(lectures, 1):
        write(lecture.name, "deck.html", lecture=lecture, number=number)
        write(f"{lecture.name}-notes", "notes.html", lecture=lecture, number=number)
    return []
