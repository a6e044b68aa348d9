"""Families of well-spaced nodes: the inputs of everyday use, ties included."""

from dataclasses import replace
from functools import cache
from itertools import product
from math import isqrt

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.families.shapes import Draft, Point
from opverify.oracles.inputs.source import Source
from opverify.oracles.outcomes import assume
from opverify.proofs import exact_geometry
from opverify.reference import subdifferential

# Squared radii of circles and spheres through many integer points (8 to 256 of them).
RICH_RADII = {
    2: (5, 25, 65, 325, 1105, 5525, 32045, 160225, 1185665, 48612265),
    3: (1, 3, 2, 5, 9, 14, 26, 41, 89, 146),
}


def square_lattice(source: Source, dim: int, size: int) -> Case:
    """A cubic lattice, with a spacing that is exact or not."""
    h = source.in_turn([1, 0.1, 1 / 4, 1 / 3, 1 / 64])
    draft = shapes.lattice(source, dim, size).mapped(lambda x: tuple(h * t for t in x))
    return draft.sampled(shapes.convex(source, dim)).finish(source)


def sheared_lattice(source: Source, dim: int, size: int) -> Case:
    """A lattice whose basis is not orthogonal. Its values are convex before or after the shear."""
    matrix, weight = shapes.shear(source, dim, 3), source.choice([1, 1 / 2, 1 / 4, 0.3])
    basis = [tuple(t if j == k else weight * t for k, t in enumerate(row)) for j, row in enumerate(matrix)]
    draft, u = shapes.lattice(source, dim, size), shapes.convex(source, dim)
    draft = draft.sampled(u).mapped(lambda x: shapes.apply(basis, x))
    return (draft if source.one_in(2) else draft.sampled(u)).finish(source)


def anisotropic_lattice(source: Source, dim: int, size: int) -> Case:
    """A lattice with a Hessian whose eigenvalues differ by a factor of 16 or more, so that stars are long."""
    normal = [1, *(source.sign() * source.integer(1, 4) for _ in range(dim - 1))]
    normal, weak = source.shuffled(normal), 0.5 ** source.integer(3, 24)
    draft = shapes.lattice(source, dim, size)
    draft = draft.sampled(lambda x: shapes.paraboloid((shapes.inner(normal, x),)) + weak * shapes.paraboloid(x))
    return draft.finish(source)


def scattered(source: Source, dim: int, size: int) -> Case:
    return shapes.scatter(source, dim, size).sampled(shapes.convex(source, dim)).finish(source)


def cospherical(source: Source, dim: int, size: int) -> Case:
    return cospherical_draft(source, dim, size, frame=source.in_turn([False, True])).finish(source)


def cospherical_draft(source: Source, dim: int, size: int, *, frame: bool) -> Draft:
    """Many nodes exactly on one circle or sphere: around a node or two, or in a frame, where they share one facet."""
    extra = dim + 1 if frame else source.integer(1, 2)
    ring = source.bulk(size).shuffled(integer_sphere(dim, size - extra))[: size - extra]
    assume(len(ring) > dim + 1)
    if frame:
        others = shapes.simplex(dim, 8.0 * (isqrt(int(shapes.inner(ring[0], ring[0]))) + 1))
    else:
        others = [(0.0,) * dim, tuple(source.integer(-2, 2) / 8 for _ in range(dim))][:extra]
    return Draft([*ring, *others]).sampled(shapes.paraboloid)


def integer_sphere(dim: int, count: int) -> list[Point]:
    """The integer points of a small circle or sphere that has at least so many, or else of the richest."""
    for squared_radius in RICH_RADII[dim]:
        ring = _sphere(dim, squared_radius)
        if len(ring) >= count:
            break
    return ring


@cache
def _sphere(dim: int, squared_radius: int) -> list[Point]:
    reach = isqrt(squared_radius)
    starts = product(range(-reach, reach + 1), repeat=dim - 1)
    rests = ((x, squared_radius - sum(t * t for t in x)) for x in starts)
    found = {(*x, side * isqrt(r)) for x, r in rests if r >= 0 and isqrt(r) ** 2 == r for side in (1, -1)}
    return [tuple(map(float, x)) for x in sorted(found)]


def flat(source: Source, dim: int, size: int) -> Case:
    """Convex values with flat parts, so that some cells are points, segments or polygons of no volume."""
    planes = [shapes.affine(source, dim) for _ in range(source.integer(1, 3))]
    u = source.in_turn(
        [
            planes[0],
            lambda x: max(plane(x) for plane in planes),
            lambda x: shapes.paraboloid((planes[0](x),)),
            lambda x: max(map(abs, x)),
            lambda x: sum(map(abs, x)),
            lambda x: max(0.0, shapes.paraboloid(x) - 1),
            lambda x: shapes.paraboloid(x[1:]),
            lambda x: 0.0,
            lambda x: -0.7,
            lambda x: 3.1,
        ]
    )
    if size >= 3**dim:
        draft = shapes.lattice(source, dim, size)
    else:
        draft = shapes.scatter(source, dim, size).mapped(lambda x: tuple(round(4 * t) / 2 for t in x))
    case = draft.sampled(u).finish(source)
    assume(any(subdifferential(case.u, i).dimension < dim for i in case.nodes.interior))
    return case


