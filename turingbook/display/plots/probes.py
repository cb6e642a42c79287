"""The time series that a run recorded at its probes."""

from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import LineStyleType

from ...model import find_name
from ...simulation.run import Run
from ...simulation.series import Series
from ..style import COLOURS, axes, colour, label, restylable
from .fields import colour_bar, require_run
from .legend import legend_outside

_DASHES: tuple[LineStyleType, ...] = ("-", "--", ":", "-.")
_LINE_WIDTH = 1.0  # thin, since a long series has many turns


@restylable
def probes(run: Run, species: str | None = None, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the densities against time, at the cells that were given to `simulate` as ``probes``.

    The legend gives each probe's position. If one species is drawn at more than five probes, a
    colour bar gives their indices in ``probes`` instead.

    Parameters
    ----------
    run : Run
        A run with probes.
    species : str, optional
        The species to draw, with a colour for each probe. Without it, every species is drawn in its
        own colour, with a style of line for each probe.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. Without it, a new figure is made.
    **style : keyword arguments
        Passed to Matplotlib's ``plot`` for every curve, such as ``linewidth``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the curves.

    Raises
    ------
    ValueError
        If the run has no probes, or if several species would be drawn at more than four.

    Examples
    --------
    >>> model = tb.Model({"u": "u*(1 - u) + laplace(u)"})
    >>> start = {"u": lambda x: x < 5}
    >>> run = tb.simulate(
    ...     model, tb.Grid((60,)), t_end=20, initial=start, probes=[10, 30], probe_every=0.5
    ... )
    >>> [line.get_label() for line in tb.plot.probes(run).lines]
    ['$x = 10.5$', '$x = 30.5$']
    """
    series = require_run(run).series
    if series is None:
        raise ValueError("This run has no probes; pass probes and probe_every to simulate")
    names = run.model.species
    if species is not None:
        names = (find_name(species, names),)
    if len(names) > 1 and len(series.cells) > len(_DASHES):
        raise ValueError(
            f"Several species at {len(series.cells)} probes could not be told apart. Name one, "
            f"such as {names[0]!r}"
        )
    ax = axes(ax)
    style = {"linewidth": _LINE_WIDTH} | mpl.cbook.normalize_kwargs(style, Line2D)
    if len(names) == 1:
        _draw_one_species(ax, run, series, names[0], style)
    else:
        _draw_every_species(ax, run, series, style)
    ax.set_xlabel("$t$")
    ax.margins(x=0)
    return ax


def _draw_one_species(ax: Axes, run: Run, series: Series, name: str, style: dict[str, Any]) -> None:
    count = len(series.cells)
    scale = ScalarMappable(Normalize(0, count - 1), "viridis")
    has_bar = count > len(COLOURS)
    for index, cell in enumerate(series.cells):
        shade: Any
        if has_bar:
            shade = scale.cmap(index / (count - 1))
        elif count == 1:
            shade = colour(run.model, name)
        else:
            shade = COLOURS[index]
        own = {"color": shade, "label": _position(run, cell)}
        ax.plot(series.times, series[name][:, index], **own | style)
    ax.set_ylabel(label(name))
    if has_bar:
        colour_bar(ax, scale, "probe").locator = MaxNLocator(integer=True)
    else:
        legend_outside(ax, ax.get_legend_handles_labels()[0])


def _draw_every_species(ax: Axes, run: Run, series: Series, style: dict[str, Any]) -> None:
    keys = []
    for name in run.model.species:
        shade = colour(run.model, name)
        keys.append(Line2D([], [], color=shade, label=label(name)))
        for values, dashes in zip(series[name].T, _DASHES, strict=False):
            own: dict[str, Any] = {"color": shade, "linestyle": dashes}
            ax.plot(series.times, values, **own | style)
    for cell, dashes in zip(series.cells, _DASHES, strict=False):
        key = Line2D([], [], color="0.3", linewidth=_LINE_WIDTH, label=_position(run, cell))
        key.set_linestyle(dashes)
        keys.append(key)
    ax.set_ylabel(", ".join(map(label, run.model.species)))
    legend_outside(ax, keys)


def _position(run: Run, cell: tuple[int, ...]) -> str:
    """The centre of a cell, for a legend."""
    centre = [f"{axis[index]:g}" for axis, index in zip(run.grid.axes, cell, strict=True)]
    if len(centre) == 1:
        return f"$x = {centre[0]}$"
    return f"at $({', '.join(centre)})$"
