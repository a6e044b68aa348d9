"""A walk gives valid cases that differ in one number, meets ties, and is judged as a fresh case would be."""

from itertools import islice, pairwise
from operator import ne

import pytest

from opverify import reference
from opverify.numerals import is_double
from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import FAMILIES
from opverify.oracles.inputs.families.sites import SITE_FAMILIES
from opverify.oracles.inputs.recent import KEPT, Recent
from opverify.oracles.inputs.source import Source
from opverify.oracles.inputs.walks import STEPS_FROM_THE_START, walk
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import TOLERANCE, Truth
from opverify.oracles.judging.truths import exact_measures
from opverify.reference import NodalFunction, Nodes, Rational

EVERY = FAMILIES | SITE_FAMILIES
BOWL = Case(NodalFunction.sample(Nodes((x, y) for x in range(5) for y in range(5)), lambda x: x[0] ** 2 + x[1] ** 2))


def steps(case, count, *, keeps_cells=False):
    return islice(walk(case, Source.seeded("steps"), keeps_cells=keeps_cells), count)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", EVERY)
def test_each_step_changes_one_double_and_has_the_references_cells(name, dim):
    start = EVERY[name].draw(Source.seeded(name), dim, min(EVERY[name].sizes[dim]))
    cases = [start, *steps(start, 6)]
    for before, after in pairwise(cases):
        (i,) = (i for i in range(start.size) if before.values[i] != after.values[i])
        assert is_double(after.values[i])
        assert (after.points, after.boundary, after.target) == (start.points, start.boundary, start.target)
    last = cases[-1]
    assert len(cases) == 7 or (dim == 3 and start.target.periods)
    plain = dict(enumerate(reference.volumes(last.sites))) if last.of_sites else reference.measures(last.u)
    assert exact_measures(last) == plain


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", ["square-lattice", "flat", "non-convex", "cone"])
def test_the_ranges_that_pass_are_those_of_the_plain_reference(name, dim):
    for case in steps(FAMILIES[name].draw(Source.seeded(name), dim, {2: 16, 3: 27}[dim]), 6):
        walked, plain = truth_of(case.u), Truth(case.u)
        for i in case.interior[:3]:
            assert walked.envelope_range(i, TOLERANCE) == plain.envelope_range(i, TOLERANCE)
            assert walked.facets(i) == plain.facets(i)
            for tolerance in (TOLERANCE, Rational(1, 20)):
                assert walked.measure_range(i, tolerance) == plain.measure_range(i, tolerance)


def test_it_makes_cells_vanish_unless_it_must_keep_them_and_stays_near_its_case():
    def solid(keeps_cells):
        return [sum(map(bool, exact_measures(case).values())) for case in steps(BOWL, 80, keeps_cells=keeps_cells)]

    assert min(solid(False)) < 9 == min(solid(True))
    changes = [sum(map(ne, case.values, BOWL.values)) for case in steps(BOWL, 80)]
    assert max(changes) <= STEPS_FROM_THE_START


def test_no_case_comes_twice():
    kite = Case(NodalFunction(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [-1, 0, 0, 0]))
    assert len({case.values for case in steps(kite, 800)}) == 800


def test_it_makes_facets_within_rounding_of_a_tie():
    sizes = [size for case in steps(BOWL, 200) for i in case.interior for *_, size in truth_of(case.u).facets(i)]
    assert 0 < min(sizes) < 1e-13


def test_only_the_last_few_results_are_kept():
    computed = []
    recent = Recent(lambda key: computed.append(key) or key * 2)
    assert [recent(key) for key in (0, 0, *range(1, KEPT + 1), 0)] == [0, 0, *range(2, 2 * KEPT + 1, 2), 0]
    assert computed == [0, *range(1, KEPT + 1), 0]
    recent.keep(-1, "told")
    assert (recent(-1), -1 in recent, -2 in recent) == ("told", True, False)
