"""Where the output goes: a built page, Jupyter, Colab, VS Code, or none of them."""

from __future__ import annotations

import os
import sys
from importlib.metadata import version


def is_building() -> bool:
    """Whether the output goes into a built page, where bars and widgets are of no use."""
    return bool(os.environ.get("TURINGBOOK_BUILD"))


def is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def is_unattended() -> bool:
    """Whether a program runs the notebook to store its outputs, as any Jupyter Book's build does.

    Such a program tells the kernel that nobody can answer ``input()``. Voilà does too, but it then
    keeps the kernel for the reader.
    """
    if not is_notebook() or "VOILA_KERNEL_ID" in os.environ:
        return False
    request = getattr(sys.modules["IPython"].get_ipython(), "parent_header", {})
    return request.get("content", {}).get("allow_stdin") is False


def is_colab() -> bool:
    return "google.colab" in sys.modules


def shows_widgets() -> bool:
    """Whether a panel's widget would work. Colab shows no update that comes from a thread."""
    if is_building() or is_unattended():  # the kernel will be gone when the panel is seen
        return False
    return not (is_colab() or version("ipywidgets").startswith("7."))


def typesets_html() -> bool:
    """Whether a formula inside HTML is typeset. Colab and VS Code look only in Markdown."""
    vs_code = "VSCODE_PID" in os.environ or hasattr(sys.modules["__main__"], "__vsc_ipynb_file__")
    return is_building() or not (is_colab() or vs_code)
