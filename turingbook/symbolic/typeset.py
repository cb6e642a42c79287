"""Format models and values as LaTeX or plain text, and text with formulas as HTML or Markdown."""

import math
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape

import sympy
from sympy.printing.conventions import split_super_sub
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.pretty_symbology import greek_unicode

from ..equations import Equation, canonical_name
from .system import System

Rewrite = Callable[[sympy.Expr], sympy.Expr]

#: A pattern for the Greek letters, with their variants, and their bold and italic forms.
GREEK = "[µΑ-Ωα-ωϐϑϕϖϰϱϴϵ∆ɛɑɣɸ\N{OHM SIGN}𝚨-𝟋]"

# A formula between dollar signs, by Pandoc's rule: no space just inside either sign, and no digit
# just after the closing one. So "$5 or $6" is not a formula.
_FORMULA = re.compile(r"\$(?=\S)([^$]+)(?<=\S)\$(?!\d)")
# LaTeX commands that could add links, markup or macros to a page. A formula with one of them is
# shown as plain text.
_ACTIVE = re.compile(
    r"\\(href|url|class|cssId|style|data|html|mml|require|unicode|bbox|[gex]?def|let|(re)?new"
    r"|Declare|set[A-Z]|toggle|(math|text)tip|label|[()\[\]])"
)
_MARKUP = re.compile(r"[\\`*_\[\]<>&$|~#]")
_VALUES_PER_LINE = 5
#: A decimal with up to this many digits comes back from a float as it was typed.
FLOAT_DIGITS = 15
_SPELLINGS = {
    **dict.fromkeys("−‐‑‒–—―", "-"),
    **dict.fromkeys("·⋅∙•×∗", "*"),
    **dict.fromkeys("∕⁄÷", "/"),
    **{"∂": "d", "∇": "nabla", "√": "sqrt", "≤": "<=", "≥": ">="},
}


def number_latex(value: float, digits: int = 6) -> str:
    """So many significant digits, with a power of ten where one is needed."""
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if not exponent:
        return mantissa
    return rf"{mantissa} \times 10^{{{int(exponent)}}}"


def symbol_latex(name: str) -> str:
    r"""A name as LaTeX. Digits at its end, or parts after an underscore, are a subscript.

    >>> print(*map(symbol_latex, ["d12", "μ_v", "worm", "_a", "u^*"]))
    d_{12} \mu_{v} \mathit{worm} \mathit{\_a} u^{*}
    """
    # Not sympy's own rule, which reads "worm" as "wo" in roman type, and "what" as w with a hat.
    name = unicodedata.normalize("NFKC", name)
    name, _, above = name.partition("^")
    primes = "'" * name.count("'")
    name = name.replace("'", "")
    stem, *below = name.split("_")
    if not (stem and all(below)):
        stem, below = name, []
    if numbered := re.fullmatch(r"([^\W\d_]+)(\d+)", stem):
        stem = numbered[1]
        below.insert(0, numbered[2])

    latex = _word_latex(stem) + primes
    if above:
        latex += f"^{{{above}}}"
    if below:
        latex += f"_{{{' '.join(map(_word_latex, below))}}}"
    return latex


def _word_latex(word: str) -> str:
    """A part of a name, in a form that both pdfLaTeX and MathJax read."""
    if re.fullmatch(GREEK, word):
        word = canonical_name(word)
    if word.removeprefix("var") in greek_unicode or word in ("lambda", "Lambda"):
        return str(sympy.latex(sympy.Symbol(word)))
    if word.isascii() and (len(word) == 1 or word.isdigit()):
        return word

    parts = []
    for part in filter(None, re.split(f"({GREEK})", word)):
        if re.fullmatch(GREEK, part):
            parts.append(_word_latex(part))
        elif part.isascii():
            parts.append(r"\mathit{" + part.replace("_", r"\_") + "}")
        else:
            parts.append(r"\_".join(rf"\text{{{each}}}" for each in part.split("_")))
    return "".join(parts)


