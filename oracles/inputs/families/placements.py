"""Where users put their nodes: arrangements in the cube [-1, 1]^d, and the domains that are made of it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import pi, prod, sqrt

from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.families.shapes import Draft, Point
from opverify.oracles.inputs.grids import Shape
from opverify.oracles.inputs.source import Source

Arrangement = Callable[[Source, Shape], list[Point]]
"""At most as many points as a grid of this shape has. Those on the cube's surface become the boundary."""
Gauge = Callable[[Point], float]
"""A norm, of which the domain is the unit ball."""
Domain = Callable[[Source, list[Point]], Draft]

# Nodes of an arrangement that are nearer than this to a curved or slanted side are left out, as the paper does.
CLEARANCE = 0.1


def cube_gauge(x: Point) -> float:
    return max(map(abs, x))


def length(x: Point) -> float:
    return sqrt(shapes.inner(x, x))


def _steps(count: int) -> list[float]:
    return [(2 * k + 1 - count) / (count - 1) for k in range(count)]


def _tensor(grade: Callable[[float], float]) -> Arrangement:
    return lambda source, shape: list(product(*([-1.0, *map(grade, _steps(n)[1:-1]), 1.0] for n in shape)))


def _sine(t: float) -> float:
    """sin(πt/2) by its series, which gives the same bits on every machine."""
    total, x = 1.0, pi * t / 2
    for k in range(20, 0, -2):
        total = 1 - total * x * x / (k * (k + 1))
    return x * total


_stretched = _tensor(lambda t: t)


def _uniform(source: Source, shape: Shape) -> list[Point]:
    return _stretched(source, (min(shape),) * len(shape))


def _staggered(source: Source, shape: Shape) -> list[Point]:
    """Every other row is shifted by half a step, as in a hexagonal lattice."""
    h = 1 / (shape[1] - 1)
    shifts = {x: h * (row % 2 - 0.5) for row, x in enumerate(_steps(shape[0]))}
    return [(x, y + shifts[x] if abs(y) < 1 else y, *rest) for x, y, *rest in _stretched(source, shape)]


def _jittered(source: Source, shape: Shape) -> list[Point]:
    """As a mesh generator leaves them: evenly spread, and no two rows alike."""
    bulk = source.bulk(prod(shape))
    return [
        tuple(t + (abs(t) < 1) * bulk.uniform(-0.6, 0.6) / n for t, n in zip(x, shape, strict=True))
        for x in _stretched(source, shape)
    ]


def _random(source: Source, shape: Shape) -> list[Point]:
    bulk = source.bulk(prod(shape))
    return [tuple(bulk.uniform(-1, 1) for _ in shape) for _ in range(prod(shape))]


