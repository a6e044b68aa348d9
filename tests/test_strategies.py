"""The strategies meet a code's limits, find what `certify` finds, and shrink."""

import numpy as np
import pytest
import zoo
from hypothesis import Phase, find, given, settings

from opverify import InvalidInput, fast, reference, testing

LIMITS = {"dims": [3], "min_nodes": 10, "max_nodes": 30, "limits": {"solve": {"dims": [2], "max_nodes": 12}}}


@settings(max_examples=10)
@given(
    testing.nodal_functions(greeting=LIMITS, op="jacobian"),
    testing.problems(greeting=LIMITS),
    testing.weighted_sites(greeting=LIMITS | {"needs": ["unweighted"]}, op="facets"),
)
def test_samples_are_within_the_greeting(function, problem, sites):
    assert (function.points.shape[1], problem.points.shape[1], sites.points.shape[1]) == (3, 2, 3)
    assert all(10 <= len(sample.points) <= most for sample, most in ((function, 30), (problem, 12), (sites, 30)))
    assert (sites.numbers.any(), list(sites.target), problem.values[~problem.boundary].any()) == (False, ["box"], False)


@pytest.mark.parametrize("options", [{"dim": 2}, {"max_nodes": 9}, {"op": "volumes"}])
def test_options_that_contradict_the_greeting_are_refused(options):
    with pytest.raises(InvalidInput):
        testing.nodal_functions(greeting=LIMITS, **options)


@pytest.mark.parametrize("name", ["drops_steep_facets", "absolute_contact", "boundary_is_kept"])
def test_a_hundred_examples_catch_a_fault_that_few_inputs_show(name):
    @settings(max_examples=100, phases=[Phase.generate])
    @given(testing.nodal_functions(dim=2, op="envelope"))
    def test(sample):
        testing.assert_envelope(*sample, getattr(zoo, name).envelope(*sample))

    with pytest.raises(AssertionError, match="envelope is wrong"):
        test()


def test_a_failing_sample_shrinks_to_few_nodes():
    sample = find(
        testing.nodal_functions(dim=2, family="scattered"),
        lambda sample: np.count_nonzero(fast.measures(*sample)[~sample.boundary]) > 1,
    )
    assert len(sample.points) <= 6


@given(testing.function_pairs(dim=2, max_nodes=9))
def test_a_pair_is_exact_and_on_the_same_nodes(pair):
    u, v = pair
    assert (type(u), u.nodes.points, u.nodes.boundary) == (reference.NodalFunction, v.nodes.points, v.nodes.boundary)


@given(testing.ordered_pairs(dim=2, max_nodes=9, needs=["convex"]))
def test_an_ordered_pair_is_ordered_and_meets_its_needs(pair):
    u, v = pair
    assert min((v - u).values) >= 0
    assert all(reference.Envelope(w).values == w.values for w in pair)


def test_ordered_pairs_are_not_all_equal_or_shifted():
    find(
        testing.ordered_pairs(dim=2),
        lambda pair: len(set((pair[1] - pair[0]).values)) > 2,
        settings=settings(phases=[Phase.generate]),
    )
