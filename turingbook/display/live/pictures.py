"""Matplotlib pictures of a player.

They use neither pyplot nor mathtext, which are not thread-safe, so any thread may draw them.
"""

import io
import math
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from PIL import Image

from ...analysis.linear import Linearisation
from ...model import Range
from ...symbolic.system import Array
from ...symbolic.typeset import values_text
from ..style import colour, colour_map
from .markup import MESSAGES, REGIMES
from .player import ROWS, WINDOW, Player

_BLUE = "#3b5ba5"

# A range is at least this share of the values' size. A narrower one could magnify round-off.
_NARROWEST_RANGE = 0.02
_SMALLEST_SIZE = 1e-30  # so that a field of zeros has a range too

# Where the axes lie, as (left, bottom, width, height) in shares of the figure.
_PLANE_BOX = (0.13, 0.13, 0.66, 0.79)
_PROFILES_BOX = (0.13, 0.66, 0.68, 0.26)
_SPACE_TIME_BOX = (0.13, 0.13, 0.68, 0.49)
_DISPERSION_BOX = (0.22, 0.13, 0.74, 0.79)
_X_LABEL_PLACE = (0.5, 0.055)
# These are in shares of the axes.
_COLOUR_BAR_BOX = (1.03, 0, 0.045, 1)
_FIELD_LABEL_LEFT = -0.13
_DISPERSION_LABEL_LEFT = -0.22
# The room above and below a curve, as a share of its range.
_PROFILE_MARGIN = 0.05
_DISPERSION_MARGIN = 0.08


def limits(values: Array) -> Range:
    """The range of ``values``, widened so that round-off does not look like a pattern."""
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    size = max(abs(low), abs(high), _SMALLEST_SIZE)
    spare = max(0.0, _NARROWEST_RANGE * size - (high - low)) / 2
    return low - spare, high + spare


def with_margin(span: Range, share: float) -> Range:
    """``span``, made longer at each end by a ``share`` of its length."""
    low, high = span
    margin = share * (high - low)
    return low - margin, high + margin


def space_time(player: Player, index: int) -> tuple[Array, float, float]:
    """The space-time plot of the species ``index``, as ``(rows, start, end)``.

    The rows are recent profiles, at evenly spaced times from ``start`` to ``end``. Rows for times
    that the run has not reached are NaN.
    """
    times = np.array([time for time, _ in player.history])
    end = max(player.time, WINDOW * player.speed)
    start = max(end - WINDOW * player.speed, min(times[0], player.time - player.speed))
    wanted = np.linspace(start, end, ROWS)
    chosen = np.searchsorted(times, wanted, side="right") - 1
    rows = np.array([player.history[max(i, 0)][1][index] for i in chosen])
    rows[wanted > max(player.time, start)] = np.nan
    return rows, start, end


def describe(player: Player) -> str:
    """Sentences that give the equilibrium, the band of growing waves, and the scene's caveat."""
    if player.linear is None:
        return ""
    state = values_text({name: float(f"{w:.4g}") for name, w in player.linear.state.items()})
    if player.equilibria > 1:
        text = MESSAGES["several"].format(state, player.equilibria)
    else:
        text = MESSAGES["equilibrium"].format(state)
    if player.linear.band:
        text += " " + MESSAGES["band"].format(*map(_wavenumber_text, player.linear.band))
    return f"{text} {player.scene.caveat}".strip()


def _wavenumber_text(wavenumber: float) -> str:
    if wavenumber < math.inf:
        return f"{wavenumber:.3g}"
    return "∞"


