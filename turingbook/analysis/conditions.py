"""Test the conditions for a Turing instability one by one, to tell a user which of them fails."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..document.mathematics import Math
from ..document.notation import USUAL, Notation
from .dispersion import is_ill_posed
from .kinetics import grows
from .linear import SCANNED, Linearisation
from .margins import turing_minimum

_CANCELLED = 1e-13  # a sum below this share of its terms is round-off


@dataclass(frozen=True)
class Condition:
    """One condition for a Turing instability, written as an inequality, and whether it holds."""

    meaning: str  #: the condition in words
    inequality: Math
    value: float  #: the value of its left side
    holds: bool  #: whether the condition is met


def turing_conditions(linear: Linearisation, notation: Notation = USUAL) -> list[Condition]:
    """The conditions, which all hold if and only if the regime is ``"turing"``, if nothing drifts.

    Two species get the textbook inequalities. Any other number gets tests on eigenvalues and on
    ``det(k²D - J)``.
    """
    if len(linear.jacobian) == 2:
        return _for_two_species(linear, notation)
    return [
        _stable_when_uniform(linear, notation),
        _well_posed(linear, notation),
        _has_band(linear, notation),
    ]


def _inequality(plain: str, latex: str, notation: Notation) -> Math:
    """An inequality that is written with ``J``, ``D``, ``S`` and ``k``, put into ``notation``."""
    letters = {
        "J": notation.jacobian,
        "D": notation.diffusion,
        "S": notation.drive,
        "k": notation.wavenumber,
    }
    return Math(
        re.sub("[JDSk]", lambda usual: letters[usual[0]].plain, plain),
        re.sub("[JDSk]", lambda usual: letters[usual[0]].latex, latex),
    )


def _stable_when_uniform(linear: Linearisation, notation: Notation) -> Condition:
    rates = linear.eigenvalues(0.0)
    return Condition(
        "the state is stable without diffusion",
        _inequality(
            "max Re eig J ≤ 0", r"\max \operatorname{Re} \operatorname{eig} J \le 0", notation
        ),
        value=float(rates[0].real),
        holds=not grows(rates)[0],
    )


def _well_posed(linear: Linearisation, notation: Notation) -> Condition:
    return Condition(
        "diffusion damps the shortest waves",
        _inequality(
            "min Re eig D ≥ 0", r"\min \operatorname{Re} \operatorname{eig} D \ge 0", notation
        ),
        value=float(np.linalg.eigvals(linear.diffusion).real.min()),
        holds=not is_ill_posed(linear.diffusion),
    )


def _has_band(linear: Linearisation, notation: Notation) -> Condition:
    scan = linear.wavenumber_scale * np.geomspace(1 / SCANNED, SCANNED, 200)
    _, critical = turing_minimum(linear)
    if critical:
        scan = np.append(scan, critical)
    least = np.linalg.det(scan[:, None, None] ** 2 * linear.diffusion - linear.jacobian).min()
    return Condition(
        "a band of stationary waves grows",
        _inequality("min det(k²D - J) < 0", r"\min_{k} \det(k^2 D - J) < 0", notation),
        value=float(least),
        holds=bool(least < 0),
    )


def _for_two_species(linear: Linearisation, notation: Notation) -> list[Condition]:
    (fu, fv), (gu, gv) = linear.jacobian.tolist()
    (d11, d12), (d21, d22) = linear.diffusion.tolist()
    trace = fu + gv
    determinant = _sum(fu * gv, -fv * gu)
    drive = _sum(d22 * fu, d11 * gv, -d12 * gu, -d21 * fv)
    resistance = 2 * float(np.sqrt(max(determinant, 0) * max(d11 * d22 - d12 * d21, 0)))
    return [
        Condition(
            "the state is not a saddle",
            _inequality("det J ≥ 0", r"\det J \ge 0", notation),
            value=determinant,
            holds=determinant >= 0,
        ),
        Condition(
            "the reactions damp uniform disturbances",
            _inequality("tr J < 0", r"\operatorname{tr} J < 0", notation),
            value=trace,
            holds=trace < 0 or _stable_when_uniform(linear, notation).holds,
        ),
        _well_posed(linear, notation),
        Condition(
            "diffusion works against stability",
            _inequality(
                "S = D22 J11 + D11 J22 - D12 J21 - D21 J12 > 0",
                "S = D_{22} J_{11} + D_{11} J_{22} - D_{12} J_{21} - D_{21} J_{12} > 0",
                notation,
            ),
            value=drive,
            holds=drive > 0,
        ),
        Condition(
            "diffusion is strong enough to overturn stability",
            _inequality("S - 2 √(det D det J) > 0", r"S - 2 \sqrt{\det D \, \det J} > 0", notation),
            value=drive - resistance,
            holds=drive > resistance,
        ),
    ]


def first_failure(linear: Linearisation, notation: Notation = USUAL) -> Condition | None:
    """The first condition that fails, if any. Each condition assumes that the earlier ones hold."""
    return next((c for c in turing_conditions(linear, notation) if not c.holds), None)


def structural_reason(samples: Sequence[Linearisation]) -> str | None:
    """A sentence on why the model's form rules out a Turing instability, or ``None``.

    The reason must apply to every one of ``samples``.
    """
    size = len(samples[0].jacobian)
    matrices = np.array([linear.diffusion for linear in samples])
    if size == 1:
        return "One species alone never has a Turing instability."
    if np.all(matrices == matrices[:, :1, :1] * np.eye(size)):
        return "All species diffuse alike, which only lowers every growth rate."
    if np.all(matrices * (1 - np.eye(size)) == 0) and not any(map(_has_activator, samples)):
        return (
            "No species or group of species activates itself here, so no choice of self-diffusion "
            "rates would help; cross-diffusion might."
        )
    return None


def _has_activator(linear: Linearisation) -> bool:
    """Whether a species or group of species activates itself.

    The test is that ``-J`` has a negative principal minor. For a diagonal ``D``, each coefficient
    of ``det(k²D - J)`` is a sum of these minors with non-negative weights. Without a negative
    minor, the determinant can never be negative.
    """
    species = range(len(linear.jacobian))
    groups = (group for size in species for group in combinations(species, size + 1))
    return any(np.linalg.det(-linear.jacobian[np.ix_(group, group)]) < 0 for group in groups)


def _sum(*terms: float) -> float:
    """A sum, and exactly zero if its terms cancel to round-off."""
    total = sum(terms)
    if abs(total) <= _CANCELLED * sum(map(abs, terms)):
        return 0.0
    return total
