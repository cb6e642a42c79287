"""A diagram of branches of steady states."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionPatch
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from ...branches.branch import Branch
from ...branches.steady import SteadyState
from ...cycles.diagram import Diagram
from ...grids.grid import inhabited
from ...simulation.series import species_index
from ...symbolic.system import Array
from ..style import axes, colour, colour_map, label, restylable
from .legend import legend_outside

Place = tuple[float, float]  # the parameter's value, and the height

# For each `measure`, its function and the words for the axis.
_MEASURES: dict[str, tuple[Callable[[Array], float], str]] = {
    "max": (np.max, "largest"),
    "min": (np.min, "least"),
    "mean": (np.mean, "mean"),
    "std": (np.std, "standard deviation of"),
}
# For each kind of event, its marker and the words for the legend.
_MARKS = {
    "fold": ("s", "fold"),
    "branch": ("o", "branch point"),
    "hopf": ("^", "Hopf point"),
    "transcritical": ("o", "transcritical"),
    "pitchfork": ("P", "pitchfork"),
    "cycle fold": ("D", "cycle fold"),
    "period doubling": ("v", "period doubling"),
    "torus": ("X", "torus"),
    "infinite period": ("*", "infinite period"),
}
_STABLE, _UNSTABLE, _UNPHYSICAL = "-", "--", ":"
_RETRACED = 1e-4  # lines that agree to this share of their extent cannot be told apart on a page

# The row of insets. Heights are in inches above the axes, so that the layout can make room for it.
_INSET_BOTTOM, _INSET_HEIGHT = 0.15, 0.85
_INSET_GAP = 0.04  # on each side of an inset, as a share of its slot
_INSET_MARGIN = 0.05  # above and below a profile, as a share of its range
_COLOUR_BAR = (1.02, 0.2, 0.015, 0.75)  # left, bottom, width and height


@dataclass(frozen=True)
class _Node:
    """A point of a curve in the diagram."""

    place: Place
    dash: str | None  #: the style of the line there. An event has none, as it lies between two.


@restylable
def branches(
    branches: Branch | Sequence[Branch] | Diagram,
    species: str | None = None,
    *,
    measure: str = "max",
    labels: Sequence[str] | None = None,
    insets: Sequence[SteadyState] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw branches of steady states, or a diagram of equilibria and cycles, against the parameter.

    A branch is solid where it is stable, and dashed where it is not. It is dotted where a density
    is below zero. Squares mark folds, circles mark branch points, and triangles mark Hopf points.
    A cycle is drawn as its highest and its lowest value.

    Parameters
    ----------
    branches : Branch, sequence of Branch, or Diagram
        Results of `continuation` or of ``branch.switch``, which must all vary the same parameter.
        Or the result of `bifurcations`, which takes no ``measure``, ``labels`` or ``insets``.
    species : str, optional
        The species whose field gives the height of the curves. Without it, the model's first.
    measure : str, default "max"
        How a field is reduced to a height: ``"max"``, ``"min"``, ``"mean"`` or ``"std"``.
    labels : sequence of str, optional
        A name for each branch, for the legend. Without it, the legend lists only the markers.
    insets : sequence of SteadyState, default ()
        States to picture in a row above the diagram, such as those from ``branch.at(value)``. A
        line joins each picture to its point.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. Without it, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the diagram.

    Raises
    ------
    ValueError
        If the branches vary different parameters, ``measure`` is unknown, or there is not one label
        for each branch.
    """
    if isinstance(branches, Diagram):
        if measure != "max" or labels is not None or insets:
            raise ValueError("A diagram of the reactions takes no measure, labels or insets")
        return draw_kinetics(branches, species or branches.model.species[0], axes(ax))
    curves = [branches] if isinstance(branches, Branch) else list(branches)
    if not curves or not all(isinstance(curve, Branch) for curve in curves):
        raise TypeError("branches must be a result of continuation, a list of them, or a Diagram")
    names = sorted({curve.name for curve in curves})
    if len(names) > 1:
        raise ValueError(f"The branches vary different parameters: {', '.join(names)}")
    if measure not in _MEASURES:
        raise ValueError(f"measure must be one of {', '.join(_MEASURES)}; got {measure!r}")
    if labels is not None and len(labels) != len(curves):
        raise ValueError(f"There are {len(curves)} branches but {len(labels)} labels")
    if not all(isinstance(state, SteadyState) for state in insets):
        raise TypeError("insets must be a flat list of states, such as branch.at(1) + branch.at(2)")
    species = species or curves[0].model.species[0]
    height, words = _MEASURES[measure]

    def place(state: SteadyState) -> Place:
        return state.model.parameters[names[0]], height(inhabited(state.grid, state[species]))

    ax = axes(ax)
    marks = []
    for i, curve in enumerate(curves):
        heights = [height(inhabited(curve.grid, field)) for field in curve[species]]
        dashes = np.where(curve.stable, _STABLE, _UNSTABLE)
        dashes[~curve.physical] = _UNPHYSICAL
        nodes = _nodes(curve.values, np.array(heights), dashes)
        for event in reversed(curve.events):
            nodes.insert(event.index, _Node(place(event.state), None))
        _draw(ax, [nodes], labels[i] if labels else None)
        marks += [(event.kind, place(event.state)) for event in curve.events]
    _mark(ax, marks)
    _add_legend(ax)
    ax.set(xlabel=label(names[0]), ylabel=f"{words} {label(species)}")
    if insets:
        _insets(ax, sorted(insets, key=place), species, place)
    return ax


