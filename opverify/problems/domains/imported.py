"""A user's own mesh, made into simplices with a boundary."""

import os
import string

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from opverify.errors import InvalidInput, name_nodes
from opverify.files.meshes.cells import Block, MeshFile
from opverify.files.meshes.meshfiles import read_mesh_file
from opverify.files.tables.rounding import depth_in_hull
from opverify.problems.domains.meshes import Mesh, diameters, volumes
from opverify.problems.points import Array, show_point
from opverify.reference.linear import vector

# The faces of each solid, in meshio's numbering. Cells of higher order list their corners first.
SOLIDS = {
    "tetra": ("012", "013", "023", "123"),
    "pyramid": ("0123", "014", "124", "234", "304"),
    "wedge": ("012", "345", "0143", "1254", "2035"),
    "hexahedron": ("0123", "4567", "0154", "1265", "2376", "3047"),
}
CORNERS = {"triangle": 3, "quad": 4, "polygon": 3, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
PLANAR = 1e-6  # of the mesh's extent: a few roundings in single precision
# How deep inside the hull the surface may lie, in diameters of the face there. Rounding leaves a node a hair inside;
# a mesh of a sphere has edges that fold inwards by a few hundredths; a re-entrant corner is far beyond both.
NODE_DEPTH = 0.1
FACE_DEPTH = 0.25
LARGEST = 1e50


def read_mesh(path: str | os.PathLike[str]) -> Mesh:
    """The mesh in a file. Nodes that are no cell's corner are dropped, and the rest keep their order."""
    file = read_mesh_file(path)
    try:
        return mesh_of(file)
    except InvalidInput as error:
        raise InvalidInput(f"{path}: {error}") from None


def mesh_of(file: MeshFile) -> Mesh:
    """The cells of a file as simplices, with the boundary that they show. The domain must be convex."""
    blocks = _corners(file)
    used = np.unique(np.concatenate([cells.ravel() for _, cells in blocks]))
    broken = used[~(np.abs(file.points[used]) < LARGEST).all(axis=1)].tolist()
    if broken:
        raise InvalidInput(f"{name_nodes(broken)}: a coordinate is not a finite number below {LARGEST:g}")
    # A node that the file lists twice becomes its first copy. Only then are cells divided, so that pieces match.
    _, first, copy_of = np.unique(file.points[used] + 0.0, axis=0, return_index=True, return_inverse=True)
    kept, renumbered = np.unique(first[copy_of.ravel()], return_inverse=True)
    points = file.points[used[kept]]
    simplices = _simplices([(kind, renumbered[np.searchsorted(used, cells)]) for kind, cells in blocks], points)
    simplices = np.unique(np.sort(simplices, axis=1), axis=0)
    simplices = simplices[(np.diff(simplices, axis=1) > 0).all(axis=1)]
    points = _in_own_space(points, simplices.shape[1] - 1)
    if len(np.unique(simplices)) < len(points) or not volumes(points[simplices]).any():
        raise InvalidInput("its cells have no volume")
    surface = _surface(points, simplices)
    _check_convex(points, simplices, surface)
    boundary = np.isin(np.arange(len(points)), surface)
    if boundary.all():
        raise InvalidInput("it has no interior node; refine it")
    dropped = len(file.points) - len(points)
    notes = (f"{dropped} of the file's {len(file.points)} nodes are repeated or no cell's corner, and are left out",)
    return Mesh(points, boundary, simplices, lambda: list(map(vector, points.tolist())), notes if dropped else ())


def _corners(file: MeshFile) -> list[Block]:
    """The corners of the cells that have an area or a volume."""
    blocks = [(name.rstrip(string.digits), cells) for name, cells in file.cells if cells.size]
    unknown = [kind for kind, _ in blocks if kind not in (*CORNERS, "vertex", "line")]
    if unknown:
        raise InvalidInput(f"cells of the kind {unknown[0]} are not supported; use {', '.join(CORNERS)}")
    blocks = [block for block in blocks if block[0] in CORNERS]
    if not blocks:
        raise InvalidInput("it has no cells in 2D or 3D; mesh the inside of the domain")
    for kind, cells in blocks:
        if cells.ndim != 2 or cells.shape[1] < CORNERS[kind]:
            raise InvalidInput(f"a {kind} cell has fewer than {CORNERS[kind]} nodes")
        if cells.min() < 0 or cells.max() >= len(file.points):
            raise InvalidInput(f"a {kind} cell names a node that the file does not have")
    return [(kind, cells if kind == "polygon" else cells[:, : CORNERS[kind]]) for kind, cells in blocks]


def _simplices(blocks: list[Block], points: Array) -> Array:
    """The cells of the highest dimension, each divided from its lowest-numbered corner, so that neighbours match."""
    solids = [_cones(cells, SOLIDS[kind]) for kind, cells in blocks if kind in SOLIDS]
    simplices = np.concatenate(solids or [_fans(cells) for _, cells in blocks])
    apart = np.setdiff1d(np.arange(len(points)), simplices)
    if apart.size:
        raise InvalidInput(
            f"a flat cell at {show_point(points[apart[0]])} is no face of its solid cells; "
            "mesh all of the inside of the domain, and nothing else"
        )
    return simplices


def _fans(polygons: Array) -> Array:
    """The triangles from each polygon's lowest-numbered corner to its sides."""
    count = polygons.shape[1]
    turned = np.take_along_axis(polygons, (polygons.argmin(axis=1)[:, None] + np.arange(count)) % count, axis=1)
    return np.concatenate([turned[:, [0, k, k + 1]] for k in range(1, count - 1)])


def _cones(solids: Array, faces: tuple[str, ...]) -> Array:
    """The tetrahedra from each solid's lowest-numbered corner to the faces that miss it."""
    apexes, cones = solids.min(axis=1, keepdims=True), []
    for face in faces:
        polygons = solids[:, [int(corner) for corner in face]]
        facing = (polygons != apexes).all(axis=1)
        cones.append(np.hstack([np.tile(apexes[facing], (len(face) - 2, 1)), _fans(polygons[facing])]))
    return np.concatenate(cones)


def _in_own_space(points: Array, dim: int) -> Array:
    """The points without a constant z, if the cells are flat."""
    if points.shape[1] < dim:
        raise InvalidInput("it has solid cells, but its points are in 2D")
    if points.shape[1] > dim and np.ptp(points[:, 2]) > PLANAR * np.ptp(points, axis=0).max():
        raise InvalidInput("it is a surface in 3D, not in a plane z = constant; mesh the inside of the domain")
    return np.ascontiguousarray(points[:, :dim])


def _surface(points: Array, simplices: Array) -> Array:
    """The faces that belong to one simplex only."""
    every = np.concatenate([np.delete(simplices, k, axis=1) for k in range(simplices.shape[1])])
    faces, counts = np.unique(every, axis=0, return_counts=True)
    if counts.max() > 2 or counts.min() > 1:
        raise InvalidInput(f"its cells overlap near {show_point(points[faces[counts.argmax()]].mean(axis=0))}")
    return np.asarray(faces[counts == 1])


def _check_convex(points: Array, simplices: Array, surface: Array) -> None:
    centred = points - points.mean(axis=0)
    nodes, faces = np.unique(surface), centred[surface]
    sizes = diameters(faces)
    node_depths = depth_in_hull(centred[nodes], centred)[np.searchsorted(nodes, surface)]
    excess = np.maximum(node_depths.max(axis=1) / NODE_DEPTH, depth_in_hull(faces.mean(axis=1), centred) / FACE_DEPTH)
    try:
        hull_volume = ConvexHull(centred).volume
    except QhullError:
        raise InvalidInput("its cells have no volume") from None
    if volumes(centred[simplices]).sum() > (1 + PLANAR) * hull_volume:
        raise InvalidInput("its cells overlap: their volumes add up to more than that of their hull")
    if (excess > sizes).any():
        worst = excess.argmax()
        where = show_point(points[surface[worst, node_depths[worst].argmax()]])
        raise InvalidInput(
            f"the domain is not convex: its boundary at {where} "
            "lies well inside its hull (a dent, a hole, or cells that do not meet face to face); "
            "the method needs a convex domain"
        )
