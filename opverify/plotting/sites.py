"""The cells of sites in a target. A solid is shown in a slice, and from outside with a corner cut away."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from opverify.errors import InvalidInput
from opverify.plotting.figures import InlineFigure
from opverify.plotting.shapes import doubles, outline, slice_height
from opverify.problems.points import Array
from opverify.reference import Polytope, Target

if TYPE_CHECKING:
    from opverify.fast import WholeCells

NUMBERED_SITES = 40
MARKED_SITES = 2000
THINNEST_TO_SCALE = 20  # a thinner target is stretched
COLOURS = "YlGnBu"
# Rows: to the right, up, and towards the eye, which is above the corner where x and z are largest and y is least.
_EYE = np.array([0.5, -0.72, 0.48]) / np.linalg.norm([0.5, -0.72, 0.48])
_RIGHT = np.cross([0, 0, 1], _EYE) / np.linalg.norm(np.cross([0, 0, 1], _EYE))
VIEW = np.array([_RIGHT, np.cross(_EYE, _RIGHT), _EYE])
LIGHT = np.array([0.1, -0.6, 0.79])


def draw_sites(
    points: Array, target: Target, cells: WholeCells, labels: Sequence[str], title: str, caption: str = ""
) -> Figure:
    """Each cell in the colour of its volume. With periods, the sites lie in one, and the cells' images are pale."""
    # Equal cells get the middle colour, on which their edges show.
    scale = Normalize(0, max(1.1 * cells.volumes.max(), 2 * cells.volumes.mean()) or 1)
    frame = _frame(target)
    height = slice_height(frame)
    rim = outline(frame, height)
    if not len(rim):
        raise InvalidInput("the target is too small or too thin to draw; rescale the data")
    figure = InlineFigure(figsize=(7.6, 6.4) if target.dim == 2 else (13, 6.4), layout="constrained")
    axes, *others = figure.subplots(1, target.dim - 1, squeeze=False)[0]
    periods = doubles(target.periods).reshape(-1, target.dim)
    margin = np.ptp(rim, axis=0) * (0.3 if len(periods) else 0.05)
    low, high = rim.min(axis=0) - margin, rim.max(axis=0) + margin
    edges = _Edges(cells)
    for counts in product((0, -1, 1), repeat=len(periods)):
        polygons = edges.polygons(np.array(counts) @ periods, height, low, high)
        shown = PolyCollection(list(polygons.values()), array=cells.volumes[list(polygons)], norm=scale, cmap=COLOURS)
        shown.set(ec="black", lw=_line_width(len(points), target.dim), alpha=0.35 if any(counts) else 0.8)
        axes.add_collection(shown)
        if not any(counts):
            empty = np.flatnonzero(cells.volumes == 0).tolist() if target.dim == 2 else []
            _mark(axes, points, polygons, empty, labels)
    axes.fill(*rim.T, fill=False, ec="crimson", lw=1.5)
    if len(periods) or target.dim == 3:
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set(title=title if target.dim == 2 else f"The slice z = {height:.3g}", xlabel="x", ylabel="y")
    axes.set_aspect("equal" if margin.max() < THINNEST_TO_SCALE * margin.min() else "auto")
    colours = ScalarMappable(scale, COLOURS)
    for view in others:
        _draw_solid(view, points, cells, frame, colours)
        caption = f"{title}\n{caption}".strip()
    figure.colorbar(colours, ax=[axes, *others], shrink=0.85, alpha=0.8, label="area" if target.dim == 2 else "volume")
    if caption:
        figure.suptitle(caption, fontsize="medium")
    return figure


def _line_width(count: int, dim: int) -> float:
    return float(min(8 / count ** (1 / dim), 0.8))


def _frame(target: Target) -> Array:
    """The vertices of the target, or of the period in which the sites lie."""
    if target.kind == "polytope":
        return doubles(target.description["vertices"])
    if target.kind == "skew":
        return doubles([target.lattice.point(counts) for counts in product((0, 1), repeat=target.dim)])
    return doubles(Polytope.between(*target.description["box"]).vertices)


