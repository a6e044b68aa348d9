"""Convex domains, each with boundary nodes that lie on it exactly."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, product

import numpy as np
from scipy.spatial import ConvexHull

from opverify.errors import InvalidInput
from opverify.numerals import parse_number, quote
from opverify.problems.domains.meshes import volumes
from opverify.problems.points import Array
from opverify.reference import Nodes, Rational
from opverify.reference.linear import Vector, add, dot, scale, sub

# Nodes keep this many spacings from the surface, and the nodes of a face from its edges, so that no simplex is tiny.
CLEARANCE = 0.3
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
FINER = 32  # rational points on a curved surface lie within 1/32 of a spacing of their ideal places
LARGEST = 10**12  # lengths stay between its inverse and it, so that volumes and masses are far from overflow


@dataclass(frozen=True)
class Ellipsoid:
    """A disk, ball, ellipse or ellipsoid around the origin. These are the uniformly convex domains."""

    axes: Vector

    @property
    def dim(self) -> int:
        return len(self.axes)

    @cached_property
    def _axes(self) -> Array:
        return np.array(self.axes, dtype=float)

    def bounds(self) -> Array:
        """The lowest and the highest corner of the bounding box."""
        return np.array([-self._axes, self._axes])

    def volume(self) -> float:
        return float(self._axes.prod() * (np.pi if self.dim == 2 else 4 * np.pi / 3))

    def depth(self, points: Array) -> Array:
        """The distance to the surface, negative outside: exact in a ball, and otherwise never too large."""
        return np.asarray((1 - np.linalg.norm(points / self._axes, axis=1)) * self._axes.min())

    def surface_nodes(self, spacing: Rational) -> list[Vector]:
        """Rational points on the surface, about `spacing` apart."""
        directions = self._around(float(spacing)) if self.dim == 2 else self._spiral(float(spacing))
        grid = 2 ** max(math.ceil(math.log2(FINER * self._axes.max() / float(spacing))), 5)
        on_sphere = dict.fromkeys(_rational_direction(direction, grid) for direction in directions)
        return [tuple(a * x for a, x in zip(self.axes, point, strict=True)) for point in on_sphere]

    def encloses(self, points: Array, surface: Array, spacing: float) -> Array:
        """Which points are clear of the surface, and strictly inside the hull of its nodes."""
        inradius = -ConvexHull(surface / self._axes).equations[:, -1].max()
        radius = np.linalg.norm(points / self._axes, axis=1)
        steepness = np.linalg.norm(points / self._axes**2, axis=1)
        clear = (inradius - radius) * radius >= CLEARANCE * spacing * steepness
        return np.asarray(clear & (radius < inradius))

    def _around(self, spacing: float) -> Array:
        """Directions that cut each quarter of the ellipse into equal arcs, a little shorter than the spacing."""
        angles = np.linspace(0, np.pi / 2, 1025)
        steps = np.linalg.norm(np.diff(np.column_stack([np.cos(angles), np.sin(angles)]) * self._axes, axis=0), axis=1)
        lengths = np.concatenate([[0], np.cumsum(steps)])
        count = math.ceil(lengths[-1] / spacing * (1 + 2 / FINER))
        chosen = np.interp(np.linspace(0, lengths[-1], count + 1), lengths, angles)
        quarter = np.column_stack([np.cos(chosen), np.sin(chosen)])
        return np.concatenate([quarter * signs for signs in product((1, -1), repeat=2)])

    def _spiral(self, spacing: float) -> Array:
        """A direction for each square of the spacing, where the surface is widest."""
        _, middle, longest = np.sort(self._axes)
        return sphere_directions(3, max(math.ceil(4 * np.pi * middle * longest / spacing**2), 12))


def sphere_directions(dim: int, count: int) -> Array:
    """Unit vectors spread evenly; in 3D, along Fibonacci's spiral."""
    turn = np.arange(count) * (2 * np.pi / count if dim == 2 else GOLDEN_ANGLE)
    z = np.zeros(count) if dim == 2 else 1 - (2 * np.arange(count) + 1) / count
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z][:dim])


def _rational_direction(direction: Array, grid: int) -> Vector:
    """A rational point of the unit sphere nearby: project from the far pole, round in the plane, and project back."""
    *across, last = direction.tolist()
    t = [Rational(round(grid * x / (1 + abs(last))), grid) for x in across]
    square = dot(tuple(t), tuple(t))
    return (*(2 * x / (1 + square) for x in t), (1 if last >= 0 else -1) * (1 - square) / (1 + square))


