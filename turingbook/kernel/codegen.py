"""The Numba kernel: a model's stencil, compiled into a function that steps rows of cells.

Only this function depends on the model. The steppers call it through a pointer, and parameters
reach it as an array, so neither a new grid nor a new value compiles anything.
"""

from __future__ import annotations

import re
import threading
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

from llvmlite import ir
from numba import types

from ..grids.grid import Grid, check_grid
from ..grids.walls import Walls
from ..model import Model, system_of
from ..symbolic.system import System
from . import simd
from .disk_cache import c_function
from .functions import make_function
from .memory import MARGIN
from .scheme import wall_symbols
from .simd import WIDTH
from .stencil import FUNCTIONS, Formula, Stencil, make_stencil

#: Integers in a task. The kernel reads five addresses: those of the rows above, at and below, of
#: the new row, and of that row of a `Habitat`'s plan. The rest are the stepper's own.
TASK = 7
_BLOCK = 256  # cells whose costly functions are computed ahead
_MOST_AHEAD = 16  # such functions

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
        The cells. Only the number of axes and the kinds of wall enter the source.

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
    >>> kernel_source(Model({"u": "laplace(u)"}), Grid((50,)))[:10]
    'def kernel'
    """
    check_grid(grid)
    return write_kernel(system_of(model), len(grid.shape), Walls(model, grid).needed)


def make_kernel(system: System, dimension: int, walls: bool = False) -> int:
    """The address of the compiled kernel of ``system``, for `call`."""
    with _compiling:
        return _compile(write_kernel(system, dimension, walls)).address


@simd.intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """``call(kernel, (tasks, count, ...))``. A ctypes pointer would slow each dispatch."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [builder.extract_value(values[1], i) for i in range(len(_SIGNATURE.args))]
        kind = ir.FunctionType(ir.IntType(64), [part.type for part in parts])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), parts)

    return types.int64(address, types.Tuple(_SIGNATURE.args)), emit


@lru_cache(maxsize=256)
def write_kernel(system: System, dimension: int, walls: bool = False) -> str:
    """The Python source of the kernel; the same text in every process.

    It does ``count`` tasks, and returns how many came before the first that gave a value below
    its species' entry in ``limits``, or not a number. A row holds each species in turn, ``stride``
    floats apart, with a ghost cell at either end. The new ghosts copy cells ``first`` and ``last``.
    """
    stencil, species = make_stencil(system, dimension, walls), range(system.size)
    before = [f"c{i} = constants[{i}]" for i in range(len(stencil.constants))]
    before += [f"at{i}, limit{i} = {i} * stride, limits[{i}]" for i in species]
    # `worse` looks for a minus sign, and so would miss a value between 0 and a positive limit.
    before.append(f"wary = -1.0 if {' or '.join(f'limit{i} > 0' for i in species)} else 0.0")
    if slow := stencil.interior.slow[:_MOST_AHEAD]:
        before.append(f"ahead = spare({len(slow) * _BLOCK})")

    rows = enumerate(["up", "centre", "down", "out"])
    row = [f"{name} = pointer(tasks[{TASK} * task + {i}])" for i, name in rows]
    if (count := len(stencil.profiles)) or walls:
        row.append(f"plan = integers(tasks[{TASK} * task + 4])")
    for i in range(count):
        is_number = stencil.is_constant_in_rows(i)
        row.append(f"q{i} = pointer(plan[{i}])[0]" if is_number else f"r{i} = pointer(plan[{i}])")
    row.append("faults = 0")
    if stencil.edge:
        names = wall_symbols(dimension, system.size)
        edge = ["j, wall = plan[k], pointer(plan[k + 2])"]
        edge += [f"{name} = load(wall, {i * WIDTH})" for i, name in enumerate(names)]
        edge += _step(_loads(stencil) | dict(stencil.edge.lines), stencil.edge)
        edge.append(f"faults |= ({_checks(system)}) & plan[k + 1]")
        row += _block(
            f"for k in range({count + 2}, plan[{count}], 2)",
            ["start, end = plan[k], plan[k + 1]", *_stretch(stencil)],
        )
        row += _block(f"for k in range(plan[{count}], plan[{count + 1}], 3)", edge)
    else:
        row += [f"start, end = {MARGIN}, {MARGIN} + cells", *_stretch(stencil)]
    for i in species:
        row.append(f"out[at{i} + {MARGIN - 1}] = out[at{i} + first]")
        row.append(f"out[at{i} + {MARGIN} + cells] = out[at{i} + last]")
    row += _block("if faults", ["return task"])
    head = "def kernel(tasks, count, constants, limits, cells, stride, first, last)"
    body = [*before, *_block("for task in range(count)", row), "return count"]
    return "\n".join(_block(head, body)) + "\n"


