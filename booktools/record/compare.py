"""Compare a page's fresh outputs with its record, cell by cell.

Verdicts must always agree. Numbers and pictures must agree within `tolerances`, unless their cell
has the tag ``chaotic`` or ``timing``.
"""

from __future__ import annotations

import gzip
import html
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from pathlib import Path

from ..chapters import code_cells, code_lines, read
from .outputs import Outputs
from .packing import FILE, Files, Output
from .tolerances import (
    data_difference,
    first,
    layout_difference,
    picture_difference,
    text_difference,
)

EXCUSES = ("chaotic", "timing")

_VERDICT = re.compile(r'data-verdict="([^"]*)"')
_FIGURE = re.compile(r"Figure \d+")
# A panel finds its element by a hash of its whole text, which changes with the last digit.
_PANEL_KEY = re.compile(r'(data-tb=|const key = )"\w+"')


@dataclass
class Comparison:
    """How one page's outputs differ from its record, and what agrees."""

    differences: list[str] = field(default_factory=list)
    figures: dict[str, bool] = field(default_factory=dict)  #: whether each of a paper's agrees
    verdicts: dict[str, bool] = field(default_factory=dict)  #: likewise
    #: For each cell with one of the `EXCUSES`: that tag, and whether it agreed without it.
    excused: list[tuple[str, bool]] = field(default_factory=list)


def compare(page: Path, old: Outputs, new: Outputs) -> Comparison:
    result, files = Comparison(), old.files | new.files
    cells = zip(
        code_cells(read(page)), code_lines(page), partners(old, new), new.cells, strict=True
    )
    spoilt: set[str] = set()  # the figures whose pictures differ
    for number, (cell, line, partner, outputs) in enumerate(cells):
        before = [] if partner is None else old.cells[partner]
        excuse = next((tag for tag in EXCUSES if tag in cell.metadata.get("tags", [])), "")
        faults = list(_verdict_differences(before, outputs))
        if partner is None or old.code[partner] != new.code[number]:
            faults.append("its code is not the recorded code")
        if partner is not None:
            difference = cell_difference(before, outputs, files)
            if excuse:
                result.excused.append((excuse, not difference))
                difference = cell_difference(before, outputs, files, roughly=True)
            faults += filter(None, [difference])
        items = list(_verdicts(before) | _verdicts(outputs))
        result.verdicts |= dict.fromkeys(items, not faults)
        caption = cell.metadata.get("mystnb", {}).get("figure", {}).get("caption", "")
        figures = re.findall(rf"^\*\*({_FIGURE.pattern})", caption)
        if faults:
            spoilt.update(figures)
            names = "".join(f", {name}" for name in [*figures, *items])
            result.differences.append(f"{page.name}:{line}{names}: {'; '.join(faults)}")
    if gone := set(range(len(old.code))) - set(partners(old, new)):
        result.differences.append(f"{page.name} lacks {len(gone)} of the recorded cells")
        result.verdicts = {
            item: False for i in gone for item in _verdicts(old.cells[i])
        } | result.verdicts
    for item in filter(_FIGURE.fullmatch, result.verdicts):
        result.figures[item] = result.verdicts[item] and item not in spoilt
    return result


def partners(old: Outputs, new: Outputs) -> list[int | None]:
    """For each new cell, the index of the old one that it is, or that it was edited from."""
    found: list[int | None] = []
    for _, a, end_a, b, end_b in SequenceMatcher(None, old.code, new.code, False).get_opcodes():
        found += [a + i if a + i < end_a else None for i in range(end_b - b)]
    return found


def _verdicts(outputs: list[Output]) -> dict[str, str]:
    boxes = (box for output in outputs for box in _VERDICT.findall(output.get("text/html", "")))
    rows = (json.loads(html.unescape(box)) for box in boxes)
    return {row["item"]: row["verdict"] + ", and matters" * bool(row["matters"]) for row in rows}


def _verdict_differences(old: list[Output], new: list[Output]) -> Iterator[str]:
    before, after = _verdicts(old), _verdicts(new)
    for item in before | after:
        was, now = before.get(item, "absent"), after.get(item, "absent")
        if was != now:
            yield f"the verdict was “{was}”, and is now “{now}”"


def cell_difference(
    old: list[Output], new: list[Output], files: Files, roughly: bool = False
) -> str:
    """The first thing that differs. ``roughly`` skips the text, and sees pictures from afar."""
    if [set(output) for output in old] != [set(output) for output in new]:
        return "it has other kinds of output, or more or fewer"
    pairs = list(zip(old, new, strict=True))
    # Plain text is first, because it gives the clearest message.
    texts = [(a[k], b[k]) for a, b in pairs for k in sorted(a, key=lambda k: k != "text/plain")]
    return first(_difference(was, now, files, roughly) for was, now in texts)


def _difference(old: str, new: str, files: Files, roughly: bool) -> str:
    # The pieces are text and the names of files in turn.
    before, after = (FILE.split(_PANEL_KEY.sub("", text)) for text in (old, new))
    if len(before) != len(after):
        return "it has more or fewer pictures"
    words = "" if roughly else text_difference("\n".join(before[::2]), "\n".join(after[::2]))
    names = zip(before[1::2], after[1::2], strict=True)
    return words or first(file_difference(was, now, files, roughly) for was, now in names)


def file_difference(old: str, new: str, files: Files, roughly: bool = False) -> str:
    """What differs between the files with these two names."""
    contents = files[old], files[new]
    if old.endswith(".json.gz") != new.endswith(".json.gz"):
        return "a picture and a panel's data have changed places"
    if old.endswith(".json.gz"):
        return (
            "" if roughly else data_difference(*(json.loads(gzip.decompress(c)) for c in contents))
        )
    difference = (layout_difference if roughly else picture_difference)(*contents)
    return difference and f"{difference} (was {old}, now {new})"
