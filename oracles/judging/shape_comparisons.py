"""Cells and meshes against the reference. Neither has one right list, so each is judged as a set of points."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations_with_replacement
from math import prod

import numpy as np

from opverify.oracles.inputs.case import Case
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import GRADES, Truth, worst_grade
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade, Violation
from opverify.reference import NodalFunction, Rational, supports
from opverify.reference.hull import Hull, Simplex
from opverify.reference.linear import ONE, ZERO, Vector, affine_basis, centroid, dot, simplex_volume, sub

# A cell is one request with all the nodes in it. Cells are asked for, evenly spread, until about this many are sent.
# The last is always among them, since a narrow index fails there.
NODES_SENT = 20000


def compare_cells(case: Case, subject: Subject) -> Grade:
    """The hull of the vertices must lie between the cells of u + 2δe_i and u - 2δe_i."""
    truth, u = truth_of(case.u), case.u
    chosen = sorted(u.nodes.interior[:: -1 - len(u.nodes.interior) // (1 + NODES_SENT // len(u.nodes))])
    got = {i: subject.ask_vertices(u, i) for i in chosen}

    @cache
    def hull(i: int) -> Hull | None:
        return Hull(got[i]) if len(affine_basis(got[i])) > u.nodes.dim else None

    def passes(i: int, tolerance: Rational) -> bool:
        delta = tolerance * truth.scale(i)
        if _are_near(got[i], truth.vertices(i), truth.extents, 2 * delta):
            return True
        lowered = u.with_value(i, u[i] - 2 * delta)
        if not all(supports(v, lowered, i) for v in got[i]):
            return False
        inner = truth.moved_cell(i, 2 * delta)
        if inner.dimension < u.nodes.dim:
            return bool(got[i]) or not inner.vertices
        spanned = hull(i)
        return spanned is not None and all(f.height(v) <= 0 for f in spanned.facets for v in inner.vertices)

    grade, i = worst_grade(chosen, passes, subject.tolerance)
    if i is not None:
        expected, found = (_listed(vertices) for vertices in (truth.cell(i).vertices, got[i]))
        raise Violation("the cell is wrong", node=i, expected=expected, got=found, grade=grade)
    return Grade(grade, grade)


def _are_near(got: Sequence[Vector], exact: Sequence[Vector], extents: Vector, reach: Rational) -> bool:
    """Is each point of either list within reach of one of the other? Then so are their hulls, which is a pass."""
    if not (got and exact) or max(abs(t) for v in exact for t in v) > sys.float_info.max:
        return not (got or exact)
    with np.errstate(all="ignore"):
        gaps = np.abs(np.array(got, float)[:, None] - np.array(exact, float)) @ np.array(extents, float)
    pairs = {*enumerate(gaps.argmin(axis=1)), *zip(gaps.argmin(axis=0), range(len(exact)), strict=True)}
    return all(dot(extents, [*map(abs, sub(got[j], exact[k]))]) <= reach for j, k in pairs)


def _listed(vertices: Sequence[Vector]) -> str:
    return f"{sorted(tuple(map(float, v)) for v in vertices)!s:.400}"


def compare_mesh(case: Case, subject: Subject) -> Grade:
    return judge_mesh(truth_of(case.u), subject.ask_mesh(case.u), subject.tolerance)


def judge_mesh(truth: Truth, simplices: Sequence[Simplex], tolerance: Rational) -> Grade:
    """Each simplex must lie on the envelope, and together they must have the hull's moments up to degree 2.

    The moments expose a hole or an overlap, and forgive the slivers that moving the points by δ can flip.
    """
    u = truth.u
    got, exact = Counter(tuple(sorted(simplex)) for simplex in simplices), Counter(truth.mesh)
    mesh, missing = list((got - exact).elements()), list(exact - got)  # what they share needs no judging
    used, origin, extent = (
        {j for simplex in mesh + missing for j in simplex},
        tuple(map(min, zip(*u.nodes.points, strict=True))),
        truth.extents,
    )
    unit = {j: tuple(t / e for t, e in zip(sub(u.nodes[j], origin), extent, strict=True)) for j in used}
    mismatch = max(map(abs, sub(_moments(unit, mesh, u.nodes.dim), _moments(unit, missing, u.nodes.dim))))
    # Moving the surface of the unit box by δ along each axis sweeps this volume, per unit of tolerance.
    swept = 2 * sum((truth.largest_coordinate / e for e in extent), ZERO)
    needed = [mismatch / swept, *(_lift(truth, u, simplex) for simplex in mesh)]
    grade, part = worst_grade(range(len(needed)), lambda k, t: needed[k] <= t, tolerance)
    if part == 0:
        raise Violation("the simplices leave a hole in the hull, or overlap", grade=grade)
    if part is not None:
        raise Violation(f"the simplex {list(mesh[part - 1])} lies above the envelope", grade=grade)
    return Grade(grade, grade)


def _lift(truth: Truth, u: NodalFunction, simplex: Simplex) -> Rational:
    """The tolerance that the simplex needs. Its height above the envelope is concave, so the centroid bounds it."""
    if not simplex_volume([u.nodes[j] for j in simplex]):
        return ZERO
    *x, value = centroid([(*u.nodes[j], u[j]) for j in simplex])
    scale = 2 * max(map(truth.scale, simplex))
    for j in simplex:  # one of the planes that touch the envelope at a corner is, as a rule, the simplex's own
        step = sub(tuple(x), u.nodes[j])
        if value - truth.envelope_at(j) - max(dot(v, step) for v in truth.slopes(j)) <= GRADES[0] * scale:
            return ZERO
    return (value - truth.envelope(x)) / scale


def _moments(points: Mapping[int, Vector], mesh: Sequence[Simplex], dim: int) -> Vector:
    """The integrals of the monomials of degree at most 2, each times a constant."""
    pairs = list(combinations_with_replacement(range(dim + 1), 2))
    totals = [ZERO] * len(pairs)
    for simplex in mesh:
        corners, volume = [(*points[j], ONE) for j in simplex], simplex_volume([points[j] for j in simplex])
        sums = [sum(column, ZERO) for column in zip(*corners, strict=True)]
        weight = volume / prod(range(len(simplex), len(simplex) + 2))
        for k, (a, b) in enumerate(pairs):
            totals[k] += weight * (sums[a] * sums[b] + sum((x[a] * x[b] for x in corners), ZERO))
    return tuple(totals)
