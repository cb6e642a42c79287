"""Conserved totals: weighted sums of the species that the equations and the walls never change.

With a conserved total ``c·w``, each amount has its own steady states, and the Jacobian ``J`` has a
zero eigenvalue. So we solve ``F(w) - s c (c·w - c·w₀) = 0`` instead, in which the total *relaxes*
to that of the start ``w₀`` at a fast rate ``s``. Since ``c·F = 0``, the solutions are the steady
states with that total. The zero eigenvalue moves to ``-s``, and no other eigenvalue moves.

A total is either summed over one island of the habitat, or *local*: species that do not move keep
their total in every cell, as free and occupied binding sites do.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..grids.grid import Grid, inhabited
from ..grids.refinement import Refinement
from ..model import Model
from ..symbolic.system import Array
from .discrete import Equations, Subspace, orthonormal

# The equations are tried at random states of these sizes, in units of the species' own. A term that
# saturates, or that is switched off, at one size then shows at another.
_SIZES = (1.0, 1e-3, 1e3)
_CANCELS = 1e-14  # a sum of slopes that is below this share of their sizes is round-off
_SAME_WEIGHTS = 1e-7  # weights are found to about this, if diffusion is far faster than reactions
_BALANCED = 1e-6  # sources and sinks that cancel to this share differ only by their quadrature
_BESIDE = 0.01  # the share of its range by which a parameter is moved, to see if the totals change


@dataclass(frozen=True)
class Amounts:
    """The start whose totals are kept, as the species' means over the cells of ``grid``."""

    grid: Grid
    fields: Array

    def on(self, grid: Grid) -> Array:
        """The fields with the same totals on ``grid``, whose cells are nested with these."""
        pairs = list(zip(self.grid.shape, grid.shape, strict=True))
        if all(own <= other for own, other in pairs):
            factors = tuple(other // own for own, other in pairs)
            return Refinement(self.grid, factors).interpolate(self.fields)
        blocks = [count for own, other in pairs for count in (other, own // other)]
        within = tuple(range(2, len(blocks) + 1, 2))
        return self.fields.reshape(-1, *blocks).mean(axis=within)


@dataclass(frozen=True)
class _Weights:
    """The conserved totals. Each is a row with a weight for each species, measured in its unit.

    The rows for an island, together with the local ones, are orthonormal.
    """

    local: Array
    by_island: tuple[Array, ...]

    @property
    def counts(self) -> list[int]:
        return [len(rows) for rows in (self.local, *self.by_island)]

    def is_like(self, other: "_Weights") -> bool:
        pairs = zip((self.local, *self.by_island), (other.local, *other.by_island), strict=True)
        return all(np.abs(a.T @ a - b.T @ b).max() < _SAME_WEIGHTS for a, b in pairs)


class _Census:
    """Finds the totals that ``equations`` conserve, from their Jacobian at random states.

    Sum the Jacobian's rows over an island's cells, for each species. If a total is conserved, these
    sums are linearly dependent. Unlike a test of the reactions alone, this sees a leak at a wall.
    """

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        species = len(equations.model.species)
        cells = equations.size // species
        links = sparse.coo_array(sum(abs(each) for each in self._jacobians(equations.value)))
        here, there = links.row % cells, links.col % cells
        self._is_still = np.ones(species, dtype=bool)
        self._is_still[links.row[here != there] // cells] = False
        #: The indices of the cells of each island. If nothing moves, all totals are local.
        self.islands: list[np.ndarray] = []
        if not self._is_still.all():
            graph = sparse.coo_array((links.data, (here, there)), (cells, cells))
            _, labels = connected_components(graph, directed=False)
            ends = np.cumsum(np.bincount(labels))
            self.islands = np.split(np.argsort(labels, kind="stable"), ends[:-1])

    def _jacobians(self, value: float) -> list[sparse.csr_array]:
        """The Jacobian at each random state. Slopes that are not finite are left out."""
        equations, random = self._equations, np.random.default_rng(0)
        jacobians = []
        for size in _SIZES:
            state = size * equations.units[:-1] * random.uniform(0.5, 1.5, equations.size)
            jacobian, _ = equations.derivatives(np.append(state, value))
            if not np.isfinite(jacobian.data).all():
                continue
            jacobian.data /= np.abs(jacobian.data).max(initial=0) or 1
            jacobians.append(jacobian)
        # With no state to go by, a matrix that conserves nothing stands in.
        return jacobians or [sparse.eye_array(equations.size, format="csr")]

    def weights(self, value: float) -> _Weights:
        """The totals that are conserved at this ``value`` of the parameter."""
        species = len(self._is_still)
        cells = self._equations.size // species
        adding = sparse.kron(sparse.eye_array(species), np.ones((1, cells)), format="csr")
        jacobians = self._jacobians(value)
        # Both have a row for each species, and a last axis for the cell of the Jacobian's column.
        sums = np.hstack([(adding @ each).toarray() for each in jacobians])
        sizes = np.hstack([(adding @ abs(each)).toarray() for each in jacobians])
        sums, sizes = sums.reshape(species, -1, cells), sizes.reshape(species, -1, cells)

        of_still = _dependences(sums[self._is_still], sizes[self._is_still])
        local = np.zeros((len(of_still), species))
        local[:, self._is_still] = of_still
        by_island = []
        for island in self.islands:
            every = _dependences(sums[..., island], sizes[..., island])
            # The local totals are among these. Keep the combinations that are orthogonal to them.
            combinations, _, _ = np.linalg.svd(every @ local.T)
            by_island.append(combinations.T[len(local) :] @ every)
        return _Weights(local, tuple(by_island))


def _dependences(sums: Array, sizes: Array) -> Array:
    """Orthonormal rows ``c`` with ``c·sums = 0``, but for round-off in terms of these ``sizes``."""
    species = len(sums)
    if not species:
        return np.empty((0, 0))
    scales = np.linalg.norm(sizes.reshape(species, -1), axis=1)
    scales[scales == 0] = 1
    scaled = sums.reshape(species, -1) / scales[:, None]
    directions, strengths, _ = np.linalg.svd(scaled, full_matrices=False)
    weights = directions[:, strengths < _CANCELS] / scales[:, None]
    return orthonormal(weights.T)


def keeps_a_total(equations: Equations) -> bool:
    return any(_Census(equations).weights(equations.value).counts)


def make_equations(
    model: Model, grid: Grid, name: str | None, x: Array, span: float, amounts: Amounts | None
) -> Equations:
    """`Equations`, which keep the totals of ``amounts`` if there are any."""
    if amounts is None:
        return Equations(model, grid, name, x, span)
    return ClosedEquations(model, grid, name, x, span, amounts)


class ClosedEquations(Equations):
    """`Equations` in which each conserved total relaxes to that of ``amounts``.

    The rates include the relaxation, and the Jacobian includes that of the local totals. That of
    the others would fill the matrix, so it is left to the solver; see `Equations.totals`.
    """

    def __init__(
        self, model: Model, grid: Grid, name: str | None, x: Array, span: float, amounts: Amounts
    ) -> None:
        super().__init__(model, grid, name, x, span)
        self._start = inhabited(grid, amounts.on(grid)).reshape(len(model.species), -1)
        # The weights refer to these units, which stay as they are when `units` is widened.
        self._plain = Equations(model, grid, name, self.units, span)
        self._plain.units[:] = self.units
        self._census = _Census(self._plain)
        self._weights = self._census.weights(self.value)
        self._weights_vary = name is not None and self._depend_on_parameter(span)

        uniform = np.append(self.units[:-1], self.value)
        jacobian, _ = self._plain.derivatives(uniform)
        slopes = np.abs(jacobian.data[np.isfinite(jacobian.data)])
        self.relaxation = float(slopes.max(initial=0)) or 1.0
        self._require_balance(uniform)

    @property
    def _widened(self) -> Array:
        """The factor by which each species' unit has been widened."""
        return self.by_species(self.units)[:, 0] / self.by_species(self._plain.units)[:, 0]

    def _depend_on_parameter(self, span: float) -> bool:
        """Whether the weights change with the parameter, as with a ratio of two volumes."""
        # The model may be undefined on one side, beyond the end of the range.
        for offset in (_BESIDE * span, -_BESIDE * span):
            other = self._census.weights(self.value + offset)
            if other.counts == self._weights.counts:
                return not other.is_like(self._weights)
        raise ValueError(
            f"The total of {self._names()} is conserved at {self.name} = {self.value:g}, but "
            "not at other values. Start from another value, with model.with_parameters."
        )

    def _names(self) -> str:
        rows = np.vstack([self._weights.local, *self._weights.by_island])
        has_weight = np.abs(rows).max(axis=0) > _SAME_WEIGHTS
        return " and ".join(np.compress(has_weight, self.model.species))

    def _require_balance(self, uniform: Array) -> None:
        """Refuse a total whose rate does not depend on the state, but is not zero."""
        rates = self._plain.rates(uniform).reshape(self._start.shape)
        round_off = _CANCELS * self.relaxation
        local = self._weights.local
        nets = [(local @ rates, np.abs(local) @ np.abs(rates))]
        for island, rows in zip(self._census.islands, self._weights.by_island, strict=True):
            here = rates[:, island]
            nets.append((rows @ here.mean(axis=1), np.abs(rows) @ np.abs(here).mean(axis=1)))
        if any(np.any(np.abs(net) > _BALANCED * gross + round_off) for net, gross in nets):
            raise ValueError(
                f"The total of {self._names()} changes at a constant rate, whatever the state, so "
                "there is no steady state. Check the sources, and the fluxes through the walls."
            )

    def _weights_at(self, x: Array) -> _Weights:
        if not self._weights_vary or not np.isfinite(x[-1]):
            return self._weights
        weights = self._census.weights(x[-1])
        if weights.counts != self._weights.counts:
            raise ValueError("the number of conserved totals changes")
        return weights

    def rates(self, x: Array) -> Array:
        return super().rates(x) - self.relaxation * self._excess(x)

    def _excess(self, x: Array) -> Array:
        """The change of state that has given ``x`` other totals than the start's, in `units`."""
        change = (x[:-1] - self._start.ravel()) / self.units[:-1]
        totals = self.totals(x)
        in_cells = self._local_projector(x) @ change.reshape(self._start.shape)
        return (totals @ change) @ totals + in_cells.ravel()

    def _local_projector(self, x: Array) -> Array:
        """The matrix that takes a change in one cell to its part that changes the local totals."""
        local = self._weights_at(x).local
        return (local / self._widened).T @ (local * self._widened)

    def derivatives(self, x: Array) -> tuple[sparse.csr_array, Array]:
        jacobian, by_parameter = super().derivatives(x)
        if len(self._weights.local):
            cells = sparse.eye_array(self._start.shape[1])
            in_cells = sparse.kron(self._local_projector(x), cells, format="csr")
            jacobian = sparse.csr_array(jacobian - self.relaxation * in_cells)
        if self._weights_vary:
            by_parameter = self.parameter_difference(x)
        return jacobian, by_parameter

    def totals(self, x: Array) -> Array:
        found = []
        for island, rows in zip(self._census.islands, self._weights_at(x).by_island, strict=True):
            for row in orthonormal(rows * self._widened):
                total = np.zeros(self._start.shape)
                total[:, island] = row[:, None] / np.sqrt(len(island))
                found.append(total.ravel())
        return np.reshape(found, (len(found), self.size))

    def disturbances(self, x: Array) -> Subspace:
        local = self._weights_at(x).local * self._widened
        # Mix only the species that share a local total, so that the matrix stays as sparse.
        shares = np.abs(self._weights.local).max(axis=0, initial=0) > 0
        in_one_cell = np.eye(len(shares))[:, ~shares]
        if shares.any():
            exchanges = np.eye(len(shares))[:, shares] @ scipy.linalg.null_space(local[:, shares])
            in_one_cell = np.hstack([in_one_cell, exchanges])
        cells = sparse.eye_array(self._start.shape[1])
        basis = sparse.csr_array(sparse.kron(in_one_cell, cells))
        return Subspace(basis, self.totals(x) @ basis)
