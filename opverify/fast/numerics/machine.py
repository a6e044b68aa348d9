"""What numba does not offer: fused products, bit counts, and arrays on the stack."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from opverify.fast.numerics.jit import inlined

UNIT_ROUNDOFF = 2.0**-53
WORD = 64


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


fused = intrinsic(_fused)
leading_zeros = intrinsic(_leading_zeros)
stack_integers = intrinsic(prefer_literal=True)(_stack_integers)


@inlined
def two_difference(a: float, b: float) -> tuple[float, float]:
    """a − b as a rounded part and the exact remainder (Knuth)."""
    rounded = a - b
    taken = a - rounded
    return rounded, (a - (rounded + taken)) + (taken - b)
