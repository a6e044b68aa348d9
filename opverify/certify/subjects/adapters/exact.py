"""The reference's own answers, rounded to doubles: slow, and as right as floats can be."""

from collections.abc import Sequence
from typing import Any

from opverify import __version__, reference
from opverify.certify.subjects.adapters import Flags, Floats
from opverify.oracles.inputs.needs import TARGETS
from opverify.proofs import exact_volumes
from opverify.proofs.cells.whole import site_cells
from opverify.reference import Rational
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


def jacobian(points: Floats, boundary: Flags, values: Floats) -> list[tuple[int, int | None, Rational]]:
    u = _function(points, boundary, values)
    return [(i, f.neighbour, f.area_over_normal) for i in u.nodes.interior for f in reference.node_cell(u, i).facets]


def facets(points: Floats, weights: Floats, target: dict[str, Any]) -> list[tuple[int, int, float]]:
    cells = enumerate(site_cells(reference.Sites(points, weights, target)))
    return [(i, -1 if f.neighbour is None else f.neighbour, f.area) for i, cell in cells for f in cell.facets]


def centroids(points: Floats, weights: Floats, target: dict[str, Any]) -> list[Vector | None]:
    return [cell.centroid for cell in site_cells(reference.Sites(points, weights, target))]
