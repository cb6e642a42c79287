"""Find the number, such as (2), that comes along when an equation is copied from a paper.

Read as a factor, it would double the last term. The pattern is in ``advice.toml``.
"""

import re

from .names import FUNCTIONS
from .unsupported import EQUATION_NUMBER

_AT_THE_END = re.compile(rf"{EQUATION_NUMBER}(?=\s*\Z)")


def equation_number(text: str) -> re.Match[str] | None:
    """The number with the space and punctuation round it. Its first group is the number alone."""
    match = _AT_THE_END.search(re.sub(r"[^\S\n]", " ", text))
    if match is None:
        return None
    before = text[: match.start()].rstrip()
    word = re.split(r"\W", before)[-1]
    if word in FUNCTIONS or word.endswith("Δ"):  # the bracket holds its argument
        return None
    if word or before.endswith((")", "]", "}")):
        return match
    return None  # it follows an operator or stands alone, and so is an operand
