"""Nodal convexity (section 2.2): a supporting plane at every interior node. Each answer comes with its witness."""

from dataclasses import dataclass

from opverify.reference.envelope import Envelope
from opverify.reference.linear import Rational, barycentric
from opverify.reference.mesh import Plane
from opverify.reference.nodes import NodalFunction


@dataclass(frozen=True)
class Convexity:
    """A witness for each interior node, in one of two kinds.

    `planes[i]` passes through node i and below all the others.
    `combinations[i]` holds convex weights of other nodes that give the point x_i, and a value below u_i.
    """

    planes: dict[int, Plane]
    combinations: dict[int, dict[int, Rational]]

    @property
    def is_convex(self) -> bool:
        return not self.combinations

    def __bool__(self) -> bool:
        return self.is_convex


def convexity(u: NodalFunction) -> Convexity:
    """Decide whether u is convex. As in the paper, nothing is asked of boundary nodes.

    Args:
        u: Any nodal function.

    Returns:
        A `Convexity`, which is true if u is convex, and holds the witnesses.

    >>> from opverify.reference import Nodes
    >>> witness = convexity(NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [1, 0, 0, 0]))
    >>> witness.is_convex, {j: str(weight) for j, weight in witness.combinations[0].items()}
    (False, {1: '1/3', 2: '1/3', 3: '1/3'})
    """
    envelope = Envelope(u)
    around = {i: simplex for simplex in envelope.pieces for i in simplex}
    planes, combinations = {}, {}
    for i in u.nodes.interior:
        simplex = around.get(i) or envelope.simplex_at(u.nodes[i])
        if envelope.values[i] == u[i]:
            planes[i] = envelope.pieces[simplex]
        else:
            weights = barycentric([u.nodes[j] for j in simplex], u.nodes[i])
            combinations[i] = {j: weight for j, weight in zip(simplex, weights, strict=True) if weight}
    return Convexity(planes, combinations)
