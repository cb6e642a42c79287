"""Behind an invasion lies an unstable state, which magnifies whatever uneven steps leave in it."""

import numpy as np
import pytest

import turingbook as tb

CELLS, T_END = 600, 700


def by_equal_steps(start, a, b):
    """The prey, by the classical Runge-Kutta method and fourth-order differences."""

    def rates(w):
        padded = np.pad(w, ((0, 0), (2, 2)), mode="symmetric")
        near, far = padded[:, 1:-3] + padded[:, 3:-1], padded[:, :-4] + padded[:, 4:]
        bend = (16 * near - far - 30 * w) / 12
        prey, predators = w
        eaten = prey * predators / (prey + 0.2)
        growth = prey * (1 - prey) - eaten + bend[0]
        return np.array([growth, a * eaten - b * predators + 2 * bend[1]])

    w, step = np.array(start), 0.2
    for _ in range(round(T_END / step)):
        first = rates(w)
        second = rates(w + step / 2 * first)
        third = rates(w + step / 2 * second)
        w = w + step / 6 * (first + 2 * second + 2 * third + rates(w + step * third))
    return w[0]


def wavelength_near_the_release(prey):
    rises = np.flatnonzero(np.diff((prey[:350] > 0.4).astype(int)) > 0)
    return np.diff(rises).mean()


@pytest.mark.parametrize("save_at", [None, np.arange(0, T_END, 2.5)], ids=["unsaved", "saved"])
def test_the_waves_behind_a_front_have_their_true_length(save_at):
    model, grid = (
        tb.papers.rosenzweig_macarthur.with_parameters(a=0.6, b=0.35, d2=0),
        tb.Grid((CELLS,)),
    )
    start = {"N": np.full(CELLS, 0.28), "P": 0.35 * np.exp(-((grid.axes[0] / 5) ** 2))}
    true = wavelength_near_the_release(by_equal_steps(list(start.values()), 0.6, 0.35))
    run = tb.simulate(model, grid, t_end=T_END, initial=start, save_at=save_at)
    assert wavelength_near_the_release(run["N"][-1]) == pytest.approx(true, rel=0.01)
