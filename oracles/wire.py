"""The ops of the line protocol: what a request for each holds, and what its reply is.

This table is all that the protocol, the child process and the starters know of an op. It imports nothing, so that a
child can load it without families or provers. An op's judge is the file of the same name in `ops/`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Request = Mapping[str, Any]


@dataclass(frozen=True)
class Op:
    """One kind of request.

    Attributes:
        arguments: The request's keys after `op` and `points`, in the order in which a Python function takes them.
        reply: The key of the answer.
        returns: What the answer is, in words that can follow "Return".
        row: If the answer is a list of rows, what one is: a "point", a "simplex", or a "pair" of indices with a number.
            Otherwise the answer is a number for each point.
    """

    name: str
    arguments: tuple[str, ...]
    reply: str
    returns: str
    row: Literal["", "point", "simplex", "pair"] = ""

    @property
    def gives_rows(self) -> bool:
        return bool(self.row)

    def width(self, dim: int) -> int:
        """How many numbers a row has."""
        return {"": 1, "point": dim, "simplex": dim + 1, "pair": 3}[self.row]

    @property
    def of_sites(self) -> bool:
        """Is it about sites in a target, and not about nodes with a boundary?"""
        return "target" in self.arguments

    @property
    def gives_volumes(self) -> bool:
        """Is its answer the size of each cell?"""
        return self.reply in ("measures", "volumes")

    @property
    def takes_formulas(self) -> bool:
        """Is it given f and g? A Python function then gets these two in place of the arrays."""
        return "formulas" in self.arguments

    @property
    def solves(self) -> bool:
        """Is it given a problem? Its answer is then held to the solve tolerance."""
        return "masses" in self.arguments or self.takes_formulas


FUNCTION = ("boundary", "values")
WEIGHTED_SITES = ("weights", "target")
OPS = {
    op.name: op
    for op in (
        Op("measures", FUNCTION, "measures", "each node's measure, with any number at a boundary node"),
        Op("envelope", FUNCTION, "envelope", "the convex envelope at each node"),
        Op("solve", (*FUNCTION, "masses"), "values", "the solution at every node, in the same order"),
        Op("pde", (*FUNCTION, "f", "formulas"), "values", "the solution of det D^2 u = f at every node, in order"),
        Op("subdifferential", (*FUNCTION, "node"), "vertices", "the vertices of that node's cell", "point"),
        Op("mesh", FUNCTION, "simplices", "the simplices of the induced mesh, as node indices", "simplex"),
        Op("jacobian", FUNCTION, "jacobian", "rows [i, j, d m_i / d u_j], for interior i and j != i", "pair"),
        Op("volumes", WEIGHTED_SITES, "volumes", "the volume of each site's cell"),
        Op("transport", ("masses", "target"), "weights", "the weights that give each cell its mass"),
        Op("facets", WEIGHTED_SITES, "facets", "rows [i, j, area] for each cell's facets; j = -1 for a wall", "pair"),
        Op(
            "centroids", WEIGHTED_SITES, "centroids", "the centroid of each site's cell, or NaN if it is empty", "point"
        ),
    )
}
