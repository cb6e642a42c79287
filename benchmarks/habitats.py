"""Measure how much walls, a shape, varying coefficients and drift slow a simulation down.

Each case is compared with the same model in a plain box, and with py-pde where it can run the case.
"""

from __future__ import annotations

from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import turingbook as tb

from . import peers
from .timing import print_head, print_row, race, seconds

SHAPE, SPACING = (200, 200), 0.25


def _disc(x: Any, y: Any) -> Any:
    return np.hypot(x - 25, y - 25) < 25


def _case(name: str, *edits: tuple[str, str], **walls: Any) -> tuple[peers.Case, tb.Grid]:
    """The Holling III model and its grid, after each ``(old, new)`` edit to the equations' text."""
    plain = peers.LINEAR
    texts = dict(plain.model.equations)
    for old, new in edits:
        assert any(old in text for text in texts.values())
        texts = {species: text.replace(old, new) for species, text in texts.items()}
    model = tb.Model(texts, plain.model.parameters)
    return peers.Case(name, model, SPACING, plain.rates), tb.Grid(SHAPE, SPACING, **walls)


def cases() -> list[tuple[peers.Case, tb.Grid]]:
    return [
        _case("Values on all four walls", boundary={"value": 0.2}),
        _case("A closed disc", inside=_disc),
        _case("A disc with values on its rim", boundary={"value": 0.2}, inside=_disc),
        _case("Cross-diffusion that varies with x", ("d12*", "(d12 + x/500)*")),
        _case("Growth that varies with x and y", ("u*(1 - u)", "u*(1 + sin(x)*cos(y)/9 - u)")),
        _case("Seasons", ("u*(1 - u)", "(1 + sin(t)/9)*u*(1 - u)")),
        _case("Drift, periodic", ("u*(1 - u)", "u*(1 - u) - d_dx(u)/9"), boundary="periodic"),
        _case(
            "Drift, values on the walls",
            ("u*(1 - u)", "u*(1 - u) - d_dx(u)/9"),
            boundary={"value": 0.2},
        ),
    ]


def measure(case: peers.Case, grid: tb.Grid) -> dict[str, float]:
    """Millions of cell updates a second for each program, counting only cells in the habitat.

    If py-pde takes part, its field must first agree with turingbook's.
    """
    u, v = tb.perturb(tb.linearise(peers.LINEAR.model).state, grid, amplitude=0.01).values()
    programs = {
        "habitat": peers.turingbook(case, SHAPE, grid=grid),
        "plain": peers.turingbook(peers.LINEAR, SHAPE),
    }
    if grid.inside is None and find_spec("pde"):
        programs["py-pde"] = peers.py_pde(case, SHAPE, grid.boundary)
        gap = np.abs(programs["py-pde"](u, v, 10) - programs["habitat"](u, v, 10)).max()
        if not gap < 1e-11:
            raise SystemExit(f"py-pde differs from turingbook by {gap:.1e} on {case.name}")
    steps = {name: 600 if name == "py-pde" else 12_000 for name in programs}
    works = {name: partial(advance, u, v, steps[name]) for name, advance in programs.items()}
    seconds(works["habitat"])  # the first call compiles, and is not counted
    cells = dict.fromkeys(programs, u.size)
    cells["habitat"] = u.size if grid.inside is None else grid.inside.sum()
    return {name: steps[name] * cells[name] / time / 1e6 for name, time in race(works).items()}


def main() -> None:
    title = "Habitats, one core at 200 × 200: million updates of inhabited cells a second"
    print_head(title, ["Holling III with", "turingbook", "Of a plain box's rate", "py-pde"])
    for case, grid in cases():
        rates = measure(case, grid)
        ours, theirs = rates["habitat"], rates.get("py-pde")
        peer = f"{theirs:,.0f} ({ours / theirs:.1f}×)" if theirs else "—"
        print_row(case.name, f"{ours:,.0f}", f"{ours / rates['plain']:.0%}", peer)
