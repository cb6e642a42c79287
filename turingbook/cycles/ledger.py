"""Turn the curves that have been followed into the families, events and notes of a `Diagram`."""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.equilibria import as_dict
from ..analysis.normal_forms import lyapunov_coefficient
from ..analysis.paths.curve import ZERO
from ..analysis.paths.reactions import Reactions
from ..analysis.paths.stability import StabilityCurve, is_centre
from ..curves.arclength import INTERRUPT, LOOP, RANGE, Path
from ..curves.problem import Crossing, Point
from ..symbolic.system import Array
from .collocation import Orbit
from .diagram import Bifurcation, Corner, Diagram, Family
from .ends import CENTRE, DOUBLING, ENDLESS, EXTINCT, HOPF
from .families import CycleCurve
from .remarks import centre_note

Curve = StabilityCurve | CycleCurve

_NORMAL_ENDS = (RANGE, LOOP, ZERO, HOPF, DOUBLING, ENDLESS, EXTINCT, INTERRUPT)

# These are shares of the parameter's unit.
_ZERO = 1e-8  # an event that is nearer than this to zero is at zero
_SAME_VALUE = 1e-5  # two curves that meet agree this well on where
_NEAR_END = 0.01  # a family stops as far as this short of a Hopf point or a doubling
#: A model may be singular on a bound, as at K = 0. A curve that gets within this share of the range
#: of one has not failed.
_ARRIVED = 1e-5

# These are shares of a species' size, or of a period.
_SAME_STATE = 1e-3  # for two reports of one event
_SAME_CYCLE = 0.02  # for a cycle on a known family
_SAME_END = 0.1  # for a cycle at its end


@dataclass(frozen=True)
class Birth:
    """A bifurcation at which a family of cycles starts, and the curve on which it lies."""

    parent: Curve
    crossing: Crossing


class Ledger:
    """The parts of a `Diagram`, as they are gathered."""

    def __init__(self, reactions: Reactions) -> None:
        self.reactions = reactions
        (self.name,) = reactions.names
        self.events: list[Bifurcation] = []
        self.equilibria: list[Family] = []
        self.cycles: list[Family] = []
        self.notes: list[str] = []
        self.failures: list[str] = []  #: the sentences of the note that deserve a warning
        self.births: list[Birth] = []  #: those that have not been followed yet

    def diagram(self) -> Diagram:
        events = tuple(sorted(self.events, key=lambda event: event.value))
        note = " ".join(dict.fromkeys(self.failures + self.notes))
        model = self.reactions.model
        return Diagram(model, self.name, events, tuple(self.equilibria), tuple(self.cycles), note)

    def add_equilibria(self, curve: StabilityCurve, path: Path) -> None:
        # A curve that ends at a density of zero has gone one step too far.
        start = 1 if path.ends[0] == ZERO else 0
        stop = len(path.points) - 1 if path.ends[1] == ZERO else len(path.points)
        crossings = [pair for pair in path.crossings if not _is_past_zero(curve, pair[1])]
        path = _cut(replace(path, crossings=crossings), start, stop)
        if not path.points:
            return
        self.equilibria.append(self._family(curve, path, periods=None))
        self._note_failures(path, "A branch of equilibria")
        if all(is_centre(point.eigenvalues) for point in path.points):
            first = path.points[0]
            model = self.reactions.model_at([first.value])
            self.notes.append(f"At {self.name} = {first.value:.4g}, as all along its branch:")
            self.notes.append(centre_note(model, [curve.extremes(first.x)[0]]))

    def add_cycles(self, curve: CycleCurve, path: Path) -> None:
        if CENTRE in path.ends:
            self._add_centre(curve, path.points[0])
            return
        if LOOP in path.ends:  # it went round until it met its first fold again
            start = next(index for index, each in path.crossings if each.kind == "cycle fold")
            path = _cut(path, start, len(path.points))
        periods = np.array([curve.orbit(point.x).period for point in path.points])
        self.cycles.append(self._family(curve, path, periods))
        self._note_failures(path, "A family of cycles")
        for end, point in zip(path.ends, (path.points[0], path.points[-1]), strict=True):
            if end == ENDLESS:
                self._add_event(curve, Crossing("infinite period", point.x, point.eigenvalues))
            elif end == EXTINCT:
                self._note_extinction(curve.orbit(point.x))

    def has_cycle(self, curve: CycleCurve, x: Array) -> bool:
        """Whether the cycle ``x`` lies between two neighbours of a known family."""
        new = _signature(curve, x)
        slack = _SAME_CYCLE * np.array([0, new[1], *curve.magnitudes(x)])
        for family in self.cycles:
            known = _signatures(family)
            low = np.minimum(known[:-1], known[1:]) - slack
            high = np.maximum(known[:-1], known[1:]) + slack
            if np.all((low <= new) & (new <= high), axis=1).any():
                return True
        return False

    def has_end(self, curve: CycleCurve, x: Array, end: str) -> bool:
        """Whether a known family stops next to the cycle ``x``, for the reason ``end``."""
        new = _signature(curve, x)
        slack = _SAME_END * np.array([0, new[1], *curve.magnitudes(x)])
        slack[0] = _NEAR_END * curve.parameter_unit(x)
        for family in self.cycles:
            known = _signatures(family)
            stops = []
            # A family that was followed from its birth has used up the bifurcation at its first
            # end. Another, however close to that, starts a family of its own.
            if family._was_found and family.ends[0] == end:
                stops.append(known[0])
            if family.ends[1] == end:
                stops.append(known[-1])
            if any(np.all(np.abs(stop - new) <= slack) for stop in stops):
                return True
        return False

    def _family(self, curve: Curve, path: Path, periods: Array | None) -> Family:
        """The family along ``path``. Its bifurcations are added to the events."""
        corners = []
        for index, crossing in path.crossings:
            corners.append(Corner(index, crossing.x[-1], curve.extremes(crossing.x)))
            self._add_event(curve, crossing)
        values = np.array([point.value for point in path.points])
        stable = np.array([curve.is_stable(point) for point in path.points])
        low, high = np.stack([curve.extremes(point.x) for point in path.points], axis=-1)
        species = self.reactions.model.species
        lows = dict(zip(species, low, strict=True))
        highs = dict(zip(species, high, strict=True))
        was_found = path.origin is None
        return Family(values, stable, lows, highs, periods, path.ends, corners, was_found)

    def _note_failures(self, path: Path, what: str) -> None:
        ((low, high),) = self.reactions.bounds
        slack = _ARRIVED * (high - low)
        has_moved = np.ptp([point.value for point in path.points]) > slack
        for end, point in zip(path.ends, (path.points[0], path.points[-1]), strict=True):
            is_at_bound = min(point.value - low, high - point.value) <= slack
            if end not in _NORMAL_ENDS and not (has_moved and is_at_bound):
                where = f"{self.name} = {point.value:.6g}"
                self.failures.append(f"{what} stops at {where}, because of {end}.")

    def _note_extinction(self, orbit: Orbit) -> None:
        deepest = orbit.starts.min(axis=0)
        species = self.reactions.model.species[deepest.argmin()]
        decades = deepest.min() / np.log(10)
        self.notes.append(
            f"A family of cycles is not followed beyond {self.name} = {orbit.value:.4g}. Its "
            f"period is {orbit.period:.2g} there, and {species} crashes to 1e{decades:.0f}, which "
            "is extinction in all but name."
        )

    def _add_centre(self, curve: CycleCurve, point: Point) -> None:
        """A family whose parameter never moves is no family of limit cycles."""
        unit = curve.parameter_unit(point.x)
        value = _without_round_off(point.value, unit)
        self.notes.append(f"At {self.name} = {value:.6g} there are {CENTRE}, as round a centre.")
        for index, event in enumerate(self.events):
            if abs(event.value - value) < _SAME_VALUE * unit:
                self.events[index] = replace(event, supercritical=None)

    def _add_event(self, curve: Curve, crossing: Crossing) -> None:
        unit = curve.parameter_unit(crossing.x)
        value = _without_round_off(float(crossing.x[-1]), unit)
        state = curve.extremes(crossing.x)[1]
        kind = crossing.kind
        if kind == "branch" and isinstance(curve, CycleCurve):
            self.notes.append(
                f"At {self.name} = {value:.6g} a cycle's stability changes, as another family of "
                "cycles crosses it. That is not followed."
            )
            return
        if kind == "branch":
            kind = "pitchfork" if crossing.mirror else "transcritical"
        event = Bifurcation(kind, value, as_dict(self.reactions.model, state))
        if kind == "hopf":
            sign = lyapunov_coefficient(self.reactions.model_at([value]), state, crossing.frequency)
            if sign:
                event = replace(event, supercritical=sign < 0)

        sizes = curve.magnitudes(crossing.x)
        for index, old in enumerate(self.events):
            if _is_same(old, event, unit, sizes):
                self.events[index] = _merged(old, event)
                return
        self.events.append(event)
        if kind in ("hopf", "period doubling"):
            self.births.append(Birth(curve, crossing))


