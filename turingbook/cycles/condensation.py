"""The collocation equations of a cycle, linearised, and their solution in linear time.

Each interval's equations give its later nodes in terms of its first node, its duration and the
parameter. Eliminating those nodes is called condensation. What is left links each interval only to
its neighbours, and is solved as a banded matrix.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from ..analysis.paths.reactions import Derivatives
from ..curves.corrector import require_finite
from ..curves.problem import ConvergenceError
from ..symbolic.system import Array
from .collocation import DEGREE, SLOPES, VALUES, Orbit

#: How much more a shift of a node counts than the same relative change in a duration. The intervals
#: then stay with their parts of the cycle, and it is their durations that change.
_STICKINESS = 10


@dataclass(frozen=True)
class Anchors:
    """The phase conditions, one for each interval, which tie an orbit to a ``reference``.

    An interval's start could slide along the cycle. That would lengthen the interval before it, and
    shorten its own. The change from the reference must be at right angles to each such slide.
    """

    reference: Orbit
    by_start: Array
    by_clock_before: Array
    by_clock: Array

    @classmethod
    def of(cls, reference: Orbit, heading: Array) -> "Anchors":
        """``heading`` is the direction of the cycle at the start of each interval."""
        own = reference.durations
        before = np.roll(own, 1)
        shorter = np.minimum(own, before)
        by_start = _STICKINESS * heading * shorter[:, None]
        return cls(reference, by_start, shorter / before, -shorter / own)

    def residual(self, orbit: Orbit) -> Array:
        moves = orbit.starts - self.reference.starts
        ticks = orbit.clocks - self.reference.clocks
        by_clocks = self.by_clock_before * np.roll(ticks, 1) + self.by_clock * ticks
        return (self.by_start * moves).sum(axis=1) + by_clocks


@dataclass(frozen=True)
class Collocation:
    """The equations ``slope of the polynomial = duration * rate``, linearised about an orbit.

    The first axis of each array runs over the intervals, and the second over their equations.
    """

    residual: Array
    by_nodes: Array  #: the last axis runs over the interval's nodes, and within those the species
    by_clock: Array
    by_parameter: Array  #: per ``unit`` of the parameter
    unit: float
    anchors: Anchors
    phases: Array  #: the anchors' residuals

    @classmethod
    def about(
        cls, orbit: Orbit, at_gauss: Derivatives, anchors: Anchors, unit: float
    ) -> "Collocation":
        count = orbit.count
        species = orbit.species
        durations = orbit.durations[:, None]
        changes = durations * at_gauss.rates.reshape(count, -1)
        residual = (SLOPES @ orbit.nodes).reshape(count, -1) - changes
        # The axes are: interval, Gauss point, equation, node and species.
        jacobians = at_gauss.jacobian.reshape(count, DEGREE, species, 1, species)
        by_rate = jacobians * orbit.durations[:, None, None, None, None] * VALUES[:, None, :, None]
        by_slope = SLOPES[:, None, :, None] * np.eye(species)[:, None, :]
        by_nodes = (by_slope - by_rate).reshape(count, DEGREE * species, -1)
        slopes = at_gauss.slopes.sum(axis=-1).reshape(count, -1)  # zero if no parameter varies
        by_parameter = -durations * slopes * unit
        return cls(
            residual, by_nodes, -changes, by_parameter, unit, anchors, anchors.residual(orbit)
        )

    def solve(self, row: Array) -> tuple[Array, Array]:
        """Newton's step at right angles to ``row``, and the tangent."""
        require_finite(self.residual, self.by_nodes, self.by_parameter)
        try:
            later = self._later_nodes()
            blocks, sides = self._condensed(later, row)
            unknowns = _solve_ring(blocks, sides)
        except np.linalg.LinAlgError:
            raise ConvergenceError("the Jacobian is singular") from None
        step = self._expanded(later, unknowns[..., 0], constant=1.0)
        tangent = self._expanded(later, unknowns[..., 1], constant=0.0)
        require_finite(step, tangent)
        return step, tangent

    @property
    def _species(self) -> int:
        return self.residual.shape[1] // DEGREE

    def _later_nodes(self) -> Array:
        """Matrices that give an interval's later nodes from (first node, clock, parameter, 1)."""
        first = self.by_nodes[..., : self._species]
        others = np.stack([self.by_clock, self.by_parameter, self.residual], axis=-1)
        known = np.concatenate([first, others], axis=-1)
        return -np.linalg.solve(self.by_nodes[..., self._species :], known)

    def _condensed(self, later: Array, row: Array) -> tuple[Array, Array]:
        """The equations that link each interval to the next, as `_solve_ring` takes them.

        An interval's unknowns are its first node, its clock, the parameter and a running sum. The
        parameter is in every equation, and the product with ``row`` has every unknown. Either would
        spoil the band. So each interval has its own copy of the parameter, which equals the next
        one, and adds its own part of the product to the running sum. With primes for the next
        interval, the changes ``y``, ``c``, ``p`` and ``s`` in those unknowns obey

            y' = (the last of the later nodes, from y, c and p)
            by_start' · y' + by_clock_before' c + by_clock' c' = -phase'
            p' = p
            s' = s + (this interval's part of the product, from y, c and p)
        """
        count = len(later)
        n = self._species
        clock, parameter, total = range(n, n + 3)  # their places among the unknowns
        blocks = np.zeros((count, n + 3, 2, n + 3))
        own = blocks[:, :, 0]
        following = blocks[:, :, 1]
        sides = np.zeros((count, n + 3, 2))  # for the step, and for the tangent

        # The interval ends where the next begins.
        own[:, :n, :total] = later[:, -n:, :-1]
        following[:, :n, :n] = -np.eye(n)
        sides[:, :n, 0] = -later[:, -n:, -1]

        # The next interval's anchor.
        own[:, clock, clock] = np.roll(self.anchors.by_clock_before, -1)
        following[:, clock, clock] = np.roll(self.anchors.by_clock, -1)
        following[:, clock, :n] = np.roll(self.anchors.by_start, -1, axis=0)
        sides[:, clock, 0] = -np.roll(self.phases, -1)

        own[:-1, parameter, parameter] = 1
        following[:-1, parameter, parameter] = -1
        # The last copy needs no link, so its row starts the running sum at zero.
        following[-1, parameter, total] = 1

        parts = self._parts_of_product(later, row)
        own[:, total, :total] = parts[:, :-1]
        own[:, total, total] = 1
        following[:-1, total, total] = -1
        sides[:, total, 0] = -parts[:, -1]
        sides[-1, total, 1] = 1  # the whole product is 0 for the step, and 1 for the tangent
        return blocks, sides

    def _parts_of_product(self, later: Array, row: Array) -> Array:
        """Each interval's part of ``row·x``, as factors of (first node, clock, parameter, 1)."""
        count = len(later)
        n = self._species
        on_nodes = row[: -1 - count].reshape(count, -1)
        parts = np.einsum("ij,ijk->ik", on_nodes[:, n:], later[:, :-n])
        parts[:, :n] += on_nodes[:, :n]
        parts[:, n] += row[-1 - count : -1]
        parts[-1, n + 1] += row[-1] * self.unit
        return parts / np.abs(parts[:, :-1]).sum()

    def _expanded(self, later: Array, unknowns: Array, constant: float) -> Array:
        """A whole vector ``x``, from the unknowns of the condensed equations."""
        n = self._species
        known = unknowns.copy()
        known[:, -1] = constant
        inner = np.einsum("ijk,ik->ij", later[:, :-n], known)
        nodes = np.hstack([unknowns[:, :n], inner])
        return np.concatenate([nodes.ravel(), unknowns[:, n], [self.unit * unknowns[0, n + 1]]])


