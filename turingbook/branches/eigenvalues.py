"""The eigenvalues of the Jacobian that decide whether a steady state is stable.

It is not enough to find those nearest to zero, because a fast oscillation can grow while many slow
modes decay. So we first bound the real and imaginary parts that a growing mode can have, which
gives a rectangle in the complex plane. `Search` then finds the eigenvalues that lead in it.
"""

from contextlib import suppress

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..grids.conditions import walls_react
from ..grids.grid import habitat
from ..grids.walls import Walls
from ..model import system_of
from ..steppers.sampling import every_cell, sample
from ..steppers.step_size import diffusion_eigenvalues, linearised
from ..symbolic.system import Array
from .discrete import Equations, Subspace, as_fields, orthonormal
from .matrices.balance import Eigenvalues, Form, best_conditioned
from .matrices.rightmost import Bounds, Search, Unresolved, Wanted
from .newton import factorise
from .scales import plane_waves

LEADING = 6  #: the eigenvalues that a `SteadyState` has, even if they do not grow

_SMALL = 100  # up to this many unknowns, a dense solver is quicker than a sparse one
_UNKNOWNS_FOR_EACH = 6  # so it is with fewer unknowns than this for each eigenvalue that is wanted
_DENSE = 4000  # the most unknowns for which the dense solver takes over if the sparse one fails

# For the eigenvalues nearest to zero. The shift is not exactly zero, because the inverse of a zero
# eigenvalue would be so large that the other eigenvalues would be lost in its round-off.
_BESIDE_ZERO = 1e-9  # the shift, as a share of the Jacobian's largest entry
_TOLERANCE = 1e-10  # ARPACK's, which is that of Newton's method
_RESTARTS = 100  # ARPACK's limit; next to its shift it needs only a few

# For the plane waves that estimate the bounds.
_EVERY = 40  # of the sample's cells, one in this many is tried, beside the extreme ones
_WAVENUMBERS = 20  # from the longest wave that the grid holds to the shortest
_WEAKLY_DAMPED = 0.25  # a wave may grow in a pattern if its decay over its frequency is below this
_MARGIN = 1.25  # on the frequency, since only some wavenumbers are tried


class Spectrum:
    """Finds the leading eigenvalues of one steady state after another."""

    def __init__(self, equations: Equations, modes: int, least: int = LEADING) -> None:
        self._equations = equations
        self._wanted = Wanted(least, modes)
        self._shift: float | None = None  # the best for one state is the first for the next
        #: With drift, how far round-off can move the latest leading eigenvalue, in relative terms.
        self.error = 0.0

    def __call__(self, x: Array, jacobian: sparse.csr_array) -> np.ndarray:
        """The leading eigenvalues of ``jacobian``, the Jacobian at ``x``, largest real part first.

        They are those with a positive real part and the next one, but at least ``least``. If more
        than ``modes`` have a positive real part, they are only the first ``modes + 1``. The zero
        eigenvalues that merely change a conserved total are left out.
        """
        bounds = _bounds(self._equations, x, jacobian)
        space = self._equations.disturbances(x)
        if not space.dimension:
            return np.zeros(1, dtype=complex)  # nothing can change at all

        def find(form: Form) -> Eigenvalues:
            return Eigenvalues(self._leading(form.matrix, _excluded(space, form), bounds))

        has_totals = len(space.excluded) > 0
        model, matrix = self._equations.model, space.restrict(jacobian)
        found = best_conditioned(model, matrix, find, similar=has_totals)
        self.error = found.error
        return np.where(np.abs(found.values) < self._equations.negligible, 0, found.values)

    def _leading(self, matrix: sparse.csr_array, excluded: Array, bounds: Bounds) -> np.ndarray:
        if not _is_small(matrix, self._wanted.least):
            search = Search(matrix, excluded, bounds, self._wanted)
            with suppress(Unresolved):
                values = search.run(self._shift)
                self._shift = search.best_shift
                return values
        dense, _ = _dense(matrix, excluded)
        return self._wanted.among(np.linalg.eigvals(dense))


def _excluded(space: Subspace, form: Form) -> Array:
    """Orthonormal rows to which the modes of ``form`` are orthogonal, if they keep the totals."""
    return orthonormal(form.scaled(space.excluded))


def slowest(equations: Equations, x: Array, count: int) -> tuple[np.ndarray, np.ndarray]:
    """At least ``count`` eigenvalues at ``x`` that are nearest to zero, and their eigenvectors.

    They are sorted by size.
    """
    jacobian, _ = equations.derivatives(x)
    space = equations.disturbances(x)

    def find(form: Form) -> Eigenvalues:
        values, vectors = _nearest_zero(form.matrix, _excluded(space, form), count)
        order = np.argsort(np.abs(values))
        return Eigenvalues(values[order], form.scaled(vectors.T[order]).T)

    found = best_conditioned(equations.model, space.restrict(jacobian), find, similar=True)
    return found.values, space.basis @ found.vectors


