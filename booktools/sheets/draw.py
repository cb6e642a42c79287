"""Draw a student's values for a problem, again and again until they pass the problem's checks."""

from __future__ import annotations

import hashlib
import json
import math
import secrets
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import turingbook as tb

from .checks import BadDraw, require
from .problem import Answers, Problem

TRIES = 500

# The letters of seeds and codes. Without digits, a spreadsheet cannot mistake a code for a number.
# Without vowels, a code cannot spell a word.
_LETTERS = "bcdfghjkmnpqrstvwxz"


@dataclass(frozen=True)
class Drawn:
    """One student's version of one problem."""

    values: Mapping[str, str]  #: as printed
    answers: Answers


def new_seed() -> str:
    """A random seed of 67 bits, which is too many to find by brute force."""
    return "-".join("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(4))


def number(*words: str | int) -> int:
    """A large pseudo-random integer: the SHA-256 hash of ``words``.

    Unlike a library's generator, it is the same in every version and on every machine.
    """
    return int.from_bytes(hashlib.sha256(json.dumps(words).encode()).digest())


def code(*words: str) -> str:
    """A six-letter hash of ``words``, from which they cannot be recovered."""
    value, base = number("code", *words), len(_LETTERS)
    return "".join(_LETTERS[value // base**place % base] for place in range(6))


def solve(problem: Problem, printed: Mapping[str, str]) -> Answers:
    """The answers for the printed values. Raises `BadDraw` if they make a poor problem."""
    try:
        with warnings.catch_warnings(action="error", category=tb.NegativeDensityWarning):
            answers = problem.solve({name: float(text) for name, text in printed.items()})
    except (ValueError, tb.SimulationError, tb.NegativeDensityWarning) as error:
        raise BadDraw(f"{type(error).__name__}: {error}") from error
    asked = [ask.name for ask in problem.asks]
    if sorted(asked) != sorted(answers):
        raise SystemExit(
            f"The parts of {problem.title!r} ask for {', '.join(asked)}, but its solve returns "
            f"{', '.join(answers)}. Each name must appear once in both."
        )
    for name, answer in answers.items():
        if isinstance(answer, float):
            require(math.isfinite(answer) and answer != 0, f"{name} is zero or not finite")
    return answers


def draw(name: str, problem: Problem, seed: str, student: str) -> Drawn:
    """The first version of the problem ``name`` that passes its checks, for a seed and student."""
    reasons: Counter[str] = Counter()
    for attempt in range(TRIES):
        printed = {
            symbol: between.pick(number(seed, student, name, attempt, symbol))
            for symbol, between in problem.values.items()
        }
        try:
            return Drawn(printed, solve(problem, printed))
        except BadDraw as reason:
            reasons[str(reason)] += 1
    commonest = "".join(f"\n  {count} times: {reason}" for reason, count in reasons.most_common(3))
    raise SystemExit(
        f"None of {TRIES} draws passed the checks of the problem {name} for {student}. Change its "
        f"ranges or its checks, in booktools/sheets/problems/{name}.py. The commonest reasons:"
        + commonest
    )
