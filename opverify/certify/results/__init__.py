"""What a run was asked to do, what it found, and its verdict."""

from opverify.certify.results.finding import Finding, by_cause
from opverify.certify.results.report import Report
from opverify.certify.results.tallies import FAIL, PASS, SKIPPED, CheckResult, Outcome, Tally
from opverify.certify.results.verdict import INCOMPLETE, Verdict

__all__ = [
    "FAIL",
    "INCOMPLETE",
    "PASS",
    "SKIPPED",
    "CheckResult",
    "Finding",
    "Outcome",
    "Report",
    "Tally",
    "Verdict",
    "by_cause",
]
