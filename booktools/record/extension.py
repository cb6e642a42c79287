"""Give Sphinx each page's outputs, and say at the page's foot how they were made."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import myst_nb.sphinx_
from docutils import nodes
from myst_nb.core.execute import NotebookClientBase
from nbformat import NotebookNode
from sphinx.application import Sphinx

from ..chapters import FRESH, code_cells
from .current import current
from .outputs import how_made, read
from .packing import unpack


def setup(app: Sphinx) -> dict[str, Any]:
    def with_outputs(
        notebook: NotebookNode, source: str, config: Any, logger: Any, *rest: Any
    ) -> Any:
        page, fresh = Path(source), os.environ.get(FRESH)
        if cells := code_cells(notebook):
            is_fresh = fresh and Path(fresh, f"{page.stem}.json").exists()
            outputs = read(Path(str(fresh)), page) if is_fresh else current(page)
            for cell, packed in zip(cells, outputs.cells, strict=True):
                cell.outputs = [unpack(output, outputs.files) for output in packed]
            notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
            app.env.temp_data["made"] = outputs.made
        return NotebookClientBase(notebook, page, config, logger)

    def add_foot(app: Sphinx, doctree: nodes.document) -> None:
        if made := app.env.temp_data.get("made"):
            words = f"This page's results were computed {how_made(made)}."
            doctree.append(nodes.paragraph(text=words, classes=["tb-made"]))

    # MyST-NB has no setting for outputs that are kept outside the notebook, so we replace the
    # function with which it would run one.
    vars(myst_nb.sphinx_)["create_client"] = with_outputs
    app.connect("doctree-read", add_foot)
    return {"parallel_read_safe": True}
