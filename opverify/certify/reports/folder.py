"""Leaving a run's reports in a folder that other runs use too, so that what lies there is true and nothing is lost."""

import json
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import filelock

from opverify.certify.reports import writers
from opverify.certify.reports.summary import FORMAT
from opverify.certify.reports.words import counted, printable, slug
from opverify.certify.results import Report

EARLIER, LOCK = "earlier", ".lock"


class ReportFolder:
    """Make it before the run. Unless `always`, a run with no failure writes only over an earlier run's reports."""

    def __init__(self, path: Path, *, always: bool) -> None:
        self.path, self._always = path, always
        if always:
            writers.prepare(path)
        self._at_start = self._stamp()

    def write(self, report: Report, more: Mapping[str, Any]) -> list[str]:
        """Write the reports and the pictures, with `more` keys in the JSON. Return what the user should be told."""
        if not (self._always or report.findings or self._earlier_report()):
            return []
        writers.prepare(self.path)
        writers.write_pictures(report, self.path, [group[0] for group in report.causes.values()])
        with filelock.FileLock(self.path / LOCK):
            if self._stamp() == self._at_start:
                folder, notes = self.path, self._make_room(report)
            else:
                folder = next(self.path / f"run-{k}" for k in count(2) if not (self.path / f"run-{k}").exists())
                notes = [f"another run wrote its reports in {self.path} meanwhile, and they are left as they are"]
            writers.write_reports(report, folder, more)
        return [*notes, f"reports: {folder / writers.PAGE}, and .json and .xml beside it"]

    def _stamp(self) -> tuple[int, int] | None:
        """Reports are replaced whole, so a new one is another file."""
        path = self.path / writers.DOCUMENT
        return (path.stat().st_ino, path.stat().st_mtime_ns) if path.is_file() else None

    def _earlier_report(self) -> dict[str, Any] | None:
        try:
            document = json.loads((self.path / writers.DOCUMENT).read_bytes())
            is_ours = document["format"] == FORMAT and "name" in document["implementation"] and "verdict" in document
        except (OSError, LookupError, RecursionError, TypeError, ValueError):
            return None
        return document if is_ours else None

    def _make_room(self, report: Report) -> list[str]:
        """An earlier run's reports are replaced if they are on the same code, and else moved aside."""
        earlier = self._earlier_report()
        if earlier is None:
            return []
        name, verdict = str(earlier["implementation"]["name"]), earlier["verdict"]
        if name == report.declared.name:
            notes = (
                [] if report.is_campaign else [f"the reports of an earlier run ({verdict}) in {self.path} are replaced"]
            )
        else:
            aside = self.path / EARLIER / slug(name)
            aside.mkdir(parents=True, exist_ok=True)
            for file in (writers.PAGE, writers.DOCUMENT, writers.JUNIT):
                if (self.path / file).exists():
                    (self.path / file).replace(aside / file)
            notes = [f"the reports of an earlier run on {name} ({verdict}) are moved to {aside}"]
        own = {finding.path for finding in report.findings} | {self.path / writers.DOCUMENT}
        others = [path for path in self.path.glob("*-*.json") if path not in own]
        if others:
            notes.append(f"{self.path} also holds {counted(len(others), 'counterexample')} of earlier runs")
        return list(map(printable, notes))
