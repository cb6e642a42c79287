"""The finite-volume scheme: what one Euler step adds to one cell, as sympy expressions.

Transport is a sum over the cell's faces. Beside a wall the same sums are taken, with a weight on
each face: 1 if a cell lies beyond it, 2 if a value is held on it, since that is half as far away,
and 0 if it is closed.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, reduce

import numpy as np
import sympy
from sympy import Expr

from ..grids.faces import Face, faces
from ..symbolic.inert import Abs, Max, Min, Pick, power
from ..symbolic.system import System, X, Y

DT, SPACING = sympy.symbols("dt spacing", positive=True)


def positions(dimension: int) -> tuple[sympy.Symbol, ...]:
    """The coordinates of a cell, and then one for each face."""
    return (*(X, Y)[:dimension], *(face.position for face in faces(dimension)))


def wall_symbols(dimension: int, species: int) -> list[str]:
    """For each face: whether a cell lies beyond it, each species' weight, and each one's value."""
    kinds = ["open", *(f"{kind}{i}" for kind in ("weight", "value") for i in range(species))]
    return [f"{kind}_{face.name}" for face in faces(dimension) for kind in kinds]


@lru_cache(maxsize=256)
def drift_speeds(system: System, axis: int) -> list[tuple[Expr, bool]]:
    """For each species, its velocity along ``axis`` and true; or a bound on its speed and false.

    Species that carry one another both ways make waves that may run in either direction. Their
    bound is ``√‖V²‖``, which is exact for the wave equation in any units.
    """
    n = system.size
    matrix = np.array(system.velocities, dtype=object).reshape(2, n, n)[axis]
    reach = np.linalg.matrix_power((matrix != 0) | np.eye(n, dtype=bool), n)
    speeds = []
    for i in range(n):
        if len(block := np.flatnonzero(reach[i] & reach[:, i])) == 1:
            speeds.append((matrix[i, i], True))
        else:
            part = matrix[np.ix_(block, block)]
            sums = [sympy.Add(*(Abs(entry) for entry in row if entry != 0)) for row in part @ part]
            speeds.append((power(reduce(Max, sums), sympy.S.Half), False))
    return speeds


class Scheme:
    """The step of a cell among its like, or with ``walls`` of any cell.

    ``terms`` has the summands of each species' change, in which ``steps`` names partial results.
    """

    def __init__(self, system: System, dimension: int, walls: bool) -> None:
        self._system, self._faces, self._walls = system, faces(dimension), walls
        self.steps: dict[sympy.Symbol, Expr] = {}
        self.terms = [self._terms(i) for i in range(system.size)]

    def step(self, expression: Expr) -> sympy.Symbol:
        """Name a partial result, which keeps sympy from rearranging the sum around it."""
        for name, known in self.steps.items():
            if known == expression:
                return name
        name = _symbol(f"{'e' if self._walls else 's'}{len(self.steps)}")
        self.steps[name] = expression
        return name

    def _terms(self, i: int) -> list[Expr]:
        equation = self._system.inert[i]
        parts = [DT * term for term in sympy.Add.make_args(equation.reaction)]
        parts += [DT / SPACING**2 * a * self._laplacian(i, e) for a, e in equation.laplacians]
        parts += [DT / SPACING**2 / 2 * a * self._inflow(i, m, e) for a, m, e in equation.fluxes]
        for axis in self._system.drift_axes:
            ends = [face for face in self._faces if face.axis == axis]
            parts += [
                DT / SPACING / 2 * a * self._drift(i, e, ends) for a, e in equation.drifts[axis]
            ]
            if drift_speeds(self._system, axis)[i][0] != 0:
                parts.append(DT / SPACING / 2 * self._upwinding(i, ends))
        return parts

    def _laplacian(self, i: int, potential: Expr) -> Expr:
        beyond = [self._beyond(potential, face) for face in self._faces]
        if self._walls:
            return self._total(i, zip(self._faces, (e - potential for e in beyond), strict=True))
        # With no weights the sum is shorter. Opposite neighbours are added first, so that mirror
        # images get the same round-off.
        sums = [self.step(a + b) for a, b in zip(beyond[::2], beyond[1::2], strict=True)]
        around = self.step(sum(sums)) if len(sums) == 2 else sums[0]
        return self.step(around - len(beyond) * self.step(potential))

    def _inflow(self, i: int, mobility: Expr, potential: Expr) -> Expr:
        """Twice the net inflow, with the mean mobility of the two sides of each face."""

        def across(face: Face) -> Expr:
            mobilities = self.step(self._beyond(mobility, face) + mobility)
            return mobilities * self.step(self._beyond(potential, face) - potential)

        return self._total(i, [(face, across(face)) for face in self._faces])

    def _drift(self, i: int, flux: Expr, ends: list[Face]) -> Expr:
        """Twice the rise in ``flux`` from face to face. A face has the mean, or the wall's own."""
        flows = (f.sign * (self._beyond(flux, f) + (2 - self._weight(i, f)) * flux) for f in ends)
        return self._total(i, zip(ends, flows, strict=True))

    def _upwinding(self, i: int, ends: list[Face]) -> Expr:
        """The least extra diffusion with which centred drift keeps a density positive.

        It is zero where the species' own diffusion is enough, and with none it makes the flux
        that of the upwind side. What enters at a wall is upwind already.
        """
        system = self._system
        w, diffusivity = system.w[i], system.diffusivities[i * (system.size + 1)]
        speed, directed = drift_speeds(system, ends[0].axis)[i]
        flows = []
        for face in ends:
            outward = face.sign * speed if directed else speed
            # The state of either side counts at the place of either side.
            moved = outward.xreplace({(X, Y)[face.axis]: face.position})
            beyond = self._beyond(outward, face)
            each = dict.fromkeys(
                [outward, beyond, moved, beyond.xreplace({face.position: (X, Y)[face.axis]})]
            )
            excess = Max(reduce(Max, each), (self._weight(i, face) - 2) * reduce(Min, each))
            if diffusivity != 0:
                least = Max(Min(diffusivity, self._beyond(diffusivity, face)), 0)
                excess = Max(excess - 2 * least / SPACING, 0)
            flows.append((face, excess * self.step(self._beyond(w, face) - w)))
        return self._total(i, flows)

    def _beyond(self, expression: Expr, face: Face) -> Expr:
        """``expression`` in the neighbouring cell, or else on the wall."""
        there: dict[Expr, Expr] = {(X, Y)[face.axis]: face.position}
        for i, w in enumerate(self._system.w):
            there[w] = _symbol(f"{w}_{face.name}")
            if self._walls:
                on_wall = Pick(self._weight(i, face), _symbol(f"value{i}_{face.name}"), w)
                there[w] = self.step(Pick(_symbol(f"open_{face.name}"), there[w], on_wall))
        return expression.xreplace(there)

    def _weight(self, i: int, face: Face) -> Expr:
        return _symbol(f"weight{i}_{face.name}") if self._walls else sympy.S.One

    def _total(self, i: int, flows: Iterable[tuple[Face, Expr]]) -> Expr:
        weighed = [(self._weight(i, face), flow) for face, flow in flows]
        return self.step(sum(Pick(k, k * flow, 0) if self._walls else flow for k, flow in weighed))


def _symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)
