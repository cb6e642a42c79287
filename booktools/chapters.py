"""Where the book's pages are, and how to read them as notebooks."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

import jupytext
import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

ROOT = Path(__file__).resolve().parent.parent
CHAPTERS = ROOT / "chapters"
PAPERS = CHAPTERS / "papers"
RECORD = CHAPTERS / "_outputs"
BUILD = ROOT / "_build"
RUNS = BUILD / "runs"

# Environment variables that the Sphinx extensions read. FRESH names a folder of outputs that take
# precedence over the record. PREVIEW names the one page to typeset.
FRESH, PREVIEW = "TURINGBOOK_FRESH_OUTPUTS", "TURINGBOOK_PREVIEW"

_CODE_CELL = re.compile(r"```+\{code-cell\}")


def page_paths() -> list[Path]:
    return [path for path in CHAPTERS.rglob("*.md") if ".ipynb_checkpoints" not in path.parts]


def notebook_paths() -> list[Path]:
    """The pages that have code to run. The largest come first, to balance nbval's workers."""
    notebooks = [path for path in page_paths() if code_lines(path)]
    if len({path.stem for path in notebooks}) < len(notebooks):
        raise SystemExit("Two pages with code have the same file name. Rename one of them.")
    return sorted(notebooks, key=lambda path: -path.stat().st_size)


def find_page(name: str) -> Path:
    """The page that a user means by ``harrison`` or ``chapters/papers/harrison.md``."""
    pages = {path.stem: path for path in page_paths()}
    if Path(name).stem not in pages:
        raise SystemExit(f"There is no page {name!r}. Choose from {', '.join(sorted(pages))}.")
    return pages[Path(name).stem]


def chosen_pages(names: Sequence[str]) -> list[Path]:
    """The pages with these names, which must have code. With no names, every page with code."""
    pages = list(dict.fromkeys(map(find_page, names)))
    for page in pages:
        if not code_lines(page):
            raise SystemExit(f"The page {page.stem} has no code to run.")
    return pages or notebook_paths()


def in_book_order(paths: list[Path]) -> list[Path]:
    parts = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))["parts"]
    listed = (ROOT / f"{page['file']}.md" for part in parts for page in part["chapters"])
    return [path for path in listed if path in paths]


def title_of(path: Path) -> str:
    return re.findall(r"(?m)^# (.+)", path.read_text(encoding="utf-8"))[0]


def read(path: Path) -> NotebookNode:
    return jupytext.reads(path.read_text(encoding="utf-8"), fmt="md:myst")


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def code_lines(path: Path) -> list[int]:
    """The numbers of the lines on which a page's code cells begin."""
    lines = path.read_text(encoding="utf-8").split("\n")
    return [number for number, line in enumerate(lines, 1) if _CODE_CELL.match(line)]


def chosen_seed() -> int:
    """The seed for the chapters' noise, in place of their own ``SEED = 0``."""
    return int(os.environ.get("TURINGBOOK_SEED", "0"))


def require_own_seed() -> None:
    if chosen_seed():
        raise SystemExit("The record is made with the chapters' own seed. Unset TURINGBOOK_SEED.")


def runs_folder(path: Path) -> Path:
    """Where a chapter's simulations are kept."""
    return RUNS / f"seed-{chosen_seed()}" / path.stem


def seeded(path: Path) -> NotebookNode:
    """A chapter as a notebook, with `chosen_seed` in place of its ``SEED = 0``."""
    notebook = read(path)
    for cell in code_cells(notebook):
        cell.source = re.sub(r"(?m)^SEED = 0\b", f"SEED = {chosen_seed()}", cell.source)
    return notebook


def prepared(path: Path, *, saved_runs: bool = True) -> NotebookNode:
    """A chapter that is ready to run: it has the chosen seed, and an extra first cell.

    That cell makes figures mark their colour maps, for the dark theme. With ``saved_runs`` it also
    turns on the cache of simulations.
    """
    notebook = seeded(path)
    setup = [
        f"import sys; sys.path.insert(0, {str(ROOT)!r})",
        "import booktools.record.colourmaps; booktools.record.colourmaps.install()",
        # Collect garbage less often. Scanning sympy's and Numba's many objects is slow.
        "import gc; gc.set_threshold(100_000)",
    ]
    if saved_runs:
        folder = str(runs_folder(path))
        setup.append(f"import booktools.runcache; booktools.runcache.install({folder!r})")
    notebook.cells.insert(0, new_code_cell("\n".join(setup)))
    return notebook
