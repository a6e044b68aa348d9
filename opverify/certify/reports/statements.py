"""What became of a user's statements, as data and as lines."""

from typing import Any

from opverify.certify.reports import screen
from opverify.certify.reports.summary import summarise_failure
from opverify.certify.reports.words import counted, printable
from opverify.certify.results import CheckResult, Report

HELD, REFUTED, UNTESTED = "held", "refuted", "untested"


def summarise_statement(result: CheckResult, report: Report) -> dict[str, Any]:
    """`cases` counts those that met the hypotheses, and `vacuous` those that did not."""
    failure = summarise_failure(result.findings[0], report) if result.findings else None
    met = [tally for tally in result.tallies if tally.cases]
    return {
        "name": result.check.name,
        "statement": result.check.statement,
        "status": REFUTED if failure else HELD if result.cases else UNTESTED,
        "cases": result.cases,
        "vacuous": result.vacuous,
        "dims": sorted({tally.dim for tally in met}),
        "families": len({tally.family for tally in met}),
        "largest": max((tally.largest for tally in met), default=0),
        "reason": "" if result.cases else result.reason,
        "counterexample": failure and failure["counterexample"],
        "failure": failure,
    }


def statement_lines(statement: dict[str, Any]) -> list[str]:
    """Its status and its text; then the counterexample, or how many cases met the hypotheses."""
    failure, tried = statement["failure"], statement["cases"] + statement["vacuous"]
    lines = [f"{statement['status'].upper()} {statement['name']}: {statement['statement']}"]
    if failure:
        lines += [f"  {line}" for line in screen.failure_lines(failure)] + screen.node_lines(failure)
    elif statement["cases"]:
        dims = " and ".join(f"{dim}D" for dim in statement["dims"])
        lines.append(
            f"  {statement['cases']} of {counted(tried)} met its hypotheses, in {dims}, on up to "
            f"{statement['largest']} nodes. That is evidence, and no proof."
        )
    elif statement["vacuous"]:
        lines.append(f"  0 of {counted(tried)} met its hypotheses. Inputs are made to meet `needs`, but not `assume`.")
    else:
        lines.append(f"  No case was judged: {statement['reason']}.")
    return [printable(line) for line in lines]
