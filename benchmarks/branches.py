"""Time a branch and a large steady pattern, in LU factorisations of their Jacobians."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import turingbook as tb
from turingbook.branches.discrete import Equations
from turingbook.branches.newton import factorise
from turingbook.branches.steady import SteadyState
from turingbook.grids.refinement import Refinement

from .timing import print_head, print_row, race

SHAPES = [(400,), (1600,), (26, 15), (52, 30), (104, 60)]
WAVENUMBER = 1.5

SCHNAKENBERG = tb.Model({"u": "0.1 - u + u^2*v + laplace(u)", "v": "0.9 - u^2*v + 20*laplace(v)"})
#: Each model, and the side of a square that holds some twenty of its spots.
PATTERNS = {
    "Schnakenberg": (SCHNAKENBERG, 40),
    "Holling-Tanner": (tb.papers.holling_tanner.with_parameters(s=2.5), 14),
    "Rosenzweig-MacArthur": (tb.papers.rosenzweig_macarthur.with_parameters(d2=4.5), 60),
}
SIDE = 100  # cells


def jacobian_at(state: SteadyState, refinement: int) -> sparse.csr_array:
    """The Jacobian at ``state``, on cells that are so many times narrower than its grid's."""
    cells = Refinement.of(state.model, state.grid, refinement)
    x = np.append(cells.interpolate(np.array([*state.fields.values()])), 0)
    jacobian, _ = Equations(state.model, cells.working, None, x, 1.0).derivatives(x)
    return jacobian


def measure(shape: tuple[int, ...]) -> tuple[int, int, dict[str, float]]:
    """Follow the stripes of the Holling III model on a grid of this shape.

    Returns the number of points, the number of events, and the seconds for the whole branch
    (``"branch"``) and for one factorisation (``"LU"``).
    """
    model = tb.papers.holling_iii.with_parameters(d12=0.5)
    grid = tb.Grid(shape, 2 * np.pi / WAVENUMBER / shape[0])
    wave = np.cos(WAVENUMBER * grid.coordinates[0])
    guess = {"u": 0.6 + 0.2 * wave, "v": 0.1 - 0.06 * wave}
    options: dict[str, Any] = {"step": 0.0115, "refine": False}
    follow = partial(tb.continuation, model, grid, "d12", (0.3, 0.72), guess, **options)
    stripes = tb.steady_state(model, grid, guess, refine=False)
    if np.ptp(stripes["u"]) < 0.1:
        raise SystemExit("Newton's method found no stripes")
    jacobian, found = jacobian_at(stripes, 1), []
    times = race(
        {"branch": lambda: found.append(follow()), "LU": lambda: factorise(jacobian)},
        rounds=3 if wave.size < 2000 else 1,
    )
    return len(found[0].values), len(found[0].events), times


def factorisation(state: SteadyState, refinement: int) -> float:
    """The seconds to factorise the Jacobian."""
    return race({"LU": partial(factorise, jacobian_at(state, refinement))})["LU"]


def measure_pattern(name: str) -> None:
    """Time `steady_state` from the end of a simulation, without refinement and by default."""
    model, length = PATTERNS[name]
    grid = tb.Grid((SIDE, SIDE), length / SIDE)
    guess = tb.simulate(model, grid, t_end=20000, refine=False, seed=0).final
    tb.steady_state(model, tb.Grid((2, 2)), refine=False)  # compiles the Jacobian
    for refine in (False, True):
        start = time.perf_counter()
        state = tb.steady_state(model, grid, guess, refine=refine)
        seconds = time.perf_counter() - start
        units = {each: factorisation(state, each) for each in {1, state.refinement}}
        worth = [f"{seconds / units[each]:.0f}" for each in (1, state.refinement)]
        print_row(name, refine, state.refinement, f"{seconds:.1f}", *worth)


def main() -> None:
    title = "A branch of stripes with stability and events, one core"
    print_head(
        title, ["Cells", "Points", "Events", "Seconds", "Time for a point, in factorisations"]
    )
    for shape in SHAPES:
        points, events, times = measure(shape)
        worth = f"{times['branch'] / times['LU'] / points:.0f}"
        print_row(" × ".join(map(str, shape)), points, events, f"{times['branch']:.1f}", worth)

    title = f"The steady state of a pattern on {SIDE} × {SIDE} cells, with its stability, one core"
    ratios = ["In factorisations on the grid", "In factorisations on the working cells"]
    print_head(title, ["Model", "refine", "Refinement", "Seconds", *ratios])
    for name in PATTERNS:
        measure_pattern(name)
