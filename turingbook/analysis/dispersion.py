"""Which waves grow about a uniform state, and the name of that regime.

A wave of wavenumber ``k`` grows at the eigenvalues of ``J - k²D - ikV``. The wavenumbers at which
an eigenvalue can cross the imaginary axis are the roots of a determinant, and so are themselves
eigenvalues of a matrix. Between two of them nothing changes, so one trial wave decides for the
whole interval. No scan is needed, and no band is too narrow to be found.

Everything here works on stacks of matrices, shaped ``(states, species, species)``.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ..curves.problem import Complex
from ..symbolic.system import Array
from .kinetics import ROUND_OFF, Mask, all_decay, grows, grows_without_oscillating, uniform_rates

#: The regimes in which no small disturbance grows.
NO_GROWTH = ("stable", "neutral")

#: A root is really at zero or at infinity if it is this far from the natural scale, as a ratio of
#: wavenumbers. Round-off has put it there.
_FAR = 3e5
#: Round-off can give a double root an imaginary part, of up to this share of its real part.
_NEARLY_REAL = 1e-6
#: Roots are found as distances from this multiple of the natural scale. It is no round number, so
#: that it is not a root itself.
_ORIGIN = -0.7548


@dataclass(frozen=True)
class Bands:
    """The positive wavenumbers, cut into intervals. The first axis runs over the states.

    A state with fewer intervals than another has empty ones at infinity, in which nothing grows.
    """

    edges: Array  #: from 0 to infinity
    growing: Mask  #: for each interval, whether some wave grows
    stationary: Mask  #: whether a wave grows without moving, because ``det(k²D - J) < 0``


def wave_matrices(
    jacobian: Array, diffusion: Array, drift: Array | None, k: Array
) -> NDArray[np.inexact]:
    """``J - k²D - ikV``, real if it can be. The shape of ``k`` broadcasts with the stack's."""
    k = k[..., None, None]
    matrices = jacobian - k**2 * diffusion
    if drift is None:
        return matrices
    return matrices - 1j * k * drift


def find_bands(jacobian: Array, diffusion: Array, drift: Array | None) -> Bands:
    scale = _natural_wavenumber(jacobian, diffusion, drift)
    roots = np.sort(_neutral_wavenumbers(jacobian, diffusion, drift, scale), axis=1)
    zero = np.zeros((len(roots), 1))
    edges = np.hstack([zero, roots, zero + np.inf])
    low = edges[:, :-1]
    high = edges[:, 1:]

    # Stay near the lower edge: growth is lost in round-off beside the fast decay of short waves.
    trials = np.minimum((low + high) / 2, 2 * low)
    trials[:, 0] = np.minimum(high[:, 0] / 2, scale)
    states, intervals = np.nonzero(np.isfinite(low))
    velocities = None if drift is None else drift[states]
    k = trials[states, intervals]
    matrices = wave_matrices(jacobian[states], diffusion[states], velocities, k)
    counts = np.zeros(low.shape, dtype=int)
    counts[states, intervals] = grows(np.linalg.eigvals(matrices)).sum(axis=1)

    # Oscillating modes come in pairs, so an odd count means a real one. Drift moves every wave.
    stationary = counts % 2 == 1
    if drift is not None:
        stationary[drift.any(axis=(1, 2))] = False
    return Bands(edges, counts > 0, stationary)


def name_regimes(
    jacobian: Array, diffusion: Array, drift: Array | None, bands: Bands
) -> NDArray[np.str_]:
    """The regime of each state, as `Linearisation.regime` defines it."""
    rates = uniform_rates(jacobian)
    oscillates = grows(rates).any(axis=1)
    stationary = bands.stationary.any(axis=1)
    # The first that holds gives the name.
    cases = {
        "ill-posed": is_ill_posed(diffusion, drift),
        "unstable": grows_without_oscillating(rates),
        "turing-hopf": oscillates & stationary,
        "hopf": oscillates,
        "turing": stationary,
        "wave": bands.growing.any(axis=1),
        "stable": all_decay(rates),
    }
    return np.select(list(cases.values()), list(cases), "neutral")


def is_ill_posed(diffusion: Array, drift: Array | None = None) -> Mask:
    """Whether the growth rate of short waves has no upper limit."""
    is_backwards = np.asarray(grows(-np.linalg.eigvals(diffusion)).any(axis=-1))
    if drift is None:
        return is_backwards
    return is_backwards | has_complex_speed(drift, diffusion)


def has_complex_speed(velocities: Array, diffusion: Array) -> Mask:
    """Whether ``V``, restricted to the species that do not diffuse, has a non-real eigenvalue.

    Short waves then grow at a rate proportional to ``k``, so the problem is ill-posed.
    """
    still = np.asarray(~diffusion.any(axis=-1))
    speeds = np.linalg.eigvals(velocities * still[..., None] * still[..., None, :])
    return np.abs(speeds.imag).max(axis=-1) > _NEARLY_REAL * np.abs(speeds).max(axis=-1)