def _stretch(stencil: Stencil) -> list[str]:
    """Step the cells from ``start`` to ``end``, of which none touches a wall."""
    formula, species = stencil.interior, range(stencil.system.size)
    values, loops = _loads(stencil) | dict(formula.lines), []
    head = f"for j in range({'low, high' if formula.slow else 'start, end'}, LANES)"
    # A costly function is a long chain of operations. In a loop of its own, the processor has room
    # to work on several cells' chains at once.
    for i, name in enumerate(formula.slow[:_MOST_AHEAD]):
        place = f"ahead, {i * _BLOCK} + j - low"
        loops += _block(head, [*_definitions(values, [name]), f"store({place}, {name})"])
        values[name] = f"load({place})"
    watch = [f"seen = worse(seen, new{i})" for i in species]
    loops += _block(head, [*_step(values, formula), *watch])
    if formula.slow:
        blocks = f"for low in range(start, end, {_BLOCK})"
        loops = _block(blocks, [f"high = min(low + {_BLOCK}, end)", *loops])
    check = [f"new{i} = load(out, at{i} + j)" for i in species]
    inside = "faults |= bad & ((1 << min(end - j, LANES)) - 1)"
    check += [f"bad = {_checks(stencil.system)}", *_block("if bad", [inside, "break"])]
    check = _block("for j in range(start, end, LANES)", check)
    return ["seen = worse(wary, 0.0)", *loops, *_block("if suspect(seen)", check)]


def _loads(stencil: Stencil) -> dict[str, str]:
    loads = {
        f"q{i}": f"load(r{i}, j)"
        for i in range(len(stencil.profiles))
        if not stencil.is_constant_in_rows(i)
    }
    for i, w in enumerate(stencil.system.w):
        for side, shift in [("", ""), ("_left", " - 1"), ("_right", " + 1")]:
            loads[f"{w}{side}"] = f"load(centre, at{i} + j{shift})"
        loads |= {f"{w}_{side}": f"load({side}, at{i} + j)" for side in ("up", "down")}
    return loads


def _step(values: dict[str, str], formula: Formula) -> list[str]:
    lines = _definitions(values, formula.updates)
    for i, update in enumerate(formula.updates):
        lines += [f"new{i} = {update}", f"store(out, at{i} + j, new{i})"]
    return lines


def _definitions(values: dict[str, str], results: Iterable[str]) -> list[str]:
    """The lines that define those of ``values`` on which ``results`` depend."""
    wanted, lines = set(re.findall(r"\w+", " ".join(results))), []
    for name, value in reversed(values.items()):
        if name in wanted:
            wanted.update(re.findall(r"\w+", value))
            lines.append(f"{name} = {value}")
    return lines[::-1]


def _checks(system: System) -> str:
    checks = []
    for i, (w, equation) in enumerate(zip(system.w, system.inert, strict=True)):
        checks.append(f"below(new{i}, limit{i})")
        # A plain Laplacian turns infinity into NaN within a step; without one, look for it.
        if not any(potential == w for _, potential in equation.laplacians):
            checks.append(f"below(1e308, new{i})")
    return " | ".join(checks)


def _block(head: str, lines: list[str]) -> list[str]:
    return [f"{head}:", *(f"    {line}" for line in lines)]


@cache
def _compile(source: str) -> Any:
    namespace = {name: make_function(name) for name in FUNCTIONS.values()}
    names = "load", "store", "below", "worse", "suspect", "pick", "pointer", "integers", "spare"
    namespace |= {name: getattr(simd, name) for name in names} | {"LANES": WIDTH}
    # The source is made from numbered symbols and numbers, never from a user's text.
    return c_function(source, "kernel", namespace, _SIGNATURE)
