"""A simulation whose parameters may change while it runs.

``player.js`` does the same in a web page, so a change to one belongs in the other too.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...grids.conditions import depends_on
from ...grids.grid import inhabited
from ...model import signed_of
from ...simulation.initial import Noise, at_middle, levels
from ...steppers.euler import Euler
from ...steppers.stepper import Breakdown, is_negative
from ...symbolic.system import Array, T
from .crossing import Crossing
from .markup import MESSAGES
from .playback import (
    BLOWN_UP,
    FEWEST_CELLS,
    is_grainy,
    linearise_one,
    needs_heun,
    pace,
    pattern_wavenumber,
    regime_of,
    stable_step,
)
from .pulses import Pulses, has_supply
from .scene import Scene

WINDOW = 6.0  #: the seconds of playback that a space-time plot spans
ROWS = 240  #: the rows of a space-time plot
#: The seconds of playback that are simulated as a whole. A frame shows the end of some tick, and
#: has no say in the steps, so the run is the same at any frame rate.
TICK = WINDOW / ROWS

_OVERHEAD = 1_000_000  # choosing a step costs about as much as this many cell updates
_STEP_OVERHEAD = _OVERHEAD // 10  # and so does a step that is taken on its own, from Python
_FIRST_BATCH = 8  # the steps to take, after a change, before choosing their length again
_LONGEST_BATCH = 256  # the most steps to take before choosing their length again
_PREVIEW_WORK = 1_500_000_000  # the most cell updates to spend on one preview

_STEPS_PER_SECOND = 300  # of playback, if the model sets no time scale
_MOST_SPEED_UP = 30  # for a Turing pattern that is settling

# A step that fails is tried again this many times shorter, and then once more. Only its third
# failure is reported as a blow-up of the model.
_SHORTENING = 4
_LEAST_CAUTION = 1 / _SHORTENING**2

# These are shares of the equilibrium's densities.
_FLAT = 1e-4  # a field with a smaller range would be slow to form a pattern, so it gets fresh noise
_DIED_OUT = 1e-3  # a species below this would be slow to return, so a change restarts the run
_EXTINCT = 1e-30  # the run stops here, well before a ratio of densities reaches 0/0
_DYING_FALL = 1000  # with no equilibrium, a species that falls by this factor is said to be dying

# Round-off must not add a tick or a step of next to no length.
_OWED_ROUND_OFF = 1e-9  # in seconds of playback
_STEP_ROUND_OFF = 1e-9  # as a share of a step
_TIME_ROUND_OFF = 1e-12  # as a share of the time


class Player:
    """A panel's simulation. Its time step follows the values and the pattern."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.model = scene.model
        self.work = 0  #: the cost so far, in cell updates
        #: The recent times and fields of a one-dimensional run, for its space-time plot.
        self.history: deque[tuple[float, Array]] = deque(maxlen=2 * ROWS)
        self._state = np.ones(len(scene.model.species))  # the latest equilibrium
        self._pace = scene.speed
        self.trouble = ""  #: why the run cannot go on, if it cannot, as a key of `MESSAGES`
        self._notice = ""  # the latest event to tell the reader of, as a key of `MESSAGES`
        self._batch = _FIRST_BATCH  # the steps to take before choosing their length again
        self._caution = 1.0  # a factor on the step's length, reduced after each failed step
        self._owed = 0.0  # the seconds of playback that are still to be simulated
        self._until: float | None = None  # the model time at which the present tick ends
        self._spoilt = False  # whether a density was negative when the values last changed
        self._is_timed = depends_on(scene.model, scene.grid, T)
        self._pulses: Pulses | None = None  # the plan for the steps, once it is made
        self._crossing: Crossing | None = None  # the steps through a pulse, while they are taken
        self._is_supplied = has_supply(scene.model, scene.grid)
        self._analyse()
        self.restart()

    @property
    def fields(self) -> Array:
        return self._stepper.fields

    @property
    def time(self) -> float:
        return self._stepper.time

    @property
    def dt(self) -> float:
        return self._stepper.dt

    @property
    def _densities(self) -> Array:
        """The equilibrium densities, with zero for a signed species, which cannot die out."""
        return np.where(signed_of(self.model), 0.0, np.abs(self._state))

    @property
    def regime(self) -> str:
        return regime_of(self.linear)

    @property
    def speed(self) -> float:
        """Model time per second of playback.

        A two-dimensional Turing pattern settles ever more slowly. So unless the user has set the
        speed, it rises up to thirtyfold with the time since the last change.
        """
        speed = self._pace or _STEPS_PER_SECOND * self.dt or 1.0
        is_plane = len(self.scene.grid.shape) == 2
        if self.regime == "turing" and self.scene.speed is None and is_plane:
            age = self.time - self._changed
            return min(max(speed, age / 2), _MOST_SPEED_UP * speed)
        return speed

    @property
    def work_per_second(self) -> float:
        """The cell updates in a second of playback, at the present step."""
        if self.dt == 0:
            return 0.0
        return self.fields[0].size * self.speed / self.dt

    @property
    def is_coarse(self) -> bool:
        """Whether the present values ask for finer cells than those that were chosen."""
        watched = self.scene.watched
        if not watched or self.trouble:
            return False
        phase_per_cell = pattern_wavenumber(self.linear) * self.scene.grid.spacing
        if phase_per_cell > 2 * math.pi / FEWEST_CELLS:
            return True
        # A start may be rough, so it has a second of playback to become smooth.
        if self.time - self._changed < self.speed:
            return False
        sizes = levels(self.model, self._state)
        return any(is_grainy(self.fields[i], sizes[i]) for i in watched)

    @property
    def message(self) -> str:
        """Whatever the reader should know about the run."""
        notes = []
        news = self.trouble or self._notice
        if news:
            notes.append(MESSAGES[news].format(f"{self.time:.4g}"))
        if self.is_coarse:
            notes.append(MESSAGES["coarse"])
        if self._undamped:
            notes.append(MESSAGES["undamped"])
        if self.scene.floor is not None:
            notes.append(MESSAGES["floor"].format(f"{self.scene.floor:g}"))
        dying = self.dying
        if dying and self.trouble != "extinct":
            notes.append(MESSAGES["dying"].format(", ".join(dying)))
        if names := self.negative:
            notes.append(MESSAGES["negative"].format(", ".join(names)))
        return " ".join(notes)

    @property
    def negative(self) -> list[str]:
        """The species that are below zero now, except for signed ones and any that started so."""
        lows = zip(self.model.species, self._stepper.cells, self._signed, strict=True)
        return [name for name, field, signed in lows if is_negative(field) and not signed]

    @property
    def dying(self) -> list[str]:
        """With no equilibrium, the species that fell a thousandfold since the last change."""
        if self.linear is not None:
            return []
        peaks = zip(self.model.species, self._stepper.cells, self._peaks, strict=True)
        return [name for name, field, peak in peaks if abs(field).max() < peak / _DYING_FALL]

    @property
    def resumable(self) -> bool:
        """Whether Play should go on from this preview, and not replay the run from its start.

        A run from the user's ``initial``, such as a front or a spiral, is replayed, because its
        development is what the reader wants to see.
        """
        return self.scene.initial is None and not self.trouble

    def skip_to(self, later: "Player") -> None:
        """Take over the values and the state of a preset's preview."""
        self.change(later.model.parameters)
        self._stepper.time = later.time
        self._stepper.fields = later.fields.copy()
        self.history = later.history.copy()
        if later.resumable:
            self._resume("grown")
        else:
            self._resume("outcome")
        self.trouble = later.trouble

    def rewind(self) -> None:
        """Go back to the start, if the state is a preview that is to be replayed."""
        if self._notice == "outcome":
            self.restart()

    def restart(self) -> None:
        scene = self.scene
        fields = scene.initial
        if fields is None:
            fields = self._noise()
        negative = [is_negative(field) for field in inhabited(scene.grid, fields)]
        self._signed = np.logical_or(negative, signed_of(self.model))
        self._stepper = Euler(self.model, scene.grid, fields, dt=1.0, floor=scene.floor, threads=1)
        self.history.clear()
        self._resume("")
        self._record()

    def change(self, values: Mapping[str, float]) -> None:
        """Go on with other parameter values.

        The run keeps its present fields if it can. It restarts if it has blown up or a species has
        died out. A uniform field gets fresh noise if the new values make it unstable.
        """
        self.model = self.model.with_parameters(values)
        self._stepper.model = self.model
        self._analyse()
        cells = self._stepper.cells.reshape(len(self.fields), -1)
        is_flat = np.all(np.ptp(cells, axis=1) < _FLAT * levels(self.model, self._state))
        has_died_out = np.any(np.abs(cells).max(axis=1) < _DIED_OUT * self._densities)
        is_unstable = self.regime not in ("none", "stable", "neutral", "ill-posed")
        if self.time == 0 or self.trouble in ("blow-up", "extinct") or self._notice == "outcome":
            self.restart()
        elif self.linear is not None and has_died_out:
            self.restart()
            self._notice = "revived"
        elif is_unstable and is_flat:
            disturbance = (self._noise().T - self._state).T
            self._stepper.fields = self.fields + disturbance
            self._resume("reseeded")
        else:
            self._resume("")

    def advance(self, seconds: float, enough: Callable[[], bool] = lambda: False) -> None:
        """Simulate ``seconds`` of playback. Stop early if ``enough()`` is true after a batch."""
        self._owed += seconds
        while not self.trouble and self._owed > _OWED_ROUND_OFF:
            if not self._until:
                self._until = self.time + TICK * self.speed
            if self._crossing:
                self._cross(self._crossing)
            else:
                self._take_batch(self._until)
            self._record()
            # A blow-up may have restarted the run, and so left it with no tick.
            if self._until and self.time >= self._until * (1 - _TIME_ROUND_OFF):
                self._until = None
                self._owed -= TICK
            if enough():
                break
        self._owed = min(self._owed, 0)

    def _take_batch(self, until: float) -> None:
        """Take some steps of one length, which end at the next jump or pulse, or at ``until``.

        In a pulse, prepare a `Crossing` in their place.
        """
        time = self.time
        end = min(until, time + self._batch * self.dt)
        if self._is_timed:
            step = min(self.dt, TICK * self.speed)
            if self._pulses is None or not self._pulses.serves(time, step):
                self._pulses = Pulses(self.model, self.scene.grid, time, step)
            end = min(end, self._pulses.until)
            if stops := self._pulses.stops(time, end, step):
                self._crossing = Crossing(self._stepper, stops)
                self.work += _OVERHEAD
                return
            end = min(end, self._pulses.calm_until(time))
        self._step_or_undo(end)

    def _step_or_undo(self, end: float) -> None:
        """Step to ``end``. If the steps prove too long, undo them, and plan fewer or shorter."""
        time = self.time
        fields = self.fields.copy()
        dt = self.dt
        count = math.ceil((end - time) / dt - _STEP_ROUND_OFF)
        count = min(max(1, count), self._batch)
        self.work += count * fields[0].size + _OVERHEAD
        if self._try_steps(end, count):
            self._choose_step()
            # If the stable step has halved on the way, the last steps were too long.
            if count == 1 or self.dt > dt / 2:
                self._lengthen_batch()
                return
        elif count == 1:
            self._caution /= _SHORTENING

        self._stepper.time = time
        self._stepper.fields = fields
        self._batch = math.ceil(count / _SHORTENING)
        if self._caution >= _LEAST_CAUTION:
            self._choose_step()
        else:
            self._blow_up()

    def _try_steps(self, end: float, count: int) -> bool:
        """Take ``count`` steps to ``end``. Return whether time has moved on without a blow-up."""
        start = self.time
        try:
            if self.linear is not None and needs_heun(self.linear, self.dt):
                self._heun(end, count)
            else:
                self._stepper.advance(end)
        except Breakdown:
            return False
        return self.time > start and np.abs(self._stepper.cells).max() < BLOWN_UP

    def _cross(self, crossing: Crossing) -> None:
        """Take the next few steps through a pulse."""
        steps = self._stepper.steps
        crossing.advance()
        self.work += (self._stepper.steps - steps) * (self.fields[0].size + _STEP_OVERHEAD)
        if not crossing.is_over:
            return
        self._crossing = None
        self._lengthen_batch()
        if crossing.trouble == "blow-up":
            self._blow_up()
        elif crossing.trouble:
            self.trouble = crossing.trouble
        else:
            self._choose_step()

    def _lengthen_batch(self) -> None:
        self._batch = min(2 * self._batch, _LONGEST_BATCH)

    def _blow_up(self) -> None:
        if self._spoilt:  # the blow-up is the fault of earlier values
            self.restart()
            self._notice = "relapsed"
        else:
            self.trouble = "blow-up"

    def _heun(self, end: float, count: int) -> None:
        """Take steps of Heun's method: the mean of a state, and that two Euler steps later."""
        stepper = self._stepper
        stepper.dt = (end - self.time) / count
        self.work += count * (self.fields[0].size + _STEP_OVERHEAD)
        for time in np.linspace(self.time, end, count + 1)[1:].tolist():
            before = self.fields.copy()
            stepper.advance(time + stepper.dt)
            stepper.time = time
            stepper.fields = (before + self.fields) / 2

    def _analyse(self) -> None:
        uniform = at_middle(self.model, self.scene.grid)
        is_named = self.scene.state is not None
        self.linear, self.equilibria = linearise_one(uniform, self.scene.near, is_named)
        if self.linear is None:
            return
        self._state = np.array(list(self.linear.state.values()))
        if self.regime != "ill-posed":
            # If the new values set no time scale, the last one stays.
            self._pace = self.scene.speed or pace(self.linear) or self._pace

    def _resume(self, notice: str) -> None:
        """Carry on after a change of values or fields, and tell the reader ``notice``."""
        self._notice = notice
        self._changed = self.time
        self._batch = _FIRST_BATCH
        self._caution = 1.0
        self._owed = 0.0
        self._until = None
        self._spoilt = bool(self.negative)
        self._pulses = None
        self._crossing = None
        self._peaks = np.where(self._signed, 0.0, [field.max() for field in self._stepper.cells])
        self._choose_step()

    def _choose_step(self) -> None:
        step, self._undamped = stable_step(self.model, self.scene.grid, self.fields, self.time)
        self._stepper.dt = self._caution * step
        # Stop when every species has died out. Otherwise a ratio of densities would reach 0/0, and
        # be mistaken for a blow-up. But a habitat may be empty until a pulse stocks it.
        is_empty = np.abs(self._stepper.cells).max() < _EXTINCT * self._densities.max()
        if self.time > 0 and is_empty and not self._is_supplied:
            self.trouble = "extinct"
        elif self.dt > 0 and self.regime != "ill-posed":
            self.trouble = ""
        else:
            self.trouble = "ill-posed"

    def _noise(self) -> Array:
        cells = self.scene.cells
        drawn = Noise(self._state).draw(self.model, cells.grid, self.scene.seed)
        return cells.interpolate(np.array(list(drawn)))

    def _record(self) -> None:
        """Keep the fields of a one-dimensional run, three times for every two rows of its plot."""
        if len(self.scene.grid.shape) != 1:
            return
        if self.history:
            last_time, _ = self.history[-1]
            if self.time < last_time + WINDOW * self.speed / (1.5 * ROWS):
                return
        self.history.append((self.time, self.fields.astype(np.float32)))


