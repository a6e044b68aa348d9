"""Check an opverify-certificate/1 or an opverify-site-certificate/1:  python checker.py CERTIFICATE

It claims that a discrete Monge-Ampere problem is well posed, that its solution lies between `lower` and `upper`,
and that `values` is within `error_bound` of that solution. For sites in a target, the solution is the weights that
give the masses, and the bound is on `weights`. The argument is in opverify's docs/prove.md.

This file stands alone. It needs Python's standard library, and is quicker with gmpy2. No float enters it.
Exit status: 0 the claim is proved, 1 the certificate does not prove it, 2 the file is unreadable.
"""

import gc
import json
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import combinations, product
from math import factorial
from operator import mul, sub
from pathlib import Path
from typing import Any

try:
    from gmpy2 import gcd, lcm
    from gmpy2 import mpq as Rational
    from gmpy2 import mpz as Integer
except ImportError:
    from fractions import Fraction as Rational  # type: ignore[assignment]
    from math import gcd, lcm

    def Integer(digits: str) -> int:
        return int(Decimal(digits))  # int(digits) stops at 4300 of them


FORMAT, SITE_FORMAT = "opverify-certificate/1", "opverify-site-certificate/1"
MAX_BYTES = 2**30
MAX_DIGITS = 1_000_000  # in one number
MAX_EXPONENT = 20_000
DOUBLE_EXPONENT = 1100  # no double is written with a larger one
MAX_EXPANSION = 20_000_000  # the sum of the exponents beyond that
MAX_WALLS = 4000
MAX_REUSE = 2**27  # bits in the simplices around one node, beyond 32 for each byte of the file
SHORT = 2**1024  # up to here Python's integers are quicker than rationals

RATIO = re.compile(r"([+-]?[0-9]+)(?:/([0-9]+))?")
DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:e([+-]?[0-9]{1,9}))?", re.I)
HEX = re.compile(r"([+-]?)0x(?=\.?[0-9a-f])([0-9a-f]*)(?:\.([0-9a-f]*))?(?:p([+-]?[0-9]{1,9}))?", re.I)

Vector = Sequence[Any]
Corners = tuple[int, ...]
Mesh = tuple[list[list[int]], list[Any]]  # the simplices, and each node's host or None
Body = list[tuple[Vector, frozenset[int]]]  # a polytope: each vertex, with the planes that it lies on


class Unreadable(Exception):
    """The file is not a certificate of this format, or is past a limit."""


class Refuted(Exception):
    """The certificate does not prove its claim."""


def require(condition: object, reason: str, *details: object) -> None:
    if not condition:
        raise Refuted(reason.format(*details))


