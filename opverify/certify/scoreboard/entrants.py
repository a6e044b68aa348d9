"""The codes on the scoreboard."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entrant:
    """`impl` is as for `--impl`. Its `timeout` is for one request, and ops `left_out` are not judged."""

    impl: str
    minutes: float = 1
    timeout: float = 5
    left_out: frozenset[str] = frozenset()


ENTRANTS = {
    entrant.impl: entrant
    for entrant in (
        *map(Entrant, ("voro++", "pyvoro2", "geogram")),
        # The adapter's `measures` has to choose a box, so a failure there need not be pysdot's.
        Entrant("pysdot", 1.5, left_out=frozenset({"measures"})),
        *map(Entrant, ("d3-weighted-voronoi", "d3-delaunay", "scipy-voronoi", "shapely")),
        # Its answers in single precision take long to grade.
        Entrant("freud", 4, 30),
        *map(Entrant, ("cgal", "cgal-inexact", "qhull")),
        # It takes seconds for a request.
        Entrant("oliker-prussner-method", 2, 60),
    )
}
