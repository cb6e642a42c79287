"""The kernel: a model's stencil, compiled by Numba into a function that steps rows of cells.

The kernel is the only compiled code that depends on the model. The steppers call it through a
pointer, and pass the grid's size and the parameters as data. So a new size of grid or a new
parameter value needs no compiling.
"""

import re
import threading
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import Any

from llvmlite import ir
from numba import types

from ..grids.faces import faces
from ..grids.grid import Grid
from ..grids.walls import Edges, Walls
from ..model import Model, system_of
from ..symbolic.system import System
from . import simd
from .arithmetic import FUNCTIONS, Formula
from .disk_cache import c_function
from .functions import make_function
from .memory import MARGIN
from .simd import WIDTH
from .stencil import Correction, Stencil, make_stencil
from .wide_faces import OFFSETS, at_offset, bounds

#: The number of integers in a task, which tells the kernel to step one row. The first five are
#: addresses: of the row above, the row itself, the row below, the output row, and the row's entry
#: in `RowPlan.plan`. The kernel ignores the other two, which the Euler stepper uses.
TASK = 7
#: A wide kernel does one task at a time, and that task has more entries. They begin here.
ROWS = TASK  #: the addresses of the six rows that the face beneath the row reads, from the top
SOURCES = ROWS + 6  #: the indices that the three ghost cells at each end copy, from the left
FLOWS = SOURCES + 6  #: the address of `FLOW_ROWS` spare rows, which it keeps from row to row
#: The addresses of two rows of corrections. Each cell gets a weighted mean of its two entries.
OLDER, NEWER = FLOWS + 1, FLOWS + 2
WEIGHT = NEWER + 1  #: the weight of the newer row, which is stored as a float
RENEWS = WEIGHT + 1  #: 1 if the newer row is to be computed first, and 0 if it is ready
WIDE_TASK = RENEWS + 1
FLOW_ROWS = 3  #: two for the flows along a row, and one for those through the face above it
# Slow calls, such as those of exp, are computed ahead of the main loop, `_BLOCK` cells at a time.
# At most `_MOST_AHEAD` calls are treated in this way, and any others stay in the main loop.
_BLOCK = 256
_MOST_AHEAD = 16

_SIGNATURE = types.int64(simd.INTEGERS, types.int64, *[simd.POINTER] * 2, *[types.int64] * 4)
_compiling = threading.Lock()


def kernel_source(model: Model, grid: Grid) -> str:
    """The Python source that Numba compiles in order to simulate a model on a grid.

    It is meant to be read, as in the chapter on the solver. It cannot run by itself, and its text
    may change in any release.

    Parameters
    ----------
    model : Model
        The equations. Their parameter values do not enter the source.
    grid : Grid
        The cells. Only the number of axes and the walls enter the source.

    Returns
    -------
    str
        One function, which takes a forward Euler step of some rows of cells.

    Raises
    ------
    ValueError
        If the model does not fit the grid, as when it has ``y`` and the grid is a line.

    Examples
    --------
    >>> tb.kernel_source(tb.Model({"u": "laplace(u)"}), tb.Grid((50,)))[:10]
    'def kernel'
    """
    edges = Walls(model, grid).edges
    return write_kernel(system_of(model), len(grid.shape), edges)


def make_kernel(system: System, dimension: int, edges: Edges = (), is_wide: bool = False) -> int:
    """The address of the compiled kernel of ``system``, for `call`."""
    with _compiling:
        return _compile(write_kernel(system, dimension, edges, is_wide)).address


