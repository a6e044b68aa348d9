"""Errors against h on log-log axes: the curves, their slope triangles, and the whole as code for pgfplots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from opverify.plotting.tex import escaped
from opverify.reference import Rational

Point = tuple[float, float]

NEAR_A_HALF = 0.12  # a rate within this part of a multiple of 1/2 gets the triangle of that slope
GAP = 0.035  # between a triangle and a curve, as a part of the panel's height
MOST_TICKS = 7
FEW_DECADES = 2
MARKS = ("*", "square*", "triangle*", "diamond*", "pentagon*", "x")
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000")  # Okabe and Ito's


@dataclass(frozen=True)
class Curve:
    """The error for each h, from coarse to fine, and the rate that was fitted to them."""

    label: str
    is_formula: bool
    """The label is LaTeX of ours, and not a user's text."""
    errors: Mapping[Rational, float]
    rate: float | None

    @property
    def points(self) -> list[Point]:
        return [(float(h), error) for h, error in self.errors.items()]

    def log_at(self, h: float) -> float:
        """The logarithm of the error, along the line that is drawn."""
        return float(np.interp(math.log(h), *np.log(self.points[::-1]).T))


@dataclass(frozen=True)
class Triangle:
    """A right triangle whose long side, from `fine` to `coarse`, has a round, positive slope."""

    slope: float
    fine: Point
    coarse: Point
    is_below: bool

    @property
    def corner(self) -> Point:
        """The right angle, which points away from the curve."""
        return (self.coarse[0], self.fine[1]) if self.is_below else (self.fine[0], self.coarse[1])

    @property
    def label_at(self) -> Point:
        """The middle of the upright side."""
        return self.corner[0], math.sqrt(self.fine[1]) * math.sqrt(self.coarse[1])


@dataclass(frozen=True)
class Panel:
    """One pair of axes. `quantity` is LaTeX of ours, and `guaranteed` a slope to draw from the first curve's start."""

    curves: Sequence[Curve]
    quantity: str
    title: str = ""
    guaranteed: float | None = None

    def ticks(self) -> list[Rational]:
        spacings = sorted({h for curve in self.curves for h in curve.errors})
        return spacings[:: max(math.ceil(len(spacings) / MOST_TICKS), 1)]

    def guaranteed_line(self) -> list[Point]:
        points = self.curves[0].points
        if self.guaranteed is None or len(points) < 2:
            return []
        (coarse, error), (fine, _) = points[0], points[-1]
        return [(coarse, error), (fine, error * (fine / coarse) ** self.guaranteed)]

    def triangles(self) -> list[Triangle]:
        """One for each slope that the curves have, beside the finest step of one of them, if there is room."""
        drawn = [curve for curve in self.curves if curve.errors]
        sloped = [(curve, _round_slope(curve.rate)) for curve in drawn if curve.rate is not None]
        logs = [math.log(error) for curve in drawn for error in curve.errors.values()]
        gap = GAP * (max(logs, default=0) - min(logs, default=0))
        triangles: list[Triangle] = []
        for slope in sorted({slope for _, slope in sloped if slope > 0}, reverse=True):
            places = [_beside(curve, slope, gap, below) for below in (True, False) for curve, s in sloped if s == slope]
            rooms = [min(_room(place, drawn, triangles), gap / 2) for place in places]
            if max(rooms) > 0 or not triangles:
                triangles.append(places[rooms.index(max(rooms))])
        return triangles


@runtime_checkable
class HasPanels(Protocol):
    """A convergence study, as a picture knows it."""

    def panels(self) -> list[Panel]: ...


def _round_slope(rate: float) -> float:
    half = round(2 * rate) / 2
    return half if abs(rate - half) <= NEAR_A_HALF * half else round(rate, 1)


def _beside(curve: Curve, slope: float, gap: float, below: bool) -> Triangle:
    (coarse, _), (fine, _) = curve.points[-2:]
    ends = [fine * (coarse / fine) ** share for share in (0.2, 0.8)]
    intercepts = [curve.log_at(h) - slope * math.log(h) for h in ends]
    intercept = min(intercepts) - gap if below else max(intercepts) + gap
    first, second = ((h, math.exp(intercept + slope * math.log(h))) for h in ends)
    return Triangle(slope, first, second, below)


