"""A failing input as a picture in SVG, and as a TikZ figure and a LaTeX table for a paper."""

from opverify.plotting.failures.failure import Failure
from opverify.plotting.failures.latex import latex_table, tikz_figure
from opverify.plotting.failures.svg import svg_picture

__all__ = ["Failure", "latex_table", "svg_picture", "tikz_figure"]
