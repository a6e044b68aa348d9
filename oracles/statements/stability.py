"""Lemma 4.1 and Proposition 4.3, in forms that are sharp and rational.

P_k is the measure at node k of the function that is −1 there and 0 elsewhere. It stands for the paper's constant.
"""

from collections.abc import Iterable
from dataclasses import replace

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.manufactured import manufactured
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.oracles.statements.ingredients import SMALL, gridded
from opverify.reference import Envelope, NodalFunction, Nodes, Rational, convexity, measure
from opverify.reference.linear import ZERO


def _require_depths_within(nodes: Nodes, values: Iterable[Rational], total: Rational) -> None:
    """(v⁻(x_k))^d · P_k <= total, at every node."""
    depths = {k: -value for k, value in enumerate(values) if value < 0 and not nodes.boundary[k]}
    assume(depths)
    for k, depth in depths.items():
        spike = NodalFunction(nodes, (-1 if j == k else 0 for j in range(len(nodes))))
        needed = depth**nodes.dim * measure(spike, k)
        require(needed <= total, "the node is deeper than the measures allow", node=k, expected=needed, got=total)


def _above_on_boundary(v: NodalFunction) -> bool:
    return all(value >= 0 for value, flag in zip(v.values, v.nodes.boundary, strict=True) if flag)


def dipping(source: Source, dim: int, size: int) -> Case:
    """Values that are 0 or more on the boundary and anything inside; or a spike, which gives equality."""
    nodes, spike = gridded(source, dim, size).nodes, source.one_in(2)
    others = [0 if spike else Rational(source.integer(0 if flag else -8, 2), 8) for flag in nodes.boundary]
    return Case(NodalFunction(nodes, others).with_value(source.choice(nodes.interior), -source.integer(1, 3)))


@theorem(
    "alexandroff",
    "Lemma 4.1",
    "If v >= 0 on the boundary, then (v⁻(x_k))^d · P_k <= Σ |∂v(x_i)| at every node k. Cones give equality.",
    inputs=[Family("dipping", dipping, {2: (6, 9, 12, 16), 3: (7, 10, 12)})],
    on=["exact", "measures"],
    about="stability",
)
def measures_bound_the_depth(v: NodalFunction, subject: Subject) -> None:
    assume(_above_on_boundary(v))
    _require_depths_within(v.nodes, v.values, sum((m.high for m in subject.measures(v).values()), ZERO))


def excess(a: Rational, b: Rational, d: int) -> Rational:
    """A rational bound on (a^(1/d) − b^(1/d))^d, or 0 if a <= b. It rises with a, and falls as b rises."""
    if a <= b:
        return ZERO
    return min(a - b, (a - b) ** d / (d**d * b ** (d - 1))) if b > 0 else a


def nearby_pair(source: Source, dim: int, size: int) -> Case:
    """A convex w, and v = w plus a small multiple of a function that dips inside."""
    dip, weight = dipping(source, dim, size).u, Rational(1, 2 ** source.integer(0, 10))
    w = NodalFunction.sample(dip.nodes, lambda x: sum((t * t * (k + 1) for k, t in enumerate(x)), ZERO))
    v = w + NodalFunction(dip.nodes, (weight * value for value in dip.values))
    return replace(Case(v), columns={"w": w.values})


DEPENDENCE = "continuous-dependence", "Proposition 4.3"
NEARBY = Family("nearby-pair", nearby_pair, {2: (6, 9, 16), 3: (7, 10)})


@theorem(
    *DEPENDENCE,
    "If w is convex and v >= w on the boundary, then ((v − w)⁻(x_k))^d · P_k is at most the sum of "
    "(|∂v|^(1/d) − |∂w|^(1/d))^d over the contact set of v − w.",
    inputs=[NEARBY],
    on=["exact", "measures"],
    about="stability",
)
def measures_bound_the_difference(v: NodalFunction, w: NodalFunction, subject: Subject) -> None:
    assume(_above_on_boundary(v - w) and convexity(w))
    of_v, of_w = subject.measures(v), subject.measures(w)
    terms = (excess(of_v[i].high, of_w[i].low, v.nodes.dim) for i in Envelope(v - w).contact_set)
    _require_depths_within(v.nodes, (v - w).values, sum(terms, ZERO))


@theorem(
    *DEPENDENCE,
    "If two problems have ordered boundary values, the masses bound how far their solutions can cross.",
    inputs=[replace(NEARBY, sizes=SMALL)],
    on=["solve"],
    about="stability",
)
def masses_bound_the_difference(v: NodalFunction, w: NodalFunction, subject: Subject) -> None:
    assume(_above_on_boundary(v - w))
    first, second = manufactured(truth_of(v)), manufactured(truth_of(w))
    of_v, of_w = (subject.solution_ranges(subject.solve(problem)) for problem in (first, second))
    terms = (excess(a, b, v.nodes.dim) for a, b in zip(first.masses, second.masses, strict=True))
    _require_depths_within(v.nodes, (a.high - b.low for a, b in zip(of_v, of_w, strict=True)), sum(terms, ZERO))