def _room(triangle: Triangle, curves: Sequence[Curve], others: Sequence[Triangle]) -> float:
    """The least gap in log(error) between a triangle and anything else; negative if they overlap."""

    def span(shape: Triangle, end: Point) -> list[float]:
        return sorted(math.log(y) for y in (end[1], shape.corner[1]))

    gaps = []
    for side in ("fine", "coarse"):
        end = getattr(triangle, side)
        low, high = span(triangle, end)
        obstacles = [[curve.log_at(end[0])] * 2 for curve in curves] + [span(t, getattr(t, side)) for t in others]
        gaps += [max(bottom - high, low - top) for bottom, top in obstacles]
    return min(gaps)


def as_pgfplots(panels: Sequence[Panel]) -> str:
    """A `tikzpicture` for each panel, two abreast, with the data in it."""
    width = r"0.8\linewidth" if len(panels) == 1 else r"0.46\linewidth"
    pictures = [
        _picture(panel, width, has_legend=len(panels) == 1 or k == len(panels) - 1) for k, panel in enumerate(panels)
    ]
    rows = ["%\n\\hfill\n".join(pictures[k : k + 2]) for k in range(0, len(pictures), 2)]
    return "% Needs \\usepackage{pgfplots}.\n\\noindent\n" + "\n\\par\\medskip\\noindent\n".join(rows) + "\n"


def _picture(panel: Panel, width: str, *, has_legend: bool) -> str:
    if not panel.ticks():
        return f"\\makebox[{width}]{{{panel.quantity}: no error to show}}"
    options = [
        rf"width={width}, xlabel={{$h$}}, ylabel={{{panel.quantity}}}, ylabel near ticks, xlabel near ticks",
        rf"title={{{escaped(panel.title)}}}, font=\footnotesize, xminorticks=false",
        f"xtick={{{','.join(str(float(h)) for h in panel.ticks())}}}",
        f"xticklabels={{{','.join(_fraction(h) for h in panel.ticks())}}}",
        "legend cell align=left, legend style={draw=none, at={(0.5,0)}, anchor=north, yshift=-1.1cm}",
        f"legend columns={2 if all(curve.is_formula for curve in panel.curves) and not panel.title else 1}",
    ]
    decades = np.log10([error for curve in panel.curves for error in curve.errors.values()])
    if np.ptp(decades) < FEW_DECADES:  # pgfplots would put ticks at fractional powers of ten
        low, high = math.floor(decades.min() - 0.1), math.ceil(decades.max())
        options.append(f"ymin=1e{low}, ymax=1e{high}, ytickten={{{low},...,{high}}}")
    lines = [r"\begin{tikzpicture}[baseline]", r"\begin{loglogaxis}[", *(f"  {option}," for option in options), "]"]
    for k, curve in enumerate(panel.curves):
        red, green, blue = bytes.fromhex(COLOURS[k % len(COLOURS)][1:])
        style = f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}, mark={MARKS[k % len(MARKS)]}"
        label = curve.label if curve.is_formula else escaped(curve.label)
        lines += _plot(style, curve.points, label if has_legend else None)
    lines += _plot("black, dashed", panel.guaranteed_line(), "guaranteed slope" if has_legend else None)
    for triangle in panel.triangles():
        lines += _plot("gray, forget plot", [triangle.fine, triangle.coarse, triangle.corner, triangle.fine], None)
        side, (x, y) = "west" if triangle.is_below else "east", triangle.label_at
        lines.append(rf"\node[anchor={side}, inner sep=2pt] at (axis cs:{x:.6e},{y:.6e}) {{${triangle.slope:g}$}};")
    return "\n".join([*lines, r"\end{loglogaxis}", r"\end{tikzpicture}"])


def _fraction(h: Rational) -> str:
    return f"$\\frac{{{h.numerator}}}{{{h.denominator}}}$" if h.numerator == 1 < h.denominator else f"${float(h):.3g}$"


def _plot(style: str, points: Sequence[Point], label: str | None) -> list[str]:
    if not points:
        return []
    lines = [rf"\addplot[{style}] table {{", "h error", *(f"{h:.6e} {error:.6e}" for h, error in points), "};"]
    return lines if label is None else [*lines, rf"\addlegendentry{{{label}}}"]
