"""Find a power of ten whose exponent has fallen to the line, as when 2 × 10⁻⁵ is copied from a PDF.

Read as arithmetic, ``2 × 10−5`` would be 15. The patterns are in ``advice.toml``.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from .characters import plain_character
from .unsupported import POWERS_OF_TEN

_PATTERNS = [re.compile(pattern) for pattern in POWERS_OF_TEN]
# The first character of a number that is not part of a name, or the exponent of another number.
_NUMBER_START = re.compile(r"(?<![\w.])(?<![0-9.][eE][-−+])[0-9.]")
_NAME_AFTER_MANTISSA = re.compile(r"[0-9.]+\s*([xX]10\w*)")


@dataclass(frozen=True)
class FlatPower:
    """One such power, between the offsets ``start`` and ``end`` of the text as typed."""

    start: int
    end: int
    power: str  #: what to write for the power of ten, such as ``2e-5``
    arithmetic: str  #: what to write for the other reading, such as ``2*10 - 5``
    name: str  #: the part that could be a name, such as the ``x105`` of ``2x105``, or ""


def flat_powers(typed: str) -> Iterator[FlatPower]:
    """Every flattened power of ten in a text, from the left."""
    offsets = [offset for offset, char in enumerate(typed) if plain_character(char)]
    text = "".join(_marked(typed[offset]) for offset in offsets)
    for number in _NUMBER_START.finditer(text):
        matches = (pattern.match(text, number.start()) for pattern in _PATTERNS)
        match = next(filter(None, matches), None)
        if match is None:
            continue
        before = "".join(text[: match.start()].split()).rstrip("-−+")
        if before.endswith(("^", "**")):  # the number is itself an exponent
            continue
        power, arithmetic = _readings(match, before)
        name = ""
        if named := _NAME_AFTER_MANTISSA.match(text, match.start()):
            name = named[1]
        start = offsets[match.start()]
        end = offsets[match.end() - 1] + 1
        yield FlatPower(start, end, power, arithmetic, name)


def _marked(char: str) -> str:
    """The plain character, except that every typeset minus is − and every typeset product ×."""
    plain = plain_character(char)
    if plain == "-" and char != "-":
        return "−"
    if plain == "·" or char in "×⨯✕":
        return "×"
    return plain


def _readings(match: re.Match[str], before: str) -> tuple[str, str]:
    """A match as a power of ten, and as arithmetic."""
    mantissa, gap, exponent = match.groups()
    sign = gap.strip().replace("−", "-")

    if not mantissa:
        power = f"1e{sign}{exponent}"
    elif before.endswith(("/", "√")):  # these act on the mantissa alone
        power = f"{mantissa}*1e{sign}{exponent}"
    else:
        power = f"{mantissa}e{sign}{exponent}"

    if sign:
        arithmetic = f"10 {sign} {exponent}"
    else:
        arithmetic = f"10{exponent}"
    if mantissa:
        arithmetic = f"{mantissa}*{arithmetic}"
    return power, arithmetic
