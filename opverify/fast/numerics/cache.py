"""numba's cache on disk, made so that what is stale, damaged or meant for another processor is compiled again."""

import ast
import hashlib
import importlib.util
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, config, serialize
from numba.core.registry import cpu_target

PACKAGE = "opverify.fast"
# These change the machine code, and are missing from numba's own key.
SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")


class _Sealed(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code with its digest, since LLVM ends the process if it is handed damaged code."""

    def get_filename_base(self, fullname: str, abiflags: str) -> Any:
        """Each processor gets its own index. Two that shared one could give the same number to their data files."""
        machine = (cpu_target.target_context.codegen().magic_tuple(), [getattr(config, s, None) for s in SETTINGS])
        return super().get_filename_base(f"{fullname}.{_digest(repr(machine).encode())[:8]}", abiflags)

    def reduce(self, compiled: Any) -> tuple[str, bytes]:
        payload = serialize.dumps(super().reduce(compiled))
        return _digest(payload), payload

    def rebuild(self, context: Any, sealed: tuple[str, bytes]) -> Any:
        return super().rebuild(context, pickle.loads(sealed[1])) if _is_intact(sealed) else None


def _is_intact(sealed: tuple[str, bytes] | None) -> bool:
    return sealed is not None and _digest(sealed[1]) == sealed[0]


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


class Cache(caching.FunctionCache):  # type: ignore[misc]
    """One function's files. They only save time, so no trouble with them is an error.

    Unpickling a damaged file can raise any exception at all.
    """

    _impl_class = _Sealed

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            if not self._index():
                self.flush()  # numba reads the index before it adds to it
            super().save_overload(signature, compiled)

    def is_filled(self) -> bool:
        """Is there code that this process can load?"""
        codegen = cpu_target.target_context.codegen()
        with suppress(Exception):
            return any(_is_intact(self._cache_file.load(self._index_key(key[0], codegen))) for key in self._index())
        return False

    def _index(self) -> list[Any]:
        with suppress(Exception):
            return list(self._cache_file._load_index())
        return []


@cache
def fingerprint(module: str) -> str:
    """A digest of the compiler's version, a module's source, and every module of this package that it can reach."""
    reached = [module]
    for name in reached:
        reached += [other for other in _imports(name) if other not in reached]
    versions = f"{numba.__version__} {llvmlite.__version__} {sys.implementation.cache_tag}"
    return _digest(b"\n".join([versions.encode(), *(_file(name).read_bytes() for name in reached)]))


def _file(module: str) -> Path:
    place = Path(__file__).parents[1].joinpath(*module.split(".")[2:])
    return place / "__init__.py" if place.is_dir() else place.with_suffix(".py")


@cache
def _imports(module: str) -> list[str]:
    """The modules of this package that one imports, in any form and at any depth of its code."""
    file = _file(module)
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    names = set(_imported_names(ast.parse(file.read_bytes()), package))
    return sorted(name for name in names if f"{name}.".startswith(f"{PACKAGE}.") and _file(name).is_file())


def _imported_names(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        yield from (source, *(f"{source}.{alias.name}" for alias in node.names))
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imported_names(child, package)
