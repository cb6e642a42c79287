"""The planned trials of each figure, and their stored results."""

from __future__ import annotations

import ast
import json
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import turingbook as tb
from turingbook.files import write_file

from ..chapters import PAPERS, read
from ..fingerprints import digest, module_digest, package_digest
from .behaviour import ADAPTIVE, changes, measure
from .experiment import experiment

KINDS = ("seeds", "finer", "solver", "control")

_PACKAGE = "package"  # the one entry of robustness.json that is not a trial
_read, _behaviour = cache(read), cache(measure)


@dataclass(frozen=True)
class Trial:
    """One way of repeating one figure's check."""

    chapter: Path
    item: str  # the verdict's name, such as "Figure 3"
    kind: str
    how: str  # what the trial changes, in words for the reader
    seen: str  # an expression whose value describes a run's result
    variants: tuple[dict[str, str], ...]  # new assignments: one set for each run

    @property
    def key(self) -> str:
        return f"{self.chapter.stem}: {self.item}: {self.kind}"

    def programs(self) -> list[ast.Module]:
        chapter = _read(self.chapter)
        return [experiment(chapter, self.item, variant, self.seen) for variant in self.variants]

    def fingerprint(self) -> str:
        """A hash of the trial's statements, its model, and the second solver if it uses that.

        A stored result is stale when its fingerprint differs from this one.
        """
        parts: list[Any] = [*self.programs(), repr(getattr(tb.papers, self.chapter.stem, None))]
        if self.kind == "solver":
            parts.append(ast.parse(Path(__file__).with_name("solver.py").read_text("utf-8")))
        return digest(*parts)


def planned(folder: Path = PAPERS) -> list[Trial]:
    path = folder / "robustness.toml"
    trials = []
    for paper, tables in tomllib.loads(path.read_text("utf-8") if path.exists() else "").items():
        for table in tables:
            if unknown := set(table) - {"figures", "seen", *KINDS}:
                raise ValueError(f"{path.name}: {paper} has the unknown key {min(unknown)!r}")
            for kind in filter(table.__contains__, KINDS):
                assigned, how = table[kind].get("set", {}), table[kind].get("how", "")
                seeds = table[kind].get("values", [])
                variants = tuple(assigned | {"SEED": str(seed)} for seed in seeds) or (assigned,)
                for item in table["figures"]:
                    chapter = folder / f"{paper}.md"
                    trials.append(Trial(chapter, item, kind, how, table["seen"], variants))
    return trials


def stored(folder: Path = PAPERS) -> dict[str, Any]:
    """The stored results, by the key of the trial.

    In each, ``experiment`` is the trial's fingerprint, and ``runs`` has ``[verdict, seen]`` for
    each run. The fingerprint is ``None`` if the package's behaviour has changed since the trial
    ran, which makes its result stale.
    """
    results = _contents(folder)
    package = results.pop(_PACKAGE, {})
    # Measuring the behaviour takes a few seconds, so skip it if the package's code is unchanged.
    if results and package.get("code") != _code():
        return with_stale(results, changed_behaviour(folder))
    return results


def with_stale(results: dict[str, Any], changed: list[str]) -> dict[str, Any]:
    """``results``, without the fingerprints of those that the ``changed`` cases bear on."""
    marked = dict(results)
    for key, result in results.items():
        bearing = set(changed)
        if not key.endswith(": finer"):
            bearing -= ADAPTIVE
        if bearing:
            marked[key] = result | {"experiment": None}
    return marked


def changed_behaviour(folder: Path = PAPERS) -> list[str]:
    """The names of the cases in ``behaviour`` whose results have changed since the trials ran."""
    return changes(_contents(folder).get(_PACKAGE, {}).get("behaviour", {}), _behaviour())


def store(results: dict[str, Any], folder: Path = PAPERS) -> None:
    """Write ``robustness.json``: a line on the package, then a line for each planned trial."""
    package = _contents(folder).get(_PACKAGE, {}) | {"code": _code()}
    # Keep the stored numbers while they still agree. If they were replaced every time, changes
    # within the tolerance could add up unnoticed.
    if changed_behaviour(folder):
        package["behaviour"] = _behaviour()
    entries = {_PACKAGE: package}
    entries |= {trial.key: results[trial.key] for trial in planned(folder) if trial.key in results}
    lines = [json.dumps({key: entries[key]}, ensure_ascii=False)[1:-1] for key in entries]
    write_file(folder / "robustness.json", "{\n" + ",\n".join(lines) + "\n}\n")


def _contents(folder: Path) -> dict[str, Any]:
    path = folder / "robustness.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


@cache
def _code() -> str:
    """A hash of the package's code, and of the code that measures its behaviour."""
    measuring = module_digest(Path(__file__).with_name("behaviour.py"))
    return digest(package_digest(Path(tb.__file__).parent), measuring)


def firmness(paper: str, item: str, verdict: str, folder: Path = PAPERS) -> dict[str, Any] | None:
    """A summary of a figure's trials for the scorecard, or ``None`` if it has none.

    It maps "seeds", "finer" and "solver" to how many runs agree with ``verdict`` and what they
    gave. A kind of trial that is not planned maps to ``None``.
    """
    trials = [t for t in planned(folder) if (t.chapter.stem, t.item) == (paper, item)]
    if not trials:
        return None
    results = stored(folder)
    summary: dict[str, Any] = dict.fromkeys(KINDS[:3])
    for trial in (trial for trial in trials if trial.kind in summary):
        result = results.get(trial.key, {"experiment": None, "runs": []})
        summary[trial.kind] = {
            "agree": sum(found == verdict for found, _ in result["runs"]),
            "runs": len(result["runs"]),
            "stale": result["experiment"] != trial.fingerprint(),
            "how": trial.how,
            "seen": [seen for _, seen in result["runs"]],
        }
    return summary
