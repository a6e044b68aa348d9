"""Whole cells, of nodes and of sites: their vertices, centroids and facets, and what lies across each facet."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import factorial
from typing import NamedTuple

import gmpy2

from opverify.reference.cells import subdifferential
from opverify.reference.linear import ZERO, Rational, Vector, abridged, add, centroid, det, dot, scale, square, sub
from opverify.reference.nodes import NodalFunction
from opverify.reference.polytope import Face, Polytope
from opverify.reference.sites import Sites, power_cell


class Across(NamedTuple):
    """What lies across a facet. The fields are those of `CellFacet`."""

    neighbour: int | None
    shift: tuple[int, ...] | None
    normal: Vector


@dataclass(frozen=True)
class CellFacet:
    """A face of dimension d − 1 of a cell."""

    neighbour: int | None
    """The node or site whose cell lies across it, or None for a wall. Under a period it may be the cell's own site."""
    shift: tuple[int, ...] | None
    """Under a period, the neighbour's image: so many periods along each axis of a box, or each row of a `basis`."""
    normal: Vector
    """It points outwards: from the node or site to its neighbour's image, or a wall's own."""
    area_over_normal: Rational
    """The area over the length of `normal`, which is rational though neither is. For nodes it is ∂m_i/∂u_j."""
    corners: tuple[int, ...]
    """Its vertices, as indices into the cell's: anticlockwise, in 3D as seen from outside."""

    @property
    def area(self) -> float:
        """The area, or in 2D the length, rounded."""
        return float(gmpy2.sqrt(self.area_over_normal**2 * square(self.normal)))


@dataclass(frozen=True)
class WholeCell:
    """A cell with its facets. One without volume has no facets and no centroid, and for a site no vertices."""

    volume: Rational
    centroid: Vector | None
    vertices: tuple[Vector, ...]
    """In 2D they run anticlockwise from the least, and in 3D they are sorted."""
    facets: tuple[CellFacet, ...]
    """In the order of their neighbours, with the walls last."""

    def __repr__(self) -> str:
        neighbours = ["wall" if facet.neighbour is None else str(facet.neighbour) for facet in self.facets]
        return f"<WholeCell: volume {abridged([self.volume])}; across its facets: {', '.join(neighbours) or 'none'}>"


EMPTY = WholeCell(ZERO, None, (), ())


def node_cell(u: NodalFunction, i: int) -> WholeCell:
    """The whole cell of an interior node.

    Where the planes of several nodes make one facet, the nodes are in a line. The farthest is the neighbour, since
    the cells of the others are flat.

    Args:
        u: Any nodal function, convex or not.
        i: The index of an interior node.

    Returns:
        A `WholeCell`.

    Raises:
        InvalidNodes: If i is not an interior node.

    >>> from opverify.reference import Nodes
    >>> cell = node_cell(NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0]), 0)
    >>> cell, cell.facets[0].area
    (<WholeCell: volume 9/2; across its facets: 1, 2, 3>, 3.0)
    """

    def across(labels: frozenset[int], _: Vector) -> Across:
        j = max(labels, key=lambda j: square(sub(u.nodes[j], u.nodes[i])))
        return Across(j, None, sub(u.nodes[j], u.nodes[i]))

    return whole(subdifferential(u, i), across)


def site_cell(sites: Sites, i: int) -> WholeCell:
    """The whole cell of a site. With periods it is one piece about the site.

    Where several planes make one facet, it is a wall's if one is a wall, and otherwise the farthest site's.

    Args:
        sites: The sites, with their weights and their target.
        i: The index of a site.

    Returns:
        A `WholeCell`.

    Raises:
        InvalidNodes: If there is no site i.

    >>> site_cell(Sites([(1, 1), (3, 1)], [2, 0], {"box": [(0, 0), (4, 2)]}), 0)
    <WholeCell: volume 5; across its facets: 1, wall, wall, wall>
    """
    return outlined(power_cell(sites, i), sites, i)


def outlined(cell: Polytope, sites: Sites, i: int) -> WholeCell:
    """The polytope that is site i's cell, as a whole cell."""
    x = sites.points[i]

    def across(_: frozenset[int], point: Vector) -> Across:
        rivals = _as_near(sites, point, square(sub(x, point)) - sites.weights[i])
        return wall_at(sites, point) or image_across(sites, i, *max(rivals, key=lambda rival: square(sub(rival[1], x))))

    return whole(cell, across) if cell.measure else EMPTY


