"""Compile LaTeX as an author would, in an article that loads only amsmath."""

import os
import re
import shutil
import subprocess

import pytest


def compile_latex(body, folder, packages="amsmath"):
    """Compile ``body`` to ``paper.pdf`` in ``folder``. Fails on an error, or if a line is too wide.

    The test is skipped without pdfLaTeX, unless ``TURINGBOOK_REQUIRE_TEX`` is set.
    """
    if not (shutil.which("pdflatex") or os.environ.get("TURINGBOOK_REQUIRE_TEX")):
        pytest.skip("pdflatex is not installed")
    lines = [r"\documentclass{article}", rf"\usepackage{{{packages}}}", r"\begin{document}"]
    lines += [body, r"\end{document}"]
    (folder / "paper.tex").write_text("\n".join(lines), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    result = subprocess.run(command, cwd=folder, capture_output=True)
    log = (folder / "paper.log").read_text(encoding="utf-8", errors="replace")
    assert result.returncode == 0, log[-1500:]
    assert not re.findall(r"Overfull.*|Missing character.*|.*invalid in math mode.*", log)
    return folder / "paper.pdf"
