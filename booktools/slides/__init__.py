"""The lectures' slides, made from ``slides/*.md`` and the pages that Sphinx has just written.

It may import ``chapters``.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.util import logging

from .pages import write_slides


def finish(app: Sphinx, error: Exception | None) -> None:
    sources = Path(app.srcdir, "slides")
    if error is None and app.builder.name == "html" and sources.is_dir():
        for fault in write_slides(sources, Path(app.outdir)):
            logging.getLogger(__name__).error("%s", fault)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("build-finished", finish)
    return {"parallel_read_safe": True}
