"""Translation-invariant nodes in a domain, and the paper's mesh on them (section 2.1)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import Delaunay, QhullError

import opverify
from opverify.errors import InvalidInput
from opverify.limits import MAX_NODES
from opverify.problems.domains.bodies import Domain, Polyhedron
from opverify.problems.domains.meshes import Mesh, volumes
from opverify.problems.points import Array
from opverify.reference import Rational
from opverify.reference.linear import Vector

# The corners v_0 ... v_7 of a lattice cell and the tetrahedra T_1 ... T_6, numbered as in the paper.
PAPER_CORNERS = np.array([[0, 0, 0], [0, 0, 1], [1, 0, 1], [1, 0, 0], [0, 1, 0], [0, 1, 1], [1, 1, 1], [1, 1, 0]])
PAPER_TETRAHEDRA = np.array([[0, 1, 3, 4], [1, 2, 4, 5], [1, 2, 3, 4], [6, 2, 5, 7], [7, 4, 3, 2], [7, 4, 5, 2]])
CELL_SIMPLICES = {
    2: np.array([[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]]),
    3: PAPER_CORNERS[PAPER_TETRAHEDRA],
}
# Metrics on lattice coordinates, close to the usual one, whose only Delaunay mesh of the lattice is the one above.
# So Delaunay fills the band along the surface, and meets the cells inside it face to face.
METRICS = {
    2: np.array([[1, -0.013711], [-0.013711, 1.003179]]),
    3: np.array([[1, 0.029147, 0.013711], [0.029147, 1.003179, 0.025303], [0.013711, 0.025303, 1.007393]]),
}
# In lattice units, a bound on how far the sphere around a cell's simplex reaches from the cell's centre.
REACH = {2: 0.75, 3: 0.95}
FLAT = 1e-10  # of a lattice cell: a smaller simplex is one that lies in a flat face
MANY_IN_BAND = 5000
BOX_OVER_DOMAIN = 6  # a tetrahedron fills a sixth of its bounding box
FARTHEST = 2**24  # lattice steps from the origin, leaving doubles 29 bits for a position within a cell


def lattice_mesh(domain: Domain, h: Rational, basis: Sequence[Vector] | None = None) -> Mesh:
    """The points h (k_1 e_1 + ... + k_d e_d) that are clear of the surface, with nodes on the surface.

    Squares are cut along e_1 + e_2, and boxes into the paper's six tetrahedra. Nodes are sorted by their coordinates.

    >>> from opverify.problems.domains.bodies import parse_domain
    >>> mesh = lattice_mesh(parse_domain("square"), Rational(1, 2))
    >>> len(mesh.points), int(mesh.boundary.sum()), len(mesh.simplices)
    (25, 16, 32)
    """
    lattice = _Lattice(domain, h, basis)
    mesh = _box_mesh(lattice) if lattice.fills_domain else _banded_mesh(lattice, domain)
    if mesh.boundary.all():
        raise InvalidInput(f"h = {h} leaves no node inside the domain; choose a smaller h")
    return replace(mesh, notes=domain.notes) if isinstance(domain, Polyhedron) else mesh


def check_spacing(domain: Domain, h: Rational, basis: Sequence[Vector] | None) -> None:
    """Refuse at once what `lattice_mesh` would refuse as too large."""
    _Lattice(domain, h, basis)


class _Lattice:
    """The lattice points of a box that covers the domain, in C order."""

    def __init__(self, domain: Domain, h: Rational, basis: Sequence[Vector] | None) -> None:
        dim = self.dim = domain.dim
        if h <= 0:
            raise InvalidInput(f"h must be positive, not {h}")
        rows = np.eye(dim, dtype=int).tolist() if basis is None else basis
        if len(rows) != dim or any(len(row) != dim for row in rows) or np.linalg.cond(np.array(rows, float)) > FARTHEST:
            raise InvalidInput(f"a basis in {dim}D is {dim} independent vectors of {dim} numbers, as in 1,0;1/2,1")
        self.exact_steps = np.array([[h * x for x in row] for row in rows], dtype=object)
        self.steps = self.exact_steps.astype(float)
        self.spacing = h * min(max(map(abs, row)) for row in rows)
        reach = np.array(list(product(*domain.bounds().T))) @ np.linalg.inv(self.steps)
        low, high = np.floor(reach.min(axis=0).round(6)), np.ceil(reach.max(axis=0).round(6))
        with np.errstate(over="ignore", divide="ignore"):
            covered, inside = np.prod(high - low + 1), domain.volume() / abs(np.linalg.det(self.steps))
            on_surface = np.prod(np.sort(np.diff(domain.bounds(), axis=0)[0] / float(self.spacing))[1:])
        self.fills_domain = basis is None and _fills_box(domain, h)
        count = covered if self.fills_domain else max(inside, covered / BOX_OVER_DOMAIN, on_surface * BOX_OVER_DOMAIN)
        if count > MAX_NODES:
            raise InvalidInput(f"h = {h} gives too many nodes; the limit is {MAX_NODES:,}. Choose a larger h")
        if np.abs(reach).max() > FARTHEST:
            raise InvalidInput("the domain is too far from the origin for this h; move it closer")
        self.shape = tuple((high - low + 1).astype(int).tolist())
        self.first = low.astype(int)

    @cached_property
    def indices(self) -> Array:
        return np.asarray(np.indices(self.shape).reshape(self.dim, -1).T + self.first)

    @cached_property
    def points(self) -> Array:
        """Whole numbers divided once, so that each coordinate is the nearest double."""
        denominator = math.lcm(*(int(x.denominator) for x in self.exact_steps.flat))
        denominator = denominator if denominator < 2**53 else 1
        return np.asarray(self.indices @ (self.exact_steps * denominator).astype(float) / denominator)

    def exact(self, which: Array) -> list[Vector]:
        return list(map(tuple, (self.indices[which].astype(object) @ self.exact_steps).tolist()))

    def offsets(self, corners: Array) -> Array:
        """How far along the list of points each corner of a cell is from its first."""
        return np.asarray(corners @ [math.prod(self.shape[k + 1 :]) for k in range(self.dim)])

    def cells(self) -> Array:
        """The first corner of every cell."""
        return np.flatnonzero((self.indices < self.indices[-1]).all(axis=1))

    def simplices(self, cells: Array) -> Array:
        return np.asarray((cells[:, None, None] + self.offsets(CELL_SIMPLICES[self.dim])).reshape(-1, self.dim + 1))


def _fills_box(domain: Domain, h: Rational) -> bool:
    box = domain.box() if isinstance(domain, Polyhedron) else None
    return box is not None and all((x / h).denominator == 1 for corner in box for x in corner)


def _box_mesh(lattice: _Lattice) -> Mesh:
    boundary = ((lattice.indices == lattice.indices[0]) | (lattice.indices == lattice.indices[-1])).any(axis=1)
    simplices = lattice.simplices(lattice.cells())
    return Mesh(lattice.points, boundary, simplices, lambda: lattice.exact(np.arange(len(boundary))))


def _banded_mesh(lattice: _Lattice, domain: Domain) -> Mesh:
    """The paper's simplices deep inside, and a band of Delaunay simplices from there to the surface."""
    exact_surface = domain.surface_nodes(lattice.spacing)
    surface = np.array(exact_surface, dtype=float)
    inside = domain.encloses(lattice.points, surface, float(lattice.spacing))
    kept = np.flatnonzero(inside)
    points = np.concatenate([lattice.points[kept], surface])

    core = _core_cells(lattice, domain, inside)
    corners = lattice.offsets(np.array(list(product((0, 1), repeat=lattice.dim))))
    within_core = np.bincount((core[:, None] + corners).ravel(), minlength=len(inside)) == len(corners)
    band = np.flatnonzero(np.concatenate([~within_core[kept], np.ones(len(surface), dtype=bool)]))
    simplices = np.concatenate(
        [(np.cumsum(inside) - 1)[lattice.simplices(core)], band[_band_simplices(lattice, points[band], core)]]
    )

    order = np.lexsort(points.T[::-1])

    def exact_points() -> list[Vector]:
        unsorted = lattice.exact(kept) + exact_surface
        return [unsorted[i] for i in order.tolist()]

    return Mesh(points[order], order >= len(kept), np.argsort(order)[simplices], exact_points)


