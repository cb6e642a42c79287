"""Find the uniform steady states, ``f(w) = 0``, by Newton's method from many starting points.

The search is numerical, because a symbolic solver may never finish. It is done separately on each
*face* of the state space. A face is a choice of which species are present, with the rest at zero.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations, compress, islice, product

import numpy as np

from ..model import Model, State, find_name, reaction_at, signed_of, system_of, values_of
from ..symbolic.system import Array
from ..symbolic.typeset import values_text
from .kinetics import Mask
from .newton import log_newton, nearest_state, nearest_states, scaled_rows
from .starts import spread_starts
from .totals import conserved_totals, conserves_a_total, restoring

# With n species there are 2^n faces to search.
MOST_SPECIES = 10
# States within this relative distance count as one. It cannot be much smaller, because a double
# root is found only to the square root of round-off.
_SAME_STATE = 1e-6
#: A density that is within this share of its usual size from zero is zero but for a solver's error.
NO_DENSITY = 1e-9
#: A scaled Jacobian is singular if it has a singular value below this.
SINGULAR = 1e-9

_MOST_SUBSETS = 6  # the most choices of equations that are tried on one face
_NUDGE = 0.01  # the relative size of a step away from a state, to see what changes
_SOLVED = 1e-8  # a rate at an equilibrium is below this share of its size one nudge away
_RARE = 1e-12  # a density below this share of the largest may be only round-off
_CANCELLED = 1e-11  # a rate below this share of its terms is round-off
# Below this share of the largest density, or of 1, terms of second order may be lost in round-off.
_FAINT = 1e-6
# Round-off is erratic, so many shares of a density are tried. None is a round number, at which
# another equilibrium might lie.
_SHARES = np.exp(-np.arange(1, 17) / 10)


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


def states_with_totals(model: Model, start: Array) -> list[Array]:
    """The equilibria with no negative density that have the same conserved totals as ``start``.

    Those that still lie on a curve of equilibria are left out.
    """
    weights = conserved_totals(model)
    signed = np.array(signed_of(model))
    size = np.abs(start).max() or 1.0
    guesses = np.vstack([start, size * spread_starts(tuple(signed))])
    shortfalls = (start - guesses) @ weights.T
    guesses += (restoring(weights, np.abs(guesses)) @ shortfalls[..., None])[..., 0]
    # Newton's method keeps the totals, but for round-off from steps that were huge.
    roots = nearest_states(system_of(model), values_of(model), guesses)
    roots[np.abs(roots) < _RARE * np.abs(roots).max(axis=1, keepdims=True)] = 0
    errors = np.abs((roots - start) @ weights.T)
    has_totals = np.all(errors <= _SOLVED * size * np.abs(weights).sum(axis=1), axis=1)
    is_allowed = np.all((roots >= 0) | signed, axis=1)

    found = []
    for state in distinct(roots[has_totals & is_allowed]):
        equations = np.vstack([reaction_at(model, state, 1), weights])
        if not len(_null_directions(equations, state)):
            found.append(state)
    return sorted(found, key=lambda state: (np.count_nonzero(state), *state))


def below_zero(densities: Array, sizes: Array | float = 0.0) -> Mask:
    """Which ``densities`` are negative by more than a solver's error, given their usual sizes."""
    return densities < -NO_DENSITY * sizes


def negative_densities(model: Model, state: Array, sizes: Array | float = 0.0) -> list[str]:
    """The species that are `below_zero` in ``state``, and are not declared to be signed."""
    negative = compress(model.species, below_zero(state, sizes))
    return [name for name in negative if name not in model.signed]


def _states(model: Model, may_vanish: list[bool]) -> list[Array]:
    """The equilibria on every face that lacks only species marked in ``may_vanish``."""
    if sum(may_vanish) > MOST_SPECIES:
        emptiest = tuple(not each for each in may_vanish)
        fullest = (True,) * len(may_vanish)
        faces = [emptiest, fullest]
    else:
        choices = [(False, True) if each else (True,) for each in may_vanish]
        faces = list(product(*choices))
    faces.sort(key=sum)
    return [state.copy() for face in faces for state in _face_states(model, face)]


def as_dict(model: Model, state: Array) -> dict[str, float]:
    return dict(zip(model.species, state.tolist(), strict=True))


def as_vector(model: Model, state: State) -> Array:
    """Check a user's state, and return it as a vector in the order of the species."""
    if not isinstance(state, Mapping):
        raise ValueError(f"state must map each species to a number; got {state!r}")
    named = {find_name(name, model.species): value for name, value in state.items()}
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
def _face_states(model: Model, face: tuple[bool, ...]) -> list[Array]:
    """The isolated equilibria at which exactly the species marked in ``face`` are non-zero."""
    if all(face) and conserves_a_total(model):
        return []  # the equilibria then form curves
    present = np.flatnonzero(face).tolist()
    inside = spread_starts(tuple(compress(signed_of(model), face)))
    starts = np.zeros((len(inside), len(face)))
    starts[:, present] = inside
    roots = [starts]
    if present:
        roots = [np.empty((0, len(face)))]
        for rows in _square_systems(model, starts, present):
            _, found = log_newton(system_of(model), values_of(model), starts, rows, present)
            roots.append(found)
    isolated = [state for state in distinct(np.vstack(roots)) if is_isolated_root(model, state)]
    return sorted(isolated, key=tuple)


