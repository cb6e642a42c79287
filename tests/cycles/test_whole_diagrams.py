"""Diagrams over wide ranges, in real units and with conserved totals."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import turingbook as tb
from tests.ecology import random_model
from turingbook.cycles.families import CycleCurve
from turingbook.cycles.products import Factors, exponentials, log_eigenvalues
from turingbook.model import reaction_at

FOOD_CHAIN = tb.Model(
    {
        "X": "X*(1 - X) - 5*X*Y/(1 + b*X)",
        "Y": "5*X*Y/(1 + b*X) - 0.1*Y*Z/(1 + 2*Y) - 0.4*Y",
        "Z": "0.1*Y*Z/(1 + 2*Y) - 0.01*Z",
    },
    {"b": 2.392},
)


def values(diagram, *kinds):
    return [event.value for event in diagram.events if event.kind in kinds]


def orbit(model, start, times):
    def rates(t, w):
        return reaction_at(model, w)

    return solve_ivp(rates, (0, times[-1]), start, "LSODA", times, rtol=1e-10, atol=1e-13).y


@pytest.mark.parametrize("own", [0.06, 0.5])
def test_gray_scotts_closed_loop_of_equilibria(own):
    equations = {"u": "F*(1 - u) - u*v^2", "v": "u*v^2 - (F + k)*v"}
    diagram = tb.bifurcations(tb.Model(equations, {"F": own, "k": 0.06}), "F", (0, 1))
    assert values(diagram, "fold") == pytest.approx([0.04, 0.09], rel=1e-6)  # F = 4 (F + k)²
    root = 0.06**0.5
    hopf = (root - 0.12 - (0.06 - 0.24 * root) ** 0.5) / 2
    assert values(diagram, "hopf") == pytest.approx([hopf], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("own", [0.3021663, 1])
def test_a_narrow_family_with_no_hopf_point(own):
    eaten = "u*v/(0.467 + u^2)"
    equations = {
        "u": f"2.1*u*(1 - u/1.45) - 0.063 - 1.36*{eaten}",
        "v": f"0.52904*{eaten} - m*v - 0.0611*v^2",
    }
    model = tb.Model(equations, {"m": own})
    diagram = tb.bifurcations(model, "m", (0.01, 1.5))
    (family,) = diagram.cycles
    assert family.stable.all()
    assert values(diagram, "infinite period") == pytest.approx([0.2965, 0.3035], abs=1e-4)
    cycle = tb.limit_cycle(model.with_parameters(m=0.3021663))
    start = [cycle["u"][0], cycle["v"][0]]
    assert orbit(cycle.model, start, [cycle.period])[:, 0] == pytest.approx(start, rel=1e-3)
    assert cycle.period == pytest.approx(233, abs=0.5)


@pytest.mark.parametrize("bounds", [(0, 1), (1e-9, 10)])
def test_an_epidemic_in_real_units_has_one_threshold(bounds):
    equations = {"S": "1000 - beta*S*I - 0.001*S", "I": "beta*S*I - 0.1*I"}
    (event,) = tb.bifurcations(tb.Model(equations, {"beta": 0.5}), "beta", bounds).events
    assert (event.kind, event.value) == ("transcritical", pytest.approx(1e-7, rel=1e-6))


def test_the_budworms_folds_at_the_small_end_of_a_wide_range():
    model = tb.Model({"u": "0.55*u*(1 - u/K) - u^2/(1 + u^2)"}, {"K": 1000})
    diagram = tb.bifurcations(model, "K", (1, 1e6))
    # At a fold, r = 2u³/(1 + u²)² and K = 2u³/(u² - 1).
    u = np.roots([0.55, -2, 1.1, 0, 0.55])
    u = u[u.imag == 0].real
    assert [event.kind for event in diagram.events] == ["fold", "fold"]
    assert values(diagram, "fold") == pytest.approx(sorted(2 * u**3 / (u**2 - 1)), rel=1e-6)


@pytest.mark.slow
def test_a_huge_multiplier_hides_no_other():
    equations = {
        "R": "(-R + 1.5*log(1 + exp((3.07*f*s*R + E0)/1.5)))/0.013",
        "s": "(1 - s)/0.2 - f*s*R",
        "f": "(0.3 - f)/1.5 + 0.3*(1 - f)*R",
    }
    diagram = tb.bifurcations(tb.Model(equations, {"E0": -2}), "E0", (-4, -0.9))
    first = diagram.cycles[0]
    assert first.values[-1] == pytest.approx(-1.831, abs=1e-3) and not first.stable.any()
    assert not [value for value in values(diagram, "cycle fold") if value < -1.8]


@pytest.mark.slow
def test_the_food_chains_stable_cycle_is_preferred_to_those_that_it_lingers_by():
    cycle = tb.limit_cycle(FOOD_CHAIN)
    assert cycle.stable and cycle.period == pytest.approx(546.136, abs=1e-3)
    start = [cycle[name][0] for name in "XYZ"]
    half, whole = orbit(FOOD_CHAIN, start, [cycle.period / 2, cycle.period]).T
    assert whole == pytest.approx(start, rel=1e-5) and half != pytest.approx(start, rel=1e-4)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.filterwarnings("error")
def test_the_food_chains_doublings_follow_feigenbaums_ratio():
    diagram = tb.bifurcations(FOOD_CHAIN, "b", (2, 2.42))
    gaps = np.diff(values(diagram, "period doubling"))
    assert len(gaps) == 3 and gaps[1] / gaps[2] == pytest.approx(4.669, rel=0.1)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_every_turn_of_the_food_chains_families_is_a_listed_fold():
    # Most of them have a doubling so close by that one step passes both.
    diagram = tb.bifurcations(FOOD_CHAIN, "b", (2, 2.7))
    folds = np.array(values(diagram, "cycle fold"))
    turns = []
    for family in diagram.cycles:
        steps = np.diff(family.values)
        turns += family.values[1:-1][steps[1:] * steps[:-1] < 0].tolist()
    assert len(turns) == len(folds) > 5
    assert sorted(turns) == pytest.approx(folds, abs=5e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_eigenvalues_of_a_product_that_span_hundreds_of_decades(seed):
    # Each factor is one matrix exponential, seen from a basis that changes from step to step.
    random = np.random.default_rng(seed)
    rates = np.array([[3.0, 5, 0, 1], [0, 0.001, -0.01, 2], [0, 0.01, 0.001, 7], [0, 0, 0, -4]])
    bases = np.linalg.qr(random.normal(size=(200, 4, 4))).Q
    matrices = np.roll(bases, -1, axis=0) @ expm(rates) @ bases.mT
    logs = log_eigenvalues(Factors(matrices, np.zeros(200)))
    assert logs == pytest.approx([600, 0.2 + 2j, 0.2 - 2j, -800], abs=1e-6)


def test_exponentials_agree_with_scipy_and_do_not_overflow():
    powers = (
        np.random.default_rng(0).normal(size=(30, 3, 3)) * np.geomspace(1e-3, 30, 30)[:, None, None]
    )
    found = exponentials(powers)
    for matrix, log, exact in zip(found.matrices, found.logs, expm(powers), strict=True):
        assert matrix * np.exp(log) == pytest.approx(exact, abs=1e-11 * np.abs(exact).max())
    assert exponentials(np.diag([5000.0, -5000.0])[None]).logs == pytest.approx([5000])


def test_a_closed_epidemic_keeps_its_total():
    equations = {"S": "-b*S*I + 0.1*R", "I": "b*S*I - 0.5*I", "R": "0.5*I - 0.1*R"}
    state = {"S": 990, "I": 10, "R": 0}
    diagram = tb.bifurcations(tb.Model(equations, {"b": 1e-3}), "b", (0, 1), state=state)
    (event,) = diagram.events
    assert (event.kind, event.value) == ("transcritical", pytest.approx(0.5 / 1000, rel=1e-6))
    healthy, endemic = diagram.equilibria
    assert np.array_equal(healthy.stable, healthy.values < event.value) and endemic.stable.all()
    assert endemic.low["S"] == pytest.approx(0.5 / endemic.values)
    assert sum(endemic.low.values()) == pytest.approx(1000)


def test_a_total_may_have_the_parameter_as_a_weight():
    # Here u + v/y is conserved, and u = v at equilibrium.
    model = tb.Model({"u": "v - u", "v": "y*(u - v)"}, {"y": 1})
    (branch,) = tb.bifurcations(model, "y", (0.2, 5), state={"u": 3, "v": 1}).equilibria
    assert branch.low["u"] == pytest.approx((3 * branch.values + 1) / (branch.values + 1))


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_closed_food_chain_cycles_as_its_reduced_form_does():
    grazing = "2*P*Z/(1 + P)"
    reduced = {"P": f"(5 - P - Z)*P/2 - {grazing}", "Z": f"{grazing} - m*Z"}
    closed = {"N": "m*Z - N*P/2", "P": f"N*P/2 - {grazing}", "Z": reduced["Z"]}
    state = {"N": 3, "P": 1, "Z": 1}
    models = tb.Model(closed, {"m": 1}), tb.Model(reduced, {"m": 1})
    found = tb.bifurcations(models[0], "m", (0.8, 1.9), state=state)
    expected = tb.bifurcations(models[1], "m", (0.8, 1.9))
    assert [event.kind for event in found.events] == ["hopf", "transcritical"]
    assert [(e.value, e.supercritical) for e in found.events] == [
        (pytest.approx(e.value, rel=1e-6), e.supercritical) for e in expected.events
    ]
    cycle, flat = tb.limit_cycle(models[0], initial=state), tb.limit_cycle(models[1])
    assert cycle["N"] + cycle["P"] + cycle["Z"] == pytest.approx(5, rel=1e-5)
    assert cycle.period == pytest.approx(flat.period, rel=1e-6)
    assert cycle.multipliers == pytest.approx(flat.multipliers, rel=1e-3)
    assert found.cycles[0].periods[-1] == pytest.approx(expected.cycles[0].periods[-1], rel=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_weak_allee_effect_makes_the_period_grow_exponentially():
    eaten = "1.5*u*v/(0.4 + u)"
    model = tb.Model(
        {"u": f"u^2*(1 - u/2)/(u + 0.3) - {eaten}", "v": f"0.8*{eaten} - m*v"}, {"m": 1}
    )
    diagram = tb.bifurcations(model, "m", (0.01, 1.5))
    (family,) = diagram.cycles
    assert family.ends[1] == "a crash too deep to follow" and "v crashes to 1e-4" in diagram.note
    m, period = family.values[-1], family.periods[-1]

    def rates(t, logs):
        u, v = np.exp(np.minimum(logs, 5))
        return u * (1 - u / 2) / (u + 0.3) - 1.5 * v / (0.4 + u), 1.2 * u / (0.4 + u) - m

    def turning(t, logs):
        return rates(t, logs)[1]

    options = {"events": turning, "rtol": 1e-9, "atol": 1e-9, "max_step": period / 20}
    (times,) = solve_ivp(rates, (0, 3.5 * period), [0, 0], "Radau", **options).t_events
    assert period > 1e5 and times[-1] - times[-3] == pytest.approx(period, rel=1e-5)


def test_an_interrupt_keeps_the_diagram_so_far(monkeypatch):
    calls, prepare = iter(range(5)), CycleCurve.prepare

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return prepare(*arguments)

    monkeypatch.setattr(CycleCurve, "prepare", interrupted)
    model = tb.Model({"u": "u*(1 - u/K) - u*v/(1 + u)", "v": "2*u*v/(1 + u) - v"}, {"K": 4})
    with pytest.raises(tb.SimulationInterrupted, match=r"sys\.last_value\.diagram") as caught:
        tb.bifurcations(model, "K", (0.5, 5))
    diagram = caught.value.diagram
    assert values(diagram, "transcritical", "hopf") == pytest.approx([1, 3])
    (family,) = diagram.cycles
    assert family.ends == ("a Hopf point", "an interrupt") and len(family.values) > 2
    assert "interrupted" in diagram.note


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.filterwarnings("error:A (family|branch)")
@pytest.mark.filterwarnings("ignore::turingbook.NegativeDensityWarning")
@pytest.mark.parametrize("seed", range(0, 36, 3))
def test_every_family_of_an_ordinary_model_is_followed_to_its_end(seed):
    model, _ = random_model(seed)
    diagram = tb.bifurcations(model, "m", (0.01, 1.5))
    assert diagram.equilibria
    for family in diagram.cycles:
        for index in np.flatnonzero(family.stable)[5::20]:
            cycle = tb.limit_cycle(model.with_parameters(m=family.values[index]))
            assert cycle.period == pytest.approx(family.periods[index], rel=1e-3)


def test_neither_a_corner_nor_a_singular_bound_is_a_bifurcation():
    equations = {"u": "u*(1 - u/K) - min(u, 1)*v", "v": "min(u, 1)*v - 0.2*v - v^2"}
    with pytest.warns(RuntimeWarning, match="stops at K = 5"):
        diagram = tb.bifurcations(tb.Model(equations, {"K": 1}), "K", (0, 8))
    assert [event.kind for event in diagram.events] == ["transcritical", "fold"]
    assert [event.value for event in diagram.events] == pytest.approx([0.2, 3.2])
