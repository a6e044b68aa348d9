"""SIMD vectors of four or eight doubles for compiled code, with + − * and abs. A double as an operand is broadcast.

Loops over a cell's corners are too short for the compiler to vectorise. A product may be fused with a sum.
A processor with shorter vectors takes several instructions for each operation.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from opverify.fast.numerics.jit import inlined

LANES, WIDE = 4, 8
Lanes = Any
_DOUBLE, _BYTE, _INDEX, _WORD = ir.DoubleType(), ir.IntType(8), ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"lanes{width}")


_TYPES = {width: _LanesType(width) for width in (LANES, WIDE)}
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _vector(kind.width)))


def _vector(width: int) -> Any:
    return ir.VectorType(_DOUBLE, width)


def _packed(builder: Any, numbers: Any) -> Any:
    vector = ir.VectorType(numbers[0].type, len(numbers))(None)
    for k, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _INDEX(k))
    return vector


def _broadcast(builder: Any, number: Any, width: int) -> Any:
    single = _packed(builder, [number])
    return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, width)(None))


def _define(function: Any, count: int, emit: Callable[..., Any], result: Any = None) -> Any:
    """Teach numba a function of one or two values, of which at least one is lanes. By default it gives lanes."""
    results = {}
    for kind in _TYPES.values():
        accepted = [(kind,)] if count == 1 else [(kind, kind), (kind, types.float64), (types.float64, kind)]
        results.update(dict.fromkeys(accepted, result or kind))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = next(kind.width for kind in signature.args if kind != types.float64)
        return emit(builder, *(_broadcast(builder, a, width) if a.type == _DOUBLE else a for a in arguments))

    typers = (lambda a: results.get((a,))), (lambda a, b: results.get((a, b)))
    type_callable(function)(lambda context: typers[count - 1])
    for kinds in results:
        lower_builtin(function, *kinds)(lower)
    return function


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _choice(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        while a.type.count > 1:
            half = a.type.count // 2
            places = (ir.VectorType(_INDEX, half)(list(range(first, first + half))) for first in (0, half))
            a = combine(builder, *(builder.shuffle_vector(a, a, chosen) for chosen in places))
        return builder.extract_element(a, _INDEX(0))

    return emit


def _absolute(builder: Any, a: Any) -> Any:
    name = f"llvm.fabs.v{a.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(a.type, [a.type]), name), [a])


def _above(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(a.type.count)), _WORD)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    kind, places = signature.args[0], zip(cgutils.unpack_tuple(builder, arguments[1]), signature.args[1], strict=True)
    index = [context.cast(builder, place, its, types.intp) for place, its in places]
    array = context.make_array(kind)(context, builder, arguments[0])
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, index), vector.as_pointer())


def _loader(width: int) -> Any:
    """`load(array, index)` is consecutive entries of the last axis, from a tuple of indices on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, _vector(width)), align=8)

    def load(typer: Any, array: Any, index: Any) -> Any:
        return _TYPES[width](array, index), emit

    return intrinsic(load)


def _store(typer: Any, array: Any, index: Any, value: Any) -> Any:
    """`store(array, index, value)` is the reverse."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments, arguments[2].type), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), emit


def _lanes(typer: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """`lanes(a, b, c, d)` packs four doubles."""
    return _TYPES[LANES](*[types.float64] * LANES), lambda context, builder, _, numbers: _packed(builder, numbers)


def _wide(typer: Any, a: Any) -> Any:
    """`wide(a)` is eight copies of a double."""
    return _TYPES[WIDE](types.float64), lambda context, builder, _, numbers: _broadcast(builder, numbers[0], WIDE)


def _append_lanes(typer: Any, array: Any, index: Any, bits: Any, first: Any) -> Any:
    """`append_lanes(array, (size,), bits, first)` appends first + k to a list of indices, for each set bit k of eight.

    It returns the new size, and needs room for eight entries.
    """
    places = [sum(k << 8 * (bits % (1 << k)).bit_count() for k in range(WIDE) if bits >> k & 1) for bits in range(256)]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, size, bits, first = arguments
        table = context.insert_unique_const(builder.module, "set_bits", ir.ArrayType(_WORD, len(places))(places))
        packed = builder.bitcast(builder.load(builder.gep(table, [_WORD(0), bits])), ir.VectorType(_BYTE, WIDE))
        lanes = builder.zext(packed, ir.VectorType(_INDEX, WIDE))
        entries = builder.add(lanes, _broadcast(builder, builder.trunc(first, _INDEX), WIDE))
        builder.store(entries, _address(context, builder, signature, arguments, entries.type), align=4)
        return builder.add(builder.extract_value(size, 0), builder.ctpop(bits))

    return types.int64(array, types.UniTuple(types.int64, 1), types.int64, types.int64), emit


_define(operator.add, 2, _arithmetic("fadd"))
_define(operator.sub, 2, _arithmetic("fsub"))
_define(operator.mul, 2, _arithmetic("fmul"))
_define(abs, 1, _absolute)
load, load_wide = _loader(LANES), _loader(WIDE)
store, lanes, wide, append_lanes = map(intrinsic, (_store, _lanes, _wide, _append_lanes))
# Lane by lane. `above(a, b)` is an integer with a bit for each lane where a > b.
greater, lesser = _define(lambda a, b: None, 2, _choice(">")), _define(lambda a, b: None, 2, _choice("<"))
above = _define(lambda a, b: None, 2, _above, types.int64)
# Across the lanes.
total = _define(lambda a: None, 1, _reduction(_arithmetic("fadd")), types.float64)
greatest = _define(lambda a: None, 1, _reduction(_choice(">")), types.float64)
least = _define(lambda a: None, 1, _reduction(_choice("<")), types.float64)


@inlined
def first_lanes(count: int) -> int:
    """A bit for each of the first so many lanes of eight."""
    return (1 << min(count, WIDE)) - 1
