"""The right-hand side ``F(w, p)`` that `simulate` integrates, and its exact sparse Jacobian."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from scipy import sparse

from ..grids.conditions import depends_on
from ..grids.faces import faces
from ..grids.grid import Grid, habitat, inhabited, parent_of, periodic_axes
from ..grids.walls import Edges, Walls
from ..kernel.local_inputs import LocalInputs
from ..kernel.scheme import DT, SPACING, Scheme
from ..model import Model, system_of, values_of
from ..simulation.initial import levels
from ..symbolic.program import Program
from ..symbolic.system import Array, System, T, X, Y
from .scales import Scales

_DIFFERENCE = 1e-5  # the relative step at which a central difference has the least error
_LEAST_VALUE = 1e-3  # for that step, the parameter counts as at least this share of its range
_NEGLIGIBLE = 1e-8  # a rate of growth, as a share of `Scales.rate`
_TINY = 1e-14  # a species below this share of the largest may be mere round-off
_NUDGE = 1e-9  # a relative change of state, whose effect is well above round-off

Compiled = Callable[..., list]  # a NumPy function from `_compile`, with a list of outputs


@dataclass(frozen=True)
class Subspace:
    """The disturbances that change no conserved total, and so decide stability.

    They are ``basis @ y``, for any ``y`` that is orthogonal to the rows of ``excluded``.
    """

    basis: sparse.csr_array  #: with orthonormal columns
    excluded: Array

    @property
    def dimension(self) -> int:
        return self.basis.shape[1] - len(self.excluded)

    def restrict(self, jacobian: sparse.csr_array) -> sparse.csr_array:
        """The matrix that acts on ``y``."""
        if self.basis.shape == jacobian.shape:
            return jacobian
        return sparse.csr_array(self.basis.T @ jacobian @ self.basis)


class Equations:
    """The discretised equations of all cells, as functions of one vector ``x``.

    ``x`` holds the habitat's cells for each species in turn. Its last entry is the value of the
    parameter ``name``, or 0 if no parameter varies.

    ``units`` holds a typical size for each entry of ``x``. A species' size is taken from the ``x``
    given here, and the parameter's is ``span``. Rates and derivatives are returned in these units,
    so that no species outweighs another. The scaling does not change the Jacobian's eigenvalues.
    """

    #: The rate at which the `totals` are drawn to their amounts.
    relaxation = 0.0

    def __init__(self, model: Model, grid: Grid, name: str | None, x: Array, span: float) -> None:
        system = system_of(model)
        self.model = model
        self.grid = grid
        self.name = name
        self.size = len(x) - 1
        #: The model's own value of the parameter.
        self.value = model.parameters[name] if name else 0.0
        self._index = list(model.parameters).index(name) if name else None

        walls = Walls(model, grid)
        compiled = _compile(system, len(grid.shape), walls.edges, self._index)
        self._inputs, self._rates, self._slopes = compiled
        kinds, table = walls.kinds()
        self._beyond = table[self._per_cell(kinds)].T  # for each face, the wall at each cell
        self._local = self._local_inputs(model)
        #: Whether the parameter changes a mean over the cells, as the width of a patch does.
        self._moves_means = self._index is not None and any(
            system.p[self._index] in each.integrand.parameters
            for each in self._inputs.averages.symbols
        )

        own = np.arange(self.size).reshape(system.size, -1)
        self._reads = self._densities_read(own)
        rows, columns = np.broadcast_arrays(own, self._reads[:, None])
        self._rows, self._columns = rows.ravel(), columns.ravel()
        self.units = np.append(np.repeat(self._typical_sizes(x), own.shape[1]), span)

        #: A rate of growth that counts as zero. On refined cells nothing holds a spike or a front
        #: in place but the far walls, so the eigenvalue of its sliding can be mere round-off.
        self.negligible = 0.0
        if parent_of(grid):
            scales = Scales(model, grid, as_fields(grid, x, system.size))
            self.negligible = _NEGLIGIBLE * scales.rate

    def _densities_read(self, own: np.ndarray) -> np.ndarray:
        """The index in ``x`` of each density that a cell's rates use, with a column for each cell.

        First come the cell's ``own``, and then its neighbour's across each face. At a wall, a cell
        is its own neighbour, as with ghost cells.
        """
        indices = as_fields(self.grid, np.arange(self.size + 1.0), len(own))
        reads = list(own)
        for face, wall in zip(faces(len(self.grid.shape)), self._beyond, strict=True):
            for field, itself in zip(indices, own, strict=True):
                neighbour = self._per_cell(np.roll(field, -face.sign, face.axis))
                reads.append(np.where(wall, itself, neighbour))
        return np.array(reads, dtype=int)

    def _typical_sizes(self, x: Array) -> Array:
        """Each species' largest value in ``x``. If that is zero or round-off, `levels` has one."""
        sizes = np.abs(self.by_species(x)).max(axis=1)
        largest = int(sizes.argmax())
        for species in np.flatnonzero(sizes < _TINY * sizes[largest]):
            if not self._affects(x, int(species), largest):
                sizes[species] = 0
        return np.where(sizes > 0, sizes, levels(self.model, sizes))

    def _affects(self, x: Array, tiny: int, other: int) -> bool:
        """Whether the species ``tiny`` is real, and only counted in other units than ``other``.

        It is if removing it changes the other's rate by more than a nudge to the whole state does.
        """
        without = x.copy()
        self.by_species(without)[tiny] = 0
        rates = self._evaluate(self._rates, x)[other]
        of_removal = self._evaluate(self._rates, without)[other] - rates
        of_nudge = self._evaluate(self._rates, x * (1 + _NUDGE))[other] - rates
        is_slight = np.abs(of_removal).max() <= np.abs(of_nudge).max()
        return not is_slight  # so that a rate which is no longer finite counts as affected

    def by_species(self, x: Array) -> Array:
        """A view of the densities in ``x``, with a row for each species."""
        return x[:-1].reshape(len(self.model.species), -1)

    def widen_units(self, x: Array) -> None:
        """Raise each species' unit to its largest absolute value in ``x``, if that is larger."""
        largest = np.abs(self.by_species(x)).max(axis=1, keepdims=True)
        units = self.by_species(self.units)
        np.maximum(units, largest, out=units)

    def model_at(self, x: Array) -> Model:
        return model_at(self.model, self.name, x)

    def rates(self, x: Array) -> Array:
        return self._evaluate(self._rates, x).ravel() / self.units[:-1]

    def derivatives(self, x: Array) -> tuple[sparse.csr_array, Array]:
        """``∂F/∂w`` as a sparse matrix, and ``∂F/∂p``."""
        slopes = self._evaluate(self._slopes, x).reshape(len(self._reads) + 1, -1)
        entries = slopes[:-1].ravel()
        entries *= self.units[self._columns] / self.units[self._rows]
        jacobian = sparse.csr_array((entries, (self._rows, self._columns)), (self.size,) * 2)
        jacobian.eliminate_zeros()
        if self._moves_means:
            return jacobian, self.parameter_difference(x)  # a mean over a cell has no formula
        return jacobian, slopes[-1] * self.units[-1] / self.units[:-1]

    def parameter_difference(self, x: Array) -> Array:
        """``∂F/∂p`` by a central difference."""
        span = self.units[-1]
        change = np.zeros_like(x)
        change[-1] = _DIFFERENCE * max(abs(x[-1]), _LEAST_VALUE * span)
        slope = (self.rates(x + change) - self.rates(x - change)) / (2 * change[-1])
        return slope * span

    def totals(self, x: Array) -> Array:
        """Orthonormal rows ``C``, one for each total over the habitat that is kept. Here, none.

        The true derivative of `rates` is the Jacobian minus ``relaxation * CᵀC``.
        """
        return np.empty((0, self.size))

    def disturbances(self, x: Array) -> Subspace:
        """The disturbances of ``x`` that change no conserved total. Here, all."""
        return Subspace(sparse.eye_array(self.size, format="csr"), self.totals(x))

    def _per_cell(self, values: np.ndarray) -> np.ndarray:
        return inhabited(self.grid, np.broadcast_to(values, self.grid.shape)).ravel()

    def _local_inputs(self, model: Model) -> list[Array]:
        return [self._per_cell(each) for each in self._inputs.values(model, self.grid)]

    def _evaluate(self, function: Compiled, x: Array) -> Array:
        """A function from `_compile` at ``x``, with a row for each output and a column per cell."""
        # With dt = 1, what the scheme adds in one Euler step is the rate itself.
        values = np.array([*values_of(self.model), 1.0, self.grid.spacing])
        if self._index is not None:
            values[self._index] = x[-1]
        local = self._local
        if self._moves_means and np.isfinite(x[-1]):
            local = self._local_inputs(self.model_at(x))
        with np.errstate(all="ignore"):
            rows = function(*x[self._reads], *values, *local, *self._beyond)
        return np.array([np.broadcast_to(row, self._reads.shape[1]) for row in rows], dtype=float)


