"""The line of a Python traceback that its author can act on."""

import re
import sysconfig
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from traceback import FrameSummary

OURS, STANDARD = Path(__file__).parents[2], Path(sysconfig.get_path("stdlib"))
PRINTED_FRAME = re.compile(r'^ +File "(.+)", line (\d+), in (.+)\n(?: {4}(.*))?', re.MULTILINE)


def users_line(frames: Sequence[FrameSummary]) -> str:
    """The last frame in the user's own code. If that is an installed package, the last in that package."""
    foreign = [frame for frame in frames if _is_foreign(frame.filename)]
    if not foreign:
        return ""
    own = [frame for frame in foreign if not _package(frame.filename) and not frame.filename.startswith("<")]
    entered = [frame for frame in foreign if _origin(frame) == _origin(foreign[0])]
    last = (own or entered)[-1]
    place = f"{Path(last.filename).name}, line {last.lineno}"
    return f"{place}: {last.line}" if last.line else place


def _is_foreign(filename: str) -> bool:
    """Is it Python source that is neither ours nor the standard library's?

    Compiled modules, such as scipy's, give their frames a relative path that leads nowhere.
    """
    if filename.startswith("<"):  # typed at a prompt, or in a notebook
        return not filename.startswith("<frozen")
    path = Path(filename)
    is_standard = path.is_relative_to(STANDARD) and not _package(filename)
    is_compiled = path.suffix != ".py" and not path.is_absolute()
    return not (path.is_relative_to(OURS) or is_standard or is_compiled)


def _origin(frame: FrameSummary) -> str:
    return _package(frame.filename) or frame.filename


def printed_frames(log: str) -> list[FrameSummary]:
    """The frames of the last traceback in a log."""
    found = PRINTED_FRAME.findall(log.rpartition("Traceback (most recent call last)")[2])
    return [FrameSummary(path, int(number), name, lookup_line=False, line=line) for path, number, name, line in found]


def _package(filename: str) -> str:
    """The installed package that a file is part of, if any."""
    steps = pairwise(Path(filename).parts)
    return next((name for folder, name in steps if folder in ("site-packages", "dist-packages")), "")
