"""The book's Sphinx extension: the scorecard, the gallery, the downloads, search and the look."""

from __future__ import annotations

import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from docutils import nodes
from PIL import Image
from sphinx.application import Sphinx

from ..chapters import PREVIEW

# The files under _static that `finish` deletes, apart from the few that it names as needed.
_SPARE = (
    "mathjax/tex-*.js",
    "mathjax/mml-*.js",
    *("mathjax/node-main.js", "mathjax/adaptors/liteDOM.js"),  # for MathJax without a browser
    # The pages load one combined MathJax script, which already contains these parts.
    *("mathjax/core.js", "mathjax/input/tex*.js", "mathjax/output/chtml.js", "mathjax/ui/menu.js"),
    *("mathjax/loader.js", "mathjax/startup.js", "mathjax/output/chtml/fonts/tex.js"),
    "mathjax/sre/mathmaps/*.json",  # for reading formulas aloud in other languages
    "mathjax/input/asciimath.js",  # our formulas are all TeX
    "mathjax/input/mml/extensions/mml3*",
    "mathjax/input/tex/extensions/all-packages.js",  # each is loaded alone, when a formula needs it
    "vendor/fontawesome/webfonts/*.ttf",  # browsers take the WOFF2 files
    "**/*.map",
    "locales/**/*.[mp]o",  # the theme's translations, which only the build reads
)
# Scripts that the theme puts into every page. search.py replaces the search. The icons are in a
# font too, and their script takes a slow computer over a second.
_UNUSED = ("fontawesome", "searchtools", "searchindex", "sphinx_highlight")
_UNUSED_TAG = re.compile(rf'<script [^>]*src="[^"]*\b({"|".join(_UNUSED)})\.js[^>]*></script>')
_AFTER_EXTENSIONS = 600  # their scripts have the priority 500, and one of them makes the folds
_LARGE_PICTURE = 100_000  # bytes; graphs are smaller, and stay PNG for readers who save them
_PUNCTUATED = re.compile(r'\(?<span class="math[^"]*">[^<]*</span>[,.;:?)]+')


def put_code_below(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """A cell with the tag ``code-below`` shows its result first."""
    for cell in list(doctree.findall(nodes.container)):
        if "tag_code-below" in cell["classes"]:
            cell.append(cell.pop(0))


def keep_tags(app: Sphinx, doctree: nodes.document) -> None:
    r"""Stop Sphinx from wrapping a formula that has a ``\tag``.

    Sphinx wraps a formula of several lines in ``split``, where MathJax refuses a ``\tag``.
    """
    for formula in doctree.findall(nodes.math_block):
        if r"\tag{" in formula.astext() and not formula["nowrap"]:
            formula["nowrap"] = formula["no-wrap"] = True
            formula[:] = [nodes.Text(rf"\[{formula.astext()}\]")]


def keep_punctuation(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """Keep a formula and its punctuation together, or the line could break between them."""
    if "body" in context:
        context["body"] = _PUNCTUATED.sub(r'<span class="tb-whole">\g<0></span>', context["body"])


def add_style(app: Sphinx, config: Any) -> None:
    config.html_static_path.append(str(Path(__file__).parent / "static"))


def drop_thebe(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """Remove Thebe, the script for running cells from a page.

    Jupyter Book always adds it, and declares it twice. It would need a network.
    """
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context[kind]
            if "thebe" not in f"{asset.filename} {asset.attributes.get('body', '')}"
        ]


def finish(app: Sphinx, error: Exception | None) -> None:
    """Take the unused scripts out of the pages, and delete the files that no page loads."""
    if error is not None:
        return
    for page in Path(app.outdir).rglob("*.html"):
        page.write_text(_UNUSED_TAG.sub("", page.read_text(encoding="utf-8")), encoding="utf-8")
    needed = {Path(app.config.mathjax_path).name, "base.json", "en.json", "nemeth.json"}
    for pattern in (*_SPARE, *(f"**/{name}.js" for name in _UNUSED)):
        for path in Path(app.outdir, "_static").glob(pattern):
            if path.name not in needed:
                path.unlink()


def shrink_pictures(app: Sphinx, error: Exception | None) -> None:
    """Store large figures as lossless WebP, which takes three fifths of the room."""
    pictures = Path(app.outdir, "_images").glob("*.png")
    large = [path for path in pictures if path.stat().st_size > _LARGE_PICTURE]
    if error is not None or not large:
        return

    def shrink(path: Path) -> None:
        with Image.open(path) as picture:
            picture.save(path.with_suffix(".webp"), lossless=True, quality=25, method=2)
        path.unlink()

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(shrink, large))
    names = re.compile(f"_images/({'|'.join(re.escape(path.stem) for path in large)})\\.png")
    for page in Path(app.outdir).rglob("*.html"):
        text, count = names.subn(r"_images/\1.webp", page.read_text(encoding="utf-8"))
        if count:
            page.write_text(text, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("booktools.record.extension")
    app.setup_extension("booktools.site.scorecard")
    app.setup_extension("booktools.site.gallery")
    app.setup_extension("booktools.site.dark")
    app.setup_extension("booktools.site.panels")
    app.setup_extension("booktools.site.downloads")
    app.setup_extension("booktools.site.search")
    app.setup_extension("booktools.playground")
    app.setup_extension("booktools.site.one_page" if PREVIEW in os.environ else "booktools.slides")
    app.add_css_file("book.css")
    app.add_css_file("code.css")
    app.add_css_file("print.css")
    for script in ("code.js", "clicks.js", "place.js", "formulas.js", "print.js"):
        app.add_js_file(script, priority=_AFTER_EXTENSIONS)
    app.connect("config-inited", add_style)
    app.connect("doctree-read", keep_tags)
    app.connect("doctree-resolved", put_code_below)
    app.connect("html-page-context", keep_punctuation)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", finish, priority=900)
    if PREVIEW not in os.environ:
        app.connect("build-finished", shrink_pictures, priority=950)
    return {"parallel_read_safe": True}
