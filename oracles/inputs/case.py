"""One input to a check."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from opverify.reference import NodalFunction, Nodes, Rational
from opverify.reference.linear import Vector


@dataclass(frozen=True)
class Case:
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
