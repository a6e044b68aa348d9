"""Perron's method as section 3.5 carries it out: raise a node, and flip the mesh wherever a jump reaches zero."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import prod
from typing import Any

from opverify.errors import InvalidInput
from opverify.reference.cells import measures
from opverify.reference.envelope import Envelope
from opverify.reference.hull import Hull, Simplex, faces
from opverify.reference.linear import (
    ONE,
    ZERO,
    Rational,
    Vector,
    affine_basis,
    barycentric,
    dot,
    rational,
    simplex_volume,
)
from opverify.reference.mesh import interpolant
from opverify.reference.nodes import NodalFunction, Problem
from opverify.reference.triangulation import Circuit, Flip, Triangulation, bend


@dataclass(frozen=True)
class State:
    """A function, a mesh on which its interpolant is its envelope, the node that last rose, and any flip it caused."""

    u: NodalFunction
    mesh: tuple[Simplex, ...]
    node: int | None = None
    flip: Flip | None = None


def hull_volume(points: list[Vector]) -> Rational:
    """The volume of the convex hull, which is 0 if it is flat."""
    if not points or len(affine_basis(points)) <= len(points[0]):
        return ZERO
    return sum((simplex_volume([points[0], *(points[k] for k in f.corners)]) for f in Hull(points).facets), ZERO)


def star_measure(u: NodalFunction, star: set[Simplex]) -> Rational:
    """Lemma 2.4: a node's cell is the hull of the gradients on the simplices around it."""
    return hull_volume(sorted({interpolant(u, simplex).slope for simplex in star}))


def circuits(u: NodalFunction, mesh: Triangulation, simplices: set[Simplex]) -> list[Circuit]:
    """All that must not bend down on these simplices: their inner faces, and the nodes in them that are not corners."""
    found = [mesh.circuit(face) for face in sorted({face for simplex in simplices for face in faces(simplex)})]
    for j in (j for j in range(len(u.nodes)) if not mesh.around([j])):
        for simplex in simplices:
            weights = barycentric([u.nodes[k] for k in simplex], u.nodes[j])
            if min(weights) >= 0:
                found.append({j: ONE} | {k: -w for k, w in zip(simplex, weights, strict=True) if w})
    return [circuit for circuit in found if circuit]


