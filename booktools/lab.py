"""Open the chapters in JupyterLab. Options that are not listed here go to ``jupyter lab``.

A reader gets working copies. An author, with ``--sources``, edits the chapters themselves. Your own
JupyterLab settings are left alone.
"""

from __future__ import annotations

import argparse
import json
import os
import tempfile
from pathlib import Path

from jupyterlab.labapp import LabApp

from .chapters import ROOT
from .handouts.copies import CONTENTS, write_copies

# Open Markdown files as notebooks, not as text.
_VIEWERS = dict.fromkeys(["markdown", "myst"], "Jupytext Notebook")


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m booktools.lab", description=__doc__, allow_abbrev=False
    )
    parser.add_argument("--sources", action="store_true", help="edit the chapters' own files")
    parser.add_argument("--notebook-dir", "--ServerApp.root_dir", type=Path, help="another folder")
    arguments, options = parser.parse_known_args()
    folder = arguments.notebook_dir or ROOT / ("chapters" if arguments.sources else "notebooks")
    if not arguments.sources:
        try:
            print("\n".join(write_copies(folder)), flush=True)
        except OSError as error:
            raise SystemExit(f"{error}. Choose another folder with --notebook-dir.") from None
        if not any("default_url" in option for option in options):
            options.append(f"--LabApp.default_url=/lab/tree/{CONTENTS}")
    # JupyterLab refuses to run as root unless told to, and a container often has no other user.
    if hasattr(os, "geteuid") and os.geteuid() == 0 and "--allow-root" not in options:
        options.append("--allow-root")
    with tempfile.TemporaryDirectory() as settings:
        overrides = {"@jupyterlab/docmanager-extension:plugin": {"defaultViewers": _VIEWERS}}
        Path(settings, "overrides.json").write_text(json.dumps(overrides))
        options += [f"--LabApp.app_settings_dir={settings}", f"--ServerApp.root_dir={folder}"]
        LabApp.launch_instance(options)


if __name__ == "__main__":
    main()
