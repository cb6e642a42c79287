from pathlib import Path

import numpy as np
import pytest

import turingbook as tb
from tests.textbook import brusselator, scalar
from turingbook.grids.grid import habitat
from turingbook.simulation.working import with_refinement

GRID = tb.Grid((6, 4))
PROBES = {"probes": [(5, 0), (1, 3)], "probe_every": 0.1}
FORMAT_2 = Path(__file__).with_name("format_2.npz")
SEASONAL = tb.Model({"u": "u*(1 + sin(3*t) - u) - v + laplace(u)", "v": "u/4 - v + laplace(v)"})
HARVESTED = tb.Model({"u": "-1 - u/3 + laplace(u)", "v": "u - v"})
POINT = tb.Grid((1,))


def record(equations, t_end, every, initial, **settings):
    """The series of a model in one well-mixed cell."""
    run = tb.simulate(
        tb.Model(equations), POINT, t_end=t_end, initial=initial, probes=[0], probe_every=every,
        **settings,
    )  # fmt: skip
    assert run.steps < len(run.series.times) / 2, "most samples should lie between steps"
    return run.series


@pytest.mark.filterwarnings("ignore::turingbook.NegativeDensityWarning")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("dt", "every"), [(0.01, 0.1), (0.007, 0.1), (0.01, 0.01), (0.01, 0.004)])
@pytest.mark.parametrize(
    ("model", "floor"), [(brusselator, None), (SEASONAL, None), (HARVESTED, None), (HARVESTED, 0.1)]
)
def test_probes_with_dt_record_the_bits_that_snapshots_would(model, floor, dt, every, threads):
    start = dict.fromkeys(model.species, lambda x, y: 0.4 + x * y / 100)
    settings = {"t_end": 0.755, "dt": dt, "initial": start, "floor": floor, "threads": threads}
    run = tb.simulate(model, GRID, **settings, **(PROBES | {"probe_every": every}))
    saved = tb.simulate(model, GRID, **settings, save_at=every * np.arange(0.755 / every))
    assert run.times.tolist() == [0, 0.755]
    np.testing.assert_array_equal(run.series.times, saved.times[:-1])
    np.testing.assert_array_equal(run.series["v"], saved["v"][:-1, [5, 1], [0, 3]])
    np.testing.assert_array_equal(run["u"][-1], saved["u"][-1])
    assert (run.steps, run.negative, run.clipped) == (saved.steps, saved.negative, saved.clipped)


def test_a_run_with_dt_that_comes_to_rest_has_all_its_samples_and_steps():
    run = tb.simulate(
        tb.Model({"u": "1 - u"}), POINT, t_end=1e5, dt=0.5, initial={"u": 0}, probes=[0],
        probe_every=1,
    )  # fmt: skip
    assert run.steps == 200_000
    np.testing.assert_allclose(run.series["u"][:, 0], 1 - 0.25 ** np.arange(100_001), rtol=1e-15)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("model", [brusselator, SEASONAL])
def test_probes_do_not_change_an_adaptive_run_and_agree_with_snapshots(model, threads):
    start = dict.fromkeys(model.species, lambda x, y: 0.5 + np.cos(np.pi * x / 6) / 4)
    settings = {"t_end": 3.05, "initial": start, "threads": threads}
    run = tb.simulate(model, GRID, **settings, **PROBES)
    np.testing.assert_array_equal(run["u"], tb.simulate(model, GRID, **settings)["u"])
    saved = tb.simulate(model, GRID, **settings, save_at=run.series.times)
    assert saved.refinement == run.refinement
    np.testing.assert_allclose(run.series["v"], saved["v"][:-1, [5, 1], [0, 3]], rtol=2e-4)


def test_samples_between_steps_are_as_accurate_as_the_steps():
    # The method is exact for a parabola, so its steps are long. The trough comes close to zero.
    series = record({"u": "v - 3", "v": "2"}, 4, 0.001, {"u": 1.001, "v": 1})
    np.testing.assert_allclose(series["u"][:, 0], (series.times - 1) ** 2 + 0.001, rtol=1e-9)


