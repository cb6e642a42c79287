"""A first simulation of a model, sized by linear theory and with a bound on its work."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...analysis.equilibria import as_vector
from ...analysis.linear import Linearisation
from ...errors import SimulationError
from ...grids.grid import Grid
from ...model import Model
from ...simulation.initial import Noise
from ...simulation.run import Run
from ...simulation.settings import read_settings
from ...simulation.simulate import begin, proceed
from ...steppers.stepper import Breakdown

WAVELENGTHS = 8  #: across the square
GROWTH_TIMES = 60  #: the run's length, in units of one over the largest growth rate

_CELLS_PER_WAVELENGTH = 12
_MOST_CELLS = 160
_EXTINCT = 1e-6  # of a species' equilibrium density, in every cell
#: The stepper pauses after a fixed amount of work, so a count of pauses bounds the work in the
#: same way on every computer. It also pauses once at each snapshot.
_MOST_PAUSES = 310


@dataclass(frozen=True)
class FirstLook:
    """A run, and how it ended."""

    run: Run  #: its snapshots, as far as it came
    planned: float  #: the time that it was meant to reach
    wavelengths: int  #: across its square
    extinct: tuple[str, ...]  #: the species that died out
    cut: bool = False  #: whether it used up its work first
    failure: SimulationError | None = None  #: why the solution could not be followed, if so

    @property
    def negative(self) -> list[str]:
        """The species that went below zero, but for those that began all but absent."""
        starts = {name: self.run[name][0] for name in self.run.negative}
        return [name for name, start in starts.items() if start.min() > start.max() / 2]

    @property
    def is_doubtful(self) -> bool:
        """Whether it ended in a way that too coarse a grid could have caused."""
        return bool(self.failure or self.extinct or self.negative)


def first_looks(
    model: Model, linear: Linearisation, wavenumber: float, seed: int
) -> list[FirstLook]:
    """Simulate from noise about ``linear.state``, on a square sized for ``wavenumber``.

    A doubtful run is repeated with cells and a square half as wide, and a second failure likewise.
    """
    looks = [_look(model, linear, wavenumber, seed, WAVELENGTHS)]
    if looks[0].is_doubtful:
        looks.append(_look(model, linear, wavenumber, seed, WAVELENGTHS // 2))
        if looks[1].failure:
            looks.append(_look(model, linear, wavenumber, seed, WAVELENGTHS // 4))
    return looks


def _look(
    model: Model, linear: Linearisation, wavenumber: float, seed: int, wavelengths: int
) -> FirstLook:
    assert linear.band is not None
    side = wavelengths * 2 * math.pi / wavenumber
    # Far from onset the band is wide, and its shortest wave needs cells of its own.
    per_wavelength = max(_CELLS_PER_WAVELENGTH, 8 * linear.band[1] / wavenumber)
    cells = 8 * math.ceil(min(WAVELENGTHS * per_wavelength, _MOST_CELLS) / 8)
    grid = Grid((cells, cells), spacing=float(f"{side / cells:.3g}"))
    planned = float(f"{GROWTH_TIMES / linear.growth_rate(linear.fastest_wavenumber):.2g}")
    # The early snapshots leave something to show of a run that is cut or breaks down at once.
    times = planned * np.append(np.geomspace(1e-5, 1e-2, 10), np.arange(1, 51) / 50)
    settings, start = read_settings(None, 1e-4, seed, None), Noise(as_vector(model, linear.state))
    pauses = 0

    def watch(_: float) -> None:
        nonlocal pauses
        pauses += 1
        if pauses > _MOST_PAUSES:
            raise Breakdown("used up its work")

    try:
        run, failure = proceed(begin(model, grid, settings, start, times), times, 1, watch), None
    except SimulationError as error:
        run, failure = error.run, error
    extinct = tuple(
        name
        for name, level in linear.state.items()
        if name not in model.signed and np.abs(run[name][-1]).max() < _EXTINCT * level
    )
    cut = pauses > _MOST_PAUSES
    return FirstLook(run, planned, wavelengths, extinct, cut, None if cut else failure)
