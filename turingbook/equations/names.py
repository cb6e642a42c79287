"""The names of species, parameters and functions, and what to suggest for an unknown one."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..errors import ModelError
from .max_sizes import MAX_NAME
from .products import factoring_with_new_name, factorings
from .source import continues_name, is_superscript, starts_name
from .unsupported import explain

#: Operators that cannot name a species or parameter. Any other function's name can.
RESERVED = ("laplace", "divergence", "gradient")
DRIFTS = ("d_dx", "d_dy")
DERIVATIVES = (*RESERVED, *DRIFTS)
#: Position and time, unless a model declares the name itself.
COORDINATES = ("x", "y", "t")
#: The smooth functions that have the same name in sympy, NumPy, C and JavaScript.
ELEMENTARY = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan")
_KINKED = ("abs", "min", "max", "heaviside")
#: Each accepted spelling of a function, and the function that it means.
FUNCTIONS = {name: name for name in (*DERIVATIVES, *ELEMENTARY, "sqrt", *_KINKED)}
FUNCTIONS |= {"ln": "log", "arctan": "atan"} | {name.capitalize(): name for name in _KINKED}


def _greek_names() -> dict[str, str]:
    """The name of each Greek letter: "alpha" for α, and "Gamma" for Γ."""
    names = {}
    for letter in "αβγδεζηθικλμνξοπρςστυφχψω":
        word = unicodedata.name(letter).split()[-1].lower()
        word = word.replace("lamda", "lambda")  # Unicode spells it without the b
        names[letter] = word
        names[letter.upper()] = word.capitalize()
    return names


_GREEK = _greek_names()
# Characters that look like Greek letters, and the letters that they are taken for.
_LOOKALIKES = str.maketrans("∆ɛɑɣɸ", "Δεαγφ")
# The "var" of LaTeX's variant letters, so that varepsilon is the same name as epsilon.
_LATEX_VARIANT = re.compile(r"^var(?=(epsilon|theta|kappa|rho|sigma|phi)(?![a-z]))")
_BEFORE_SECOND_DERIVATIVE = re.compile(r"\w*[\s*]*(?:laplace|divergence|Δ|∇\s*[²^·])")


def canonical_name(name: str) -> str:
    """The one spelling shared by all the ways of writing a name.

    Examples
    --------
    >>> canonical_name("α"), canonical_name("d₁"), canonical_name("ϵ"), canonical_name("𝑢")
    ('alpha', 'd1', 'epsilon', 'u')
    """
    plain = unicodedata.normalize("NFKC", name).translate(_LOOKALIKES)
    return _LATEX_VARIANT.sub("", "".join(_GREEK.get(char, char) for char in plain))


@dataclass(frozen=True)
class Names:
    """The names that a model declares.

    ``declared`` maps the canonical spelling of each species and parameter to the user's spelling.
    """

    species: tuple[str, ...]
    declared: Mapping[str, str]

    def find(self, word: str) -> str | None:
        """The species or parameter that the word spells, if there is one."""
        return self.declared.get(canonical_name(word))

    def elsewhere(self, name: str, before: str, after: str) -> str | None:
        """Advice if ``name`` is notation known from papers or other programs, or else ``None``.

        ``before`` and ``after`` are the text on either side of the name.
        """
        return explain(before, name, after, [*self.species, *map(canonical_name, self.species)])

    def advice(self, word: str, before: str, after: str) -> str:
        """Advice for an error message on what the unknown ``word`` may have meant.

        It may be another program's notation, a product with no ``*``, or a misspelling. ``before``
        and ``after`` are the text on either side of the word.
        """
        name = canonical_name(word)
        called = after.lstrip().startswith(("(", "[", "{"))
        spellings = self.declared
        endings = []  # what may end a product, besides a name
        if called:
            spellings = {**FUNCTIONS, **self.declared}
            endings = list(FUNCTIONS)
        close = [known for known in spellings if _loosely(known) == _loosely(name)]
        if after.startswith(("-", "^")):
            endings = ["e"]
        readings = factorings(word, self._is_factor, endings)

        # If d and y are declared, dy probably means d*y. A longer word may split like that by
        # chance, so other notations are tried first, unless it ends in an operator such as laplace.
        fraction = re.match(r"\s*/\s*d[xyzt]", after)
        is_short = len(word) < 4 and not called and not fraction
        is_product = readings and (is_short or readings[0][-1] in DERIVATIVES)
        meaning = self.elsewhere(name, before, after)
        if meaning and not is_product:
            advice = meaning.replace("$word", word)
            guesses = [self.declared[known] for known in close if known in self.declared]
            if guesses:
                advice += f" Or did you mean {' or '.join(guesses)}?"
            return advice

        # A word that holds a whole name is not a misspelling of it: that would drop a factor.
        # No species multiplies a second derivative, so in Du*laplace(u) the u is a subscript.
        may_follow = self._is_factor
        if _BEFORE_SECOND_DERIVATIVE.match(word + after):
            may_follow = self._is_constant
        factors = factoring_with_new_name(word, may_follow, endings, _GREEK.values())
        if not (close or readings or factors):
            close = difflib.get_close_matches(name, spellings)
        guess = " or ".join(dict.fromkeys(spellings[known] for known in close))
        opening = ""
        if guess:
            opening = f"Did you mean {guess}? "
        if readings:
            offers = (_product_text(reading, before, after) for reading in readings)
            return f"{opening}For a product, write {' or '.join(offers)}."
        if factors and not guess:
            opening = f"If it is a product, write {_product_text(factors, before, after)}. "
        if called:
            return (
                f"{opening}If {word} is a function, write its formula out. If it is a constant "
                f"factor, write {word}*(...) and list it among the parameters. "
                f"The functions are {', '.join(dict.fromkeys(FUNCTIONS.values()))}."
            )
        if opening:
            return f"{opening}If not, add it to the parameters."
        return f"Add it to the parameters, or use one of {', '.join(self.declared.values())}."

    def _is_factor(self, word: str) -> bool:
        return self.find(word) is not None or canonical_name(word) == "pi"

    def _is_constant(self, word: str) -> bool:
        return self._is_factor(word) and self.find(word) not in self.species


def _product_text(factors: Sequence[str], before: str, after: str) -> str:
    """What to write for ``factors``, which stand between the texts ``before`` and ``after``."""
    product = "*".join(factors)
    before = before.rstrip()
    if len(factors) == 1 or factors[-1] in DERIVATIVES:
        return product
    if before.endswith(("Δ", "∇", "∇²", "√")):
        return f"({product})"
    if before.rstrip("-+ ").endswith(("^", "**")):
        return f"({product}) for one exponent, or {product} if the exponent is {factors[0]} alone"
    if not before.endswith("/"):
        return product
    # A closing bracket would part the last factor from its power or its argument.
    is_raised = after.lstrip().startswith(("^", "**")) or is_superscript(after[:1] or " ")
    if is_raised or factors[-1] in FUNCTIONS:
        whole = "/".join(factors)
    else:
        whole = f"({product})"
    return f"{whole} to divide by all of it, or {product} to divide by {factors[0]} alone"


def _loosely(name: str) -> str:
    return name.replace("_", "").lower()


def declare(equations: Mapping[str, str], parameters: Sequence[str]) -> Names:
    """Check that every species and parameter has a name that the equations can refer to."""
    declared: dict[str, str] = {}
    for role, group in [("species", equations), ("parameter", parameters)]:
        for name in group:
            starts_well = isinstance(name, str) and starts_name(name[:1])
            if not (starts_well and all(map(continues_name, name))):
                raise ModelError(
                    f"{name!r} cannot name a {role}. "
                    "Use a string of letters, digits and underscores that starts with a letter."
                )
            if len(name) > MAX_NAME:
                raise ModelError(
                    f"The name '{name[:20]}…' is too long. The limit is {MAX_NAME} characters."
                )
            canonical = canonical_name(name)
            if canonical in RESERVED:
                raise ModelError(f"{name!r} is an operator, so it cannot name a {role}. Rename it.")
            if other := declared.get(canonical):
                other_role = "parameter"
                if other in equations:
                    other_role = "species"
                raise ModelError(
                    f"The {other_role} {other!r} and the {role} {name!r} have the same name. "
                    "Rename one of them."
                )
            declared[canonical] = name
    return Names(tuple(equations), declared)