def _as_near(sites: Sites, point: Vector, power: Rational) -> Iterator[tuple[int, Vector]]:
    """The sites and images that have this least power at a point inside a facet."""
    lattice = sites.target.lattice
    for j, (x_j, w_j) in enumerate(zip(sites.points, sites.weights, strict=True)):
        step = lattice.shortest(sub(x_j, point))
        if square(step) - w_j == power:
            steps = [step, *(add(step, t) for t in lattice.steps)]
            yield from ((j, add(point, other)) for other in steps if square(other) == square(step))


def wall_at(sites: Sites, point: Vector) -> Across | None:
    """The wall that a point lies on, if there is one."""
    for wall in sites.target.halfspaces:
        if dot(wall[:-1], point) == wall[-1]:
            return Across(None, (0,) * sites.dim if sites.target.periods else None, wall[:-1])
    return None


def image_across(sites: Sites, i: int, j: int, image: Vector) -> Across:
    """This image of site j, as the neighbour of site i."""
    target, normal = sites.target, sub(image, sites.points[i])
    if not target.periods:
        return Across(j, None, normal)
    counts = iter(target.given.coordinates(sub(image, sites.points[j])))
    is_periodic = target.description.get("periodic", [True] * sites.dim)
    return Across(j, tuple(int(next(counts)) if flag else 0 for flag in is_periodic), normal)


def whole(cell: Polytope, across: Callable[[frozenset[int], Vector], Across]) -> WholeCell:
    """A polytope as a whole cell. `across` is given the labels of a facet's planes, and a point inside the facet."""
    if not cell.vertices or cell.dimension < len(cell.vertices[0]):
        return WholeCell(ZERO, None, tuple(sorted(cell.vertices)), ())
    points, dim, faces = cell.vertices, cell.dimension, set(cell.facets.values())
    found = []
    for face in faces:
        labels = frozenset.intersection(*(cell.planes[a] for a in face))
        beyond = across(labels, centroid([points[a] for a in face]))
        loop = _loop(face, faces, points)
        size = sum((det([beyond.normal, *_edges(points, simplex)]) for simplex in _fan(loop, dim)), ZERO)
        if size < 0:
            loop = loop[::-1] if dim == 2 else [loop[0], *loop[:0:-1]]
        found.append((beyond, abs(size) / square(beyond.normal) / factorial(dim - 1), loop))
    found.sort(key=lambda entry: (entry[0].neighbour is None, entry[0]))

    order = _vertex_order(points, [loop for *_, loop in found])
    facets = tuple(CellFacet(*beyond, size, tuple(map(order.index, loop))) for beyond, size, loop in found)
    cones = [(0, *simplex) for *_, loop in found if 0 not in loop for simplex in _fan(loop, dim)]
    volumes = [det(_edges(points, cone)) / factorial(dim) for cone in cones]
    volume, moment = sum(volumes, ZERO), (ZERO,) * dim
    for cone, part in zip(cones, volumes, strict=True):
        moment = add(moment, scale(part, centroid([points[a] for a in cone])))
    return WholeCell(volume, scale(1 / volume, moment), tuple(points[a] for a in order), facets)


def _loop(face: Face, faces: set[Face], points: Sequence[Vector]) -> list[int]:
    """A facet's vertices in turn, from the least, either way round. In 3D, two facets meet in an edge."""
    loop = [min(face, key=points.__getitem__)]
    edges = [face & other for other in faces if len(face & other) == 2]
    while len(loop) < len(face):
        loop.append(next(a for edge in edges if loop[-1] in edge for a in edge if a not in loop))
    return loop


def _fan(loop: Sequence[int], dim: int) -> list[Sequence[int]]:
    """A facet as simplices."""
    return [loop] if dim == 2 else [(loop[0], loop[k], loop[k + 1]) for k in range(1, len(loop) - 1)]


def _edges(points: Sequence[Vector], simplex: Sequence[int]) -> list[Vector]:
    return [sub(points[a], points[simplex[0]]) for a in simplex[1:]]


def _vertex_order(points: Sequence[Vector], loops: Sequence[Sequence[int]]) -> list[int]:
    order = sorted(range(len(points)), key=points.__getitem__)
    if len(points[0]) == 2:
        following = {loop[0]: loop[1] for loop in loops}
        for k in range(1, len(order)):
            order[k] = following[order[k - 1]]
    return order
