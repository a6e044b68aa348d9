"""The reference's own answers, rounded to doubles: slow, and as right as floats can be."""

from collections.abc import Sequence
from typing import Any

from opverify import __version__, reference
from opverify.certify.subjects.adapters import Flags, Floats
from opverify.oracles.inputs.needs import TARGETS
from opverify.proofs import exact_volumes
from opverify.reference.hull import Simplex
from opverify.reference.linear import Vector

name = "opverify.reference"
version = __version__
max_nodes = 600
greeting = {"targets": TARGETS}


def _function(points: Floats, boundary: Flags, values: Floats) -> reference.NodalFunction:
    return reference.NodalFunction(reference.Nodes(points, boundary), values)


def measures(points: Floats, boundary: Flags, values: Floats) -> list[float]:
    found = reference.measures(_function(points, boundary, values))
    return [float(found.get(i, 0)) for i in range(len(points))]


def envelope(points: Floats, boundary: Flags, values: Floats) -> Vector:
    return reference.Envelope(_function(points, boundary, values)).values


def subdifferential(points: Floats, boundary: Flags, values: Floats, node: int) -> Sequence[Vector]:
    return reference.subdifferential(_function(points, boundary, values), node).vertices


def mesh(points: Floats, boundary: Flags, values: Floats) -> Sequence[Simplex]:
    return reference.Envelope(_function(points, boundary, values)).mesh


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Vector:
    return exact_volumes(reference.Sites(points, weights, target))