class Polyhedron:
    """A convex polygon or polyhedron, by its vertices."""

    def __init__(self, vertices: Sequence[Vector], notes: tuple[str, ...] = ()) -> None:
        nodes, self.notes = Nodes(vertices), notes
        if nodes.interior:
            inner = ", ".join(map(str, vertices[nodes.interior[0]]))
            raise InvalidInput(f"it is not convex: the vertex ({inner}) lies inside the hull of the others")
        self.vertices, self.dim = nodes.points, nodes.dim
        self._facets = [facet.corners for facet in nodes.hull.facets]
        planes = dict.fromkeys((facet.normal, facet.offset) for facet in nodes.hull.facets)
        self._faces = {plane: [v for v in self.vertices if dot(plane[0], v) == plane[1]] for plane in planes}
        equations = np.array([(*normal, offset) for normal, offset in planes], dtype=float)
        self.equations = equations / np.linalg.norm(equations[:, :-1], axis=1, keepdims=True)

    def bounds(self) -> Array:
        """The lowest and the highest corner of the bounding box."""
        vertices = np.array(self.vertices, dtype=float)
        return np.array([vertices.min(axis=0), vertices.max(axis=0)])

    def volume(self) -> float:
        corners = np.array([[sub(self.vertices[i], self.vertices[0]) for i in (0, *facet)] for facet in self._facets])
        return float(volumes(corners).sum())

    def box(self) -> tuple[Vector, Vector] | None:
        """The same two corners exactly, if this is a box along the axes."""
        low, high = (tuple(map(extreme, zip(*self.vertices, strict=True))) for extreme in (min, max))
        return (low, high) if set(product(*zip(low, high, strict=True))) <= set(self.vertices) else None

    def depth(self, points: Array, without: int | None = None) -> Array:
        """The distance to the surface, or to all its faces but one; negative outside."""
        depth = np.full(len(points), np.inf)
        for face, equation in enumerate(self.equations):
            if face != without:
                depth = np.minimum(depth, equation[-1] - points @ equation[:-1])
        return depth

    def encloses(self, points: Array, surface: Array, spacing: float) -> Array:
        """Which points are clear of the surface."""
        return self.depth(points) >= CLEARANCE * spacing

    def surface_nodes(self, spacing: Rational) -> list[Vector]:
        """The vertices, equal steps along the edges, and in 3D a grid on each face."""
        nodes = list(self.vertices)
        for start, end in self._edges():
            side = sub(end, start)
            steps = math.ceil(math.sqrt(dot(side, side) / spacing**2))
            nodes += [add(start, scale(Rational(k, steps), side)) for k in range(1, steps)]
        if self.dim == 3:
            nodes += [node for face in range(len(self._faces)) for node in self._face_nodes(face, spacing)]
        return list(dict.fromkeys(nodes))

    def _edges(self) -> Iterator[tuple[Vector, Vector]]:
        faces = [set(face) for face in self._faces.values()]
        for line in faces if self.dim == 2 else (a & b for a, b in combinations(faces, 2)):
            yield from pairwise(sorted(line))

    def _face_nodes(self, face: int, spacing: Rational) -> Iterator[Vector]:
        """The grid of the coordinate plane that the face most nearly faces, lifted onto the face."""
        (normal, offset), corners = list(self._faces.items())[face]
        up = max(range(3), key=lambda k: abs(normal[k]))
        ranges = [
            range(math.floor(min(xs) / spacing), math.ceil(max(xs) / spacing)) for xs in zip(*corners, strict=True)
        ]
        ranges[up] = range(1)
        lifted = []
        for steps in product(*ranges):
            point = [k * spacing for k in steps]
            point[up] = (offset - dot(normal, tuple(point))) / normal[up]
            lifted.append(tuple(point))
        depths = self.depth(np.array(lifted, dtype=float).reshape(-1, 3), without=face)
        return (point for point, depth in zip(lifted, depths, strict=True) if depth >= CLEARANCE * float(spacing))


Domain = Ellipsoid | Polyhedron

NAMED = {
    "square": "box:-1,-1;1,1",
    "cube": "box:-1,-1,-1;1,1,1",
    "unit-square": "box:0,0;1,1",
    "unit-cube": "box:0,0,0;1,1,1",
    "disk": "disk:1",
    "ball": "ball:1",
    "ellipse": "ellipse:1,1/2",
    "ellipsoid": "ellipsoid:1,3/4,1/2",
    "triangle": "polygon:-1,-1;2,-1;-1,2",
    "hexagon": "polygon:1,0;1/2,7/8;-1/2,7/8;-1,0;-1/2,-7/8;1/2,-7/8",
    "tetrahedron": "polyhedron:1,1,1;1,-1,-1;-1,1,-1;-1,-1,1",
    "octahedron": "polyhedron:1,0,0;-1,0,0;0,1,0;0,-1,0;0,0,1;0,0,-1",
}
FORMS = "disk:R, ball:R, ellipse:A,B, ellipsoid:A,B,C, box:LOW;HIGH, polygon:X,Y;X,Y;... or polyhedron:X,Y,Z;..."
MOST_VERTICES = 500
BOXES = ("box", "square", "cube", "rectangle", "rect")
INTERVAL = r"[\[(]([^\[\](),]+),([^\[\](),]+)[\])]"


