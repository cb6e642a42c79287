"""A document as HTML for MathJax, and as the outputs of a notebook's cell."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

from ..symbolic.typeset import formula_markdown, plain_markdown
from .blocks import Block, Formula, Heading, Paragraph, Picture, Table
from .mathematics import Math, has_math, pieces, plain
from .text import block_text

_DPI = 110


def write_html(blocks: Iterable[Block]) -> str:
    return f'<div class="tb-report">{"".join(map(_block_html, blocks))}</div>'


def notebook_output(block: Block) -> dict[str, str]:
    """A block as a notebook's MIME bundle.

    Formulas are sent as LaTeX or Markdown, because Colab and VS Code do not typeset them in HTML.
    """
    match block:
        case Formula():
            rich = {"text/latex": f"$${block.latex}$$"}
        case Heading(words) if has_math(words):
            rich = {"text/markdown": f"**{_markdown(words)}**"}
        case Paragraph(words) if has_math(words):
            rich = {"text/markdown": _markdown(words)}
        case Table(header, rows) if any(has_math(cell) for row in (header, *rows) for cell in row):
            rich = {"text/markdown": _table_markdown(header, rows)}
        case _:
            rich = {"text/html": _block_html(block)}
    return rich | {"text/plain": block_text(block)}


def _block_html(block: Block) -> str:
    match block:
        case Heading(words, is_minor):
            # Not <h3>, which would enter a notebook's table of contents.
            level, size = (4, "1em") if is_minor else (3, "1.1em")
            style = f"font-weight: bold; font-size: {size}; margin: 1.2em 0 0.4em"
            return f'<div role="heading" aria-level="{level}" style="{style}">{_html(words)}</div>'
        case Paragraph(words):
            return f'<p style="margin: 0.5em 0">{_html(words)}</p>'
        case Formula():
            # In a built page, MathJax ignores text unless its element has the class "math".
            return f'<div class="math" style="overflow-x: auto">\\[{escape(block.latex)}\\]</div>'
        case Table(header, rows):
            body = "".join(_row_html(row, "td") for row in rows)
            return (
                '<div style="overflow-x: auto"><table style="margin: 0.5em 0; table-layout: auto">'
                f"<thead>{_row_html(header, 'th')}</thead><tbody>{body}</tbody></table></div>"
            )
        case Picture(figure, caption):
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=_DPI, facecolor="white")
            source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
            return f'<img src="{source}" alt="{escape(plain(caption))}" style="max-width: 100%">'


def _row_html(cells: Sequence[str], tag: str) -> str:
    style = "text-align: left; padding: 0.15em 0.7em"
    return "<tr>" + "".join(f'<{tag} style="{style}">{_html(c)}</{tag}>' for c in cells) + "</tr>"


def _html(words: str) -> str:
    """Words in which neither the browser nor MathJax takes the text for markup."""
    parts = []
    for piece in pieces(words):
        if isinstance(piece, Math):
            parts.append(rf'<span class="math">\({escape(piece.latex)}\)</span>')
        else:
            parts.append(f'<span class="tex2jax_ignore mathjax_ignore">{escape(piece)}</span>')
    return "".join(parts)


def _table_markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [list(map(_markdown, row)) for row in (header, *rows)]
    lines.insert(1, [":--"] * len(header))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _markdown(words: str) -> str:
    parts = []
    for piece in pieces(" ".join(words.split())):
        if isinstance(piece, Math):
            parts.append(formula_markdown(piece.latex))
        else:
            parts.append(plain_markdown(piece))
    return "".join(parts)
