"""Piecewise affine interpolants on a mesh, and the jumps of their gradients across faces (section 2.2)."""

from collections.abc import Iterable
from dataclasses import dataclass

from opverify.errors import InvalidInput
from opverify.reference.hull import Simplex, faces
from opverify.reference.linear import Rational, Vector, cross, dot, rational, solve, sub, vector
from opverify.reference.nodes import NodalFunction


@dataclass(frozen=True)
class Plane:
    """The affine function x -> slope.x + intercept. Its numbers may be of any type, and are kept exactly.

    >>> print(Plane((1, "1/2"), 0.25)((1, 1)))
    7/4
    """

    slope: Vector
    intercept: Rational

    def __post_init__(self) -> None:
        vars(self).update(slope=vector(self.slope), intercept=rational(self.intercept))

    def __call__(self, x: Vector) -> Rational:
        if len(x) != len(self.slope):
            raise InvalidInput(f"the plane has a slope in {len(self.slope)}D, but the point is in {len(x)}D")
        return dot(self.slope, x) + self.intercept


@dataclass(frozen=True)
class Jump:
    """The jump of the gradient across a face, from one simplex into the other, and a normal that points that way.

    The paper's jump uses the unit normal and is seldom rational. Its sign and its square are.
    """

    gradient: Vector
    normal: Vector

    @property
    def scaled(self) -> Rational:
        """The paper's jump times the length of `normal`: not negative exactly where the interpolant is convex."""
        return dot(self.gradient, self.normal)

    @property
    def squared(self) -> Rational:
        return dot(self.gradient, self.gradient)


def interpolant(u: NodalFunction, simplex: Simplex) -> Plane:
    """The affine function that equals u at the corners of a simplex."""
    i, *others = simplex
    slope = solve([sub(u.nodes[j], u.nodes[i]) for j in others], tuple(u[j] - u[i] for j in others))
    return Plane(slope, u[i] - dot(slope, u.nodes[i]))


def simplices_by_face(mesh: Iterable[Simplex]) -> dict[Simplex, list[Simplex]]:
    """For each face of a mesh, its corners in order, the simplices that share it."""
    sides: dict[Simplex, list[Simplex]] = {}
    for simplex in mesh:
        for face in faces(tuple(sorted(simplex))):
            sides.setdefault(face, []).append(simplex)
    return sides


def jumps(u: NodalFunction, mesh: Iterable[Simplex]) -> dict[Simplex, Jump]:
    """The jump of the interpolant of u on each inner face of a mesh.

    Args:
        u: Any nodal function.
        mesh: Simplices with volume, each as the indices of its corners.

    Returns:
        A dict from each face, as sorted indices, to its `Jump`.

    >>> from opverify.reference import Nodes
    >>> cone = NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0])
    >>> print(jumps(cone, [(0, 1, 2), (0, 1, 3), (0, 2, 3)])[0, 1].scaled)
    3
    """
    slopes = {simplex: interpolant(u, simplex).slope for simplex in mesh}
    result = {}
    for face, sides in simplices_by_face(slopes).items():
        if len(sides) == 2:
            origin = u.nodes[face[0]]
            normal = cross([sub(u.nodes[j], origin) for j in face[1:]])
            (apex,) = set(sides[1]) - set(face)
            behind, ahead = sides if dot(normal, sub(u.nodes[apex], origin)) > 0 else sides[::-1]
            result[face] = Jump(sub(slopes[ahead], slopes[behind]), normal)
    return result
