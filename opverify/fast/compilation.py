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
FOR_TARGETS = ("opverify.fast.targets.", "opverify.fast.solver.marginals")
# The sides of lattices that are just large enough for zones of insertion and regrouping, and for multigrid.
SIDES = {2: (130, 16), 3: (26, 8)}


def _forget_old_kernels() -> None:
    """Delete what this version of Python compiled from other sources. What other processors compiled stays."""
    current = [compiled.__qualname__ for compiled in (*KERNELS, *CALLBACKS)]
    for folder in {compiled._cache.cache_path for compiled in (*KERNELS, *CALLBACKS)} - {None}:
        for path in Path(folder).glob(f"*.py{sys.version_info.major}{sys.version_info.minor}.*nb[ci]"):
            if not any(name in path.name for name in current):
                with suppress(OSError):
                    path.unlink()


def is_cached(*, targets: bool = True, dim: int | None = None) -> bool:
    """Is every kernel compiled already: in this process, or on disk, intact and for this processor?"""
    needed = [kernel for kernel in KERNELS if targets or not kernel.__module__.startswith(FOR_TARGETS)]
    needed = [kernel for kernel in needed if dim is None or kernel.dim in (0, dim)]
    unloaded = [kernel for kernel in needed if not kernel.signatures] + [c for c in CALLBACKS if c.address is None]
    return all(isinstance(compiled._cache, Cache) and compiled._cache.is_filled() for compiled in unloaded)


def prepare(say: Callable[[str], None], *, targets: bool = False, dim: int | None = None) -> None:
    """Make the kernels ready, and say so if that means compiling them.

    Those for targets are left unless asked for, and those of the other dimension if one is given.
    """
    if not is_cached(targets=targets, dim=dim):
        say("compiling the float kernels; this happens once and takes under a minute")
        warm_up(targets=targets, dim=dim)


def warm_up(*, targets: bool = True, dim: int | None = None) -> None:
    """Compile or load every kernel, by solving problems that are just large and rough enough to need them all."""
    for d in SIDES if dim is None else [dim]:
        large, small = (np.indices([side] * d, np.float64).reshape(d, -1).T for side in SIDES[d])
        for values in (np.zeros(len(large)), large**2 @ 1e3 ** np.arange(d)):
            envelope(large, np.ones(len(large), np.bool_), values)
        boundary = ((small == 0) | (small == small.max())).any(axis=1)
        solve(small, boundary, np.zeros(len(small)), 0.1 ** (np.arange(len(small)) % 7))
        if targets:
            transport(small[:3], [1, 2, 3], {"box": [small[0], small[-1]]})
    _forget_old_kernels()