@simd.intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """``call(kernel, (tasks, count, ...))``: call the kernel at an address, from compiled code.

    The address is a plain integer, because a ctypes pointer among the arguments would slow each
    call from Python into a stepper.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [builder.extract_value(values[1], i) for i in range(len(_SIGNATURE.args))]
        kind = ir.FunctionType(ir.IntType(64), [part.type for part in parts])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), parts)

    return types.int64(address, types.Tuple(_SIGNATURE.args)), emit


@lru_cache(maxsize=256)
def write_kernel(system: System, dimension: int, edges: Edges = (), is_wide: bool = False) -> str:
    """The Python source of the kernel.

    The text is the same in every process, so it can be part of a cache key. With ``edges``, it also
    has the edge form of the stencil.

    The kernel does ``count`` tasks in order, each of which steps one row. A *fault* is a new value
    that is below its species' entry in ``limits``, or is not finite. The kernel finishes the first
    row that has a fault, and returns the index of that task. With no fault it returns ``count``.

    A row holds each species in turn, ``stride`` floats apart. Each species has ``cells`` cells, and
    a ghost cell at either end. The new row's left ghost cell is copied from index ``first``, and
    its right one from index ``last``.

    A wide kernel adds a correction to each cell, and reports no faults. Its ``limits`` are each
    species' floor and ceiling in turn.
    """
    stencil, species = make_stencil(system, dimension, edges, is_wide), range(system.size)
    before = [f"c{i} = constants[{i}]" for i in range(len(stencil.constants))]
    before += [f"at{i}, limit{i} = {i} * stride, limits[{i}]" for i in species]
    # The quick test for faults (`worse` and `suspect`) sees only negative, huge and NaN values. It
    # would miss a value between 0 and a positive limit. So if any limit is positive, the test
    # starts from -1, and the exact check always runs.
    before.append(f"wary = -1.0 if {' or '.join(f'limit{i} > 0' for i in species)} else 0.0")
    if slow := stencil.interior.slow[:_MOST_AHEAD]:
        before.append(f"ahead = spare({len(slow) * _BLOCK})")

    rows = enumerate(["up", "centre", "down", "out"])
    row = [f"{name} = pointer(tasks[{TASK} * task + {i}])" for i, name in rows]
    if stencil.profiles or edges:
        row.append(f"plan = integers(tasks[{TASK} * task + 4])")
    for i in range(len(stencil.profiles)):
        if stencil.is_constant_in_rows(i):
            row.append(f"q{i} = pointer(plan[{i}])[0]")
        else:
            row.append(f"r{i} = pointer(plan[{i}])")
    row.append("faults = 0")
    if is_wide:
        row.append(f"older, newer = pointer(tasks[{OLDER}]), pointer(tasks[{NEWER}])")
        row.append(f"weight = floats(tasks)[{WEIGHT}]")
        row += _block(f"if tasks[{RENEWS}]", [*_upwinding(stencil), *_corrections(stencil)])
    edge = []
    if stencil.edge:
        edge = _step(_loads(stencil) | dict(stencil.edge.lines), stencil.edge, stencil)
        if not is_wide:
            edge.append(f"faults |= ({_checks(system)}) & plan[k + 1]")
    row += _over_row(stencil, _stretch(stencil), edge)
    for i in species:
        row.append(f"out[at{i} + {MARGIN - 1}] = out[at{i} + first]")
        row.append(f"out[at{i} + {MARGIN} + cells] = out[at{i} + last]")
    row += _block("if faults", ["return task"])
    head = "def kernel(tasks, count, constants, limits, cells, stride, first, last)"
    body = [*before, *_block("for task in range(count)", row), "return count"]
    return "\n".join(_block(head, body)) + "\n"


def _over_row(stencil: Stencil, interior: list[str], edge: list[str]) -> list[str]:
    """Lines that run ``interior`` from ``start`` to ``end``, and ``edge`` at each ``j`` by a wall.

    With walls, the row's plan lists the stretches of interior cells, and then the SIMD groups that
    need the edge form. `RowPlan` describes the layout.
    """
    if not stencil.edge:
        return [f"start, end = {MARGIN}, {MARGIN} + cells", *interior]
    count = len(stencil.profiles)
    group = ["j, wall = plan[k], pointer(plan[k + 2])"]
    for i, face in enumerate(faces(stencil.dimension)):
        group.append(f"{face.wall} = load(wall, {i * WIDTH})")
    stretch = ["start, end = plan[k], plan[k + 1]", *interior]
    lines = _block(f"for k in range({count + 2}, plan[{count}], 2)", stretch)
    return lines + _block(f"for k in range(plan[{count}], plan[{count + 1}], 3)", group + edge)


def _upwinding(stencil: Stencil) -> list[str]:
    """Lines that begin the correction of each species that is carried, with its extra diffusion."""
    if not stencil.carried:
        return []

    def stores(formula: Formula) -> list[str]:
        lines = _definitions(_loads(stencil) | dict(formula.lines), formula.updates)
        for i, update in zip(stencil.carried, formula.updates, strict=True):
            lines.append(f"store(newer, at{i} + j, {update})")
        return lines

    interior = _block("for j in range(start, end, LANES)", stores(stencil.upwinding[0]))
    edge = stores(stencil.upwinding[1]) if stencil.edge else []
    return _over_row(stencil, interior, edge)


def _stretch(stencil: Stencil) -> list[str]:
    """Lines that step the cells from ``start`` to ``end`` with the interior form of the stencil.

    The main loop makes only the quick test for faults. If that finds a suspect value, another loop
    makes the exact check, and ignores the SIMD lanes past ``end``.
    """
    formula, species = stencil.interior, range(stencil.system.size)
    values, loops = _loads(stencil) | dict(formula.lines), []
    if formula.slow:
        head = "for j in range(low, high, LANES)"
    else:
        head = "for j in range(start, end, LANES)"
    # A function such as exp is a long chain of operations that each wait for the one before. In a
    # small loop of its own, the processor can overlap the chains of several cells.
    for i, name in enumerate(formula.slow[:_MOST_AHEAD]):
        place = f"ahead, {i * _BLOCK} + j - low"
        loops += _block(head, [*_definitions(values, [name]), f"store({place}, {name})"])
        values[name] = f"load({place})"
    is_checked = not stencil.corrections
    watch = [f"seen = worse(seen, new{i})" for i in species if is_checked]
    loops += _block(head, [*_step(values, formula, stencil), *watch])
    if formula.slow:
        blocks = f"for low in range(start, end, {_BLOCK})"
        loops = _block(blocks, [f"high = min(low + {_BLOCK}, end)", *loops])
    if not is_checked:
        return loops
    check = [f"new{i} = load(out, at{i} + j)" for i in species]
    inside = "faults |= bad & ((1 << min(end - j, LANES)) - 1)"
    check += [f"bad = {_checks(stencil.system)}", *_block("if bad", [inside, "break"])]
    check = _block("for j in range(start, end, LANES)", check)
    return ["seen = worse(wary, 0.0)", *loops, *_block("if suspect(seen)", check)]


def _corrections(stencil: Stencil) -> list[str]:
    """Lines that store the wide stencil's correction to each cell of a row.

    Each face is computed once. The flows along the row are stored first. The flow through the face
    above a cell was stored by the row before.
    """
    along, size = stencil.corrections[0], stencil.system.size
    lines = [f"flows = pointer(tasks[{FLOWS}])"]
    levels = (symbol for w in stencil.system.w for symbol in bounds(w))
    lines += [f"{symbol} = limits[{k}]" for k, symbol in enumerate(levels)]
    # The steppers keep only the nearest ghost cells up to date.
    ghosts = {
        0: f"{MARGIN - 3}",
        1: f"{MARGIN - 2}",
        4: f"{MARGIN + 1} + cells",
        5: f"{MARGIN + 2} + cells",
    }
    copies = [
        f"centre[at + {place}] = centre[at + tasks[{SOURCES + k}]]" for k, place in ghosts.items()
    ]
    lines += _block(f"for at in range(0, {size} * stride, stride)", copies)

    body = _flows(stencil, along, lambda i, offset: f"load(centre, at{i} + j + {offset})")
    for k in range(len(along.formula.updates)):
        body.append(f"store(flows, {k} * stride + j + 1, right{k})")
    if body:
        lines += _block(f"for j in range({MARGIN - 1}, {MARGIN} + cells, LANES)", body)
    changes = {
        i: [f"(load(flows, {gain} * stride + j + 1) - load(flows, {loss} * stride + j))"]
        for i, (gain, loss) in along.uses.items()
    }

    body = []
    for across in stencil.corrections[1:]:
        lines += [f"row{k} = pointer(tasks[{ROWS + k}])" for k in range(len(OFFSETS))]
        body += _flows(stencil, across, lambda i, k: f"load(row{OFFSETS.index(k)}, at{i} + j)")
        for i, (gain, loss) in across.uses.items():
            place = f"flows, {2 * size + i} * stride + j"
            body += [f"above{i} = load({place})", f"store({place}, down{loss})"]
            changes.setdefault(i, []).append(f"(down{gain} - above{i})")
    for i, parts in changes.items():
        if i in stencil.carried:
            parts.append(f"load(newer, at{i} + j)")
        body.append(f"store(newer, at{i} + j, {' + '.join(parts)})")
    if body:
        lines += _block(f"for j in range({MARGIN}, {MARGIN} + cells, LANES)", body)
    return lines


def _flows(stencil: Stencil, correction: Correction, read: Callable[[int, int], str]) -> list[str]:
    """Lines that compute a correction's flows at index ``j``, as ``right0, right1, ...`` or so.

    ``read`` gives the code that loads a species at an offset from the cell.
    """
    face, formula, values = correction.face, correction.formula, _loads(stencil)
    for i, w in enumerate(stencil.system.w):
        values |= {at_offset(w, face, offset).name: read(i, offset) for offset in OFFSETS}
    lines = _definitions(values | dict(formula.lines), formula.updates)
    return lines + [f"{face.name}{k} = {flow}" for k, flow in enumerate(formula.updates)]


def _loads(stencil: Stencil) -> dict[str, str]:
    """The code that loads each input of the stencil at index ``j``, by the input's name."""
    varying = (i for i in range(len(stencil.profiles)) if not stencil.is_constant_in_rows(i))
    loads = {f"q{i}": f"load(r{i}, j)" for i in varying}
    for i, w in enumerate(stencil.system.w):
        for side, shift in [("", ""), ("_left", " - 1"), ("_right", " + 1")]:
            loads[f"{w}{side}"] = f"load(centre, at{i} + j{shift})"
        loads |= {f"{w}_{side}": f"load({side}, at{i} + j)" for side in ("up", "down")}
    return loads


