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

from ..chapters import PAPERS, read
from ..fingerprints import digest, module_digest, package_digest
from .behaviour import changes, measure
from .experiment import experiment

KINDS = ("seeds", "finer", "solver", "control")

_PACKAGE = "package"  # the one entry of robustness.json that is not a trial
_read, _behaviour = cache(read), cache(measure)


@dataclass(frozen=True)
class Trial:
    """One way of repeating one figure's check."""

    chapter: Path
    item: str
    kind: str
    how: str
    seen: str
    variants: tuple[dict[str, str], ...]  # new assignments: one set for each run

    @property
    def key(self) -> str:
        return f"{self.chapter.stem}: {self.item}: {self.kind}"

    def programs(self) -> list[ast.Module]:
        chapter = _read(self.chapter)
        return [experiment(chapter, self.item, variant, self.seen) for variant in self.variants]

    def fingerprint(self) -> str:
        """Changes with the statements that the check needs, the model and the second solver."""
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
    """By trial: the ``experiment``'s fingerprint, and ``[verdict, seen]`` for each of its runs.

    If the package behaves otherwise than when they ran, no result has a fingerprint any more.
    """
    results = _contents(folder)
    package = results.pop(_PACKAGE, {})
    # Measuring takes a few seconds, and is needless while the package's code is the same.
    if results and package.get("code") != _code() and changed_behaviour(folder):
        return {key: result | {"experiment": None} for key, result in results.items()}
    return results


def changed_behaviour(folder: Path = PAPERS) -> list[str]:
    """The small cases in which the package now behaves otherwise than when the trials ran."""
    return changes(_contents(folder).get(_PACKAGE, {}).get("behaviour", {}), _behaviour())


def store(results: dict[str, Any], folder: Path = PAPERS) -> None:
    """Write a line on the package, and one for each trial that is still planned, in order."""
    package = _contents(folder).get(_PACKAGE, {}) | {"code": _code()}
    if changed_behaviour(folder):  # or else small changes could add up unnoticed
        package["behaviour"] = _behaviour()
    entries = {_PACKAGE: package}
    entries |= {trial.key: results[trial.key] for trial in planned(folder) if trial.key in results}
    lines = [json.dumps({key: entries[key]}, ensure_ascii=False)[1:-1] for key in entries]
    (folder / "robustness.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def _contents(folder: Path) -> dict[str, Any]:
    path = folder / "robustness.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


@cache
def _code() -> str:
    measuring = module_digest(Path(__file__).with_name("behaviour.py"))
    return digest(package_digest(Path(tb.__file__).parent), measuring)


def firmness(paper: str, item: str, verdict: str, folder: Path = PAPERS) -> dict[str, Any] | None:
    """A figure's ``robustness`` in the scorecard, or ``None`` if it has no trials."""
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
