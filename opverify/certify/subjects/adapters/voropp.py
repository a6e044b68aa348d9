"""Voro++'s radical tessellation in 3D: in a container, between plane walls, or with three periods."""

import ctypes
import subprocess
from contextlib import suppress
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats, regions
from opverify.certify.subjects.adapters.building import built
from opverify.oracles.inputs.needs import TARGETS

_library = ctypes.CDLL(str(built("voropp.cpp", ["-shared", "-fPIC", "-lvoro++"], "Voro++", "voro++-dev")))
name, version = "Voro++", "unknown"
with suppress(OSError, subprocess.CalledProcessError):  # Its headers hold no version.
    _package = subprocess.check_output(["dpkg-query", "-Wf", "${source:Upstream-Version}", "voro++-dev"], text=True)
    version = _package.rpartition("revert-to-")[2].partition("+")[0]
greeting = {"dims": [3], "targets": TARGETS}
# Its own guess at the best number of sites in a block.
IN_A_BLOCK = 5.6


def _blocks(sides: Floats, count: int) -> Any:
    return _ints(sides * (count / IN_A_BLOCK / sides.prod()) ** (1 / 3) + 1)


def _ints(numbers: Any) -> Any:
    return np.array(numbers, np.intc).ctypes


def _doubles(numbers: Any) -> Any:
    return np.ascontiguousarray(numbers, float).ctypes


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    count, result = len(points), np.zeros(len(points))
    if "basis" in target:
        points, basis = regions.triangular(points, np.array(target["basis"]))
        call, sides, more = _library.in_period, basis.diagonal(), [_doubles(basis)]
    else:
        corners, walls = regions.corners(target), target.get("halfspaces", [])
        # The container stands clear of the walls, as in its examples.
        margin = np.ptp(corners, axis=0) / 8 if walls else 0
        low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
        call, sides = _library.in_box, high - low
        more = [_doubles([low, high]), _ints(target.get("periodic", [0] * 3)), len(walls), _doubles(walls)]
    call(count, _doubles(np.column_stack([points, np.sqrt(weights)])), _blocks(sides, count), result.ctypes, *more)
    return result
