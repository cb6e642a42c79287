"""Symbols for a document's own use, which cannot be taken for a model's species or parameters."""

import re
from collections.abc import Iterable

import sympy

from ..equations import canonical_name


class Letters:
    """Hands out symbols that differ from the given names, and from one another.

    A name with a number, such as ``D12``, uses up its letter, since it would look like an entry of
    the matrix ``D``.

    >>> letters = Letters(["u", "D12", "k", "q"])
    >>> letters.take("D", "M"), letters.take("M", "N"), letters.take("k", "q")
    (M, N, k')
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._used = {_letter(name) for name in names}

    def avoid(self, names: Iterable[str]) -> None:
        """Hand out none of ``names`` from now on."""
        self._used.update(map(_letter, names))

    def take(self, *choices: str) -> sympy.Symbol:
        """The first of ``choices`` that is free, or else the first of them with primes."""
        name = next((each for each in choices if _letter(each) not in self._used), choices[0])
        while _letter(name) in self._used:
            name += "'"
        self._used.add(_letter(name))
        return sympy.Symbol(name)


def _letter(name: str) -> str:
    return re.sub(r"[_\d]+$", "", canonical_name(name))
