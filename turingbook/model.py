"""The `Model` class, and the functions by which the rest of the package looks inside one."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import sympy

from .equations import canonical_name
from .errors import ModelError
from .symbolic.system import Array, System, Values, make_system
from .symbolic.typeset import model_latex

Range = tuple[float, float]  #: ``(low, high)``
State = Mapping[str, float]  #: a value for each species, as a user gives it

_MOST_SPECIES_IN_POLYNOMIAL = 6  # the determinant has up to n! terms


class Model:
    """A reaction-diffusion model ``∂w/∂t = f(w) + ∇·(D(w)∇w)``, of one or more species.

    Any number can be simulated and linearised, but `equilibria` lists the states of up to ten.

    A model cannot be changed, but `with_parameters` makes a copy with other values. It can be
    pickled, and a notebook shows it as typeset equations.

    Parameters
    ----------
    equations : dict of str to str
        The right-hand side of each species' equation, as text. Write movement with
        ``laplace(expr)`` or ``divergence(expr*gradient(expr))``, and drift with ``d_dx(expr)`` or
        ``d_dy(expr)``. The names ``x``, ``y`` and ``t`` mean position and time, unless the model
        has a species or parameter of that name. The text is never run as code.
    parameters : dict of str to float, optional
        The value of every other name in the equations. Without it, the model has no parameters.
    signed : bool or list of str, default False
        The species that are not densities and may be negative, such as a voltage. ``True`` means
        all of them. For such a species, equilibria of either sign count, and the default starting
        noise does not vanish where its equilibrium value is zero. A simulation's ``floor`` does not
        apply to it, and it causes no `NegativeDensityWarning`.

    Raises
    ------
    ModelError
        If an equation is unreadable or ambiguous, uses an undeclared name, or has a term that is
        not supported. The message marks the place and says what to write. It is also raised for an
        invalid name, or a parameter value that is not a finite real number.

    Examples
    --------
    >>> model = tb.Model({"u": "r*u*(1 - u) + laplace(u^2)"}, {"r": 0.5})
    >>> model.diffusion
    Matrix([[2*u]])
    >>> model.equilibria()
    [{'u': 0.0}, {'u': 1.0}]
    >>> tb.Model({"u": "u - u^3 + laplace(u)"}, signed=True).equilibria()
    [{'u': 0.0}, {'u': -1.0}, {'u': 1.0}]
    """

    _equations: dict[str, str]
    _parameters: dict[str, float]
    _signed: tuple[str, ...]
    _system: System

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, float] | None = None,
        *,
        signed: bool | Iterable[str] = False,
    ) -> None:
        if parameters is None:
            parameters = {}
        if not isinstance(equations, Mapping) or not equations:
            raise ModelError(
                "equations must map each species to its right-hand side, "
                f"as in {{'u': 'u*(1 - u) + laplace(u)'}}; got {equations!r}"
            )
        if not isinstance(parameters, Mapping):
            raise ModelError(f"parameters must map names to numbers; got {parameters!r}")
        for name, text in equations.items():
            if not isinstance(text, str):
                raise ModelError(f"The equation for {name!r} must be text; got {text!r}")
        values = {name: _number(name, value) for name, value in parameters.items()}
        system = make_system(tuple(equations.items()), tuple(values))
        # By way of vars, because __setattr__ refuses every change.
        vars(self).update(_equations=dict(equations), _parameters=values, _system=system)
        vars(self).update(_signed=_read_signed(signed, self.species))

    @property
    def species(self) -> tuple[str, ...]:
        """The names of the species, in order."""
        return tuple(self._equations)

    @property
    def signed(self) -> tuple[str, ...]:
        """The species that may be negative."""
        return self._signed

    @property
    def equations(self) -> Mapping[str, str]:
        """The right-hand sides, as they were typed."""
        return MappingProxyType(self._equations)

    @property
    def parameters(self) -> Mapping[str, float]:
        """The values of the parameters."""
        return MappingProxyType(self._parameters)

    @property
    def symbols(self) -> Mapping[str, sympy.Symbol]:
        """The sympy symbol of each species and parameter, and of any coordinate used, by name.

        The symbols carry no assumptions, so ``model.symbols["u"]`` equals ``sympy.Symbol("u")``.
        """
        return MappingProxyType(self._system.symbols)

    @property
    def reaction(self) -> sympy.ImmutableMatrix:
        """The reaction terms ``f(w)``, as a sympy column with one row for each species."""
        return self._system.matrix(self._system.reactions)

    @property
    def jacobian(self) -> sympy.ImmutableMatrix:
        """The Jacobian of the reaction terms, ``J(w) = ∂f/∂w``, as a sympy matrix."""
        return self._system.matrix(self._system.jacobian)

    @property
    def diffusion(self) -> sympy.ImmutableMatrix:
        """The diffusion matrix ``D(w)``, as a sympy matrix.

        Entry ``[i, j]`` multiplies the gradient of species ``j`` in the equation of species ``i``.
        """
        return self._system.matrix(self._system.diffusivities)

    def characteristic_polynomial(self, growth: sympy.Expr, wavenumber: sympy.Expr) -> sympy.Expr:
        """The polynomial ``det(λI - J + k²D)``, whose roots ``λ`` are the growth rates of a wave.

        Parameters
        ----------
        growth : sympy expression
            What to write for ``λ``, usually a symbol.
        wavenumber : sympy expression
            What to write for ``k``, usually a symbol.

        Returns
        -------
        sympy expression
            The polynomial, collected by powers of ``growth``. The species and parameters stay as
            symbols; no equilibrium is substituted.

        Raises
        ------
        ValueError
            If one of your symbols has a name that the model uses. Also if the model has more than
            six species, has drift, or depends on position or time.
        """
        require_uniform(self, "characteristic_polynomial")
        for symbol in sympy.Tuple(growth, wavenumber).free_symbols:
            if symbol.name in self.symbols:
                raise ValueError(f"{symbol.name!r} is a name in the model; choose another symbol")
        n = len(self.species)
        if n > _MOST_SPECIES_IN_POLYNOMIAL:
            raise ValueError(
                f"With {n} species the polynomial has up to {n}! terms; six species is the limit. "
                "linearise(model).eigenvalues(k) gives its roots as numbers."
            )
        # Take the determinant of placeholders, and substitute afterwards. Otherwise sympy expands
        # the entries, which may never finish.
        entries = sympy.Matrix(n, n, sympy.symbols(f"m:{n * n}"))
        actual = dict(zip(entries, self.jacobian - wavenumber**2 * self.diffusion, strict=True))
        coefficients = entries.charpoly().all_coeffs()
        return sum(c.xreplace(actual) * growth ** (n - i) for i, c in enumerate(coefficients))

    def with_parameters(
        self, mapping: Mapping[str, float] | None = None, /, **values: float
    ) -> Self:
        """A copy of the model with some parameter values changed.

        This is cheap, because the copy shares the original's symbolic work and compiled code.

        Parameters
        ----------
        mapping : dict of str to float, optional
            New values by name. Use it for a name that cannot be a keyword, such as ``lambda``.
            Without it, only the keywords apply.
        **values : float
            New values as keywords. They take precedence over ``mapping``.

        Returns
        -------
        Model
            The copy. Parameters that were not named keep their values.

        Raises
        ------
        ModelError
            If a name is not a parameter of the model, or a value is not a finite real number.

        Examples
        --------
        >>> tb.Model({"u": "r*u*(1 - u)"}, {"r": 1}).with_parameters(r=2)
        Model({'u': 'r*u*(1 - u)'}, {'r': 2.0})
        """
        changes = {**(mapping or {}), **values}
        changes = {parameter_name(self, name): value for name, value in changes.items()}
        changes = {name: _number(name, value) for name, value in changes.items()}
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), _parameters=self._parameters | changes)
        return copy

    def equilibria(self) -> list[dict[str, float]]:
        """Find the uniform steady states, which are the solutions of ``f(w) = 0``.

        The search is numerical. It uses Newton's method from a few hundred starting points between
        1e-13 and 1e13. Three kinds of state are left out:

        - those with a negative density (a `signed` species may have either sign);
        - those that are not isolated, but lie on a curve of equilibria;
        - those at which a term is singular, as ``u*v/(u + v)`` is at the origin.

        Returns
        -------
        list of dict of str to float
            The value of each species at each equilibrium. States with fewer species present come
            first.

        Raises
        ------
        ValueError
            If the model depends on position or time, or has more than ten species.
        """
        from .analysis.equilibria import equilibria

        require_uniform(self, "equilibria", drift=True)
        return equilibria(self)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Model cannot be changed; with_parameters makes a changed copy")

    def __reduce__(self) -> tuple[Callable[..., Self], tuple[object, ...]]:
        return partial(type(self), signed=self._signed), (self._equations, self._parameters)

    @property
    def _key(self) -> Hashable:
        return tuple(self._equations.items()), frozenset(self._parameters.items()), self._signed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        arguments = f"{self._equations!r}, {self._parameters!r}"
        if self._signed:
            arguments += f", signed={list(self._signed)!r}"
        return f"Model({arguments})"

    def _repr_latex_(self) -> str:
        return f"$${model_latex(self._system, self._parameters, self._signed)}$$"


def system_of(model: Model) -> System:
    """The symbolic structure behind ``model``; for the package's own use."""
    if not isinstance(model, Model):
        raise TypeError(f"Expected a Model; got {type(model).__name__}")
    return model._system


