"""A model's formulas for a report.

They avoid sympy's ``solve`` and ``simplify``, which can run for an unlimited time.
"""

import re
from collections.abc import Sequence

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from ...analysis.linear import Linearisation
from ...equations import canonical_name
from ...model import Model, system_of
from ...symbolic.system import Array
from ...symbolic.typeset import model_latex, number_latex, symbol_latex, values_text
from .document import Formula

_WIDEST_ROW = 70  # characters of plain text; a wider matrix is listed entry by entry
_ROUND_OFF = 1e-13  # an entry of a matrix that has less effect than this share of its row
_GREEK = "[µΑ-Ωα-ωϐϑϕϖϰϱϴϵ\N{OHM SIGN}𝚨-𝟋]"  # with their variants, and their bold and italic forms


def free_symbol(model: Model, *choices: str) -> sympy.Symbol:
    """The first of ``choices`` that the model does not use, or else the first with a prime."""
    used = {canonical_name(name) for name in model.symbols}
    free = (name for name in choices if canonical_name(name) not in used)
    return sympy.Symbol(next(free, f"{choices[0]}'"))


def wavenumber_name(model: Model) -> str:
    return free_symbol(model, "k", "q", "K", "Q").name


def ascii_latex(latex: str) -> str:
    """Replace Greek letters by LaTeX commands. MathJax reads the letters, but pdfLaTeX does not."""
    return re.sub(_GREEK, lambda letter: f"{{{symbol_latex(canonical_name(letter[0]))}}}", latex)


def model_formula(model: Model) -> Formula:
    lines = [f"∂{name}/∂t = {' '.join(text.split())}" for name, text in model.equations.items()]
    lines.append(values_text(model.parameters))
    if model.signed:
        lines.append(f"{', '.join(model.signed)} may be negative")
    latex = model_latex(system_of(model), model.parameters, model.signed)
    return Formula("model", "\n".join(lines), latex)


def symbolic_matrix(name: str, letter: str, matrix: sympy.ImmutableMatrix) -> Formula:
    """The formula ``letter = matrix``. ``name`` is its key in `Report.formulas`."""
    rows = [[str(entry).replace("**", "^") for entry in row] for row in matrix.tolist()]
    if sum(max(map(len, column)) for column in zip(*rows, strict=True)) <= _WIDEST_ROW:
        latex = _matrix_latex([[sympy.latex(entry) for entry in row] for row in matrix.tolist()])
        return Formula(name, _matrix_text(letter, rows), f"{letter} = {latex}")
    places = list(np.ndindex(matrix.shape))
    plain = "\n".join(f"{letter}[{i + 1},{j + 1}] = {rows[i][j]}" for i, j in places)
    lines = (f"{letter}_{{{i + 1},{j + 1}}} &= {sympy.latex(matrix[i, j])}" for i, j in places)
    return Formula(name, plain, _aligned(list(lines)))


def numeric_matrices(linear: Linearisation) -> Formula:
    plain = []
    latex = []
    matrices = {"J": linear.jacobian, "D": linear.diffusion}
    if linear.drift is not None:
        matrices["V"] = linear.drift
    for letter, matrix in matrices.items():
        rows = _without_round_off(matrix, linear).tolist()
        plain.append(_matrix_text(letter, [[f"{x:.6g}" for x in row] for row in rows]))
        latex.append(f"{letter} = {_matrix_latex([list(map(number_latex, row)) for row in rows])}")
    if len(linear.jacobian) > 2 or linear.drift is not None:
        return Formula("linearisation", "\n".join(plain), _aligned([f"& {m}" for m in latex]))
    return Formula("linearisation", "\n".join(plain), r", \qquad ".join(latex))


def dispersion_relation(linear: Linearisation, growth: sympy.Symbol, k: sympy.Symbol) -> Formula:
    """``det(λI - J + k²D + ikV) = 0`` with numerical coefficients, collected by powers of ``λ``."""

    def exact(matrix: Array) -> sympy.Matrix:
        return sympy.Matrix(_without_round_off(matrix, linear)).applyfunc(sympy.Rational)

    # In terms of s = ik, the matrix is J + s²D - sV, which has real coefficients.
    s = sympy.Symbol("s")
    waves = exact(linear.jacobian) + s**2 * exact(linear.diffusion)
    if linear.drift is not None:
        waves -= s * exact(linear.drift)
    # DomainMatrix finds the characteristic polynomial exactly, in a time that grows only as a power
    # of the number of species.
    coefficients = DomainMatrix.from_Matrix(waves).convert_to(sympy.QQ[s]).charpoly()
    size = len(linear.jacobian)

    def parts(typeset: bool) -> list[str]:
        found = [_power(growth**size, typeset)]
        for power, polynomial in zip(range(size - 1, -1, -1), coefficients[1:], strict=True):
            if terms := [(float(c), degree) for (degree,), c in polynomial.terms()]:
                factor = _polynomial(terms, k, typeset)
                found.append(f"+ ({factor}) {_power(growth**power, typeset)}".strip())
        found[-1] += " = 0"
        return found

    plain = parts(typeset=False)
    latex = parts(typeset=True)
    if size > 2 or linear.drift is not None:
        return Formula("dispersion", "\n".join(plain), _aligned([f"& {part}" for part in latex]))
    return Formula("dispersion", " ".join(plain), " ".join(latex))


def _polynomial(terms: Sequence[tuple[float, int]], k: sympy.Symbol, typeset: bool) -> str:
    """A sum of terms ``(coefficient, degree)`` in ``ik``, as text or, if ``typeset``, LaTeX."""
    words = []
    for coefficient, degree in terms:
        number = number_latex(abs(coefficient)) if typeset else f"{abs(coefficient):.6g}"
        factor = _power(k**degree, typeset)
        if degree % 2:
            factor = f"i {factor}"
        if number == "1" and factor:
            number = ""
        is_negative = coefficient * (-1) ** (degree // 2) < 0
        words += ["-" if is_negative else "+", number, factor]
    return " ".join(filter(None, words)).removeprefix("+ ")


def _power(power: sympy.Expr, typeset: bool) -> str:
    if power == 1:
        return ""
    return sympy.latex(power) if typeset else str(power).replace("**", "^")


def _without_round_off(matrix: Array, linear: Linearisation) -> Array:
    """``matrix``, with 0 for entries such as 1e-17 that should vanish at the equilibrium."""
    densities = np.abs(list(linear.state.values()))
    effects = np.abs(matrix)
    if densities.all():
        effects = effects * densities
    return np.where(effects <= _ROUND_OFF * effects.max(axis=1, keepdims=True), 0.0, matrix)


def _matrix_text(letter: str, rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["[ " + "   ".join(map(str.rjust, row, widths)) + " ]" for row in rows]
    return f"{letter} = " + "\n    ".join(lines)


def _matrix_latex(rows: list[list[str]]) -> str:
    return r"\begin{pmatrix}" + r" \\[3pt] ".join(map(" & ".join, rows)) + r"\end{pmatrix}"


def _aligned(lines: list[str]) -> str:
    return r"\begin{aligned}" + r" \\[3pt] ".join(lines) + r"\end{aligned}"
