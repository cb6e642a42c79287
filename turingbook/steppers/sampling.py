"""Samples of cells, in which to linearise the equations without visiting the whole grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from sympy import Expr

from ..grids.conditions import wall_states
from ..grids.faces import faces
from ..grids.grid import Grid, inhabited
from ..grids.walls import neighbours
from ..kernel.stencil import make_stencil
from ..kernel.transport import drift_speeds, has_taxis, near_symbols, taxis_speeds
from ..model import Model, system_of, values_of
from ..symbolic.system import Array, Function, System, T, X, Y

_BLOCK = 4096  # the most cells that `every_cell` yields at a time


@dataclass(frozen=True)
class Sample:
    """The states of some cells, with their positions and the time."""

    model: Model
    grid: Grid
    states: Array  #: shaped ``(species, cells)``
    coordinates: Array  #: a row for each of x, y and t, and a column for each cell
    #: The speed of each species' taxis on the faster of a cell's two faces, shaped ``(cells, axes,
    #: species)``. None if there is no taxis.
    taxis: Array | None = None
    #: The cells' means of what varies with position, with a row for each. None if there are none.
    means: Array | None = None

    def evaluate(self, function: Function) -> Array:
        """One of the system's functions in every cell, with the cells along the first axis."""
        return function(self.states, [*values_of(self.model), *self.used.values()])

    def formulas(self, entries: tuple[Expr, ...]) -> Array:
        """Inert expressions in every cell. They may use coordinates that the equations do not."""
        function = system_of(self.model).formulas(*entries)
        return function(self.states, [*values_of(self.model), *self.coordinates])

    @property
    def used(self) -> dict[str, Array]:
        """Those of the coordinates on which the equations depend, by name."""
        used = system_of(self.model).coordinates
        return {symbol.name: self.coordinates[(X, Y, T).index(symbol)] for symbol in used}

    def finite(self, function: Function) -> Array:
        """`evaluate`, with zero in place of any value that is not finite.

        For example, ``D`` of ``laplace(sqrt(u))`` is infinite where ``u`` is 0.
        """
        return _zero_unless_finite(self.evaluate(function))

    def reactions(self, order: int) -> Array:
        """``f`` in every cell, or with ``order=1`` its Jacobian ``J``. See `finite`."""
        if order == 1:
            return self._jacobians.copy()
        return self._reactions(order)

    def _reactions(self, order: int) -> Array:
        if self.means is None:
            return self.finite(system_of(self.model).reaction_derivative(order))
        return self._with_means("reactions", order)

    @cached_property
    def _jacobians(self) -> Array:
        return self._reactions(1)

    @cached_property
    def reaction_rates(self) -> np.ndarray:
        """The eigenvalues of ``J`` in every cell."""
        return eigenvalues(self._jacobians)

    @cached_property
    def reaction_radius(self) -> float:
        """The fastest rate of growth, decay or rotation under the reactions in any cell."""
        return float(np.abs(self.reaction_rates).max())

    def diffusion(self) -> Array:
        """The model's own ``D`` in every cell. See `finite`."""
        return self._diffusion.copy()

    @cached_property
    def _diffusion(self) -> Array:
        if self.means is None:
            return self.finite(system_of(self.model).diffusion_derivative(0))
        return self._with_means("diffusivities", 0)

    def _with_means(self, terms: str, order: int) -> Array:
        assert self.means is not None
        function = _cell_function(system_of(self.model), len(self.grid.shape), terms, order)
        found = function(self.states, [*values_of(self.model), *self.coordinates, *self.means])
        return _zero_unless_finite(found)

    def own_diffusivities(self) -> Array:
        """The diagonal of ``D`` in every cell, or zero where that is negative."""
        return np.maximum(np.diagonal(self._diffusion, axis1=-2, axis2=-1), 0)

    @cached_property
    def _with_walls(self) -> "Sample":
        return _add_walls(self)

    def select(self, cells: Any) -> Self:
        states, coordinates = self.states[:, cells], self.coordinates[:, cells]
        taxis = None if self.taxis is None else self.taxis[cells]
        means = None if self.means is None else self.means[:, cells]
        return replace(self, states=states, coordinates=coordinates, taxis=taxis, means=means)

    def also(self, *others: Array) -> Self:
        """This sample, followed by ``others``, each of which has another state for every cell."""
        copies = self.select(np.tile(np.arange(self.states.shape[1]), 1 + len(others)))
        return replace(copies, states=np.hstack([self.states, *others]))

    def during(self, times: Array) -> Self:
        """Each of these states at each of ``times``."""
        copies = self.also(*[self.states] * (len(times) - 1))
        copies.coordinates[-1] = np.repeat(times, self.states.shape[1])
        return copies

    def speeds(self) -> Array:
        """The speed of each species' drift, shaped ``(states, axes, species)``."""
        return self._speeds.copy()

    @cached_property
    def _speeds(self) -> Array:
        system, axes = system_of(self.model), range(len(self.grid.shape))
        found = self.formulas(tuple(v for axis in axes for v, _ in drift_speeds(system, axis)))
        found = np.abs(_zero_unless_finite(found))
        return found.reshape(*found.shape[:-1], len(axes), system.size)

    @property
    def is_upwinded(self) -> bool:
        """Whether the model has drift or taxis, for which the scheme may add diffusion."""
        return bool(system_of(self.model).drift_axes) or self.taxis is not None

    def all_speeds(self) -> Array:
        """`speeds`, with those of taxis added."""
        if self.taxis is None:
            return self.speeds()
        return self._speeds + self.taxis

    def taxis_towards(self, states: Array, positions: Array) -> Array:
        """The speed of each species' taxis between these cells and neighbours, one for each.

        The neighbours have these ``states`` and ``positions``. The result is shaped ``(cells,
        species)``, and is 0 where a neighbour is outside the habitat.
        """
        function = _taxis_function(system_of(self.model))
        known = [*values_of(self.model), *self.coordinates, *states, *positions]
        found = _zero_unless_finite(function(self.states, known))
        return np.abs(found) / self.grid.spacing


def eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """The eigenvalues of each of a stack of small ``matrices``."""
    if matrices.shape[-1] != 2:
        if not (np.triu(matrices, 1).any() and np.tril(matrices, -1).any()):
            return np.diagonal(matrices, axis1=1, axis2=2)
        return np.linalg.eigvals(matrices)
    # Use the closed form for 2 x 2 matrices. LAPACK would take seconds for a large grid's cells.
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        root = np.sqrt(((a - d) ** 2 / 4 + b * c).astype(complex))
        # The transposed layout makes it quick to take a minimum or maximum within each cell.
        return np.array([(a + d) / 2 + root, (a + d) / 2 - root]).T


def _zero_unless_finite(values: Array) -> Array:
    # On a small sample, np.nan_to_num would take longer than evaluating the function did.
    return np.where(np.isfinite(values), values, 0.0)


@lru_cache(maxsize=64)
def _cell_function(system: System, dimension: int, terms: str, order: int) -> Function:
    """A function for the stencil's ``"reactions"`` or ``"diffusivities"``, or their derivatives."""
    stencil = make_stencil(system, dimension)
    shape = (system.size,) if terms == "reactions" else (system.size, system.size)
    inputs = (*system.w, *system.p, X, Y, T, *stencil.inputs.in_cell.values())
    return system.make_function(getattr(stencil, terms), shape, order, inputs)


@lru_cache(maxsize=64)
def _taxis_function(system: System) -> Function:
    inputs = (*system.w, *system.p, X, Y, T, *near_symbols(system))
    return system.make_function(taxis_speeds(system), (system.size,), inputs=inputs)


def sample(model: Model, grid: Grid, fields: Array, time: float) -> Sample:
    """About two hundred cells spread evenly over the habitat, and some extreme ones.

    The extreme cells are those where a species, or a term that varies with position, is least or
    greatest. With taxis, so are those where a species is steepest. `with_walls` adds the states on
    Dirichlet walls.
    """
    system, cells = system_of(model), inhabited(grid, fields)
    count = cells[0].size
    indices = [*np.linspace(0, count - 1, min(count, 199), dtype=int)]
    if has_taxis(system):
        indices += _steepest(grid, fields)
    for field in cells:
        rows = np.atleast_2d(field)  # by rows, since argmin would copy a padded field
        low, high = rows.min(axis=1).argmin(), rows.max(axis=1).argmax()
        width = rows.shape[1]
        indices += [low * width + rows[low].argmin(), high * width + rows[high].argmax()]
    if {X, Y} & set(system.coordinates):
        indices += _landmarks(model, grid)
    chosen = np.array(indices)
    flat = chosen if grid.inside is None else np.flatnonzero(grid.inside)[chosen]
    return _sample_at(model, grid, fields, flat, time)


