"""What to certify, and the command that starts it."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from opverify.errors import InvalidInput

BUILT_IN = "fast"
ROOM = "opverify.certify.subjects.adapters"
# Other people's codes, which get the allowances. Those that are no modules are started by adapters/programs.py.
PROGRAMS = ("cgal", "cgal-inexact", "d3-delaunay", "d3-weighted-voronoi")
MODULES = (
    "agd",
    "freud",
    "geogram",
    "oliker-prussner-method",
    "pysdot",
    "pyvoro2",
    "qhull",
    "scipy-voronoi",
    "shapely",
    "voro++",
)
PEERS = tuple(sorted(PROGRAMS + MODULES))
ADAPTERS = {name: f"{ROOM}.{name.replace('-', '_').replace('+', 'p')}" for name in (BUILT_IN, "exact", *MODULES)}
COMPILED = (BUILT_IN, "voro++", "cgal", "cgal-inexact")
# Starting may include imports and compilation, so it gets at least this long, however short the time for a request.
SECONDS_TO_START, SECONDS_TO_IMPORT, SECONDS_TO_COMPILE = 10, 60, 600


@dataclass(frozen=True)
class Launcher:
    """A program's words, or else a Python implementation: a bundled adapter's name, or `module:object`.

    If it `is_packed`, `impl` is the path of a parcel that holds it.
    """

    impl: str = BUILT_IN
    words: tuple[str, ...] = ()
    folder: str = field(default_factory=lambda: str(Path.cwd()))
    is_packed: bool = False

    @classmethod
    def choose(cls, impl: str | None, command: Sequence[str] | None) -> "Launcher":
        if impl is not None and command:
            raise InvalidInput("give either --impl or a command after --, not both")
        return cls("", tuple(command)) if command else cls(BUILT_IN if impl is None else impl)

    @property
    def is_built_in(self) -> bool:
        return self.impl == BUILT_IN

    @property
    def command(self) -> tuple[str, ...]:
        if self.words:
            return self.words
        # -P keeps the user's files from shadowing our imports. The server puts their folder on the path afterwards.
        server = (sys.executable, "-P", "-X", "utf8", "-m", "opverify.certify.subjects.serve")
        if self.is_packed:
            return (*server, self.impl, "packed")
        return (*server, f"{ROOM}.peers:{self.impl}" if self.impl in PEERS else ADAPTERS.get(self.impl, self.impl))

    @property
    def seconds_to_start(self) -> float:
        if self.words:
            return SECONDS_TO_START
        return SECONDS_TO_COMPILE if self.impl in COMPILED else SECONDS_TO_IMPORT

    @property
    def arguments(self) -> list[str]:
        """How a command line names it."""
        if self.words:
            return ["--", *self.words]
        return [] if self.is_built_in else ["--impl", self.impl]

    def __str__(self) -> str:
        if self.is_packed:
            return "the code"
        return f"the command `{shlex.join(self.words)}`" if self.words else f"the implementation `{self.impl}`"
