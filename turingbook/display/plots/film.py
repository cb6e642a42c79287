"""Write a figure to a film, redrawing it for each frame."""

import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.animation import writers
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ...files import replacing
from .gif import Draw, write_gif

# A GIF gives each frame's delay in ticks, as a 16-bit whole number.
_TICKS_PER_SECOND = 100
_MILLISECONDS_PER_TICK = 10
_LONGEST_DELAY = 2**16 - 1
# Browsers show a frame with a shorter delay for ten ticks.
_SHORTEST_DELAY = 2


def write_film(
    path: str | os.PathLike[str],
    figure: Figure,
    draw: Draw,
    moving: Sequence[Artist],
    frames: int,
    *,
    fps: float,
    dpi: float,
) -> None:
    """Write a film that lasts ``frames / fps`` seconds, in the format that ``path`` ends with.

    ``moving`` holds the artists that ``draw`` changes, and any that lie on top of them.
    """
    path = Path(path)
    is_gif = path.suffix.lower() == ".gif"
    if not is_gif and not writers.is_available("ffmpeg"):
        raise ValueError(f"Writing {path.name} needs the program ffmpeg. Install it, or use .gif")
    with replacing(path, "film") as temporary:
        if is_gif:
            figure.set_dpi(dpi)
            write_gif(temporary, figure, draw, moving, *_gif_timing(frames, fps))
        else:
            _write_video(temporary, figure, draw, frames, fps, dpi)


def _write_video(
    path: Path, figure: Figure, draw: Draw, frames: int, fps: float, dpi: float
) -> None:
    writer = writers["ffmpeg"](fps=fps)  # type: ignore[arg-type]  # ffmpeg takes a fraction too
    with writer.saving(figure, path, dpi):
        for index in range(frames):
            draw(index)
            writer.grab_frame()


def _gif_timing(frames: int, fps: float) -> tuple[list[int], list[int]]:
    """The index of each frame that a GIF shows, and its milliseconds.

    Matplotlib's own writer will not do, because it rounds every delay down to the same tick.
    """
    delays = _gif_delays(frames, fps)
    indices = [round(index) for index in np.linspace(0, frames - 1, len(delays))]
    return indices, [delay * _MILLISECONDS_PER_TICK for delay in delays]


def _gif_delays(frames: int, fps: float) -> list[int]:
    """Delays that share out the film's length as evenly as whole ticks can.

    There are fewer delays than frames if a GIF cannot show that many in the time.
    """
    delay = _TICKS_PER_SECOND / fps
    if delay > _LONGEST_DELAY:
        longest = _LONGEST_DELAY / _TICKS_PER_SECOND
        raise ValueError(f"A GIF cannot hold a frame for more than {longest:g} s. Raise fps.")
    length = round(frames * delay)
    shown = min(frames, length // _SHORTEST_DELAY)
    if shown < 2:
        raise ValueError(
            f"At fps = {fps:g} the film lasts {frames / fps:.2g} s, which is too short for a GIF "
            "to show two frames. Lower fps."
        )
    starts = [length * index // shown for index in range(shown + 1)]
    return [end - start for start, end in pairwise(starts)]
