"""From a failure to the smallest case that fails again by itself, in a new process."""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace

from opverify.certify.results import Finding
from opverify.certify.running.simplify import complexity, stages
from opverify.certify.running.trial import Trial
from opverify.errors import InvalidInput
from opverify.oracles.inputs.tiers import ORDINARY
from opverify.oracles.outcomes import Vacuous

# A wrong answer stays this many times outside the tolerance if it began so, and gets no more than this much smaller.
MARGIN = 100


def isolate(finding: Finding, trial: Trial, seconds: float) -> Finding:
    """Keep only the earlier requests that the failure needs: as a rule, none."""
    deadline, history = time.monotonic() + seconds, list(finding.earlier)
    if not history:
        return replace(finding, repeatable=True)
    count = 0
    # That it hangs is already known, so there is no need to wait as long again.
    with trial.impatient() if finding.violation.kind == "hang" else nullcontext():
        while not (again := trial.again(finding, finding.case, earlier := history[len(history) - count :])):
            if count == len(history):
                return replace(finding, repeatable=False)
            count = min(len(history), 4 * count or 1) if time.monotonic() < deadline else len(history)
        run = len(earlier) // 2
        while run and time.monotonic() < deadline:
            trimmed = (earlier[:k] + earlier[k + run :] for k in range(0, len(earlier), run))
            in_time = (rest for rest in trimmed if time.monotonic() < deadline)
            if found := next(((rest, f) for rest in in_time if (f := trial.again(finding, finding.case, rest))), None):
                earlier, again = found
            run = min(run, len(earlier) // 2) if found else run // 2
    return replace(finding if finding.violation.kind == "hang" else again, earlier=earlier, repeatable=True)


def shrink(finding: Finding, trial: Trial, seconds: float, is_alike: Callable[[Finding], object] = bool) -> Finding:
    """The simplest case found in the time that fails in the same way and the same tier, confirmed in a new process."""
    deadline = time.monotonic() + seconds
    finding = replace(finding, shrunk_from=finding.case.size)
    if not trial.check.shrinks or finding.repeatable is False:
        return finding

    def will_do(found: Finding) -> bool:
        return _as_telling(found, finding, trial) and bool(is_alike(found))

    # One process serves all attempts, unless its state turns out to matter.
    for earlier in ([] if finding.earlier else [None]) + [finding.earlier]:
        with trial.impatient():
            least = _descend(finding, trial, earlier, deadline, will_do)
        if least is finding:
            break
        if (confirmed := trial.again(finding, least.case, finding.earlier)) and will_do(confirmed):
            return replace(confirmed, repeatable=True)
    return finding


def _descend(
    finding: Finding, trial: Trial, earlier: Sequence[str] | None, deadline: float, will_do: Callable[[Finding], bool]
) -> Finding:
    least, before, needs = finding, None, trial.implementation.declaration.needs
    size = complexity(least.case)
    while size != before:
        before = size
        for k, stage in enumerate(stages(finding.case)):
            edits = stage(least.case, least.violation.node, needs)
            while (edit := next(edits, None)) and time.monotonic() < deadline:
                try:
                    candidate = edit(least.case)
                except (InvalidInput, Vacuous):
                    continue
                is_fit = (
                    complexity(candidate) < size
                    and trial.tier_of(candidate, peek=finding.tier != ORDINARY) == finding.tier
                )
                found = trial.again(finding, candidate, earlier) if is_fit else None
                if found and will_do(found):
                    least, size = found, complexity(candidate)
                    if k == 0:
                        edits = stage(least.case, least.violation.node, needs)
    return least


def _as_telling(found: Finding, finding: Finding, trial: Trial) -> bool:
    """Shrinking must not trade a clear fault for another kind, or for rounding that just misses the tolerance.

    If all values are 0 then so is δ, and any rounding fails.
    """
    now, first = found.violation, finding.violation
    if now.kind != first.kind or now.grade is None or first.grade is None:
        return now.kind == first.kind
    clear = max(min(first.grade, MARGIN * float(trial.tolerance)), min(first.grade, 1) / MARGIN)
    has_data = any(map(any, (found.case.values, *found.case.columns.values())))
    return now.grade >= clear and (has_data or not any(finding.case.values))
