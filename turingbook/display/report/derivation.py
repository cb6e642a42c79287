"""The section of a report that holds the conditions in symbols, as `derive` writes them."""

import re
from collections.abc import Iterator, Sequence

from ...document.blocks import Block, Formula, Heading, Paragraph
from ...document.mathematics import Math, pieces
from ...document.notation import Notation, notation_beside
from ...model import Model, Range
from ...theory.derive import Theory, derive


def derivation(model: Model, name: str, bounds: Range) -> tuple[list[Block], Theory | None]:
    """The section's blocks, and the theory if there is one. ``name`` varies over ``bounds``."""
    heading = Heading("Conditions in symbols")
    if model.parameters[name] == 0:
        # A parameter that is zero would drop out, and this is the one that the report is about.
        model = model.with_parameters({name: max(reversed(bounds), key=abs)})
    try:
        theory = derive(model)
    except ValueError as error:
        return [heading, Paragraph(f"None are given. {error}")], None
    return [heading, *theory._blocks], theory


def notation_after(model: Model, section: Sequence[Block]) -> Notation:
    """The report's symbols. A letter means the same in it as in the derivation's ``section``."""
    used = [word for each in _formulas(section) for word in re.findall(r"[^\W\d_]+", each.plain)]
    return notation_beside(model.symbols, used)


def _formulas(blocks: Sequence[Block]) -> Iterator[Math]:
    for block in blocks:
        if isinstance(block, Formula):
            yield from block.lines
        elif isinstance(block, Heading | Paragraph):
            yield from (piece for piece in pieces(block.words) if isinstance(piece, Math))
