"""What raises the three-point scheme to sixth order: a correction to the flow through each face.

A centred scheme has only even powers of the spacing in its error. So the same scheme, applied
between cells that are one, two and three apart, can be combined to cancel the first two of them
(Richardson's extrapolation). That serves every kind of term alike. The flows between the pairs of
cells that straddle a face add up to one flow through it, so totals are kept.

A wide stencil can overshoot beside a steep front, and a density could then go negative. So each
correction is limited. The limits do not bind where the cells resolve the field.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import sympy
from sympy import Expr, Rational

from ..grids.faces import SPACING, Face
from ..symbolic.inert import Abs, Max, Min, Pick, Step, slope
from ..symbolic.system import System
from .averages import Averages, Region
from .scheme import Scheme
from .transport import drift_speeds, taxis_terms
from .upwinding import least_diffusivity, upwind_speed

#: The cells that a face reads. It lies between cells 0 and 1.
OFFSETS = range(-2, 4)
#: The weight of the scheme between cells that are this far apart.
_RICHARDSON = {1: Rational(3, 2), 2: Rational(-3, 5), 3: Rational(1, 10)}
#: The factor by which the correction raises the decay rate of the shortest wave.
STIFFENING = 68 / 45
# The limit on a correction is lowered by this share of the flows two faces away. That leaves none
# in a tail that falls tenfold from cell to cell. There it would grow negative ripples.
_FADING = Rational(1, 150)
_UNDERFLOWING = sympy.Float(1e-290)  # a smaller flow is losing its digits, and is not corrected


def at_offset(w: sympy.Symbol, face: Face, offset: int) -> sympy.Symbol:
    """The symbol for a species in the cell that lies ``offset`` cells on, through ``face``."""
    if offset == 0:
        return w
    if abs(offset) == 1:
        return (face if offset > 0 else face.opposite).neighbour(w)
    return sympy.Symbol(f"{at_offset(w, face, offset // abs(offset))}{abs(offset)}", real=True)


def bounds(w: sympy.Symbol) -> tuple[sympy.Symbol, sympy.Symbol]:
    """The symbols for a species' floor and ceiling; see ``steppers/correction.py``."""
    return sympy.Symbol(f"{w}_floor", real=True), sympy.Symbol(f"{w}_ceiling", real=True)


def is_corrected(system: System, i: int) -> bool:
    """Whether species ``i`` moves, and with no switch that a density could throw at any face."""
    equation = system.inert[i]
    terms = equation.laplacians + equation.fluxes + equation.drifts[0] + equation.drifts[1]
    switches = sympy.Tuple(*(part for term in terms for part in term)).atoms(Step)
    return bool(terms) and not any(switch.has(*system.w) for switch in switches)


def _has_tail(w: Expr, mobility: Expr, potential: Expr) -> bool:
    """Whether a term spreads the species ``w`` even where it is absent. If not, it has an edge."""
    return bool((mobility * slope(potential, w)).xreplace({w: sympy.S.Zero}) != 0)


class _AtCentres(Averages):
    """Averages nothing. A face is corrected only where the cells resolve every term."""

    def over(self, region: Region, expression: Expr, conductance: Expr = sympy.S.One) -> Expr:
        return expression


@dataclass(frozen=True)
class _Term:
    """One term's flow through the face, before the ``factor`` that stands outside its operator."""

    factor: Expr
    change: Expr  #: what the wide stencil adds to the three-point scheme's flow
    most: Expr  #: the limit on the size of that; see `WideFace._most`
    is_own: bool  #: whether it is the species' own diffusion, or carries the species along


