"""Markdown with LaTeX, as HTML with MathML, which a browser typesets with no script or network."""

from __future__ import annotations

import re
from functools import cache
from html import escape
from inspect import cleandoc
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

_FUNCTION = r"<m[io][^>]*>(sin|cos|tan|exp|ln|log|det|tr|min|max)</m[io]>"
_THIN = '<mspace width="0.167em"/>'


@cache
def mathml(latex: str, *, display: bool = False) -> str:
    text = convert(latex, display="block" if display else "inline")
    # latex2mathml leaves out the thin spaces that TeX puts around a function's name. Add them.
    text = re.sub(rf"(</m[in]>|</msub>|</msup>)(?={_FUNCTION})", rf"\1{_THIN}", text)
    text = re.sub(rf"(?<!<msup>){_FUNCTION}(?=<mi|<mn|<msub)", rf"<mi>\1</mi>{_THIN}", text)
    text = re.sub(_FUNCTION, r"<mi>\1</mi>", text)
    # A browser would space a unary minus, a slash or a nabla like a binary operator. Remove that
    # space.
    tight = '<mo lspace="0" rspace="0">'
    text = re.sub(r"(&#x000(?:3[CDE]|28|2C);</mo>)<mo>(?=&#x02212;)", rf"\1{tight}", text)
    text = re.sub(r"<mo>(?=&#x0002F;|&#x0220[27];)", tight, text)
    text = text.replace("<mi>&#x000B1;</mi>", "<mo>&#x000B1;</mo>")
    return text.replace("<mo>&#x0002A;</mo>", f"{tight}&#x02217;</mo>")


def _formula(latex: str, options: dict[str, Any]) -> str:
    return mathml(latex, display=options["display_mode"])


_MARKDOWN = MarkdownIt("commonmark", {"html": False, "typographer": True}).enable("smartquotes")
_MARKDOWN.use(dollarmath_plugin, renderer=_formula)


@cache
def block(text: str) -> str:
    """A problem's Markdown as HTML. Never pass a student's name, which is not Markdown."""
    html = _MARKDOWN.render(cleandoc(text))
    # Keep a formula and its punctuation together, or the line could break between them.
    formula = r'\(?<span class="math inline">(?:(?!</span>).)*</span>[.,:;?)]*'
    return re.sub(formula, r'<span class="whole">\g<0></span>', html)


@cache
def inline(text: str) -> str:
    return _MARKDOWN.renderInline(text)


def signed(number: str) -> str:
    """A number with a true minus sign."""
    return re.sub(r"^-", "−", number)


def document(title: str, body: str) -> str:
    """A page that needs no other file."""
    style = Path(__file__).with_name("sheet.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n{body}\n</body>\n</html>\n"
    )
