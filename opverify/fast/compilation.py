"""Compiling every kernel ahead of its first use."""

from collections.abc import Callable, Iterator

import numba
import numpy as np

from opverify.fast.geometry.node_cells import node_cells
from opverify.fast.geometry.operations import envelope
from opverify.fast.numerics import cache
from opverify.fast.numerics.jit import CALLBACKS, KERNELS, Kernel
from opverify.fast.solver.newton import solve
from opverify.fast.solver.transport import transport

# The modules whose kernels a solve for nodes does without: those for targets, and for whole cells.
FOR_TARGETS = ("opverify.fast.targets.", "opverify.fast.solver.marginals", "opverify.fast.geometry.node_cells")
# The sides of lattices that are just large enough for zones of insertion and regrouping, and for multigrid.
SIDES = {2: (130, 16), 3: (26, 8)}


def _uncompiled(targets: bool, dim: int | None) -> Iterator[Kernel]:
    for kernel in (*KERNELS, *CALLBACKS):
        is_for_targets = kernel.function.__module__.startswith(FOR_TARGETS)
        is_needed = (targets or not is_for_targets) and (dim is None or kernel.dim in (0, dim))
        if is_needed and not kernel.is_loaded and not (kernel.cache and kernel.cache.is_filled()):
            yield kernel


def is_cached(*, targets: bool = True, dim: int | None = None) -> bool:
    """Is every kernel compiled already: in this process, or on disk, intact and for this processor?"""
    return not any(_uncompiled(targets, dim))


def prepare(say: Callable[[str], None], *, targets: bool = False, dim: int | None = None) -> None:
    """Make the kernels ready, and say so if that means compiling them.

    Those for targets are left unless asked for, and those of the other dimension if one is given.
    """
    missing = list(_uncompiled(targets, dim))
    if not missing:
        return
    if not all(kernel.cache for kernel in missing):
        how_often = f"happens on every run, since numba {numba.__version__} gives us no way to keep them,"
    elif cache.folders().written is None:
        how_often = "happens on every run, until NUMBA_CACHE_DIR names a folder that can be written,"
    else:
        how_often = "happens once"
    which = "" if dim is None else f" for {'sites' if targets else 'nodes'} in {dim}D"
    say(f"compiling the float kernels{which}; this {how_often} and takes under a minute")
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
            node_cells(small, boundary, np.zeros(len(small)))
            transport(small[:3], [1, 2, 3], {"box": [small[0], small[-1]]})
    cache.delete_all_but({kernel.function.__qualname__ for kernel in (*KERNELS, *CALLBACKS)})