class _Edges:
    """From each corner of each facet to the next, with the box around each cell."""

    def __init__(self, cells: WholeCells) -> None:
        self.cells, self.owners = cells, np.repeat(cells.owners, np.diff(cells.corner_starts))
        self.following = np.arange(1, len(cells.corners) + 1)
        self.following[cells.corner_starts[1:] - 1] = cells.corner_starts[:-1]
        self.solid = np.flatnonzero(np.diff(cells.facet_starts))
        corners, firsts = cells.vertices[cells.corners], cells.corner_starts[cells.facet_starts[self.solid]]
        self.lows, self.highs = np.minimum.reduceat(corners, firsts), np.maximum.reduceat(corners, firsts)

    def polygons(self, shift: Array, height: float, low: Array, high: Array) -> dict[int, Array]:
        """The outlines of those shifted cells that meet both the slice and the window from `low` to `high`."""
        lows, highs, cells = self.lows + shift, self.highs + shift, self.cells
        meets = (highs[:, :2] >= low).all(axis=1) & (lows[:, :2] <= high).all(axis=1)
        if len(shift) == 3:
            meets &= (lows[:, 2] <= height) & (height < highs[:, 2])
        chosen = np.zeros(len(cells.volumes), dtype=bool)
        chosen[self.solid[meets]] = True
        edges = np.flatnonzero(chosen[self.owners])
        starts, ends = (cells.vertices[cells.corners[k]] + shift for k in (edges, self.following[edges]))
        if len(shift) == 2:
            return _convex_polygons(starts[::2], self.owners[edges[::2]])
        rising = (starts[:, 2] <= height) & (height < ends[:, 2])  # each edge is walked once in each direction
        starts, ends = starts[rising], ends[rising]
        crossings = starts + (ends - starts) * (height - starts[:, 2:]) / (ends[:, 2:] - starts[:, 2:])
        return _convex_polygons(crossings[:, :2], self.owners[edges[rising]])


def _convex_polygons(corners: Array, owners: Array) -> dict[int, Array]:
    """Each owner's corners, in the order of their angles about their mean. The owners are sorted."""
    if not len(owners):
        return {}
    names, firsts, counts = np.unique(owners, return_index=True, return_counts=True)
    offsets = corners - np.repeat(np.add.reduceat(corners, firsts) / counts[:, None], counts, axis=0)
    order = np.lexsort((np.arctan2(offsets[:, 1], offsets[:, 0]), owners))
    return dict(zip(names.tolist(), np.split(corners[order], firsts[1:]), strict=True))


def _mark(axes: Axes, points: Array, polygons: Mapping[int, Array], empty: list[int], labels: Sequence[str]) -> None:
    """The sites themselves, and if they are few, their labels and a line to each one's cell."""
    count = len(polygons) + len(empty)
    if count > (MARKED_SITES if points.shape[1] == 2 else NUMBERED_SITES):
        return
    axes.plot(*points[list(polygons), :2].T, "k.", markersize=min(60 / max(len(polygons), 1) ** 0.5, 7))
    if empty:
        axes.plot(*points[empty, :2].T, "x", color="crimson", markersize=5, label="a site with an empty cell")
        axes.figure.legend(loc="outside lower center", frameon=False)
    if count <= NUMBERED_SITES:
        ties = [(points[i, :2], polygon.mean(axis=0)) for i, polygon in polygons.items()]
        axes.add_collection(LineCollection(ties, colors="black", linewidths=0.6, linestyles="dotted"))
        for i in [*polygons, *empty]:
            place = tuple(points[i, :2])
            axes.annotate(labels[i], place, (4, 4), textcoords="offset points", size=9, parse_math=False)


def _draw_solid(axes: Axes, points: Array, cells: WholeCells, frame: Array, colours: ScalarMappable) -> None:
    """The facets that can be seen, from back to front. One cell hides another only if its site is nearer the eye."""
    is_cut = ((cells.centroids - frame.mean(axis=0)) * _EYE > 0).all(axis=1) & (len(points) > 1)
    owners, neighbours = cells.owners, cells.neighbours
    is_bare = (neighbours < 0) | cells.shifts.any(axis=1) | is_cut[neighbours]
    facets = np.flatnonzero(is_bare & ~is_cut[owners])
    polygons, shades, size = [], [], np.ptp(frame)
    for k in facets[np.argsort(points[owners[facets]] @ _EYE, kind="stable")]:
        corners = cells.vertices[cells.corners[cells.corner_starts[k] : cells.corner_starts[k + 1]]]
        spokes = (corners[1:] - corners[0]) / size
        normal = np.cross(spokes[:-1], spokes[1:]).sum(axis=0)
        if normal @ _EYE > 0:
            polygons.append(corners @ VIEW[:2].T)
            brightness = 0.7 + 0.3 * normal @ LIGHT / np.linalg.norm(normal)
            shades.append((0.2 + 0.8 * np.array(colours.to_rgba(cells.volumes[owners[k]])[:3])) * brightness)
    axes.add_collection(PolyCollection(polygons, fc=shades, ec="black", lw=_line_width(len(points), 3)))
    for name, direction in zip("xyz", VIEW[:2].T, strict=True):
        origin = np.array([0.06, 0.06])
        tip = tuple(origin + 0.09 * direction)
        arrow = {"arrowstyle": "<-", "shrinkB": 0}
        axes.annotate(name, tuple(origin), tip, "axes fraction", arrowprops=arrow, ha="center", va="center")
    axes.set_title("From outside, without the cells of the nearest corner" if is_cut.any() else "From outside")
    axes.autoscale()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