class WideFace:
    """The corrections on one forward ``face``. They use the intermediate results in ``steps``.

    A correction is a flow into the cell behind the face, times the spacing. So that cell's rate of
    change gains the correction over the spacing squared, and the cell ahead loses as much.
    """

    def __init__(self, system: System, dimension: int, face: Face, is_masked: bool) -> None:
        self._system, self._face, self._is_masked = system, face, is_masked
        self.scheme = Scheme(system, dimension, _AtCentres(system), letter=f"{face.name}_")
        self._step = self.scheme.step

    def corrections(self, i: int) -> tuple[Expr, Expr]:
        """The correction of species ``i``, as the cell behind sees it and as the cell ahead does.

        They differ only if a factor outside an operator varies with position.
        """
        if not is_corrected(self._system, i) or not (terms := self._terms(i)):
            return sympy.S.Zero, sympy.S.Zero
        x = self._face.coordinate
        behind, ahead = (self._limited(i, terms, place) for place in (x, x + SPACING))
        return behind, ahead

    def _limited(self, i: int, terms: list[_Term], place: Expr) -> Expr:
        system, face = self._system, self._face
        is_carried = drift_speeds(system, face.axis)[i][0] != 0 or bool(taxis_terms(system, i))
        total = carried = sympy.S.Zero
        for term in terms:
            factor = term.factor.xreplace({face.coordinate: place})
            if is_carried and term.is_own:
                carried += factor * term.change
            else:
                total += factor * self._step(Max(Min(term.change, term.most), -term.most))
        if is_carried:
            total += self._carried(i, carried)
        return Pick(face.is_wide, total, 0) if self._is_masked else total

    def _at(self, expression: Expr, offset: int) -> Expr:
        face = self._face
        there = {w: at_offset(w, face, offset) for w in self._system.w}
        there[face.coordinate] = face.coordinate + offset * SPACING
        moved = expression.xreplace(there)
        return moved if moved.is_Atom else self._step(moved)

    def _extrapolated(self, between: Callable[[int, int], Expr], order: int) -> Expr:
        """The flow through the face for a derivative of this ``order``, from those ``between``."""
        total = sympy.S.Zero
        for distance, weight in _RICHARDSON.items():
            pairs = sum(between(first, first + distance) for first in range(1 - distance, 1))
            total += weight / distance**order * self._step(pairs)
        return total

    def _terms(self, i: int) -> list[_Term]:
        equation, w = self._system.inert[i], self._system.w[i]
        terms = [self._laplacian(w, *term) for term in equation.laplacians]
        terms += [self._flux(i, *term) for term in equation.fluxes]
        return terms + [self._drift(w, *term) for term in equation.drifts[self._face.axis]]

    def _laplacian(self, w: Expr, factor: Expr, potential: Expr) -> _Term:
        # This is `_flux` with a mobility of 1, in which most of the pairs cancel.
        steps = self._steps(potential)
        near, far = (self._step(steps[-k] + steps[k]) for k in (1, 2))
        change = Rational(7, 30) * steps[0] - Rational(23, 180) * near + far / 90
        most = self._most(steps[0], self._leeway(sympy.S.One, potential))
        if _has_tail(w, sympy.S.One, potential):
            most = self._faded(most, far)
        return _Term(factor, self._step(change), most, potential.has(w))

    def _flux(self, i: int, factor: Expr, mobility: Expr, potential: Expr) -> _Term:
        def rise(a: int, b: int) -> Expr:
            return self._step(self._at(potential, b) - self._at(potential, a))

        def between(a: int, b: int) -> Expr:
            return self._step(self._at(mobility, a) + self._at(mobility, b)) * rise(a, b)

        mobilities = self._on_this_face(sum(self.scheme.on_face(i, mobility, self._face, None)))
        low = self._step(mobilities * rise(0, 1) / 2)
        change = self._step(self._extrapolated(between, 2) / 2 - low)
        is_own = (mobility * potential).has(self._system.w[i])
        most = self._most(low, self._leeway(mobility, potential))
        if _has_tail(self._system.w[i], mobility, potential):
            most = self._faded(most, self._step(mobilities * (rise(-2, -1) + rise(2, 3)) / 2))
        return _Term(factor, change, most, is_own)

    def _drift(self, w: Expr, factor: Expr, flux: Expr) -> _Term:
        def between(a: int, b: int) -> Expr:
            # Measured from cell 0, so that a uniform field gets no correction at all.
            return sum(self._step(self._at(flux, k) - self._at(flux, 0)) for k in (a, b))

        change = (self._extrapolated(between, 1) - between(0, 1)) / 2
        low = (self._at(flux, 0) + self._at(flux, 1)) / 2
        most = self._most(low, sympy.S.Zero)
        return _Term(factor * SPACING, self._step(change), most, flux.has(w))

    def _most(self, low: Expr, leeway: Expr) -> Expr:
        """The limit on a correction to the three-point flow ``low``.

        With no ``leeway`` the flow keeps its direction. So an empty cell loses nothing, a full one
        gains nothing, and nothing passes between two cells that are alike.
        """
        return self._step((Abs(low) + leeway) / 2)

    def _faded(self, most: Expr, far: Expr) -> Expr:
        """The limit ``most``, lowered in a steep tail. ``far`` sums the flows two faces away."""
        return self._step(Max(most - (_FADING * Abs(far) + _UNDERFLOWING), 0))

    def _leeway(self, mobility: Expr, potential: Expr) -> Expr:
        """The flow that would bring some species in the two cells to one of its `bounds`.

        On the crest of a smooth wave the three-point flow vanishes, but its correction does not.
        """
        total = sympy.S.Zero
        for w in self._system.w:
            if (coefficient := mobility * slope(potential, w)) == 0:
                continue
            (floor, ceiling), cells = bounds(w), (w, self._at(w, 1))
            room = self._step(Min(Min(*cells) - floor, ceiling - Max(*cells)))
            sizes = {Abs(self._at(coefficient, offset)) for offset in (0, 1)}
            if coefficient == 1:
                flow = self._step(room)
            else:
                flow = self._step(reduce(Min, sympy.ordered(sizes)) * room)
            total += Pick(flow, flow, 0)  # also where a slope is infinite, and the product is NaN
        return total

    def _steps(self, field: Expr) -> dict[int, Expr]:
        """The rise of ``field`` across this face, which is number 0, and two on each side."""
        return {k: self._step(self._at(field, k + 1) - self._at(field, k)) for k in OFFSETS[:-1]}

    def _on_this_face(self, expression: Expr) -> Expr:
        face = self._face
        return self._step(expression.xreplace({face.position: face.coordinate + SPACING}))

    def _carried(self, i: int, centred: Expr) -> Expr:
        """The limited correction of a species that drift or taxis carries along.

        It takes out the diffusion that upwinding adds, and leaves a damping of fifth order in its
        place. The three-point flow may be nil here, as taxis and diffusion balance. So the limit is
        another one. No cell may be pushed past the species' `bounds`. Where there is upwinding,
        none may be pushed past its neighbours either (Jameson's diminishing local extrema).
        """
        system, crossing = self._system, self.scheme.crossing(i, self._face, None)
        excess = self._on_this_face(SPACING * upwind_speed(system, i, crossing))
        diffusivity = self._on_this_face(least_diffusivity(system, i, crossing))
        cells = {offset: self._at(system.w[i], offset) for offset in OFFSETS}
        steps = self._steps(system.w[i])
        fifth = steps[-2] - 4 * steps[-1] + 6 * steps[0] - 4 * steps[1] + steps[2]
        change = self._step(centred + excess * self._step(fifth / 60 - steps[0] / 2))

        bends = {k: self._step(steps[k] - steps[k - 1]) for k in OFFSETS[1:-1]}
        rooms = [self._room(cells, bends, k) for k in (0, 1)]
        floor, ceiling = bounds(system.w[i])

        def most(giver: int, taker: int) -> Expr:
            locally = Min(rooms[giver][0], rooms[taker][1])
            overall = Max(Min(cells[giver] - floor, ceiling - cells[taker]), 0)
            return self._step(excess * locally + diffusivity / 2 * overall)

        return Max(Min(change, most(1, 0)), -most(0, 1))

    def _room(self, cells: dict[int, Expr], bends: dict[int, Expr], k: int) -> tuple[Expr, Expr]:
        """How far cell ``k`` may fall and rise.

        A smooth trough or peak may move on by as much as its least curvature, but not past zero.
        """
        near, curvatures = ([each[j] for j in (k - 1, k, k + 1)] for each in (cells, bends))
        low, high = self._step(reduce(Min, near)), self._step(reduce(Max, near))
        trough = Min(Max(reduce(Min, curvatures), 0), Abs(low))
        peak = Max(-reduce(Max, curvatures), 0)
        fall = self._step(self._step(cells[k] - low) + trough)
        rise = self._step(self._step(high - cells[k]) + peak)
        return fall, rise
