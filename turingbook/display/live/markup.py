"""Pieces of HTML that panels and animations share, and a panel's words."""

import base64
import hashlib
import io
import json
import tomllib
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL.Image import Image

from ...model import Range

#: A label and a range. A range of None gives no ticks, and leaves them for a script to draw.
Axis = tuple[str, Range | None]
#: An object that goes to a page's script as JSON.
Json = dict[str, Any]

# The shapes that fit on a page, as a width over a height.
_TALLEST = 0.6
_WIDEST = 6.0
_ROUND_OFF = 1e-9  # a tick is kept if it is beyond an end by only this share of the axis


@cache
def asset(name: str) -> str:
    """The text of a JavaScript, CSS or HTML file in this folder."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


_WORDS = tomllib.loads(asset("messages.toml"))
#: The name and the meaning of each regime.
REGIMES: dict[str, list[str]] = _WORDS["regimes"]
MESSAGES: dict[str, str] = _WORDS["messages"]


def encode(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")


def webp(image: Image, quality: int) -> str:
    """A Pillow image as a data URL."""
    file = io.BytesIO()
    image.save(file, "webp", quality=quality)
    return f"data:image/webp;base64,{encode(file.getvalue())}"


def component(kind: str, body: str, data: Json, script: str) -> str:
    """A self-contained HTML element of the CSS class ``kind``: ``body``, its style and its script.

    ``script`` becomes the body of a function ``start(root, data, find)``. There ``root`` is the
    element, ``data`` is a copy of the data given here, and ``find(selector)`` searches ``root``.
    """
    # Escaping "<" ensures that no text in the data can close its element or open an HTML comment.
    text = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    key = hashlib.sha256(f"{body}{text}{script}".encode()).hexdigest()[:16]
    return (
        f'<div class="tb {kind} tex2jax_ignore mathjax_ignore" data-tb="{key}">\n'
        f"<style>\n{asset('style.css')}</style>\n{body}\n"
        # A notebook may move script elements. Inside a template, the data stays in this element.
        f'<template class="tb-data"><script type="application/json">{text}</script></template>\n'
        f'<script>\n(() => {{\n"use strict";\nconst key = "{key}";\n'
        f"function start(root, data, find) {{\n{script}}}\n{asset('root.js')}}})();\n"
        "</script>\n</div>"
    )


def palette(name: str) -> NDArray[np.uint8]:
    """The 256 colours of a colour map, as rows of red, green and blue bytes."""
    return mpl.colormaps[name](np.arange(256), bytes=True)[:, :3]


def gradient(name: str) -> str:
    stops = ",".join(f"#{bytes(colour).hex()}" for colour in palette(name)[::15])
    return f"linear-gradient(to top,{stops})"


def aspect(lengths: tuple[float, ...]) -> float:
    """A domain's width over its height, limited to the shapes that fit on a page."""
    return min(max(lengths[0] / lengths[1], _TALLEST), _WIDEST)


def plot(kind: str, content: str, ratio: float, x: Axis, y: Axis, bar: Axis | None = None) -> str:
    """The HTML of a pair of axes around ``content``, which is itself HTML.

    ``kind`` is a CSS class, and ``ratio`` is the width over the height. ``bar`` adds a colour bar,
    and has a colour map's name in place of a label.
    """
    beside = ""
    if bar is not None:
        beside = (
            f'<div class="tb-bar" style="background:{gradient(bar[0])}"></div>'
            f'<div class="tb-scale" aria-hidden="true">{_ticks(bar[1])}</div>'
        )
    return (
        f'<div class="tb-plot {kind}"><div class="tb-y-label">{escape(y[0])}</div>'
        f'<div class="tb-y" aria-hidden="true">{_ticks(y[1])}</div>'
        f'<div class="tb-box" style="aspect-ratio:{ratio:.4g}">{content}</div>{beside}'
        f'<div class="tb-x" aria-hidden="true">{_ticks(x[1])}</div>'
        f'<div class="tb-x-label">{escape(x[0])}</div></div>'
    )


def _ticks(span: Range | None) -> str:
    if span is None:
        return ""
    low, high = span
    values = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    places = (values - low) / (high - low)
    ticks = ""
    for value, place in zip(values, places, strict=True):
        if -_ROUND_OFF <= place <= 1 + _ROUND_OFF:
            text = f"{value:.6g}".replace("-", "−")
            ticks += f'<span style="--at:{place:.2%}">{text}</span>'
    return ticks
