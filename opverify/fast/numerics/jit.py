"""The decorators of compiled code."""

import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import binding
from numpy.typing import NDArray

from opverify.fast.numerics import internals
from opverify.fast.numerics.cache import Cache, fingerprint, reached

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Indices = NDArray[np.uint32]
Flags = NDArray[np.bool_]
# A kernel is compiled ahead of its first call for the types in its annotations. There the arrays above have one axis,
# and these have the number that they state.
FloatTable = Annotated[Floats, 2]
FloatStack = Annotated[Floats, 3]
IntegerTable = Annotated[Integers, 2]
IndexTable = Annotated[Indices, 2]
Function = TypeVar("Function", bound=Callable[..., Any])

# An index of this type spares compiled code the test for a negative one.
unsigned: Callable[[Any], Any] = np.uint32
# A constant of this type spares numba compiling a function again for that one value.
signed: Callable[[Any], Any] = np.int64

MANY_OBJECTS = 100_000

# Compiled code never allocates, so it needs no reference counts, which would cost more than the geometry.
_OPTIONS = {"error_model": "numpy", **internals.known_options(_nrt=False)}


@dataclass
class Kernel:
    """A function that Python calls. `dim` is 0 if it serves both dimensions, and `cache` None if it can have none."""

    function: Any
    compiled: Any
    cache: Cache | None
    dim: int = 0

    @property
    def name(self) -> str:
        return str(self.function.__qualname__)

    @property
    def is_loaded(self) -> bool:
        return bool(self.compiled.signatures)

    def argument_types(self) -> tuple[Any, ...]:
        """The types that its annotations state."""
        hints = get_type_hints(self.function, include_extras=True)
        return tuple(_numba_type(hints[name]) for name in inspect.signature(self.function).parameters)

    def callbacks(self) -> list["Callback"]:
        """Those that it may call."""
        return [other for other in CALLBACKS if other.function.__module__ in reached(self.function.__module__)]

    def load(self) -> None:
        """Load it from the cache, or else compile it."""
        if not self.is_loaded:
            for other in self.callbacks():
                other.load()
            self.compiled.compile(self.argument_types())


@dataclass
class Callback(Kernel):
    """A function that kernels call by its name."""

    signature: Any = None

    @property
    def is_loaded(self) -> bool:
        return self.compiled is not None and self.compiled.address is not None

    def load(self) -> None:
        with compiling():
            if self.is_loaded:
                return
            if self.compiled is None:
                self.compiled = numba.cfunc(self.signature, **_OPTIONS)(self.function)
            else:
                self.compiled.compile()
            binding.add_symbol(self.name, self.compiled.address)


KERNELS: list[Kernel] = []
CALLBACKS: list[Callback] = []


def kernel(function: Function, dim: int = 0) -> Function:
    """Compile a function that Python calls, on its first call, and keep the result on disk."""
    _rename(function, dim)
    compiled = _jit(function)
    compiled.compile = compiling()(compiled.compile)
    KERNELS.append(Kernel(function, compiled, _cache_for(compiled, function), dim))
    return cast(Function, compiled)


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
        _rename(function, 0)
        compiled = internals.uncompiled_cfunc(function, signature, _OPTIONS)
        CALLBACKS.append(Callback(function, compiled, _cache_for(compiled, function), signature=signature))
        return cast(Function, numba.types.ExternalFunction(function.__qualname__, signature))

    return declare


@cache
def link_callbacks() -> None:
    """Load or compile the callbacks."""
    for function in CALLBACKS:
        function.load()


def _numba_type(hint: Any, axes: int = 1) -> Any:
    """The type that numba gives to a value with this annotation."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _numba_type(*parts)
    if origin is tuple:
        return numba.types.BaseTuple.from_types(list(map(_numba_type, parts)))
    if origin is not None:
        entry = get_args(parts[-1])[0] if origin is np.ndarray else parts[0]
        return numba.types.Array(numba.from_dtype(entry), axes, "C")
    if issubclass(hint, tuple):
        fields = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types(list(map(_numba_type, fields)), hint)
    return numba.typeof(hint(0))


def _rename(function: Callable[..., Any], dim: int) -> None:
    """Its files go by its name, so add the dimension and the fingerprint of every source that it can reach."""
    function.__qualname__ = f"{function.__name__}{dim or ''}_{fingerprint(function.__module__)}"


def _cache_for(compiled: Any, function: Callable[..., Any]) -> Cache | None:
    files = Cache(function.__qualname__)
    return files if internals.attach(compiled, files) else None


@contextmanager
def compiling() -> Iterator[None]:
    """Kernels use machine instructions and cannot run as Python, so NUMBA_DISABLE_JIT applies only to others' code.

    The collector of cycles rests meanwhile: numba makes many objects, and keeps most of them.
    """
    with internals.compiler_lock:
        was_disabled, was_collecting = numba.config.DISABLE_JIT, gc.isenabled()
        gc.disable()
        numba.config.DISABLE_JIT = 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = was_disabled
            if was_collecting:
                _age_all_objects()
                gc.enable()


def _age_all_objects() -> None:
    """Move every object to the collector's oldest generation, which saves it two passes over all of numba's."""
    if gc.get_count()[0] > MANY_OBJECTS and not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()


@compiling()
def _jit(function: Callable[..., Any], **undocumented: bool) -> Any:
    options = internals.known_options(no_cfunc_wrapper=True, **undocumented)
    return numba.njit(nogil=True, **options, **_OPTIONS, **internals.PIPELINE)(function)
