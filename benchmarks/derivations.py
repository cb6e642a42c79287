"""Time `derive`, with its write-up, on the papers' models and on two harder ones."""

from __future__ import annotations

import statistics
import time

from sympy.core.cache import clear_cache

import turingbook as tb
from turingbook.theory.algebra.polynomials import factorise

from .timing import print_head, print_row

_ROUNDS = 5
_EATEN = "a*u*v/(h + u + w*v)"
CASES = {
    "Holling-Tanner": tb.papers.holling_tanner,
    "Holling III": tb.papers.holling_iii,
    "Population pressure": tb.papers.population_pressure,
    "Harrison": tb.papers.harrison,
    "Rosenzweig-MacArthur": tb.papers.rosenzweig_macarthur,
    "Fear, Beddington-DeAngelis and taxis": tb.Model(
        {
            "u": f"r*u/(1 + f*v) - b*u - u^2 - {_EATEN} + laplace(u)",
            "v": f"e*{_EATEN} - m*v + d*laplace(v) - divergence(chi*v*gradient(u))",
        },
        dict.fromkeys(["r", "f", "b", "a", "h", "w", "e", "m", "d", "chi"], 1),
    ),
    "Food chain of three": tb.Model(
        {
            "u": "u*(1 - u) - a*u*v/(1 + b*u) + d1*laplace(u)",
            "v": "a*u*v/(1 + b*u) - c*v*w/(1 + e*v) - m*v + d2*laplace(v)",
            "w": "c*v*w/(1 + e*v) - n*w + d3*laplace(w)",
        },
        dict.fromkeys(["a", "b", "c", "e", "m", "n", "d1", "d2", "d3"], 1),
    ),
}


def processor_seconds(model: tb.Model) -> float:
    """One derivation, with nothing remembered from an earlier one."""
    factorise.cache_clear()
    clear_cache()
    start = time.process_time()
    tb.derive(model).latex()
    return time.process_time() - start


def main() -> None:
    print_head("A derivation and its LaTeX, one core", ["Model", "Equilibria", "Seconds"])
    for name, model in CASES.items():
        seconds = statistics.median(processor_seconds(model) for _ in range(_ROUNDS))
        print_row(name, len(tb.derive(model).equilibria), f"{seconds:.1f}")
