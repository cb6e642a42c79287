"""Linear stability analysis of a uniform state.

The growth rates of a small wave with wavenumber ``k`` are the eigenvalues of ``J - k²D``.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..curves.problem import Complex
from ..model import Model, State, require_uniform, system_of, values_of
from ..symbolic.system import Array
from ..symbolic.typeset import values_text
from .default_state import default_state, given_state
from .dispersion import Bands, find_bands, name_regimes, wave_matrices
from .equilibria import as_dict
from .kinetics import Mask, grows, uniform_rates
from .newton import Values

Band = tuple[float, float]  #: the lowest and the highest wavenumber

#: Wavenumbers are scanned from this many times below `Linearisation.wavenumber_scale` to as many
#: times above it.
SCANNED = 1e3
_ZOOMS = 7  # each is twelve times finer, which ends near the square root of round-off
_LOST = 1e-14  # the share of a matrix below which a generalised eigenvalue's part is round-off


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A model linearised about a uniform state, as `linearise` returns it.

    A small disturbance ``δw`` obeys ``∂δw/∂t = J δw + D ∇²δw - V ∂δw/∂x``. The methods describe its
    solutions ``exp(λt + ikx)``, which are waves of wavenumber ``k``. If the model has drift, the
    results apply only to waves along ``x``.

    Attributes
    ----------
    state : dict of str to float
        The value of each species at the uniform state.
    jacobian : numpy.ndarray
        The Jacobian ``J`` of the reaction terms at that state.
    diffusion : numpy.ndarray
        The diffusion matrix ``D`` at that state.
    note : str
        Why this state was chosen, if there were others. It also says if drift along ``y`` was left
        out. Otherwise it is empty.
    drift : numpy.ndarray or None
        The matrix ``V`` of drift velocities along ``x``, or ``None`` if nothing drifts that way.
    """

    state: dict[str, float]
    jacobian: Array
    diffusion: Array
    note: str = ""
    drift: Array | None = None

    def eigenvalues(self, k: ArrayLike) -> Complex:
        """The eigenvalues ``λ`` of ``J - k²D - ikV``.

        Parameters
        ----------
        k : float or array of float
            The wavenumber, which is ``2π`` divided by the wavelength.

        Returns
        -------
        numpy.ndarray
            Complex, with the shape of ``k`` and one more axis for the eigenvalues. Along that last
            axis, the largest real part comes first.
        """
        k = np.asarray(k, dtype=float)
        matrices = wave_matrices(self.jacobian, self.diffusion, self.drift, k)
        values = np.sort(np.linalg.eigvals(matrices).astype(complex), axis=-1)[..., ::-1]
        return np.where(k[..., None] ** 2 == 0, self._uniform_rates, values)

    def growth_rate(self, k: ArrayLike) -> Any:
        """The dispersion relation, which is the largest real part among the `eigenvalues`.

        Parameters
        ----------
        k : float or array of float
            The wavenumber.

        Returns
        -------
        float or numpy.ndarray
            The growth rate, with the shape of ``k``. A wave grows where it is positive.
        """
        return self.eigenvalues(k)[..., 0].real[()]

    def wave_speed(self, k: ArrayLike) -> Any:
        """The phase speed ``-Im λ / k``, for the eigenvalue with the largest real part.

        Parameters
        ----------
        k : float or array of float
            The wavenumber, which must be positive.

        Returns
        -------
        float or numpy.ndarray
            The speed of the crests, with the shape of ``k``. With drift, a positive speed is
            towards larger ``x``. Without drift a wave can travel either way, and the speed is given
            without a sign.

        Raises
        ------
        ValueError
            If any ``k`` is not positive.
        """
        k = np.asarray(k, dtype=float)
        if not np.all(k > 0):
            raise ValueError("wave_speed needs k > 0, since a uniform disturbance has no crests")
        speed = -self.eigenvalues(k)[..., 0].imag / k
        if self.drift is None:
            speed = np.abs(speed)
        return speed[()]

    @cached_property
    def regime(self) -> str:
        """Which small disturbances grow, as one of these strings.

        - ``"stable"``: all die away.
        - ``"neutral"``: none grows, but some uniform disturbance does not die away. This is so at a
          centre, and where the reactions conserve a total.
        - ``"turing"``: stationary waves grow, but uniform disturbances do not.
        - ``"hopf"``: a uniform oscillation grows.
        - ``"turing-hopf"``: a uniform oscillation and stationary waves both grow.
        - ``"wave"``: only oscillating waves grow.
        - ``"unstable"``: a uniform disturbance grows without oscillating.
        - ``"ill-posed"``: ``D`` has an eigenvalue with negative real part, so the growth rate of
          short waves has no upper limit.

        With drift, no wave counts as stationary. The regime is then also ``"ill-posed"`` if ``V``,
        restricted to the species that do not diffuse, has an eigenvalue that is not real.
        """
        return str(name_regimes(*self._stack, self._bands)[0])

    @cached_property
    def band(self) -> tuple[float, float] | None:
        """The wavenumbers ``(low, high)`` that diffusion destabilises, or ``None``.

        In the Turing and Turing-Hopf regimes these are stationary waves, and in the wave regime
        they oscillate. If there are several bands, this is the one that grows fastest. ``high`` is
        infinite if short waves are never damped, as can happen when a species does not move.
        """
        if self.regime == "ill-posed":
            return None
        growing = self._runs(self._bands.growing[0])
        if self.regime == "wave":
            return self._fastest(growing)
        stationary = self._runs(self._bands.stationary[0])
        if grows(self._uniform_rates)[0]:
            # Waves that grow only because the uniform disturbance does are not due to diffusion.
            stationary = [band for band in stationary if band[0] > 0]
        if not stationary:
            return None
        low, high = self._fastest(stationary)
        if self.regime == "unstable" and self._peak(low, high) == low:
            return None  # these waves only grow more slowly than the uniform disturbance
        if self.regime == "turing":  # with many species, another mode may grow past either edge
            return next(band for band in growing if band[0] <= low < band[1])
        return low, high

    @cached_property
    def fastest_wavenumber(self) -> float:
        """The wavenumber that grows fastest within `band`, or among all if there is no band.

        It is infinite in the ill-posed regime. It is also infinite if the growth rate keeps rising
        with ``k``, which can happen only when a species does not move.
        """
        if self.regime == "ill-posed":
            return np.inf
        low, high = self.band or (0.0, np.inf)
        peak = self._peak(low, high)
        is_still_rising = high == np.inf and peak > low + 0.9 * SCANNED * self.wavenumber_scale
        if is_still_rising:
            return np.inf
        return peak

    @cached_property
    def wavenumber_scale(self) -> float:
        """A wavenumber at which reaction and diffusion are comparable, for scaling an axis."""
        roots = np.abs(neutral_roots(self.jacobian, self.diffusion))
        if len(roots):
            return float(np.exp(np.log(roots).mean() / 2))
        reaction = np.abs(self.jacobian).max()
        diffusion = np.abs(self.diffusion).max()
        if reaction and diffusion:
            return float(np.sqrt(reaction / diffusion))
        if reaction and self.drift is not None:
            return float(reaction / np.abs(self.drift).max())
        return 1.0

    @cached_property
    def _uniform_rates(self) -> Complex:
        return uniform_rates(self.jacobian)

    @property
    def _stack(self) -> tuple[Array, Array, Array | None]:
        """``J``, ``D`` and ``V``, each as a stack of one matrix."""
        drift = None if self.drift is None else self.drift[None]
        return self.jacobian[None], self.diffusion[None], drift

    @cached_property
    def _bands(self) -> Bands:
        return find_bands(*self._stack)

    def _runs(self, chosen: Mask) -> list[Band]:
        """The ``chosen`` intervals of `_bands`, with neighbours joined."""
        edges = self._bands.edges[0].tolist()
        runs = []
        for is_chosen, group in groupby(range(len(chosen)), chosen.__getitem__):
            indices = list(group)
            if is_chosen:
                runs.append((edges[indices[0]], edges[indices[-1] + 1]))
        return runs

    def _fastest(self, bands: list[Band]) -> Band:
        if len(bands) == 1:
            return bands[0]
        return max(bands, key=lambda band: self.growth_rate(self._peak(*band)))

    def _peak(self, low: float, high: float) -> float:
        """The fastest-growing ``k`` between ``low`` and ``high``."""
        if high < np.inf:
            return highest(self.growth_rate, np.linspace(low, high, 65))
        offsets = self.wavenumber_scale * np.geomspace(1 / SCANNED, SCANNED, 400)
        return highest(self.growth_rate, low + np.append(0.0, offsets))


