"""Signed species and the choice of an equilibrium, in runs, sweeps and saved files."""

from pathlib import Path

import numpy as np
import pytest

import turingbook as tb
from tests.textbook import gray_scott, linear

pytestmark = pytest.mark.filterwarnings("error")

GRID = tb.Grid((400,), 0.01)
ORIGIN = tb.Model(linear.equations, linear.parameters | {"a": -1, "d": -1}, signed=True)
SINKING = tb.Model({"u": "-1", "v": "-1"}, signed=["v"])


@pytest.mark.parametrize("dt", [None, 1e-5])
def test_noise_does_not_vanish_with_a_signed_state_and_gives_no_warning(dt):
    run = tb.simulate(ORIGIN, GRID, t_end=1e-3, dt=dt)
    assert [run["u"][0].min(), run["u"][0].max()] == pytest.approx([-0.01, 0.01], rel=0.05)
    assert run.negative == {}


@pytest.mark.parametrize("dt", [None, 0.125])
def test_only_densities_are_watched_and_floored(dt):
    options = {"t_end": 2, "dt": dt, "initial": {"u": 1, "v": 1}}
    with pytest.warns(tb.NegativeDensityWarning, match="signed="):
        assert list(tb.simulate(SINKING, GRID, **options).negative) == ["u"]
    run = tb.simulate(SINKING, GRID, floor=0.25, **options)
    assert (run["u"][-1, 7], run["v"][-1, 7]) == pytest.approx((0.25, -1))
    assert run.clipped == pytest.approx({"u": 1.25, "v": 0})


def test_a_floor_without_a_density_is_refused():
    with pytest.raises(ValueError, match="every species of this model is signed"):
        tb.simulate(ORIGIN, GRID, t_end=1, floor=0)


def test_a_saved_run_keeps_its_signed_species(tmp_path):
    tb.simulate(SINKING, GRID, t_end=0.5, refine=False, initial={"u": 9, "v": 1}).save(
        tmp_path / "run"
    )
    run = tb.load(tmp_path / "run")
    assert run.model == SINKING
    assert run.resume(t_end=3)["v"][-1, 0] == pytest.approx(-2)


def test_format_2_with_a_signed_species_is_still_read():
    """The file holds u' = v' = -1 from u = 9 and v = 1, on three cells."""
    run = tb.load(Path(__file__).with_name("format_2_signed.npz"))
    assert (run.model, run.times.tolist()) == (SINKING, [0, 0.5])
    assert run.resume(t_end=2)["v"][:, 1].tolist() == [1, 0.5, -1]


def test_a_choice_among_equilibria_is_told_unless_one_is_named():
    empty, node, saddle = gray_scott.equilibria()
    with pytest.warns(UserWarning, match="the others are saddles"):
        runs = [tb.simulate(gray_scott, GRID, t_end=1, dt=0.5)]
    runs += [tb.simulate(gray_scott, GRID, t_end=1, dt=0.5, state=s) for s in (saddle, empty)]
    for run, v in zip(runs, (node["v"], saddle["v"], 0.005), strict=True):
        assert run["v"][0].mean() == pytest.approx(v, abs=5e-4)
        assert run["v"][0].min() >= 0 and np.ptp(run["v"][0]) > 1e-3


def test_a_sweep_follows_the_named_state_until_it_is_lost():
    saddle, rates = gray_scott.equilibria()[2], [0.04, 0.055, 0.07]
    with pytest.warns(RuntimeWarning, match="k = 0.07: The equilibrium given as state= is lost"):
        *runs, lost = tb.sweep(gray_scott, GRID, {"k": rates}, t_end=1, dt=0.5, state=saddle)
    assert not lost
    for run, k in zip(runs, rates, strict=False):
        u = (1 + np.sqrt(1 - 4 * (0.04 + k) ** 2 / 0.04)) / 2
        assert run["u"][0].mean() == pytest.approx(u, rel=2e-3)
    with pytest.warns(UserWarning, match="saddles") as caught:
        tb.sweep(gray_scott, GRID, {"k": rates[:2]}, t_end=1, dt=0.5)
    assert len(caught) == 1


@pytest.mark.parametrize("run", [tb.simulate, tb.sweep])
def test_a_bad_state_is_named(run):
    with pytest.raises(ValueError, match="not both"):
        run(gray_scott, GRID, t_end=1, state={"u": 1, "v": 0}, initial={"u": 1, "v": 0})
    with pytest.raises(ValueError, match="not an equilibrium"):
        run(gray_scott, GRID, t_end=1, state={"u": 5, "v": 5})
