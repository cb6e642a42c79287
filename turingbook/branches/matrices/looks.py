"""A *look*: a short run of Arnoldi's method on ``A = (J - σ)⁻¹``, and what it tells of ``J``.

An eigenvalue ``λ`` of ``J`` is the eigenvalue ``θ = 1/(λ - σ)`` of ``A``. Arnoldi's method builds
an orthonormal basis ``v₀, v₁, ...`` with ``A vₖ = Σ Hⱼₖ vⱼ``. The eigenvalues of the small
Hessenberg matrix ``H`` are the Ritz values, which approximate the ``θ`` of largest size.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...symbolic.system import Array
from ..newton import EPSILON, Solver

# More steps need fewer looks, but each is orthogonalised against all before it. The time is flat
# between 30 and 50.
_STEPS = 36
_CHECKS = (10, 16, 24)  # the steps after which we ask whether a look has done enough
_TOLERANCE = 1e-10  # the residual of a converged Ritz value, as a share of θ
_NEARLY = 1e-3  # with a smaller residual, a Ritz value is surely an eigenvalue
_BLURRED = 10  # an error in λ of this many times the round-off cannot be improved on
_LOOSEST = 0.1  # the largest residual that this excuses
_MISSED = 1e-4  # about the chance that one look rules out a true eigenvalue
_BREAKDOWN = 100 * EPSILON  # what is left of a vector that lies in the span of the basis
_MAGNIFIED = 100  # the most that making modes orthogonal may raise their residuals past tolerance
_OFF_AXIS = 1e-3  # a complex shift keeps only eigenvalues that it sees this far above the real axis


@dataclass(frozen=True)
class Look:
    """What was seen from one shift. The three lists of eigenvalues of ``J`` do not overlap."""

    shift: complex
    hessenberg: np.ndarray  #: ``H``, with one more row than it has columns
    size: int  #: the number of rows of ``J``
    found: np.ndarray  #: eigenvalues that have converged, with their complex conjugates
    glimpsed: np.ndarray  #: eigenvalues that are surely there, but need a closer look
    rough: np.ndarray  #: the other Ritz values, of which some may be spurious

    def rules_out(self, places: np.ndarray) -> np.ndarray:
        """For each complex number in ``places``, whether it cannot be an eigenvalue.

        Each ``vₖ`` is ``pₖ(A) v₀`` for a polynomial ``pₖ``. If ``y`` is a unit left eigenvector for
        ``θ``, then ``y·vₖ = pₖ(θ) y·v₀``, and so ``Σ |pₖ(θ)|² ≤ 1/|y·v₀|²``. As ``v₀`` is random,
        that bound is about the size of the matrix. Where the sum is far larger, there is no
        eigenvalue. This holds even if the matrix is far from normal.
        """
        return _rules_out(self.hessenberg, self.shift, self.size, places)


def _rules_out(hessenberg: np.ndarray, shift: complex, size: int, places: np.ndarray) -> np.ndarray:
    polynomials = np.ones((len(hessenberg), len(places)), dtype=complex)
    with np.errstate(all="ignore"):  # an overflow is a sum that is large enough
        theta = 1 / (places - shift)
        for k, column in enumerate(hessenberg.T.astype(complex)):
            earlier = column[: k + 1] @ polynomials[: k + 1]
            polynomials[k + 1] = (theta * polynomials[k] - earlier) / column[k + 1]
        possible = np.linalg.norm(polynomials, axis=0) < np.sqrt(size) / _MISSED
    return ~possible


class Observer:
    """Takes looks at one ``matrix``, and projects what it has found out of the later ones.

    ``excluded`` has orthonormal rows. Only modes that are orthogonal to them are ever seen.
    """

    def __init__(self, matrix: sparse.csr_array, excluded: Array) -> None:
        self._matrix = matrix
        self._known = excluded  # followed by the Schur vectors of the eigenvalues that are found
        self._random = np.random.default_rng(0)
        #: How far round-off in the matrix moves an eigenvalue that is well conditioned.
        self.round_off = EPSILON * float(abs(matrix).sum(axis=1).max())

    @property
    def has_seen_all(self) -> bool:
        known, size = self._known.shape
        return known >= size

    def look(self, shift: complex, solve: Solver, places: np.ndarray) -> Look:
        """Look from ``shift``, where ``solve`` is ``factorise(matrix, shift)``.

        If ``places`` are given, the look ends as soon as it has ruled them all out.
        """
        basis, hessenberg, noise = self._arnoldi(shift, solve, places)
        theta, weights = np.linalg.eig(hessenberg[:-1])
        order = np.argsort(-np.abs(theta))
        order = order[theta[order] != 0]
        theta, weights = theta[order].astype(complex), weights[:, order]
        values = shift + 1 / theta

        residuals = (np.abs(hessenberg[-1] @ weights) + noise) / np.abs(theta)
        # From close by, a large residual may stand for an error in λ that is mere round-off.
        allowed = np.clip(_BLURRED * self.round_off * np.abs(theta), _TOLERANCE, _LOOSEST)
        converged = residuals < allowed
        if shift.imag:
            converged &= values.imag * np.abs(theta) > _OFF_AXIS

        modes = np.empty((0, basis.shape[1]))
        kept = np.zeros(len(values), dtype=bool)
        for i in np.flatnonzero(converged & (values.imag >= 0)):
            # This is A times the Ritz vector, which damps the short waves in its error.
            combination = hessenberg @ weights[:, i] / theta[i]
            extended, share = _extend(_real_parts(combination, basis, values[i]), modes)
            if residuals[i] < _MAGNIFIED * allowed[i] * share or not len(modes):
                modes = extended
                kept |= (values == values[i]) | (values == values[i].conjugate())
        self._known = np.vstack([self._known, modes])

        found = np.linalg.eigvals(modes @ (self._matrix @ modes.T)).astype(complex)
        sure = residuals < _NEARLY
        glimpsed, rough = values[sure & ~kept], values[~sure & ~kept]
        return Look(shift, hessenberg, basis.shape[1], found, glimpsed, rough)

    def _arnoldi(
        self, shift: complex, solve: Solver, places: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The basis as rows, ``H``, and the round-off in the entries of ``H``."""
        known, size = self._known.shape
        steps = min(_STEPS, size - known)
        kind = np.result_type(shift)
        rows = np.empty((known + steps + 1, size), dtype=kind)
        rows[:known] = self._known
        basis = rows[known:]
        hessenberg = np.zeros((steps + 1, steps), dtype=kind)

        vector = np.array(self._random.normal(size=size), dtype=kind)
        _orthogonalise(vector, rows[:known])
        basis[0] = vector / np.linalg.norm(vector)
        noise = 0.0
        for k in range(steps):
            vector = solve(basis[k])
            whole = float(np.linalg.norm(vector))
            noise = max(noise, EPSILON * whole)
            hessenberg[: k + 1, k] = _orthogonalise(vector, rows[: known + k + 1])[known:]
            rest = float(np.linalg.norm(vector))
            hessenberg[k + 1, k] = rest
            basis[k + 1] = vector / (rest or 1)
            so_far = hessenberg[: k + 2, : k + 1]
            if rest <= _BREAKDOWN * whole:
                break
            is_due = len(places) > 0 and k + 1 in _CHECKS
            if is_due and _rules_out(so_far, shift, size, places).all():
                break
        return basis[: len(so_far)], so_far, noise


def _orthogonalise(vector: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Remove from ``vector``, in place, its parts along the orthonormal ``rows``, and return them.

    Classical Gram-Schmidt is quick, and is accurate if it is done twice.
    """
    first = (rows @ vector.conj()).conj()
    vector -= first @ rows
    second = (rows @ vector.conj()).conj()
    vector -= second @ rows
    return first + second


def _real_parts(combination: np.ndarray, basis: np.ndarray, value: complex) -> Array:
    """Real rows that span an eigenvector for ``value`` and its complex conjugate."""
    if not value.imag:
        return np.array([combination.real @ basis])
    vector = combination.real @ basis + 1j * (combination.imag @ basis)
    return np.array([vector.real, vector.imag])


def _extend(vectors: Array, modes: Array) -> tuple[Array, float]:
    """The orthonormal rows ``modes`` extended to span ``vectors``, and the shortest new part."""
    directions, least = modes, np.inf
    for vector in vectors:
        _orthogonalise(vector, directions)
        rest = float(np.linalg.norm(vector))
        directions = np.vstack([directions, vector / (rest or 1)])
        least = min(least, rest)
    return directions, least
