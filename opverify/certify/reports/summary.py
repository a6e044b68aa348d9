"""A report as plain data. The JSON report is this, and the terminal, JUnit and HTML ones are made from it."""

import math
import shlex
from typing import Any

from opverify import __version__
from opverify.certify.reports.causes import cause
from opverify.certify.results import SKIPPED, CheckResult, Finding, Report, Tally
from opverify.numerals import format_number, format_short

FORMAT = "opverify-report/1"
LISTED_NODES = 30
CUT_SHORT = "the run was cut short"


def summarise(report: Report) -> dict[str, Any]:
    declared, settings = report.declared, report.settings
    return {
        "format": FORMAT,
        "verdict": report.verdict,
        "reasons": report.reasons,
        "coverage": _coverage(report),
        "opverify": __version__,
        "implementation": {
            "name": declared.name,
            "version": declared.version,
            "ops": list(declared.ops),
            "dims": list(declared.dims),
            "max_nodes": declared.max_nodes,
        },
        "profile": settings.profile,
        "seed": settings.seed,
        "tolerance": format_number(settings.tolerance),
        "solve_tolerance": format_number(settings.solve_tolerance),
        "cases": sum(result.cases for result in report.results),
        "seconds": round(report.seconds, 2),
        "implementation_seconds": round(sum(t.implementation_seconds for r in report.results for t in r.tallies), 2),
        "checks": [_check(result, report) for result in report.results],
        "known_failures": [finding.name for finding in report.findings if finding.known],
        "stderr": report.log,
    }


def headline(summary: dict[str, Any]) -> str:
    """The verdict in a word. A run that was stopped before it found a fault is no pass, and no accusation either."""
    is_faulted = any(not failure["known"] for check in summary["checks"] for failure in check.get("failures", ()))
    return "UNFINISHED" if CUT_SHORT in summary["reasons"] and not is_faulted else str(summary["verdict"]).upper()


def _coverage(report: Report) -> list[str]:
    """What the verdict covers and what it does not, in sentences."""
    ran = [(r.check, t) for r in report.results if r.status != SKIPPED for t in r.tallies if t.cases]
    ops = [op for op in report.declared.ops if any(op in check.needs for check, _ in ran)]
    dims = " and ".join(f"{dim}D" for dim in sorted({tally.dim for _, tally in ran}))
    settings, largest = report.settings, max((tally.largest for _, tally in ran), default=0)
    sentences = [
        f"It covers {', '.join(ops) or 'the reference alone'} in {dims}, on up to {largest} nodes: {report.inputs}."
        if ran
        else "It covers nothing.",
        f"The tolerance is {float(settings.tolerance):g}, and for solutions {float(settings.solve_tolerance):g}.",
    ]
    if skipped := sum(result.status == SKIPPED for result in report.results):
        sentences.append(f"{skipped} of {len(report.results)} checks were skipped, and are not passes.")
    if settings.only:
        sentences.append(f"Only these checks were chosen: {', '.join(settings.only)}.")
    if beyond := sorted({t.family for r in report.results for t in r.tallies if t.out_of_scope}):
        sentences.append(f"Cases out of range, by size or dimension, were left out of: {', '.join(beyond)}.")
    if known := sum(finding.known for finding in report.findings):
        sentences.append(f"It excuses {known} known failure{'s' * (known > 1)}.")
    return sentences


def _grade(grade: float | None) -> float | str | None:
    return "none" if grade == math.inf else grade


def show_grade(grade: float | str | None) -> str:
    """A grade for a table. "none" means that no tolerance passes."""
    return "" if grade is None else grade if isinstance(grade, str) else f"{grade:.0e}"


def _check(result: CheckResult, report: Report) -> dict[str, Any]:
    failures = [_failure(finding, report) for finding in result.findings]
    return {
        "name": result.check.name,
        "status": result.status,
        "cases": result.cases,
        "vacuous": result.vacuous,
        "grade": _grade(result.grade),
        "source": result.check.source,
        "statement": result.check.statement,
        "reason": result.reason,
        "seconds": round(result.seconds, 2),
        "families": [_family(tally) for tally in result.tallies],
        **({"counterexample": failures[0]["counterexample"], "failures": failures} if failures else {}),
    }


def _family(tally: Tally) -> dict[str, Any]:
    counts = {"cases": tally.cases, "vacuous": tally.vacuous, "grade": _grade(tally.grade)}
    return {"name": tally.family, "dim": tally.dim, "status": tally.status, **counts}


def _failure(finding: Finding, report: Report) -> dict[str, Any]:
    violation, u, path = finding.violation, finding.case.u, finding.path
    target = report.target.arguments if report.target else []
    rows = zip(u.nodes.points[:LISTED_NODES], u.nodes.boundary, u.values, strict=False)
    return {
        "name": finding.name,
        "kind": violation.kind,
        "cause": cause(finding) if finding.shrunk_from else None,
        "message": violation.message,
        "node": violation.node,
        "expected": violation.expected,
        "got": violation.got,
        "nodes": len(u.nodes),
        "rows": [[*map(format_short, x), "boundary" if flag else "interior", format_short(v)] for x, flag, v in rows],
        "shrunk_from": finding.shrunk_from,
        "earlier_requests": len(finding.earlier),
        "repeatable": finding.repeatable,
        "known": finding.known,
        "counterexample": path and str(path),
        "replay": shlex.join(["opverify", "replay", str(path), *target]) if path and report.target else None,
        "stderr": finding.log,
    }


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


def failure_lines(failure: dict[str, Any]) -> list[str]:
    """What went wrong, expected against got, and how to see it again."""
    place = "" if failure["node"] is None else f"node {failure['node']}: "
    shrunk = f", shrunk from {failure['shrunk_from']}" if (failure["shrunk_from"] or 0) > failure["nodes"] else ""
    earlier = f", after {failure['earlier_requests']} earlier requests" if failure["earlier_requests"] else ""
    lines = [f"{failure['name']} ({failure['nodes']} nodes{shrunk}{earlier})", place + failure["message"]]
    lines += [f"{key}: {failure[key]}" for key in ("expected", "got") if failure[key] is not None]
    if failure["repeatable"] is False:
        lines.append("it did not fail again in a new process, so the implementation is not deterministic")
    if failure["counterexample"]:
        lines.append(f"replay: {failure['replay']}" if failure["replay"] else f"saved: {failure['counterexample']}")
    return lines


def printable(text: str) -> str:
    """Text from an implementation, with what a terminal would obey, or XML would refuse, spelled out."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
