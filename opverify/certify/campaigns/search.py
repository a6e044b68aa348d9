"""A campaign's units of work. Each runs in some worker, which shares no disk and may die: all goes in and comes out."""

import math
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from tempfile import TemporaryDirectory

import hypothesis
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.errors import Unsatisfiable

from opverify.certify.results import Finding, Tally
from opverify.certify.running.runner import SHRINK_SECONDS
from opverify.certify.running.shrink import isolate, shrink
from opverify.certify.running.workers import borrowed
from opverify.certify.settings import Settings
from opverify.certify.subjects.targets import Target
from opverify.oracles.inputs import strategies
from opverify.oracles.inputs.case import Case

EXAMPLES = 60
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
    case: Case


@dataclass(frozen=True)
class Outcome:
    tally: Tally
    worst: Strained | None


class _Stop(BaseException):
    """Ends a search at once. Hypothesis would catch an Exception, and run the failing case again."""


def explore(target: Target, settings: Settings, arm: Arm, seed: int, worst: Strained | None, seconds: float) -> Outcome:
    """Let Hypothesis climb toward the largest backward error, from fresh cases and from the worst so far."""
    tally, start, deadline = Tally(arm.family, arm.dim), worst, time.monotonic() + seconds
    with borrowed(target, settings, arm.check) as trial, TemporaryDirectory() as scratch:
        limit = trial.program.declaration.max_nodes if trial.program else None
        family = next(family for family in trial.check.families if family.name == arm.family)
        fresh = strategies.cases(family, arm.dim, min(limit or MOST_NODES, MOST_NODES))

        @hypothesis.seed(seed)
        @hypothesis.settings(
            max_examples=EXAMPLES,
            database=None,
            deadline=None,
            derandomize=False,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.target],
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(st.one_of(fresh, strategies.near(start.case)) if start else fresh)
        def climb(case: Case) -> None:
            nonlocal worst
            if grade := trial.judge(tally, lambda: case):
                hypothesis.target(math.log10(grade.strain or sys.float_info.min))
                if worst is None or grade.strain >= worst.strain:
                    worst = Strained(grade.strain, case)
            if tally.finding or time.monotonic() > deadline:
                raise _Stop

        set_hypothesis_home_dir(scratch)
        with suppress(_Stop, Unsatisfiable):
            climb()
        if tally.finding:
            tally.finding = isolate(tally.finding, trial, SHRINK_SECONDS)
    return Outcome(tally, None if worst is start else worst)


def simplify(target: Target, settings: Settings, finding: Finding, seconds: float) -> Finding:
    with borrowed(target, settings, finding.check) as trial:
        return shrink(finding, trial, seconds)


def recheck(target: Target, settings: Settings, finding: Finding) -> Finding | None:
    """A finding from an earlier run, if the implementation still fails on it."""
    with borrowed(target, settings, finding.check) as trial:
        violation = trial.run(finding.case, finding.earlier)
    return replace(finding, violation=violation) if violation else None
