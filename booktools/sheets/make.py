"""Make one week's sheets and key."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..pdf.printing import print_pages
from . import folders, pdfs
from .changes import changes
from .draw import code, draw
from .key import Versions, key_page, key_table
from .markup import document
from .problems import Week
from .roster import Student
from .sheet import sheet


@dataclass(frozen=True)
class Batch:
    """A *set*: all the sheets and keys that are drawn from one seed for one class."""

    students: Sequence[Student]
    seed: str
    sheets: Path  #: the folder for the sheets of all sets
    keys: Path  #: the folder for the keys of all sets

    @property
    def code(self) -> str:
        """The set's name. Sheets and keys both show it, so they can be matched without the seed."""
        return code("set", self.seed)

    def folder(self, root: Path, week: Week) -> Path:
        return root / self.code / f"week-{week.number}"


def write_week(batch: Batch, week: Week) -> list[str]:
    """Write the key and then the sheets, as HTML. Returns what the lecturer should be told."""
    versions = {
        student: [draw(name, each, batch.seed, student.key) for name, each in week.problems.items()]
        for student in batch.students
    }
    notes = _twins(versions)
    key = {
        "key.html": key_page(week, versions, batch.seed, batch.code),
        "key.csv": key_table(week, versions, batch.seed, batch.code),
        "seed.txt": batch.seed + "\n",
    }
    keys = batch.folder(batch.keys, week)
    if kept := folders.store_key(keys, key):
        notes += changes(kept, keys)

    sheets = {
        student: sheet(week, student, [each.values for each in drawn], batch.code)
        for student, drawn in versions.items()
    }
    files = {
        f"html/{_stem(week, student)}.html": document(_title(week, student), text)
        for student, text in sheets.items()
    }
    files["class.html"] = document(f"Sheet {week.number}", pdfs.with_bookmarks([*sheets.values()]))
    folders.store_sheets(batch.folder(batch.sheets, week), files)
    return notes


def print_week(batch: Batch, week: Week) -> None:
    """Add the PDFs to what `write_week` wrote."""
    sheets, keys = (batch.folder(root, week) for root in (batch.sheets, batch.keys))
    pages = [sheets / "class.html"]
    if not (keys / "key.pdf").exists():  # one that exists may have the lecturer's notes in it
        pages.append(keys / "key.html")
    print_pages([(page, page.with_suffix(".pdf")) for page in pages])
    titles = {sheets / "pdf" / f"{_stem(week, s)}.pdf": _title(week, s) for s in batch.students}
    pdfs.split(sheets / "class.pdf", titles)


def _stem(week: Week, student: Student) -> str:
    return f"sheet-{week.number}-{student.slug}"


def _title(week: Week, student: Student) -> str:
    return f"Sheet {week.number} for {student.label}"


def _twins(versions: Versions) -> list[str]:
    """A note for each group of students who have the same values in a problem, by chance.

    We do not draw again, because a student's values would then depend on the rest of the class.
    """
    owners = defaultdict(list)
    for student, drawn in versions.items():
        for number, each in enumerate(drawn, 1):
            owners[number, *each.values.values()].append(student.label)
    return [
        f"By chance, {' and '.join(labels)} have the same values in problem {number}."
        for (number, *_), labels in owners.items()
        if len(labels) > 1
    ]
