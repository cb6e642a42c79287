"""What a user is told of centres, and of cycles that take a density below zero."""

import warnings
from collections.abc import Sequence

import numpy as np

from ..analysis.default_state import declare_hint, list_states
from ..analysis.equilibria import negative_densities
from ..analysis.paths.stability import is_centre
from ..errors import NegativeDensityWarning
from ..model import Model, reaction_at
from ..symbolic.system import Array


def centre_note(model: Model, states: Sequence[Array]) -> str:
    """A sentence on those of ``states`` that are centres, or "" if none is."""
    centres = []
    for state in states:
        jacobian = np.nan_to_num(reaction_at(model, state, 1))
        if is_centre(np.linalg.eigvals(jacobian)):
            centres.append(state)
    if not centres:
        return ""
    return (
        f"The equilibrium {list_states(model, centres)} is a centre, or exactly at a Hopf point: "
        "to first order, small oscillations neither grow nor decay. The closed orbits round a "
        "centre are not isolated, so they are not limit cycles."
    )


def warn_if_negative(model: Model, states: Array) -> None:
    """Warn the caller's caller if any row of ``states``, which lie on cycles, is negative."""
    if names := negative_densities(model, states.min(axis=0), np.abs(states).max()):
        words = f"A cycle takes {' and '.join(names)} below zero. {declare_hint(model, names)}"
        warnings.warn(words, NegativeDensityWarning, stacklevel=3)
