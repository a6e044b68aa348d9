"""What to certify, and the command that starts it."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from opverify.errors import InvalidInput

BUILT_IN = "fast"
ROOM = "opverify.certify.subjects.adapters"
MODULES = (
    *(BUILT_IN, "exact", "qhull", "pysdot", "oliker-prussner-method"),
    *("voro++", "pyvoro2", "geogram", "scipy-voronoi", "freud", "shapely"),
)
ADAPTERS = {name: f"{ROOM}.{name.replace('-', '_').replace('+', 'p')}" for name in MODULES}
# These speak the protocol themselves, once adapters/programs.py has built or found them.
PROGRAMS = ("cgal", "cgal-inexact", "d3-delaunay", "d3-weighted-voronoi")
COMPILED = (BUILT_IN, "voro++", "cgal", "cgal-inexact")
# Starting may include imports and compilation, so it gets at least this long, however short the time for a request.
SECONDS_TO_START, SECONDS_TO_IMPORT, SECONDS_TO_COMPILE = 10, 60, 600


@dataclass(frozen=True)
class Target:
    """A program's words, or else a Python implementation: a bundled adapter's name, or `module:object`.

    If it `is_packed`, `impl` is the path of a parcel that holds it.
    """

    impl: str = BUILT_IN
    words: tuple[str, ...] = ()
    folder: str = field(default_factory=lambda: str(Path.cwd()))
    is_packed: bool = False

    @classmethod
    def choose(cls, impl: str | None, command: Sequence[str] | None) -> "Target":
        if impl is not None and command:
            raise InvalidInput("give either --impl or a command after --, not both")
        return cls("", tuple(command)) if command else cls(BUILT_IN if impl is None else impl)

    @property
    def is_built_in(self) -> bool:
        return self.impl == BUILT_IN

    @property
    def command(self) -> tuple[str, ...]:
        # -P keeps the user's files from shadowing our imports. The server puts their folder on the path afterwards.
        python = (sys.executable, "-P", "-X", "utf8", "-m")
        server = (*python, f"{ROOM}.programs" if self.impl in PROGRAMS else "opverify.certify.serve")
        return self.words or (*server, ADAPTERS.get(self.impl, self.impl), *["packed"] * self.is_packed)

    @property
    def seconds_to_start(self) -> float:
        return SECONDS_TO_START if self.words else SECONDS_TO_COMPILE if self.impl in COMPILED else SECONDS_TO_IMPORT

    @property
    def arguments(self) -> list[str]:
        """How a command line names it."""
        return ["--", *self.words] if self.words else [] if self.is_built_in else ["--impl", self.impl]

    def __str__(self) -> str:
        if self.is_packed:
            return "the code"
        return f"the command `{shlex.join(self.words)}`" if self.words else f"the implementation `{self.impl}`"
