"""A bifurcation diagram of the reactions, and its parts."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..analysis.kinetics import Mask
from ..model import Model
from ..symbolic.system import Array


@dataclass(frozen=True)
class Bifurcation:
    """One of the ``events`` of a `Diagram`.

    Attributes
    ----------
    kind : str
        For an equilibrium, ``"fold"``, ``"transcritical"``, ``"pitchfork"`` or ``"hopf"``. For a
        cycle, ``"cycle fold"``, ``"period doubling"``, ``"torus"`` or ``"infinite period"``.
    value : float
        The value of the parameter.
    state : dict of str to float
        The equilibrium, or each species' highest value on the cycle.
    supercritical : bool or None
        At a Hopf point, whether the first Lyapunov coefficient is negative. The cycle is then born
        stable, unless the equilibrium is unstable in some other way too. It is None if that
        coefficient is zero, and at other kinds of event.
    """

    kind: str
    value: float
    state: dict[str, float] = field(repr=False)
    supercritical: bool | None = None


class Corner(NamedTuple):
    """A bifurcation on a `Family`, through which its line is drawn."""

    place: int  #: it comes before the point with this index
    value: float
    extremes: Array  #: each species' lowest and highest value, as two rows


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """Cycles or equilibria in order along a curve. Each array has one entry for each of them.

    Attributes
    ----------
    values : numpy.ndarray
        The values of the parameter. They turn back at a fold.
    stable : numpy.ndarray of bool
        Whether nearby orbits approach it, in the absence of diffusion.
    low : dict of str to numpy.ndarray
        Each species' lowest value.
    high : dict of str to numpy.ndarray
        Each species' highest value. For equilibria it is the same as ``low``.
    periods : numpy.ndarray or None
        The periods of cycles, or None for equilibria.
    ends : pair of str
        Why the curve ends at its first point, and at its last.
    """

    values: Array
    stable: Mask
    low: dict[str, Array]
    high: dict[str, Array]
    periods: Array | None
    ends: tuple[str, str]
    _corners: list[Corner]
    _was_found: bool  # by a search, rather than followed from the bifurcation at its first end

    def __repr__(self) -> str:
        what = "equilibria" if self.periods is None else "cycles"
        first = f"{self.ends[0]} at {self.values[0]:.6g}"
        last = f"{self.ends[1]} at {self.values[-1]:.6g}"
        return f"<{len(self.values)} {what}, {self.stable.sum()} stable, from {first} to {last}>"


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    """What `bifurcations` found. Draw it with `turingbook.plot.branches`.

    Attributes
    ----------
    model : Model
        The model that was analysed.
    name : str
        The parameter that varies.
    events : tuple of Bifurcation
        The bifurcations, in increasing order of the parameter.
    equilibria : tuple of Family
        The branches of equilibria that have no negative density.
    cycles : tuple of Family
        The families of limit cycles. One that is born at a Hopf point starts there.
    note : str
        Sentences on what the events do not tell: that there is no cycle, for instance, or why a
        curve could not be followed further.
    """

    model: Model
    name: str
    events: tuple[Bifurcation, ...]
    equilibria: tuple[Family, ...]
    cycles: tuple[Family, ...]
    note: str

    def __repr__(self) -> str:
        events = ", ".join(f"{event.kind} at {event.value:.6g}" for event in self.events)
        return f"<Diagram for {self.name}: {events or 'no events'}>\n{self.note}".strip()
