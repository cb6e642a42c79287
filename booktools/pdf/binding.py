"""Give the printed pages their bookmarks and title, and make the file small enough to send."""

from __future__ import annotations

import io
import logging
from collections.abc import Sequence
from typing import Any

from PIL import Image
from pypdf import PdfReader, PdfWriter
from pypdf.generic import Fit, NameObject, StreamObject

from .document import Document


def _pack_pictures(writer: PdfWriter) -> None:
    """Recompress a picture as JPEG if that at least halves its size.

    The browser stores every picture without loss. It is the pictures of fields that gain from JPEG.
    """
    for page in writer.pages:
        resources: Any = page["/Resources"]
        for reference in resources.get("/XObject", {}).values():
            picture = reference.get_object()
            if picture["/Subtype"] != "/Image" or picture.get("/Filter") != "/FlateDecode":
                continue
            size, pixels = (picture["/Width"], picture["/Height"]), picture.get_data()
            if len(pixels) != 3 * size[0] * size[1]:
                continue
            jpeg = io.BytesIO()
            image = Image.frombytes("RGB", size, pixels)
            image.save(jpeg, "jpeg", quality=88, subsampling="4:4:4", optimize=True)
            # StreamObject's own methods get and set the stored bytes, without decoding them.
            if 2 * jpeg.tell() < len(StreamObject.get_data(picture)):
                StreamObject.set_data(picture, jpeg.getvalue())
                picture[NameObject("/Filter")] = NameObject("/DCTDecode")


def bind(pdf: PdfReader, document: Document, titles: Sequence[str]) -> bytes:
    """The finished PDF. ``titles`` are the headings of the document's outline, as plain text."""
    # pypdf would warn that its copy has more objects than the original, which does no harm.
    logging.getLogger("pypdf._writer").setLevel(logging.ERROR)
    writer = PdfWriter(clone_from=pdf)
    _pack_pictures(writer)
    places = {name.lstrip("/"): place for name, place in pdf.named_destinations.items()}
    parents: dict[int, Any] = {}
    for entry, title in zip(document.outline, titles, strict=True):
        place = places[entry.anchor]
        parents[entry.level] = writer.add_outline_item(
            title=title,
            page_number=pdf.get_destination_page_number(place),
            parent=parents.get(entry.level - 1),
            fit=Fit.xyz(top=place.top),
            is_open=False,
        )
    writer.page_mode = "/UseOutlines"
    writer.metadata = {"/Title": document.title, "/Author": document.author}
    file = io.BytesIO()
    writer.write(file)
    return file.getvalue()
