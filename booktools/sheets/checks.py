"""The checks with which a problem rejects its random values, so that new ones are drawn."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import turingbook as tb


class BadDraw(Exception):
    """These values make a problem with no answer, or with one that rounding could change."""


def require(condition: Any, otherwise: str) -> None:
    """Reject the values unless ``condition`` holds. ``otherwise`` says what is wrong."""
    if not condition:
        raise BadDraw(otherwise)


def apart(first: float, second: float, margin: float = 0.1) -> bool:
    """Whether two numbers differ by more than the fraction ``margin`` of the larger.

    Then rounding can neither reverse their order nor spoil their difference.
    """
    return bool(abs(first - second) > margin * max(abs(first), abs(second)))


def yes_or_no(condition: Any) -> str:
    return "yes" if condition else "no"


def measured(
    measure: Callable[[tb.Run], float],
    model: tb.Model,
    grid: tb.Grid,
    *,
    initial: Mapping[str, Any],
    dt: float,
    within: float,
    **settings: Any,
) -> float:
    """Run the simulation that a sheet asks for, and return ``measure`` of the run.

    The run is repeated with the starting densities off by 0.05%, which is far more than rounding or
    another processor could cause. The values are rejected if the result then moves by more than the
    fraction ``within``.
    """
    signs = np.resize([1, -1], len(initial))
    rough = {
        name: np.multiply(field, 1 + 5e-4 * sign)
        for (name, field), sign in zip(initial.items(), signs, strict=True)
    }
    exact, other = (
        float(measure(tb.simulate(model, grid, initial=start, dt=dt, **settings)))
        for start in (initial, rough)
    )
    require(not apart(exact, other, within), "the simulation depends on how its start is rounded")
    return exact
