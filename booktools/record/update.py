"""Run pages from nothing, and write their outputs to the record."""

from __future__ import annotations

import argparse
import re
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from nbformat import NotebookNode

from ..chapters import RECORD, chosen_pages, notebook_paths, require_own_seed
from ..execute import execute
from .compare import cell_difference, file_difference, partners
from .outputs import Outputs, Unusable, file_names, from_run, read, write
from .packing import FILE, add_file, as_webp, placeholder


def renewed(old: Outputs | None, new: Outputs) -> Outputs:
    """``new`` as it is to be stored. Git keeps every version, so whatever still agrees is kept."""
    files = (old.files if old else {}) | new.files
    pairs = zip(partners(old, new) if old else [None] * len(new.cells), new.cells, strict=True)

    def stored_file(match: re.Match[str]) -> str:
        for name in old.files if old else ():  # any of them, since cells can be moved
            if not file_difference(name, match[1], files):
                return placeholder(name)
        is_png = match[1].endswith(".png")
        return add_file(files, as_webp(files[match[1]]), "png.webp") if is_png else match[0]

    cells = []
    for partner, outputs in pairs:
        if old and partner is not None and not cell_difference(old.cells[partner], outputs, files):
            cells.append(old.cells[partner])
        else:
            cells.append([{k: FILE.sub(stored_file, t) for k, t in o.items()} for o in outputs])
    if old and (old.code, old.cells) == (new.code, cells):
        return old
    return replace(new, cells=cells, files={name: files[name] for name in file_names(cells)})


def keep(page: Path, notebook: NotebookNode) -> None:
    old = None
    with suppress(Unusable):
        old = read(RECORD, page)
    outputs = renewed(old, from_run(notebook))
    write(outputs, RECORD, page)
    print(f"      {page.stem}: {'the record still agrees' if outputs is old else 'recorded'}")


def main() -> None:
    parser = argparse.ArgumentParser("python -m booktools.record", description=__doc__)
    parser.add_argument("pages", nargs="*", help="such as harrison; by default, all that have code")
    pages = chosen_pages(parser.parse_args().pages)
    require_own_seed()
    execute(pages, keep, saved_runs=False)
    names = {page.stem for page in notebook_paths()}
    for path in RECORD.glob("*.json"):
        if path.stem not in names:
            path.unlink()
            shutil.rmtree(path.with_suffix(""), ignore_errors=True)
            print(f"Removed the record of {path.stem}, which is no longer a page with code.")
