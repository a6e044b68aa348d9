"""Any op's answer as numbers by index, so that one comparison serves them all.

The index is that of the point. For rows [i, j, number] it is `pair_index`, and for a centroid one for each coordinate.
"""

from collections.abc import Callable
from typing import Any

from opverify.errors import InvalidInput, NotConverged
from opverify.oracles.inputs.case import AnyCase, SiteCase
from opverify.oracles.judging import replies
from opverify.oracles.judging.facet_rows import CellRow
from opverify.oracles.judging.near_solutions import nearly_solved, nearly_transported
from opverify.oracles.judging.truths import exact_measures, truth_for
from opverify.oracles.outcomes import Violation
from opverify.oracles.wire import Op
from opverify.proofs import exact_geometry
from opverify.reference import NodalFunction, Nodes, Problem, Rational
from opverify.reference.linear import ZERO, Vector, add, sub
from opverify.reference.whole_cells import WholeCell

Numbers = dict[int, Rational]
# No true answer is so large, and no cause gives such a number.
WILD = 1e150


def largest(numbers: Numbers) -> Rational:
    return max(map(abs, numbers.values()), default=ZERO)


def largest_gap(first: Numbers, second: Numbers) -> Rational:
    """Over the indices that both have."""
    return max((abs(x - second[i]) for i, x in first.items() if i in second), default=ZERO)


def pair_index(case: AnyCase, i: int, j: int) -> int:
    return i * (case.size + 1) + j + 1


def pair_at(case: AnyCase, index: int) -> tuple[int, int]:
    i, after_j = divmod(index, case.size + 1)
    return i, after_j - 1


def true_answer(op: Op, case: AnyCase) -> Numbers:
    """A solution is not exact, but is far nearer to the truth than a double can be. A mesh or a cell has no numbers."""
    if op.gives_volumes:
        return exact_measures(case)
    if op.solves:
        return comparable(op, solution_of(case))
    if op.row == "pair":
        rows = (CellRow(truth_for(case), i, over_distance=op.reply == "jacobian") for i in case.interior)
        return {pair_index(case, row.i, j): entry for row in rows for j, entry in row.exact.items()}
    if op.reply == "centroids":
        return centres(case, lambda cell: cell.centroid or ())
    if op.reply == "envelope":
        return envelope_of(case)
    return {}


def envelope_of(case: AnyCase) -> Numbers:
    """Of its heights."""
    return dict(enumerate(exact_geometry(NodalFunction(Nodes(case.points, case.boundary), case.heights)).envelope))


def centres(case: AnyCase, centre: Callable[[WholeCell], Vector]) -> Numbers:
    """The coordinates of some point of each cell that has volume."""
    cells = truth_for(case).whole_cells
    return {i * case.dim + k: t for i in case.interior if cells[i].volume for k, t in enumerate(centre(cells[i]))}


def solution_of(case: AnyCase) -> Numbers:
    """The values or weights that give the case its masses. There are none if it is no problem, or too hard."""
    try:
        if isinstance(case, SiteCase):
            return dict(enumerate(nearly_transported(case.sites, case.masses or ()).weights))
        return dict(enumerate(nearly_solved(Problem(case.nodes, case.values, case.masses or ())).values))
    except (InvalidInput, NotConverged):
        return {}


def comparable(op: Op, numbers: Numbers) -> Numbers:
    """Weights are known only up to a constant, so their mean is taken away."""
    if not (op.reply == "weights" and numbers):
        return numbers
    mean = sum(numbers.values(), ZERO) / len(numbers)
    return {i: weight - mean for i, weight in numbers.items()}


def entries_of(case: AnyCase, reply: Any) -> Numbers:
    """The numbers of a reply that are finite and not wild, if it is a list with an entry for each point."""
    is_whole = isinstance(reply, list) and len(reply) == case.size
    return {i: Rational(entry) for i, entry in enumerate(reply) if _is_number(entry)} if is_whole else {}


def _is_number(entry: Any) -> bool:
    return isinstance(entry, int | float) and not isinstance(entry, bool) and abs(entry) < WILD


def rows_of(op: Op, case: AnyCase, reply: Any, truth: Numbers) -> Numbers:
    """A reply in rows, under the indices of the truth. It has no numbers if it does not fit them."""
    try:
        if op.row == "pair":
            return _pairs(case, replies.pairs(reply, case.size, case.interior, with_walls=True), truth)
        return _points(case, replies.points(reply, case.size, case.dim), truth) if op.reply == "centroids" else {}
    except Violation:
        return {}


def _pairs(case: AnyCase, rows: dict[int, Numbers], truth: Numbers) -> Numbers:
    """A missing row means 0. A row that the truth lacks may be rounding at a tie, and no more."""
    got = {pair_index(case, i, j): entry for i, row in rows.items() for j, entry in row.items()}
    has_extra = 10**9 * largest({k: got[k] for k in got.keys() - truth.keys()}) > largest(got)
    return {} if has_extra else {k: got.get(k, ZERO) for k in truth}


def _points(case: AnyCase, points: list[Vector | None], truth: Numbers) -> Numbers:
    """Under a period, each is taken at its image nearest the truth."""
    got: Numbers = {}
    for i, point in enumerate(points):
        indices = range(i * case.dim, (i + 1) * case.dim)
        if point and case.target and indices[0] in truth:
            exact = tuple(truth[k] for k in indices)
            got.update(zip(indices, add(exact, case.target.lattice.shortest(sub(point, exact))), strict=True))
    return got
