"""The paper's results that held on the implementation, each with its count of cases."""

from typing import Any

from opverify.certify.results import PASS, CheckResult, Report

# These lead the list. The others follow in the order of the checks.
LEADING = ("exactness for quadratics", "the maximum principle", "uniqueness", "the rates")


def theorems(report: Report) -> list[dict[str, Any]]:
    """A row for each result that some check confirmed on the implementation, and that none contradicted."""
    checks: dict[str, list[CheckResult]] = {name: [] for name in LEADING}
    for result in report.results:
        if result.check.theorem and (result.check.needs or result.check.is_users):
            checks.setdefault(result.check.theorem, []).append(result)
    rows = []
    for name, results in checks.items():
        passed = [result for result in results if result.status == PASS]
        if passed and not any(result.findings for result in results):
            rows.append(_row(name, passed))
    return rows


def _row(name: str, results: list[CheckResult]) -> dict[str, Any]:
    studies: list[dict[str, Any]] = [
        {
            "problem": tally.family,
            "dim": tally.dim,
            "nodes": tally.largest,
            "rate": tally.facts["rate"],
            "guaranteed_rate": tally.facts.get("guaranteed_rate"),
        }
        for result in results
        for tally in result.tallies
        if tally.facts.get("rate") is not None
    ]
    # The first is shown on the screen. If no rate is guaranteed, that is the one with the finest evidence.
    if all(study["guaranteed_rate"] is None for study in studies):
        studies.sort(key=lambda study: (study["dim"], -study["nodes"]))
    return {
        "name": name,
        "sources": sorted({result.check.source for result in results}),
        "checks": [result.check.name for result in results],
        "cases": sum(result.cases for result in results),
        "studies": studies,
    }
