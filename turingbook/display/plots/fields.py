"""Pictures of a run's fields."""

from __future__ import annotations

import math
from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...grids.grid import inhabited
from ...simulation.run import Run
from ..style import axes, colour, colour_map, label


def snapshot(
    run: Run, species: str, *, time: float | None = None, ax: Axes | None = None, **style: Any
) -> Axes:
    """One species at a saved ``time``, by default the last.

    In two dimensions it is an image with a colour bar, and in one a profile. ``style`` goes to
    ``imshow`` or to ``plot``. What is outside the habitat is left blank.
    """
    index = _index(run, time)
    field, ax = run[species][index], axes(ax)
    ax.set(xlabel="$x$", title=f"$t = {run.times[index]:g}$")
    if field.ndim == 1:
        style = {"color": colour(run.model, species), "label": label(species)} | style
        ax.plot(run.grid.axes[0], field, **style)
        ax.set(ylabel=label(species), xlim=(0, run.grid.lengths[0]))
        return ax
    width, height = run.grid.lengths
    style = {"cmap": colour_map(run.model, species), "extent": (0, width, 0, height)} | style
    cells = inhabited(run.grid, field)
    level = np.abs(cells).max()
    if np.ptp(cells) < 1e-9 * level and "norm" not in style:  # round-off is no pattern
        style = {"vmin": cells.mean() - 0.1 * level, "vmax": cells.mean() + 0.1 * level} | style
    _colour_bar(
        ax, ax.imshow(field.T, origin="lower", **style), species, min(1, 1.5 * height / width)
    )
    ax.set_ylabel("$y$")
    return ax


def snapshots(
    runs: Run | Sequence[Run],
    species: str,
    *,
    titles: Sequence[str] | None = None,
    columns: int | None = None,
    **style: Any,
) -> list[Axes]:
    """A new figure of lettered panels: every snapshot of one run, or the last of several runs."""
    import matplotlib.pyplot as plt

    if isinstance(runs, Run):
        panels = [(runs, time) for time in runs.times]
    else:
        panels = [(run, run.times[-1]) for run in runs]
    if not 0 < len(panels) <= len(ascii_lowercase):
        raise ValueError(f"snapshots draws 1 to 26 panels, not {len(panels)}; see snapshot")
    if titles is not None and len(titles) != len(panels):
        raise ValueError(f"There are {len(panels)} panels but {len(titles)} titles")
    columns = columns or (2 if len(panels) == 4 else min(3, len(panels)))
    rows = math.ceil(len(panels) / columns)
    width = min(3.6, 9.6 / columns)
    figure = plt.figure(
        figsize=(width * columns, (0.76 * width + 0.3) * rows), layout="constrained"
    )
    for i, (run, time) in enumerate(panels):
        ax = snapshot(run, species, time=time, ax=figure.add_subplot(rows, columns, i + 1), **style)
        ax.set_title(f"({ascii_lowercase[i]}) {titles[i] if titles else ax.get_title()}")
        if len(run.grid.shape) == 2 and i % columns:
            ax.set_ylabel("")
    return list(figure.axes)


def space_time(run: Run, species: str, *, ax: Axes | None = None, **style: Any) -> Axes:
    """A one-dimensional run with ``x`` across and time upwards; ``style`` goes to the image."""
    if len(run.grid.shape) != 1 or len(run.times) < 3:
        raise ValueError(
            "space_time needs a one-dimensional run with many snapshots; pass save_at to simulate"
        )
    field, ax, times = run[species], axes(ax), run.times
    style = {"cmap": colour_map(run.model, species)} | style
    gaps = np.diff(times)
    if np.allclose(gaps, gaps[0]):
        extent = (0, run.grid.lengths[0], times[0] - gaps[0] / 2, times[-1] + gaps[0] / 2)
        image: Any = ax.imshow(field, origin="lower", aspect="auto", extent=extent, **style)
    else:
        image = ax.pcolormesh(run.grid.axes[0], times, field, rasterized=True, **style)
    ax.set(xlabel="$x$", ylabel="$t$", ylim=(times[0], times[-1]))
    _colour_bar(ax, image, species)
    return ax


def _colour_bar(ax: Axes, image: Any, species: str, scale: float = 1.0) -> None:
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1 + 0.03 * scale, 0, 0.045 * scale, 1)))
    bar.ax.set_title(label(species), fontsize=9)
    # An offset would sit on the title; a faint pattern gets more digits instead.
    bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
    bar.ax.tick_params(labelsize=8)


def _index(run: Run, time: float | None) -> int:
    if time is None:
        return -1
    index = int(np.abs(run.times - time).argmin())
    if not math.isclose(run.times[index], time, rel_tol=1e-9):
        raise ValueError(f"No snapshot at time {time:g}; the nearest is at {run.times[index]:g}")
    return index
