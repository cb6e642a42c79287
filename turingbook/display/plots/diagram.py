"""The picture of a map of regimes, which is a bifurcation diagram in two parameters."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ...analysis.maps.regimes import RegimeMap, regime_map
from ...cycles.diagram import Diagram
from ...model import Model, Range, State
from ..style import axes, label, restylable
from .branches import draw_kinetics
from .legend import POINTS_PER_INCH, is_narrow, legend_outside, slot_width

# Each regime's name and colour. The colours are tints of Okabe and Ito's colour-blind-safe palette.
# Every region is also named in words, so that nobody has to rely on colour alone.
_REGIONS = {
    "stable": ("stable", "#f7f7f2"),
    "neutral": ("neutral", "#d3ebe2"),
    "turing": ("Turing", "#8fcdf0"),
    "hopf": ("Hopf", "#f6ee8d"),
    "turing-hopf": ("Turing–Hopf", "#52b596"),
    "wave": ("wave", "#e0aec9"),
    "unstable": ("unstable", "#e8964f"),
    "ill-posed": ("ill-posed", "#9a9a9a"),
    "no equilibrium": ("no positive\nequilibrium", "#d9d9d9"),
    "several equilibria": ("several\nequilibria", "#9b93cf"),
    "undefined": ("undefined", "#777777"),
}
_CURVES = {
    "Turing": "-",
    "Hopf": "--",
    "wave": (0, (6, 1.5, 1, 1.5, 1, 1.5)),
    "fold": "-.",
    "transcritical": ":",
}
_POINTS = {
    "turing-hopf": ("o", "Turing–Hopf"),
    "bogdanov-takens": ("s", "Bogdanov–Takens"),
    "cusp": ("^", "cusp"),
    "bautin": ("D", "Bautin"),
}
_FONT_SIZE = 9
_LONGEST_LINE = 70  # of a note, in characters
_LETTERS = 13  # of a note, for each inch of the picture's width
_ABOVE_LEGEND = 0.75  # the share of their height that narrow axes can expect to keep
_NO_WIDTH = 1e-3  # as a share of the lattice's spacing; borders are located more closely than this


@restylable
def bifurcation_diagram(
    model: Model | RegimeMap | Diagram,
    ranges: Mapping[str, Range] | None = None,
    *,
    state: State | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the regimes over a plane of two parameters, with its curves and special points.

    Each region is labelled with its name, if the name fits inside it. It is hatched where two
    equilibria are stable. If the map has a ``note``, that is written above the diagram.

    Given the result of `bifurcations`, which has one parameter, it draws what `branches` does.

    Parameters
    ----------
    model : Model, RegimeMap or Diagram
        A model, a map that `regime_map` has already computed, or a diagram from `bifurcations`.
    ranges : dict of str to pair of float, optional
        ``(low, high)`` for each of two parameters. The first is drawn along the x axis. It is
        required with a model, and must be left out otherwise.
    state : dict of str to float, optional
        The equilibrium to follow over the plane, as for `regime_map`. Without it, the equilibrium
        is the one that `linearise` chooses. It must be left out otherwise.
    legend : bool, default True
        Whether to add a legend. It names the curves, and the regions that are too small for a
        label. It is on the right, or below if the picture is less than 5 inches wide.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. Without it, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the diagram.

    Raises
    ------
    ValueError
        If ``ranges`` or ``state`` is given with a map or a diagram, or if `regime_map` refuses the
        arguments.

    Examples
    --------
    >>> ax = tb.plot.bifurcation_diagram(tb.papers.holling_tanner, {"s": (0.1, 3), "d2": (0.01, 1)})
    >>> [line.get_label() for line in ax.lines[:2]]
    ['Turing curve', 'Hopf curve']
    """
    if not isinstance(model, RegimeMap | Diagram):
        model = regime_map(model, ranges, state=state)  # type: ignore[arg-type]
    elif ranges is not None or state is not None:
        remedy = "leave ranges out, and state too"
        raise ValueError(f"A {type(model).__name__} has its ranges and state already, so {remedy}")
    ax = axes(ax)
    if isinstance(model, RegimeMap):
        _draw_map(ax, model, legend)
        return ax
    return draw_kinetics(model, model.model.species[0], ax, legend=legend)


