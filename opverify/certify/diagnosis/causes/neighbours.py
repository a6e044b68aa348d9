"""A cell that is too large, because a neighbour that should cut it is never looked at."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

from opverify.certify.diagnosis.answers import CLEAR, Answer, Cells, Exact, Question
from opverify.certify.diagnosis.cause import MEASURING, Cause, CellModel, Prediction, predicted_by
from opverify.certify.diagnosis.cells import (
    MOST_VERTICES,
    box_radii,
    by_distance,
    cell_among,
    cut_by,
    in_box,
    is_bounded,
    neighbours,
    squared_distance,
    uncut,
)
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.numbers import Numbers
from opverify.errors import InvalidInput, name_nodes
from opverify.numerals import nearest_double
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.tiers import ORDINARY, tier_of
from opverify.reference import Polytope, Rational
from opverify.reference.linear import ZERO, Vector, add, centroid, dot, scale, square, vector

LABEL = "a missed neighbour"
MOST_NEAREST, COUNTS_TRIED = 26, 8
EVERYDAY_CASES = 4
NARROW = Rational(1, 1000)
SLANT = Rational(31, 32)
# This keeps the search for the missed neighbours short, however many a point has.
CUTS_TRIED = 1500
# A missed neighbour is made to cut off these parts of the cell's width; or, where it is negative, to stay clear.
DEPTHS = tuple(Rational(percent, 100) for percent in (20, -10, 10, -30, 30, 15, 5, -5))


@dataclass(frozen=True)
class NearestOnly(CellModel):
    """Each cell is cut by only the `count` nearest points. If they leave it unbounded, by a cube of that `radius`."""

    count: int
    radius: Rational | None = None
    label = LABEL
    names_points = True

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> Iterator[Self]:
        cells = failure.cells
        if cells is None or (cells.case.target and cells.case.target.periods):
            return
        for i in _too_large(failure)[:1]:
            nearest = list(islice(_ever_smaller(cells.case, i), MOST_NEAREST))
            yield from islice((cls(k) for k, cell in nearest if _gives(cells, i, cell)), COUNTS_TRIED)
            unbounded = [(k, cell) for k, cell in nearest if k > cells.case.dim and not is_bounded(cell)]
            for k, cell in unbounded[::-1][:COUNTS_TRIED]:
                yield from (cls(k, radius) for radius in box_radii(cell, cells.claimed[i], only_round=True))

    def _seen(self, case: AnyCase, i: int) -> tuple[list[int], list[int]]:
        """The points that it must see, and those that it may: some of them are tied for the last place."""
        order = by_distance(case, i)
        if len(order) <= self.count:
            return order, []
        last, following = (squared_distance(case, i, j) for j in order[self.count - 1 : self.count + 1])
        tied = [j for j in order if math.isclose(squared_distance(case, i, j) / last, 1)]
        if not math.isclose(following / last, 1):
            return order[: self.count], []
        return order[: order.index(tied[0])], tied

    def _cell(self, case: AnyCase, i: int) -> Polytope | None:
        """None if it depends on how a tie is broken, or on a box that is not known."""
        sure, tied = self._seen(case, i)
        cell = cut_by(case, i, sure)
        if self.radius:
            cell = in_box(cell, (-self.radius,) * case.dim, (self.radius,) * case.dim)
        return cell if is_bounded(cell) and cut_by(case, i, tied, cell).measure == cell.measure else None

    def measures(self, case: AnyCase) -> Numbers:
        cells = {i: self._cell(case, i) for i in case.interior}
        return {i: cell.measure for i, cell in cells.items() if cell}

    def predict(self, question: Question) -> Prediction | None:
        """A radius is confirmed only by cases in which it matters."""
        prediction = super().predict(question)
        if not (self.radius and prediction is Prediction.WRONG):
            return prediction
        unboxed = replace(self, radius=None).measures(question.solved)
        return None if unboxed == self.measures(question.solved) else prediction

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        """Many points with long cells, whose neighbours are far; and few points, or round cells."""
        many, few = experiments.generic(max(3 * self.count, 4**experiments.dim)), experiments.generic(self.count + 1)
        for case in many:
            small = next(few, None) or _slanted(case, ZERO)
            yield from experiments.questions(map(experiments.posed, [_slanted(case, SLANT), case, small]))

    def _at_fault(self, answer: Answer) -> tuple[AnyCase, int, list[int]]:
        """The most telling cell that is too large, and its missed neighbours. There are none if it is not settled."""
        assert answer.cells is not None
        case, i = answer.cells.case, _too_large(answer)[0]
        sure, tied = self._seen(case, i)
        left_out = [j for j in by_distance(case, i) if j not in sure + tied]
        return case, i, _cutting(case, i, left_out) if self._cell(case, i) else []

    def explains(self, answer: Answer) -> bool:
        return bool(_too_large(answer) and super().explains(answer) and self._at_fault(answer)[-1])

    def bears_out(self, answer: Answer, prediction: Prediction) -> bool | None:
        """Only the cells that it settles count. What a code makes of an unbounded one is not predicted."""
        if prediction is Prediction.WRONG and answer.reply is not None:
            return super().explains(answer)
        return super().bears_out(answer, prediction)

    def missed(self, answer: Answer) -> tuple[int, ...]:
        _, i, missed = self._at_fault(answer)
        return tuple(missed) if answer.violation and answer.violation.node == i else ()

    def sentence(self, answer: Answer) -> str:
        case, i, missed = self._at_fault(answer)
        is_boxed = self.radius and self._cell(case, i) != replace(self, radius=None)._cell(case, i)
        return _sentence(case, i, missed, f", in a box of radius {float(self.radius or 0):g}" if is_boxed else "")


def _slanted(case: AnyCase, slant: Rational) -> AnyCase:
    """Heights that lose this part of a paraboloid's bend along (1, 2), so that neighbours are far in that direction."""
    middle = centroid(case.points)
    along = [(x[0] - middle[0] + 2 * (x[1] - middle[1])) ** 2 / 5 for x in case.points]
    bent = case.with_heights((square(x) - slant * t) / 2 for x, t in zip(case.points, along, strict=True))
    return bent.bare().with_numbers(_doubles)