def cone(source: Source, dim: int, size: int) -> Case:
    """Nodes in rows along rays from a cone's tip, so that each plane of the tip's cell comes from several nodes."""
    rays = [*shapes.simplex(dim, 1.0)]
    rays += [tuple(float(source.integer(-2, 2)) for _ in range(dim)) for _ in range((size - 1) // 3 - len(rays))]
    steps, summed = (1, 2, 5)[: (size - 1) // len(rays)], source.in_turn([True, False])
    assume(len(steps) > 1)
    points = [(0.0,) * dim, *(tuple(step * t for t in ray) for ray in rays for step in steps)]
    tilt = shapes.affine(source, dim)
    return Draft(points).sampled(lambda x: (sum(map(abs, x)) if summed else max(map(abs, x))) + tilt(x)).finish(source)


def non_convex(source: Source, dim: int, size: int) -> Case:
    """Values with nodes above the envelope, inside and on the sides: noise, bumps, saddles and domes."""
    draft, bulk, height = shapes.smooth(source, dim, size), source.bulk(size), 0.5 ** source.integer(0, 4)
    change = source.in_turn(
        [
            lambda x, u: u + height * bulk.integer(-4, 4),
            lambda x, u: u + (8 * height if bulk.one_in(3) else 0),
            lambda x, u: x[0] * x[0] - x[1] * x[1] + u / 16,
            lambda x, u: -u - (8 * height if bulk.one_in(6) else 0),
            lambda x, u: bulk.uniform(-1, 1),
        ]
    )
    case = draft.revalued(change).finish(source)
    assume(not exact_geometry(case.u).convex)
    return case


def inner_boundary(source: Source, dim: int, size: int) -> Case:
    """Some boundary nodes lie inside the hull, below the values around them or above."""
    draft, bulk = shapes.smooth(source, dim, size), source.bulk(size)
    pinned = {i for i in range(len(draft.points)) if bulk.one_in(3)}
    shifts = [-1 / 8, 0, 1 / 8, source.in_turn([max(draft.values), 1 / 2])]
    shifted = [u + bulk.choice(shifts) for u in draft.values]
    values = [shifted[i] if i in pinned else u for i, u in enumerate(draft.values)]
    case = replace(draft, values=values, fixed=draft.fixed | pinned).finish(source)
    assume(sum(case.nodes.boundary) > len(case.nodes.hull.surface))
    return case


def graded_lattice(source: Source, dim: int, size: int) -> Case:
    """A tensor grid whose spacing shrinks toward the middle, toward both ends or toward one."""
    draft = shapes.lattice(source, dim, size)
    reach = max(map(abs, draft.points[0]))
    square, odd, cube = source.in_turn([(1 / 2, 0, 0), (1 / 8, 4, 0), (1 / 16, 0, -1 / 3)])
    draft = draft.mapped(lambda x: tuple(0.875 * t / reach for t in x))
    draft = draft.mapped(lambda x: tuple(t * (1 + square * t + odd * abs(t) + cube * t * t) for t in x))
    return draft.sampled(shapes.convex(source, dim)).finish(source)


def everyday_limits(source: Source, dim: int, size: int) -> Case:
    """Near the ends of the ordinary tier: steep, shallow, off centre, tilted, slender, and with two nodes close."""
    draft = shapes.smooth(source, dim, size if source.wants_grid else size - 1)
    reach, top = max(abs(t) for x in draft.points for t in x), max(map(abs, draft.values))
    width, squeeze, shift, height, tilt, twin = source.in_turn(
        [
            (0.07, 1, 0, 900, 0, 0),
            (250, 1, 0, 0.01, 0, 0),
            (1, 1, 900, 1, 0, 0),
            (1, 1, 0, 1, 900, 0),
            (1, 1 / 30, 0, 1, 0, 0),
            (1, 1, 0, 1, 0, 1 / 40),
        ]
    )
    if twin and not source.wants_grid:
        x, value = min(zip(draft.points, draft.values, strict=True), key=lambda node: shapes.paraboloid(node[0]))
        draft = draft.plus((x[0] + twin * reach, *x[1:]), value)
    draft = draft.revalued(lambda x, u: height * u / top + tilt * x[0] / reach)
    factors = [width / reach * (squeeze if axis == 0 else 1) for axis in range(dim)]
    return draft.mapped(lambda x: tuple(a * t + shift for a, t in zip(factors, x, strict=True))).finish(source)
