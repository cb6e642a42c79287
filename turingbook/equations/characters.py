"""Look-alike characters, such as − and -, and the one that they are all read as."""

import unicodedata

# Typographic characters, and the one that each is read as.
_PLAIN = {
    **dict.fromkeys("−‐‑‒–—―˗﹣", "-"),
    **dict.fromkeys("·⋅∙•‧·・", "·"),
    **dict.fromkeys("×∗⨯✕", "*"),
    **dict.fromkeys("∕⁄÷", "/"),
    **dict.fromkeys("ˆ∧", "^"),
    **dict.fromkeys("∆△", "Δ"),
    "▽": "∇",
    "\N{INVISIBLE TIMES}": " ",
}


def plain_character(char: str) -> str:
    """The ordinary character for a typographic one, or ``""`` for an invisible one."""
    if unicodedata.decomposition(char).startswith(("<font>", "<wide>", "<small>")):
        normal = unicodedata.normalize("NFKC", char)
        if len(normal) == 1:
            char = normal
    if char in _PLAIN:
        return _PLAIN[char]
    if unicodedata.category(char) == "Cf":
        return ""
    return char
