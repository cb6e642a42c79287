"""The finite-volume scheme: what one Euler step adds to one cell, as sympy expressions.

Transport is a sum of fluxes over the cell's faces. The interior form of the scheme has a cell or a
ghost cell beyond every face. The edge form, for a cell beside a wall, gives each face a weight:

- 1 if another cell lies beyond the face;
- 2 at a Dirichlet wall, because the wall is half as far away as a neighbour's centre;
- 0 at a no-flux wall.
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
    """The symbols for a cell's coordinates, followed by `Face.position` for each face."""
    return (*(X, Y)[:dimension], *(face.position for face in faces(dimension)))


def wall_symbols(dimension: int, species: int) -> list[str]:
    """The names of the edge form's extra inputs.

    For each face they are: a flag that is 1 if a cell lies beyond it, each species' weight, and
    each species' Dirichlet value.
    """
    kinds = ["open", *(f"{kind}{i}" for kind in ("weight", "value") for i in range(species))]
    return [f"{kind}_{face.name}" for face in faces(dimension) for kind in kinds]


@lru_cache(maxsize=256)
def drift_speeds(system: System, axis: int) -> list[tuple[Expr, bool]]:
    """A pair ``(speed, directed)`` for each species' drift along ``axis``.

    Usually ``speed`` is the species' signed velocity, and ``directed`` is true. But species whose
    drift terms depend on one another, as in the wave equation, make waves that may run either way.
    For them ``directed`` is false, and ``speed`` is the bound ``√‖V²‖``, where ``V`` is their block
    of the velocity matrix. This bound is exact for the wave equation, in any units.
    """
    n = system.size
    matrix = np.array(system.velocities, dtype=object).reshape(2, n, n)[axis]
    # `reach[i, j]` says whether the drift of species i depends on j, directly or through others.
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
    """One Euler step of one cell, in the interior form or, with ``walls``, in the edge form.

    ``terms[i]`` lists the terms whose sum is the change in species ``i``. They use the symbols in
    ``steps``, which maps each symbol to the intermediate result that it stands for.
    """

    def __init__(self, system: System, dimension: int, walls: bool) -> None:
        self._system, self._faces, self._walls = system, faces(dimension), walls
        self.steps: dict[sympy.Symbol, Expr] = {}
        self.terms = [self._terms(i) for i in range(system.size)]

    def step(self, expression: Expr) -> sympy.Symbol:
        """A symbol for an intermediate result. It keeps sympy from rearranging the arithmetic."""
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
        """The discrete Laplacian of ``potential``, times ``spacing²``."""
        beyond = [self._beyond(potential, face) for face in self._faces]
        if self._walls:
            return self._total(i, zip(self._faces, (e - potential for e in beyond), strict=True))
        # Without weights, the sum takes fewer operations. Opposite neighbours are added first, so
        # that a field and its mirror image get the same round-off.
        sums = [self.step(a + b) for a, b in zip(beyond[::2], beyond[1::2], strict=True)]
        around = self.step(sum(sums)) if len(sums) == 2 else sums[0]
        return self.step(around - len(beyond) * self.step(potential))

    def _inflow(self, i: int, mobility: Expr, potential: Expr) -> Expr:
        """``∇·(mobility ∇potential)``, times ``2 spacing²``.

        The mobility on a face is the mean of its values on the two sides.
        """

        def across(face: Face) -> Expr:
            mobilities = self.step(self._beyond(mobility, face) + mobility)
            return mobilities * self.step(self._beyond(potential, face) - potential)

        return self._total(i, [(face, across(face)) for face in self._faces])

    def _drift(self, i: int, flux: Expr, ends: list[Face]) -> Expr:
        """The centred derivative of ``flux`` between the two faces ``ends``, times ``2 spacing``.

        The flux on a face is the mean of the two cells. On a Dirichlet wall it is the flux at the
        wall's values, and on a no-flux wall it is zero.
        """
        flows = (f.sign * (self._beyond(flux, f) + (2 - self._weight(i, f)) * flux) for f in ends)
        return self._total(i, zip(ends, flows, strict=True))

    def _upwinding(self, i: int, ends: list[Face]) -> Expr:
        """The least extra diffusion that keeps a density positive under centred drift.

        The extra diffusivity on a face is ``max(0, speed*spacing/2 - diffusivity)``. It is zero
        where the species' own diffusion is enough. For a species that does not diffuse, it gives
        the first-order upwind scheme. The result is the rate of change, times ``2 spacing``.
        """
        system = self._system
        w, diffusivity = system.w[i], system.diffusivities[i * (system.size + 1)]
        speed, directed = drift_speeds(system, ends[0].axis)[i]
        flows = []
        for face in ends:
            outward = face.sign * speed if directed else speed
            # The speed may depend on both state and position. Evaluate it for all four pairings of
            # the two sides' states with the two sides' positions.
            moved = outward.xreplace({(X, Y)[face.axis]: face.position})
            beyond = self._beyond(outward, face)
            each = dict.fromkeys(
                [outward, beyond, moved, beyond.xreplace({face.position: (X, Y)[face.axis]})]
            )
            # Between two cells (weight 1), this is the largest absolute speed. At a Dirichlet wall
            # (weight 2) only outflow counts, because inflow already uses the upwind value.
            excess = Max(reduce(Max, each), (self._weight(i, face) - 2) * reduce(Min, each))
            if diffusivity != 0:
                least = Max(Min(diffusivity, self._beyond(diffusivity, face)), 0)
                excess = Max(excess - 2 * least / SPACING, 0)
            flows.append((face, excess * self.step(self._beyond(w, face) - w)))
        return self._total(i, flows)

    def _beyond(self, expression: Expr, face: Face) -> Expr:
        """``expression`` evaluated in the neighbouring cell across ``face``, or on the wall there.

        On a wall, a species that has no Dirichlet value keeps the value that it has in the cell.
        """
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
        """The sum of ``flows``, each times its face's weight for species ``i``.

        A face of weight 0 is skipped instead of multiplied, because its flow may be NaN.
        """
        weighed = [(self._weight(i, face), flow) for face, flow in flows]
        return self.step(sum(Pick(k, k * flow, 0) if self._walls else flow for k, flow in weighed))


def _symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)