def _square_systems(model: Model, starts: Array, present: list[int]) -> list[list[int]]:
    """Some choices of as many equations as there are species ``present``.

    A face may have more equations than unknowns. An equilibrium solves every such choice, so trying
    a few is enough.
    """
    rates = reaction_at(model, starts.T)
    # The rate of an absent species is usually zero all over the face. Drop such equations.
    active = np.flatnonzero(np.any(rates != 0, axis=0)).tolist()
    own_first = sorted(active, key=lambda row: row not in present)
    # If an absent species is produced at every start, an equilibrium without it is unlikely.
    is_unlikely = np.delete(np.all(rates > 0, axis=0), present).any()
    count = 1 if is_unlikely else _MOST_SUBSETS
    return [list(rows) for rows in islice(combinations(own_first, len(present)), count)]


def distinct(states: Array) -> list[Array]:
    """The rows of ``states``, without repeats. None of them may be NaN."""
    found = []
    while len(states):
        found.append(states[0])
        states = states[~is_same(states, states[0])]
    return found


def is_same(states: Array, state: Array) -> Mask:
    is_close = np.abs(states - state) <= _SAME_STATE * np.abs(state)
    return np.asarray(is_close.all(axis=-1))


def typical_sizes(states: Array) -> Array:
    """Each species' median size in those ``states`` that have it, or else 1. NaN is left out."""
    sizes = np.ones(states.shape[-1])
    for index, column in enumerate(np.abs(states.reshape(-1, len(sizes))).T):
        if np.any(column > 0):
            sizes[index] = np.median(column[column > 0])
    return sizes


def is_isolated_root(model: Model, state: Array) -> bool:
    """Whether ``state`` solves ``f(w) = 0``, and does not lie on a curve of equilibria."""
    rate = reaction_at(model, state)
    if not np.isfinite(rate).all():
        return False
    # Compare each rate with its size nearby, so that the test does not depend on units.
    nudged = state * (1 + _NUDGE * np.eye(len(state)))
    nearby = np.nan_to_num(np.abs(reaction_at(model, nudged.T))).max(axis=0)
    if not np.all(np.abs(rate) <= _SOLVED * nearby):
        return False
    if _is_lost_in_round_off(model, state, _SOLVED * nearby):
        return False
    jacobian = reaction_at(model, state, 1)
    if not np.isfinite(jacobian).all():
        return True
    # Step along each null direction of J. Newton's method returns to an isolated root, but on a
    # curve of equilibria it stops at a different point.
    scale = _scale_of(state)
    for direction in _null_directions(jacobian, state):
        other = nearest_state(model, state + _NUDGE * scale * direction)
        if other is not None and np.abs((other - state) / scale).max() > _NUDGE / 10:
            return False
    # A density that is only round-off is really zero. That state is found on another face.
    return not any(_belongs_to_edge(model, state, i) for i in np.flatnonzero(state).tolist())


def _is_lost_in_round_off(model: Model, state: Array, tolerance: Array) -> bool:
    """Whether the rates also vanish when the faint densities of ``state`` are made smaller.

    A rate such as ``1 + u - exp(u)`` rounds to zero at most ``u`` below 1e-8. Only 0 is a root.
    """
    is_faint = (state != 0) & (np.abs(state) < _FAINT * max(np.abs(state).max(), 1.0))
    if not is_faint.any():
        return False
    smaller = np.where(is_faint, _SHARES[:, None] * state, state)
    is_solved = np.abs(reaction_at(model, smaller.T)) <= tolerance
    return bool(is_solved.all(axis=1).any())


def _scale_of(state: Array) -> Array:
    """Each species' size. One that is zero takes that of the largest."""
    return np.where(state, np.abs(state), np.abs(state).max() or 1.0)


def _null_directions(matrix: Array, state: Array) -> Array:
    """The changes of ``state``, as rows in units of `_scale_of`, that ``matrix`` sends to zero."""
    scaled = scaled_rows(np.nan_to_num(matrix * _scale_of(state)))
    _, singular_values, directions = np.linalg.svd(scaled)
    return directions[singular_values < SINGULAR]


def _belongs_to_edge(model: Model, state: Array, species: int) -> bool:
    """Whether this species is so rare that a thousandth of its density also solves ``f(w) = 0``."""
    if abs(state[species]) > _RARE * max(np.abs(state).max(), 1.0):
        return False
    smaller = state.copy()
    smaller[species] /= 1000
    terms = np.abs(reaction_at(model, smaller, 1)) @ np.abs(smaller)
    return bool(np.all(np.abs(reaction_at(model, smaller)) <= _CANCELLED * terms))
