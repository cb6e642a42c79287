"""What the two time steppers share: the state, the kernel, the probes, and the checks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..grids.conditions import depends_on
from ..grids.grid import Grid, inhabited
from ..kernel.codegen import make_kernel
from ..kernel.memory import MARGIN, Layout
from ..kernel.row_plan import RowPlan
from ..kernel.threads import Bands
from ..model import Model, signed_of, system_of
from ..symbolic.system import Array, T
from .floor import Floors
from .sampling import Sample, sample
from .step_size import diffusion_eigenvalues

#: The number of cell updates between two pauses, at which Ctrl-C and the progress bar are handled.
CHUNK = 20_000_000

#: The lower limit of a species that may be negative. Only a blow-up goes below it.
UNWATCHED = -1e308

#: A density counts as negative only below minus this fraction of its largest value. Anything
#: smaller is round-off.
NEGLIGIBLE = 1e-12

DEFAULT_TOLERANCE = 1e-5  #: of the adaptive method; the other allowances are tuned to it
SAME_TIME = 1e-12  #: two times that differ by this fraction are the same
_BATCH = 2**16  # the most sampled values that are handed over at once, to stay in the cache


def is_negative(cells: Array) -> bool:
    """Whether a species is below zero in some of its ``cells``, by more than round-off."""
    return bool(cells.min() < -NEGLIGIBLE * cells.max(initial=0))


def negative_history(negative: Mapping[str, float]) -> str:
    """Sentences to append to an error, for the times at which species first went below zero."""
    return "".join(f" {name} had gone negative at t = {t:.6g}." for name, t in negative.items())


class Breakdown(Exception):
    """The stepper cannot go on; the message completes "The solution ..."."""


class IllPosed(Breakdown):
    """The densities have reached values at which ``D`` has an eigenvalue in the left half-plane."""


@contextmanager
def ill_posedness() -> Iterator[None]:
    """Turn the ``ValueError`` that reports an ill-posed state into `IllPosed`."""
    try:
        yield
    except ValueError as error:
        raise IllPosed(f"cannot be followed further. {error}".rstrip(".")) from None


class Probes:
    """Asks for the values in some cells at the times ``k * every``, from ``k = count`` on.

    ``places`` comes from `Stepper.places`. ``store`` is called with the number of a sample, and
    with the values of that sample and the next few, shaped ``(samples, *places.shape)``.
    """

    def __init__(
        self, places: np.ndarray, every: float, count: int, store: Callable[[int, Array], None]
    ) -> None:
        self.places, self.every, self.count, self._store = places, every, count, store

    def due(self, until: float) -> Array:
        """The times of the next batch of samples, all of which are before ``until``.

        A sample that differs from ``until`` only by round-off is left out.
        """
        batch = max(1, _BATCH // self.places.size)
        end = min(self.count + batch, math.floor(until / self.every) + 1)
        times = np.arange(self.count, end, dtype=np.float64) * self.every
        return times[times < until * (1 - SAME_TIME)]

    def add(self, samples: Array) -> None:
        """Hand over the next ``samples``. Each is a row with a value for each of the places."""
        self._store(self.count, samples.reshape(len(samples), *self.places.shape))
        self.count += len(samples)


class Stepper(ABC):
    """Advances fields in time, in buffers of its own.

    Between steps, ``model`` may be replaced by a copy with other parameter values. ``signed`` marks
    further species that are not to be reported for going negative, besides those that the model
    declares. By default it marks the species that start with a negative value. With ``is_wide``,
    which only the adaptive method takes, the scheme is of sixth order in space.
    """

    #: How many copies of the state the method works in.
    BUFFERS: int

    def __init__(
        self,
        model: Model,
        grid: Grid,
        fields: Array,
        *,
        time: float = 0.0,
        floor: float | None = None,
        threads: int | None = None,
        signed: Sequence[bool] | None = None,
        is_wide: bool = False,
    ) -> None:
        self.model, self.grid, self.time, self.floor = model, grid, time, floor
        self.is_wide = is_wide
        self.steps = self.rejected = 0  #: the steps taken, and those tried in vain
        #: The first time at which each species went below zero.
        self.negative: dict[str, float] = {}
        self._layout = layout = Layout(grid, len(model.species))
        self._bands = Bands(layout, threads)
        self._row_plan = RowPlan(model, layout, is_wide)
        self._stencil = stencil = self._row_plan.stencil
        self._kernel = make_kernel(stencil.system, stencil.dimension, self._row_plan.edges, is_wide)
        self._timed = depends_on(model, grid, T)
        # Cached, because a run with many stops asks for the same constants after each.
        self._fixed_constants = lru_cache(2)(partial(stencil.evaluate_constants, times=np.zeros(1)))
        self._buffers = [layout.allocate() for _ in range(self.BUFFERS)]
        for buffer in self._buffers:
            layout.write(buffer, fields)
        self._state = self._buffers[0]
        # What the floor has added. It is kept by row, so that the round-off in the total does not
        # depend on the number of threads.
        self._added = np.zeros((layout.rows, layout.species))
        if signed is None:
            signed = [is_negative(field) for field in self.cells]
        self._first_sizes = np.array([max(field.max(), -field.min()) for field in self.cells])
        #: Each species' lower limit: 0 (or just below, after round-off), the floor, or `UNWATCHED`.
        #: A value below it is reported, or raised to the floor.
        self._limits = np.where(signed, UNWATCHED, 0.0)
        if floor is not None:
            self._limits[:] = floor
        self._limits[signed_of(model)] = UNWATCHED
        self._floors: Floors = self._limits, self._added, layout.spans, layout.geometry

    @property
    def fields(self) -> Array:
        """The present state, shaped ``(species, *grid.shape)``; a view, valid until a step."""
        return self._layout.view(self._state)

    @fields.setter
    def fields(self, fields: Array) -> None:
        self._layout.write(self._state, fields)

    @property
    def cells(self) -> Array:
        """`fields`, without the cells outside the habitat."""
        return inhabited(self.grid, self.fields)

    @property
    def clipped(self) -> Array:
        """What the floor has added to the mean density of each species."""
        return self._added.sum(axis=0) / self._layout.count

    def places(self, index: tuple[np.ndarray, ...]) -> np.ndarray:
        """Where the values ``fields[:, *index]`` lie, counted in floats from a buffer's start."""
        layout = self._layout
        row = index[0] if len(index) == 2 else 0
        cells = row * layout.species * layout.stride + MARGIN + index[-1]
        return np.add.outer(layout.stride * np.arange(layout.species), cells)

    @abstractmethod
    def chunks(self, until: float) -> Iterator[None]:
        """Step to exactly ``until``, pausing every few hundredths of a second."""

    @abstractmethod
    def probed_chunks(self, until: float, probes: Probes) -> Iterator[None]:
        """`chunks`, which also gives ``probes`` the samples that are due before ``until``."""

    def advance(self, until: float) -> None:
        """Step to exactly ``until``."""
        for _ in self.chunks(until):
            pass

    def check_posedness(self, *, densities_only: bool = False) -> None:
        """Raise `IllPosed` if the problem has become ill-posed in a sample of the cells.

        With ``densities_only``, skip the cells in which a species is below its limit.
        """
        system = system_of(self.model)
        if system.transport_depends_on(*system.w, T):
            cells = self.sample()
            if densities_only:
                cells = cells.select(np.all(cells.states >= self._limits[:, None], axis=0))
            with ill_posedness():
                diffusion_eigenvalues(cells)

    def sample(self) -> Sample:
        return sample(self.model, self.grid, self.fields, self.time)

    def _constants(self, dt: float, times: Any) -> Array:
        """The stencil's constants: a row for each of ``times``, or just one if nothing varies."""
        self._row_plan.update(self.model)
        if not self._timed:
            return self._fixed_constants(self.model, dt, self.grid.spacing)
        return self._stencil.evaluate_constants(self.model, dt, self.grid.spacing, times)

    def _inspect(self) -> None:
        """Record which species has just gone negative, or stop if one is no longer finite."""
        fields = self.cells
        lows = [field.min() for field in fields]
        if np.isfinite(lows).all():
            # An ill-posed problem blows up within a few steps, and a negative value is the first
            # sign. So check for that cause now, while the values are still finite.
            self.check_posedness(densities_only=True)
        for i, name in enumerate(self.model.species):
            if self.floor is None and lows[i] < self._limits[i] != UNWATCHED:
                self._limits[i] = -NEGLIGIBLE * max(self._first_sizes[i], fields[i].max())
                if lows[i] < self._limits[i]:
                    self.negative[name], self._limits[i] = self.time, UNWATCHED
        for name, field, low in zip(self.model.species, fields, lows, strict=True):
            if not (low >= UNWATCHED and field.max() <= -UNWATCHED):
                raise Breakdown(f"for {name} stopped being finite")
