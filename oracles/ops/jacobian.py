"""The op `jacobian`: ∂m_i/∂u_j, the area of the facet between two cells over the distance between their nodes."""

from dataclasses import replace
from functools import partial

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import capped
from opverify.oracles.inputs.families.large import LADDER, first_rungs
from opverify.oracles.inputs.families.mixed import MIXED
from opverify.oracles.judging import replies
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.comparing import comparison
from opverify.oracles.judging.facet_rows import expect_rows, judge_rows
from opverify.oracles.judging.subject import Subject, as_doubles
from opverify.oracles.judging.successions import repeats, with_succession
from opverify.oracles.outcomes import Grade, Violation


def compare_jacobian(case: Case, subject: Subject) -> Grade:
    """Rows of boundary nodes are ignored, as their measures are."""
    truth = truth_of(case.u)
    as_doubles(tuple(size for i in case.interior for *_, size in truth.facets(i)))  # undecided if no double holds one
    got = replies.pairs(subject.ask("jacobian", Case(case.u)), case.size, case.interior)
    for i, row in got.items():
        if row.get(i):
            raise Violation("a row has j = i; leave out the diagonal", kind="garbage", node=i, got=row[i])
    return judge_rows(case, got, subject.tolerance, over_distance=True)


JACOBIAN = comparison(
    "jacobian",
    "jacobian",
    "Each entry is the derivative of one node's measure by another's value, or at a tie a one-sided one.",
    [*capped(64, 36), replace(MIXED, lean={3: 34}), *first_rungs(LADDER[:2])],
    compare_jacobian,
    file_columns=(),
    expect=partial(expect_rows, over_distance=True),
)
CHECKS = (*with_succession(JACOBIAN), repeats(JACOBIAN, "non-convex"))
