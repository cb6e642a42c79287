"""What a kernel sends to Jupyter, Colab and VS Code. The last two are only impersonated."""

import os
import re
import subprocess
import sys
from importlib.metadata import version
from itertools import pairwise
from types import ModuleType

import IPython.display
import pytest
from IPython.core.formatters import DisplayFormatter

import turingbook as tb
from tests.driving import LivePanel
from tests.textbook import brusselator
from turingbook import claims, frontend
from turingbook.document import write_up

WIDGET = "application/vnd.jupyter.widget-view+json"


@pytest.fixture
def outputs(monkeypatch):
    """The media types and data of everything displayed."""
    sent = []

    def display(*things, raw=False):
        sent.extend(thing if raw else DisplayFormatter().format(thing)[0] for thing in things)

    for name in ("TURINGBOOK_BUILD", "TURINGBOOK_FINDINGS", "VSCODE_PID"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(IPython.display, "display", display)
    monkeypatch.setattr(claims, "is_notebook", lambda: True)
    return sent


def impersonate(name, monkeypatch):
    if name == "Colab":
        monkeypatch.setitem(sys.modules, "google.colab", ModuleType("google.colab"))
    elif name == "VS Code":
        monkeypatch.setattr(sys.modules["__main__"], "__vsc_ipynb_file__", "a", raising=False)
    elif name == "ipywidgets 7":
        monkeypatch.setattr(frontend, "version", lambda _: "7.7.1")


@pytest.mark.parametrize("name", ["Jupyter", "Colab", "ipywidgets 7"])
def test_a_panel_is_a_widget_only_where_that_would_work(name, outputs, monkeypatch):
    impersonate(name, monkeypatch)
    panel = tb.explore(brusselator, tb.Grid((20,)), b=(1, 4), presets={"High": {"b": 4}})
    IPython.display.display(panel)
    assert (WIDGET in outputs[0]) == (name == "Jupyter" and version("ipywidgets") >= "8")
    assert 'class="tb tb-live' in outputs[0]["text/html"]


@pytest.fixture(scope="module")
def report():
    return tb.report(tb.Model({"φ": "λ φ(1 − φ)·10⁻¹ + Γ ∇²φ"}, {"λ": 1, "Γ": 2}), "λ", (0.5, 2))


def test_a_notebook_gets_no_formula_of_a_report_inside_html(report, outputs, monkeypatch):
    IPython.display.display(report)
    assert not [each for each in outputs if re.search(r"\\[(\[]", each.get("text/html", ""))]
    markdown = "\n\n".join(each.get("text/markdown", "") for each in outputs)
    displayed = re.findall(r"^\$\$(.*)\$\$$", markdown, re.MULTILINE)
    assert len(report.formulas) > 4 and set(report.formulas.values()) <= set(displayed)
    assert re.search(r"\| \$\\\w+.*\S\$ \|", markdown)
    # JupyterLab hides outputs when there are many, so only a picture may part the words.
    is_words = ["text/markdown" in each for each in outputs]
    assert not any(first and second for first, second in pairwise(is_words))

    for builds_a_book in ("is_building", "is_unattended"):
        outputs.clear()
        with monkeypatch.context() as patch:
            patch.setattr(write_up, builds_a_book, lambda: True)
            IPython.display.display(report)
        assert outputs[0]["text/html"].count('<div class="math"') == len(displayed)


def test_a_report_can_be_printed_to_a_windows_file(report, tmp_path):
    patterned = tb.report(tb.papers.rosenzweig_macarthur, "d2", (1, 6))
    with open(tmp_path / "report.txt", "w", encoding="cp1252") as file:
        print(report, patterned, file=file)
    text = (tmp_path / "report.txt").read_text(encoding="ascii")
    assert "dphi/dt = lambda phi(1 - phi)*10^-1 + Gamma nabla^2 phi" in text
    assert "= mu A1" in text and "det J >= 0" in text


@pytest.mark.parametrize("name", ["Colab", "VS Code"])
def test_a_verdict_is_markdown_where_html_is_not_typeset(name, outputs, monkeypatch):
    impersonate(name, monkeypatch)
    words = "<b>*x*</b> [a](b) $5 or $6\n\n# $\\href{a}{b}$"
    tb.verdict("A", "reproduced", printed="$a<b$", computed=words, holds=True)
    assert "text/html" not in outputs[0]
    _, printed, computed = outputs[0]["text/markdown"].split("\n>\n")
    assert printed == r"> **Printed:** $a\lt b$"
    assert not set(computed.removeprefix("> **Computed:**")) & set("<>*[]$\\\n")


def test_in_a_handout_another_outcome_is_a_finding_but_a_build_stays_strict(outputs):
    def judge():
        tb.verdict("A", "corrected", printed="", computed="", holds=False, matters=False)

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "TURINGBOOK_FINDINGS", "1")
        judge()
        box = outputs[0]["text/html"]
        assert box.startswith('<div class="tb-verdict"') and ">not reproduced</span>" in box
        assert "The text says “corrected”" in box and "changes nothing" not in box
        patch.setitem(os.environ, "TURINGBOOK_BUILD", "1")
        with pytest.raises(AssertionError, match="check gives"):
            judge()


@pytest.mark.slow
@pytest.mark.browser
@pytest.mark.exhaustive
def test_a_panel_is_alive_in_someone_elses_jupyter_book(tmp_path, open_page, monkeypatch):
    monkeypatch.delenv("TURINGBOOK_BUILD", raising=False)
    cell = "import turingbook as tb\ntb.explore(tb.papers.holling_tanner, tb.Grid((50,)), s=(1, 3))"
    page = "---\nfile_format: mystnb\nkernelspec: {name: python3, display_name: Python}\n---\n"
    (tmp_path / "page.md").write_text(f"{page}# Mine\n\n```{{code-cell}}\n{cell}\n```\n")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: page\n")
    program = "from jupyter_book.cli.main import main; main()"
    subprocess.run([sys.executable, "-c", program, "build", tmp_path], check=True)
    built = (tmp_path / "_build/html/page.html").read_text(encoding="utf-8")
    assert WIDGET not in built
    # Jupyter Book's own scripts would need the network.
    (tmp_path / "article.html").write_text(
        re.search("(?s)<article.*</article>", built)[0], "utf-8-sig"
    )
    panel = LivePanel(open_page(tmp_path / "article.html"))
    panel.press("Play")
    panel.wait_until("t > 0")
