"""Pictures of a run's fields."""

import math
from collections.abc import Iterable, Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from ...branches.steady import SteadyState
from ...grids.grid import inhabited
from ...simulation.run import FailedRun, Run
from ...symbolic.system import Array
from ..style import axes, colour, colour_map, label, restylable

# A field whose range is below this share of its size is uniform but for round-off. Its colours then
# reach a fixed share of its size to either side, so that the round-off does not show.
_UNIFORM = 1e-9
_UNIFORM_COLOUR_RANGE = 0.1
_SAME_TIME = 1e-9  # the relative round-off allowed between a time asked for and a saved one

# The sizes of `snapshots`, in inches.
_WIDEST_PANEL = 3.6
_WIDEST_ROW = 9.6
_TITLE_HEIGHT = 0.3
_PANEL_SHAPE = 0.76  # a panel's height over its width, which includes its colour bar

# A colour bar's gap and width, as shares of the width of its axes.
_BAR_GAP = 0.03
_BAR_WIDTH = 0.045
_WIDE = 1.5  # a habitat with a larger width over height gets a thinner bar


@restylable
def snapshot(
    run: Run | SteadyState,
    species: str,
    *,
    time: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw one species at one saved time.

    The picture is an image with a colour bar in two dimensions, and a profile in one. Cells outside
    the habitat are left blank.

    Parameters
    ----------
    run : Run or SteadyState
        The result of `simulate`, or of `steady_state`.
    species : str
        The species to draw.
    time : float, optional
        One of ``run.times``. Without it, the last snapshot is drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. Without it, a new figure is made.
    **style : keyword arguments
        Passed to Matplotlib's ``imshow`` in two dimensions, as ``cmap`` is, and to ``plot`` in one.
        ``vmin`` and ``vmax`` are the limits of the colours, or of the profile's axis.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the picture.

    Raises
    ------
    ValueError
        If no snapshot was saved at ``time``. The message gives the nearest saved time.
    """
    if isinstance(run, SteadyState):
        if time is not None:
            raise ValueError("A steady state has no times; leave time out")
        field = run[species]
        title = "unstable steady state"
        if run.stable:
            title = "stable steady state"
    else:
        index = _index(require_run(run), time)
        field = run[species][index]
        title = f"$t = {run.times[index]:g}$"
    ax = axes(ax)
    ax.set(xlabel="$x$", title=title)
    if field.ndim == 1:
        _draw_profile(ax, run, species, field, style)
    else:
        _draw_image(ax, run, species, field, style)
    return ax


def _draw_profile(
    ax: Axes, run: Run | SteadyState, species: str, field: Array, style: dict[str, Any]
) -> None:
    low = style.pop("vmin", None)
    high = style.pop("vmax", None)
    style = {"color": colour(run.model, species), "label": label(species)} | style
    ax.plot(run.grid.axes[0], field, **style)
    ax.set(ylabel=label(species), xlim=(0, run.grid.lengths[0]))
    if low is not None or high is not None:
        ax.set_ylim(low, high)


def _draw_image(
    ax: Axes, run: Run | SteadyState, species: str, field: Array, style: dict[str, Any]
) -> None:
    width, height = run.grid.lengths
    style = {"cmap": colour_map(run.model, species), "extent": (0, width, 0, height)} | style
    cells = inhabited(run.grid, field)
    level = np.abs(cells).max()
    if np.ptp(cells) < _UNIFORM * level and "norm" not in style:
        reach = _UNIFORM_COLOUR_RANGE * level
        style = {"vmin": cells.mean() - reach, "vmax": cells.mean() + reach} | style
    image = ax.imshow(field.T, origin="lower", **style)
    _colour_bar(ax, image, species, scale=min(1, _WIDE * height / width))
    ax.set_ylabel("$y$")


@restylable
def snapshots(
    runs: Run | SteadyState | Sequence[Run | SteadyState | FailedRun],
    species: str,
    *,
    titles: Sequence[str] | None = None,
    columns: int | None = None,
    **style: Any,
) -> list[Axes]:
    """Draw several snapshots in a new figure, as panels lettered (a), (b) and so on.

    Parameters
    ----------
    runs : Run, SteadyState or sequence of them
        One run, to draw all its snapshots, or several runs, to draw the last snapshot of each. A
        `FailedRun` from a sweep gets an empty panel that says so.
    species : str
        The species to draw.
    titles : sequence of str, optional
        A title for each panel. Without it, each title gives the time.
    columns : int, optional
        The number of panels in a row. Without it, a row has up to three, and four panels make two
        rows of two.
    **style : keyword arguments
        Passed to `snapshot` for every panel. For instance, ``vmin`` and ``vmax`` give all images
        the same colour scale.

    Returns
    -------
    list of matplotlib.axes.Axes
        The axes of the panels, in order.

    Raises
    ------
    ValueError
        If there are no panels or more than 26, or if there is not one title for each panel.
    """
    import matplotlib.pyplot as plt

    panels = _panels(runs)
    if not 0 < len(panels) <= len(ascii_lowercase):
        raise ValueError(f"snapshots draws 1 to 26 panels, not {len(panels)}; see snapshot")
    if titles is not None and len(titles) != len(panels):
        raise ValueError(f"There are {len(panels)} panels but {len(titles)} titles")
    columns = columns or _usual_columns(len(panels))
    rows = math.ceil(len(panels) / columns)
    width = min(_WIDEST_PANEL, _WIDEST_ROW / columns)
    height = _PANEL_SHAPE * width + _TITLE_HEIGHT
    figure = plt.figure(figsize=(width * columns, height * rows), layout="constrained")
    for i, (run, time) in enumerate(panels):
        ax = figure.add_subplot(rows, columns, i + 1)
        if isinstance(run, FailedRun):
            ax.set(xticks=[], yticks=[])
            ax.text(0.5, 0.5, "the run failed", ha="center", va="center")
        else:
            snapshot(run, species, time=time, ax=ax, **style)
        title = ax.get_title()
        if titles is not None:
            title = titles[i]
        ax.set_title(f"({ascii_lowercase[i]}) {title}")
        starts_a_row = i % columns == 0
        if ax.images and not starts_a_row:
            ax.set_ylabel("")
    return list(figure.axes)


def _panels(
    runs: Run | SteadyState | Sequence[Run | SteadyState | FailedRun],
) -> Sequence[tuple[Run | SteadyState | FailedRun, float | None]]:
    """What each panel shows, and at which time. A time of None means the last."""
    if isinstance(runs, SteadyState):
        return [(runs, None)]
    if not isinstance(runs, Iterable):
        return [(runs, time) for time in require_run(runs).times]
    panels = []
    for run in runs:
        if not isinstance(run, SteadyState | FailedRun):
            require_run(run)
        panels.append((run, None))
    return panels


def _usual_columns(panels: int) -> int:
    if panels == 4:
        return 2
    return min(3, panels)


@restylable
def space_time(run: Run, species: str, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw a one-dimensional run as an image, with ``x`` across and time upwards.

    Parameters
    ----------
    run : Run
        A one-dimensional run with many snapshots. Ask `simulate` for them with ``save_at``.
    species : str
        The species to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. Without it, a new figure is made.
    **style : keyword arguments
        Passed to Matplotlib's ``imshow``, or to ``pcolormesh`` if the times are unevenly spaced.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the image.

    Raises
    ------
    ValueError
        If the run is not one-dimensional, or has fewer than three snapshots.
    """
    if len(require_run(run).grid.shape) != 1 or len(run.times) < 3:
        remedy = "pass save_at to simulate"
        raise ValueError(f"space_time needs a one-dimensional run with many snapshots; {remedy}")
    field = run[species]
    times = run.times
    ax = axes(ax)
    style = {"cmap": colour_map(run.model, species)} | style
    gaps = np.diff(times)
    image: ScalarMappable
    if np.allclose(gaps, gaps[0]):
        extent = (0, run.grid.lengths[0], times[0] - gaps[0] / 2, times[-1] + gaps[0] / 2)
        image = ax.imshow(field, origin="lower", aspect="auto", extent=extent, **style)
    else:
        image = ax.pcolormesh(run.grid.axes[0], times, field, rasterized=True, **style)
    ax.set(xlabel="$x$", ylabel="$t$", ylim=(times[0], times[-1]))
    _colour_bar(ax, image, species)
    return ax


def _colour_bar(ax: Axes, image: ScalarMappable, species: str, scale: float = 1.0) -> None:
    beside = ax.inset_axes((1 + _BAR_GAP * scale, 0, _BAR_WIDTH * scale, 1))
    bar = ax.figure.colorbar(image, cax=beside)
    bar.ax.set_title(label(species), fontsize=9)
    # Matplotlib's offset label would overlap the title. Without it, the ticks get more digits.
    bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
    bar.ax.tick_params(labelsize=8)


def _index(run: Run, time: float | None) -> int:
    if time is None:
        return -1
    index = int(np.abs(run.times - time).argmin())
    if not math.isclose(run.times[index], time, rel_tol=_SAME_TIME):
        raise ValueError(f"No snapshot at time {time:g}; the nearest is at {run.times[index]:g}")
    return index


def require_run(run: object) -> Run:
    """``run``, or an error that says what to draw instead if it is not a `Run`."""
    if isinstance(run, FailedRun):
        words = "This run failed."
        if hasattr(run.error, "run"):
            words += " Its snapshots so far are in .error.run."
        raise ValueError(f"{words} The cause: {run.error}")
    if not isinstance(run, Run):
        words = f"Expected a Run, as simulate returns; got {type(run).__name__}."
        if hasattr(run, "run"):
            words += " The snapshots so far are in its .run."
        raise TypeError(words)
    return run
