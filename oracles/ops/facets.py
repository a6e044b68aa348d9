"""The op `facets`: the area that each site's cell shares with each other, and with the walls."""

from functools import partial

from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families.problems import FOR_WHOLE_CELLS
from opverify.oracles.judging import replies
from opverify.oracles.judging.comparing import comparison
from opverify.oracles.judging.facet_rows import expect_rows, judge_rows
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.successions import repeats, with_succession
from opverify.oracles.outcomes import Grade


def compare_facets(case: SiteCase, subject: Subject) -> Grade:
    got = replies.pairs(subject.ask("facets", SiteCase(case.sites)), case.size, case.interior, with_walls=True)
    return judge_rows(case, got, subject.tolerance, over_distance=False)


FACETS = comparison(
    "facets",
    "facets",
    "Each area is that of the facet between two cells, or between a cell and the walls.",
    FOR_WHOLE_CELLS,
    compare_facets,
    file_columns=(),
    expect=partial(expect_rows, over_distance=False),
)
CHECKS = (*with_succession(FACETS), repeats(FACETS, "random-sites"))
