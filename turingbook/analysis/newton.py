"""Newton's method for many equilibria at once, in two forms.

`nearest_states` refines good guesses, to states of any sign, isolated or not. `log_newton` suits
rough guesses, since it keeps each species' sign.

Both take the parameters as ``values``. Each is a number, or an array with an entry for each guess.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..model import Model, system_of, values_of
from ..symbolic.system import Array, System

Values = Sequence[float | Array]
Indices = NDArray[np.intp]

_ITERATIONS = 80
#: A rate is zero if it is below this share of its terms. If the iterations run out, as they do at a
#: multiple root, the looser limit is enough.
_SOLVED = 1e-13
_NEARLY_SOLVED = 1e-10
_ROUND_OFF = 1e-14  # a share of the largest species
_SINGULAR = 1e-13  # a singular value of a scaled Jacobian
_TRANSVERSE = 1e-9  # the determinant above which a null direction changes a conserved total
_TINY = 1e-300  # a row or a column that is smaller than this is zero

_LONGEST = 2.0  # the most that a step may change the log of a density
_STUCK = 1e-5  # an iteration is given up when overshooting has cut its steps to this length
_LAST_CHANCE = 1e-7  # the step that counts as converged when the iterations run out


@dataclass(frozen=True)
class Guesses:
    """What `log_newton` may expect of its starts."""

    iterations: int
    converged: float  #: the length of the last step
    least_determinant: float  #: of the scaled Jacobian; below this a start is given up
    most_decades: float  #: a start is running away if a density is this many powers of ten from 1
    #: The per-capita rates ``f/w`` do not vanish as a species dies out, so they do not draw the
    #: iteration towards zero. But ``f`` itself reaches some roots that they miss.
    tries_plain_rates: bool


ROUGH = Guesses(_ITERATIONS, 1e-11, 1e-200, most_decades=20, tries_plain_rates=True)
CLOSE = Guesses(16, _LAST_CHANCE, 1e-13, most_decades=np.inf, tries_plain_rates=False)


def nearest_state(model: Model, guess: Array) -> Array | None:
    """The equilibrium that Newton's method reaches from ``guess``, if any."""
    (state,) = nearest_states(system_of(model), values_of(model), guess[None])
    if np.isnan(state[0]):
        return None
    return state


def nearest_states(system: System, values: Values, guesses: Array) -> Array:
    """The equilibrium that Newton's method reaches from each row of ``guesses``, or else NaN."""
    roots = np.full(guesses.shape, np.nan)
    going = np.arange(len(guesses))
    states = guesses
    for iteration in range(_ITERATIONS):
        if not len(going):
            break
        guess = guesses[going]
        rate, jacobian = _reactions(system, values, going, states)
        finite = np.isfinite(rate).all(axis=1) & np.isfinite(jacobian).all(axis=(1, 2))
        rate[~finite] = 0
        jacobian[~finite] = 0
        with np.errstate(all="ignore"):
            scale = np.maximum(np.abs(states), np.abs(guess))
            largest = scale.max(axis=1, keepdims=True)
            terms = _times(np.abs(jacobian), np.where(guess == 0, largest, scale))
            states = states - solve_keeping_totals(jacobian, rate)
        tolerance = _SOLVED if iteration < _ITERATIONS - 1 else _NEARLY_SOLVED
        settled = finite & np.all(np.abs(rate) <= tolerance * terms, axis=1)
        # An absent species stays absent, unless the equations themselves bring it in. Round-off
        # must not: the result would pass for another equilibrium.
        states[(guess == 0) & (rate == 0) & (np.abs(states) < _ROUND_OFF * largest)] = 0
        roots[going[settled]] = states[settled]
        going = going[finite & ~settled]
        states = states[finite & ~settled]
    return roots


