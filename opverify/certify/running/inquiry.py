"""What can be learnt of one failure by asking the code again: whether its state matters, a small case, and why."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from opverify.certify.diagnosis.evidence import MOST_NODES, Evidence, Explanation
from opverify.certify.diagnosis.explainer import STATE, Explainer, cause, evidence_of, told
from opverify.certify.results import Finding, by_cause
from opverify.certify.running import plans
from opverify.certify.running.budget import Budget
from opverify.certify.running.shrink import isolate, shrink
from opverify.certify.running.trial import Trial
from opverify.certify.settings import Settings
from opverify.certify.subjects.program import OutOfTime, Program
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import AnyCase, SiteCase
from opverify.oracles.inputs.tiers import ORDINARY, tier_of
from opverify.oracles.judging.comparisons import successive
from opverify.oracles.judging.implementation import Implementation, PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Undecided, Vacuous, Violation
from opverify.progress import Progress, silent

# The families that give a witness, for any code, one that takes grids, and one that takes f and g; and its size.
WITNESSES, WITNESS_NODES, WITNESS_TRIES = ("scattered", "grid-generic", "affine-f", "random-sites"), {2: 25, 3: 64}, 20
SUCCESSION = "succession/"


# Shrinking gets this long for a cause, or the time of so many requests if that is longer.
SHRINK_SECONDS, SHRINK_REQUESTS = 10, 30
# After this long in all, the other causes get the least. Failures of other checks from the same causes share the last.
TOTAL_SECONDS, LEAST_SECONDS, OTHERS_SECONDS = 30, 1, 6
# Naming causes gets this long. What is under way when a run's time ends gets as long again.
NAMING_SECONDS = 8


def investigate(
    findings: Sequence[Finding],
    implementation: Implementation,
    settings: Settings,
    budget: Budget,
    progress: Progress = silent,
    *,
    shrinks: bool = True,
) -> list[Finding]:
    """For each finding in turn, one that stands for it: with its cause, and shrunk if it leads its group."""
    inquiry = Inquiry(implementation, settings, may_ask=isinstance(implementation, Program | PythonObject))
    slowest = implementation.slowest if isinstance(implementation, Program) else 0
    found = list(findings)
    with budget.plus(NAMING_SECONDS).limiting(implementation):
        naming = budget.plus(NAMING_SECONDS).at_most(NAMING_SECONDS)
        for k, finding in enumerate(found):
            progress("looking for causes", k, len(found))
            if not finding.known and finding.check.startswith(SUCCESSION):
                finding = inquiry.apart(finding)
            if not (finding.known or finding.cause):
                is_late = k and naming.is_over
                finding = replace(finding, cause=cause(finding)) if is_late else inquiry.name_cause(finding)[0]
            found[k] = finding
        new = sorted((f for f in found if not f.known), key=lambda f: f.rank) if shrinks else []
        plenty = budget.at_most(TOTAL_SECONDS)
        for first, *_ in by_cause(new).values():
            seconds = max(LEAST_SECONDS, min(max(SHRINK_SECONDS, SHRINK_REQUESTS * slowest), plenty.left))
            if not budget.is_over:
                progress(f"shrinking {first.name}", 0, None)
                found[found.index(first)] = inquiry.narrow(first, min(seconds, budget.left))
        rest, seen = budget.at_most(OTHERS_SECONDS), set()
        for finding in new:
            place = (finding.check, finding.cause)
            if place not in seen and finding in found and not rest.is_over and finding.violation.kind != "hang":
                found[found.index(finding)] = inquiry.narrow(finding, min(LEAST_SECONDS, rest.left))
            seen.add(place)
    return found


@dataclass
class Inquiry:
    """Unless it `may_ask`, the answers are on file, and no new request can be made."""

    implementation: Implementation
    settings: Settings
    may_ask: bool = True

    def __post_init__(self) -> None:
        self._explainer = Explainer(self._witness)

    def name_cause(self, finding: Finding) -> tuple[Finding, Explanation | None]:
        explanation = self._explainer.explain(finding)
        label = cause(finding, explanation.label if explanation else "")
        return replace(finding, cause=label, diagnosis=told(explanation, finding)), explanation

    def narrow(self, finding: Finding, seconds: float) -> Finding:
        """The finding with only the earlier requests that it needs, shrunk to a case with the same explanation."""
        trial = self._trial(finding.check)
        with suppress(OutOfTime):
            finding = isolate(finding, trial, seconds)
            if finding.earlier and finding.repeatable:
                finding = _blaming_state(
                    finding, f"{len(finding.earlier)} earlier request{'s' * (len(finding.earlier) > 1)}"
                )
            if STATE in finding.cause:
                return shrink(finding, trial, seconds)
            finding, explanation = self.name_cause(finding)
            finding = shrink(finding, trial, seconds, lambda found: not explanation or told(explanation, found))
            is_telling = not explanation and (evidence := evidence_of(finding)) and not evidence.is_round
            if is_telling or (finding.shrunk_from or 0) > MOST_NODES:
                finding, explanation = self.name_cause(finding)
            margin = finding.margin and trial.margin(finding)
            finding = replace(finding, diagnosis=told(explanation, finding), margin=margin)
        return finding

    def apart(self, finding: Finding) -> Finding:
        """A failure in a succession as one of the plain comparison, if its last request fails in a new process too."""
        trial, last = self._trial(finding.check.removeprefix(SUCCESSION)), finding.asked[-1].case
        cases = {(c.values, *c.columns.values()): c for c in successive(finding.case) if _frame(c) == _frame(last)}
        with suppress(OutOfTime):
            for case in cases.values() if trial.program else ():
                if plain := trial.again(replace(finding, check=trial.check.name), case, ()):
                    return replace(plain, earlier=(), repeatable=True)
            return _blaming_state(finding, "other requests") if trial.program else finding
        return finding

    def _trial(self, check: str) -> Trial:
        return Trial(catalogue()[check], self.implementation, self.settings)

    def _witness(self, op: str, dim: int) -> Evidence | None:
        declared = self.implementation.declaration
        if not self.may_ask or op not in catalogue():
            return None
        family = next(name for name in WITNESSES if name in plans.families(op, declared.needs))
        size = min(
            WITNESS_NODES[dim] if family in ("grid-generic", "affine-f") else 10 * dim,
            declared.max_nodes or WITNESS_NODES[dim],
        )
        subject = Subject(self.implementation, only_ordinary=True)
        for seed in range(WITNESS_TRIES):
            try:
                case = plans.draw(op, family, declared.needs, seed, 0, dim, size)
                flags = list(case.boundary)
                is_mixed = flags != sorted(flags, reverse=True) or not any(flags)
                if flags.count(False) > 3 and is_mixed and tier_of(case) == ORDINARY:
                    catalogue()[op].judge(case, subject)
                    return Evidence(subject.asked[-1])
            except Violation as violation:
                return Evidence(subject.asked[-1], violation)
            except (OutOfTime, Undecided, Vacuous):
                continue
        return None


def _blaming_state(finding: Finding, after: str) -> Finding:
    diagnosis = (
        f"It keeps state between calls: a new process answers this rightly, and one that has had {after} does not."
    )
    return replace(finding, cause=cause(finding, STATE), diagnosis=diagnosis)


def _frame(case: AnyCase) -> object:
    """What every op is sent of a case."""
    given = [value for value, flag in zip(case.values, case.boundary, strict=True) if flag]
    return case.points, given, isinstance(case, SiteCase) and case.sites.target
