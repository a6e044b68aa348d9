"""A report as plain data. The JSON report is this, and the screen and the JUnit and HTML ones are made from it."""

import math
import shlex
from collections.abc import Sequence
from typing import Any

from opverify import __version__
from opverify.certify.reports.reach import reach, sizes_in_words
from opverify.certify.results import CUT_SHORT, SKIPPED, CheckResult, Finding, Report, Tally
from opverify.numerals import format_number, format_short
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import regions
from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.tiers import TIERS
from opverify.oracles.judging.implementation import SITE_OPS

FORMAT = "opverify-report/1"
LISTED_NODES = 30


def summarise(report: Report) -> dict[str, Any]:
    declared, settings, causes = report.declared, report.settings, report.causes
    first = next((group[0] for group in causes.values()), None)
    return {
        "format": FORMAT,
        "verdict": report.verdict,
        "reasons": report.reasons,
        "tiers": {tier: report.tier_status(tier) for tier in TIERS},
        "tier_details": {tier: _tier(tier, report) for tier in TIERS},
        "largest": max((tally.largest for _, tally in report.tallies), default=0),
        "reach": reach(report),
        "first": first and summarise_failure(first, report),
        "causes": [_cause(name, group) for name, group in causes.items()],
        "range": _range(report),
        "coverage": _coverage(report),
        "unreached": sum(tally.unreached for result in report.results for tally in result.tallies),
        "opverify": __version__,
        "implementation": {
            "name": declared.name,
            "version": declared.version,
            "ops": list(declared.ops),
            "dims": list(declared.dims),
            "max_nodes": declared.max_nodes,
            **declared.needs.as_greeting(),
            "scheme": declared.scheme,
        },
        "inputs": report.inputs,
        "profile": settings.profile,
        "seed": settings.seed,
        "tolerance": format_number(settings.tolerance),
        "solve_tolerance": format_number(settings.solve_tolerance),
        "cases": sum(result.cases for result in report.results),
        "seconds": round(report.seconds, 2),
        "implementation_seconds": round(sum(t.implementation_seconds for r in report.results for t in r.tallies), 2),
        "checks": [_check(result, report) for result in report.results],
        "known_failures": list(dict.fromkeys(finding.name for finding in report.findings if finding.known)),
        "stderr": report.log,
    }


def headline(summary: dict[str, Any]) -> str:
    """The verdict in a word. A run that was stopped before it found a fault is no pass, and no accusation either."""
    is_faulted = any(not failure["known"] for check in summary["checks"] for failure in check.get("failures", ()))
    return "UNFINISHED" if CUT_SHORT in summary["reasons"] and not is_faulted else str(summary["verdict"]).upper()


def _tier(tier: str, report: Report) -> dict[str, Any]:
    failed = [finding for finding in report.findings if finding.tier == tier and not finding.known]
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


def _judged(report: Report) -> dict[str, list[int]]:
    """For each op, the dimensions in which some case was judged."""
    ran = [(check, tally.dim) for check, tally in report.tallies if tally.cases]
    return {op: sorted({dim for check, dim in ran if op in check.needs}) for op in report.declared.ops}


def _range(report: Report) -> str:
    """The ops, dimensions and sizes that were judged."""
    judged = {op: dims for op, dims in _judged(report).items() if dims}
    tallies = [tally for result in report.results for tally in result.tallies if tally.cases]
    sizes = [tally.largest for tally in tallies] + [f.shrunk_from or f.case.size for f in report.findings]
    dims = " and ".join(f"{dim}D" for dim in sorted({tally.dim for tally in tallies}))
    dims += f" ({', '.join(report.declared.needs.targets)})" * bool(SITE_OPS & judged.keys())
    return (
        f"{', '.join(judged) or 'the reference alone'} in {dims}, on up to {max(sizes)} nodes" if tallies else "nothing"
    )


