"""Put the handouts and the wheel on the site, and link each chapter to its handouts."""

from __future__ import annotations

import base64
import gzip
import os
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from ..chapters import PREVIEW
from ..handouts.notebooks import handout_paths, has_exercises, write_handouts
from ..project import launch_links, wheel_name

_ANY_WHEEL = "turingbook-VERSION-py3-none-any.whl"


def name_the_wheel(app: Sphinx, docname: str, source: list[str]) -> None:
    """Fill in the wheel's version. MyST's own substitutions do not reach into blocks of code."""
    source[0] = source[0].replace(_ANY_WHEEL, wheel_name())


def offer(app: Sphinx, doctree: nodes.document) -> None:
    """Put links to a chapter's handouts under its title."""
    path = Path(app.env.doc2path(app.env.docname)).resolve()
    if path not in handout_paths():
        return
    stem = "../" * app.env.docname.count("/") + f"handouts/{path.stem}"
    links = [f'<a href="{stem}.ipynb" download>Download as a notebook</a>']
    if has_exercises(path):
        links.append(f'<a href="{stem}_solutions.ipynb" download>with solutions</a>')
    for service, address in launch_links(f"{path.stem}.ipynb").items():
        links.append(f'<a class="tb-launch" href="{address}">Open in {service}</a>')
    running = app.builder.get_relative_uri(app.env.docname, "chapters/running")
    links.append(f'<a href="{running}">How to run it</a>')
    line = f'<p class="tb-download">{" · ".join(links)}</p>'
    next(doctree.findall(nodes.title)).parent.insert(1, nodes.raw("", line, format="html"))


def write(app: Sphinx, error: Exception | None) -> None:
    """Write the handouts, and a copy of each inside a script. ``download.js`` says why."""
    if error is not None:
        return
    write_handouts(folder := Path(app.outdir, "handouts"))
    (scripts := Path(app.outdir, "_static", "handouts")).mkdir(exist_ok=True)
    for path in folder.glob("*.ipynb"):
        packed = base64.b64encode(gzip.compress(path.read_bytes(), mtime=0)).decode()
        (scripts / f"{path.name}.js").write_text(f'saveHandout("{path.name}", "{packed}");\n')


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_js_file("download.js")
    app.connect("source-read", name_the_wheel)
    app.connect("doctree-read", offer)
    if PREVIEW not in os.environ:
        app.connect("build-finished", write)
    return {"parallel_read_safe": True}
