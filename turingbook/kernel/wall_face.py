"""The state on a wall, and the flux through it, for the cell that lies beside it."""

from collections.abc import Callable, Mapping, Sequence

import sympy
from sympy import Expr

from ..grids.conditions import Conditions
from ..grids.faces import SPACING, Face
from ..symbolic.inert import Abs, Max, Min, Pick, slope
from ..symbolic.system import System
from .transport import is_flux

_NEWTON_STEPS = 12  # for the values on a wall whose flux is not linear
_MOST_FALL = 100  # the factor by which one of those steps may lower a density

#: A linear equation: the coefficient of each species by its index, and under None the right side.
Row = dict[int | None, Expr]
#: Gives a name to an intermediate result, as `Scheme.step` does.
Namer = Callable[[Expr], Expr]
#: Averages an expression along the face, since an inlet may be narrower than a cell.
Averager = Callable[[Expr], Expr]


class WallFace:
    """One face of a cell, with a wall on it.

    Every species has a value on the wall, which is half a cell from the cell's centre. The wall
    gives that value, or a slope, or a flux from which the value is worked out. ``there`` maps the
    species and the position to what they are on the wall.

    Beside a wall that only fixes some species, the three-point scheme lets the others keep the
    values of the cell. With cross-diffusion that is of first order, so the scheme that ``is_wide``
    works theirs out too, if they diffuse.
    """

    def __init__(
        self,
        system: System,
        face: Face,
        conditions: Conditions,
        step: Namer,
        along: Averager,
        is_wide: bool = False,
    ) -> None:
        self._system, self._face, self.conditions, self._step = system, face, conditions, step
        self.there = {face.coordinate: face.coordinate + face.sign * SPACING / 2}
        self._given = [along(each.given.xreplace(self.there)) for each in conditions]
        #: Each species' outward slope. Where the wall gives a flux, it is first estimated from the
        #: cell on the other side.
        self.slopes: list[Expr] = []
        for w, each, given in zip(system.w, conditions, self._given, strict=True):
            if each.kind == "value":
                self.there[w] = step(given)
                self.slopes.append(2 * (self.there[w] - w) / SPACING)
            elif each.kind == "derivative":
                self.there[w] = w if given == 0 else step(w + given * SPACING / 2)
                self.slopes.append(given)
            else:
                behind = face.opposite
                self.slopes.append(Pick(behind.wall, 0, (w - behind.neighbour(w)) / SPACING))
        #: For each flux that depends on the species: the index of its own species, and the part of
        #: it that the half cell does not carry. That is zero if Newton's method has converged.
        self.misfits: dict[int, Expr] = {}
        own = system.diffusivities[:: system.size + 1]
        can_balance = all(d != 0 for d, each in zip(own, conditions, strict=True) if each.is_closed)
        open_kinds = {each.kind for each in conditions if not each.is_closed}
        if open_kinds != {"value"} or (is_wide and can_balance):
            self._balance()

    def given_flux(self, i: int) -> Expr:
        """The inward flux that the wall gives species ``i``, or zero if it gives no flux.

        A factor outside the diffusion, as in ``x*laplace(u)``, is part of the flux on the wall. But
        the cell's rate has that factor at its own centre, so the flux is rescaled.
        """
        if self.conditions[i].kind != "flux":
            return sympy.S.Zero
        on_wall = {w: self.there[w] for w in self._system.w if w in self.there}
        flux, equation = self._given[i].xreplace(on_wall), self._system.inert[i]
        for outer, *_ in equation.laplacians + equation.fluxes:
            if outer.has(self._face.coordinate):
                return flux * outer / outer.xreplace(self.there)
        return flux

    def slope_of(self, potential: Expr) -> Expr:
        """The outward slope of ``potential`` on the wall, by the chain rule."""
        return self._chain(potential, self.slopes, self.there)

    def _chain(self, potential: Expr, slopes: Sequence[Expr], at: Mapping[Expr, Expr]) -> Expr:
        pairs = [*zip(self._system.w, slopes, strict=True)]
        pairs.append((self._face.coordinate, self._face.sign))
        return sympy.Add(*(slope(potential, name).xreplace(at) * rate for name, rate in pairs))

    def _balance(self) -> None:
        """Work out the values on the wall of the species whose fluxes are given.

        A species' own diffusion over half a cell must carry its flux, less what drift and
        cross-diffusion carry. The fluxes may depend on the values that we seek, so we use Newton's
        method. If they are linear in those values, and diffusion is plain, one step is exact.
        """
        species, step = self._system.w, self._step
        carried = {i: self._carried(i) for i, c in enumerate(self.conditions) if c.kind == "flux"}
        free = [i for i in carried if self._given[i] != 0 or carried[i] != 0]
        slopes = {(i, j): slope(self._given[i], species[j]) for i in free for j in free}
        own = self._system.diffusivities[:: len(species) + 1]
        coupled = (sympy.Tuple(rate, own[j]) for (_, j), rate in slopes.items() if rate != 0)
        is_linear = not any(pair.has(*species) for pair in coupled)
        on_wall = {w: self.there.get(w, w) for w in species}
        # A value that is sought on its own lies between the last guesses that were too low and too
        # high. Going at most half way to the other one keeps Newton's method out of a cycle.
        alone = [i for i in free if all(slopes[i, j] == 0 for j in free if j != i)]
        brackets = dict.fromkeys(alone, (sympy.Float(-1e300), sympy.Float(1e300)))
        for remaining in reversed(range(1 if is_linear else _NEWTON_STEPS)):
            rows = {i: self._newton_row(i, carried[i], slopes, on_wall) for i in free}
            for i, change in _solve(rows, step).items():
                w, missing = species[i], rows[i][None]
                guess, value = on_wall[w], on_wall[w] + change
                # The last step is a plain one, since it also gives the Jacobian its entries.
                if remaining and i in brackets:
                    low, high = brackets[i]
                    value = Min(Max(value, (guess + low) / 2), (guess + high) / 2)
                    brackets[i] = step(Pick(missing, guess, low)), step(Pick(-missing, guess, high))
                # An uptake that saturates makes the step overshoot. A density must stay positive.
                if not self.conditions[i].signed:
                    least = 0 if is_linear else guess / _MOST_FALL
                    value = Pick(w, Max(value, least), value)
                on_wall[w] = step(value)
        self.there |= on_wall
        for i in free:
            if self._given[i].has(*species) and own[i] != 0:
                self.misfits[i] = self._newton_row(i, carried[i], slopes, on_wall)[None]
        for i in carried:
            self.slopes[i] = 2 * (on_wall[species[i]] - species[i]) / SPACING

    def _newton_row(self, i: int, carried: Expr, slopes: dict, at: Mapping[Expr, Expr]) -> Row:
        """Species ``i``'s equation for the changes in the wall's values, which are now ``at``."""
        w, own = self._system.w[i], self._system.diffusivities[i * (self._system.size + 1)]
        # The conductance of the half cell, with the diffusivity in the cell and on the wall.
        inner, outer = (2 * own.xreplace(values) / SPACING for values in ({}, {w: at[w]}))
        # Where drift or taxis outruns diffusion, the cell cannot resolve the layer at the wall.
        if (speed := slope(carried, w)) != 0:
            inner, outer = Max(inner, Abs(speed)), Max(outer, Abs(speed))
        mean = (inner + outer) / 2
        gain = mean if inner == outer else Max(mean, outer)
        row: Row = {j: -rate.xreplace(at) for (k, j), rate in slopes.items() if k == i}
        # A flux that grows with its species may outrun the half cell. The step must stay finite.
        if row[i] == 0:
            row[i] = gain
        else:
            row[i] = Max(gain + row[i], gain / 4)
        row[None] = self._given[i].xreplace(at) - carried - mean * (at[w] - w)
        return row

    def _carried(self, i: int) -> Expr:
        """The inward flux of species ``i`` in the cell, apart from that down its own slope."""
        equation, face = self._system.inert[i], self._face
        others = [0 if j == i else rate for j, rate in enumerate(self.slopes)]
        parts = [
            sympy.Mul(*factors) * self._chain(potential, others, {})
            for *factors, potential in equation.laplacians + equation.fluxes
        ]
        drifts = ((a, e) for a, e in equation.drifts[face.axis] if is_flux(a, e, face.axis))
        return sympy.Add(*parts, *(face.sign * a * e for a, e in drifts))


def _solve(rows: Mapping[int, Row], step: Namer) -> dict[int, Expr]:
    """Solve by Gauss-Jordan elimination. An unknown whose pivot is not positive is taken as 0."""
    left = dict(rows)

    def over_pivot(entry: Expr, i: int) -> Expr:
        pivot = left[i][i]
        return Pick(pivot, entry / pivot, 0) if pivot != 0 else sympy.S.Zero

    for i in rows:
        for k in rows:
            if k != i and left[k][i] != 0:
                factor = step(over_pivot(left[k][i], i))
                changed = {j: step(left[k][j] - factor * a) for j, a in left[i].items() if a != 0}
                left[k] = left[k] | changed | {i: sympy.S.Zero}
    return {i: over_pivot(left[i][None], i) for i in rows}
