"""Balancing: a change of scale that keeps a Jacobian's eigenvalues, but conditions them well.

With drift at the speed ``c``, the eigenvectors grow as ``exp(cx/2D)`` along the habitat. In a long
one they are so nearly parallel that round-off moves the eigenvalues by whole units. Measuring each
cell in its own unit undoes that growth. SciPy balances only dense matrices, and only until
neighbouring cells agree within a factor of two, which here would do nothing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ...curves.problem import ConvergenceError
from ...model import Model, system_of
from ...symbolic.system import Array, X, Y
from ..newton import factorise

#: An eigenvalue is ill-conditioned if round-off can move it by this share of the largest one found.
DOUBTFUL = 1e-4

# Full balancing can do harm. If water drifts fast past plants that only diffuse, it shrinks the
# water's entries by making the plants' lopsided. So no balancing and partial balancing follow.
_SHARES = (1, 0, 0.5, 0.2, 0.05)

_CANCELLED = 1e-14  # an entry below this share of its row is what round-off left of a zero
_MOST_STEPS = 60  # of Newton's method for the units; each may shrink an entry e-fold
_BALANCED = 1e-12  # a row and its column whose sums of squares agree to this share are equal
_SETTLED = 0.3  # a step that changes no ratio of units by more than about this share is the last
_TINY = 1e-300  # keeps a divisor from being zero

_ROUND_OFF = 1e-15  # in a matrix and its factors, as a share of its norm
_BESIDE = 1e-11  # how far from an eigenvalue inverse iteration is shifted, in the same terms
_ITERATIONS = 3  # from so near, each one gains many digits


@dataclass(frozen=True)
class Form:
    """A matrix with the eigenvalues of a Jacobian, because each unknown has another unit."""

    matrix: sparse.csr_array
    logs: Array  #: the logarithms of the units

    def scaled(self, rows: np.ndarray) -> np.ndarray:
        """``rows`` times the units, each scaled to length 1.

        This turns eigenvectors of the form into the Jacobian's. It also turns the Jacobian's left
        eigenvectors into the form's.
        """
        logs = np.where(rows != 0, self.logs, self.logs.min())
        rows = rows * np.exp(logs - logs.max(axis=1, keepdims=True))  # so that none overflows
        return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), _TINY)


@dataclass(frozen=True)
class Eigenvalues:
    """Some eigenvalues of a Jacobian, of which the first matters most."""

    values: np.ndarray
    vectors: np.ndarray | None = None  #: a column for each value, if they were asked for
    error: float = 0.0  #: how far the first may be wrong, as a share of the largest in size


def is_lopsided(model: Model) -> bool:
    """Whether transport may favour one direction: by drift, or by a slope in the habitat."""
    system = system_of(model)
    terms = (term for equation in system.inert for term in equation.parts()[1:])
    return bool(system.drift_axes) or any(term.has(X, Y) for term in terms)


def best_conditioned(
    model: Model, jacobian: sparse.csr_array, find: Callable[[Form], Eigenvalues], *, similar: bool
) -> Eigenvalues:
    """What ``find`` gives for the form of ``jacobian`` that suits it best, with its error.

    With ``similar``, only forms that keep the eigenvectors are tried.
    """
    if not is_lopsided(model):
        return find(Form(jacobian, np.zeros(jacobian.shape[0])))
    tried, failure = [], ConvergenceError()
    for form in _forms(jacobian, similar):
        try:
            found = find(form)
        except ConvergenceError as caught:
            failure = caught
            continue
        largest = float(np.abs(found.values).max())
        error = _error(form.matrix, found.values[0]) / largest if largest else 0.0
        tried.append(Eigenvalues(found.values, found.vectors, error))
        if error < DOUBTFUL:
            break
    if not tried:
        raise failure
    return min(tried, key=lambda each: each.error)


def _forms(matrix: sparse.csr_array, similar: bool) -> Iterator[Form]:
    """The forms of ``matrix``, in the order in which to try them."""
    entries, is_whole = _two_way(matrix)
    if similar and not is_whole:
        yield Form(matrix, np.zeros(matrix.shape[0]))
        return
    logs = _balancing_logs(entries)
    for share in _SHARES:
        scaled = entries.data * np.exp(share * (logs[entries.col] - logs[entries.row]))
        yield Form(sparse.csr_array((scaled, entries.coords), matrix.shape), share * logs)


def _two_way(matrix: sparse.csr_array) -> tuple[sparse.coo_array, bool]:
    """``matrix`` without its one-way couplings, and whether it had none.

    Such couplings, as from pure drift, change the eigenvectors but not the eigenvalues.
    """
    entries = sparse.coo_array(matrix)
    rows, columns, values = entries.row, entries.col, entries.data
    real = np.abs(values) > _CANCELLED * abs(matrix).sum(axis=1)[rows]
    graph = sparse.csr_array((values[real], (rows[real], columns[real])), matrix.shape)
    _, groups = connected_components(graph, connection="strong")
    kept = real & (groups[rows] == groups[columns])
    two_way = sparse.coo_array((values[kept], (rows[kept], columns[kept])), matrix.shape)
    return two_way, np.array_equal(kept, real)


def _balancing_logs(entries: sparse.coo_array) -> Array:
    """The logarithms of the units in which a matrix has the least sum of squares.

    That sum is convex in the logarithms. Its Hessian is the Laplacian of the matrix's graph, with
    the squared entries as weights, so Newton's method costs one sparse solve for each step.
    """
    logs = np.zeros(entries.shape[0])
    off_diagonal = entries.row != entries.col
    if not off_diagonal.any():
        return logs
    i, j = entries.row[off_diagonal], entries.col[off_diagonal]
    squares = (entries.data[off_diagonal] / np.abs(entries.data).max()) ** 2
    for _ in range(_MOST_STEPS):
        links = sparse.csr_array((squares, (i, j)), entries.shape)
        into, out = links.sum(axis=1), links.sum(axis=0)
        if np.all(np.abs(into - out) <= _BALANCED * (into + out)):
            break
        # The Laplacian is singular, since a common factor changes nothing. So raise its diagonal.
        degrees = sparse.diags_array((into + out) * (1 + _BALANCED) + _TINY)
        laplacian = sparse.csr_array(degrees - links - links.T)
        step = factorise(laplacian)(into - out) / 2
        step /= max(1, np.abs(step[j] - step[i]).max())  # no entry changes more than e-fold
        logs += step
        squares *= np.exp(2 * (step[j] - step[i]))
        if np.ptp(step) < _SETTLED:
            break
    return logs


def _error(matrix: sparse.csr_array, value: complex) -> float:
    """About how far ``value``, which was found as an eigenvalue of ``matrix``, may be wrong.

    Inverse iteration finds its left and right eigenvectors. One over the cosine between them is its
    condition number, which magnifies the round-off in the matrix. The two vectors also give the
    eigenvalue afresh, and a value that only nearly solved the problem then moves.
    """
    norm = float(abs(matrix).sum(axis=1).max()) or 1.0
    shift = value + _BESIDE * norm * (1 + 1j)
    factors = splu(sparse.csc_array(matrix - shift * sparse.eye_array(matrix.shape[0])))
    left = right = np.random.default_rng(0).normal(size=matrix.shape[0]).astype(complex)
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            right = factors.solve(right)
            right /= np.linalg.norm(right)
            left = factors.solve(left, trans="H")
            left /= np.linalg.norm(left)
        cosine = np.vdot(left, right)
        afresh = np.vdot(left, matrix @ right) / cosine
        error = _ROUND_OFF * norm / abs(cosine) + abs(afresh - value)
    return float(np.nan_to_num(error, nan=np.inf))
