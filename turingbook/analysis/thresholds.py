"""The parameter values at which a uniform state gives way to a pattern or an oscillation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import TypeVar

import numpy as np

from ..model import Model, Range, State, require_drift_along_x, require_uniform
from ..symbolic.typeset import values_text
from .equilibria import as_vector
from .kinetics import is_saddle
from .margins import (
    HOPF,
    LONG_WAVES,
    TURING,
    WAVE,
    hopf_frequency,
    hopf_sign,
    moving_wave,
    turing_minimum,
)
from .non_isolated import find_curve
from .normal_forms import lyapunov_coefficient
from .paths.equilibrium_path import DefaultPath, EquilibriumPath, equilibrium_path
from .paths.other_paths import how_to_follow, other_paths, sign_hint

Threshold = TypeVar("Threshold", "TuringThreshold", "HopfThreshold", "WaveThreshold")

_BESIDE = 1e-6  # the relative step in a parameter at which the two sides of a threshold are seen


@dataclass(frozen=True)
class TuringThreshold:
    """The parameter value at which stationary waves start to grow.

    `turing_threshold` returns this. ``float(threshold)`` gives its ``value``.

    Attributes
    ----------
    name : str
        The parameter that was varied.
    value : float
        Its critical value.
    wavenumber : float
        The critical wavenumber, which is that of the first wave to grow. It is zero if a total is
        conserved and the longest waves grow first.
    state : dict of str to float
        The equilibrium at the threshold.
    unstable_side : str
        ``"above"`` if the waves grow when the parameter is above ``value``, or else ``"below"``.
    note : str
        Why this equilibrium was chosen, if there were others. Otherwise it is empty.
    """

    name: str
    value: float
    wavenumber: float
    state: dict[str, float]
    unstable_side: str
    note: str = ""

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True)
class HopfThreshold:
    """The parameter value at which a pair of eigenvalues of ``J`` crosses the imaginary axis.

    `hopf_threshold` returns this. ``float(threshold)`` gives its ``value``.

    Attributes
    ----------
    name : str
        The parameter that was varied.
    value : float
        Its critical value.
    frequency : float
        The angular frequency ``ω`` of the oscillation. The eigenvalues are ``±iω``.
    lyapunov_coefficient : float
        The first Lyapunov coefficient. It is negative if the limit cycle is born stable
        (supercritical), positive if unstable (subcritical), and zero in the degenerate case.
    state : dict of str to float
        The equilibrium at the threshold.
    unstable_side : str
        ``"above"`` if the oscillation grows when the parameter is above ``value``, or else
        ``"below"``.
    note : str
        Why this equilibrium was chosen, if there were others. Otherwise it is empty.
    """

    name: str
    value: float
    frequency: float
    lyapunov_coefficient: float
    state: dict[str, float]
    unstable_side: str
    note: str = ""

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True)
class WaveThreshold:
    """The parameter value at which oscillating or drifting waves start to grow.

    `wave_threshold` returns this. ``float(threshold)`` gives its ``value``.

    Attributes
    ----------
    name : str
        The parameter that was varied.
    value : float
        Its critical value.
    wavenumber : float
        The critical wavenumber ``k``, which is that of the first wave to grow. It is zero if a
        total is conserved and the longest waves grow first.
    frequency : float
        That wave's angular frequency ``ω``, which is never negative.
    speed : float
        The speed of its crests, which is ``ω/k`` in size. With drift, it is positive towards larger
        ``x``. Without drift the wave can travel either way, and the speed has no sign.
    state : dict of str to float
        The equilibrium at the threshold.
    unstable_side : str
        ``"above"`` if the waves grow when the parameter is above ``value``, or else ``"below"``.
    note : str
        Why this equilibrium was chosen, if there were others. Otherwise it is empty.
    """

    name: str
    value: float
    wavenumber: float
    frequency: float
    speed: float
    state: dict[str, float]
    unstable_side: str
    note: str = ""

    def __float__(self) -> float:
        return self.value


def turing_threshold(
    model: Model, name: str, bounds: Range, *, state: State | None = None
) -> TuringThreshold:
    """Find the value of a parameter at which stationary waves start to grow.

    There the lowest local minimum of ``det(k²D - J)`` over ``k > 0`` is zero, and the growth rate
    has a maximum. A second band that opens while the first still grows is no threshold. The
    equilibrium need not be stable to uniform disturbances at that value. To find out whether it is,
    look at `Linearisation.regime`.

    If the reactions conserve a total, as in chemotaxis without growth, the longest waves can be the
    first to grow. Such a threshold has a ``wavenumber`` of zero.

    Parameters
    ----------
    model : Model
        The equations, and the values of the other parameters.
    name : str
        The parameter to vary.
    bounds : pair of float
        The range ``(low, high)`` to search. It must hold exactly one threshold.
    state : dict of str to float, optional
        An equilibrium at the model's own parameter values, which is followed as the parameter
        varies. Without it, the equilibrium at each value is the one that `linearise` chooses.

    Returns
    -------
    TuringThreshold
        The critical value and wavenumber, and the side on which the waves grow.

    Raises
    ------
    ValueError
        If the range holds no threshold, or several; the message says what was found. Also if
        ``name``, ``bounds`` or ``state`` is invalid, or if the model depends on position or time.
        Drift makes every wave move, and the message then gives what `wave_threshold` finds.

    Examples
    --------
    >>> round(tb.turing_threshold(tb.papers.rosenzweig_macarthur, "d2", (1, 6)).value, 5)
    3.84575
    """
    require_drift_along_x(model, "turing_threshold")
    return _only(turing_crossings, "Turing", equilibrium_path(model, name, bounds, state))


def hopf_threshold(
    model: Model, name: str, bounds: Range, *, state: State | None = None
) -> HopfThreshold:
    """Find the value of a parameter at which a uniform oscillation starts to grow.

    This is a Hopf bifurcation, where the Jacobian ``J`` has a pair of eigenvalues ``±iω``.
    Diffusion and drift play no part in it.

    Parameters
    ----------
    model : Model
        The equations, and the values of the other parameters.
    name : str
        The parameter to vary.
    bounds : pair of float
        The range ``(low, high)`` to search. It must hold exactly one threshold.
    state : dict of str to float, optional
        An equilibrium at the model's own parameter values, which is followed as the parameter
        varies. Without it, the equilibrium at each value is the one that `linearise` chooses.

    Returns
    -------
    HopfThreshold
        The critical value, the frequency and the first Lyapunov coefficient.

    Raises
    ------
    ValueError
        If the range holds no threshold, or several; the message says what was found. Also if
        ``name``, ``bounds`` or ``state`` is invalid, or if the model depends on position or time.

    Notes
    -----
    The first Lyapunov coefficient follows Kuznetsov, *Elements of Applied Bifurcation Theory*, with
    a critical eigenvector of unit length. Its sign does not depend on that normalisation.

    Examples
    --------
    >>> round(tb.hopf_threshold(tb.papers.holling_tanner, "s", (0.3, 1)).value, 5)
    0.49128
    """
    require_uniform(model, "hopf_threshold", drift=True)
    return _only(hopf_crossings, "Hopf", equilibrium_path(model, name, bounds, state))


def wave_threshold(
    model: Model, name: str, bounds: Range, *, state: State | None = None
) -> WaveThreshold:
    """Find the value of a parameter at which oscillating or drifting waves start to grow.

    There the growth rate of a complex eigenvalue of ``J - k²D - ikV`` has a maximum of zero at some
    ``k > 0``. That takes drift, or at least three species. With drift, the waves are those along
    ``x``.

    Parameters
    ----------
    model : Model
        The equations, and the values of the other parameters.
    name : str
        The parameter to vary.
    bounds : pair of float
        The range ``(low, high)`` to search. It must hold exactly one threshold.
    state : dict of str to float, optional
        An equilibrium at the model's own parameter values, which is followed as the parameter
        varies. Without it, the equilibrium at each value is the one that `linearise` chooses.

    Returns
    -------
    WaveThreshold
        The critical value, and the wavenumber, frequency and speed of the first wave to grow.

    Raises
    ------
    ValueError
        If the range holds no threshold, or several; the message says what was found. Also if
        ``name``, ``bounds`` or ``state`` is invalid, or if the model has drift along ``y`` or
        depends on position or time.

    Examples
    --------
    Water runs down a slope, towards smaller ``x``. As the rain fails, bands of plants form and
    creep uphill.

    >>> slope = tb.Model(
    ...     {"w": "a - w - w*n^2 + 182.5*d_dx(w)", "n": "w*n^2 - 0.45*n + laplace(n)"}, {"a": 2}
    ... )
    >>> onset = tb.wave_threshold(slope, "a", (1, 4))
    >>> round(onset.value, 3), onset.unstable_side, onset.speed > 0
    (3.267, 'below', True)
    """
    require_drift_along_x(model, "wave_threshold")
    return _only(wave_crossings, "wave", equilibrium_path(model, name, bounds, state))


def turing_crossings(path: EquilibriumPath) -> list[TuringThreshold]:
    """Every Turing threshold along ``path``."""
    found = []
    for onset in path.onsets(TURING):
        _, k = turing_minimum(onset.linear)
        side = _side(grows_above=not onset.rises)
        found.append(TuringThreshold(path.name, onset.value, k, onset.linear.state, side))
    for onset in path.onsets(LONG_WAVES):
        if not _turns_saddle(path, onset.value):  # which also changes the sign of the test
            side = _side(grows_above=not onset.rises)
            found.append(TuringThreshold(path.name, onset.value, 0.0, onset.linear.state, side))
    return sorted(found, key=float)


def hopf_crossings(path: EquilibriumPath) -> list[HopfThreshold]:
    """Every Hopf threshold along ``path``."""
    found = []
    for onset in path.onsets(HOPF):
        state = onset.linear.state
        frequency = hopf_frequency(onset.linear)
        model = path.model_at(onset.value)
        coefficient = lyapunov_coefficient(model, as_vector(model, state), frequency)
        side = _side(grows_above=onset.rises == (hopf_sign(onset.linear) > 0))
        found.append(HopfThreshold(path.name, onset.value, frequency, coefficient, state, side))
    return found


def wave_crossings(path: EquilibriumPath) -> list[WaveThreshold]:
    """Every threshold of oscillating or drifting waves along ``path``."""
    found = []
    for onset in path.onsets(WAVE):
        wave = moving_wave(onset.linear)
        threshold = WaveThreshold(
            path.name,
            onset.value,
            wave.wavenumber,
            frequency=abs(wave.speed) * wave.wavenumber,
            speed=wave.speed,
            state=onset.linear.state,
            unstable_side=_side(grows_above=onset.rises),
        )
        found.append(threshold)
    return found


def _side(grows_above: bool) -> str:
    return "above" if grows_above else "below"


def _turns_saddle(path: EquilibriumPath, value: float) -> bool:
    step = _BESIDE * (abs(value) or path.high - path.low)
    sides = [path.at(value - step), path.at(value + step)]
    return len({bool(is_saddle(linear.jacobian)) for linear in sides if linear}) > 1


def _only(
    crossings: Callable[[EquilibriumPath], list[Threshold]], kind: str, path: EquilibriumPath
) -> Threshold:
    """The one threshold that ``crossings`` finds along ``path``, or else a `ValueError`."""
    found = crossings(path)
    if len(found) == 1:
        return replace(found[0], note=path.note(found[0].value))
    where = f"for {path.name} between {path.low:g} and {path.high:g}"
    if found:
        values = ", ".join(f"{threshold.value:.6g}" for threshold in found)
        raise ValueError(f"There are {kind} thresholds {where} at {values}; narrow the range")

    nothing = f"The search found no {kind} threshold"
    if kind == "Turing" and _has_endless_band(path):
        raise ValueError(
            f"{nothing} at a finite wavenumber: {path.describe()}. Ever shorter waves grow, as "
            "when an activator does not move; give it a little diffusion."
        )
    if kind == "Turing" and (waves := wave_crossings(path)):
        raise ValueError(
            f"{nothing} {where}, which is one of stationary waves. But moving waves start to grow "
            f"at {path.name} = {waves[0].value:.6g}, which wave_threshold gives."
        )
    if not isinstance(path, DefaultPath):
        raise ValueError(f"{nothing} of this state {where}: {path.describe()}")
    words = f"{nothing} {where}: {path.describe()}."
    if not any(path.samples.values()) and (curve := find_curve(path.model)):
        raise ValueError(f"{words} {curve.describe(path.model)} Pass the one you mean as state=.")
    raise ValueError(_elsewhere(crossings, kind, path) or words)


def _has_endless_band(path: EquilibriumPath) -> bool:
    bands = (linear.band for linear in path.samples.values() if linear)
    return any(band and band[1] == np.inf for band in bands)


def _elsewhere(
    crossings: Callable[[EquilibriumPath], list[Threshold]], kind: str, path: DefaultPath
) -> str:
    """Sentences on another equilibrium that has such a threshold, and how to select it, or ""."""
    for other in chain(other_paths(path), other_paths(path, negative=True)):
        for threshold in crossings(other):
            sentences = [
                f"The equilibrium ({values_text(threshold.state)}) has a {kind} threshold at "
                f"{other.name} = {threshold.value:.6g}, but is not the one that is taken by "
                "default.",
                how_to_follow(other),
            ]
            if linear := other.at(threshold.value):
                k = getattr(threshold, "wavenumber", None)
                sentences.append(sign_hint(other.model, linear, k))
            sentences.append(f"By default, {path.describe()}.")
            return " ".join(filter(None, sentences))
    return ""
