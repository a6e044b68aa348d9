"""The private names of numba that we use, each with what is done without it.

They only save time. Without them the kernels give the same results, but are slower and are compiled in every process.
"""

import pkgutil
import threading
from collections.abc import Callable
from typing import Any

import numba

try:
    from opverify.fast.numerics.pipeline import PIPELINE as PIPELINE
except ImportError:
    PIPELINE = {}


def _find(name: str) -> Any:
    """The object with this name under `numba.core`, or None."""
    try:
        return pkgutil.resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return None


compiler_lock = _find("compiler_lock:global_compiler_lock") or threading.RLock()

# What a cache needs: to turn compiled code into bytes and back, and to name the processor that it is for.
reduce = _find("compiler:CompileResult._reduce")
rebuild = _find("compiler:CompileResult._rebuild")
dumps = _find("serialize:dumps")
_target = _find("registry:cpu_target")

_CFunc = _find("ccallback:CFunc")
_Options = _find("cpu:CPUTargetOptions")


def known_options(**options: bool) -> dict[str, bool]:
    """Those of some undocumented compiler options that this numba has."""
    return {name: value for name, value in options.items() if hasattr(_Options, name)}


def processor() -> object:
    """What tells the processors apart that cannot share machine code, or None if code cannot be cached."""
    if not (reduce and rebuild and dumps):
        return None
    try:
        return _target.target_context.codegen().magic_tuple()
    except AttributeError:
        return None


def attach(compiled: Any, cache: object) -> bool:
    """Have a function that is not compiled yet use our cache, as `cache=True` would numba's. Does it?"""
    if processor() is None or not hasattr(getattr(compiled, "_cache", None), "load_overload"):
        return False
    compiled._cache = cache
    return True


def uncompiled_cfunc(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """What `numba.cfunc` makes, before it is compiled, so that a cache can be attached; or None."""
    try:
        return _CFunc(function, (signature.args, signature.return_type), {}, options, **PIPELINE)
    except TypeError:
        return None


def settings() -> list[object]:
    """numba's settings that change the machine code."""
    names = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
    return [getattr(numba.config, name, None) for name in names]