def draw_kinetics(diagram: Diagram, species: str, ax: Axes, legend: bool = True) -> Axes:
    """Draw the equilibria and the cycles of the reactions against the parameter."""
    index = species_index(species, diagram.model.species)
    species = diagram.model.species[index]
    # A cycle is drawn by its lowest and its highest value. For an equilibrium the two are equal.
    lowest, highest = 0, 1
    groups = [
        ("equilibria", diagram.equilibria, [highest]),
        ("cycles", diagram.cycles, [lowest, highest]),
    ]
    for name, families, sides in groups:
        curves = []
        for family in families:
            dashes = np.where(family.stable, _STABLE, _UNSTABLE)
            heights = family.low[species], family.high[species]
            for side in sides:
                nodes = _nodes(family.values, heights[side], dashes)
                for position, value, extremes in reversed(family._corners):
                    nodes.insert(position, _Node((value, extremes[side, index]), None))
                curves.append(nodes)
        _draw(ax, curves, name if curves else None)
    _mark(ax, [(event.kind, (event.value, event.state[species])) for event in diagram.events])
    ax.set(xlabel=label(diagram.name), ylabel=label(species))
    if legend:
        _add_legend(ax)
    return ax


def _nodes(values: Array, heights: Array, dashes: np.ndarray) -> list[_Node]:
    points = zip(values, heights, dashes, strict=True)
    return [_Node((value, height), str(dash)) for value, height, dash in points]


def _draw(ax: Axes, curves: list[list[_Node]], name: str | None) -> None:
    """Draw ``curves`` in the next colour, with one entry in the legend."""
    (key,) = ax.plot([], [], linewidth=2, label=name)
    for nodes in curves:
        for dash, line in _lines(nodes):
            width = 2 if dash == _STABLE else 1
            ax.plot(*line.T, dash, color=key.get_color(), linewidth=width)


def _mark(ax: Axes, events: list[tuple[str, Place]]) -> None:
    """Mark each kind of event at its place."""
    for kind, (marker, meaning) in _MARKS.items():
        places = [place for each, place in events if each == kind]
        if places:
            x, y = np.transpose(places)
            ax.plot(x, y, marker, label=meaning, color="0.2", markersize=4, fillstyle="none")


def _add_legend(ax: Axes) -> None:
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        legend_outside(ax, handles)


def _dash_between(ends: tuple[_Node, _Node]) -> str:
    """The fainter style of the two ends of a piece of line. An end at an event does not count."""
    dashes = {end.dash for end in ends}
    for dash in (_UNPHYSICAL, _UNSTABLE, _STABLE):
        if dash in dashes:
            return dash
    return _UNSTABLE  # between two events


def _lines(nodes: list[_Node]) -> Iterator[tuple[str, Array]]:
    """Cut a branch into lines that have one style throughout. Yields ``(dash, line)``.

    Two states that are mirror images have the same height, so a branch can retrace itself. A
    retraced part is left out, because dashes that are drawn twice look solid.
    """
    drawn: list[Array] = []
    for dash, run in groupby(pairwise(nodes), _dash_between):
        starts, ends = zip(*run, strict=True)
        line = np.array([node.place for node in (starts[0], *ends)])
        if len(line) > 2 and _retraces(line, line):
            line = line[: len(line) // 2 + 1]
        if not any(_retraces(line, earlier) for earlier in drawn):
            drawn.append(line)
            yield dash, line


def _retraces(line: Array, other: Array) -> bool:
    """Whether ``line`` is ``other`` backwards."""
    if line.shape != other.shape:
        return False
    return bool(np.all(np.abs(line - other[::-1]) <= _RETRACED * np.ptp(line, axis=0)))


def _insets(
    ax: Axes, states: list[SteadyState], species: str, place: Callable[[SteadyState], Place]
) -> None:
    """Draw the states in a row above ``ax``, on one scale, and join each to its point by a line."""
    low = min(np.nanmin(state[species]) for state in states)
    high = max(np.nanmax(state[species]) for state in states)
    margin = _INSET_MARGIN * (high - low or 1)
    slot = 1 / len(states)
    top = ScaledTranslation(0, 1, ax.transAxes)  # type: ignore[arg-type]
    above = blended_transform_factory(ax.transAxes, ax.figure.dpi_scale_trans + top)
    image = None
    for i, state in enumerate(states):
        left = (i + _INSET_GAP) * slot
        width = (1 - 2 * _INSET_GAP) * slot
        bounds = left, _INSET_BOTTOM, width, _INSET_HEIGHT
        inset = ax.inset_axes(bounds, transform=above, xticks=[], yticks=[])
        if len(state.grid.shape) == 1:
            inset.plot(state.grid.axes[0], state[species], color=colour(state.model, species))
            inset.set_ylim(low - margin, high + margin)
        else:
            cmap = colour_map(state.model, species)
            image = inset.imshow(state[species].T, cmap, origin="lower", vmin=low, vmax=high)
        point, foot = place(state), (0.5, 0)
        ax.plot(*point, ".", color="0.2")
        link = ConnectionPatch(point, foot, ax.transData, inset.transAxes, color="0.7", lw=0.6)
        ax.add_artist(link)
    if image is not None:
        strip = ax.inset_axes(_COLOUR_BAR, transform=above)
        bar = ax.figure.colorbar(image, cax=strip)
        bar.set_label(label(species), rotation=0, labelpad=8)
        bar.ax.tick_params(labelsize=8)
