"""A fixed step is judged by the whole linearised scheme."""

import re

import numpy as np
import pytest

import turingbook as tb
from tests.textbook import brusselator, chemotaxis, linear, scalar

pytestmark = pytest.mark.filterwarnings("error")

SIGNED = tb.Model(linear.equations, linear.parameters, signed=True)
WAVE = SIGNED.with_parameters(b=1, r=1, p=0, s=0)  # u' = v and v' = ∇²u
RING = tb.Grid((128,), 1 / 64, "periodic")
SINE = {"t_end": 4, "initial": {"u": lambda x: np.sin(np.pi * x), "v": 0}}


def advised(warning):
    return float(re.search(r"dt below (\S+),", str(warning.message))[1])


def test_the_wave_equation_warns_of_its_step_and_the_advice_works():
    factor = np.sqrt(1 + 0.01**2 * 4 * 64**2)
    with pytest.warns(RuntimeWarning, match=f"dt = 0.01 .* by {factor:.6g}") as caught:
        assert np.abs(tb.simulate(WAVE, RING, dt=0.01, **SINE)["u"][-1]).max() > 1e50
    assert len(caught) == 1
    # At dt = 1e-4 the shortest wave still grows 27-fold, but it starts at the size of round-off.
    for dt in (advised(caught[0]), 1e-4, None):
        assert tb.simulate(WAVE, RING, dt=dt, **SINE)["u"][-1].max() == pytest.approx(1, abs=3e-3)


def test_the_same_step_is_too_long_for_a_rough_start():
    rough = tb.perturb({"u": 0, "v": 0}, RING, amplitude=1)
    with pytest.warns(RuntimeWarning, match="dt = 0.0001 is unstable"):
        run = tb.simulate(WAVE, RING, dt=1e-4, t_end=4, initial=rough)
    assert run["u"][-1].std() > 5 * run["u"][0].std()


@pytest.mark.parametrize(("dt", "stable"), [(0.399, True), (0.41, False)])
def test_decay_and_diffusion_share_one_limit(dt, stable):
    # The limit is 2/(1 + 4) = 0.4, where diffusion alone would allow 0.5.
    model, grid = scalar.with_parameters(c=1, a=-1), tb.Grid((50,), boundary="periodic")
    if stable:
        assert np.ptp(tb.simulate(model, grid, t_end=200 * dt, dt=dt)["u"][-1]) < 1e-2
        return
    with pytest.warns(RuntimeWarning) as caught:
        assert np.ptp(tb.simulate(model, grid, t_end=200 * dt, dt=dt)["u"][-1]) > 1
    assert advised(caught[0]) == pytest.approx(0.4, rel=0.02)


def test_a_step_that_turns_a_damped_oscillation_into_a_cycle():
    damped = brusselator.with_parameters(b=4.9, du=1e-3, dv=1e-3)
    with pytest.warns(RuntimeWarning, match="unstable at t = 0"):
        run = tb.simulate(damped, tb.Grid((4,)), t_end=200, dt=0.05, save_at=range(190, 200))
    assert np.ptp(run["u"][1:, 0]) > 0.3


def test_a_step_that_becomes_unstable_on_the_way():
    # Euler's method on logistic growth is the logistic map, which has period 2 at r dt = 2.2.
    model, grid = scalar.with_parameters(a=1, b=-1, d=0), tb.Grid((4,))
    options = {"t_end": 440, "dt": 2.2, "initial": {"u": 1e-3}}
    with pytest.warns(RuntimeWarning, match="unstable at t = 440"):
        tb.simulate(model, grid, **options)
    with pytest.warns(RuntimeWarning, match="With a = 1: dt = 2.2 is unstable"):
        tb.sweep(model, grid, {"a": [0.5, 1]}, **options)


@pytest.mark.parametrize("model", [brusselator, brusselator.with_parameters(b=6), chemotaxis])
def test_true_growth_gives_no_warning(model):
    run = tb.simulate(model, tb.Grid((60,), 0.5), t_end=100, dt=0.01, save_at=[99])
    assert np.ptp(run[model.species[0]][1:]) > 0.1
