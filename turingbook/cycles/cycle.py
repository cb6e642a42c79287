"""One limit cycle of the reactions, and its stability with and without diffusion."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.equilibria import as_vector
from ..analysis.paths.reactions import Reactions
from ..curves.problem import Complex
from ..model import Model, State, require_uniform
from ..simulation.series import species_index
from ..symbolic.system import Array
from .collocation import Orbit
from .ends import NEUTRAL
from .floquet import log_ripple_growth
from .kinetics import Kinetics, equilibria_of, read_reactions, switch_note
from .remarks import centre_note, warn_if_negative
from .search import QUICK, THOROUGH, Found, cycles_round_equilibria, settle

_TIMES_PER_INTERVAL = 16
_PARTS = (1, 2, 4, 8, 16, 32, 64)  # the numbers of steps in an interval that are tried for a ripple
_SETTLED = 1e-5  # the change in the log of its multiplier that ends those tries
_DOUBTFUL = 1e-2  # the relative change, after the last try, that deserves a warning
_ROUGH = 0.5  # the gap, for its size, in the first loop of an orbit that starts near a cycle


@dataclass(frozen=True, eq=False, repr=False)
class Cycle:
    """A limit cycle, as `limit_cycle` returns it. ``cycle["u"]`` is the species ``u`` at ``times``.

    Attributes
    ----------
    model : Model
        The model whose reactions it solves.
    period : float
        The time that one turn takes.
    times : numpy.ndarray
        Times from 0, at the first species' peak, to ``period``. They are closer together where the
        cycle changes quickly, so take a mean with ``numpy.trapezoid``.
    multipliers : numpy.ndarray
        The Floquet multipliers, as complex numbers, largest in size first. One of them is exactly
        1, and stands for a shift in time. One that stands for a change in a conserved total is left
        out. One that is too large for a float is infinite. On a very stiff cycle, a multiplier
        below 1e-16 may be too large, but is still tiny.
    stable : bool
        Whether every other multiplier is less than 1 in size, so that nearby orbits approach it.
    """

    model: Model
    period: float
    times: Array
    multipliers: Complex
    stable: bool
    _kinetics: Kinetics
    _orbit: Orbit
    _leading_log: float  # of the largest multiplier, which may itself be too large for a float
    _peak: float  # the orbit's own time at which `times` is zero

    def __getitem__(self, species: str) -> Array:
        states = self._kinetics.densities(self._orbit.at((self.times + self._peak) % self.period))
        return states[:, species_index(species, self.model.species)]

    def growth_rate(self, k: ArrayLike) -> Any:
        """The mean growth rate of a small ripple on the uniform oscillation.

        This is the leading Floquet exponent of ``dδ/dt = (J(t) - k²D(t)) δ``. One period multiplies
        the ripple by ``exp(growth_rate * period)``. For a stable cycle it is zero at ``k = 0``.

        Parameters
        ----------
        k : float or array of float
            The ripple's wavenumber.

        Returns
        -------
        float or numpy.ndarray
            The growth rate, with the shape of ``k``. Diffusion breaks up the oscillation if it is
            positive for some ``k``.

        Raises
        ------
        ValueError
            If the model has drift, or ``k`` is not finite.

        Warns
        -----
        RuntimeWarning
            If a rate does not converge, as can happen on a very stiff cycle.
        """
        require_uniform(self.model, "growth_rate")
        k = np.asarray(k, dtype=float)
        if not np.isfinite(k).all():
            raise ValueError(f"k must be finite; got {k}")
        return np.reshape([self._exponent(each) for each in k.flat], k.shape)[()]

    def _exponent(self, k: float) -> float:
        """Halve the steps until the log of the multiplier stops changing."""
        if k == 0:
            return self._leading_log / self.period
        new = np.inf
        for parts in _PARTS:
            old = new
            new = log_ripple_growth(self._kinetics, self._orbit, k, parts)
            if abs(new - old) < _SETTLED * max(1, abs(new)):
                return float(new / self.period)
        if not abs(new - old) < _DOUBTFUL * abs(new):
            doubt = abs(new - old) / self.period
            words = f"At k = {k:g} the growth rate is uncertain by {doubt:.2g}."
            warnings.warn(words, RuntimeWarning, stacklevel=2)
        return float(new / self.period)

    def __repr__(self) -> str:
        spans = (f"{n} from {self[n].min():.4g} to {self[n].max():.4g}" for n in self.model.species)
        kind = "stable" if self.stable else "unstable"
        return f"<Cycle, {kind}, of period {self.period:.6g}: {', '.join(spans)}>"


def limit_cycle(model: Model, initial: State | None = None) -> Cycle:
    """Find a limit cycle of the reactions ``dw/dt = f(w)``, at the model's own parameter values.

    The reactions are simulated until they nearly repeat. That loop is then made exact by
    collocation, to about six digits. `bifurcations` finds cycles that no simulation approaches.

    Parameters
    ----------
    model : Model
        The equations and their parameter values. Diffusion and drift play no part.
    initial : dict of str to float, optional
        A state on or near the cycle, which may be an unstable one. Without it, the search starts
        near each equilibrium and far from it, and a stable cycle is preferred. If the reactions
        conserve a total, this state is needed, and the cycle has its total.

    Returns
    -------
    Cycle
        The cycle, with its period and its Floquet multipliers.

    Raises
    ------
    ValueError
        If no cycle is found; the message says if the model has a centre. Also if the reactions
        conserve a total and there is no ``initial``, if they have a ``heaviside`` of a species, or
        if the model depends on position or time.

    Warns
    -----
    NegativeDensityWarning
        If the cycle takes a density below zero.

    Examples
    --------
    >>> ring = {"u": "4*u - v - u*(u^2 + v^2)", "v": "u + 4*v - v*(u^2 + v^2)"}
    >>> tb.limit_cycle(tb.Model(ring, signed=True))
    <Cycle, stable, of period 6.28319: u from -2 to 2, v from -2 to 2>
    """
    reactions = read_reactions(model, {}, initial, "limit_cycle", "initial")
    if len(model.species) == 1:
        raise ValueError("One species alone cannot cycle: it only rises or falls.")
    if switch := switch_note(model):
        raise ValueError(switch)
    if initial is None:
        found = _anywhere(reactions)
    else:
        found = _near(reactions, as_vector(model, initial))
        if found is None and reactions.totals:  # the state may have been given for its total alone
            found = _anywhere(reactions)
    if found is None:
        raise ValueError(
            centre_note(model, equilibria_of(reactions, model))
            or "No limit cycle was found: the orbits that were tried came to rest, ran away or did "
            "not repeat. If there is one, give a state near it as initial=, or use bifurcations."
        )
    warn_if_negative(model, found.curve.extremes(found.point.x))

    orbit = found.curve.orbit(found.point.x)
    places = np.arange(_TIMES_PER_INTERVAL * orbit.count) / _TIMES_PER_INTERVAL
    times = np.interp(places, range(orbit.count + 1), orbit.edges)
    peak = _peak(orbit, times)
    times = np.union1d((times - peak) % orbit.period, [0, orbit.period])
    logs = _log_multipliers(found, orbit.period)
    return Cycle(
        model,
        orbit.period,
        times,
        multipliers=_exponentials(logs),
        stable=found.is_stable,
        _kinetics=found.curve.kinetics,
        _orbit=orbit,
        _leading_log=float(logs[0].real),
        _peak=peak,
    )


def _log_multipliers(found: Found, period: float) -> Complex:
    logs = found.point.eigenvalues + NEUTRAL
    if totals := found.curve.kinetics.reactions.totals:
        # Those of the totals come from the term that holds them, and are none of the model's own.
        distances = np.abs(logs + totals.rate * period)
        logs = np.delete(logs, distances.argsort()[: totals.count])
    return np.sort(np.append(logs, 0))[::-1]


def _exponentials(logs: Complex) -> Complex:
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.exp(logs)
    values.imag[np.isin(np.abs(logs.imag), [0, np.pi])] = 0
    return values


def _peak(orbit: Orbit, times: Array) -> float:
    """When the first species is highest, found by ever finer scans from ``times``."""
    for _ in range(4):
        best = orbit.at(times % orbit.period)[:, 0].argmax()
        peak = times[best]
        reach = np.diff(times)[max(best - 1, 0) : best + 1].max()
        times = np.linspace(peak - reach, peak + reach, 41)
    return float(peak)


def _anywhere(reactions: Reactions) -> Found | None:
    """The first stable cycle that the search finds, or else the first of any kind."""
    first = None
    for found in cycles_round_equilibria(reactions, 0.0, THOROUGH):
        if found.is_stable:
            return found
        first = first or found
    return first


def _near(reactions: Reactions, state: Array) -> Found | None:
    """Of the cycles that the orbit through ``state`` leads to, the nearest to that state."""
    kinetics = Kinetics(reactions, state, 0.0)
    z = kinetics.coordinates(state)
    # Try its first rough loop, where it ends up, and where it came from.
    efforts = [replace(QUICK, gap=_ROUGH), QUICK, replace(QUICK, direction=-1)]
    cycles = [found for effort in efforts for found in settle(kinetics, z, 0.0, effort)]

    def distance(found: Found) -> float:
        states = found.curve.orbit(found.point.x).within()
        return float(np.linalg.norm(states - z, axis=1).min())

    return min(cycles, key=distance, default=None)
