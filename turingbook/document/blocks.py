"""The parts of a document.

Their words are text, which every writer escapes. A `Math` that was put into the words with an
f-string stays mathematics.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .line_breaks import broken, stacked
from .mathematics import Math

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    words: str
    is_minor: bool = False  #: whether it opens a part of the section above


@dataclass(frozen=True)
class Paragraph:
    words: str


@dataclass(frozen=True)
class Formula:
    """Displayed mathematics. Each of ``lines`` starts a row, and is broken if it is too long."""

    lines: Sequence[Math]
    name: str = ""  #: a key by which a program can find it

    @property
    def rows(self) -> list[str]:
        """The LaTeX of each row, after the long lines have been broken."""
        return [row for line in self.lines for row in broken(line.latex)]

    @property
    def latex(self) -> str:
        """The whole formula, without delimiters."""
        return stacked(self.rows)


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str  #: what it shows, which is also its alt text
    source: str  #: the attribute or the call from which a user can get it


Block = Heading | Paragraph | Formula | Table | Picture