def model_at(model: Model, name: str | None, x: Array) -> Model:
    """``model``, with the parameter ``name`` at its value in ``x``."""
    if name is None:
        return model
    return model.with_parameters({name: x[-1]})


def orthonormal(rows: Array) -> Array:
    """Orthonormal rows that span the same space as ``rows``."""
    columns, _ = np.linalg.qr(rows.T)
    return columns.T


def as_fields(grid: Grid, x: Array, species: int) -> Array:
    """The densities in ``x``, shaped ``(species, *grid.shape)``, with NaN outside the habitat."""
    fields = np.full((species, *grid.shape), np.nan)
    fields[:, habitat(grid)] = x[:-1].reshape(species, -1)
    return fields


def require_steady(model: Model, grid: Grid) -> None:
    """Refuse a model that depends on time, or a periodic grid round which a pattern can slide."""
    if depends_on(model, grid, T):
        culprit = "model" if T in system_of(model).coordinates else "boundary"
        raise ValueError(
            f"The {culprit} depends on t, so there are no steady states. To hold it at one moment, "
            "list t among the parameters."
        )
    for axis, periodic in enumerate(periodic_axes(grid)):
        shaped = grid.inside is not None and np.diff(grid.inside, axis=axis).any()
        uneven = shaped or depends_on(model, grid, (X, Y)[axis])
        if periodic and grid.shape[axis] > 1 and not uneven:
            raise ValueError(
                f"The grid is periodic along {'xy'[axis]}, so a pattern can slide and the Jacobian "
                "is singular. Use no-flux walls, which are mirrors, on half the period. For a "
                "uniform state, linearise gives the stability."
            )


