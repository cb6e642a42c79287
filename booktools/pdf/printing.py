"""Print local HTML files to PDF with a browser that is already installed."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from turingbook.files import write_file

SETTING = "TURINGBOOK_BROWSER"
_ADVICE = (
    f"Printing uses Google Chrome, unless the environment variable {SETTING} names another "
    "browser: msedge for Edge, or the name or path of a program such as chromium."
)

_CHANNELS = ("chrome", "msedge")  # Playwright knows where each system installs these
_PATIENCE = 600_000  # milliseconds; a slow laptop needs minutes for the whole book

# The browser fetches a font only when laid-out text needs it. getBoundingClientRect forces that
# layout before we wait for the fonts.
_READY = """async () => {
  await window.MathJax?.startup?.promise;
  await Promise.allSettled([...document.images].map((image) => {
    image.loading = "eager";
    return image.complete || image.decode();
  }));
  document.documentElement.getBoundingClientRect();
  await document.fonts.ready;
}"""


def _choice() -> dict[str, str]:
    """The option that tells Playwright which browser ``TURINGBOOK_BROWSER`` names."""
    chosen = os.environ.get(SETTING) or "chrome"
    if chosen in _CHANNELS:
        return {"channel": chosen}
    program = shutil.which(os.path.expanduser(chosen))
    if program is None:
        raise SystemExit(f"{SETTING} is {chosen!r}, which is not a program. {_ADVICE}")
    return {"executable_path": program}


@contextmanager
def browser(*flags: str) -> Iterator[Any]:
    """The installed browser, without a window and with a profile of its own.

    ``flags`` go on its command line. Exits with advice if it does not start.
    """
    options: dict[str, Any] = {"args": flags, **_choice()}
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        raise SystemExit(
            "Printing needs Playwright. In the project's folder, run\n"
            '  python -m pip install -c constraints.txt -e ".[print]"'
        ) from None
    with sync_playwright() as playwright:
        try:
            running = playwright.chromium.launch(**options)
        except Error as error:
            reason = error.message.splitlines()[0]
            raise SystemExit(f"The browser did not start: {reason}\n{_ADVICE}") from None
        try:
            yield running
        finally:
            running.close()


def settle(page: Any) -> None:
    """Wait until MathJax, if the page has it, is done, and the pictures and fonts are loaded."""
    page.evaluate(_READY)


@contextmanager
def opened(running: Any, source: Path) -> Iterator[Any]:
    """Open a local file in the browser ``running``, and wait until it has loaded.

    The page is offline, and has the light theme and the styles for print.
    """
    if not source.is_file():
        raise FileNotFoundError(f"There is no page to print at {source}")
    context = running.new_context(offline=True, color_scheme="light", reduced_motion="reduce")
    try:
        context.set_default_timeout(_PATIENCE)
        page = context.new_page()
        page.emulate_media(media="print")
        page.goto(source.resolve().as_uri())
        settle(page)
        yield page
    finally:
        context.close()


def as_pdf(page: Any, **options: Any) -> bytes:
    """An open page as a PDF, on the paper that its ``@page`` rule asks for, or else on A4."""
    return bytes(page.pdf(format="A4", prefer_css_page_size=True, print_background=True, **options))


def print_pages(pairs: Sequence[tuple[Path, Path]]) -> None:
    """Print each pair's HTML file to its PDF file, with one browser for all."""
    if not pairs:
        return
    with browser() as running:
        for source, target in pairs:
            with opened(running, source) as page:
                pdf = as_pdf(page)
            target.parent.mkdir(parents=True, exist_ok=True)
            write_file(target, pdf)
