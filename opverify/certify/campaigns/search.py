"""A campaign's units of work. Each runs in some worker, which shares no disk and may die: all goes in and comes out."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from tempfile import TemporaryDirectory

import hypothesis
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.errors import Unsatisfiable

from opverify.certify.results import Finding, Tally
from opverify.certify.running import plans
from opverify.certify.running.findings import SHRINK_SECONDS
from opverify.certify.running.inquiry import SUCCESSION, Inquiry
from opverify.certify.running.shrink import isolate
from opverify.certify.running.trial import Trial
from opverify.certify.running.workers import borrowed
from opverify.certify.settings import Settings
from opverify.certify.subjects.targets import Target
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import strategies
from opverify.oracles.inputs.case import AnyCase

BATCHES, EXAMPLES = 3, 50
# Hypothesis's own climb moves one drawn number at a time by a few units, which seldom gives another case.
_GENERATING = hypothesis.settings(
    max_examples=EXAMPLES,
    database=None,
    deadline=None,
    derandomize=False,
    phases=[hypothesis.Phase.generate],
    suppress_health_check=list(hypothesis.HealthCheck),
)
# Larger cases teach no more for their cost, and `certify` has them.
MOST_NODES = 80


@dataclass(frozen=True)
class Arm:
    """One check on one family in one dimension."""

    check: str
    dim: int
    family: str

    def __str__(self) -> str:
        return f"{self.check}/{self.dim}d/{self.family}"


@dataclass(frozen=True)
class Strained:
    """The case that has come nearest to failing."""

    strain: float
    case: AnyCase


@dataclass(frozen=True)
class Round:
    tally: Tally
    worst: Strained | None


class _Stop(BaseException):
    """Ends a search at once. Hypothesis would catch an Exception, and run the failing case again."""


def explore(target: Target, settings: Settings, arm: Arm, seed: int, worst: Strained | None, seconds: float) -> Round:
    """Climb toward the largest backward error: each batch has fresh cases, and changes to the worst so far."""
    tally, start, deadline, seen = Tally(arm.family, arm.dim), worst, time.monotonic() + seconds, set[object]()
    with borrowed(target, settings) as program, TemporaryDirectory() as scratch:
        trial, declared = Trial(catalogue()[arm.check], program, settings), program.declaration
        family = plans.families(arm.check, declared.needs)[arm.family]
        fresh = strategies.cases(family, arm.dim, min(declared.max_nodes or MOST_NODES, MOST_NODES), shrinks=False)

        def judge(case: AnyCase) -> None:
            nonlocal worst
            if (numbers := (case.points, case.boundary, case.values, *case.columns.values())) not in seen:
                seen.add(numbers)
                tally.add(outcome := trial.attempt(arm.family, lambda: case))
                if not outcome.finding and (grade := outcome.grade) and (not worst or grade.strain >= worst.strain):
                    worst = Strained(grade.strain, case)
            if tally.findings or time.monotonic() > deadline:
                raise _Stop

        set_hypothesis_home_dir(scratch)
        with suppress(_Stop, Unsatisfiable):
            for batch in range(BATCHES):
                cases = st.one_of(fresh, strategies.near(worst.case)) if worst else fresh
                hypothesis.seed(seed * BATCHES + batch)(_GENERATING(hypothesis.given(cases)(judge)))()
        for tier, finding in tally.findings.items():
            tally.findings[tier] = isolate(finding, trial, SHRINK_SECONDS)
    return Round(tally, None if worst is start else worst)


def simplify(target: Target, settings: Settings, finding: Finding, seconds: float) -> Finding:
    with borrowed(target, settings) as program:
        inquiry = Inquiry(program, settings)
        # An arm keeps its own findings, so one that is wrong with no earlier request is told by its cause.
        if finding.check.startswith(SUCCESSION) and finding.asked:
            plain = inquiry.apart(finding)
            if plain.check != finding.check:
                inquiry.name_cause(plain)
            return replace(inquiry.narrow(finding, seconds), cause=plain.cause, diagnosis=None)
        return inquiry.narrow(finding, seconds)


def recheck(target: Target, settings: Settings, finding: Finding) -> Finding | None:
    """A finding from an earlier run, if the implementation still fails on it."""
    with borrowed(target, settings) as program:
        earlier = list(filter(program.takes, finding.earlier))
        return Trial(catalogue()[finding.check], program, settings).again(finding, finding.case, earlier)
