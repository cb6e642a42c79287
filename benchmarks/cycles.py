"""Time a bifurcation diagram, and compare it with simulating one of its cycles."""

from __future__ import annotations

from functools import partial

from scipy.integrate import solve_ivp

import turingbook as tb
from turingbook.model import system_of, values_of

from .timing import print_head, print_row, race

_EATEN = "u*v/(0.07 + u + 0.2*v)"
# Each has the equations, the parameter's range, and a value at which there is a stable cycle.
CASES = {
    "Enrichment": ({"u": "u*(1 - u/p) - u*v/(1 + u)", "v": "2*u*v/(1 + u) - v"}, (0.5, 5), 4),
    "Allee effect, to an infinite period": (
        {"u": f"p*u^2*(1 - u) - 0.1*u - {_EATEN}", "v": f"1.2*{_EATEN} - v"},
        (0.2, 2.5),
        1.82,
    ),
    "Oregonator, stiff": (
        {"u": "25*(u*(1 - u) - p*v*(u - 0.0008)/(u + 0.0008))", "v": "u - v"},
        (0.3, 3),
        1,
    ),
    "Food chain, through three doublings": (
        {
            "u": "u*(1 - u) - 5*u*v/(1 + p*u)",
            "v": "5*u*v/(1 + p*u) - 0.1*v*w/(1 + 2*v) - 0.4*v",
            "w": "0.1*v*w/(1 + 2*v) - 0.01*w",
        },
        (2, 3.2),
        2.2,
    ),
}


def measure(model: tb.Model, bounds: tuple[float, float]) -> tuple[int, dict[str, float]]:
    """The number of cycles in the diagram, and the seconds for it and for a hundred periods."""
    cycle, rates = tb.limit_cycle(model), system_of(model).reaction_derivative(0)
    start, values = [cycle[name][0] for name in model.species], values_of(model)
    draw = partial(tb.bifurcations, model, "p", bounds)
    problem = lambda _, w: rates(w, values), (0, 100 * cycle.period), start, "LSODA"
    count = sum(len(family.values) for family in draw().cycles)
    return count, race(
        {"diagram": draw, "orbit": partial(solve_ivp, *problem, rtol=1e-8, atol=1e-11)}, 3
    )


def main() -> None:
    columns = ["Model", "Cycles", "Seconds", "Time, in simulations of 100 periods"]
    print_head("A bifurcation diagram of the reactions, one core", columns)
    for name, (equations, bounds, value) in CASES.items():
        count, times = measure(tb.Model(equations, {"p": value}), bounds)
        print_row(
            name, count, f"{times['diagram']:.1f}", f"{times['diagram'] / times['orbit']:.1f}"
        )
