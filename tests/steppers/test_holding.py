"""On fine cells the wide stencil's correction is held for several steps, and loses nothing."""

import numpy as np
import pytest

import turingbook as tb
from tests.fourier import Fourier
from tests.textbook import brusselator, chemotaxis, fisher
from turingbook.steppers.rkc import RungeKuttaChebyshev

pytestmark = pytest.mark.filterwarnings("error")


def advance(model, grid, fields, t_end, *, may_hold=True, threads=1):
    options = {"tolerance": 1e-5, "is_wide": True, "is_strict": True, "threads": threads}
    stepper = RungeKuttaChebyshev(model, grid, np.array(fields), may_hold=may_hold, **options)
    stepper.advance(t_end)
    return stepper


def test_a_held_correction_removes_most_of_the_error_in_a_long_decay():
    model, grid = tb.Model({"u": "laplace(u)"}, signed=True), tb.Grid((60,), np.pi / 30, "periodic")
    wave = np.sin(grid.axes[0])
    held = advance(model, grid, [wave], 20)
    plain = tb.simulate(model, grid, t_end=20, initial={"u": wave}, refine=False)["u"][-1]
    exact = np.exp(-20) * wave
    assert held._holding.is_on
    assert np.abs(held.fields[0] - exact).max() < 0.01 * exact.max() < np.abs(plain - exact).max()


def test_a_pattern_just_past_its_threshold_has_its_true_amplitude():
    """The wave lies near the edge of the unstable band, which magnifies any error in space."""
    length, cells = 2 * np.pi / 0.974, 128
    model, ring = brusselator.with_parameters(b=2.98), Fourier(length, 21)

    def rates(t, u, v):
        made = u**2 * v - 2.98 * u
        return 2 - u + made + ring.laplace(u), 8 * ring.laplace(v) - made

    start = {"u": lambda x: 2 + 0.1 * np.cos(0.974 * x), "v": lambda x: 1.49 + 0 * x}
    grid = tb.Grid((cells,), length / cells, "periodic")
    exact = ring.at(ring.solve(rates, start.values(), 1000, "LSODA")[0], *grid.axes)
    held = advance(model, grid, [each(*grid.axes) for each in start.values()], 1000)
    plain = tb.simulate(model, grid, t_end=1000, initial=start, refine=False)["u"][-1]
    assert np.abs(held.fields[0] - exact).max() < 5e-4 * np.ptp(exact) and held._holding.is_on
    assert np.abs(plain - exact).max() > 5e-3 * np.ptp(exact)


@pytest.mark.parametrize("model", [brusselator, chemotaxis], ids=["diffusion", "taxis"])
def test_holding_costs_few_more_steps(model):
    grid = tb.Grid((200,), 0.1)
    start = tb.simulate(model, grid, t_end=1e-9, refine=False)._fields[:, 0]
    held, fresh = (advance(model, grid, start, 20, may_hold=each) for each in (True, False))
    assert held._holding.is_on and held.steps + held.rejected < 1.1 * fresh.steps
    np.testing.assert_allclose(held.fields, fresh.fields, atol=0.005 * np.ptp(fresh.fields[0]))


def test_nothing_is_held_on_coarse_cells():
    grid = tb.Grid((100,))
    assert not advance(fisher, grid, [np.exp(-(grid.axes[0] ** 2) / 9)], 20)._holding.is_on


@pytest.mark.parametrize("boundary", ["no-flux", "periodic"])
def test_a_held_correction_keeps_the_total_and_the_same_bits_on_any_threads(boundary):
    model, grid = tb.Model({"u": "laplace(u) - 0.3*d_dx(u)"}), tb.Grid((240, 220), 0.2, boundary)
    x, y = grid.coordinates
    start = [np.exp(np.sin(np.pi * x / 12) * np.cos(np.pi * y / 11))]
    one, three = (advance(model, grid, start, 8, threads=count) for count in (1, 3))
    assert one._holding.is_on
    assert np.array_equal(one.fields, three.fields)
    assert one.fields.sum() == pytest.approx(np.sum(start), rel=1e-13)


@pytest.mark.parametrize("may_hold", [True, False])
def test_the_far_tail_of_a_front_does_not_shorten_the_steps(may_hold):
    grid = tb.Grid((400,), 0.5)
    start = 1.0 * (grid.axes[0] < 10)
    wide = advance(fisher, grid, [start], 50, may_hold=may_hold)
    plain = tb.simulate(fisher, grid, t_end=50, initial={"u": start}, refine=False)
    assert wide.steps + wide.rejected < 1.25 * plain.steps and wide.fields.min() >= 0
