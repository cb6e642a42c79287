"""Newton's method for ``F(x) = 0`` on a grid."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..curves.metric import dot
from ..curves.problem import ConvergenceError
from ..model import signed_of
from ..symbolic.system import Array
from .discrete import Equations

Solver = Callable[[Array], Array]

EPSILON = float(np.finfo(float).eps)
_SUMMED = 8  # round-off in a rate, from all its terms, in units of that in one
_FAR_FROM_SINGULAR = 1e-3  # the negligible rate over the least eigenvalue, roughly
# SuperLU's settings for a nearly symmetric sparsity pattern: order the columns by minimum degree on
# Aᵀ + A, and prefer pivots on the diagonal.
_LU = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "relax": 1, "panel_size": 4}


def factorise(matrix: Any, shift: complex = 0.0) -> Solver:
    """A function that solves ``(matrix - shift I) x = b`` for any ``b``, by sparse LU.

    If that matrix is exactly singular, the shift is moved by an amount of round-off size.
    """
    for each in (shift, shift + 100 * EPSILON * (np.abs(matrix.data).max(initial=0) or 1)):
        moved = matrix - each * sparse.eye_array(matrix.shape[0], format="csr") if each else matrix
        try:
            factors = splu(moved.T, **_LU, options={"SymmetricMode": True})
        except RuntimeError as error:
            if "singular" not in str(error):  # SuperLU's only other failure
                raise MemoryError(str(error)) from None
            continue
        # SuperLU is twice as quick if it factorises the transpose and solves the transposed system.
        return partial(factors.solve, trans="T")
    raise ConvergenceError("the Jacobian is singular")


def newton(
    equations: Equations, x: Array, normal: Array | None = None, *, damped: bool = False
) -> tuple[Array, Array, Any]:
    """Solve ``F(x) = 0`` from the guess ``x``. Returns ``(solution, tangent, jacobian)``.

    With ``normal``, this is the pseudo-arclength corrector: the parameter changes too, and every
    step is at right angles to ``normal``. Without it, the parameter stays fixed. The tangent is
    that of the curve of solutions, and points towards larger values of the parameter.

    ``damped`` shortens the steps where necessary, which suits a rough guess. The undamped method
    raises `ConvergenceError` as soon as its steps fail to shrink.
    """
    units, last = equations.units, np.inf
    for iteration in range(60 if damped else 10):
        rates, (jacobian, by_parameter) = equations.rates(x), equations.derivatives(x)
        if not (np.isfinite(rates).all() and np.isfinite(jacobian.data).all()):
            raise ConvergenceError("the equations or their derivatives are not finite")
        solve = _without_sliding(jacobian, equations.negligible)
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
        # Accept a negligible step, or a small one that has stopped shrinking because of round-off.
        if (size := np.abs(step / units).max()) < 1e-10 or last < size < 1e-7:
            return x + step, tangent, jacobian
        if damped:
            step *= _damping(equations, x, step, solve) if size > 1e-6 else 1
            equations.widen_units(x + step)
        elif not size < (last if iteration > 1 else 10):
            break
        x, last = x + step, size
    raise ConvergenceError("Newton's method did not converge")


def _without_sliding(jacobian: Any, negligible: float) -> Solver:
    """`factorise`, but with no step along a mode whose eigenvalue is ``negligible``.

    Such a step would be round-off divided by round-off. The real part of ``1/(λ - iσ)`` is about
    ``1/λ`` where ``λ`` is well above ``σ``, and falls to zero with ``λ``.
    """
    solve = factorise(jacobian)
    if not negligible:
        return solve
    magnified = solve(np.random.default_rng(0).normal(size=jacobian.shape[0]))
    if np.abs(magnified).max() * negligible < _FAR_FROM_SINGULAR:
        return solve
    shifted: Callable[[Any], Any] = factorise(jacobian, 1j * negligible)
    return lambda rates: shifted(rates + 0j).real


def _round_off(equations: Equations, x: Array, jacobian: Any) -> Array:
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
    shift = None  # one over the length of the step
    for _ in range(200):
        rates, jacobian = equations.rates(x), equations.derivatives(x)[0]
        if not (np.isfinite(rates).all() and np.isfinite(jacobian.data).all()):
            break
        shift = shift or 10 * np.abs(rates).max()
        step = np.append(-factorise(jacobian, shift)(rates), 0) * equations.units
        new = np.where(is_density, np.maximum(x + step, x / 10), x + step)
        size = np.abs((new - x) / equations.units).max()
        if size < 1e-9 and np.abs(step / equations.units).max() < 1e-9:
            return new
        x, shift = new, shift * np.clip(size / 0.2, 0.3, 3)
        equations.widen_units(x)
    raise ConvergenceError("no state without negative densities was found")


def _damping(equations: Equations, x: Array, step: Array, solve: Solver) -> float:
    """The fraction of ``step`` to take: the largest of 1, 1/2, 1/4, ... that passes a test.

    It is the natural monotonicity test: the next Newton step, computed with the present Jacobian,
    must be shorter than ``step``.
    """
    size = np.linalg.norm(step / equations.units)
    for share in 0.5 ** np.arange(20):
        with np.errstate(all="ignore"):
            if np.linalg.norm(solve(equations.rates(x + share * step))) < size:
                return float(share)
    raise ConvergenceError("Newton's method stalled")
