"""Detect where output is shown: in a page of the book, Jupyter, Colab, VS Code or a terminal."""

import os
import sys
from importlib.metadata import version


def is_building() -> bool:
    """Whether the book is being built. Progress bars and widgets are of no use in its pages."""
    return bool(os.environ.get("TURINGBOOK_BUILD"))


def is_notebook() -> bool:
    ipython = sys.modules.get("IPython")  # it is not worth importing, if nothing has done so yet
    if ipython is None:
        return False
    return hasattr(ipython.get_ipython(), "kernel")


def is_unattended() -> bool:
    """Whether a program is running the notebook to store its outputs, as Jupyter Book does.

    Such a program is recognised by ``allow_stdin=False``, which tells the kernel that nobody can
    answer ``input()``. Voilà sends that too, but does not count, because it keeps the kernel alive
    for the reader.
    """
    if not is_notebook() or "VOILA_KERNEL_ID" in os.environ:
        return False
    request = getattr(sys.modules["IPython"].get_ipython(), "parent_header", {})
    return request.get("content", {}).get("allow_stdin") is False


def is_colab() -> bool:
    return "google.colab" in sys.modules


def shows_widgets() -> bool:
    """Whether a live panel can be shown as a Jupyter widget.

    It cannot in stored output, under ipywidgets 7, or in Colab. Colab does not show updates that
    come from a background thread.
    """
    if is_building() or is_unattended():  # the kernel will be gone when the panel is seen
        return False
    return not (is_colab() or version("ipywidgets").startswith("7."))


def typesets_html() -> bool:
    """Whether formulas in HTML output are typeset. Colab and VS Code typeset only Markdown."""
    vs_code = "VSCODE_PID" in os.environ or hasattr(sys.modules["__main__"], "__vsc_ipynb_file__")
    return is_building() or not (is_colab() or vs_code)
