"""A short document that can be shown as plain text, as HTML with MathJax, or in a notebook."""

import base64
import io
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

from matplotlib.figure import Figure

from ...symbolic.typeset import text_ascii, text_markdown

_WIDTH = 88


@dataclass(frozen=True)
class Heading:
    words: str

    def text(self) -> str:
        return f"{self.words}\n{'-' * len(self.words)}"

    def html(self) -> str:
        # Not <h3>, which would enter a notebook's table of contents.
        style = "font-weight: bold; font-size: 1.1em; margin: 1.2em 0 0.4em"
        return f'<div role="heading" aria-level="3" style="{style}">{escape(self.words)}</div>'


@dataclass(frozen=True)
class Paragraph:
    words: str

    def text(self) -> str:
        return textwrap.fill(text_ascii(self.words), _WIDTH, break_on_hyphens=False)

    def html(self) -> str:
        return f'<p style="margin: 0.5em 0">{_words(self.words)}</p>'


@dataclass(frozen=True)
class Formula:
    """One formula, as plain text and as LaTeX. ``name`` is its key in `Report.formulas`."""

    name: str
    plain: str
    latex: str

    def text(self) -> str:
        return textwrap.indent(text_ascii(self.plain), "    ")

    def html(self) -> str:
        # In a built page, MathJax ignores text unless its element has the class "math".
        return f'<div class="math" style="overflow-x: auto">\\[{escape(self.latex)}\\]</div>'


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str | Formula]]

    def _cells(
        self, of_words: Callable[[str], str], of_formula: Callable[[Formula], str]
    ) -> list[list[str]]:
        """The header and the rows, with one of these functions applied to each cell."""

        def written(cell: str | Formula) -> str:
            if isinstance(cell, str):
                return of_words(cell)
            return of_formula(cell)

        return [[written(cell) for cell in row] for row in (self.header, *self.rows)]

    def text(self) -> str:
        rows = self._cells(text_ascii, lambda formula: text_ascii(formula.plain))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("    " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def html(self) -> str:
        def line(cells: list[str], tag: str) -> str:
            style = "text-align: left; padding: 0.15em 0.7em"
            return "<tr>" + "".join(f'<{tag} style="{style}">{c}</{tag}>' for c in cells) + "</tr>"

        math = r'<span class="math">\({}\)</span>'
        header, *rows = self._cells(_words, lambda formula: math.format(escape(formula.latex)))
        body = "".join(line(row, "td") for row in rows)
        return (
            '<div style="overflow-x: auto"><table style="margin: 0.5em 0; table-layout: auto">'
            f"<thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table></div>"
        )

    def markdown(self) -> str:
        header, *rows = self._cells(text_markdown, lambda f: text_markdown(f"${f.latex}$"))
        return "\n".join(f"| {' | '.join(row)} |" for row in (header, [":--"] * len(header), *rows))


@dataclass(frozen=True)
class Picture:
    figure: Figure
    alt: str
    source: str = ".figures"  #: the attribute of the report from which a user can get it

    def text(self) -> str:
        return Paragraph(f"[Picture, in {self.source}: {self.alt}]").text()

    def html(self) -> str:
        image = io.BytesIO()
        self.figure.savefig(image, format="png", dpi=110, facecolor="white")
        source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
        return f'<img src="{source}" alt="{escape(self.alt)}" style="max-width: 100%">'


Block = Heading | Paragraph | Formula | Table | Picture


def notebook_output(block: Block) -> dict[str, str]:
    """A block as a notebook's MIME bundle.

    Formulas are sent as LaTeX or Markdown, because Colab and VS Code do not typeset them in HTML.
    """
    if isinstance(block, Formula):
        rich = {"text/latex": f"$${block.latex}$$"}
    elif isinstance(block, Table) and any(isinstance(c, Formula) for r in block.rows for c in r):
        rich = {"text/markdown": block.markdown()}
    else:
        rich = {"text/html": block.html()}
    return rich | {"text/plain": block.text()}


def _words(text: str) -> str:
    """Text that neither the browser nor MathJax takes for markup."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{escape(text)}</span>'