def test_every_sample_is_taken_when_there_are_many_steps_and_probes():
    model = tb.Model({"u": "-x*v", "v": "x*u"}, signed=["u", "v"])
    grid = tb.Grid((300,), spacing=1 / 300)
    run = tb.simulate(
        model, grid, t_end=40, initial={"u": 1, "v": 0}, probes=range(300), probe_every=0.02
    )
    exact = np.cos(np.outer(run.series.times, grid.axes[0]))
    np.testing.assert_allclose(run.series["u"], exact, atol=0.02)
    assert np.abs(np.diff(run.series["u"] - exact, axis=0)).max() < 5e-4


def test_a_rare_density_is_right_in_relative_terms():
    series = record({"u": "u*(1 - u)", "v": "1 - v"}, 80, 0.005, {"u": 1e-30, "v": 1})
    exact = 1 / (1 + 1e30 * np.exp(-series.times))
    np.testing.assert_allclose(series["u"][:, 0], exact, rtol=0.05)
    rates = np.diff(np.log(series["u"][:10_000, 0])) / 0.005
    np.testing.assert_allclose(rates, 1, rtol=0.003)


@pytest.mark.parametrize("refine", [False, True])
def test_a_density_ahead_of_a_front_only_rises(refine):
    fisher = tb.Model({"u": "u*(1 - u) + laplace(u)"})
    run = tb.simulate(
        fisher, tb.Grid((200,), spacing=0.5), t_end=10, initial={"u": lambda x: x < 5},
        probes=range(20, 200, 10), probe_every=0.001, refine=refine,
    )  # fmt: skip
    samples = run.series["u"]
    assert samples.min() >= 0
    # Farther out, the wide scheme's own steps do not always rise.
    is_near = samples[:-1] > (1e-40 if refine else 0)
    assert np.all(samples[1:][is_near] >= 0.99 * samples[:-1][is_near])


def test_samples_keep_the_corners_that_jumps_in_the_forcing_make():
    series = record({"u": "heaviside(t - 1.2345) - heaviside(t - 2.3456)"}, 5, 0.001, {"u": 1})
    exact = 1 + series.times.clip(1.2345, 2.3456) - 1.2345
    np.testing.assert_allclose(series["u"][:, 0], exact, rtol=1e-9)


def test_samples_come_down_to_the_floor_and_stay_on_it():
    series = record({"u": "-1"}, 30, 0.001, {"u": 1}, floor=0.25)
    np.testing.assert_allclose(series["u"][:, 0], np.maximum(1 - series.times, 0.25), rtol=1e-9)


def test_an_adaptive_series_is_saved_and_resumed_between_two_samples(tmp_path):
    settings = {"initial": {"u": 0.1}, "probes": [0], "probe_every": 0.01}
    tb.simulate(tb.Model({"u": "u*(1 - u)"}), POINT, t_end=1.005, **settings).save(tmp_path / "a")
    series = tb.load(tmp_path / "a").resume(t_end=3, save_at=[1.007, 2]).series
    assert len(series.times) == 301
    np.testing.assert_allclose(series["u"][:, 0], 1 / (1 + 9 * np.exp(-series.times)), rtol=5e-4)


@pytest.mark.parametrize("factor", [2, 3, 4])
@pytest.mark.parametrize(
    "grid",
    [
        tb.Grid((7,)),
        tb.Grid((6, 4), boundary="periodic"),
        tb.Grid((6, 5), inside=np.arange(30).reshape(6, 5) % 11 > 0),
        tb.Grid((1, 5)),
    ],
)
def test_probes_on_narrower_working_cells_give_the_snapshots(grid, factor):
    cells = np.argwhere(habitat(grid))
    start = tb.simulate(brusselator, grid, t_end=0.1, probes=cells, probe_every=0.1)
    refined, _ = with_refinement(start, None, factor * start.refinement)
    saved = refined.resume(t_end=0.3, save_at=[0.2])
    assert saved.refinement >= factor
    np.testing.assert_array_equal(saved.series["v"], saved["v"][:, *cells.T])
    unsaved = refined.resume(t_end=0.3)
    np.testing.assert_allclose(unsaved.series["v"], saved.series["v"], rtol=1e-5)


