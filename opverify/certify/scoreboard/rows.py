"""One code's row, as plain data: a run of the suite, cut down to what can be published."""

import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from opverify.certify import counterexamples
from opverify.certify.reports import screen, writers
from opverify.certify.reports.summary import summarise, summarise_failure
from opverify.certify.results import Report
from opverify.certify.scoreboard.entrants import Entrant
from opverify.certify.scoreboard.speed import timed
from opverify.certify.session import Session
from opverify.certify.settings import Settings
from opverify.certify.subjects.targets import Target
from opverify.errors import InvalidInput
from opverify.files.atomic import write_text
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.tiers import TIERS
from opverify.progress import Progress

Row = dict[str, Any]
JUDGED, NOT_INSTALLED, NO_START = "judged", "not installed", "did not start"


def file_stem(impl: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", impl.replace("+", "p")).strip("-")


def _without_folders(text: str) -> str:
    return re.sub(r"(?<![\w.)])(?:[A-Z]:)?(?:[/\\][\w.+-]+)+[/\\]", "", text)


def judged(entrant: Entrant, folder: Path, minutes: float | None, progress: Progress) -> Row:
    """Its smallest failing input and the picture of that are written to the folder."""
    target, row = Target(entrant.impl), {"impl": entrant.impl}
    skip = [name for name, check in catalogue().items() if check.needs & entrant.left_out]
    settings = Settings(timeout=entrant.timeout, skip=skip, minutes=minutes or entrant.minutes)
    with TemporaryDirectory() as scratch:
        try:
            with Session(target, settings, lambda claimed: claimed) as session:
                report = session.run(Path(scratch), workers=1, progress=progress)
        except InvalidInput as error:
            absent = re.search(r"\S+ is not installed; run `.*`", str(error))
            why = absent[0] if absent else _without_folders(str(error))
            return row | {"status": NOT_INSTALLED if absent else NO_START, "why": why}
        failure = _smallest_failure(report, folder / file_stem(entrant.impl))
    summary = summarise(report)
    told = summary["implementation"]
    return row | {
        "status": JUDGED,
        **{key: told[key] for key in ("name", "version", "dims", "needs", "targets")},
        "ops": [op for op in told["ops"] if op not in entrant.left_out],
        **{key: summary[key] for key in ("opverify", "verdict", "range", "cases", "unreached")},
        "tolerances": screen.tolerances(summary),
        "minutes": settings.minutes,
        "timeout": settings.timeout,
        "tiers": {t: {"status": summary["tiers"][t], "story": screen.tier_story(summary, t)} for t in TIERS},
        "parts": _parts(summary),
        "speed": timed(target, report.declared),
        "failure": failure,
    }


def _parts(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """For each graded check and dimension: the families that pass, their worst grade, and those that fail."""
    parts = []
    for check in (check for check in summary["checks"] if check["grade"] is not None and "/" not in check["name"]):
        for dim in sorted({family["dim"] for family in check["families"]}):
            passed, failed = (
                [family for family in check["families"] if (family["dim"], family["status"]) == (dim, status)]
                for status in ("pass", "fail")
            )
            grade = max((family["grade"] for family in passed if isinstance(family["grade"], float)), default=None)
            names = {"passes": [f["name"] for f in passed], "fails": [f["name"] for f in failed]}
            parts.append({"check": check["name"], "dim": dim, "grade": grade, **names})
    return parts


def _smallest_failure(report: Report, stem: Path) -> dict[str, Any] | None:
    """Of the most ordinary kind. Its log is dropped, which tells of the machine and not of the fault."""
    if not report.findings:
        return None
    finding = min(report.findings, key=lambda f: (f.rank[:5], f.case.size, f.rank))
    finding.log, finding.violation.where = "", _without_folders(finding.violation.where)
    finding.violation.message, finding.cause = map(_without_folders, (finding.violation.message, finding.cause))
    counterexamples.save(finding, path := Path(f"{stem}.json"), report.settings, report.declared)
    write_text(Path(f"{stem}.svg"), writers.picture_of(finding))
    failure = summarise_failure(replace(finding, path=None), report)
    return {
        **{key: failure[key] for key in ("tier", "kind", "nodes")},
        "lines": screen.failure_lines(failure),
        "table": screen.node_table(failure) if len(failure["rows"]) == failure["nodes"] else [],
        "file": path.name,
        "picture": f"{stem.name}.svg",
    }