def values_of(model: Model) -> list[float]:
    """The parameter values, in the order that generated code takes them."""
    return list(model.parameters.values())


def reaction_at(model: Model, state: Values, order: int = 0) -> Array:
    """The reaction terms ``f`` at ``state``, or their derivatives of some ``order``.

    Order 1 gives the Jacobian ``J``. ``state`` has a number or an array for each species.
    """
    return system_of(model).reaction_derivative(order)(state, values_of(model))


def require_uniform(model: Model, analysis: str, *, drift: bool = False) -> None:
    """Raise `ValueError` if the model depends on position or time, or has drift.

    ``drift=True`` allows drift. ``analysis`` is the name of the caller, for the message.
    """
    system = system_of(model)
    if system.coordinates:
        names = " and ".join(map(str, system.coordinates))
        raise ValueError(
            f"{analysis} needs a uniform, unchanging habitat, but the model depends on {names}. "
            f"To analyse one place or moment, list {names} among the parameters."
        )
    if system.drift_axes and not drift:
        axis = "xy"[system.drift_axes[0]]
        raise ValueError(
            f"{analysis} does not allow for drift, and the model has d_d{axis}. "
            "linearise gives the growth rate and the speed of waves along x."
        )


def require_drift_along_x(model: Model, analysis: str) -> None:
    """Like `require_uniform`, for an analysis of the waves that run along the drift."""
    require_uniform(model, analysis, drift=True)
    if 1 in system_of(model).drift_axes:
        raise ValueError(
            f"{analysis} studies the waves along x, and the model has d_dy. Turn the habitat, so "
            "that the drift is along x."
        )


