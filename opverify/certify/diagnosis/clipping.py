"""Faults in how one cell is cut out: a neighbour that was missed, and a bounding box."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

from opverify.certify.diagnosis.evidence import ROUNDING, UNEXPLAINED, Cells, Evidence, Explanation, reproduces
from opverify.errors import name_nodes
from opverify.oracles.inputs.case import Case, SiteCase
from opverify.reference import Polytope, Rational
from opverify.reference.linear import Vector, add, dot, sub
from opverify.reference.sites import nearer

# The cells of every family keep clear of a box so large.
VAST = Rational(2) ** 300
# These keep a diagnosis to a few seconds, however many neighbours a node has.
NODES_TRIED, BOXES_TRIED, CUTS_TRIED, MOST_VERTICES = 3, 12, 1500, 64
BISECTIONS = 44


@dataclass(frozen=True)
class _Cell:
    """A node whose measure is wrong."""

    cells: Cells
    node: int

    @cached_property
    def steps(self) -> dict[int, Vector]:
        """The way to each other node, nearest first. With periods, that is to its nearest image alone."""
        case = self.cells.case
        steps = {j: sub(x, case.points[self.node]) for j, x in enumerate(case.points) if j != self.node}
        if isinstance(case, SiteCase):
            steps = {j: case.sites.target.lattice.shortest(step) for j, step in steps.items()}
        return dict(sorted(steps.items(), key=lambda item: dot(item[1], item[1])))

    @cached_property
    def whole(self) -> Polytope:
        return self.cut(self.steps)

    @property
    def claimed(self) -> Rational:
        return self.cells.claimed[self.node]

    def cut(self, others: Iterable[int], start: Polytope | None = None) -> Polytope:
        case, i = self.cells.case, self.node
        x, values = case.points[i], case.values
        if isinstance(case, Case):
            cell = start or Polytope.box(case.dim, VAST)
            for j in others:
                cell = cell.cut(j, self.steps[j], values[j] - values[i])
            return cell
        cell = start or case.sites.target.room(x, range(-100, -50))
        for j in others:
            cell = nearer(cell, j, x, add(x, self.steps[j]), values[i] - values[j])
        return cell

    def is_given_by(self, cell: Polytope) -> bool:
        return reproduces([cell.measure], [self.claimed], [self.cells.exact[self.node]])


def _wrong_cells(evidence: Evidence) -> list[_Cell]:
    """The node at fault, and then those that are most wrong."""
    if not (cells := evidence.cells):
        return []
    errors = {i: abs(cells.claimed[i] - x) for i, x in cells.exact.items()}
    least, blamed = (
        max(errors.values()) / 10**3 + ROUNDING * max(cells.exact.values()),
        evidence.violation and evidence.violation.node,
    )
    wrong = sorted((i for i in errors if errors[i] > least or i == blamed), key=lambda i: (i != blamed, -errors[i]))
    return [_Cell(cells, i) for i in wrong[:NODES_TRIED]]


def suspects(evidence: Evidence) -> Iterator[Explanation]:
    if is_of_sites := isinstance(evidence.asked.case, SiteCase):
        yield Explanation("a missed image", _nearest_images_only)
    yield Explanation("a missed neighbour", _missed, "sometimes")
    if is_of_sites:
        return
    for wrong in _wrong_cells(evidence):
        if radius := _radius(wrong, wrong.whole):
            dim = wrong.cells.case.dim
            # A radius fitted to one number explains it in any case, so it must be one that a person would choose.
            box = partial(
                _boxed, (-radius,) * dim, (radius,) * dim, 1 if _is_round(radius) and evidence.op == "measures" else 2
            )
            yield Explanation("a bounding box", box, "sometimes")
    yield Explanation("a bounding box", _in_box_of_nodes, "sometimes")


def _nearest_images_only(evidence: Evidence) -> str | None:
    wrong = _wrong_cells(evidence)
    if not (wrong and all(cell.is_given_by(cell.whole) for cell in wrong)):
        return None
    return f"It misses periodic images: with only the nearest of each other site, site {wrong[0].node} has its volume."


def _in_box(cell: Polytope, low: Vector, high: Vector) -> Polytope:
    for axis, ends in enumerate(zip(low, high, strict=True)):
        for side, (sign, end) in enumerate(zip((-1, 1), ends, strict=True)):
            cell = cell.cut(
                -10 - 2 * axis - side, tuple(Rational(sign * (k == axis)) for k in range(len(low))), sign * end
            )
    return cell


def _radius(wrong: _Cell, cell: Polytope) -> Rational | None:
    """The R at which the part of this cell in [-R, R]^d has the claimed measure."""
    if len(cell.vertices) > MOST_VERTICES or not 0 < wrong.claimed < cell.measure:
        return None
    dim, low, high = len(cell.vertices[0]), -100.0, 100.0
    for _ in range(BISECTIONS):
        radius = Rational(2 ** (middle := (low + high) / 2))
        is_small = _in_box(cell, (-radius,) * dim, (radius,) * dim).measure < wrong.claimed
        low, high = (middle, high) if is_small else (low, middle)
    rounded = next((r for r in _round_numbers(radius) if abs(r - radius) <= radius / 10**8), radius)
    return rounded if wrong.is_given_by(_in_box(cell, (-rounded,) * dim, (rounded,) * dim)) else None


def _round_numbers(near: Rational) -> tuple[Rational, Rational]:
    return Rational(f"{float(near):.1e}"), Rational(2) ** round(math.log2(near))


def _is_round(radius: Rational) -> bool:
    return radius in _round_numbers(radius)


def _boxed(low: Vector, high: Vector, least: int, evidence: Evidence) -> str | None:
    """The box must give the measures that are wrong, and leave alone those that are right."""
    wrong = _wrong_cells(evidence)
    if not wrong or len({cell.claimed for cell in wrong}) < least:
        return None
    if not all(cell.is_given_by(_in_box(cell.whole, low, high)) for cell in wrong):
        return None
    cells = wrong[0].cells
    allowed = UNEXPLAINED * max(abs(cells.claimed[i] - x) for i, x in cells.exact.items())
    for cell in (_Cell(cells, i) for i in islice(cells.exact, CUTS_TRIED // cells.case.size)):
        if abs(_in_box(cell.whole, low, high).measure - cell.claimed) > allowed:
            return None
    sides = " × ".join(f"[{float(a):.6g}, {float(b):.6g}]" for a, b in zip(low, high, strict=True))
    return f"Its cells are cut by a bounding box: the part of node {wrong[0].node}'s cell in {sides} has its measure."


def _in_box_of_nodes(evidence: Evidence) -> str | None:
    if not any(cell.claimed for cell in _wrong_cells(evidence)):
        return None
    axes = list(zip(*evidence.asked.case.points, strict=True))
    return _boxed(tuple(map(min, axes)), tuple(map(max, axes)), 1, evidence)


def _missed(evidence: Evidence) -> str | None:
    too_large = [wrong for wrong in _wrong_cells(evidence) if wrong.claimed > wrong.cells.exact[wrong.node]]
    return next(filter(None, (way(wrong) for way in (_missed_far, _missed_any) for wrong in too_large)), None)


def _missed_far(wrong: _Cell) -> str | None:
    """Without the nodes that enclose it, a cell reaches the box that the code starts from."""
    cells = list(_nearest_only(wrong))
    crossing = bisect_left(cells, True, key=lambda found: found[1].measure < wrong.claimed)
    for missed, cell in cells[max(0, crossing - 1) : crossing + 1]:
        if wrong.is_given_by(cell):
            return _sentence(wrong, missed, cell)
    for missed, cell in cells[: min(crossing, BOXES_TRIED)] if isinstance(wrong.cells.case, Case) else ():
        if (radius := _radius(wrong, cell)) and _is_round(radius):
            return _sentence(wrong, missed, cell, f", in a box of radius {float(radius):g}")
    return None


def _missed_any(wrong: _Cell) -> str | None:
    is_plain = len(wrong.whole.vertices) <= MOST_VERTICES
    tried = islice(_all_but_some(wrong), is_plain * CUTS_TRIED // wrong.cells.case.size)
    return next((_sentence(wrong, missed, cell) for missed, cell in tried if wrong.is_given_by(cell)), None)


def _nearest_only(wrong: _Cell) -> Iterator[tuple[list[int], Polytope]]:
    """The cell as ever more of its nearest nodes cut it, each time with those that are left out."""
    order, cell = list(wrong.steps), wrong.cut(())
    for k, j in enumerate(order):
        smaller = wrong.cut([j], cell)
        if _differ(smaller, cell) and k > len(wrong.steps[j]) * isinstance(wrong.cells.case, Case):
            yield order[k:], cell
        cell = smaller


def _differ(a: Polytope, b: Polytope) -> bool:
    return a is not b and set(a.vertices) != set(b.vertices)


def _all_but_some(wrong: _Cell) -> Iterator[tuple[list[int], Polytope]]:
    """The cell without one of its neighbours, then without two, and so on for as long as it is too small."""
    waiting, seen = [(frozenset[int](), wrong.whole)], set()
    for missed, cell in waiting:
        around = frozenset().union(*cell.planes) if cell.vertices or missed else wrong.steps
        for more in (missed | {j} for j in reversed(wrong.steps) if j in around and missed | {j} not in seen):
            seen.add(more)
            larger = wrong.cut(j for j in wrong.steps if j not in more)
            yield [j for j in wrong.steps if j in more], larger
            if larger.measure < wrong.claimed:
                waiting.append((more, larger))


def _sentence(wrong: _Cell, missed: list[int], cell: Polytope, box: str = "") -> str:
    """Of the nodes left out, only those that would cut the cell are named."""
    cutting = [j for j in missed if _differ(wrong.cut([j], cell), cell)]
    true = frozenset().union(*wrong.whole.planes)
    nearest = next((j for j in cutting if j in true), (cutting or missed)[0])
    squares = [dot(step, step) for step in wrong.steps.values()]
    square = dot(wrong.steps[nearest], wrong.steps[nearest])
    closer = sum(other < square for other in squares)
    noun, what = ("node", "measure") if isinstance(wrong.cells.case, Case) else ("site", "volume")
    others = f" and {name_nodes([j for j in cutting if j != nearest], noun)}" if len(cutting) > 1 else ""
    return (
        f"It misses the neighbour {noun} {nearest}, at a distance of {math.sqrt(square):.3g} from {noun} {wrong.node}, "
        f"with {closer} {noun}{'s' * (closer != 1)} nearer. "
        f"Without it{others}{box}, the reference gives the same {what} there."
    )
