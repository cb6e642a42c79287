"""Whatever is being saved, a failure leaves the earlier file as it was."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure

import turingbook as tb
from turingbook.files import replacing, write_file

MODEL = tb.Model({"u": "r*u*(1 - u) + laplace(u)"}, {"r": 1})
GRID = tb.Grid((4,))
posix_only = pytest.mark.skipif(os.name == "nt", reason="needs pipes, links or scripts")


def run():
    return tb.simulate(MODEL, GRID, t_end=1, dt=0.1, save_at=[0.5], initial={"u": 0.5})


SAVERS = {
    "run.npz": run,
    "film.gif": lambda: tb.plot.animate(run(), "u"),
    "panel.html": lambda: tb.explore(MODEL, GRID, r=(0.5, 2)),
}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", SAVERS)
def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch, name):
    def fail(descriptor):
        raise OSError("disk full")

    result = SAVERS[name]()
    (tmp_path / name).write_bytes(b"earlier")
    with monkeypatch.context() as patch, pytest.raises(OSError, match="disk full"):
        patch.setattr(os, "fsync", fail)
        result.save(tmp_path / name)
    assert contents(tmp_path) == {name: b"earlier"}
    result.save(tmp_path / name)
    assert list(contents(tmp_path)) == [name] and len(contents(tmp_path)[name]) > 500


@pytest.mark.parametrize("name", SAVERS)
def test_a_path_that_cannot_be_a_file_is_named(tmp_path, name):
    result = SAVERS[name]()
    with pytest.raises(FileNotFoundError, match="no folder"):
        result.save(tmp_path / "absent" / name)
    (tmp_path / name).mkdir()
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        result.save(tmp_path / name)


def test_ctrl_c_between_frames_leaves_the_earlier_film(tmp_path, monkeypatch):
    draw_artist, calls = Figure.draw_artist, []

    def interrupt(*arguments, **options):
        calls.append(None)
        if len(calls) == 10:
            raise KeyboardInterrupt
        draw_artist(*arguments, **options)

    (tmp_path / "film.gif").write_bytes(b"earlier")
    monkeypatch.setattr(Figure, "draw_artist", interrupt)
    with pytest.raises(KeyboardInterrupt):
        tb.plot.animate(run(), "u").save(tmp_path / "film.gif")
    assert contents(tmp_path) == {"film.gif": b"earlier"}


@posix_only
@pytest.mark.parametrize(("status", "kept"), [(0, b".mp4"), (1, b"earlier")])
def test_a_video_is_replaced_only_if_ffmpeg_succeeds(tmp_path, status, kept):
    # This stands in for ffmpeg. It writes the suffix from which ffmpeg would take the format.
    program = tmp_path / "ffmpeg"
    program.write_text(
        f"#!{sys.executable}\nimport pathlib, sys\nsys.stdin.buffer.read()\n"
        f"path = pathlib.Path(sys.argv[-1])\npath.write_text(path.suffix)\nsys.exit({status})"
    )
    program.chmod(0o700)
    folder = tmp_path / "films"
    folder.mkdir()
    (folder / "film.mp4").write_bytes(b"earlier")
    film = tb.plot.animate(run(), "u")
    with matplotlib.rc_context({"animation.ffmpeg_path": str(program)}):
        if status:
            with pytest.raises(subprocess.CalledProcessError):
                film.save(folder / "film.mp4")
        else:
            film.save(folder / "film.mp4")
    assert contents(folder) == {"film.mp4": kept}


def test_the_earlier_file_is_there_until_the_new_one_is_whole(tmp_path):
    write_file(tmp_path / "notes.txt", "α\n")
    with replacing(tmp_path / "notes.txt") as temporary:
        temporary.write_bytes(b"later")
        assert (tmp_path / "notes.txt").read_bytes() == b"\xce\xb1\n"
    assert contents(tmp_path) == {"notes.txt": b"later"}


@posix_only
def test_a_link_stays_a_link_and_a_private_file_private(tmp_path):
    private, link = tmp_path / "private", tmp_path / "link"
    private.touch(mode=0o600)
    link.symlink_to(private)
    write_file(link, "later")
    assert link.readlink() == private and private.read_text() == "later"
    assert stat.S_IMODE(private.stat().st_mode) == 0o600


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = Path(tmp_path, "pipe")
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(pipe, "news")
        assert reader.read() == b"news"
    assert pipe.is_fifo()
