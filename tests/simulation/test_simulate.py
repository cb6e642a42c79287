"""What `simulate` accepts, refuses, warns of and hands back."""

import _thread
import pickle
import threading
import tracemalloc

import numpy as np
import pytest

import turingbook as tb
from tests.textbook import brusselator, fisher, linear, scalar
from turingbook.simulation import progress

pytestmark = pytest.mark.filterwarnings("error")
BOTH = pytest.mark.parametrize("dt", [0.01, None])
LINE = tb.Grid((20,))


@BOTH
def test_times_are_hit_exactly(dt):
    model, save_at = scalar.with_parameters(c=1), (t for t in [0.7, 1 / 3, 0, 0.7, 0.001, 1.005])
    run = tb.simulate(model, LINE, t_end=1.005, dt=dt, save_at=save_at, initial={"u": 0})
    assert run.times.tolist() == [0, 0.001, 1 / 3, 0.7, 1.005]
    np.testing.assert_allclose(run["u"], np.outer(run.times, np.ones(20)), rtol=1e-12)


def test_snapshots_on_whole_steps_change_nothing():
    plain = tb.simulate(brusselator, LINE, t_end=3, dt=0.01)
    run = tb.simulate(brusselator, LINE, t_end=3, dt=0.01, save_at=np.arange(0, 3.05, 0.1))
    assert (run.steps, len(run.times)) == (300, 31)
    np.testing.assert_array_equal(run["u"][-1], plain["u"][-1])


def test_the_default_start_is_seeded_noise_about_the_equilibrium():
    first, again, other = (tb.simulate(brusselator, LINE, t_end=1, seed=s) for s in (1, 1, 2))
    np.testing.assert_array_equal(first["v"], again["v"])
    assert np.all(first["v"][0] != other["v"][0])
    np.testing.assert_allclose(first["v"][0], 1.75, rtol=0.01)


def test_initial_takes_functions_and_leaves_arrays_alone():
    grid, given = tb.Grid((3, 2), spacing=2), np.ones((2, 3), dtype=int).T
    run = tb.simulate(linear, grid, t_end=1, initial={"v": given, "u": lambda x, y: 10 * x + y})
    assert run["u"][0].tolist() == [[11, 13], [31, 33], [51, 53]]
    assert np.all(given == 1)
    with pytest.raises(KeyError, match="the model has u, v"):
        run["w"]


@pytest.mark.parametrize(("shape", "limit"), [((20,), 1 / 64), ((20, 9), 1 / 128)])
def test_a_step_above_the_limit_is_refused(shape, limit):
    model, grid = linear.with_parameters(s=8), tb.Grid(shape, 0.5)
    settings = {"t_end": 20, "initial": tb.perturb({"u": 2, "v": 2}, grid, amplitude=0.1)}
    with pytest.raises(ValueError, match=f"dt = .* limit {limit} "):
        tb.simulate(model, grid, dt=1.001 * limit, **settings)
    assert np.ptp(tb.simulate(model, grid, dt=limit, **settings)["v"][-1]) < 0.2


def test_the_limit_comes_from_the_worst_cell_and_counts_rotation():
    field = np.ones((90, 90))
    field[77, 31] = 5
    porous = scalar.with_parameters(d=0, e=1)
    with pytest.raises(ValueError, match=r"limit 0\.025 "):
        tb.simulate(porous, tb.Grid(field.shape), t_end=1, dt=0.03, initial={"u": field})
    turning = linear.with_parameters(q=-2, r=2)
    with pytest.raises(ValueError, match=r"limit 0\.1 "):
        tb.simulate(turning, LINE, t_end=1, dt=0.11, initial={"u": 1, "v": 1})


@BOTH
def test_an_ill_posed_problem_is_refused(dt):
    with pytest.raises(ValueError, match=r"ill-posed.*\(-1\)"):
        model = linear.with_parameters(q=2, r=2)
        tb.simulate(model, LINE, t_end=1, dt=dt, initial={"u": 1, "v": 1})


