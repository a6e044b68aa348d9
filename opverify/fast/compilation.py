"""Compiling every kernel ahead of its first use."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from opverify.fast.geometry.operations import envelope
from opverify.fast.numerics.cache import Cache
from opverify.fast.numerics.jit import CALLBACKS, KERNELS
from opverify.fast.solver.newton import solve
from opverify.fast.solver.transport import transport

# The modules whose kernels only `volumes` and `transport` need.
FOR_TARGETS = ("opverify.fast.targets.", "opverify.fast.solver.marginals", "opverify.fast.numerics.pairs")


def _forget_old_kernels() -> None:
    """Delete what this version of Python compiled from other sources. What other processors compiled stays."""
    current = [compiled.__qualname__ for compiled in (*KERNELS, *CALLBACKS)]
    for folder in {compiled._cache.cache_path for compiled in (*KERNELS, *CALLBACKS)} - {None}:
        for path in Path(folder).glob(f"*.py{sys.version_info.major}{sys.version_info.minor}.*nb[ci]"):
            if not any(name in path.name for name in current):
                with suppress(OSError):
                    path.unlink()


def is_cached(*, targets: bool = True) -> bool:
    """Is every kernel compiled already: in this process, or on disk, intact and for this processor?"""
    needed = [kernel for kernel in KERNELS if targets or not kernel.__module__.startswith(FOR_TARGETS)]
    unloaded = [kernel for kernel in needed if not kernel.signatures] + [c for c in CALLBACKS if c.address is None]
    return all(isinstance(compiled._cache, Cache) and compiled._cache.is_filled() for compiled in unloaded)


def prepare(say: Callable[[str], None], *, targets: bool = False) -> None:
    """Make the kernels ready, and say so if that means compiling them. Those for targets are left unless asked for."""
    if not is_cached(targets=targets):
        say("compiling the float kernels; this happens once and takes under a minute")
        warm_up(targets=targets)


def warm_up(*, targets: bool = True) -> None:
    """Compile or load every kernel, by solving problems that are just large enough to need them all."""
    for shape in ((80, 80), (4, 4, 4)):
        points = np.indices(shape, np.float64).reshape(len(shape), -1).T
        boundary = ((points == 0) | (points == shape[0] - 1)).any(axis=1)
        envelope(points, boundary, np.zeros(len(points)))
        solve(points, boundary, (points**2).sum(axis=1) / 2, np.ones(len(points)))
        if targets:
            transport(points[:3], [1, 2, 3], {"box": [points[0], points[-1]]})
    _forget_old_kernels()
