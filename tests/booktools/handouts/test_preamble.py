"""A handout's first cell, in a Python that lacks the package. pip is kept off the network."""

import os
import subprocess
import sys
import venv

import pytest

from booktools.handouts.preamble import setup_cell, without_asserts
from booktools.project import wheel_name, write_wheel


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="assumes the layout of an environment")
@pytest.mark.exhaustive
def test_the_first_cell_says_what_to_do_and_then_installs_the_wheel(tmp_path, monkeypatch):
    monkeypatch.setattr("booktools.handouts.preamble.wheel_address", str)
    venv.create(tmp_path / "bare", with_pip=True, symlinks=True)
    folder = tmp_path / "my notebooks"
    folder.mkdir()
    cell = setup_cell() + "\nprint(importlib.util.find_spec('turingbook').origin)"

    def run(**more):
        environment = os.environ | {"PYTHONPATH": "", "PIP_NO_INDEX": "1"} | more
        command = [tmp_path / "bare/bin/python", "-c", cell]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    advice = run().stderr.splitlines()[-1]
    assert f"Download {wheel_name()}" in advice and f"Put it in {folder}" in advice
    write_wheel(folder)
    assert "pip could not install" in run().stderr  # for want of its dependencies
    first, second = run(PIP_NO_DEPS="1").stdout, run().stdout
    assert first.startswith("Installing") and second.startswith(str(tmp_path / "bare"))
    assert first.endswith(second)


CHECKS = """\
for α in (1, 2):
    assert "é" and α < 2, f"α is {α}"  # a comment
assert (
    α == 2
)
print("on", "assert")
"""


def test_a_failed_assert_is_reported_and_the_notebook_goes_on(tmp_path):
    script = tmp_path / "handout.py"
    script.write_text(f"{setup_cell()}\n{without_asserts(CHECKS)}", encoding="utf-8")
    command = [sys.executable, "-X", "utf8", script]
    assert subprocess.check_output(command, encoding="utf-8").splitlines() == [
        "Finding: in this run, a check of the text fails.",
        '  check_that("é" and α < 2, f"α is {α}")  # a comment',
        "  α is 2",
        "on assert",
    ]