def _framed(spread: Callable[[float], float]) -> Arrangement:
    """Random points inside a coarse grid of boundary nodes."""

    def arrange(source: Source, shape: Shape) -> list[Point]:
        side = max(2, min(shape) // 2)
        frame = [x for x in _stretched(source, (side,) * len(shape)) if cube_gauge(x) == 1]
        return frame + [tuple(map(spread, x)) for x in _random(source, shape)[len(frame) :]]

    return arrange


def _rings(source: Source, shape: Shape) -> list[Point]:
    """A centre, and the same rays on each of several shells. In a ball it is a polar grid."""
    rays = [x for x in _stretched(source, (max(2, (min(shape) + 1) // 2),) * len(shape)) if cube_gauge(x) == 1]
    count = max(1, (prod(shape) - 1) // len(rays))
    return [(0.0,) * len(shape), *(tuple(t * k / count for t in x) for k in range(1, count + 1) for x in rays)]


def _refined(source: Source, shape: Shape) -> list[Point]:
    """A grid that is halved again and again toward one corner, with hanging nodes, as an adaptive mesh is."""
    coarse, points = _stretched(source, (max(3, (min(shape) + 1) // 2) | 1,) * len(shape)), dict[Point, None]()
    for level in range(3):
        points |= dict.fromkeys(tuple((t + 1) / 2**level - 1 for t in x) for x in coarse)
    return list(points)[: prod(shape)]


ARRANGEMENTS: dict[str, Arrangement] = {
    "uniform": _uniform,
    "stretched": _stretched,
    "chebyshev": _tensor(_sine),
    "one-sided": _tensor(lambda t: (t + 1) * (t + 1.5) / 2.5 - 1),
    "staggered": _staggered,
    "jittered": _jittered,
    "random": _random,
    "framed": _framed(lambda t: 0.95 * t),
    "clustered": _framed(lambda t: 0.125 + t * (1 + 4 * t * t) / 6),
    "rings": _rings,
    "refined": _refined,
}


def _marked(points: list[Point], is_boundary: Callable[[Point], bool]) -> Draft:
    return Draft(points, fixed=frozenset(i for i, x in enumerate(points) if is_boundary(x)))


def _box(source: Source, points: list[Point]) -> Draft:
    return _marked(points, lambda x: cube_gauge(x) == 1)


def _rectangle(source: Source, points: list[Point]) -> Draft:
    sides = source.shuffled([1, source.choice([1 / 2, 1 / 5, 1 / 16]), 0.7][: len(points[0])])
    return _box(source, points).mapped(lambda x: tuple(t * side for t, side in zip(x, sides, strict=True)))


def _turned(source: Source, points: list[Point]) -> Draft:
    turn = shapes.reflection(source, len(points[0]))
    return _box(source, points).mapped(lambda x: tuple(t / 2 for t in shapes.apply(turn, x)))


def _leaning(source: Source, points: list[Point]) -> Draft:
    """A parallelogram or a trapezoid."""
    lean, taper = source.choice([(0.5, 0), (0, 0.25), (-1, 0)])
    return _box(source, points).mapped(lambda x: ((x[0] * (1 + taper * x[1]) + lean * x[1]) / 2, *x[1:]))


def _pushed(x: Point, gauge: Gauge) -> Point:
    return tuple(t * cube_gauge(x) / gauge(x) for t in x) if any(x) else x


def _cut(gauge: Gauge) -> Domain:
    """The arrangement as it is inside, and the cube's surface moved onto the domain's."""

    def domain(source: Source, points: list[Point]) -> Draft:
        draft = _box(source, [x for x in points if cube_gauge(x) == 1 or gauge(x) <= 1 - CLEARANCE])
        return draft.mapped(lambda x: _pushed(x, gauge) if cube_gauge(x) == 1 else x)

    return domain


def _ellipse(source: Source, points: list[Point]) -> Draft:
    """The whole arrangement, bent to fit."""
    return _box(source, points).mapped(lambda x: _pushed(x, length)).mapped(lambda x: (x[0], 0.6 * x[1], *x[2:]))


def _simplex(source: Source, points: list[Point]) -> Draft:
    """What lies on one side of the diagonal, with the corners."""
    corners = [tuple(2.0 * (k == axis) - 1 for k in range(len(points[0]))) for axis in range(-1, len(points[0]))]
    inside = [x for x in points if sum(x) <= 2 - len(x) - CLEARANCE or sum(x) == 2 - len(x)]
    if len(corners) > 3:  # a sixth of the cube would keep too few
        inside = [tuple((t + 1) * max(x[0] + 1, x[1] + 1, x[2] + 1) / (sum(x) + 3 or 1) - 1 for t in x) for x in points]
    distinct = list(dict.fromkeys([*corners, *inside]))
    return _marked(distinct[: len(points)], lambda x: min(x) == -1 or sum(x) > 2 - len(x) - 2**-40)


def _masked(keeps: Callable[[Point], bool]) -> Domain:
    """Nodes are dropped, and the nearest to each gap become boundary. So some boundary nodes are inside the hull."""

    def domain(source: Source, points: list[Point]) -> Draft:
        draft = _box(source, [x for x in points if keeps(x)])
        gaps = [x for x in points if not keeps(x)][:64]
        nearest = (min((length(shapes.step(x, y)), i) for i, x in enumerate(draft.points))[1] for y in gaps)
        return replace(draft, fixed=draft.fixed | set(nearest))

    return domain


def _annulus(source: Source, points: list[Point]) -> Draft:
    dim = len(points[0])
    draft = _cut(length)(source, [x for x in points if length(x) > 0.3][: len(points) - dim - 1])
    hole = shapes.simplex(dim, 0.125)
    return Draft([*hole, *draft.points], fixed=frozenset([*range(len(hole)), *(i + len(hole) for i in draft.fixed)]))


DOMAINS: dict[str, Domain] = {
    "box": _box,
    "rectangle": _rectangle,
    "turned": _turned,
    "leaning": _leaning,
    "ball": _cut(length),
    "ellipse": _ellipse,
    "polygon": _cut(lambda x: max(cube_gauge(x), sum(map(abs, x)) / (len(x) - 0.5))),
    "simplex": _simplex,
    "staircase": _masked(lambda x: shapes.inner(x, x) < len(x) - 0.875),
    "l-shape": _masked(lambda x: min(x[:2]) < 0.25),
    "annulus": _annulus,
}
