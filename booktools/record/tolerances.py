"""How far two runs' numbers and pictures may differ, and still agree.

Processors round differently in the sixteenth digit, and a growing pattern magnifies that. The
tolerances leave room for this, but not for a change that a reader could see. Each function
returns what differs, in words, or an empty string.
"""

from __future__ import annotations

import base64
import math
import re
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

import numpy as np
from PIL import Image

from .masks import mapped_pixels
from .packing import open_picture

NUMBERS = 1e-4  #: as a fraction of their size
ROUND_OFF = 1e-9  #: numbers that differ by less than this always agree
COLOURS = 0.02  #: the mean difference in any square of 8 × 8 pixels, as a fraction of white
FIELDS = 0.005  #: the values in a panel's or an animation's data, as a fraction of their range
LAYOUT = 0.02  #: a chaotic picture's size, and its mean difference when shrunk to 16 × 16 pixels

_NUMBER = re.compile(r"([-−]?\d+(?:\.\d+)?(?:e[-+]?\d+| ?\\(?:times|cdot) ?10\^\{-?\d+\})?)")


def first(differences: Iterable[str]) -> str:
    return next(filter(None, differences), "")


def _close(old: float, new: float) -> bool:
    return math.isclose(old, new, rel_tol=NUMBERS, abs_tol=ROUND_OFF)


def text_difference(old: str, new: str) -> str:
    """The words must be the same, and the numbers among them close."""
    if old == new:
        return ""
    # The pieces are words and numbers in turn.
    before, after = _NUMBER.split(old), _NUMBER.split(new)
    for i, (a, b) in enumerate(zip_longest(before, after)):
        if a != b and not (i % 2 and a and b and _close(_value(a), _value(b))):
            same = next(
                (n for n, (x, y) in enumerate(zip(a or "", b or "", strict=False)) if x != y), 0
            )
            was, now = (_excerpt(pieces, i, same) for pieces in (before, after))
            return f"“{was}” is now “{now}”"
    return ""


def _value(number: str) -> float:
    return float(re.sub(r" ?\\\w+ ?10\^\{(.+)\}", r"e\1", number.replace("−", "-")))


def _excerpt(pieces: list[str], index: int, offset: int) -> str:
    place = sum(map(len, pieces[:index])) + offset
    return " ".join("".join(pieces)[max(0, place - 30) : place + 30].split())


def picture_difference(old: bytes, new: bytes) -> str:
    before, after = _channels(old), _channels(new)
    if before.shape != after.shape:
        was, now = (f"{each.shape[1]} × {each.shape[0]}" for each in (before, after))
        return f"a picture of {was} pixels is now {now}"
    if np.array_equal(before, after):  # the usual case, and far quicker
        return ""
    gaps = Image.fromarray(np.abs(before - after).max(axis=-1).astype(np.float32))
    worst = np.asarray(gaps.reduce(8)).max() / 255
    return f"a picture's colours differ by up to {worst:.0%}" if worst > COLOURS else ""


def _channels(content: bytes) -> Any:
    """Red, green, blue and opacity, and the mask from which the dark form is made."""
    picture = open_picture(content)
    colours, mask = np.asarray(picture.convert("RGBA"), dtype=np.int16), mapped_pixels(picture)
    return colours if mask is None else np.dstack([colours, mask * np.int16(255)])


def layout_difference(old: bytes, new: bytes) -> str:
    """Chaos moves the details of a picture, but leaves its size and its colours from afar."""
    pictures = [open_picture(content).convert("RGB") for content in (old, new)]
    before, after = (
        np.asarray(each.resize((16, 16), Image.Resampling.BOX)) / 255 for each in pictures
    )
    growth = np.divide(pictures[1].size, pictures[0].size) - 1
    worst = max(np.abs(before - after).mean(), np.abs(growth).max())
    return "a picture is another one, even from afar" if worst > LAYOUT else ""


def data_difference(old: Any, new: Any, name: str = "data") -> str:
    """Compare the JSON from which a panel or an animation is drawn."""
    if old == new:
        return ""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        if "levels" in old:
            return _values_difference(_field(old), _field(new), "fields")
        return first(data_difference(old[key], new[key], key) for key in old)
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return first(data_difference(a, b, name) for a, b in zip(old, new, strict=True))
    if isinstance(old, str) and isinstance(new, str):
        if old.startswith("data:image/") and new.startswith("data:image/"):
            return picture_difference(*(base64.b64decode(t.partition(",")[2]) for t in (old, new)))
        if name == "pixels":  # shades from 0 to 255
            return _values_difference(_decoded(old, "u1"), _decoded(new, "u1"), name, 255)
        if name == "initial":
            return _values_difference(_decoded(old, "<f8"), _decoded(new, "<f8"), "starting fields")
        if name == "frames":
            return _values_difference(_heights(old), _heights(new), name)
        return text_difference(old, new)
    if isinstance(old, int | float) and isinstance(new, int | float):
        return "" if _close(old, new) else f"a panel's {name} had {old:.6g}, and now has {new:.6g}"
    return f"a panel or an animation has other {name}"


def _values_difference(old: Any, new: Any, name: str, span: float | None = None) -> str:
    """Compare two arrays. The tolerance is a share of ``span``, by default the first's range."""
    allowed = FIELDS * (span or np.nanmax(old) - np.nanmin(old)) + ROUND_OFF
    agree = old.shape == new.shape and np.allclose(old, new, 0, allowed, equal_nan=True)
    return "" if agree else f"a panel or an animation has other {name}"


def _decoded(text: str, dtype: str) -> Any:
    return np.frombuffer(base64.b64decode(text), dtype).astype(float)


def _field(packed: dict[str, Any]) -> Any:
    """The values of a field that a panel has rounded to 16 bits."""
    return packed["low"] + packed["step"] * _decoded(packed["levels"], "<u2")


def _heights(path: str) -> Any:
    """The heights along an SVG path, in which each step is ``l1 <rise>``."""
    return np.cumsum([int(rise) for rise in re.findall(r" (-?\d+)", path)])
