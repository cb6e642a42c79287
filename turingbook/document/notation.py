"""The symbols of the theory of patterns, chosen so that none is also one of a model's names."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy

from .letters import Letters
from .mathematics import Math, math


@dataclass(frozen=True)
class SharedLetters:
    """The symbols that mean the same in a derivation and in the report around it."""

    jacobian: sympy.Symbol
    diffusion: sympy.Symbol
    wavenumber: sympy.Symbol
    growth: sympy.Symbol
    drive: sympy.Symbol  #: minus the coefficient of ``k²`` in ``det(J - k²D)``, for two species


def shared_letters(letters: Letters) -> SharedLetters:
    """Take these before any other, so that they depend on the model's names alone."""
    return SharedLetters(
        jacobian=letters.take("J", "M", "L"),
        diffusion=letters.take("D", "M", "Gamma"),
        wavenumber=letters.take("k", "q", "kappa"),
        growth=letters.take("lambda", "sigma", "z"),
        drive=letters.take("S", "B", "Sigma"),
    )


@dataclass(frozen=True)
class Notation:
    time: Math
    x: Math
    y: Math
    imaginary_unit: Math
    jacobian: Math
    diffusion: Math
    drift: Math  #: the matrix of velocities
    wavenumber: Math
    growth: Math  #: a growth rate
    drive: Math  #: the sum by which diffusion works against stability
    distance: Math  #: the relative distance past a threshold
    amplitude: Math


def notation_beside(names: Iterable[str], in_use: Iterable[str] = ()) -> Notation:
    """The usual symbols, with another letter in place of each that is among ``names``.

    ``in_use`` are the letters of a derivation in the same document. Only the `SharedLetters` may be
    among them.

    >>> notation = notation_beside(["u", "D", "k"])
    >>> notation.jacobian.plain, notation.diffusion.plain, notation.wavenumber.plain
    ('J', 'M', 'q')
    """
    letters = Letters(names)
    shared = shared_letters(letters)
    letters.avoid(in_use)

    def take(*choices: str) -> Math:
        return math(letters.take(*choices))

    return Notation(
        time=take("t", "τ", "T"),
        x=take("x", "ξ", "X"),
        y=take("y", "η", "Y"),
        imaginary_unit=take("i", "j"),
        jacobian=math(shared.jacobian),
        diffusion=math(shared.diffusion),
        drift=take("V", "W", "U"),
        wavenumber=math(shared.wavenumber),
        growth=math(shared.growth),
        drive=math(shared.drive),
        distance=take("μ", "ε", "δ", "ν"),
        amplitude=take("A", "Z", "Ψ"),
    )


USUAL = notation_beside([])
