"""Driving Chromium and JupyterLab, for the browser tests and ``benchmarks.panels``."""

from __future__ import annotations

import base64
import io
import os
import re
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from PIL import Image

from booktools.pdf import printing

# The tests and the benchmarks use Chromium, unless they are told of another browser.
os.environ.setdefault(printing.SETTING, "chromium")

ROOT = Path(__file__).parents[1]
PAPERS = sorted(path.stem for path in ROOT.glob("chapters/papers/*.md"))

#: The parameter list for a test of every page when no page is built. With this one dummy case, the
#: test is skipped or fails with a reason.
UNBUILT = ["no built page"]

#: Milliseconds to wait for anything. Only a failing test waits this long.
PATIENCE = 20_000


def built_book() -> Path:
    return Path(os.environ.get("TURINGBOOK_HTML") or ROOT / "_build" / "html").resolve()


@contextmanager
def launch() -> Iterator[Any]:
    """The browser. Exits with advice if it does not start."""
    with printing.browser("--disable-quic") as browser:
        from playwright.sync_api import expect

        expect.set_options(timeout=PATIENCE)
        yield browser


@dataclass
class Visit:
    """A page, and what has gone wrong on it. Requests for other hosts are noted and refused."""

    page: Any
    errors: list[str] = field(default_factory=list)
    outside: list[str] = field(default_factory=list)


def visit(browser: Any, address: str, *, formulas: bool = True, **options: Any) -> Visit:
    """Open ``address`` in a new browser context, which is made with ``options``.

    With ``formulas=False``, MathJax is not loaded. That saves a second.
    """
    context = browser.new_context(**{"viewport": {"width": 1280, "height": 900}} | options)
    context.set_default_timeout(PATIENCE)
    seen, home = Visit(context.new_page()), urlsplit(address).netloc

    def refuse(route: Any) -> None:
        seen.outside.append(route.request.url)
        route.abort()

    def note(request: Any) -> None:
        if request.failure != "net::ERR_ABORTED":  # leaving a page at once aborts its favicon
            seen.errors.append(f"failed: {request.url}")

    context.route(lambda url: url.startswith("http") and urlsplit(url).netloc != home, refuse)
    if not formulas:
        context.route(
            "**/tex-chtml.js*", lambda route: route.fulfill(content_type="text/javascript", body="")
        )
    seen.page.on("pageerror", lambda error: seen.errors.append(str(error)))
    seen.page.on("console", lambda m: seen.errors.append(m.text) if m.type == "error" else None)
    seen.page.on("requestfailed", note)
    seen.page.goto(address)
    return seen


def typeset(page: Any) -> Any:
    """Typeset all of a page's formulas, and not only those near the screen. Return the page."""
    page.evaluate("window.MathJax?.startup?.promise?.then(() => MathJax.typesetPromise())")
    return page


class LivePanel:
    """A panel in a page, as a reader sees and handles it."""

    def __init__(self, page: Any, index: int = 0) -> None:
        self.page, self.root = page, page.locator(".tb-live").nth(index)
        self.sliders = self.root.get_by_role("slider")
        self.message = self.root.locator(".tb-message")

    def press(self, name: str) -> None:
        self.root.get_by_role("button", name=name, exact=True).click()

    def slide(self, name: str, value: float) -> None:
        self.root.get_by_role("slider", name=name, exact=True).fill(f"{value:g}")

    def box(self, name: str) -> Any:
        return self.root.get_by_role("textbox", name=f"Value of {name}", exact=True)

    def type(self, name: str, text: str) -> None:
        self.box(name).fill(text)
        self.box(name).press("Enter")

    @property
    def regime(self) -> str:
        return str(self.root.locator(".tb-regime").inner_text())

    @property
    def time(self) -> float:
        return float(self.root.get_attribute("data-time") or 0)

    @property
    def picture(self) -> Any:
        address = self.root.locator("canvas").evaluate("canvas => canvas.toDataURL()")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))))

    def wait_until(self, condition: str) -> None:
        """Wait for a JavaScript condition on the panel's element ``root`` and its time ``t``."""
        self.page.wait_for_function(
            f"root => {{ const t = parseFloat(root.dataset.time); return {condition}; }}",
            arg=self.root.element_handle(),
        )

    def settled_time(self) -> float:
        """Wait until the model's time stops changing, and return it. Fail if the run goes on."""
        for _ in range(20):
            before = self.time
            self.page.wait_for_timeout(400)
            if self.time == before:
                return before
        raise AssertionError("The run does not stop")


@contextmanager
def jupyter_lab(folder: Path, *more: str) -> Iterator[str]:
    """Start JupyterLab as ``make lab`` does, and yield its address.

    It listens on the loopback interface, and keeps all its files in ``folder``.
    """
    own, token = folder / ".jupyter", secrets.token_hex(16)
    places = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(own / name) for name in places}
    environment.pop("TURINGBOOK_BUILD", None)
    options = [
        *("--no-browser", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        f"--ServerApp.root_dir={folder}",
        f"--IdentityProvider.token={token}",
        # These three would otherwise reach for the network.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    own.mkdir()
    with open(own / "log", "w") as log:
        command = [sys.executable, "-m", "booktools.lab", *options, *more]
        server = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=log, stderr=log)
    try:
        due = time.monotonic() + 2 * PATIENCE / 1000
        while not (
            found := re.search(r"127\.0\.0\.1:[1-9]\d*[^?\s]*(?=\?)", (own / "log").read_text())
        ):
            if server.poll() is not None or time.monotonic() > due:
                raise RuntimeError(f"JupyterLab did not start:\n{(own / 'log').read_text()}")
            time.sleep(0.1)
        yield f"http://{found[0]}?token={token}"
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


def run_to_panel(page: Any) -> Any:
    """Run the open notebook as far as its panel, and return the widget."""
    page.locator(".jp-Notebook .jp-Cell").first.wait_for()
    page.evaluate(
        """async () => {
          const { content, sessionContext } = jupyterapp.shell.currentWidget;
          await sessionContext.ready;
          await sessionContext.session.kernel.info;
          content.activeCellIndex = content.widgets.findIndex(
            ({ model }) => model.type === "code" && /explore\\(/.test(model.sharedModel.source));
          jupyterapp.commands.execute("notebook:run-all-above");
          jupyterapp.commands.execute("notebook:run-cell");
          await content.scrollToItem(content.activeCellIndex);
        }"""
    )
    widget = page.locator(".tb-widget")
    widget.wait_for(timeout=5 * PATIENCE)
    widget.scroll_into_view_if_needed()
    return widget
