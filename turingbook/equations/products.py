"""Read a word such as ``u2v`` or ``dlaplace`` as the product that a paper prints with no ``*``."""

import re
from collections.abc import Callable, Collection

_MOST_READINGS = 3
# A power whose exponent fell to the line when it was copied. Any other digits are a subscript.
_POWER = re.compile(r"[2-9](?![0-9])")
_LETTER_WITH_SUBSCRIPT = re.compile(r"[^\W\d_][0-9₀-₉]*")


def factorings(
    word: str, is_name: Callable[[str], bool], endings: Collection[str]
) -> list[list[str]]:
    """The ways to write ``word`` as factors, those with the fewest first.

    A factor is a name, with any digit after it as its power. The last may be one of ``endings``.
    """
    # tails[i] has the best ways to write the word from its letter i onwards.
    tails: dict[int, list[list[str]]] = {len(word): [[]]}
    for start in reversed(range(len(word))):
        ways = []
        if word[start:] in endings:
            ways.append([word[start:]])
        for end in range(len(word), start, -1):
            name = word[start:end]
            if not is_name(name):
                continue
            ways += [[name, *tail] for tail in tails[end]]
            if power := _POWER.match(word, end):
                ways += [[f"{name}^{power[0]}", *tail] for tail in tails[power.end()]]
        tails[start] = sorted(ways, key=len)[:_MOST_READINGS]
    return tails[0]


def factoring_with_new_name(
    word: str, is_name: Callable[[str], bool], endings: Collection[str], greek: Collection[str]
) -> list[str] | None:
    """The factors of ``word`` if its first has not been declared yet, as ``a`` in ``aNP``.

    That factor is one letter, or the name of a ``greek`` one, or whatever precedes a function.
    """
    for cut in range(1, len(word)):
        head = word[:cut]
        rest = word[cut:]
        is_symbol = _LETTER_WITH_SUBSCRIPT.fullmatch(head) or head in greek
        is_function = rest in endings and rest != "e"
        if not (is_symbol or is_function):
            continue
        tails = factorings(rest, is_name, endings)
        if tails:
            return [head, *tails[0]]
    return None
