"""Steady states with strong drift, on large grids, and near negative densities."""

import tracemalloc

import numpy as np
import pytest

import turingbook as tb

pytestmark = pytest.mark.filterwarnings("error")

RIVER = tb.Model({"u": "r*u*(1 - u) + laplace(u) - d_dx(c*u)"}, {"r": 1, "c": 2.5})
REACH = tb.Grid((500,), 0.2, {"value": 0})


def on_the_grid(c, r=1, n=1):
    """An eigenvalue of the centred scheme in a long river, up to the effect of its ends."""
    return r - 50 + 50 * np.sqrt(1 - (c / 10) ** 2) * np.cos(n * np.pi / 500)


@pytest.mark.parametrize(
    "text", ["laplace(u) - d_dx(2.5*u)", "laplace(u) + divergence(u*gradient(2.5*x))"]
)
def test_a_long_river_has_its_true_eigenvalues(text):
    steady = tb.steady_state(tb.Model({"u": f"u*(1 - u) + {text}"}), REACH, {"u": 0}, refine=False)
    assert steady.stable
    np.testing.assert_allclose(steady.eigenvalues[:3], on_the_grid(2.5, n=np.r_[1:4]), atol=1e-4)


def test_a_long_river_has_no_false_hopf_points():
    branch = tb.continuation(RIVER, REACH, "r", (0.5, 1.59), {"u": 0}, refine=False)
    assert [event.kind for event in branch.events] == ["branch"]
    assert branch.events[0].value == pytest.approx(1 - on_the_grid(2.5), abs=1e-4)


def test_the_population_that_a_river_can_hold_is_found_by_switching():
    grid = tb.Grid((150,), 0.2, {"value": 0})
    empty = tb.continuation(RIVER, grid, "r", (1, 1.62), {"u": 0}, refine=False)
    (state,) = empty.switch(empty.events[0], pattern=lambda x: np.exp(1.25 * x - 37)).at(1.62)
    run = tb.simulate(state.model, grid, t_end=3000, dt=0.01, initial={"u": 1})
    np.testing.assert_allclose(state["u"], run["u"][-1], atol=2e-4)
    assert state.stable and state["u"].max() > 0.5


def test_a_wide_river_and_two_species_with_their_own_currents():
    model = tb.Model(
        {"u": "u*(1 - v) + laplace(u) - d_dx(2.5*u)", "v": "u + v + laplace(v) + d_dx(3*v)"}
    )
    grid = tb.Grid((500, 5), 0.2, {"x": {"value": 0}})
    leading = tb.steady_state(model, grid, {"u": 0, "v": 0}, refine=False).eigenvalues[0]
    assert leading == pytest.approx(on_the_grid(2.5), abs=1e-4)


def test_drift_alone_has_the_eigenvalue_of_upwinding():
    steady = tb.steady_state(tb.Model({"u": "u - d_dx(u)"}), REACH, {"u": 0}, refine=False)
    assert steady.eigenvalues[0] == pytest.approx(1 - 1 / 0.2)


def test_balancing_is_not_used_where_it_does_harm():
    """On Klausmeier's slope, full balancing would give a leading eigenvalue above 20."""
    model = tb.Model({"n": "w*n^2 - 0.45*n + laplace(n)", "w": "2 - w - w*n^2 + d_dx(182.5*w)"})
    grid = tb.Grid((200,), 0.5, {"x+": {"value": {"w": 0.1}}, "x-": {"derivative": 0}})
    steady = tb.steady_state(model, grid, {"n": 4.2, "w": 0.107}, refine=False)
    n, w, eye = steady["n"], steady["w"], np.eye(200)
    spreading = 4 * (np.eye(200, k=1) + np.eye(200, k=-1) - np.diag(np.r_[1, [2] * 198, 1]))
    by_hand = np.block(
        [
            [np.diag(2 * w * n - 0.45) + spreading, np.diag(n**2)],
            [np.diag(-2 * w * n), np.diag(-1 - n**2) + 365 * (np.eye(200, k=1) - eye)],
        ]
    )
    assert steady.eigenvalues[0] == pytest.approx(np.sort(np.linalg.eigvals(by_hand))[-1], abs=1e-6)


def test_a_family_of_steady_states_is_not_called_unstable_in_silence():
    with pytest.warns(RuntimeWarning, match="zero but for round-off"):
        tb.steady_state(tb.Model({"u": "laplace(u) - x*d_dx(u)"}), tb.Grid((40,), 0.1), {"u": 1})


def test_an_eigenvalue_that_no_balancing_can_mend_is_called_ill_conditioned():
    """The sum u + v drifts to the right, and the difference to the left."""
    model = tb.Model(
        {"u": "u + laplace(u) - 2.5*d_dx(v)", "v": "v + laplace(v) - 2.5*d_dx(u)"}, signed=True
    )
    with pytest.warns(RuntimeWarning, match="ill-conditioned"):
        tb.steady_state(model, tb.Grid((250,), 0.4, {"value": 0}), {"u": 0, "v": 0})


def test_memory_grows_in_proportion_to_the_cells():
    model = tb.Model({"u": "1 - 3*u + u^2*v + laplace(u)", "v": "1.5*u - u^2*v + 2*laplace(v)"})
    peaks = []
    for n in (10, 30, 60):
        tracemalloc.start()
        tb.steady_state(model, tb.Grid((n, n), 6 / n), refine=False)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 5 * peaks[1] and peaks[2] < 4000 * 2 * 60**2


@pytest.mark.parametrize("start", [0.5, 1, 30])
def test_monod_uptake_keeps_the_density_positive(start):
    model = tb.Model({"u": "0.1*(1 - u) - 2*u/(0.2 + u) + laplace(u)"})
    steady = tb.steady_state(model, tb.Grid((20,)), {"u": start})
    np.testing.assert_allclose(steady["u"], np.roots([1, 19.2, -0.2]).max())


def test_a_state_that_can_only_be_negative_is_called_unphysical():
    with pytest.warns(tb.NegativeDensityWarning, match="unphysical: u is below zero") as caught:
        steady = tb.steady_state(tb.Model({"u": "-1 - u"}), tb.Grid((4,)), {"u": 1})
    assert steady["u"] == pytest.approx(-1) and "signed" not in str(caught[0].message)


def test_a_branch_is_marked_from_where_a_density_turns_negative():
    model = tb.Model({"u": "u*(1 - u - v) + laplace(u)", "v": "v*(u - b) + laplace(v)"}, {"b": 0.5})
    with pytest.warns(
        tb.NegativeDensityWarning, match=r"unphysical for b from 1\.0\d* to 2, where v"
    ):
        branch = tb.continuation(model, tb.Grid((4,), 0.2), "b", (0.3, 2))
    np.testing.assert_array_equal(branch.physical, branch.values <= 1)
    dotted = [line for line in tb.plot.branches(branch).lines if line.get_linestyle() == ":"]
    assert [line.get_xdata()[[0, -1]] for line in dotted] == [pytest.approx([1, 2], abs=1e-3)]


def test_the_advice_names_only_arguments_that_steady_state_takes():
    with pytest.raises(ValueError, match="Give a guess with initial=") as caught:
        tb.steady_state(tb.Model({"u": "u*(1 - u)*(u - 2)*(u - 3) + laplace(u)"}), tb.Grid((4,)))
    assert "state=" not in str(caught.value)


def test_the_note_on_the_chosen_equilibrium_names_initial():
    model = tb.Model({"u": "u*(u - 0.3)*(1 - u) + laplace(u)"})
    with pytest.warns(UserWarning, match="initial= chooses among them"):
        tb.steady_state(model, tb.Grid((4,)))
