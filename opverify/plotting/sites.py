"""The cells of sites in a target. A solid is shown in a slice."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from opverify.errors import InvalidInput
from opverify.plotting.figures import InlineFigure
from opverify.plotting.shapes import doubles, outline, slice_height
from opverify.problems.points import Array
from opverify.reference import Polytope, Sites

NUMBERED_SITES = 40
MARKED_SITES = 2000
THINNEST_TO_SCALE = 20  # a thinner target is stretched


def draw_sites(sites: Sites, cells: Mapping[int, Polytope], labels: Sequence[str], caption: str = "") -> Figure:
    """Each cell in the colour of its volume. With periods, the sites are moved into one, and their images are pale."""
    frame = _frame(sites)
    height = slice_height(frame)
    rim = outline(frame, height)
    if not len(rim):
        raise InvalidInput("the target is too small or too thin to draw; rescale the data")
    points = doubles(list(map(sites.target.wrap, sites.points)))
    periods = doubles(sites.target.periods).reshape(-1, sites.dim)
    corners = {i: doubles(cell.vertices) for i, cell in cells.items() if cell.measure}
    volumes = {i: float(doubles(cells[i].measure)) for i in corners}
    margin = np.ptp(rim, axis=0) * (0.3 if len(periods) else 0.05)
    low, high = rim.min(axis=0) - margin, rim.max(axis=0) + margin

    figure = InlineFigure(figsize=(7.6, 6.4), layout="constrained")
    axes, scale = figure.subplots(), Normalize(0, 1.1 * max(volumes.values(), default=1))
    for counts in product((0, -1, 1), repeat=len(periods)):
        outlines = _outlines(corners, np.array(counts) @ periods, height, low, high)
        shown = PolyCollection(list(outlines.values()), array=[volumes[i] for i in outlines], norm=scale, cmap="YlGnBu")
        shown.set(ec="black", lw=min(8 / len(cells) ** 0.5, 0.8), alpha=0.35 if any(counts) else 0.8)
        axes.add_collection(shown)
        if not any(counts):
            figure.colorbar(shown, ax=axes, shrink=0.85, label="area" if sites.dim == 2 else "volume")
            _mark(axes, points, outlines, [i for i in cells if i not in corners and sites.dim == 2], labels)
    axes.fill(*rim.T, fill=False, ec="crimson", lw=1.5)
    if len(periods):
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    which = "The cells" if len(cells) == len(sites) else f"{len(cells):,} central cells"
    where = f", in the slice z = {height:.3g}" if sites.dim == 3 else ""
    axes.set(title=f"{which} of {sites.summary()}{where}", xlabel="x", ylabel="y")
    axes.set_aspect("equal" if margin.max() < THINNEST_TO_SCALE * margin.min() else "auto")
    if caption:
        figure.suptitle(caption, fontsize="medium")
    return figure


def _frame(sites: Sites) -> Array:
    """The vertices of the target, or of the period into which the sites are moved."""
    target = sites.target
    if not target.periods:
        return doubles(target.room(sites.points[0], ()).vertices)
    if target.kind == "periodic":
        return doubles(Polytope.between(*target.description["box"]).vertices)
    return doubles([target.lattice.point(counts) for counts in product((0, 1), repeat=sites.dim)])


def _outlines(cells: Mapping[int, Array], shift: Array, height: float, low: Array, high: Array) -> dict[int, Array]:
    """The polygons of those shifted cells that meet both the slice and the window from `low` to `high`."""
    outlines = {}
    for i, corners in cells.items():
        moved = corners + shift
        in_window = (moved[:, :2].max(axis=0) >= low).all() and (moved[:, :2].min(axis=0) <= high).all()
        in_slice = moved.shape[1] == 2 or moved[:, 2].min() <= height < moved[:, 2].max()
        if in_window and in_slice:
            outlines[i] = outline(moved, height)
    return {i: polygon for i, polygon in outlines.items() if len(polygon)}


def _mark(axes: Axes, points: Array, outlines: Mapping[int, Array], empty: list[int], labels: Sequence[str]) -> None:
    """The sites themselves, and if they are few, their labels and a line to each one's cell."""
    if len(outlines) + len(empty) > MARKED_SITES:
        return
    axes.plot(*points[list(outlines), :2].T, "k.", markersize=min(60 / max(len(outlines), 1) ** 0.5, 7))
    if empty:
        axes.plot(*points[empty, :2].T, "x", color="crimson", markersize=5, label="a site with an empty cell")
        axes.figure.legend(loc="outside lower center", frameon=False)
    if len(outlines) + len(empty) <= NUMBERED_SITES:
        ties = [(points[i, :2], polygon.mean(axis=0)) for i, polygon in outlines.items()]
        axes.add_collection(LineCollection(ties, colors="black", linewidths=0.6, linestyles="dotted"))
        for i in [*outlines, *empty]:
            axes.annotate(labels[i], tuple(points[i, :2]), (4, 4), textcoords="offset points", size=9, parse_math=False)
