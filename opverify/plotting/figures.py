"""Figures that a notebook shows, and that are saved whole or not at all."""

import io
import os
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from opverify.files import atomic


class InlineFigure(Figure):
    """A figure that a notebook shows without pyplot, which a library should not start."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=80)
        return picture.getvalue()


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure atomically, in the format that the name ends in."""
    # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    with atomic.replacing(path) as scratch, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=100)
