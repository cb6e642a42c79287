"""Choose the equilibrium to use when a user gives none, and word the messages about that choice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model import Model, State, reaction_at, signed_of
from ..symbolic.system import Array
from ..symbolic.typeset import values_text
from .equilibria import all_states, as_dict, as_vector, interior_states, negative_densities
from .kinetics import Mask, is_saddle
from .newton import nearest_state
from .non_isolated import find_curve

# The most equilibria that a message lists.
_FEW = 12
# A state that a user types may be wrong by this share of its largest species.
_TYPED = 5e-3


@dataclass(frozen=True)
class Choice:
    """The equilibrium that `choose` picked, and how many there were to pick from."""

    state: Array | None  #: ``None`` if no choice could be made
    count: int  #: the number of equilibria at which every density is positive
    among: int  #: the number of equilibria that were candidates
    on_edge: bool = False  #: whether it lacks a species, as all positive equilibria are saddles


def choose(model: Model) -> Choice:
    """The default equilibrium, from a search at the model's own parameter values."""
    return choose_among(model, candidates(model))


def candidates(model: Model) -> list[Array]:
    """The equilibria that `pick` needs to see: the positive ones, and if all are saddles, all."""
    interior = interior_states(model)
    if interior and not not_saddles(model, interior):
        return all_states(model)
    return interior


def choose_among(model: Model, states: Sequence[Array]) -> Choice:
    if not states:
        return Choice(None, 0, 0)
    stack = np.array(states)
    positive = is_positive(model, stack)
    usable = ~is_saddle(reaction_at(model, stack.T, 1))
    picked = np.flatnonzero(pick(positive, usable))
    count = int(positive.sum())
    if not len(picked):
        return Choice(None, count, count)
    if positive[picked[0]]:
        return Choice(states[picked[0]], count, count)
    return Choice(states[picked[0]], count, len(states), on_edge=True)


def pick(positive: Mask, usable: Mask) -> Mask:
    """Mark the default equilibrium, if any, by the first of these rules that applies.

    1. Exactly one positive equilibrium is not a saddle. Take that one.
    2. There are positive equilibria but all are saddles, and exactly one other equilibrium is not.
       Take that one. The rest state of an excitable medium is an example.
    3. There is exactly one positive equilibrium. Take it, although it is a saddle.

    The equilibria lie along the last axis. ``usable`` marks those that are not saddles.
    """
    has_positive = positive.any(axis=-1, keepdims=True)
    rules = [positive & usable, has_positive & usable, positive]
    applies = [rule.sum(axis=-1, keepdims=True) == 1 for rule in rules]
    return np.select(applies, rules, default=False)


def is_positive(model: Model, states: Array) -> Mask:
    """Whether every density is positive in each of ``states``. One that is NaN is not."""
    allowed = (states > 0) | (signed_of(model) & ~np.isnan(states))
    return np.asarray(allowed.all(axis=-1))


def not_saddles(model: Model, states: Sequence[Array]) -> list[Array]:
    return [state for state in states if not is_saddle(reaction_at(model, state, 1))]


def default_state(model: Model, remedy: str, argument: str = "state") -> tuple[Array, str]:
    """The state that `choose` picks, and the note that explains the choice.

    If it picks none, raise a `ValueError` that lists the equilibria and suggests ``remedy``.
    """
    choice = choose(model)
    if choice.state is not None:
        return choice.state, choice_note(model, choice, argument)
    if curve := find_curve(model):
        raise ValueError(f"{curve.describe(model)} {remedy}.")
    kind = "" if model.signed else "positive "
    if choice.count:
        found = f"The search found {choice.count} {kind}equilibria"
    else:
        found = f"The search found no {kind}equilibrium"
    if model.parameters:
        found += f" at {values_text(model.parameters)}"
    found += "."
    if states := all_states(model):
        found += f" The equilibria found are {list_states(model, states)}."
    if not choice.count:
        found += negative_hint(model)
    raise ValueError(f"{found} {remedy}, or change the parameters.")


def given_state(model: Model, state: State) -> Array:
    """Refine a user's ``state`` to the exact equilibrium, by Newton's method.

    Raise `ValueError` unless ``state`` was already right to about three digits.
    """
    given = as_vector(model, state)
    exact = nearest_state(model, given)
    fault = f"state {list_states(model, [given])} is not an equilibrium"
    fault += " at which the model has derivatives"
    if exact is None:
        raise ValueError(fault)
    largest = np.abs(given).max()
    round_off = 5 * np.spacing(largest)
    # However small a species is, it must be right to within half of itself, unless given as zero.
    own_limit = np.where(given, np.abs(given) / 2, np.inf)
    allowed = np.minimum(_TYPED * largest, own_limit) + round_off
    if np.any(np.abs(exact - given) > allowed):
        raise ValueError(f"{fault}; there is one at {values_text(as_dict(model, exact))}")
    exact[(given == 0) & (np.abs(exact) < round_off)] = 0
    return exact


def choice_note(model: Model, choice: Choice, argument: str = "state") -> str:
    """Why this state was chosen, if there were others, and which ``argument`` chooses another."""
    if choice.state is None or choice.among == 1:
        return ""
    kind = "equilibria" if model.signed or choice.on_edge else "positive equilibria"
    return (
        f"Of {choice.among} {kind}, {list_states(model, [choice.state])} is used: the others are "
        f"saddles of the kinetics. {argument}= chooses among them."
    )


def list_states(model: Model, states: Sequence[Array]) -> str:
    listed = "; ".join(f"({values_text(as_dict(model, state))})" for state in nearest_zero(states))
    if len(states) > _FEW:
        listed += f"; and {len(states) - _FEW} more"
    return listed


def nearest_zero(states: Sequence[Array]) -> Sequence[Array]:
    """``states``, or only the `_FEW` nearest zero if there are more, as a periodic rate has."""
    if len(states) <= _FEW:
        return states
    return sorted(states, key=lambda state: np.abs(state).max())[:_FEW]


def negative_hint(model: Model) -> str:
    """Text to append to a message, about equilibria that were left out for being negative.

    It starts with a space, or is empty if there are none.
    """
    if not (states := negative_states(model)):
        return ""
    listed = list_states(model, states)
    return f" Left out for being negative: {listed}. {signed_hint(model, states)}"


def signed_hint(model: Model, states: Sequence[Array]) -> str:
    """A sentence that tells the user which ``signed=`` would allow the negative ``states``."""
    return declare_hint(model, [n for state in states for n in negative_densities(model, state)])


def declare_hint(model: Model, negative: Sequence[str]) -> str:
    """A sentence that tells the user how to declare the species in ``negative`` as signed."""
    names = [name for name in model.species if name in (*negative, *model.signed)]
    option = True if len(names) == len(model.species) else names
    new = " and ".join(name for name in names if name not in model.signed)
    return f"If {new} may be negative, declare Model(..., signed={option})."


def negative_states(model: Model) -> list[Array]:
    """The isolated equilibria that the other searches leave out because a density is negative."""
    if model.signed == model.species:
        return []
    states = all_states(Model(model.equations, model.parameters, signed=True))
    return [state for state in states if negative_densities(model, state)]
