"""A fingerprint of the package's behaviour: what it computes in a few small cases.

The trials take too long to repeat after every change to the package. They are repeated when one of
these numbers changes. The numbers are compared with a tolerance, not hashed, because another
processor rounds the last digits differently.
"""

from __future__ import annotations

import math
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np

import turingbook as tb

Behaviour = dict[str, list[Any]]

_TOLERANCE = 1e-10
# The Lyapunov exponent comes from the difference of runs that are 1e-8 apart, so it has fewer
# reliable digits.
_LOOSER = {"classify_dynamics": 1e-5}

#: The cases that choose their own steps. Of all the trials, only the converged runs do so too.
ADAPTIVE = {"simulate with adaptive steps", "simulate on narrower cells"}


def measure() -> Behaviour:
    """Run the small cases, and return each one's results by its name.

    They call every function that a trial calls, and their model has every kind of term that the
    papers' models have.
    """
    model = tb.Model(
        {
            "u": "u*(1 - u) - u*v/(u + c) + laplace(u) + d12*laplace(v)",
            "v": "a*u*v/(u + c) - b*v - v^2/20 + laplace(v) + d21*laplace(u*v)",
        },
        {"a": 0.6, "b": 0.3, "c": 0.2, "d12": 0.0, "d21": 1.0},
    )
    line, box, wide = tb.Grid((120,)), tb.Grid((30, 21)), tb.Grid((500, 400))
    linear = tb.linearise(model)
    noise = tb.perturb(linear.state, box, amplitude=0.1, seed=1)
    invasion: Any = {"u": lambda x: x < 10, "v": lambda x: 0.1 * (x < 5)}

    front = tb.simulate(model, line, t_end=30, dt=0.05, initial=invasion, save_at=[15, 20, 25])
    cycle = tb.simulate(model, line, t_end=20, dt=0.05, seed=2)
    floored = tb.simulate(model, box, t_end=3, dt=0.01, initial=noise, floor=0.2)
    swept = tb.sweep(model, box, {"d12": [-0.1, 0.1]}, t_end=3, dt=0.01, seeds=[3])
    adaptive = tb.simulate(model, line, t_end=3)
    refined = tb.simulate(model, tb.Grid((30,), spacing=4), t_end=10, initial=invasion)
    dynamics = tb.classify_dynamics(cycle, duration=30)

    x, y = np.indices((90, 90)) / 2
    oblique = 2 * np.cos(x / 2) * np.cos(y * 3**0.5 / 2)
    # From stripes on the left to hexagons on the right, with the change in different places.
    blends = [np.cos(x) + oblique * (1 + np.tanh(x - place)) / 2 for place in range(-4, 52, 4)]
    patterns = [tb.classify(sign * field) for field in blends for sign in (1, -1)]
    tips = tb.find_spirals(np.sin(x / 7 - 1), np.cos(y / 9 + x / 50), centre=(0.1, 0.2))
    ripples = [np.cos(x[:, 0]) * np.exp(-x[:, 0] / reach) for reach in (5, 10, 15, 20)]

    return {
        "linearise": [*linear.state.values(), *linear.jacobian.ravel().tolist()],
        "perturb": _summary(noise),
        "simulate on a line": _summary(front.final),
        "simulate on a large grid": _summary(tb.simulate(model, wide, t_end=1, dt=0.02).final),
        "simulate with a floor": [*_summary(floored.final), *floored.clipped.values()],
        "simulate with adaptive steps": _summary(adaptive.final),
        "simulate on narrower cells": [refined.refinement, *_summary(refined.final)],
        "resume": _summary(cycle.resume(t_end=25.01).final),
        "sweep": [number for run in swept for number in _summary(run.final)],
        "classify": [f"{each.kind} {each.spots} {each.holes}" for each in patterns],
        "classify's shares": [sum(each.spot_share for each in patterns), patterns[0].contrast],
        "classify_dynamics": [dynamics.kind, dynamics.motion, *astuple(dynamics.exponent)],
        "find_spirals": [number for tip in tips for number in astuple(tip)],
        "front_speed": [tb.front_speed(front, "u")],
        "stripe_count": [tb.stripe_count(profile) for profile in ripples],
    }


def _summary(fields: dict[str, Any]) -> list[float]:
    """Each field's mean, standard deviation and weighted mean.

    The weights are uneven, so the weighted mean changes if a pattern moves.
    """
    numbers = []
    for field in fields.values():
        weights = 1 + np.sin(np.arange(field.size)).reshape(field.shape)
        numbers += [field.mean(), field.std(), (weights * field).mean()]
    return [float(number) for number in numbers]


def changes(before: Behaviour, after: Behaviour) -> list[str]:
    """The names of the cases whose results differ by more than the tolerance."""

    def agree(name: str) -> bool:
        old, new = before.get(name, []), after.get(name, [])
        tolerance = _LOOSER.get(name, _TOLERANCE)
        close = partial(math.isclose, rel_tol=tolerance, abs_tol=tolerance / 100)
        return len(old) == len(new) and all(
            a == b if str in (type(a), type(b)) else close(a, b)
            for a, b in zip(old, new, strict=True)
        )

    return [name for name in before | after if not agree(name)]
