"""The op `subdifferential`: one node's cell. It has no one right list of vertices, so their hull is judged."""

import sys
from collections.abc import Sequence
from functools import cache

import numpy as np

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import capped
from opverify.oracles.inputs.families.large import LADDER
from opverify.oracles.inputs.families.mixed import MIXED
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import worst_grade
from opverify.oracles.judging.comparing import comparison
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.successions import repeats
from opverify.oracles.outcomes import Grade, Violation
from opverify.reference import Rational, supports
from opverify.reference.hull import Hull
from opverify.reference.linear import Vector, affine_basis, dot, sub

# A cell is one request with all the nodes in it. Cells are asked for, evenly spread, until about this many are sent.
# The last is always among them, since a narrow index fails there.
NODES_SENT = 20000


def compare_cells(case: Case, subject: Subject) -> Grade:
    """The hull of the vertices must lie between the cells of u + 2δe_i and u - 2δe_i."""
    truth, u = truth_of(case.u), case.u
    most_requests = 1 + NODES_SENT // case.size
    stride = 1 + len(case.interior) // most_requests
    chosen = sorted(case.interior[::-stride])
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
        if not tolerance:  # the points lie in the cell, so they span it only if its vertices are among them
            return set(inner.vertices) <= set(got[i])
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


CELLS = comparison(
    "cells",
    "subdifferential",
    "The vertices span the node's subdifferential.",
    [*capped(40, 36), MIXED.sized([20] * len(MIXED.sizes[2]), [48] * len(MIXED.sizes[3])), *LADDER[:2]],
    compare_cells,
    file_columns=(),
)
CHECKS = (CELLS, repeats(CELLS, "non-convex"))