def _solve_ring(blocks: Array, sides: Array) -> Array:
    """Solve ``blocks[j, :, 0] @ y[j] + blocks[j, :, 1] @ y[j + 1] = sides[j]`` round a ring.

    The ring is folded flat, by the order first, last, second, last but one, and so on. Every pair
    of neighbours is then close together, and the matrix is banded.
    """
    count, size = sides.shape[:2]
    fold = _fold(count, size)
    banded = np.zeros((count * size, 3 * fold.width + 1))
    banded.ravel()[fold.entries] = blocks.ravel()
    right = np.empty((count * size, 2), order="F")
    right[fold.equations] = sides.reshape(-1, 2)
    gbsv = scipy.linalg.lapack.dgbsv
    *_, solution, failure = gbsv(fold.width, fold.width, banded.T, right, overwrite_ab=True)
    if failure:
        raise np.linalg.LinAlgError
    return solution[fold.unknowns].reshape(sides.shape)


@dataclass(frozen=True)
class _Fold:
    """Where each equation, unknown and entry of a ring goes in LAPACK's storage of a band."""

    equations: NDArray[np.intp]
    unknowns: NDArray[np.intp]
    entries: NDArray[np.intp]
    width: int  #: the number of diagonals on each side of the main one


@lru_cache(maxsize=8)
def _fold(count: int, size: int) -> _Fold:
    ring = np.arange(count)
    places = np.minimum(2 * ring, 2 * (count - ring) - 1)
    following = np.roll(places, -1)
    # Each link's equations go between the two sets of unknowns that they join.
    link_places = (places + following).argsort().argsort()
    offsets = np.arange(size)
    equations = link_places[:, None] * size + offsets
    unknowns = np.stack([places, following], axis=1)[..., None] * size + offsets
    rows = equations[:, :, None, None]
    columns = unknowns[:, None]
    width = int(np.abs(rows - columns).max())
    entries = columns * (3 * width + 1) + 2 * width + rows - columns
    return _Fold(equations.ravel(), unknowns[:, 0].ravel(), entries.ravel(), width)
