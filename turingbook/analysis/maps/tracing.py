"""Find the curves of a map. The lattice shows where each passes, and continuation does the rest."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ...curves.arclength import Path, both_ways
from ...curves.metric import along
from ...curves.problem import ConvergenceError
from ...curves.zeros import pieces
from ...symbolic.system import Array
from ..equilibria import typical_sizes
from ..kinetics import Mask, all_decay, uniform_rates
from ..newton import Indices
from ..paths.curve import SMALLEST, EquilibriumCurve, Pace, Sizes
from ..paths.reactions import Reactions
from ..paths.tracks import Track, track_through
from . import special_points
from .boundaries import CROSSING, FOLD, HOPF, TRANSCRITICAL, Boundary, BoundaryCurve, zeros_on
from .parameter_plane import Plane, Property, count, edges, lattice
from .special_points import SpecialPoint

_MOST_SPECIES = 5  # beyond this there are too many faces to search
#: A curve is sought this share of the spacing beyond each end of an edge, in case it passes exactly
#: through a point of the lattice.
_OVERHANG = 0.05
#: If no curve is found on an edge, those within this share of the map are not tried either.
_NEIGHBOURHOOD = 0.08
#: A curve is within a few steps of an edge. Only an equilibrium that runs to infinity takes more.
_ALONG_EDGE = Pace(of_range=0.5, most_points=80)
_SPECK = 1e-3  # a curve within this share of each range is stuck at a singular point
_CROSSED = 0.75  # a curve explains an edge if it comes within this many cells of the middle
_RAREST_SEED = 1e-3  # a seed may be next to zero, so its size counts as at least this of the usual
_BELOW_TYPICAL = 0.1  # a species' least unit on a curve, as a share of its size


@dataclass
class _Lattice:
    """The equilibria at the nodes of a lattice."""

    plane: Plane
    nodes: Array
    states: Array

    @property
    def keeps_sign(self) -> bool:
        """Whether its curves end at a negative density. A state that a user gave may go there."""
        return self.plane.state is None

    def passing(self, test: Property) -> Mask:
        """Which slots of ``states`` hold an equilibrium with a finite ``J`` that passes."""

        def where_finite(jacobian: Array, diffusion: Array, drift: Array | None) -> Mask:
            if drift is not None:
                drift = np.nan_to_num(drift, posinf=0, neginf=0)
            is_finite = np.isfinite(jacobian).all(axis=(1, 2))
            jacobian = np.nan_to_num(jacobian, posinf=0, neginf=0)
            return is_finite & test(jacobian, np.nan_to_num(diffusion, posinf=0, neginf=0), drift)

        return self.plane.passing(where_finite, self.nodes, self.states)

    def counts(self, test: Property) -> Indices:
        """How many equilibria pass ``test``, and how many fail it, by face and by node."""
        is_held = ~np.isnan(self.states[..., 0])
        faces = (self.states == 0) @ 2 ** np.arange(self.states.shape[-1])
        on_faces = is_held & (faces == np.unique(faces[is_held])[:, None, None])
        passes = self.passing(test)
        return np.array([on_faces & passes, on_faces & ~passes]).sum(axis=-1)


class Atlas:
    """The curves and special points on the lattice of ``x`` and ``y``, found when first needed.

    ``states`` are the equilibria of ``plane`` there.
    """

    def __init__(self, plane: Plane, x: Array, y: Array, states: Array) -> None:
        self._x = x
        self._y = y
        self._own = _Lattice(plane, lattice(x, y), states)
        self._edges = edges((len(x), len(y)))
        self._tracks: dict[Boundary, list[Track]] = {}
        self._lines: dict[Boundary, list[Array]] = {}
        self._changes: dict[Property, Indices] = {}

    def __getstate__(self) -> tuple[Plane, Array, Array, Array]:
        """Compiled code cannot be pickled, so a copy follows its curves again."""
        return self._own.plane, self._x, self._y, self._own.states

    def __setstate__(self, arguments: tuple[Plane, Array, Array, Array]) -> None:
        Atlas.__init__(self, *arguments)

    def lines(self, *boundaries: Boundary) -> tuple[Array, ...]:
        """The pieces of these kinds of curve, each with the two parameters as its columns."""
        for boundary in boundaries:
            if boundary not in self._lines:
                tracks = self.tracks(boundary)
                self._lines[boundary] = [line for each in tracks for line in _lines(each, boundary)]
        return tuple(line for boundary in boundaries for line in self._lines[boundary])

    @cached_property
    def bistable(self) -> Mask:
        stable = self._all.passing(lambda jacobian, *_: all_decay(uniform_rates(jacobian)))
        return (stable.sum(axis=1) > 1).reshape(len(self._x), -1)

    @cached_property
    def points(self) -> tuple[SpecialPoint, ...]:
        return special_points.find(self.tracks(FOLD), self.tracks(HOPF))

    def tracks(self, boundary: Boundary) -> list[Track]:
        """The whole curves of the test function, with any parts that are no such bifurcation."""
        if boundary is CROSSING:
            boundary = FOLD
        if boundary not in self._tracks:
            self._tracks[boundary] = self._find_tracks(boundary)
        return self._tracks[boundary]

    @cached_property
    def _reactions(self) -> Reactions:
        plane = self._own.plane
        bounds = [(float(axis[0]), float(axis[-1])) for axis in (self._x, self._y)]
        return Reactions(plane.model, dict(zip(plane.names, bounds, strict=True)), plane.state)

    @cached_property
    def _all(self) -> _Lattice:
        """Every equilibrium, those that lack a species too."""
        plane = self._own.plane
        has_many = len(plane.model.species) > _MOST_SPECIES
        if plane.faces or has_many or self._reactions.totals:
            return self._own
        plane = replace(plane, state=None, faces=True, slack=0.0)
        return _Lattice(plane, self._own.nodes, plane.survey(self._x, self._y))

    def _lattice_for(self, boundary: Boundary) -> _Lattice:
        is_followed = self._own.plane.state is not None
        if is_followed and boundary not in (FOLD, TRANSCRITICAL):
            return self._own
        return self._all

    def _find_tracks(self, boundary: Boundary) -> list[Track]:
        """Try one suspect edge after another, and strike off those that each try explains."""
        if boundary is HOPF and self._reactions.size == 1:
            return []
        found = self._lattice_for(boundary)
        tracks: list[Track] = []
        waiting = self._suspects(found, boundary)
        while waiting.any():
            edge = np.flatnonzero(waiting)[waiting.sum() // 2]
            seeds = self._seeds_on_edge(found, self._edges[edge], boundary)
            new = self._trace(boundary, seeds, tracks)
            tracks += new
            waiting[edge] = False
            for track in new:
                waiting &= ~self._crossed_by(track)
            if not new:
                waiting &= ~self._parallel_nearby(edge)

        if boundary is HOPF and found is self._all:
            # A Hopf curve may run too close to a fold for the lattice to tell them apart.
            for fold in self.tracks(FOLD):
                tracks += self._trace(HOPF, special_points.bogdanov_takens(fold), tracks)
        return tracks

    def _suspects(self, found: _Lattice, boundary: Boundary) -> Mask:
        """The edges that a curve of this kind may cross.

        At each node, count the equilibria on one side of the curve, and those on the other. Each
        face has its own counts, so that a change on one does not hide a change on another. Along an
        edge, the two counts can change in three ways:

        - A *switch*: one rises and one falls. An equilibrium has changed sides, as on any curve.
        - A *pair*: both rise or both fall. Two equilibria have come or gone, as at a fold.
        - A *single*: only one changes. An equilibrium has left through zero or run off to infinity,
          or has met one that is not seen.
        """
        if boundary.side not in self._changes:
            counts = found.counts(boundary.side)
            self._changes[boundary.side] = np.diff(counts[..., self._edges], axis=-1)[..., 0]
        of_one_side, of_other_side = self._changes[boundary.side]
        is_switch = np.any(of_one_side * of_other_side < 0, axis=0)
        is_pair = np.any(of_one_side * of_other_side > 0, axis=0)
        is_single = np.any((of_one_side != 0) != (of_other_side != 0), axis=0)

        unexplained = np.ones(len(self._edges), dtype=bool)
        for earlier in boundary.after:
            for track in self.tracks(earlier):
                unexplained &= ~self._crossed_by(track)
        if boundary is FOLD:
            return is_pair | (unexplained & (is_switch | is_single))
        return is_switch & unexplained

    def _seeds_on_edge(self, found: _Lattice, ends: Indices, boundary: Boundary) -> Iterator[Array]:
        """The zeros of the test, as each equilibrium at either end is followed along an edge."""
        first, last = found.nodes[ends]
        axis = int(np.argmax(last != first))
        low, high = self._reactions.bounds[axis]
        overhang = _OVERHANG * (last[axis] - first[axis])
        bounds = max(first[axis] - overhang, low), min(last[axis] + overhang, high)
        reactions = self._reactions.along(axis, first, bounds)
        tracks: list[Track] = []
        for end in ends:
            for state in found.states[end, : count(found.states[end])]:
                start = np.append(state, found.nodes[end, axis])
                if boundary is TRANSCRITICAL and state.all():
                    continue  # that curve is followed on the equilibrium that lacks a species
                if any(track.passes(start) for track in tracks):
                    continue
                sizes = self._sizes(state)
                curve = EquilibriumCurve(reactions, start, sizes, found.keeps_sign, _ALONG_EDGE)
                with suppress(ConvergenceError):
                    tracks.append(track_through(curve, start))

        for track in tracks:
            for x in zeros_on(track, boundary.test):
                p = first.copy()
                p[axis] = x[-1]
                yield np.append(x[:-1], p)

    def _trace(self, boundary: Boundary, seeds: Iterable[Array], known: list[Track]) -> list[Track]:
        """The tracks through those of ``seeds`` that lie on no ``known`` one."""
        new: list[Track] = []
        for seed in seeds:
            if not any(track.passes(seed) for track in known + new):
                track = self._track_through(boundary, seed)
                if track is not None:
                    new.append(track)
        return new

    def _track_through(self, boundary: Boundary, seed: Array) -> Track | None:
        keeps_sign = self._lattice_for(boundary).keeps_sign
        sizes = self._sizes(seed[:-2])
        curve = BoundaryCurve(self._reactions, seed, sizes, keeps_sign, boundary.test)
        # A point is found with one parameter held, which fails for one of them if the curve is
        # parallel to an axis.
        for held in (-1, -2):
            with suppress(ConvergenceError):
                path = both_ways(curve, curve.solve(seed, along(seed, held)), curve.limits)
                if _enters(path, self._reactions):
                    return Track(curve, path)
        return None

    @cached_property
    def _typical(self) -> Array:
        return typical_sizes(self._own.states)

    def _sizes(self, state: Array) -> Sizes:
        """The species' sizes for a curve through ``state``."""
        least = np.where(state, np.abs(state), np.inf)
        least = np.clip(least, _RAREST_SEED * self._typical, self._typical)
        largest = np.maximum(np.abs(state), self._typical)
        return Sizes(np.zeros(1), _BELOW_TYPICAL * least[None], largest)

    def _cells(self, points: Array) -> Array:
        """Pairs of parameters, measured in spacings from the first node."""
        origin = self._x[0], self._y[0]
        return (points - origin) / (self._x[1] - self._x[0], self._y[1] - self._y[0])

    @cached_property
    def _middles(self) -> Array:
        return self._cells(self._own.nodes[self._edges].mean(axis=1))

    def _crossed_by(self, track: Track) -> Mask:
        """The edges that the track crosses, or nearly does."""
        corners = self._cells(track.outline[:, -2:])
        # Put points along it, less than a quarter of a cell apart.
        lengths = np.append(0, np.abs(np.diff(corners, axis=0)).sum(axis=1).cumsum())
        distances = np.append(np.arange(0, lengths[-1], 0.25), lengths[-1])
        points = np.column_stack([np.interp(distances, lengths, column) for column in corners.T])
        gaps, _ = scipy.spatial.KDTree(points).query(
            self._middles, p=np.inf, distance_upper_bound=_CROSSED
        )
        return gaps < _CROSSED

    def _parallel_nearby(self, edge: int) -> Mask:
        offsets = np.abs(self._middles - self._middles[edge])
        strides = np.diff(self._edges, axis=1)[:, 0]
        return (strides == strides[edge]) & (offsets.max(axis=1) < _NEIGHBOURHOOD * len(self._x))


def _enters(path: Path, reactions: Reactions) -> bool:
    """Whether a curve gets anywhere, and off the border, where a model is often degenerate."""
    values = np.array([point.x[-2:] for point in path.points])
    low, high = np.transpose(reactions.bounds)
    margin = SMALLEST * reactions.spans
    is_inside = np.all((low + margin < values) & (values < high - margin), axis=1)
    has_length = np.any(np.ptp(values, axis=0) > _SPECK * reactions.spans)
    return bool(has_length and is_inside.any())


def _lines(track: Track, boundary: Boundary) -> Iterator[Array]:
    curve = track.curve
    for allowed in track.allowed:
        for piece in pieces(curve, allowed, lambda point: boundary.holds(curve, point.x)):
            if len(piece) > 1:
                yield np.array([curve.parameters(point.x) for point in piece])
