"""Errors against h on log-log axes, drawn with matplotlib at the width of a printed page."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from opverify.plotting.curves import COLOURS, Panel
from opverify.plotting.figures import InlineFigure

MARKERS = "os^Dpx"
FONT: dict[str, Any] = {"family": "STIXGeneral", "math_fontfamily": "stix", "size": 11}


def draw_convergence(panels: Sequence[Panel]) -> Figure:
    """The panels in a grid, with one legend below."""
    columns = 4 if len(panels) > 6 else 3 if len(panels) in (3, 5, 6) else min(len(panels), 2)
    rows, width = math.ceil(len(panels) / columns), 5.0 if len(panels) == 1 else 3.1
    figure = InlineFigure(figsize=(width * columns, 0.85 * width * rows + 0.5), layout="constrained")
    legend: dict[str, Line2D] = {}
    for k, panel in enumerate(panels):
        legend = _draw_panel(figure.add_subplot(rows, columns, k + 1), panel) | legend
    if legend:
        abreast = max(min(int(14 * figure.get_figwidth() / (max(map(len, legend)) + 8)), 4), 1)
        if all(curve.is_formula for panel in panels for curve in panel.curves):
            abreast = 3 if len(panels) == 1 else 6
        place: dict[str, Any] = {"loc": "outside lower center", "ncols": abreast, "frameon": False, "columnspacing": 1}
        figure.legend(legend.values(), [f" {label}" for label in legend], prop=FONT, **place)
    return figure


def _as_text(label: str) -> str:
    """Between two dollar signs, matplotlib would read a formula."""
    return label.replace("$", r"\$")


def _draw_panel(axes: Axes, panel: Panel) -> dict[str, Line2D]:
    lines = {}
    axes.set_title(_as_text(panel.title), **FONT)
    axes.set_xlabel("$h$", **FONT)
    axes.set_ylabel(panel.quantity, **FONT)
    if not panel.ticks():
        axes.text(0.5, 0.5, "no error to show", ha="center", transform=axes.transAxes, **FONT)
        axes.set(xticks=[], yticks=[])
        return {}
    for k, curve in enumerate(panel.curves):
        if curve.errors:
            style = {"color": COLOURS[k % len(COLOURS)], "marker": MARKERS[k % len(MARKERS)], "ms": 4.5, "lw": 1.2}
            label = curve.label if curve.is_formula else _as_text(curve.label)
            (lines[label],) = axes.loglog(*zip(*curve.points, strict=True), **style)
    if panel.guaranteed_line():
        (lines["guaranteed slope"],) = axes.loglog(*zip(*panel.guaranteed_line(), strict=True), "k--", lw=0.8)
    for triangle in panel.triangles():
        axes.fill(*zip(triangle.fine, triangle.coarse, triangle.corner, strict=True), fc="0.93", ec="0.3", lw=0.7)
        offset, side = (3, "left") if triangle.is_below else (-3, "right")
        place: dict[str, Any] = {"xytext": (offset, 0), "textcoords": "offset points", "ha": side, "va": "center"}
        axes.annotate(f"${triangle.slope:g}$", triangle.label_at, **place, **FONT)
    axes.set_xticks([float(h) for h in panel.ticks()], list(map(str, panel.ticks())))
    axes.set_xticks([], minor=True)
    for tick in (*axes.get_xticklabels(), *axes.get_yticklabels(which="both")):
        tick.set(**FONT)
    return lines
