"""Draws words.png, the tutorial's picture of a node, its cell, its measure and a grade. Run it from anywhere."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from opverify import fast, testing

BLUE, RED, GREY = "#1f5fa8", "#c62828", "#eceef1"
POINTS = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)], float)
BOUNDARY, VALUES = np.arange(5) > 0, np.array([-0.5, 0, 0, 0, 0])


def nodes(axes):
    axes.fill(*POINTS[1:].T, color=GREY)
    axes.plot(*POINTS[1:].T, "s", color="black", label="boundary")
    axes.plot(*POINTS[0], "o", color=RED, markersize=9, label="interior")
    for point, value in zip(POINTS, VALUES, strict=True):
        axes.annotate(f"u = {value:g}".replace("-", "−"), point, (0, 8), textcoords="offset points", ha="center")
    axes.legend(loc="lower right", frameon=False, handletextpad=0, borderpad=0)
    axes.set(title="Nodes, each with a value", xlabel="x", ylabel="y", xlim=(-1.5, 1.5), ylim=(-1.6, 1.4))


def planes(axes):
    x = np.array([-1.2, 1.2])
    for slope in np.linspace(-0.5, 0.5, 5):
        axes.plot(x, VALUES[0] + slope * x, color=BLUE, linewidth=1.6 if abs(slope) == 0.5 else 0.6)
    axes.plot([-1, 1], [0, 0], "s", color="black")
    axes.plot(0, VALUES[0], "o", color=RED, markersize=9)
    axes.text(0, 0.2, "slopes from −0.5 to 0.5\npass below the others", color=BLUE, ha="center")
    axes.set(title="Planes through the red node", xlabel="x", ylabel="u", ylim=(-1.2, 0.7))


def cell(axes):
    corners = fast.subdifferential(POINTS, BOUNDARY, VALUES, 0)
    axes.fill(*corners[np.argsort(np.arctan2(*corners.T))].T, facecolor="#d6e4f5", edgecolor=BLUE, linewidth=1.6)
    axes.text(0, 0, f"measure\n= area = {fast.measures(POINTS, BOUNDARY, VALUES)[0]:g}", ha="center", va="center")
    axes.set(title="Its cell: all those slopes", xlabel="slope in x", ylabel="slope in y", xlim=(-1, 1), ylim=(-1, 1))


def grades(axes):
    rows = [["answer", "grade"]]
    for answer in ("1", "1.000000000001", "1.000001", "1.01"):
        grade = testing.assert_measures(POINTS, BOUNDARY, VALUES, [float(answer), 0, 0, 0, 0], tolerance=0.5)
        rows.append([answer, f"{grade:.0e}"])
    axes.table(rows[1:], colLabels=rows[0], colWidths=[2, 1], cellLoc="left", colLoc="left", bbox=(0, 0.1, 1, 0.8))
    axes.set(title="Grades of four answers")
    axes.axis("off")


if __name__ == "__main__":
    figure, panels = plt.subplots(2, 2, figsize=(7.2, 6.8), layout="constrained", gridspec_kw={"hspace": 0.08})
    for draw, axes in zip((nodes, planes, cell, grades), panels.flat, strict=True):
        draw(axes)
        axes.set_box_aspect(1)
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
