"""The symbols of the theory of patterns, chosen so that none is also one of a model's names."""

from collections.abc import Iterable
from dataclasses import dataclass

from .letters import Letters
from .mathematics import Math, math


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


def notation_beside(names: Iterable[str]) -> Notation:
    """The usual symbols, with another letter in place of each that is among ``names``.

    >>> notation = notation_beside(["u", "D", "k"])
    >>> notation.jacobian.plain, notation.diffusion.plain, notation.wavenumber.plain
    ('J', 'M', 'q')
    """
    letters = Letters(names)

    def take(*choices: str) -> Math:
        return math(letters.take(*choices))

    return Notation(
        time=take("t", "τ", "T"),
        x=take("x", "ξ", "X"),
        y=take("y", "η", "Y"),
        imaginary_unit=take("i", "j"),
        jacobian=take("J", "L", "F", "G"),
        diffusion=take("D", "M", "C", "E"),
        drift=take("V", "W", "U"),
        wavenumber=take("k", "q", "K", "Q"),
        growth=take("λ", "σ", "ω"),
        drive=take("S", "B", "R"),
        distance=take("μ", "ε", "δ", "ν"),
        amplitude=take("A", "Z", "Ψ"),
    )


USUAL = notation_beside([])
