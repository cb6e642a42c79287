"""Choosing the browser that prints."""

import os

import pytest

from booktools.pdf import printing


@pytest.mark.parametrize(("setting", "channel"), [("", "chrome"), ("msedge", "msedge")])
def test_chrome_and_edge_are_left_to_playwright_to_find(setting, channel, monkeypatch):
    monkeypatch.setenv(printing.SETTING, setting)
    assert printing._choice() == {"channel": channel}


def test_any_other_setting_must_name_a_program(monkeypatch):
    monkeypatch.setenv(printing.SETTING, "mistyped")
    with pytest.raises(SystemExit, match="'mistyped', which is not a program"), printing.browser():
        pass


@pytest.mark.browser
@pytest.mark.exhaustive
@pytest.mark.skipif(os.name != "posix", reason="The program is a shell script")
def test_a_browser_that_does_not_start_gives_advice(tmp_path, monkeypatch):
    pytest.importorskip("playwright")
    program = tmp_path / "broken"
    program.write_text("#!/bin/sh\nexit 1\n")
    program.chmod(0o755)
    monkeypatch.setenv(printing.SETTING, str(program))
    advice = r"(?s)did not start.*TURINGBOOK_BROWSER"
    with pytest.raises(SystemExit, match=advice), printing.browser():
        pass