def preview(scene: Scene) -> Player:
    """A player that has been run ahead, to show where the scene's values lead."""
    player = Player(scene)
    for _ in run_ahead(player):
        pass
    return player


def run_ahead(player: Player) -> Iterator[int]:
    """Make ``player`` into a preview. After each tick, yield the number of ticks so far.

    It covers six seconds of playback in one dimension and nine in two. It stops sooner at
    ``_PREVIEW_WORK`` cell updates, which take a second or so to compute.
    """
    ticks = ROWS
    if len(player.scene.grid.shape) == 2:
        ticks = ROWS * 3 // 2
    for tick in range(ticks):
        start = player.time
        player.advance(TICK, lambda: player.work > _PREVIEW_WORK)
        if player.work > _PREVIEW_WORK or player.time == start:
            break
        yield tick + 1


class Previews:
    """A cache of a scene's previews, by parameter values."""

    def __init__(self, scene: Scene, made: Iterable[Player] = ()) -> None:
        self._scene = scene
        self._made = {tuple(player.model.parameters.values()): player for player in made}

    def at(self, values: Mapping[str, float], *, wait: bool = True) -> Player:
        """The preview for ``values``.

        With ``wait=False``, one that is not yet made is not computed. A player at time 0 is
        returned in its place.
        """
        scene = replace(self._scene, model=self._scene.model.with_parameters(values))
        key = tuple(scene.model.parameters.values())
        if key in self._made:
            return self._made[key]
        if not wait:
            return Player(scene)
        # Another thread may have made the same preview meanwhile. Both then use the first.
        return self._made.setdefault(key, preview(scene))
