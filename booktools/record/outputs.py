"""One page's outputs: how they are made from a run, written to a folder, and read back.

A folder has ``<page>.json`` for each page, and that page's other files in ``<page>/``.
"""

from __future__ import annotations

import json
import platform
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from turingbook import __version__
from turingbook.files import write_file

from ..chapters import code_cells, seeded
from .packing import FILE, Files, Output, content_name, pack

_LIBRARIES = ("Numba", "NumPy", "SciPy", "SymPy", "Matplotlib")


class Unusable(Exception):
    """A file of a page's outputs is missing or damaged. The message names it."""


@dataclass(frozen=True)
class Outputs:
    """What a page's code cells gave."""

    made: dict[str, Any]  #: the date, versions and processor, and the seconds that it took
    code: list[str]  #: a hash of each cell's text
    cells: list[list[Output]]  #: each cell's outputs
    files: Files  #: what those refer to


def code_of(page: Path) -> list[str]:
    """A hash of each of the page's code cells, as it would be run now."""
    return _hashes(seeded(page))


def _hashes(notebook: NotebookNode) -> list[str]:
    return [content_name(cell.source.encode()) for cell in code_cells(notebook)]


def from_run(notebook: NotebookNode) -> Outputs:
    """The outputs of a page that `booktools.execute` has just run."""
    made = {
        "date": date.today().isoformat(),
        "package": __version__,
        "libraries": {"Python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        "processor": _processor(),
        "seconds": round(notebook.metadata["seconds"]),
    }
    files = Files()
    cells = [pack(cell.outputs, files) for cell in code_cells(notebook)]
    return Outputs(made, _hashes(notebook), cells, files)


def _processor() -> str:
    """Its maker's name, and in brackets the kind that Numba compiled for."""
    from llvmlite.binding import get_host_cpu_name
    from numba import config

    name = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):  # Python does not give the name on Linux
        name = re.findall(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())[0]
    return f"{name} ({vars(config)['CPU_NAME'] or get_host_cpu_name()})"


def how_made(made: dict[str, Any]) -> str:
    libraries = ", ".join(f"{name} {number}" for name, number in made["libraries"].items())
    return "on {date} by turingbook {package}, with {0}, on {processor}".format(libraries, **made)


def file_names(cells: list[list[Output]]) -> set[str]:
    texts = (text for outputs in cells for output in outputs for text in output.values())
    return {name for text in texts for name in FILE.findall(text)}


def write(outputs: Outputs, folder: Path, page: Path) -> None:
    """Write what has changed, and remove the page's files that are no longer used."""
    cells = [
        {"code": code, "outputs": [{k: text.split("\n") for k, text in o.items()} for o in cell]}
        for code, cell in zip(outputs.code, outputs.cells, strict=True)
    ]
    text = json.dumps({"made": outputs.made, "cells": cells}, indent=1, ensure_ascii=False)
    own = folder / page.stem
    contents = {own / name: outputs.files[name] for name in file_names(outputs.cells)}
    contents[folder / f"{page.stem}.json"] = f"{text}\n".encode()  # last, since it names the rest
    for path, content in contents.items():
        if not path.is_file() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_file(path, content)
    for path in set(own.glob("*")) - set(contents):
        path.unlink()


def read(folder: Path, page: Path) -> Outputs:
    """Raises `Unusable` unless every file is there, and has the content that its name says."""
    path = folder / f"{page.stem}.json"
    try:
        stored = json.loads(_content(path))
        made, code = stored["made"], [str(cell["code"]) for cell in stored["cells"]]
        cells = [
            [{kind: "\n".join(lines) for kind, lines in each.items()} for each in cell["outputs"]]
            for cell in stored["cells"]
        ]
        how_made(made), float(made["seconds"])  # these raise if an entry is missing
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Unusable(f"{path} is damaged") from None
    files = {name: _content(folder / page.stem / name) for name in sorted(file_names(cells))}
    for name, content in files.items():
        if not name.startswith(content_name(content)):
            raise Unusable(f"{folder / page.stem / name} is damaged")
    return Outputs(made, code, cells, files)


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise Unusable(f"{path} is missing") from None
    except OSError as error:
        raise Unusable(f"{path} cannot be read ({error.strerror})") from None


def recorded_seconds(folder: Path, pages: list[Path]) -> dict[Path, float]:
    """How long each page took to run, for those that have a record."""
    seconds = {}
    for page in pages:
        with suppress(Unusable):
            seconds[page] = max(1.0, float(read(folder, page).made["seconds"]))
    return seconds