class _LatexPrinter(LatexPrinter):
    """Writes names by `symbol_latex`, and joins conditions with words."""

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return symbol_latex(symbol.name)

    def _print_Float(self, value: sympy.Float) -> str:
        return number_latex(float(value), FLOAT_DIGITS)

    def doprint(self, expr: sympy.Basic) -> str:
        self._is_e_taken = sympy.Symbol("e") in expr.free_symbols
        return super().doprint(expr)

    def _print_ExpBase(self, expr: sympy.exp, exp: str | None = None) -> str:
        """Write ``exp`` in full beside a parameter ``e``, which would look like Euler's number."""
        if not self._is_e_taken:
            return super()._print_ExpBase(expr, exp)
        return self._do_exponent(rf"\exp\left({self._print(expr.args[0])}\right)", exp)

    def _as_ordered_terms(self, expr: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        return gains_first(expr)

    def _print_And(self, condition: sympy.And) -> str:
        return r" \quad\text{and}\quad ".join(map(self._clause, condition.args))

    def _print_Or(self, condition: sympy.Or) -> str:
        return r" \quad\text{or}\quad ".join(map(self._clause, condition.args))

    def _clause(self, condition: sympy.Basic) -> str:
        if isinstance(condition, sympy.And | sympy.Or):
            return rf"\left({self._print(condition)}\right)"
        return self._print(condition)


def expression_latex(expression: sympy.Basic) -> str:
    """An expression or a condition as LaTeX."""
    return _LatexPrinter({"parenthesize_super": False}).doprint(expression)


def symbol_html(name: str) -> str:
    """A name as HTML, written as it is in a formula.

    >>> symbol_html("d12"), symbol_html("mu_v")
    ('<i>d<sub>12</sub></i>', '<i>μ<sub>v</sub></i>')
    """
    stem, above, below = split_super_sub(name)
    is_subscripted = stem and below and all(below) and not above
    if not is_subscripted:
        return f"<i>{_letter_html(name)}</i>"
    subscript = " ".join(map(_letter_html, below))
    return f"<i>{_letter_html(stem)}<sub>{subscript}</sub></i>"


def _letter_html(part: str) -> str:
    return escape(greek_unicode.get(part, part))


def _pieces(text: str) -> Iterator[tuple[str, bool]]:
    """Each piece of ``text``, and whether it is a formula to typeset.

    A formula comes without its dollar signs. One with an active command keeps them, as plain text.
    """
    for index, piece in enumerate(_FORMULA.split(text)):
        is_between_dollars = index % 2 == 1
        if not is_between_dollars:
            yield piece, False
        elif _ACTIVE.search(piece):
            yield f"${piece}$", False
        else:
            yield piece, True


def text_html(text: str) -> str:
    """Escape ``text`` as HTML. MathJax typesets only the formulas between dollar signs."""
    parts = []
    for piece, is_formula in _pieces(text):
        if is_formula:
            parts.append(rf'<span class="math">\({escape(piece)}\)</span>')
        else:
            parts.append(plain_html(piece))
    return "".join(parts)


def plain_html(text: str) -> str:
    """Text that neither the browser nor MathJax will take for markup."""
    # Put each $ and backslash in its own element. MathJax cannot pair delimiters across elements,
    # so it leaves this text alone however it is configured.
    return re.sub(r"[$\\]", r"<span>\g<0></span>", escape(text))


def text_markdown(text: str) -> str:
    """Like `text_html`, but as Markdown, for front ends that typeset no formulas in HTML."""
    parts = []
    for piece, is_formula in _pieces(" ".join(text.split())):
        if is_formula:
            parts.append(formula_markdown(piece))
        else:
            parts.append(plain_markdown(piece))
    return "".join(parts)


def formula_markdown(latex: str) -> str:
    """A formula within Markdown, without the signs that would open a tag or end a table's cell."""
    formula = latex.replace("<", r"\lt ").replace(">", r"\gt ").replace("|", r"\vert ")
    return f"${formula.strip()}$"


def plain_markdown(text: str) -> str:
    """Text that Markdown will not take for markup."""
    return _MARKUP.sub(lambda mark: f"&#{ord(mark[0])};", text)


def text_ascii(text: str) -> str:
    """``text`` with its mathematical symbols spelt out in ASCII.

    The default encoding of a file on Windows cannot hold these symbols. A character with no ASCII
    spelling is kept if standard output can encode it, and is escaped otherwise.

    >>> text_ascii("∂φ/∂t = α₁φ − k²D√φ + ∇²φ·10⁻³")
    'dphi/dt = alpha1 phi - k^2 D sqrt phi + nabla^2 phi*10^-3'
    """

    def spell(match: re.Match[str]) -> str:
        word = "".join(_SPELLINGS.get(char) or canonical_name(char) for char in match[0])
        word = word.replace("−", "-")
        before = text[match.start() - 1 : match.start()]
        after = text[match.end() : match.end() + 1]
        if unicodedata.decomposition(match[0][0]).startswith("<super>"):
            word = f"^{word}"
        elif match[0] == "√" and before.isalpha():
            word = f" {word}"
        # Keep the word apart from a letter that follows it, except in a derivative such as du.
        if word[-1:].isalnum() and after.isalpha() and match[0] != "∂":
            word += " "
        return word

    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    spelt = re.sub(r"[⁺⁻⁰¹²³⁴-⁹]+|[^\x00-\x7f]", spell, text)
    return spelt.encode(encoding, "backslashreplace").decode(encoding)


def values_latex(values: Mapping[str, float]) -> str:
    """Named values as LaTeX, in the form ``a = 1, b = 2``."""
    return r",\ \ ".join(f"{symbol_latex(name)} = {number_latex(v)}" for name, v in values.items())


def values_text(values: Mapping[str, float]) -> str:
    """Named values as plain text for messages, in the form ``a = 1, b = 2``."""
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())


