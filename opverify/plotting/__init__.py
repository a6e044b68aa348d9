"""Every picture. Each takes plain data, and draws only what was computed.

`figures` makes and saves a matplotlib figure, and `shapes` turns exact bodies into outlines. Only the modules that draw
with matplotlib import it, since that takes half a second.
"""

import os
from pathlib import Path

from opverify.errors import InvalidInput
from opverify.files import atomic

SUFFIXES = (".png", ".svg", ".pdf")


def check_name(path: str | os.PathLike[str]) -> None:
    """Refuse, before any long work, a plot that could not be saved after it."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InvalidInput(f"{path}: a plot's name ends in {', '.join(SUFFIXES)}")
    atomic.check_writable(path)
