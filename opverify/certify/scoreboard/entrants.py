"""The codes on the scoreboard, and the run that each gets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from opverify.certify.settings import Settings
from opverify.oracles.catalogue import catalogue

CASES, MAX_NODES = 2500, 1000
# The same for codes that are slow, or have an op that is slow to judge: `facets`, `centroids` or `transport`.
COSTLY = 600, 100
# For codes that take skew periods in 3D: on adversarial input, a wrong facet can take minutes to judge.
NO_FACETS = frozenset({"facets"})
# A request that takes this many seconds is a hang. Ordinary answers take a second or two at most.
TIMEOUT = 20


@dataclass(frozen=True)
class Entrant:
    """One code.

    Attributes:
        impl: As for `--impl`.
        cases: The most cases that it is judged on.
        max_nodes: The most nodes in one.
        left_out: The ops that are not judged.
        alone: For some of its failures by name, the file in examples/findings that shows it on the code alone.
    """

    impl: str
    cases: int = CASES
    max_nodes: int = MAX_NODES
    left_out: frozenset[str] = frozenset()
    alone: Mapping[str, str] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        skip = [name for name, check in catalogue().items() if check.needs & self.left_out]
        return Settings(timeout=TIMEOUT, skip=skip, cases=self.cases, max_nodes=self.max_nodes)


ENTRANTS = {
    entrant.impl: entrant
    for entrant in (
        Entrant("oliker-prussner-method", 100, 30),
        Entrant("agd", 100, 1100),
        Entrant("cgal", *COSTLY),
        Entrant("cgal-inexact"),
        Entrant("qhull"),
        Entrant("voro++", *COSTLY, left_out=NO_FACETS),
        Entrant("pyvoro2", *COSTLY),
        Entrant("geogram"),
        # The adapter's `measures` has to choose a box, so a failure there need not be pysdot's.
        Entrant("pysdot", *COSTLY, left_out=frozenset({"measures"})),
        Entrant("d3-weighted-voronoi"),
        Entrant("d3-delaunay"),
        Entrant("scipy-voronoi", *COSTLY),
        Entrant("shapely"),
        Entrant("freud", *COSTLY, left_out=NO_FACETS),
    )
}
