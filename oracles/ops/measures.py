"""The op `measures`: the volume of each interior node's cell."""

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import FAMILIES, MIXED_AND_LARGE, ON_GRIDS
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.comparing import comparison, expect_measures, judge_measures
from opverify.oracles.judging.subject import Subject, as_doubles
from opverify.oracles.judging.successions import repeats, with_succession
from opverify.oracles.outcomes import Grade


def compare_measures(case: Case, subject: Subject) -> Grade:
    as_doubles(tuple(map(truth_of(case.u).measure, case.interior)))  # undecided if no double can hold the answer
    return judge_measures(case, subject.ask_measures(case.u), subject.tolerance)


MEASURES = comparison(
    "measures",
    "measures",
    "Each measure is the volume of the node's cell.",
    [*FAMILIES.values(), *ON_GRIDS, *MIXED_AND_LARGE],
    compare_measures,
    file_columns=(),
    expect=expect_measures,
)
CHECKS = (*with_succession(MEASURES), repeats(MEASURES, "non-convex"))
