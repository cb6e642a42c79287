"""Two-parameter bifurcation diagrams: the linear regime at every point of a plane."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from ...model import Model, Range, State, parameter_name, read_range, require_drift_along_x
from ...symbolic.system import Array
from ...symbolic.typeset import values_text
from ..default_state import given_state, list_states, negative_hint
from ..dispersion import find_bands, name_regimes
from ..equilibria import all_states
from ..linear import matrices_at
from ..non_isolated import find_curve
from .borders import bisect, interleave, mesh
from .boundaries import CROSSING, FOLD, HOPF, LONG_WAVES, SHORT_WAVES, TRANSCRITICAL, TURING, WAVE
from .parameter_plane import Plane, count, edges, lattice
from .special_points import SpecialPoint
from .tracing import Atlas

_MOST_POINTS = 1001  # along each axis


@dataclass(frozen=True, eq=False, repr=False)
class RegimeMap:
    """The linear regime at each point of a plane of two parameters, as `regime_map` returns it.

    Draw it with `turingbook.plot.bifurcation_diagram`. The regimes are those of one equilibrium at
    each point. By default the curves are those of every equilibrium; see `regime_map`. Each curve
    is a tuple of arrays, one for each connected piece, with a point ``(x, y)`` in each row. They
    are computed when first asked for.

    Attributes
    ----------
    names : pair of str
        The parameters along the x and y axes.
    x : numpy.ndarray
        The values of the first parameter.
    y : numpy.ndarray
        The values of the second parameter.
    regimes : numpy.ndarray of str
        ``regimes[i, j]`` is the regime at ``x[i], y[j]``, named as in `Linearisation.regime`. Where
        no equilibrium can be chosen, it is ``"no equilibrium"`` or ``"several equilibria"``. Where
        ``J`` or ``D`` is not finite, it is ``"undefined"``.
    note : str
        How the equilibrium was chosen, or why there is none. It may be empty.
    """

    names: tuple[str, str]
    x: Array
    y: Array
    regimes: NDArray[np.str_]
    # For plotting: the lattice at half the spacing, with the added nodes moved on to the borders
    # between regimes.
    _mesh: Array
    _atlas: Atlas
    note: str = ""
    _positive: bool = True  # whether only positive equilibria were looked for

    @property
    def turing(self) -> tuple[Array, ...]:
        """The curve across which stationary waves start to grow.

        It stops where the regime is ``"unstable"`` or ``"ill-posed"`` in any case.
        """
        return self._atlas.lines(TURING, LONG_WAVES, SHORT_WAVES)

    @property
    def hopf(self) -> tuple[Array, ...]:
        """The curve across which a uniform oscillation starts to grow."""
        return self._atlas.lines(HOPF)

    @property
    def wave(self) -> tuple[Array, ...]:
        """The curve across which oscillating or drifting waves start to grow."""
        return self._atlas.lines(WAVE)

    @property
    def fold(self) -> tuple[Array, ...]:
        """The curve on which two equilibria merge and vanish."""
        return self._atlas.lines(FOLD)

    @property
    def transcritical(self) -> tuple[Array, ...]:
        """The curve on which equilibria cross, as when a species becomes able to invade.

        It includes pitchforks. A crossing at which no species is zero may be missed.
        """
        return self._atlas.lines(TRANSCRITICAL, CROSSING)

    @property
    def bistable(self) -> NDArray[np.bool_]:
        """For each point, whether two or more equilibria are stable without diffusion.

        Those that lack a species count. A state at which the model has no value does not.
        """
        return self._atlas.bistable

    @property
    def points(self) -> tuple[SpecialPoint, ...]:
        """The Turing-Hopf, Bogdanov-Takens, cusp and Bautin points that lie on the curves."""
        return self._atlas.points

    def __repr__(self) -> str:
        found = ", ".join(np.unique(self.regimes))
        size = f"{len(self.x)} x {len(self.y)}"
        return f"<RegimeMap of {' and '.join(self.names)}, {size}: {found}>\n{self.note}".strip()


def regime_map(
    model: Model, ranges: Mapping[str, Range], *, points: int = 101, state: State | None = None
) -> RegimeMap:
    """Map the linear regime over a plane of two parameters, with its bifurcation curves.

    The regime at each point of a lattice is the one that `linearise` would give. Each curve
    starts where it passes between two points of the lattice, and is then followed by continuation,
    so its points are exact to about eight digits. A closed curve that holds no point of the lattice
    is missed. So can be a small island of equilibria that no branch connects with the others. With
    more than five species, the curves are those of the positive equilibria alone.

    Parameters
    ----------
    model : Model
        The equations, and the values of the other parameters.
    ranges : dict of str to pair of float
        The range ``(low, high)`` of each of two parameters. The first is the x axis.
    points : int, default 101
        The number of values along each axis, from 2 to 1001.
    state : dict of str to float, optional
        An equilibrium at the model's own parameter values, which is followed over the plane. Where
        it is lost, the map has ``"no equilibrium"``. The Turing, Hopf and wave curves are then its
        own. Without it, the equilibrium at each point is the one that `linearise` chooses.

    Returns
    -------
    RegimeMap
        The regime at each point, and the curves.

    Raises
    ------
    ValueError
        If ``ranges`` or ``points`` is invalid, or ``state`` is not an equilibrium. Also if the
        model has drift along ``y``, or depends on position or time.

    Examples
    --------
    The Brusselator starts to oscillate at ``b = 1 + a²``. A point exactly on that curve is neutral.

    >>> brusselator = tb.Model(
    ...     {"u": "a - (b + 1)*u + u^2*v + laplace(u)", "v": "b*u - u^2*v + 8*laplace(v)"},
    ...     {"a": 2, "b": 3},
    ... )
    >>> diagram = tb.regime_map(brusselator, {"a": (0.5, 3), "b": (1, 6)}, points=21)
    >>> diagram
    <RegimeMap of a and b, 21 x 21: neutral, stable, turing, turing-hopf, unstable>
    >>> a, b = diagram.hopf[0].T
    >>> np.allclose(b, 1 + a**2)
    True
    """
    require_drift_along_x(model, "regime_map")
    if not isinstance(ranges, Mapping) or len(ranges) != 2:
        raise ValueError(
            "ranges must give two parameters a range each, "
            f"as in {{'a': (0, 1), 'b': (2, 5)}}; got {ranges!r}"
        )
    if not isinstance(points, Integral) or not 2 <= points <= _MOST_POINTS:
        raise ValueError(f"points must be a whole number from 2 to {_MOST_POINTS}; got {points!r}")
    first, second = (parameter_name(model, name) for name in ranges)
    if first == second:
        raise ValueError(f"ranges names {first} twice; a map needs two different parameters")
    x, y = (np.linspace(*read_range(*item), points) for item in ranges.items())
    followed = None if state is None else given_state(model, state)
    plane = Plane(model, (first, second), followed)

    nodes = lattice(x, y)
    states = plane.survey(x, y)
    regimes = _regimes(plane, nodes, states)
    bent = mesh(x, y, _borders(plane, nodes, states, regimes, (points, points)))
    note = _note(plane, nodes, states)
    if followed is None and not count(states).any():
        middle = plane.model_at(nodes[len(nodes) // 2])
        if curve := find_curve(middle):
            note = f"At {_where(plane, middle)}: {curve.describe(middle)} Pass yours as state=."
            regimes[:] = "several equilibria"
    atlas = Atlas(plane, x, y, states)
    positive = state is None and not model.signed
    return RegimeMap(plane.names, x, y, regimes.reshape(points, -1), bent, atlas, note, positive)


def _regimes(plane: Plane, points: Array, states: Array) -> NDArray[np.str_]:
    """The regime at each of ``points``, for the default choice among its ``states``."""
    chosen, counts = plane.choose(points, states)
    regimes = np.where(counts > 1, "several equilibria", "no equilibrium")
    single = np.flatnonzero(~np.isnan(chosen[:, 0]))
    jacobian, diffusion, drift = matrices_at(
        plane.model, chosen[single], plane.values(points[single])
    )
    finite = np.isfinite(jacobian + diffusion).all(axis=(1, 2))
    if drift is not None:
        finite &= np.isfinite(drift).all(axis=(1, 2))
        drift = drift[finite]
    matrices = jacobian[finite], diffusion[finite], drift
    regimes[single] = "undefined"
    regimes[single[finite]] = name_regimes(*matrices, find_bands(*matrices))
    return regimes


def _borders(
    plane: Plane, nodes: Array, states: Array, regimes: NDArray[np.str_], shape: tuple[int, int]
) -> Array:
    """Where the regime changes on each edge of the lattice, laid out by `interleave`."""
    pairs = edges(shape)
    is_crossed = regimes[pairs[:, 0]] != regimes[pairs[:, 1]]
    ends = pairs[is_crossed]

    def is_beyond(points: Array, found: Array) -> NDArray[np.bool_]:
        return _regimes(plane, points, found) != regimes[ends[:, 0]]

    borders = np.full((len(pairs), 2), np.nan)
    borders[is_crossed] = bisect(plane, nodes[ends], states[ends], is_beyond)
    return interleave(borders, shape)


def _note(plane: Plane, points: Array, states: Array) -> str:
    if plane.state is not None:
        named = list_states(plane.model, [plane.state])
        return f"The equilibrium {named} is followed while it lasts."
    notes = []
    counts = count(states)
    chosen, _ = plane.choose(points, states)
    if np.any(~np.isnan(chosen[:, 0]) & (counts > 1)):
        notes.append("Where there are several equilibria, the one that is not a saddle is used.")
    empty = points[counts == 0]
    if len(empty):
        model = plane.model_at(empty[len(empty) // 2])
        # Mention negative equilibria only if there are no others. One usually appears when a
        # species dies out, and is then of no interest.
        if not all_states(model) and (hint := negative_hint(model)):
            notes.append(f"At {_where(plane, model)}:{hint}")
    return " ".join(notes)


def _where(plane: Plane, model: Model) -> str:
    return values_text({name: model.parameters[name] for name in plane.names})
