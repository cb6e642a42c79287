"""Split an equation into tokens. Look-alike characters, such as − and -, are treated as one."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from ..errors import ModelError
from .characters import plain_character
from .equation_numbers import equation_number
from .max_sizes import MAX_DERIVATIVES, MAX_DIGITS, MAX_LENGTH, MAX_NAME, RESCALE
from .names import COORDINATES, DERIVATIVES, FUNCTIONS, Names, canonical_name
from .powers_of_ten import flat_powers
from .source import Source, continues_name, is_superscript, starts_name
from .unsupported import ADVICE, CHARACTERS

# White space, including the line continuations of MATLAB (...) and Python (a backslash).
_SPACE = re.compile(r"(?:\s|(?:\.\.\.|…|\\)(?=[^\S\n]*\n)|\.\.\.(?=\s*[-+*/]|\s*$))+")
_NUMBER = re.compile(r"([0-9]+(?:\.(?!\.\.)[0-9]*)?|\.[0-9]+)(?:([eE])([-+]?[0-9]+))?")
# The dot in 2·5 could be a decimal point or a product. In 2·10⁻³ it is clearly a product.
_RAISED_POINT = re.compile(r"·(?!10\s*(?:\^|\*\*|[⁻⁺⁰¹²³⁴-⁹]))([0-9]+)")
_PREFIX = re.compile(
    r"(?P<laplace>∇\s*(?:²|(?:\^|\*\*)\s*(?:2(?![0-9.])|\{2\}|\(2\))))"
    r"|(?P<divergence>∇\s*[·.])|(?P<gradient>∇)|(?P<sqrt>√)"
)
_OPERATOR = re.compile(r"\.?(\*\*|[*/^])|([-+·,()\[\]{}])")
# Derivatives above the second order, such as ∇⁴ and Δ², which are refused.
_HIGHER = re.compile(
    r"∇\s*(?:[³⁴⁶346]|(?:\^|\*\*)\s*[({]?[346])|Δ\s*(?:[²³]|[23](?=\w)|(?:\^|\*\*)\s*[({]?[23])"
)
# ∇² as it is copied from a PDF.
_FLAT_LAPLACIAN = re.compile(r"∇\s*2(?![0-9.])")
# The exponent of e⁻ᵃᵘ as it is copied from a PDF.
_FLAT_EXPONENT = re.compile(r"-[\w.]+")
# A raised exponent, once its characters are lowered.
_SUPERSCRIPT = re.compile(r"(?P<sign>[-+]?)(?:(?P<number>[0-9]{1,9})|(?P<name>\w+))")
# The rest of a raised exponent such as ¹·⁵ or ¹/², which is refused.
_RAISED_FRACTION = re.compile(r"[·./][⁰¹²³⁴-⁹]")


@dataclass(frozen=True)
class Token:
    """A piece of an equation. ``start`` and ``end`` are its offsets in the text as typed.

    ``kind`` is ``"number"``, ``"name"``, ``"constant"``, ``"function"``, ``"prefix"`` (a function
    written as a sign, such as Δ), ``"superscript"``, ``"end"``, or the operator or bracket itself.
    """

    kind: str
    value: str
    start: int
    end: int

    @property
    def is_derivative(self) -> bool:
        return self.kind != "name" and self.value in DERIVATIVES


def tokenise(source: Source, names: Names) -> list[Token]:
    """The tokens of an equation, closed by one of kind ``"end"``."""
    if len(source.text) > MAX_LENGTH:
        cause = f"it is too long, at {len(source.text):,} characters"
        raise source.error(MAX_LENGTH, MAX_LENGTH + 1, cause, f"The limit is {MAX_LENGTH:,}.")
    _check_powers_of_ten(source, names)
    if label := equation_number(source.text):
        cause = f"'{label[1]}' seems to be the equation's number"
        raise source.error(*label.span(), cause, "Delete it. If it is a factor, put * before it.")
    tokens = list(_Scanner(source, names).scan())
    derivatives = [token for token in tokens if token.is_derivative]
    if len(derivatives) > MAX_DERIVATIVES:
        extra = derivatives[MAX_DERIVATIVES]
        limit = f"The limit is {MAX_DERIVATIVES}."
        raise source.error(extra.start, extra.end, "it has too many derivatives", limit)
    end = 0
    if tokens:
        end = tokens[-1].end
    return [*tokens, Token("end", "", end, end)]


def _check_powers_of_ten(source: Source, names: Names) -> None:
    for found in flat_powers(source.text):
        if names.find(found.name):
            continue
        typed = source.quote(found.start, found.end)
        cause = f"'{typed}' seems to be a power of ten whose exponent is no longer raised"
        remedy = f"Write {found.power} for the power, or {found.arithmetic} for plain arithmetic."
        raise source.error(found.start, found.end, cause, remedy)


class _Scanner:
    """Reads tokens from ``text``, a copy of the equation with its characters made plain.

    Invisible characters are dropped from the copy, so ``offsets[i]`` gives the position of
    ``text[i]`` in the original.
    """

    def __init__(self, source: Source, names: Names) -> None:
        self.source = source
        self.names = names
        plain = [plain_character(char) for char in source.text]
        self.offsets = [offset for offset, char in enumerate(plain) if char]
        # Drop final punctuation, which comes along from a displayed equation or a MATLAB statement.
        self.text = "".join(plain).rstrip().rstrip(";,.")

    def scan(self) -> Iterator[Token]:
        at = 0
        while at < len(self.text):
            if space := _SPACE.match(self.text, at):
                at = space.end()
                continue
            self.check_derivative_sign(at)
            kind, value, end = self.read(at)
            yield Token(kind, value, self.offsets[at], self.offsets[end - 1] + 1)
            at = end

    def check_derivative_sign(self, at: int) -> None:
        """Refuse ``∇⁴``, ``Δ²`` and a flattened ``∇2``."""
        higher = _HIGHER.match(self.text, at)
        if higher and not self.names.find(self.text[at]):
            cause = f"'{higher[0]}' is a high derivative"
            raise self.error(*higher.span(), cause, ADVICE["higher"])
        if flat := _FLAT_LAPLACIAN.match(self.text, at):
            cause = f"'{flat[0]}' seems to have an exponent that is no longer raised"
            raise self.error(*flat.span(), cause, "Write ∇².")

    def read(self, at: int) -> tuple[str, str, int]:
        """Read the token that starts at ``at``. Return its kind, value and end."""
        if match := _NUMBER.match(self.text, at):
            return "number", self.number(match), match.end()
        if match := _PREFIX.match(self.text, at):
            return "prefix", str(match.lastgroup), match.end()
        if match := _OPERATOR.match(self.text, at):
            operator = match[1] or match[2]
            if operator == "·":
                return "*", operator, match.end()
            return operator, operator, match.end()
        char = self.text[at]
        if is_superscript(char):
            return self.superscript(at)
        if starts_name(char):
            return self.word(at)
        advice = next(text for pattern, text in CHARACTERS if re.match(pattern, char))
        raise self.error(at, at + 1, f"the character {char!r} cannot be read", advice)

    def error(self, start: int, end: int, cause: str, remedy: str) -> ModelError:
        return self.source.error(self.offsets[start], self.offsets[end - 1] + 1, cause, remedy)

    def number(self, match: re.Match[str]) -> str:
        mantissa, letter, exponent = match.groups("")
        start, end = match.span()
        if max(len(mantissa), len(exponent)) > MAX_DIGITS or abs(int(exponent or 0)) > MAX_DIGITS:
            raise self.error(start, end, "this number is too large, too small or too long", RESCALE)
        # If the model declares e, then 2e-3 could mean 2*e - 3. It is still clearly a number if the
        # mantissa is 1, if the exponent has a leading zero, or if the equation writes * elsewhere.
        if letter and mantissa != "1" and exponent.lstrip("+-")[0] != "0" and "*" not in self.text:
            if exponent[0] in "+-":
                name = letter
            else:
                name = letter + exponent  # 2e3 could mean 2*e3
            if self.names.find(name):
                cause = f"'{match[0]}' is ambiguous, because {name} is a name in this model"
                remedy = f"Write {Decimal(match[0]):f} or {mantissa}*{letter}{exponent}."
                raise self.error(start, end, cause, remedy)
        dot = _RAISED_POINT.match(self.text, end)
        if dot and match[0].isdigit():
            remedy = f"Write {mantissa}.{dot[1]} or {mantissa}*{dot[1]}."
            raise self.error(start, dot.end(), "a raised dot between digits is ambiguous", remedy)
        return match[0]

    def superscript(self, start: int) -> tuple[str, str, int]:
        """Read a raised exponent, such as ``⁻¹``. Return the token's kind, value and end."""
        end = start
        while end < len(self.text) and is_superscript(self.text[end]):
            end += 1
        value = unicodedata.normalize("NFKC", self.text[start:end]).replace("−", "-")
        match = _SUPERSCRIPT.fullmatch(value)
        if match and not _RAISED_FRACTION.match(self.text, end):
            exponent = match["number"] or self.names.find(match["name"])
            if exponent:
                return "superscript", match["sign"].strip("+") + exponent, end
        raise self.error(
            start, end, "this superscript cannot be read", "Write the power as u^(...)."
        )

    def word(self, start: int) -> tuple[str, str, int]:
        """Read a name, function, constant or ``Δ``. Return the token's kind, value and end."""
        end = start + 1
        while end < min(len(self.text), start + MAX_NAME + 1) and continues_name(self.text[end]):
            end += 1
        word = self.text[start:end]
        if not self.names.find(word) and "Δ" in word:
            # In dΔu the Δ is an operator. Read up to it, or read it alone if it comes first.
            word = word.partition("Δ")[0] or "Δ"
            end = start + len(word)
        declared = self.names.find(word)
        canonical = canonical_name(word)
        following = self.text[end:].lstrip()
        if declared:
            operand_follows = following.startswith(("(", "[", "{")) or starts_name(
                following[:1] or " "
            )
            may_be_laplacian = word == "Δ" and operand_follows
            may_be_call = canonical in FUNCTIONS and following.startswith("(")
            if may_be_laplacian or may_be_call:
                cause = f"'{word}' is ambiguous, being both a function and a name in this model"
                use = f"Write {word}*(...) for a product; to use the function, rename {declared}."
                raise self.error(start, end, cause, use)
            return "name", declared, end
        if word == "Δ":
            return "prefix", "laplace", end
        if canonical in FUNCTIONS:
            return "function", FUNCTIONS[canonical], end
        if canonical in COORDINATES:
            self.check_coordinate(start, end)
            return "name", canonical, end
        if canonical == "pi":
            return "constant", "pi", end
        # A bare e or E is more often a forgotten parameter than Euler's number.
        raised = following.startswith(("^", "**", ".^")) or is_superscript(following[:1] or " ")
        if canonical in ("e", "E") and raised:
            return "constant", "E", end
        flat = _FLAT_EXPONENT.match(self.text, end)
        if canonical == "e" and flat:
            advice = f"For the exponential, write exp({flat[0]}) with the whole exponent in its "
            advice += "brackets. If not, add it to the parameters."
            raise self.error(start, flat.end(), "'e' is neither a species nor a parameter", advice)
        advice = self.names.advice(word, self.text[:start], self.text[end:])
        raise self.error(start, end, f"'{word}' is neither a species nor a parameter", advice)

    def check_coordinate(self, start: int, end: int) -> None:
        """Refuse ``u(x, t)`` and ``K(x)``, which would otherwise be read as products."""
        word = self.text[start:end]
        before = self.text[:start]
        advice = self.names.elsewhere(canonical_name(word), before, self.text[end:])
        caller = re.search(r"([^\W\d]\w*)\s*[(\[]\s*$", before[-2 * MAX_NAME :])
        if not advice and caller and self.names.find(caller[1]):
            name = caller[1]
            advice = f"If {name} is a function of {word}, write its formula out. "
            advice += f"For a product, write {name}*({word}...)."
        if advice:
            raise self.error(start, end, f"'{word}' seems to be an argument here", advice)