@dataclass(frozen=True)
class MissedNeighbour(Cause):
    """In one case, the cell of point `centre` is cut by all but the points `left_out`, whatever the reason.

    The fresh cases differ in how deep these would cut it. That changes the true cell, and must not change the code's.
    A code that only leaves points out also makes no cell too small, which is tried on everyday cases.
    """

    question: Question
    centre: int
    left_out: tuple[int, ...]
    right_cases = EVERYDAY_CASES + 2
    label = LABEL
    names_points = True
    ops = MEASURING

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments | None = None) -> Iterator[Self]:
        """On an adversarial case, a tolerance or rounding could pass for it: there, even a deep cut may be tiny."""
        cells = failure.cells if tier_of(failure.case) == ORDINARY else None
        if cells is None:
            return
        for i in _too_large(failure)[:1]:
            for left_out, cell in _without_some(cells, i):
                if _gives(cells, i, cell):
                    missed = _cutting(cells.case, i, left_out)
                    if missed and _is_wide(cells.case, i, missed[0], cell):
                        yield cls(failure.question, i, tuple(missed))
                    return

    def _model(self, case: AnyCase) -> Numbers:
        """Points are known by their places, since a fresh case may have moved or dropped those left out.

        There are no numbers for an unrelated case.
        """
        first = self.question.case
        seen = {x for j, x in enumerate(first.points) if j not in self.left_out}
        if not seen <= set(case.points):
            return {}
        i = case.points.index(first.points[self.centre])
        return {i: cell_among(case, i, [j for j in by_distance(case, i) if case.points[j] in seen]).measure}

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        yield from islice(experiments.questions(experiments.generic()), EVERYDAY_CASES)
        case, i = self.question.case, self.centre
        cell = cell_among(case, i, [j for j in by_distance(case, i) if j not in self.left_out])
        for depth in DEPTHS:
            changed = self.left_out[:1] if depth > 0 else self.left_out
            shifts = {j: _shift(case, i, j, cell, depth) for j in changed}
            variants = (change(case, i, shifts) for change in (_by_heights, _by_places))
            yield from islice(experiments.questions(variants), 1)

    def predict(self, question: Question) -> Prediction | None:
        model = self._model(question.case)
        if not model:
            return Prediction.RIGHT
        at_centre = {i: x for i, x in question.truth.numbers.items() if i in model}
        return predicted_by(model, Exact(at_centre, question.truth.noise))

    def bears_out(self, answer: Answer, prediction: Prediction) -> bool | None:
        if not answer.errors:
            return None
        model, truth = self._model(answer.case), answer.question.truth
        if not model:
            return min(answer.errors.values()) >= -CLEAR * truth.noise
        if prediction is Prediction.WRONG:
            return truth.is_reproduced(answer.got, model)
        return all(abs(answer.errors[i]) <= truth.noise for i in model)

    def explains(self, answer: Answer) -> bool:
        is_same = answer.question.request == self.question.request
        return is_same and bool(self.left_out and self.bears_out(answer, Prediction.WRONG))

    def may_explain(self, answer: Answer) -> bool:
        return any(self.fit(answer))

    def missed(self, answer: Answer) -> tuple[int, ...]:
        return self.left_out if answer.violation and answer.violation.node == self.centre else ()

    def sentence(self, answer: Answer) -> str:
        return _sentence(answer.case, self.centre, self.left_out)


