"""A report as plain data. The JSON report is this, and the screen and the JUnit and HTML ones are made from it."""

import math
import shlex
from typing import Any

from opverify import __version__
from opverify.certify.reports import coverage
from opverify.certify.reports.picture import failure_of
from opverify.certify.reports.reach import reach
from opverify.certify.reports.theorems import theorems
from opverify.certify.results import FAIL, PASS, SKIPPED, CheckResult, Finding, Report, Tally
from opverify.numerals import format_number, format_short
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import regions
from opverify.oracles.inputs.tiers import TIERS

FORMAT = "opverify-report/1"
LISTED_NODES = 30


def summarise(report: Report) -> dict[str, Any]:
    declared, settings, causes, verdict = report.declared, report.settings, report.causes, report.decision
    first = next((group[0] for group in causes.values()), None)
    return {
        "format": FORMAT,
        "verdict": verdict.word,
        "complete": verdict.complete,
        "reasons": list(verdict.reasons),
        "extent": coverage.extent(report),
        "warnings": list(declared.warnings),
        "tiers": {tier: report.tier_status(tier) for tier in TIERS},
        "tier_details": {tier: _tier(tier, report) for tier in TIERS},
        "largest": max((tally.largest for _, tally in report.tallies), default=0),
        "reach": reach(report),
        "theorems": theorems(report),
        "first": first and summarise_failure(first, report),
        "causes": [_cause(name, group) for name, group in causes.items()],
        "range": coverage.judged_range(report),
        "coverage": [*coverage.scope(report), *coverage.caveats(report)],
        "caveats": coverage.caveats(report),
        "unreached": sum(result.unreached for result in report.results),
        "opverify": __version__,
        "implementation": declared.as_greeting(),
        "inputs": report.inputs,
        "profile": settings.profile,
        "seed": settings.seed,
        "tolerance": format_number(settings.tolerance),
        "solve_tolerance": format_number(settings.solve_tolerance),
        "tolerances": coverage.tolerances(report),
        "cases": sum(result.cases for result in report.results),
        "seconds": round(report.seconds, 2),
        "implementation_seconds": round(sum(t.implementation_seconds for r in report.results for t in r.tallies), 2),
        "checks": [_check(result, report) for result in report.results],
        "known_failures": list(dict.fromkeys(finding.name for finding in report.findings if finding.known)),
        "stderr": report.log,
    }


def headline(summary: dict[str, Any]) -> str:
    """The verdict; for a partial pass, how much ran; and for a failure that is not the code's, that it is not."""
    word = str(summary["verdict"]).upper()
    if summary["verdict"] == PASS and not summary["complete"]:
        return f"{word} (partial: {summary['extent']})"
    if summary["first"] and FAIL not in summary["tiers"].values():
        return f"{word} (a statement is refuted, which is no fault of the code's)"
    return word


def _tier(tier: str, report: Report) -> dict[str, Any]:
    failed = report.faults(tier)
    compared = [finding for finding in failed if catalogue()[finding.check].is_comparison]
    return {
        "passed": sum(tally.passes[tier] for _, tally in report.tallies),
        "fails_on": list(dict.fromkeys([f.family for f in compared] or [f.check for f in failed])),
        "would_pass": report.would_pass(tier),
    }


def _cause(name: str, group: list[Finding]) -> dict[str, Any]:
    return {
        "cause": name,
        "tier": group[0].tier,
        "diagnosis": group[0].diagnosis,
        "failures": [finding.name for finding in group],
        "counterexamples": list(dict.fromkeys(str(finding.path) for finding in group if finding.path)),
    }


def _grade(grade: float | None) -> float | str | None:
    return "none" if grade == math.inf else grade


def show_grade(grade: float | str | None) -> str:
    """A grade for a table. "none" means that no tolerance passes."""
    if grade is None:
        return ""
    return grade if isinstance(grade, str) else f"{grade:.0e}"


