"""Compile LaTeX as an author would, in an article that loads only amsmath."""

import os
import re
import shutil
import subprocess

import pytest


def compile_latex(body, folder):
    """Compile ``body`` within an article, in ``folder``. See `compile_file`."""
    lines = [r"\documentclass{article}", r"\usepackage{amsmath}", r"\begin{document}"]
    lines += [body, r"\end{document}"]
    (folder / "paper.tex").write_text("\n".join(lines), encoding="utf-8")
    return compile_file(folder / "paper.tex")


def compile_file(path):
    """Run pdfLaTeX, and return the PDF's path. Fails on an error, or if a line is too wide.

    The test is skipped without pdfLaTeX, unless ``TURINGBOOK_REQUIRE_TEX`` is set.
    """
    if not (shutil.which("pdflatex") or os.environ.get("TURINGBOOK_REQUIRE_TEX")):
        pytest.skip("pdflatex is not installed")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    result = subprocess.run(command, cwd=path.parent, capture_output=True)
    log = path.with_suffix(".log").read_text(encoding="utf-8", errors="replace")
    assert result.returncode == 0, log[-1500:]
    assert not re.findall(r"Overfull.*|Missing character.*|.*invalid in math mode.*", log)
    return path.with_suffix(".pdf")
