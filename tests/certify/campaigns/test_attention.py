from concurrent.futures import Executor, Future
from types import SimpleNamespace

from opverify.certify.campaigns import coordinator, store
from opverify.certify.campaigns.coordinator import attention
from opverify.certify.campaigns.store import Counts
from opverify.certify.results import Report
from opverify.certify.results.settings import Settings
from opverify.certify.running.budget import Budget
from opverify.certify.running.pools import Pool
from opverify.certify.subjects.targets import Launcher
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.implementation import Declaration
from opverify.progress import silent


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


class Stalled(Executor):
    """Workers that never answer."""

    def submit(self, *_):
        return Future()


def test_a_campaign_ends_near_its_time_and_a_round_that_never_came_back_is_no_pass(tmp_path, monkeypatch):
    clock = SimpleNamespace(now=0)

    def waiting(*_, timeout, **__):
        clock.now += timeout
        return SimpleNamespace(done=())

    monkeypatch.setattr(coordinator, "wait", waiting)
    declared, settings = Declaration("", "", ("measures",), (2,)), Settings(only=["measures"])
    report = Report(Launcher(), declared, settings, "", is_campaign=True)
    with store.opened(tmp_path, declared, settings) as kept:
        campaign = coordinator.Campaign(report, kept, Pool(Stalled(), lambda: 2), silent)
        campaign.run(Budget.of(90, lambda: clock.now))
        campaign.conclude()
    assert (clock.now, report.verdict) == (90 + coordinator.GRACE_SECONDS, "incomplete")