def parse_domain(text: str) -> Domain:
    """The domain that a name, or a kind with its numbers, stands for.

    >>> parse_domain("ellipse:2,1/2").dim, parse_domain("cube").dim
    (2, 3)
    """
    name = text.strip().lower()
    kind, _, numbers = NAMED.get(name, _box_of_intervals(name) or name).partition(":")
    try:
        notes = _check_corners(kind, numbers) if kind in BOXES and numbers else ()
        rows = parse_rows(numbers) if numbers else []
        match kind, [len(row) for row in rows]:
            case ("disk" | "ball", [1]) | ("ellipse", [2]) | ("ellipsoid", [3]):
                if min(rows[0]) <= 0:
                    raise InvalidInput("a radius must be positive")
                return Ellipsoid(rows[0] * {"disk": 2, "ball": 3}.get(kind, 1))
            case "box", [2, 2] | [3, 3]:
                return Polyhedron(list(product(*zip(*rows, strict=True))), notes)
            case "polygon" | "polyhedron", [_, *_]:
                if len(rows) > MOST_VERTICES:
                    raise InvalidInput(f"it has too many vertices; the limit is {MOST_VERTICES}, or give a mesh")
                return Polyhedron(rows)
    except InvalidInput as error:
        raise InvalidInput(f"the domain {quote(text)}: {error}") from None
    raise InvalidInput(f"{quote(text)} is not a domain; choose {', '.join(NAMED)}, or write {FORMS}")


def _box_of_intervals(name: str) -> str | None:
    """[0,1]x[0,2] and [0,1]^2, by their corners."""
    product_of, _, exponent = "".join(name.removeprefix("box:").split()).partition("^")
    if not re.fullmatch(rf"{INTERVAL}(?:[x×*]{INTERVAL})*", product_of) or exponent not in ("", "2", "3"):
        return None
    ranges = re.findall(INTERVAL, product_of) * int(exponent or 1)
    return _corners(ranges) if len(ranges) in (2, 3) else None


def _corners(ranges: Sequence[Sequence[object]]) -> str:
    return "box:" + ";".join(",".join(map(str, corner)) for corner in zip(*ranges, strict=True))


def _check_corners(kind: str, numbers: str) -> tuple[str, ...]:
    """Refuse what is not two opposite corners. What is, but looks more like a range for each axis, gets a note."""
    written = "a box is written by its two corners, the lowest and then the highest"
    try:
        rows, entries = parse_rows(numbers), parse_rows(numbers.replace(";", ","))[0]
    except InvalidInput as error:
        raise InvalidInput(f"{error}. Note that {written}, as in 'box:0,0;2,1'") from None
    ranges = list(zip(entries[::2], entries[1::2], strict=False))
    as_ranges = len(entries) in (4, 6) and all(low < high for low, high in ranges)
    sides = sub(rows[1], rows[0]) if kind == "box" and [len(row) for row in rows] in ([2, 2], [3, 3]) else ()
    is_box = bool(sides) and all(sides)
    if as_ranges and not (is_box and (min(sides) > 0 or len(sides) == 3)):
        intervals = "×".join(f"[{low}, {high}]" for low, high in ranges)
        remedy = f"{written}, not by ranges; for {intervals}, write '{_corners(ranges)}'"
        if not is_box:
            raise InvalidInput(remedy)
        return (f"the domain is {'×'.join(f'[{min(e)}, {max(e)}]' for e in zip(*rows, strict=True))}: {remedy}",)
    if not is_box:
        raise InvalidInput(f"{written}, which differ in every coordinate, as in 'box:0,0;2,1'")
    return ()


def parse_rows(text: str) -> list[Vector]:
    """Rows of lengths, as in "1,0;1/2,1"."""
    return [tuple(map(parse_length, row.split(","))) for row in text.split(";")]


def parse_length(text: str) -> Rational:
    """A number that is 0 or of a size that a coordinate may have."""
    length = parse_number(text)
    if length and not Rational(1, LARGEST) <= abs(length) <= LARGEST:
        raise InvalidInput(f"{quote(text)} is too large or too small; rescale it to between 1e-12 and 1e12")
    return length
