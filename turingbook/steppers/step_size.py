"""Stability limits on the time step, and checks that the problem is well posed.

Both come from the linearised equations: ``J`` is the Jacobian of the reaction, and ``D`` the
diffusion matrix. A wave on the grid is labelled by ``q``, where ``-q`` is its eigenvalue under the
discrete Laplacian.
"""

import numpy as np
import scipy

from ..analysis.dispersion import has_complex_speed
from ..analysis.equilibria import as_dict
from ..analysis.kinetics import ROUND_OFF
from ..grids.conditions import wall_states
from ..grids.grid import Grid, inhabited, periodic_axes
from ..kernel.transport import drift_speeds
from ..model import Model, system_of
from ..symbolic.system import Array, T, X, Y
from ..symbolic.typeset import values_text
from .sampling import Sample, eigenvalues, every_cell, sample, with_walls

_IN_VIEW = np.log(1e-4)  # the log of the relative amplitude at which a wave shows in a result
_UNIFORM = 1e-2  # a field whose range is below this share of its size is nearly uniform
_LONGEST = 1e-5  # the least q that is tried beside 0, as a share of the grid's greatest
_NO_GROWTH = 1e-3  # factors of e in a whole run that are not worth a mention
_ROUND_OFF_WAVE = 1e-16  # the relative amplitude with which round-off seeds every wave
_LEAST_SQUARE, _LEAST_SPEED = 1e-300, 1e-150  # keep a quotient by a square from overflowing
_SLACK = 1e-9  # the round-off that is forgiven in the last digit of a rounded number
_RINGING = 5.0  # a wave rings if its frequency is this many times its decay and the reactions' rate
_RINGING_GROWTH = 2.0  # the factors of e by which the steps may then magnify it in a whole run
#: Fractions of a run at which to check coefficients that depend on time. They are multiples of the
#: golden ratio modulo 1, so that no periodic forcing is always sampled at the same phase.
_MOMENTS = np.append(np.arange(400) * (5**0.5 - 1) / 2 % 1, 1)


def euler_limit(model: Model, grid: Grid, fields: Array, start: float = 0, end: float = 0) -> float:
    """The largest stable Euler step for ``fields``: the least `step_limit` of any cell.

    Every cell is checked if transport depends on the state or on position, and otherwise a sample
    is enough. If transport depends on time, the sample is checked at times from ``start`` to
    ``end``.
    """
    system, some = system_of(model), sample(model, grid, fields, start)
    limit = np.inf
    if system.transport_depends_on(*system.w, X, Y):
        limit = min(map(step_limit, every_cell(model, grid, fields, start)))
    if limit_changes(model, grid):
        some = some.during(start + (end - start) * _MOMENTS)
    return min(limit, step_limit(with_walls(some)))


def limit_changes(model: Model, grid: Grid) -> bool:
    """Whether time enters Euler's limit, in the transport itself or through a value on a wall."""
    system = system_of(model)
    if system.transport_depends_on(T):
        return True
    held = (value for state in wall_states(model, grid) for value in state)
    return system.transport_depends_on(*system.w) and any(value.has(T) for value in held)


def step_limit(cells: Sample) -> float:
    """The largest ``dt`` at which Euler's method damps the shortest wave. Raises if ill-posed.

    That is ``2 Re λ / (|λ|² q)`` for the worst eigenvalue ``λ`` of ``D``, where ``-q`` is the most
    negative eigenvalue of the discrete Laplacian. ``D`` includes what upwinding adds.
    """
    values = _diffusion_rates(cells, _grid_diffusion(cells))
    values = values[np.abs(values) > ROUND_OFF * np.abs(values).max()]
    with np.errstate(all="ignore"):  # a vanishing D sets no limit
        limits = 2 * (values.real / np.abs(values)) / np.abs(values) / shortest_wave(cells.grid)
    return float(np.min(limits, initial=np.inf))


