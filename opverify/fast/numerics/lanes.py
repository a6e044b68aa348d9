"""SIMD vectors of four doubles for compiled code, with + − * and abs. A double as an operand is broadcast.

Loops over a cell's corners are too short for the compiler to vectorise. A product may be fused with a sum.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 4
Lanes = Any
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_TYPE = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _packed(builder: Any, numbers: Any) -> Any:
    vector = _VECTOR(None)
    for k, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _INDEX(k))
    return vector


def _define(function: Any, count: int, emit: Callable[..., Any], result: Any = _TYPE) -> Any:
    """Teach numba a function of one or two values, of which at least one is lanes."""
    accepted = [(_TYPE,)] if count == 1 else [(_TYPE, _TYPE), (_TYPE, types.float64), (types.float64, _TYPE)]

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(a if a.type == _VECTOR else _packed(builder, [a] * LANES) for a in arguments))

    typers = (lambda a: result if (a,) in accepted else None), (lambda a, b: result if (a, b) in accepted else None)
    type_callable(function)(lambda context: typers[count - 1])
    for kinds in accepted:
        lower_builtin(function, *kinds)(lower)
    return function


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _choice(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        for order in ([2, 3, 0, 1], [1, 0, 3, 2]):
            a = combine(builder, a, builder.shuffle_vector(a, a, ir.VectorType(_INDEX, LANES)(order)))
        return builder.extract_element(a, _INDEX(0))

    return emit


def _absolute(builder: Any, a: Any) -> Any:
    declared = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), "llvm.fabs.v4f64")
    return builder.call(declared, [a])


def _above(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(LANES)), ir.IntType(64))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, places = signature.args[0], zip(cgutils.unpack_tuple(builder, arguments[1]), signature.args[1], strict=True)
    index = [context.cast(builder, place, its, types.intp) for place, its in places]
    array = context.make_array(kind)(context, builder, arguments[0])
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, index), _VECTOR.as_pointer())


def _load(typer: Any, array: Any, index: Any) -> Any:
    """`load(array, index)` is four entries of the last axis, from a tuple of indices on."""
    return _TYPE(array, index), lambda context, builder, *call: builder.load(_address(context, builder, *call), align=8)


def _store(typer: Any, array: Any, index: Any, value: Any) -> Any:
    """`store(array, index, value)` is the reverse."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, index, _TYPE), emit


def _lanes(typer: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """`lanes(a, b, c, d)` packs four doubles."""
    return _TYPE(*[types.float64] * LANES), lambda context, builder, signature, numbers: _packed(builder, numbers)


_define(operator.add, 2, _arithmetic("fadd"))
_define(operator.sub, 2, _arithmetic("fsub"))
_define(operator.mul, 2, _arithmetic("fmul"))
_define(abs, 1, _absolute)
load, store, lanes = intrinsic(_load), intrinsic(_store), intrinsic(_lanes)
# Lane by lane. `above(a, b)` is an integer with a bit for each lane where a > b.
greater, lesser = _define(lambda a, b: None, 2, _choice(">")), _define(lambda a, b: None, 2, _choice("<"))
above = _define(lambda a, b: None, 2, _above, types.int64)
# Across the lanes.
total = _define(lambda a: None, 1, _reduction(_arithmetic("fadd")), types.float64)
greatest = _define(lambda a: None, 1, _reduction(_choice(">")), types.float64)
least = _define(lambda a: None, 1, _reduction(_choice("<")), types.float64)
