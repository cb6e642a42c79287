"""A Numba type for a SIMD vector of `WIDTH` neighbouring cells, one in each lane.

Left to itself, the compiler vectorises the middle of a row and finishes the ends with other
instructions, which round differently. With explicit vectors every cell goes through the same
instructions, so a result does not depend on how the work was divided.

The functions marked ``@_primitive`` can be called only from compiled code. They do not compute, but
emit instructions through their first argument, which callers leave out.
"""

import operator
from collections.abc import Callable
from functools import reduce, wraps
from typing import Any

from llvmlite import binding, ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

# Typed as Any, or a type checker would expect callers to pass the typing context.
intrinsic: Any = extending.intrinsic


def _count_lanes() -> int:
    """How many floats one register holds. With more lanes, values would spill to memory."""
    # Numba compiles for this processor, unless NUMBA_CPU_FEATURES or NUMBA_CPU_NAME names another.
    if (features := getattr(config, "CPU_FEATURES", None)) is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:  # on some ARM systems, LLVM cannot tell
            features = ""
    present = set(features.split(","))
    if "+avx512f" in present:
        return 8
    if present & {"+avx", "+avx2"}:
        return 4
    return 2  # NEON or SSE2


WIDTH = _count_lanes()
POINTER, INTEGERS = types.CPointer(types.float64), types.CPointer(types.int64)

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)


class _Lanes(types.Type):
    pass


