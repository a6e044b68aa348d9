"""Pictures of a solution and of convergence studies."""

import io
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from scipy.spatial import ConvexHull, QhullError

from opverify import fast
from opverify.errors import InvalidInput
from opverify.files import atomic
from opverify.files.tables.table import Arrays
from opverify.problems.domains.meshes import determinants
from opverify.problems.points import Array
from opverify.problems.studies.study import Study

SUFFIXES = (".png", ".svg", ".pdf")
MOST_CELLS = 3000  # more could not be told apart
OFF_CENTRE = 0.5037  # the height of the slice through a solid, chosen to miss a lattice's nodes
CURVES = (
    ("error", "‖u − Γ(u_h)‖∞", "o-"),
    ("nodal_error", "at the nodes", "s-"),
    ("consistency_error", "consistency", "^-"),
)


class InlineFigure(Figure):
    """A notebook shows matplotlib's own figures only once pyplot has started, which a library should not do."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=80)
        return picture.getvalue()


def check_name(path: Path) -> None:
    """Refuse, before any long work, a plot that could not be saved after it."""
    if path.suffix.lower() not in SUFFIXES:
        raise InvalidInput(f"{path}: a plot's name ends in {', '.join(SUFFIXES)}")
    atomic.check_writable(path)


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    with atomic.replacing(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=100)


def plot_solution(path: str | os.PathLike[str] | None, solved: Arrays, errors: Array | None) -> Figure:
    """The solution, its induced mesh, its cells, and its error (or else the masses). A solid is shown in a slice."""
    simplices = fast.mesh(solved.points, solved.boundary, solved.values)
    shaded = _through_every_node(solved, simplices)
    fields = np.column_stack([solved.points, solved.values, solved.masses if errors is None else errors])
    figure = InlineFigure(figsize=(10, 8.6), layout="constrained")
    solution, mesh, cells, error = figure.subplots(2, 2).flat
    if solved.points.shape[1] == 2:
        samples, shown = fields, ~solved.boundary
        triangles, induced = (Triangulation(fields[:, 0], fields[:, 1], some) for some in (shaded, simplices))
        segments = solved.points[induced.edges]
    else:
        height = np.interp(OFF_CENTRE, (0, 1), (solved.points[:, 2].min(), solved.points[:, 2].max()))
        ends, crossed = _slice(fields, simplices, height)
        samples, segments = _slice(fields, shaded, height)[0].reshape(-1, fields.shape[1]), ends[..., :2]
        triangles = Triangulation(*samples[:, :2].T)
        shown = ~solved.boundary & np.isin(np.arange(len(fields)), crossed) & (solved.points[:, 2] < height)
        figure.suptitle(f"The slice z = {height:.3g}; the cells of the nodes just below it, seen from above")
    _shade(solution, triangles, samples[:, -2], "Solution $u_h$", "viridis")
    _shade(error, triangles, samples[:, -1], "Masses" if errors is None else "Error $u_h - u$ at the nodes", "magma")
    mesh.add_collection(LineCollection(list(segments), colors="black", linewidths=min(25 / len(segments) ** 0.5, 1)))
    mesh.set(title="Induced mesh", xlabel="x", ylabel="y")
    _draw_cells(cells, solved, simplices, np.flatnonzero(shown))
    for axes in (solution, mesh, cells, error):
        axes.autoscale()
        axes.set_aspect("equal", adjustable="datalim")
    if path is not None:
        save(figure, path)
    return figure


def _through_every_node(solved: Arrays, induced: Array) -> Array:
    """Values that are not convex leave nodes out of their mesh. Shading on a Delaunay mesh does not hide those."""
    if len(np.unique(induced)) == len(solved.points):
        return induced
    centred = solved.points - solved.points.mean(axis=0)
    return fast.mesh(solved.points, solved.boundary, ((centred / np.abs(centred).max()) ** 2).sum(axis=1))


def _slice(fields: Array, simplices: Array, height: float) -> tuple[Array, Array]:
    """The ends of the segments in which a level plane meets the faces, with the fields there; and those faces."""
    faces = np.concatenate([simplices[:, face] for face in combinations(range(4), 3)])
    above = fields[faces, 2] > height
    faces = np.unique(np.sort(faces[above.any(axis=1) & ~above.all(axis=1)], axis=1), axis=0)
    sides = faces[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    start, end = fields[sides[(fields[sides[:, 0], 2] > height) != (fields[sides[:, 1], 2] > height)]].transpose(
        1, 0, 2
    )
    ends = start + (end - start) * ((height - start[:, 2]) / (end[:, 2] - start[:, 2]))[:, None]
    return ends.reshape(len(faces), 2, -1), faces


def _shade(axes: Axes, triangles: Triangulation, field: Array, title: str, colours: str) -> None:
    image = axes.tricontourf(triangles, field, levels=20, cmap=colours)
    axes.figure.colorbar(image, ax=axes, shrink=0.85)
    axes.set(title=title, xlabel="x", ylabel="y")


def _draw_cells(axes: Axes, solved: Arrays, simplices: Array, nodes: Array) -> None:
    """Each cell is the hull of the gradients on the simplices around its node (Lemma 2.4)."""
    central = nodes[np.argsort(np.linalg.norm(solved.points[nodes] - solved.points.mean(axis=0), axis=1))[:MOST_CELLS]]
    simplices = simplices[np.isin(simplices, central).any(axis=1)]
    corners, heights = solved.points[simplices], solved.values[simplices][..., None]
    with np.errstate(all="ignore"):
        replaced = (np.where(np.arange(corners.shape[2]) == k, heights, corners) for k in range(2))
        gradients = np.column_stack(list(map(determinants, replaced))) / determinants(corners)[:, None]
    outlines, owners = [], []
    for node in central:
        slopes = gradients[(simplices == node).any(axis=1)]
        with suppress(QhullError, ValueError):  # a flat or empty cell has nothing to draw
            outlines.append(slopes[ConvexHull(slopes).vertices])
            owners.append(node)
    axes.add_collection(PolyCollection(outlines, array=solved.values[owners], ec="black", lw=0.3, alpha=0.8))
    which = "" if len(central) == len(nodes) else f" of the {MOST_CELLS} central nodes"
    axes.set(title=f"Cells{which}", xlabel="slope in x", ylabel="slope in y")


def plot_studies(path: str | os.PathLike[str], studies: Sequence[Study]) -> None:
    """Errors against h on log-log axes, with the guaranteed slope: a panel for each study."""
    columns = min(len(studies), 4)
    rows, width = math.ceil(len(studies) / columns), 6.4 if len(studies) == 1 else 3.0
    figure = Figure(figsize=(width * columns, 0.75 * width * rows + 0.4), layout="constrained")
    for k, study in enumerate(studies):
        _draw_study(figure.add_subplot(rows, columns, k + 1), study)
    entries = {
        label: line for axes in figure.axes for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=4, frameon=False)
    save(figure, path)


def _draw_study(axes: Axes, study: Study) -> None:
    for k, (column, label, style) in enumerate(CURVES):
        shown = [level for level in study.levels if (getattr(level, column) or 0) > level.noise]
        if shown:
            errors = [getattr(level, column) for level in shown]
            axes.loglog([float(level.h) for level in shown], errors, style, color=f"C{k}", label=label, markersize=4)
    spacings = np.array([float(level.h) for level in study.levels])
    if study.guarantee and axes.lines:
        promised = study.levels[0].error * (spacings / spacings[0]) ** float(study.guarantee.rate)
        axes.loglog(spacings, promised, "k--", linewidth=1, label="guaranteed slope")
    if axes.lines:
        axes.set_xticks(spacings, [str(level.h) for level in study.levels])
        axes.set_xticks([], minor=True)
    else:
        axes.text(0.5, 0.5, "no error to show", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
    axes.set(title=f"{study.posed.name}, {study.posed.domain_name.partition(':')[0]}", xlabel="h")
