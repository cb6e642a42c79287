"""Stop a run whose working cells prove too coarse, and say how far it got."""

import numpy as np

from ..errors import SimulationError
from ..steppers.stepper import Stepper
from ..symbolic.system import Array
from .collapse import Attempt
from .resolution import Origin, Resolution, Shortfall
from .run import Run

_STEPS_UNSEEN = 10  # a field changes too little in fewer steps for its resolution to be checked


class TooCoarse(SimulationError):
    """The working cells cannot follow the solution. The run is then repeated on finer ones."""

    shortfall: Shortfall
    attempt: Attempt


class Inspector:
    """Raises `TooCoarse` if the cells will not do, while ``stepper`` goes on from ``run``.

    ``until`` is by the stepper's clock, which need not be the run's. ``first`` are the fields
    against which later ones are judged.
    """

    def __init__(
        self, run: Run, stepper: Stepper, until: float, origin: Origin, *, first: Array
    ) -> None:
        self._stepper, self._refinement = stepper, run.refinement
        self._start, self._end = stepper.time, until
        self._lag = float(run.times[-1]) - stepper.time
        self._resolution = Resolution(
            run.model,
            stepper.grid,
            first,
            span=(stepper.time + self._lag, until + self._lag),
            origin=origin,
            spacing=run.grid.spacing,
            tolerance=run.settings.tolerance,
        )
        self._first_peaks = np.array([max(field.max(), -field.min()) for field in stepper.cells])
        self._inspected = 0  # the number of steps at the last check
        self._pauses = 0
        self._require(self._resolution.at_start(first))

    def inspect(self, *, is_saved: bool) -> None:
        """Check the present state, which is either a snapshot or a pause between two."""
        stepper = self._stepper
        self._pauses += not is_saved
        if stepper.time == self._end or stepper.steps >= self._inspected + _STEPS_UNSEEN:
            self._inspected = stepper.steps
            time = stepper.time + self._lag
            self._require(self._resolution.check(stepper.fields, time, is_saved))

    def _require(self, shortfall: Shortfall | None) -> None:
        if shortfall is None:
            return
        cells = self._stepper.cells
        sizes: Array = np.abs(cells).reshape(len(cells), -1)
        error = TooCoarse(f"The cells are too coarse for {shortfall.cause}")
        error.shortfall, error.time = shortfall, self._stepper.time + self._lag
        error.attempt = Attempt(
            self._refinement,
            self._stepper.time - self._start,
            self._pauses,
            peaks=sizes.max(axis=1),
            levels=np.maximum(sizes.mean(axis=1), self._first_peaks),
        )
        raise error
