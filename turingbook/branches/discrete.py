"""The rates ``F(w, p)`` that `simulate` steps, and their exact sparse Jacobian."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from ..grids.faces import faces
from ..grids.grid import Grid, inhabited, periodic_axes
from ..grids.walls import Walls
from ..kernel.scheme import DT, SPACING, Pick, Scheme, positions, wall_symbols
from ..model import Model, system_of, values_of
from ..simulation.initial import levels
from ..symbolic.program import Program
from ..symbolic.system import Array, System, T, X, Y


class Equations:
    """The equations of every cell, as functions of a vector ``x``.

    ``x`` has each species' cells in turn, and last the parameter ``name``, or 0 if there is none.
    Rates and derivatives are measured in ``units``, so that no species outweighs another.
    """

    def __init__(self, model: Model, grid: Grid, name: str | None, x: Array, span: float) -> None:
        system, dimension = system_of(model), len(grid.shape)
        self.model, self.grid, self.name, self.size = model, grid, name, len(x) - 1
        self._index = None if name is None else list(model.parameters).index(name)
        picks, self._rates, self._slopes = _compile(system, dimension, self._index)

        def per_cell(values: Any) -> Any:
            return inhabited(grid, np.broadcast_to(values, grid.shape)).ravel()

        walls = Walls(model, grid)
        kinds, table = walls.kinds()
        known = dict(
            zip(wall_symbols(dimension, system.size), table[per_cell(kinds)].T, strict=True)
        )
        self._habitat = [*map(per_cell, walls.positions()), *known.values()]

        # The scheme picks what lies beyond each face. Given addresses instead of densities, it
        # tells where to read: in x, or past its end among the values held on walls.
        own = np.arange(self.size).reshape(system.size, -1)
        addresses, held = known | {str(w): row for w, row in zip(system.w, own, strict=True)}, []
        for face in faces(dimension):
            for i, field in enumerate(as_fields(grid, np.arange(len(x)), system.size)):
                addresses[f"w{i}_{face.name}"] = per_cell(np.roll(field, -face.sign, face.axis))
                held.append(known[f"value{i}_{face.name}"])
                addresses[f"value{i}_{face.name}"] = (
                    self.size + own[0] + own[0].size * (len(held) - 1)
                )
        self._held = np.concatenate(held)
        self._reads = np.array([*own, *(_resolve(pick, addresses) for pick in picks)], dtype=int)
        rows, columns = np.broadcast_arrays(own, self._reads[:, None])
        self._unknown = columns < self.size
        self._rows, self._columns = rows[self._unknown], columns[self._unknown]

        sizes = np.abs(x[:-1]).reshape(own.shape).max(axis=1)
        # Zero, or the round-off of it, says nothing about a species' units. One that is only
        # counted in much smaller units is told apart by its effect on the largest.
        nudged, rates = (self._evaluate(self._rates, x * k)[sizes.argmax()] for k in (1 + 1e-9, 1))
        for i in np.flatnonzero(sizes < 1e-14 * sizes.max()).tolist():
            without = np.where(np.isin(np.arange(len(x)), own[i]), 0, x)
            effect = np.abs(self._evaluate(self._rates, without)[sizes.argmax()] - rates).max()
            sizes[i] *= not effect <= np.abs(nudged - rates).max()
        sizes = np.where(sizes, sizes, levels(model, sizes))
        self.units = np.append(np.repeat(sizes, own[0].size), span)

    def widen_units(self, x: Array) -> None:
        """Let the unit of each species keep up with its largest density."""
        units = self.units[:-1].reshape(len(self.model.species), -1)
        np.maximum(units, np.abs(x[:-1]).reshape(units.shape).max(axis=1)[:, None], out=units)

    def model_at(self, x: Array) -> Model:
        return self.model.with_parameters({self.name: x[-1]} if self.name else {})

    def rates(self, x: Array) -> Array:
        return self._evaluate(self._rates, x).ravel() / self.units[:-1]

    def derivatives(self, x: Array) -> tuple[Any, Array]:
        """``∂F/∂w`` as a sparse matrix, and ``∂F/∂p``."""
        slopes = self._evaluate(self._slopes, x).reshape(len(self._reads) + 1, -1)
        entries = slopes[:-1].ravel()[self._unknown.ravel()]
        entries *= self.units[self._columns] / self.units[self._rows]
        jacobian = sparse.csr_array((entries, (self._rows, self._columns)), (self.size,) * 2)
        jacobian.eliminate_zeros()
        return jacobian, slopes[-1] * self.units[-1] / self.units[:-1]

    def _evaluate(self, function: Any, x: Array) -> Array:
        values = np.array([*values_of(self.model), 1.0, self.grid.spacing])
        if self._index is not None:
            values[self._index] = x[-1]
        with np.errstate(all="ignore"):
            rows = function(*np.append(x[:-1], self._held)[self._reads], *values, *self._habitat)
        result = np.empty((len(rows), self._reads.shape[1]))
        for i, row in enumerate(rows):
            result[i] = row
        return result


def as_fields(grid: Grid, x: Any, species: int) -> Array:
    """The densities in ``x``, shaped ``(species, *grid.shape)``, with NaN outside the habitat."""
    fields = np.full((species, *grid.shape), np.nan)
    inside = np.ones(grid.shape, dtype=bool) if grid.inside is None else grid.inside
    fields[:, inside] = x[:-1].reshape(species, -1)
    return fields


def require_steady(model: Model, grid: Grid) -> None:
    """Refuse a habitat that changes, or one around which a pattern could slide."""
    used = system_of(model).coordinates
    if T in used:
        raise ValueError(
            "The model depends on t, so it has no steady states. To hold it at one moment, list t "
            "among the parameters."
        )
    for axis, periodic in enumerate(periodic_axes(grid)):
        shaped = grid.inside is not None and np.diff(grid.inside, axis=axis).any()
        if periodic and grid.shape[axis] > 1 and (X, Y)[axis] not in used and not shaped:
            raise ValueError(
                f"The grid is periodic along {'xy'[axis]}, so a pattern can slide and the Jacobian "
                "is singular. Use no-flux walls, which are mirrors, on half the period. For a "
                "uniform state, linearise gives the stability."
            )


def require_no_total(equations: Equations, x: Array) -> None:
    """Refuse equations that conserve a weighted sum of the species, whatever the state."""
    species = equations.model.species
    nearby = x + 0.01 * equations.units * np.random.default_rng(0).random(len(x))
    jacobian = equations.derivatives(nearby)[0]
    if not np.isfinite(jacobian.data).all():
        return
    adding = sparse.kron(sparse.eye(len(species)), np.ones((1, equations.size // len(species))))
    sizes = np.linalg.norm((adding @ abs(jacobian)).toarray(), axis=1, keepdims=True)
    changes = (adding @ jacobian).toarray() / np.where(sizes, sizes, 1)
    weights, strengths, _ = np.linalg.svd(changes, full_matrices=False)
    if strengths[-1] < 1e-14:
        names = [name for name, c in zip(species, weights[:, -1], strict=True) if abs(c) > 1e-8]
        raise ValueError(
            f"The total of {' and '.join(names)} is conserved, so each total has its own steady "
            "states and the Jacobian is singular. Add a slow supply and loss, such as "
            f"0.001*(level - {names[0]}), or use simulate."
        )


def _resolve(pick: Any, known: dict[str, Any]) -> Any:
    if pick.is_Symbol:
        return known[pick.name]
    flag, a, b = (_resolve(argument, known) for argument in pick.args)
    return np.where(flag > 0, a, b)


@lru_cache(maxsize=64)
def _compile(system: System, dimension: int, parameter: int | None) -> tuple[Any, Any, Any]:
    """The scheme's picks of a neighbour; the rates; and their slopes by each density and by p."""
    scheme = Scheme(system, dimension, walls=True)
    walls = sympy.symbols(wall_symbols(dimension, system.size), real=True)
    picks = {s: e for s, e in scheme.steps.items() if e.func is Pick and "open" in str(e.args[0])}
    densities = [*system.w, *picks]
    program = Program([*densities, *system.p, DT, SPACING, *positions(dimension), *walls])
    for symbol, expression in scheme.steps.items():
        if symbol not in picks:
            program.define(symbol, expression)
    rates = [program.read(sympy.Add(*terms)) for terms in scheme.terms]
    slopes = [slope for w in densities for slope in program.differentiate(rates, w)]
    slopes += (
        [0.0] * len(rates)
        if parameter is None
        else program.differentiate(rates, system.p[parameter])
    )
    return list(picks.values()), program.compile(rates), program.compile(slopes)
