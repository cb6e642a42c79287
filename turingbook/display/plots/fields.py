"""Pictures of a run's fields."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.image import AxesImage
from matplotlib.ticker import ScalarFormatter

from ...branches.steady import SteadyState
from ...grids.grid import inhabited
from ...simulation.run import FailedRun, Run
from ...symbolic.system import Array
from ..style import SMALL_TYPE, axes, colour, colour_map, label, restylable

# A field whose range is below this share of its size is uniform but for round-off. Its colours then
# reach a fixed share of its size to either side, so that the round-off does not show.
_UNIFORM = 1e-9
_UNIFORM_COLOUR_RANGE = 0.1
_SAME_TIME = 1e-9  # the relative round-off allowed between a time asked for and a saved one

# A colour bar's gap and width, as shares of the width of its axes.
BAR_GAP = 0.03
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
    field, title = moment(run, species, time)
    ax = axes(ax)
    image = draw_field(ax, run, species, field, style)
    ax.set_title(title)
    if image:
        bar_beside_field(ax, run, image, species)
    return ax


def moment(run: Run | SteadyState, species: str, time: float | None) -> tuple[Array, str]:
    """The field at ``time``, and a title for it."""
    if not isinstance(run, SteadyState):
        index = _index(require_run(run), time)
        return run[species][index], f"$t = {run.times[index]:g}$"
    if time is not None:
        raise ValueError("A steady state has no times; leave time out")
    if run.stable:
        return run[species], "stable steady state"
    return run[species], "unstable steady state"


def draw_field(
    ax: Axes, run: Run | SteadyState, species: str, field: Array, style: dict[str, Any]
) -> AxesImage | None:
    """Draw a profile, or an image without its colour bar. Returns the image, if it is one."""
    ax.set_xlabel("$x$")
    if field.ndim == 2:
        return _draw_image(ax, run, species, field, style)
    _draw_profile(ax, run, species, field, dict(style))
    return None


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
) -> AxesImage:
    width, height = run.grid.lengths
    style = {"cmap": colour_map(run.model, species), "extent": (0, width, 0, height)} | style
    if "norm" not in style:
        style = limits_if_uniform(inhabited(run.grid, field)) | style
    ax.set_ylabel("$y$")
    return ax.imshow(field.T, origin="lower", **style)


def limits_if_uniform(cells: Array) -> dict[str, float]:
    """A ``vmin`` and a ``vmax`` that hide the round-off in a uniform field. Empty for another."""
    level = np.abs(cells).max()
    if np.ptp(cells) >= _UNIFORM * level:
        return {}
    reach = _UNIFORM_COLOUR_RANGE * level
    return {"vmin": cells.mean() - reach, "vmax": cells.mean() + reach}


def bar_beside_field(ax: Axes, run: Run | SteadyState, image: AxesImage, species: str) -> None:
    width, height = run.grid.lengths
    colour_bar(ax, image, label(species), scale=min(1, _WIDE * height / width))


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
    colour_bar(ax, image, label(species))
    return ax


def colour_bar(ax: Axes, image: ScalarMappable, title: str, scale: float = 1.0) -> Colorbar:
    """Add a bar that is just as tall as ``ax``. ``scale`` makes it thinner."""
    beside = ax.inset_axes((1 + BAR_GAP * scale, 0, _BAR_WIDTH * scale, 1))
    bar = ax.figure.colorbar(image, cax=beside)
    label_bar(bar, title)
    return bar


def label_bar(bar: Colorbar, title: str) -> None:
    bar.ax.set_title(title, fontsize=9)
    # Matplotlib's offset label would overlap the title. Without it, the ticks get more digits.
    if isinstance(bar.formatter, ScalarFormatter):
        bar.formatter.set_useOffset(False)
    bar.ax.tick_params(labelsize=SMALL_TYPE)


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
