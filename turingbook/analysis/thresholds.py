"""The parameter values at which a uniform state gives way to a pattern or an oscillation."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import chain, combinations
from typing import TypeVar

import numpy as np
from numpy.polynomial import Polynomial

from ..model import Model, require_uniform, system_of, values_of
from ..symbolic.typeset import values_text
from .equilibria import as_vector
from .equilibrium_path import EquilibriumPath
from .kinetics import is_saddle
from .linear import Linearisation, is_ill_posed, is_neutral, natural_units, neutral_roots
from .non_isolated import find_curve
from .other_paths import how_to_follow, other_paths, sign_hint

Threshold = TypeVar("Threshold", "TuringThreshold", "HopfThreshold")


@dataclass(frozen=True)
class TuringThreshold:
    """Where a stationary mode with ``k > 0`` is the first to have zero growth rate."""

    name: str  #: the parameter that was varied
    value: float  #: its critical value
    wavenumber: float  #: the critical wavenumber
    state: dict[str, float]  #: the equilibrium at the threshold
    unstable_side: str  #: ``"above"`` or ``"below"``, where the modes grow
    note: str = ""  #: why this state was chosen, if there were others

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True)
class HopfThreshold:
    """Where a pair of eigenvalues of ``J`` crosses the imaginary axis."""

    name: str  #: the parameter that was varied
    value: float  #: its critical value
    frequency: float  #: the angular frequency ``ω`` of the pair ``±iω``
    lyapunov_coefficient: float  #: negative if the cycle is born stable; zero if degenerate
    state: dict[str, float]  #: the equilibrium at the threshold
    unstable_side: str  #: ``"above"`` or ``"below"``, where the oscillation grows
    note: str = ""  #: why this state was chosen, if there were others

    def __float__(self) -> float:
        return self.value


def turing_threshold(
    model: Model,
    name: str,
    bounds: tuple[float, float],
    *,
    state: Mapping[str, float] | None = None,
) -> TuringThreshold:
    """Solve ``min over k > 0 of det(k²D - J) = 0`` for the parameter ``name`` within ``bounds``.

    The growth rate must have a maximum at ``k > 0``. The uniform state may or may not be
    stable there; ``linearise(...).regime`` tells. With no threshold in the range, or several, the
    error says what was found. At each value the equilibrium is that of `linearise`. Or ``state``
    names one at the model's present values, and that one is followed.

    Where the kinetics conserve a total, as in chemotaxis without growth, the longest waves can be
    the first to grow. That threshold has ``wavenumber`` zero.

    Examples
    --------
    >>> from turingbook.papers import rosenzweig_macarthur
    >>> round(turing_threshold(rosenzweig_macarthur, "d2", (1, 6)).value, 5)
    3.84575
    """
    require_uniform(model, "turing_threshold")
    return _only(turing_crossings, "Turing", EquilibriumPath(model, name, bounds, state))


def hopf_threshold(
    model: Model,
    name: str,
    bounds: tuple[float, float],
    *,
    state: Mapping[str, float] | None = None,
) -> HopfThreshold:
    """Find where ``J`` has the eigenvalues ``±iω``; the arguments are those of `turing_threshold`.

    The first Lyapunov coefficient follows Kuznetsov, *Elements of Applied Bifurcation Theory*,
    with a critical eigenvector of unit length. Its sign does not depend on that choice.

    Examples
    --------
    >>> from turingbook.papers import holling_tanner
    >>> round(hopf_threshold(holling_tanner, "s", (0.3, 1)).value * 1089, 6)
    535.0
    """
    require_uniform(model, "hopf_threshold", drift=True)
    return _only(hopf_crossings, "Hopf", EquilibriumPath(model, name, bounds, state))


def turing_crossings(path: EquilibriumPath) -> list[TuringThreshold]:
    """Every Turing threshold along ``path``."""
    found = []
    for value, rising in path.zeros(lambda linear: turing_minimum(linear)[0]):
        linear = path.at(value)
        depth, k = turing_minimum(linear) if linear else (np.nan, 0.0)
        if linear and abs(depth) < 1e-6 and k > 0 and _is_onset(linear, k):
            side = "below" if rising else "above"
            found.append(TuringThreshold(path.name, value, k, linear.state, side))
    return found or _long_wave_crossings(path)


def hopf_crossings(path: EquilibriumPath) -> list[HopfThreshold]:
    """Every Hopf threshold along ``path``."""
    found = []
    for value, rising in path.zeros(hopf_margin):
        if (linear := path.at(value)) is None or not (sums := _pair_sums(linear)):
            continue
        pair = sums[0][1]
        if not abs(pair.real) < 1e-7 * abs(pair.imag):
            continue  # two real eigenvalues of opposite sign also add up to zero
        frequency = float(abs(pair.imag))
        others = np.prod([np.sign(total) for total, _ in sums[1:]]).real
        side = "above" if rising == (others > 0) else "below"
        critical = path.model.with_parameters({path.name: value})
        coefficient = _lyapunov_coefficient(critical, linear, frequency)
        found.append(HopfThreshold(path.name, value, frequency, coefficient, linear.state, side))
    return found


def turing_minimum(linear: Linearisation) -> tuple[float, float]:
    """The least ``det(k²D - J)`` at a local minimum, over its size at ``k = 0``, and that ``k``."""
    if is_ill_posed(linear.diffusion):
        return np.nan, 0.0
    roots = neutral_roots(linear.jacobian, linear.diffusion)
    if not len(roots):
        return 1.0, 0.0
    unit = np.abs(roots).min()
    sign = np.sign(np.linalg.det(1e-3 * unit * linear.diffusion - linear.jacobian))
    determinant = Polynomial(Polynomial.fromroots(roots / unit).coef.real)
    determinant *= sign / determinant(0)
    turning = determinant.deriv().roots()
    turning = turning.real[(turning.imag == 0) & (turning.real > 0)]
    minima = [(determinant(q), q) for q in turning if determinant.deriv(2)(q) > 0]
    depth, q = min(minima, default=(sign, 0.0))
    return float(depth), float(np.sqrt(q * unit))


def hopf_margin(linear: Linearisation) -> float:
    """The product of all sums of two eigenvalues: the trace, when there are two species."""
    # Round-off must not make thresholds out of a centre, such as Lotka and Volterra's.
    sums = [total * (abs(total) > 1e-13 * abs(one)) for total, one in _pair_sums(linear)]
    unit = np.abs(sums).max() if len(sums) > 1 else 1.0  # many factors could overflow
    return float(np.prod(np.divide(sums, unit or 1.0)).real)


def _is_onset(linear: Linearisation, k: float) -> bool:
    """Whether the neutral wave ``k`` has damped neighbours, or else diffusion speeds up growth.

    Where the uniform state is unstable, ``det(k²D - J)`` can touch zero with neither.
    """
    beside = linear.eigenvalues([0.999 * k, 1.001 * k])
    rates = beside[[0, 1], np.abs(beside).argsort(axis=1)[:, 0]].real
    is_faster = linear.growth_rate(k) > max(linear.growth_rate(0.0), 0)
    return bool(np.all(rates < 0) or is_faster) and not _is_split_zero(linear, k)


def _is_split_zero(linear: Linearisation, k: float) -> bool:
    """Whether ``k`` is only round-off on the root that a conserved total puts at ``k = 0``."""
    rate, diffusivity = (
        np.abs(np.linalg.eigvals(m)).max() for m in (linear.jacobian, linear.diffusion)
    )
    return is_neutral(linear.jacobian) and bool(k**2 * diffusivity < 1e-5 * rate)


def _pair_sums(linear: Linearisation) -> list[tuple[complex, complex]]:
    """Each sum of two non-zero eigenvalues of ``J``, with one of the two; nearest to zero first."""
    values = linear.eigenvalues(0.0)
    values = values[values != 0]
    sums = [(a + b, a) for a, b in combinations(values.tolist(), 2)]
    return sorted(sums, key=lambda pair: abs(pair[0] / pair[1]))


def _long_wave_crossings(path: EquilibriumPath) -> list[TuringThreshold]:
    """Where ``det(k²D - J)``, if it is zero at ``k = 0``, turns to leave that point downwards."""

    def slope(linear: Linearisation) -> float:
        if is_ill_posed(linear.diffusion) or not is_neutral(linear.jacobian):
            return np.nan
        rows = np.eye(len(linear.state), dtype=bool)[:, :, None]
        return float(np.linalg.det(np.where(rows, linear.diffusion, -linear.jacobian)).sum())

    def is_fold(value: float) -> bool:
        """Whether a uniform disturbance starts to grow there too, which turns the slope as well."""
        step = 1e-6 * (abs(value) or path.high - path.low)
        sides = filter(None, map(path.at, (value - step, value + step)))
        return len({bool(is_saddle(linear.jacobian)) for linear in sides}) > 1

    return [
        TuringThreshold(path.name, value, 0.0, linear.state, "below" if rising else "above")
        for value, rising in path.zeros(slope)
        if (linear := path.at(value)) and not is_fold(value)
    ]


def _only(
    crossings: Callable[[EquilibriumPath], list[Threshold]], kind: str, path: EquilibriumPath
) -> Threshold:
    found = crossings(path)
    if len(found) == 1:
        return replace(found[0], note=path.note(found[0].value))
    where = f"for {path.name} between {path.low:g} and {path.high:g}"
    if found:
        values = ", ".join(f"{threshold.value:.6g}" for threshold in found)
        raise ValueError(f"There are {kind} thresholds {where} at {values}; narrow the range")
    bands = (linear.band for linear in path.samples.values() if linear)
    if kind == "Turing" and any(band and band[1] == np.inf for band in bands):
        raise ValueError(
            f"The search found no Turing threshold at a finite wavenumber: {path.describe()}. "
            "Ever shorter waves grow, as when an activator does not move; give it a little "
            "diffusion."
        )
    if path.follows:
        raise ValueError(
            f"The search found no {kind} threshold of this state {where}: {path.describe()}"
        )
    curve = None if any(path.samples.values()) else find_curve(path.model)
    for other in () if curve else chain(other_paths(path), other_paths(path, negative=True)):
        for threshold in crossings(other):
            linear = other.at(threshold.value)
            hint = linear and sign_hint(other.model, linear, getattr(threshold, "wavenumber", None))
            raise ValueError(
                f"The equilibrium ({values_text(threshold.state)}) has a {kind} threshold at "
                f"{other.name} = {threshold.value:.6g}, but is not the one that is taken by "
                f"default. {how_to_follow(other)} {hint and hint + ' '}By default, "
                f"{path.describe()}."
            )
    raise ValueError(
        f"The search found no {kind} threshold {where}: {path.describe()}."
        + (f" {curve.describe(path.model)} Pass the one you mean as state=." if curve else "")
    )


def _lyapunov_coefficient(model: Model, linear: Linearisation, frequency: float) -> float:
    system, values, state = system_of(model), values_of(model), as_vector(model, linear.state)
    second, third = (system.reaction_derivative(order)(state, values) for order in (2, 3))
    unit = natural_units(linear.jacobian)
    jacobian = linear.jacobian * unit / unit[:, None]
    second = np.einsum("ijk,i,j,k->ijk", second, 1 / unit, unit, unit)
    third = np.einsum("ijkl,i,j,k,l->ijkl", third, 1 / unit, unit, unit, unit)
    eigenvalues, vectors = np.linalg.eig(jacobian)
    index = np.argmin(np.abs(eigenvalues - 1j * frequency))
    right, left = vectors[:, index], np.linalg.pinv(vectors)[index]
    mean = -np.linalg.lstsq(jacobian, second @ right @ right.conj())[0]
    harmonic = np.linalg.solve(
        2j * frequency * np.eye(system.size) - jacobian, second @ right @ right
    )
    terms = (
        np.array(
            [
                third @ right @ right @ right.conj(),
                2 * second @ right @ mean,
                second @ right.conj() @ harmonic,
            ]
        )
        @ left
    )
    if abs(total := terms.sum().real) <= 1e-11 * np.abs(terms).sum():
        return 0.0  # the terms cancel, and round-off must not give the result a sign
    return float(total / (2 * frequency) / np.linalg.norm(unit * right) ** 2)