def model_latex(system: System, parameters: Mapping[str, float], signed: Sequence[str]) -> str:
    """The model as LaTeX: one equation on each line, and the parameter values below them."""
    lines = [f"{left} &= {right}" for left, right in equations_latex(system)]
    items = list(parameters.items())
    for start in range(0, len(items), _VALUES_PER_LINE):
        values = dict(items[start : start + _VALUES_PER_LINE])
        lines.append(f"& {values_latex(values)}")
    if signed:
        lines.append(rf"& {', '.join(map(symbol_latex, signed))} \text{{ may be negative}}")
    return r"\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}"


def equations_latex(
    system: System, coordinates: Sequence[str] = "txy", rewrite: Rewrite = lambda term: term
) -> list[tuple[str, str]]:
    """The two sides of each equation. ``coordinates`` are the symbols of time and of the axes.

    Each expression goes through ``rewrite`` before it is typeset.
    """
    time, *axes = coordinates
    sides = []
    for symbol, equation in zip(system.symbols.values(), system.as_typed, strict=False):
        left = _partial(expression_latex(symbol), time)
        sides.append((left, _right_hand_side(equation, axes, rewrite)))
    return sides


def _right_hand_side(equation: Equation, axes: Sequence[str], rewrite: Rewrite) -> str:
    reactions = [term for term in gains_first(equation.reaction) if term != 0]
    terms = [expression_latex(rewrite(term)) for term in reactions]
    for factor, operand in equation.laplacians:
        terms.append(_times(rewrite(factor), rf"\nabla^2 {_operand(rewrite(operand))}"))
    for outer, mobility, potential in equation.fluxes:
        if mobility.could_extract_minus_sign():  # the sign goes before the divergence
            outer = -outer
            mobility = -mobility
        flux = _times(rewrite(mobility), rf"\nabla {_operand(rewrite(potential))}")
        terms.append(_times(rewrite(outer), rf"\nabla \cdot \left({flux}\right)"))
    for axis, drifts in zip(axes, equation.drifts, strict=True):
        for factor, operand in drifts:
            terms.append(_times(rewrite(factor), _partial(_operand(rewrite(operand)), axis)))
    if not terms:
        return "0"
    text = terms[0]
    for term in terms[1:]:
        if term.startswith("-"):
            text += f" {term}"
        else:
            text += f" + {term}"
    return text


def gains_first(total: sympy.Expr) -> list[sympy.Expr]:
    """The terms of a sum with gains before losses, as an ecologist writes them."""
    terms = total.as_ordered_terms()
    return sorted(terms, key=lambda term: term.could_extract_minus_sign())


def _operand(expression: sympy.Expr) -> str:
    text = expression_latex(expression)
    if expression.is_Symbol:
        return text
    return rf"\left({text}\right)"


def _partial(of: str, by: str) -> str:
    return rf"\frac{{\partial {of}}}{{\partial {by}}}"


def _times(factor: sympy.Expr, operator: str) -> str:
    if factor == 1:
        return operator
    if factor == -1:
        return f"- {operator}"
    if factor.is_Add:
        return f"{_operand(factor)} {operator}"
    return f"{expression_latex(factor)} {operator}"
