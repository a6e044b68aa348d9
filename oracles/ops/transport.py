"""The op `transport`: the weights that give each cell its mass, judged against proved bounds on the true ones."""

from dataclasses import replace

from opverify.errors import NotConverged
from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families.problems import TRANSPORTS
from opverify.oracles.judging.backward_error import Interval, error_grade
from opverify.oracles.judging.check import Accepted, Expected
from opverify.oracles.judging.comparing import comparison
from opverify.oracles.judging.site_truth import SiteTruth, site_truth_of
from opverify.oracles.judging.subject import Subject, as_doubles
from opverify.oracles.judging.successions import repeats, with_succession
from opverify.oracles.outcomes import Grade, Undecided, Violation, assume
from opverify.proofs import prove_weights
from opverify.proofs.solutions.weights import enclose_weights
from opverify.reference import Rational, Sites
from opverify.reference.linear import ZERO, sub, vector

# Frozen weights are proved to this part of what is allowed, and their range is this part of it.
FROZEN_WIDTH, FROZEN_RANGE = Rational(1, 1000), Rational(95, 100)


def compare_transport(case: SiteCase, subject: Subject) -> Grade:
    if "masses" not in case.columns:
        return _compare_with_weights(case, subject)
    assume(min(case.columns["masses"]) > 0)
    return _judge_by_proof(subject.transport(case.sites, case.columns["masses"]), subject)


def with_own_masses(case: SiteCase) -> SiteCase:
    """The sites whose cells have volume, with that as their mass. Their weights are then a solution.

    A case that has masses already is left as it is.
    """
    if case.masses is not None:
        return case
    case = replace(case, columns={"masses": site_truth_of(case.sites).volumes})
    kept = [i for i, mass in enumerate(case.columns["masses"]) if mass]
    return case if len(kept) == case.size else case.only(kept)


def _compare_with_weights(case: SiteCase, subject: Subject) -> Grade:
    """An answer near the case's own weights is right for masses that round to those sent. Any other needs a proof."""
    case = with_own_masses(case)
    got, true = subject.transport(case.sites, case.columns["masses"]), site_truth_of(case.sites)
    errors, allowed = sub(got.weights, case.values), subject.solve_tolerance * true.weight_scale()
    error = (max(errors) - min(errors)) / 2
    if error > allowed or not allowed:
        return _judge_by_proof(got, subject)
    return Grade(error_grade(error, (ZERO, true.weight_scale())), float(error / allowed * subject.tolerance))


def _judge_by_proof(got: Sites, subject: Subject) -> Grade:
    try:
        proof = prove_weights(got, subject.asked[-1].masses or ())
    except NotConverged as error:
        raise Undecided(f"the prover gave up: {error}") from None
    true = got.with_weights(proof.weights)
    allowed, grade = subject.weight_slack(true), error_grade(proof.error_bound, (ZERO, SiteTruth(true).weight_scale()))
    if proof.error_bound <= allowed:
        return Grade(grade, float(proof.error_bound / allowed * subject.tolerance))
    if proof.error_at_least <= allowed:
        raise Undecided("the error is too close to the tolerance to tell")
    errors = [a - b for a, b in zip(got.weights, true.weights, strict=True)]
    shift = sorted(errors)[len(errors) // 2]
    i = max(range(len(errors)), key=lambda i: abs(errors[i] - shift))
    expected = f"{float(true.weights[i] + shift)!r}, with the constant that most of its weights have"
    raise Violation("the weight is wrong", node=i, expected=expected, got=got.weights[i], grade=grade)


def expect_weights(case: SiteCase, subject: Subject) -> tuple[SiteCase, Expected]:
    """The weights pass within their ranges, after any common shift."""
    case = with_own_masses(case)
    masses = vector(as_doubles(case.sites.shares(case.columns["masses"])))
    problem = SiteCase(case.sites.with_weights([0] * case.size), {"masses": masses})
    found = enclose_weights(problem.sites, masses, FROZEN_WIDTH * subject.weight_slack(problem.sites)).weights
    true = problem.sites.with_weights(w - found[0] for w in found)  # a large constant would leave no double in range
    slack = FROZEN_RANGE * subject.weight_slack(true)
    return problem, [Accepted(w, Interval(w - slack, w + slack)) for w in true.weights]


TRANSPORT = comparison(
    "transport",
    "transport",
    "Up to one constant, the weights are near the proved ones that give each cell its mass.",
    TRANSPORTS,
    compare_transport,
    file_columns=("masses",),
    pose=with_own_masses,
    expect=expect_weights,
)
CHECKS = (*with_succession(TRANSPORT), repeats(TRANSPORT, "random-sites"))
