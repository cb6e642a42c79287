"""The report's simulation. Linear theory sets its size and duration, and its work is limited."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.equilibria import as_vector
from ...analysis.linear import Linearisation
from ...errors import SimulationError
from ...grids.grid import Grid
from ...model import Model
from ...simulation.initial import Noise
from ...simulation.run import Run
from ...simulation.settings import read_settings
from ...simulation.simulate import begin, solve
from ...steppers.stepper import Breakdown

WAVELENGTHS = 8  #: the side of the square domain, in wavelengths
GROWTH_TIMES = 60  #: the run's length, in units of one over the largest growth rate

_CELLS_PER_WAVELENGTH = 12
_FAINT = 1e-3  # a pattern with a smaller range, for its size, is not shown as one
_TOLERANCE = 1e-4  # of the time steps
#: When snapshots are taken, as shares of the run. The very early ones leave something to show if
#: the run is cut short or soon breaks down.
_SNAPSHOTS = np.append(np.geomspace(1e-5, 1e-2, 10), np.arange(1, 51) / 50)
_MOST_CELLS = 160  # along each side
_EXTINCT = 1e-6  # a species has died out if every cell is below this fraction of its equilibrium
#: The stepper pauses to report progress after a fixed amount of work, and at each snapshot. Unlike
#: a time limit, a limit on the number of pauses stops the run at the same point on every computer.
_MOST_PAUSES = 310


@dataclass(frozen=True)
class FirstLook:
    """A run, and how it ended."""

    run: Run  #: its snapshots, up to where it stopped
    planned: float  #: the time that it was meant to reach
    extinct: tuple[str, ...]  #: the species that died out
    cut: bool = False  #: whether the limit on work stopped it before the planned time
    is_sharpening: bool = False  #: whether it needed narrower cells after its last snapshot
    failure: SimulationError | None = None  #: the error, if the solution broke down


def varies(run: Run, name: str) -> bool:
    """Whether the last field's range is over `_FAINT` of its largest first or last value."""
    return bool(np.ptp(run[name][-1]) > _FAINT * np.abs(run[name][[0, -1]]).max())


def first_look(model: Model, linear: Linearisation, k: float, seed: int) -> FirstLook:
    """Simulate from noise about ``linear.state``, in a habitat sized for the wavenumber ``k``."""
    assert linear.band is not None
    side = WAVELENGTHS * 2 * math.pi / k
    # Far from onset the band of growing waves is wide. Aim for eight cells in its shortest wave.
    per_wavelength = max(_CELLS_PER_WAVELENGTH, 8 * linear.band[1] / k)
    cells = 8 * math.ceil(min(WAVELENGTHS * per_wavelength, _MOST_CELLS) / 8)
    spacing = float(f"{side / cells:.3g}")
    if linear.drift is None:
        grid = Grid((cells, cells), spacing)
    else:
        # The waves run along x, and drift would pile everything up against a closed wall.
        grid = Grid((cells,), spacing, "periodic")
    planned = float(f"{GROWTH_TIMES / linear.growth_rate(linear.fastest_wavenumber):.2g}")
    times = planned * _SNAPSHOTS
    start = Noise(as_vector(model, linear.state))
    run = begin(model, grid, read_settings(None, _TOLERANCE, seed, None, True), start, times)
    room = run._fields
    failure = None
    pauses = 0

    def watch(_: float) -> None:
        nonlocal pauses
        pauses += 1
        if pauses > _MOST_PAUSES:
            raise Breakdown("used up its work")

    try:
        # One snapshot at a time, so that narrower cells take over from the last snapshot. Going
        # back to the start could use up the work, and leave only noise to show.
        for index in range(len(times)):
            origin = None if index else start
            run = solve(replace(run, _fields=room), origin, times[index : index + 1], 1, watch)
    except SimulationError as error:
        failure = error
    is_sharpening = False
    if failure is not None:
        is_sharpening = failure.run.refinement > run.refinement
        run = failure.run
    densities = (item for item in linear.state.items() if item[0] not in model.signed)
    extinct = tuple(n for n, level in densities if np.abs(run[n][-1]).max() < _EXTINCT * level)
    if pauses > _MOST_PAUSES:
        return FirstLook(run, planned, extinct, cut=True, is_sharpening=is_sharpening)
    return FirstLook(run, planned, extinct, is_sharpening=is_sharpening, failure=failure)
