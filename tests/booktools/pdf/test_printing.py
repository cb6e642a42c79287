"""Finding the browser that prints, among programs that the test installs."""

import os

import pytest

from booktools.pdf import printing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="The programs are shell scripts")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Hide every real browser. Returns a function that puts a failing program on the path."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv(printing.SETTING, raising=False)
    monkeypatch.setattr(printing, "_usual_places", list)

    def program(name):
        (path := tmp_path / name).write_text("#!/bin/sh\nexit 1\n")
        path.chmod(0o755)
        return str(path)

    return program


def test_without_a_browser_the_message_says_what_to_install(install):
    with pytest.raises(SystemExit, match=r"Chrome, Chromium or Edge.*Install.*TURINGBOOK_BROWSER"):
        printing.find_browser()


def test_the_setting_comes_before_the_path_and_must_name_a_program(install, monkeypatch):
    usual, chosen = install("chromium"), install("another")
    assert printing.find_browser() == usual
    monkeypatch.setenv(printing.SETTING, chosen)
    assert printing.find_browser() == chosen
    monkeypatch.setenv(printing.SETTING, "mistyped")
    with pytest.raises(SystemExit, match="'mistyped', which is not a program"):
        printing.find_browser()


@pytest.mark.browser
@pytest.mark.exhaustive
def test_a_browser_that_does_not_start_is_named(install):
    pytest.importorskip("playwright")
    install("chromium")
    with pytest.raises(SystemExit, match="chromium did not start"), printing.browser():
        pass
