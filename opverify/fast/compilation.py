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


def _forget_old_kernels() -> None:
    """Delete what this version of Python compiled from other sources. What other processors compiled stays."""
    current = [compiled.__qualname__ for compiled in (*KERNELS, *CALLBACKS)]
    for folder in {compiled._cache.cache_path for compiled in (*KERNELS, *CALLBACKS)} - {None}:
        for path in Path(folder).glob(f"*.py{sys.version_info.major}{sys.version_info.minor}.*nb[ci]"):
            if not any(name in path.name for name in current):
                with suppress(OSError):
                    path.unlink()


def is_cached() -> bool:
    """Is every kernel compiled already: in this process, or on disk, intact and for this processor?"""
    unloaded = [kernel for kernel in KERNELS if not kernel.signatures] + [c for c in CALLBACKS if c.address is None]
    return all(isinstance(compiled._cache, Cache) and compiled._cache.is_filled() for compiled in unloaded)


def prepare(say: Callable[[str], None]) -> None:
    """Make the kernels ready, and say so if that means compiling them."""
    if not is_cached():
        say("compiling the float kernels; this happens once and takes under a minute")
        warm_up()


def warm_up() -> None:
    """Compile or load every kernel, by solving problems that are just large enough to need them all."""
    for shape in ((80, 80), (4, 4, 4)):
        points = np.indices(shape, np.float64).reshape(len(shape), -1).T
        boundary = ((points == 0) | (points == shape[0] - 1)).any(axis=1)
        envelope(points, boundary, np.zeros(len(points)))
        solve(points, boundary, (points**2).sum(axis=1) / 2, np.ones(len(points)))
    _forget_old_kernels()