class _Iterate:
    """A function and its mesh, as nodes rise.

    On a lattice many jumps vanish at once, and only some orders of flipping them are possible. So each node is
    thought of as higher by an infinitesimal, the larger the later it rose. Then they vanish one at a time.
    """

    def __init__(self, u: NodalFunction) -> None:
        self.u, self._latest = u, list(range(len(u.nodes)))
        for bits in (2**k for k in count(3)):
            nudges = NodalFunction(u.nodes, (Rational(1, 2 ** (bits * (j + 1))) for j in self._latest))
            self.mesh = Triangulation(u.nodes.points, Envelope(u + nudges).mesh)
            zero = [ZERO] * (len(u.nodes) + 1)
            if all(self._bend(circuit) > zero for circuit in circuits(u, self.mesh, set(self.mesh.simplices))):
                return

    def _bend(self, circuit: Circuit) -> list[Rational]:
        """The bend, then its coefficients of the infinitesimals, largest first."""
        return [bend(circuit, self.u.values), *(circuit.get(j, ZERO) for j in self._latest)]

    def _threshold(self, i: int) -> tuple[Rational, Circuit] | None:
        """The value of node i at which the mesh must next change, and the circuit that then flips."""
        closing = [c for c in circuits(self.u, self.mesh, self.mesh.around([i])) if c.get(i, ZERO) < 0]
        if not closing:
            return None
        first = min(closing, key=lambda c: [term / -c[i] for term in self._bend(c)])
        return self.u[i] - bend(first, self.u.values) / first[i], first

    def _flip(self, i: int, value: Rational, circuit: Circuit) -> State:
        self.u = self.u.with_value(i, value)
        flip = self.mesh.flip(circuit)
        assert flip is not None, "the first circuit to close can always flip"
        return State(self.u, self.mesh.simplices, i, flip)

    def _stop_at(self, i: int, value: Rational) -> State:
        self.u = self.u.with_value(i, value)
        self._latest.sort(key=lambda j: j != i)
        return State(self.u, self.mesh.simplices, i)

    def raise_to_value(self, i: int, value: Rational) -> Iterator[State]:
        threshold = self._threshold(i)
        while threshold and threshold[0] <= value:
            yield self._flip(i, *threshold)
            threshold = self._threshold(i)
        yield self._stop_at(i, value)

    def raise_to_mass(self, i: int, mass: Rational, resolution: Rational) -> Iterator[State]:
        """With no mass, the node rises until a flip takes it out of the mesh."""
        threshold = self._threshold(i)
        while threshold:
            if self._measure(i, threshold[0]) < mass:
                yield self._stop_at(i, self._root(i, threshold[0], mass, resolution))
                return
            yield self._flip(i, *threshold)
            threshold = self._threshold(i)
        yield self._stop_at(i, self.u[i])

    def _measure(self, i: int, value: Rational) -> Rational:
        return star_measure(self.u.with_value(i, value), self.mesh.around([i]))

    def _root(self, i: int, end: Rational, mass: Rational, resolution: Rational) -> Rational:
        """Up to the threshold the measure is a polynomial of degree d. Stop just short of where it is the mass."""
        start, d = self.u[i], self.u.nodes.dim
        samples = {t: self._measure(i, t) for t in (start + (end - start) * k / d for k in range(d + 1))}

        def measure(t: Rational) -> Rational:
            return sum((m * prod((t - r) / (s - r) for r in samples if r != s) for s, m in samples.items()), ZERO)

        low, high = 0, -int((start - end) // resolution)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if measure(start + middle * resolution) >= mass else (low, middle)
        return start + low * resolution


def paraboloid(problem: Problem) -> NodalFunction:
    """The paper's start, at the boundary too: a|x|²/2 + c, steep enough for the masses and below the data."""
    nodes = problem.nodes
    q = NodalFunction.sample(nodes, lambda x: dot(x, x) / 2)
    voronoi = measures(q)
    a = next(2**k for k in count() if all(2 ** (k * nodes.dim) * m >= problem.masses[i] for i, m in voronoi.items()))
    c = min(problem.values[i] - a * q[i] for i, flag in enumerate(nodes.boundary) if flag)
    return NodalFunction(nodes, (a * value + c for value in q.values))


def flip_perron(problem: Problem, *, resolution: Any) -> Iterator[State]:
    """Every state: the start on a Delaunay mesh, each flip, and each node's arrival. All are subsolutions.

    Boundary nodes rise to their data first. Sweeps then go on until none lifts a node by the resolution.

    >>> from opverify.reference import Nodes
    >>> nodes = Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)])
    >>> *_, last = flip_perron(Problem(nodes, [0] * 4, [1, 0, 0, 0]), resolution="1/1000")
    >>> print(last.u[0], last.mesh)  # the solution is -√2/3 = -0.4714...
    -59/125 ((0, 1, 2), (0, 1, 3), (0, 2, 3))
    """
    step, nodes = rational(resolution), problem.nodes
    if step <= 0:
        raise InvalidInput(f"the resolution is {step}; it must be positive")
    iterate = _Iterate(paraboloid(problem))
    yield State(iterate.u, iterate.mesh.simplices)
    for i in (i for i, flag in enumerate(nodes.boundary) if flag):
        yield from iterate.raise_to_value(i, problem.values[i])
    while True:
        before = iterate.u
        for i in nodes.interior:
            yield from iterate.raise_to_mass(i, problem.masses[i], step)
        if max((iterate.u - before).values) < step:
            return
