"""Shared fixtures: Ctrl-C for the tests of interrupts, and Chromium for the browser tests."""

import gc
import os
import signal

import pytest

import turingbook as tb
from tests import driving


def pytest_collection_finish():
    """Collect garbage less often. Scanning sympy's and Numba's many objects slows every test."""
    gc.freeze()
    gc.set_threshold(100_000)


def pytest_unconfigure():
    gc.freeze()  # or Python would scan them all once more on leaving


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """Turn Ctrl-C on. A shell's background job ignores it, and tests of interrupts would hang."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def lacking():
    """A function to call when a test lacks something that it needs.

    It skips the test, or fails it if ``TURINGBOOK_REQUIRE_BROWSER`` is set.
    """

    def report(reason):
        if os.environ.get("TURINGBOOK_REQUIRE_BROWSER"):
            pytest.fail(f"{reason} (TURINGBOOK_REQUIRE_BROWSER is set)", pytrace=False)
        pytest.skip(reason)

    return report


@pytest.fixture(scope="session")
def working_browser(lacking):
    """For a test whose code starts the browser. It must be known to start."""
    try:
        with driving.launch():
            pass
    except SystemExit as reason:
        lacking(str(reason))


# The scope is one module, because Playwright's event loop must end before another module starts a
# loop of its own.
@pytest.fixture(scope="module")
def chromium(working_browser):
    with driving.launch() as browser:
        yield browser


@pytest.fixture
def open_page(chromium):
    """Opens a file offline. The test fails on any console error or outside request."""
    visits = []

    def open_file(path, query="", **options):
        visits.append(driving.visit(chromium, path.as_uri() + query, **options))
        return visits[-1].page

    yield open_file
    faults = [fault for visit in visits for fault in visit.outside + visit.errors]
    for visit in visits:
        visit.page.context.close()
    assert not faults


@pytest.fixture
def show(open_page, tmp_path):
    """Saves a panel with the arguments of `explore`, and opens it."""

    def save_and_open(*arguments, **options):
        tb.explore(*arguments, **options).save(tmp_path / "panel.html")
        return driving.LivePanel(open_page(tmp_path / "panel.html"))

    return save_and_open