def _core_cells(lattice: _Lattice, domain: Domain, inside: Array) -> Array:
    """The cells so deep that no surface node can disturb their simplices."""
    cells = lattice.cells()
    for corner in product((0, 1), repeat=lattice.dim):
        cells = cells[inside[cells + lattice.offsets(np.array(corner))]]
    centres = lattice.points[cells] + lattice.steps.sum(axis=0) / 2
    return np.asarray(cells[domain.depth(centres) > REACH[lattice.dim] * np.linalg.norm(lattice.steps, 2)])


def _band_simplices(lattice: _Lattice, points: Array, core: Array) -> Array:
    coordinates = points @ np.linalg.inv(lattice.steps) - lattice.indices[0]
    simplices = _delaunay((coordinates - coordinates.mean(axis=0)) @ np.linalg.cholesky(METRICS[lattice.dim]))
    corners = coordinates[simplices]
    in_core = np.isin(lattice.offsets(np.floor(corners.mean(axis=1)).astype(int)), core)
    return np.asarray(simplices[~in_core & (volumes(corners) > FLAT)])


def _delaunay(points: Array) -> Array:
    """The mesh that |x|² induces. The float code finds it faster than Qhull, once that repays loading it."""
    if len(points) > MANY_IN_BAND:
        return opverify.fast.mesh(points, np.ones(len(points), dtype=bool), (points**2).sum(axis=1))
    try:
        return np.asarray(Delaunay(points).simplices)
    except QhullError:
        raise InvalidInput("the domain is too thin to mesh at this h; choose a smaller h") from None