def _check(result: CheckResult, report: Report) -> dict[str, Any]:
    failures = [summarise_failure(finding, report) for finding in result.findings]
    saved = [failure["counterexample"] for failure in failures if failure["counterexample"]]
    return {
        "name": result.check.name,
        "status": result.status,
        "cases": result.cases,
        "vacuous": result.vacuous,
        "grade": _grade(result.grade),
        "source": result.check.source,
        "statement": result.check.statement,
        "reason": result.reason,
        "applies": result.applies,
        "unreached": result.unreached,
        "seconds": round(result.seconds, 2),
        "families": [_family(tally) for tally in result.tallies],
        **({"counterexample": next(iter(saved), None), "failures": failures} if failures else {}),
    }


def _family(tally: Tally) -> dict[str, Any]:
    counts = {
        "cases": tally.cases,
        "vacuous": tally.vacuous,
        "unreached": tally.unreached,
        "grade": _grade(tally.grade),
    }
    return {"name": tally.family, "dim": tally.dim, "status": tally.status, **counts, **tally.facts}


def summarise_failure(finding: Finding, report: Report) -> dict[str, Any]:
    violation, case, path = finding.violation, finding.shown, finding.path
    kinds = ["boundary" if flag else "site" if case.of_sites else "interior" for flag in case.boundary]
    rows = zip(case.points[:LISTED_NODES], kinds, case.values, strict=False)
    return {
        "name": finding.name,
        "check": finding.check,
        "family": finding.family,
        "tier": finding.tier,
        "kind": violation.kind,
        "cause": finding.cause or None,
        "diagnosis": finding.diagnosis,
        "where": violation.where or None,
        "passes_at": finding.margin,
        "formulas": {name: text for name, text in finding.case.labels.items() if name in ("f", "g")},
        "choices": dict(finding.case.labels) if finding.family == "mixed" else {},
        "message": violation.message,
        "node": violation.node,
        "neighbour": violation.neighbour,
        "expected": violation.expected,
        "got": violation.got,
        "nodes": case.size,
        "target": regions.described(case.target) if case.target else None,
        "rows": [[*map(format_short, x), kind, format_short(v)] for x, kind, v in rows],
        "values_name": failure_of(finding).heading,
        "columns": {
            name: [*map(format_short, column[:LISTED_NODES])]
            for name, column in case.columns.items()
            if name != "masses"
        },
        "masses": case.masses and [float(mass) for mass in case.masses[:LISTED_NODES]],
        "shrunk_from": finding.shrunk_from,
        "earlier_requests": len(finding.earlier) if finding.repeatable else 0,
        "repeatable": finding.repeatable,
        "known": finding.known,
        "counterexample": path and str(path),
        "picture": str(finding.picture) if finding.picture else None,
        "replay": _replay_command(finding, report),
        "stderr": finding.log,
    }


def _replay_command(finding: Finding, report: Report) -> str | None:
    """A user's statement needs its file, and one that asks no code needs none."""
    check, target = catalogue()[finding.check], report.target
    if not finding.path or (check.needs and (target is None or target.is_packed)):
        return None
    words = ["opverify", "replay", str(finding.path)]
    for file in report.settings.statements if check.is_users else ():
        words += ["--statements", str(file.path)]
    return shlex.join([*words, *target.arguments] if check.needs and target else words)


def grade_table(summary: dict[str, Any]) -> tuple[list[str], dict[str, list[str]]]:
    """Columns for each graded check and dimension, and a row of grades for each family."""
    graded = [check for check in summary["checks"] if check["grade"] is not None]
    cells = {(f["name"], check["name"], f["dim"]): f for check in graded for f in check["families"]}
    columns = list(dict.fromkeys((c["name"], dim) for c in graded for dim in sorted(f["dim"] for f in c["families"])))

    def cell(family: dict[str, Any] | None) -> str:
        if family is None or family["status"] == SKIPPED:
            return "-"
        grade = show_grade(family["grade"])
        return f"FAIL {grade}".removesuffix(" none") if family["status"] == "fail" else grade

    rows = {name: [cell(cells.get((name, *column))) for column in columns] for name, _, _ in cells}
    return [f"{check} {dim}D" for check, dim in columns], rows
