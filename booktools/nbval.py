"""Execute chapters under nbval, solutions included, as a reader's Jupyter would.

Every cell runs, but a simulation that has been saved is read from disk. Other options go to pytest.
"""

from __future__ import annotations

import argparse
import os
import shutil
import sys
from pathlib import Path

import nbformat
import pytest

from .chapters import BUILD, RECORD, notebook_paths, prepared
from .record.outputs import recorded_seconds

#: Code that makes a panel display as a widget, as it does for a reader, even in an unattended run.
AS_IF_ATTENDED = "import turingbook.frontend; turingbook.frontend.is_unattended = lambda: False"
_QUICK = 0.02  # the largest share of all the pages' time that a quick page takes


def quick_pages() -> list[Path]:
    """The pages that took a small share of the total time when they were recorded."""
    seconds = recorded_seconds(RECORD, notebook_paths())
    return [page for page in seconds if seconds[page] <= _QUICK * sum(seconds.values())]


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m booktools.nbval", description=__doc__, allow_abbrev=False
    )
    parser.add_argument("--quick", action="store_true", help="only the pages that run quickly")
    arguments, for_pytest = parser.parse_known_args()
    if not (pages := quick_pages() if arguments.quick else notebook_paths()):
        raise SystemExit("No page is known to be quick. Is the record missing?")
    folder = BUILD / "nbval"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    # nbval collects only .ipynb files, so write copies. These have no outputs to compare with: a
    # page passes if none of its cells raises an error.
    copies = [str(folder / f"{page.stem}.ipynb") for page in pages]
    for page, copy in zip(pages, copies, strict=True):
        notebook = prepared(page)
        notebook.cells[0].source += f"\n{AS_IF_ATTENDED}"
        nbformat.write(notebook, copy)
    os.environ.pop("TURINGBOOK_FINDINGS", None)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    options = ["--nbval-lax", "--nbval-current-env", "-n", "2", "--dist", "loadscope", "-q"]
    options += ["-W", "ignore::pytest.PytestAssertRewriteWarning"]  # we imported a plugin first
    return pytest.main([*options, *for_pytest, *copies])


if __name__ == "__main__":
    sys.exit(main())
