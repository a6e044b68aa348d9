"""Formulas: functions without loops at run time, which Python runs once to write their machine instructions.

While a formula is compiled its arguments are `Value`s and `Array`s, whose operators record instructions. So it may
use lists, comprehensions and other plain functions at no cost, and one text serves 2D and 3D, for doubles and for
lanes alike. It compiles many times faster than the same lines would in numba. Kernels call it like any function.

A parameter annotated `int` must be a constant, and is a Python int. No `if` can test a value: use `where` or `unless`.
Each operation is rounded by itself, and integers have 64 bits and a sign. Lanes are a few doubles that one instruction
works on together. They exist only inside formulas.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import cache, wraps
from itertools import compress
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from opverify.fast.numerics.jit import Function

_FLAG, _INDEX, _INTEGER, _DOUBLE = ir.IntType(1), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_RESULTS = {_FLAG: types.boolean, _INTEGER: types.int64, _DOUBLE: types.float64}


def _entry(kind: Any) -> Any:
    """The type of one lane."""
    return kind.element if isinstance(kind, ir.VectorType) else kind


def _like(kind: Any, entry: Any) -> Any:
    """A type with as many lanes as another."""
    return ir.VectorType(entry, kind.count) if isinstance(kind, ir.VectorType) else entry


def _operator(of_integers: str, of_doubles: str = "", *, is_reflected: bool = False) -> Any:
    def apply(self: "Value", other: Any) -> "Value":
        a, b = _alike(self.builder, *((other, self) if is_reflected else (self, other)))
        name = of_doubles if _entry(a.type) == _DOUBLE else of_integers
        return Value(self.builder, getattr(self.builder, name)(a, b))

    return apply


def _comparison(symbol: str) -> Any:
    def apply(self: "Value", other: Any) -> "Value":
        a, b = _alike(self.builder, self, other)
        compare = self.builder.icmp_signed if a.type == _INTEGER else self.builder.fcmp_ordered
        return Value(self.builder, compare(symbol, a, b))

    return apply


class Value:
    """An integer, a double, lanes of doubles, or the outcome of comparing any of these. NaN compares as false."""

    def __init__(self, builder: Any, code: Any) -> None:
        self.builder, self.code = builder, code

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", is_reflected=True)
    __truediv__, __rtruediv__ = _operator("", "fdiv"), _operator("", "fdiv", is_reflected=True)
    __and__ = __rand__ = _operator("and_")
    __or__ = __ror__ = _operator("or_")
    __xor__, __lshift__ = _operator("xor"), _operator("shl")
    __rshift__, __rrshift__ = _operator("ashr"), _operator("ashr", is_reflected=True)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _comparison("=="), _comparison("!=")

    def __neg__(self) -> "Value":
        return Value(self.builder, (self.builder.neg if self.code.type == _INTEGER else self.builder.fneg)(self.code))

    def __invert__(self) -> "Value":
        return Value(self.builder, self.builder.not_(self.code))

    def __abs__(self) -> "Value":
        return _float_intrinsic("fabs", self)

    def __getitem__(self, lane: int) -> "Value":
        return Value(self.builder, self.builder.extract_element(self.code, _INDEX(lane)))

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on a value; use `where` or `unless`")


class Array:
    """A contiguous array, indexed as if it were flat, and without a check of bounds."""

    def __init__(self, builder: Any, data: Any, shape: Sequence[Any]) -> None:
        self.builder, self.data, self.shape = builder, data, [Value(builder, length) for length in shape]

    def address(self, index: Any) -> Any:
        return self.builder.gep(self.data, [_code(index)], inbounds=True)

    def __getitem__(self, index: Any) -> Value:
        entry = self.builder.load(self.address(index))
        return Value(self.builder, entry if entry.type == _DOUBLE else self.builder.zext(entry, _INTEGER))

    def __setitem__(self, index: Any, value: Any) -> None:
        kind, entry = self.data.type.pointee, _code(value)
        if entry.type != kind:
            entry = (self.builder.zext if entry.type == _FLAG else self.builder.trunc)(entry, kind)
        self.builder.store(entry, self.address(index))

    def prefetch(self, index: Any) -> None:
        """Start to load an entry into the cache, and do not wait for it. It may lie outside the array."""
        address = self.builder.bitcast(self.builder.gep(self.data, [_code(index)]), cgutils.voidptr_t)
        _call(self.builder, "llvm.prefetch.p0", ir.VoidType(), [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    def row(self, index: Any, width: int) -> list[Value]:
        return [self[width * index + k] for k in range(width)]

    def set_row(self, index: Any, values: Sequence[Any]) -> None:
        for k, value in enumerate(values):
            self[len(values) * index + k] = value


def _code(value: Any) -> Any:
    return value.code if isinstance(value, Value) else (_DOUBLE if isinstance(value, float) else _INTEGER)(value)


def _alike(builder: Any, *values: Any) -> list[Any]:
    """The operands in one type: flags become integers, integers doubles, and doubles lanes, as far as needed."""
    codes = [_code(value) for value in values]
    kinds = [code.type for code in codes]
    widest = next((kind for kind in kinds if kind not in _RESULTS), None) or max(kinds, key=list(_RESULTS).index)
    return [_widened(builder, code, widest) for code in codes]


def _widened(builder: Any, code: Any, kind: Any) -> Any:
    if code.type == kind:
        return code
    if code.type == _FLAG:
        return _widened(builder, builder.zext(code, _INTEGER), kind)
    if code.type == _INTEGER:
        return _widened(builder, builder.sitofp(code, _DOUBLE), kind)
    return _shuffled(builder, builder.insert_element(kind(None), code, _INDEX(0)), [0] * kind.count)


def _shuffled(builder: Any, vector: Any, order: Sequence[int], second: Any = None) -> Any:
    return builder.shuffle_vector(vector, second or vector, ir.VectorType(_INDEX, len(order))(list(order)))


def _joined(builder: Any, vectors: Sequence[Any]) -> Any:
    if len(vectors) == 1:
        return vectors[0]
    first, second = _joined(builder, vectors[: len(vectors) // 2]), _joined(builder, vectors[len(vectors) // 2 :])
    return _shuffled(builder, first, range(2 * first.type.count), second)


def _builder_of(values: Sequence[Any]) -> Any:
    return next(value.builder for value in values if isinstance(value, (Value, Array)))


def _call(builder: Any, name: str, result: Any, codes: Sequence[Any]) -> Value:
    signature = ir.FunctionType(result, [code.type for code in codes])
    return Value(builder, builder.call(cgutils.get_or_insert_function(builder.module, signature, name), codes))


def _float_intrinsic(name: str, *values: Any) -> Value:
    builder = _builder_of(values)
    codes = _alike(builder, *values)
    kind = codes[0].type
    return _call(builder, f"llvm.{name}.{'' if kind == _DOUBLE else f'v{kind.count}'}f64", kind, codes)


def multiply_add(a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return _float_intrinsic("fma", a, b, c)


def call(function: Any, *arguments: Any) -> Any:
    """The double that a callback returns for some integers and arrays."""
    codes = [argument.data if isinstance(argument, Array) else _code(argument) for argument in arguments]
    return _call(_builder_of(arguments), function.symbol, _DOUBLE, codes)


def _select(builder: Any, condition: Value, a: Any, b: Any) -> Any:
    choice = builder.select(condition.code, a, b)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))  # or LLVM may make a branch of it
    return choice


def where(condition: Any, a: Any, b: Any) -> Any:
    """a where the condition holds, and b elsewhere. Both are computed, and there is no branch to mispredict."""
    builder = condition.builder
    like = [] if condition.code.type == _FLAG else [Value(builder, _like(condition.code.type, _DOUBLE)(None))]
    return Value(builder, _select(builder, condition, *_alike(builder, a, b, *like)[:2]))


def least(a: Any, b: Any) -> Any:
    return where(a < b, a, b)


def greatest(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


def unless(is_usual: Any, usual: Any, otherwise: Callable[[], Any]) -> Any:
    """The usual value if the condition holds, as it nearly always does. Only if not is the other one computed."""
    builder, before = is_usual.builder, is_usual.builder.block
    with builder.if_then(builder.not_(is_usual.code), likely=False):
        rare, after = _code(otherwise()), builder.block
    result = builder.phi(rare.type)
    result.add_incoming(_code(usual), before)
    result.add_incoming(rare, after)
    return Value(builder, result)


def truncated(number: Any) -> Any:
    """A double or lanes, less than 2^63 in size, rounded towards zero to an integer."""
    return Value(number.builder, number.builder.fptosi(number.code, _like(number.code.type, _INTEGER)))


def nearest_whole(number: Any) -> Any:
    return _float_intrinsic("rint", number)


def leading_power(lanes: Any) -> Any:
    """In each lane the greatest power of two that is not above its size, or 0 if that is subnormal."""
    builder, words = lanes.builder, _like(lanes.code.type, _INTEGER)
    exponents = builder.and_(builder.bitcast(lanes.code, words), words([0x7FF << 52] * words.count))
    return Value(builder, builder.bitcast(exponents, lanes.code.type))


def bits(outcomes: Any) -> Any:
    """An integer with a bit for each lane where a comparison holds."""
    builder = outcomes.builder
    return Value(builder, builder.zext(builder.bitcast(outcomes.code, ir.IntType(outcomes.code.type.count)), _INTEGER))


def packed(numbers: Sequence[Any]) -> Any:
    """Lanes that hold these doubles."""
    builder, vector = _builder_of(numbers), ir.VectorType(_DOUBLE, len(numbers))(None)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, _code(number), _INDEX(lane))
    return Value(builder, vector)


def mended(lanes: Any, good: Any, replacement: Callable[[int], Any]) -> Any:
    """Lanes in which each that has no bit in `good` is replaced, given its number. That should be rare."""

    def mend(lane: int) -> Any:
        return unless(good >> lane & 1 == 1, lanes[lane], lambda: replacement(lane))

    count = lanes.code.type.count
    return unless(good == 2**count - 1, lanes, lambda: packed([mend(lane) for lane in range(count)]))


def permuted(lanes: Any, order: Sequence[int]) -> Any:
    """The lanes with these numbers."""
    return Value(lanes.builder, _shuffled(lanes.builder, lanes.code, order))


def gather(table: Any, width: int, rows: Sequence[Any], absent: int | None = None) -> list[Any]:
    """The columns of four or eight rows of a table, each as lanes. The row numbered `absent` reads as NaN."""
    builder, pair = table.builder, ir.VectorType(_DOUBLE, 2)
    addresses = [table.address(width * row) for row in rows]
    if absent is not None:
        nothing = cgutils.global_constant(builder.module, "nan", ir.ArrayType(_DOUBLE, width)([math.nan] * width))
        nothing = builder.bitcast(nothing, table.data.type)
        addresses = [_select(builder, row == absent, nothing, own) for row, own in zip(rows, addresses, strict=True)]
    starts = [Array(builder, address, ()) for address in addresses]
    columns, count = [], len(rows)
    for k in range(0, width - 1, 2):
        pairs = [builder.load(builder.bitcast(start.address(k), pair.as_pointer()), align=8) for start in starts]
        even, odd = _joined(builder, pairs[::2]), _joined(builder, pairs[1::2])
        for j in (0, 1):
            order = [count * (lane % 2) + lane // 2 * 2 + j for lane in range(count)]
            columns.append(Value(builder, _shuffled(builder, even, order, odd)))
    if width % 2:
        columns.append(packed([start[width - 1] for start in starts]))
    return columns


def _argument(context: Any, builder: Any, kind: Any, code: Any) -> Any:
    """One of numba's values, as a formula takes it. Without a context it is a stand-in of the right type."""
    if isinstance(kind, types.BaseTuple):
        codes = cgutils.unpack_tuple(builder, code) if context else [None] * len(kind)
        parts = [_argument(context, builder, *part) for part in zip(kind, codes, strict=True)]
        return kind.instance_class(*parts) if isinstance(kind, types.BaseNamedTuple) else parts
    if isinstance(kind, types.Array) and kind.layout == "C":
        if not context:
            entry = _DOUBLE if kind.dtype == types.float64 else ir.IntType(getattr(kind.dtype, "bitwidth", 8))
            return Array(builder, entry.as_pointer()(None), [_INTEGER(0)] * kind.ndim)
        array = context.make_array(kind)(context, builder, code)
        return Array(builder, array.data, cgutils.unpack_tuple(builder, array.shape))
    if isinstance(kind, types.CPointer):
        return Array(builder, code if context else _DOUBLE.as_pointer()(None), ())
    wide = types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)
    (own,) = [own for own, theirs in _RESULTS.items() if theirs == wide]
    return Value(builder, context.cast(builder, code, kind, wide) if context else own(None))


