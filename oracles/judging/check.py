"""A check is a statement, the families of inputs that it runs on, and its test."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, NamedTuple

from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.fitting import fitted
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.judging.arguments import INPUTS, arguments, parameters_of
from opverify.oracles.judging.backward_error import Interval
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade
from opverify.oracles.wire import OPS
from opverify.reference import Rational

EXACT = "exact"
REFERENCE, OWN = "the reference", "your statement"
# A judge takes the kind of case that its own families make.
Judge = Callable[[Any, Subject], Grade | None]
# An answer in the form of the op's reply, with an `Accepted` in the place of each number that is judged.
Expected = list[Any]


class Accepted(NamedTuple):
    """An exact number, and the range that passes for it."""

    exact: Rational
    passing: Interval


class Kind(Enum):
    COMPARISON = "comparison"
    """One answer against the truth."""
    SUCCESSION = "succession"
    """A comparison made on several requests in a row, different ones or the same again."""
    STATEMENT = "statement"
    """A theorem, or a law that follows from the definitions."""
    STUDY = "study"
    """How the error falls as the nodes are refined. Its grade has the facts `rate` and perhaps `guaranteed_rate`."""


@dataclass(frozen=True)
class Check:
    """One test, with the families of inputs that it runs on.

    Attributes:
        needs: The ops that it asks of an implementation. If there are none, it runs on the reference.
        shrinks: It states all its hypotheses, so its cases may be altered: to shrink them, or to fit a code's needs.
        graded: Its grade has the least tolerance at which the answer passes.
        scheme: If given, it is only for codes of that scheme.
        theorem: A few words for the result of the paper that it tests, shared by all checks of that result.
        comparison: For a succession, the name of the comparison that judges each of its answers.
        stream: What seeds its cases. Checks with the same stream share a family's cases, so each truth is found once.
        has_spares: Small cases are added to those that its families list, until enough have met its hypotheses.
        is_searched: A campaign searches among its cases.
        file_columns: If it can judge a user's own file, the columns that the file's case must have.
        pose: For a solver, it turns a case into the problem that is sent, with the solution as its values if known.
        expect: If its cases can be frozen, it gives the instance to send and the answers that a subject may give.
    """

    name: str
    source: str
    statement: str
    needs: frozenset[str]
    families: tuple[Family, ...] = field(repr=False)
    judge: Judge = field(repr=False)
    shrinks: bool = True
    graded: bool = False
    scheme: str | None = None
    kind: Kind = Kind.COMPARISON
    theorem: str = ""
    comparison: str = ""
    stream: str = "measures"
    has_spares: bool = False
    is_searched: bool = True
    file_columns: tuple[str, ...] | None = None
    pose: Callable[[Any], AnyCase] | None = field(default=None, repr=False)
    expect: Callable[[Any, Subject], tuple[AnyCase, Expected]] | None = field(default=None, repr=False)

    @property
    def solves(self) -> bool:
        return any(OPS[op].solves for op in self.needs)

    @property
    def is_comparison(self) -> bool:
        """Does it set answers against the truth directly? Other checks follow from these, and fail less clearly."""
        return self.kind in (Kind.COMPARISON, Kind.STUDY) and self.source == REFERENCE

    @property
    def is_users(self) -> bool:
        """Is it a statement from a user's own file?"""
        return self.source == OWN

    def as_posed(self, case: AnyCase) -> AnyCase:
        """The case as it is best saved and shown. This check judges it as it does the case itself."""
        return self.pose(case) if self.pose else case

    def families_for(self, needs: Needs) -> list[Family]:
        """Its families, remade for a code with these needs."""
        made = (
            fitted(f, needs, alterable=self.shrinks and bool(self.needs), solving=self.solves) for f in self.families
        )
        return [family for family in made if family]


REGISTRY: dict[str, Check] = {}


def theorem(
    name: str,
    source: str,
    statement: str,
    *,
    inputs: Iterable[Family],
    on: Iterable[str],
    shrinks: bool = True,
    about: str = "",
    kind: Kind = Kind.STATEMENT,
) -> Callable[[Callable[..., Grade | None]], Judge]:
    """Register the checks `name/form`, one for each form in `on`: "exact", an op, or ops joined by "+".

    One test serves all its forms, since the subject hands it intervals, which are single points for the reference.
    Its parameters are filled by name, as those of a user's statement are, and may also be `case` and `subject`.
    `about` names the result on the screen of a pass. It is the name itself if absent.
    """
    families = tuple(inputs)

    def register(test: Callable[..., Grade | None]) -> Judge:
        judge = _as_judge(test)
        for form in on:
            needs = frozenset(() if form == EXACT else form.split("+"))
            check = Check(f"{name}/{form}", source, statement, needs, families, judge, shrinks, kind=kind)
            REGISTRY[check.name] = replace(check, theorem=about or name, stream=name, has_spares=True)
        return judge

    return register


def _as_judge(test: Callable[..., Grade | None]) -> Judge:
    """A test whose parameters have other names takes the case and the subject, in that order."""
    parameters = parameters_of(test)
    if parameters == ["case", "subject"] or not set(parameters) <= {*INPUTS, "case", "subject", "code"}:
        return test
    return lambda case, subject: test(**arguments(parameters, case, subject))
