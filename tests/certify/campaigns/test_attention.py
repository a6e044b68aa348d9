from opverify.certify.campaigns.coordinator import attention
from opverify.certify.campaigns.store import Counts
from opverify.certify.settings import Settings
from opverify.oracles.catalogue import catalogue


def test_a_solver_that_stops_where_it_may_does_not_keep_the_theorems_waiting():
    in_order = [
        ("measures", Counts(rounds=1, grade=1e-12)),
        ("solve", Counts(rounds=1, grade=5e-9)),
        ("measures", Counts()),
        ("uniqueness/solve", Counts()),
        ("solve", Counts(rounds=1, grade=1e-10)),
        ("uniqueness/solve", Counts(rounds=1)),
    ]
    had = [attention(catalogue()[name], counts, Settings()) for name, counts in in_order]
    assert had == sorted(set(had))