def additive_compound(matrices: Array) -> Array:
    """The second additive compound of each matrix, whose eigenvalues are the sums ``λi + λj``.

    It is singular when the matrix has a pair ``±iω``, so it detects the onset of oscillations.
    """
    size = matrices.shape[-1]
    pairs = list(combinations(range(size), 2))
    # It is the map X -> MX + XMᵀ, on the antisymmetric matrices X. These are a basis for them.
    basis = np.zeros((size * size, len(pairs)))
    for column, (i, j) in enumerate(pairs):
        basis[i * size + j, column] = 1
        basis[j * size + i, column] = -1
    return basis.T @ (_on_left(matrices) + _on_right(matrices)) @ basis / 2


def _radius(matrices: Array) -> Array:
    """A size for each matrix that does not depend on the species' units."""
    return np.abs(np.linalg.eigvals(np.abs(matrices))).max(axis=-1)


def _natural_wavenumber(jacobian: Array, diffusion: Array, drift: Array | None) -> Array:
    """The wavenumber at which movement is as quick as the reactions, or 1 if there is none."""
    reaction = _radius(jacobian)
    with np.errstate(all="ignore"):
        scale = np.sqrt(reaction / _radius(diffusion))
        if drift is not None:
            scale = np.where(np.isfinite(scale), scale, reaction / _radius(drift))
    return np.where(np.isfinite(scale) & (scale > 0), scale, 1.0)


def _neutral_wavenumbers(
    jacobian: Array, diffusion: Array, drift: Array | None, scale: Array
) -> Array:
    """Every ``k > 0`` at which an eigenvalue may be imaginary. Each row is padded with infinity."""
    species = jacobian.shape[-1]
    # Lower every eigenvalue by round-off, or one that is zero for all k would make every k a root.
    noise = ROUND_OFF * np.abs(np.linalg.eigvals(jacobian)).max(axis=-1)
    jacobian = jacobian - noise[:, None, None] * np.eye(species)
    unit = scale[:, None, None]
    diffusion = diffusion * unit**2

    if drift is not None:
        ratios = _real_positive(_roots_with_drift(jacobian, diffusion, drift * unit))
    else:
        squares = _roots(jacobian, -diffusion)
        if species > 2:  # with two, diffusion only lowers the trace, and starts no oscillation
            oscillating = _roots(additive_compound(jacobian), -additive_compound(diffusion))
            squares = np.hstack([squares, oscillating])
        ratios = np.sqrt(_real_positive(squares))
    is_true = (ratios > 1 / _FAR) & (ratios < _FAR)
    return np.where(is_true, ratios * scale[:, None], np.inf)


def _real_positive(roots: Complex) -> Array:
    """``roots``, with infinity in place of each that is not real and positive."""
    is_wanted = np.abs(roots.imag) < _NEARLY_REAL * roots.real
    return np.where(is_wanted, roots.real, np.inf)


def _roots(constant: Array, linear: Array) -> Complex:
    """The numbers ``s`` at which ``constant + s linear`` is singular. Missing ones are not finite.

    With ``A`` that matrix at ``s = s₀``, the eigenvalues of ``A⁻¹ linear`` are ``1/(s₀ - s)``.
    """
    at_origin = constant + _ORIGIN * linear
    is_regular = np.linalg.slogdet(at_origin).sign != 0
    inverses = np.zeros(constant.shape[:2], dtype=complex)
    quotients = np.linalg.solve(at_origin[is_regular], linear[is_regular])
    inverses[is_regular] = np.linalg.eigvals(quotients)
    with np.errstate(all="ignore"):
        return np.asarray(_ORIGIN - 1 / inverses, dtype=complex)


def _roots_with_drift(jacobian: Array, diffusion: Array, drift: Array) -> Complex:
    """The ``k`` at which some ``λi + conj(λj)`` is zero, for ``M = J - k²D - ikV``.

    Those sums are the eigenvalues of the map ``X -> MX + XM*`` on Hermitian matrices. Stored as the
    real matrix ``Y = Re X + Im X``, that is ``Y -> NY + YNᵀ + k(YᵀVᵀ - VYᵀ)`` with ``N = J - k²D``.
    """
    size = jacobian.shape[-1]
    transposed = np.arange(size * size).reshape(size, size).T.ravel()
    constant = _on_left(jacobian) + _on_right(jacobian)
    linear = (_on_right(drift) - _on_left(drift))[..., transposed]
    quadratic = -_on_left(diffusion) - _on_right(diffusion)

    # This is quadratic in k, but linear for the pair (Y, kY).
    zero = np.zeros_like(constant)
    one = zero + np.eye(size * size)
    without_k = np.block([[constant, linear], [zero, one]])
    with_k = np.block([[zero, quadratic], [-one, zero]])
    return _roots(without_k, with_k)


def _on_left(matrices: Array) -> Array:
    """The map ``X -> MX``, as a matrix that acts on the rows of ``X`` laid end to end."""
    return np.kron(matrices, np.eye(matrices.shape[-1])[None]).astype(float)


def _on_right(matrices: Array) -> Array:
    """The map ``X -> XMᵀ``, likewise."""
    return np.kron(np.eye(matrices.shape[-1])[None], matrices).astype(float)
