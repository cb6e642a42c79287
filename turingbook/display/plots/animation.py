"""A run's snapshots as a small animation that needs nothing outside its page."""

import math
import os
from dataclasses import dataclass
from html import escape
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from ...grids.grid import positive
from ...kernel.memory import stretches
from ...model import Range, find_name
from ...simulation.run import Run
from ...symbolic.system import Array
from ..live.markup import aspect, asset, component, palette, plot, webp
from ..live.pictures import limits, with_margin
from ..style import colour, colour_map
from .fields import require_run, snapshot
from .film import write_film

# Upper limits on the size of an animation.
_BYTES = 700_000  # of all frames together
_FRAMES = 150
_PIXELS = 480  # along an image's longer side
_POINTS = 1200  # along a profile

# To save bytes, images shrink to this many pixels. Then frames are left out, down to this many.
# Then the images shrink again.
_ENOUGH_PIXELS = 240
_ENOUGH_FRAMES = 50
# An image's bytes go roughly as its area. Aim a little below the limit, in modest steps.
_AIM = 0.95
_LARGEST_SHRINKING = 0.6

_COARSE_PIXELS = 120  # an image with no more than this is enlarged before it is compressed
_MARGIN = 0.04  # the room above and below a profile, as a share of its range


@dataclass(frozen=True, repr=False)
class Animation:
    """What `animate` returns. It shows itself in a notebook and in a built page."""

    _html: str
    _alt: str
    _run: Run
    _species: str
    _style: dict[str, float | str]

    def save(
        self, path: str | os.PathLike[str], *, fps: float = 12, dpi: float = 100, **style: Any
    ) -> None:
        """Write a film, with a frame for every snapshot of the run, drawn as by `snapshot`.

        An existing file is replaced. If the save fails or is interrupted, that file is left as it
        was.

        Parameters
        ----------
        path : str or path
            The file to write. A name that ends in ``.gif`` needs nothing more. Other formats, such
            as ``.mp4``, need the program ffmpeg.
        fps : float, default 12
            The number of snapshots in a second. A GIF can show only 50 frames in a second, so above
            that it leaves some snapshots out, and keeps the speed.
        dpi : float, default 100
            The number of pixels in an inch.
        **style : keyword arguments
            The options of `snapshot`, such as ``figsize``. The time is added to any ``title``.

        Raises
        ------
        ValueError
            If the format needs ffmpeg, and that is not installed, or if a GIF cannot play at
            ``fps``.
        FileNotFoundError
            If the file's folder does not exist.
        """
        run = self._run
        fps = positive("fps", fps)
        dpi = positive("dpi", dpi)
        title = style.pop("title", "")
        figure = Figure(layout="constrained")
        ax = snapshot(run, self._species, ax=figure.add_subplot(), **self._style | style)
        caption = ax.set_title("")

        def draw(index: int) -> None:
            field = run[self._species][index]
            if ax.images:
                ax.images[0].set_data(field.T)
            else:
                ax.lines[0].set_ydata(field)
            heading = f"$t = {run.times[index]:g}$"
            if title:
                heading = f"{title}, {heading}"
            caption.set_text(heading)
            if index > 0:
                # Keep the first frame's layout, or the picture would shift as its title changes.
                figure.set_layout_engine("none")

        moving: list[Artist] = [*ax.images, *ax.lines, *ax.spines.values(), caption]
        if _reaches_inside_the_axes():
            moving += [ax.xaxis, ax.yaxis]
        write_film(path, figure, draw, moving, len(run.times), fps=fps, dpi=dpi)

    def _repr_html_(self) -> str:
        return self._html

    def __repr__(self) -> str:
        return f"<Animation: {self._alt}>"


def _reaches_inside_the_axes() -> bool:
    """Whether the user's style has a grid or inward ticks, which each frame would paint over."""
    directions = {mpl.rcParams["xtick.direction"], mpl.rcParams["ytick.direction"]}
    return mpl.rcParams["axes.grid"] or directions != {"out"}


