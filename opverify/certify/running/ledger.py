"""What has become of each case of a plan so far, and which are still worth asking. No clock enters here."""

from collections import Counter
from collections.abc import Iterable, Sequence

from opverify.certify.results import CheckResult, Finding, Outcome
from opverify.certify.running import schedule
from opverify.certify.running.plans import STATEMENT_CASES, Draw, Job, OpInDim
from opverify.oracles.inputs.tiers import ORDINARY

# A check stops in a tier after this many families have each cost the process its life.
MOST_RESTARTS = 6
ENDS_THE_PROCESS = ("crash", "flood", "garbage")


class Ledger:
    """Enter each outcome, and `close` it to have `results` say what was not reached.

    Args:
        tiers: The tiers of the run. The core is drawn from the first.
        most_hangs: After so many, no more is asked of an op in a dimension.
        has_process: Whether a broken reply costs a restart.
    """

    def __init__(self, jobs: Sequence[Job], tiers: Sequence[str], most_hangs: int, *, has_process: bool) -> None:
        self.results = {
            job.check.name: CheckResult(job.check, skipped=job.skipped, applies=job.applies) for job in jobs
        }
        self.has_failure = False
        self.given_up: dict[Draw, None] = {}
        """The cases on which the implementation was still at work when their time ran out."""
        self._tiers, self._most_hangs, self._has_process = tiers, most_hangs, has_process
        self._waiting: dict[Draw, str | None] = {draw: None for job in jobs for draw in job.draws}
        """The cases that are still to be judged, each with its tier once that is known."""
        self._core = schedule.core(jobs)
        self._judged: set[Draw] = set()
        self._undecided: set[Draw] = set()
        self._hanging = Counter[OpInDim]()
        self._restarts = Counter[tuple[str, str]]()
        self._plainly_wrong: set[OpInDim] = set()
        self._tallies = {draw: self.results[draw.check].tally(draw.family, draw.dim) for draw in self._waiting}
        self.total = len(self._without_extra_spares(self._waiting))

    @property
    def done(self) -> int:
        return min(len(self._judged), self.total)

    def enter(self, draw: Draw, outcome: Outcome) -> None:
        self._tallies[draw].add(outcome)
        self.results[draw.check].seconds += outcome.seconds
        if outcome.given_up:
            self.given_up[draw] = None
        if outcome.postponed:
            self._waiting[draw] = outcome.tier
            return
        del self._waiting[draw]
        if outcome.undecided:
            self._undecided.add(draw)
        elif not (outcome.vacuous or outcome.out_of_scope):
            self._judged.add(draw)
        if outcome.finding and not outcome.finding.known:
            self._enter_failure(draw, outcome.finding)

    def _enter_failure(self, draw: Draw, finding: Finding) -> None:
        self.has_failure = True
        if finding.tier == ORDINARY and finding.margin is None:
            self._plainly_wrong.add(draw.op)
        if finding.violation.kind == "hang":
            self._hanging[draw.op] += 1
        elif finding.violation.kind in ENDS_THE_PROCESS and self._has_process:
            self._restarts[draw.check, finding.tier] += 1

    def is_known_to_be(self, draw: Draw, tier: str) -> bool:
        return self._waiting.get(draw) == tier

    def is_wanted(self, draw: Draw, tier: str) -> bool:
        """Is it still to be judged, perhaps of this tier, and able to tell something that is not yet known?"""
        if not self._is_waiting(draw, tier) or self._why_abandoned(draw, tier):
            return False
        if draw.spare and self.results[draw.check].cases >= STATEMENT_CASES:
            return False
        is_further = draw.spare or (schedule.is_large(draw) and not draw.is_given)
        if is_further and draw.op in self._plainly_wrong:
            return False
        return not self._tallies[draw].is_settled(tier)

    def wanted(self, tier: str) -> list[Draw]:
        return [draw for draw in self._waiting if self.is_wanted(draw, tier)]

    def next_of_core(self) -> list[Draw]:
        """The smallest case that could still serve, from each group of the core that has had none."""
        unmet = (group for group in self._core if self._judged.isdisjoint(group))
        first = (next((draw for draw in group if self.is_wanted(draw, self._tiers[0])), None) for group in unmet)
        return [draw for draw in first if draw]

    def is_beyond_reach(self, draw: Draw) -> bool:
        """Has its op been given up on a higher rung than any case of it that has passed?"""
        sizes = [other.size for other in self.given_up if other.op == draw.op]
        if not sizes:
            return False
        alike = [result for result in self.results.values() if result.check.needs == draw.op.ops]
        largest = max(tally.largest for result in alike for tally in result.tallies if tally.dim == draw.dim)
        return schedule.rung_of(max(sizes)) > schedule.rung_of(largest)

    def close(self) -> list[Draw]:
        """Record what was left out and why. Return the cases that were wanted and not reached."""
        for tier in self._tiers:
            for draw in self._waiting:
                why = self._why_abandoned(draw, tier)
                if why and self._is_waiting(draw, tier):
                    self._tallies[draw].undecided[tier] = why
        left = self._without_extra_spares({draw: None for tier in self._tiers for draw in self.wanted(tier)})
        for draw in left:
            self._tallies[draw].unreached += 1
        for draw in self.next_of_core():
            self.results[draw.check].lacks_core = True
        for group in self._core:
            result = self.results[group[0].check]
            if result.check.is_comparison and self._judged.isdisjoint(group) and not self._undecided.isdisjoint(group):
                result.lacks_core = True
        return left

    def _is_waiting(self, draw: Draw, tier: str) -> bool:
        return draw in self._waiting and self._waiting[draw] in (None, tier)

    def _why_abandoned(self, draw: Draw, tier: str) -> str:
        if self._hanging[draw.op] >= self._most_hangs:
            return f"the op keeps hanging in {draw.dim}D"
        if self._restarts[draw.check, tier] >= MOST_RESTARTS:
            return f"stopped after {MOST_RESTARTS} broken replies"
        return ""

    def _without_extra_spares(self, draws: Iterable[Draw]) -> list[Draw]:
        """All but the spare ones beyond those that a statement still lacks."""
        counts = Counter({name: result.cases for name, result in self.results.items()})
        kept = []
        for draw in draws:
            if not draw.spare or counts[draw.check] < STATEMENT_CASES:
                kept.append(draw)
                counts[draw.check] += 1
        return kept