def _coverage(report: Report) -> list[str]:
    """What the verdict covers and what it does not, in sentences. The first two are its range and its tolerances."""
    settings, needs = report.settings, report.declared.needs
    sentences = [
        f"It covers {_range(report)}: {report.inputs}.",
        f"The tolerance is {float(settings.tolerance):g}, and for solutions {float(settings.solve_tolerance):g}.",
    ]
    if len({row["largest"] for row in reach(report)}) > 1:
        sentences.append(f"The most nodes answered rightly: {sizes_in_words(reach(report))}.")
    if needs.words:
        sentences.append(
            f"Its needs ({', '.join(needs.words)}) leave out {'; '.join(map(needs.left_out, needs.words))}."
        )
    if unreached := sum(tally.unreached for result in report.results for tally in result.tallies):
        sentences.append(f"The time ran out with {unreached} cases not reached; --minutes buys more.")
    judged = _judged(report)
    missed = [f"{op} in {dim}D" for op in judged for dim in report.declared.dims if dim not in judged[op]]
    if missed and report.is_whole_suite:
        sentences.append(f"Nothing was judged of {listed(missed)}.")
    sentences += report.notes
    own = [
        r
        for r in report.results
        if r.status == SKIPPED and not r.reason.startswith(("needs the op", "needs the scheme"))
    ]
    if skipped := [result.check.name for result in own]:
        sentences.append(f"These checks were skipped, and are not passes: {listed(skipped)}.")
    if settings.only:
        sentences.append(f"Only these checks were chosen: {', '.join(settings.only)}.")
    if beyond := sorted(
        {t.family for r in report.results if r.check.is_comparison for t in r.tallies if t.out_of_scope}
    ):
        sentences.append(f"Cases beyond what it declares were left out of: {listed(beyond)}.")
    if known := len({finding.name for finding in report.findings if finding.known}):
        sentences.append(f"It excuses {known} known failure{'s' * (known > 1)}.")
    return sentences


def listed(names: Sequence[str], most: int = 4) -> str:
    """The first few names.

    >>> listed("abcde"), listed("abcdef")
    ('a, b, c, d, e', 'a, b, c, d and 2 more')
    """
    return ", ".join(names) if len(names) <= most + 1 else f"{', '.join(names[:most])} and {len(names) - most} more"


def _grade(grade: float | None) -> float | str | None:
    return "none" if grade == math.inf else grade


def show_grade(grade: float | str | None) -> str:
    """A grade for a table. "none" means that no tolerance passes."""
    return "" if grade is None else grade if isinstance(grade, str) else f"{grade:.0e}"


def _check(result: CheckResult, report: Report) -> dict[str, Any]:
    failures = [summarise_failure(finding, report) for finding in result.findings]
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
    return {"name": tally.family, "dim": tally.dim, "status": tally.status, **counts, **tally.facts}


def summarise_failure(finding: Finding, report: Report) -> dict[str, Any]:
    violation, case, path = finding.violation, finding.case, finding.path
    target = report.target.arguments if report.target else []
    kinds = ["site" if isinstance(case, SiteCase) else "boundary" if flag else "interior" for flag in case.boundary]
    rows = zip(case.points[:LISTED_NODES], kinds, case.values, strict=False)
    masses = (
        finding.asked[-1].masses
        if finding.asked and catalogue()[finding.check].graded
        else finding.case.columns.get("masses")
    )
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
        "expected": violation.expected,
        "got": violation.got,
        "nodes": case.size,
        "target": regions.described(case.sites.target) if isinstance(case, SiteCase) else None,
        "rows": [[*map(format_short, x), kind, format_short(v)] for x, kind, v in rows],
        "masses": masses and [float(mass) for mass in masses[:LISTED_NODES]],
        "shrunk_from": finding.shrunk_from,
        "earlier_requests": len(finding.earlier),
        "repeatable": finding.repeatable,
        "known": finding.known,
        "counterexample": path and str(path),
        "picture": str(finding.picture) if finding.picture else None,
        "replay": shlex.join(["opverify", "replay", str(path), *target])
        if path and report.target and not report.target.is_packed
        else None,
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


def printable(text: str) -> str:
    """Text from an implementation, with what a terminal would obey, or XML would refuse, spelled out."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
