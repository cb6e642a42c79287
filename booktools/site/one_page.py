"""The Sphinx extension for ``make preview``. It typesets one page, and only outlines the others.

The page links to the other pages, so Sphinx must still know their headings and labels. Each of them
is cut down to those. A page stays whole if it has the glossary or the bibliography, or if it is a
paper and the previewed page has the scorecard or the gallery.
"""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from ..chapters import BUILD, PAPERS, PREVIEW

_FENCED = re.compile(r"(?ms)^(`{3,}|~{3,}).*?^\1$")
_HEADING_OR_LABEL = re.compile(r"(?m)^(?:#+ .+|\([\w-]+\)=)$")
_ELSEWHERE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Not previewed</title>
<p>A preview has only one page. After <code>make book</code>, this one is <a href="{}">here</a>.</p>
"""


def cut_to_outline(app: Sphinx, docname: str, source: list[str]) -> None:
    chosen = os.environ[PREVIEW]
    text = Path(app.env.doc2path(chosen)).read_text(encoding="utf-8")
    is_gathered = Path(app.env.doc2path(docname)).parent == PAPERS and (
        "```{scorecard}" in text or "```{gallery}" in text
    )
    has_entries = "{glossary}" in source[0] or "{bibliography}" in source[0]
    if not (docname == chosen or is_gathered or has_entries):
        source[0] = "\n\n".join(_HEADING_OR_LABEL.findall(_FENCED.sub("", source[0])))


def write_one_page(app: Sphinx) -> None:
    """Write the previewed page, and for every other page a stub that links to the full book."""
    write = app.builder.write_doc

    def write_or_point(docname: str, doctree: Any) -> None:
        if docname == os.environ[PREVIEW]:
            write(docname, doctree)
        else:
            path = Path(app.outdir, f"{docname}.html")
            path.parent.mkdir(parents=True, exist_ok=True)
            address = (BUILD / "html" / f"{docname}.html").as_uri()
            path.write_text(_ELSEWHERE.format(address), encoding="utf-8")

    vars(app.builder)["write_doc"] = write_or_point


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", cut_to_outline)
    app.connect("builder-inited", write_one_page)
    return {"parallel_read_safe": True}
