"""Families that are valid and hostile: each undoes an assumption that float geometry likes to make."""

from math import fsum, ldexp, sqrt, ulp

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.families.regular import cospherical_draft
from opverify.oracles.inputs.families.shapes import Draft, Point
from opverify.oracles.inputs.source import Source
from opverify.oracles.outcomes import assume
from opverify.reference import Envelope, Rational, facet_neighbours
from opverify.reference.linear import dot, sub, vector

SCALES = (99, 55, 70, 31)


def nearly_degenerate(source: Source, dim: int, size: int) -> Case:
    """Data full of ties, with its values, its points or both moved by a few ulps."""
    if source.wants_grid or (size >= 3**dim and source.in_turn([True, True, True, False, True])):
        u = source.in_turn([shapes.paraboloid, shapes.quadratic(source, dim), shapes.affine(source, dim)])
        draft = shapes.lattice(source, dim, size).sampled(u)
    else:
        draft = cospherical_draft(source, dim, size, frame=True)
    bulk, moved = source.bulk(size), "values" if source.wants_grid else source.choice(["values", "points", "both"])

    def nudge(t: float) -> float:
        return t + bulk.integer(-3, 3) * ulp(t or 1.0)

    if moved != "points":
        draft = draft.revalued(lambda _, u: nudge(u))
    return (draft if moved == "values" else draft.mapped(lambda x: tuple(map(nudge, x)))).finish(source)


def slightly_bent(source: Source, dim: int, size: int) -> Case:
    """Flat or tied data moved by 2^-12 to 2^-32: far above rounding, and below the usual epsilons."""
    bend, bulk = 0.5 ** source.power([26, 22, 28, 24, 13, 18, 31]), source.bulk(size)
    plane, bowl = shapes.affine(source, dim), shapes.convex(source, dim)
    u = source.in_turn(
        [
            lambda x: plane(x) + bend * bowl(x),
            lambda x: plane(x) + bend * bulk.integer(-4, 4),
            lambda x: abs(plane(x)) + bend * bulk.integer(-4, 4),
            lambda x: shapes.paraboloid(x[1:]) + bend * bowl(x),
            lambda x: shapes.paraboloid(x) + bend * bulk.integer(-4, 4),
        ]
    )
    draft = shapes.unit_lattice(source, dim, size) if size >= 3**dim else shapes.scatter(source, dim, size)
    return draft.sampled(u).finish(source)


def near_chord(source: Source, dim: int, size: int) -> Case:
    """Nodes 2^-13 to 2^-31 of the values' range above or below the envelope of the rest."""
    case = shapes.smooth(source, dim, size).finish(source)
    u, gap = case.u, Rational(1, 2 ** source.power([28, 25, 22, 30, 27, 14]))
    top, spread = max(u.values), max(u.values) - min(u.values)
    for i, side in zip(source.bulk(size).shuffled(case.nodes.interior), (-1, 1) if size % 2 else (1,), strict=False):
        chord = Envelope(u.with_value(i, top)).values[i]
        u = u.with_value(i, float(chord + side * gap * spread))
    return Case(u)


def near_equal(source: Source, dim: int, size: int) -> Case:
    """Nodes 2^-16 to 2^-50 apart. They sit by the origin, where doubles can tell their values apart."""
    twins = source.integer(1, 2)
    u = shapes.quadratic(source, dim)
    draft = shapes.some_nodes(source, dim, size - twins)
    centre = min(draft.points, key=shapes.paraboloid)
    draft = draft.mapped(lambda x: tuple(s - t for s, t in zip(x, centre, strict=True))).sampled(u)
    for _ in range(twins):
        gap = 0.5 ** source.power([27, 49, 25, 29, 17, 21, 38])
        x = tuple(gap * source.integer(-1, 1) for _ in range(dim))
        assume(any(x))
        draft = draft.plus(x, u(x) + source.choice([0, 0, gap / 16, -gap / 16]))
    case = draft.finish(source)
    assume(any(not any(case.nodes[i]) for i in case.nodes.interior))
    return case


def near_hull(source: Source, dim: int, size: int) -> Case:
    """An interior node 2^-10 to 2^-51 inside a side, whose cell reaches to enormous slopes."""
    gap, axis = 0.5 ** source.power([11, 50, 30, 46, 22]), source.integer(0, dim - 1)
    frame = [(0.0,) * dim, *shapes.simplex(dim, 4.0)[:dim]]
    bulk = source.bulk(size)
    inside = [tuple(bulk.integer(8, 80) / 64 for _ in range(dim)) for _ in range(size - dim - 2)]
    close = tuple(gap if k == axis else source.integer(2, 12) / 8 for k in range(dim))
    return Draft([*frame, *inside, close]).sampled(shapes.convex(source, dim)).finish(source)


def high_valence(source: Source, dim: int, size: int) -> Case:
    """One node that has all the others as neighbours: the tip of a cone over a circle or a sphere."""
    bulk = source.bulk(size)
    if dim == 2:
        angles = [(k + bulk.uniform(0, 0.5)) / (size - 1) for k in range(size - 1)]
        rim = [_on_circle(turn) for turn in angles]
    else:
        rim = [shapes.direction(bulk, dim) for _ in range(size - 1)]
    tilt = shapes.affine(source, dim)
    draft = Draft([(0.0,) * dim, *rim]).sampled(lambda x: tilt(x) + 1 if any(x) else tilt(x))
    return draft.finish(source)


def _on_circle(turn: float) -> Point:
    """A point of the unit circle. Turns from 0 to 1 go once around, nearly evenly."""
    x = abs(4 * turn - 2) - 1
    y = (1 - abs(x)) * (1 if turn < 0.5 else -1)
    return x / sqrt(x * x + y * y), y / sqrt(x * x + y * y)