def _draw_map(ax: Axes, diagram: RegimeMap, legend: bool) -> None:
    codes = np.argmax(diagram.regimes[..., None] == list(_REGIONS), axis=-1)
    # The mesh has an extra node between each two sampled points. If their regimes differ, that node
    # lies on the border. Each sampled point colours the four quadrilaterals that touch it.
    quadrilaterals = codes.repeat(2, axis=0).repeat(2, axis=1)[1:-1, 1:-1]
    colours = ListedColormap([colour for _, colour in _REGIONS.values()])
    regions = ax.pcolormesh(*np.moveaxis(diagram._mesh, -1, 0), quadrilaterals, cmap=colours)
    regions.set(clim=(-0.5, len(_REGIONS) - 0.5), rasterized=True, zorder=0)
    ax.set(xlim=diagram.x[[0, -1]], xlabel=label(diagram.names[0]))
    ax.set(ylim=diagram.y[[0, -1]], ylabel=label(diagram.names[1]))
    handles: list[Artist] = []
    for name, dashes in _CURVES.items():
        if pieces := getattr(diagram, name.lower()):
            path = np.vstack([row for piece in pieces for row in (piece, [np.nan, np.nan])])
            handles += ax.plot(*path.T, "k", ls=dashes, linewidth=1.3, label=f"{name} curve")
    for kind, (marker, name) in _POINTS.items():
        if places := [[*point.values.values()] for point in diagram.points if point.kind == kind]:
            handles += ax.plot(*np.transpose(places), marker, c="k", mfc="w", label=f"{name} point")
    if diagram.bistable.any():
        region = diagram.x, diagram.y, diagram.bistable.T, [0.5, 2]
        ax.contourf(*region, colors="none", hatches=["/"]).set(edgecolor="0.6", linewidth=0)
        handles.append(Patch(fill=False, hatch="//", color="0.6", label="two stable states"))
    visible = _visible(diagram)
    if diagram.note:
        note = textwrap.fill(diagram.note, min(_LONGEST_LINE, round(_LETTERS * slot_width(ax))))
        ax.set_title(note, size=_FONT_SIZE - 1, loc="left", parse_math=False)
    for regime, (name, colour) in _REGIONS.items():
        if not diagram._positive:
            name = name.replace(" positive", "")
        if regime in visible and not _name_region(ax, diagram, regime, name):
            if is_narrow(ax):
                name = name.replace("\n", " ")
            handles.append(Patch(facecolor=colour, edgecolor="0.4", linewidth=0.5, label=name))
    if legend and handles:
        legend_outside(ax, handles)


def _visible(diagram: RegimeMap) -> set[str]:
    """The regimes that cover some area. One that holds only where a parameter is zero does not."""
    mesh = np.pad(diagram._mesh, ((1, 1), (1, 1), (0, 0)), mode="edge")
    width = np.diff(mesh[::2, 1::2, 0], axis=0) / np.diff(diagram.x[:2])
    height = np.diff(mesh[1::2, ::2, 1], axis=1) / np.diff(diagram.y[:2])
    return set(diagram.regimes[np.minimum(width, height) > _NO_WIDTH])


def _name_region(ax: Axes, diagram: RegimeMap, regime: str, name: str) -> bool:
    """Write ``name`` where the region has most room, and return whether it fitted anywhere.

    The text is horizontal if possible, and otherwise vertical.
    """
    from scipy.ndimage import distance_transform_edt, minimum_filter

    inside = diagram.regimes == regime
    lines = name.split("\n")
    # The text's width and height in points, with a margin because the layout may shrink the axes.
    text = _FONT_SIZE * np.array([0.65 * max(map(len, lines)) + 1, 1.3 * len(lines) + 0.5])
    spacing = np.array(ax.bbox.size) * POINTS_PER_INCH / ax.figure.dpi / inside.shape
    if is_narrow(ax):
        spacing[1] *= _ABOVE_LEGEND
    for rotation, size in ((0, text), (90, text[::-1])):
        fits = minimum_filter(inside, np.ceil(size / spacing).astype(int), mode="constant")
        if fits.any():
            room = distance_transform_edt(np.pad(fits, 1), spacing)[1:-1, 1:-1]
            best = np.argwhere(room >= 0.95 * room.max())
            i, j = best[np.square(best - best.mean(axis=0)).sum(axis=1).argmin()]
            style = {"ha": "center", "va": "center", "color": "k", "size": _FONT_SIZE}
            ax.text(diagram.x[i], diagram.y[j], name, style, rotation=rotation)
            return True
    return False
