import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

import turingbook as tb
from tests.textbook import brusselator

GRID = tb.Grid((5, 7), 0.9, "periodic")
FORMAT_1 = Path(__file__).with_name("format_1.npz")


@pytest.fixture
def run():
    return tb.simulate(brusselator, GRID, t_end=1, dt=0.01, seed=3, save_at=[0.5], floor=1.745)


def assert_same(a, b):
    for name in ("model", "grid", "settings", "steps", "negative"):
        assert getattr(a, name) == getattr(b, name)
    assert a.clipped == pytest.approx(b.clipped, rel=1e-12)
    np.testing.assert_array_equal(a.times, b.times)
    for name in a.model.species:
        np.testing.assert_array_equal(a[name], b[name])


@pytest.mark.parametrize("name", ["run.npz", "no extension", "café.v2.dat"])
def test_a_saved_run_is_whole(run, tmp_path, name):
    run.save(str(tmp_path / name))
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert run.clipped["v"] > 0
    assert_same(tb.load(tmp_path / name), run)


def test_a_pickled_run_is_whole(run):
    assert_same(pickle.loads(pickle.dumps(run)), run)


@pytest.mark.parametrize(("pause", "snapshots"), [(0.37, []), (0.3751, [0.3751])])
@pytest.mark.parametrize("floor", [None, 1.745])
def test_a_resumed_run_has_the_bits_of_an_unbroken_one(tmp_path, pause, snapshots, floor):
    tb.simulate(brusselator, GRID, t_end=pause, dt=0.01, floor=floor).save(tmp_path / "run")
    resumed = tb.load(tmp_path / "run").resume(t_end=2, save_at=[1])
    whole = tb.simulate(brusselator, GRID, t_end=2, dt=0.01, floor=floor, save_at=[*snapshots, 1])
    assert resumed.times.tolist() == [0, pause, 1, 2]
    assert resumed.steps == whole.steps
    assert resumed.clipped == pytest.approx(whole.clipped)
    np.testing.assert_array_equal(resumed["u"][-2:], whole["u"][-2:])


def test_an_adaptive_run_resumes_within_its_tolerance():
    resumed = tb.simulate(brusselator, GRID, t_end=1).resume(t_end=2)
    whole = tb.simulate(brusselator, GRID, t_end=2)
    np.testing.assert_allclose(resumed["u"][-1], whole["u"][-1], rtol=1e-5)
    with pytest.raises(ValueError, match="later than the last snapshot, at 2"):
        resumed.resume(t_end=2)


def test_format_1_is_still_read():
    """The file holds u' = -αu, uniform and from u = 1, with α = 1/2 and dt = 1/4."""
    run = tb.load(FORMAT_1)
    assert run.model == tb.Model({"u": "-α*u + laplace(u)"}, {"α": 0.5})
    assert run.grid == tb.Grid((3, 2), 2, "periodic")
    assert (run.times.tolist(), run.steps, run.settings.seed) == ([0, 0.5, 1], 4, 7)
    assert run.resume(t_end=2)["u"][:, 2, 1].tolist() == [(7 / 8) ** n for n in (0, 2, 4, 8)]


def test_a_flattened_power_of_ten_keeps_the_meaning_with_which_it_was_saved(tmp_path):
    """Release 0.3 wrote the file, and read each of these as arithmetic.

    The equations are ``2 × 10−5 − u + laplace(u)`` and ``3 × 105 − 2x105 v + 10−10−5``, with the
    parameter x105. The walls are a flux of ``4*10−9`` and a value of ``1.5·10-2``.
    """
    run = tb.load(Path(__file__).with_name("flat_powers.npz"))
    model = tb.Model({"u": "15 - u + laplace(u)", "v": "310 - v"})
    grid = tb.Grid((3,), 1, {"x-": {"flux": {"u": 31}}, "x+": {"value": {"u": 13}}})
    meant = tb.simulate(model, grid, t_end=1, dt=0.1, save_at=[0.2], initial={"u": 1, "v": 0})
    resumed = run.resume(t_end=1)
    for name in "uv":
        np.testing.assert_allclose(resumed[name], meant[name], rtol=1e-12)
    run.save(tmp_path / "again.npz")
    assert_same(pickle.loads(pickle.dumps(tb.load(tmp_path / "again.npz"))), run)


