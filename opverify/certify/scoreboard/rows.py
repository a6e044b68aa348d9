"""One code's row, as plain data: a run of the suite, cut down to what can be published."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from opverify.certify.reports import screen
from opverify.certify.reports.picture import picture_of
from opverify.certify.reports.summary import summarise, summarise_failure
from opverify.certify.reports.words import counted, listed, slug
from opverify.certify.results import Finding, Report
from opverify.certify.results.settings import Settings
from opverify.certify.running import plans
from opverify.certify.running.budget import Budget
from opverify.certify.running.inquiry import investigate
from opverify.certify.running.runner import Runner
from opverify.certify.running.workers import started
from opverify.certify.scoreboard import provenance
from opverify.certify.scoreboard.entrants import Entrant
from opverify.certify.scoreboard.speed import timed
from opverify.certify.storage import counterexamples
from opverify.certify.subjects.adapters.allowances import ALLOWANCES
from opverify.certify.subjects.targets import PEERS, Launcher
from opverify.errors import InvalidInput
from opverify.files.atomic import write_text
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.tiers import ORDINARY, TIERS
from opverify.oracles.judging.check import Kind
from opverify.progress import Progress

Row = dict[str, Any]
JUDGED, NOT_INSTALLED, NO_START = "judged", "not installed", "did not start"
# Each kind of failure in words, the worst first: a user notices a crash, and publishes a wrong number.
KINDS = {
    "wrong": "a wrong value",
    "garbage": "no usable number",
    "hang": "no answer",
    "crash": "a crash",
    "refusal": "an error",
    "flood": "endless output",
}
# A number that is off by more than this part of itself is plainly wrong, whatever backward error would explain it.
PLAINLY_WRONG = 1e-3
NUMBER = re.compile(r"-?\d[\d.]*(?:e[-+]?\d+)?")


def file_stem(impl: str) -> str:
    return slug(impl.replace("+", "p"))


def _without_folders(text: str) -> str:
    return re.sub(r"(?<![\w.)])(?:[A-Z]:)?(?:[/\\][\w.+-]+)+[/\\]", "", text)


def judged(entrant: Entrant, settings: Settings, folder: Path, progress: Progress) -> Row:
    """Run the suite on a code. The input of its leading failure, and the picture of that, go in the folder."""
    launcher = Launcher(entrant.impl)
    try:
        program = started(launcher, settings)
    except InvalidInput as error:
        absent = re.search(r"\S+ is not installed; run `.*`", str(error))
        why = absent[0] if absent else _without_folders(str(error))
        return {"impl": entrant.impl, "status": NOT_INSTALLED if absent else NO_START, "why": why}
    try:
        declared = program.declaration
        report = Report(launcher, declared, settings.claimed_by(declared), f"the {settings.profile} profile")
        jobs = plans.suite(report.settings, declared, with_reference=False)
        Runner(report, program, shrinks=False, progress=progress).run(jobs)
        leading = sorted(report.findings, key=importance)[:1]
        # A crash on a real input could shrink to another crash, on a trivial one.
        may_shrink = all(finding.violation.kind == "wrong" for finding in leading)
        shrunk = investigate(leading, program, report.settings, Budget.of(), progress, shrinks=may_shrink)
    finally:
        program.stop()
    stem = folder / file_stem(entrant.impl)
    for suffix in (".json", ".svg"):
        Path(f"{stem}{suffix}").unlink(missing_ok=True)
    failure = _published(shrunk[0], report, stem) if shrunk else None
    return _row(entrant, report) | {"speed": timed(launcher, declared), "failure": failure}


def _row(entrant: Entrant, report: Report) -> Row:
    summary, settings = summarise(report), report.settings
    greeting = summary["implementation"]
    return {
        "impl": entrant.impl,
        "status": JUDGED,
        **{key: greeting[key] for key in ("name", "version", "dims", "needs", "targets")},
        "ops": [op for op in greeting["ops"] if op not in entrant.left_out],
        **{key: summary[key] for key in ("opverify", "verdict", "range", "tolerances", "cases", "unreached")},
        "commit": provenance.commit(),
        "plan": provenance.plan_digest(settings, report.declared),
        "greeting": greeting,
        "allowances": list(ALLOWANCES) if entrant.impl in PEERS else [],
        "skip": list(entrant.skip),
        "most_cases": settings.cases,
        "max_nodes": settings.max_nodes,
        "minutes": settings.minutes,
        "timeout": settings.timeout,
        "tiers": {tier: {"status": summary["tiers"][tier], "story": _story(summary, tier)} for tier in TIERS},
        "undecided": sorted({why for _, tally in report.tallies for why in tally.undecided.values()}),
        "parts": _parts(summary),
    }


def _story(summary: dict[str, Any], tier: str) -> str:
    details = summary["tier_details"][tier]
    wrong = f"; wrong on {listed(details['fails_on'])}" if details["fails_on"] else ""
    return f"{counted(details['passed'])} right{wrong}"


def _parts(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """For each comparison or study and each dimension: its families by outcome, and the worst grade that passes."""
    parts = []
    for check in summary["checks"]:
        if not (catalogue()[check["name"]].is_comparison or catalogue()[check["name"]].kind == Kind.STUDY):
            continue
        for dim in sorted({family["dim"] for family in check["families"]}):
            families = [family for family in check["families"] if family["dim"] == dim]
            passed = [family for family in families if family["status"] == "pass"]
            grades = [family["grade"] for family in passed if isinstance(family["grade"], float)]
            part = {
                "check": check["name"],
                "dim": dim,
                "grade": max(grades, default=None),
                "passes": [family["name"] for family in passed],
                "fails": [family["name"] for family in families if family["status"] == "fail"],
                "unreached": {family["name"]: family["unreached"] for family in families if family["unreached"]},
            }
            parts.append(part)
    return parts


def _numbers(finding: Finding) -> tuple[float, float] | None:
    """What was expected and what was got, if each begins with a number."""
    expected, got = (NUMBER.match(text or "") for text in (finding.violation.expected, finding.violation.got))
    return (float(expected[0]), float(got[0])) if expected and got else None


def importance(finding: Finding) -> tuple[object, ...]:
    """The least is what the code's maintainer would fix first: ordinary, plainly wrong, silent, and everyday."""
    numbers = _numbers(finding)
    is_slight = finding.margin is not None and (not numbers or math.isclose(*numbers, rel_tol=PLAINLY_WRONG))
    return (
        finding.tier != ORDINARY,
        is_slight,
        not catalogue()[finding.check].is_comparison,
        list(KINDS).index(finding.violation.kind),
        finding.rank,
    )


