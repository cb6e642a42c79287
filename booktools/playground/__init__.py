"""The playground, where a reader types a model and the book's live panel runs it.

The text goes through ``tokens``, ``lines``, ``reader`` and ``terms`` into the expressions of
``algebra``, which ``program`` prints as the ``model`` of the panels' own engine.

It may import none of the other tools.
"""

from __future__ import annotations

from typing import Any

from docutils import nodes
from docutils.parsers.rst import Directive

from .page import playground


class Playground(Directive):
    def run(self) -> list[nodes.Node]:
        return [nodes.raw("", playground(), format="html")]


def setup(app: Any) -> dict[str, Any]:
    app.add_directive("playground", Playground)
    return {"parallel_read_safe": True}
