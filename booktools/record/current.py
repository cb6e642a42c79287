"""The outputs to typeset: the record's, or a draft's where a page's code is no longer the same.

A draft is a page's latest run. It is kept in ``_build``, and serves until the page's code or the
package changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from ..chapters import BUILD, RECORD, ROOT
from ..fingerprints import digest, module_digest, package_digest
from .outputs import Outputs, Unusable, code_of, from_run, read, write

DRAFTS = BUILD / "drafts"


@cache
def _tools() -> str:
    """A hash of what a page's outputs depend on, besides its own code."""
    package = ROOT / "turingbook"
    code = package_digest(package), module_digest(Path(__file__).with_name("colourmaps.py"))
    others = [ROOT / "constraints.txt", *package.rglob("*.html")]
    return digest(*code, [path.read_bytes() for path in sorted(others)])


def recorded(page: Path) -> Outputs:
    """The page's record. Raises `Unusable` if that is missing, damaged or of other code."""
    outputs = read(RECORD, page)
    if outputs.code != code_of(page):
        raise Unusable(f"The code of {page.stem} is not the recorded code")
    return outputs


def _draft(page: Path) -> Outputs | None:
    with suppress(Unusable):
        outputs = read(DRAFTS, page)
        if outputs.code == code_of(page) and outputs.made.get("tools") == _tools():
            return outputs
    return None


def bring_up_to_date(pages: Sequence[Path]) -> int:
    """Run the pages that have neither a record nor a draft. Return how many have a record."""
    unrecorded = []
    for page in pages:
        try:
            recorded(page)
        except Unusable as reason:
            unrecorded.append(page)
            action = "its last run is used" if _draft(page) else "it is run"
            print(f"{reason}, so {action}. To renew its record: make record PAGE={page.stem}")
    if due := [page for page in unrecorded if not _draft(page)]:
        from ..execute import execute  # slow to import, and seldom needed

        execute(due, _keep_draft)
    return len(pages) - len(unrecorded)


def _keep_draft(page: Path, notebook: NotebookNode) -> None:
    outputs = from_run(notebook)
    outputs.made["tools"] = _tools()
    write(outputs, DRAFTS, page)


def current(page: Path) -> Outputs:
    """The page's outputs, which are computed first if need be."""
    with suppress(Unusable):
        return recorded(page)
    if not _draft(page):
        bring_up_to_date([page])
    return read(DRAFTS, page)
