"""Branches against published folds, closed forms, amplitude equations and simulations."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq

import turingbook as tb
from tests.textbook import brusselator, schnakenberg
from turingbook.branches.curve import PatternCurve

BRATU = tb.Model({"u": "laplace(u) + p*exp(u)"}, {"p": 1})


def bratu(*shape, low=1, **options):
    grid = tb.Grid(shape, 1 / shape[0], {"value": 0})
    model = BRATU.with_parameters(p=low)
    return tb.continuation(model, grid, "p", (low, 8), {"u": 0}, refine=False, **options)


def kinds(branch):
    return [event.kind for event in branch.events]


def amplitude(state, ripple):
    return np.sum(state["u"] * ripple) / np.sum(ripple**2) / 2


@pytest.fixture(scope="module")
def arch():
    return bratu(201)


# The well-known critical values, on the unit line and the unit square.
@pytest.mark.parametrize(
    ("shapes", "fold"), [([(50,), (100,)], 3.513830719), ([(12, 12), (24, 24)], 6.808124423)]
)
def test_the_folds_of_bratus_problem_converge_to_the_published_values(shapes, fold):
    branches = [bratu(*shape, low=fold - 1, step=0.1) for shape in shapes]
    assert all(kinds(branch) == ["fold"] for branch in branches)
    coarse, fine = (branch.events[0].value - fold for branch in branches)
    assert coarse / fine == pytest.approx(4, rel=0.03)
    assert abs(4 * fine - coarse) / 3 < 0.02 * abs(fine)  # Richardson's extrapolation


def test_a_branch_follows_its_closed_form_round_the_fold(arch):
    peak = arch["u"].max(axis=1)
    exact = 8 * np.arccosh(np.exp(peak / 2)) ** 2 * np.exp(-peak)
    np.testing.assert_allclose(arch.values, exact, rtol=2e-4)
    assert np.all(np.diff(peak) > 0) and arch.values[0] == arch.values[-1] == 1
    np.testing.assert_array_equal(arch.stable, np.arange(len(peak)) < arch.events[0].index)
    assert [state.stable for state in arch.at(3)] == [True, False] and arch.at(4) == []


@pytest.mark.parametrize("start", [2.0, 3.3, 4.9])
def test_the_events_of_a_uniform_state_are_where_ripples_begin_to_grow(start):
    model, grid = brusselator.with_parameters(a=1.5, b=start), tb.Grid((40,), 0.2)
    q = (2 / 0.2 * np.sin(np.pi * np.arange(1, 40) / 80)) ** 2
    expected = [(b, "branch") for b in 1 + q + 2.25 / 8 + 2.25 / 8 / q if b < 5]
    # Only the uniform mode's Hopf point is an event. A ripple reaches its own Hopf point after it
    # has already begun to grow.
    expected += [(3.25, "hopf")]
    branch = tb.continuation(model, grid, "b", (2, 5), refine=False)
    found = [(event.value, event.kind) for event in branch.events]
    assert [kind for _, kind in found if kind == "branch"] == ["branch"] * (len(expected) - 1)
    for value, kind in expected:
        assert any(abs(value - at) < 1e-6 and kind == what for at, what in found)
    assert next(e for e in branch.events if e.kind == "hopf").frequency == pytest.approx(1.5)
    assert np.all(np.diff(branch.values) > 0) and list(branch.values[[0, -1]]) == [2, 5]


@pytest.mark.parametrize(
    ("kinetics", "residual", "both_signs"),
    [("p*u - u^3", lambda p, u: p - u**2, False), ("p*u - u^2", lambda p, u: p - u, True)],
)
def test_switching_finds_a_pitchfork_and_a_crossing(kinetics, residual, both_signs):
    model = tb.Model({"u": f"{kinetics} + 9*laplace(u)"}, {"p": -1}, signed=True)
    zero = tb.continuation(model, tb.Grid((3,)), "p", (-1, 1), {"u": 0})
    other = zero.switch(zero.events[0])
    u = other["u"][:, 0]
    np.testing.assert_allclose(residual(other.values, u), 0, atol=1e-9)
    assert sorted(u[[0, -1]]) == pytest.approx([-1, 1]) and (other.values.min() < 0) == both_signs
    np.testing.assert_array_equal(other.stable, other.values > 0)


def test_a_closed_loop_is_followed_once():
    model = tb.Model({"u": "1 - (u - 2)^2 - p^2"}, {"p": 0})
    loop = tb.continuation(model, tb.Grid((1,)), "p", (-2, 2), {"u": 3})
    assert sorted(event.value for event in loop.events) == pytest.approx([-1, 1], abs=1e-7)
    assert sorted(state["u"][0] for state in loop.at(0)) == pytest.approx([1, 3])


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_loop_that_steps_over_its_start_ends_all_the_same(monkeypatch):
    monkeypatch.setattr("turingbook.curves.arclength._passes", lambda *step: False)
    model = schnakenberg.with_parameters(a=0, b=3.5, d=60)
    grid = tb.Grid((26, 15), 2 * np.pi / (2**0.5 - 1) ** 0.5 / 26)
    uniform = tb.continuation(model, grid, "b", (2.5, 3.6), step=0.1, refine=False)
    assert uniform.events[-1].value == pytest.approx(60**0.5 * (2**0.5 - 1), rel=1e-4)
    hexagons = uniform.switch(uniform.events[-1], step=0.02, modes=1, max_points=300)
    assert hexagons.ends == ("a closed loop",) * 2 and kinds(hexagons).count("fold") == 4
    states = [state["u"] for state in hexagons.at(hexagons.values[-2:].mean())]
    assert min(np.abs(a - b).max() for a, b in combinations(states, 2)) > 1e-3


@pytest.mark.parametrize("model", [brusselator, tb.papers.rosenzweig_macarthur])
def test_stripes_near_onset_converge_to_the_amplitude_equations(model):
    name, first = ("b", "u") if model is brusselator else ("d2", "N")
    theory = tb.amplitude_equations(model, name, (2, 4.5))
    spacing = 2 * np.sin(np.pi / 200) / theory.threshold.wavenumber
    grid, ripple = tb.Grid((100,), spacing), np.cos(np.pi * (np.arange(100) + 0.5) / 100)
    bounds = theory.parameter([-0.01, 0.01])
    uniform = tb.continuation(
        model.with_parameters({name: bounds[0]}), grid, name, bounds, refine=False
    )
    assert uniform.events[0].value == pytest.approx(theory.threshold.value, rel=1e-7)
    stripes, errors = uniform.switch(uniform.events[0], pattern=ripple), []
    for mu in (0.008, 0.004, 0.002):
        (state,) = stripes.at(theory.parameter(mu))
        errors.append(amplitude({"u": state[first]}, ripple) / theory.stripe_amplitude(mu) - 1)
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([2, 2], abs=0.2)


def hexagonal(a):
    """The Brusselator's amplitude equations, its uniform branch in a small box, and ripples."""
    model = brusselator.with_parameters(a=a, dv=9)
    theory = tb.amplitude_equations(model, "b", (2, 9))
    grid = tb.Grid((26, 15), 2 * np.sin(np.pi / 26) / theory.threshold.wavenumber)
    (x, y), (width, height) = grid.coordinates, grid.lengths
    stripes = np.cos(2 * np.pi * x / width)
    spots = stripes + 2 * np.cos(np.pi * x / width) * np.cos(np.pi * y / height)
    bounds = theory.parameter([-0.02, 0.02])
    uniform = tb.continuation(
        model.with_parameters(b=bounds[0]), grid, "b", bounds, step=0.2, refine=False
    )
    stripes *= np.sign(theory.quadratic)  # the box admits only hexagons that peak at its corner
    return theory, uniform, {"stripes": stripes, "spots": spots, "holes": -spots}


