"""What is derived about one equilibrium. It is all mathematics: ``wording`` has the words."""

from dataclasses import dataclass, field
from enum import Enum, auto

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from .algebra.signs import Sign


class Obstacle(Enum):
    """Why some of an equilibrium's conditions cannot be given."""

    NOT_ISOLATED = auto()  #: it is one of a continuum of equilibria
    NOT_SMOOTH = auto()  #: the rates have no derivatives there
    NEUTRAL = auto()  #: an eigenvalue has zero real part for all values of the parameters
    TOO_LARGE = auto()  #: the algebra would pass its limits
    DRIFT = auto()  #: only the Turing condition is missing, as for the next
    MOVEMENT_NOT_SMOOTH = auto()


class Root(Enum):
    """Which positive solutions of its equation a density may be."""

    ANY = auto()
    ONLY = auto()  #: there is exactly one
    LARGER = auto()
    SMALLER = auto()
    RISING = auto()  #: of a quadratic whose leading coefficient may have either sign
    FALLING = auto()


@dataclass(frozen=True)
class Definition:
    letter: sympy.Symbol
    value: Expr
    sign: Sign = None


@dataclass(frozen=True)
class Equation:
    """``left = right``. If it is a polynomial in one ``unknown``, that has ``coefficients``."""

    left: Expr
    right: Expr
    unknown: sympy.Symbol | None = None
    coefficients: tuple[Expr, ...] = ()  #: from the constant upwards
    root: Root = Root.ANY
    radical: Expr | None = None  #: the root, if it has a closed form

    @property
    def is_pure_power(self) -> bool:
        """Whether it has the form ``a xⁿ + b = 0``."""
        return sum(c != 0 for c in self.coefficients) == 2


@dataclass(frozen=True)
class Stability:
    """The conditions on an equilibrium, in letters that ``definitions`` explains."""

    jacobian: sympy.ImmutableMatrix | None = None
    definitions: tuple[Definition, ...] = ()
    #: The determinant or the coefficients of the characteristic polynomial, as ``definitions``.
    invariants: tuple[sympy.Symbol, ...] = ()
    is_triangular: bool = False
    is_saddle: bool = False
    stable: Boolean | None = None
    hopf: Boolean | None = None
    well_posed: Boolean = sympy.true
    #: What a stable and well-posed equilibrium needs besides, for stationary waves to grow.
    stationary: Boolean | None = None
    oscillating: Boolean = sympy.false  #: likewise, for oscillating waves
    wavenumber: Expr | None = None  #: the square of the critical wavenumber
    #: For each printed ``S > 2 sqrt(X)``, the form that is defined where ``X`` is negative too.
    without_roots: dict[Boolean, Boolean] = field(default_factory=dict)
    obstacle: Obstacle | None = None


@dataclass(frozen=True)
class Location:
    """Where an equilibrium is, and when it exists."""

    #: Each species' value if that is a letter or two, and else its starred symbol.
    point: tuple[Expr, ...]
    equations: tuple[Equation, ...]
    #: The other densities, each in terms of those before it and of the roots of ``equations``.
    densities: tuple[Definition, ...]
    exists: Boolean
    #: The starred symbols that have no closed form.
    implicit: tuple[sympy.Symbol, ...]


@dataclass(frozen=True)
class Working:
    """An equilibrium in the short forms in which it is printed."""

    location: Location
    stability: Stability


@dataclass(frozen=True, repr=False)
class Equilibrium:
    """One equilibrium in symbols, as `derive` finds it.

    Each condition is a sympy condition in ``model.symbols`` and the starred densities,
    `Theory.stars`. It is ``sympy.true`` for "always" and ``sympy.false`` for "never". The
    conditions on stability take for granted that the equilibrium exists. They are ``None`` where a
    linearisation cannot decide, and the printed theory says why.

    Attributes
    ----------
    state : dict of str to sympy expression
        The value of each species. It has a starred symbol where there is no closed form.
    equations : tuple of sympy.Eq
        What the starred symbols satisfy, reduced to one polynomial where that is possible. It is
        empty if linear steps give the whole state. Where ``state`` has a starred symbol, this one
        `Equilibrium` stands for every solution.
    exists : sympy condition
        When the state is real, and each species that is present has a positive density.
    jacobian : sympy.ImmutableMatrix or None
        The Jacobian of the reactions, simplified by means of the equilibrium's own equations.
    stable : sympy condition or None
        When every eigenvalue of the Jacobian has a negative real part.
    hopf : sympy condition or None
        When two eigenvalues are ``±iω``, and any third one is negative. It holds an equation.
    turing : sympy condition or None
        When the state is stable without movement and unstable with it, to stationary or to
        oscillating waves. It is false where the diffusion matrix makes the model ill-posed.
    """

    state: dict[str, Expr]
    equations: tuple[sympy.Eq, ...]
    exists: Boolean
    jacobian: sympy.ImmutableMatrix | None
    stable: Boolean | None
    hopf: Boolean | None
    turing: Boolean | None
    _working: Working

    def __repr__(self) -> str:
        return f"Equilibrium({self.state})"


def working_of(equilibrium: Equilibrium) -> Working:
    """The short forms behind an equilibrium; for the package's own use."""
    return equilibrium._working
