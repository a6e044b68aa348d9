"""The verdict. It is decided here alone; the screen, the reports, the exit status and pytest only show it."""

from collections.abc import Sequence
from dataclasses import dataclass

from opverify.certify.results.tallies import FAIL, PASS, CheckResult

INCOMPLETE = "incomplete"


@dataclass(frozen=True)
class Verdict:
    """`word` is "pass", "fail" or "incomplete", and `reasons` say why it is not "pass".

    It is `complete` if the whole plan ran.
    """

    word: str
    complete: bool
    reasons: tuple[str, ...]


def decide(results: Sequence[CheckResult], objections: Sequence[str], gaps: Sequence[str]) -> Verdict:
    """A failure is "fail" however little ran. Without one, less than the core is "incomplete".

    Args:
        results: For each check of the plan, its outcomes and what was not reached.
        objections: Other grounds for "fail" than a failed check.
        gaps: Other grounds for "incomplete" than a core that was not finished.
    """
    gaps = list(gaps)
    if not any(result.cases for result in results):
        gaps.append("no check ran to a decision")
    elif any(result.lacks_core for result in results):
        gaps.append("part of the core was not reached or not decided")
    complete = not gaps and not any(result.unreached for result in results)

    failed = [result for result in results if any(not finding.known for finding in result.findings)]
    if failed:
        return Verdict(FAIL, complete, (f"{len(failed)} of {len(results)} checks failed", *objections))
    if objections:
        return Verdict(FAIL, complete, tuple(objections))
    return Verdict(INCOMPLETE if gaps else PASS, complete, tuple(gaps))