@pytest.mark.parametrize(("a", "favoured"), [(2.5, "spots"), (3.5, "holes")])
@pytest.mark.exhaustive
def test_stripes_spots_and_holes_leave_one_point_as_the_amplitude_equations_say(a, favoured):
    theory, uniform, ripples = hexagonal(a)
    assert sum(event.multiplicity for event in uniform.events) == 2 and theory.hexagons == favoured
    for kind, ripple in ripples.items():
        branch = uniform.switch(uniform.events[0], pattern=ripple, step=0.05, modes=3)
        state = branch.at(theory.parameter(0.002))[0]
        if kind == "stripes":
            expected = theory.stripe_amplitude(0.002)
        else:
            expected = abs(theory.hexagon_amplitude(0.002, lower=kind != favoured))
        assert amplitude(state, ripple) == pytest.approx(expected, rel=0.06)
        assert state.stable == (kind in theory.stable_patterns(0.002))
        if kind == favoured:
            fold = next(event for event in branch.events if event.kind == "fold")
            assert theory.mu(fold.value) == pytest.approx(theory.stable_hexagons[0], rel=0.06)


def test_simulations_beside_a_branch_grow_and_decay_at_the_leading_rate(arch):
    states = arch.at(3)
    assert len(states) == 2
    for state in states:
        start = {"u": state["u"] + 1e-7}
        run = tb.simulate(state.model, state.grid, t_end=1, dt=1e-5, initial=start, save_at=[0.5])
        before, after = np.abs(run["u"][1:] - state["u"]).max(axis=1)
        assert np.log(after / before) / 0.5 == pytest.approx(state.eigenvalues[0].real, rel=1e-3)


