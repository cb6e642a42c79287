"""Where the book's pages are, and how to read them as notebooks."""

from __future__ import annotations

import os
import re
from pathlib import Path

import jupytext
import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

ROOT = Path(__file__).resolve().parent.parent
CHAPTERS = ROOT / "chapters"
BUILD = ROOT / "_build"
RUNS = BUILD / "runs"


def notebook_paths() -> list[Path]:
    """The pages that have code to run, with the largest first, which suits nbval's queue."""
    pages = [path for path in CHAPTERS.rglob("*.md") if ".ipynb_checkpoints" not in path.parts]
    notebooks = [path for path in pages if "\n```{code-cell}" in path.read_text(encoding="utf-8")]
    return sorted(notebooks, key=lambda path: -path.stat().st_size)


def in_book_order(paths: list[Path]) -> list[Path]:
    parts = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))["parts"]
    listed = (ROOT / f"{page['file']}.md" for part in parts for page in part["chapters"])
    return [path for path in listed if path in paths]


def title_of(path: Path) -> str:
    return re.findall(r"(?m)^# (.+)", path.read_text(encoding="utf-8"))[0]


def read(path: Path) -> NotebookNode:
    return jupytext.reads(path.read_text(encoding="utf-8"), fmt="md:myst")


def chosen_seed() -> int:
    """The seed for the chapters' noise, in place of their own ``SEED = 0``."""
    return int(os.environ.get("TURINGBOOK_SEED", "0"))


def runs_folder(path: Path) -> Path:
    """Where a chapter's simulations are kept."""
    return RUNS / f"seed-{chosen_seed()}" / path.stem


def prepared(path: Path) -> NotebookNode:
    """A chapter to be run: it has the chosen seed, and a first cell for the build's own needs."""
    notebook = read(path)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.source = re.sub(r"(?m)^SEED = 0\b", f"SEED = {chosen_seed()}", cell.source)
    setup = [
        f"import sys; sys.path.insert(0, {str(ROOT)!r})",
        f"import booktools.runcache; booktools.runcache.install({str(runs_folder(path))!r})",
        "import booktools.colourmaps; booktools.colourmaps.install()",
    ]
    notebook.cells.insert(0, new_code_cell("\n".join(setup)))
    return notebook
