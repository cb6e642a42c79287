"""Chooses a panel's working cells, by watching trial runs at its opening values and presets.

A panel steps the three-point scheme, whose error falls only with the square of the spacing. To stay
live, it asks for a true picture, which is much less than `simulate` asks.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...grids.grid import inhabited, shape_text
from ...grids.refinement import Refinement, count_cut_axes
from ...grids.smoothness import smoothness
from ...model import system_of
from ...simulation.initial import NOISE, Start
from ...simulation.resolution import Shortfall
from ...simulation.run import Run
from ...simulation.scales import Rates, rates_of
from ...simulation.settings import read_settings
from ...simulation.working import moves, with_refinement, working_fields
from ...steppers.roughness import roughness
from ...steppers.sampling import sample, with_walls
from ...symbolic.system import Array
from ...symbolic.typeset import values_text
from .playback import FAINT, is_grainy, pattern_wavenumber
from .player import TICK, WINDOW, Player, Previews, run_ahead
from .scene import Scene

#: The budget of a refined panel: its cells on a line and in a plane, and the cell updates in a
#: second of playback.
MOST_CELLS = {1: 10_000, 2: 512**2}
MOST_WORK = 500_000_000

# The error in the flows that is allowed. The scheme makes (kh)²/12, so a wave needs over six cells.
_ALLOWED = 0.08
_EDGE = 1.0  # the largest product of the spacing and the rate at which a leading edge falls off
_SMEAR = 0.1  # the share of a pattern's length by which drift may wrongly widen or narrow it
_SHAPED = 4  # a rough start is given this many times of reaction, or of diffusion over a cell
_TICKS_UNSEEN = 10  # from one look at a trial to the next
_LASTING = 3  # the looks in a row at which a fault must be seen
_SAFETY = 1.2  # on the estimate of how much narrower the cells must be
_ROUND_OFF = 1e-9  # so that a root that should be a whole number is not rounded down


def choose_cells(scene: Scene, start: Start | None) -> tuple[Scene, Previews]:
    """``scene`` on the widest cells that will do, and its trials, which serve as its previews.

    ``start`` is what made ``scene.initial``. Raises ``ValueError`` if the cells are over budget.
    """
    if not moves(scene.model, scene.grid):
        return scene, Previews(scene)
    factor = 1
    need = ""  # why the cells were last narrowed, in words
    models = [scene.model, *map(scene.model.with_parameters, scene.presets.values())]
    while True:
        finer = _refined(scene, start, factor)
        trials = [Player(replace(finer, model=model)) for model in dict.fromkeys(models)]
        if factor > 1:
            _require_pace(trials, need)
        failure = _first_failure(trials)
        if failure is None:
            finer = replace(finer, watched=_smooth_species(trials))
            return finer, Previews(finer, trials)
        trial, shortfall = failure
        width = finer.grid.spacing / shortfall.factor
        need = f"{_where(trial)}{shortfall.cause} needs cells of width {width:.2g} or less"
        factor = _next_factor(scene, factor, shortfall, need)


def _first_failure(trials: list[Player]) -> tuple[Player, Shortfall] | None:
    """Run the trials in turn, until one of them finds its cells too coarse."""
    for trial in trials:
        shortfall = _first_shortfall(trial)
        if shortfall is not None:
            return trial, shortfall
    return None


def _refined(scene: Scene, start: Start | None, factor: int) -> Scene:
    initial = scene.initial
    if initial is not None:
        # This run only puts the start on the cells. It takes no step, so any tolerance will do.
        settings = read_settings(
            dt=None, tolerance=0.1, seed=scene.seed, floor=scene.floor, refine=True
        )
        unstarted = Run(scene.model, scene.grid, settings, np.zeros(1), initial[:, None])
        refined, _ = with_refinement(unstarted, start, factor)
        initial = working_fields(refined)
    return replace(scene, cells=Refinement.of(scene.model, scene.grid, factor), initial=initial)


def _next_factor(scene: Scene, tried: int, shortfall: Shortfall, need: str) -> int:
    cut = count_cut_axes(scene.model, scene.grid)
    count = math.prod(scene.grid.shape)
    budget = MOST_CELLS[len(scene.grid.shape)]
    most = int((budget / count) ** (1 / cut) + _ROUND_OFF)
    least = math.ceil(tried * shortfall.factor)
    if least > most:
        cells = count * least**cut
        raise _refusal(f"{need}. That makes {cells:,} cells, and a panel has at most {budget:,}")
    return min(math.ceil(_SAFETY * tried * shortfall.factor), most)


def _require_pace(trials: list[Player], need: str) -> None:
    work = max(trial.work_per_second for trial in trials)
    if work > MOST_WORK:
        raise _refusal(
            f"{need}. On {shape_text(trials[0].scene.grid)} cells, a second of playback takes "
            f"{work:.2g} cell updates, and a panel makes at most {MOST_WORK:.2g}",
            "Give a lower speed=, or take",
        )


def _refusal(cause: str, remedy: str = "Take") -> ValueError:
    return ValueError(
        f"This panel cannot both show the equations and stay live: {cause}. {remedy} a smaller "
        "habitat, and check the units of the coefficients. If a peak grows without bound, no cells "
        "will do. For the scheme on exactly the grid's cells, pass refine=False."
    )


def _where(trial: Player) -> str:
    """The values of a trial that its reader can change, as the opening of a sentence."""
    scene = trial.scene
    names = [*(slider.name for slider in scene.sliders), *scene.hidden]
    values = {name: trial.model.parameters[name] for name in names}
    if not values:
        return ""
    return f"at {values_text(values)}, "


def _moving(player: Player) -> list[int]:
    return [i for i, each in enumerate(system_of(player.model).inert) if each.moves]


def _smooth_species(trials: list[Player]) -> tuple[int, ...]:
    """The species that move, apart from those that have a true jump, as at a barrier."""
    grainy = {i for each in trials for i, field in enumerate(each.fields) if is_grainy(field, 0)}
    return tuple(i for i in _moving(trials[0]) if i not in grainy)


def _first_shortfall(trial: Player) -> Shortfall | None:
    """Run ``trial`` as a preview, but stop as soon as its cells prove too coarse."""
    # A wave that is too short for the cells may never show in the fields.
    wavenumber = pattern_wavenumber(trial.linear)
    factor = wavenumber * trial.scene.grid.spacing / math.sqrt(12 * _ALLOWED)
    if factor > 1:
        return Shortfall(factor, f"a growing wave of length {2 * math.pi / wavenumber:.3g}")

    sizes = np.zeros(len(trial.fields))  # of each species, at its greatest so far
    if trial.scene.initial is None:  # noise about a state of zero is still only a disturbance
        sizes = np.ptp(_listed(trial), axis=1) / (2 * NOISE)
    recent: deque[Shortfall] = deque(maxlen=_LASTING)
    for tick in run_ahead(trial):
        if tick % _TICKS_UNSEEN != 0 or trial.trouble:
            continue
        sizes = np.maximum(sizes, np.abs(_listed(trial)).max(axis=1))
        worst = max(_needs(trial, sizes), key=lambda each: each.factor, default=None)
        if worst is None or worst.factor <= 1:
            recent.clear()
            continue
        recent.append(worst)
        if len(recent) == _LASTING:
            return min(recent, key=lambda each: each.factor)
    return None


def _listed(trial: Player) -> Array:
    """A row for each species, with its values in the habitat."""
    return inhabited(trial.scene.grid, trial.fields).reshape(len(trial.fields), -1)


def _needs(trial: Player, sizes: Array) -> Iterator[Shortfall]:
    """How many times narrower each feature of the present fields needs the cells to be."""
    model = trial.model
    grid = trial.scene.grid
    age = trial.time
    all_rates = rates_of(with_walls(sample(model, grid, trial.fields, age)))
    duration = max(age, WINDOW * trial.speed)
    listed = _listed(trial)
    for i in _moving(trial):
        name = model.species[i]
        rates = all_rates[i]
        values = listed[i]
        travel = _reach(rates.mixing, rates.reaction, duration) + rates.speeds.sum() * duration
        is_faint = np.ptp(values) <= FAINT * sizes[i]
        stays_in_its_cell = travel < grid.spacing / 4
        if is_faint or stays_in_its_cell:
            continue
        found = roughness(trial.fields[i], smoothness(model, grid), False, (0.0,) * len(grid.shape))
        if not found.variation:
            continue
        yield Shortfall(rates.steepness * grid.spacing / _EDGE, f"the leading edge of {name}")
        if age * max(rates.reaction, rates.mixing / grid.spacing**2) > _SHAPED:
            error = found.error / found.variation * rates.diffusive_share(grid.spacing)
            yield Shortfall(math.sqrt(error / _ALLOWED), f"the pattern of {name}")
        speed = rates.speeds.max()
        if speed != 0:
            length = np.abs(values - values.mean()).sum() / found.variation * grid.spacing
            # Smearing builds up until the species decays, or has crossed the habitat.
            memory = min(duration, 1 / (rates.decay + speed / max(grid.lengths)))
            excess = _smearing(trial, rates, memory) / (_SMEAR * length)
            yield Shortfall(math.sqrt(excess), f"the drift of {name}")


def _reach(diffusivity: float, growth: float, time: float) -> float:
    """About how far a species spreads in ``time``, by diffusion and as a front."""
    return math.sqrt(diffusivity * time) + 2 * math.sqrt(diffusivity * growth) * time


def _smearing(trial: Player, rates: Rates, time: float) -> float:
    """The error in how far a drifting species spreads in ``time``.

    Where drift outruns diffusion across a cell, upwinding puts a larger diffusivity in its place.
    Euler's steps take some of it away again.
    """
    speed = float(rates.speeds.max())
    dt = min(trial.dt, TICK * trial.speed)
    upwinded = max(rates.diffusivity, speed * trial.scene.grid.spacing / 2)
    seen = max(0.0, upwinded - speed**2 * dt / 2)
    return abs(_reach(seen, rates.growth, time) - _reach(rates.diffusivity, rates.growth, time))
