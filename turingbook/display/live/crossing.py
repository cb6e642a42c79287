"""How a panel steps through a pulse, from each of the stops that ``pulses`` chose to the next.

The method is Heun's, with the forcing held at its value in the middle of the step. That is second
order, and never evaluates a ``heaviside`` at its jump.

``crossing.js`` does the same in a web page, so a change to one belongs in the other too.
"""

import math

import numpy as np

from ...steppers.euler import Euler
from ...steppers.stepper import Breakdown
from ...symbolic.system import Array
from .playback import BLOWN_UP, stable_step

#: One step from stop to stop will do if Euler's and Heun's results agree to this share of each
#: species' size. A harvest then takes at most 5% in a step, and is right to 0.04% of its dose.
_AGREEMENT = 1e-3
#: Otherwise the steps are shortened, to at most this share of the stable step. A harvest then takes
#: at most 6% in a step, however stiff it is.
_SHARE = 1 / 4
#: The most of those steps to take before their length is chosen again.
_MOST_STEPS = 32


class Crossing:
    """Takes ``stepper`` to each of the times ``stops`` in turn."""

    def __init__(self, stepper: Euler, stops: list[float]) -> None:
        self._stepper = stepper
        self._stops = stops[::-1]  # the next stop is the last
        self.trouble = ""  #: why it cannot go on, if it cannot, as a key of `MESSAGES`

    @property
    def is_over(self) -> bool:
        return bool(self.trouble) or not self._stops

    def advance(self) -> None:
        """Go to the next stop, or towards it, or else put a nearer stop before it."""
        start = self._stepper.time
        end = self._stops[-1]
        fields = self._stepper.fields.copy()
        distance = self._heun(end)
        if distance > _AGREEMENT:
            self._put(start, fields)
            if not self._take_short_steps(end, distance):
                self._put(start, fields)
                halfway = (start + end) / 2
                self._stops.append(halfway)
                if not start < halfway < end:  # floating point has no shorter step
                    self.trouble = "blow-up"
                return
        if self._stepper.time == end:
            self._stops.pop()

    def _put(self, time: float, fields: Array) -> None:
        self._stepper.time = time
        self._stepper.fields = fields

    def _take_short_steps(self, end: float, distance: float) -> bool:
        """Step towards ``end``, in place of one step that was ``distance`` from Euler's.

        Return False if the steps prove too long for the state that they reach.
        """
        start = self._stepper.time
        middle = (start + end) / 2
        step = _SHARE * self._stable_step(middle)
        if step == 0:
            self.trouble = "ill-posed"
            return False
        # The distance grows as the square of the step, until it is as large as the species.
        step = min(step, (end - start) * math.sqrt(_AGREEMENT / min(distance, 1)))
        end = min(end, start + _MOST_STEPS * step)
        count = math.ceil((end - start) / step)
        for time in np.linspace(start, end, count + 1)[1:].tolist():
            if self._heun(time) == math.inf:
                return False
        return count > 0 and (end - start) / count <= self._stable_step(middle)

    def _stable_step(self, time: float) -> float:
        stepper = self._stepper
        step, _ = stable_step(stepper.model, stepper.grid, stepper.fields, time)
        return step

    def _heun(self, end: float) -> float:
        """Take one step. Return its relative distance from Euler's, or infinity if it blew up."""
        stepper = self._stepper
        step = end - stepper.time
        middle = (stepper.time + end) / 2
        before = stepper.fields.copy()
        try:
            self._euler(middle, step)
            euler = self._cells()
            self._euler(middle, step)
        except Breakdown:
            return math.inf
        self._put(end, (before + stepper.fields) / 2)
        heun = self._cells()
        sizes = np.abs(heun).max(axis=1)
        if not sizes.max() < BLOWN_UP:
            return math.inf
        distances = np.abs(heun - euler).max(axis=1)
        return float((distances / np.where(sizes > 0, sizes, 1)).max())

    def _euler(self, time: float, step: float) -> None:
        """Take one Euler step from the present fields, with the forcing as it is at ``time``."""
        self._stepper.time = time
        # The player needs the stepper's own dt again, since it may set the speed of playback.
        dt = self._stepper.dt
        self._stepper.dt = step
        try:
            if step > 0:
                self._stepper.advance(time + step)
        finally:
            self._stepper.dt = dt

    def _cells(self) -> Array:
        """A copy of the habitat's cells, with a row for each species."""
        return np.array(self._stepper.cells).reshape(len(self._stepper.fields), -1)
