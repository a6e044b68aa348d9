"""Section 2.3 and Lemma 4.2: what a cell is, and how cells behave under order and addition."""

from dataclasses import replace
from itertools import product

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.oracles.statements.ingredients import SMALL, few, gridded, subgradients, two_functions
from opverify.reference import Envelope, NodalFunction, Rational, subdifferential, supports
from opverify.reference.flips import hull_volume
from opverify.reference.linear import ZERO, add

PAIRS = Family("two-functions", two_functions, {2: (6, 9, 16), 3: (7, 10)})


@theorem(
    "cell-from-gradients",
    "Lemmas 2.1 and 2.4",
    "At a node that touches the envelope, the cell is the hull of the envelope's gradients around the node.",
    inputs=few("square-lattice", "flat", "non-convex"),
    on=["exact", "measures"],
    about="the laws of cells",
)
def cell_is_hull_of_gradients(u: NodalFunction, subject: Subject) -> None:
    envelope = Envelope(u)
    assume(envelope.contact_set)
    measures = subject.measures(u)
    for i in envelope.contact_set:
        gradients = sorted({plane.slope for plane in envelope.pieces.values() if plane(u.nodes[i]) == u[i]})
        if subject.exact:
            require(gradients == sorted(subdifferential(u, i).vertices), "the vertices are not the gradients", node=i)
        volume = hull_volume(gradients)
        require(volume in measures[i], "the measure is not the hull's", node=i, expected=volume, got=measures[i])


def raised(source: Source, dim: int, size: int) -> Case:
    """A function and, in the column v, the same with one node raised, or with several."""
    case, step = gridded(source, dim, size), Rational(1, 2 ** source.integer(2, 14))
    chosen, several = source.choice(case.nodes.interior), source.one_in(2)
    rises = [2 if i == chosen else source.integer(0, 2 if several else 0) for i in range(len(case.nodes))]
    return replace(case, columns={"v": tuple(a + step * rise for a, rise in zip(case.u.values, rises, strict=True))})


def _nested(first: NodalFunction, second: NodalFunction) -> list[tuple[NodalFunction, NodalFunction, int]]:
    """Each (u, v, i) for which u_j - u_i <= v_j - v_i at every j, with the two functions in either order."""
    found = []
    for u, v in ((first, second), (second, first)):
        gaps = (v - u).values
        found += [(u, v, i) for i in u.nodes.interior if gaps[i] == min(gaps)]
    assume(found)
    return found


MONOTONICITY = "monotonicity", "Lemma 2.2"
RAISED = Family("raised", raised, {2: (6, 9, 16), 3: (7, 10)})


@theorem(
    *MONOTONICITY,
    "If u_j − u_i <= v_j − v_i for all j, then u's cell at i lies in v's. Neither need be convex.",
    inputs=[RAISED],
    on=["exact", "subdifferential"],
    about="the laws of cells",
)
def cells_are_nested(u: NodalFunction, v: NodalFunction, subject: Subject) -> None:
    cells = [(outer, i, *subgradients(subject, inner, i)) for inner, outer, i in _nested(u, v)]
    assume(any(vertices for _, _, vertices, _ in cells))
    for outer, i, vertices, slack in cells:
        lowered = outer.with_value(i, outer[i] - slack)
        require(all(supports(p, lowered, i) for p in vertices), "the smaller cell is not in the larger", node=i)


@theorem(
    *MONOTONICITY,
    "Raising a node does not enlarge its own measure, or reduce any other.",
    inputs=[RAISED],
    on=["measures"],
    about="the laws of cells",
)
def measures_are_ordered(u: NodalFunction, v: NodalFunction, subject: Subject) -> None:
    nested = _nested(u, v)
    measures = {u.values: subject.measures(u), v.values: subject.measures(v)}
    for inner, outer, i in nested:
        small, large = measures[inner.values][i], measures[outer.values][i]
        require(small.low <= large.high, "the smaller cell has more volume", node=i, expected=large, got=small)


def _supported(v: NodalFunction, w: NodalFunction) -> list[int]:
    """The nodes at which neither function's cell is empty."""
    both = sorted(set(Envelope(v).contact_set) & set(Envelope(w).contact_set))
    assume(both)
    return both


@theorem(
    "addition",
    "Lemma 2.3",
    "The sum of two functions' cells lies in the cell of their sum. Neither need be convex.",
    inputs=[PAIRS],
    on=["exact", "subdifferential"],
    about="the laws of cells",
)
def cells_add(v: NodalFunction, w: NodalFunction, subject: Subject) -> None:
    for i in _supported(v, w):
        (of_v, v_slack), (of_w, w_slack) = subgradients(subject, v, i), subgradients(subject, w, i)
        total = (v + w).with_value(i, v[i] + w[i] - v_slack - w_slack)
        sums = (add(p, q) for p, q in product(of_v, of_w))
        require(all(supports(p, total, i) for p in sums), "a sum of subgradients is not one of the sum", node=i)


def roots_add(a: Rational, b: Rational, c: Rational, d: int) -> bool:
    """Is a^(1/d) >= b^(1/d) + c^(1/d)? No root is taken.

    >>> [roots_add(Rational(a), Rational(1), Rational(8), 3) for a in (26, 27)]
    [False, True]
    """
    s = a - b - c
    return s >= 0 and (s**2 >= 4 * b * c if d == 2 else s**3 >= 27 * a * b * c)


@theorem(
    "brunn-minkowski",
    "Lemma 4.2",
    "For non-empty cells A and B of v and w, |∂(v + w)|^(1/d) >= |A + B|^(1/d) >= |A|^(1/d) + |B|^(1/d).",
    inputs=[PAIRS, Family("alike", lambda *draw: _with_itself(gridded(*draw)), SMALL)],
    on=["exact", "measures"],
    about="the laws of cells",
)
def roots_of_measures_add(v: NodalFunction, w: NodalFunction, subject: Subject) -> None:
    nodes = _supported(v, w)
    of_v, of_w, of_sum = subject.measures(v), subject.measures(w), subject.measures(v + w)
    for i in nodes:
        a, b, c = of_sum[i].high, max(of_v[i].low, ZERO), max(of_w[i].low, ZERO)
        if subject.exact:
            corners = product(subdifferential(v, i).vertices, subdifferential(w, i).vertices)
            a = min(a, hull_volume(sorted({add(p, q) for p, q in corners})))
        require(roots_add(a, b, c, v.nodes.dim), "the sum's measure is too small", node=i, got=of_sum[i])


def _with_itself(case: Case) -> Case:
    """Cells of the same shape, for which the inequality is an equality."""
    return replace(case, columns={"w": case.u.values})