def headline(finding: Finding) -> str:
    """The family and what went wrong, with enough digits to show the difference."""
    what, numbers = KINDS[finding.violation.kind], _numbers(finding)
    if numbers and finding.violation.kind == "wrong":
        digits = next((k for k in range(3, 17) if not math.isclose(*numbers, rel_tol=10 ** (2 - k))), 17)
        what = f"{numbers[1]:.{digits}g} in place of {numbers[0]:.{digits}g}"
    return f"{finding.check}, {finding.case.dim}D {finding.family}: {what}"


def _published(finding: Finding, report: Report, stem: Path) -> dict[str, Any]:
    """Without the log and folders, which tell of the machine, and without a guessed cause or a looser tolerance."""
    violation = finding.violation
    violation.where, violation.message = _without_folders(violation.where), _without_folders(violation.message)
    finding = replace(finding, log="", cause="", diagnosis=None, margin=None, path=None, picture=None)
    counterexamples.save(finding, Path(f"{stem}.json"), report.settings, report.declared)
    write_text(Path(f"{stem}.svg"), picture_of(finding))
    failure = summarise_failure(finding, report)
    return {
        **{key: failure[key] for key in ("name", "tier", "kind", "nodes")},
        "headline": headline(finding),
        "lines": screen.failure_lines(failure),
        "table": screen.node_table(failure) if len(failure["rows"]) == failure["nodes"] else [],
        "file": f"{stem.name}.json",
        "picture": f"{stem.name}.svg",
    }
