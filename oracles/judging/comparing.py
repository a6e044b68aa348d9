"""What the ops' comparisons with the reference share."""

from collections.abc import Iterable, Mapping
from typing import Any

from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.family import Family
from opverify.oracles.judging.backward_error import UNDERFLOW, Interval, worst_grade
from opverify.oracles.judging.check import REFERENCE, Accepted, Check, Expected, Judge
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.truths import truth_for
from opverify.oracles.outcomes import Grade, Violation, show
from opverify.reference import Rational
from opverify.reference.linear import ZERO


def comparison(name: str, op: str, statement: str, families: Iterable[Family], judge: Judge, **more: Any) -> Check:
    """A graded check of one op against the reference. `more` are further attributes of the check."""
    return Check(name, REFERENCE, statement, frozenset([op]), tuple(families), judge, graded=True, **more)


def judge_measures(case: AnyCase, got: Mapping[int, Rational], tolerance: Rational) -> Grade:
    """The sizes of cells, of nodes or of sites. On a large input only the worst get a grade of their own."""
    truth = truth_for(case)
    bounds = {i: truth.sure_tolerance(i, got[i]) for i in got if got[i] != truth.measure(i)}
    worst_first = sorted(bounds, key=bounds.__getitem__, reverse=True)
    ungraded = [bounds[i] for i in worst_first if truth.measure(i)][truth.graded :]

    def passes(i: int, tried: Rational) -> bool:
        return truth.accepts_measure(i, got[i], tried)

    grade, i = worst_grade(worst_first, passes, tolerance, floor=max(ungraded, default=ZERO))
    if i is not None:
        expected = shown_with_range(truth.measure(i), truth.measure_range(i, tolerance))
        raise Violation(f"the {case.quantity} is wrong", node=i, expected=expected, got=got[i], grade=grade)
    return Grade(grade, grade)


def expect_measures(case: AnyCase, subject: Subject) -> tuple[AnyCase, Expected]:
    truth = truth_for(case)
    return case, [
        None if flag else Accepted(truth.measure(i), truth.measure_range(i, subject.tolerance))
        for i, flag in enumerate(case.boundary)
    ]


def shown_with_range(exact: Rational, accepted: Interval) -> str:
    """An exact answer and the range that passes. An end that only allows for underflow is shown as 0."""
    low, high = (end if abs(end) > 2 * UNDERFLOW else ZERO for end in (accepted.low, accepted.high))
    return f"{show(exact)} [accepted: {Interval(low, high)}]"
