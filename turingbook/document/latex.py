"""A document as LaTeX. It needs no package but ``amsmath``, and ``graphicx`` for pictures."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ..files import replacing, write_file
from ..symbolic.typeset import GREEK, symbol_latex, text_ascii
from .blocks import Block, Formula, Heading, Paragraph, Picture, Table
from .line_breaks import PAGE, broken, stacked, width
from .mathematics import Math, pieces, plain

_OPENING = "\\documentclass{article}\n\\usepackage{amsmath,graphicx}\n\\begin{document}\n"
_LINE_INCHES = 6.4  # a figure of Matplotlib's usual width fills the line
_PRINT_DPI = 300  # of the images within a picture
_MOST_ROWS = 12  # in one display or table, which TeX cannot split between pages
_CHARACTER = 0.5  # the mean width of a character of text, in ems
_GUTTER = 1.2  # the space that a table puts around each column, in ems
_ROW_GAP = "3pt"
_STRUT = r"\rule{0pt}{2.6ex}"  # keeps a row clear of the rule above it
_ESCAPES = {
    **{mark: f"\\{mark}" for mark in "#%&_{}"},
    **{mark: f"${mark}$" for mark in "<>|"},
    **{mark: f"{{{mark}}}" for mark in "[]"},  # or a row of a table could start with an option
    "$": r"$\$$",  # in text, it would bring in a font of Type 3
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}


def write_latex(blocks: Iterable[Block], files: Iterator[str] | None = None) -> str:
    """The blocks, to paste into a paper.

    ``files`` names the file of each picture in turn. Without it, a comment stands for each.
    """
    parts: list[str] = []
    for block in blocks:
        if isinstance(block, Picture) and files is not None:
            latex = _figure(block, next(files))
        else:
            latex = _block_latex(block)
        # A blank line would start a new paragraph in the middle of a sentence.
        goes_on = isinstance(block, Paragraph) and block.words[:1].islower()
        gap = "\n" if isinstance(block, Formula) or goes_on else "\n\n"
        parts += [gap, latex]
    # A line can end at few places in a formula, so the spaces beside it must be free to grow.
    return f"\\begin{{sloppypar}}{''.join(parts)}\n\n\\end{{sloppypar}}"


def save_article(blocks: Sequence[Block], path: str | os.PathLike[str]) -> None:
    """Write a whole LaTeX document, and its pictures as PDF files beside it."""
    path = Path(path)
    if path.suffix != ".tex":
        raise ValueError(f"It is saved as LaTeX, so the name must end in .tex; got {path.name!r}")
    stem = re.sub(r"[^\w-]", "-", path.stem)  # LaTeX would misread a sign such as % or #
    pictures = [block for block in blocks if isinstance(block, Picture)]
    files = [f"{stem}-{index + 1}.pdf" for index in range(len(pictures))]
    for picture, file in zip(pictures, files, strict=True):
        with replacing(path.with_name(file), "picture") as temporary:
            picture.figure.savefig(temporary, dpi=_PRINT_DPI)
    write_file(path, f"{_OPENING}\n{write_latex(blocks, iter(files))}\n\n\\end{{document}}\n")


def _figure(picture: Picture, file: str) -> str:
    share = min(1.0, picture.figure.get_figwidth() / _LINE_INCHES)
    lines = [
        r"\begin{figure}[htbp]",
        r"\centering",
        rf"\includegraphics[width={share:.2f}\linewidth]{{{file}}}",
        rf"\caption{{{_words(picture.caption)}}}",
        r"\end{figure}",
    ]
    return "\n".join(lines)


def _block_latex(block: Block) -> str:
    match block:
        case Heading(words, is_minor):
            command = "subsubsection" if is_minor else "subsection"
            return f"\\{command}*{{{_words(words)}}}"
        case Paragraph(words):
            return _words(words)
        case Formula(_, name):
            displays = [f"\\[\n{stacked(rows)}\n\\]" for rows in _batches(block.rows)]
            comment = [f"% {name}"] if name else []
            return "\n".join(comment + displays)
        case Table(header, rows):
            return _table(header, rows)
        case Picture(_, caption, source):
            return f"% Picture, in {source}: {text_ascii(' '.join(plain(caption).split()))}"


def _batches(rows: list[str]) -> list[list[str]]:
    return [rows[start : start + _MOST_ROWS] for start in range(0, len(rows), _MOST_ROWS)]


def _words(words: str, room: float = PAGE) -> str:
    """Words for lines that are ``room`` ems wide."""
    parts = []
    for piece in pieces(words):
        if isinstance(piece, Math):
            parts.append(_inline(piece.latex, room))
        else:
            parts.append(re.sub(r"[^\w\s]|[^\x00-\x7f]|_", _escaped, piece))
    return "".join(parts)


def _inline(latex: str, room: float) -> str:
    """A formula within a line of text. A long one is set in parts, between which a line may end."""
    rows = [row.removeprefix(r"\qquad ") for row in broken(latex, room)]
    return " ".join(f"${row}$" for row in rows)


def _escaped(match: re.Match[str]) -> str:
    character = match[0]
    if character in _ESCAPES:
        return _ESCAPES[character]
    if re.fullmatch(GREEK, character):
        return f"${symbol_latex(character)}$"
    if character.isalpha():
        return character
    return "".join(_ESCAPES.get(each, each) for each in text_ascii(character))


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    needs = [max(map(_words_width, column)) for column in zip(header, *rows, strict=True)]
    widest = _widest_column(needs)

    def line(cells: Sequence[str]) -> str:
        written = []
        for cell, need in zip(cells, needs, strict=True):
            text = _words(cell, widest)
            if need > widest:
                box = rf"\parbox[t]{{{widest / PAGE:.2f}\linewidth}}"
                text = rf"{box}{{\raggedright {text}\strut\vspace{{{_ROW_GAP}}}}}"
            written.append(text)
        return " & ".join(written) + rf" \\[{_ROW_GAP}]"

    tables = []
    for batch in _batches([line(row) for row in rows]):
        tables += [r"\begin{center}", rf"\begin{{tabular}}{{{'l' * len(header)}}}", r"\hline"]
        tables += [_STRUT + line(header), r"\hline", _STRUT + batch[0], *batch[1:]]
        tables += [r"\hline", r"\end{tabular}", r"\end{center}"]
    return "\n".join(tables)


def _widest_column(needs: Sequence[float]) -> float:
    """The width beyond which a column is wrapped. The wide ones share what the others leave."""
    room = PAGE - _GUTTER * len(needs)
    for done, need in enumerate(sorted(needs)):
        share = room / (len(needs) - done)
        if need > share:
            return share
        room -= need
    return PAGE


def _words_width(words: str) -> float:
    total = 0.0
    for piece in pieces(words):
        if isinstance(piece, Math):
            total += width(piece.latex)
        else:
            total += _CHARACTER * len(piece)
    return total
