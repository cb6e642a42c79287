"""The eigenvalues of a large sparse matrix that have the largest real parts.

Shift-invert Arnoldi finds the eigenvalues near its shift, but only those that are well apart as
seen from there. A pattern has a tight cluster near zero, and may also have a fast oscillation far
from it. No one shift suits both. So we take short looks from one shift after another. Each `Look`
finds some eigenvalues, says roughly where others lie, and rules out much of the complex plane.

The *edge* is the real part of the last of the eigenvalues that are wanted, among those found so
far. A place to the right of it is *open* until some look has ruled it out. Each shift is put beside
the rightmost open place, and the search ends when none is left.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...curves.problem import ConvergenceError
from ...symbolic.system import Array
from ..newton import factorise
from .looks import Look, Observer

_MOST_FRUITLESS = 40  # looks that find no wanted eigenvalue; a pattern takes about five
_TIE = 1e-8  # real parts that agree to this share are equal, so that either may be the last wanted
_CLEARANCE = 100  # the least distance that round-off cannot bridge, in units of it
_FIRST_SHIFT = 1e6  # its least size in the same units, for when the bounds are zero
_BEYOND = 1.1  # the first shift is this far past the bounds, on which an eigenvalue may lie
_IN_VIEW = 10  # a shift serves again for a place that is within this many gaps between Ritz values

# The places that are tested, as shares of the rectangle's sides. They crowd towards its corner on
# the real axis, where the eigenvalues do. The Ritz values are tested too, so these can be few.
_EVEN = np.linspace(0, 1, 9)
_CROWDED = np.union1d(_EVEN, np.geomspace(1e-6, 1, 19))
_PLACES = np.unique(np.r_[_CROWDED, 1j * _CROWDED, np.add.outer(_EVEN**3, 1j * _EVEN[::2]).ravel()])


class Unresolved(ConvergenceError):
    """The search could not tell which eigenvalues lead."""

    def __str__(self) -> str:
        return "too many eigenvalues lie close together; use fewer cells"


@dataclass(frozen=True)
class Bounds:
    """Upper bounds on the two parts of the eigenvalue of a mode that grows."""

    growth: float
    frequency: float


@dataclass(frozen=True)
class Wanted:
    """Which eigenvalues are wanted: those that grow and the next one, within two limits."""

    least: int  #: at least this many, even if they do not grow
    modes: int  #: past this many that grow, only one more

    def count(self, values: np.ndarray) -> int:
        growing = int(np.sum(values.real > 0))
        return max(self.least, min(growing, self.modes) + 1)

    def among(self, values: np.ndarray) -> np.ndarray:
        """The wanted ones, largest real part first. A complex pair is not split."""
        values = np.sort(values.astype(complex))[::-1]
        leading = values[: self.count(values)]
        if leading[-1].imag > 0:
            return np.append(leading, leading[-1].conjugate())
        return leading


class Search:
    """One search, among the modes of ``matrix`` that are orthogonal to the rows of ``excluded``."""

    def __init__(
        self, matrix: sparse.csr_array, excluded: Array, bounds: Bounds, wanted: Wanted
    ) -> None:
        self._matrix, self._bounds, self._wanted = matrix, bounds, wanted
        self._observer = Observer(matrix, excluded)
        self._clearance = _CLEARANCE * self._observer.round_off
        least = _FIRST_SHIFT * self._observer.round_off or 1.0
        self._reach = max(bounds.growth, bounds.frequency, least)
        self._looks: list[Look] = []

    def run(self, first_shift: float | None = None) -> np.ndarray:
        """The wanted eigenvalues. A good ``first_shift`` saves time, but any gives the same."""
        shift: complex = first_shift or _BEYOND * self._reach
        solve = factorise(self._matrix, shift)
        places, fruitless = np.empty(0), 0
        while fruitless < _MOST_FRUITLESS:
            edge = self._edge()
            look = self._observer.look(shift, solve, places)
            self._looks.append(look)
            if not np.any(look.found.real > edge):
                fruitless += 1
            places = self._open_places()
            if not len(places) or self._observer.has_seen_all:
                return self._wanted.among(self._found())
            following = self._next_shift(places)
            if following != shift:
                del solve  # so that only one factorisation is in memory
                shift = following
                solve = factorise(self._matrix, shift)
        raise Unresolved

    @property
    def best_shift(self) -> float:
        """The real shift that found most of the wanted eigenvalues, to try on a similar matrix."""
        edge = self._edge()
        real = [look for look in self._looks if not look.shift.imag]
        best = max(real, key=lambda look: np.sum(look.found.real > edge))
        return best.shift.real

    def _found(self) -> np.ndarray:
        found = np.concatenate([np.empty(0), *(look.found for look in self._looks)])
        return np.sort(found)[::-1]

    def _edge(self) -> float:
        """The edge, or minus infinity while too few eigenvalues have been found."""
        found = self._found()
        count = self._wanted.count(found)
        if count > len(found):
            return -np.inf
        last = float(found[count - 1].real)
        return last + _TIE * abs(last) + self._clearance

    def _is_within_bounds(self, places: np.ndarray, edge: float) -> np.ndarray:
        right, top = self._corner(edge)
        return (places.real > edge) & (places.real <= right) & (np.abs(places.imag) <= top)

    def _corner(self, edge: float) -> tuple[float, float]:
        """The top right corner of the rectangle that is searched.

        It has room to spare, since the bounds may be estimates, and hold only for growing modes.
        """
        return 2 * max(self._reach, edge), float(np.hypot(self._bounds.frequency, min(edge, 0)))

    def _open_places(self) -> np.ndarray:
        """Where a wanted eigenvalue may still be, in the upper half of the complex plane."""
        edge = self._edge()
        if edge == -np.inf:
            return self._likely_places()
        right, top = self._corner(edge)
        places = edge + (right - edge) * _PLACES.real + 1j * top * _PLACES.imag
        # An eigenvalue just right of the edge may hide behind a Ritz value just left of it.
        seen = np.concatenate(
            [np.r_[each.found, each.glimpsed, each.rough] for each in self._looks]
        )
        heights = np.unique(np.abs(seen.imag[seen.real <= edge]))
        places = np.append(places, edge + 1j * heights[heights <= top])

        for look in self._looks:
            places = np.append(places, look.rough[self._is_within_bounds(look.rough, edge)])
            places = _upper(places[~look.rules_out(places)])
            # Only a later look can tell whether an eigenvalue that this one saw is repeated.
            sure = np.append(look.found, look.glimpsed)
            places = np.append(places, _upper(sure[sure.real > edge]))
        return places

    def _likely_places(self) -> np.ndarray:
        """Where to look for more eigenvalues, while there is no edge."""
        look = self._looks[-1]
        rough = look.rough[look.rough.real <= 2 * self._reach]
        places = np.append(look.glimpsed, rough[~look.rules_out(rough)])
        if not len(places):
            return np.array([look.shift], dtype=complex)
        return _upper(places)

    def _next_shift(self, places: np.ndarray) -> complex:
        """A shift beside the rightmost of ``places``. It is a float where it can be."""
        look = self._looks[-1]
        rightmost = np.sort(places[places.real == places.real.max()])
        target = complex(rightmost[len(rightmost) // 2])

        # The nearest other Ritz value tells how finely the last look saw that part of the plane.
        distance = abs(target - look.shift)
        others = _upper(np.append(look.glimpsed, look.rough))
        gaps = np.abs(others - target)
        gap = float(gaps[gaps > _TIE * distance].min(initial=distance))

        was_fruitful = np.any(look.found.real > self._edge())
        if was_fruitful and distance <= _IN_VIEW * gap:
            return look.shift
        offset = max(gap / 2, self._clearance)
        if target.imag < offset:
            return target.real + offset
        return target + offset


def _upper(places: np.ndarray) -> np.ndarray:
    """``places``, with those below the real axis reflected. A real matrix has the same there."""
    return places.real + 1j * np.abs(places.imag)
