"""Run every cell from nothing, compare the results with the record, and typeset them.

No saved simulation is used. The exit status is not zero if anything differs.
"""

from __future__ import annotations

import argparse
import shutil
import time
from collections.abc import Sequence
from pathlib import Path

from nbformat import NotebookNode

from .build import announce, typeset
from .chapters import BUILD, FRESH, PAPERS, RECORD, chosen_pages, require_own_seed
from .execute import execute
from .record.compare import EXCUSES, Comparison, compare
from .record.outputs import Outputs, Unusable, from_run, how_made, read, write

REPRODUCED = BUILD / "reproduced"


def reproduce(pages: Sequence[Path]) -> dict[Path, Comparison]:
    """Run and compare each page. Unless a cell fails, its outputs are left in `REPRODUCED`."""
    shutil.rmtree(REPRODUCED, ignore_errors=True)
    results: dict[Path, Comparison] = {}

    def check(page: Path, notebook: NotebookNode) -> None:
        fresh = from_run(notebook)
        write(fresh, REPRODUCED, page)
        try:
            recorded = read(RECORD, page)
        except Unusable as reason:
            results[page] = compare(page, Outputs({}, [], [], {}), fresh)
            results[page].differences = [str(reason)]
            return
        results[page] = compare(page, recorded, fresh)
        if results[page].differences and recorded.made["libraries"] != fresh.made["libraries"]:
            note = f"The record has other libraries. It was made {how_made(recorded.made)}."
            results[page].differences.append(note)

    def failed(page: Path, message: str) -> None:
        results[page] = Comparison([message])

    execute(pages, check, failed=failed, saved_runs=False)
    return results


def report(results: dict[Path, Comparison]) -> str:
    """A line for each page, with its differences below it, and then the totals."""
    lines, width = [], max(len(page.stem) for page in results)
    for page, result in sorted(results.items()):
        outcome = "DIFFERS" if result.differences else "agrees"
        lines.append(f"{page.stem:{width}}  {outcome:7}  {_counts([result])}".rstrip())
        lines += [f"    {difference}" for difference in result.differences]
    papers = [result for page, result in results.items() if page.parent == PAPERS]
    if counts := _counts(papers):
        unfinished = sum(not result.verdicts for result in papers)
        rest = f" Not counted: {unfinished} that did not run to the end." if unfinished else ""
        lines.append(f"In the papers' chapters, {counts} agree with the record.{rest}")
    excused = [each for result in results.values() for each in result.excused]
    if excused:
        counts = " and ".join(f"{sum(t == tag for t, _ in excused)} {tag}" for tag in EXCUSES)
        lines.append(
            f"Cells tagged as able to differ: {counts}. Of these, "
            f"{sum(agrees for _, agrees in excused)} agree in full. In the others, only the "
            "verdicts and the pictures' rough look were compared."
        )
    return "\n".join(lines)


def _counts(results: list[Comparison]) -> str:
    found = {
        "figures": [agrees for result in results for agrees in result.figures.values()],
        "verdicts": [agrees for result in results for agrees in result.verdicts.values()],
    }
    return " and ".join(
        f"{sum(all_)} of {len(all_)} {name}" for name, all_ in found.items() if all_
    )


def check_book(names: Sequence[str] = ()) -> None:
    """Do all that ``make reproduce`` does, and exit if anything differs."""
    start, pages = time.monotonic(), chosen_pages(names)
    require_own_seed()
    results = reproduce(pages)
    print(f"\n{report(results)}\n", flush=True)
    if not all((REPRODUCED / f"{page.stem}.json").exists() for page in pages):
        raise SystemExit("A page failed, so the book was not built.")
    announce(typeset(settings={FRESH: str(REPRODUCED)}) / "index.html", start)
    if differing := " ".join(page.stem for page in pages if results[page].differences):
        raise SystemExit(
            f"The record does not agree. The fresh outputs are in {REPRODUCED}.\n"
            f'If they are right, store them with: make record PAGE="{differing}"'
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m booktools.reproduce", description=__doc__)
    parser.add_argument("pages", nargs="*", help="such as harrison; by default, all that have code")
    check_book(parser.parse_args().pages)
