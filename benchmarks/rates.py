"""Cell updates a second on one core, for turingbook and for the programs in ``peers``."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np

import turingbook as tb

from . import peers
from .timing import print_head, print_row, race, seconds

SHAPES = [(1200,), (100, 100), (200, 200), (400, 400), (1000, 1000), (2000, 2000)]
BARE = "pystencils, no walls"
# By the column's heading: the module that must be installed, and the function that sets it up.
PROGRAMS: dict[str, tuple[str, Callable[..., peers.Advance]]] = {
    "turingbook": ("turingbook", peers.turingbook),
    "NumPy": ("numpy", peers.numpy),
    "py-pde": ("pde", peers.py_pde),
    "pystencils": ("pystencils", peers.pystencils),
    BARE: ("pystencils", partial(peers.pystencils, bare=True)),
}


def measure(case: peers.Case, shape: tuple[int, ...], names: list[str]) -> dict[str, float]:
    """Millions of cell updates a second for each program. Their fields must first agree."""
    state = tb.linearise(case.model).state
    u, v = tb.perturb(state, tb.Grid(shape), amplitude=0.01).values()
    programs = {n: PROGRAMS[n][1](case, shape) for n in names if find_spec(PROGRAMS[n][0])}
    for name, advance in programs.items():
        count = 1 if name == BARE else 10
        gap = np.abs(advance(u, v, count) - programs["turingbook"](u, v, count)).max()
        if not gap < 1e-11:
            raise SystemExit(f"{name} differs from turingbook by {gap:.1e} on {case.name} {shape}")
    steps = {}
    for name, advance in programs.items():
        # turingbook starts with more steps. On the largest grid, a call with only a few would spend
        # nearly all its time on allocating memory.
        steps[name] = 512 if name == "turingbook" else 4
        while seconds(partial(advance, u, v, steps[name])) < 0.3:
            steps[name] *= 2
        steps[name] *= 2
    times = race({name: partial(advance, u, v, steps[name]) for name, advance in programs.items()})
    return {name: steps[name] * math.prod(shape) / times[name] / 1e6 for name in programs}


def cells(case: peers.Case, shape: tuple[int, ...], names: list[str]) -> list[str]:
    """One row of the table: each program's rate, with turingbook's speed-up over each peer."""
    rates = measure(case, shape, names)
    ours = rates["turingbook"]
    return [f"{ours:,.0f}"] + [
        f"{rates[name]:,.0f} ({ours / rates[name]:.2f}×)" if name in rates else "absent"
        for name in names[1:]
    ]


def main() -> None:
    title = "One core: million cell updates a second, and turingbook's rate over each peer's"
    names = [name for name in PROGRAMS if name != BARE]
    print_head(title, ["Cross-diffusion", "Cells", *names])
    for case in (peers.LINEAR, peers.NONLINEAR):
        for shape in SHAPES:
            print_row(case.name, " × ".join(map(str, shape)), *cells(case, shape, names))


def responses() -> None:
    names = ["turingbook", "NumPy", BARE]
    print_head("The same at 200 × 200, for four functional responses", ["Response", *names])
    for case in (replace(peers.LINEAR, name="Holling III"), *peers.RESPONSES):
        print_row(case.name, *cells(case, (200, 200), names))
