"""What numba does not offer: fused products, bit counts, wide integers and arrays on the stack."""

from itertools import combinations
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from opverify.fast.numerics.jit import inlined

UNIT_ROUNDOFF = 2.0**-53
WORD = 64
# An entry of two words is the first times 2 to this power, plus the second.
LOW_BITS = 52


def _fused(typer: Any, a: Any, b: Any, c: Any) -> Any:
    """`fused(a, b, c)` is a·b + c, rounded once."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), emit


def _leading_zeros(typer: Any, bits: Any) -> Any:
    """`leading_zeros(bits)` counts them in a word of 32."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], cgutils.false_bit)

    return types.uint32(types.uint32), emit


def _stack_integers(typer: Any, count: Any) -> Any:
    """`stack_integers(count)` is room for a constant number of integers, which lasts until the caller returns."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(WORD), size=count.literal_value)

    return types.CPointer(types.int64)(count), emit


def _integer_determinant(typer: Any, entries: Any, size: Any, words: Any) -> Any:
    """`integer_determinant(entries, size, words)` expands a determinant exactly, and then rounds it to a double.

    Entry (r, c) is `entries[4 * r + c]`, at most 2^61 in size, so a minor of order k fits in k words. If the last
    column's entries have two words, their second is `entries[16 + r]`.
    """
    if not (isinstance(size, types.IntegerLiteral) and isinstance(words, types.IntegerLiteral)):
        return None
    order, extra = size.literal_value, words.literal_value - 1

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def word(place: int, wide: Any) -> Any:
            return builder.sext(builder.load(builder.gep(arguments[0], [ir.IntType(WORD)(place)])), wide)

        minors: dict[tuple[int, ...], Any] = {(row,): word(4 * row, ir.IntType(WORD)) for row in range(order)}
        for column in range(1, order):
            is_long = extra and column == order - 1
            wide = ir.IntType(WORD * (column + 1 + is_long))
            for rows in combinations(range(order), column + 1):
                minors[rows] = wide(0)
                for k, row in enumerate(rows):
                    entry = word(4 * row + column, wide)
                    if is_long:
                        entry = builder.add(builder.shl(entry, wide(LOW_BITS)), word(16 + row, wide))
                    term = builder.mul(entry, builder.sext(minors[rows[:k] + rows[k + 1 :]], wide))
                    minors[rows] = (builder.sub if (k + column) % 2 else builder.add)(minors[rows], term)
        return _to_double(builder, minors[tuple(range(order))])

    return types.float64(entries, size, words), emit


def _to_double(builder: Any, number: Any) -> Any:
    wide, double = number.type, ir.DoubleType()
    negative = builder.icmp_signed("<", number, wide(0))
    magnitude, total = builder.select(negative, builder.neg(number), number), double(0)
    for shift in range(0, wide.width, WORD):
        word = builder.trunc(builder.lshr(magnitude, wide(shift)), ir.IntType(WORD))
        total = builder.fadd(total, builder.fmul(builder.uitofp(word, double), double(2.0**shift)))
    return builder.select(negative, builder.fneg(total), total)


fused = intrinsic(_fused)
leading_zeros = intrinsic(_leading_zeros)
stack_integers = intrinsic(prefer_literal=True)(_stack_integers)
integer_determinant = intrinsic(prefer_literal=True)(_integer_determinant)


@inlined
def two_difference(a: float, b: float) -> tuple[float, float]:
    """a − b as a rounded part and the exact remainder (Knuth)."""
    rounded = a - b
    taken = a - rounded
    return rounded, (a - (rounded + taken)) + (taken - b)
