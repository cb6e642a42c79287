"""Find the equilibria at every point of a lattice of two parameters, for `regime_map`.

A full search at every point would be slow. Only a few points are searched, and what is found there
is continued from neighbour to neighbour by Newton's method.

Throughout, ``points`` is an array of parameter pairs shaped ``(n, 2)``. ``states`` holds the
equilibria at those points, and is shaped ``(n, slots, species)``. Each point's slots are filled
from the front, and the empty ones are NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model import Model, signed_of, system_of
from ...symbolic.system import Array
from ..default_state import is_positive, pick
from ..equilibria import all_states, interior_states
from ..kinetics import Mask, is_saddle
from ..linear import matrices_at
from ..newton import CLOSE, Indices, Values, log_newton, nearest_states
from ..paths.tracks import follow_state

_SLOTS = 12  # the most equilibria that are stored for one point, besides one for each face
_SEEDS = 6  # the first full searches are on a sublattice with this many points along each axis
_ROUNDS = 6  # of full searches
_AUDITS = 24  # the most full searches in each round after the first
_ENTRIES = 9  # the most points at which a given state tries to enter the lattice
_NEIGHBOURS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])

# These are shares of a species' size.
_SAME = 1e-5  # two roots that are closer than this are one
_SCATTER = 1e-3  # of a multiple root at zero, which round-off spreads to about its cube root
_RETURNS = 1e-6  # a step back must end this close to where the step began
_ROUND_OFF = 1e-13  # this is a share of the largest species
_VANISHING = 1e-3  # a density that one step brings down to this is on its way to zero

Shape = tuple[int, int]
#: A test of stacks of ``J``, ``D`` and ``V``.
Property = Callable[[Array, Array, Array | None], Mask]


@dataclass
class Plane:
    """A model in which the two parameters ``names`` vary, and the search for its equilibria."""

    model: Model
    names: tuple[str, str]
    state: Array | None = None  #: if given, only this equilibrium of ``model`` is followed
    faces: bool = False  #: whether equilibria that lack a species are kept too
    #: An absolute tolerance for each signed species, within which two roots count as one. A
    #: relative one is not enough, because round-off scatters a multiple root at zero. `survey` sets
    #: it from the sizes of the states that it finds.
    slack: Array | float = 0.0

    def values(self, points: Array) -> Values:
        """The parameter values at ``points``, in the order that generated code takes them."""
        free = dict(zip(self.names, points.T, strict=True))
        return list({**self.model.parameters, **free}.values())

    def model_at(self, point: Array) -> Model:
        return self.model.with_parameters(dict(zip(self.names, point, strict=True)))

    def no_states(self, points: int) -> Array:
        species = len(self.model.species)
        return np.full((points, self._slots, species), np.nan)

    @property
    def _slots(self) -> int:
        if self.state is not None:
            return 1
        if self.faces:
            return _SLOTS + 2 ** min(len(self.model.species), 5)
        return _SLOTS

    def survey(self, x: Array, y: Array) -> Array:
        """The equilibria at every point of the lattice, with ``y`` varying fastest.

        If some point has only saddles, the search is repeated to include equilibria that lack a
        species, because the default choice may then be one of those.
        """
        shape = len(x), len(y)
        points = lattice(x, y)
        if self.state is not None:
            return self._follow_everywhere(self.state, points, shape)
        states = self._search_everywhere(points, shape)
        saddles = self.passing(_is_saddle, points, states).sum(axis=1)
        if np.any((saddles == count(states)) & (saddles > 0)) and not self.faces:
            self.faces = True
            return self._search_everywhere(points, shape)
        return states

    def choose(self, points: Array, states: Array) -> tuple[Array, Indices]:
        """Apply the rules of `default_state.pick` at every point at once.

        Return the chosen states, with NaN where there is no choice, and the number of positive
        equilibria at each point. When one given state is followed, that is 1 wherever it exists.
        """
        if self.state is not None:
            return states[:, 0], count(states)
        interior = is_positive(self.model, states)
        usable = ~np.isnan(states[..., 0]) & ~self.passing(_is_saddle, points, states)
        picks = pick(interior, usable)
        chosen = states[np.arange(len(states)), picks.argmax(axis=1)]
        return np.where(picks.any(axis=1, keepdims=True), chosen, np.nan), interior.sum(axis=1)

    def follow(self, points: Array, origins: Array, guesses: Array) -> Array:
        """Continue known equilibria to new ``points``, and return the distinct states reached.

        ``guesses[i, j]`` is an equilibrium at ``origins[i, j]``, to be continued to ``points[i]``.
        """
        where, slot = np.nonzero(~np.isnan(guesses[..., 0]))
        states = self.no_states(len(points))
        found = self._move(points[where], origins[where, slot], guesses[where, slot])
        self._store(states, where, found)
        return states

    def passing(self, test: Property, points: Array, states: Array) -> Mask:
        """A mask of the slots that hold a state that passes ``test``."""
        mask = ~np.isnan(states[..., 0])
        where, _ = np.nonzero(mask)
        mask[mask] = test(*matrices_at(self.model, states[mask], self.values(points[where])))
        return mask

    def _follow_everywhere(self, state: Array, points: Array, shape: Shape) -> Array:
        """Follow ``state`` to a lattice point near the model's own values, and on from there."""
        states = self.no_states(len(points))
        own = [self.model.parameters[name] for name in self.names]
        distance = np.abs((points - own) / np.ptp(points, axis=0)).sum(axis=1)
        for index in distance.argsort()[:_ENTRIES]:
            found = follow_state(self.model, state, self.model_at(points[index]))
            if found is not None:
                states[index, 0] = found
                self._spread(states, points, shape, np.array([index]), found[None])
                break
        return states

    def _search_everywhere(self, points: Array, shape: Shape) -> Array:
        """Find branches of equilibria by a few full searches, and continue each over the lattice.

        New branches appear where the number of equilibria changes. Further rounds of searches
        therefore sample those borders, and stop when a round finds nothing new.
        """
        states = self.no_states(len(points))
        searched = np.zeros(len(points), dtype=bool)
        rows, columns = (np.linspace(0, n - 1, _SEEDS).round().astype(int) for n in shape)
        chosen = np.unique(rows[:, None] * shape[1] + columns)
        random = np.random.default_rng(0)
        pairs = edges(shape)
        for audit in range(_ROUNDS):
            searched[chosen] = True
            where, found = self._search(points, chosen)
            if len(found) and not np.any(self.slack):
                sizes = np.median(np.abs(found), axis=0)
                sizes = np.where(sizes, sizes, _RETURNS * sizes.max())
                self.slack = _SCATTER * sizes * signed_of(self.model)
            new = self._store(states, where, found)
            if audit and not new.any():
                break
            self._spread(states, points, shape, where[new], found[new])
            border = np.unique(pairs[np.ptp(count(states)[pairs], axis=1) > 0])
            # If there is no border, search anywhere: the first searches may have missed a region.
            candidates = border if len(border) else np.arange(len(points))
            chosen = random.permutation(candidates[~searched[candidates]])[:_AUDITS]
        return states

    def _search(self, points: Array, chosen: Indices) -> tuple[Indices, Array]:
        """Search in full at the ``chosen`` points. Return point indices and the states found."""
        search = all_states if self.faces else interior_states
        where = []
        found = []
        for index in chosen:
            for state in search(self.model_at(points[index])):
                where.append(index)
                found.append(state)
        return np.array(where, dtype=int), np.reshape(found, (-1, len(self.model.species)))

    def _spread(
        self, states: Array, points: Array, shape: Shape, where: Indices, found: Array
    ) -> None:
        """Flood fill: continue each new state to the four neighbours, until none is new."""
        while len(where):
            cells = np.column_stack(np.unravel_index(where, shape))[:, None] + _NEIGHBOURS
            source, side = np.nonzero(np.all((cells >= 0) & (cells < shape), axis=-1))
            origins = points[where[source]]
            where = np.ravel_multi_index(tuple(cells[source, side].T), shape)
            found = self._move(points[where], origins, found[source])
            new = self._store(states, where, found)
            where = where[new]
            found = found[new]

    def _store(self, states: Array, where: Indices, found: Array) -> Mask:
        """Add ``found[i]`` to ``states`` at the point ``where[i]``. Return a mask of those added.

        A state is skipped if it is NaN, is already there, or has no free slot.
        """
        new = np.zeros(len(where), dtype=bool)
        waiting = np.flatnonzero(~np.isnan(found[:, 0]))
        while len(waiting):
            known = states[where[waiting]]
            state = found[waiting, None]
            close = np.abs(known - state) <= _SAME * np.abs(state) + self.slack
            waiting = waiting[~close.all(axis=-1).any(axis=-1) & (count(known) < self._slots)]
            targets, first = np.unique(where[waiting], return_index=True)
            states[targets, count(states[targets])] = found[waiting[first]]
            new[waiting[first]] = True
            waiting = np.delete(waiting, first)
        return new

    def _move(self, points: Array, origins: Array, guesses: Array) -> Array:
        """Continue each of ``guesses`` from its origin to its point. A lost one becomes NaN."""
        if self.state is not None:
            return self._move_reversibly(points, origins, guesses)
        if self.faces or self.model.signed:
            return self._move_on_any_face(points, guesses)
        system = system_of(self.model)
        every = list(range(system.size))
        arrived, found = log_newton(system, self.values(points), guesses, every, every, CLOSE)
        roots = np.full_like(guesses, np.nan)
        roots[arrived] = found
        return roots

    def _move_reversibly(self, points: Array, origins: Array, guesses: Array) -> Array:
        """Newton's method may jump to another branch. A step back then fails to return."""
        system = system_of(self.model)
        moved = nearest_states(system, self.values(points), guesses)
        back = nearest_states(system, self.values(origins), moved)
        size = np.abs(moved) + np.abs(guesses)
        slack = _RETURNS * size + 5 * np.spacing(size.max(axis=1, keepdims=True))
        has_returned = np.all(np.abs(back - guesses) <= slack, axis=1, keepdims=True)
        return np.where(has_returned, moved, np.nan)

    def _move_on_any_face(self, points: Array, guesses: Array) -> Array:
        signed = np.array(signed_of(self.model))
        roots = self._solve(points, guesses)
        # A species may be converging to zero, slowly if the root is multiple. So solve again, and
        # start such a density at zero.
        is_vanishing = np.abs(roots) < _VANISHING * np.abs(guesses)
        again = is_vanishing.any(axis=1)
        starts = np.where(is_vanishing & ~signed, 0.0, roots)
        roots[again] = self._solve(points[again], starts[again])
        allowed = (roots > 0) | signed
        if self.faces:
            allowed |= roots == 0
        return np.where(allowed.all(axis=1, keepdims=True), roots, np.nan)

    def _solve(self, points: Array, starts: Array) -> Array:
        roots = nearest_states(system_of(self.model), self.values(points), starts)
        # A species that is always zero, such as a velocity, must not come back as round-off.
        size = np.abs(np.hstack([starts, roots])).max(axis=1, keepdims=True)
        return np.where((starts == 0) & (np.abs(roots) < _ROUND_OFF * size), 0.0, roots)


def _is_saddle(jacobian: Array, diffusion: Array, drift: Array | None) -> Mask:
    return is_saddle(jacobian)


def lattice(x: Array, y: Array) -> Array:
    """Every pair of an ``x`` and a ``y``, with ``y`` varying fastest."""
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def edges(shape: tuple[int, ...]) -> Indices:
    """The index pairs of neighbouring lattice points: first along ``x``, then along ``y``."""
    index = np.arange(shape[0] * shape[1]).reshape(shape)
    pairs = (index[:-1], index[1:]), (index[:, :-1], index[:, 1:])
    return np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])


def count(states: Array) -> Indices:
    """The number of equilibria stored at each point."""
    return np.sum(~np.isnan(states[..., 0]), axis=-1)
