"""The section of a report that lists the equilibria, each with its eigenvalues and its type."""

from collections.abc import Iterator

import numpy as np

from ...analysis.default_state import negative_hint
from ...analysis.equilibria import all_states
from ...analysis.kinetics import grows, uniform_rates
from ...analysis.linear import Linearisation, try_linearise
from ...analysis.non_isolated import find_curve
from ...curves.problem import Complex
from ...document.blocks import Block, Formula, Heading, Paragraph, Table
from ...document.mathematics import Math, equals, joined, number, symbol
from ...document.notation import Notation
from ...model import Model
from ...symbolic.system import Array
from .formulas import values

#: Round-off ``ε`` splits a repeated real eigenvalue into a complex pair. Its imaginary part is the
#: square root of ``ε`` for a double one, and the cube root for a triple one. So an imaginary part
#: below this share of the real part counts as zero.
_REAL = 1e-4
_DIGITS = 4  # of an eigenvalue


def equilibria(
    model: Model, name: str, linear: Linearisation | None, notation: Notation
) -> Iterator[Block]:
    """``linear`` is about the state that is followed as the parameter ``name`` varies."""
    yield Heading("Equilibria")
    rows = [_row(model, state, notation) for state in all_states(model)]
    if rows:
        yield Paragraph(
            f"At {equals(name, model.parameters[name])}, these uniform equilibria were found. The "
            "eigenvalues and the type are those of the reactions alone, and the regime includes "
            "movement."
        )
        species = _tuple([symbol(each) for each in model.species])
        yield Table([species, "Eigenvalues", "Type", "Regime"], rows)
    if curve := find_curve(model):
        yield Paragraph(curve.describe(model))
    elif not rows:
        kind = "" if model.signed else "non-negative "
        yield Paragraph(f"No {kind}equilibrium was found.{negative_hint(model)}")
    if linear:
        yield Paragraph(f"The state that is followed as {symbol(name)} varies is")
        yield Formula([values(linear.state)], "equilibrium")


def equilibrium_type(jacobian: Array) -> str:
    """The name that the eigenvalues of its Jacobian give to an equilibrium.

    >>> equilibrium_type(np.array([[0, 1], [-1, -1]]))
    'stable focus'
    """
    rates = _cleaned(uniform_rates(jacobian))
    has_growth = np.any(rates.real > 0)
    has_decay = np.any(rates.real < 0)
    if np.any(rates.real == 0):
        return _non_hyperbolic_type(rates)
    turns = rates.imag != 0
    if has_growth and has_decay:
        return "saddle-focus" if turns.any() else "saddle"

    stability = "unstable" if has_growth else "stable"
    if turns.all():
        return f"{stability} focus"
    if turns.any():
        return f"{stability} focus-node"
    return f"{stability} node"


def _non_hyperbolic_type(rates: Complex) -> str:
    """Some eigenvalue has no real part. Unless another grows, the nonlinear terms decide."""
    has_zero = np.any(rates == 0)
    if np.any(rates.real > 0):
        cause = "a zero eigenvalue" if has_zero else "an imaginary pair"
        return f"unstable, with {cause}"
    if has_zero:
        kind = "degenerate"
    elif np.any(rates.real < 0):
        kind = "centre in some directions and attracting in the others"
    else:
        kind = "centre"
    return f"{kind}, so linear theory does not decide"


def _cleaned(rates: Complex) -> Complex:
    """The eigenvalues, without the real or imaginary parts that are only round-off."""
    real = np.where(grows(rates) | grows(-rates), rates.real, 0.0)
    imaginary = np.where(np.abs(rates.imag) > _REAL * np.abs(rates.real), rates.imag, 0.0)
    return real + 1j * imaginary


def _row(model: Model, state: Array, notation: Notation) -> list[str]:
    place = _tuple([number(density) for density in state])
    linear = try_linearise(model, state)
    if linear is None:
        return [place, "", "the model has no derivatives here", ""]
    rates = _cleaned(uniform_rates(linear.jacobian))
    listed = [f"{_eigenvalue(rate, notation)}" for rate in rates if rate.imag >= 0]
    regime = linear.regime.replace("turing", "Turing").replace("hopf", "Hopf")
    return [place, ", ".join(listed), equilibrium_type(linear.jacobian), regime]


def _eigenvalue(rate: complex, notation: Notation) -> Math:
    """A real eigenvalue, or a complex one together with its conjugate."""
    real = number(rate.real, _DIGITS)
    if not rate.imag:
        return real
    pair = [Math("+/-", r"\pm"), number(rate.imag, _DIGITS), notation.imaginary_unit]
    if rate.real:
        pair.insert(0, real)
    return joined(pair, " ")


def _tuple(parts: list[Math]) -> str:
    """Densities or their names, in brackets if there are several. A line may end at any comma."""
    words = ", ".join(map(str, parts))
    return words if len(parts) == 1 else f"({words})"