def animate(
    run: Run,
    species: str,
    *,
    alt: str | None = None,
    cmap: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
) -> Animation:
    """An animation of one species through the saved times of a run.

    Make it the last line of a notebook's cell. It shows an image with a colour bar in two
    dimensions, and a profile in one. The reader can pause it, or choose the time with a slider. It
    does not start by itself if the reader's browser asks for reduced motion. In print, and without
    JavaScript, it shows the last snapshot.

    To stay under 0.8 MB, it keeps at most 150 evenly chosen snapshots. It keeps fewer if they are
    detailed, and it shrinks a large field.

    Parameters
    ----------
    run : Run
        A run with at least three snapshots. Ask `simulate` for them with ``save_at``.
    species : str
        The species to show.
    alt : str, optional
        What the animation shows, in words, for readers who cannot see it. Without it, they are told
        only the species and the times.
    cmap : str, optional
        The name of a Matplotlib colour map. Without it, the species' own.
    vmin : float, optional
        The lower limit of the colours, or of a profile's axis. Without it, the run's least value.
    vmax : float, optional
        The upper limit. Without it, the run's greatest value.

    Returns
    -------
    Animation
        It displays itself in a notebook and in a built page, and its ``save`` writes a film.

    Raises
    ------
    ValueError
        If the run has fewer than three snapshots, or ``alt`` is empty.

    Examples
    --------
    >>> model = tb.Model({"u": "u*(1 - u) + laplace(u)"})
    >>> start = {"u": lambda x: x < 5}
    >>> run = tb.simulate(model, tb.Grid((60,)), t_end=20, initial=start, save_at=range(20))
    >>> tb.plot.animate(run, "u", alt="A front moves to the right")
    <Animation: A front moves to the right>
    """
    species = find_name(species, require_run(run).model.species)
    if alt is None:
        alt = f"{species} from t = 0 to {run.times[-1]:g}"
    if not isinstance(alt, str) or not alt.strip():
        raise ValueError(f"alt must say in words what the animation shows; got {alt!r}")
    if len(run.times) < 3:
        raise ValueError("animate needs a run with many snapshots; pass save_at to simulate")
    span = _span(run, species, vmin, vmax)
    cmap = cmap or colour_map(run.model, species)
    style: dict[str, float | str] = {"vmin": span[0], "vmax": span[1]}
    if len(run.grid.shape) == 2:
        style["cmap"] = cmap
    times, frames = _frames(run, species, span, cmap)
    labels = [f"{species} at t = {time:.6g}" for time in times]
    body = (
        f'<div class="tb-head"><span class="tb-time">{escape(labels[-1])}</span></div>'
        f"{_plot(run, species, span, cmap, frames[-1], escape(alt))}"
        '<div class="tb-app tb-buttons"><button type="button">Play animation</button>'
        f'<input type="range" aria-label="Time" max="{len(frames) - 1}" autocomplete="off"></div>'
    )
    kind = f"tb-animation tb-{len(run.grid.shape)}d"
    data = {"frames": frames, "labels": labels}
    return Animation(component(kind, body, data, asset("animation.js")), alt, run, species, style)


def _span(run: Run, species: str, vmin: float | None, vmax: float | None) -> Range:
    """The limits of the colours, or of a profile's axis."""
    low, high = limits(run[species])
    if len(run.grid.shape) == 1:
        low, high = with_margin((low, high), _MARGIN)
    if vmin is not None:
        low = vmin
    if vmax is not None:
        high = vmax
    if not low < high:
        raise ValueError(f"vmin must be below vmax; they are {low:g} and {high:g}")
    return low, high


def _frames(run: Run, species: str, span: Range, cmap: str) -> tuple[Array, list[str]]:
    """The times and the frames of every nth snapshot and of the last.

    The stride n and the size of the images are chosen so that the frames fit into ``_BYTES``.
    """
    low, high = span
    is_plane = len(run.grid.shape) == 2
    colours = palette(cmap)
    last = len(run.times) - 1
    stride = math.ceil(last / (_FRAMES - 1))
    pixels = min(_PIXELS, max(run.grid.shape))
    while True:
        chosen = [*range(0, last, stride), last]
        scaled = ((run[species][i].clip(low, high) - low) / (high - low) for i in chosen)
        if is_plane:
            frames = [_image(field, colours, pixels) for field in scaled]
        else:
            frames = [_path(profile) for profile in scaled]
        excess = sum(map(len, frames)) / _BYTES
        if excess <= 1:
            return run.times[chosen], frames
        if is_plane and (pixels > _ENOUGH_PIXELS or len(frames) <= _ENOUGH_FRAMES):
            pixels = int(pixels * max(_LARGEST_SHRINKING, _AIM / math.sqrt(excess)))
        else:
            stride += 1


def _image(field: Array, colours: NDArray[np.uint8], pixels: int) -> str:
    """A field with values from 0 to 1, as the data URL of a WebP image."""
    field = field.T[::-1]
    shades = np.round(255 * np.nan_to_num(field)).astype(np.uint8)
    image = Image.fromarray(colours[shades])
    outside = np.isnan(field)
    if outside.any():
        image.putalpha(Image.fromarray(~outside).convert("L"))
    image.thumbnail((pixels, pixels))
    # Lossy WebP stores colour at half resolution, which would blur a coarse grid. So enlarge it.
    if max(image.size) <= _COARSE_PIXELS:
        image = image.resize((2 * image.width, 2 * image.height), Image.Resampling.BILINEAR)
    return webp(image, quality=75)


def _path(profile: Array) -> str:
    """A profile with values from 0 to 1, as SVG path data with gaps outside the habitat."""
    if len(profile) > _POINTS:  # keep the extremes of each part, so that no peak is lost
        parts = np.array_split(profile, _POINTS // 2)
        profile = np.concatenate([p[np.sort([p.argmin(), p.argmax()])] for p in parts])
    path = ""
    for start, end in stretches(~np.isnan(profile)).reshape(-1, 2):
        heights = np.round(1000 * (1 - profile[start:end])).astype(int)
        path += f"M{start + 0.5} {heights[0]}" + "".join(f"l1 {rise}" for rise in np.diff(heights))
    return path


def _plot(run: Run, species: str, span: Range, cmap: str, frame: str, alt: str) -> str:
    lengths = run.grid.lengths
    x = ("x", (0.0, lengths[0]))
    if len(lengths) == 2:
        image = f'<img alt="{alt}" src="{frame}">'
        y = ("y", (0.0, lengths[1]))
        return plot("tb-field", image, aspect(lengths), x, y, bar=(cmap, span))
    profile = (
        f'<svg viewBox="0 0 {min(run.grid.shape[0], _POINTS)} 1000" preserveAspectRatio="none" '
        f'role="img" aria-label="{alt}"><path class="tb-line" d="{frame}" '
        f'style="--line:{colour(run.model, species)}"/></svg>'
    )
    return plot("tb-curves", profile, ratio=2.6, x=x, y=(species, span))
