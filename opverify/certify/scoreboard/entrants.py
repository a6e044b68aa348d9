"""The codes on the scoreboard, and the run that each gets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from opverify.certify.results.settings import Settings
from opverify.oracles.catalogue import catalogue

CASES, MAX_NODES = 2500, 1000
# The same for codes that are slow, or have an op that is slow to judge: `facets`, `centroids` or `transport`.
COSTLY = 600, 100
# With long, flat periods, one wrong facet can take ten seconds to judge.
SLOW_FACETS = ("facets/3d/thin-target",)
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
        skip: The families that are not judged, as for `--skip`.
        alone: For some of its failures by name, the file in examples/findings that shows it on the code alone.
    """

    impl: str
    cases: int = CASES
    max_nodes: int = MAX_NODES
    left_out: frozenset[str] = frozenset()
    skip: tuple[str, ...] = ()
    alone: Mapping[str, str] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        skip = [name for name, check in catalogue().items() if check.needs & self.left_out]
        return Settings(timeout=TIMEOUT, skip=[*skip, *self.skip], cases=self.cases, max_nodes=self.max_nodes)


ENTRANTS = {
    entrant.impl: entrant
    for entrant in (
        Entrant(
            "oliker-prussner-method", 100, 30, alone={"solve-proved/2d/even-masses": "oliker-prussner-method-stall.py"}
        ),
        Entrant("agd", 100, 1100),
        Entrant("cgal", *COSTLY),
        Entrant("cgal-inexact", alone={"measures/2d/mixed": "cgal-inexact-sliver.cpp"}),
        Entrant("qhull"),
        Entrant("voro++", *COSTLY, skip=SLOW_FACETS, alone={"volumes/3d/thin-target": "voropp-sheared.cpp"}),
        Entrant("pyvoro2", *COSTLY),
        Entrant("geogram", alone={"volumes/3d/cospherical-sites": "geogram-gap.py"}),
        # The adapter's `measures` has to choose a box, so a failure there need not be pysdot's.
        Entrant(
            "pysdot", *COSTLY, left_out=frozenset({"measures"}), alone={"volumes/3d/lattice-sites": "pysdot-overlap.py"}
        ),
        Entrant("d3-weighted-voronoi"),
        Entrant("d3-delaunay", alone={"volumes/2d/collinear-sites": "d3-delaunay-collinear.mjs"}),
        Entrant("scipy-voronoi", *COSTLY, alone={"volumes/2d/thin-target": "scipy-voronoi-thin.py"}),
        Entrant("shapely", alone={"volumes/2d/nearly-a-lattice": "shapely-overlap.py"}),
        Entrant("freud", *COSTLY, skip=SLOW_FACETS, alone={"facets/3d/random-sites": "freud-facet.py"}),
    )
}
