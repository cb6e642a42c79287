"""The text of one equation: its kinds of character, and errors that point into it."""

import unicodedata
from dataclasses import dataclass

from ..errors import ModelError

# Characters shown on either side of the place that an error marks.
_CONTEXT = 40


@dataclass(frozen=True)
class Source:
    """A text exactly as it was given. ``place`` says where, as in "the equation for u"."""

    place: str
    text: str

    def quote(self, start: int, end: int) -> str:
        """The text between two offsets, on one line and shortened if it is long."""
        text = " ".join(_printable(self.text[start:end]).split())
        if len(text) <= 2 * _CONTEXT:
            return text
        return f"{text[:_CONTEXT]} … {text[-_CONTEXT:]}"

    def error(self, start: int, end: int, cause: str, remedy: str) -> ModelError:
        """An error that quotes the equation, with carets under ``text[start:end]``.

        ``cause`` says what is wrong, and ``remedy`` says what to write instead.
        """
        line_start = self.text.rfind("\n", 0, start) + 1
        line_end = (self.text + "\n").index("\n", start)
        end = min(end, line_end, start + 2 * _CONTEXT)
        left = max(line_start, start - _CONTEXT)
        right = min(line_end, end + _CONTEXT)
        before = _printable(self.text[left:start])
        marked = _printable(self.text[start:end])
        after = _printable(self.text[end:right])
        if left > line_start:
            before = f"… {before}"
        if right < line_end:
            after = f"{after} …"
        return ModelError(
            f"In {self.place}: {cause}.\n"
            f"    {before}{marked}{after}\n"
            f"    {' ' * _width(before)}{'^' * max(1, _width(marked))}\n"
            f"{remedy}"
        )


def _printable(text: str) -> str:
    """``text`` without its invisible characters, and with a stand-in for each unprintable one."""
    shown = ""
    for char in text:
        if unicodedata.category(char) == "Cf":
            continue
        if char.isprintable():
            shown += char
        elif char.isspace():
            shown += " "
        else:
            shown += "�"
    return shown


def _width(text: str) -> int:
    """The number of columns that the text fills in a terminal."""
    spacing = [char for char in text if not unicodedata.combining(char)]
    wide = [char for char in spacing if unicodedata.east_asian_width(char) in ("W", "F")]
    return len(spacing) + len(wide)


def is_superscript(char: str) -> bool:
    """Whether the character is a raised digit, sign or letter."""
    return unicodedata.decomposition(char).startswith("<super>")


def starts_name(char: str) -> bool:
    """Whether a name may begin with the character."""
    return (char.isidentifier() or char == "∆") and not is_superscript(char)


def continues_name(char: str) -> bool:
    """Whether the character may follow the first one of a name."""
    if char in "·‧·・･" or is_superscript(char) or unicodedata.category(char) == "Cf":
        return False
    return f"_{char}".isidentifier() or char in "∆₀₁₂₃₄₅₆₇₈₉"
