"""Whether the working cells can show a steady state at all, judged by the equations' own scales.

Two sets of cells that are both far too coarse can agree. Both may pin a front between two cells, or
both may lack the short wave that grows. So these checks come before any comparison.
"""

import math

import numpy as np

from ..analysis.dispersion import wave_matrices
from ..grids.grid import Grid
from ..grids.smoothness import smoothness
from ..model import Model, system_of
from ..simulation.resolution import Shortfall
from ..steppers.roughness import roughness
from ..steppers.sampling import Sample, sample
from ..steppers.step_size import eigenvalues
from ..symbolic.system import Array

_ROUGH = 0.03  # the error in the flows of a wave with about ten cells to its length
_UNSEEN = 1e-7  # steps below this share of a species' size are round-off
_PLACES = 12  # cells in which waves are tried
_PER_DECADE = 24  # wavenumbers that are tried
_SHORTEST = 1e4  # the greatest of them, times the spacing
_RISE = 1e-3  # the least rise from one to the next that counts, as a share of the reactions' rate
_SWEPT = 0.3  # with a greater cell Péclet number, the cells misjudge the decay that drift causes
_WASHED_OUT = 0.25  # a decay at this share of the speed over the spacing is the cells' own
_ROUND_OFF = 1e-12  # in the eigenvalue of a small matrix, as a share of its largest entry


def plane_waves(cells: Sample, diffusion: Array, wavenumbers: Array) -> np.ndarray:
    """The matrices ``J - k²D - ikV``, whose eigenvalues are the rates of the waves ``exp(ikx)``.

    The result has the shape ``(wavenumbers, cells, species, species)``. With drift, the cells are
    repeated for a wave along each axis.
    """
    system = system_of(cells.model)
    k = wavenumbers[:, None]
    jacobian = cells.reactions(1)
    if not system.drift_axes:
        return wave_matrices(jacobian, diffusion, None, k)
    velocities = cells.finite(system.velocity).swapaxes(0, 1)
    along_axes = [wave_matrices(jacobian, diffusion, velocity, k) for velocity in velocities]
    return np.concatenate(along_axes, axis=1)


class Scales:
    """The lengths and rates of the equations, near ``fields`` on ``grid``."""

    def __init__(self, model: Model, grid: Grid, fields: Array) -> None:
        self._model = model
        self._grid = grid
        self._fields = fields
        # A density that round-off has left below zero must not make a diffusivity negative.
        sizes = np.nanmax(np.abs(fields), axis=tuple(range(1, fields.ndim)), keepdims=True)
        is_round_off = (fields < 0) & (fields > -_UNSEEN * sizes)
        self._cells: Sample = sample(model, grid, np.where(is_round_off, 0, fields), 0.0)
        self._reactions = np.abs(eigenvalues(self._cells.reactions(1)))
        #: The greatest diffusivity of each species.
        self.diffusivities = self._cells.own_diffusivities().max(axis=0)

    @property
    def _least_diffusivity(self) -> float:
        """Among the species that diffuse, or zero if none does."""
        return float(min(self.diffusivities[self.diffusivities > 0], default=0))

    @property
    def rate(self) -> float:
        """A typical size of an eigenvalue, against which one near zero is judged.

        It lies midway between the slowest and the fastest reaction, on a logarithmic scale. If
        diffusion across the whole habitat is faster, it is the rate of that.
        """
        fastest = self._reactions.max(axis=1, keepdims=True)
        # A conserved total has the rate zero, which is no reaction.
        rates = np.where(self._reactions > _ROUND_OFF * fastest, self._reactions, fastest)
        reacting = np.sqrt(rates.min(axis=1) * rates.max(axis=1)).max()
        return max(float(reacting), self._least_diffusivity / max(self._grid.lengths) ** 2)

    @property
    def coarseness(self) -> float:
        """The spacing, over the distance that a species diffuses while the reactions act."""
        if not self._least_diffusivity:
            return 0.0
        return self._grid.spacing * math.sqrt(self._reactions.max() / self._least_diffusivity)

    def washout(self, finest: float) -> float:
        """A rate of decay past which an eigenvalue tells only of the cells, or else infinity.

        Drift without diffusion carries a disturbance out of the habitat in a finite time, so its
        eigenvalues are minus infinity. On cells they are about minus the speed over the spacing.
        Diffusion is as good as none if even cells of the width ``finest`` cannot show it.
        """
        speeds = self._cells.speeds().max(axis=(0, 1))
        swept = speeds[speeds * finest > _SWEPT * self.diffusivities]
        return float(swept.min(initial=np.inf)) / self._grid.spacing * _WASHED_OUT

    def rough_pattern(self, sizes: Array) -> Shortfall | None:
        """Look for a species that diffuses, and yet changes abruptly from cell to cell."""
        axes = smoothness(self._model, self._grid)
        for i in np.flatnonzero(self.diffusivities).tolist():
            field = self._fields[i]
            found = roughness(field, axes, False, (0.0,) * len(axes))
            allowed = _ROUGH * (found.variation + _UNSEEN * sizes[i] * field.size)
            if found.error > allowed:
                cause = f"the pattern of {self._model.species[i]}"
                return Shortfall(math.sqrt(found.error / allowed), cause)
        return None

    def short_wave(self, growth: float) -> Shortfall | None:
        """Look for a wave that is too short for the cells, and whose rate is above ``growth``.

        Only a wave that grows faster than a slightly longer one counts. Any other leaves a trace
        among the longer waves, which the cells do show.
        """
        grid = self._grid
        count = self._cells.states.shape[1]
        cells = self._cells.select(np.linspace(0, count - 1, _PLACES, dtype=int))
        steps = np.arange(round(_PER_DECADE * math.log10(_SHORTEST)))
        numbers = 10 ** (steps / _PER_DECADE) / grid.spacing
        operators = plane_waves(cells, cells.diffusion(), numbers)
        rates = eigenvalues(operators.reshape(-1, *operators.shape[2:])).real
        rates = rates.max(axis=1).reshape(len(numbers), -1)

        round_off = _ROUND_OFF * np.abs(operators[1:]).max(axis=(2, 3))
        least = _RISE * self._reactions.max() + round_off
        counts = (np.diff(rates, axis=0) > least) & (rates[1:] > growth - least)
        if not counts.any():
            return None
        number = float(numbers[1:][counts.any(axis=1)][-1])
        return Shortfall(number * grid.spacing, f"a wave of length {2 * math.pi / number:.2g}")
