"""The lattice that some periods generate, and the nearest of its points."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product

from opverify.reference.linear import ZERO, Rational, Vector, dot, scale, solve, square, sub


class Lattice:
    """The integer combinations of up to three independent vectors. With none, it is the origin alone."""

    def __init__(self, basis: Sequence[Vector], dim: int) -> None:
        self.basis, self.dim = tuple(basis), dim
        gram = [tuple(dot(a, b) for b in basis) for a in basis]
        units = [tuple(Rational(int(a == b)) for b in basis) for a in basis]
        self.duals = [self.point(solve(gram, unit)) for unit in units]

    @classmethod
    def reduced(cls, periods: Sequence[Vector], dim: int) -> "Lattice":
        """The same lattice, on its shortest basis: shorten the longest vector by the others, until none changes."""
        basis = sorted(periods, key=square)
        while len(basis) > 1:
            others = cls.reduced(basis[:-1], dim)
            last = others.shortest(basis[-1])
            basis = sorted([*others.basis, last], key=square)
            if basis[-1] == last:
                break
        return cls(basis, dim)

    def point(self, counts: Sequence[Rational | int]) -> Vector:
        """So many of each basis vector."""
        return tuple(sum((n * b[k] for n, b in zip(counts, self.basis, strict=True)), ZERO) for k in range(self.dim))

    def coordinates(self, x: Vector) -> Vector:
        """How much of each basis vector is in x."""
        return tuple([dot(dual, x) for dual in self.duals])

    @cached_property
    def steps(self) -> tuple[Vector, ...]:
        """The points whose bisectors bound the origin's Voronoi cell, if the basis is reduced.

        They are among the sums of -1, 0 or 1 of each basis vector (Minkowski). A bisector that makes a facet holds
        the midpoint, strictly inside all the others (Voronoi).
        """
        near = [self.point(counts) for counts in product((-1, 0, 1), repeat=len(self.basis)) if any(counts)]
        return tuple(t for t in near if all(dot(s, t) < square(s) for s in near if s != t))

    @cached_property
    def _bisectors(self) -> list[tuple[Vector, Rational]]:
        return [(t, square(t) / 2) for t in self.steps]

    def shortest(self, x: Vector) -> Vector:
        """A shortest vector that differs from x by a point of the lattice. The basis must be reduced."""
        if not self.basis:
            return x
        for b, dual in zip(self.basis, self.duals, strict=True):
            count = round(dot(dual, x))
            if count:
                x = sub(x, scale(count, b))
        while True:
            beyond = [t for t, level in self._bisectors if dot(t, x) > level]
            if not beyond:
                return x
            t = min(beyond, key=square)
            x = sub(x, scale(round(dot(t, x) / square(t)), t))
