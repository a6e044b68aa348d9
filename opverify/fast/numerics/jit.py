"""The decorators of compiled code, and a cache that cannot go stale."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Indices = NDArray[np.uint32]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

# An index of this type spares compiled code the test for a negative one.
unsigned: Callable[[Any], Any] = np.uint32

KERNELS: list[Any] = []
CALLBACKS: list[tuple[Callable[..., Any], Any]] = []

# Compiled code never allocates, so it needs no reference counts, which would cost more than the geometry.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function, dim: int = 0) -> Function:
    """Compile a function that Python calls, and keep the result on disk if any cache folder can be written.

    numba notices edits to the function's own file alone. It files the result under the function's name, so the name
    is given the fingerprint of every source that the function can reach, and the dimension if it is made for one.
    """
    function.__qualname__ = f"{function.__name__}{dim or ''}_{fingerprint(function.__module__)}"
    KERNELS.append(_cached(partial(numba.njit, **_OPTIONS), function))
    return cast(Function, KERNELS[-1])


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers. Python cannot call it."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Compile a function that is too rarely needed to copy into its callers. Python cannot call it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def callback(signature: Any) -> Callable[[Function], Function]:
    """Compile a large function once, as a C function, where numba would compile it again into every caller.

    It is linked by name, so `link_callbacks` must run before any kernel that calls it.
    """

    def declare(function: Function) -> Function:
        function.__qualname__ += f"_{fingerprint(function.__module__)}"
        CALLBACKS.append((function, signature))
        return cast(Function, numba.types.ExternalFunction(function.__qualname__, signature))

    return declare


@cache
def link_callbacks() -> list[Any]:
    """Load or compile the callbacks. The cached result keeps their code alive."""
    linked = []
    for function, signature in CALLBACKS:
        linked.append(_cached(partial(numba.cfunc, signature, error_model="numpy", _nrt=False), function))
        binding.add_symbol(function.__qualname__, linked[-1].address)
    return linked


def _cached(compiler: Callable[..., Any], function: Callable[..., Any]) -> Any:
    try:
        return compiler(cache=True)(function)
    except RuntimeError:  # No folder can be written.
        return compiler(cache=False)(function)


@cache
def fingerprint(module: str) -> str:
    """A digest of the compiler's version, a module's source, and the modules of this package that it imports."""
    source = Path(__file__).parents[1].joinpath(*module.split(".")[2:]).with_suffix(".py").read_text(encoding="utf-8")
    imported = re.findall(r"^from (opverify\.fast\.\w+\.\w+) import", source, re.MULTILINE)
    parts = [numba.__version__, str(sys.implementation.cache_tag), source, *map(fingerprint, imported)]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]