def highest(function: Callable[[Array], Array], k: Array) -> float:
    """Where ``function`` is highest, found by ever finer scans that start from the values ``k``."""
    start = k[0]
    for _ in range(_ZOOMS):
        best = int(np.argmax(function(k)))
        if k[best] == start:
            return float(start)
        below = k[max(best - 1, 0)]
        above = k[min(best + 1, len(k) - 1)]
        k = np.linspace(below, above, 25)
    return float(k[len(k) // 2])


def linearise(model: Model, state: State | None = None) -> Linearisation:
    """Linearise a model about a uniform equilibrium, to find which small disturbances grow.

    By default it uses the equilibrium at which every density is positive. If there are several, it
    uses the only one that is not a saddle of the reaction terms. If all the positive ones are
    saddles, it uses an equilibrium that lacks a species, provided that exactly one of those is not
    a saddle. The result's ``note`` reports any such choice.

    Parameters
    ----------
    model : Model
        The equations and their parameter values. They may include drift.
    state : dict of str to float, optional
        The equilibrium to use, as a value for each species. It may have any sign. About three
        correct digits are enough, because it is refined by Newton's method. Without it, the
        equilibrium is chosen as described above.

    Returns
    -------
    Linearisation
        The matrices ``J`` and ``D``, the growth rate of each wavenumber, and the regime.

    Raises
    ------
    ValueError
        If no equilibrium can be chosen; the message then lists those that were found. Also if
        ``state`` is not an equilibrium, if the model has no finite derivatives there, or if the
        model depends on position or time.

    Examples
    --------
    >>> linear = tb.linearise(tb.papers.holling_tanner)
    >>> linear.regime, round(linear.fastest_wavenumber, 2)
    ('turing', 1.88)
    """
    require_uniform(model, "linearise", drift=True)
    if state is None:
        chosen, note = default_state(model, "Pass the one you mean as state=")
    else:
        chosen = given_state(model, state)
        note = ""
    if 1 in system_of(model).drift_axes:
        note += " Only waves along x are analysed, and drift along y does not act on them."
    return replace(linearise_at(model, chosen), note=note.strip())


def matrices_at(model: Model, states: Array, values: Values) -> tuple[Array, Array, Array | None]:
    """``J``, ``D`` and ``V`` at a state, or at each row of ``states``, for these parameter values.

    ``V`` is None if the model has no drift along ``x``.
    """
    system = system_of(model)
    jacobian = system.reaction_derivative(1)(states.T, values)
    diffusion = system.diffusion_derivative(0)(states.T, values)
    if 0 not in system.drift_axes:
        return jacobian, diffusion, None
    return jacobian, diffusion, system.velocity(states.T, values)[..., 0, :, :]


def linearise_at(model: Model, state: Array, values: list[float] | None = None) -> Linearisation:
    """The linearisation about a known equilibrium, at the model's own parameters or ``values``."""
    jacobian, diffusion, drift = matrices_at(model, state, values or values_of(model))
    if drift is not None and not drift.any():
        drift = None
    named = as_dict(model, state)
    if not all(
        np.isfinite(each).all() for each in (jacobian, diffusion, drift) if each is not None
    ):
        raise ValueError(f"The model has no finite derivatives at {values_text(named)}")
    return Linearisation(named, jacobian, diffusion, drift=drift)


def try_linearise(
    model: Model, state: Array, values: list[float] | None = None
) -> Linearisation | None:
    """Like `linearise_at`, but ``None`` where the model has no derivatives."""
    with suppress(ValueError):
        return linearise_at(model, state, values)
    return None


def natural_units(*matrices: Array) -> Array:
    """A scale for each species that balances ``matrices``, making their entries comparable."""
    total = np.zeros_like(matrices[0])
    for matrix in matrices:
        radius = np.abs(np.linalg.eigvals(np.abs(matrix))).max()
        total = total + np.abs(matrix) / (radius or 1.0)
    return scipy.linalg.lapack.dgebal(total, scale=1, permute=0)[3]


def neutral_roots(jacobian: Array, diffusion: Array) -> Complex:
    """The finite, non-zero roots ``q`` of ``det(qD - J) = 0``.

    A real positive root is the ``k²`` of a stationary wave that neither grows nor decays.
    """
    scale = natural_units(jacobian, diffusion)
    jacobian = jacobian * scale / scale[:, None]
    diffusion = diffusion * scale / scale[:, None]
    top, bottom = scipy.linalg.eigvals(jacobian, diffusion, homogeneous_eigvals=True)
    is_finite = np.abs(bottom) > _LOST * np.abs(diffusion).max()
    is_nonzero = np.abs(top) > _LOST * np.abs(jacobian).max()
    keep = is_finite & is_nonzero
    return top[keep] / bottom[keep]