def test_a_saved_factor_that_looks_like_an_equations_number_keeps_its_meaning(tmp_path):
    model, path = tb.Model({"u": "(1 - u)*(2)"}), tmp_path / "run.npz"
    tb.simulate(model, tb.Grid((3,)), t_end=0.1, dt=0.1).save(path)
    with np.load(path) as saved:
        arrays = dict(saved)
    assert ")*(2)" in str(arrays["metadata"])
    arrays["metadata"] = str(arrays["metadata"]).replace(")*(2)", ") (2)")
    np.savez(path, **arrays)
    assert tb.load(path).model == model


def test_a_parameter_with_a_functions_name_keeps_the_meaning_with_which_it_was_saved():
    """The file holds ``heaviside(1 - u) + 2d_dx (u)``, with heaviside = 3 and d_dx = 1/2.

    That is u' = 3 - 2u. It starts from u = 1, with dt = 1/4.
    """
    run = tb.load(Path(__file__).with_name("names_of_functions.npz"))
    assert run.resume(t_end=1)["u"][:, 0].tolist() == [1.5 - 0.5 / 2**n for n in (0, 2, 4)]


@pytest.mark.parametrize("failure", [OSError("disk full"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_earlier_file(run, tmp_path, monkeypatch, failure):
    def fail(file, **arrays):
        file.write(b"PK half a file")
        raise failure

    run.save(tmp_path / "run.npz")
    monkeypatch.setattr(np, "savez", fail)
    with pytest.raises(type(failure)):
        run.resume(t_end=2).save(tmp_path / "run.npz")
    assert len(list(tmp_path.iterdir())) == 1
    assert_same(tb.load(tmp_path / "run.npz"), run)


def refuse(*arguments):
    raise PermissionError(13, "Access is denied")


def test_a_run_is_saved_over_a_file_that_is_still_open(run, tmp_path, monkeypatch):
    run.save(path := tmp_path / "run.npz")
    if os.name != "nt":
        monkeypatch.setattr(os, "replace", refuse)  # as Windows does
    later = run.resume(t_end=2)
    with np.load(path):
        later.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert_same(tb.load(path), later)


def test_if_the_file_is_locked_both_runs_are_kept(run, tmp_path, monkeypatch):
    run.save(path := tmp_path / "run.npz")
    monkeypatch.setattr(os, "replace", refuse)
    monkeypatch.setattr("shutil.copyfile", refuse)
    later = run.resume(t_end=2)
    with pytest.raises(PermissionError, match="may be in use") as error:
        later.save(path)
    assert_same(tb.load(path), run)
    assert_same(tb.load(str(error.value).partition("The run is in ")[2]), later)


def test_missing_paths(run, tmp_path):
    with pytest.raises(FileNotFoundError, match="no folder"):
        run.save(tmp_path / "absent" / "run.npz")
    with pytest.raises(FileNotFoundError):
        tb.load(tmp_path / "absent.npz")


def test_damage_is_never_misread(tmp_path):
    good, original, path = FORMAT_1.read_bytes(), tb.load(FORMAT_1), tmp_path / "damaged.npz"
    for at in range(0, len(good), 17):
        path.write_bytes(good[:at])
        with pytest.raises(ValueError, match=r"damaged\.npz"):
            tb.load(path)
        path.write_bytes(good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :])
        try:
            loaded = tb.load(path)
        except ValueError as error:
            assert "damaged.npz" in str(error)
        else:  # the flipped bit does not matter, as in one of the archive's dates
            assert_same(loaded, original)


@pytest.mark.parametrize(
    ("arrays", "metadata", "message"),
    [
        ({"metadata": "[]"}, {}, "no turingbook metadata"),
        ({"metadata": np.array([{}], dtype=object)}, {}, "allow_pickle"),
        ({"times": [0, 1, 0.5]}, {}, "increasing"),
        ({"fields": np.ones((1, 3, 2, 3))}, {}, "shape"),
        ({"fields": np.full((1, 3, 3, 2), np.nan)}, {}, "finite"),
        ({}, {"version": 6}, "version 6"),
        ({}, {"equations": [["u", "print(u)"]]}, "print"),
    ],
)
def test_foreign_files_are_refused(tmp_path, arrays, metadata, message):
    with np.load(FORMAT_1) as archive:
        contents = dict(archive)
    contents["metadata"] = json.dumps(json.loads(contents["metadata"].item()) | metadata)
    np.savez(tmp_path / "foreign.npz", **(contents | arrays))
    with pytest.raises(ValueError, match=rf"foreign\.npz.*{message}"):
        tb.load(tmp_path / "foreign.npz")
