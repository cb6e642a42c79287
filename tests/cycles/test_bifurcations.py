"""Diagrams against closed forms, published values and SciPy's integrators."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import turingbook as tb
from turingbook.curves.problem import ConvergenceError
from turingbook.cycles.families import CycleCurve

SQUARE = "(u^2 + v^2)"
FOOD = tb.Model({"u": "u*(1 - u/K) - u*v/(1 + u)", "v": "2*u*v/(1 + u) - v"}, {"K": 4})
ALLEE = tb.Model(
    {
        "u": "sigma*u^2*(1 - u) - eta*u - u*v/(alpha + u + beta*v) + laplace(u)",
        "v": "gamma*u*v/(alpha + u + beta*v) - v + d*laplace(v)",
    },
    {"sigma": 2, "eta": 0.1, "alpha": 0.07, "beta": 0.2, "gamma": 1.2, "d": 46},
)


def polar(growth, turning="1"):
    """The model r' = r*growth, θ' = turning."""
    equations = {"u": f"u*({growth}) - v*({turning})", "v": f"v*({growth}) + u*({turning})"}
    return tb.Model(equations, {"m": 0}, signed=True)


def events(diagram):
    return [(event.kind, pytest.approx(event.value, abs=2e-5)) for event in diagram.events]


def test_the_allee_model_matches_its_table_and_a_long_simulation():
    diagram = tb.bifurcations(ALLEE, "sigma", (0.2, 2.5))
    fold, invasion, end, hopf = diagram.events
    kinds = ["fold", "transcritical", "infinite period", "hopf"]
    assert [event.kind for event in diagram.events] == kinds and hopf.supercritical
    assert [fold.value, invasion.value] == pytest.approx([0.4, 0.1 / (0.35 * 0.65)], abs=1e-7)
    assert hopf.value == pytest.approx(1.856602, abs=1e-6) and 1.78 < end.value < 1.788
    assert tb.turing_threshold(ALLEE, "sigma", (1.7, 2)).value == pytest.approx(1.861181, abs=1e-6)

    def rates(t, w, s):
        eaten = w[0] * w[1] / (0.07 + w[0] + 0.2 * w[1])
        return s * w[0] ** 2 * (1 - w[0]) - 0.1 * w[0] - eaten, 1.2 * eaten - w[1]

    def late_prey(s):
        times, exact = np.linspace(4000, 5000, 20_000), {"rtol": 1e-10, "atol": 1e-14}
        return solve_ivp(rates, (0, 5000), [0.6, 0.2], "LSODA", times, args=[s], **exact).y[0]

    (family,) = diagram.cycles
    prey = late_prey(family.values[15])
    assert [prey.min(), prey.max()] == pytest.approx(
        [family.low["u"][15], family.high["u"][15]], rel=1e-4
    )
    assert late_prey(end.value + 1e-4).max() > 0.5 and late_prey(end.value - 1e-4).max() < 1e-6


def test_an_unstable_cycle_is_followed_round_its_fold():
    diagram = tb.bifurcations(polar(f"m + {SQUARE} - {SQUARE}^2", f"1 + {SQUARE}"), "m", (-1, 1))
    assert events(diagram) == [("cycle fold", -0.25), ("hopf", 0)]
    assert diagram.events[1].supercritical is False
    (family,) = diagram.cycles
    square = family.high["u"] ** 2
    assert family.values == pytest.approx(square**2 - square, abs=1e-4)
    assert family.periods == pytest.approx(2 * np.pi / (1 + square), rel=1e-5)
    assert family.low["v"] == pytest.approx(-family.high["u"], rel=1e-4)
    assert np.array_equal(family.stable, square > 0.5)


@pytest.mark.slow
def test_a_period_that_grows_without_bound_at_a_fold():
    diagram = tb.bifurcations(polar(f"1 - {SQUARE}", "m - u"), "m", (0.5, 2))
    assert events(diagram) == [("fold", 1), ("infinite period", 1)]
    (family,) = diagram.cycles
    assert family.periods == pytest.approx(2 * np.pi / np.sqrt(family.values**2 - 1), rel=1e-3)


@pytest.mark.slow
def test_a_homoclinic_orbit_has_strogatzs_value():
    model = tb.Model({"u": "v", "v": "m*v + u - u^2 + u*v"}, {"m": 0}, signed=True)
    hopf, end = tb.bifurcations(model, "m", (-1.2, -0.5)).events
    assert (hopf.value, end.value) == pytest.approx((-1, -0.8645), abs=1e-4)


@pytest.mark.slow
def test_a_closed_loop_of_cycles_with_no_hopf_point():
    diagram = tb.bifurcations(polar(f"0.25 - m^2 - ({SQUARE} - 1)^2"), "m", (-1, 1))
    assert events(diagram) == [("cycle fold", -0.5), ("cycle fold", 0.5)]
    assert [family.ends[0] for family in diagram.cycles] == ["a closed loop"]


@pytest.mark.slow
def test_relaxation_oscillations_and_canards():
    model = tb.Model({"u": "(u - u^3/3 - v)/0.01", "v": "u - a"}, {"a": 0}, signed=True)
    diagram = tb.bifurcations(model, "a", (-1.5, 1.5))
    assert events(diagram) == [("hopf", -1), ("hopf", 1)]
    (family,) = diagram.cycles
    assert family.ends == ("a Hopf point",) * 2 and family.stable.all()
    middling = family.values[abs(family.high["u"] - family.low["u"] - 2) < 0.7]
    assert np.abs(middling) == pytest.approx(1 - 0.01 / 8 - 3 * 0.01**2 / 32, abs=1e-6)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_period_doublings_of_roesslers_model():
    equations = {"u": "-v - w", "v": "u + 0.2*v", "w": "0.2 + w*(u - c)"}
    diagram = tb.bifurcations(tb.Model(equations, {"c": 3}, signed=True), "c", (2, 4))
    assert [event.kind for event in diagram.events] == ["period doubling"] * 2
    assert [event.value for event in diagram.events] == pytest.approx([2.832, 3.837], abs=1e-3)
    assert [round(family.periods.max() / 5.8) for family in diagram.cycles] == [1, 2, 4]


@pytest.mark.slow
@pytest.mark.exhaustive
def test_five_species_in_a_ring_start_to_cycle_by_the_secant_condition():
    ring = {"a": "k/(1 + e^9) - a", "b": "a - b", "c": "b - c", "d": "c - d", "e": "d - e"}
    diagram = tb.bifurcations(tb.Model(ring, {"k": 1}), "k", (0.3, 2))
    power = 1 / (9 * np.cos(np.pi / 5) ** 5 - 1)
    assert events(diagram) == [("hopf", power ** (1 / 9) * (1 + power))]
    assert diagram.cycles[0].stable.all()


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_torus_is_an_event():
    second = {"p": f"p*({SQUARE} - 1) - 1.3*q", "q": f"q*({SQUARE} - 1) + 1.3*p"}
    model = tb.Model({**polar(f"m - {SQUARE}").equations, **second}, {"m": 0}, signed=True)
    diagram = tb.bifurcations(model, "m", (-1, 2))
    assert events(diagram) == [("hopf", 0), ("torus", 1)] and len(diagram.cycles) == 1
    assert np.array_equal(diagram.cycles[0].stable, diagram.cycles[0].values < 1)


@pytest.mark.parametrize(
    ("rate", "signed", "expected"),
    [
        ("r*u - u^3", True, [("pitchfork", 0)]),
        ("r*u - u^3", False, [("pitchfork", 0)]),
        ("r*u - u^2", True, [("transcritical", 0)]),
        ("u*(1 - u) - r", False, [("fold", 0.25)]),
        ("3*r + u - u^3", True, [("fold", -((4 / 243) ** 0.5)), ("fold", (4 / 243) ** 0.5)]),
    ],
)
def test_one_species(rate, signed, expected):
    diagram = tb.bifurcations(tb.Model({"u": rate}, {"r": 0}, signed=signed), "r", (-1, 1))
    assert events(diagram) == expected and "cannot cycle" in diagram.note
    assert signed or min(branch.low["u"].min() for branch in diagram.equilibria) >= 0


@pytest.mark.slow
def test_the_units_do_not_matter():
    model = tb.Model(
        {"u": "1e-6*(u*(1 - u/K) - 1e12*u*v/(1e9 + u))", "v": "1e-6*(2*u*v/(1e9 + u) - v)"},
        {"K": 1},
    )
    diagram = tb.bifurcations(model, "K", (0.5e9, 4e9))
    assert [event.value for event in diagram.events] == pytest.approx([1e9, 3e9])
    assert diagram.cycles[0].periods[-1] == pytest.approx(1e6 * tb.limit_cycle(FOOD).period)


@pytest.mark.slow
def test_a_family_that_cannot_go_on_says_why_and_is_kept():
    with pytest.warns(RuntimeWarning, match=r"cycles stops at s = 0\.33.* densities below 1e-100"):
        diagram = tb.bifurcations(tb.papers.holling_tanner, "s", (0.05, 1))
    assert "stops at" in diagram.note and diagram.cycles[0].periods[-1] > 1000


@pytest.mark.slow
def test_a_family_that_is_found_on_a_bound_and_cannot_leave_it_says_so(monkeypatch):
    def fail(*step):
        raise ConvergenceError("no step is possible")

    monkeypatch.setattr(CycleCurve, "prepare", fail)
    with pytest.warns(RuntimeWarning) as caught:
        tb.bifurcations(FOOD, "K", (4, 5))
    for bound in (4, 5):
        assert any(f"cycles stops at K = {bound}, because" in str(w.message) for w in caught)


@pytest.mark.slow
def test_a_centre_is_called_one():
    model = tb.Model({"u": "u*(a - v)", "v": "v*(u - 1)"}, {"a": 1})
    diagram = tb.bifurcations(model, "a", (0.5, 2))
    assert not diagram.events and not diagram.cycles and "is a centre" in diagram.note
    with pytest.raises(ValueError, match="is a centre"):
        tb.limit_cycle(model)


def test_no_cycle_is_said_in_words():
    assert "No limit cycle" in tb.bifurcations(FOOD, "K", (0.5, 2)).note
    with pytest.raises(ValueError, match="No limit cycle was found"):
        tb.limit_cycle(FOOD.with_parameters(K=2))


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ({"u": "a*v - u", "v": "u - a*v"}, "conserve a total"),
        ({"u": "a*sin(t) - v", "v": "u"}, "depends on t"),
        ({"u": "a*x - v", "v": "u"}, "depends on x"),
    ],
)
def test_what_has_no_diagram_is_refused_by_name(equations, words):
    model = tb.Model(equations, {"a": 1})
    with pytest.raises(ValueError, match=words):
        tb.bifurcations(model, "a", (1, 2))
    with pytest.raises(ValueError, match=words):
        tb.limit_cycle(model)


@pytest.mark.slow
def test_the_report_and_the_plot_show_the_diagram():
    report = tb.report(FOOD, "K", (0.5, 5))
    assert "hopf: a cycle is born stable" in str(report) and len(report.figures) == 1
    assert report._repr_html_().count("<img ") == 2
    ax = tb.plot.branches(report.diagram, "v", title="Predators")
    names = [text.get_text() for text in ax.get_legend().texts]
    assert names == ["equilibria", "cycles", "Hopf point", "transcritical"]
    highest = max(line.get_ydata().max(initial=0) for line in ax.lines)
    assert highest == pytest.approx(tb.limit_cycle(FOOD.with_parameters(K=5))["v"].max(), rel=1e-4)
    assert "born unstable" in str(tb.report(polar(f"m + {SQUARE}"), "m", (-1, 1)))


@pytest.mark.slow
def test_a_period_that_is_only_long_is_not_called_infinite():
    model = tb.Model({"u": "u*(1 - u) - u*v/(u + 0.1)", "v": "s*v*(1 - v/u)"}, {"s": 0.1})
    diagram = tb.bifurcations(model, "s", (1e-6, 1))
    assert [event.kind for event in diagram.events] == ["hopf"] and len(diagram.cycles) == 1


@pytest.mark.slow
def test_a_wide_range_makes_no_false_fold():
    sirs = {"S": "0.02 - b*S*J - 0.02*S + 0.1*R", "J": "b*S*J - 0.52*J", "R": "0.5*J - 0.12*R"}
    diagram = tb.bifurcations(tb.Model(sirs, {"b": 1}), "b", (0, 500))
    assert events(diagram) == [("transcritical", 0.52)]


@pytest.mark.filterwarnings("error")
def test_a_range_may_end_at_a_fold():
    diagram = tb.bifurcations(tb.Model({"u": "u*(1 - u) - h"}, {"h": 0.1}), "h", (0, 0.25))
    assert sum(len(branch.values) for branch in diagram.equilibria) < 500
    for branch in diagram.equilibria:
        assert branch.low["u"] * (1 - branch.low["u"]) == pytest.approx(branch.values, abs=1e-9)


@pytest.mark.slow
def test_may_and_leonards_hopf_point_is_degenerate():
    rivals = {a: f"{a}*(1 - {a} - 0.8*{b} - k*{c})" for a, b, c in ("uvw", "vwu", "wuv")}
    diagram = tb.bifurcations(tb.Model(rivals, {"k": 1.1}), "k", (1.05, 1.5))
    assert events(diagram) == [("hopf", 1.2)] and diagram.events[0].supercritical is None
    assert not diagram.cycles and "At k = 1.2 there are closed orbits" in diagram.note


def test_a_switch_is_refused_by_name():
    model = tb.Model({"u": "heaviside(0.5 - v) - u", "v": "a*u - v"}, {"a": 1})
    with pytest.raises(ValueError, match="heaviside of a species"):
        tb.limit_cycle(model)
    with pytest.warns(RuntimeWarning, match="heaviside of a species"):
        tb.bifurcations(model, "a", (0.1, 0.4))
