"""The front page's gallery: the picture that opens each paper's chapter."""

from __future__ import annotations

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from .scorecard import papers


class Placeholder(nodes.General, nodes.Element):
    """Stands for the gallery until every chapter has been read."""


class Gallery(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        return [Placeholder()]


def fill(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for node in list(doctree.findall(Placeholder)):
        cards = []
        for paper in papers(app):
            figure = next(app.env.get_doctree(paper.docname).findall(nodes.figure))
            url = app.builder.get_relative_uri(docname, paper.docname)
            title = nodes.reference("", "", nodes.strong(text=paper.title), refuri=url)
            picture = nodes.reference("", "", figure.next_node(nodes.image).deepcopy(), refuri=url)
            parts = nodes.paragraph("", "", title), nodes.paragraph("", "", picture)
            cards.append(nodes.container("", *parts, classes=["tb-card"]))
        node.replace_self(cards)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("gallery", Gallery)
    app.connect("doctree-resolved", fill)
    return {"parallel_read_safe": True}
