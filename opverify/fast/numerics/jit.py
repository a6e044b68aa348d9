"""The decorators of compiled code."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba.core import config
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from opverify.fast.numerics.cache import Cache, fingerprint

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Indices = NDArray[np.uint32]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

# An index of this type spares compiled code the test for a negative one.
unsigned: Callable[[Any], Any] = np.uint32
# A constant of this type spares numba compiling a function again for that one value.
signed: Callable[[Any], Any] = np.int64

KERNELS: list[Any] = []
CALLBACKS: list[Any] = []

# Compiled code never allocates, so it needs no reference counts, which would cost more than the geometry.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function, dim: int = 0) -> Function:
    """Compile a function that Python calls, and keep the result on disk if any cache folder can be written.

    numba notices edits to the function's own file alone. It files the result under the function's name, so the name
    is given the fingerprint of every source that the function can reach, and the dimension if it is made for one.
    """
    function.__qualname__ = f"{function.__name__}{dim or ''}_{fingerprint(function.__module__)}"
    KERNELS.append(_kept(_jit(function), function))
    KERNELS[-1].dim = dim
    return cast(Function, KERNELS[-1])


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers. Python cannot call it."""
    return cast(Function, _jit(function, forceinline=True, no_cpython_wrapper=True))


def subroutine(function: Function) -> Function:
    """Compile a function that is too rarely needed to copy into its callers. Python cannot call it."""
    return cast(Function, _jit(function, no_cpython_wrapper=True))


def callback(signature: Any) -> Callable[[Function], Function]:
    """Compile a large function once, as a C function, where numba would compile it again into every caller.

    It is linked by name, so `link_callbacks` must run before any kernel that calls it.
    """

    def declare(function: Function) -> Function:
        function.__qualname__ += f"_{fingerprint(function.__module__)}"
        options = {"error_model": "numpy", "_nrt": False}
        CALLBACKS.append(_kept(CFunc(function, (signature.args, signature.return_type), {}, options), function))
        return cast(Function, numba.types.ExternalFunction(function.__qualname__, signature))

    return declare


@cache
def link_callbacks() -> None:
    """Load or compile the callbacks."""
    for compiled in CALLBACKS:
        compiled.compile()
        binding.add_symbol(compiled.__qualname__, compiled.address)


@contextmanager
def _compiling() -> Iterator[None]:
    """Kernels use machine instructions and cannot run as Python, so NUMBA_DISABLE_JIT applies only to others' code."""
    with global_compiler_lock:
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled


@_compiling()
def _jit(function: Callable[..., Any], **options: bool) -> Any:
    return numba.njit(**options, **_OPTIONS)(function)


def _kept(compiled: Any, function: Callable[..., Any]) -> Any:
    """What numba's `cache=True` does, with our cache."""
    compiled.compile = _compiling()(compiled.compile)
    with suppress(RuntimeError):  # No folder can be written.
        compiled._cache = Cache(function)
    return compiled
