"""Translates a model into JavaScript.

The code is printed from numbered symbols, such as ``w0`` and ``p0``, so no text of the user's can
reach it.
"""

import json
from collections.abc import Iterator
from string import Template

from ...grids.conditions import depends_on, expressions_of, wall_states
from ...grids.faces import faces
from ...grids.grid import Grid
from ...grids.walls import Walls
from ...kernel.arithmetic import FUNCTIONS, Formula
from ...kernel.scheme import DT, SPACING
from ...kernel.stencil import Stencil, make_stencil
from ...kernel.transport import drift_speeds, has_taxis, near_symbols, taxis_speeds
from ...model import Model, signed_of, system_of
from ...steppers.forcing import frequencies
from ...symbolic.system import T, X, Y
from .averages import average_members
from .markup import asset
from .printing import method, program
from .pulses import has_supply
from .survey import shapes


def engine_source(model: Model, grid: Grid) -> str:
    """A page's numerical JavaScript, which defines ``model``, ``analyse`` and ``Player``."""
    stencil = make_stencil(system_of(model), len(grid.shape), Walls(model, grid).edges)
    names = [f"{f} = Math.{f.removeprefix('f')}" for f in FUNCTIONS if f != "heaviside"]
    parts = {"functions": ", ".join(names), "members": ",\n".join(_members(model, grid, stencil))}
    parts |= {name: "\n".join(lines) for name, lines in _step(stencil).items()}
    source = Template(asset("model.js")).substitute(parts) + shared_source()
    if stencil.inputs.averages.symbols:
        source += asset("quadrature.js")
    return source


def shared_source() -> str:
    """The part of the engine that is the same for every ``model``."""
    names = ("matrix", "equilibria", "linear", "stepper")
    forcing = ("intervals", "survey", "pulses", "crossing")
    return "\n".join(asset(f"{name}.js") for name in (*names, *forcing, "player"))


def _members(model: Model, grid: Grid, stencil: Stencil) -> Iterator[str]:
    """The members of the JavaScript object ``model``, apart from its Euler step.

    They give the reaction ``f``, its Jacobian ``J`` and the diffusion matrix ``D``. A model with
    drift also has the velocity matrix ``V``.
    """
    system = stencil.system
    size = system.size
    local = [system.w, system.p + system.coordinates]
    yield f"size: {size}, signed: {json.dumps(signed_of(model))}"
    yield method("reaction", local, system.reactions)
    yield method("jacobian", local, system.jacobian, size)
    yield method("diffusion", local, system.diffusivities, size)
    yield method("constants", [system.p, (DT, SPACING, T)], stencil.constants)
    if system.coordinates:
        yield f"coordinates: {json.dumps([*map(str, system.coordinates)])}"
    if stencil.profiles:
        yield method("profiles", [system.p, (SPACING, *stencil.inputs.symbols)], stencil.profiles)
    if stencil.inputs.averages.symbols:
        yield from average_members(stencil)
    if has_taxis(system):
        arguments = [system.w, system.p, near_symbols(system), (X, Y, T)]
        yield method("taxis", arguments, taxis_speeds(system))
    if system.drift_axes:
        axes = range(stencil.dimension)
        speeds = [speed for axis in axes for speed, _ in drift_speeds(system, axis)]
        yield method("velocity", local, system.velocities[: size**2], size)
        yield method("speeds", local, speeds, size)
    # These depend on the walls too, and so may use coordinates that the equations do not.
    anywhere = [system.w, system.p, (X, Y, T)]
    if states := wall_states(model, grid):
        yield method("wallStates", anywhere, [w for state in states for w in state], size)
    if depends_on(model, grid, T):
        yield "timed: true"
        yield method("frequencies", anywhere, frequencies(expressions_of(model, grid)))
        yield from _pulse_members(model, grid)


def _pulse_members(model: Model, grid: Grid) -> Iterator[str]:
    """The members of ``model`` that reveal a pulse in time; see ``survey``."""
    system = system_of(model)
    yield f"supplied: {json.dumps(has_supply(model, grid))}"
    inputs = (*system.p, T, X, Y)
    described = []
    for shape in shapes(system, expressions_of(model, grid)):
        programs = {"value": program(inputs, [shape.value])}
        programs["leverage"] = program(inputs, shape.leverage)
        if shape.rate is not None:
            programs["rate"] = program(inputs, [shape.rate])
        facts = {"moves": shape.value.has(X, Y), "isEdgeInPlane": shape.is_edge_in_plane}
        described.append(facts | programs)
    yield f"shapes: {json.dumps(described)}"


def _step(stencil: Stencil) -> dict[str, list[str]]:
    """The lines for each gap in the method ``step`` of ``model.js``."""
    prologue = [f"const c{i} = constants[{i}];" for i in range(len(stencil.constants))]
    prologue += [f"const profile{i} = profiles[{i}];" for i in range(len(stencil.profiles))]
    # Along a row, `sliding` reuses the values that were read for the previous cell. The cells at
    # walls are not consecutive, so `fresh` reads them all anew.
    before = []
    sliding = []
    fresh = []
    loads = [f"const q{i} = profile{i}[i];" for i in range(len(stencil.profiles))]
    for i, w in enumerate(stencil.system.w):
        prologue.append(f"const from{i} = from[{i}], to{i} = to[{i}];")
        prologue.append(f"const floor{i} = model.signed[{i}] ? -Infinity : floor;")
        before.append(f"let {w} = from{i}[start - 1], {w}_right = from{i}[start];")
        sliding.append(f"const {w}_left = {w}; {w} = {w}_right; {w}_right = from{i}[i + 1];")
        fresh.append(f"const {w}_left = from{i}[i - 1], {w} = from{i}[i];")
        fresh.append(f"const {w}_right = from{i}[i + 1];")
        if stencil.dimension == 2:
            loads.append(f"const {w}_up = from{i}[i - width], {w}_down = from{i}[i + width];")

    def body(formula: Formula) -> list[str]:
        lines = [*loads, *(f"const {name} = {value};" for name, value in formula.lines)]
        for i, update in enumerate(formula.updates):
            lines.append(f"const new{i} = {update};")
            lines.append(f"to{i}[i] = new{i} < floor{i} ? floor{i} : new{i};")
        return lines

    fresh += [f"const {face.wall} = wall[{i}];" for i, face in enumerate(faces(stencil.dimension))]
    interior = sliding + body(stencil.interior)
    edge = []
    if stencil.edge:
        edge = fresh + body(stencil.edge)
    return {"prologue": prologue, "before": before, "interior": interior, "edge": edge}
