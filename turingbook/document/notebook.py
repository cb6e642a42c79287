"""A document as HTML for MathJax, and as the outputs of a notebook's cell."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from itertools import groupby

from ..symbolic.typeset import formula_markdown, plain_markdown
from .blocks import Block, Formula, Heading, Paragraph, Picture, Table
from .mathematics import Math, pieces, plain
from .text import write_text

_DPI = 110


def write_html(blocks: Iterable[Block]) -> str:
    return f'<div class="tb-report">{"".join(map(_block_html, blocks))}</div>'


def notebook_outputs(blocks: Iterable[Block]) -> list[dict[str, str]]:
    """The blocks as a notebook's MIME bundles.

    All but pictures go as Markdown, because Colab and VS Code do not typeset formulas in HTML.
    Neighbours share a bundle, because JupyterLab hides a cell's outputs after the fiftieth.
    """
    outputs = []
    for is_picture, neighbours in groupby(blocks, lambda block: isinstance(block, Picture)):
        group = list(neighbours)
        if is_picture:
            rich = {"text/html": write_html(group)}
        else:
            rich = {"text/markdown": "\n\n".join(map(_block_markdown, group))}
        outputs.append(rich | {"text/plain": write_text(group)})
    return outputs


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


def _block_markdown(block: Block) -> str:
    match block:
        case Heading(words, is_minor):
            # Not "###", which would enter a notebook's table of contents.
            emphasis = "***" if is_minor else "**"
            return f"{emphasis}{_markdown(words)}{emphasis}"
        case Formula():
            return f"${formula_markdown(block.latex)}$"
        case Table(header, rows):
            return _table_markdown(header, rows)
        case Paragraph(words) | Picture(_, words):
            return _markdown(words)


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