class FieldPicture:
    """The fields: an image of one species in 2D, or all profiles above a space-time plot in 1D."""

    def __init__(self, player: Player, dpi: int = 100) -> None:
        self._player = player
        self._lines: list[Line2D] = []
        if len(player.scene.grid.shape) == 2:
            self._figure = _figure(4.5, dpi)
            ax = self._figure.add_axes(_PLANE_BOX, xlabel="x", ylabel="y")
            self._top = ax
            self._image = ax.imshow([[0.0]], origin="lower", aspect="equal")
            self._image.set_interpolation("bilinear")
        else:
            self._figure = _figure(5.4, dpi)
            self._top = self._add_profiles()
            ax = self._figure.add_axes(_SPACE_TIME_BOX, xlabel="x", ylabel="t")
            self._image = ax.imshow([[0.0]], origin="lower", aspect="auto")
            self._image.set_interpolation("antialiased")
        self._bar = self._figure.colorbar(self._image, cax=ax.inset_axes(_COLOUR_BAR_BOX))
        for axes in {ax, self._top, self._bar.ax}:
            _fix_labels(axes, _FIELD_LABEL_LEFT)

    def _add_profiles(self) -> Axes:
        grid = self._player.scene.grid
        model = self._player.model
        ax = self._figure.add_axes(_PROFILES_BOX, xlim=(0, grid.lengths[0]))
        ax.set_xticks([])
        for name, field in zip(model.species, self._player.fields, strict=True):
            self._lines += ax.plot(grid.axes[0], field, color=colour(model, name), lw=1)
        ax.legend(
            self._lines, model.species, frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )
        return ax

    def png(self, species: str) -> bytes:
        player = self._player
        lengths = player.scene.grid.lengths
        index = player.model.species.index(species)
        if len(lengths) == 2:
            values = player.fields[index].T
            extent = (0, lengths[0], 0.0, lengths[1])
        else:
            values, start, end = space_time(player, index)
            extent = (0, lengths[0], start, end)
            for line, field in zip(self._lines, player.fields, strict=True):
                line.set_ydata(field)
            self._top.set_ylim(with_margin(limits(player.fields), _PROFILE_MARGIN))
        self._image.set(data=values, extent=extent, clim=limits(values))
        colours = colour_map(player.model, species)
        if self._image.cmap.name != colours:
            self._image.set_cmap(colours)
        self._bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
        self._top.set_title(f"{species} at t = {player.time:.5g}", y=1, fontsize=10)
        return _png(self._figure)


class DispersionPicture:
    """The growth rate against the wavenumber, under the name of the regime."""

    def __init__(self, player: Player, dpi: int = 100) -> None:
        self._player = player
        self._figure = _figure(3.8, dpi)
        ax = self._figure.add_axes(_DISPERSION_BOX)
        self._ax = ax
        ax.set(xlabel="wavenumber k", ylabel="growth rate Re λ")
        _fix_labels(ax, _DISPERSION_LABEL_LEFT)
        ax.axhline(0, color="0.4", linewidth=0.8)
        (self._line,) = ax.plot([], [], color=_BLUE)
        # Not axvspan, whose shape is a polygon before Matplotlib 3.9.
        self._band = Rectangle((0, 0), 1, 1, color=_BLUE, alpha=0.15, linewidth=0)
        ax.add_artist(self._band).set_transform(ax.get_xaxis_transform())

    def png(self) -> bytes:
        linear = self._player.linear
        self._line.set_visible(linear is not None)
        self._band.set_visible(linear is not None and linear.band is not None)
        if linear is not None:
            k = np.linspace(0, _reach(linear), 200)
            rates = linear.growth_rate(k)
            self._line.set_data(k, rates)
            low = min(rates.min(), 0)
            high = max(rates.max(), 0)
            spare = _DISPERSION_MARGIN * (high - low)
            if spare == 0:
                spare = 1.0
            self._ax.set(xlim=(0, k[-1]), ylim=(low - spare, high + spare))
            if linear.band:
                first, last = linear.band
                self._band.set(x=first, width=min(last, k[-1]) - first)
        self._ax.set_title(REGIMES[self._player.regime][0], y=1, fontsize=10)
        return _png(self._figure)


def _reach(linear: Linearisation) -> float:
    """The largest wavenumber to draw."""
    edges = [k for k in linear.band or () if k < math.inf]
    return max([2 * linear.wavenumber_scale, *(1.25 * k for k in edges)])


def _fix_labels(ax: Axes, left: float) -> None:
    """Fix the labels' positions. Matplotlib would otherwise measure the ticks at every redraw.

    That measuring is much of a redraw's cost.
    """
    ax.xaxis.set_label_coords(*_X_LABEL_PLACE, ax.figure.transFigure)
    ax.yaxis.set_label_coords(left, 0.5)
    for axis in (ax.xaxis, ax.yaxis):
        locator = axis.get_major_locator()
        if isinstance(locator, MaxNLocator):
            locator.set_params(nbins=5)


def _figure(width: float, dpi: int) -> Figure:
    figure = Figure(figsize=(width, 3.7), dpi=dpi, facecolor="white")
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    return figure


def _png(figure: Figure) -> bytes:
    canvas = cast(FigureCanvasAgg, figure.canvas)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    file = io.BytesIO()
    image.save(file, "png", compress_level=2)
    return file.getvalue()
