"""What the linearised equations allow: whether the problem is well posed, and how long a step."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..analysis.equilibria import as_dict
from ..analysis.kinetics import ROUND_OFF
from ..analysis.linear import has_complex_speed
from ..grids.grid import Grid, inhabited, periodic_axes
from ..kernel.scheme import drift_speeds
from ..model import Model, system_of
from ..symbolic.system import Array, T, X, Y
from ..symbolic.typeset import values_text
from .sampling import Sample, every_cell, sample, with_walls

_IN_VIEW = np.log(1e-4)  # a wave of this relative size shows in a result
#: Fractions of a run at which to look at it, spread so that no season can keep time with them.
_MOMENTS = np.append(np.arange(400) * (5**0.5 - 1) / 2 % 1, 1)


def euler_limit(model: Model, grid: Grid, fields: Array, start: float = 0, end: float = 0) -> float:
    """The least `step_limit` of all cells, and of a sample of them between two times."""
    system, some = system_of(model), with_walls(sample(model, grid, fields, start))
    limit = np.inf
    if system.transport_depends_on(*system.w, X, Y):
        limit = min(map(step_limit, every_cell(model, grid, fields, start)))
    if system.transport_depends_on(T):
        some = some.during(start + (end - start) * _MOMENTS)
    return min(limit, step_limit(some))


def step_limit(cells: Sample) -> float:
    """The largest ``dt`` at which Euler's method damps the shortest wave. Raises if ill-posed.

    That is ``2 Re λ / (|λ|² q)`` for the worst eigenvalue ``λ`` of ``D``, where ``-q`` is the most
    negative eigenvalue of the discrete Laplacian. ``D`` includes what upwinding adds.
    """
    values = _diffusion_rates(cells, _grid_diffusion(cells))
    values = values[np.abs(values) > ROUND_OFF * np.abs(values).max()]
    with np.errstate(all="ignore"):  # a vanishing D sets no limit
        limits = 2 * (values.real / np.abs(values)) / np.abs(values) / _shortest_wave(cells.grid)
    return float(np.min(limits, initial=np.inf))


def spurious_growth(
    model: Model, grid: Grid, fields: Array, time: float, dt: float, duration: float
) -> str:
    """In words, how Euler's step makes waves grow that the equations do not; or else nothing.

    A step multiplies a wave by ``1 + dt μ``, for each eigenvalue ``μ`` of ``J - qD``. That is a
    fault if over the ``duration`` the wave outgrows twice the fastest true rate tenfold, and by
    enough to bring it from its size in ``fields`` into view.
    """
    system, cells = system_of(model), sample(model, grid, fields, time)
    states = cells.states
    if np.all(np.ptp(states, axis=1) <= 1e-2 * np.abs(states).max(axis=1)):
        # A uniform field that flips from step to step is at fault in only one of its two states.
        cells = cells.join(states + dt * cells.evaluate(system.reaction_derivative(0)).T)
    jacobians, matrices = linearised(cells)
    shortest = sum(4 / grid.spacing**2 for count in grid.shape if count > 1)
    fractions = np.append(0, np.geomspace(1e-5, 1, 31))
    q = shortest * fractions
    operators: Any = jacobians - q[:, None, None, None] * matrices
    if system.drift_axes:
        # The wavenumber, as a centred difference has it.
        k = 2 * np.sqrt(fractions * (1 - fractions)) / grid.spacing
        operators = operators - 1j * k[:, None, None, None] * cells.finite(system.velocity).sum(1)
    rates = _eigenvalues(operators.reshape(-1, *jacobians.shape[1:]))
    rates = np.nan_to_num(rates, posinf=0, neginf=0).reshape(len(q), -1)
    true, factors = rates.real.max(initial=0), np.abs(1 + dt * rates).max(axis=1, initial=1)
    excess = (np.log(factors) / dt - 2 * true) * duration
    faulty = excess > np.log(10)
    if not faulty.any() or np.all((excess + np.log(_shares(grid, fields, q)))[faulty] < _IN_VIEW):
        return ""
    factor = factors.max()
    # Below this, 1 + dt μ grows no faster than the truth, but for a factor of 2 over the run.
    allowed = true + np.log(2) / duration
    limit = (2 * (allowed - rates.real) / np.maximum(np.abs(rates) ** 2, 1e-300)).min()
    if float(f"{limit:.2g}") > limit:  # rounded up, it could be the very step that is at fault
        limit -= 10.0 ** np.floor(np.log10(limit) - 1) / 2
    truth = f"by at most {np.exp(true * dt):.6g}" if true * duration > 1e-3 else "no wave at all"
    return (
        f"each step multiplies some wave by {factor:.6g}, where the equations amplify {truth}. The "
        f"result cannot be trusted. Take dt below {limit:.2g}, or leave it out for adaptive steps."
    )


def _shares(grid: Grid, fields: Array, q: Array) -> Array:
    """The relative size in ``fields`` of the waves at each of ``q`` or shorter, or of round-off."""
    from scipy import fft

    joined = periodic_axes(grid)
    angles = [np.pi * np.arange(n) / n / (2 - p) for n, p in zip(grid.shape, joined, strict=True)]
    own = sum(np.sin(angle) ** 2 for angle in np.ix_(*angles)) * 4 / grid.spacing**2
    shares = np.full(len(q), 1e-16)
    for field in fields:
        waves = np.nan_to_num(field, nan=inhabited(grid, field).mean())
        for axis, periodic in enumerate(joined):
            waves = (fft.fft if periodic else fft.dct)(waves, axis=axis)
        sizes = np.abs(waves)
        for i, least in enumerate(q / 1.5):
            shares[i] = max(shares[i], sizes[own >= least].max(initial=0) / (sizes.max() or 1))
    return shares


def spectral_radius(cells: Sample) -> float:
    """An estimate of the fastest decay rate in ``cells``. Raises if they are ill-posed."""
    cells = with_walls(cells)
    (jacobians, matrices), q = linearised(cells), _shortest_wave(cells.grid)
    reaction = np.abs(_eigenvalues(jacobians)).max()
    diffusion = np.abs(_diffusion_rates(cells, matrices)).max()
    # With taxis, the two together can be faster than the sum of each alone.
    together = np.abs(_eigenvalues(jacobians - q * matrices)).max()
    return float(max(reaction + q * diffusion, together))


def drift_step(cells: Sample) -> float:
    """The longest step at which the adaptive method is stable for drift, whatever its stages.

    Its region of stability is a narrow strip along the real axis. That holds the eigenvalues of
    a drift ``v`` if a step crosses at most 2/3 of a cell, or lasts at most ``D/(6v²)``.
    """
    system = system_of(cells.model)
    if not system.drift_axes:
        return np.inf
    cells = with_walls(cells)
    speeds = cells.speeds().sum(axis=1)
    own = np.diagonal(cells.finite(system.diffusion_derivative(0)), axis1=1, axis2=2)
    own, speeds = own[speeds > 1e-150], speeds[speeds > 1e-150]
    return float(
        np.maximum(cells.grid.spacing / speeds / 1.5, own / 6 / speeds**2).min(initial=np.inf)
    )


def linearised(cells: Sample) -> tuple[Array, Array]:
    """``J`` and ``D`` in each of ``cells``. ``D`` has the mean over the axes of any upwinding."""
    return cells.finite(system_of(cells.model).reaction_derivative(1)), _grid_diffusion(cells)


def _grid_diffusion(cells: Sample) -> Array:
    system = system_of(cells.model)
    matrices = cells.finite(system.diffusion_derivative(0))
    if system.drift_axes:
        own = np.einsum("cii->ci", matrices)
        needed = cells.speeds() * cells.grid.spacing / 2
        own += np.maximum(needed - np.maximum(own, 0)[:, None], 0).mean(axis=1)
    return matrices


def _diffusion_rates(cells: Sample, matrices: Array) -> Any:
    """The eigenvalues of ``matrices``, from `_grid_diffusion`. Raises if ill-posed."""
    if not system_of(cells.model).drift_axes:
        return diffusion_eigenvalues(cells, matrices)
    diffusion_eigenvalues(cells)
    return _eigenvalues(matrices)


def diffusion_eigenvalues(cells: Sample, matrices: Array | None = None) -> Any:
    """The eigenvalues of ``D`` in each of ``cells``. Raises if the problem is ill-posed there."""
    system = system_of(cells.model)
    matrices = cells.finite(system.diffusion_derivative(0)) if matrices is None else matrices
    values = _eigenvalues(matrices)
    bad = values.real.min(axis=1) < -ROUND_OFF * np.abs(values).max(initial=0)
    if bad.any():
        cell = int(bad.argmax())
        raise ValueError(
            f"The problem is ill-posed: at {describe(cells, cell)} the "
            f"diffusion matrix {np.round(matrices[cell], 6).tolist()} has an eigenvalue with "
            f"negative real part ({values[cell].real.min():.4g}), so ever shorter waves grow ever "
            "faster and no grid can follow them. Weaken the cross-diffusion or raise the "
            "self-diffusion."
        )
    for axis in system.drift_axes:
        if not all(directed for _, directed in drift_speeds(system, axis)):
            bad = has_complex_speed(cells.finite(system.velocity)[:, axis], matrices)
            for cell in np.flatnonzero(bad)[:1]:
                raise ValueError(
                    f"The problem is ill-posed: at {describe(cells, cell)} species that do not "
                    f"diffuse drift along {'xy'[axis]} with a speed that is not real, so ever "
                    "shorter waves grow ever faster. Check the signs of the first derivatives."
                )
    return values


def describe(cells: Sample, cell: int) -> str:
    """One state, with its place and time if the model depends on them."""
    names = map(str, system_of(cells.model).coordinates)
    place = dict(zip(names, cells.coordinates[:, cell].tolist(), strict=True))
    return values_text(as_dict(cells.model, cells.states[:, cell]) | place)


def _shortest_wave(grid: Grid) -> float:
    return 4 * len(grid.shape) / grid.spacing**2


def _eigenvalues(matrices: Array) -> Any:
    if matrices.shape[-1] != 2:
        return np.linalg.eigvals(matrices)
    # LAPACK would take seconds over the cells of a large grid.
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    with np.errstate(all="ignore"):
        root = np.sqrt(((a - d) ** 2 / 4 + b * c).astype(complex))
        return np.array([(a + d) / 2 + root, (a + d) / 2 - root]).T  # quick to reduce by cell
