"""Measure, on the faulty members, the diagnoses of the quick profile and the power of the strategies.

Run it as `PYTHONPATH=tests/support python -m zoo SEED`.
"""

import sys
import warnings
from collections import Counter
from time import process_time

import hypothesis
from judging import certified

from opverify import testing
from zoo import members

EXAMPLES = 100
# For each op, its strategy and its assertion.
TESTS = {
    "measures": (testing.nodal_functions, testing.assert_measures),
    "envelope": (testing.nodal_functions, testing.assert_envelope),
    "jacobian": (testing.nodal_functions, testing.assert_jacobian),
    "volumes": (testing.weighted_sites, testing.assert_volumes),
    "facets": (testing.weighted_sites, testing.assert_facets),
    "centroids": (testing.weighted_sites, testing.assert_centroids),
    "solve": (testing.problems, testing.assert_solution),
    "transport": (testing.transport_problems, testing.assert_transport),
}


def is_caught_by_a_strategy(code, op, greeting, seed):
    strategy, assertion = TESTS[op]

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=EXAMPLES, database=None, deadline=None, suppress_health_check=list(hypothesis.HealthCheck)
    )
    @hypothesis.given(strategy(greeting=greeting))
    def test(sample):
        try:
            assertion(*sample, getattr(code, op)(*sample))
        except AssertionError:
            raise _Caught from None

    try:
        test()
    except _Caught:
        return True
    return False


class _Caught(BaseException):
    """Hypothesis lets it through, and so spends no time on shrinking."""


def main(seed):
    counts = Counter()
    for name in members.FAULTY:
        code, op, _ = members.made(name)
        findings = certified(code, only=members.checks_of(op), seed=seed, fail_fast=True, clock=process_time).findings
        cause = findings[0].cause if findings else ""
        is_found = op in TESTS and is_caught_by_a_strategy(*members.made(name), seed)
        outcomes = {
            "members": True,
            "caught": bool(findings),
            "diagnosed": bool(cause),
            "false": bool(cause) and not members.is_true(cause, name),
            "with a strategy": op in TESTS,
            f"caught in {EXAMPLES} examples": is_found,
        }
        counts.update(word for word, holds in outcomes.items() if holds)
        print(name, cause, [word for word, holds in outcomes.items() if holds], file=sys.stderr, flush=True)
    print(", ".join(f"{counts[word]} {word}" for word in outcomes))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(int(sys.argv[1]))
