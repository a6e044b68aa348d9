"""Compiling the kernels of a job ahead of their first use, on several cores.

numba compiles on one thread, so helper processes take kernels from the far end of the list and leave them in the cache.
They only save time: whatever they leave undone is compiled here.
"""

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numba

from opverify.fast.numerics import cache
from opverify.fast.numerics.jit import CALLBACKS, KERNELS, Kernel, compiling
from opverify.fast.numerics.threads import SECONDS_BETWEEN_SIGNALS, thread_count

# The modules whose kernels each job uses. The few that only rare inputs need are compiled when they are first called.
_GEOMETRY = ("geometry.", "numerics.exact")
_LINEAR = (
    "numerics.pairs",
    *(f"solver.{name}" for name in ("graphs", "aggregation", "descent", "elimination", "multigrid")),
)
JOBS = {
    "cells": _GEOMETRY,
    "solve": (*_GEOMETRY, *_LINEAR, "solver.iterates", "solver.steps", "solver.bounds", "solver.trend"),
    "volumes": ("targets.", "numerics.pairs"),
    "transport": ("targets.", *_LINEAR, "solver.marginals", "solver.balancing", "solver.brackets", "solver.transport"),
}
RARE = ("geometry.node_cells", "geometry.few_nodes", "geometry.slopes", "targets.site_cells")
# Each helper repeats the work on functions that kernels share, and takes as long to start as a few kernels do.
MOST_HELPERS, KERNELS_A_HELPER = 3, 6
HELPER = "from opverify.fast.compilation import serve; serve()"


def _kernels(job: str | None, dim: int | None) -> list[Kernel]:
    """Those of a job, or all, in an order that two processes can work through from its two ends."""

    def is_used(kernel: Kernel) -> bool:
        module = kernel.function.__module__.removeprefix(f"{cache.PACKAGE}.")
        return job is None or (module.startswith(JOBS[job]) and not module.startswith(RARE))

    kernels = sorted(KERNELS, key=_place)
    return [kernel for kernel in (*CALLBACKS, *kernels) if is_used(kernel) and (dim is None or kernel.dim in (0, dim))]


def _place(kernel: Kernel) -> tuple[bool, bool, bool]:
    """The kernels of one dimension are the long ones, so they stand at the ends: for nodes first, and for sites last.

    Of the others, those that need no callback come later, so that a helper need not compile it too.
    """
    is_long, is_for_sites = kernel.dim > 0, ".targets." in kernel.function.__module__
    return is_long and is_for_sites, not is_long, not kernel.callbacks()


def _uncompiled(job: str | None, dim: int | None) -> list[Kernel]:
    kernels = _kernels(job, dim)
    return [kernel for kernel in kernels if not kernel.is_loaded and not (kernel.cache and kernel.cache.is_filled())]


def is_cached(*, targets: bool = True, dim: int | None = None) -> bool:
    """Is each kernel, or without `targets` each for the cells of nodes, loaded or intact in this processor's cache?"""
    return not _uncompiled(None if targets else "cells", dim)


def prepare(say: Callable[[str], None], job: str | None = None, dim: int | None = None) -> None:
    """Compile the kernels of one of the JOBS in one dimension, or all of them, and say so if any is not cached."""
    missing = _uncompiled(job, dim)
    if not missing:
        return
    if not all(kernel.cache for kernel in missing):
        how_often = f"happens on every run, since numba {numba.__version__} gives us no way to keep them,"
    elif cache.folders().written is None:
        how_often = "happens on every run, until NUMBA_CACHE_DIR names a folder that can be written,"
    else:
        how_often = "happens once"
    which = "" if dim is None else f" for {'sites' if job in ('volumes', 'transport') else 'nodes'} in {dim}D"
    say(f"compiling the float kernels{which}; this {how_often} and takes some seconds")
    _compile(missing)


def warm_up(*, targets: bool = True, dim: int | None = None) -> None:
    """Compile or load every kernel; or without `targets`, those of a solve for nodes."""
    job = None if targets else "solve"
    _compile(_uncompiled(job, dim))
    for kernel in _kernels(job, dim):
        kernel.load()


def _compile(kernels: list[Kernel]) -> None:
    waiting = deque(kernels)
    with compiling(), ExitStack() as helpers:
        for _ in range(_helper_count(kernels)):
            with suppress(OSError):
                helpers.enter_context(_helper(waiting))
        while waiting:
            with suppress(IndexError):  # A helper took the last one.
                waiting.popleft().load()
    for kernel in kernels:
        kernel.load()
    if kernels:
        cache.delete_all_but({kernel.name for kernel in (*KERNELS, *CALLBACKS)})


def _helper_count(kernels: list[Kernel]) -> int:
    """None helps if nothing can be saved, or if Python is embedded in another program."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if not (kernels and is_python and all(kernel.cache for kernel in kernels) and cache.folders().written):
        return 0
    return min(thread_count() - 1, len(kernels) // KERNELS_A_HELPER, MOST_HELPERS)


@contextmanager
def _helper(waiting: deque[Kernel]) -> Iterator[None]:
    """A process that compiles waiting kernels. If we are killed outright, it ends with its input."""
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", HELPER]
    process = subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=os.environ | paths)
    feeder = threading.Thread(target=_feed, args=(process, waiting), daemon=True)
    with process:
        try:
            feeder.start()
            yield
            while feeder.is_alive():
                feeder.join(SECONDS_BETWEEN_SIGNALS)
        finally:
            process.kill()


def _feed(process: subprocess.Popen[bytes], waiting: deque[Kernel]) -> None:
    """Name one kernel whenever the helper says that it is ready."""
    assert process.stdin
    assert process.stdout
    with suppress(OSError, ValueError, IndexError):  # It has ended, its pipes are closed, or no kernel is left.
        while process.stdout.readline():
            process.stdin.write(f"{waiting.pop().name}\n".encode())


def serve() -> None:
    """The work of a helper."""
    by_name = {kernel.name: kernel for kernel in (*KERNELS, *CALLBACKS)}
    with compiling():
        print(flush=True)
        for line in sys.stdin:
            by_name[line.strip()].load()
            print(flush=True)
