"""The project's metadata, its wheel, and the links that are made from its address on GitHub."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import yaml

from turingbook import __version__
from turingbook.files import write_file

from .chapters import ROOT

# The git branch to which the publishing workflow pushes the handouts, for Colab and Binder to open.
BRANCH = "handouts"


def project() -> dict[str, Any]:
    return dict(tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"])


def wheel_name() -> str:
    return f"turingbook-{__version__}-py3-none-any.whl"


def write_wheel(folder: Path) -> None:
    """Build the wheel offline. It is built from a copy, so that the checkout stays clean."""
    program = "import sys, setuptools.build_meta as m; m.build_wheel(sys.argv[1])"
    with tempfile.TemporaryDirectory() as copy:
        skip = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "turingbook", Path(copy, "turingbook"), ignore=skip)
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, copy)
        command = [sys.executable, "-c", program, copy]
        result = subprocess.run(command, cwd=copy, capture_output=True, check=False)
        if result.returncode:
            problem = result.stderr.decode(errors="replace")
            raise RuntimeError(f"The wheel was not built:\n{problem}")
        write_file(folder / wheel_name(), Path(copy, wheel_name()).read_bytes())


def repository(root: Path = ROOT) -> str | None:
    """``owner/name`` on GitHub, if ``_config.yml`` gives an address."""
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    if not (address := (config.get("repository") or {}).get("url")):
        return None
    if match := re.fullmatch(r"https://github\.com/([\w-]+/[\w.-]+?)(\.git)?/?", str(address)):
        return match[1]
    raise SystemExit(
        "In _config.yml, the repository's url must be empty or read "
        f"https://github.com/OWNER/NAME, because Colab opens only those; got {address!r}"
    )


def launch_links(notebook: str) -> dict[str, str]:
    """Where a handout can be run with nothing installed, by the name of the service."""
    if not (name := repository()):
        return {}
    return {
        "Colab": f"https://colab.research.google.com/github/{name}/blob/{BRANCH}/{notebook}",
        "Binder": f"https://mybinder.org/v2/gh/{name}/{BRANCH}?urlpath=lab/tree/{notebook}",
    }


def wheel_address() -> str:
    """The address of the published wheel, or "" if ``_config.yml`` names no repository."""
    name = repository()
    return f"https://github.com/{name}/raw/{BRANCH}/{wheel_name()}" if name else ""
