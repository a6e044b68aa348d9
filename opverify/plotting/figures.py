"""Figures that a notebook shows, and that are saved whole or not at all."""

import io
import os
from pathlib import Path

from matplotlib.figure import Figure

from opverify.errors import InvalidInput
from opverify.files import atomic

SUFFIXES = (".png", ".svg", ".pdf")


class InlineFigure(Figure):
    """A figure that a notebook shows without pyplot, which a library should not start."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=80)
        return picture.getvalue()


def check_name(path: str | os.PathLike[str]) -> None:
    """Refuse, before any long work, a plot that could not be saved after it."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InvalidInput(f"{path}: a plot's name ends in {', '.join(SUFFIXES)}")
    atomic.check_writable(path)


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure atomically, in the format that the name ends in."""
    with atomic.replacing(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=100)
