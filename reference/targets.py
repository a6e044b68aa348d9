"""The set that the cells of sites share out: a box, a polytope, or one period of a periodic domain."""

from collections.abc import Mapping, Sequence
from math import factorial, gcd, lcm, prod
from typing import Any

from opverify.errors import InvalidInput
from opverify.limits import MAX_WALLS
from opverify.reference.hull import Hull
from opverify.reference.linear import ONE, ZERO, Rational, Vector, affine_basis, det, dot, scale, square, sub, vector
from opverify.reference.periods import Lattice
from opverify.reference.polytope import Polytope

KEYS = ({"box"}, {"box", "periodic"}, {"vertices"}, {"halfspaces"}, {"vertices", "halfspaces"}, {"basis"})
# How far given vertices may be from given half-spaces: a part of the width, and a part of the largest coordinate.
TYPED, ROUNDED = Rational(1, 10**6), Rational(1, 2**40)
DOUBLE_BITS = 53


class Target:
    """A target, from a dict with `box` (and `periodic`), or `vertices` or `halfspaces` or both, or `basis`.

    `kind` is "box", "periodic", "polytope" or "skew". `halfspaces` are the walls, each a row (a..., b) that means
    a.v <= b, and `periods` is a reduced basis. `description` is the dict in rationals. `lattice` has the reduced
    basis, and `given` the periods as they were stated.

    >>> triangle = Target({"vertices": [(0, 0), (3, 0), (0, 1)]})
    >>> print(triangle.kind, triangle.volume, len(triangle.halfspaces), triangle.holds((1, "1/2")))
    polytope 3/2 3 True
    """

    def __init__(self, description: Mapping[str, Any]) -> None:
        given = {k: v for k, v in description.items() if v is not None} if isinstance(description, Mapping) else {}
        if set(given) not in KEYS:
            found = f"; this one has {', '.join(repr(str(key)[:40]) for key in list(given)[:6])}" if given else ""
            raise InvalidInput(
                f"a target has `box` (and perhaps `periodic`), or `vertices` or `halfspaces` or both, or `basis`{found}"
            )
        self.description: dict[str, Any]
        self.halfspaces: tuple[Vector, ...] = ()
        self.volume: Rational
        periods = (self._box if "box" in given else self._skew if "basis" in given else self._polytope)(**given)
        self.given, self.lattice = Lattice(periods, self.dim), Lattice.reduced(periods, self.dim)
        self.periods = self.lattice.basis
        self.corner: Vector = tuple(self.description["box"][0]) if "box" in given else (ZERO,) * self.dim

    def _box(self, box: Any, periodic: Any = None) -> list[Vector]:
        corners = _rows(box, "box", (2, 3))
        if len(corners) != 2:
            raise InvalidInput("the target's `box` is two corners, the low and the high, as in [[0, 0], [1, 1]]")
        low, high = corners
        self.dim, sides = len(low), sub(high, low)
        if min(sides) <= 0:
            raise InvalidInput(f"the target's box is flat or empty along {'xyz'[sides.index(min(sides))]}")
        flags = [False] * self.dim if periodic is None else _flags(periodic, self.dim)
        axes = [tuple(ONE if m == k else ZERO for m in range(self.dim)) for k in range(self.dim)]
        walls = [((*scale(-ONE, e), -a), (*e, b)) for e, a, b in zip(axes, low, high, strict=True)]
        self.halfspaces = tuple(wall for pair, flag in zip(walls, flags, strict=True) if not flag for wall in pair)
        self.kind, self.volume = "periodic" if any(flags) else "box", prod(sides, start=ONE)
        self.description = {"box": _lists(corners)} | ({"periodic": flags} if any(flags) else {})
        return [scale(side, e) for e, side, flag in zip(axes, sides, flags, strict=True) if flag]

    def _skew(self, basis: Any) -> list[Vector]:
        rows = _rows(basis, "basis", (2, 3))
        self.kind, self.dim = "skew", len(rows[0])
        if len(rows) != self.dim:
            raise InvalidInput(f"the target's `basis` has {len(rows)} rows; in {self.dim}D it needs {self.dim}")
        self.volume, self.description = abs(det(rows)), {"basis": _lists(rows)}
        if not self.volume:
            raise InvalidInput("the target is flat: the rows of its `basis` are dependent")
        return rows

    def _polytope(self, vertices: Any = None, halfspaces: Any = None) -> list[Vector]:
        # A polytope within the limit by its vertices may have twice as many facets, and the reverse.
        most = MAX_WALLS * (1 if vertices is None or halfspaces is None else 2)
        corners = [] if vertices is None else _rows(vertices, "vertices", (2, 3), most)
        walls = _walls(corners) if halfspaces is None else _rows(halfspaces, "halfspaces", (3, 4), most)
        self.halfspaces = tuple(walls)
        if not self.halfspaces:
            raise InvalidInput(f"the target is flat: its vertices span no {len(corners[0])}D body")
        self.kind, self.dim = "polytope", len(self.halfspaces[0]) - 1
        self._body = _intersection(self.halfspaces)
        self.volume = self._body.measure
        if corners and halfspaces is not None and not self._has_corners(corners):
            raise InvalidInput("the target's `vertices` and `halfspaces` are different polytopes; give only one")
        self.description = {"vertices": _lists(sorted(self._body.vertices)), "halfspaces": _lists(self.halfspaces)}
        return []

    def _has_corners(self, corners: Sequence[Vector]) -> bool:
        """Do the points reach as far as the polytope, up to rounding, across each facet of either?"""
        if len(corners[0]) != self.dim:
            return False
        axes = list(zip(*self._body.vertices, strict=True))
        slack = max(TYPED * (max(axis) - min(axis)) + ROUNDED * max(map(abs, axis)) for axis in axes)
        for *a, _ in [*(self.halfspaces[-1 - label] for label in self._body.facets), *_walls(corners)]:
            ours, theirs = (max(dot(a, v) for v in points) for points in (self._body.vertices, corners))
            if abs(ours - theirs) > slack * sum(map(abs, a)):
                return False
        return True

    def holds(self, x: Any) -> bool:
        """Is x strictly inside the target, or the period's cell as it was given?"""
        x = vector(x)
        if self.kind == "skew":
            return all(0 < t < 1 for t in self.given.coordinates(x))
        if self.kind == "polytope":
            return all(dot(wall[:-1], x) < wall[-1] for wall in self.halfspaces)
        return all(low < t < high for t, low, high in zip(x, *self.description["box"], strict=True))

    def wrap(self, x: Vector) -> Vector:
        """The one image of x in the cell that the reduced periods span from `corner`."""
        counts = [t // 1 for t in self.lattice.coordinates(sub(x, self.corner))] if self.periods else []
        return sub(x, self.lattice.point(counts)) if any(counts) else x

    def room(self, x: Vector, labels: Sequence[int]) -> Polytope:
        """The cell of a lone site at x: the part within the walls that is nearer to it than to its images.

        Walls have negative labels, and the image at each of `lattice.steps` the next of `labels`.
        """
        if self.kind == "polytope":
            return self._body
        if self.kind == "box":
            return Polytope.between(*self.description["box"])
        # No point is further from the lattice than half the periods' lengths together.
        reach = sum((abs(t) for period in self.periods for t in period), ZERO)
        low, high = [t - reach for t in x], [t + reach for t in x]
        for k, periodic in enumerate(self.description.get("periodic", ())):
            if not periodic:
                low[k], high[k] = (corner[k] for corner in self.description["box"])
        room = Polytope.between(low, high)
        for label, t in zip(labels, self.lattice.steps, strict=False):
            room = room.cut(label, t, dot(t, x) + square(t) / 2)
        return room

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Target) and self.description == other.description

    def __hash__(self) -> int:
        return hash((self.halfspaces, self.periods))

    def __repr__(self) -> str:
        return f"<Target: {self.kind} in {self.dim}D>"


