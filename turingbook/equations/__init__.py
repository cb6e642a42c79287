"""Read equations, as people type them, into sympy. The text is never run as code.

``tokens`` cuts the text up, and ``notation`` turns the tokens into a Python syntax tree. ``terms``
sorts the tree into reaction and transport, and ``algebra`` builds the sympy expressions.
``unsupported`` has the advice for terms that the package cannot solve, such as delays.
``powers_of_ten``, ``products``, ``equation_numbers`` and ``nested_drift`` find common mistakes, and
work out what to offer for them.

It may import ``errors``.
"""

from collections.abc import Mapping, Sequence

from sympy import Expr

from .names import COORDINATES, Names, canonical_name, declare
from .notation import read_tree
from .source import Source
from .terms import Equation, split_terms

__all__ = ["COORDINATES", "Equation", "canonical_name", "parse", "parse_formula"]


def parse(equations: Mapping[str, str], parameters: Sequence[str]) -> tuple[Equation, ...]:
    """Read the right-hand side of each species' equation.

    Parameters
    ----------
    equations
        The text of ``∂w/∂t`` for each species ``w``.
    parameters
        The names of the parameters. They need not all be used.

    Returns
    -------
    tuple of Equation
        One for each species, in order. Symbols carry no assumptions and are named as the
        arguments name them, however the text spells them. Any other is ``x``, ``y`` or ``t``.

    Raises
    ------
    ModelError
        If a name or an equation is unreadable, ambiguous, too large or outside the model form.

    Examples
    --------
    >>> (equation,) = parse({"u": "αu(1 − u) + d Δu"}, ["alpha", "d"])
    Traceback (most recent call last):
    turingbook.errors.ModelError: In the equation for u: 'αu' is neither a species nor a parameter.
        αu(1 − u) + d Δu
        ^^
    For a product, write α*u.
    >>> (equation,) = parse({"u": "α u(1 − u) + d Δu"}, ["alpha", "d"])
    >>> equation.reaction, equation.laplacians
    (alpha*u*(1 - u), ((d, u),))
    """
    names = declare(equations, parameters)
    return tuple(_read(f"the equation for {w}", text, names) for w, text in equations.items())


def parse_formula(place: str, text: str, species: Sequence[str], parameters: Sequence[str]) -> Expr:
    """Read a text that has no derivatives, as on a wall. Errors say that it is in ``place``."""
    equation = _read(place, text, declare(dict.fromkeys(species, ""), parameters))
    if equation.moves:
        remedy = "Use only numbers, names and functions here."
        raise Source(place, text).error(0, len(text), "it has a derivative", remedy)
    return equation.reaction


def _read(place: str, text: str, names: Names) -> Equation:
    return split_terms(read_tree(Source(place, text), names), names)
