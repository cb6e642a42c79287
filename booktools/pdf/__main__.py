"""Print the built book as lecture notes, with the solutions at the back."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..chapters import BUILD
from .document import PAPERS, assemble
from .press import write_pdf
from .site import read_site


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m booktools.pdf", description=__doc__)
    add = parser.add_argument
    add("chapters", nargs="*", help="print only these, as in: primer holling_tanner glossary")
    add("--paper", type=str.lower, choices=PAPERS, default="a4", help="a4, unless told")
    add("--site", type=Path, default=BUILD / "html", help="the built book's folder")
    add("--output", type=Path, default=BUILD / "turingbook.pdf", help="the file to write")
    options = parser.parse_args(arguments)
    site = read_site(options.site, options.chapters)
    print(f"Printing {len(site.chapters)} of the book's chapters", flush=True)
    pages = write_pdf(assemble(site, PAPERS[options.paper]), options.output)
    size = options.output.stat().st_size / 1e6
    print(f"Wrote {pages} pages, {size:.1f} MB, to {options.output}")


if __name__ == "__main__":
    main()
