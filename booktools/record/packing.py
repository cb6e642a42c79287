"""Take out of a cell's output what is not readable text, and put it back.

A picture, or the data of a panel, becomes a file named by its content. The text has
``{{file NAME}}`` in its place. The scripts and the style that all panels share become
``{{shared NAME}}``, and are taken from the package again when the page is typeset.
"""

from __future__ import annotations

import base64
import gzip
import hashlib
import io
import re
from functools import cache

from nbformat import NotebookNode
from nbformat.v4 import new_output
from PIL import Image

from .masks import MASK_KEY, mapped_pixels, with_mask

Files = dict[str, bytes]
#: An output's text by media type, or by ``stdout`` or ``stderr`` if it was printed.
Output = dict[str, str]

FILE = re.compile(r"\{\{file ([0-9a-f]{16}\.(?:png|webp|png\.webp|json\.gz))\}\}")
_SHARED = re.compile(r"\{\{shared (\w+)\}\}")
_DATA = re.compile(r'(?<=<template class="tb-data"><script type="application/json">)[^<]*')
_IMAGE = re.compile(r"data:image/(png|webp);base64,([\w+/=]+)")
_STREAMS = ("stdout", "stderr")


def content_name(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def add_file(files: Files, content: bytes, ending: str) -> str:
    """Put ``content`` among ``files``, and return the text that stands for it."""
    name = f"{content_name(content)}.{ending}"
    files[name] = content
    return placeholder(name)


def placeholder(name: str) -> str:
    """The text that stands for a file, which `FILE` matches."""
    return f"{{{{file {name}}}}}"


@cache
def _shared() -> dict[str, str]:
    from turingbook.display.live.markup import asset
    from turingbook.display.live.page import panel_source
    from turingbook.display.live.script import shared_source

    return {
        "style": asset("style.css"),
        "engine": shared_source(),
        "panel": panel_source(),
        "animation": asset("animation.js"),
        "root": asset("root.js"),
    }


def pack(outputs: list[NotebookNode], files: Files) -> list[Output]:
    """One cell's outputs as text. What is taken out of them is added to ``files``."""
    packed: list[Output] = []
    for output in outputs:
        if output.output_type != "stream":
            packed.append({kind: _pack(kind, text, files) for kind, text in output.data.items()})
        elif packed and output.name in packed[-1]:  # printed text arrives in arbitrary pieces
            packed[-1][output.name] += output.text
        else:
            packed.append({output.name: output.text})
    return packed


def _pack(kind: str, text: str, files: Files) -> str:
    if not isinstance(text, str):
        raise SystemExit(f"The record cannot hold an output of the type {kind}.")
    if kind == "image/png":
        return add_file(files, base64.b64decode(text), "png")
    if kind != "text/html":
        return text
    for name, source in _shared().items():
        text = text.replace(source, f"{{{{shared {name}}}}}")
    text = _DATA.sub(
        lambda m: add_file(files, gzip.compress(m[0].encode(), mtime=0), "json.gz"), text
    )
    return _IMAGE.sub(lambda m: add_file(files, base64.b64decode(m[2]), m[1]), text)


def unpack(output: Output, files: Files) -> NotebookNode:
    """The output as Jupyter has it."""

    def inline(match: re.Match[str]) -> str:
        if match[1].endswith(".json.gz"):
            return gzip.decompress(files[match[1]]).decode()
        return f"data:image/{match[1].split('.')[1]};base64,{_encoded(match[1], files)}"

    data = {}
    for kind, text in output.items():
        if kind in _STREAMS:
            return new_output("stream", name=kind, text=text)
        if kind == "image/png":
            text = FILE.sub(lambda match: _encoded(match[1], files), text)
        elif kind == "text/html":
            text = FILE.sub(inline, _SHARED.sub(lambda match: _shared()[match[1]], text))
        data[kind] = text
    return new_output("display_data", data=data)


def _encoded(name: str, files: Files) -> str:
    content = as_png(files[name]) if name.endswith(".png.webp") else files[name]
    return base64.b64encode(content).decode()


def as_webp(png: bytes) -> bytes:
    """The same pixels in three fifths of the room. The mask of the colour maps goes along."""
    picture, file = Image.open(io.BytesIO(png)), io.BytesIO()
    mask = picture.info.get(MASK_KEY, "").encode()
    picture.save(file, "webp", lossless=True, quality=75, method=4, exact=True, xmp=mask)
    return file.getvalue()


def as_png(webp: bytes) -> bytes:
    """Undoes `as_webp`."""
    picture, file = open_picture(webp), io.BytesIO()
    picture.save(file, "png", compress_level=3)
    mask = mapped_pixels(picture)
    return file.getvalue() if mask is None else with_mask(file.getvalue(), mask)


def open_picture(content: bytes) -> Image.Image:
    """A picture's file, with its mask where `mapped_pixels` looks for it."""
    picture = Image.open(io.BytesIO(content))
    if picture.info.get("xmp"):
        picture.info[MASK_KEY] = picture.info["xmp"].decode()
    return picture
