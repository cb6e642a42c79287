"""A run that chose its own cells is saved with them, and resumes on them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import turingbook as tb
from tests.simulation.test_choice_of_cells import BISTABLE, travelling_front

pytestmark = pytest.mark.filterwarnings("error")

HERE = Path(__file__).parent
GRID = tb.Grid((20,), 2)
START = {"u": travelling_front}


def metadata_in(path):
    with np.load(path) as archive:
        return json.loads(archive["metadata"].item())


@pytest.mark.parametrize(
    "grid",
    [GRID, tb.Grid((20, 1), 2), tb.Grid((20, 3), 2, inside=lambda x, y: (y < 4) | (x < 4))],
    ids=["line", "strip", "shape"],
)
def test_resuming_loses_nothing(grid, tmp_path):
    """The grid's cells are too wide to hold the front, so its last snapshot would not do."""
    run = tb.simulate(BISTABLE, grid, t_end=30, initial={"u": lambda x, *_: travelling_front(x)})
    run.save(tmp_path / "run.npz")
    resumed = run.resume(t_end=60)
    assert run.refinement > 1 and resumed.times.tolist() == [0, 30, 60]
    for copy in (tb.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(run)), run):
        assert (copy.settings, copy.refinement) == (run.settings, run.refinement)
        np.testing.assert_array_equal(copy.resume(t_end=60)["u"], resumed["u"])
    along = resumed["u"][-1].reshape(20, -1)[:, 0]
    np.testing.assert_allclose(along, travelling_front(grid.axes[0], 60), atol=0.01)


def test_a_resumed_run_narrows_its_cells_further_if_it_must():
    model = tb.Model({"u": "u*(1 - u)*(u - 0.3) + (0.1 + 2*heaviside(5 - t))*laplace(u)"})
    early = tb.simulate(model, GRID, t_end=4, initial={"u": lambda x: (1 - np.tanh(x / 4 - 4)) / 2})
    resumed = early.resume(t_end=60)
    start = {"u": lambda x: (1 - np.tanh(x / 4 - 4)) / 2}
    whole = tb.simulate(model, tb.Grid((300,), 2 / 15), t_end=60, initial=start)
    assert resumed.refinement > early.refinement
    np.testing.assert_array_equal(resumed["u"][:2], early["u"])
    np.testing.assert_allclose(resumed["u"][-1], whole["u"][-1, 7::15], atol=0.01)


def test_the_snapshots_before_a_failure_can_be_saved_and_resumed(tmp_path):
    text = "u*(1 - u)*(u - 0.3) + 0.1*laplace(u) + 9*heaviside(t - 70)*u^4"
    with pytest.raises(tb.SimulationError) as caught:
        tb.simulate(tb.Model({"u": text}), GRID, t_end=80, save_at=[30], initial=START)
    caught.value.run.save(tmp_path / "run.npz")
    resumed = tb.load(tmp_path / "run.npz").resume(t_end=60)
    np.testing.assert_allclose(resumed["u"][-1], travelling_front(GRID.axes[0], 60), atol=0.01)


def test_format_5_is_still_read():
    """The file holds the travelling front at t = 30, solved on cells a quarter as wide."""
    run = tb.load(HERE / "format_5.npz")
    assert (run.model, run.grid, run.times.tolist()) == (BISTABLE, GRID, [0, 30])
    assert run.settings.refine and run.refinement == 4
    exact = travelling_front(GRID.axes[0], 60)
    np.testing.assert_allclose(run.resume(t_end=60)["u"][-1], exact, atol=0.01)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
@pytest.mark.filterwarnings("ignore::turingbook.NegativeDensityWarning")
def test_an_older_adaptive_run_resumes_on_its_own_cells(version, tmp_path):
    """The files were made with a ``dt``. Without it, they are what an adaptive run wrote."""
    path = HERE / f"format_{version}.npz"
    metadata = metadata_in(path)
    assert metadata["version"] == version
    metadata["settings"]["dt"] = None
    with np.load(path) as archive:
        np.savez(tmp_path / "old.npz", **(dict(archive) | {"metadata": json.dumps(metadata)}))
    stepped, adaptive = (tb.load(each) for each in (path, tmp_path / "old.npz"))
    t_end = stepped.times[-1] + 0.1
    resumed = adaptive.resume(t_end=t_end)
    assert not resumed.settings.refine and resumed.refinement == 1
    np.testing.assert_allclose(resumed["u"], stepped.resume(t_end=t_end)["u"], rtol=0.02)
    resumed.save(tmp_path / "again.npz")
    assert tb.load(tmp_path / "again.npz").settings == resumed.settings


@pytest.mark.parametrize("settings", [{"dt": 0.1}, {"refine": False}])
def test_a_run_on_the_grids_cells_is_saved_in_the_newest_format(settings, tmp_path):
    run = tb.simulate(BISTABLE, GRID, t_end=1, initial=START, **settings)
    run.save(path := tmp_path / "run.npz")
    assert metadata_in(path)["version"] == 5
    assert tb.load(path).settings == run.settings


def test_a_default_run_that_was_not_refined_is_saved_without_a_working_state(tmp_path):
    run = tb.simulate(BISTABLE, GRID, t_end=1, initial={"u": 0.5})
    run.save(path := tmp_path / "run.npz")
    with np.load(path) as archive:
        assert "working" not in archive
    assert metadata_in(path)["version"] == 5 and tb.load(path).settings.refine


@pytest.mark.parametrize(
    ("working", "metadata", "message"),
    [
        (None, {}, "working state is missing"),
        (np.ones((1, 79)), {}, "working state has shape"),
        (np.full((1, 80), np.nan), {}, "working state is not of finite float64"),
        (np.ones((1, 80), dtype=np.float32), {}, "working state is not of finite float64"),
        (np.ones((1, 80)), {"refinement": 7}, "working state has shape"),
        (np.ones((1, 80)), {"refinement": 1}, "working state, but"),
        (np.ones((1, 80)), {"refinement": 0}, "refinement is 0"),
        (np.ones((1, 80)), {"refinement": 5.0}, "refinement is 5.0"),
        (np.ones((1, 80)), {"refinement": 10**9}, "refinement is 1000000000"),
        (
            np.ones((1, 80)),
            {"settings": {"dt": 0.1, "tolerance": 1e-5, "seed": 0, "floor": None}},
            "refinement is 4, but",
        ),
    ],
)
def test_a_damaged_working_state_is_refused_by_name(working, metadata, message, tmp_path):
    with np.load(HERE / "format_5.npz") as archive:
        arrays = {name: archive[name] for name in ("times", "fields")}
    if working is not None:
        arrays["working"] = working
    text = json.dumps(metadata_in(HERE / "format_5.npz") | metadata)
    np.savez(tmp_path / "damaged.npz", metadata=text, **arrays)
    with pytest.raises(ValueError, match=rf"damaged\.npz.*{message}"):
        tb.load(tmp_path / "damaged.npz")
