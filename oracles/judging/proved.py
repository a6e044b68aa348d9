"""A solver on problems whose solution is not rational, judged against a proved enclosure of it."""

from opverify.errors import NotConverged
from opverify.oracles.inputs.case import Case
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import Interval, error_grade
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade, Undecided, Violation, assume
from opverify.proofs import Enclosure, enclose, prove
from opverify.reference import NodalFunction, Problem

# If an enclosure is too wide to decide, the next is this many times narrower.
NARROWER = 2**30


def compare_with_proof(case: Case, subject: Subject) -> Grade:
    assume(min(case.columns["masses"]) >= 0)
    problem = Problem(case.nodes, case.u.values, case.columns["masses"])
    return judge_by_proof(problem, subject.solve(problem), subject)


def judge_by_proof(problem: Problem, got: NodalFunction, subject: Subject) -> Grade:
    try:
        proof = prove(problem, got)
        lower, upper = proof.enclosure.lower, proof.enclosure.upper
        grade = error_grade(proof.error_bound, lower.values)
        allowed = subject.solve_tolerance * (max(lower.values) - min(upper.values))
        if proof.error_bound < allowed:
            return Grade(grade, float(proof.error_bound / allowed * subject.tolerance))
        try:
            _require_near(got, proof.enclosure, subject, grade)
        except Undecided:
            _require_near(got, enclose(problem, proof.enclosure.width / NARROWER), subject, grade)
    except NotConverged as error:
        raise Undecided(f"the prover gave up: {error}") from None
    return Grade(grade, float(subject.tolerance))


def _require_near(got: NodalFunction, bounds: Enclosure, subject: Subject, grade: float) -> None:
    """It passes if it is near enough to all of the enclosure, and fails if to none of it."""
    truth, doubtful = truth_of(bounds.lower), []
    for i in sorted(range(len(got.nodes)), key=lambda i: -abs(got[i] - bounds.lower[i])):
        around = truth.solution_range(i, subject.tolerance, subject.solve_tolerance)
        width = bounds.upper[i] - bounds.lower[i]
        if got[i] not in Interval(around.low, around.high + width):
            expected = " to ".join(dict.fromkeys(f"{float(side[i]):.12g}" for side in (bounds.lower, bounds.upper)))
            raise Violation("the solution is wrong", node=i, expected=expected, got=got[i], grade=grade)
        if got[i] not in Interval(around.low + width, around.high):
            doubtful.append(i)
    if doubtful:
        raise Undecided(f"the error at node {doubtful[0]} is too close to the tolerance to tell")
