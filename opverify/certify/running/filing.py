"""Which of a run's findings are saved, and where. A finding's `path` is its own file, or None."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from opverify.certify.results import Finding, Report, by_cause
from opverify.certify.storage import counterexamples

MORE = "more"


@dataclass
class Filing:
    report: Report
    folder: Path | None
    _for_now: dict[tuple[str, str], Path] = field(default_factory=dict)
    _found_there: set[Path] = field(default_factory=set)

    def keep_for_now(self, finding: Finding) -> Finding:
        """Save the first failure of each check in each tier at once, in case the run is killed."""
        place = (finding.check, finding.tier)
        if self.folder is None or place in self._for_now:
            return finding
        path = self.folder / counterexamples.file_name(finding, self.report.declared)
        if path.exists():
            self._found_there.add(path)
        self._for_now[place] = path
        return self._saved(finding, path)

    def finish(self) -> None:
        """Save one file for each cause. Other checks that fail from it get one each, out of the way."""
        if self.folder is None:
            return
        report = self.report
        leading = {group[0] for group in report.causes.values()}
        saved = leading | {group[0] for result in report.results for group in by_cause(result.findings).values()}
        for finding in report.findings:
            if finding in saved:
                folder = self.folder if finding in leading else self.folder / MORE
                report.revise(
                    finding, self._saved(finding, folder / counterexamples.file_name(finding, report.declared))
                )
            else:
                report.revise(finding, replace(finding, path=None))
        for path in set(self._for_now.values()) - self._found_there - {finding.path for finding in report.findings}:
            path.unlink(missing_ok=True)

    def _saved(self, finding: Finding, path: Path) -> Finding:
        return counterexamples.save(finding, path, self.report.settings, self.report.declared)
