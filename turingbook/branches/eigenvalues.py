"""The eigenvalues of the Jacobian that decide whether a steady state is stable.

It is not enough to find those nearest to zero, because a fast oscillation can grow while many slow
modes decay. So we first bound the real and imaginary parts that a growing mode can have, which
gives a rectangle in the complex plane. Shift-invert Arnoldi (ARPACK) then finds every eigenvalue in
a disc that contains the rectangle.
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
    """Finds the leading eigenvalues of one steady state after another.

    ARPACK must be told how many eigenvalues to find. The number that sufficed for one state is kept
    as the first guess for the next.
    """

    def __init__(self, equations: Equations, modes: int, least: int = 1) -> None:
        self._equations, self.modes, self._least, self._count = equations, modes, least, least + 7

    def __call__(self, x: Array, jacobian: Any) -> Any:
        """The leading eigenvalues of ``jacobian``, the Jacobian at ``x``, largest real part first.

        They include the first ``least`` eigenvalues, and all that have a positive real part. But
        the search stops early once it has found more than ``modes`` with a positive real part.
        """
        growth, frequency = _bounds(self._equations, x)
        # The shift, and the centre of the disc. It is real, and right of every growing eigenvalue.
        centre = max(1.1 * growth, 3 * frequency, 1e-9 * np.abs(jacobian.data).max(initial=1e-9))
        solve = factorise(jacobian, centre)
        while True:
            values = nearest(jacobian, centre, self._count, solve)[0]
            distances = np.abs(values - centre)
            values = np.sort(values)[::-1]
            growing = np.sum(values.real > 0)
            if len(values) == jacobian.shape[0]:
                return values[: max(growing + 8, self._least)]
            # The disc must reach the rectangle's left corners. The rectangle's left side is the
            # imaginary axis, or the real part of eigenvalue number `least` if that is negative.
            radius = np.hypot(centre - min(values[self._least - 1].real, 0), frequency)
            if growing > self.modes:
                self._count = self.modes + 4
                return values
            if distances.max() > radius * (1 - 1e-12):
                self._count = max(int(np.sum(distances <= radius)), self._least) + 4
                return values
            # The eigenvalues found do not fill the disc, so ask for more. In two dimensions, the
            # number of modes that decay more slowly than some rate is about proportional to it.
            shortfall = (radius - distances.min()) / (np.ptp(distances) or radius)
            self._count = int(self._count * np.clip(shortfall, 1.3, 4)) + 2


def nearest(jacobian: Any, centre: float, count: int, solve: Any = None) -> tuple[Any, Any]:
    """At least ``count`` eigenvalues nearest to ``centre``, as ``(values, vectors)``.

    A caller that already has ``factorise(jacobian, centre)`` passes it as ``solve``, and gets None
    for ``vectors``. The method is shift-invert Arnoldi. If the matrix is small or ARPACK fails, a
    dense solver finds all the eigenvalues instead.
    """
    size, vectors = jacobian.shape[0], solve is None
    if size > max(60, 6 * count):
        try:
            found = eigs(
                LinearOperator(jacobian.shape, solve or factorise(jacobian, centre), dtype=float),
                count,
                # A random start: a symmetric one would hide the modes that break its symmetry.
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
    """Upper bounds on the real part and on the imaginary part of a growing mode's eigenvalue.

    With plain diffusion the bounds are proved, by the block form of Gershgorin's theorem. To allow
    for cross-diffusion and drift, they are raised to cover the eigenvalues of plane waves in a
    sample of the cells, which is only an estimate. Raises ValueError if the problem is ill-posed.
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
    diffusion_eigenvalues(cells)  # called only to refuse an ill-posed problem
    cells = cells.select(np.r_[0 : cells.states.shape[1] : 40, -2 * system.size : 0])
    jacobians, diffusion = linearised(cells)
    k = np.geomspace(1 / max(grid.lengths), 2 * len(grid.shape) ** 0.5 / grid.spacing, 20)
    waves = jacobians - k[:, None, None, None] ** 2 * diffusion
    if system.drift_axes:
        drift = cells.finite(system.velocity).swapaxes(0, 1)
        waves = waves - 1j * k[:, None, None, None] * drift[:, None]
    rates = np.linalg.eigvals(waves)
    rates = rates[rates.real > -0.25 * np.abs(rates.imag)]  # waves that grow or are weakly damped
    return rates.real.max(initial=growth), max(frequency, 1.25 * np.abs(rates.imag).max(initial=0))
