"""Compiling every kernel ahead of its first use."""

import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from opverify.fast.geometry.operations import envelope
from opverify.fast.numerics.jit import CALLBACKS, KERNELS
from opverify.fast.solver.newton import solve


def _cache_files() -> list[Path]:
    folders = {kernel.stats.cache_path for kernel in KERNELS} - {None}
    return [path for folder in folders for path in Path(folder).glob("*.nb[ci]")]


def _forget_old_kernels() -> None:
    """Delete what this version of Python compiled from other sources. Nothing can load it any more."""
    current = [function.__qualname__ for function in (*(k.py_func for k in KERNELS), *(f for f, _ in CALLBACKS))]
    for path in _cache_files():
        if f".py{sys.version_info.major}{sys.version_info.minor}." in path.name and not any(
            name in path.name for name in current
        ):
            with suppress(OSError):
                path.unlink()


def is_cached() -> bool:
    """Is every kernel compiled already, in this process or on disk?"""
    names = " ".join(path.name for path in _cache_files() if path.suffix == ".nbc")
    return all(kernel.signatures or kernel.py_func.__qualname__ in names for kernel in KERNELS)


def warm_up() -> None:
    """Compile or load every kernel, by solving problems that are just large enough to need them all."""
    for shape in ((80, 80), (4, 4, 4)):
        points = np.indices(shape, np.float64).reshape(len(shape), -1).T
        boundary = ((points == 0) | (points == shape[0] - 1)).any(axis=1)
        envelope(points, boundary, np.zeros(len(points)))
        solve(points, boundary, (points**2).sum(axis=1) / 2, np.ones(len(points)))
    _forget_old_kernels()