@BOTH
@pytest.mark.filterwarnings("ignore::turingbook.NegativeDensityWarning")
def test_a_problem_that_turns_ill_posed_on_the_way(dt):
    # D = 1 - u, and u = t passes 1.
    model = scalar.with_parameters(c=1, e=-0.5)
    initial = tb.perturb({"u": 0.01}, LINE, amplitude=0.01)
    with pytest.raises(tb.SimulationError, match="ill-posed") as caught:
        tb.simulate(model, LINE, t_end=50, dt=dt, initial=initial, save_at=[0.5])
    assert caught.value.run.times.tolist() == [0, 0.5]
    assert 0.9 < caught.value.time < 5


@pytest.mark.parametrize(
    "initial",
    [
        {"u": 1, "v": np.nan},
        {"u": 1, "v": np.full(20, np.inf)},
        {"u": 1, "v": np.ones(19)},
        {"u": 1, "v": np.ones((20, 1))},
        {"u": 1, "v": lambda x: x[1:]},
        {"u": 1, "v": lambda x, y: x},
        {"u": 1, "v": 1j},
        {"u": 1, "v": "1"},
        {"u": 1, "v": None},
        {"u": 1, "v": [[1], [1, 2]]},
        {"u": 1, "v": 1, "w": 1},
        {"u": 1},
        np.ones((2, 20)),
    ],
)
def test_a_bad_start_is_refused(initial):
    with pytest.raises(ValueError, match="initial"):
        tb.simulate(brusselator, LINE, t_end=1, initial=initial)


def test_a_singular_or_ambiguous_start_is_refused():
    with pytest.raises(ValueError, match=r"initial has a cell with u = 0, v = 0"):
        start = {"u": lambda x: x > 3, "v": 0}
        tb.simulate(tb.papers.holling_iii, LINE, t_end=1, initial=start)
    with pytest.raises(ValueError, match=r"3 positive equilibria.*state= or initial="):
        tb.simulate(tb.Model({"u": "(1 - u)*(2 - u)*(3 - u)"}), LINE, t_end=1)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("t_end", [0, -1, np.inf, np.nan, "1", None]),
        ("dt", [0, -0.1, np.nan, True, 1e-300]),
        ("save_at", [[-1], [2], [np.nan], "soon", [None]]),
        ("seed", [-1, 0.5, None]),
        ("floor", [-1, np.nan, "0"]),
        ("tolerance", [0, 1]),
        ("threads", [0, 1.5]),
    ],
)
def test_bad_settings_are_refused(name, values):
    for value in values:
        with pytest.raises(ValueError, match=name):
            tb.simulate(fisher, LINE, **{"t_end": 1, name: value})


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ([(0,)], "shape"),
        ([(2.5,)], "shape"),
        ([(2, 2, 2)], "shape"),
        ([(5,), 0], "spacing"),
        ([(5,), 1, "dirichlet"], "boundary"),
    ],
)
def test_bad_grids_are_refused(arguments, name):
    with pytest.raises(ValueError, match=name):
        tb.Grid(*arguments)


def test_a_run_that_would_not_fit_is_refused():
    with pytest.raises(ValueError, match=r"needs 64,00\d\.\d GB of memory"):
        tb.simulate(brusselator, tb.Grid((10**6, 10**6)), t_end=1, dt=0.01)
    with pytest.raises(ValueError, match=r"GB of memory for 1,000,001 snapshots"):
        tb.simulate(brusselator, tb.Grid((2000, 2000)), t_end=1e6, save_at=np.arange(1e6))


