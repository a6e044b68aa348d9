"""The truth for an instance of either kind."""

from opverify.oracles.inputs.case import AnyCase, SiteCase
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import CellTruth
from opverify.oracles.judging.site_truth import site_truth_of
from opverify.reference import Rational


def truth_for(case: AnyCase) -> CellTruth:
    return site_truth_of(case.sites) if isinstance(case, SiteCase) else truth_of(case.u)


def exact_measures(case: AnyCase) -> dict[int, Rational]:
    """The size of the cell of each interior node, or of each site."""
    truth = truth_for(case)
    return {i: truth.measure(i) for i in case.interior}