def spurious_growth(
    model: Model, grid: Grid, fields: Array, time: float, dt: float, duration: float
) -> str:
    """A warning if Euler's method would amplify a wave far more than the equations do, or ``""``.

    One step multiplies a wave by ``1 + dt μ``, for each eigenvalue ``μ`` of ``J - qD``. We allow
    the wave twice the fastest true growth rate. We warn if, over the ``duration``, it would end ten
    times larger than that allows, and would also grow from its present amplitude in ``fields`` to a
    visible one.
    """
    system, cells = system_of(model), sample(model, grid, fields, time)
    states = cells.states
    if np.all(np.ptp(states, axis=1) <= _UNIFORM * np.abs(states).max(axis=1)):
        # With too long a step, a nearly uniform field can flip between two states, of which only
        # one looks unstable. So check the state one step later as well.
        cells = cells.also(states + dt * cells.evaluate(system.reaction_derivative(0)).T)
    cells = _varied(cells, max(8, 8000 // system.size**2))
    jacobians, matrices = linearised(cells)
    shortest = sum(4 / grid.spacing**2 for count in grid.shape if count > 1)
    fractions = np.append(0, np.geomspace(_LONGEST, 1, 31))
    q = shortest * fractions
    operators: np.ndarray = jacobians - q[:, None, None, None] * matrices
    if system.drift_axes:
        # The modified wavenumber sin(kh)/h of a centred first difference, with h the spacing.
        k = 2 * np.sqrt(fractions * (1 - fractions)) / grid.spacing
        operators = operators - 1j * k[:, None, None, None] * cells.finite(system.velocity).sum(1)
    rates = eigenvalues(operators.reshape(-1, *jacobians.shape[1:]))
    rates = np.nan_to_num(rates, posinf=0, neginf=0).reshape(len(q), -1)
    # `true` is the fastest growth rate of the equations, and `factors` is Euler's largest
    # amplification factor at each q. `excess` is the log of the growth beyond what is allowed.
    true, factors = rates.real.max(initial=0), np.abs(1 + dt * rates).max(axis=1, initial=1)
    excess = (np.log(factors) / dt - 2 * true) * duration
    faulty = excess > np.log(10)
    if not faulty.any() or np.all((excess + np.log(_shares(grid, fields, q)))[faulty] < _IN_VIEW):
        return ""
    factor = factors.max()
    # Suggest the longest step at which no wave ends the run more than twice as large as the fastest
    # true growth would make it.
    allowed = true + np.log(2) / duration
    limit = (2 * (allowed - rates.real) / np.maximum(np.abs(rates) ** 2, _LEAST_SQUARE)).min()
    limit = round_down(limit)  # or the message could suggest the very step that failed
    if true * duration > _NO_GROWTH:
        truth = f"by at most {np.exp(true * dt):.6g}"
    else:
        truth = "no wave at all"
    return (
        f"each step multiplies some wave by {factor:.6g}, where the equations amplify {truth}. The "
        f"result cannot be trusted. Take dt below {limit:.2g}, or leave it out for adaptive steps."
    )


def _varied(cells: Sample, count: int) -> Sample:
    """At most ``count`` of ``cells``, chosen so that their ``J`` and ``D`` differ the most.

    With many species, the eigenvalues in every cell of a sample would take seconds.
    """
    if cells.states.shape[1] <= count:
        return cells
    scaled = (matrices / (np.abs(matrices).max() or 1) for matrices in linearised(cells))
    entries = np.hstack([matrices.reshape(len(matrices), -1) for matrices in scaled])
    chosen, distances = [], np.abs(entries).max(axis=1)
    for _ in range(count):
        chosen.append(distances.argmax())
        away = np.abs(entries - entries[chosen[-1]]).max(axis=1)
        distances = np.minimum(distances, away) if len(chosen) > 1 else away
    return cells.select(chosen)


def _shares(grid: Grid, fields: Array, q: Array) -> Array:
    """For each ``q``, the largest amplitude in ``fields`` of a wave about that short or shorter.

    Amplitudes are relative to the field's largest Fourier coefficient. The result is at least
    1e-16, because round-off seeds every wave.
    """

    joined = periodic_axes(grid)
    angles = [np.pi * np.arange(n) / n / (2 - p) for n, p in zip(grid.shape, joined, strict=True)]
    own = sum(np.sin(angle) ** 2 for angle in np.ix_(*angles)) * 4 / grid.spacing**2
    shares = np.full(len(q), _ROUND_OFF_WAVE)
    for field in fields:
        waves = np.nan_to_num(field, nan=inhabited(grid, field).mean())
        for axis, periodic in enumerate(joined):
            transform = scipy.fft.fft if periodic else scipy.fft.dct
            waves = transform(waves, axis=axis)
        sizes = np.abs(waves)
        for i, least in enumerate(q / 1.5):
            shares[i] = max(shares[i], sizes[own >= least].max(initial=0) / (sizes.max() or 1))
    return shares


def spectral_radius(cells: Sample, stiffening: float = 1.0) -> float:
    """An estimate of the fastest decay rate in ``cells``. Raises if the problem is ill-posed.

    The scheme damps the shortest wave ``stiffening`` times as fast as the three-point one does.
    """
    cells = with_walls(cells)
    (jacobians, matrices), q = linearised(cells), stiffening * shortest_wave(cells.grid)
    diffusion = np.abs(_diffusion_rates(cells, matrices)).max()
    # With taxis, reaction and diffusion together can be faster than the sum of their own rates.
    together = np.abs(eigenvalues(jacobians - q * matrices)).max()
    return float(max(cells.reaction_radius + q * diffusion, together))


def drift_step(cells: Sample) -> float:
    """The longest step at which RKC is stable for drift, with any number of stages.

    RKC's stability region is a narrow strip along the negative real axis, and drift moves
    eigenvalues off that axis. They stay in the strip if a step carries a species across at most 2/3
    of a cell, or if it lasts at most ``D/(6v²)``. Here ``v`` is the species' speed and ``D`` its
    own diffusivity.
    """
    if not system_of(cells.model).drift_axes:
        return np.inf
    cells = with_walls(cells)
    speeds, own = cells.speeds().sum(axis=1), cells.own_diffusivities()
    is_carried = speeds > _LEAST_SPEED
    own, speeds = own[is_carried], speeds[is_carried]
    limits = np.maximum(cells.grid.spacing / speeds / 1.5, own / 6 / speeds**2)
    return float(limits.min(initial=np.inf))


def wave_step(cells: Sample, stiffening: float, duration: float) -> float:
    """The longest step at which RKC does not magnify a short wave that the equations hardly damp.

    The wave equation has those. A step of two stages multiplies one of frequency ``ω`` by about
    ``1 + (ω step)⁴/8``. Left to the error test, it would grow until it passed for a rough pattern.
    """
    if not system_of(cells.model).has_cross_diffusion:
        return np.inf  # only the reactions oscillate
    jacobians, matrices = linearised(cells)
    rates = eigenvalues(jacobians - stiffening * shortest_wave(cells.grid) * matrices)
    frequencies, decay = np.abs(rates.imag), np.maximum(-rates.real, 0)
    is_wave = frequencies > _RINGING * np.maximum(decay, cells.reaction_radius)
    allowed = decay[is_wave] + _RINGING_GROWTH / duration
    return float(np.cbrt(8 * allowed / frequencies[is_wave] ** 4).min(initial=np.inf))


def linearised(cells: Sample) -> tuple[Array, Array]:
    """``J`` and ``D`` in each of ``cells``. ``D`` is that of `_grid_diffusion`."""
    return cells.reactions(1), _grid_diffusion(cells)


def _grid_diffusion(cells: Sample) -> Array:
    """``D`` in each of ``cells``, plus the diffusion from upwinding, averaged over the axes."""
    matrices = cells.diffusion()
    if cells.is_upwinded:
        own = np.einsum("cii->ci", matrices)
        needed = cells.all_speeds() * cells.grid.spacing / 2
        own += np.maximum(needed - np.maximum(own, 0)[:, None], 0).mean(axis=1)
    return matrices


def _diffusion_rates(cells: Sample, matrices: Array) -> np.ndarray:
    """The eigenvalues of ``matrices``, which come from `_grid_diffusion`.

    Raises if the problem is ill-posed. That is judged by the model's own ``D``, without upwinding.
    """
    if not cells.is_upwinded:
        return diffusion_eigenvalues(cells, matrices)
    diffusion_eigenvalues(cells)
    return eigenvalues(matrices)


def diffusion_eigenvalues(cells: Sample, matrices: Array | None = None) -> np.ndarray:
    """The eigenvalues of ``D`` in each of ``cells``. Raises if the problem is ill-posed there."""
    system = system_of(cells.model)
    matrices = cells.diffusion() if matrices is None else matrices
    values = eigenvalues(matrices)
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
            if bad.any():
                cell = int(bad.argmax())
                raise ValueError(
                    f"The problem is ill-posed: at {describe(cells, cell)} species that do not "
                    f"diffuse drift along {'xy'[axis]} with a speed that is not real, so ever "
                    "shorter waves grow ever faster. Check the signs of the first derivatives."
                )
    return values


def describe(cells: Sample, cell: int) -> str:
    """One cell's state as text, with its position and time if the model depends on them."""
    place = {name: float(row[cell]) for name, row in cells.used.items()}
    return values_text(as_dict(cells.model, cells.states[:, cell]) | place)


def shortest_wave(grid: Grid) -> float:
    """``q`` of the shortest wave on the grid, which alternates in sign from cell to cell."""
    return 4 * len(grid.shape) / grid.spacing**2


def round_down(value: float) -> float:
    """``value`` to two digits, and not above it but for round-off."""
    unit = 10.0 ** np.floor(np.log10(value) - 1)
    return float(f"{np.floor(value / unit + _SLACK) * unit:.2g}")
