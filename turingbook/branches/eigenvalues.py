"""The eigenvalues that decide stability, wherever they lie along the imaginary axis.

Those nearest to zero will not do: a fast oscillation can grow while many slow modes decay. So we
bound how fast a mode can grow and turn, and find every eigenvalue in a disc around that rectangle.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..model import system_of
from ..steppers.sampling import every_cell, sample
from ..steppers.step_size import diffusion_eigenvalues, linearised
from ..symbolic.system import Array
from .discrete import Equations, as_fields
from .newton import ConvergenceError, factorise

_DENSE = 4000  # the most unknowns for which all eigenvalues are computed if ARPACK fails


class Spectrum:
    """Finds eigenvalues, and remembers from state to state how many were needed."""

    def __init__(self, equations: Equations, modes: int, least: int = 1) -> None:
        self._equations, self.modes, self._least, self._count = equations, modes, least, least + 7

    def __call__(self, x: Array, jacobian: Any) -> Any:
        """By falling real part: the ``least`` first, and all that grow or more than ``modes``."""
        growth, frequency = _bounds(self._equations, x)
        centre = max(1.1 * growth, 3 * frequency, 1e-9 * np.abs(jacobian.data).max(initial=1e-9))
        solve = factorise(jacobian, centre)
        while True:
            values = nearest(jacobian, centre, self._count, solve)[0]
            distances = np.abs(values - centre)
            values = np.sort(values)[::-1]
            growing = np.sum(values.real > 0)
            if len(values) == jacobian.shape[0]:
                return values[: max(growing + 8, self._least)]
            radius = np.hypot(centre - min(values[self._least - 1].real, 0), frequency)
            if growing > self.modes:
                self._count = self.modes + 4
                return values
            if distances.max() > radius * (1 - 1e-12):
                self._count = max(int(np.sum(distances <= radius)), self._least) + 4
                return values
            # In a plane, the number of slow modes rises about in proportion to their rate.
            shortfall = (radius - distances.min()) / (np.ptp(distances) or radius)
            self._count = int(self._count * np.clip(shortfall, 1.3, 4)) + 2


def nearest(jacobian: Any, centre: float, count: int, solve: Any = None) -> tuple[Any, Any]:
    """At least ``count`` eigenvalues nearest to ``centre``, and their vectors unless given the
    ``solve`` for that centre."""
    size, vectors = jacobian.shape[0], solve is None
    if size > max(60, 6 * count):
        try:
            found = eigs(
                LinearOperator(jacobian.shape, solve or factorise(jacobian, centre), dtype=float),
                count,
                # A start with any symmetry would hide the modes that break it.
                v0=np.random.default_rng(0).normal(size=size),
                ncv=2 * count + 20,
                tol=1e-10,
                maxiter=300,
                return_eigenvectors=vectors,
            )
            return (centre + 1 / found[0], found[1]) if vectors else (centre + 1 / found, None)
        except ArpackError:
            pass
    if size > _DENSE:
        raise ConvergenceError("too many eigenvalues lie close together; use fewer cells")
    matrix = jacobian.toarray()
    return np.linalg.eig(matrix) if vectors else (np.linalg.eigvals(matrix) + 0j, None)


def _bounds(equations: Equations, x: Array) -> tuple[float, float]:
    """The largest real and imaginary parts to expect of a growing mode. Raises if ill-posed.

    With plain diffusion they are proved, by Gershgorin's theorem for blocks. Cross-diffusion and
    drift add the rates of plane waves in a sample of the cells, which is an estimate.
    """
    model, grid = equations.model_at(x), equations.grid
    system = system_of(model)
    fields = as_fields(grid, x, system.size)
    reaction = system.reaction_derivative(1)
    local = np.concatenate([cells.finite(reaction) for cells in every_cell(model, grid, fields, 0)])
    coupling = np.abs(local).max(axis=0) * (1 - np.eye(system.size))
    frequency = np.linalg.eigvals(coupling).real.max()
    growth = np.linalg.eigvals(coupling + np.diag(local.max(axis=0).diagonal())).real.max()

    cells = sample(model, grid, fields, 0)
    diffusion_eigenvalues(cells)
    cells = cells.select(np.r_[0 : cells.states.shape[1] : 40, -2 * system.size : 0])
    jacobians, diffusion = linearised(cells)
    k = np.geomspace(1 / max(grid.lengths), 2 * len(grid.shape) ** 0.5 / grid.spacing, 20)
    waves = jacobians - k[:, None, None, None] ** 2 * diffusion
    if system.drift_axes:
        drift = cells.finite(system.velocity).swapaxes(0, 1)
        waves = waves - 1j * k[:, None, None, None] * drift[:, None]
    rates = np.linalg.eigvals(waves)
    rates = rates[rates.real > -0.25 * np.abs(rates.imag)]
    return rates.real.max(initial=growth), max(frequency, 1.25 * np.abs(rates.imag).max(initial=0))
