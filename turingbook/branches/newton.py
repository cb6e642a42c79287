"""Newton's method for ``F(x) = 0`` on a grid."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..curves.metric import dot
from ..curves.problem import ConvergenceError
from ..model import signed_of
from ..symbolic.system import Array
from .discrete import Equations

Solver = Callable[[np.ndarray], np.ndarray]

EPSILON = float(np.finfo(float).eps)
_OFF_SINGULAR = 100 * EPSILON  # a shift that round-off cannot undo, over the largest entry
_SUMMED = 8  # round-off in a rate, from all its terms, in units of that in one
_FAR_FROM_SINGULAR = 1e-3  # the negligible rate over the least eigenvalue, roughly
# SuperLU's settings for a nearly symmetric sparsity pattern: order the columns by minimum degree on
# Aᵀ + A, and prefer pivots on the diagonal.
_LU = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "relax": 1, "panel_size": 4}

# Newton's method. A step is measured by its largest entry, in `Equations.units`.
_MOST_STEPS = 10  # from a good guess it needs three or four
_MOST_DAMPED_STEPS = 60
_CONVERGED = 1e-10
_ROUND_OFF_STEP = 1e-7  # a step below this that no longer shrinks is round-off
_SAFE_STEP = 1e-6  # a step below this needs no damping, and round-off would fail the test for it
_FIRST_STEPS = 2  # these may grow, as they do beside a fold
_WILD_STEP = 10  # but not past this
_MOST_HALVINGS = 20

# Steps in time towards a steady state, measured in the same way.
_MOST_TIME_STEPS = 200
_FIRST_CHANGE = 0.1  # what the first step should change
_CHANGE = 0.2  # and each later one
_SHIFT_FACTORS = 0.3, 3.0  # the least and the most by which one over the step's length is scaled
_LEAST_LEFT = 0.1  # the share of a density that one step must leave
_SETTLED = 1e-9


def factorise(matrix: sparse.csr_array, shift: complex = 0.0) -> Solver:
    """A function that solves ``(matrix - shift I) x = b`` for any ``b``, by sparse LU.

    If that matrix is exactly singular, the shift is moved by an amount of round-off size.
    """
    for each in (shift, shift + _off_singular(matrix)):
        moved = matrix
        if each:
            moved = matrix - each * sparse.eye_array(matrix.shape[0], format="csr")
        try:
            factors = splu(moved.T, **_LU, options={"SymmetricMode": True})
        except RuntimeError as error:
            if "singular" not in str(error):  # SuperLU's only other failure
                raise MemoryError(str(error)) from None
            continue
        # SuperLU is twice as quick if it factorises the transpose and solves the transposed system.
        return partial(factors.solve, trans="T")
    raise ConvergenceError("the Jacobian is singular")


def _off_singular(matrix: sparse.csr_array) -> float:
    return _OFF_SINGULAR * (float(np.abs(matrix.data).max(initial=0)) or 1)


def _factorise_at(
    equations: Equations, x: Array, jacobian: sparse.csr_array, shift: complex = 0.0
) -> Solver:
    """`factorise` for the whole derivative of the rates, ``J - s CᵀC``; see `Equations.totals`.

    Since ``CJ = 0``, the solution's totals follow from those of the right-hand side alone. The rest
    is found with ``J``. That is singular, so it leaves open a multiple of its null vectors, which
    is then chosen to give those totals.
    """
    totals = equations.totals(x)
    if not len(totals):
        return factorise(jacobian, shift)
    solve = factorise(jacobian, shift + _off_singular(jacobian))
    kind = np.result_type(shift)
    responses = np.column_stack([solve(row.astype(kind)) for row in totals])
    per_total = responses @ np.linalg.pinv(totals @ responses)

    def solve_with_totals(rates: np.ndarray) -> np.ndarray:
        parts = totals @ rates
        wanted = -parts / (equations.relaxation + shift)
        solution = solve(rates - parts @ totals)
        return solution + per_total @ (wanted - totals @ solution)

    return solve_with_totals


def newton(
    equations: Equations, x: Array, normal: Array | None = None, *, damped: bool = False
) -> tuple[Array, Array, sparse.csr_array]:
    """Solve ``F(x) = 0`` from the guess ``x``. Returns ``(solution, tangent, jacobian)``.

    With ``normal``, this is the pseudo-arclength corrector: the parameter changes too, and every
    step is at right angles to ``normal``. Without it, the parameter stays fixed. The tangent is
    that of the curve of solutions, and points towards larger values of the parameter.

    ``damped`` shortens the steps where necessary, which suits a rough guess. The undamped method
    raises `ConvergenceError` as soon as its steps fail to shrink.
    """
    units = equations.units
    last = np.inf
    for iteration in range(_MOST_DAMPED_STEPS if damped else _MOST_STEPS):
        rates = equations.rates(x)
        jacobian, by_parameter = equations.derivatives(x)
        if not _are_finite(rates, jacobian):
            raise ConvergenceError("the equations or their derivatives are not finite")
        solve = _without_sliding(equations, x, jacobian)
        tangent = np.append(-solve(by_parameter), 1) * units
        # Stop if the residual is round-off. Near a branch point the Jacobian is almost singular,
        # and one more step would only magnify that round-off.
        if np.all(np.abs(rates) <= _round_off(equations, x, jacobian)):
            return x, tangent, jacobian

        step = np.append(-solve(rates), 0) * units
        # Bordering: add a multiple of the tangent, to put the step at right angles to `normal`.
        if normal is not None:
            with np.errstate(all="ignore"):
                step -= tangent * dot(equations, normal, step) / dot(equations, normal, tangent)
        size = np.abs(step / units).max()
        if size < _CONVERGED or last < size < _ROUND_OFF_STEP:
            return _last_step(equations, x, step), tangent, jacobian

        if damped:
            if size > _SAFE_STEP:
                step *= _damping(equations, x, step, solve)
            equations.widen_units(x + step)
        else:
            limit = _WILD_STEP if iteration < _FIRST_STEPS else last
            if not size < limit:
                break
        x = x + step
        last = size
    raise ConvergenceError("Newton's method did not converge")


def _last_step(equations: Equations, x: Array, step: Array) -> Array:
    """``x + step``, unless so small a step takes a density past zero, where a root has no value."""
    end = x + step
    if np.any((end < 0) & (x >= 0)) and not np.isfinite(equations.rates(end)).all():
        return x
    return end


def _are_finite(rates: Array, jacobian: sparse.csr_array) -> bool:
    return bool(np.isfinite(rates).all() and np.isfinite(jacobian.data).all())


def _without_sliding(equations: Equations, x: Array, jacobian: sparse.csr_array) -> Solver:
    """A solver that takes no step along a mode whose eigenvalue is `Equations.negligible`.

    Such a step would be round-off divided by round-off. The real part of ``1/(λ - iσ)`` is about
    ``1/λ`` where ``λ`` is well above ``σ``, and falls to zero with ``λ``.
    """
    solve = _factorise_at(equations, x, jacobian)
    negligible = equations.negligible
    if not negligible:
        return solve
    magnified = solve(np.random.default_rng(0).normal(size=jacobian.shape[0]))
    if np.abs(magnified).max() * negligible < _FAR_FROM_SINGULAR:
        return solve
    shifted = _factorise_at(equations, x, jacobian, 1j * negligible)
    return lambda rates: shifted(rates + 0j).real


def _round_off(equations: Equations, x: Array, jacobian: sparse.csr_array) -> Array:
    """The round-off in each rate. Where a pattern may slide, each species has one level for all."""
    own = EPSILON * (abs(jacobian) @ np.abs(x / equations.units)[:-1])
    if not equations.negligible:
        return own
    by_species = own.reshape(len(equations.model.species), -1)
    return np.repeat(_SUMMED * by_species.max(axis=1), by_species.shape[1])


def settle(equations: Equations, x: Array) -> Array:
    """Move ``x`` towards a steady state as time would, and keep its densities from going negative.

    This is pseudo-transient continuation: implicit Euler steps that grow until they are Newton's.
    In one step, a density may lose at most nine tenths of its value.
    """
    cells = equations.size // len(equations.model.species)
    is_density = np.append(~np.repeat(signed_of(equations.model), cells), False)
    shift = 0.0  # one over the length of the step
    for _step in range(_MOST_TIME_STEPS):
        rates = equations.rates(x)
        jacobian, _ = equations.derivatives(x)
        if not _are_finite(rates, jacobian):
            break
        if not shift:
            shift = np.abs(rates).max() / _FIRST_CHANGE
        solve = _factorise_at(equations, x, jacobian, shift)
        step = np.append(-solve(rates), 0)
        unlimited = x + step * equations.units
        new = np.where(is_density, np.maximum(unlimited, _LEAST_LEFT * x), unlimited)
        size = np.abs((new - x) / equations.units).max()
        if size < _SETTLED and np.abs(step).max() < _SETTLED:
            return new
        x = new
        shift *= np.clip(size / _CHANGE, *_SHIFT_FACTORS)
        equations.widen_units(x)
    raise ConvergenceError("no state without negative densities was found")


def _damping(equations: Equations, x: Array, step: Array, solve: Solver) -> float:
    """The fraction of ``step`` to take: the largest of 1, 1/2, 1/4, ... that passes a test.

    It is the natural monotonicity test: the next Newton step, computed with the present Jacobian,
    must be shorter than ``step``.
    """
    size = np.linalg.norm(step / equations.units)
    for share in 0.5 ** np.arange(_MOST_HALVINGS):
        with np.errstate(all="ignore"):
            if np.linalg.norm(solve(equations.rates(x + share * step))) < size:
                return float(share)
    raise ConvergenceError("Newton's method stalled")
