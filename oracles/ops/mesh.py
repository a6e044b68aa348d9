"""The op `mesh`: the simplices that the envelope induces. Where there are ties, every valid choice passes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from math import prod

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import capped
from opverify.oracles.inputs.families.large import LADDER, RUNGS
from opverify.oracles.inputs.families.mixed import MIXED
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import GRADES, Truth, worst_grade
from opverify.oracles.judging.comparing import comparison
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.successions import repeats
from opverify.oracles.outcomes import Grade, Violation
from opverify.reference import NodalFunction, Rational
from opverify.reference.hull import Simplex
from opverify.reference.linear import ONE, ZERO, Vector, centroid, dot, simplex_volume, sub


def compare_mesh(case: Case, subject: Subject) -> Grade:
    return judge_mesh(truth_of(case.u), subject.ask_mesh(case.u), subject.tolerance)


def judge_mesh(truth: Truth, simplices: Sequence[Simplex], tolerance: Rational) -> Grade:
    """Each simplex must lie on the envelope, and together they must have the hull's moments up to degree 2.

    The moments expose a hole or an overlap, and forgive the slivers that moving the points by δ can flip.
    """
    u = truth.u
    got, exact = Counter(tuple(sorted(simplex)) for simplex in simplices), Counter(truth.mesh)
    mesh, missing = list((got - exact).elements()), list(exact - got)  # what they share needs no judging
    used = {j for simplex in mesh + missing for j in simplex}
    origin, extent = tuple(map(min, zip(*u.nodes.points, strict=True))), truth.extents
    unit = {j: tuple(t / e for t, e in zip(sub(u.nodes[j], origin), extent, strict=True)) for j in used}
    mismatch = max(map(abs, sub(_moments(unit, mesh, u.nodes.dim), _moments(unit, missing, u.nodes.dim))))
    # Moving the surface of the unit box by δ along each axis sweeps this volume, per unit of tolerance.
    swept = 2 * sum((truth.largest_coordinate / e for e in extent), ZERO)
    needed = [mismatch / swept, *(_tolerance_for(truth, u, simplex, min(GRADES[0], tolerance)) for simplex in mesh)]
    grade, part = worst_grade(range(len(needed)), lambda k, t: needed[k] <= t, tolerance)
    if part == 0:
        raise Violation("the simplices leave a hole in the hull, or overlap", grade=grade)
    if part is not None:
        raise Violation(f"the simplex {list(mesh[part - 1])} lies above the envelope", grade=grade)
    return Grade(grade, grade)


def _tolerance_for(truth: Truth, u: NodalFunction, simplex: Simplex, negligible: Rational) -> Rational:
    """The tolerance that the simplex needs. Its height above the envelope is concave, so the centroid bounds it."""
    if not simplex_volume([u.nodes[j] for j in simplex]):
        return ZERO
    *x, value = centroid([(*u.nodes[j], u[j]) for j in simplex])
    scale = 2 * max(map(truth.scale, simplex))
    for j in simplex:  # one of the planes that touch the envelope at a corner is, as a rule, the simplex's own
        step = sub(tuple(x), u.nodes[j])
        if value - truth.envelope_at(j) - max(dot(v, step) for v in truth.slopes(j)) <= negligible * scale:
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


# Each simplex that is not in our own mesh is slow to judge, so ties stay on the lower rungs.
WITH_FEW_TIES = (replace(LADDER[0], lean={3: 2}), LADDER[1].sized(RUNGS[2][:2], RUNGS[3][:1]))
MESH = comparison(
    "mesh",
    "mesh",
    "The simplices tile the hull, and the interpolant on them is the envelope.",
    [*capped(40, 36), MIXED, *WITH_FEW_TIES],
    compare_mesh,
    file_columns=(),
)
CHECKS = (MESH, repeats(MESH, "non-convex"))
