"""Note in each of a chapter's pictures which of its pixels belong to a colour map."""

from __future__ import annotations

import io
from functools import wraps
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import Collection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from .masks import with_mask

_CATEGORIES = 20  # a map with no more colours than this names regions, and is not a scale


def install() -> None:
    """From now on in this process, mark every PNG that Matplotlib prints into memory."""
    plain = FigureCanvasBase.print_figure

    @wraps(plain)
    def print_figure(canvas: FigureCanvasBase, file: Any, *args: Any, **options: Any) -> Any:
        if not isinstance(file, io.BytesIO) or file.tell() or options.get("format") != "png":
            return plain(canvas, file, *args, **options)
        masks = []
        # Only during the drawing are the artists where a tight bounding box puts them.
        listener = canvas.mpl_connect(
            "draw_event", lambda event: masks.append(_mask(canvas.figure, event))
        )
        try:
            result = plain(canvas, file, *args, **options)
        finally:
            canvas.mpl_disconnect(listener)
        marked = with_mask(file.getvalue(), masks[-1])
        file.seek(0)
        file.write(marked)
        return result

    FigureCanvasBase.print_figure = print_figure  # type: ignore[method-assign, assignment]


def _mapped_artists(figure: Figure) -> list[Artist]:
    """Whatever is coloured by a scale: fields, colour bars, and lines that take a bar's colours."""
    artists: list[Artist] = []
    scale: set[str] = set()
    for artist in figure.findobj(lambda each: isinstance(each, AxesImage | Collection)):
        each: Any = artist
        shown = each.axes is None or each.axes.get_visible()  # a figure's legend has no axes
        if shown and each.get_array() is not None and each.cmap.N > _CATEGORIES:
            artists.append(each)
            scale.update(map(to_hex, each.cmap(np.arange(each.cmap.N))))
    scale = {colour for colour in scale if not colour[1:3] == colour[3:5] == colour[5:7]}
    lines = figure.findobj(Line2D)
    return artists + [line for line in lines if to_hex(line.get_color()) in scale]


def _mask(figure: Figure, event: Any) -> NDArray[np.bool_]:
    layer = RendererAgg(event.renderer.width, event.renderer.height, event.renderer.dpi)
    for artist in _mapped_artists(figure):
        artist.draw(layer)
    return np.asarray(layer.buffer_rgba())[..., 3] > 63
