"""What becomes of a run's failures: they are saved at once, and at its end grouped by cause and shrunk."""

import time
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from opverify.certify import counterexamples
from opverify.certify.diagnosis.explainer import STATE, cause
from opverify.certify.results import Finding, Report
from opverify.certify.running.inquiry import SUCCESSION, Inquiry
from opverify.certify.running.known import KnownFailures
from opverify.certify.subjects.program import Program
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.implementation import Implementation, PythonObject
from opverify.progress import Progress

# Shrinking gets this long for a cause, or the time of so many requests if that is longer.
SHRINK_SECONDS, SHRINK_REQUESTS = 10, 30
# After this long in all, the other causes get the least. Failures of other checks from the same causes share the last.
TOTAL_SECONDS, LEAST_SECONDS, OTHERS_SECONDS = 30, 1, 6
# Naming causes gets this long. What is under way when a run's time ends gets as long again.
NAMING_SECONDS = 8
MORE = "more"


@dataclass
class Findings:
    report: Report
    implementation: Implementation
    folder: Path | None
    known: KnownFailures
    progress: Progress
    _saved: dict[tuple[str, str], Path] = field(default_factory=dict)
    """The file of the first failure of each check in each tier, which stands until the run ends."""

    def record(self, finding: Finding) -> None:
        finding.known = finding.name in self.known
        finding.path = self._saved.get((finding.check, finding.tier)) or self._save(finding)
        if finding.path:
            self._saved[finding.check, finding.tier] = finding.path

    def explain(self, deadline: float, *, shrinks: bool) -> None:
        program = self.implementation if isinstance(self.implementation, Program) else None
        inquiry = Inquiry(
            self.implementation, self.report.settings, may_ask=isinstance(self.implementation, Program | PythonObject)
        )
        with program.until(deadline + NAMING_SECONDS) if program else nullcontext():
            self._refile_successions(inquiry)
            self._name_causes(inquiry)
            if shrinks:
                self._narrow_all(
                    inquiry, deadline, max(SHRINK_SECONDS, SHRINK_REQUESTS * program.slowest if program else 0)
                )
        self._file_all()

    def _refile_successions(self, inquiry: Inquiry) -> None:
        """A code that is plainly wrong is wrong in a succession too, which says nothing about its state."""
        results = {result.check.name: result for result in self.report.results if not result.skipped or result.findings}
        for finding in [f for f in self.report.findings if f.check.startswith(SUCCESSION) and not f.known]:
            result, plain, dim = (
                results[finding.check],
                results.get(finding.check.removeprefix(SUCCESSION)),
                finding.case.dim,
            )
            found = inquiry.apart(finding)
            if found.check == finding.check:
                _become(finding, found)
            elif plain:
                tally = result.tally(finding.family, dim)
                del tally.findings[finding.tier]
                tally.undecided[finding.tier] = "its answers are wrong with no earlier request too"
                found.known = found.name in self.known
                plain.tally(finding.family, dim).keep(found)

    def _name_causes(self, inquiry: Inquiry) -> None:
        """A failure that has no explanation of its own joins the cause that most likely shows in it."""
        deadline, new = time.monotonic() + NAMING_SECONDS, [f for f in self.report.findings if not f.known]
        compared = [finding for finding in new if catalogue()[finding.check].is_comparison]
        # One failure may teach an explanation, such as the size of a box, that fits an earlier one too.
        for k, finding in enumerate(compared * 2):
            if not finding.diagnosis and (k == 0 or time.monotonic() < deadline):
                self.progress("looking for causes", k, 2 * len(compared))
                inquiry.name_cause(finding)
        named: list[Finding] = []
        for finding in new:
            needs, kind = catalogue()[finding.check].needs, finding.violation.kind
            alike = [f for f in named if catalogue()[f.check].needs == needs and f.violation.kind == kind]
            if not (finding.cause or alike):
                inquiry.name_cause(finding)
            if not finding.diagnosis:
                near = [f for f in alike if f.margin is not None or finding.margin is None]
                follows = not finding.cause or finding.margin is not None
                finding.cause = (near or alike)[0].cause if follows and alike else finding.cause or cause(finding)
            named.append(finding)

    def _narrow_all(self, inquiry: Inquiry, deadline: float, seconds: float) -> None:
        plenty = time.monotonic() + TOTAL_SECONDS
        for first, *others in self.report.causes.values():
            allowed = max(LEAST_SECONDS, min(seconds, plenty - time.monotonic()))
            self._narrow(inquiry, first, min(allowed, deadline - time.monotonic()))
            for other in others:
                if first.cause != other.cause and (STATE in first.cause or not other.diagnosis):
                    other.cause, other.diagnosis = first.cause, None
        deadline = min(deadline, time.monotonic() + OTHERS_SECONDS)
        for first, *_ in self._by_check_and_cause():
            if not (first.known or first.shrunk_from) and first.violation.kind != "hang":
                before = first.cause
                self._narrow(inquiry, first, min(LEAST_SECONDS, deadline - time.monotonic()))
                first.cause = first.cause if STATE in first.cause else before

    def _narrow(self, inquiry: Inquiry, finding: Finding, seconds: float) -> None:
        if seconds > 0:
            self.progress(f"shrinking {finding.name}", 0, None)
            _become(finding, inquiry.narrow(finding, seconds))

    def _by_check_and_cause(self) -> list[list[Finding]]:
        groups: dict[tuple[str, str], list[Finding]] = {}
        for finding in self.report.findings:
            groups.setdefault((finding.check, finding.cause), []).append(finding)
        return list(groups.values())

    def _file_all(self) -> None:
        """One file for each cause. Other checks that fail from it get one each, out of the way."""
        leading = [group[0] for group in self.report.causes.values()]
        for first, *others in self._by_check_and_cause():
            first.path = self._save(first, "" if any(first is finding for finding in leading) else MORE)
            for other in others:
                other.path = first.path
        for path in set(self._saved.values()) - {finding.path for finding in self.report.findings}:
            path.unlink(missing_ok=True)

    def _save(self, finding: Finding, within: str = "") -> Path | None:
        if self.folder:
            path = self.folder / within / counterexamples.file_name(finding)
            counterexamples.save(finding, path, self.report.settings, self.report.declared)
        return finding.path


def _become(finding: Finding, other: Finding) -> None:
    """The report holds the finding itself, so it is changed in place."""
    vars(finding).update(vars(other))
