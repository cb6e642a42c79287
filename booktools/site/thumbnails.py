"""A small copy of a figure, for a page that shows many."""

from __future__ import annotations

import io

import numpy as np
from PIL import Image

from ..record.masks import mapped_pixels, with_mask

SIZE = (360, 192)  # twice the displayed size, for high-resolution screens


def thumbnail(png: bytes) -> bytes:
    """``png`` shrunk to fit `SIZE`, with its colour maps still marked for the dark theme."""
    picture = Image.open(io.BytesIO(png))
    paper = Image.new("RGBA", picture.size, "white")
    small = Image.alpha_composite(paper, picture.convert("RGBA")).convert("RGB")
    small.thumbnail(SIZE, Image.Resampling.LANCZOS)
    file = io.BytesIO()
    small.quantize(dither=Image.Dither.NONE).save(file, "png", optimize=True)
    if (mapped := mapped_pixels(picture)) is None:
        return file.getvalue()
    mask = Image.fromarray(mapped).resize(small.size, Image.Resampling.NEAREST)
    return with_mask(file.getvalue(), np.asarray(mask))