def _type_of(result: Any) -> Any:
    if isinstance(result, (tuple, list)):
        return types.Tuple([_type_of(part) for part in result])
    return types.none if result is None else _RESULTS[_code(result).type]


def _returned(context: Any, builder: Any, result: Any) -> Any:
    if isinstance(result, (tuple, list)):
        return context.make_tuple(builder, _type_of(result), [_returned(context, builder, part) for part in result])
    return context.get_dummy_value() if result is None else _code(result)


def formula(function: Function) -> Function:
    """Let kernels call a formula. Other formulas call it as the Python function that it is."""
    constants = [parameter.annotation is int for parameter in inspect.signature(function).parameters.values()]

    def run(context: Any, builder: Any, kinds: Sequence[Any], codes: Sequence[Any]) -> Any:
        given = zip(constants, kinds, codes, strict=True)
        return function(*(k.literal_value if fixed else _argument(context, builder, k, c) for fixed, k, c in given))

    @cache
    @wraps(function)
    def result_type(*kinds: Any) -> Any:
        """From a trial run. If there is none, numba asks again with the values of the constants."""
        if not all(isinstance(kind, types.IntegerLiteral) for kind in compress(kinds, constants)):
            return None
        trial = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "trial")
        return _type_of(run(None, ir.IRBuilder(trial.append_basic_block()), kinds, [None] * len(kinds)))

    def lower(context: Any, builder: Any, signature: Any, codes: Any) -> Any:
        return _returned(context, builder, run(context, builder, signature.args, codes))

    type_callable(function)(lambda context: result_type)
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function


@formula
def lowest_bit(word: Any) -> Any:
    """The place of the lowest bit that is set in an integer other than 0."""
    return _call(word.builder, "llvm.cttz.i64", _INTEGER, [word.code, cgutils.true_bit])


@formula
def bit_count(word: Any) -> Any:
    return _call(word.builder, "llvm.ctpop.i64", _INTEGER, [word.code])
