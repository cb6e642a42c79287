"""Set up the environment .venv, and do one of the project's jobs in it.

This is the one spelling that works on every system. The make targets only call it.
"""

from __future__ import annotations

import argparse
import os
import shutil
import signal
import subprocess
import sys

from .install import PYTHON, ROOT, set_up


class Job:
    """``steps`` are each run with ``python -m``. The user's options go to the last of them."""

    def __init__(self, purpose: str, extras: str, *steps: str) -> None:
        self.purpose, self.extras, self.steps = purpose, extras.split(","), steps


_ALL = "book,lab,print,test"
JOBS = {
    "book": Job("typeset the book from its record, into _build/html", "book", "booktools.build"),
    "preview": Job("typeset one page, such as harrison", "book", "booktools.preview"),
    "reproduce": Job("run every cell, and compare with the record", "book", "booktools.reproduce"),
    "record": Job("run pages, and write their record", "book", "booktools.record"),
    "lab": Job("open your own copies of the chapters in JupyterLab", "lab", "booktools.lab"),
    "edit": Job("open the chapters' sources in JupyterLab", "lab", "booktools.lab --sources"),
    "handouts": Job("write stand-alone notebooks and the wheel", "book", "booktools.handouts"),
    "slides": Job("write the built book's slides again", "book", "booktools.slides"),
    "pdf": Job("print the book as notes", "book,print", "booktools.build", "booktools.pdf"),
    "sheets": Job("draw problem sheets and their keys", "print", "booktools.sheets"),
    "test": Job("test the package, the built site and the quick pages", _ALL, "booktools.test"),
    "test-all": Job("run every test, and reproduce", _ALL, "booktools.test --all"),
    "test-rest": Job("run only what test-all adds to test", _ALL, "booktools.test --rest"),
    "quick": Job("run the fast tests only", _ALL, "booktools.test --quick"),
    "oldest": Job("test with the oldest dependencies allowed", _ALL, "booktools.oldest"),
    "lint": Job(
        "run ruff and mypy, and check the workflows and the citation",
        _ALL,
        "ruff check .",
        "ruff format --check .",
        "booktools.lint",
        "mypy",
        "check_jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml",
        "check_jsonschema --builtin-schema vendor.citation-file-format CITATION.cff",
    ),
    "seeds": Job(
        "check the papers' verdicts under two other seeds",
        "book",
        "booktools.execute --seed 1 chapters/papers/*.md",
        "booktools.execute --seed 2 chapters/papers/*.md",
    ),
    "robustness": Job("repeat the figures' stale trials", "book", "booktools.robustness"),
    "bench": Job("measure speed and memory, beside other programs", "bench", "benchmarks"),
    "setup": Job("only install the tools of the jobs above, except bench", _ALL),
}

# These need nothing installed, so `main` does them itself.
BUILT_IN = {"clean": "remove what was built, and the saved simulations", "help": "list the jobs"}
_WITH_MAKE = """With make, PAGE=harrison narrows preview, reproduce and record,
and OPTIONS="..." goes to lab, edit, pdf and sheets."""


def clean() -> None:
    folder = ROOT / "_build"
    try:
        if folder.is_symlink():
            folder.unlink()
        elif folder.exists():
            shutil.rmtree(folder)
    except OSError as error:
        raise SystemExit(
            f"{folder} could not be removed: {error}\n"
            "Close any program that has a file open there, and try again."
        ) from None


def commands(job: Job, options: list[str]) -> list[list[str]]:
    """The job's command lines. Patterns are filled in here, because Windows' shells do not."""
    lines = []
    for step in job.steps:
        words = [str(PYTHON), "-m"]
        for word in step.split():
            words += sorted(map(str, ROOT.glob(word))) if "*" in word else [word]
        lines.append(words)
    if lines:
        lines[-1] += options
    return lines[-1:] if {"-h", "--help"} & set(options) else lines


def main() -> int:
    purposes = {name: job.purpose for name, job in JOBS.items()}
    purposes.update(BUILT_IN)
    listed = "\n".join(f"  {name:12}{purpose}" for name, purpose in purposes.items())
    parser = argparse.ArgumentParser(
        "python -m booktools",
        description=__doc__,
        epilog=f"jobs:\n{listed}\n\n{_WITH_MAKE}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("job", choices=purposes, metavar="JOB", help="one of those below")
    parser.add_argument("options", nargs=argparse.REMAINDER, help="for the job; try JOB --help")
    arguments = parser.parse_args(sys.argv[1:] or ["help"])
    if arguments.job == "help":
        parser.print_help()
        return 0
    if arguments.job == "clean":
        # It has no options. This answers --help and refuses the rest, before anything is removed.
        options = argparse.ArgumentParser(f"{parser.prog} clean", description=purposes["clean"])
        options.parse_args(arguments.options)
        clean()
        return 0
    job = JOBS[arguments.job]
    set_up(job.extras)
    lines = commands(job, arguments.options)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the job too, which answers it
    for line in lines:
        if os.name == "posix" and line is lines[-1]:
            os.execv(PYTHON, line)  # so that a signal to this process goes to the job
        if status := subprocess.call(line):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main())
