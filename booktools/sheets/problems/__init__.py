"""The problems, one to a file. To add one, copy a file in this folder and edit the copy.

A file called ``week3_anything.py`` that defines ``PROBLEM`` is on the sheet of week 3. A sheet has
its problems in the order of their files' names. A file's name also seeds its random values. So
adding a problem leaves the values of the others alone, but renaming a file changes its values.

It may import ``sheets.checks`` and ``sheets.problem``.
"""

from __future__ import annotations

import pkgutil
import re
from dataclasses import dataclass
from importlib import import_module

from ..problem import Problem

#: Each week's subject and reading, as in the six-week unit of ``chapters/teaching.md``.
UNIT = {
    1: ("Stability and Turing instability", "the primer"),
    2: (
        "Hopf bifurcation, and what a grid does",
        "the Holling-Tanner chapter, and “Write the simulation yourself”",
    ),
    3: ("Cross-diffusion", "the Holling III and population-pressure chapters"),
    4: ("Theorems, counterexamples and negative densities", "the Harrison chapter"),
    5: ("Fronts, waves and chaos", "the Rosenzweig-MacArthur chapter"),
    6: ("Why spots or stripes", "“Why spots, stripes or holes?”, as far as “Try it”"),
}


@dataclass(frozen=True)
class Week:
    """One week's sheet, before any values are drawn."""

    number: int
    title: str
    reading: str
    problems: dict[str, Problem]  #: by the names of their files

    @property
    def marks(self) -> int:
        return sum(problem.marks for problem in self.problems.values())


def weeks() -> dict[int, Week]:
    """The sheets by number, from the files in this folder."""
    found = {number: Week(number, *about, {}) for number, about in UNIT.items()}
    for name in sorted(module.name for module in pkgutil.iter_modules(__path__)):
        match = re.fullmatch(r"week(\d+)_\w+", name)
        if not match or int(match[1]) not in found:
            raise SystemExit(
                f"booktools/sheets/problems/{name}.py belongs to no sheet. Give it a name like "
                f"week1_c_mine.py, with a week from 1 to {max(UNIT)} and no spaces or hyphens."
            )
        problem = getattr(import_module(f"{__name__}.{name}"), "PROBLEM", None)
        if not isinstance(problem, Problem):
            raise SystemExit(f"booktools/sheets/problems/{name}.py defines no PROBLEM.")
        found[int(match[1])].problems[name] = problem
    return found
