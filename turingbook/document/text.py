"""A document as plain ASCII text."""

import textwrap
from collections.abc import Iterable

from ..symbolic.typeset import text_ascii
from .blocks import Block, Formula, Heading, Paragraph, Picture, Table
from .mathematics import plain

_WIDTH = 88
_INDENT = "    "


def write_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block_text, blocks))


def _block_text(block: Block) -> str:
    match block:
        case Heading(words, is_minor):
            title = _words(words)
            rule = "." if is_minor else "-"
            return f"{title}\n{rule * len(title)}"
        case Paragraph(words):
            return _filled(words)
        case Formula(lines):
            rows = [row for line in lines for row in text_ascii(line.plain).splitlines()]
            return "\n".join(_filled(row, _INDENT, 2 * _INDENT) for row in rows)
        case Table(header, body):
            return _table([list(map(_words, row)) for row in (header, *body)])
        case Picture(_, caption, source):
            return _filled(f"[Picture, in {source}: {caption}]")


def _words(words: str) -> str:
    return text_ascii(plain(words))


def _filled(words: str, first_indent: str = "", later_indent: str = "") -> str:
    return textwrap.fill(
        _words(words),
        _WIDTH,
        initial_indent=first_indent,
        subsequent_indent=later_indent,
        break_on_hyphens=False,
        break_long_words=False,
    )


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(_INDENT + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
