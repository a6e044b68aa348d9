"""A picture of the cells of sites in a target. A solid is shown in a slice."""

import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull, QhullError

from opverify.errors import InvalidInput
from opverify.numerals import nearest_double
from opverify.problems.plots import OFF_CENTRE, InlineFigure, save
from opverify.problems.points import Array
from opverify.reference import Polytope, Sites

NUMBERED_SITES = 40
MARKED_SITES = 2000
LARGEST_DRAWN = 1e150


def plot_cells(path: str | os.PathLike[str] | None, sites: Sites, cells: Mapping[int, Polytope], title: str) -> Figure:
    """Each cell in the colour of its volume. With periods, the cells are those of the sites moved into one."""
    lattice = sites.target.lattice
    frame = _frame(sites)
    points, periods = (
        _doubles(list(map(sites.target.wrap, sites.points))),
        _doubles(lattice.basis).reshape(-1, sites.dim),
    )
    height = float(np.interp(OFF_CENTRE, (0, 1), (frame[:, -1].min(), frame[:, -1].max())))
    corners = {i: _doubles(cell.vertices) for i, cell in cells.items() if cell.measure}
    volumes = {i: float(_doubles([[cells[i].measure]])[0, 0]) for i in corners}
    figure = InlineFigure(figsize=(7.6, 6.4), layout="constrained")
    axes, norm = figure.subplots(), Normalize(0, 1.1 * max(volumes.values(), default=1))
    rim = _outline(frame, height)
    if not len(rim):
        raise InvalidInput("the target is too small or too thin to draw; rescale the data")
    spare = np.ptp(rim, axis=0) * (0.3 if len(periods) else 0.05)
    low, high = rim.min(axis=0) - spare, rim.max(axis=0) + spare
    for counts in product((0, -1, 1), repeat=len(periods)):
        shift = np.array(counts) @ periods
        outlines = {i: shape for i, some in corners.items() if len(shape := _outline(some + shift, height, low, high))}
        shown = PolyCollection(list(outlines.values()), array=[volumes[i] for i in outlines], norm=norm, cmap="YlGnBu")
        shown.set(ec="black", lw=min(8 / len(cells) ** 0.5, 0.8), alpha=0.35 if any(counts) else 0.8)
        axes.add_collection(shown)
        if not any(counts):
            figure.colorbar(shown, ax=axes, shrink=0.85, label="area" if sites.dim == 2 else "volume")
            _mark(axes, points, outlines, [i for i in cells if i not in corners and sites.dim == 2])
    axes.fill(*rim.T, fill=False, ec="crimson", lw=1.5)
    if len(periods):
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set(title=title + (f", in the slice z = {height:.3g}" if sites.dim == 3 else ""), xlabel="x", ylabel="y")
    axes.set_aspect("equal" if spare.max() < 20 * spare.min() else "auto")
    if path is not None:
        save(figure, path)
    return figure


def _doubles(rows: object) -> Array:
    doubles = np.vectorize(nearest_double, otypes=[float])(np.array(rows, dtype=object))
    if (np.abs(doubles) > LARGEST_DRAWN).any():
        raise InvalidInput("the numbers are too large to draw; rescale the data")
    return np.asarray(doubles)


def _frame(sites: Sites) -> Array:
    """The vertices of the target, or of the period into which the sites are moved."""
    target = sites.target
    if not target.periods:
        return _doubles(target.room(sites.points[0], ()).vertices)
    if target.kind == "periodic":
        return _doubles(Polytope.between(*target.description["box"]).vertices)
    return _doubles([target.lattice.point(counts) for counts in product((0, 1), repeat=sites.dim)])


def _outline(corners: Array, height: float, low: Array | None = None, high: Array | None = None) -> Array:
    """The polygon that a body shows, which is empty if it misses the slice or the window."""
    if low is not None and ((corners[:, :2] < low).all(axis=0) | (corners[:, :2] > high).all(axis=0)).any():
        return corners[:0, :2]
    if corners.shape[1] == 3:
        below, above = corners[corners[:, 2] <= height, None], corners[None, corners[:, 2] > height]
        share = (height - below[..., 2:]) / (above[..., 2:] - below[..., 2:])
        corners = (below + share * (above - below)).reshape(-1, 3)[:, :2]
    with suppress(QhullError, ValueError):  # too thin to be seen
        return np.asarray(corners[ConvexHull(corners - corners[:1]).vertices])
    return corners[:0]


def _mark(axes: Axes, points: Array, outlines: Mapping[int, Array], empty: list[int]) -> None:
    if len(outlines) + len(empty) > MARKED_SITES:
        return
    axes.plot(*points[list(outlines), :2].T, "k.", markersize=min(60 / max(len(outlines), 1) ** 0.5, 7))
    if empty:
        axes.plot(*points[empty, :2].T, "x", color="crimson", markersize=5, label="a site with an empty cell")
        axes.figure.legend(loc="outside lower center", frameon=False)
    if len(outlines) + len(empty) <= NUMBERED_SITES:
        ties = [(points[i, :2], outline.mean(axis=0)) for i, outline in outlines.items()]
        axes.add_collection(LineCollection(ties, colors="black", linewidths=0.6, linestyles="dotted"))
        for i in [*outlines, *empty]:
            axes.annotate(str(i), tuple(points[i, :2]), xytext=(4, 4), textcoords="offset points", fontsize=9)