def far_neighbours(source: Source, dim: int, size: int) -> Case:
    """A cell that is cut by the node farthest from it, past all the others."""
    draft = shapes.some_nodes(source, dim, size - 1).sampled(shapes.paraboloid)
    centre = min(draft.points, key=shapes.paraboloid)
    distance, way = 2.0 ** source.power([5, 13, 9]), shapes.direction(source, dim)
    far = tuple(c + distance * t for c, t in zip(centre, way, strict=True))
    # On the tangent plane at the centre, or a little above it, the far node cuts the centre's cell through.
    tangent = shapes.inner(centre, far) - shapes.paraboloid(centre)
    case = draft.plus(far, tangent + distance * source.integer(0, 4) / 256).finish(source)
    x = case.points
    i, j = x.index(vector(centre)), x.index(vector(far))
    assume(i in case.nodes.interior and j in facet_neighbours(case.u, i))
    assume(j == max(range(len(x)), key=lambda k: dot(sub(x[k], x[i]), sub(x[k], x[i]))))
    return case


def thin(source: Source, dim: int, size: int) -> Case:
    """A domain 2^-8 to 2^-30 as wide as it is long, along an axis or at an angle."""
    width, axis = 0.5 ** source.power([14, 20, 29, 25, 9]), source.integer(0, dim - 1)
    draft = shapes.smooth(source, dim, size)
    draft = draft.mapped(lambda x: tuple(width * t if k == axis else t for k, t in enumerate(x)))
    if source.in_turn([False, True]):
        turn = shapes.reflection(source, dim)
        draft = draft.mapped(lambda x: shapes.apply(turn, x))
    return draft.finish(source)


def graded(source: Source, dim: int, size: int) -> Case:
    """Nested shells of nodes that shrink toward the origin, so that the measures span twelve orders or more."""
    shells = max(2, min(size // (dim + 1), 8))
    reach = source.integer(48 // dim, 72 // dim)
    points: list[Point] = []
    for k in range(shells):
        radius = (-1) ** k * 0.5 ** (0 if k == 0 else 3 + reach * (k - 1) // max(1, shells - 2))
        points += shapes.simplex(dim, radius)
    assume(shells > 2)
    bulk = source.bulk(size)
    points += [tuple(bulk.uniform(-1, 1) / 8 for _ in range(dim)) for _ in range(size - len(points) - 1)]
    return Draft([*points, (0.0,) * dim][:size]).sampled(shapes.quadratic(source, dim)).finish(source)


def _ordinary(source: Source, dim: int, size: int) -> Draft:
    """Smooth values, three times in four with one more node high above them: so both cells and envelope matter."""
    if source.in_turn([False, False, False, True]):
        return shapes.smooth(source, dim, size)
    if source.wants_grid:
        draft = shapes.smooth(source, dim, size)
        return draft.revalued(lambda x, u: u if any(x) else max(draft.values))
    draft = shapes.smooth(source, dim, size - 1)
    middle = tuple(round(16 * fsum(axis) / len(axis)) / 16 + 1 / 32 for axis in zip(*draft.points, strict=True))
    return draft.plus(middle, max(draft.values))


def _scaled(source: Source, draft: Draft, points: int, values: int) -> Case:
    draft = draft.mapped(lambda x: tuple(ldexp(t, points) for t in x))
    return draft.revalued(lambda _, u: ldexp(u, values)).finish(source)


def tiny_values(source: Source, dim: int, size: int) -> Case:
    """Values and slopes of size 2^-30 to 2^-100."""
    return _scaled(source, _ordinary(source, dim, size), 0, -source.power(SCALES))


def huge_values(source: Source, dim: int, size: int) -> Case:
    """Values and slopes of size 2^30 to 2^100."""
    return _scaled(source, _ordinary(source, dim, size), 0, source.power(SCALES))


def extreme_scale(source: Source, dim: int, size: int) -> Case:
    """Points scaled by 2^±30 to 2^±100, with values that stay, follow them, or go their own way."""
    way, following = source.in_turn([(-1, 1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 2)])
    points = way * source.power([99, 60, 45, 99, 80, 70, 31, 40])
    values = max(-100, min(following * points, 100))
    return _scaled(source, _ordinary(source, dim, size), points, values)


def _inexact(source: Source, dim: int, size: int) -> Draft:
    """Ordinary data that uses all its bits. On short numbers, a formula that cancels badly may still be exact."""
    stretch, height = source.uniform(1, 2), source.uniform(1, 2)
    draft = _ordinary(source, dim, size).mapped(lambda x: tuple(stretch * t for t in x))
    return draft.revalued(lambda _, u: height * u)


def offset(source: Source, dim: int, size: int) -> Case:
    """Nodes 2^10 to 2^40 from the origin, where products taken before differences lose everything."""
    # The tolerance grows with the offset. Most offsets are in the range where it is still small and a square is not.
    power = source.power([26, 24, 27, 25, 39, 11, 23, 28])
    shift = [source.sign() * ldexp(source.uniform(1, 2), power) for _ in range(dim)]
    return _inexact(source, dim, size).mapped(lambda x: tuple(map(sum, zip(x, shift, strict=True)))).finish(source)


def tilted(source: Source, dim: int, size: int) -> Case:
    """Values with an affine function of size 2^6 to 2^40 added, so that every cell is far from the slope 0."""
    weight, level = 2.0 ** source.power([28, 30, 26, 39, 18, 7, 33, 24]), source.integer(-1, 1)
    slope = [source.sign() * source.uniform(1, 2) for _ in range(dim)]
    draft = _inexact(source, dim, size)
    return draft.revalued(lambda x, u: u + weight * (shapes.inner(slope, x) + level)).finish(source)
