"""The eigenvalues of a long product of matrices, which may lie far outside the range of floats.

Multiplying the matrices out would lose every eigenvalue below round-off of the largest. The
periodic QR method keeps them: it carries an orthonormal basis through the factors, and that makes
each factor triangular.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import NDArray

from ..curves.corrector import require_finite
from ..curves.problem import Complex
from ..symbolic.system import Array

_TINY = 1e-300
#: A matrix of at most this norm has its exponential to round-off from `_TERMS` terms of the series.
_SMALL_NORM = 0.1
_TERMS = 8
#: Neighbours may be multiplied out while the log of their condition number stays below this. They
#: then keep nine digits of their smallest singular value.
_LOG_CONDITION = 16
_DECOUPLED = 1e-8  # a subspace that returns to itself within this angle is invariant


@dataclass(frozen=True)
class Factors:
    """The matrices ``exp(logs[j]) * matrices[j]``, in the order in which they act."""

    matrices: Array
    logs: Array

    def normalised(self) -> "Factors":
        sizes = np.sqrt(np.einsum("ijk,ijk->i", self.matrices, self.matrices)) + _TINY
        return Factors(self.matrices / sizes[:, None, None], self.logs + np.log(sizes))

    def multiplied(self, groups: NDArray[np.intp]) -> "Factors":
        """One factor for each run of equal numbers in ``groups``, which must not decrease."""
        factors = self.normalised()
        while np.any(groups[1:] == groups[:-1]):
            # Multiply the first of a group by the second, the third by the fourth, and so on.
            places = np.arange(len(groups)) - np.searchsorted(groups, groups)
            is_second = places % 2 == 1
            (second,) = np.nonzero(is_second)
            matrices = factors.matrices
            logs = factors.logs
            matrices[second - 1] = matrices[second] @ matrices[second - 1]
            logs[second - 1] += logs[second]
            factors = Factors(matrices[~is_second], logs[~is_second]).normalised()
            groups = groups[~is_second]
        return factors


def exponentials(powers: Array) -> Factors:
    """The exponential of each matrix, by scaling and squaring.

    SciPy's ``expm`` takes the matrices one at a time, and overflows where a cycle is very unstable.
    """
    require_finite(powers)
    norms = np.sqrt(np.einsum("ijk,ijk->i", powers, powers))
    halvings = np.ceil(np.log2(np.maximum(norms / _SMALL_NORM, 1)))
    small = powers * 0.5 ** halvings[:, None, None]
    identity = np.eye(powers.shape[-1])
    matrices = identity + small / _TERMS
    for order in range(_TERMS - 1, 0, -1):
        matrices = small @ matrices
        matrices /= order
        matrices += identity

    logs = np.zeros(len(powers))
    for done in range(int(halvings.max())):
        (rest,) = np.nonzero(halvings > done)
        roots = matrices[rest]
        squares = Factors(roots @ roots, 2 * logs[rest]).normalised()
        matrices[rest] = squares.matrices
        logs[rest] = squares.logs
    return Factors(matrices, logs)


def log_eigenvalues(factors: Factors) -> Complex:
    """The logs of the eigenvalues of the product of ``factors``, largest real part first."""
    require_finite(factors.matrices)
    factors = _fewer(factors)
    size = factors.matrices.shape[-1]
    # One turn sorts the basis by growth. In a second turn it nearly returns to itself.
    first, _ = _sweep(factors.matrices, np.eye(size))
    last, triangles = _sweep(factors.matrices, first)
    turn = first.T @ last

    # The product is now ``turn`` times the triangles, and falls into blocks on its diagonal. Within
    # a block the eigenvalues are alike in size, so that multiplying out loses none of them.
    cuts = [i for i in range(1, size) if np.abs(turn[i:, :i]).max() < _DECOUPLED]
    logs = []
    for start, stop in pairwise([0, *cuts, size]):
        block = slice(start, stop)
        parts = Factors(triangles[:, block, block], factors.logs)
        whole = parts.multiplied(np.zeros(len(triangles), dtype=int))
        values = np.linalg.eigvals(turn[block, block] @ whole.matrices[0])
        logs.append(np.log(values + (_TINY + 0j)) + whole.logs[0])
    return np.sort(np.concatenate(logs))[::-1]


def _fewer(factors: Factors) -> Factors:
    """The same product, with neighbours multiplied out where that loses little."""
    factors = factors.normalised()
    size = factors.matrices.shape[-1]
    # With a fixed norm, the determinant is largest when all the singular values are equal. Its
    # shortfall from that bounds the condition number.
    _, log_determinants = np.linalg.slogdet(factors.matrices * size**0.5)
    losses = np.clip(-log_determinants, 0, _LOG_CONDITION)
    return factors.multiplied((losses.cumsum() // _LOG_CONDITION).astype(int))


def _sweep(matrices: Array, basis: Array) -> tuple[Array, Array]:
    """Carry an orthonormal ``basis`` through the matrices. Return its end, and their triangles."""
    lapack = scipy.linalg.lapack  # NumPy's qr takes ten times as long on so small a matrix
    packed = np.empty_like(matrices)
    for index, matrix in enumerate(matrices):
        packed[index], reflectors, *_ = lapack.dgeqrf(matrix @ basis)
        basis, *_ = lapack.dorgqr(packed[index], reflectors)
    return basis, np.triu(packed)
