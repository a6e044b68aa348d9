"""A nodal function in four panels: its values, its induced mesh, its cells, and one more field such as its error."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from scipy.spatial import Delaunay

from opverify.errors import InvalidInput
from opverify.plotting.figures import InlineFigure
from opverify.plotting.shapes import outline, slice_height
from opverify.problems.domains.meshes import determinants
from opverify.problems.points import Array

MOST_CELLS = 3000  # more could not be told apart
NUMBERED_NODES = 40
DOTTED_NODES = 400  # up to here, a field that only interior nodes have is shown as dots


@dataclass(frozen=True)
class Field:
    """A number at each node, or NaN where there is none."""

    title: str
    values: Array
    worst: int | None = None
    """A node to mark."""


@dataclass(frozen=True)
class _Plane:
    """What the panels show: all of a plane domain, or a slice through a solid."""

    points: Array
    nodes: Array
    """The nodes in view: in a solid, those just below the slice."""
    edges: Array
    """The segments of the induced mesh."""
    triangles: Triangulation
    ends: Array
    """Each corner of `triangles` lies between these two nodes, ..."""
    shares: Array
    """... this far from the first to the second."""

    def sample(self, values: Array) -> Array:
        first, second = values[self.ends.T]
        return np.asarray(first + self.shares * (second - first))


def draw_nodes(
    points: Array,
    boundary: Array,
    function: Field,
    simplices: Array,
    field: Field,
    cells: Mapping[int, Array] | None = None,
    caption: str = "",
) -> Figure:
    """`simplices` is the function's induced mesh. Without the vertices of its `cells`, they are found from that."""
    if len(np.unique(points, axis=0)) < len(points):
        raise InvalidInput("some nodes are too close together to draw; move the data to the origin, or rescale it")
    if points.shape[1] == 2:
        plane = _whole(points, simplices)
    else:
        height = _height(points, boundary)
        plane = _slice(points, simplices, height)
        caption += f"\nThe slice z = {height:.3g}; the cells of the nodes just below it, seen from above"
    figure = InlineFigure(figsize=(10, 8.6), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    _shade(panels[0], plane, function, "viridis")
    _draw_mesh(panels[1], plane, boundary)
    interior = plane.nodes[~boundary[plane.nodes]]
    central = interior[np.argsort(np.linalg.norm(points[interior] - points.mean(axis=0), axis=1))[:MOST_CELLS]]
    if cells is None:
        cells = _gradients_around(central, points, function.values, simplices)
    _draw_cells(panels[2], {i: cells[i] for i in central.tolist() if i in cells}, function.values)
    panels[2].set_title("Cells" if len(central) == len(interior) else f"Cells of the {MOST_CELLS} central nodes")
    _shade(panels[3], plane, field, "magma")
    for axes in panels:
        axes.autoscale()
        axes.set_aspect("equal", adjustable="datalim")
    if caption:
        figure.suptitle(caption.strip())
    return figure


def _height(points: Array, boundary: Array) -> float:
    """About half way up; but among few nodes, just above an interior one, so that there is a cell to show."""
    middle, levels = slice_height(points), points[:, 2]
    if len(points) > NUMBERED_NODES or boundary.all():
        return middle
    level = levels[~boundary][np.abs(levels[~boundary] - middle).argmin()]
    return float(level + (levels.max() - level) / 128)


def _mesh_of_every_node(points: Array, induced: Array) -> Array:
    """Values that are not convex leave nodes out of their mesh. Shading on a Delaunay mesh does not hide those."""
    if len(np.unique(induced)) == len(points):
        return induced
    return np.asarray(Delaunay((points - points.mean(axis=0)) / np.ptp(points, axis=0), qhull_options="QJ").simplices)


def _whole(points: Array, simplices: Array) -> _Plane:
    nodes = np.arange(len(points))
    x, y = points.T
    edges = points[Triangulation(x, y, simplices).edges]
    triangles = Triangulation(x, y, _mesh_of_every_node(points, simplices))
    return _Plane(points, nodes, edges, triangles, np.column_stack([nodes, nodes]), np.zeros(len(points)))


def _slice(points: Array, simplices: Array, height: float) -> _Plane:
    *_, crossings = _crossings(points, simplices, height)
    edges = crossings.reshape(-1, 2, 2)
    ends, shares, crossings = _crossings(points, _mesh_of_every_node(points, simplices), height)
    below = np.unique(ends[points[ends, 2] <= height])
    return _Plane(points[:, :2], below, edges, Triangulation(*crossings.T), ends, shares)


def _crossings(points: Array, simplices: Array, height: float) -> tuple[Array, Array, Array]:
    """The sides that a level plane cuts, two for each face: their ends, how far along it cuts, and where."""
    above = points[:, 2] > height
    faces = np.concatenate([simplices[:, face] for face in combinations(range(4), 3)])
    faces = faces[above[faces].any(axis=1) & ~above[faces].all(axis=1)]
    sides = np.unique(np.sort(faces, axis=1), axis=0)[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    ends = sides[above[sides[:, 0]] != above[sides[:, 1]]]
    first, second = points[ends.T]
    shares = (height - first[:, 2]) / (second[:, 2] - first[:, 2])
    return ends, shares, (first + shares[:, None] * (second - first))[:, :2]


def _shade(axes: Axes, plane: _Plane, field: Field, colours: str) -> None:
    axes.set(title=field.title, xlabel="x", ylabel="y")
    known = plane.nodes[~np.isnan(field.values[plane.nodes])]
    samples = plane.sample(field.values)
    corners = plane.triangles.triangles
    whole = corners[~np.isnan(samples[corners]).any(axis=1)]
    if len(known) < len(plane.nodes) and (len(known) <= DOTTED_NODES or not len(whole)):
        axes.add_collection(LineCollection(list(plane.edges), colors="lightgrey", linewidths=0.6, zorder=0))
        size = min(12_000 / len(plane.nodes), 160)
        x, y = plane.points[known].T
        image: Any = axes.scatter(x, y, size, field.values[known], cmap=colours, ec="black", lw=0.4)
        for i in known if len(plane.points) <= NUMBERED_NODES else ():
            axes.annotate(f"{field.values[i]:.4g}", plane.points[i], xytext=(8, 8), textcoords="offset points")
    else:
        triangles = Triangulation(plane.triangles.x, plane.triangles.y, whole)
        image = axes.tricontourf(triangles, samples, levels=20, cmap=colours)
    if len(known):
        axes.figure.colorbar(image, ax=axes, shrink=0.85)
    if field.worst is not None and field.worst in plane.nodes:
        axes.plot(*plane.points[field.worst], "o", ms=12, mfc="none", mec="limegreen", mew=2)
        axes.set_title(f"{field.title}; node {field.worst} is the worst")


def _draw_mesh(axes: Axes, plane: _Plane, boundary: Array) -> None:
    width = min(25 / len(plane.edges) ** 0.5, 1)
    axes.add_collection(LineCollection(list(plane.edges), colors="black", linewidths=width))
    axes.set(title="Induced mesh", xlabel="x", ylabel="y")
    if len(plane.nodes) == len(boundary) <= NUMBERED_NODES:
        axes.scatter(
            plane.points[:, 0], plane.points[:, 1], c=np.where(boundary, "black", "white"), ec="black", zorder=3
        )
        for i, point in enumerate(plane.points):
            axes.annotate(str(i), point, xytext=(5, 5), textcoords="offset points", color="crimson")


def _gradients_around(nodes: Array, points: Array, values: Array, simplices: Array) -> dict[int, Array]:
    """A cell is the hull of the gradients on the simplices around its node (Lemma 2.4). Only x and y are kept."""
    simplices = simplices[np.isin(simplices, nodes).any(axis=1)]
    corners, heights = points[simplices], values[simplices][..., None]
    with np.errstate(all="ignore"):
        by_cramer = [determinants(np.where(np.arange(points.shape[1]) == k, heights, corners)) for k in range(2)]
        gradients = np.column_stack(by_cramer) / determinants(corners)[:, None]
    stars = {i: gradients[(simplices == i).any(axis=1)] for i in nodes.tolist()}
    return {i: slopes for i, slopes in stars.items() if len(slopes) and np.isfinite(slopes).all()}


def _draw_cells(axes: Axes, cells: Mapping[int, Array], values: Array) -> None:
    """Each in the colour of its node's value. A cell with no area is a segment or a point."""
    outlines = {i: outline(vertices[:, :2]) for i, vertices in cells.items()}
    solid = [i for i in cells if len(outlines[i])]
    polygons = PolyCollection([outlines[i] for i in solid], array=values[solid], ec="black", lw=0.3, alpha=0.8)
    polygons.set_clim(values.min(), values.max())
    axes.add_collection(polygons)
    flat = [np.unique(cells[i][:, :2], axis=0) for i in cells if not len(outlines[i])]
    if flat:
        axes.add_collection(LineCollection(flat, colors="black", linewidths=1))
        axes.plot(*np.concatenate(flat).T, "k.", markersize=min(20 / len(flat) ** 0.5, 6))
    if len(values) <= NUMBERED_NODES:
        for i, vertices in cells.items():
            label = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
            axes.annotate(str(i), vertices[:, :2].mean(axis=0), ha="center", va="center", color="crimson", bbox=label)
    axes.set(xlabel="slope in x", ylabel="slope in y")
