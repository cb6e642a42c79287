"""The rates and lengths that the equations themselves set, from a sample of cells."""

from dataclasses import dataclass

import numpy as np
import sympy

from ..grids.grid import Grid
from ..grids.quadrature import Integrand, centre_values, means
from ..kernel.averages import Region
from ..kernel.stencil import make_stencil
from ..model import Model, system_of, values_of
from ..steppers.rkc_rare import RARE
from ..steppers.sampling import Sample, eigenvalues
from ..symbolic.system import Array, T

_SHORTEST = 1e5  # waves are sought down to a wavenumber of this many times one over the spacing
_PER_DECADE = 12  # wavenumbers that are tried
_PLACES = 5  # cells in which they are tried
_MISSED = 0.05  # the error in a term's integral at which the cells have missed a part of it
_CLEAR = 1.05  # a peak in the growth rate must be this many times the level at which that ends
_NO_GROWTH = 1e-12  # a rate below this share of the operator's entries is round-off
_ROUND_OFF = 1e-9  # the share of a term's integral that its sum over the cells may lose
_MOST_SENSITIVITY = 5000.0  # that of a patch about 0.01% longer than its critical size
_MOMENTS = (0.0, 0.07, 0.38, 0.73)  # shares of a run; uneven, so as not to keep step with a season


@dataclass(frozen=True)
class Rates:
    """How one species moves and reacts."""

    mixing: float  #: its largest diffusivity, with cross-diffusion counted
    diffusivity: float  #: its own least diffusivity, where it is plentiful
    is_porous: bool  #: whether that is far smaller where it is scarce
    speeds: Array  #: how fast it is carried along each axis
    decay: float  #: the least rate at which its reaction removes a disturbance of it
    steepness: float  #: ``√(growth/diffusivity)`` where it is rare, as at the edge of an invasion
    reaction: float  #: the fastest rate of all the reactions
    growth: float  #: the fastest rate at which they magnify a disturbance
    #: Its net growth, over how much that would fall if all were denser. This is large in a habitat
    #: that is barely large enough, where a slight error in the losses changes the density a lot.
    sensitivity: float

    def diffusive_share(self, spacing: float) -> float:
        """The share of diffusion in the smoothing of a sharp edge. The rest is upwinding."""
        upwinding = float(self.speeds.max()) * spacing / 2
        return self.mixing / (self.mixing + upwinding) if upwinding else 1.0


def rates_of(cells: Sample) -> list[Rates]:
    """The `Rates` of each species."""
    jacobians, matrices = cells.reactions(1), cells.diffusion()
    values, own = cells.reaction_rates, cells.own_diffusivities()
    reaction, growth = cells.reaction_radius, float(values.real.max(initial=0))
    drift, with_taxis = cells.speeds().max(axis=0), cells.all_speeds().max(axis=0)
    growths = cells.reactions(0).T
    crowding = np.einsum("cij,jc->ic", jacobians, cells.states) - growths
    found = []
    for i, states in enumerate(np.abs(cells.states)):
        diffusivity = float(own[states >= states.max() / 2, i].min())
        # Diffusion gives an aggregation its width. Without it, taxis is just another drift.
        if own[:, i].any() or not with_taxis[:, i].any():
            mixing, speeds = float(np.abs(matrices[:, i]).sum(axis=1).max()), drift[:, i]
        else:
            mixing, speeds = 0.0, with_taxis[:, i]
        decay = max(0.0, float(-jacobians[:, i, i].max()))
        is_porous = bool(own[:, i].min() < diffusivity / 10)
        # Where movement vanishes with the density, a front has an edge and no tail.
        is_tail = (states < RARE * states.max()) & (own[:, i] > diffusivity / 2)
        invading = np.minimum(jacobians[:, i, i], values.real.max(axis=1))
        steepness = float(np.sqrt((invading[is_tail] / own[is_tail, i]).max(initial=0)))
        weights = states / (states.max() or 1)
        gain, restraint = float(weights @ growths[i]), abs(float(weights @ crowding[i]))
        sensitivity = 0.0
        if gain > 0:
            sensitivity = gain / max(restraint, gain / _MOST_SENSITIVITY)
        reacting = decay, steepness, reaction, growth, sensitivity
        found.append(Rates(mixing, diffusivity, is_porous, speeds, *reacting))
    return found


@dataclass(frozen=True)
class Wave:
    number: float
    growth: float


def fastest_wave(cells: Sample) -> Wave | None:
    """The shortest of the waves that grow faster than their neighbours, in a few of ``cells``.

    There is none if ever shorter waves grow ever faster, as when an activator does not move.
    """
    grid, system = cells.grid, system_of(cells.model)
    cells = cells.select(np.linspace(0, cells.states.shape[1] - 1, _PLACES, dtype=int))
    least, most = 1 / max(grid.lengths), _SHORTEST / grid.spacing
    numbers = np.geomspace(least, most, round(_PER_DECADE * np.log10(most / least)))
    k = numbers[:, None, None, None]
    operators = cells.reactions(1) - k**2 * cells.diffusion()
    if system.drift_axes:
        operators = operators - 1j * k * cells.finite(system.velocity).sum(axis=1)
    rates = eigenvalues(operators.reshape(-1, system.size, system.size)).real
    rates = np.nan_to_num(rates.max(axis=1).reshape(len(numbers), -1))
    # A peak must stand clear of the level at which the rate may end, which round-off can ripple.
    level = _CLEAR * np.maximum(rates[-3 * _PER_DECADE :].min(axis=0), 0)
    middle = rates[1:-1]
    is_peak = (middle > rates[:-2]) & (middle >= rates[2:]) & (middle > level)
    is_peak &= middle > _NO_GROWTH * np.abs(operators[1:-1]).max(axis=(2, 3))
    if not is_peak.any():
        return None
    index, place = np.argwhere(is_peak)[-1]
    return Wave(float(numbers[index + 1]), float(middle[index, place]))


def missed_term(
    model: Model, grid: Grid, fields: Array, span: tuple[float, float]
) -> sympy.Expr | None:
    """A term with a narrow feature that the scheme cannot average, and the centres misjudge.

    A source that moves is one. We average it here, at a uniform state and a few times in ``span``.
    """
    system, dimension = system_of(model), len(grid.shape)
    if not system.coordinates:
        return None
    terms = make_stencil(system, dimension).inputs.averages.left_out
    known = dict(zip(system.p, values_of(model), strict=True))
    for w, field in zip(system.w, fields, strict=True):
        known[w] = float(np.nanmax(np.abs(field))) or 1.0
    for term in dict.fromkeys(terms):
        integrand = Integrand(term, Region.cell(dimension).spans)
        if not set(integrand.parameters) <= {*known, T}:
            continue
        moments = _MOMENTS if term.has(T) else _MOMENTS[:1]
        for share in moments:
            known[T] = span[0] + share * (span[1] - span[0])
            values = tuple(known[symbol] for symbol in integrand.parameters)
            inputs = integrand, values, grid.shape, grid.spacing
            true, seen = means(*inputs), centre_values(*inputs)
            allowed = (
                _MISSED * np.abs(true - np.median(true)).sum() + _ROUND_OFF * np.abs(true).sum()
            )
            if abs(true.sum() - seen.sum()) > allowed:
                return system.named(term)
    return None
