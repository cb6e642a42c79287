"""Steady states and branches keep a conserved total: closed forms, and long simulations."""

import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

import turingbook as tb
from tests.textbook import chemotaxis

pytestmark = pytest.mark.filterwarnings("error")

PROMISE = 0.01
SIS = tb.Model(
    {"S": "-beta*S*I + g*I + D*laplace(S)", "I": "beta*S*I - g*I + D*laplace(I)/2"},
    {"beta": 1, "g": 1, "D": 1},
)
SIRS = {"S": "-b*S*I + w*R", "I": "b*S*I - I", "R": "I - w*R"}
KELLER_SEGEL = chemotaxis.with_parameters(r=0, D=1, m=1)
#: Mori, Jilkine and Edelstein-Keshet's wave-pinning, in micrometres and seconds.
POLARITY = tb.Model(
    {
        "a": "b*(0.067 + a^2/(1 + a^2)) - a + D*laplace(a)",
        "b": "-b*(0.067 + a^2/(1 + a^2)) + a + 10*laplace(b)",
    },
    {"D": 0.1},
)


def line(cells, length, boundary="no-flux"):
    return tb.Grid((cells,), length / cells, boundary)


@pytest.mark.parametrize("cells", [1, 6, 200])
@pytest.mark.parametrize(("people", "time"), [(1, 1), (1e7, 1e-6), (1e-9, 1e5)])
def test_a_closed_epidemic_has_its_endemic_state_in_any_units(cells, people, time):
    model = SIS.with_parameters(beta=time / people, g=time, D=time)
    initial = {"S": people, "I": people * (2 + np.cos(np.pi * (np.arange(cells) + 0.5) / cells))}
    steady = tb.steady_state(model, line(cells, 1), initial)
    np.testing.assert_allclose(steady["S"], people, rtol=1e-9)
    np.testing.assert_allclose(steady["I"], 2 * people, rtol=1e-9)
    assert steady.stable and steady.eigenvalues[0] == pytest.approx(-2 * time)


@pytest.mark.parametrize("cells", [1, 8, 80])
def test_an_epidemic_has_one_threshold_and_switches_to_the_endemic_branch(cells):
    model = SIS.with_parameters(beta=0.1)
    healthy = tb.continuation(model, line(cells, 1), "beta", (0.1, 1), {"S": 4, "I": 0}, step=0.1)
    (onset,) = healthy.events
    assert (onset.kind, onset.multiplicity) == ("branch", 1)
    assert onset.value == pytest.approx(0.25) and onset.modes == [(0,)]
    np.testing.assert_array_equal(healthy.stable, healthy.values < 0.25)
    endemic = healthy.switch(onset, pattern=-1)
    np.testing.assert_allclose(endemic["I"][:, 0], 4 - 1 / endemic.values, atol=1e-9)
    (state,) = pickle.loads(pickle.dumps(endemic)).at(0.5)
    assert endemic.stable.all() and state.eigenvalues[0] == pytest.approx(-1)


@pytest.mark.parametrize("cells", [3, 70])
def test_cells_between_which_nothing_moves_each_keep_their_own_total(cells):
    people = np.linspace(2, 5, cells)
    initial = {"S": 1, "I": (people - 1) / 2, "R": (people - 1) / 2}
    steady = tb.steady_state(tb.Model(SIRS, {"b": 1, "w": 0.25}), tb.Grid((cells,)), initial)
    np.testing.assert_allclose(steady["I"], (people - 1) / 5)
    rates = [np.roots([1, i + 0.25, 1.25 * i]) for i in (people - 1) / 5]
    np.testing.assert_allclose(steady.eigenvalues[:6].real, np.sort(np.real(rates), None)[:-7:-1])


