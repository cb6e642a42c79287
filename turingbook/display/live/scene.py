"""What a panel shows, checked before anything is drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ...analysis.default_state import given_state
from ...errors import ModelError
from ...grids.conditions import conditions_of, wall_states
from ...grids.grid import Grid, inhabited, positive
from ...grids.refinement import Refinement
from ...model import Model, State, find_name, parameter_name, system_of
from ...simulation.initial import Initial, at_middle, fill_initial, read_seed, read_start
from ...simulation.settings import check_memory, read_floor
from ...symbolic.system import Array
from ...symbolic.typeset import values_text
from .markup import MESSAGES

Presets = Mapping[str, Mapping[str, float]]

_ROUND_OFF = 1e-9  # so that a range of 0.1 to 0.3 gets the same step as one of 0 to 0.2
_NARROWEST_RANGE = 1e-300  # a hundredth of it, the slider's step, is still a normal float


@dataclass(frozen=True)
class Slider:
    """The range of one parameter, and what the parameter means."""

    name: str
    low: float
    high: float
    meaning: str = ""

    def clip(self, value: float) -> float:
        """The nearest value in the range."""
        return min(max(value, self.low), self.high)

    @property
    def step(self) -> float:
        """A round number near a hundredth of the range."""
        rough = (self.high - self.low) / 100
        decade = 10.0 ** math.floor(math.log10(rough))
        for multiple in (5, 2):
            if multiple * decade <= rough * (1 + _ROUND_OFF):
                return multiple * decade
        return decade


@dataclass(frozen=True, eq=False)
class Scene:
    """The checked arguments of `explore`, with all names spelt as the model spells them."""

    model: Model  #: with the opening values
    cells: Refinement  #: the user's grid, and how it is cut into working cells
    sliders: tuple[Slider, ...]
    presets: Presets  #: the value of every parameter, by label
    initial: Array | None  #: on the working cells
    state: Array | None  #: the equilibrium to keep near, if one was named
    floor: float | None
    seed: int
    species: str
    speed: float | None
    #: The indices of the species for which the panel says when its cells have become too coarse.
    watched: tuple[int, ...] = ()

    @property
    def grid(self) -> Grid:
        """The working cells, which the panel steps and shows."""
        return self.cells.working

    @property
    def near(self) -> Array | None:
        """The state to which the panel's equilibrium should be nearest, if there is one."""
        if self.state is not None or self.initial is None:
            return self.state
        return inhabited(self.grid, self.initial).reshape(len(self.initial), -1).mean(axis=1)

    @property
    def middle(self) -> dict[str, float]:
        """The place and time at which a model that depends on them is analysed."""
        values = at_middle(self.model, self.grid).parameters
        return {name: value for name, value in values.items() if name not in self.model.parameters}

    @property
    def caveat(self) -> str:
        """Sentences that say what the dispersion relation ignores in this habitat, if anything."""
        notes = []
        if self.middle:
            notes.append(MESSAGES["local"].format(values_text(self.middle)))
        if wall_states(self.model, self.grid):
            notes.append(MESSAGES["endless"])
        if len(self.grid.shape) == 2 and system_of(self.model).drift_axes:
            notes.append(MESSAGES["along x"])
        return " ".join(notes)

    @property
    def hidden(self) -> list[str]:
        """The parameters that a preset changes and no slider shows."""
        shown = {slider.name for slider in self.sliders}
        names = []
        for name, opening in self.model.parameters.items():
            is_changed = any(values[name] != opening for values in self.presets.values())
            if is_changed and name not in shown:
                names.append(name)
        return names


def read_scene(
    model: Model,
    grid: Grid,
    ranges: Mapping[str, object],
    presets: Presets | None = None,
    initial: Initial | None = None,
    state: State | None = None,
    floor: float | None = None,
    seed: int = 0,
    species: str | None = None,
    speed: float | None = None,
) -> Scene:
    size = system_of(model).size
    check_memory(grid, size, snapshots=8, buffers=2)
    conditions_of(model, grid)  # refuses a model and a grid that do not fit each other
    floor = read_floor(floor)
    seed = read_seed(seed)
    sliders = tuple(_read_slider(model, name, ends) for name, ends in ranges.items())
    if len({slider.name for slider in sliders}) < len(sliders):
        raise ValueError(f"Two of the ranges {', '.join(ranges)} name one parameter; give it once")
    named = None
    if state is not None:
        named = given_state(at_middle(model, grid), state)
    opening = {slider.name: slider.clip(model.parameters[slider.name]) for slider in sliders}
    model = model.with_parameters(opening)
    fields = None
    if initial is not None:
        fields = np.empty((size, *grid.shape))
        fill_initial(fields, model, grid, read_start(model, grid, initial, None), seed)
    buttons = _read_presets(model, sliders, presets)
    if species is None:
        species = model.species[0]
    species = find_name(species, model.species)
    if speed is not None:
        speed = positive("speed", speed)
    cells = Refinement.of(model, grid, 1)
    return Scene(model, cells, sliders, buttons, fields, named, floor, seed, species, speed)


def _read_slider(model: Model, name: str, ends: Any) -> Slider:
    name = parameter_name(model, name)
    pair = []
    if isinstance(ends, tuple | list) or np.ndim(ends) == 1:
        pair = list(ends)
    meaning = ""
    if len(pair) == 3 and isinstance(pair[2], str):
        meaning = pair.pop()
    numbers = [float(end) for end in pair if isinstance(end, Real)]
    is_two_numbers = len(pair) == 2 and len(numbers) == 2
    if not is_two_numbers or not _NARROWEST_RANGE < numbers[1] - numbers[0] < math.inf:
        raise ValueError(
            f"The range of {name} must be (low, high), two finite numbers with low < high, or "
            f"(low, high, 'its meaning in words'); got {ends!r}. To fix a value, use "
            "model.with_parameters."
        )
    return Slider(name, numbers[0], numbers[1], " ".join(meaning.split()))


def _has_form_of_presets(presets: object) -> bool:
    if not isinstance(presets, Mapping):
        return False
    has_labels = all(isinstance(label, str) and label.strip() for label in presets)
    return has_labels and all(isinstance(values, Mapping) for values in presets.values())


def _read_presets(model: Model, sliders: tuple[Slider, ...], presets: Presets | None) -> Presets:
    if presets is None:
        return {}
    if not _has_form_of_presets(presets):
        raise ValueError(
            "presets must map each label to parameter values, as in {'Figure 2': {'a': 0.4}}; "
            f"got {presets!r}"
        )
    complete = {}
    for label, changes in presets.items():
        try:
            values = dict(model.with_parameters(changes).parameters)
        except ModelError as error:
            raise ModelError(f"In the preset {label!r}: {error}") from None
        for slider in sliders:
            if not slider.low <= values[slider.name] <= slider.high:
                raise ValueError(
                    f"The preset {label!r} has {slider.name} = {values[slider.name]:g}, outside "
                    f"its slider's range ({slider.low:g}, {slider.high:g}). Widen the range."
                )
        complete[label] = values
    return complete
