"""Several snapshots as the lettered panels of one figure."""

import math
from collections.abc import Iterable, Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from ...branches.steady import SteadyState
from ...simulation.run import FailedRun, Run
from ..style import SMALL_TYPE, axes, label, restylable
from .fields import (
    BAR_GAP,
    bar_beside_field,
    draw_field,
    label_bar,
    limits_if_uniform,
    moment,
    require_run,
)

# Sizes, in inches.
_WIDEST_PANEL = 3.6
_WIDEST_ROW = 9.6
_TITLE_HEIGHT = 0.3
_BAR_ROOM = 0.65  # for a panel's own colour bar, with its numbers
_PANEL_SHAPE = 0.76  # a panel's height over its width, which includes its colour bar
_SMALL_PANEL = 1.9  # a narrower one has no room for labels of the usual size

_PROFILE_MARGIN = 0.05  # above and below profiles on one scale, as a share of their range
_SHARED_BAR = 20  # the height over the width of a shared bar, for each row of panels


@restylable
def snapshots(
    runs: Run | SteadyState | Sequence[Run | SteadyState | FailedRun],
    species: str,
    *,
    titles: Sequence[str] | None = None,
    columns: int | None = None,
    shared_scale: bool = False,
    figsize: tuple[float, float] | None = None,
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
        rows of two. With ``figsize``, it is the number that makes the panels largest.
    shared_scale : bool, default False
        Whether all panels have one scale, from the least value in any of them to the greatest.
        Images on one scale share one colour bar.
    figsize : pair of float, optional
        The figure's width and height in inches. Without it, they follow from the number of panels.
    **style : keyword arguments
        Passed to `snapshot` for every panel. For instance, ``vmin`` and ``vmax`` together also give
        all images one scale.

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
    drawn = [panel for panel in panels if not isinstance(panel[0], FailedRun)]
    if shared_scale and drawn and "norm" not in style:
        style = _common_limits(drawn, species) | style
    has_one_scale = _fixes_the_scale(style)
    columns = columns or _usual_columns(len(panels), figsize, has_one_scale)
    rows = math.ceil(len(panels) / columns)
    if figsize is None:
        width = min(_WIDEST_PANEL, _WIDEST_ROW / columns)
        figsize = width * columns, (_PANEL_SHAPE * width + _TITLE_HEIGHT) * rows
    figure = plt.figure(figsize=figsize, layout="constrained")

    images = []
    for i, (run, time) in enumerate(panels):
        ax = axes(figure.add_subplot(rows, columns, i + 1))
        title = ""
        if isinstance(run, FailedRun):
            ax.set(xticks=[], yticks=[])
            ax.text(0.5, 0.5, "the run failed", ha="center", va="center")
        else:
            field, title = moment(run, species, time)
            if image := draw_field(ax, run, species, field, style):
                images.append((ax, run, image))
        if titles is not None:
            title = titles[i]
        ax.set_title(f"({ascii_lowercase[i]}) {title}")
        starts_a_row = i % columns == 0
        if ax.images and not starts_a_row:
            ax.set_ylabel("")
    grid_of_axes = list(figure.axes)

    if has_one_scale and len(images) > 1 and rows > 1:
        _, _, image = images[-1]
        bar = figure.colorbar(image, ax=grid_of_axes, aspect=_SHARED_BAR * rows, pad=BAR_GAP)
        label_bar(bar, label(species))
    else:
        with_bars = images[-1:] if has_one_scale else images
        for ax, run, image in with_bars:
            bar_beside_field(ax, run, image, species)
    if figsize[0] / columns < _SMALL_PANEL:
        _save_room(grid_of_axes, columns)
    return grid_of_axes


def _common_limits(panels: Sequence[tuple[Any, float | None]], species: str) -> dict[str, float]:
    """The ``vmin`` and ``vmax`` of a scale that holds all the panels."""
    fields = [moment(run, species, time)[0] for run, time in panels]
    cells = np.concatenate([field[~np.isnan(field)] for field in fields])
    if limits := limits_if_uniform(cells):
        return limits
    margin = 0.0
    if fields[0].ndim == 1:
        margin = _PROFILE_MARGIN * np.ptp(cells)
    return {"vmin": cells.min() - margin, "vmax": cells.max() + margin}


def _fixes_the_scale(style: dict[str, Any]) -> bool:
    has_limits = style.get("vmin") is not None and style.get("vmax") is not None
    return has_limits or isinstance(style.get("norm"), Normalize)


def _save_room(panels: list[Axes], columns: int) -> None:
    """Use smaller type, and label an axis only once in a row or column that has it in common."""
    for i, ax in enumerate(panels):
        ax.tick_params(labelsize=SMALL_TYPE)
        for text in (ax.title, ax.xaxis.label, ax.yaxis.label):
            text.set_fontsize(SMALL_TYPE)
        is_last_row = i + columns >= len(panels)
        if not is_last_row and ax.get_xlim() == panels[i + columns].get_xlim():
            ax.tick_params(labelbottom=False)
            ax.set_xlabel("")
        if i % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=ax.get_ylim() != panels[i - 1].get_ylim())
        if ax.child_axes:
            ends_a_row = (i + 1) % columns == 0 or i + 1 == len(panels)
            _move_title_aside(ax.child_axes[0], is_kept=ends_a_row)


def _move_title_aside(bar: Any, is_kept: bool) -> None:
    """Above a small panel, the title of its colour bar would run into the panel's own."""
    if is_kept:
        bar.set_ylabel(bar.get_title(), size=SMALL_TYPE, rotation=0, ha="left", va="center")
    bar.set_title("")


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


def _usual_columns(panels: int, figsize: tuple[float, float] | None, has_one_scale: bool) -> int:
    if figsize is not None:
        width, height = figsize
        beside = 0.0 if has_one_scale else _BAR_ROOM

        def side(columns: int) -> float:
            return min(
                width / columns - beside, height / math.ceil(panels / columns) - _TITLE_HEIGHT
            )

        return max(range(1, panels + 1), key=side)
    if panels == 4:
        return 2
    return min(3, panels)