LANES = _Lanes("turingbook.lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def spread(builder: Any, value: Any) -> Any:
    """Broadcast a scalar ``value`` to every lane. A vector is returned as it is."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _address(builder: Any, row: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(row, [index]), _VECTOR.as_pointer())


def call_c(builder: Any, symbol: str, operands: list[Any]) -> Any:
    """Emit a call of a function of LLVM or C, whose operands and result all have one type."""
    prototype = ir.FunctionType(operands[0].type, [operands[0].type] * len(operands))
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), operands)


def _bit_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


def _primitive(result: Any) -> Callable[[Any], Any]:
    """Turn a function that emits instructions into one that Numba can call, with this result."""

    def define(function: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return function(builder, *arguments)

        @wraps(function)  # Numba reads the number of arguments from the signature
        def typing(context: Any, *kinds: Any) -> Any:
            return result(*kinds), emit

        return intrinsic(typing)

    return define


@_primitive(POINTER)
def pointer(builder: Any, address: Any) -> Any:
    """An integer address as a pointer to float64."""
    return builder.inttoptr(address, _DOUBLE.as_pointer())


@_primitive(INTEGERS)
def integers(builder: Any, address: Any) -> Any:
    """An integer address as a pointer to int64."""
    return builder.inttoptr(address, ir.IntType(64).as_pointer())


@_primitive(POINTER)
def floats(builder: Any, entries: Any) -> Any:
    """A pointer to int64 as one to float64, for a table that holds both."""
    return builder.bitcast(entries, _DOUBLE.as_pointer())


@intrinsic
def spare(typing: Any, count: Any) -> Any:
    """``spare(count)``: a pointer to ``count`` floats on the stack. ``count`` must be a literal."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, _VECTOR, -(-count.literal_value // WIDTH))
        return builder.bitcast(room, context.get_value_type(POINTER))

    return POINTER(count), emit


@_primitive(LANES)
def load(builder: Any, row: Any, index: Any) -> Any:
    """The values ``row[index : index + WIDTH]``."""
    return builder.load(_address(builder, row, index), align=8)


@_primitive(types.void)
def store(builder: Any, row: Any, index: Any, value: Any) -> None:
    """Set ``row[index : index + WIDTH]``."""
    builder.store(value, _address(builder, row, index), align=8)


@_primitive(types.int64)
def below(builder: Any, value: Any, limit: Any) -> Any:
    """A bit mask of the lanes that are less than ``limit``, or NaN."""
    value, limit = spread(builder, value), spread(builder, limit)
    return _bit_mask(builder, builder.fcmp_unordered("<", value, limit))


@_primitive(LANES)
def worse(builder: Any, a: Any, b: Any) -> Any:
    """A vector that is `suspect` in each lane where ``a`` or ``b`` is.

    A loop folds all its results together with this, and calls `suspect` once at the end. That is a
    quick test for bad values, at one instruction for each vector.

    The instruction is an unsigned maximum of the 32-bit halves of each float. Read as unsigned
    integers, the upper halves of negative numbers, infinity and NaN exceed those of ordinary
    positive numbers. The result has no meaning as a number.
    """
    x, y = (builder.bitcast(spread(builder, v), ir.VectorType(_INDEX, 2 * WIDTH)) for v in (a, b))
    return builder.bitcast(builder.select(builder.icmp_unsigned(">", x, y), x, y), _VECTOR)


@_primitive(types.int64)
def suspect(builder: Any, value: Any) -> Any:
    """A bit mask of the lanes that have a minus sign, are NaN, or ≥ 2¹⁰²³."""
    bits = builder.bitcast(value, ir.VectorType(ir.IntType(64), WIDTH))
    return _bit_mask(builder, builder.icmp_unsigned(">=", bits, bits.type([0x7FE << 52] * WIDTH)))


@_primitive(LANES)
def pick(builder: Any, flag: Any, a: Any, b: Any) -> Any:
    """``a`` in each lane whose flag is positive, and ``b`` in the others."""
    flag, a, b = (spread(builder, each) for each in (flag, a, b))
    return builder.select(builder.fcmp_ordered(">", flag, _VECTOR(None)), a, b)


@_primitive(LANES)
def at_least(builder: Any, value: Any, floor: Any) -> Any:
    """The larger in each lane, or NaN where ``value`` is NaN."""
    value, floor = spread(builder, value), spread(builder, floor)
    return builder.select(builder.fcmp_ordered(">", floor, value), floor, value)


@_primitive(LANES)
def at_most(builder: Any, value: Any, ceiling: Any) -> Any:
    """The smaller in each lane, or NaN where ``value`` is NaN."""
    value, ceiling = spread(builder, value), spread(builder, ceiling)
    return builder.select(builder.fcmp_ordered("<", ceiling, value), ceiling, value)


@_primitive(types.float64)
def total(builder: Any, value: Any) -> Any:
    """The sum of the lanes."""
    return reduce(builder.fadd, [builder.extract_element(value, _INDEX(i)) for i in range(WIDTH)])


@_primitive(types.float64)
def greatest(builder: Any, value: Any) -> Any:
    """The largest of the lanes."""
    parts = [builder.extract_element(value, _INDEX(lane)) for lane in range(WIDTH)]
    return reduce(lambda a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a), parts)


def _choice(comparison: str) -> Any:
    """Define Python's ``max`` or ``min`` of two numbers. The ``comparison`` picks the second.

    Numba compiles a function of its own for each use of those with new types, which is slow.
    """

    def typing(context: Any, first: Any, second: Any) -> Any:
        kind = context.unify_types(first, second)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            a, b = arguments
            compare = builder.fcmp_ordered if kind == types.float64 else builder.icmp_signed
            return builder.select(compare(comparison, b, a), b, a)

        return kind(kind, kind), emit

    return intrinsic(typing)


larger, smaller = _choice(">"), _choice("<")


@_primitive(types.int64)
def whole(builder: Any, value: Any) -> Any:
    """``int(value)`` of a float, which is quicker to compile."""
    return builder.fptosi(value, ir.IntType(64))


def _define_operator(function: Any, instruction: str) -> None:
    """Define an arithmetic operator for two vectors, and for a vector with a float."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # "contract" allows fused multiply-adds. Other fast-math flags would hide blow-ups.
        operands = (spread(builder, argument) for argument in arguments)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    type_callable(function)(lambda context: lambda a, b: LANES if LANES in (a, b) else None)
    for operands in [(_Lanes, _Lanes), (_Lanes, types.float64), (types.float64, _Lanes)]:
        lower_builtin(function, *operands)(emit)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
