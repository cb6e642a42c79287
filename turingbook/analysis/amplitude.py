"""Weakly nonlinear analysis: compute the amplitude equations at a Turing threshold.

This module finds the coefficients. ``predicted_patterns`` says what they imply.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import scipy.linalg

from ..model import Model, Range, State, reaction_at, require_uniform, system_of, values_of
from ..symbolic.inert import slope
from ..symbolic.system import Array
from ..symbolic.typeset import values_text
from .equilibria import as_dict, as_vector
from .linear import Linearisation, linearise_at
from .predicted_patterns import AmplitudeEquations, CriticalValue
from .thresholds import TuringThreshold, turing_threshold

# A sum that is below this fraction of the size of its terms is round-off, and counts as zero.
_NEGLIGIBLE = 1e-9
_AT_ZERO = 1e-13  # a threshold within this share of the range from zero is zero but for round-off
_SINGULAR = 1e-11  # a singular value of the balanced J - k²D that is zero but for round-off
# The threshold's wavenumber is at a maximum, so it has only half the digits. What is computed from
# it counts as zero below this share of its terms.
_UNRESOLVED = 1e-7
_GROWING = 1e-8  # the least rate that counts as growth, as a share of the wave's fastest rate
# The wavenumbers at which another instability is sought, as multiples of the critical one.
_OTHER_WAVES = np.append([0, 1], np.geomspace(1e-2, 1e2, 400))


def amplitude_equations(
    model: Model, name: str, bounds: Range, *, state: State | None = None
) -> AmplitudeEquations:
    """Derive the amplitude equations, which predict the pattern near a Turing threshold.

    The first species is written as ``u* + Σ (A_j exp(i k_j·r) + c.c.)``. Here ``u*`` is its
    equilibrium value, ``c.c.`` is the complex conjugate, and the sum is over three critical wave
    vectors at 120 degrees to each other. The amplitudes obey ::

        tau dA1/dt = μ A1 + quadratic conj(A2) conj(A3)
                     - cubic |A1|² A1 - cross (|A2|² + |A3|²) A1,

    and its cyclic permutations. ``μ`` is the relative distance of the parameter ``p`` from its
    threshold ``p_c``. On the unstable side, ``μ = |p - p_c| / |p_c|``.

    Parameters
    ----------
    model : Model
        The equations, and the values of the other parameters.
    name : str
        The parameter to vary.
    bounds : pair of float
        The range ``(low, high)`` to search. It must hold exactly one Turing threshold.
    state : dict of str to float, optional
        An equilibrium at the model's own parameter values, which is followed as the parameter
        varies. Without it, the equilibrium at each value is the one that `linearise` chooses.

    Returns
    -------
    AmplitudeEquations
        The coefficients, with the size and stability of the stripes and hexagons that they predict.

    Raises
    ------
    ValueError
        If `turing_threshold` fails with the same arguments, or if the expansion does not exist.
        The expansion needs a non-zero ``p_c`` and critical wavenumber. The first species must take
        part in the critical mode, and no second mode may have zero growth rate at the threshold.
        The growth rate must have a finite, non-zero slope with respect to the parameter. The model
        must have three finite derivatives at the equilibrium.

    Notes
    -----
    Every coefficient is evaluated at the threshold, so the change of ``quadratic`` with ``μ`` is
    left out.

    If ``quadratic`` is zero, all conventions give the same coefficients. Otherwise ``cross``
    depends on how the second-order correction at the critical wavenumber is chosen. This function
    follows the expansion of *steady* patterns, in which a shift of the parameter balances the
    resonant forcing. The correction has no component in the first species, so ``A_j`` is exactly
    that species' Fourier coefficient. For the Brusselator, with ``B`` as the parameter, this gives
    the usual closed form (see Peña and Pérez-García, Phys. Rev. E 64, 056213, 2001).

    Examples
    --------
    >>> equations = tb.amplitude_equations(tb.papers.holling_tanner, "s", (1, 12))
    >>> round(equations.threshold, 5), equations.hexagons
    (8.65803, 'spots')
    """
    require_uniform(model, "amplitude_equations")
    return expand(model, turing_threshold(model, name, bounds, state=state), bounds)


def expand(model: Model, threshold: TuringThreshold, bounds: Range) -> AmplitudeEquations:
    """The amplitude equations at a threshold that was found within ``bounds``."""
    where = f"{threshold.name} = {threshold.value:.6g}"
    if threshold.wavenumber == 0:
        raise ValueError(
            f"At {where} the longest waves are the first to grow, because a total is conserved. "
            "Onset selects no wavelength, so the amplitude equations do not apply."
        )
    if abs(threshold.value) <= _AT_ZERO * (float(bounds[1]) - float(bounds[0])):
        raise ValueError(
            f"The threshold is at {threshold.name} = 0, so the relative distance μ from it has no "
            f"meaning. Vary another parameter, or write ({threshold.name} - 1) for "
            f"{threshold.name} in the equations."
        )
    model = model.with_parameters({threshold.name: threshold.value})
    terms = _Terms(model, threshold)
    right, left = terms.critical_vectors()
    directions = [np.exp(2j * np.pi * j / 3) for j in (0, 1, 2)]
    k1, k2, k3 = (_Wave(right, threshold.wavenumber * each) for each in directions)

    # First order: the critical mode's growth rate for each unit of μ.
    change = terms.operator_derivative() @ right
    side = 1 if threshold.unstable_side == "above" else -1
    growth = side * abs(threshold.value) * _project(left, [change])
    if growth == 0 or not np.isfinite(growth):
        raise ValueError(
            f"At {where} the growth rate has no finite, non-zero slope, so μ does not measure the "
            "distance from onset. Vary another parameter."
        )

    # Second order: each pair of waves forces a response at the sum of their wave vectors.
    resonance = terms.quadratic(-k2, -k3)
    mean = terms.response(terms.quadratic(k1, -k1), 0)
    harmonic = terms.response(terms.quadratic(k1, k1) / 2, 2 * k1.vector)
    difference = terms.response(terms.quadratic(k1, -k2), k1.vector - k2.vector)
    correction = terms.resonant_response(resonance, change, -k3.vector)
    # Collect the terms that force the wave k1, and project them on to the critical mode.
    shift = terms.quadratic(k1, mean)
    direct = terms.cubic(right)
    quadratic = _project(left, [resonance], size=terms.quadratic_size(right))
    cubic = -_project(left, [shift, terms.quadratic(-k1, harmonic), direct / 2])
    pairs = terms.quadratic(k2, difference), terms.quadratic(-k2, correction)
    cross = -_project(left, [shift, *pairs, direct])
    # Adding 0.0 turns -0.0 into 0.0, which prints without a sign.
    return AmplitudeEquations(
        threshold=CriticalValue(**asdict(threshold)),
        tau=1 / growth,
        quadratic=quadratic / growth + 0.0,
        cubic=cubic / growth + 0.0,
        cross=cross / growth + 0.0,
        mode=as_dict(model, right),
        obstacle=_obstacle(terms.linear, threshold.wavenumber),
        conserved=terms.conserved.size > 0,
    )


@dataclass(frozen=True)
class _Wave:
    """The plane wave ``shape * exp(i k·r)``, where ``shape`` has an entry for each species.

    ``vector`` is the wave vector ``k``, stored as the complex number ``kx + i ky``. Negating a wave
    reverses ``k``, which gives its complex conjugate.
    """

    shape: Array
    vector: complex

    def __neg__(self) -> "_Wave":
        return _Wave(self.shape, -self.vector)


class _Terms:
    """The Taylor series of ``f(w) + ∇·(D(w)∇w)`` at a threshold, applied to plane waves.

    ``f2`` and ``f3`` are the second and third derivatives of ``f``, and ``d1`` and ``d2`` the first
    and second of ``D``. ``squared`` is always a squared wavenumber; the attribute is ``k_c²``.
    """

    def __init__(self, model: Model, threshold: TuringThreshold) -> None:
        self.model = model
        self.threshold = threshold
        self.state = as_vector(model, threshold.state)
        self.linear = linearise_at(model, self.state)
        self.f2 = reaction_at(model, self.state, 2)
        self.f3 = reaction_at(model, self.state, 3)
        diffusion = system_of(model).diffusion_derivative
        self.d1 = diffusion(1)(self.state, values_of(model))
        self.d2 = diffusion(2)(self.state, values_of(model))
        if not all(np.isfinite(tensor).all() for tensor in (self.f2, self.f3, self.d1, self.d2)):
            raise ValueError(
                "The amplitude equations need three finite derivatives of the model, and it has "
                f"fewer at {values_text(threshold.state)}"
            )
        self.squared = threshold.wavenumber**2
        # Scales for the columns (units) and rows (rates) of J - k²D. They balance the matrix, so
        # that its numerical rank does not depend on the units in which the user measures species.
        sizes = np.abs(self.linear.jacobian) + self.squared * np.abs(self.linear.diffusion)
        _, (self.units, _) = scipy.linalg.matrix_balance(sizes, permute=False, separate=True)
        self.rates = sizes @ self.units
        #: The conserved totals: columns ``c`` for which ``c·w`` is constant, to first order.
        _, self.conserved = self._null_vectors(0.0)

    def operator(self, squared: float) -> Array:
        return self.linear.jacobian - squared * self.linear.diffusion

    def critical_vectors(self) -> tuple[Array, Array]:
        """The right and left null vectors, scaled so that ``right[0] = left·right = 1``."""
        rights, lefts = self._null_vectors(self.squared, least=1)
        right, left = rights[:, -1], lefts[:, -1]
        # At a double eigenvalue with only one eigenvector, the two vectors are orthogonal.
        is_defective = abs(left @ right) < _UNRESOLVED * np.abs(left) @ np.abs(right)
        if rights.shape[1] > 1 or is_defective:
            raise self._degenerate("a second mode with the critical wavenumber")
        shares = np.abs(right / self.units)
        if shares[0] < _NEGLIGIBLE * shares.max():
            raise ValueError(
                f"The amplitudes are those of the first species, but {self.model.species[0]} takes "
                f"no part in the critical mode. Put {self.model.species[shares.argmax()]} first."
            )
        return right / right[0], left * right[0] / (left @ right)

    def operator_derivative(self) -> Array:
        """The total derivative ``d(J - k_c²D)/dp``, which includes the equilibrium's own shift."""
        system = system_of(self.model)
        parameter = system.p[list(self.model.parameters).index(self.threshold.name)]
        slopes = [slope(f, parameter) for f in system.reactions]
        changes = [slope(entry, parameter) for entry in system.diffusivities]
        here = self.state, values_of(self.model)
        n = system.size
        reaction = system.make_function(slopes, (n,), 0)(*here)
        jacobian = system.make_function(slopes, (n,), 1)(*here)
        diffusion = system.make_function(changes, (n, n))(*here)
        drift = self.response(reaction, 0).shape
        return jacobian + self.f2 @ drift - self.squared * (diffusion + self.d1 @ drift)

    def quadratic(self, a: _Wave, b: _Wave) -> Array:
        """The second-order forcing by two distinct waves, at the sum of their wave vectors."""
        total = np.conj(a.vector + b.vector)
        return (
            self.f2 @ a.shape @ b.shape
            - (total * a.vector).real * (self.d1 @ b.shape @ a.shape)
            - (total * b.vector).real * (self.d1 @ a.shape @ b.shape)
        )

    def quadratic_size(self, shape: Array) -> Array:
        """How large `quadratic` would be if none of its terms cancelled."""
        return (np.abs(self.f2) + self.squared * np.abs(self.d1)) @ np.abs(shape) @ np.abs(shape)

    def cubic(self, shape: Array) -> Array:
        """The third-order forcing by three distinct waves that have the same ``shape``.

        Their wave vectors must add up to one of the critical length.
        """
        return (self.f3 - self.squared * self.d2) @ shape @ shape @ shape

    def response(self, forcing: Array, vector: complex) -> _Wave:
        """The steady wave that balances ``forcing``: solve ``(J - k²D) shape = -forcing``.

        If the reactions conserve a total, the matrix is singular at ``k = 0``. The solution is then
        the one that leaves the total unchanged.
        """
        squared = abs(vector) ** 2
        matrix = self.operator(squared)
        _, totals = self._null_vectors(squared)
        count = totals.shape[1]
        if count:
            round_off = _UNRESOLVED * np.abs(forcing) @ np.abs(totals)
            changes_a_total = np.any(np.abs(forcing @ totals) > round_off)
            if squared > 0 or changes_a_total:
                raise self._degenerate(f"the mode with wavenumber {abs(vector):.6g}")
            matrix = np.block([[matrix, totals], [totals.T, np.zeros((count, count))]])
        solution = np.linalg.solve(matrix, np.append(forcing, np.zeros(count)))
        return _Wave(-solution[: len(forcing)].astype(float), vector)

    def resonant_response(self, forcing: Array, change: Array, vector: complex) -> _Wave:
        """Like `response`, but at the critical wavenumber, where ``J - k²D`` is singular.

        The first species' response is set to zero, and a shift of the parameter becomes the unknown
        in its place. ``change`` is the forcing that a unit shift causes.
        """
        matrix = np.column_stack([change, self.operator(self.squared)[:, 1:]])
        other_species = -np.linalg.solve(matrix, forcing)[1:]
        return _Wave(np.append(0.0, other_species), vector)

    def _null_vectors(self, squared: float, least: int = 0) -> tuple[Array, Array]:
        """The right and the left null vectors of ``J - k²D``, as the columns of two matrices.

        If there are fewer than ``least``, the vectors with the smallest singular values are used.
        """
        scaled = self.operator(squared) * self.units / self.rates[:, None]
        lefts, values, rights = np.linalg.svd(scaled)
        count = max(int(np.sum(values < _SINGULAR)), least)
        null = slice(len(values) - count, None)  # the singular values are in falling order
        return rights[null].T * self.units[:, None], lefts[:, null] / self.rates[:, None]

    def _degenerate(self, mode: str) -> ValueError:
        return ValueError(
            f"At {self.threshold.name} = {self.threshold.value:.6g}, {mode} is neutral too, so "
            "three amplitudes cannot describe the onset. Change another parameter a little."
        )


def _project(left: Array, parts: Sequence[Array], size: Array | None = None) -> float:
    """The component of the sum of ``parts`` along the critical mode, whose left vector is ``left``.

    It is exactly zero if it is round-off compared with ``size``, by default the size of the parts.
    """
    total = float(left @ np.sum(parts, axis=0))
    if size is None:
        size = np.abs(parts).sum(axis=0)
    round_off = _NEGLIGIBLE * np.abs(left) @ size
    if np.isfinite(round_off) and abs(total) <= round_off:
        return 0.0
    return total


def _obstacle(linear: Linearisation, wavenumber: float) -> str | None:
    """Describe another disturbance that already grows at the threshold, or return ``None``."""
    wavenumbers = wavenumber * _OTHER_WAVES
    for k, values in zip(wavenumbers, linear.eigenvalues(wavenumbers), strict=True):
        if values[0].real > _GROWING * np.abs(values).max():
            if k > 0:
                return f"a mode with wavenumber {k:.3g} already grows at this threshold"
            kind = "oscillation (Hopf)" if values[0].imag else "disturbance"
            return f"a uniform {kind} already grows at this threshold"
    return None