@pytest.fixture(scope="module")
def pulsing():
    grid = tb.Grid((20,), 0.5)
    uniform = tb.continuation(tb.papers.rosenzweig_macarthur, grid, "d2", (3, 7), refine=False)
    return uniform, uniform.switch(uniform.events[0], pattern=lambda x: np.cos(np.pi * x / 10))


def test_stripes_pulse_past_their_hopf_point_and_settle_before_it(pulsing):
    def growth(d2):
        (state,) = stripes.at(d2)
        start = tb.perturb(state.fields, state.grid, amplitude=1e-7)
        times = np.arange(300, 900, 0.25)
        run = tb.simulate(state.model, state.grid, t_end=900, dt=2e-4, initial=start, save_at=times)
        swing = run["N"][1:, 0] - state["N"][0]
        crests = 1 + np.flatnonzero((swing[1:-1] > swing[:-2]) & (swing[1:-1] > swing[2:]))
        frequency = 2 * np.pi / np.diff(times[crests]).mean()
        rate = np.polyfit(times[crests], np.log(swing[crests]), 1)[0]
        assert complex(rate, frequency) == pytest.approx(state.eigenvalues[0], abs=2e-4)
        return rate

    stripes = pulsing[1]
    hopf = stripes.events[-1]
    assert kinds(stripes) == ["branch", "hopf"]
    assert growth(hopf.value - 0.3) < 0 < growth(hopf.value + 0.3)
    neutral = brentq(lambda d2: stripes.at(d2)[0].eigenvalues[0].real, 4.5, 6)
    assert hopf.value == pytest.approx(neutral, abs=1e-6)


def test_a_branch_ends_where_it_would_go_on_as_its_own_mirror_image(pulsing):
    uniform, stripes = pulsing
    (state,) = stripes.at(6)
    again = tb.continuation(state.model, state.grid, "d2", (3, 7), state.fields, refine=False)
    assert again.ends == ("another branch", "the end of the range") and len(again.at(5)) == 1
    assert again.events[0].value == pytest.approx(uniform.events[0].value, abs=1e-5)


def test_a_branch_that_cannot_go_on_says_why_and_is_kept():
    model = tb.Model({"u": "sqrt(p) + 1 - u + laplace(u)"}, {"p": 1})
    with pytest.warns(RuntimeWarning, match=r"stops early, at p = .*a failure"):
        branch = tb.continuation(model, tb.Grid((4,)), "p", (-1, 2))
    np.testing.assert_allclose((branch["u"][:, 0] - 1) ** 2, branch.values, atol=1e-10)
    assert branch.values[0] < 1e-4 and branch.values[-1] == 2
    with pytest.warns(RuntimeWarning, match="max_points = 5"):
        assert len(bratu(20, max_points=5).values) == 5


