import io
import re
import sys
from types import SimpleNamespace

import pytest
import tqdm.std

import turingbook as tb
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
        monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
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
    lines = watch(steady(1000), io.StringIO()).split("\n")
    assert [line.split()[1] for line in lines[:-1]] == ["60", "360", "660", "960"]
    assert "| 10:40 left" in lines[1]


def test_a_slow_start_does_not_count_in_the_time_left(watch):
    text = watch([(500, 10), (501, 20), (502, 30)], Terminal())
    assert re.search(r"30 of 1000 .* 01:37 left", text)


def test_a_notebook_keeps_no_bar_even_from_a_run_that_fails(monkeypatch, capsys):
    monkeypatch.delenv("TURINGBOOK_BUILD", raising=False)
    monkeypatch.setattr(progress, "is_notebook", lambda: True)
    monkeypatch.setattr(progress, "_ON_SCREEN", (-1, 0))
    tb.simulate(fisher, tb.Grid((20,)), t_end=7, dt=0.1, save_at=[3])
    shown, errors = capsys.readouterr()
    assert "3 of 7" in shown and not visible(shown) and not errors
    explosive = tb.Model({"u": "u^2 + laplace(u)"})
    with pytest.raises(tb.SimulationError):
        tb.simulate(explosive, tb.Grid((20,)), t_end=7, dt=0.1, save_at=[0.5], initial={"u": 1})
    shown = capsys.readouterr().out
    assert "of 7" in shown and not visible(shown)
