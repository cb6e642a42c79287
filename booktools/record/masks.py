"""The mask that says which of a picture's pixels belong to a colour map.

It is a text chunk of the PNG, so it travels with the picture. `colourmaps` writes it, and
`booktools.site.dark` reads it.
"""

from __future__ import annotations

import base64
import io
import zlib

import numpy as np
from numpy.typing import NDArray
from PIL import Image

MASK_KEY = "Colour-mapped pixels"
_HEADER = 33  # bytes of a PNG's signature and first chunk


def mapped_pixels(picture: Image.Image) -> NDArray[np.bool_] | None:
    """Which pixels belong to a colour map, or None if the picture was not marked."""
    if MASK_KEY not in picture.info:
        return None
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(picture.info[MASK_KEY]))))


def with_mask(png: bytes, mask: NDArray[np.bool_]) -> bytes:
    """``png`` with a note that ``mask`` is its colour-mapped pixels."""
    file = io.BytesIO()
    Image.fromarray(mask).save(file, "png")
    chunk = b"tEXt" + MASK_KEY.encode() + b"\0" + base64.b64encode(file.getvalue())
    chunk = (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
    return png[:_HEADER] + chunk + png[_HEADER:]