def test_an_interrupt_keeps_the_branch_so_far(arch, monkeypatch):
    calls, point = iter(range(7)), PatternCurve.solve

    def interrupted(*arguments, **options):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return point(*arguments, **options)

    monkeypatch.setattr(PatternCurve, "solve", interrupted)
    with pytest.raises(tb.SimulationInterrupted, match="after 7 points") as caught:
        bratu(201)
    np.testing.assert_array_equal(caught.value.branch["u"], arch["u"][:7])


def test_wrong_arguments_are_named(arch, pulsing):
    uniform, grid = pulsing[0], tb.Grid((4,))
    onset = uniform.events[0]
    for words, call in {
        "outside the range": lambda: tb.continuation(brusselator, grid, "b", (1, 2)),
        "'beta'": lambda: tb.continuation(brusselator, grid, "beta", (1, 9)),
        "step": lambda: tb.continuation(brusselator, grid, "b", (1, 9), step=3),
        "modes": lambda: tb.continuation(brusselator, grid, "b", (1, 9), modes=0),
        "the fold point": lambda: arch.switch(arch.events[0]),
        "own events": lambda: arch.switch(onset),
        "not like the modes": lambda: uniform.switch(onset, pattern=lambda x: np.cos(2 * x)),
        "pattern has shape": lambda: uniform.switch(onset, pattern=[1, 2]),
        "not zero": lambda: uniform.switch(onset, pattern=0),
    }.items():
        with pytest.raises(ValueError, match=words):
            call()
    with pytest.raises(TypeError, match="no option 'steps'"):
        uniform.switch(onset, steps=3)
    with pytest.raises(TypeError, match="keeps this branch's refine"):
        uniform.switch(onset, refine=True)


def test_a_branch_can_be_pickled_and_then_switched(pulsing):
    copy = pickle.loads(pickle.dumps(pulsing[0]))
    assert kinds(copy.switch(copy.events[0])) == ["hopf", "branch", "hopf"]


def test_a_diagram_is_solid_up_to_the_fold_and_dashed_beyond(arch):
    ax = tb.plot.branches(arch, insets=arch.at(3), ax=Figure().add_subplot())
    lines = {(line.get_linestyle(), line.get_marker()): line.get_xydata() for line in ax.lines}
    (fold,) = lines["None", "s"]
    solid, dashed = lines["-", "None"], lines["--", "None"]
    assert fold == pytest.approx([3.5138, 1.1868], abs=1e-3)
    assert solid[:, 1].max() == fold[1] == dashed[:, 1].min()
    for inset, state in zip(ax.child_axes, arch.at(3), strict=True):
        np.testing.assert_array_equal(inset.lines[0].get_ydata(), state["u"])


def test_mirror_images_are_drawn_once_so_that_dashes_stay_dashes(pulsing):
    both = pulsing[0].switch(pulsing[0].events[0])
    ax = tb.plot.branches(both, ax=Figure().add_subplot())
    assert [line.get_linestyle() for line in ax.lines].count("--") == 1


@pytest.mark.parametrize(
    ("shape", "boundary", "bounds", "expected"),
    [
        ((40,), "no-flux", (0.5, 10), [[(1,)], [(2,)], [(3,)]]),
        ((16, 16), "no-flux", (0.5, 3), [[(0, 1), (1, 0)], [(1, 1)]]),
        ((16, 16), {"value": 0}, (0.5, 6), [[(1, 1)], [(1, 2), (2, 1)]]),
        ((40,), {"x-": {"value": 0}, "x+": "no-flux"}, (0.5, 3), [None]),
    ],
)
def test_a_uniform_branchs_events_name_their_modes(shape, boundary, bounds, expected):
    """In a box of side π, a mode with (m, n) half-waves starts to grow at r = m² + n²."""
    model = tb.Model({"u": "r*u - u^3 + laplace(u)"}, {"r": 0.6}, signed=True)
    branch = tb.continuation(
        model, tb.Grid(shape, np.pi / shape[0], boundary), "r", bounds, {"u": 0}
    )
    assert [event.modes for event in branch.events] == expected
