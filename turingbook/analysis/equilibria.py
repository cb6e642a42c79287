"""Find the uniform steady states, ``f(w) = 0``, by Newton's method from many starting points.

The search is numerical, because a symbolic solver may never finish. It is done separately on each
*face* of the state space. A face is a choice of which species are present, with the rest at zero.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from ..model import Model, find_name, signed_of, system_of, values_of
from ..symbolic.system import Array, System
from ..symbolic.typeset import values_text
from .newton import nearest_state, newton_steps

_ITERATIONS = 80
# With n species there are 2^n faces to search.
MOST_SPECIES = 10
# States within this relative distance count as one. It cannot be much smaller, because a double
# root is found only to the square root of round-off.
_SAME_STATE = 1e-6


def equilibria(model: Model) -> list[dict[str, float]]:
    """The isolated equilibria with no negative density, those with fewer species first."""
    if len(model.species) > MOST_SPECIES:
        raise ValueError(
            f"Equilibria can be listed for up to {MOST_SPECIES} species, and the model has "
            f"{len(model.species)}. linearise(model).state still finds a positive one."
        )
    return [as_dict(model, state) for state in all_states(model)]


def all_states(model: Model) -> list[Array]:
    """The same states as `equilibria`, as vectors.

    With more than `MOST_SPECIES` species, it searches only the faces with all species and with
    none.
    """
    return _states(model, [True] * len(model.species))


def interior_states(model: Model) -> list[Array]:
    """The isolated equilibria with every density positive. A signed species may have any value."""
    return _states(model, signed_of(model))


def negative_states(model: Model) -> list[Array]:
    """The isolated equilibria that the other searches leave out because a density is negative."""
    if model.signed == model.species:
        return []
    states = all_states(Model(model.equations, model.parameters, signed=True))
    return [state for state in states if negative_densities(model, state)]


def negative_densities(model: Model, state: Array) -> list[str]:
    named = zip(model.species, state, strict=True)
    return [name for name, value in named if value < 0 and name not in model.signed]


def _states(model: Model, may_vanish: list[bool]) -> list[Array]:
    """The equilibria on every face that lacks only species marked in ``may_vanish``."""
    if sum(may_vanish) > MOST_SPECIES:
        faces = [tuple(not each for each in may_vanish), (True,) * len(may_vanish)]
    else:
        faces = list(product(*([False, True] if each else [True] for each in may_vanish)))
    values = tuple(values_of(model))
    found = (
        _face_states(system_of(model), values, tuple(signed_of(model)), f)
        for f in sorted(faces, key=sum)
    )
    return [state.copy() for states in found for state in states]


def as_dict(model: Model, state: Array) -> dict[str, float]:
    return dict(zip(model.species, state.tolist(), strict=True))


def as_vector(model: Model, state: Mapping[str, float]) -> Array:
    """Check a user's state, and return it as a vector in the order of the species."""
    if not isinstance(state, Mapping):
        raise ValueError(f"state must map each species to a number; got {state!r}")
    named = {find_name(name, model.species, "species"): value for name, value in state.items()}
    if missing := [name for name in model.species if name not in named]:
        raise ValueError(f"state has no value for {', '.join(missing)}")
    try:
        vector = np.array([float(named[name]) for name in model.species])
    except (TypeError, ValueError):
        raise ValueError(f"state must map each species to one number; got {state!r}") from None
    if not np.isfinite(vector).all():
        raise ValueError(f"state must be finite; got {values_text(named)}")
    return vector


@lru_cache(maxsize=2048)
def _face_states(
    system: System, values: tuple[float, ...], signed: tuple[bool, ...], face: tuple[bool, ...]
) -> list[Array]:
    """The isolated equilibria at which exactly the species marked in ``face`` are non-zero."""
    present = np.flatnonzero(face)
    inside = spread_starts(tuple(signed[i] for i in present))
    starts = np.zeros((len(inside), system.size))
    starts[:, present] = inside
    if len(present) == system.size and is_always_singular(system, values):
        return []  # as when a total is conserved: the equilibria then form curves
    # The rate of an absent species is usually zero all over the face. Drop such equations.
    rates = system.reaction_derivative(0)(starts.T, values)
    active = np.flatnonzero(np.any(rates != 0, axis=0))
    # If an absent species is produced at every start, an equilibrium without it is unlikely. Less
    # effort is then spent on this face.
    unlikely = np.delete(np.all(rates > 0, axis=0), present).any()
    found: list[Array] = []
    # There may be more equations than unknowns. An equilibrium solves every square subset of them,
    # so trying a few subsets is enough. is_isolated_root then checks all the equations.
    own_first = sorted(active.tolist(), key=lambda row: row not in present)
    for rows in islice(combinations(own_first, len(present)), 1 if unlikely else 6):
        candidates = _newton(system, values, starts, list(rows), present) if rows else starts
        while len(candidates):
            state = candidates[0]
            candidates = candidates[~is_same(candidates, state)]
            if not any(is_same(state, other) for other in found):
                found.append(state)
    return sorted((s for s in found if is_isolated_root(system, values, s)), key=tuple)


def is_always_singular(system: System, values: Sequence[float]) -> bool:
    """Whether ``J`` is singular at every state tried, as it is when a total is conserved.

    Rows and columns are scaled first, so that the answer does not depend on the species' units.
    """
    states = spread_starts((False,) * system.size)
    jacobians = np.nan_to_num(system.reaction_derivative(1)(states.T, values), posinf=0, neginf=0)
    for axis in (2, 1):
        jacobians /= np.maximum(np.abs(jacobians).max(axis=axis, keepdims=True), 1e-300)
    return bool(np.median(sizes := np.abs(np.linalg.det(jacobians))) < 1e-15 and sizes.max() < 1e-9)


