"""What all plots share: colours, fonts, options, and labels that are not mistaken for markup."""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from ..model import Model, find_name
from ..symbolic.typeset import symbol_latex

Drawn = TypeVar("Drawn")
_AXES_OPTIONS = ("title", "xlabel", "ylabel", "xlim", "ylim")
_OPTIONS_NOTE = """

Notes
-----
It also takes ``title``, ``xlabel``, ``ylabel``, ``xlim`` and ``ylim``, as Matplotlib's ``Axes.set``
does, and ``figsize``, the figure's width and height in inches.
"""

# Matplotlib's default is to embed fonts as Type 3, which journals refuse. Type 42 is TrueType.
_TRUETYPE: dict[Any, int] = {"pdf.fonttype": 42, "ps.fonttype": 42}

SMALL_TYPE = 8  #: points, for labels where room is short

# By position among a model's species: prey first, then predators.
_MAPS = ("viridis", "magma", "cividis")
COLOURS = ("#1b7f6b", "#b5367a", "#3b5ba5", "#c77c00", "#555555")


def colour_map(model: Model, species: str) -> str:
    """The colour map in which the book draws a species.

    Parameters
    ----------
    model : Model
        The model. The order of its species decides their colours.
    species : str
        The name of the species.

    Returns
    -------
    str
        The name of a Matplotlib colour map: ``"viridis"`` for the first species (the prey),
        ``"magma"`` for the second and ``"cividis"`` for the third. These then repeat.

    Raises
    ------
    ModelError
        If the model has no such species.
    """
    return _MAPS[model.species.index(find_name(species, model.species)) % len(_MAPS)]


def colour(model: Model, species: str) -> str:
    """The colour in which the book draws a species' lines.

    Parameters
    ----------
    model : Model
        The model. The order of its species decides their colours.
    species : str
        The name of the species.

    Returns
    -------
    str
        A colour in the form ``"#1b7f6b"``: green for the first species (the prey), then magenta,
        blue, ochre and grey. These then repeat.

    Raises
    ------
    ModelError
        If the model has no such species.
    """
    return COLOURS[model.species.index(find_name(species, model.species)) % len(COLOURS)]


def use_style() -> None:
    """Set Matplotlib's defaults to those of the book's figures.

    It changes ``matplotlib.rcParams``, and so affects every figure that is made afterwards.
    """
    mpl.rc("figure", figsize=(6.4, 3.8), dpi=110, facecolor="white")
    mpl.rc("figure.constrained_layout", use=True)
    mpl.rc("font", size=10)
    mpl.rc("axes", titlesize=10, prop_cycle=cycler(color=COLOURS))
    mpl.rc("axes.spines", top=False, right=False)
    mpl.rc("legend", frameon=False, fontsize=9)
    mpl.rcParams.update(_TRUETYPE)


def label(name: str) -> str:
    """A species' or parameter's name, as mathematics where Matplotlib can typeset it."""
    text = f"${symbol_latex(name)}$"
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return name
    return text


def axes(ax: Axes | None) -> Axes:
    """``ax``, or the axes of a new figure. Either way, the figure will be saved with TrueType."""
    import matplotlib.pyplot as plt

    if ax is None:
        _, ax = plt.subplots(layout="constrained")
    # The type of font is a global setting, which is read when a figure is saved. Changing it would
    # affect the user's other figures, so this figure alone gets a savefig that sets it meanwhile.
    figure = ax.figure.figure
    figure.savefig = partial(_save_with_truetype, figure)  # type: ignore[method-assign]
    return ax


def _save_with_truetype(figure: Figure, fname: Any, **options: Any) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    # PdfPages writes its fonts later, when it is closed, and by the global setting. Its pages must
    # be drawn by that same setting.
    settings = {} if isinstance(fname, PdfPages) else _TRUETYPE
    with mpl.rc_context(settings):
        type(figure).savefig(figure, fname, **options)


def restylable(plot: Callable[..., Drawn]) -> Callable[..., Drawn]:
    """Give a plot the options that are the same for all of them, and add those to its docstring."""

    @wraps(plot)
    def draw(*arguments: Any, figsize: tuple[float, float] | None = None, **options: Any) -> Drawn:
        settings = {name: options.pop(name) for name in _AXES_OPTIONS if name in options}
        if figsize is None:
            drawn = plot(*arguments, **options)
        elif "figsize" in inspect.signature(plot).parameters:
            drawn = plot(*arguments, figsize=figsize, **options)
        else:
            # The size comes first, since it decides where a legend goes and which labels fit.
            options["ax"] = axes(options.get("ax"))
            options["ax"].figure.figure.set_size_inches(figsize)
            drawn = plot(*arguments, **options)

        panels: list[Any] = [drawn]
        if isinstance(drawn, list):
            panels = drawn
            if "title" in settings:  # several panels share one title, above them all
                panels[0].figure.suptitle(settings.pop("title"))
        for ax in panels:
            ax.set(**settings)
        return drawn

    draw.__doc__ = inspect.cleandoc(plot.__doc__ or "") + _OPTIONS_NOTE
    return draw
