"""A Sphinx extension for previews. It typesets one page, and reads little more than that.

Sphinx must know the other pages' headings, since the page links to them. So each is cut down to
its outline, unless the page takes something else from it.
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
