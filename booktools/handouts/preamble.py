"""A handout's first cell, and the rewriting of its ``assert`` statements.

In a handout, a check that fails prints a finding, and the notebook goes on.
"""

from __future__ import annotations

import ast
from string import Template

from turingbook import __version__

from ..project import wheel_address, wheel_name

# The package is not on PyPI, so its bare name must never be given to pip.
_SETUP = Template('''\
# Run this cell first. It installs turingbook if that is missing or too old.
import importlib.metadata
import importlib.util
import os
import subprocess
import sys
import traceback


def install_turingbook(wheel, address, needed):
    try:
        have = importlib.metadata.version("turingbook")
        if [int(part) for part in have.split(".")[:2]] >= needed:
            return
    except importlib.metadata.PackageNotFoundError:
        if getattr(importlib.util.find_spec("turingbook"), "origin", None):
            return  # a copy that is on the path without being installed
    if sys.version_info < (3, 11):
        raise ImportError(f"turingbook needs Python 3.11 or later, not {sys.version.split()[0]}.")
    remedy = (
        f"Download {wheel} from the book's page 'Running the notebooks'. Put it in {os.getcwd()} "
        "(in Colab, drag it into the Files pane), and run this cell again."
    )
    if not (source := os.path.abspath(wheel) if os.path.exists(wheel) else address):
        raise ImportError(f"turingbook is missing or too old. {remedy}")
    print("Installing turingbook. This may take a minute or two.")
    command = [sys.executable, "-m", "pip", "install", "-q", "--prefer-binary", source]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        advice = remedy if source == address else "The page 'Running the notebooks' has more."
        raise ImportError(f"pip could not install {source}:\\n{result.stderr[-1500:]}\\n{advice}")
    importlib.invalidate_caches()
    print("Done. If the next cell fails, restart the kernel and run from the top.")


def check_that(holds, detail=""):
    """Stands where the book has `assert`, and reports a failure without stopping."""
    if not holds:
        line = traceback.extract_stack()[-2].line
        print(f"Finding: in this run, a check of the text fails.\\n  {line}\\n  {detail}".rstrip())


install_turingbook("$wheel", "$address", $needed)
os.environ["TURINGBOOK_FINDINGS"] = "1"  # a verdict that comes out otherwise is shown as a finding
''')


def setup_cell() -> str:
    needed = [int(part) for part in __version__.split(".")[:2]]
    return _SETUP.substitute(wheel=wheel_name(), address=wheel_address(), needed=needed).strip()


def without_asserts(source: str) -> str:
    """``source`` with a call of ``check_that`` for each ``assert``, and otherwise as written."""
    if "assert" not in source:
        return source
    lines = [line.encode() for line in source.split("\n")]  # ast counts columns in bytes
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Assert) and node.end_lineno:
            first, last, end = node.lineno - 1, node.end_lineno - 1, node.end_col_offset
            lines[last] = lines[last][:end] + b")" + lines[last][end:]
            before, after = lines[first][: node.col_offset], lines[first][node.col_offset :]
            lines[first] = before + b"check_that(" + after.removeprefix(b"assert").lstrip()
    return b"\n".join(lines).decode()
