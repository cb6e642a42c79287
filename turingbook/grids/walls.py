"""What lies beyond each face of each cell: another cell, a no-flux wall, or a Dirichlet wall."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import ModelError
from ..model import Model, find_name, system_of
from ..symbolic.system import Array, Y
from .boundary import SIDES, Mask
from .faces import Face, faces
from .grid import Grid, periodic_axes, walls_of

# What lies beyond a face: another cell of the habitat, a side of the grid, or the habitat's rim.
_OPEN, _SIDE, _RIM = range(3)


def wall_values(model: Model, grid: Grid) -> dict[str, Array]:
    """For each wall, the Dirichlet value of each species, or NaN for a species that has none.

    Raises if the model needs a y axis that the grid lacks, or a wall names an unknown species.
    """
    system = system_of(model)
    if len(grid.shape) == 1 and (Y in system.coordinates or 1 in system.drift_axes):
        name = "y" if Y in system.coordinates else "d_dy"
        raise ValueError(
            f"The model has {name}, but the grid is a line along x. Use a grid with two axes"
            + (", or list y among the parameters." if name == "y" else ".")
        )
    found = {}
    for side, wall in walls_of(grid).items():
        found[side] = values = np.full(system.size, wall if isinstance(wall, float) else np.nan)
        for name, value in wall if isinstance(wall, tuple) else ():
            try:
                values[model.species.index(find_name(name, model.species, "species"))] = value
            except ModelError as error:
                raise ModelError(f"In the grid's boundary, at {side!r}: {error}") from None
    return found


def held_values(model: Model, grid: Grid) -> list[Array]:
    """The arrays of `wall_values` that fix at least one species, without repeats."""
    values = wall_values(model, grid).values()
    return list({wall.tobytes(): wall for wall in values if np.isfinite(wall).any()}.values())


class Walls:
    """The boundary conditions of one model on one grid, cell by cell.

    The stencil has two forms. The interior form handles no-flux and periodic sides through ghost
    cells. The edge form has a weight on each face, and is needed at a rim, at a Dirichlet wall, and
    where drift meets a wall. This class finds the cells that need it, and supplies its inputs.
    """

    def __init__(self, model: Model, grid: Grid) -> None:
        self._grid, self._faces = grid, faces(len(grid.shape))
        self._values, drifts = wall_values(model, grid), system_of(model).drift_axes
        periodic = periodic_axes(grid)
        #: For each face, whether the side of the grid in that direction needs the edge form.
        self._weighed = [
            not periodic[face.axis] and (face.axis in drifts or self._holds(face)[_SIDE])
            for face in self._faces
        ]
        #: Whether the kernel must have the edge form at all.
        self.needed = grid.inside is not None or any(self._weighed)

    def edges(self) -> Mask:
        """True in each cell of the habitat that needs the edge form of the stencil."""
        edges = np.zeros(self._grid.shape, dtype=bool)
        for face, weighed in zip(self._faces, self._weighed, strict=True):
            beyond = self._beyond(face)
            edges |= (beyond == _RIM) | (beyond == _SIDE) & weighed
        return edges if self._grid.inside is None else edges & self._grid.inside

    def kinds(self) -> tuple[np.ndarray, Array]:
        """The kind of each cell, and a table with the values of `wall_symbols` for each kind.

        A kind is a number in base 3, with one digit for each face: `_OPEN`, `_SIDE` or `_RIM`. It
        is the index of the cell's row in the table.
        """
        count = len(self._faces)
        kinds = sum(3**i * self._beyond(face) for i, face in enumerate(self._faces))
        columns = []
        for i, face in enumerate(self._faces):
            values = self._table(face)
            weights = np.where(np.isnan(values), 0, 2)
            weights[_OPEN] = 1
            rows = np.column_stack([[1, 0, 0], weights, np.nan_to_num(values)])
            columns.append(rows[np.arange(3**count) // 3**i % 3])
        return np.broadcast_to(kinds, self._grid.shape), np.hstack(columns)

    def positions(self) -> list[Array]:
        """The values of the scheme's `positions`, in shapes that broadcast to the grid's.

        The cells' own coordinates come first. Then, for each face, comes the coordinate of the
        neighbour's centre. At a Dirichlet wall it is the wall's coordinate instead, and at a
        no-flux wall the cell's own.
        """
        own = np.meshgrid(*self._grid.axes, indexing="ij", sparse=True)
        found = list(own)
        for face in self._faces:
            beyond, here = self._beyond(face), own[face.axis]
            wall = here + self._holds(face)[beyond] * face.sign * self._grid.spacing / 2
            found.append(np.where(beyond == _OPEN, np.roll(here, -face.sign, face.axis), wall))
        return found

    def _table(self, face: Face) -> Array:
        """The Dirichlet values at ``face``, in a row for each of `_OPEN`, `_SIDE` and `_RIM`."""
        side = self._values[SIDES[face.axis][face.sign > 0]]
        return np.array([side * np.nan, side, self._values.get("rim", side * np.nan)])

    def _holds(self, face: Face) -> Any:
        """For each row of `_table`, whether any species has a Dirichlet value."""
        return np.isfinite(self._table(face)).any(axis=1)

    def _beyond(self, face: Face) -> np.ndarray:
        """`_OPEN`, `_SIDE` or `_RIM` for each cell, in a shape that broadcasts to the grid's."""
        grid, axis = self._grid, face.axis
        if grid.inside is None:
            beyond = np.zeros([n if i == axis else 1 for i, n in enumerate(grid.shape)], np.uint8)
        else:
            beyond = np.where(np.roll(grid.inside, -face.sign, axis), _OPEN, _RIM).astype(np.uint8)
        if not periodic_axes(grid)[axis]:
            np.moveaxis(beyond, axis, 0)[0 if face.sign < 0 else -1] = _SIDE
        return beyond
