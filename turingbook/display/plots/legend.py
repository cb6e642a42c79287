"""Legends outside the axes, so that they cover no data, and small enough for a journal's column."""

from collections.abc import Sequence

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

POINTS_PER_INCH = 72
_WIDE = 5.0  # inches; in less, a legend at the side would take too much of the picture
_COLUMN = 4.0  # inches; a narrower picture is taken to be for one column of a journal
_SMALL_TYPE = 7  # points, for the legend of such a picture
_FULL_ROW = 0.92  # the share of a picture's width that a legend below it may take
_MARGIN = 0.04  # inches between a legend and the foot of the figure
_MOST_COLUMNS = 4
_LINE_HEIGHT = 1.2  # of a line of text, in units of its type size


def is_narrow(ax: Axes) -> bool:
    return slot_width(ax) < _WIDE


def slot_width(ax: Axes) -> float:
    """The inches across its figure that are meant for ``ax``, with its labels and its legend."""
    width = ax.figure.bbox.width / ax.figure.dpi
    place = ax.get_subplotspec()
    if place is None:
        return width * ax.get_position().width
    return width * len(place.colspan) / place.get_gridspec().ncols


def legend_outside(ax: Axes, handles: Sequence[Artist]) -> None:
    """Add a legend on the right of wide axes, and below narrow ones."""
    if is_narrow(ax):
        legend_below(ax, handles)
    else:
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def legend_below(ax: Axes, handles: Sequence[Artist]) -> None:
    """Add a legend under the label of the x axis, in as many columns as fit."""
    size = _type_size("legend.fontsize")
    if slot_width(ax) < _COLUMN:
        size = min(size, _SMALL_TYPE)
    is_first = ax.get_legend() is None
    lowered = ScaledTranslation(0, -_axis_depth() / POINTS_PER_INCH, ax.figure.dpi_scale_trans)
    for columns in range(min(len(handles), _MOST_COLUMNS), 0, -1):
        legend = ax.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=ax.transAxes + lowered,
            ncols=columns,
            fontsize=size,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            labelspacing=0.25,
            handletextpad=0.4,
            columnspacing=1.0,
        )
        width = legend.get_window_extent().width
        if width <= _FULL_ROW * slot_width(ax) * ax.figure.dpi:
            break
    if width > ax.bbox.width:  # it reaches under the labels of the y axis
        legend.set_loc("upper right")
        legend.set_bbox_to_anchor((1, 0), ax.transAxes + lowered)
    if is_first:
        _make_room(ax, legend)


def _axis_depth() -> float:
    """The points from the foot of the axes to just below the label of the x axis."""
    gaps = sum(mpl.rcParams[key] for key in ("xtick.major.size", "xtick.major.pad"))
    text = _type_size("xtick.labelsize") + _LINE_HEIGHT * _type_size("axes.labelsize")
    return float(gaps + 2 * mpl.rcParams["axes.labelpad"] + text)


def _type_size(setting: str) -> float:
    """A font size of ``rcParams`` in points. It may be given there by a word such as "small"."""
    return FontProperties(size=mpl.rcParams[setting]).get_size_in_points()  # type: ignore[index]


def _make_room(ax: Axes, legend: Legend) -> None:
    """Raise the foot of the axes, as a colour bar would, unless a layout engine will see to it."""
    if ax.figure.figure.get_layout_engine() is not None:
        return
    page = ax.figure.bbox
    extent = legend.get_window_extent()
    overhang = page.y0 + _MARGIN * ax.figure.dpi - extent.y0
    rise = max(extent.height, overhang) / page.height
    left, bottom, width, height = ax.get_position().bounds
    if rise < height:
        ax.set_position((left, bottom + rise, width, height - rise))
        ax.set_in_layout(True)  # so that a later tight_layout still counts these axes
