"""Run ruff on the chapters' code cells."""

from __future__ import annotations

import argparse
import subprocess
import sys

import nbformat

from .chapters import notebook_paths, read

# Rules that do not suit a notebook. A cell needs no type annotations (ANN), ends with a bare
# expression to show it (B018), and may import below the top of the page (E402).
_IGNORED = "ANN,B018,E402"


def main() -> int:
    failed = False
    for path in notebook_paths():
        command = [sys.executable, "-m", "ruff", "check", "--quiet", "--ignore", _IGNORED]
        command += ["--stdin-filename", str(path.with_suffix(".ipynb")), "-"]
        notebook = nbformat.writes(read(path)).encode()
        failed |= subprocess.run(command, input=notebook, check=False).returncode != 0
    return int(failed)


if __name__ == "__main__":
    argparse.ArgumentParser("python -m booktools.lint", description=__doc__).parse_args()
    sys.exit(main())