def with_walls(cells: Sample) -> Sample:
    """``cells``, followed by a copy for each open wall, with that wall's fixed values put in."""
    if isinstance(cells.grid.boundary, str):
        return cells
    return cells._with_walls


def _add_walls(cells: Sample) -> Sample:
    found = (cells.formulas(state).T for state in wall_states(cells.model, cells.grid))
    held = [np.where(np.isfinite(each), each, cells.states) for each in found]
    both = cells.also(*held)
    if both.taxis is None:
        return both
    # An attractant that is held on a wall pulls the species in the cell beside it.
    to_wall = cells.also(*[cells.states] * len(held)).taxis_towards(
        both.states, both.coordinates[:2]
    )
    return replace(both, taxis=np.maximum(both.taxis, to_wall[:, None]))


def every_cell(model: Model, grid: Grid, fields: Array, time: float) -> Iterator[Sample]:
    """All cells, a block at a time to spare memory."""
    count = fields[0].size
    for start in range(0, count, _BLOCK):
        flat = np.arange(start, min(start + _BLOCK, count))
        if grid.inside is not None:
            flat = flat[grid.inside.ravel()[flat]]
        if len(flat):
            yield _sample_at(model, grid, fields, flat, time)


def _sample_at(model: Model, grid: Grid, fields: Array, flat: np.ndarray, time: float) -> Sample:
    """The cells with these ``flat`` indices into the whole grid."""
    index = np.unravel_index(flat, grid.shape)
    coordinates = np.vstack([places(grid, flat), np.full(len(flat), float(time))])
    cells = Sample(model, grid, np.array([field[index] for field in fields]), coordinates)
    if means := _cell_means(model, grid):
        rows = [np.broadcast_to(each, grid.shape)[index] for each in means]
        cells = replace(cells, means=np.array(rows))
    if not has_taxis(system_of(model)):
        return cells
    taxis = np.zeros((len(flat), len(grid.shape), len(fields)))
    for face in faces(len(grid.shape)):
        beside = list(index)
        beside[face.axis] = neighbours(grid, face)[index[face.axis]]
        positions = places(grid, np.ravel_multi_index(beside, grid.shape))
        speeds = cells.taxis_towards(
            np.array([field[tuple(beside)] for field in fields]), positions
        )
        taxis[:, face.axis] = np.maximum(taxis[:, face.axis], speeds)
    return replace(cells, taxis=taxis)


@lru_cache(maxsize=4)
def _cell_means(model: Model, grid: Grid) -> list[Array]:
    system = system_of(model)
    if not {X, Y} & set(system.coordinates):
        return []
    return make_stencil(system, len(grid.shape)).inputs.cell_means(model, grid)


def _steepest(grid: Grid, fields: Array) -> list[int]:
    """The cells on both sides of each species' steepest face, counted among the `inhabited`."""
    found = []
    for field in fields:
        for axis, count in enumerate(grid.shape):
            if count == 1:
                continue
            rises = np.fmax(np.abs(np.diff(field, axis=axis)), 0)
            if rises.flat[steepest := rises.argmax()] > 0:
                low = np.array(np.unravel_index(steepest, rises.shape))
                high = low.copy()
                high[axis] += 1
                found += [np.ravel_multi_index(tuple(cell), grid.shape) for cell in (low, high)]
    if grid.inside is None:
        return found
    return np.searchsorted(np.flatnonzero(grid.inside), found).tolist()


@lru_cache(maxsize=32)
def _landmarks(model: Model, grid: Grid) -> list[int]:
    """The cells at which each of the stencil's profiles is least and greatest."""
    stencil, found = make_stencil(system_of(model), len(grid.shape)), set()
    for profile in stencil.evaluate_profiles(model, grid):
        values = inhabited(grid, np.broadcast_to(profile, grid.shape))
        found |= {int(values.argmin()), int(values.argmax())}
    return sorted(found)


def places(grid: Grid, cells: np.ndarray) -> Array:
    """The x and the y of these cells, as two rows. On a line, y repeats x."""
    return ((np.array(np.unravel_index(cells, grid.shape)) + 0.5) * grid.spacing)[[0, -1]]
