"""Compiled kernels on disk. What is stale, damaged or meant for another processor is compiled again.

It stands in for numba's own cache, which sees edits to one source file only, trusts damaged files, and does not read
a folder that it cannot write, such as that of an image that was warmed as root.
"""

import ast
import hashlib
import importlib.util
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, cast

import llvmlite
import numba

from opverify.fast.numerics import internals

PACKAGE = "opverify.fast"
SUFFIX = f".{sys.implementation.cache_tag}.nbc"
DIGEST_LENGTH = 16
# Only code that names numba's runtime needs it started, which takes longer than loading every kernel.
RUNTIME = b"NRT_"
# An import statement. Parsing whole files to find them would take longer than importing the package.
IMPORT = re.compile(r"^[ \t]*((?:from [\w.]+ )?import (?:\([^)]*\)|[\w., *]+))", re.MULTILINE)


class Folders(NamedTuple):
    read: list[Path]
    written: Path | None


@cache
def folders() -> Folders:
    """Kernels are saved in the first that can be written of NUMBA_CACHE_DIR, the package and the user's cache folder.

    They are loaded from that one, and from those that cannot be written.
    """
    package = Path(__file__).resolve().parents[1]
    name = f"opverify-{_digest(os.fsencode(package))}"  # so that one installation never clears out another's
    chosen = [Path(numba.config.CACHE_DIR) / name] if numba.config.CACHE_DIR else []
    of_user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "numba" / name  # noqa: PTH111
    candidates = [*chosen, package / "__pycache__", of_user]
    for k, folder in enumerate(candidates):
        if _can_write(folder):
            read_only = [later for later in candidates[k + 1 :] if not os.access(later, os.W_OK)]
            return Folders([folder, *candidates[:k], *read_only], folder)
    return Folders(candidates, None)


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:DIGEST_LENGTH]


class Cache:
    """One function's files, one for each signature. They only save time, so no trouble with them is an error.

    numba calls `load_overload` and `save_overload`, and reads `cache_path`.
    """

    def __init__(self, name: str) -> None:
        machine = _digest(repr((internals.processor(), internals.settings())).encode())
        self._prefix = f"{name}.{machine}."

    @property
    def cache_path(self) -> Path | None:
        return folders().written

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in folders().read:
            payload = _read(folder / self._name(signature))
            if payload is not None:
                with suppress(AttributeError, TypeError):  # numba's private functions have changed
                    if RUNTIME in payload:
                        context.refresh()
                    return internals.rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = folders().written
        if folder is None:
            return
        scratch = folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError, AttributeError, TypeError):
            try:
                payload = internals.dumps(internals.reduce(compiled))
                scratch.write_bytes(_digest(payload).encode() + payload)
                scratch.replace(folder / self._name(signature))
            finally:
                scratch.unlink(missing_ok=True)

    def is_filled(self) -> bool:
        """Is there code that this process can load?"""
        paths = (folder / name for folder in folders().read for name in _names(folder) if name.startswith(self._prefix))
        return any(_read(path) is not None for path in paths)

    def _name(self, signature: Any) -> str:
        return f"{self._prefix}{_digest(str(signature).encode())}{SUFFIX}"


def _names(folder: Path) -> list[str]:
    """The files that this version of Python has saved in a folder."""
    try:
        return [name for name in os.listdir(folder) if name.endswith(SUFFIX)]  # noqa: PTH208
    except OSError:
        return []


def _read(path: Path) -> bytes | None:
    """A file's payload, if it matches the digest before it. LLVM would end the process on damaged code."""
    try:
        data = path.read_bytes()
    except OSError:
        return None
    digest, payload = data[:DIGEST_LENGTH], data[DIGEST_LENGTH:]
    return payload if digest == _digest(payload).encode() else None


def delete_all_but(functions: Collection[str]) -> None:
    """Delete what was compiled from other sources. What other processors compiled from these stays."""
    folder = folders().written
    if folder is None:
        return
    for name in _names(folder):
        if name.partition(".")[0] not in functions:
            with suppress(OSError):
                (folder / name).unlink()


@cache
def reached(module: str) -> list[str]:
    """A module, and every module of this package that it can reach."""
    modules = [module]
    for name in modules:
        modules += [other for other in _imports(name) if other not in modules]
    return modules


@cache
def fingerprint(module: str) -> str:
    """A digest of the compiler's version, and of the source of every module that one can reach."""
    versions = f"{numba.__version__} {llvmlite.__version__} {sys.implementation.cache_tag}"
    return _digest(b"\n".join([versions.encode(), *(_file(name).read_bytes() for name in reached(module))]))


@cache
def _file(module: str) -> Path:
    place = Path(__file__).parents[1].joinpath(*module.split(".")[2:])
    return place / "__init__.py" if place.is_dir() else place.with_suffix(".py")


@cache
def _imports(module: str) -> list[str]:
    """The modules of this package that one imports, in any form and at any depth of its code."""
    file = _file(module)
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    names = {name for line in IMPORT.findall(file.read_text("utf-8")) for name in _imported_names(line, package)}
    return sorted(name for name in names if f"{name}.".startswith(f"{PACKAGE}.") and _file(name).is_file())


def _imported_names(statement: str, package: str) -> list[str]:
    try:
        (node,) = ast.parse(statement).body
    except SyntaxError:  # It is a line of prose.
        return []
    names = [alias.name for alias in cast(ast.Import, node).names]
    if not isinstance(node, ast.ImportFrom):
        return names
    source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
    return [source, *(f"{source}.{name}" for name in names)]
