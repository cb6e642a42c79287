"""Write the frames of a figure as a GIF, quickly.

Two things make it quick. Only the artists that change are drawn again for each frame. And all the
frames have one palette, so that each colour's nearest entry is looked for only once.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

Pixels = NDArray[np.uint8]  # (row, column, RGBA)
#: Changes the figure to show the frame with a given index.
Draw = Callable[[int], None]

_PALETTE_SIZE = 255  # a GIF allows one more, which Pillow uses for pixels that have not changed
_SAMPLED_FRAMES = 5  # from which the palette is chosen
_ALL_COLOURS = 2**24
_UNKNOWN = -1


def write_gif(
    path: Path,
    figure: Figure,
    draw: Draw,
    moving: Sequence[Artist],
    indices: Sequence[int],
    milliseconds: Sequence[int],
) -> None:
    """Show the frame of each of ``indices`` for so many ``milliseconds``.

    ``moving`` holds the artists that ``draw`` changes, and any that lie on top of them.
    """
    draw(indices[0])
    camera = _Camera(figure, moving)

    def photograph(index: int) -> Pixels:
        draw(index)
        return camera.photograph()

    sampled = np.linspace(0, len(indices) - 1, _SAMPLED_FRAMES).astype(int)
    palette = _Palette(np.vstack([photograph(indices[place]) for place in sampled]))
    first, *others = [palette.image(photograph(index)) for index in indices]
    first.save(path, "gif", save_all=True, append_images=others, duration=milliseconds, loop=0)


class _Camera:
    """Draws the still parts of a figure once, and the moving ones on a copy of that."""

    def __init__(self, figure: Figure, moving: Sequence[Artist]) -> None:
        self._canvas = FigureCanvasAgg(figure)
        self._moving = sorted(moving, key=Artist.get_zorder)
        for artist in moving:
            artist.set_animated(True)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def photograph(self) -> Pixels:
        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self._canvas.figure.draw_artist(artist)
        return np.array(self._canvas.buffer_rgba())


class _Palette:
    """The colours of a GIF, and for each colour that has been met, the nearest of them."""

    def __init__(self, sample: Pixels) -> None:
        from scipy.spatial import KDTree

        # This method spreads the entries over all the colours. The usual one favours the common
        # colours, and so leaves bands in the colour bar.
        picture = Image.fromarray(sample).convert("RGB")
        chosen = picture.quantize(_PALETTE_SIZE, Image.Quantize.MAXCOVERAGE)
        self._colours = np.array(chosen.getpalette(), dtype=np.uint8).reshape(-1, 3)
        self._tree = KDTree(self._colours)
        self._nearest = np.full(_ALL_COLOURS, _UNKNOWN, dtype=np.int16)

    def image(self, pixels: Pixels) -> Image.Image:
        codes = pixels.view("<u4")[..., 0] % _ALL_COLOURS  # the three colours, without the alpha
        is_new = self._nearest[codes] == _UNKNOWN
        new_codes, places = np.unique(codes[is_new], return_index=True)
        _, self._nearest[new_codes] = self._tree.query(pixels[is_new][places, :3])
        image = Image.fromarray(self._nearest[codes].astype(np.uint8))
        image.putpalette(self._colours.tobytes())
        return image
