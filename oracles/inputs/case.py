"""One input to a check: a nodal function, or weighted sites in a target.

A run sees only what the two have in common: `points`, `values`, `boundary`, `interior`, `dim` and `size`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from opverify.reference import NodalFunction, Nodes, Rational, Sites, Target
from opverify.reference.linear import Vector


class _Common:
    @property
    def points(self) -> tuple[Vector, ...]:
        raise NotImplementedError

    @property
    def dim(self) -> int:
        return len(self.points[0])

    @property
    def size(self) -> int:
        return len(self.points)


@dataclass(frozen=True)
class Case(_Common):
    """A nodal function, and whatever else the check needs. A check reads nothing but its case.

    `columns` have a number for each node (a second function, masses), and lose an entry when shrinking drops a node.
    `parameters` (a Hessian, row by row) and `labels` (a problem's name) are saved and never shrunk.
    """

    u: NodalFunction
    columns: Mapping[str, Vector] = field(default_factory=dict)
    parameters: Mapping[str, Vector] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def nodes(self) -> Nodes:
        return self.u.nodes

    @property
    def points(self) -> tuple[Vector, ...]:
        return self.nodes.points

    @property
    def values(self) -> Vector:
        return self.u.values

    @property
    def boundary(self) -> tuple[bool, ...]:
        return self.nodes.boundary

    @property
    def interior(self) -> tuple[int, ...]:
        return self.nodes.interior

    def function(self, column: str) -> NodalFunction:
        return NodalFunction(self.nodes, self.columns[column])

    def on(self, nodes: Nodes, kept: Sequence[int]) -> "Case":
        """The same numbers on other nodes: new node k takes those of old node kept[k]."""
        columns = {name: tuple(column[i] for i in kept) for name, column in self.columns.items()}
        return replace(self, u=NodalFunction(nodes, (self.u[i] for i in kept)), columns=columns)

    def reordered(self, order: Sequence[int]) -> "Case":
        return self.on(Nodes((self.nodes[i] for i in order), (self.nodes.boundary[i] for i in order)), order)

    def with_numbers(self, change: Callable[[Vector], Sequence[Rational]]) -> "Case":
        """The same nodes, with the values and each column changed alike."""
        columns = {name: tuple(change(column)) for name, column in self.columns.items()}
        return replace(self, u=NodalFunction(self.nodes, change(self.u.values)), columns=columns)


@dataclass(frozen=True)
class SiteCase(_Common):
    """The same for sites. Their values are their weights, and none is boundary."""

    sites: Sites
    columns: Mapping[str, Vector] = field(default_factory=dict)
    parameters: Mapping[str, Vector] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def points(self) -> tuple[Vector, ...]:
        return self.sites.points

    @property
    def values(self) -> Vector:
        return self.sites.weights

    @property
    def boundary(self) -> tuple[bool, ...]:
        return (False,) * self.size

    @property
    def interior(self) -> tuple[int, ...]:
        return tuple(range(self.size))

    def only(self, kept: Sequence[int]) -> "SiteCase":
        """These sites alone, in this order."""
        sites = Sites((self.points[i] for i in kept), (self.values[i] for i in kept), self.sites.target)
        columns = {name: tuple(column[i] for i in kept) for name, column in self.columns.items()}
        return replace(self, sites=sites, columns=columns)

    def at(self, points: Iterable[Vector], target: Target | None = None) -> "SiteCase":
        """The same numbers at other points, or in another target."""
        return replace(self, sites=Sites(points, self.values, target or self.sites.target))

    def weighted(self, weights: Iterable[Any]) -> "SiteCase":
        return replace(self, sites=self.sites.with_weights(weights))


AnyCase = Case | SiteCase
