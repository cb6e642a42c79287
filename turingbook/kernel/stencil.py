"""One forward Euler step of one cell, as straight-line arithmetic.

The Numba kernel and the browser's kernel are both printed from this one description.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import sympy

from ..grids.faces import Face, faces
from ..grids.grid import Grid
from ..grids.walls import Edges
from ..model import Model, values_of
from ..symbolic.inert import slope
from ..symbolic.program import Program
from ..symbolic.system import Array, Function, System, T, X, Y
from .arithmetic import Formula, Writer
from .averages import Averages, Region
from .local_inputs import LocalInputs
from .scheme import DT, SPACING, Scheme
from .wide_faces import WideFace

Terms = tuple[sympy.Expr, ...]


@dataclass(frozen=True, eq=False)
class Correction:
    """The flows that a wide stencil adds on one forward ``face``; see ``wide_faces``."""

    face: Face
    formula: Formula  #: its results are the flows
    #: For each species that is corrected, the number of the flow that the cell behind the face
    #: gains, and of the flow that the cell ahead loses.
    uses: dict[int, tuple[int, int]]
    scale: str  #: the constant that turns a flow into a change of density


@dataclass(frozen=True, eq=False)
class Stencil:
    """``w + dt*(f(w) + ∇·(D∇w))`` in one cell, with any drift.

    The formulas have three kinds of input:

    - *constants* ``c0, c1, ...``, which are the same in every cell, but may depend on time;
    - *profiles* ``q0, q1, ...``, which depend on position, but are the same at every step;
    - the densities ``w0, w0_left, w0_right, w0_up, w0_down, w1, ...``.

    The expressions for the constants and profiles are in the inert form of ``symbolic.inert``.
    """

    system: System
    dimension: int
    constants: tuple[sympy.Expr, ...]  #: in terms of ``p0, p1, ..., dt, spacing`` and ``t``
    profiles: tuple[sympy.Expr, ...]  #: in terms of ``p0, p1, ..., spacing`` and the local inputs
    inputs: LocalInputs
    #: ``f`` and the entries of ``D``, with the means that a cell has. A narrow feature can make
    #: them far stiffer than they are at its centre.
    reactions: tuple[sympy.Expr, ...]
    diffusivities: tuple[sympy.Expr, ...]
    interior: Formula
    edge: Formula | None  #: for a cell at a wall; it also uses each `Face.wall`
    corrections: tuple[Correction, ...]  #: if it is wide: along a row, and then across the rows
    #: If it is wide: the extra diffusion of each species that drift or taxis carries, which is then
    #: a part of the correction. The formulas are for the interior, and then for any edge.
    upwinding: tuple[Formula, ...]
    carried: tuple[int, ...]  #: those species

    @property
    def corrected(self) -> set[int]:
        """The species that have a correction."""
        return {*self.carried, *(i for each in self.corrections for i in each.uses)}

    def evaluate_constants(self, model: Model, dt: float, spacing: float, times: Array) -> Array:
        """The values of the constants, with a row for each of ``times``."""
        return self._constants((), [*values_of(model), dt, spacing, times])

    def evaluate_profiles(self, model: Model, grid: Grid) -> list[Array]:
        places = self.inputs.values(model, grid)
        with np.errstate(all="ignore"):
            return self._profiles(*np.array([*values_of(model), grid.spacing]), *places)

    def is_constant_in_rows(self, profile: int) -> bool:
        """Whether a profile has one value along each row of a 2D grid: it depends only on x."""
        places = self.profiles[profile].free_symbols & set(self.inputs.symbols)
        return self.dimension == 2 and places <= self.inputs.along_x

    @cached_property
    def _constants(self) -> Function:
        inputs = (*self.system.p, DT, SPACING, T)
        return self.system.make_function(self.constants, (len(self.constants),), inputs=inputs)

    @cached_property
    def _profiles(self) -> Any:
        # Each profile keeps its own shape, which may be far smaller than the grid's.
        program = Program((*self.system.p, SPACING, *self.inputs.symbols))
        return program.compile([program.read(profile) for profile in self.profiles])


@lru_cache(maxsize=256)
def make_stencil(
    system: System, dimension: int, edges: Edges = (), is_wide: bool = False
) -> Stencil:
    """Turn the `Scheme` of ``system`` into straight-line arithmetic.

    With ``edges``, the stencil has the edge form as well as the interior one. With ``is_wide``, it
    has the corrections that raise its order.
    """
    inputs = LocalInputs(system, dimension, edges, is_wide)
    scheme = partial(Scheme, system, dimension, inputs.averages, is_wide=is_wide)
    schemes = {"xb": scheme()}
    if edges:
        schemes["zd"] = scheme(edges, letter="e")
    terms = {letters: each.terms() for letters, each in schemes.items()}
    upwinders = {}
    if is_wide:
        upwinders["ul"] = scheme(letter="a")
    if is_wide and edges:
        upwinders["vn"] = scheme(edges, letter="o")
    extras = {letters: each.upwinding() for letters, each in upwinders.items()}
    carried = tuple(i for i, parts in enumerate(extras.get("ul", [])) if parts)
    in_cell = _cell_terms(system, dimension, inputs.averages)

    writer = Writer(system, inputs.symbols)
    formulas = {
        letters: writer.formula(each, [[w] for w in system.w], terms[letters], letters)
        for letters, each in schemes.items()
    }
    upwinding = []
    for letters, each in upwinders.items():
        if carried:
            parts = [extras[letters][i] for i in carried]
            upwinding.append(writer.formula(each, [[] for _ in carried], parts, letters))
    forward = [face for face in faces(dimension) if face.sign > 0 and is_wide]
    corrections = tuple(_correction(system, dimension, face, inputs, writer) for face in forward)
    return Stencil(
        system,
        dimension,
        tuple(writer.constants),
        tuple(writer.profiles),
        inputs,
        *in_cell,
        formulas["xb"],
        formulas.get("zd"),
        corrections,
        tuple(upwinding),
        carried,
    )


def _correction(
    system: System, dimension: int, face: Face, inputs: LocalInputs, writer: Writer
) -> Correction:
    wide = WideFace(system, dimension, face, is_masked=face in inputs.masked_faces)
    views = [wide.corrections(i) for i in range(system.size)]
    flows = list(dict.fromkeys(flow for pair in views for flow in pair if flow != 0))
    terms = [[wide.scheme.step(flow)] for flow in flows]
    # The three-point scheme carries any NaN along, so a correction need not.
    letters = ("fg", "hk")[face.axis]
    formula = writer.formula(wide.scheme, [[] for _ in flows], terms, letters, keeps_nan=False)
    uses = {i: (flows.index(a), flows.index(b)) for i, (a, b) in enumerate(views) if a != 0}
    return Correction(face, formula, uses, str(writer.hoist(DT / SPACING**2)))


def _cell_terms(system: System, dimension: int, averages: Averages) -> tuple[Terms, Terms]:
    """`Stencil.reactions` and `Stencil.diffusivities`."""
    over_cell = partial(averages.over, Region.cell(dimension))

    def mobility(m: sympy.Expr) -> sympy.Expr:
        # Along a corridor the flow has the mean mobility. Across a barrier it has less.
        is_corridor = not all(m.has(coordinate) for coordinate in (X, Y)[:dimension])
        return over_cell(m) if is_corridor else m

    diffusivities = []
    for equation in system.inert:
        terms = [*equation.laplacians, *((a * mobility(m), e) for a, m, e in equation.fluxes)]
        diffusivities += [sympy.Add(*(a * slope(e, w) for a, e in terms)) for w in system.w]
    return tuple(map(over_cell, system.reactions)), tuple(diffusivities)
