"""The finite-volume scheme: what one Euler step adds to one cell, as sympy expressions.

Transport is a sum of flows over the cell's faces. The interior form of the scheme has a cell or a
ghost cell beyond every face. In the edge form, each face has a flag, `Face.wall`, which picks
between the flow from a cell and the flow through a wall.
"""

from collections.abc import Callable, Sequence
from functools import partial

import sympy
from sympy import Expr

from ..grids.faces import SPACING, Face, faces
from ..grids.walls import Edges
from ..symbolic.inert import Abs, Max, Pick, Step, slope
from ..symbolic.system import System
from .averages import Averages, Region
from .transport import drift_speeds, is_flux, taxis_terms
from .upwinding import Crossing, upwind_speed
from .wall_face import WallFace

DT = sympy.Symbol("dt", positive=True)

#: The flow through a face, given the wall on it, or None if another cell lies beyond.
Flow = Callable[[Face, WallFace | None], Expr]


def _over_distance(rise: Expr, wall: WallFace | None) -> Expr:
    """``rise`` over the number of cells that it spans. A wall is half a cell from the centre."""
    if wall:
        return 2 * rise
    return rise


class Scheme:
    """One Euler step of one cell, in the interior form or, with ``edges``, in the edge form.

    The `terms` use the symbols in ``steps``, which maps each symbol to the intermediate result that
    it stands for. Their names start with ``letter``. The terms also use the symbols that are added
    to ``averages``, for whatever varies with position. ``is_wide`` is passed on to `WallFace`.
    """

    def __init__(
        self,
        system: System,
        dimension: int,
        averages: Averages,
        edges: Edges = (),
        letter: str = "s",
        is_wide: bool = False,
    ) -> None:
        self._system, self._dimension, self._averages = system, dimension, averages
        self._faces, self._letter, self._is_wide = faces(dimension), letter, is_wide
        self.steps: dict[sympy.Symbol, Expr] = {}
        self._walls = {}
        for face, walls in zip(self._faces, edges, strict=False):
            along = partial(averages.over, Region.across(dimension, face))
            self._walls[face] = [
                WallFace(system, face, each, self.step, along, is_wide) for each in walls
            ]
        for equation in system.inert:
            averages.leave_out(equation)

    def terms(self) -> list[list[Expr]]:
        """For each species, the terms whose sum is its change.

        A scheme that ``is_wide`` leaves out the `upwinding`, which is a part of its correction.
        """
        return [self._terms(i) for i in range(self._system.size)]

    def upwinding(self) -> list[list[Expr]]:
        """For each species, the terms of its extra diffusion, in the units of a correction."""
        return [
            [SPACING / 2 * self._upwinding(i, axis) for axis in self._carrying_axes(i)]
            for i in range(self._system.size)
        ]

    def _carrying_axes(self, i: int) -> list[int]:
        """The axes along which drift or taxis carries species ``i``."""
        axes = range(self._dimension)
        if taxis_terms(self._system, i):
            return list(axes)
        return [axis for axis in axes if drift_speeds(self._system, axis)[i][0] != 0]

    def step(self, expression: Expr) -> sympy.Symbol:
        """A symbol for an intermediate result. It keeps sympy from rearranging the arithmetic."""
        for name, known in self.steps.items():
            if known == expression:
                return name
        name = sympy.Symbol(f"{self._letter}{len(self.steps)}", real=True)
        self.steps[name] = expression
        return name

    def _terms(self, i: int) -> list[Expr]:
        equation = self._system.inert[i]
        reaction = self._averages.over(Region.cell(self._dimension), equation.reaction)
        parts = [DT * term for term in sympy.Add.make_args(reaction)]
        parts += [DT / SPACING**2 * a * self._laplacian(i, e) for a, e in equation.laplacians]
        parts += [DT / SPACING**2 / 2 * a * self._inflow(i, m, e) for a, m, e in equation.fluxes]
        for axis in range(self._dimension):
            ends = [face for face in self._faces if face.axis == axis]
            for a, e in equation.drifts[axis]:
                parts.append(DT / SPACING / 2 * a * self._drift(i, e, ends, is_flux(a, e, axis)))
            if axis in self._carrying_axes(i) and not self._is_wide:
                parts.append(DT / SPACING / 2 * self._upwinding(i, axis))
        if any(wall.given_flux(i) != 0 for walls in self._walls.values() for wall in walls):
            given = self._total(self._faces, lambda _, wall: wall.given_flux(i) if wall else 0)
            parts.append(DT / SPACING * given)
        return parts

    def _laplacian(self, i: int, potential: Expr) -> Expr:
        """The discrete Laplacian of ``potential``, times ``spacing²``."""

        def flow(face: Face, wall: WallFace | None) -> Expr:
            if wall and wall.conditions[i].kind != "value":
                return self._rise(i, potential, face, wall)
            here, beyond = self._potentials(potential, face, wall)
            return _over_distance(beyond - here, wall)

        if self._walls:
            return self._total(self._faces, flow)
        # Opposite neighbours are added first, so that a field and its mirror image get the same
        # round-off.
        here, beyond = zip(
            *(self._potentials(potential, f, None) for f in self._faces), strict=True
        )
        sums = [self.step(a + b) for a, b in zip(beyond[::2], beyond[1::2], strict=True)]
        around = self.step(sum(sums)) if len(sums) == 2 else sums[0]
        return self.step(around - len(beyond) * self.step(here[0]))

    def _potentials(self, potential: Expr, face: Face, wall: WallFace | None) -> list[Expr]:
        """The potential of a Laplacian in the cell, and beyond ``face``.

        In ``laplace(q*u)`` it is ``q*u`` that is smooth, and ``u`` piles up wherever ``q`` is
        small. So the cell's mean density goes with the harmonic mean of ``q``.
        """
        here = beyond = potential
        if (conductance := self._averages.conductance(potential)) is not None:
            here = self._averages.over(Region.cell(self._dimension), potential, conductance)
            if not wall:
                region = Region.cell(self._dimension, face)
                beyond = self._averages.over(region, potential, conductance)
        return [here, beyond.xreplace(self._there(face, wall))]

    def _inflow(self, i: int, mobility: Expr, potential: Expr) -> Expr:
        """``∇·(mobility ∇potential)``, times ``2 spacing²``."""

        def flow(face: Face, wall: WallFace | None) -> Expr:
            if wall and wall.conditions[i].kind != "value":
                return 2 * mobility.xreplace(wall.there) * self._rise(i, potential, face, wall)
            switched = self._switched(mobility, face, wall)
            mobilities = self.step(sum(self.on_face(i, switched, face, wall)))
            return mobilities * self.step(self._rise(i, potential, face, wall))

        return self._total(self._faces, flow)

    def _rise(self, i: int, potential: Expr, face: Face, wall: WallFace | None) -> Expr:
        """The outward slope of ``potential`` in the equation of species ``i``, times the spacing.

        It is zero on a wall that gives the species' flux, because that flux is a term of its own.
        """
        if wall and wall.conditions[i].kind != "value":
            is_given = wall.conditions[i].kind == "flux"
            return sympy.S.Zero if is_given else SPACING * wall.slope_of(potential)
        return _over_distance(potential.xreplace(self._there(face, wall)) - potential, wall)

    def on_face(self, i: int, mobility: Expr, face: Face, wall: WallFace | None) -> list[Expr]:
        """A mobility of species ``i`` at the cell's state, and at the state beyond ``face``.

        The face has the mean of the two. Usually each is taken on its own side.
        """
        x, w = face.coordinate, self._system.w[i]
        if mobility.has(x) and any(
            m.has(x) and e.has(w) for _, m, e in self._system.inert[i].fluxes
        ):
            return self._in_series(i, mobility, face, wall)
        over, dimension = self._averages.over, self._dimension
        if wall:
            beyond = over(Region.across(dimension, face), mobility.xreplace(wall.there))
        else:
            beyond = over(Region.cell(dimension, face), mobility).xreplace(self._there(face, None))
        return [over(Region.cell(dimension), mobility), beyond]

    def _in_series(self, i: int, mobility: Expr, face: Face, wall: WallFace | None) -> list[Expr]:
        """`on_face` for a species whose own diffusivity varies with position.

        The way from one centre to the next is then a chain of resistances. The mobility at each
        point is weighted by the resistance there, which for the diffusivity itself gives the
        harmonic mean. That is done within each half of the way, and then between the halves.
        """
        there, x = self._there(face, wall), face.coordinate
        equation, w = self._system.inert[i], self._system.w[i]
        own = [(a * slope(e, w), m) for a, m, e in equation.fluxes if e.has(w)]
        own += [(a * slope(e, w), sympy.S.One) for a, e in equation.laplacians]
        conductance = self._averages.conductance(sum(rest * m for rest, m in own))

        def in_half(expression: Expr, is_beyond: bool) -> Expr:
            if conductance is not None:
                region = Region.half_way(self._dimension, face, is_beyond)
                expression = self._averages.over(region, expression, conductance)
            if is_beyond:
                return expression.xreplace({x: face.position - face.sign * SPACING / 4})
            return expression.xreplace({x: x + face.sign * SPACING / 4})

        halves = (False, False) if wall else (False, True)  # a wall is only half a cell away
        # Only the mobilities differ between the half cells. Other factors are taken at the face.
        middle = {x: x if wall else (x + face.position) / 2}
        first, second = (
            Abs(sum(rest.xreplace(middle) * in_half(m, half) for rest, m in own)) for half in halves
        )
        total = sympy.S.Zero
        for half, other in zip(halves, (second, first), strict=True):
            share = Pick(first + second, other / (first + second), sympy.S.Half)
            total += share * in_half(mobility, half)
        return [
            total,
            total.xreplace({name: there[name] for name in self._system.w if name in there}),
        ]

    def _switched(self, mobility: Expr, face: Face, wall: WallFace | None) -> Expr:
        """``mobility``, with each ``heaviside`` of a species as the share of the way that it is on.

        The mean of its two values would jump as a cell passed the threshold, and the adaptive
        method would need tiny steps.
        """
        shares = {}
        for switch in sympy.ordered(mobility.atoms(Step)):
            if switch.has(*self._system.w):
                a, b = switch.args[0], switch.args[0].xreplace(self._there(face, wall))
                way = Abs(a) + Abs(b)
                shares[switch] = self.step(Pick(way, (Max(a, 0) + Max(b, 0)) / way, sympy.S.Half))
        return mobility.xreplace(shares)

    def _drift(self, i: int, flux: Expr, ends: list[Face], can_stop: bool) -> Expr:
        """The centred derivative of ``flux`` between the two faces ``ends``, times ``2 spacing``.

        On a face, ``flux`` is the mean of the two cells, and on a wall it has the wall's values.
        With ``can_stop``, it is left out on a wall that gives the species' whole flux.
        """

        def flow(face: Face, wall: WallFace | None) -> Expr:
            if wall and can_stop and wall.conditions[i].kind == "flux":
                return sympy.S.Zero
            beyond = flux.xreplace(self._there(face, wall))
            if wall:
                return face.sign * (2 * beyond)
            return face.sign * (beyond + flux)

        return self._total(ends, flow)

    def _upwinding(self, i: int, axis: int) -> Expr:
        """The extra diffusion that keeps a density positive under drift and taxis.

        The result is the rate of change, times ``2 spacing``.
        """

        def flow(face: Face, wall: WallFace | None) -> Expr:
            if wall and wall.conditions[i].kind != "value":
                return sympy.S.Zero
            excess = upwind_speed(self._system, i, self.crossing(i, face, wall))
            return excess * self.step(self._rise(i, self._system.w[i], face, wall))

        return self._total([face for face in self._faces if face.axis == axis], flow)

    def crossing(self, i: int, face: Face, wall: WallFace | None) -> Crossing:
        return Crossing(
            face,
            self._there(face, wall),
            is_wall=wall is not None,
            switched=partial(self._switched, face=face, wall=wall),
            on_face=partial(self.on_face, i, face=face, wall=wall),
            potentials=partial(self._potentials, face=face, wall=wall),
        )

    def _there(self, face: Face, wall: WallFace | None) -> dict[Expr, Expr]:
        """The species and the position on ``wall``, or else in the cell across ``face``."""
        if wall:
            return wall.there
        return {face.coordinate: face.position} | {w: face.neighbour(w) for w in self._system.w}

    def _total(self, around: Sequence[Face], flow: Flow) -> Expr:
        """The sum of ``flow`` over some faces.

        A flow that does not apply is skipped, and not multiplied by zero, because it may be NaN.
        """
        total = sympy.S.Zero
        for face in around:
            chosen = flow(face, None)
            for index, wall in enumerate(self._walls.get(face, ())):
                chosen = Pick(face.wall - index, flow(face, wall), chosen)
            total += chosen
        return self.step(total)