def _step(values: dict[str, str], formula: Formula, stencil: Stencil) -> list[str]:
    """Lines that compute each species' new value at index ``j``, and store it."""
    lines = _definitions(values, formula.updates)
    for i, update in enumerate(formula.updates):
        lines.append(f"new{i} = {update}")
        if i in stencil.corrected:
            scale = stencil.corrections[0].scale
            lines.append(f"held = load(older, at{i} + j)")
            lines.append(f"held = held + weight * (load(newer, at{i} + j) - held)")
            lines.append(f"new{i} = new{i} + {scale} * held")
        lines.append(f"store(out, at{i} + j, new{i})")
    return lines


def _definitions(values: dict[str, str], results: Iterable[str]) -> list[str]:
    """Assignments for just those ``values`` that the expressions in ``results`` depend on."""
    wanted, lines = set(re.findall(r"\w+", " ".join(results))), []
    for name, value in reversed(values.items()):
        if name in wanted:
            wanted.update(re.findall(r"\w+", value))
            lines.append(f"{name} = {value}")
    return lines[::-1]


def _checks(system: System) -> str:
    """Code for a bit mask of the SIMD lanes in which some species' new value is a fault."""
    checks = []
    for i, (w, equation) in enumerate(zip(system.w, system.inert, strict=True)):
        checks.append(f"below(new{i}, limit{i})")
        # The check above catches NaN, but not +inf. A plain Laplacian turns +inf into NaN in the
        # next step, so only a species without one needs a second check.
        if not any(potential == w for _, potential in equation.laplacians):
            checks.append(f"below(1e308, new{i})")
    return " | ".join(checks)


def _block(head: str, lines: list[str]) -> list[str]:
    return [f"{head}:", *(f"    {line}" for line in lines)]


@cache
def _compile(source: str) -> Any:
    namespace = {name: make_function(name) for name in FUNCTIONS}
    names = ["load", "store", "below", "worse", "suspect", "pick", "at_least", "at_most"]
    names += ["pointer", "integers", "floats", "spare"]
    namespace |= {name: getattr(simd, name) for name in names} | {"LANES": WIDTH}
    # The source is made from numbered symbols and numbers, never from a user's text.
    return c_function(source, "kernel", namespace, _SIGNATURE)
