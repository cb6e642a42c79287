"""Where a test function vanishes along a curve, and the parts of it on which a condition holds."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from .metric import dot
from .points import point_between
from .problem import ConvergenceError, Point, Problem

#: A function of a solution. It may have jumps and poles, and is NaN where it has no meaning.
Test = Callable[[Point], float]

_EXACT = 1e-14  # the tolerance of a zero, as a share of the step that holds it
#: A test has jumped across zero, and not passed through it, if what is left of it at the change of
#: sign is above this share of its size at either end of the step.
_JUMP = 1e-5
#: A test is zero at the end of a curve if it is below this share of its size one step earlier.
_ZERO_AT_END = 1e-10
_LEVEL = 1e-9  # a dip is only round-off if it is shallower than this share of the test's size
_DIP = 1e-4  # the lowest point of a dip is placed within this share of a step
_HALVINGS = 24  # bisection places an edge within about 1e-7 of a step


@dataclass(frozen=True)
class Zero:
    """A point at which a test function changes sign."""

    point: Point
    rises: bool  #: whether the test increases along the point's tangent


@dataclass(frozen=True)
class _Sample:
    point: Point
    test: float


def zeros(problem: Problem, points: list[Point], test: Test) -> list[Zero]:
    """Every change of sign of ``test`` along the curve through ``points``, in order."""
    samples = [_Sample(point, test(point)) for point in points]
    if len(samples) < 2:
        return []
    samples[0] = _rounded(samples[0], samples[1])
    samples[-1] = _rounded(samples[-1], samples[-2])
    samples = list(_with_edges(problem, samples, test))
    samples = list(_with_dips(problem, samples, test))

    found = []
    for index, (a, b) in enumerate(pairwise(samples)):
        # A sample that is exactly zero belongs to the step that arrives there.
        starts_at_zero = index == 0 and a.test == 0 and abs(b.test) > 0
        if starts_at_zero:
            found.append(Zero(a.point, b.test > 0))
        elif a.test < 0 <= b.test or b.test <= 0 < a.test:
            point = _root(problem, a, b, test)
            if point is not None:
                found.append(Zero(point, a.test < 0))
    return found


def zero_between(problem: Problem, a: Point, b: Point, test: Test) -> Point | None:
    """Where ``test`` changes sign within one step, or None if it does not pass through zero."""
    first = _Sample(a, test(a))
    last = _Sample(b, test(b))
    if not first.test * last.test <= 0:
        return None
    return _root(problem, first, last, test)


def pieces(
    problem: Problem, points: list[Point], holds: Callable[[Point], bool]
) -> list[list[Point]]:
    """The stretches of the curve through ``points`` on which ``holds`` is true, up to its edges."""
    found = []
    piece: list[Point] = []
    previous = None
    for point in points:
        if holds(point):
            if not piece and previous is not None:
                piece += _towards_edge(problem, point, previous, holds)[-1:]
            piece.append(point)
        elif piece:
            piece += _towards_edge(problem, piece[-1], point, holds)[-1:]
            found.append(piece)
            piece = []
        previous = point
    if piece:
        found.append(piece)
    return found


def _rounded(end: _Sample, beside: _Sample) -> _Sample:
    """The sample at an end of the curve, made exactly zero if only round-off keeps it from that."""
    if abs(end.test) < _ZERO_AT_END * abs(beside.test):
        return _Sample(end.point, 0.0)
    return end


def _towards_edge(
    problem: Problem, inside: Point, outside: Point, holds: Callable[[Point], bool]
) -> list[Point]:
    """Points at which ``holds`` is true, ever closer to where it stops being so, by bisection."""
    problem.prepare(inside)
    found = []
    for _ in range(_HALVINGS):
        try:
            middle = point_between(problem, inside, outside, 0.5)
        except ConvergenceError:
            break
        if holds(middle):
            # It faces outwards, which may be against the direction of the curve.
            if dot(problem, middle.tangent, inside.tangent) < 0:
                middle = middle.reversed()
            inside = middle
            found.append(middle)
        else:
            outside = middle
    return found


def _with_edges(problem: Problem, samples: list[_Sample], test: Test) -> Iterator[_Sample]:
    """The samples, and more that lead up to each place where the test loses its meaning."""

    def is_defined(point: Point) -> bool:
        return not np.isnan(test(point))

    yield samples[0]
    for a, b in pairwise(samples):
        added: list[Point] = []
        if np.isnan(b.test) and not np.isnan(a.test):
            added = _towards_edge(problem, a.point, b.point, is_defined)
        elif np.isnan(a.test) and not np.isnan(b.test):
            added = _towards_edge(problem, b.point, a.point, is_defined)[::-1]
        for point in added:
            yield _Sample(point, test(point))
        yield b


def _with_dips(problem: Problem, samples: list[_Sample], test: Test) -> Iterator[_Sample]:
    """The samples, and one more between any two zeros that lie within one step.

    Such a pair is looked for on both sides of each sample at which the test comes nearest to zero.
    """
    tests = np.array([sample.test for sample in samples])
    sizes = np.abs(tests)
    is_nearest = np.zeros(len(samples), dtype=bool)
    is_nearest[1:-1] = sizes[1:-1] < (1 - _LEVEL) * np.minimum(sizes[:-2], sizes[2:])
    is_nearest[1:-1] &= (tests[1:-1] * tests[:-2] > 0) & (tests[1:-1] * tests[2:] > 0)
    yield samples[0]
    for index, (a, b) in enumerate(pairwise(samples)):
        if is_nearest[index] or is_nearest[index + 1]:
            lowest = _extremum(problem, a, b, test)
            if lowest.test * a.test < 0:
                yield lowest
        yield b


def _extremum(problem: Problem, a: _Sample, b: _Sample, test: Test) -> _Sample:
    """The sample within a step that is nearest to zero, or furthest beyond it."""
    problem.prepare(a.point)
    sign = np.sign(a.test)
    tried = [a]

    def height(share: float) -> float:
        point = point_between(problem, a.point, b.point, share)
        tried.append(_Sample(point, test(point)))
        if not sign * tried[-1].test > 0:
            raise StopIteration  # past zero is far enough
        return float(sign * tried[-1].test)

    try:
        scipy.optimize.minimize_scalar(height, bounds=(0, 1), options={"xatol": _DIP})
    except StopIteration:
        return tried[-1]
    except ConvergenceError:
        return a
    return min(tried, key=lambda sample: sign * sample.test)


def _root(problem: Problem, a: _Sample, b: _Sample, test: Test) -> Point | None:
    """The zero between two samples of opposite sign, by Brent's method. None at a jump or pole."""
    problem.prepare(a.point)
    tried = {0.0: a, 1.0: b}

    def height(share: float) -> float:
        if share not in tried:
            point = point_between(problem, a.point, b.point, share)
            tried[share] = _Sample(point, test(point))
        return tried[share].test

    # If the zero is a singular point, the search fails, but its best sample may be close enough.
    with suppress(ConvergenceError, ValueError):  # ValueError means that the test was NaN
        scipy.optimize.brentq(height, 0, 1, xtol=_EXACT, disp=False)
    defined = [sample for sample in tried.values() if not np.isnan(sample.test)]
    best = min(defined, key=lambda sample: abs(sample.test))
    has_shrunk = abs(best.test) <= _JUMP * min(abs(a.test), abs(b.test))
    is_round_off = abs(best.test) <= _ZERO_AT_END * max(abs(a.test), abs(b.test))
    if not (has_shrunk or is_round_off):
        return None
    return best.point