class Reader:
    """Reads the entries of one JSON document, each as its kind, and refuses anything else."""

    def __init__(self, data: bytes) -> None:
        try:
            text = data.decode("utf-8-sig")
            self.document = json.loads(text, parse_float=str, parse_int=self._integer, object_pairs_hook=self._object)
        except ValueError as error:
            raise Unreadable(f"it is not JSON in UTF-8: {error}") from None
        except RecursionError:
            raise Unreadable("it nests too deeply") from None
        if not isinstance(self.document, dict) or self.document.get("format") not in (FORMAT, SITE_FORMAT):
            raise Unreadable(f'it is not a JSON object with "format": "{FORMAT}" or "{SITE_FORMAT}"')
        self.expansion, self.most_bits = 0, MAX_REUSE + 32 * len(data)
        self.has_sites = self.document["format"] == SITE_FORMAT

    def read(self, path: str, kind: Callable[[Any], Any]) -> Any:
        entry = self.document
        for key in path.split("."):
            if not isinstance(entry, dict) or key not in entry:
                raise Unreadable(f"`{path}` is missing")
            entry = entry[key]
        try:
            return kind(entry)
        except Unreadable as error:
            raise Unreadable(f"`{path}`: {error}") from None

    def number(self, entry: Any) -> Any:
        if type(entry) is int:
            return Rational(entry)
        text = entry if type(entry) is str else ""
        if len(text) > MAX_DIGITS:
            raise Unreadable(f"a number has more than {MAX_DIGITS} digits")
        match = RATIO.fullmatch(text)
        if match and Integer(match[2] or "1"):
            return Rational(Integer(match[1]), Integer(match[2] or "1"))
        match = DECIMAL.fullmatch(text) or HEX.fullmatch(text)
        if not match:
            raise Unreadable(f"{text[:40]!a} is not a number" if text else "an entry is not a number")
        sign, whole, fraction, exponent = match.groups("")
        power = int(exponent or 0)
        if abs(power) > DOUBLE_EXPONENT:
            self.expansion += abs(power)
        if abs(power) > MAX_EXPONENT or self.expansion > MAX_EXPANSION:
            raise Unreadable(f"the exponents pass their limit: {MAX_EXPONENT} each, {MAX_EXPANSION} together")
        if match.re is HEX:
            return int(sign + whole + fraction, 16) * Rational(2) ** (power - 4 * len(fraction))
        return Integer(sign + whole + fraction) * Rational(10) ** (power - len(fraction))

    @staticmethod
    def _integer(text: str) -> int | str:
        return int(text) if len(text) < 20 else text

    @staticmethod
    def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise Unreadable("an object has the same key twice")
        return dict(pairs)


def list_of(kind: Callable[[Any], Any], *lengths: int, empty: bool = False) -> Callable[[Any], list[Any]]:
    """A reader for a list of entries of one kind, with one of the lengths if any are given."""

    def read(entry: Any) -> list[Any]:
        if not isinstance(entry, list) or not (entry or empty) or (lengths and len(entry) not in lengths):
            raise Unreadable(f"expected a list of {' or '.join(map(str, lengths)) or 'some'} entries")
        return [kind(item) for item in entry]

    return read


def one_of(kind: type, count: int) -> Callable[[Any], Any]:
    """A reader for an index below `count`, or with `bool` and 2 for a flag."""

    def read(entry: Any) -> Any:
        if type(entry) is not kind or entry not in range(count):
            raise Unreadable("expected true or false" if kind is bool else f"expected an index below {count}")
        return entry

    return read