def test_a_ligand_and_the_fixed_sites_that_bind_it_are_both_kept():
    model = tb.Model({"L": "C - k*L*F + laplace(L)", "F": "C - k*L*F", "C": "k*L*F - C"}, {"k": 1})
    grid, initial = line(40, 2), {"L": lambda x: 3 * x, "F": lambda x: 1 + x**2, "C": 0}
    branch = tb.continuation(model, grid, "k", (0.5, 4), initial, step=0.1)
    (state,) = branch.at(2)
    free = brentq(lambda L: L + 7 / 3 * 2 * L / (1 + 2 * L) - 3, 0, 3)
    bound = (1 + grid.axes[0] ** 2) * 2 * free / (1 + 2 * free)
    np.testing.assert_allclose(state["L"], free, rtol=1e-6)
    np.testing.assert_allclose(state["C"], bound, rtol=1e-3)
    assert branch.stable.all() and not branch.events


def test_two_totals_with_unequal_weights():
    """The reaction is 2A + B ⇌ C, so A + 2C and B + C are conserved."""
    rate = "(A^2*B - C)"
    model = tb.Model(
        {"A": f"laplace(A) - 2*{rate}", "B": f"3*laplace(B) - {rate}", "C": f"laplace(C) + {rate}"}
    )
    initial = {"A": lambda x, y: 3 * (x < 0.7), "B": lambda x, y: 2 * y, "C": 0}
    steady = tb.steady_state(model, tb.Grid((8, 8), 1 / 8), initial)
    product = brentq(lambda c: (2.1 - 2 * c) ** 2 * (1 - c) - c, 0, 1)
    np.testing.assert_allclose(steady["C"], product, rtol=0.003)
    assert steady.stable


def test_each_island_keeps_its_own_total_unless_it_leaks():
    inside = np.ones((9, 3), dtype=bool)
    inside[[2, 6]] = False
    grid = tb.Grid((9, 3), 1, {"x+": {"value": 7}}, inside=inside)
    steady = tb.steady_state(tb.Model({"u": "laplace(u)"}), grid, {"u": lambda x, y: x})
    np.testing.assert_allclose(steady["u"][[0, 4, 8], 1], [1, 4.5, 7])
    assert steady.eigenvalues[0] == pytest.approx(-((np.pi / 4) ** 2), rel=PROMISE)


@pytest.mark.parametrize("length", [2, 60])
def test_drift_piles_a_closed_population_against_the_wall(length):
    grid = line(int(5 * length), length)
    steady = tb.steady_state(tb.Model({"u": "laplace(u) - d_dx(2*u)"}), grid, {"u": 1})
    exact = 2 * length * np.exp(2 * (grid.axes[0] - length)) / (1 - np.exp(-2 * length))
    np.testing.assert_allclose(steady["u"], exact, atol=PROMISE * exact.max())
    assert steady.eigenvalues[0] == pytest.approx(-1 - (np.pi / length) ** 2, rel=PROMISE)


def test_what_flows_in_at_one_wall_and_out_at_the_other_leaves_the_total():
    grid = line(10, 1, {"x-": {"derivative": 1}, "x+": {"derivative": -1}})
    steady = tb.steady_state(tb.Model({"u": "laplace(u)"}), grid, {"u": 5})
    np.testing.assert_allclose(steady["u"], 5.5 - grid.axes[0])


def test_chemotaxis_at_a_given_mass_gathers_past_its_threshold():
    model, grid = KELLER_SEGEL.with_parameters(chi=0.5), line(6, np.pi)
    uniform = tb.continuation(model, grid, "chi", (0.5, 3), {"n": 2, "c": 1}, step=0.1)
    assert [event.value for event in uniform.events] == pytest.approx([1, 2.5], rel=PROMISE)
    assert [event.modes for event in uniform.events] == [[(1,)], [(2,)]]
    np.testing.assert_array_equal(uniform.stable, uniform.values < uniform.events[0].value)

    gathered = uniform.switch(uniform.events[0], pattern=np.cos)
    (state,) = gathered.at(2)
    run = tb.simulate(state.model, grid, t_end=100, initial={"n": lambda x: 2 + np.cos(x), "c": 2})
    assert gathered.stable.all() and gathered.refinement > 1
    np.testing.assert_allclose(state["n"], run["n"][-1], atol=PROMISE * state["n"].max())


