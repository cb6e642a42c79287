"""The errors and warnings of the package."""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cycles.diagram import Diagram
    from .simulation.run import Run


class ModelError(ValueError):
    """The equations or parameters cannot be read as a model."""


class SimulationError(RuntimeError):
    """A simulation could not go on, usually because the solution stopped being finite.

    Attributes
    ----------
    run : Run
        The snapshots that were saved before the failure.
    time : float
        The simulated time at which it failed.
    cause : str
        What went wrong, without the advice that ends the message.
    """

    run: "Run"
    time: float

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(f"{cause} {advice}".rstrip())
        self.cause = cause


class SimulationInterrupted(KeyboardInterrupt):
    """The user interrupted a simulation, a sweep, a continuation or a diagram.

    The exception carries the work done so far, in one of the attributes below. In a notebook you
    can reach it afterwards as ``sys.last_value``.

    Attributes
    ----------
    run : Run
        After `simulate`, the snapshots saved so far.
    runs : list of Run
        After `sweep`, the runs that finished.
    branch : Branch
        After `continuation`, the points found so far.
    diagram : Diagram
        After `bifurcations`, the equilibria, cycles and events found so far.
    """

    run: "Run"
    runs: "list[Run]"
    branch: Any
    diagram: "Diagram"


class NegativeDensityWarning(RuntimeWarning):
    """A density that began non-negative went below zero."""


class DoubtKind(StrEnum):
    UNSTABLE_STEP = auto()  #: ``dt`` makes a wave grow that should not
    BRIEF_PULSE = auto()  #: ``dt`` is too long for a pulse in time
    SWITCH = auto()  #: a jump in the rates slows the adaptive method
    WALL_FLUX = auto()  #: the flux through a wall was not solved for
    NEUTRAL = auto()  #: the leading eigenvalue is zero but for round-off
    ILL_CONDITIONED = auto()  #: round-off may have moved the leading eigenvalue far


@dataclass(frozen=True)
class Doubt:
    """A reason not to trust a result. Code reads its ``kind``, and the user reads its ``words``."""

    kind: DoubtKind
    words: str


def interrupted(news: str, name: str, work: object) -> SimulationInterrupted:
    """The exception for Ctrl-C. It holds the ``work`` so far as its attribute ``name``."""
    where = f"in this exception's .{name}; in a notebook, that is sys.last_value.{name}"
    stopped = SimulationInterrupted(f"{news} are {where}")
    setattr(stopped, name, work)
    return stopped
