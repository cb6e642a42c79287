"""Follow the equilibria other than the default one as a parameter varies.

A report uses them to find a pattern that the default equilibrium lacks. The threshold functions use
them to tell a user which ``state=`` has the threshold that was asked for.
"""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ...model import Model
from ...symbolic.system import Array
from ...symbolic.typeset import values_text
from ..default_state import declare_hint, nearest_zero, negative_states, not_saddles
from ..equilibria import all_states, as_dict, as_vector, negative_densities
from ..linear import Linearisation, try_linearise
from .equilibrium_path import DefaultPath, EquilibriumPath, FollowedPath

#: How many values across the range are searched, by the number of species. Each extra species
#: doubles the cost of a search, so larger models are searched at their own value alone.
_SEARCHES = {1: 9, 2: 7, 3: 3}
_UNMOVED = 1e-9  # a species' part in a wave of unit length that is only round-off


def other_paths(default: DefaultPath, *, negative: bool = False) -> Iterator[EquilibriumPath]:
    """Search for equilibria at a few values of the parameter, and yield a path for each new one.

    With ``negative=True``, search for those with a negative density instead. No pattern grows from
    a saddle, so saddles are followed only if nothing else was found.
    """
    model = default.model
    search = negative_states if negative else all_states
    found = {value: search(default.model_at(value)) for value in _values(default)}
    usable = {value: not_saddles(default.model_at(value), found[value]) for value in found}
    if any(usable.values()):
        found = usable
    known: list[EquilibriumPath] = [default] if default.is_unbroken else []
    for value, states in found.items():
        for state in sorted(nearest_zero(states), key=_preference):
            if any(path.passes_through(value, as_dict(model, state)) for path in known):
                continue
            if try_linearise(default.model_at(value), state) is None:
                continue
            path = FollowedPath(model, default.name, default.bounds, state, value, not negative)
            known.append(path)
            yield path


def _preference(state: Array) -> tuple[int, float]:
    """Callers prefer earlier paths: those with more species, then those with densities near 1."""
    return -int(np.count_nonzero(state)), float(np.abs(state - 1).sum())


def how_to_follow(path: EquilibriumPath) -> str:
    """A sentence that tells the user which ``state=`` and parameter value select ``path``."""
    own = path.model.parameters[path.name]
    value = own
    if not path.at(own):
        values = [own, *(value for value, linear in path.samples.items() if linear)]
        value = float(f"{values[len(values) // 2]:.6g}")
    linear = path.at(value)
    if linear is None:
        return "Pass it as state=."
    entries = ", ".join(f"{name!r}: {level:.6g}" for name, level in linear.state.items())
    advice = f"pass state={{{entries}}}"
    if value != own:
        advice = f"set {values_text({path.name: value})} and {advice}"
    return f"To follow it, {advice}."


def sign_hint(model: Model, linear: Linearisation, k: float | None = None) -> str:
    """A sentence that suggests ``signed=`` if this state needs it, or else an empty string.

    It is needed if a density is negative. It is also needed if a density is zero and the wave with
    wavenumber ``k``, by default the fastest, would take it below zero.
    """
    state = as_vector(model, linear.state)
    k = k or linear.fastest_wavenumber
    if negative := negative_densities(model, state):
        return declare_hint(model, negative)
    if not 0 < k < np.inf:
        return ""
    rates, modes = np.linalg.eig(linear.jacobian - k**2 * linear.diffusion)
    moved = (np.abs(modes[:, rates.real.argmax()]) > _UNMOVED) & (state == 0)
    names = [name for name in compress(model.species, moved) if name not in model.signed]
    if not names:
        return ""
    return f"The waves take {' and '.join(names)} below zero. {declare_hint(model, names)}"


def _values(default: DefaultPath) -> list[float]:
    """The parameter values at which to search for other equilibria.

    They are the model's own value (clipped to the range), a few across the range, and one where the
    default choice was ambiguous.
    """
    own = default.model.parameters[default.name]
    values = [min(max(own, default.low), default.high)]
    samples = list(default.samples)
    count = _SEARCHES.get(len(default.model.species), 0)
    values += [samples[index] for index in np.linspace(0, len(samples) - 1, count, dtype=int)]
    choices = {value: default.choice_at(value) for value in samples}
    several = [value for value, choice in choices.items() if choice.count and choice.state is None]
    if several:
        values.append(several[len(several) // 2])
    return list(dict.fromkeys(values))
