"""Advice on notation that is pasted from papers or other programs, and cannot be read here.

The advice and its patterns are in ``advice.toml``, which the playground uses too.
"""

import re
import tomllib
from collections.abc import Sequence
from importlib.resources import files
from string import Template

_FILE = tomllib.loads(files(__package__).joinpath("advice.toml").read_text(encoding="utf-8"))
#: Advice that several messages share, by name.
ADVICE: dict[str, str] = _FILE["advice"]
#: How many characters on either side of an unknown word are matched against the patterns.
CONTEXT = 40


def _table(name: str) -> list[tuple[str, str]]:
    """Pairs of a pattern and its advice. The first pattern that matches is used."""
    pairs = []
    for rule in _FILE[name]:
        pattern = "|".join(rule["any"])
        advice = Template(rule["say"]).safe_substitute(ADVICE)
        pairs.append((pattern, advice))
    return pairs


RULES = _table("words")
SIGNS = _table("signs")
CHARACTERS = [*_table("characters"), *SIGNS, ("", ADVICE["retype"])]
#: The pattern of the number that ends a printed equation.
EQUATION_NUMBER = "".join(_FILE["equation_number"].split())
#: The patterns of a power of ten that has lost its raised exponent.
POWERS_OF_TEN = [
    Template(pattern).substitute(_FILE["powers_of_ten"]["parts"])
    for pattern in _FILE["powers_of_ten"]["any"]
]


def explain(before: str, word: str, after: str, species: Sequence[str]) -> str | None:
    """The advice in `RULES` for an unknown ``word``, or ``None`` if no rule matches."""
    text = "".join(f"{before[-CONTEXT:]}«{word}»{after[:CONTEXT]}".split())
    any_species = f"(?:{'|'.join(map(re.escape, species))})"
    for pattern, advice in RULES:
        if re.search(pattern.replace("$species", any_species), text):
            return advice
    return None