def _is_wide(case: AnyCase, i: int, j: int, cell: Polytope) -> bool:
    """In a cell that is narrow beside the numbers that place it, a code's tolerance could hide any cut."""
    normal, offset = case.half_space(i, j)
    levels = [dot(normal, v) for v in cell.vertices]
    return max(levels) - min(levels) > NARROW * max(abs(offset), abs(case.values[i]))


def _shift(case: AnyCase, i: int, j: int, cell: Polytope, depth: Rational) -> Rational:
    """What to add to the offset of j's plane, for it to cut off this part of the cell's width."""
    normal, offset = case.half_space(i, j)
    levels = [dot(normal, v) for v in cell.vertices]
    return max(levels) - depth * (max(levels) - min(levels)) - offset


def _by_heights(case: AnyCase, i: int, shifts: Numbers) -> AnyCase:
    return case.with_heights(u + shifts.get(j, ZERO) for j, u in enumerate(case.heights)).with_numbers(_doubles)


def _by_places(case: AnyCase, i: int, shifts: Numbers) -> AnyCase | None:
    """For a code that takes no weights, each site is moved along the line from site i. One that leaves is dropped."""
    points, target = list(case.points), case.target
    if target is None:
        return None
    for j, shift in shifts.items():
        step, _ = case.half_space(i, j)
        points[j] = _doubles(add(points[j], scale(2 * shift / square(step), step)))
    try:
        return case.at(points).only([j for j, x in enumerate(points) if j not in shifts or target.holds(x)])
    except InvalidInput:
        return None


def _doubles(numbers: Vector) -> Vector:
    return vector(map(nearest_double, numbers))


def _too_large(answer: Answer) -> list[int]:
    """The points whose cells the code takes to be larger than they are: the one at fault, and then the worst."""
    if answer.cells is None:
        return []
    errors, blamed = answer.cells.errors, answer.violation.node if answer.violation else None
    least = max(map(abs, errors.values())) / 10**3
    return sorted((i for i, error in errors.items() if error > least), key=lambda i: (i != blamed, -errors[i]))


def _gives(cells: Cells, i: int, cell: Polytope) -> bool:
    return is_bounded(cell) and cells.exact.is_reproduced(cells.claimed, {i: cell.measure})


def _ever_smaller(case: AnyCase, i: int) -> Iterator[tuple[int, Polytope]]:
    """The cell as its nearest 1, 2, 3, ... points cut it."""
    cell = uncut(case, i)
    for count, j in enumerate(by_distance(case, i), 1):
        cell = cut_by(case, i, [j], cell)
        yield count, cell


def _without_some(cells: Cells, i: int) -> Iterator[tuple[list[int], Polytope]]:
    """The cell without its far points; then without one neighbour, two, and so on for as long as it is too small."""
    case, order = cells.case, by_distance(cells.case, i)
    yield order, uncut(case, i)
    yield from ((order[count:], cell) for count, cell in _ever_smaller(case, i))
    waiting, seen = [(frozenset[int](), cell_among(case, i, order))], set[frozenset[int]]()
    for left_out, cell in waiting:
        around = neighbours(case, i, cell) if cell.measure or left_out else set(order)
        for more in (left_out | {j} for j in reversed(order) if j in around and left_out | {j} not in seen):
            if len(seen) * case.size > CUTS_TRIED or len(cell.vertices) > MOST_VERTICES:
                return
            seen.add(more)
            larger = cell_among(case, i, [j for j in order if j not in more])
            yield [j for j in order if j in more], larger
            if larger.measure < cells.claimed[i]:
                waiting.append((more, larger))


def _cutting(case: AnyCase, i: int, left_out: Sequence[int]) -> list[int]:
    """Those of the points left out that would cut the cell. Its true neighbours come first."""
    order = by_distance(case, i)
    cell, true = cell_among(case, i, [j for j in order if j not in left_out]), neighbours(case, i)
    cutting = [j for j in left_out if j in true or cut_by(case, i, [j], cell).measure < cell.measure]
    return sorted(cutting, key=lambda j: j not in true)


def _sentence(case: AnyCase, i: int, missed: Sequence[int], box: str = "") -> str:
    first, noun = missed[0], case.noun
    squared = squared_distance(case, i, first)
    nearer = sum(squared_distance(case, i, j) < squared for j in by_distance(case, i))
    others = f" and {name_nodes(sorted(missed[1:]), noun)}" if missed[1:] else ""
    return (
        f"It misses the neighbour {noun} {first}, at a distance of {math.sqrt(squared):.3g} from {noun} {i}, "
        f"with {nearer} {noun if nearer == 1 else noun + 's'} nearer. "
        f"Without it{others}{box}, the reference gives the same {case.quantity} there."
    )
