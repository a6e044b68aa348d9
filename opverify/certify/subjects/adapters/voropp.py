"""Voro++'s radical tessellation in 3D: in a container, between plane walls, or with three periods."""

import ctypes
import subprocess
from contextlib import suppress
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats, Rows, regions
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
# It takes a cell with less volume for empty, and gives the site as its centroid.
LEAST_VOLUME = 1e-22
_Ints, _Doubles = ctypes.POINTER(ctypes.c_int), ctypes.POINTER(ctypes.c_double)
_Report = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_double, _Doubles, ctypes.c_int, _Ints, _Doubles)


def _blocks(sides: Floats, count: int) -> Any:
    return _ints(sides * (count / IN_A_BLOCK / sides.prod()) ** (1 / 3) + 1)


def _ints(numbers: Any) -> Any:
    return np.array(numbers, np.intc).ctypes


def _doubles(numbers: Any) -> Any:
    return np.ascontiguousarray(numbers, float).ctypes


def _cells(points: Floats, weights: Floats, target: dict[str, Any]) -> tuple[Floats, Floats, Rows]:
    """The volumes, the centroids and the facets."""
    count, turn = len(points), np.eye(3)
    sizes, centres, rows = np.zeros(count), np.full((count, 3), np.nan), Rows()

    def report(i: int, volume: float, centroid: Any, faces: int, across: Any, areas: Any) -> None:
        sizes[i], centres[i] = volume, centroid[:3] if volume > LEAST_VOLUME else np.nan
        rows.extend((i, max(across[k], -1), areas[k]) for k in range(faces))

    if "basis" in target:
        points, basis, turn = regions.triangular(points, np.array(target["basis"]))
        call, sides, more = _library.in_period, basis.diagonal(), [_doubles(basis)]
    else:
        corners, walls = regions.corners(target), target.get("halfspaces", [])
        # The container stands clear of the walls, as in its examples.
        margin = np.ptp(corners, axis=0) / 8 if walls else 0
        low, high = corners.min(axis=0) - margin, corners.max(axis=0) + margin
        call, sides = _library.in_box, high - low
        more = [_doubles([low, high]), _ints(target.get("periodic", [0] * 3)), len(walls), _doubles(walls)]
    call(count, _doubles(np.column_stack([points, np.sqrt(weights)])), _blocks(sides, count), _Report(report), *more)
    return sizes, centres @ turn.T, rows


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    return _cells(points, weights, target)[0]


def centroids(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    return _cells(points, weights, target)[1]


def facets(points: Floats, weights: Floats, target: dict[str, Any]) -> Rows:
    return _cells(points, weights, target)[2]