def _is_past_zero(curve: StabilityCurve, crossing: Crossing) -> bool:
    """Whether a bifurcation has a negative density, by more than the error of its place."""
    state = curve.state(crossing.x)
    margin = _SAME_STATE * curve.sizes.least_at(crossing.x[-1])
    return bool(np.any(curve.reactions.is_density & (state < -margin)))


def _cut(path: Path, start: int, stop: int) -> Path:
    """``path`` with only the points from ``start`` to ``stop``, but with all its crossings."""
    crossings = [(max(index - start, 0), crossing) for index, crossing in path.crossings]
    return replace(path, points=path.points[start:stop], crossings=crossings)


def _without_round_off(value: float, unit: float) -> float:
    return value if abs(value) > _ZERO * unit else 0.0


def _signature(curve: CycleCurve, x: Array) -> Array:
    """A cycle's value of the parameter, its period and the highest value of each species."""
    return np.array([x[-1], curve.orbit(x).period, *curve.extremes(x)[1]])


def _signatures(family: Family) -> Array:
    assert family.periods is not None
    return np.column_stack([family.values, family.periods, *family.high.values()])


def _is_same(old: Bifurcation, new: Bifurcation, unit: float, sizes: Array) -> bool:
    """Whether these are one event. Where two branches meet, both report it."""
    kinds = {old.kind, new.kind}
    if len(kinds) > 1 and kinds != {"transcritical", "pitchfork"}:
        return False
    gaps = np.subtract(list(old.state.values()), list(new.state.values()))
    is_near = np.all(np.abs(gaps) <= _SAME_STATE * sizes)
    return bool(is_near and abs(old.value - new.value) < _SAME_VALUE * unit)


def _merged(old: Bifurcation, new: Bifurcation) -> Bifurcation:
    """Only the branch that turns there sees a pitchfork, but the other locates it more exactly."""
    if old.kind == new.kind:
        return old
    more_exact = old if old.kind == "transcritical" else new
    return replace(more_exact, kind="pitchfork")
