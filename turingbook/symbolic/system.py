"""A model's equations in symbolic form, shared by its copies with other parameter values."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, lru_cache, partial

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from ..equations import COORDINATES, parse, parse_formula
from .inert import make_inert, restore, slope
from .program import Program

Array = NDArray[np.float64]
#: A number or an array for each species, or for each parameter.
Values = Iterable[ArrayLike]
Function = Callable[[Values, Values], Array]
Entries = Sequence[sympy.Expr]

X, Y, T = sympy.symbols(COORDINATES, real=True)


class System:
    """The equations ``∂w/∂t = f(w) + ∇·(D(w)∇w)``, their derivatives, and NumPy code for them.

    The species are renamed ``w0, w1, ...`` and the parameters ``p0, p1, ...``. Code is generated
    from these real symbols alone, so no name that a user typed can reach it. `named` translates
    back.

    The numerical functions take two sequences, ``(w, p)``. ``w`` has a number or array for each
    species. ``p`` has one for each parameter, followed by one for each of ``coordinates``. The
    arrays are broadcast together, and the axes of the resulting vector or matrix come last.
    """

    def __init__(self, equations: dict[str, str], parameters: tuple[str, ...]) -> None:
        self.as_typed = parse(equations, parameters)
        self.size = len(equations)
        self.w = tuple(sympy.Symbol(f"w{i}", real=True) for i in range(self.size))
        self.p = tuple(sympy.Symbol(f"p{i}", real=True) for i in range(len(parameters)))
        parts = (part for equation in self.as_typed for part in equation.parts())
        used = {s.name for part in parts for s in part.free_symbols} - {*equations, *parameters}
        #: Those of `X`, `Y` and `T` on which the equations depend.
        self.coordinates = tuple(s for s in (X, Y, T) if s.name in used)
        #: The axes along which some species drifts.
        self.drift_axes = tuple(i for i in (0, 1) if any(e.drifts[i] for e in self.as_typed))
        names = (*equations, *parameters, *map(str, self.coordinates))
        self.symbols = {name: sympy.Symbol(name) for name in names}
        self._declared = tuple(equations), parameters
        inward = {sympy.Symbol(name): s for name, s in zip(COORDINATES, (X, Y, T), strict=True)}
        inward |= dict(zip(self.symbols.values(), self.w + self.p, strict=False))
        self._inward = inward
        self._outward = {inner: outer for outer, inner in inward.items()}
        #: The equations in the renamed symbols, with inert functions. Symbolic work uses these.
        self.inert = tuple(e.map(partial(make_inert, names=inward)) for e in self.as_typed)
        self.reactions = [equation.reaction for equation in self.inert]
        #: Given an order, the function for ``f`` differentiated that many times. Its entry
        #: ``[i, j, ...]`` is ``∂f_i/∂w_j...``.
        self.reaction_derivative = cache(partial(self.make_function, self.reactions, (self.size,)))
        self.diffusion_derivative = cache(self._diffusion_derivative)
        self._formulas = lru_cache(maxsize=64)(self.make_function)

    def read(self, place: str, text: str) -> sympy.Expr:
        """A user's formula in this model's names, as an inert expression. Errors name ``place``."""
        return make_inert(parse_formula(place, text, *self._declared), self._inward)

    def named(self, expression: sympy.Expr) -> sympy.Expr:
        """An inert expression in the user's symbols, with sympy's own functions."""
        return restore(make_inert(expression, self._outward))

    def matrix(self, entries: Entries) -> sympy.ImmutableMatrix:
        """Inert ``entries``, `named`, as a matrix with a row for each species."""
        shape = self.size, len(entries) // self.size
        # Restoring an entry first lets its powers cancel, as in the square of a square root.
        return sympy.ImmutableMatrix(*shape, [self.named(restore(entry)) for entry in entries])

    @cached_property
    def jacobian(self) -> list[sympy.Expr]:
        """The inert entries of ``J``, row by row."""
        return [slope(f, w) for f in self.reactions for w in self.w]

    def transport_depends_on(self, *symbols: sympy.Symbol) -> bool:
        """Whether ``D``, or a velocity of drift, depends on any of ``symbols``."""
        return not self._transport_symbols.isdisjoint(symbols)

    @cached_property
    def _transport_symbols(self) -> set[sympy.Symbol]:
        return sympy.Tuple(*self.diffusivities, *self.velocities).free_symbols

    @cached_property
    def has_cross_diffusion(self) -> bool:
        """Whether ``D`` has an entry off its diagonal."""
        for index, entry in enumerate(self.diffusivities):
            row, column = divmod(index, self.size)
            if row != column and entry != 0:
                return True
        return False

    @cached_property
    def diffusivities(self) -> list[sympy.Expr]:
        """The inert entries of ``D``, row by row."""
        entries = []
        for equation in self.inert:
            terms = equation.laplacians + equation.fluxes
            for w in self.w:
                parts = [sympy.Mul(*factors) * slope(operand, w) for *factors, operand in terms]
                entries.append(sympy.Add(*parts))
        return entries

    @cached_property
    def velocities(self) -> list[sympy.Expr]:
        """The inert entries of the velocity matrix ``V``, row by row, for x and then for y.

        Drift along x adds ``-V ∂w/∂x`` to the rates.
        """
        entries = []
        for axis in (0, 1):
            for equation in self.inert:
                terms = equation.drifts[axis]
                for w in self.w:
                    parts = [factor * slope(operand, w) for factor, operand in terms]
                    entries.append(-sympy.Add(*parts))
        return entries

    @cached_property
    def velocity(self) -> Function:
        """A function of ``(w, p)`` that gives ``V`` for both axes, indexed ``[axis, i, j]``."""
        return self.make_function(self.velocities, (2, self.size, self.size))

    def formulas(self, *entries: sympy.Expr) -> Function:
        """Like `make_function`, but cached, and ``p`` ends with all of ``x``, ``y`` and ``t``.

        The walls may use coordinates that the equations do not.
        """
        return self._formulas(entries, (len(entries),), 0, (*self.w, *self.p, X, Y, T))

    def _diffusion_derivative(self, order: int) -> Function:
        """``D`` differentiated ``order`` times: entry ``[i, j, k, ...]`` is ``∂D_ij/∂w_k...``."""
        return self.make_function(self.diffusivities, (self.size, self.size), order)

    def make_function(
        self, entries: Entries, shape: tuple[int, ...], order: int = 0, inputs: Entries = ()
    ) -> Function:
        """Compile ``entries``, or their derivatives, into a NumPy function of ``(w, p)``.

        The result has the given ``shape``. Each ``order`` of differentiation with respect to the
        species adds one more axis. At a singular point the function returns NaN or infinity, with
        no warning. ``inputs`` lists the symbols that it takes, if they are not the usual species,
        parameters and coordinates.
        """
        program = Program(inputs or self.w + self.p + self.coordinates)
        values = [program.read(make_inert(entry)) for entry in entries]
        for _ in range(order):
            columns = [program.differentiate(values, w) for w in self.w]
            values = [value for row in zip(*columns, strict=True) for value in row]
        function = program.compile(values)
        shape += (self.size,) * order

        def evaluate(w: Values, p: Values) -> Array:
            arguments = [np.asarray(value, dtype=float) for value in (*w, *p)]
            points = np.broadcast_shapes(*(argument.shape for argument in arguments))
            result = np.empty((*points, len(values)))
            with np.errstate(all="ignore"):
                for i, value in enumerate(function(*arguments)):
                    result[..., i] = value
            return result.reshape(points + shape)

        return evaluate


@lru_cache(maxsize=256)
def make_system(equations: tuple[tuple[str, str], ...], parameters: tuple[str, ...]) -> System:
    """One :class:`System` for each distinct text, so that symbolic work is done once."""
    return System(dict(equations), parameters)
