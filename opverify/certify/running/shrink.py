"""From a failure to the smallest case that fails again by itself, in a new process."""

import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

from opverify.certify.results import Finding
from opverify.certify.running.simplify import complexity, fewer_nodes, shorter_one_by_one, shorter_overall
from opverify.certify.running.trial import Trial
from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import Case
from opverify.oracles.outcomes import Vacuous, Violation

# A wrong answer stays at least this many times outside the tolerance, if it began so.
MARGIN = 100


def isolate(finding: Finding, trial: Trial, seconds: float) -> Finding:
    """Keep only the earlier requests that the failure needs: as a rule, none."""
    deadline, history = time.monotonic() + seconds, list(finding.earlier)
    if not history:
        return replace(finding, repeatable=True)
    count = 0
    # That it hangs is already known, so there is no need to wait as long again.
    with trial.impatient() if finding.violation.kind == "hang" else nullcontext():
        while not (violation := trial.run(finding.case, earlier := history[len(history) - count :])):
            if count == len(history):
                return replace(finding, repeatable=False)
            count = min(len(history), 4 * count or 1) if time.monotonic() < deadline else len(history)
        run = len(earlier) // 2
        while run and time.monotonic() < deadline:
            trimmed = (earlier[:k] + earlier[k + run :] for k in range(0, len(earlier), run))
            in_time = (rest for rest in trimmed if time.monotonic() < deadline)
            if found := next(((rest, v) for rest in in_time if (v := trial.run(finding.case, rest))), None):
                earlier, violation = found
            run = min(run, len(earlier) // 2) if found else run // 2
    if finding.violation.kind == "hang":
        violation = finding.violation
    return replace(finding, violation=violation, earlier=earlier, repeatable=True)


def shrink(finding: Finding, trial: Trial, seconds: float) -> Finding:
    """The simplest case found in the time that fails in the same way, confirmed in a new process."""
    deadline = time.monotonic() + seconds
    finding = replace(finding, shrunk_from=len(finding.case.nodes))
    if not trial.check.shrinks or finding.repeatable is False:
        return finding
    # One process serves all attempts, unless its state turns out to matter.
    for earlier in ([] if finding.earlier else [None]) + [finding.earlier]:
        with trial.impatient():
            case = _descend(finding, trial, earlier, deadline)
        if case is finding.case:
            break
        if (violation := trial.run(case, finding.earlier)) and violation.kind == finding.violation.kind:
            return replace(finding, case=case, violation=violation, repeatable=True, log=trial.log)
    return finding


def _descend(finding: Finding, trial: Trial, earlier: Sequence[str] | None, deadline: float) -> Case:
    case, violation, before = finding.case, finding.violation, None
    size = complexity(case)
    while size != before:
        before = size
        for stage in (fewer_nodes, shorter_overall, shorter_one_by_one):
            edits = stage(case, violation.node)
            while (edit := next(edits, None)) and time.monotonic() < deadline:
                try:
                    candidate = edit(case)
                except (InvalidInput, Vacuous):
                    continue
                found = trial.run(candidate, earlier) if complexity(candidate) < size else None
                if found and _as_telling(found, candidate, finding, trial):
                    case, violation, size = candidate, found, complexity(candidate)
                    if stage is fewer_nodes:
                        edits = stage(case, violation.node)
    return case


def _as_telling(found: Violation, candidate: Case, finding: Finding, trial: Trial) -> bool:
    """Shrinking must not trade a clear fault for another kind, or for rounding that just misses the tolerance.

    If all values are 0 then so is δ, and any rounding fails.
    """
    first = finding.violation
    if found.kind != first.kind or found.grade is None or first.grade is None:
        return found.kind == first.kind
    clear = min(first.grade, MARGIN * float(trial.subject.tolerance))
    has_data = any(map(any, (candidate.u.values, *candidate.columns.values())))
    return found.grade >= clear and (has_data or not any(finding.case.u.values))
