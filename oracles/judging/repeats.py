"""The same request many times over, for faults that come and go, as a race or a stale buffer makes them."""

from dataclasses import dataclass, replace
from typing import Any

from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.judging.check import Judge
from opverify.oracles.judging.implementation import Declaration, Implementation, Request
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Violation

REPEATS = 32


@dataclass(frozen=True)
class _Having:
    """An implementation whose answer to one request is already here."""

    implementation: Implementation
    request: Request
    given: Any

    @property
    def declaration(self) -> Declaration:
        return self.implementation.declaration

    def answer(self, request: Request) -> Any:
        return self.given if request == self.request else self.implementation.answer(request)


def repeatedly(compare: Judge) -> Judge:
    """Answers may differ from one another. Each new one is judged, and the others cost nothing."""

    def judge(case: AnyCase, subject: Subject) -> None:
        compare(case, subject)
        assert subject.implementation is not None
        smallest = min(reversed(subject.asked), key=lambda exchange: exchange.case.size)
        request, right = smallest.request, [repr(smallest.answer)]
        for count in range(1, REPEATS):
            try:
                answer = subject.implementation.answer(request)
                if repr(answer) not in right:
                    subject.asked.clear()
                    compare(case, replace(subject, implementation=_Having(subject.implementation, request, answer)))
                    right.append(repr(answer))
            except Violation as violation:
                violation.message += f", after {count} right answer{'s' * (count > 1)} to the same request"
                raise

    return judge
