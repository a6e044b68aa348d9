"""Fresh cases for one op of one code, and its answers to them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, cycle, islice
from typing import Any

from gmpy2 import mpfr, root

from opverify.certify.diagnosis.answers import Answer, Question, with_doubles
from opverify.certify.diagnosis.numbers import solution_of
from opverify.certify.results.settings import Settings
from opverify.certify.subjects.program import OutOfTime, Program
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import checks_for, comparison_of
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.source import Source
from opverify.oracles.inputs.tiers import ADVERSARIAL, ORDINARY, tier_of
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.implementation import OWN_SCHEME, Declaration, Implementation
from opverify.oracles.judging.subject import Exchange, Subject
from opverify.oracles.outcomes import Undecided, Vacuous, Violation
from opverify.oracles.wire import Op, Request
from opverify.reference import Rational
from opverify.reference.linear import ZERO, vector

# Families of everyday inputs, each with its size in 2D and in 3D. An op has some of them.
# The first that it has is generic: its cases have no ties, and many different numbers.
EVERYDAY = {
    "scattered": (14, 20),
    "grid-generic": (25, 64),
    "random-sites": (8, 7),
    "affine-f": (25, 36),
    "non-convex": (12, 14),
    "heavy-weights": (7, 6),
    "sheared-lattice": (20, 48),
    "few-sites": (2, 2),
    "outer-sites": (5, 5),
    "constant-f": (16, 36),
    "flat": (9, 10),
}
# Their sizes vary by these factors, or a factor that depends on the size would pass for a constant.
GROWTH = (1, 1.8, 1.3)
VARIED_CASES, GENERIC_CASES = 20, 12
NOT_AN_INPUT = (InvalidInput, Undecided, Vacuous)


class _NotSent(Exception):
    """The request has been made, and goes no further."""


@dataclass(frozen=True)
class _StandIn:
    """It has at most one reply, to one request."""

    declaration: Declaration
    request: Request | None = None
    reply: Any = None

    def answer(self, request: Request) -> Any:
        if self.request is None or request.get("node") != self.request.get("node"):
            raise _NotSent
        return self.reply


@dataclass
class Experiments:
    """Every case is within what the code declares and the tiers of the run. Each is made, and asked, only once.

    Attributes:
        target_kind: For sites, the kind of target of the cases, unless another is asked for.
        is_late: Once it is true, asking for a case raises OutOfTime.
    """

    implementation: Implementation
    settings: Settings
    op: Op
    dim: int
    target_kind: str = ""
    is_late: Callable[[], bool] = bool
    _cases: dict[tuple[object, ...], AnyCase | None] = field(default_factory=dict)
    _questions: dict[str, Question | None] = field(default_factory=dict)
    _answers: dict[Question, Answer] = field(default_factory=dict)
    _last_size: int | None = None

    @cached_property
    def declared(self) -> Declaration:
        return self.implementation.declaration.for_ops([self.op.name])

    @property
    def has_truth(self) -> bool:
        return not self.op.takes_formulas or self.declared.scheme == OWN_SCHEME

    @property
    def tolerance(self) -> Rational:
        return self.settings.solve_tolerance if self.op.solves else self.settings.tolerance

    def generic(self, size: int = 0, target_kind: str = "") -> Iterator[AnyCase]:
        """Cases with no ties, of at most this size, or else of a small one."""
        name = next(iter(self._sizes))
        drawn = (self.draw(name, turn, size, target_kind) for turn in range(GENERIC_CASES))
        return filter(None, drawn)

    def varied(self, target_kind: str = "") -> Iterator[AnyCase]:
        """Cases of each everyday family in turn. Half of them are generic."""
        first, *others = self._sizes
        names = chain.from_iterable((first, name) for name in cycle(others or [first]))
        drawn = (self.draw(name, k // 2, 0, target_kind) for k, name in enumerate(islice(names, VARIED_CASES)))
        return filter(None, drawn)

    @cached_property
    def _sizes(self) -> dict[str, int]:
        """The everyday families that the op has. If it has none, its first stands in."""
        names = [family.name for family in comparison_of(self.op.name).families_for(self.declared.needs)]
        sizes = {name: sizes for name, sizes in EVERYDAY.items() if name in names} or {names[0]: EVERYDAY["scattered"]}
        return {name: pair[self.dim - 2] for name, pair in sizes.items()}

    def draw(self, name: str, turn: int, size: int = 0, target_kind: str = "") -> AnyCase | None:
        """An ordinary case of one family, as it is posed to the op. No run is given the same."""
        key = (
            name,
            turn,
            size or round(self._sizes[name] * GROWTH[turn % len(GROWTH)]),
            target_kind or self.target_kind,
        )
        if key not in self._cases:
            self._cases[key] = None
            with suppress(*NOT_AN_INPUT):
                self._cases[key] = self._drawn(*key)
        return self._cases[key]

    def _drawn(self, name: str, turn: int, size: int, target_kind: str) -> AnyCase | None:
        check, declared = comparison_of(self.op.name), self.declared
        needs = replace(declared.needs, targets=(target_kind,)) if target_kind else declared.needs
        family = next((family for family in check.families_for(needs) if family.name == name), None)
        if family is None:
            return None
        source = Source.seeded(f"diagnosis/{self.settings.seed}/{name}/{size}/{turn}", turn)
        case = family.draw(source, self.dim, size, fewest=declared.min_nodes, most=declared.max_nodes)
        posed = self.posed(case)
        return posed if tier_of(posed) == ORDINARY else None

    def posed(self, case: AnyCase) -> AnyCase:
        """For a solver, the problem of which the case is the solution."""
        return comparison_of(self.op.name).as_posed(case)

    def with_measures(self, case: AnyCase, measures: Sequence[Rational]) -> AnyCase | None:
        """An input on the same points whose true cells have these measures. Sites are scaled to make room for them."""
        masses = vector(ZERO if flag else measure for flag, measure in zip(case.boundary, measures, strict=True))
        if case.target:
            case = enlarged(case, Rational(root(mpfr(sum(masses, ZERO) / case.target.volume), case.dim)))
        problem = case.with_columns(masses=masses)
        if self.op.solves:
            return problem
        solution = solution_of(problem)
        return with_doubles(case, solution).bare() if solution else None

    def spacer(self, case: AnyCase) -> tuple[Question, ...]:
        """A request of another size, if the code takes one. It clears what the code may have kept of this case."""
        cases = chain.from_iterable(map(self.generic, (0, self.dim + 3, 4**self.dim)))
        return tuple(islice(self.questions(other for other in cases if other.size != case.size), 1))

    def questions(self, cases: Iterable[AnyCase | None]) -> Iterator[Question]:
        """The requests for those of the cases that may be sent."""
        return filter(None, map(self.question, filter(None, cases)))

    def question(self, case: AnyCase) -> Question | None:
        if self.is_late():
            raise OutOfTime(given_up=False)
        key = repr((case.fields(), case.target and case.target.description, case.labels))
        if key not in self._questions:
            self._questions[key] = self._posed(case)
        return self._questions[key]

    def _posed(self, case: AnyCase) -> Question | None:
        """The judge makes the request, so that it is held to all that a run's requests are."""
        subject = self._subject(_StandIn(self.implementation.declaration))
        with suppress(_NotSent, *NOT_AN_INPUT):
            self._check_for(case).judge(case, subject)
        return self.question_in(subject.asked[0], case) if subject.asked else None

    def question_in(self, exchange: Exchange, case: AnyCase) -> Question:
        """The request that was made for a case."""
        sent = replace(exchange.case, labels=case.labels if self.op.takes_formulas else {})
        return Question(self.op, sent, exchange.request, self.tolerance, self.has_truth)

    def ask(self, question: Question) -> Answer:
        """The code's answer, after those to the questions before it. A broken reply to one of them stands for it.

        A question with none never follows a request of its own size, or a code's cache might pass for another fault.
        """
        if question.after:
            for earlier in question.after:
                answer = self._asked(earlier)
                if answer.reply is None:
                    return answer
            return self._asked(question)
        if question not in self._answers:
            for spacer in self.spacer(question.case) if self._last_size in (None, question.case.size) else ():
                self._asked(spacer)
            self._answers[question] = self._asked(question)
        return self._answers[question]

    def judged(self, question: Question, reply: Any) -> Answer:
        """A reply that the code has already given."""
        return self._asked(question, _StandIn(self.implementation.declaration, question.request, reply))

    def _asked(self, question: Question, stand_in: Implementation | None = None) -> Answer:
        implementation = stand_in or self.implementation
        self._last_size = None if stand_in else question.case.size
        subject = self._subject(implementation)
        program = implementation if isinstance(implementation, Program) else None
        if program:
            program.begin_case()
        try:
            self._check_for(question.case).judge(question.case, subject)
        except Violation as violation:
            exchange = at_fault(subject.asked, violation)
            if violation.kind == "wrong" and not self.has_truth:
                return Answer(question, exchange.answer, None)
            if exchange.request.get("node") != question.request.get("node"):
                question = self.question_in(exchange, question.case)
            return Answer(question, exchange.answer, violation, program.recent_log if program else "")
        except (_NotSent, *NOT_AN_INPUT):
            return Answer(question, None, None)
        return Answer(question, subject.asked[0].answer, None)

    def _check_for(self, case: AnyCase) -> Check:
        fitting = (check for check in checks_for(case) if self.op.name in check.needs)
        return next(fitting, comparison_of(self.op.name))

    def _subject(self, implementation: Implementation) -> Subject:
        settings = self.settings
        return Subject(
            implementation,
            settings.tolerance,
            settings.solve_tolerance,
            only_ordinary=ADVERSARIAL not in settings.tiers,
        )


def at_fault(asked: Sequence[Exchange], violation: Violation) -> Exchange:
    """The last request, unless each was for one node's cell."""
    return next((each for each in asked if each.request.get("node", -1) == violation.node), asked[-1])


def enlarged(case: AnyCase, factor: Rational) -> AnyCase:
    """By about this factor. It is rounded to few bits, so that short numbers stay doubles."""
    return case.enlarged(Rational(mpfr(factor, 16)))