def _nearest_zero(
    matrix: sparse.csr_array, excluded: Array, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """``(values, vectors)`` by shift-invert ARPACK, or all of them by a dense solver."""
    if not _is_small(matrix, count):
        shift = _BESIDE_ZERO * (np.abs(matrix.data).max(initial=0) or 1)
        solve = factorise(matrix, shift)

        def project(vector: Array) -> Array:
            return vector - (excluded @ vector) @ excluded

        inverse = LinearOperator(matrix.shape, lambda v: project(solve(project(v))), dtype=float)
        # A random start: a symmetric one would hide the modes that break its symmetry.
        start = np.random.default_rng(0).normal(size=matrix.shape[0])
        with suppress(ArpackError):
            values, vectors = eigs(
                inverse, count, v0=start, ncv=2 * count + 20, tol=_TOLERANCE, maxiter=_RESTARTS
            )
            return shift + 1 / values, vectors
    dense, basis = _dense(matrix, excluded)
    values, vectors = np.linalg.eig(dense)
    return values, basis @ vectors


def _is_small(matrix: sparse.csr_array, count: int) -> bool:
    """Whether it is quicker to find all the eigenvalues than ``count`` of them."""
    return matrix.shape[0] <= max(_SMALL, _UNKNOWNS_FOR_EACH * count)


def _dense(matrix: sparse.csr_array, excluded: Array) -> tuple[Array, Array]:
    """``matrix`` in an orthonormal basis of what is orthogonal to ``excluded``, and that basis."""
    if matrix.shape[0] > _DENSE:
        raise Unresolved
    if not len(excluded):
        return matrix.toarray(), np.eye(matrix.shape[0])
    basis = scipy.linalg.null_space(excluded)
    return basis.T @ (matrix @ basis), basis


def _bounds(equations: Equations, x: Array, jacobian: sparse.csr_array) -> Bounds:
    """Upper bounds on the real part and on the imaginary part of a growing mode's eigenvalue.

    With plain diffusion the bounds are proved, by the block form of Gershgorin's theorem. To allow
    for cross-diffusion and drift, they are raised to cover the eigenvalues of plane waves in a
    sample of the cells, which is only an estimate. Raises ValueError if the problem is ill-posed.
    """
    model, grid = equations.model_at(x), equations.grid
    species = system_of(model).size
    fields = as_fields(grid, x, species)

    local = np.concatenate([cells.reactions(1) for cells in every_cell(model, grid, fields, 0)])
    if walls_react(model, grid):
        local = np.concatenate([local, _beside_walls(equations, jacobian)])
    coupling = np.abs(local).max(axis=0)
    np.fill_diagonal(coupling, 0)
    own_growth = np.diag(local.max(axis=0).diagonal())
    frequency = np.linalg.eigvals(coupling).real.max()
    growth = np.linalg.eigvals(coupling + own_growth).real.max()

    cells = sample(model, grid, fields, 0)
    diffusion_eigenvalues(cells)  # called only to refuse an ill-posed problem
    spread = np.arange(0, cells.states.shape[1], _EVERY)
    extreme = np.arange(-2 * species, 0)
    cells = cells.select(np.append(spread, extreme))
    greatest = 2 * np.sqrt(len(grid.shape)) / grid.spacing
    wavenumbers = np.geomspace(1 / max(grid.lengths), greatest, _WAVENUMBERS)
    _, diffusion = linearised(cells)
    rates = np.linalg.eigvals(plane_waves(cells, diffusion, wavenumbers))
    rates = rates[rates.real > -_WEAKLY_DAMPED * np.abs(rates.imag)]

    growth = rates.real.max(initial=growth)
    frequency = max(frequency, _MARGIN * np.abs(rates.imag).max(initial=0))
    return Bounds(float(growth), float(frequency))


def _beside_walls(equations: Equations, jacobian: sparse.csr_array) -> Array:
    """For each cell beside a wall, how its rates respond to a uniform rise in each species.

    A flux that depends on the species acts there as a further reaction, and a fast one.
    """
    grid, species = equations.grid, len(equations.model.species)
    units = equations.units[:-1, None]
    rises = np.repeat(np.eye(species), len(units) // species, axis=0)
    responses = units * (jacobian @ (rises / units))
    by_cell = responses.reshape(species, -1, species).swapaxes(0, 1)
    is_beside = Walls(equations.model, grid).edge_cells()
    return by_cell[is_beside[habitat(grid)]]