@lru_cache(maxsize=64)
def _compile(
    system: System, dimension: int, edges: Edges, index: int | None
) -> tuple[LocalInputs, Compiled, Compiled]:
    """The finite-volume scheme as its local inputs and two NumPy functions, ``rates, slopes``.

    They take the cell's own densities and its neighbours' as independent inputs. ``rates`` gives
    each species' rate. ``slopes`` gives the derivatives of the rates by each of those densities in
    turn, and last by the parameter with this ``index``.
    """
    inputs = LocalInputs(system, dimension, edges)
    around = faces(dimension)
    scheme = Scheme(system, dimension, inputs.averages, edges)
    changes = scheme.terms()  # first, since it fills in the scheme's steps and the averages
    densities = [*system.w, *(face.neighbour(w) for face in around for w in system.w)]
    walls = [face.wall for face in around]
    program = Program([*densities, *system.p, DT, SPACING, *inputs.symbols, *walls])
    for symbol, expression in scheme.steps.items():
        program.define(symbol, expression)
    rates = [program.read(sympy.Add(*terms)) for terms in changes]
    slopes = [slope for w in densities for slope in program.differentiate(rates, w)]
    if index is None:
        slopes += [0.0] * len(rates)
    else:
        slopes += program.differentiate(rates, system.p[index])
    return inputs, program.compile(rates), program.compile(slopes)
