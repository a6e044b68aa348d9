"""A campaign's units of work. Each runs in some worker, which shares no disk and may die: all goes in and comes out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from tempfile import TemporaryDirectory

import hypothesis
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.errors import Unsatisfiable

from opverify.certify.results import Finding, Tally
from opverify.certify.results.settings import Settings
from opverify.certify.running import plans
from opverify.certify.running.budget import Budget
from opverify.certify.running.inquiry import investigate
from opverify.certify.running.trial import Trial
from opverify.certify.running.workers import borrowed
from opverify.certify.subjects.targets import Launcher
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import strategies
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.source import Source
from opverify.oracles.inputs.walks import walk
from opverify.oracles.judging.check import Kind

# A round draws so many cases at most. Each batch starts from the worst case so far, so with walks they are shorter.
EXAMPLES, BATCH, BATCH_WITH_WALKS = 150, 50, 10
# A walk has this many steps, and one more for each node of its case.
WALK_STEPS = 60
# However short a round is, it tries this many cases. The first that Hypothesis draws is too simple to show much.
FEWEST_EXAMPLES = 3
# Hypothesis's own climb moves one drawn number at a time by a few units, which seldom gives another case.
_GENERATING = hypothesis.settings(
    database=None,
    deadline=None,
    derandomize=False,
    phases=[hypothesis.Phase.generate],
    suppress_health_check=list(hypothesis.HealthCheck),
)
# Larger cases teach no more for their cost, and `certify` has them.
MOST_NODES = 80
# After the campaign's end, a request that is under way gets this long, and so does shrinking a last finding.
LAST_ANSWER_SECONDS = LEAST_SHRINK_SECONDS = 3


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
    """Ends a search at once, perhaps with an error. Hypothesis would catch an Exception, and run its case again."""


def explore(
    target: Launcher,
    settings: Settings,
    seconds_left: float,
    arm: Arm,
    seed: int,
    worst: Strained | None,
    seconds: float,
) -> Round:
    """One round of the search on an arm.

    The round takes about `seconds`. `seconds_left` is what remains of the whole campaign.
    """
    tally, whole = Tally(arm.family, arm.dim), Budget.of(seconds_left)
    with borrowed(target, settings) as program, whole.plus(LAST_ANSWER_SECONDS).limiting(program):
        trial = Trial(catalogue()[arm.check], program, settings)
        now_worst = climb(trial, arm, seed, worst, Budget.of(seconds), tally)
    return Round(tally, None if now_worst is worst else now_worst)


def climb(trial: Trial, arm: Arm, seed: int, worst: Strained | None, budget: Budget, tally: Tally) -> Strained | None:
    """Judge batches of fresh cases and of changes to the worst so far, until one fails. Return the worst pass.

    For a comparison, each of those cases but the first is the start of a walk.
    """
    fresh, starts = _fresh_cases(trial, arm), set[int]()
    batch = BATCH_WITH_WALKS if trial.check.kind is Kind.COMPARISON else BATCH

    def passes(case: AnyCase, *, is_drawn: bool) -> bool:
        """A drawn case that is only as near to failing takes the worst one's place, so that the search drifts."""
        nonlocal worst
        outcome = trial.attempt(arm.family, lambda: case)
        tally.add(outcome)
        if outcome.finding or outcome.postponed:  # the latter if the campaign's time is up
            raise _Stop
        if outcome.grade is None:
            return False
        strain = outcome.grade.strain
        if not worst or strain > worst.strain or (is_drawn and strain == worst.strain):
            worst = Strained(strain, case)
        return True

    def judge(start: AnyCase) -> None:
        numbers = hash((start.points, start.boundary, start.values, *start.columns.values()))
        is_new = numbers not in starts
        starts.add(numbers)
        if is_new and passes(start, is_drawn=True) and len(starts) > 1:
            for case in _walk_from(start, trial, Source.seeded(f"{seed}/{len(starts)}")):
                if budget.is_over or not passes(case, is_drawn=False):
                    break
        if budget.is_over and len(starts) >= FEWEST_EXAMPLES:
            raise _Stop

    def judge_or_stop(case: AnyCase) -> None:
        try:
            judge(case)
        except InvalidInput as error:
            raise _Stop(error) from None

    with TemporaryDirectory() as scratch:
        set_hypothesis_home_dir(scratch)
        try:
            for drawn in range(0, EXAMPLES, batch):
                cases = st.one_of(fresh, strategies.near(worst.case)) if worst else fresh
                search = hypothesis.settings(_GENERATING, max_examples=batch)(hypothesis.given(cases)(judge_or_stop))
                hypothesis.seed(seed * EXAMPLES + drawn)(search)()
        except _Stop as stop:
            if stop.args:
                raise stop.args[0] from None
        except Unsatisfiable:
            pass
        finally:
            set_hypothesis_home_dir(None)
    return worst


def _walk_from(start: AnyCase, trial: Trial, source: Source) -> Iterator[AnyCase]:
    """There is none for a statement, whose hypotheses it would soon leave, nor where the values play no part."""
    check, needs = trial.check, trial.implementation.declaration.for_ops(trial.check.needs).needs
    if check.kind is not Kind.COMPARISON or (start.of_sites and "unweighted" in needs):
        return iter(())
    if start.masses and not check.pose:
        return iter(())
    # A transport problem is made of the sites whose cells have volume.
    keeps_cells = "positive" in needs or "convex" in needs or (check.solves and start.of_sites)
    return islice(walk(start, source, keeps_cells=keeps_cells), WALK_STEPS + start.size)


def _fresh_cases(trial: Trial, arm: Arm) -> st.SearchStrategy[AnyCase]:
    declared = plans.declared_for(trial.check, trial.implementation.declaration).narrowed(trial.settings.max_nodes)
    family = plans.families(arm.check, declared.needs)[arm.family]
    fewest = declared.min_nodes or 0
    most = max(MOST_NODES, 2 * fewest)
    if fewest > min(family.sizes[arm.dim]):
        sizes = (fewest, max(2 * fewest, *family.sizes[arm.dim]))
        family = family.sized(sizes, sizes)
    return strategies.cases(family, arm.dim, min(declared.max_nodes or most, most), shrinks=False)


def simplify(target: Launcher, settings: Settings, seconds_left: float, finding: Finding) -> Finding:
    """The finding with its cause, shrunk as far as the campaign's time allows."""
    budget = Budget.of(max(seconds_left, LEAST_SHRINK_SECONDS))
    with borrowed(target, settings) as program:
        (better,) = investigate([finding], program, settings, budget)
    if better.check == finding.check:
        return better
    # An arm keeps its own findings, so a succession that is wrong with no earlier request is told by its cause.
    return replace(finding, earlier=(), repeatable=True, shrunk_from=finding.case.size, cause=better.cause)


def recheck(target: Launcher, settings: Settings, seconds_left: float, finding: Finding) -> Finding | None:
    """A finding from an earlier run, if the implementation still fails on it."""
    with borrowed(target, settings) as program:
        earlier = list(filter(program.takes, finding.earlier))
        return Trial(catalogue()[finding.check], program, settings).again(finding, finding.case, earlier)
