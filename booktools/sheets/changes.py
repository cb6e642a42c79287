"""Tell the lecturer how a week's new key differs from the one that it replaces."""

from __future__ import annotations

import csv
from pathlib import Path


def _values(folder: Path) -> dict[str, set[str]]:
    """Each student's values, from the table in a key's folder."""
    found: dict[str, set[str]] = {}
    with (folder / "key.csv").open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file, restval=""):
            found.setdefault(row["student"].casefold(), set()).add(row["values"])
    return found


def changes(earlier: Path, present: Path) -> list[str]:
    """Notes for the lecturer on whether the new key still answers the sheets already handed out."""
    notes = [f"The earlier key is kept in {earlier}."]
    try:
        before, after = _values(earlier), _values(present)
    except (OSError, ValueError, KeyError, csv.Error):  # a spreadsheet may have rewritten it
        return notes
    both = before.keys() & after.keys()
    changed = sum(not before[student] <= after[student] for student in both)
    notes.append(
        f"Students with the values that they had: {len(both) - changed}. "
        f"New students: {len(after) - len(both)}."
    )
    if gone := len(before) - len(both):
        notes.append(
            f"Students who are now in the earlier key only, and have no sheet: {gone}. To add a "
            "late student, give the whole class."
        )
    if changed:
        notes.append(
            f"Students whose values have CHANGED: {changed}. A problem or the package is not as it "
            "was. Mark sheets that you have already handed out from the earlier key."
        )
    return notes
