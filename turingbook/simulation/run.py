"""The result of a simulation."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..grids.grid import Grid
from ..model import Model
from ..symbolic.system import Array
from .series import Series, species_index


@dataclass(frozen=True)
class Settings:
    """How a run was made; see `simulate`."""

    dt: float | None  #: Euler's step, or ``None`` for the adaptive method
    tolerance: float  #: the adaptive method's tolerance
    seed: int  #: the seed of the default noise
    floor: float | None  #: the least density allowed, if any


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """Snapshots of a simulation. ``run["u"]`` is shaped ``(len(times), *grid.shape)``."""

    model: Model  #: the model that was solved
    grid: Grid  #: its cells
    settings: Settings  #: ``dt``, ``tolerance``, ``seed`` and ``floor``
    times: Array  #: 0, each of ``save_at``, and ``t_end``
    _fields: Array  # (species, time, *grid.shape)
    steps: int = 0  #: the number of time steps taken
    #: What ``floor`` added to each species' mean density, over the whole run.
    clipped: dict[str, float] = field(default_factory=dict)
    #: The first time at which a species went below zero, for those that did.
    negative: dict[str, float] = field(default_factory=dict)
    series: Series | None = None  #: the time series at ``probes``, if there were any

    def __getitem__(self, species: str) -> Array:
        return self._fields[species_index(species, self.model.species)]

    def __contains__(self, species: object) -> bool:
        return species in self.model.species

    @property
    def final(self) -> dict[str, Array]:
        """The last snapshot by species, ready to be another run's ``initial``."""
        return {name: self[name][-1].copy() for name in self.model.species}

    def resume(
        self,
        *,
        t_end: float,
        save_at: Iterable[float] | None = None,
        threads: int | None = None,
    ) -> Run:
        """Go on to the later time ``t_end``, and return the whole run, old snapshots included.

        Any probes go on recording.

        With ``dt``, the fields have the same bits as those of an unbroken run on this computer.
        If the break is not a multiple of ``dt``, that run must have a snapshot there too, since
        it takes a short step to land on it.
        """
        from .simulate import resume

        return resume(self, t_end, save_at, threads)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to exactly ``path``, as an ``.npz`` archive that `load` reads.

        A save that fails leaves any earlier file as it was.
        """
        from .storage import save

        save(self, path)

    def __repr__(self) -> str:
        cells = " x ".join(map(str, self.grid.shape))
        return (
            f"<Run of {', '.join(self.model.species)} on {cells} cells: "
            f"{len(self.times)} snapshots to t = {self.times[-1]:g}>"
        )
