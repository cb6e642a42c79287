"""A report's opening paragraphs: where waves grow, or which condition for that fails.

The wording claims only what the search found, and never that no instability exists.
"""

from collections.abc import Iterator
from itertools import groupby

from ...analysis.conditions import first_failure, structural_reason
from ...analysis.default_state import list_states
from ...analysis.equilibria import as_vector
from ...analysis.parameter_scan import PATTERNED, Findings, Scan
from ...analysis.paths.other_paths import how_to_follow, sign_hint
from ...document.blocks import Block, Paragraph
from ...document.mathematics import equals, number, symbol
from ...document.notation import Notation
from ...model import Model

_GROWTH = {
    "turing": "there is a Turing instability",
    "turing-hopf": "stationary waves grow beside a uniform oscillation",
    "wave": "oscillating waves grow",
}


def overview(model: Model, findings: Findings, notation: Notation, named: bool) -> Iterator[Block]:
    """The opening paragraphs. ``named`` is whether the user chose the equilibrium."""
    found = findings.main
    name = found.path.name
    low, high = found.path.bounds
    searched = f"for {symbol(name)} from {number(low)} to {number(high)}"
    if findings.remark:
        yield Paragraph(findings.remark)
    scope = "this" if named or findings.others else "any"
    if any(linear and linear.drift is not None for linear in found.path.samples.values()):
        words = (
            "Drift makes every wave move, so the conditions for a Turing instability do not apply."
        )
        if not found.patterned:
            words += f" The search found no wave instability {searched}, at {scope} equilibrium."
        yield Paragraph(words)
    elif not _spans(found, "turing"):
        pure = "pure " if _spans(found, "turing-hopf") else ""
        yield Paragraph(
            f"The search found no {pure}Turing instability {searched}, at {scope} equilibrium. "
            + " ".join(_failures(found, notation))
        )
    for statement in _statements(found):
        yield Paragraph(f"{statement[0].upper()}{statement[1:]}.")
    if found.linear and found.patterned and not named:
        hint = sign_hint(model, found.linear)
        if hint and hint not in findings.remark:
            yield Paragraph(hint)
    present = model.parameters[name]
    if found.value is not None and found.value != present:
        if not low <= present <= high:
            why = "The range does not hold"
        elif linear := found.path.at(present):
            why = "Waves barely grow at" if linear.regime in PATTERNED else "No waves grow at"
        else:
            why = "This equilibrium was not found at"
        shown = equals(name, found.value, 8)
        yield Paragraph(f"{why} {equals(name, present)}, so this report is for {shown}.")
    for other in findings.others:
        assert other.linear is not None and other.value is not None
        state = list_states(model, [as_vector(model, other.linear.state)])
        yield Paragraph(
            f"Another equilibrium is {state} at {equals(name, other.value)}. At that one, "
            f"{', and '.join(_statements(other))}. "
            f"{how_to_follow(other.path)} {sign_hint(model, other.linear)}"
        )


def _spans(found: Scan, regime: str) -> str:
    """The parts of the range that have ``regime``, in words. It is empty if there are none."""
    stretches = (s for s in found.stretches if s.regime == regime)
    return " and ".join(f"from {number(s.low)} to {number(s.high)}" for s in stretches)


def _statements(found: Scan) -> list[str]:
    spans = {words: _spans(found, regime) for regime, words in _GROWTH.items()}
    parameter = symbol(found.path.name)
    return [f"{words} for {parameter} {span}" for words, span in spans.items() if span]


def _failures(found: Scan, notation: Notation) -> Iterator[str]:
    """Sentences that say which Turing condition is the first to fail, and where in the range."""
    samples = {value: linear for value, linear in found.path.samples.items() if linear}
    if not samples:
        yield "No uniform equilibrium was found; if you know one, pass it as state=."
        return

    def failure(value: float) -> str:
        if value not in samples:
            return ""
        failed = first_failure(samples[value], notation)
        if failed is None:
            return ""
        return f"{failed.inequality} ({failed.meaning})"

    places: dict[str, list[str]] = {}
    for condition, group in groupby(found.path.samples, failure):
        values = list(group)
        if not condition:
            continue
        if len(values) == len(found.path.samples):
            yield f"The condition {condition} fails throughout."
        else:
            span = f"from about {number(values[0], 3)} to {number(values[-1], 3)}"
            places.setdefault(condition, []).append(span)
    parameter = symbol(found.path.name)
    for condition, spans in places.items():
        yield f"The condition {condition} fails for {parameter} {' and '.join(spans)}."
    if reason := structural_reason(list(samples.values())):
        yield reason