def _rows(entry: Any, key: str, widths: tuple[int, int], most: int = MAX_WALLS) -> list[Vector]:
    try:
        if len(entry) > most:
            raise InvalidInput(f"there are too many; the limit is {most:,}")
        unfit = any(isinstance(row, str | Mapping) or any(isinstance(t, bool) for t in row) for row in entry)
        rows = [] if unfit else [vector(row) for row in entry]
    except TypeError:
        rows = []
    except InvalidInput as error:
        raise InvalidInput(f"the target's `{key}`: {error}") from None
    if not any({len(row) for row in rows} == {width} for width in widths):
        raise InvalidInput(f"the target's `{key}` must be rows of {widths[0]} numbers, or in 3D of {widths[1]}")
    return rows


def _flags(entry: Any, dim: int) -> list[bool]:
    flags = entry.tolist() if hasattr(entry, "tolist") else entry
    if not isinstance(flags, list | tuple) or len(flags) != dim or any(flag not in (0, 1) for flag in flags):
        raise InvalidInput(f"the target's `periodic` must be true or false for each of its {dim} axes")
    return list(map(bool, flags))


def _lists(rows: Sequence[Vector]) -> list[list[Rational]]:
    return list(map(list, rows))


def _in_integers(row: Vector) -> list[int]:
    """The least positive multiple of a row that is all integers."""
    common = lcm(*(t.denominator for t in row))
    integers = [int(t * common) for t in row]
    return [n // (gcd(*integers) or 1) for n in integers]


def _walls(corners: Sequence[Vector]) -> list[Vector]:
    """The facets of the points' hull, or none if it is flat. A normal is in integers, or if long is scaled to 1."""
    if len(affine_basis(corners)) <= len(corners[0]):
        return []
    walls = set()
    for facet in Hull(corners).facets:
        normal = _in_integers(facet.normal)
        bits = max(map(abs, normal)).bit_length()
        a = tuple(Rational(n, 2**bits if bits > DOUBLE_BITS else 1) for n in normal)
        walls.add((*a, dot(a, corners[facet.corners[0]])))
    return sorted(walls)


def _intersection(walls: Sequence[Vector]) -> Polytope:
    """By Cramer's rule no vertex reaches the first box, so only an unbounded set keeps a part of its surface."""
    dim = len(walls[0]) - 1
    largest = max(abs(n) for wall in walls for n in _in_integers(wall))
    body = Polytope.box(dim, Rational(factorial(dim) * largest**dim + 1))
    for k, wall in enumerate(walls):
        if not any(wall[:-1]):
            raise InvalidInput(f"the target's half-space {k} has the normal 0; a row (a..., b) means a.v <= b")
        body = body.cut(k, wall[:-1], wall[-1])
    if body.dimension < dim:
        raise InvalidInput(f"the target is {'flat' if body.vertices else 'empty'}; a row (a..., b) means a.v <= b")
    if any(min(planes) < 0 for planes in body.planes):
        raise InvalidInput("the target is unbounded; add half-spaces that close it")
    return Polytope(body.vertices, tuple(frozenset(-1 - k for k in planes) for planes in body.planes))