def solve_keeping_totals(jacobian: Array, rate: Array) -> Array:
    """Solve ``J step = rate`` for a stack of matrices, which may be singular.

    Rows and columns are scaled first, so that the species' units do not matter. If ``J`` is
    singular because a total is conserved, the step is chosen to leave that total unchanged.
    """
    rows = _sizes(jacobian, axis=2)
    columns = _sizes(jacobian / rows, axis=1)
    left, singular_values, right = np.linalg.svd(jacobian / rows / columns)
    free = singular_values <= _SINGULAR
    shares = _times(left.mT, rate / rows[..., 0]) / np.where(free, np.inf, singular_values)
    step = _times(right.mT, shares)
    # The left null vectors are the conserved totals. Subtract the combination of right null vectors
    # that cancels the step's effect on them.
    if free.any():
        totals = scaled_rows(left.mT / rows.mT / columns)
        identity = np.eye(rate.shape[1])
        overlap = np.where(free[:, :, None] & free[:, None], totals @ right.mT, identity)
        usable = np.abs(np.linalg.det(overlap)) > _TRANSVERSE
        overlap[~usable] = identity
        excess = np.where(free & usable[:, None], _times(totals, step), 0)
        step -= _times(right.mT, np.linalg.solve(overlap, excess[..., None])[..., 0])
    return step / columns[:, 0]


def scaled_rows(matrices: Array) -> Array:
    """``matrices`` with the largest entry of each row brought to size 1."""
    return matrices / _sizes(matrices, axis=-1)


def log_newton(
    system: System,
    values: Values,
    starts: Array,
    rows: list[int],
    present: list[int],
    guesses: Guesses = ROUGH,
) -> tuple[Indices, Array]:
    """Newton's method on ``log |w|``. Returns which ``starts`` reach a root, and those roots.

    It solves the equations numbered in ``rows`` for the species numbered in ``present``.
    """
    is_per_capita = np.ones(len(starts), dtype=bool)
    if guesses.tries_plain_rates:
        is_per_capita[::3] = False
    # Dividing an equation by its own species takes the rate off that entry of the Jacobian.
    divided = is_per_capita[:, None, None] & np.equal.outer(rows, present)

    states = starts.copy()
    going = np.arange(len(starts))
    reach = np.full(len(starts), _LONGEST)  # the limit on the length of each start's next step
    previous = np.zeros((len(starts), len(rows)))
    arrivals = []
    roots = []
    with np.errstate(all="ignore"):
        for iteration in range(guesses.iterations):
            rate, jacobian = _reactions(system, values, going, states)
            rate = rate[:, rows, None]
            slope = jacobian[:, rows][:, :, present] * states[:, None, present]
            slope -= divided[going] * rate
            step, usable = _solve_if_regular(slope, rate, guesses.least_determinant)

            has_overshot = (step * previous).sum(axis=1) < 0
            reach = np.minimum(_LONGEST, reach * np.where(has_overshot, 0.5, 1.25))
            length = np.abs(step).max(axis=1)
            states[:, present] *= np.exp(-step / np.maximum(1, length / reach)[:, None])

            is_last = iteration == guesses.iterations - 1
            settled = usable & (length < (_LAST_CHANCE if is_last else guesses.converged))
            arrivals.append(going[settled])
            roots.append(states[settled])

            decades = np.abs(np.log10(np.abs(states[:, present]))).max(axis=1)
            kept = usable & ~settled & (decades < guesses.most_decades) & (reach > _STUCK)
            if not kept.any():
                break
            going = going[kept]
            states = states[kept]
            reach = reach[kept]
            previous = step[kept]
    return np.concatenate(arrivals), np.vstack(roots)


def _solve_if_regular(
    matrices: Array, columns: Array, least_determinant: float
) -> tuple[Array, NDArray[np.bool_]]:
    """The solution for each matrix, and whether the matrix was regular enough for it to count."""
    sizes = np.abs(matrices).max(axis=2, keepdims=True)
    scaled = matrices / sizes
    is_regular = np.abs(np.linalg.det(scaled)) > least_determinant
    scaled[~is_regular] = np.eye(matrices.shape[1])
    return np.linalg.solve(scaled, columns / sizes)[..., 0], is_regular


def _reactions(
    system: System, values: Values, going: Indices, states: Array
) -> tuple[Array, Array]:
    """``f`` and ``J`` at ``states``, which come from the guesses numbered in ``going``."""
    own = [value[going] if isinstance(value, np.ndarray) else value for value in values]
    rate = system.reaction_derivative(0)(states.T, own)
    jacobian = system.reaction_derivative(1)(states.T, own)
    return rate, jacobian


def _sizes(matrices: Array, axis: int) -> Array:
    sizes = np.abs(matrices).max(axis=axis, keepdims=True)
    sizes[sizes < _TINY] = 1
    return sizes


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]
