import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

import turingbook as tb
from booktools.chapters import CHAPTERS, ROOT, chosen_pages, code_cells, notebook_paths, read
from booktools.execute import execute
from booktools.fingerprints import package_digest
from booktools.forecast import Forecast
from tests.booktools.toy_book import write_page

TOOLS = [
    *(
        path.stem
        for path in (ROOT / "booktools").glob("*.py")
        if "__main__" in path.read_text("utf-8")
    ),
    *(path.parent.name for path in ROOT.glob("booktools/*/__main__.py")),
]


def test_a_draft_is_dropped_when_the_package_changes_but_not_for_a_comment(tmp_path):
    (tmp_path / "__pycache__").mkdir()
    (tmp_path / "model.py").write_text("x = 1")
    before = package_digest(tmp_path)
    (tmp_path / "__pycache__" / "model.pyc").write_text("bytes")
    (tmp_path / "model.py").write_text("x = 1  # one")
    assert package_digest(tmp_path) == before
    (tmp_path / "model.py").write_text("x = 2")
    assert package_digest(tmp_path) != before


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("tool", sorted(TOOLS))
def test_asking_a_tool_for_help_gives_help_and_nothing_else(tool):
    command = [sys.executable, "-m", f"booktools.{tool}", "--help"]
    printed = subprocess.check_output(command, cwd=ROOT, text=True, timeout=60)
    assert printed.startswith(f"usage: python -m booktools.{tool} ")


@pytest.mark.parametrize(
    ("name", "message"), [("harison", "no page 'harison'.* harrison"), ("glossary", "no code")]
)
def test_a_page_that_cannot_be_run_is_refused(name, message):
    assert chosen_pages(["primer", "chapters/primer.md"]) == [CHAPTERS / "primer.md"]
    with pytest.raises(SystemExit, match=message):
        chosen_pages([name])


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_verdict_that_does_not_hold_stops_the_build(tmp_path, monkeypatch):
    monkeypatch.setenv("TURINGBOOK_FINDINGS", "1")
    cell = 'tb.verdict("Figure 1", "reproduced", printed="", computed="", holds=1 > 2)'
    page = write_page(tmp_path / "wrong.md", f"import turingbook as tb\n{cell}")
    with pytest.raises(SystemExit, match="its check gives 'not reproduced'"):
        execute([page])


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.exhaustive
def test_ctrl_c_ends_a_build_with_one_line_and_leaves_no_kernel(tmp_path):
    cell = "import os, time\nopen(f'{os.getpid()}.pid', 'w').close()\ntime.sleep(600)"
    pages = [write_page(tmp_path / f"slow{i}.md", cell) for i in range(3)]
    command = [sys.executable, "-m", "booktools.execute", *pages]
    build = subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True)
    while len(list(tmp_path.glob("*.pid"))) < 2 and build.poll() is None:
        time.sleep(0.1)
    build.send_signal(signal.SIGINT)
    assert build.communicate(timeout=120)[1].strip() == "Stopped. Run the same command to go on."
    assert build.returncode
    assert [psutil.pid_exists(int(path.stem)) for path in tmp_path.glob("*.pid")] == [False] * 2


def test_every_picture_has_alt_text():
    cells = [cell for path in notebook_paths() for cell in code_cells(read(path))]
    drawing = [cell for cell in cells if "plt.show()" in cell.source]
    assert len(drawing) > 50
    for cell in drawing:
        assert cell.metadata.get("mystnb", {}).get("image", {}).get("alt"), cell.source


def test_the_reference_lists_every_public_name():
    page = (CHAPTERS / "reference" / "api.md").read_text(encoding="utf-8")
    listed = set(re.findall(r":: turingbook\.([\w.]+)", page))
    assert {*tb.__all__, *(f"plot.{name}" for name in tb.plot.__all__)} - listed == {"plot"}


@pytest.mark.parametrize("pace", [0.5, 2])
def test_the_forecast_is_near_the_end_of_an_imagined_build_and_both_cores_stay_busy(pace):
    work = dict(enumerate([490, 385, 145, 90, 65, 55, 55, 35, 15, 15, 15, 15, 15]))
    forecast, free, times = Forecast(list(work), work), [0, 0], {}
    assert sorted(forecast.order) == list(work)
    for path in forecast.order:
        start, free = min(free), [max(free), min(free) + pace * work[path]]
        times[path] = start, free[1]
    assert min(free) > 0.95 * max(free) and forecast.words(0) == ""
    for now in (0.2 * max(free), 0.7 * max(free)):
        forecast.started = {path: start for path, (start, _) in times.items() if start <= now}
        forecast.took = {path: end - start for path, (start, end) in times.items() if end <= now}
        assert now + forecast.seconds_left(now) == pytest.approx(max(free), rel=0.05)
