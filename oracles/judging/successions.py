"""A comparison on several requests in a row, for faults that no single request shows.

Similar requests expose a cache or a warm start. The same request many times over exposes a race or a stale buffer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from opverify.oracles.inputs import regions
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.families.problems import TWO_FUNCTIONS, TWO_WEIGHTINGS
from opverify.oracles.inputs.family import Family
from opverify.oracles.judging.check import REFERENCE, Check, Judge, Kind
from opverify.oracles.judging.implementation import Declaration, Implementation
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import OutOfScope, Violation
from opverify.oracles.wire import OPS, Request
from opverify.reference import Rational
from opverify.reference.linear import centroid, scale

REPEATS = 32


def with_succession(plain: Check) -> tuple[Check, Check]:
    """The comparison, and the check that makes it on similar requests in a row.

    A failure there that needs no earlier request is filed under the comparison. So that has the family too, unsized.
    """
    family = TWO_WEIGHTINGS if any(OPS[op].of_sites for op in plain.needs) else TWO_FUNCTIONS
    statement = "An answer does not depend on the requests before it."
    in_a_row = _derived("succession", plain, statement, family, partial(_in_succession, plain.judge))
    return replace(plain, families=(*plain.families, family.sized((), ()))), in_a_row


def repeats(plain: Check, family_name: str) -> Check:
    """The check that repeats the request, on the smallest cases of one of the comparison's own families."""
    family = next(family for family in plain.families if family.name == family_name)
    count = 1 if family.once else 2
    few = family.sized(sorted(family.sizes[2])[:count], sorted(family.sizes[3])[:count])
    few = replace(few, once=False, on_grids="too")
    statement = "Every answer is right, however often the same request comes."
    return replace(
        _derived("repeats", plain, statement, few, partial(_repeatedly, plain.judge)),
        has_spares=True,
        is_searched=False,
    )


def _derived(prefix: str, plain: Check, statement: str, family: Family, judge: Judge) -> Check:
    return Check(
        f"{prefix}/{plain.name}",
        REFERENCE,
        statement,
        plain.needs,
        (family,),
        judge,
        shrinks=plain.shrinks,
        scheme=plain.scheme,
        kind=Kind.SUCCESSION,
        comparison=plain.name,
        stream=prefix,
    )


def successive(case: AnyCase) -> Sequence[AnyCase]:
    """Requests that a cache or a warm start would confuse: the same points, then the same values, then neither."""
    return _successive_sites(case) if isinstance(case, SiteCase) else _successive_functions(case)


def _successive_functions(case: Case) -> list[Case]:
    first, later = Case(case.u), Case(case.function("later"))
    stretched = later.at((2 * x[0], *x[1:]) for x in case.points)
    doubled = later.at(scale(Rational(2), x) for x in case.points)
    return [first, later, stretched, doubled, first.only(range(case.size)[::-1]), first]


def _successive_sites(case: SiteCase) -> list[SiteCase]:
    masses = case.columns["masses"]
    first = SiteCase(case.sites, {"masses": masses})
    later = first.with_values(case.columns["later"]).with_columns(masses=masses[::-1])
    grown = regions.moved(case.target, Rational(9, 8), scale(Rational(-1, 8), centroid(case.points)))
    return [first, later, later.at(case.points, grown), first.only(range(case.size)[::-1]), first]


def _in_succession(compare: Judge, case: AnyCase, subject: Subject) -> None:
    """Judge those of the requests that the code takes, one after the other."""
    for k, request in enumerate(successive(case)):
        try:
            compare(request, subject)
        except OutOfScope:
            if k == 0:
                raise
        except Violation as violation:
            if (request.points, request.values) != (case.points, case.values):
                violation.message += f", for {_describe(request)}"
            raise


def _describe(case: AnyCase) -> str:
    return f"{[tuple(map(float, (*x, value))) for x, value in zip(case.points, case.values, strict=True)]!s:.300}"


@dataclass(frozen=True)
class _Answered:
    """An implementation whose answer to one request is already here."""

    implementation: Implementation
    request: Request
    given: Any

    @property
    def declaration(self) -> Declaration:
        return self.implementation.declaration

    def answer(self, request: Request) -> Any:
        return self.given if request == self.request else self.implementation.answer(request)


def _repeatedly(compare: Judge, case: AnyCase, subject: Subject) -> None:
    """Answers may differ from one another. Each new one is judged, and the others cost nothing."""
    compare(case, subject)
    assert subject.implementation is not None
    smallest = min(reversed(subject.asked), key=lambda exchange: exchange.case.size)
    request, right = smallest.request, [repr(smallest.answer)]
    for count in range(1, REPEATS):
        try:
            answer = subject.implementation.answer(request)
            if repr(answer) not in right:
                subject.asked.clear()
                compare(case, replace(subject, implementation=_Answered(subject.implementation, request, answer)))
                right.append(repr(answer))
        except Violation as violation:
            answers = "1 right answer" if count == 1 else f"{count} right answers"
            violation.message += f", after {answers} to the same request"
            raise
