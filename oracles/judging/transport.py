"""A solver for weights, judged against proved bounds on the true ones."""

from dataclasses import replace
from functools import partial

from opverify.errors import NotConverged
from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families.large import SITE_LADDER
from opverify.oracles.inputs.families.mixed import MIXED_TRANSPORTS
from opverify.oracles.inputs.families.sites import LARGE_SITES, SITE_FAMILIES
from opverify.oracles.inputs.family import Family, Maker
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.backward_error import error_grade
from opverify.oracles.judging.site_truth import SiteTruth, site_truth_of
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade, Undecided, Violation, assume
from opverify.proofs import prove_weights
from opverify.reference import Sites
from opverify.reference.linear import ZERO, sub, vector

MOST_SITES = {2: 32, 3: 16}
# These differ from the others only in their weights, which a solver is not given.
WEIGHTED = ("heavy-weights", "tilted-weights")


def compare_transport(case: SiteCase, subject: Subject) -> Grade:
    if "masses" not in case.columns:
        return _compare_with_weights(case, subject)
    assume(min(case.columns["masses"]) > 0)
    return _judge_by_proof(subject.transport(case.sites, case.columns["masses"]), subject)


def with_own_masses(case: SiteCase) -> SiteCase:
    """The sites whose cells have volume, with that as their mass. Their weights are then a solution."""
    case = replace(case, columns={"masses": site_truth_of(case.sites).volumes})
    kept = [i for i, mass in enumerate(case.columns["masses"]) if mass]
    return case if len(kept) == case.size else case.only(kept)


def _compare_with_weights(case: SiteCase, subject: Subject) -> Grade:
    """An answer near the case's own weights is right for masses that round to those sent. Any other needs a proof."""
    case = with_own_masses(case)
    got, true = subject.transport(case.sites, case.columns["masses"]), site_truth_of(case.sites)
    errors, allowed = sub(got.weights, case.values), subject.solve_tolerance * true.weight_scale()
    if (error := (max(errors) - min(errors)) / 2) > allowed or not allowed:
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
    expected = f"{float(true.weights[i] + shift):.6g}, with the constant that most of its weights have"
    raise Violation("the weight is wrong", node=i, expected=expected, got=got.weights[i], grade=grade)


def _with_masses(make: Maker, source: Source, dim: int, size: int) -> SiteCase:
    """Equal masses, random ones, and some that are thousands or billions of times smaller than others."""
    case, bulk = make(source, dim, size), source.bulk(size)
    assert isinstance(case, SiteCase)
    small = source.choice([1, 1, 1, 2**-14, 2**-14, 2**-30])
    even = source.one_in(2) and small == 1
    masses = vector(1 if even else bulk.integer(1, 16) * (small if bulk.one_in(3) else 1) for _ in case.points)
    return replace(case, columns={"masses": masses})


def _posed(family: Family) -> Family:
    sizes = {
        dim: tuple(n if family.least else min(n, MOST_SITES[dim]) for n in listed[:4])
        for dim, listed in family.sizes.items()
    }
    return replace(family, make=partial(_with_masses, family.make), sizes=sizes)


TRANSPORTS = (
    *(_posed(family) for name, family in SITE_FAMILIES.items() if name not in WEIGHTED),
    MIXED_TRANSPORTS,
    *SITE_LADDER,
    _posed(LARGE_SITES[0].sized([300], [])),
    _posed(LARGE_SITES[2].sized([10**4], [])),
)
