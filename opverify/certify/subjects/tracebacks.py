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
    """The last frame in the user's own files. If the code is an installed package, the last in that."""
    files = [(Path(frame.filename), frame) for frame in frames if not frame.filename.startswith("<")]
    foreign = [(path, frame) for path, frame in files if not path.is_relative_to(OURS)]
    own = [(path, frame) for path, frame in foreign if not (_package(path) or path.is_relative_to(STANDARD))]
    installed = [(path, frame) for path, frame in foreign if _package(path)]
    chosen = own or [(path, frame) for path, frame in installed if _package(path) == _package(installed[0][0])]
    return "".join(
        f"{path.name}, line {frame.lineno}" + f": {frame.line}" * bool(frame.line) for path, frame in chosen[-1:]
    )


def printed_frames(log: str) -> list[FrameSummary]:
    """The frames of the last traceback in a log."""
    found = PRINTED_FRAME.findall(log.rpartition("Traceback (most recent call last)")[2])
    return [FrameSummary(path, int(number), name, lookup_line=False, line=line) for path, number, name, line in found]


def _package(path: Path) -> str:
    """The installed package that a file is part of, if any."""
    return next((name for folder, name in pairwise(path.parts) if folder in ("site-packages", "dist-packages")), "")
