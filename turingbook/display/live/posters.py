"""Posters: previews packed into a page, so that it can show them without computing.

A page has one poster for the opening values, and one for each preset.
"""

import numpy as np
from PIL import Image

from ...model import values_of
from ...symbolic.system import Array
from .markup import Json, encode
from .pictures import limits, space_time
from .player import Player, Previews
from .scene import Scene

# A page carries fields to resume from only up to this many values. A larger run is replayed.
_MOST_VALUES = 200_000
# The most pixels across and up in a poster's picture.
_PLANE_PIXELS = (600, 600)
_SPACE_TIME_PIXELS = (400, 100)


def posters(scene: Scene, previews: Previews, wait: bool) -> Json:
    """The list of posters, with the opening one first, and each preset's index in that list."""
    opening = previews.at(scene.model.parameters)
    presets = [previews.at(values, wait=wait) for values in scene.presets.values()]
    players = list(dict.fromkeys([opening, *presets]))
    return {
        "posters": [_poster(player, player in presets) for player in players],
        "presets": [players.index(player) for player in presets],
    }


def _poster(player: Player, is_preset: bool) -> Json:
    fields = player.fields
    resumable = is_preset and player.resumable and player.time > 0 and fields.size <= _MOST_VALUES
    packed = []
    # In one dimension the fields are always needed, to draw the profiles.
    if resumable or len(player.scene.grid.shape) == 1:
        packed = [_levels(field) for field in fields]
    return {
        "values": values_of(player.model),
        "time": player.time,
        "trouble": player.trouble,
        "negative": player.negative,
        "resumable": resumable,
        "images": [_image(player, index) for index in range(len(fields))],
        "fields": packed,
    }


def _image(player: Player, index: int) -> Json:
    """One species' picture in 256 shades: its field in 2D, or its space-time plot in 1D.

    ``range`` has the values of the first and last shades. ``span`` has a space-time plot's first
    and last times.
    """
    field = player.fields[index]
    if field.ndim == 2:
        return _shades(field.T, _PLANE_PIXELS) | {"span": []}
    rows, start, end = space_time(player, index)
    is_reached = ~np.isnan(rows).all(axis=1)
    if player.time > 0:
        end = player.time
    return _shades(rows[is_reached], _SPACE_TIME_PIXELS) | {"span": [start, end]}


def _shades(values: Array, most_pixels: tuple[int, int]) -> Json:
    low, high = limits(values)
    values = np.nan_to_num(values, nan=low)  # the page knows which cells are outside
    image = Image.fromarray(np.round(255 * (values - low) / (high - low)).astype(np.uint8))
    size = (min(image.width, most_pixels[0]), min(image.height, most_pixels[1]))
    pixels = encode(image.resize(size, Image.Resampling.BOX).tobytes())
    return {"size": size, "pixels": pixels, "range": (low, high)}


def _levels(field: Array) -> Json:
    """A field rounded to 16 bits between its extremes, which is far finer than the eye can see."""
    field = np.nan_to_num(field, nan=np.nanmin(field))
    low = float(field.min())
    step = float(np.ptp(field)) / (2**16 - 1)
    levels = np.zeros(field.shape)
    if step > 0:
        levels = np.round((field - low) / step)
    return {"low": low, "step": step, "levels": encode(levels.astype("<u2").tobytes())}
