"""The base of results that show themselves as a document."""

from collections.abc import Sequence

from ..frontend import is_building, is_unattended
from .blocks import Block
from .notebook import notebook_outputs, write_html
from .text import write_text


class WriteUp:
    """Prints its ``_blocks`` as plain text, and typesets them in a notebook.

    A subclass provides ``_blocks``, as an attribute. A dataclass needs ``repr=False``.
    """

    _blocks: Sequence[Block]

    def __repr__(self) -> str:
        return write_text(self._blocks)

    def _repr_html_(self) -> str:
        return write_html(self._blocks)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        # In the pages of a Jupyter Book, formulas are typeset in HTML output but not in Markdown.
        if is_building() or is_unattended():
            display({"text/html": self._repr_html_(), "text/plain": repr(self)}, raw=True)
        else:
            display(*notebook_outputs(self._blocks), raw=True)
