"""For your own tests: statements, one test for each check, Hypothesis strategies, and assertions by backward error."""

from opverify.oracles.judging.statement import target
from opverify.oracles.outcomes import assume, require
from opverify.testing.assertions import (
    assert_centroids,
    assert_envelope,
    assert_facets,
    assert_jacobian,
    assert_measures,
    assert_solution,
    assert_transport,
    assert_volumes,
)
from opverify.testing.pytests import PartialPass, conformance_test, replay_test
from opverify.testing.statements import statement
from opverify.testing.strategies import (
    FAMILIES,
    SITE_FAMILIES,
    Sample,
    SiteSample,
    exact_functions,
    function_pairs,
    nodal_functions,
    ordered_pairs,
    problems,
    transport_problems,
    weighted_sites,
)

__all__ = [
    "FAMILIES",
    "SITE_FAMILIES",
    "PartialPass",
    "Sample",
    "SiteSample",
    "assert_centroids",
    "assert_envelope",
    "assert_facets",
    "assert_jacobian",
    "assert_measures",
    "assert_solution",
    "assert_transport",
    "assert_volumes",
    "assume",
    "conformance_test",
    "exact_functions",
    "function_pairs",
    "nodal_functions",
    "ordered_pairs",
    "problems",
    "replay_test",
    "require",
    "statement",
    "target",
    "transport_problems",
    "weighted_sites",
]
