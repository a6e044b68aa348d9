"""The op `solve`: the convex nodal function with given boundary values and masses."""

from dataclasses import replace

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import MIXED_AND_LARGE, capped
from opverify.oracles.inputs.families.problems import PROBLEMS
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import Interval, Truth, error_grade
from opverify.oracles.judging.check import Accepted, Expected
from opverify.oracles.judging.comparing import comparison, shown_with_range
from opverify.oracles.judging.manufactured import convexified, manufactured
from opverify.oracles.judging.proved import compare_with_proof
from opverify.oracles.judging.subject import Subject, posed
from opverify.oracles.judging.successions import repeats, with_succession
from opverify.oracles.outcomes import Grade, Undecided, Violation
from opverify.reference.linear import Vector, sub


def compare_solve(case: Case, subject: Subject) -> Grade:
    truth = truth_of(case.u)
    return judge_solution(truth.lowered, subject.solve(manufactured(truth)).values, subject)


def judge_solution(truth: Truth, got: Vector, subject: Subject) -> Grade:
    """The grade is the real error. The strain is that as a part of what is allowed, on the scale of the tolerance."""
    exact = truth.u.values
    errors, allowed = list(map(abs, sub(got, exact))), subject.solve_tolerance * truth.spread
    worst = errors.index(max(errors))
    grade = error_grade(errors[worst], exact)

    def accepted(i: int) -> Interval:
        return truth.solution_range(i, subject.tolerance, subject.solve_tolerance)

    for i in sorted((i for i, error in enumerate(errors) if error > allowed), key=errors.__getitem__, reverse=True):
        if got[i] not in accepted(i):
            expected = shown_with_range(exact[i], accepted(i))
            raise Violation("the solution is wrong", node=i, expected=expected, got=got[i], grade=grade)
    return Grade(grade, float(errors[worst] / (accepted(worst).high - exact[worst]) * subject.tolerance))


def with_solution(case: Case) -> Case:
    """The problem that is made from the case, with its true solution as the values."""
    truth = truth_of(case.u)
    try:
        return replace(case, u=convexified(truth), columns={"masses": manufactured(truth).masses})
    except Undecided:
        return case


def expect_solution(case: Case, subject: Subject) -> tuple[Case, Expected]:
    truth = truth_of(case.u)
    solution = convexified(truth)
    return posed(manufactured(truth)), list(map(Accepted, solution.values, subject.solution_ranges(solution)))


SOLVE = comparison(
    "solve",
    "solve",
    "Given the exact measures of a convex function as masses, the solver returns that function.",
    [*capped(64, 64), *MIXED_AND_LARGE],
    compare_solve,
    file_columns=(),
    pose=with_solution,
    expect=expect_solution,
)
PROVED = comparison(
    "solve-proved",
    "solve",
    "On a problem whose solution is not rational, the solver lands near its proved enclosure.",
    PROBLEMS,
    compare_with_proof,
    file_columns=("masses",),
)
CHECKS = (*with_succession(SOLVE), PROVED, repeats(SOLVE, "non-convex"))
