"""Whether a failure needs the requests that came before it. Only a new process can show that."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace

from opverify.certify.results import Finding
from opverify.certify.running.budget import Budget
from opverify.certify.running.trial import Trial
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.judging.check import Kind
from opverify.oracles.judging.successions import successive
from opverify.oracles.outcomes import Reason

# State is blamed once so many new processes have been right without the earlier requests, and wrong after them.
REPEATS = 3
# These come from lines that are not replies. They may need an earlier request, and still show no state.
STRAY_OUTPUT = (Reason.STRAY_TEXT, Reason.EXTRA_LINE, Reason.BROKEN_JSON, Reason.MISSING_KEY)


def isolate(finding: Finding, trial: Trial, budget: Budget) -> Finding:
    """The finding with only the earlier requests that it needs to fail in a new process: as a rule, none."""
    history = list(finding.earlier)
    if not history:
        return replace(finding, repeatable=True)

    failures = []

    def fails_after(earlier: Sequence[str]) -> bool:
        again = trial.again(finding, finding.case, earlier)
        if again:
            failures.append(again)
        return again is not None

    # That it hangs is already known, so there is no need to wait as long again.
    with trial.impatient() if finding.violation.kind == "hang" else nullcontext():
        count = 0
        while not fails_after(history[len(history) - count :]):
            if count == len(history):
                return replace(finding, repeatable=False, cause="", diagnosis=None, missed=())
            count = len(history) if budget.is_over else min(len(history), 4 * count or 1)
        earlier = _fewest(history[len(history) - count :], fails_after, budget)
    # A hang keeps the time that it was first given.
    return replace(finding if finding.violation.kind == "hang" else failures[-1], earlier=earlier, repeatable=True)


def _fewest(requests: list[str], will_do: Callable[[Sequence[str]], bool], budget: Budget) -> list[str]:
    """Take away ever shorter runs of them, for as long as the rest will do."""
    run = len(requests) // 2
    while run and not budget.is_over:
        rests = (requests[:k] + requests[k + run :] for k in range(0, len(requests), run))
        rest = next((rest for rest in rests if not budget.is_over and will_do(rest)), None)
        if rest is None:
            run //= 2
        else:
            requests, run = rest, min(run, len(rest) // 2)
    return requests


def as_plain_failure(succession: Finding, trial: Trial) -> Finding | None:
    """The failure of the plain comparison on a succession's last request, if a new process fails on that too."""
    plain = replace(trial, check=catalogue()[trial.check.comparison])
    for case in _last_cases(succession, trial):
        found = plain.again(replace(succession, check=plain.check.name), case, ())
        if found:
            return replace(found, earlier=(), repeatable=True)
    return None


def _last_cases(finding: Finding, trial: Trial) -> list[AnyCase]:
    """In a succession of similar requests, the cases from which the last may have been made."""
    if not (trial.program and trial.check.kind is Kind.SUCCESSION and "later" in finding.case.columns):
        return []
    last = _frame(finding.asked[-1].case)
    alike = (case for case in successive(finding.case) if _frame(case) == last)
    return list({(case.values, *case.columns.values()): case for case in alike}.values())


def _frame(case: AnyCase) -> object:
    """What every op is sent of a case."""
    given = [value for value, flag in zip(case.values, case.boundary, strict=True) if flag]
    return case.points, given, case.target


def with_state_tested(finding: Finding, trial: Trial) -> Finding:
    """An isolated finding, blamed on the code's state if that is confirmed.

    The prediction is that each new process is right without the other requests, and wrong after them. If it is not,
    the fault comes and goes by itself.
    """
    is_succession = bool(_last_cases(finding, trial))
    if finding.cause or not (finding.repeatable and (finding.earlier or is_succession)):
        return finding
    if finding.violation.reason in STRAY_OUTPUT or finding.violation.kind == "hang":
        return finding
    for _ in range(REPEATS):
        alone = as_plain_failure(finding, trial) if is_succession else trial.again(finding, finding.case, ())
        again = None if alone else trial.again(finding, finding.case, finding.earlier)
        if again is None:
            return finding if is_succession else replace(finding, repeatable=False)
        if again.violation.reason in STRAY_OUTPUT:
            return finding
    count = len(finding.earlier)
    after = "other requests" if is_succession else "1 earlier request" if count == 1 else f"{count} earlier requests"
    return replace(
        finding,
        cause=f"{' and '.join(sorted(trial.check.needs))}: state kept between calls",
        diagnosis=f"It keeps state between calls: a new process is right here, and one that has had {after} is not.",
    )
