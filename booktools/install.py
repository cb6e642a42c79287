"""Install the package into an environment, with some of the extras in pyproject.toml.

It uses the pinned versions in constraints.txt where it can. It runs before anything else is
installed, and needs only the standard library.
"""

from __future__ import annotations

import argparse
import compileall
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import warnings
from pathlib import Path

ROOT = Path(__file__).parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# Install these only from wheels. pip would spend minutes on compiling one, and usually fail.
_COMPILED = "numba,llvmlite,numpy,scipy,matplotlib,contourpy,pillow"
# A change to one of these calls for installing again. The last has the version, which pip records.
_INSTALLED_FROM = ("pyproject.toml", "constraints.txt", "turingbook/__init__.py")


def pip(*arguments: str, quiet: bool = False) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", "pip", "install", "-qq", "--disable-pip-version-check"]
    command += ["--no-compile", "--only-binary", _COMPILED, *arguments]
    return subprocess.run(command, capture_output=quiet, text=True, errors="replace", check=False)


def install(extra: str) -> None:
    print(f"Installing the {extra} tools; the first time takes a minute or two", flush=True)
    pinned = pip("-c", "constraints.txt", "-e", f".[{extra}]", quiet=True)
    if not pinned.returncode:
        return
    if os.environ.get("TURINGBOOK_REQUIRE_PINS"):
        raise SystemExit(f"{pinned.stderr}The pinned versions could not be installed.")
    reason = next((line for line in pinned.stderr.splitlines() if "ERROR" in line), "")
    print(
        f"The pinned versions could not be installed for Python {platform.python_version()} on "
        f"{platform.system()} {platform.machine()}.\n  {reason[:300]}\n"
        "Going on with the ranges in pyproject.toml. Last digits may differ from the book's.",
        flush=True,
    )
    if pip("--prefer-binary", "-e", f".[{extra}]").returncode:
        raise SystemExit(
            "Nor could those. Check the network. If Numba has no release for this Python yet, "
            "delete .venv and choose an older one, as in: python3.13 -m booktools book, or "
            "make PYTHON=python3.13"
        )


def set_up(extras: list[str]) -> None:
    """Make the environment `VENV` if there is none, and install the extras that it lacks."""
    if not PYTHON.exists():
        if sys.version_info < (3, 11):  # noqa: UP036
            raise SystemExit(
                f"This needs Python 3.11 or later, not {platform.python_version()}. Install one, "
                "and try again as in: python3.13 -m booktools book, or make PYTHON=python3.13"
            )
        if subprocess.call([sys.executable, "-m", "venv", VENV]):
            shutil.rmtree(VENV, ignore_errors=True)  # it has a Python, but perhaps no pip
            raise SystemExit(f"{VENV} could not be made: see the message above.")
    # An empty file in the environment says when each extra was installed.
    stamps = {extra: VENV / f".{extra}" for extra in extras}
    changed = max((ROOT / name).stat().st_mtime for name in _INSTALLED_FROM)
    if due := [
        e for e, file in stamps.items() if not file.exists() or file.stat().st_mtime < changed
    ]:
        if status := subprocess.call([PYTHON, "-m", "booktools.install", ",".join(due)], cwd=ROOT):
            raise SystemExit(status)
        for extra in due:
            stamps[extra].touch()


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m booktools.install", description=__doc__)
    parser.add_argument("extras", help="from pyproject.toml, with commas between them")
    install(parser.parse_args().extras)
    # Byte-compile on all cores, since pip would use only one. The warnings are about other
    # packages' code, so silence them here and in the worker processes.
    os.environ["PYTHONWARNINGS"] = "ignore"
    warnings.simplefilter("ignore")
    compileall.compile_dir(sysconfig.get_path("purelib"), quiet=2, workers=0)  # 0 means all cores
