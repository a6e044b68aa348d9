"""A name for what went wrong, from what survives in a shrunk counterexample. Equal names are one cause."""

from itertools import combinations

from opverify.certify.results import Finding
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import Case
from opverify.oracles.judging.at_scale import truth_of
from opverify.reference import Envelope
from opverify.reference.linear import ZERO, affine_basis, simplex_volume, sub

KINDS = {
    "wrong": "a wrong answer",
    "crash": "a crash",
    "hang": "a hang",
    "flood": "a flood of output",
    "garbage": "an unusable reply",
    "refusal": "a refusal",
}
# More nodes than this, times the dimension, are many. Sizes that differ by the ratio are far apart.
FEW_NODES, RATIO = 5, 2**8


def cause(finding: Finding) -> str:
    ops = " and ".join(sorted(catalogue()[finding.check].needs)) or "the reference"
    trait = "after earlier requests" if finding.earlier else _trait(finding.case)
    return f"{ops}: {KINDS.get(finding.violation.kind, finding.violation.kind)} {trait}"


def _trait(case: Case) -> str:
    """The first thing about the case that is out of the ordinary. Shrinking has removed what was not needed."""
    u, points = case.u, case.nodes.points
    if len(points) > FEW_NODES * case.nodes.dim:
        return "on many nodes"
    gaps = [max(map(abs, sub(x, y))) for x, y in combinations(points, 2)]
    extent, spread = max(gaps), max(u.values) - min(u.values)
    volume = sum((simplex_volume([points[j] for j in simplex]) for simplex in Envelope(u).mesh), ZERO)
    truth = truth_of(u)
    traits = {
        "on affine values": len(affine_basis([(*x, value) for x, value in u.items()])) <= case.nodes.dim + 1,
        "far from the origin": truth.largest_coordinate > RATIO * extent or max(map(abs, u.values)) > RATIO * spread,
        "at extreme scales": any(size > RATIO or size * RATIO < 1 for size in (extent, spread)),
        "on thin domains or near-equal nodes": RATIO * min(gaps) < extent or RATIO * volume < extent**case.nodes.dim,
        "with a node above the envelope": any(truth.envelope_at(i) < u[i] for i in range(len(points))),
        "with a flat cell": any(not truth.measure(i) for i in case.nodes.interior),
    }
    return next((trait for trait, present in traits.items() if present), "on ordinary nodes")
