"""Decide which curves make up a bifurcation diagram, and follow them."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

from ..analysis.paths.reactions import Reactions
from ..analysis.paths.stability import StabilityCurve
from ..analysis.paths.tracks import find_tracks
from ..curves.arclength import Leg, Limits, follow_both, join
from ..curves.problem import ConvergenceError, Crossing, Point, Step
from ..errors import interrupted
from ..simulation.progress import Progress
from .births import leave_doubling, leave_hopf
from .diagram import Diagram
from .ends import DOUBLING, HOPF
from .families import CycleCurve
from .kinetics import Kinetics, equilibria_of, switch_note
from .ledger import Birth, Ledger
from .search import QUICK, cycles_round_equilibria

# Steps along a family of cycles.
_LONGEST = 0.12
_FIRST = 0.01  # from a cycle that a simulation found
_FIRST_FROM_BIRTH = 0.002  # which is about the distance from the bifurcation
_MOST_POINTS = 1500  # in each direction
_MOST_DOUBLINGS = 3
_MIDDLE = 0.4987  # not quite a half, since a bifurcation often lies exactly there


class Survey:
    """The making of one `Diagram`."""

    def __init__(self, reactions: Reactions) -> None:
        self.reactions = reactions
        self.ledger = Ledger(reactions)
        self._limits = Limits(reactions.bounds, _LONGEST, _MOST_POINTS)
        self._values: list[float] = []  # those at which cycles are still to be searched for
        self._done = 0  # how many families have been followed, and values searched
        self._per_cent = 0.0

    def diagram(self) -> Diagram:
        """Follow everything. On Ctrl-C, the exception's ``diagram`` holds what was found."""
        try:
            with Progress("bifurcations, per cent", 100) as self._progress:
                self._follow_equilibria()
                self._follow_cycles()
        except KeyboardInterrupt:
            self.ledger.notes.append("The work was interrupted, so the diagram is not whole.")
            news = "Stopped. The equilibria, cycles and events so far"
            raise interrupted(news, "diagram", self.ledger.diagram()) from None
        return self.ledger.diagram()

    def _follow_equilibria(self) -> None:
        search = partial(equilibria_of, self.reactions)
        for track in find_tracks(self.reactions, search, StabilityCurve):
            assert isinstance(track.curve, StabilityCurve)
            self.ledger.add_equilibria(track.curve, track.path)
        if not self.ledger.equilibria:
            words = "No isolated equilibrium without a negative density was found."
            if self.reactions.totals:
                words += " Those with this total may form a curve, as when an epidemic burns out."
            self.ledger.notes.append(words)

    def _follow_cycles(self) -> None:
        if self.reactions.size == 1:
            self.ledger.notes.append("One species alone cannot cycle.")
            return
        if switch := switch_note(self.reactions.model):
            self.ledger.failures.append(switch)
            return
        self._values = self._values_to_search()
        self.ledger.births.sort(key=lambda birth: birth.crossing.x[-1])
        self._follow_births()
        while self._values:
            self._search(self._values.pop(0))
        if not self.ledger.cycles:
            self.ledger.notes.append("No limit cycle was found.")

    def _values_to_search(self) -> list[float]:
        """The ends and the middle, the model's own value, and one between each two events."""
        ((low, high),) = self.reactions.bounds
        values = [low, high, low + _MIDDLE * (high - low)]
        own = self.reactions.model.parameters[self.ledger.name]
        if low < own < high:
            values.append(own)
        edges = sorted({low, high, *(event.value for event in self.ledger.events)})
        for left, right in pairwise(edges):
            if not any(left < value < right for value in values):
                values.append(left + _MIDDLE * (right - left))
        return values

    def _search(self, value: float) -> None:
        """Simulate at ``value``, and follow each new cycle that turns up."""
        for found in cycles_round_equilibria(self.reactions, value, QUICK):
            # A chaotic orbit passes near countless unstable cycles, which are left out.
            is_plane = (~found.curve.kinetics.absent).sum() == 2
            is_wanted = found.is_stable or is_plane
            if is_wanted and not self.ledger.has_cycle(found.curve, found.point.x):
                back = Leg([Step(found.point.reversed())])
                self._follow(found.curve, back, found.point, _FIRST)
                self._follow_births()
        self._done += 1
        self._show_progress()

    def _follow_births(self) -> None:
        while self.ledger.births:
            birth = self.ledger.births.pop(0)
            try:
                self._follow_birth(birth)
            except ConvergenceError as error:
                where = f"{self.ledger.name} = {birth.crossing.x[-1]:.6g}"
                self.ledger.failures.append(f"No cycle was found at {where}: {error}.")

    def _follow_birth(self, birth: Birth) -> None:
        parent = birth.parent
        crossing = birth.crossing
        if isinstance(parent, StabilityCurve):
            state = parent.extremes(crossing.x)[1]
            curve = CycleCurve(Kinetics(self.reactions, state, crossing.x[-1]))
            first = leave_hopf(curve, state, crossing.x[-1], crossing.frequency)
            start = HOPF
        elif parent.doublings < _MOST_DOUBLINGS:
            curve = CycleCurve(parent.kinetics, parent.doublings + 1)
            first = leave_doubling(curve, crossing.x)
            start = DOUBLING
        else:
            return
        if not self.ledger.has_end(curve, first.x, start):
            self._follow(curve, Leg(end=start), first, _FIRST_FROM_BIRTH, origin=crossing)

    def _follow(
        self,
        curve: CycleCurve,
        back: Leg,
        first: Point,
        step: float,
        origin: Crossing | None = None,
    ) -> None:
        ahead = Leg([Step(first)])
        curve.watch = lambda _: self._show_progress()
        try:
            follow_both(curve, back, ahead, self._limits, step)
        finally:  # so that Ctrl-C keeps the cycles so far
            self.ledger.add_cycles(curve, replace(join(back, ahead), origin=origin))
        self._done += 1

    def _show_progress(self) -> None:
        """Show the share of the known work that is done. The bar waits while more turns up."""
        waiting = len(self.ledger.births) + len(self._values) + 1
        self._per_cent = max(self._per_cent, round(100 * self._done / (self._done + waiting)))
        self._progress.update(self._per_cent)
