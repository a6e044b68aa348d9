"""The op `envelope`: the convex envelope at each node."""

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import MIXED_AND_LARGE, capped
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import worst_grade
from opverify.oracles.judging.check import Accepted, Expected
from opverify.oracles.judging.comparing import comparison, shown_with_range
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.successions import repeats, with_succession
from opverify.oracles.outcomes import Grade, Violation


def compare_envelope(case: Case, subject: Subject) -> Grade:
    truth, got = truth_of(case.u), subject.ask_envelope(case.u)
    errors = {i: abs(value - truth.envelope_at(i)) for i, value in enumerate(got)}
    worst_first = sorted((i for i, error in errors.items() if error), key=lambda i: -errors[i])
    grade, i = worst_grade(worst_first, lambda i, tried: truth.accepts_envelope(i, got[i], tried), subject.tolerance)
    if i is not None:
        expected = shown_with_range(truth.envelope_at(i), truth.envelope_range(i, subject.tolerance))
        raise Violation("the envelope is wrong", node=i, expected=expected, got=got[i], grade=grade)
    return Grade(grade, grade)


def expect_envelope(case: Case, subject: Subject) -> tuple[Case, Expected]:
    truth = truth_of(case.u)
    return case, [Accepted(truth.envelope_at(i), truth.envelope_range(i, subject.tolerance)) for i in range(case.size)]


ENVELOPE = comparison(
    "envelope",
    "envelope",
    "The envelope is the largest convex function below the values.",
    [*capped(140, 64), *MIXED_AND_LARGE],
    compare_envelope,
    file_columns=(),
    expect=expect_envelope,
)
CHECKS = (*with_succession(ENVELOPE), repeats(ENVELOPE, "non-convex"))
