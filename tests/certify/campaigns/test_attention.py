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


def test_new_families_come_first_then_arms_near_to_failing_then_the_theorems():
    in_order = [
        ("measures", Counts(), 1e-16),
        ("measures", Counts(rounds=1, grade=1e-12), 1e-16),
        ("solve", Counts(rounds=1, grade=5e-9), 1e-10),
        ("uniqueness/solve", Counts(), 1),
        ("solve", Counts(rounds=1, grade=1e-10), 1e-10),
        ("uniqueness/solve", Counts(rounds=1), 1),
    ]
    had = [attention(catalogue()[name], counts, usual) for name, counts, usual in in_order]
    assert had == sorted(set(had))


def test_a_check_whose_grades_are_all_high_does_not_keep_the_others_waiting(tmp_path):
    declared, settings = Declaration("", "", ("volumes", "facets"), (2,)), Settings(only=["volumes", "facets"])
    with store.opened(tmp_path, declared, settings) as kept:
        campaign = coordinator.Campaign(Report(Launcher(), declared, settings, ""), kept, None, silent)
        for family in ("random-sites", "few-sites", "thin-target"):
            kept.counts[f"facets/2d/{family}"] = Counts(rounds=1, grade=1e-11)
            kept.counts[f"volumes/2d/{family}"] = Counts(rounds=1, grade=1e-16)
        kept.counts["volumes/2d/thin-target"].grade = 1e-14
        assert campaign._least_attended(list(kept.counts)) == "volumes/2d/thin-target"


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
