"""The reactions ``dw/dt = f(w, p)``, in coordinates ``z`` that suit a cycle."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.equilibria import NO_DENSITY, all_states, as_vector, states_with_totals
from ..analysis.paths.reactions import Derivatives, Reactions
from ..analysis.totals import conserves_a_total
from ..model import Model, Range, State, require_uniform, system_of
from ..symbolic.inert import Step
from ..symbolic.program import Program
from ..symbolic.system import Array, System

#: The log of the least density, about 1e-100, at which rates are evaluated.
RAREST = -230.0


class Kinetics:
    """The reactions near the state ``near``, which goes with the parameter's ``value``.

    A species that is there and cannot change sign is measured by its logarithm, so that a cycle is
    accurate however rare it makes that species. Any other is measured in units of its size there.
    If no parameter varies, ``value`` is ignored throughout.
    """

    def __init__(self, reactions: Reactions, near: Array, value: float) -> None:
        self.reactions = reactions
        self.size = reactions.size
        largest = np.abs(near).max()
        self.sizes = np.where(np.abs(near) > NO_DENSITY * largest, np.abs(near), 1.0)
        self.sizes[~reactions.is_density] = largest or 1.0
        self.absent = reactions.is_density & reactions.staying_absent(near)
        at_zero = reactions.rates_at_zero(self.absent, self._p(value))
        self.logs = reactions.is_density & (near > 0) & ~np.any(at_zero < 0, axis=0)

    def _p(self, value: float) -> Array:
        return np.full(len(self.reactions.names), value)

    def coordinates(self, w: Array) -> Array:
        return np.where(self.logs, np.log(np.where(self.logs, w, 1)), w / self.sizes)

    def densities(self, z: Array, least: float = -np.inf) -> Array:
        logs = np.minimum(np.maximum(z, least), -RAREST)
        return np.where(self.logs, np.exp(logs), z * self.sizes)

    def is_too_rare(self, z: Array, value: float) -> bool:
        """Whether rates depend on densities below `RAREST`, as a ratio of two such would."""
        is_rare = self.logs & (z < RAREST)
        if not is_rare.any():
            return False
        raised = np.where(is_rare, RAREST + 1 + np.arange(self.size), z)
        return not np.allclose(self(z, value).rates, self(raised, value).rates)

    def __call__(self, z: Array, value: float) -> Derivatives:
        """``dz/dt`` at each row of ``z``, and its derivatives by ``z`` and by the parameter."""
        w = self.densities(z, RAREST)
        return self._transformed(w, self.reactions(w, self._p(value)))

    def ripple(self, z: Array, value: float, k: float) -> Array:
        """``J - k²D`` in these coordinates, which drives a ripple of wavenumber ``k``."""
        w = self.densities(z, RAREST)
        system = system_of(self.reactions.model)
        arguments = w.T, self.reactions.values(self._p(value))
        rates = system.reaction_derivative(0)(*arguments)
        jacobian = system.reaction_derivative(1)(*arguments)
        matrices = jacobian - k**2 * system.diffusion_derivative(0)(*arguments)
        return self._transformed(w, Derivatives(rates, matrices, rates[..., None])).jacobian

    def _transformed(self, w: Array, plain: Derivatives) -> Derivatives:
        stretch = np.where(self.logs, w, self.sizes)  # dw/dz
        rates = plain.rates / stretch
        jacobian = plain.jacobian / stretch[..., :, None] * stretch[..., None, :]
        # The stretch of a logarithm changes with the state, which adds a term on the diagonal.
        (logs,) = np.nonzero(self.logs)
        jacobian[..., logs, logs] -= rates[..., logs]
        return Derivatives(rates, jacobian, plain.slopes / stretch[..., None])

    def flow(self, value: float) -> Callable[[Array], Array]:
        """``dz/dt`` alone, at one state. This is for simulations, which call it many times."""
        if self.reactions.totals:
            return lambda z: self(z, value).rates
        rates = _compile_rates(system_of(self.reactions.model))
        values = np.array(self.reactions.values(self._p(value)))

        def flow(z: Array) -> Array:
            w = self.densities(z, RAREST)
            return np.array(rates(*w, *values)) / np.where(self.logs, w, self.sizes)

        return flow


@lru_cache(maxsize=64)
def _compile_rates(system: System) -> Callable[..., list[ArrayLike]]:
    program = Program(system.w + system.p)
    return program.compile([program.read(rate) for rate in system.reactions])


def read_reactions(
    model: Model, ranges: dict[str, Range], state: State | None, analysis: str, argument: str
) -> Reactions:
    """The reactions, with any conserved totals fixed by ``state``.

    ``analysis`` and ``argument`` are the caller's own name and its name for ``state``.
    """
    require_uniform(model, analysis, drift=True)
    start = None if state is None else as_vector(model, state)
    reactions = Reactions(model, ranges, start)
    if start is None and conserves_a_total(reactions.ordinary_model()):
        raise ValueError(
            "The reactions conserve a total, so each total has its own equilibria and cycles. "
            f"Give {analysis} any state that has your total, as {argument}=."
        )
    return reactions


def equilibria_of(reactions: Reactions, model: Model) -> list[Array]:
    """The isolated equilibria of ``model`` that have the totals of ``reactions``, if it has any."""
    if reactions.totals is None:
        return all_states(model)
    return states_with_totals(model, reactions.totals.start)


def switch_note(model: Model) -> str:
    """Why the cycles of a model with a switch cannot be computed, or "" if it has none."""
    system = system_of(model)
    steps = [step for rate in system.reactions for step in rate.atoms(Step)]
    if not any(step.has(*system.w) for step in steps):
        return ""
    return (
        "Cycles are not computed for reactions that jump, as with a heaviside of a species. "
        "Replace heaviside(e) by a steep but smooth step, such as (1 + tanh(e/0.01))/2."
    )
