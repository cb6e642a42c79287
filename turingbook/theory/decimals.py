"""An equilibrium's printed forms in decimals, for a model that was typed with decimals."""

from dataclasses import replace

import sympy

from ..document.decimals import Decimals, divided
from .results import Definition, Equation, Working


def in_decimals(working: Working, decimals: Decimals) -> Working:
    """``working`` as it is printed. Its numbers may be rounded."""
    if not decimals.typed:
        return working

    def write(item: sympy.Basic | None) -> sympy.Basic | None:
        if item is None:
            return None
        return decimals.write(item)

    def define(definitions: tuple[Definition, ...]) -> tuple[Definition, ...]:
        return tuple(replace(each, value=write(each.value)) for each in definitions)

    location = replace(
        working.location,
        point=tuple(map(write, working.location.point)),
        equations=tuple(_equation(each, decimals) for each in working.location.equations),
        densities=define(working.location.densities),
        exists=write(working.location.exists),
    )
    found = working.stability
    stability = replace(
        found,
        jacobian=write(found.jacobian),
        definitions=define(found.definitions),
        stable=write(found.stable),
        hopf=write(found.hopf),
        well_posed=write(found.well_posed),
        stationary=write(found.stationary),
        oscillating=write(found.oscillating),
        wavenumber=write(found.wavenumber),
    )
    return Working(location, stability)


def _equation(equation: Equation, decimals: Decimals) -> Equation:
    left, right = decimals.write(sympy.Eq(equation.left, equation.right, evaluate=False)).args
    equation = replace(equation, left=left, right=right)
    if equation.radical is not None:
        equation = replace(equation, radical=decimals.write(equation.radical))
    if equation.coefficients:
        highest = sympy.Add.make_args(equation.coefficients[-1])
        scale = decimals.scale([term * equation.unknown for term in highest])
        coefficients = [decimals.write(divided(each, scale)) for each in equation.coefficients]
        equation = replace(equation, coefficients=tuple(coefficients))
    return equation