def test_a_polarised_cell_is_where_a_simulation_ends_and_relaxes_at_its_rate():
    grid, initial = line(100, 10), {"a": lambda x: np.where(x < 2, 2, 0.2), "b": 1.8}
    run = tb.simulate(POLARITY, grid, t_end=600, dt=4e-4, initial=initial, save_at=[120, 150])
    steady = tb.steady_state(POLARITY, grid, {s: run[s][1] for s in "ab"}, refine=False)
    np.testing.assert_allclose(steady["a"], run["a"][-1], atol=1e-7)
    early, late = np.abs(run["a"][1:3] - steady["a"]).max(axis=1)
    assert np.ptp(steady["a"]) > 0.5
    assert steady.eigenvalues[0] == pytest.approx(np.log(late / early) / 30, rel=0.01)


def test_polarity_is_lost_at_one_pitchfork_where_the_uniform_state_turns_stable():
    grid, initial = line(30, 10), {"a": lambda x: np.where(x < 2, 2, 0.2), "b": 1.8}
    polar = tb.continuation(POLARITY, grid, "D", (0.001, 2), initial, step=0.05)
    assert [event.kind for event in polar.events] == ["fold", "branch"]

    def uptake(a):
        return 0.067 + a**2 / (1 + a**2)

    a = brentq(lambda a: (2.36 - a) * uptake(a) - a, 0.2, 1)
    slope, q = (2.36 - a) * 2 * a / (1 + a**2) ** 2 - 1, (np.pi / 10) ** 2
    assert polar.events[1].value == pytest.approx(10 * slope / (uptake(a) + 10 * q), rel=PROMISE)


def test_a_total_whose_weights_hold_the_parameter_is_that_of_initial_at_each_value():
    model = tb.Model({"u": "V*(v - u^2) + laplace(u)", "v": "u^2 - v + laplace(v)"}, {"V": 1})
    branch = tb.continuation(model, line(4, 1), "V", (0.2, 5), {"u": 1, "v": 3}, step=0.1)
    u, volume = branch["u"][:, 0], branch.values
    np.testing.assert_allclose(u + volume * u**2, 1 + 3 * volume, rtol=1e-9)
    assert not branch.events and list(volume[[0, -1]]) == [0.2, 5]


def test_a_slow_leak_is_not_taken_for_a_conserved_total():
    model = tb.Model({"u": "1e-9*(3 - u) + laplace(u)"})
    np.testing.assert_allclose(tb.steady_state(model, line(20, 1), {"u": 1})["u"], 3, rtol=1e-3)


def test_an_epidemic_that_can_end_anywhere_is_called_one_of_a_family():
    with pytest.warns(RuntimeWarning, match="one of a family"):
        model = tb.Model(SIRS, {"b": 0.5, "w": 0})
        tb.steady_state(model, tb.Grid((1,)), {"S": 1, "I": 0, "R": 1})


def test_a_total_needs_an_amount_and_must_be_conserved_all_along_a_branch():
    with pytest.raises(ValueError, match="initial="):
        tb.steady_state(SIS, line(4, 1))
    with pytest.raises(ValueError, match="total of n is conserved at r = 0, but not at other"):
        tb.continuation(KELLER_SEGEL, line(4, 1), "r", (0, 1), {"n": 1, "c": 1})


def test_a_total_is_kept_although_the_model_is_undefined_beyond_the_range():
    flow = "(v - sqrt(1 - p)*u)"
    model = tb.Model({"u": f"{flow} + laplace(u)", "v": f"laplace(v) - {flow}"}, {"p": 0.8})
    branch = tb.continuation(model, tb.Grid((10,)), "p", (0.1, 0.9), {"u": 1, "v": 1}, refine=False)
    assert branch["u"][:, 0] == pytest.approx(2 / (1 + np.sqrt(1 - branch.values)))