def optional(kind: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda entry: None if entry is None else kind(entry)


def minus(a: Vector, b: Vector) -> Vector:
    return tuple(map(sub, a, b))


def dot(a: Vector, b: Iterable[Any]) -> Any:
    return sum(map(mul, a, b))


def cross(rows: Sequence[Vector]) -> Vector:
    """For d - 1 rows, the vector n with n.x = det(x, *rows)."""
    if len(rows) == 1:
        return rows[0][1], -rows[0][0]
    (a, b, c), (p, q, r) = rows
    return b * r - c * q, c * p - a * r, a * q - b * p


def volume(origin: Vector, corners: Iterable[Vector]) -> Any:
    """d! times the signed volume of a simplex."""
    first, *others = (minus(x, origin) for x in corners)
    return dot(first, cross(others))


def total(terms: list[Any]) -> Any:
    """The sum, taken by halves, which keeps most of the denominators short."""
    half = len(terms) // 2
    return sum(terms) if half < 4 else total(terms[:half]) + total(terms[half:])


def as_integers(numbers: Sequence[Any]) -> tuple[Sequence[Any], int]:
    """The numbers times a common denominator, and that factor. If either would be long, the numbers and 1."""
    factor = 1
    for denominator in {t.denominator for t in numbers}:
        factor = lcm(factor, denominator)
        if factor > SHORT:
            return numbers, 1
    if max(map(abs, numbers)) > SHORT:
        return numbers, 1
    return [int(t.numerator * (factor // t.denominator)) for t in numbers], factor


class Simplex:
    """Its corners are in increasing order, and its determinant is d! times its signed volume."""

    __slots__ = ("corners", "determinant", "normals", "origin")

    def __init__(self, x: Sequence[Vector], corners: Iterable[int]) -> None:
        self.corners = tuple(sorted(corners))
        self.origin = x[self.corners[0]]
        steps = [minus(x[j], self.origin) for j in self.corners[1:]]
        if len(steps) == 2:
            (a, b), (c, d) = steps
            self.normals: Sequence[Vector] = (d, -c), (-b, a)
        else:
            p, q, r = steps
            self.normals = cross((q, r)), cross((r, p)), cross((p, q))
        self.determinant = dot(steps[0], self.normals[0])
        require(self.determinant, "the simplex {} is flat", self.corners)

    def weights(self, y: Vector) -> Vector:
        """The barycentric coordinates of a point, times the determinant."""
        step = minus(y, self.origin)
        others = [dot(normal, step) for normal in self.normals]
        return self.determinant - sum(others), *others

    def height(self, u: Vector, i: int, weights: Vector) -> Any:
        """How far node i, which has these weights, lies above the plane through the corners; times the determinant."""
        return self.determinant * u[i] - dot(weights, map(u.__getitem__, self.corners))


def check_rim(x: Sequence[Vector], rim: Sequence[tuple[Corners, int]], centre: Vector) -> None:
    """Require that the mesh's outer faces, each given with its simplex's other corner, bound a convex body once."""
    ridges = defaultdict(list)
    for face, inner in rim:
        normal = cross([minus(x[j], x[face[0]]) for j in face[1:]])
        level = dot(normal, x[face[0]])
        inwards = 1 if dot(normal, x[inner]) > level else -1
        require(inwards * (dot(normal, centre) - level) > 0, "the mesh is not convex at the face {}", face)
        for k, tip in enumerate(face):
            ridges[face[:k] + face[k + 1 :]].append((tip, normal, level, inwards))
    for ridge, sides in ridges.items():
        require(len(sides) == 2, "the surface of the mesh branches at {}", ridge)
        (_, normal, level, inwards), (tip, *_) = sides
        require(inwards * (dot(normal, x[tip]) - level) >= 0, "the mesh is not convex at {}", ridge)
    target = centroid([x[j] for j in rim[0][0]])
    for face, _ in rim[1:]:
        corners = [x[j] for j in face]
        cone = volume(centre, corners)
        parts = (volume(centre, [*corners[:k], target, *corners[k + 1 :]]) for k in range(len(face)))
        require(any(part * cone < 0 for part in parts), "the mesh winds twice, through the face {}", face)


def centroid(points: Sequence[Vector]) -> Vector:
    return [Rational(sum(axis)) / len(points) for axis in zip(*points, strict=True)]


class Tiling:
    """A mesh that is checked to tile the hull of the nodes, with every interior node strictly inside."""

    def __init__(self, points: Sequence[Vector], boundary: Vector, mesh: Mesh) -> None:
        coordinates, self.unit = as_integers([t for point in points for t in point])
        self.d = len(points[0])
        self.x = x = [coordinates[k : k + self.d] for k in range(0, len(coordinates), self.d)]
        simplices = [Simplex(x, corners) for corners in mesh[0]]
        rim = self._pair_faces(simplices)
        check_rim(x, rim, centroid([x[j] for j in simplices[0].corners]))
        surface = {part for face, _ in rim for size in range(self.d) for part in combinations(face, size + 1)}
        used = {i for corners in mesh[0] for i in corners}
        self.hosted: list[tuple[int, Simplex, Vector]] = []
        for i, host in enumerate(mesh[1]):
            carrier: Corners = (i,)
            if i not in used:
                require(host is not None, "node {} is neither a corner of the mesh nor given a host", i)
                simplex = simplices[host]
                weights = simplex.weights(x[i])
                require(all(w * simplex.determinant >= 0 for w in weights), "node {} is not in its host simplex", i)
                carrier = tuple(j for j, weight in zip(simplex.corners, weights, strict=True) if weight)
                self.hosted.append((i, simplex, weights))
            bounded = boundary[i] or carrier not in surface
            require(bounded, "interior node {} is on the hull, so its cell is unbounded", i)

    def _pair_faces(self, simplices: list[Simplex]) -> list[tuple[Corners, int]]:
        """Keep each inner face, with one of its simplices and the far corner of the other. Returns the rim."""
        left: dict[Corners, tuple[Simplex, int]] = {}
        right: dict[Corners, tuple[Simplex, int]] = {}
        for simplex in simplices:
            side, other = (left, right) if simplex.determinant > 0 else (right, left)
            for face, tip in zip(combinations(simplex.corners, self.d), reversed(simplex.corners), strict=True):
                require(face not in side, "two simplices overlap at the face {}", face)
                side[face] = simplex, tip
                side, other = other, side
        self.inner = []
        for face in [face for face in left if face in right]:
            (near, _), (beyond, far) = left.pop(face), right.pop(face)
            self.inner.append((face, near, far, near.weights(self.x[far]), near.determinant * abs(beyond.determinant)))
        return [(face, tip) for face, (_, tip) in (left | right).items()]

    def geometry(self, values: Vector, interior: Iterable[int]) -> tuple[dict[int, Any], set[int]]:
        """The measures, and the nodes above the envelope, once the mesh is checked to give the envelope."""
        u, unit = as_integers(values)
        jumps = {}
        for face, near, far, weights, determinants in self.inner:
            jumps[face] = jump = Rational(near.height(u, far, weights), determinants)
            require(jump >= 0, "the jump across the face {} is negative", face)
        above = set()
        for i, simplex, weights in self.hosted:
            height = simplex.height(u, i, weights) * simplex.determinant
            require(height >= 0, "node {} lies below the mesh", i)
            if height:
                above.add(i)
        cones: list[list[Any]] = [[] for _ in u]
        for (i, j), facet in (jumps if self.d == 2 else self._facets(u, jumps)).items():
            cone = facet * (u[j] - u[i])
            cones[i].append(cone)
            cones[j].append(-cone)
        scale = Rational(self.unit, unit) ** self.d / factorial(self.d)
        return {i: scale * total(cones[i]) for i in interior}, above

    def _facets(self, u: Vector, jumps: dict[Corners, Any]) -> dict[Corners, Any]:
        """In 3D, for each edge, twice the area of the cells' facet across it, over the edge's length."""
        around = defaultdict(list)
        for (i, j, k), jump in jumps.items():
            around[i, j].append((jump, k))
            around[i, k].append((jump, j))
            around[j, k].append((jump, i))
        axes = list(zip(*self.x, strict=True))
        facets: dict[Corners, Any] = {}
        for (i, j), sides in around.items():
            t = next(axis for axis in axes if axis[i] != axis[j])
            rise, run = u[j] - u[i], t[j] - t[i]
            facets[i, j] = total([jump * ((u[k] - u[i]) * run - (t[k] - t[i]) * rise) for jump, k in sides]) / run
        return facets


def bit_length(numbers: Iterable[Any]) -> int:
    return sum(t.numerator.bit_length() + t.denominator.bit_length() for t in numbers)


def read_mesh(reader: Reader, name: str, x: Sequence[Vector], u: Vector) -> Mesh:
    """Read a mesh, and refuse one that would cost far more to check than the size of the file suggests."""
    simplices = reader.read(f"{name}.simplices", list_of(list_of(one_of(int, len(x)), len(x[0]) + 1)))
    hosts = reader.read(f"{name}.hosts", list_of(optional(one_of(int, len(simplices))), len(x)))
    bits = [bit_length((*x[i], u[i])) for i in range(len(x))]
    stars = [0] * len(x)  # a long number costs time in each simplex that uses it, and for each node hosted there
    for corners in simplices + [simplices[host] for host in hosts if host is not None]:
        size = sum(bits[i] for i in corners)
        for i in corners:
            stars[i] += size
    if max(stars) > reader.most_bits:
        raise Unreadable(f"`{name}`: the simplices around one node hold more than {reader.most_bits} bits")
    return simplices, hosts


def check_nodes(reader: Reader, x: list[Any], report: Callable[[int], object]) -> tuple[Any, Any]:
    """Check a certificate for the nodes x. Returns the proved `error_at_least` and `error_bound`."""
    read, number = reader.read, reader.number
    boundary = read("boundary", list_of(one_of(bool, 2), len(x)))
    values, lower, upper = (read(key, list_of(number, len(x))) for key in ("values", "lower", "upper"))
    masses = read("masses", list_of(optional(number), len(x)))
    interior = [i for i, flag in enumerate(boundary) if not flag]
    if any(masses[i] is None for i in interior):
        raise Unreadable("`masses`: an interior node has none")
    at_least, bound = read("error_at_least", number), read("error_bound", number)
    worst = read("worst_node", one_of(int, len(x)))
    lower_mesh, upper_mesh = read_mesh(reader, "lower_mesh", x, lower), read_mesh(reader, "upper_mesh", x, upper)

    order = sorted(range(len(x)), key=x.__getitem__)
    for k in range(1, len(x)):
        require(x[order[k - 1]] != x[order[k]], "nodes {} and {} are the same point", order[k - 1], order[k])
    for i, (value, low, high) in enumerate(zip(values, lower, upper, strict=True)):
        require(not boundary[i] or low == value == high, "the bounds at boundary node {} are not its value", i)
        require(boundary[i] or masses[i] >= 0, "the mass at node {} is negative", i)
        require(max(value - low, high - value) <= bound, "the bounds at node {} do not give `error_bound`", i)
    gap = max(lower[worst] - values[worst], values[worst] - upper[worst], 0)
    require(at_least <= gap, "the bounds at node {} do not give `error_at_least`", worst)

    report(0)
    tiling = Tiling(x, boundary, lower_mesh)
    volumes, above = tiling.geometry(lower, interior)
    for i in interior:
        require(i not in above, "`lower` is not convex at node {}", i)
        require(volumes[i] >= masses[i], "the measure of `lower` at node {} is less than the mass", i)
    report(1)
    tiling = tiling if upper_mesh == lower_mesh else Tiling(x, boundary, upper_mesh)
    volumes, _ = tiling.geometry(upper, interior)
    for i in interior:
        require(volumes[i] <= masses[i], "the measure of `upper` at node {} is more than the mass", i)
    return at_least, bound


def integer_multiple(ray: Vector) -> Vector:
    """A positive multiple of a vector that has integer entries."""
    factor = lcm(*(t.denominator for t in ray))
    return [t.numerator * (factor // t.denominator) for t in ray]


def clip(low: Vector, high: Vector, halfspaces: Iterable[Vector]) -> Body:
    """The part of a box where a.v <= b for each row (a..., b). An edge is two vertices whose planes no third has.

    On the way a vertex v is a multiple of (v, -1) in integers, which saves most of the reductions to lowest terms.
    """
    ends = [[(low[k], ~(2 * k)), (high[k], ~(2 * k + 1))] for k in range(len(low))]
    body = [
        (integer_multiple([*v, -1]), frozenset(planes)) for v, planes in (zip(*c, strict=True) for c in product(*ends))
    ]
    for label, row in enumerate(map(integer_multiple, halfspaces)):
        kept, inside, outside = [], [], []
        for v, planes in body:
            h = dot(row, v)
            if h > 0:
                outside.append((h, v, planes))
            elif h:
                inside.append((h, v, planes))
                kept.append((v, planes))
            else:
                kept.append((v, planes | {label}))
        for (g, v, p), (h, w, q) in product(inside, outside):
            shared = p & q
            if len(shared) >= len(low) - 1 and sum([shared <= planes for _, planes in body]) == 2:
                between = [h * s - g * t for s, t in zip(v, w, strict=True)]
                common = gcd(*between)
                kept.append(([t // common for t in between], shared | {label}))
        body = kept
    return [([Rational(t, -v[-1]) for t in v[:-1]], planes) for v, planes in body]


def polytope_volume(face: Body, tips: Sequence[Vector] = ()) -> Any:
    """d! times the volume, as the sum of cones from one vertex over the faces that miss it. Flat cones add 0."""
    if not face:
        return 0
    if len(tips) == len(face[0][0]):
        return abs(volume(face[0][0], tips))
    parts = defaultdict(list)
    for k, (_, planes) in enumerate(face):
        for label in planes - face[0][1]:
            parts[label].append(k)
    return total(
        [polytope_volume([face[k] for k in part], [*tips, face[0][0]]) for part in set(map(tuple, parts.values()))]
    )


def read_target(reader: Reader, d: int) -> tuple[Vector, Vector, list[Any], list[Any], Any]:
    """A box that holds the target, its further walls, its periods, and d! times its volume."""
    keys = reader.read("target", lambda entry: sorted(entry) if isinstance(entry, dict) else [])
    row, origin = list_of(reader.number, d), [Rational(0)] * d
    if keys == ["basis"]:
        periods = reader.read("target.basis", list_of(row, d))
        return origin, origin, [], periods, abs(volume(origin, periods)) * factorial(d)
    if keys in (["box"], ["box", "periodic"]):
        low, high = reader.read("target.box", list_of(row, 2))
        flags = reader.read("target.periodic", list_of(one_of(bool, 2), d)) if "periodic" in keys else [False] * d
        require(min(minus(high, low)) > 0, "the target is flat or empty")
        periods = [[(high[k] - low[k]) * (m == k) for m in range(d)] for k in range(d) if flags[k]]
        return low, high, [], periods, polytope_volume(clip(low, high, []))
    if keys != ["halfspaces", "vertices"]:
        raise Unreadable("`target`: expected `box` (and `periodic`), `basis`, or `vertices` and `halfspaces`")
    vertices = reader.read("target.vertices", list_of(row))
    walls = reader.read("target.halfspaces", list_of(list_of(reader.number, d + 1)))
    if len(walls) > MAX_WALLS:
        raise Unreadable(f"`target` has more than {MAX_WALLS} half-spaces")
    low, high = ([end(axis) + out for axis in zip(*vertices, strict=True)] for end, out in ((min, -1), (max, 1)))
    body = clip(low, high, walls)  # if the half-spaces reach past this box, a vertex lies on it
    require(sorted(list(v) for v, _ in body) == sorted(vertices), "the target's vertices and half-spaces differ")
    return low, high, walls, [], polytope_volume(body)


def cell_sizes(reader: Reader, name: str, x: Sequence[Vector], w: Vector, target: Any) -> list[Any]:
    """d! times the volume that its listed neighbours leave to each site, which is at least that of its cell."""
    low, high, walls, periods, _ = target
    lists = reader.read(name, list_of(list_of(list_of(reader.number, 1 + len(periods)), empty=True), len(x)))
    reach = [sum(abs(t) for period in periods for t in period) * any(p[k] for p in periods) for k in range(len(low))]
    lifted = [(*y, (dot(y, y) - weight) / 2) for y, weight in zip(x, w, strict=True)]
    sizes = []
    for i, neighbours in enumerate(lists):
        rows = []
        for j, *counts in neighbours:
            if any(t.denominator != 1 for t in (j, *counts)) or not 0 <= j < len(x):
                raise Unreadable(f"`{name}`: expected an index below {len(x)}, then whole numbers of periods")
            image = lifted[int(j)]
            if any(counts):
                y = [t + dot(counts, [period[k] for period in periods]) for k, t in enumerate(x[int(j)])]
                image = (*y, (dot(y, y) - w[int(j)]) / 2)
            rows.append(minus(image, lifted[i]))
        if sum(map(bit_length, rows)) > reader.most_bits:
            raise Unreadable(f"`{name}`: the neighbours of one site hold more than {reader.most_bits} bits")
        ends = [(t - r, t + r) if r else (a, b) for t, r, a, b in zip(x[i], reach, low, high, strict=True)]
        sizes.append(polytope_volume(clip([a for a, _ in ends], [b for _, b in ends], rows + walls)))
    return sizes


def check_sites(reader: Reader, x: list[Any], report: Callable[[int], object]) -> tuple[Any, Any]:
    """Check a certificate for the sites x. Returns the proved `error_at_least` and `error_bound`."""
    read, number = reader.read, reader.number
    w, masses, lower, upper = (read(key, list_of(number, len(x))) for key in ("weights", "masses", "lower", "upper"))
    at_least, bound = read("error_at_least", number), read("error_bound", number)
    pinned, target = read("pinned", one_of(int, len(x))), read_target(reader, len(x[0]))

    require(target[-1] > 0, "the target is flat or empty")
    require(min(masses) > 0, "the mass at site {} is not positive", masses.index(min(masses)))
    require(lower[pinned] == upper[pinned], "the bounds at the pinned site differ")
    least, most = minus(w, upper), minus(w, lower)
    require(max(most) - min(least) <= 2 * bound, "the bounds do not give `error_bound`")
    require(max(least) - min(most) >= 2 * at_least, "the bounds do not give `error_at_least`")

    order = sorted(range(len(x)), key=x.__getitem__)
    scale = target[-1] / total([masses[i] for i in order])
    for done, (name, weights, sign) in enumerate((("lower", lower, -1), ("upper", upper, 1))):
        report(done)
        sizes = cell_sizes(reader, f"{name}_neighbours", x, weights, target)
        require(total([sizes[i] for i in order]) == target[-1], "the cells of `{}` do not tile the target", name)
        for i, found in enumerate(sizes):
            require(found > 0 or sign < 0, "the cell of `upper` at site {} is empty", i)
            beyond = sign * (found - scale * masses[i]) >= 0
            require(beyond or i == pinned, "the volume of `{}` at site {} is on the wrong side of the mass", name, i)
    return at_least, bound


def check(data: bytes | Reader, report: Callable[[int], object] = int) -> tuple[Any, Any]:
    """Return the proved `error_at_least` and `error_bound`, or raise. `report` hears how many bounds are done."""
    reader = data if isinstance(data, Reader) else Reader(data)
    x = reader.read("points", list_of(list_of(reader.number, 2, 3)))
    if len(set(map(len, x))) > 1:
        raise Unreadable("`points`: some have 2 coordinates and some 3")
    return (check_sites if reader.has_sites else check_nodes)(reader, x, report)


def load(path: Path) -> bytes:
    with path.open("rb") as file:
        if path.stat().st_size <= MAX_BYTES:
            data = file.read(MAX_BYTES + 1)  # a pipe has no size
            if len(data) <= MAX_BYTES:
                return data
    raise Unreadable(f"it is larger than {MAX_BYTES} bytes")


def main(arguments: Sequence[str]) -> int:
    if len(arguments) != 1 or arguments[0] in ("-h", "--help"):
        print(__doc__, file=sys.stderr)
        return 0 if len(arguments) == 1 else 2
    try:
        reader = Reader(load(Path(arguments[0])))
        check(reader)
    except Refuted as reason:
        print(f"not valid: {reason}")
        return 1
    except (Unreadable, OSError, MemoryError) as reason:
        print(f"unreadable: {str(reason) or 'out of memory'}", file=sys.stderr)
        return 2
    answer = "`weights`, up to a constant" if reader.has_sites else "`values`"
    print(f"valid: the solution lies between `lower` and `upper`, and within `error_bound` of {answer}")
    return 0


if __name__ == "__main__":
    gc.disable()  # nothing here makes a cycle, and looking for them takes a fifth of the time
    sys.exit(main(sys.argv[1:]))