@pytest.mark.parametrize(("dt", "slack"), [(1e-4, 3e-3), (None, 1e-3)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_blow_up_gives_its_time_and_the_snapshots_so_far(dt, slack, sign):
    model, start = scalar.with_parameters(b=sign), {"u": 2 * sign}
    with pytest.raises(tb.SimulationError, match=r"At t = 0\.50.*finite") as caught:
        tb.simulate(model, LINE, t_end=1, dt=dt, initial=start, save_at=[0.25, 0.75])
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.time == pytest.approx(0.5, abs=slack)
    assert error.run.times.tolist() == [0, 0.25]
    assert error.run["u"][-1] == pytest.approx(4 * sign, rel=1e-3)


@BOTH
def test_a_floor_does_not_hide_a_blow_up(dt):
    with pytest.raises(tb.SimulationError):
        tb.simulate(scalar.with_parameters(b=1), LINE, t_end=9, dt=dt, initial={"u": 1}, floor=0)


@BOTH
def test_one_warning_names_each_species_that_goes_negative(dt):
    model = linear.with_parameters(b=-1, c=1)  # u = cos t, v = sin t
    with pytest.warns(tb.NegativeDensityWarning, match=r"u at t = 1\.[56].*v at t = 3\.1") as seen:
        run = tb.simulate(model, LINE, t_end=10, dt=dt, initial={"u": 1, "v": 0}, save_at=[2, 4])
    assert [warning.filename for warning in seen] == [__file__]
    assert run["u"][1] == pytest.approx(np.cos(2), rel=0.02)
    assert run.negative == pytest.approx({"u": np.pi / 2, "v": np.pi}, abs=0.05)
    assert run.resume(t_end=20).negative == run.negative


def test_a_brief_dip_in_one_cell_is_seen_between_snapshots():
    grid, model = tb.Grid((37, 21)), linear.with_parameters(q=1)
    spike = np.zeros(grid.shape)
    spike[36, 20] = 1
    with pytest.warns(tb.NegativeDensityWarning, match=r"u at t = 0\.01\."):
        run = tb.simulate(model, grid, t_end=60, dt=0.01, initial={"u": 0.015, "v": spike})
    assert run["u"].min() > 0


@BOTH
def test_a_signed_field_gives_no_warning(dt):
    run = tb.simulate(scalar, LINE, t_end=1, dt=dt, initial={"u": np.cos})
    assert run["u"][-1].min() < 0 and not run.negative


@BOTH
def test_the_floor_accounts_for_what_it_adds(dt):
    model, start = scalar.with_parameters(c=-1), {"u": lambda x: x / 10}
    run = tb.simulate(model, LINE, t_end=1.5, dt=dt, initial=start, floor=0.01)
    longer = run.resume(t_end=3)
    assert longer["u"].min() == 0.01
    for each in (run, longer):
        assert each["u"][-1].mean() == pytest.approx(1 - each.times[-1] + each.clipped["u"])


@BOTH
def test_an_interrupt_hands_back_the_snapshots(dt, monkeypatch):
    timers = []

    def interrupt_soon(self, time):
        if time > 2 and not timers:
            timers.append(threading.Timer(0.05, _thread.interrupt_main))
            timers[0].start()

    monkeypatch.setattr(progress.Progress, "update", interrupt_soon)
    model = tb.Model({"u": "2 + sin(t) - u + laplace(u)"})  # never at rest
    with pytest.raises(KeyboardInterrupt) as caught:
        tb.simulate(model, LINE, t_end=1e9, dt=dt, save_at=[1, 2])
    assert isinstance(caught.value, tb.SimulationInterrupted)
    whole = tb.simulate(model, LINE, t_end=2, dt=dt, save_at=[1])
    np.testing.assert_array_equal(caught.value.run["u"], whole["u"])
    assert caught.value.run.steps == whole.steps


@BOTH
def test_a_large_run_returns_to_python_often(dt, monkeypatch):
    times = []
    monkeypatch.setattr(progress.Progress, "update", lambda self, time: times.append(time))
    run = tb.simulate(fisher, tb.Grid((500, 500)), t_end=8, dt=dt)
    assert run.steps * 500**2 / len(times) < 3e7


@pytest.mark.parametrize(
    ("method", "states"), [({"dt": 0.01}, 3), ({"refine": False}, 7), ({}, 9)], ids=str
)
@pytest.mark.parametrize("shape", [(400, 400), (1000, 200), (200_000,)], ids=str)
@pytest.mark.parametrize("model", [fisher, brusselator], ids=["one", "two"])
def test_memory_stays_within_a_few_states(method, states, shape, model):
    if len(shape) == 1 and "dt" not in method:
        states += 1 if method else 7  # a line is all one row, and the wide scheme keeps more rows
    tb.simulate(model, tb.Grid((8,) * len(shape)), t_end=0.1, **method)
    tracemalloc.start()
    try:
        run = tb.simulate(model, tb.Grid(shape, 2), t_end=0.31, save_at=[0.05], threads=2, **method)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak / (len(model.species) * run["u"][0].nbytes) <= states + len(run.times)
