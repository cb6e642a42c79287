"""Typeset one page, and run it first if its code is not the recorded code."""

from __future__ import annotations

import argparse
import gc
import shutil
import time

from .build import announce, typeset
from .chapters import BUILD, PREVIEW, ROOT, code_lines, find_page
from .record.current import bring_up_to_date


def preview(name: str) -> None:
    start, page = time.monotonic(), find_page(name)
    bring_up_to_date([page] if code_lines(page) else [])
    docname = page.relative_to(ROOT).with_suffix("").as_posix()
    site, target = typeset(BUILD / ".preview", {PREVIEW: docname}), BUILD / "preview"
    shutil.rmtree(target, ignore_errors=True)
    site.rename(target)
    announce(target / f"{docname}.html", start)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m booktools.preview", description=__doc__)
    parser.add_argument("page", help="such as harrison; with make, write PAGE=harrison")
    gc.disable()  # in so short a run, collecting garbage only costs time
    preview(parser.parse_args().page)