def is_same(states: Array, state: Array) -> Any:
    return np.all(np.abs(states - state) <= _SAME_STATE * np.abs(state), axis=-1)


@cache
def spread_starts(signed: tuple[bool, ...]) -> Array:
    """Starting points for Newton's method, as rows, with a column for each entry of ``signed``.

    They are random and log-uniform, but the same on every call. Most are near 1, and the rest reach
    from 1e-13 to 1e13, for models in physical units. A signed species gets a random sign.
    """
    if not (dimension := len(signed)):
        return np.empty((1, 0))
    random = np.random.default_rng(0).uniform
    count = 24 * dimension * (1 + min(sum(signed), 2))
    scales = random(-9, 12, (count, 1)) + random(-1, 1, (count, dimension))
    ranges = [(-1.5, 1), (-3, 3), (-6, 8), (-13, 13)]
    sizes = 10 ** np.vstack([*(random(*r, (count, dimension)) for r in ranges), scales])
    return np.where(np.array(signed) & (random(size=sizes.shape) < 0.5), -sizes, sizes)


def _newton(
    system: System, values: Sequence[float], starts: Array, rows: list[int], present: Any
) -> Array:
    """Run Newton's method from all ``starts`` at once, and return the roots reached, as rows.

    It solves the equations numbered in ``rows`` for the species numbered in ``present``. The
    unknowns are ``log |w|``, so no species can change sign.
    """
    states, roots = starts.copy(), []
    # Two starts in three solve for the per-capita rates f/w. Unlike f, these do not vanish as a
    # species dies out, so the iteration is not drawn towards the edge of the face.
    per_capita = (np.arange(len(states)) % 3 > 0)[:, None, None] * np.equal.outer(rows, present)
    reach, previous = np.full(len(states), 2.0), np.zeros((len(states), len(rows)))
    with np.errstate(all="ignore"):
        for iteration in range(_ITERATIONS):
            rate = system.reaction_derivative(0)(states.T, values)[:, rows, None]
            jacobian = system.reaction_derivative(1)(states.T, values)[:, rows][:, :, present]
            slope = jacobian * states[:, None, present] - per_capita * rate
            step, usable = newton_steps(slope, rate, least_determinant=1e-200)
            length = np.abs(step).max(axis=1)
            # `reach` limits the length of a step. A step that reverses the previous one means that
            # the iteration overshot, so the limit is halved.
            reach = np.minimum(2, reach * np.where((step * previous).sum(axis=1) < 0, 0.5, 1.25))
            states[:, present] *= np.exp(-step / np.maximum(1, length / reach)[:, None])
            settled = length < (1e-11 if iteration < _ITERATIONS - 1 else _SAME_STATE / 10)
            roots.append(states[usable & settled])
            inside = np.all(np.abs(np.log10(np.abs(states[:, present]))) < 20, axis=1)
            going = usable & ~settled & inside & (reach > 1e-5)
            states, per_capita = states[going], per_capita[going]
            reach, previous = reach[going], step[going]
            if not len(states):
                break
    return np.vstack(roots)


def is_isolated_root(system: System, values: Sequence[float], state: Array) -> bool:
    """Whether ``state`` solves ``f(w) = 0``, and does not lie on a curve of equilibria."""
    rate = system.reaction_derivative(0)(state, values)
    jacobian = system.reaction_derivative(1)(state, values)
    if not np.isfinite(rate).all():
        return False
    # Compare each rate with its size 1% away, so that the test does not depend on units.
    nearby = system.reaction_derivative(0)((state * (1 + 0.01 * np.eye(len(state)))).T, values)
    if not np.all(np.abs(rate) <= 1e-8 * np.nan_to_num(np.abs(nearby)).max(axis=0)):
        return False
    if not np.isfinite(jacobian).all():
        return True
    scale = np.where(state, np.abs(state), np.abs(state).max() or 1.0)
    scaled = jacobian * scale
    scaled /= np.maximum(np.abs(scaled).max(axis=1, keepdims=True), 1e-300)
    _, singular_values, directions = np.linalg.svd(scaled)
    # Step along each null direction of J. Newton's method returns to an isolated root, but on a
    # curve of equilibria it stops at a different point.
    for direction in directions[singular_values < 1e-9]:
        other = nearest_state(system, values, state + 0.01 * scale * direction)
        if other is not None and np.abs((other - state) / scale).max() > 1e-3:
            return False
    present = np.flatnonzero(state).tolist()
    # A density that is only round-off is really zero. That state is found on another face.
    return not any(_belongs_to_edge(system, values, state, i) for i in present)


def _belongs_to_edge(system: System, values: Sequence[float], state: Array, species: int) -> bool:
    """Whether this species is so rare that a thousandth of its density also solves ``f(w) = 0``."""
    if abs(state[species]) > 1e-12 * max(np.abs(state).max(), 1.0):
        return False
    smaller = state.copy()
    smaller[species] *= 1e-3
    rate = system.reaction_derivative(0)(smaller, values)
    terms = np.abs(system.reaction_derivative(1)(smaller, values)) @ np.abs(smaller)
    return bool(np.all(np.abs(rate) <= 1e-11 * terms))
