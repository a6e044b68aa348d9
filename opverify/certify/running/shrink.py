"""From a failure to the smallest case that fails in the same way, again in a new process."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from opverify.certify.diagnosis.causes.glue import place_in
from opverify.certify.results import Finding
from opverify.certify.running.budget import Budget
from opverify.certify.running.simplify import Edit, Stage, complexity, in_doubles, stages
from opverify.certify.running.trial import Trial
from opverify.errors import InvalidInput
from opverify.oracles.inputs.tiers import ORDINARY, tier_of
from opverify.oracles.outcomes import Vacuous

# A wrong answer stays this many times outside the tolerance if it began so, and gets no more than this much smaller.
MARGIN = 100


def shrink(finding: Finding, trial: Trial, budget: Budget, is_alike: Callable[[Finding], bool] = bool) -> Finding:
    """The simplest case found within the budget.

    For a code, it stays in the finding's tier and within all that the code declares, its sizes included. For a
    statement that asks no code, it may become ordinary, and its numbers need not be doubles.
    """
    finding = replace(finding, shrunk_from=finding.shown.size)
    if not trial.check.shrinks or finding.repeatable is False:
        return finding
    # One process serves all attempts, unless its state turns out to matter.
    for earlier in [finding.earlier] if finding.earlier else [None, ()]:
        descent = _Descent(finding, trial, budget, is_alike, earlier)
        with trial.impatient():
            least = descent.least()
        if least is finding:
            break
        confirmed = trial.again(finding, least.case, finding.earlier)
        if confirmed and descent.will_do(confirmed):
            return replace(confirmed, repeatable=True, tier=finding.tier if trial.check.needs else tier_of(least.case))
    return finding


@dataclass(frozen=True)
class _Descent:
    """Given `earlier`, each attempt is made in a new process, after those requests."""

    first: Finding
    trial: Trial
    budget: Budget
    is_alike: Callable[[Finding], bool]
    earlier: Sequence[str] | None

    def least(self) -> Finding:
        """Each stage in turn, until none helps. The first takes points away, and starts again when it succeeds."""
        fewer, *plainer = stages(self.first.case, is_exact=not self.trial.check.needs)
        least, before = self.first, None
        while least is not before:
            before, larger = least, None
            while least is not larger:
                larger, least = least, self._after(fewer, least, stops_at_first=True)
            for stage in plainer:
                least = self._after(stage, least, stops_at_first=False)
        return least

    def _after(self, stage: Stage, least: Finding, *, stops_at_first: bool) -> Finding:
        needs = self.trial.implementation.declaration.for_ops(self.trial.check.needs).needs
        for edit in stage(least.case, least.violation.node, needs):
            if self.budget.is_over:
                break
            found = self._edited(least, edit)
            least = found or least
            if found and stops_at_first:
                break
        return least

    def _edited(self, least: Finding, edit: Edit) -> Finding | None:
        trial, tier, is_exact = self.trial, self.first.tier, not self.trial.check.needs
        try:
            case = edit(least.case) if is_exact else in_doubles(edit(least.case))
        except (InvalidInput, Vacuous):
            return None
        if complexity(case, is_exact=is_exact) >= complexity(least.case, is_exact=is_exact):
            return None
        is_free = is_exact and tier != ORDINARY
        if not is_free and trial.tier_of(case, peek=tier != ORDINARY) != tier:
            return None
        found = trial.again(self.first, case, self.earlier)
        return found if found and self.will_do(found) else None

    def will_do(self, found: Finding) -> bool:
        return _symptom(found) == _symptom(self.first) and self._is_as_clear(found) and self.is_alike(found)

    def _is_as_clear(self, found: Finding) -> bool:
        """A clear fault must not be traded for rounding that just misses the tolerance.

        If all values are 0 then so is the allowance, and any rounding fails.
        """
        now, first = found.violation.grade, self.first.violation.grade
        if now is None or first is None:
            return True
        clear = max(min(first, MARGIN * float(self.trial.tolerance)), min(first, 1) / MARGIN)
        has_data = any(map(any, (found.case.values, *found.case.columns.values())))
        return now >= clear and (has_data or not any(self.first.case.values))


def _symptom(finding: Finding) -> object:
    """What must stay the same, or a crash on many points might be traded for another on few.

    The code's own words tell one refusal from another, once the numbers are taken out of them.
    """
    violation = finding.violation
    said = re.sub(r"[-+\d.]+(e[-+]?\d+)?", "", violation.said) if violation.kind == "refusal" else ""
    return violation.kind, place_in(violation, finding.log) or said
