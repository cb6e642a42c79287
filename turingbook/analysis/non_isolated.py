"""Find and describe curves or surfaces of equilibria, as when the reactions conserve a total."""

from dataclasses import dataclass

import numpy as np

from ..model import Model, reaction_at, signed_of, system_of, values_of
from ..symbolic.system import Array
from ..symbolic.typeset import values_text
from .equilibria import SINGULAR, as_dict, is_isolated_root
from .newton import nearest_state, nearest_states, scaled_rows
from .starts import spread_starts
from .totals import conserves_a_total

_STARTS = 24  # for each species
_VANISHED = 1e-12  # a density that has fallen to this share of its start is zero
_PRESENT = 1e-6  # one that is still above this share of it is surely not on its way to zero
_WELL_APART = 1e-2  # points on a curve are further apart than the scatter round a multiple root
_DAMPING = 0.7  # the share of a projected step that is taken, since the curve bends
_SETTLED = 1e-13  # the relative change at which those steps stop
_FITS = 1e-8  # the misfit of a linear relation that holds, as a share of its largest term
_NO_TERM = 1e-7  # a term of it below this share of the largest is round-off


@dataclass(frozen=True)
class Curve:
    """Points on a curve or a surface of equilibria."""

    #: One equilibrium in each row. The first is the one to use by default. It is the nearest to the
    #: state with every density 1 or, if a total is conserved, has the same total as that state.
    points: Array

    def describe(self, model: Model) -> str:
        """Sentences for a message, which give the shape of the set and one point on it."""
        dimension = self._dimension(model)
        if dimension == len(model.species):
            return "Every uniform state is an equilibrium."
        relations = _linear_relations(self.points, model.species)
        if dimension > 1:
            shape = "surface of equilibria"
        elif relations:
            # One linear relation is enough. Any species that appears in no relation is then simply
            # determined by the others.
            shape = "line of equilibria"
        else:
            shape = "curve of equilibria"
        if relations:
            shape += f", on which {', '.join(relations)}"
        example = values_text(as_dict(model, self.points[0]))
        words = f"The equilibria are not isolated: there is a {shape}. One of them is ({example})."
        if conserves_a_total(model):
            return f"The reactions conserve a total. {words}"
        return words

    def _dimension(self, model: Model) -> int:
        """The usual number of null directions of ``J`` at the points."""
        sizes = np.where(self.points, self.points, np.abs(self.points).max(axis=1, keepdims=True))
        slopes = reaction_at(model, self.points.T, 1) * sizes[:, None]
        slopes = scaled_rows(np.nan_to_num(slopes, posinf=0, neginf=0))
        rank = np.median(np.linalg.matrix_rank(slopes, tol=SINGULAR))
        return len(model.species) - int(rank)


def find_curve(model: Model) -> Curve | None:
    """Look for a curve of equilibria, and return ``None`` if none is found.

    One with every density positive is preferred to one on which a density is zero.
    """
    signed = np.array(signed_of(model))
    starts = np.vstack(
        [np.ones(len(signed)), spread_starts(tuple(signed))[: _STARTS * len(signed)]]
    )
    roots = nearest_states(system_of(model), values_of(model), starts)
    roots[np.abs(roots) < _VANISHED * np.abs(starts)] = 0
    for allowed in (roots > _PRESENT * starts, roots >= 0):
        found = roots[np.all(allowed | signed, axis=1) & ~np.isnan(roots[:, 0])]
        distinct = np.unique(found.astype(np.float32), axis=0, return_index=True)[1]
        points = [w for w in found[np.sort(distinct)] if not is_isolated_root(model, w)]
        if len(points) > 2 and np.ptp(points, axis=0).max() > _WELL_APART:
            first = points[0] if conserves_a_total(model) else _central(model, points)
            return Curve(np.array([first, *points]))
    return None


def _central(model: Model, points: list[Array]) -> Array:
    """The point on the curve nearest to the state with every density 1, by projected steps.

    A model that is symmetric in its species thus gets a symmetric state.
    """
    state = min(points, key=lambda point: np.linalg.norm(point - 1))
    for _ in range(200):
        jacobian = reaction_at(model, state, 1)
        along = 1 - state - np.linalg.pinv(jacobian, rtol=SINGULAR) @ jacobian @ (1 - state)
        moved = nearest_state(model, state + _DAMPING * along)
        if moved is None or np.any(np.sign(moved) != np.sign(state)):
            break
        change = np.abs(moved - state).max()
        state = moved
        if change < _SETTLED * np.abs(state).max():
            break
    return state


def _linear_relations(points: Array, species: tuple[str, ...]) -> list[str]:
    """The linear equations that all ``points`` satisfy, as text such as ``u + v = 2``.

    There is one for each species that is a linear function of the species before it.
    """
    relations = []
    free: list[int] = []
    for index, name in enumerate(species):
        column = points[:, index]
        twins = [i for i in range(index) if np.allclose(points[:, i], column, _FITS, atol=0)]
        if twins and column.any():
            relations.append(f"{name} = {species[twins[0]]}")
            continue
        weights = _fit(points[:, free], column)
        if weights is None:
            free.append(index)
            continue
        *factors, constant = weights
        terms = [(factor, species[i]) for factor, i in zip(factors, free, strict=True) if factor]
        if constant or not terms:
            moved_left = [(-factor, other) for factor, other in terms]
            relations.append(f"{_sum([*moved_left, (1, name)])} = {constant:.6g}")
        else:
            relations.append(f"{name} = {_sum(terms)}")
    return relations


def _fit(columns: Array, target: Array) -> Array | None:
    """The factors of ``columns``, and last a constant, that add up to ``target``, if any do."""
    known = np.column_stack([columns, np.ones(len(target))])
    weights = np.linalg.lstsq(known, target)[0]
    sizes = np.abs(known * weights).max(axis=0)
    misfit = np.abs(known @ weights - target).max()
    if misfit > _FITS * sizes.max() or len(target) <= len(weights):
        return None
    return np.where(sizes > _NO_TERM * sizes.max(), weights, 0.0)


def _sum(terms: list[tuple[float, str]]) -> str:
    """Pairs of a coefficient and a name, as text such as ``u - 2 v``."""
    words = []
    for factor, name in terms:
        words.append("-" if factor < 0 else "+")
        if (size := f"{abs(factor):.6g}") != "1":
            words.append(size)
        words.append(name)
    return " ".join(words).removeprefix("+ ")
