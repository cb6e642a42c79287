"""A model's formulas for a report.

They avoid sympy's ``solve`` and ``simplify``, which can run for an unlimited time.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from ...analysis.linear import Linearisation
from ...document.blocks import Formula
from ...document.decimals import Decimals, typed_decimals
from ...document.mathematics import Math, equals, joined, math, matrix_lines, number, symbol
from ...document.notation import Notation
from ...model import Model, system_of
from ...symbolic.system import Array
from ...symbolic.typeset import equations_latex

_ROUND_OFF = 1e-13  # an entry of a matrix that has less effect than this share of its row
_BESIDE = Math("\n", r", \qquad ")  # matrices share a row if they can, except in plain text


def values(named: Mapping[str, float]) -> Math:
    return joined(equals(name, value) for name, value in named.items())


def model_formula(model: Model, notation: Notation) -> Formula:
    coordinates = notation.time.latex, notation.x.latex, notation.y.latex
    decimals = Decimals(typed_decimals(model.equations.values()), is_derived=False)
    typeset = equations_latex(system_of(model), coordinates, decimals.write)
    lines = []
    for (name, text), (left, right) in zip(model.equations.items(), typeset, strict=True):
        plain = f"∂{name}/∂{notation.time.plain} = {' '.join(text.split())}"
        lines.append(Math(plain, f"{left} = {right}"))
    lines.append(values(model.parameters))
    if model.signed:
        remark = Math(" may be negative", r" \text{ may be negative}")
        lines.append(math(joined(map(symbol, model.signed)), remark))
    return Formula(lines, "model")


def numeric_matrices(linear: Linearisation, notation: Notation) -> Formula:
    matrices = {notation.jacobian: linear.jacobian, notation.diffusion: linear.diffusion}
    if linear.drift is not None:
        matrices[notation.drift] = linear.drift
    lines = []
    for letter, matrix in matrices.items():
        lines += matrix_lines(letter, _without_round_off(matrix, linear).tolist())
    if len(lines) == len(matrices):
        lines = [joined(lines, _BESIDE)]
    return Formula(lines, "linearisation")


def dispersion_relation(linear: Linearisation, notation: Notation) -> Formula:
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

    parts = _power(notation.growth, size)
    for power, polynomial in zip(range(size - 1, -1, -1), coefficients[1:], strict=True):
        if terms := [(float(c), degree) for (degree,), c in polynomial.terms()]:
            inside = _polynomial(terms, notation)
            parts.append(Math(f"+ ({inside.plain})", rf"+ \left({inside.latex}\right)"))
            parts += _power(notation.growth, power)
    return Formula([math(joined(parts, " "), " = 0")], "dispersion")


def _polynomial(terms: Sequence[tuple[float, int]], notation: Notation) -> Math:
    """A sum of terms ``(coefficient, degree)`` in ``ik``."""
    parts: list[Math | str] = []
    for coefficient, degree in terms:
        if coefficient * (-1) ** (degree // 2) < 0:
            parts.append("-")
        elif parts:
            parts.append("+")
        size = number(abs(coefficient))
        if size.plain != "1" or not degree:
            parts.append(size)
        if degree % 2:
            parts.append(notation.imaginary_unit)
        parts += _power(notation.wavenumber, degree)
    return joined(parts, " ")


def _power(base: Math, power: int) -> list[Math]:
    """The factor ``base^power``, in a list that is empty for the power zero."""
    if power == 0:
        return []
    if power == 1:
        return [base]
    return [Math(f"{base.plain}^{power}", f"{base.latex}^{{{power}}}")]


def _without_round_off(matrix: Array, linear: Linearisation) -> Array:
    """``matrix``, with 0 for entries such as 1e-17 that should vanish at the equilibrium."""
    densities = np.abs(list(linear.state.values()))
    effects = np.abs(matrix)
    if densities.all():
        effects = effects * densities
    return np.where(effects <= _ROUND_OFF * effects.max(axis=1, keepdims=True), 0.0, matrix)