def signed_of(model: Model) -> list[bool]:
    """For each species, whether it may be negative."""
    return [name in model.signed for name in model.species]


def parameter_name(model: Model, name: str) -> str:
    """The model's own spelling of a parameter, so that ``alpha`` finds ``α``."""
    return find_name(name, tuple(model.parameters), "parameter")


def read_range(name: str, bounds: Range) -> Range:
    """Check a user's range ``(low, high)``, and return it as floats."""
    try:
        low, high = (float(bound) for bound in np.ravel(bounds))
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"The range of {name} must be (low, high) with low < high; got {bounds!r}")
    return low, high


def find_name(name: str, known: tuple[str, ...], kind: str = "species", place: str = "") -> str:
    """The entry of ``known`` that ``name`` is a spelling of, as ``alpha`` is of ``α``.

    If there is none, raise a `ModelError` that lists ``known``. ``kind`` is the word for these
    names in the message, and ``place`` says where the name was given, as in ``"In initial: "``.
    """
    if name in known:
        return name
    for candidate in known:
        if isinstance(name, str) and canonical_name(candidate) == canonical_name(name):
            return candidate
    raise ModelError(f"{place}Unknown {kind} {name!r}; the model has {', '.join(known) or 'none'}")


def _read_signed(signed: object, species: tuple[str, ...]) -> tuple[str, ...]:
    if signed is True:
        return species
    if signed is False:
        return ()
    if isinstance(signed, Mapping) or not isinstance(signed, Iterable):
        raise ModelError(f"signed must be True, False or a list of species; got {signed!r}")
    names = signed
    if isinstance(signed, str):
        names = [signed]
    chosen = {find_name(name, species, place="In signed: ") for name in names}
    return tuple(name for name in species if name in chosen)


def _number(name: str, value: Any) -> float:
    number = math.nan
    with suppress(TypeError, ValueError, OverflowError):
        # float() would parse a text, and would drop the imaginary part of a NumPy number.
        is_complex = getattr(value, "imag", 0) != 0
        if not isinstance(value, str | bytes) and not is_complex:
            number = float(value)
    if not math.isfinite(number):
        raise ModelError(f"Parameter {name!r} must be one finite real number; got {value!r}")
    return number
