"""The op `volumes`: the volume of each site's cell in the target."""

from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families.large import SITE_LADDER
from opverify.oracles.inputs.families.mixed import MIXED_SITES
from opverify.oracles.inputs.families.sites import LARGE_SITES, SITE_FAMILIES
from opverify.oracles.judging.comparing import comparison, expect_measures, judge_measures
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.successions import repeats, with_succession
from opverify.oracles.outcomes import Grade


def compare_volumes(case: SiteCase, subject: Subject) -> Grade:
    return judge_measures(case, subject.ask_volumes(case.sites), subject.tolerance)


VOLUMES = comparison(
    "volumes",
    "volumes",
    "Each volume is that of the site's cell in the target.",
    [*SITE_FAMILIES.values(), MIXED_SITES, *LARGE_SITES, *SITE_LADDER],
    compare_volumes,
    file_columns=(),
    expect=expect_measures,
)
CHECKS = (*with_succession(VOLUMES), repeats(VOLUMES, "random-sites"))