def test_a_probe_sees_a_thin_front_pass_the_centre_of_its_cell():
    # The exact front has the speed √(2D) (1/2 - a), and is about half a cell wide.
    def exact(x, t):
        return 1 / (1 + np.exp((x - 5 - 0.02**0.5 * 0.2 * t) / 0.02**0.5))

    nagumo = tb.Model({"u": "u*(1 - u)*(u - 0.3) + 0.01*laplace(u)"})
    run = tb.simulate(
        nagumo, tb.Grid((12,)), t_end=80, initial={"u": lambda x: exact(x, 0)},
        probes=[5, 6], probe_every=0.5,
    )  # fmt: skip
    assert run.refinement > 1
    expected = exact(np.array([5.5, 6.5]), run.series.times[:, None])
    np.testing.assert_allclose(run.series["u"], expected, atol=0.01)


def test_a_time_that_differs_by_round_off_costs_no_extra_step():
    run = tb.simulate(brusselator, GRID, t_end=0.7, dt=0.01, save_at=[0.3], **PROBES)
    assert (run.steps, len(run.series.times)) == (70, 8)
    np.testing.assert_array_equal(run.series["u"][[3, 7], 0], run["u"][1:, 5, 0])


def test_a_series_is_saved_whole_and_goes_on_when_resumed(tmp_path):
    tb.simulate(brusselator, GRID, t_end=0.35, dt=0.01, **PROBES).save(tmp_path / "run.npz")
    resumed = tb.load(tmp_path / "run.npz").resume(t_end=1)
    unbroken = tb.simulate(brusselator, GRID, t_end=1, dt=0.01, **PROBES)
    assert resumed.series.cells == ((5, 0), (1, 3))
    np.testing.assert_array_equal(resumed.series["u"], unbroken.series["u"])


@pytest.mark.parametrize("dt", [0.01, None])
def test_a_failed_run_keeps_its_series_up_to_its_last_snapshot(tmp_path, dt):
    with pytest.raises(tb.SimulationError) as caught:
        tb.simulate(
            scalar.with_parameters(b=1), tb.Grid((4,)), t_end=3, dt=dt, initial={"u": 1},
            save_at=[0.5], probes=[2], probe_every=0.25,
        )  # fmt: skip
    caught.value.run.save(tmp_path / "run.npz")
    series = tb.load(tmp_path / "run.npz").series
    assert series.times.tolist() == [0, 0.25, 0.5]
    np.testing.assert_allclose(series["u"][:, 0], 1 / (1 - series.times), rtol=0.02)


def test_format_2_is_still_read():
    """The file holds u' = -u/2, uniform and from u = 1, with dt = 1/4."""
    run = tb.load(FORMAT_2).resume(t_end=2)
    assert (run.series.cells, run.series.every) == (((2, 1),), 0.5)
    assert run.series["u"][:, 0].tolist() == [(7 / 8) ** n for n in (0, 2, 4, 6, 8)]


def test_a_run_without_probes_has_no_series(tmp_path):
    tb.simulate(brusselator, GRID, t_end=0.1, refine=False).save(tmp_path / "run.npz")
    assert tb.load(tmp_path / "run.npz").series is None


@pytest.mark.parametrize("series", [np.ones((1, 2, 1)), np.full((1, 3, 1), np.nan)])
def test_a_damaged_series_is_refused(tmp_path, series):
    with np.load(FORMAT_2) as archive:
        np.savez(tmp_path / "damaged.npz", **(dict(archive) | {"series": series}))
    with pytest.raises(ValueError, match=r"damaged\.npz.*its series"):
        tb.load(tmp_path / "damaged.npz")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *[
            ({"probes": bad}, r"within the shape \(6, 4\)")
            for bad in ([(6, 0)], [(-1, 0)], [(1.5, 2)], (1, 2), [], 3, "ab", [(1, 2), (1,)])
        ],
        ({"probes": None}, "go together"),
        ({"probe_every": None}, "go together"),
        ({"probe_every": 0}, "probe_every must be"),
        ({"probe_every": 1e-12}, "Look less often"),
    ],
)
def test_bad_probes_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        tb.simulate(brusselator, GRID, t_end=1, **(PROBES | change))
