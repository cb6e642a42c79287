import io
import re
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest
import tqdm.std

import turingbook as tb
from booktools.chapters import ROOT
from tests.textbook import fisher
from turingbook.simulation import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def watch(monkeypatch):
    """A function that feeds a bar with pairs ``(clock time, amount done out of 1000)``.

    It returns what the bar wrote.
    """
    monkeypatch.delenv("TURINGBOOK_BUILD", raising=False)

    def feed(history, stream):
        clock = SimpleNamespace(now=0.0)
        monkeypatch.setattr(tqdm.std, "time", lambda: clock.now)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stream)
            with progress.Progress("t", 1000) as bar:
                for clock.now, done in history:
                    bar.update(done)
        return stream.getvalue()

    return feed


def steady(seconds):
    return [(t, 1000 * t / seconds) for t in range(seconds)]


def visible(text):
    """What is left on a line after each carriage return has written over it."""
    line = ""
    for stroke in text.split("\r"):
        line = stroke + line[len(stroke) :]
    return line.strip()


def test_a_short_wait_and_a_build_show_nothing(watch, monkeypatch):
    assert watch(steady(2), Terminal()) == ""
    monkeypatch.setenv("TURINGBOOK_BUILD", "1")
    assert watch(steady(500), Terminal()) == ""


def test_a_terminal_is_told_the_time_left_and_is_wiped(watch):
    text = watch(steady(100), Terminal())
    assert re.search(r"t: 400 of 1000 \|.{20}\| 01:00 left", text)
    assert not visible(text)


def test_a_log_gets_a_few_plain_lines(watch):
    assert watch(steady(50), io.StringIO()) == ""
    lines = watch(steady(500), io.StringIO()).split("\n")
    assert [line.split()[1] for line in lines[:-1]] == ["240", "480", "720", "960"]
    assert "| 04:20 left" in lines[1]


def test_a_slow_start_soon_fades_from_the_time_left(watch):
    compiling = 10
    text = watch([(compiling + t, 10 * t) for t in range(1, 21)], Terminal())
    assert re.search(r"200 of 1000 \|.{20}\| 01:20 left", text)


def test_a_bar_starts_no_thread_and_leaves_the_start_method_to_the_user():
    script = """
import multiprocessing, threading
from turingbook.simulation.progress import Progress
with Progress("t", 1):
    assert threading.active_count() == 1
assert multiprocessing.get_start_method(allow_none=True) is None
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


def test_a_notebook_keeps_no_bar_even_from_a_run_that_fails(monkeypatch, capsys):
    monkeypatch.delenv("TURINGBOOK_BUILD", raising=False)
    monkeypatch.setattr(progress, "is_notebook", lambda: True)
    monkeypatch.setattr(progress, "_ON_SCREEN", replace(progress._ON_SCREEN, delay=0, interval=0))
    tb.simulate(fisher, tb.Grid((20,)), t_end=7, dt=0.1, save_at=[3])
    shown, errors = capsys.readouterr()
    assert "3 of 7" in shown and not visible(shown) and not errors
    explosive = tb.Model({"u": "u^2 + laplace(u)"})
    with pytest.raises(tb.SimulationError):
        tb.simulate(explosive, tb.Grid((20,)), t_end=7, dt=0.1, save_at=[0.5], initial={"u": 1})
    shown = capsys.readouterr().out
    assert "of 7" in shown and not visible(shown)
