"""Answers with a number for each facet, as rows [i, j, number]: its area, or that over the distance to j."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.judging.backward_error import LARGEST_DOUBLE, UNDERFLOW, WALL, CellTruth, Interval, worst_grade
from opverify.oracles.judging.check import Accepted, Expected
from opverify.oracles.judging.comparing import shown_with_range
from opverify.oracles.judging.moved_cells import may_vanish, moved_cell, root
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.truths import truth_for
from opverify.oracles.outcomes import Grade, Violation, decimal
from opverify.reference import Rational
from opverify.reference.linear import ONE, ZERO, Vector, square

# A sum with signs leaves rounding errors on the scale of the whole cell, even where the true facet is a point. So every
# entry may be off by this part of the tolerance, times the sum of its cell's entries.
NOISE = Rational(1, 2**12)


@dataclass(frozen=True)
class CellRow:
    """The exact entries of one cell, by neighbour, and the ranges that pass. Facets with one neighbour add up.

    They are areas, or with `over_distance` the areas over the distance to the neighbour.
    """

    truth: CellTruth
    i: int
    over_distance: bool

    def _factor(self, normal: Vector) -> Interval:
        """What turns an area over a normal's length into an entry."""
        return Interval(ONE, ONE) if self.over_distance else root(square(normal))

    @cached_property
    def _facets(self) -> dict[int, list[tuple[Rational, Vector]]]:
        found = defaultdict(list)
        for j, normal, size in self.truth.facets(self.i):
            found[j].append((size, normal))
        return dict(found)

    @cached_property
    def exact(self) -> dict[int, Rational]:
        """An area that is irrational is rounded down, far below what doubles resolve."""
        return {
            j: sum((size * self._factor(normal).low for size, normal in facets), ZERO)
            for j, facets in self._facets.items()
        }

    @cached_property
    def _noise(self) -> Rational:
        return NOISE * sum(self.exact.values(), ZERO)

    def sure_tolerance(self, j: int, got: Rational) -> Rational:
        """A tolerance at which the entry is sure to pass, found with no new cell. It is 1 if none is.

        Every side of a facet may move by a distance η, so its area A may by η in 2D, and by η·√A in 3D.
        """
        exact = self.exact.get(j, ZERO)
        error = max(ZERO, abs(got - exact) - UNDERFLOW)
        if not error:
            return ZERO
        bounds = [ONE, error / self._noise] if self._noise else [ONE]
        if exact and got >= 0:
            _, normal = self._facets[j][0]
            length = root(square(normal)) if self.over_distance else Interval(ONE, ONE)
            side = root(exact * length.low).low if len(normal) == 3 else ONE
            bounds.append(error * length.high / (self.truth.least_move(self.i) * side))
        return min(bounds)

    def accepted(self, j: int, tolerance: Rational) -> Interval:
        *_, greatest = self._greatest_so_far(j, tolerance)
        return Interval(self._least(j, tolerance), greatest)

    def accepts(self, j: int, got: Rational, tolerance: Rational) -> bool:
        """Under a thin period, a loose tolerance lets thousands of images touch. The first few then settle it."""
        if self.sure_tolerance(j, got) <= tolerance:
            return True
        return any(got <= high for high in self._greatest_so_far(j, tolerance)) and got >= self._least(j, tolerance)

    def _least(self, j: int, tolerance: Rational) -> Rational:
        """Moving two points also turns the plane between them, and changes their distance, by a relative `turn`.

        A facet that may vanish may also come out below 0, by a small part of what the tolerance lets its sides move.
        """
        cell, low = moved_cell(self.truth, self.i, tolerance), ZERO
        rounding = NOISE * tolerance * self.truth.least_move(self.i) * cell.longest_side
        for facet in (constraint for constraint in cell.constraints if constraint.neighbour == j):
            size, factor = cell.section(facet, -1), self._factor(facet.normal)
            low += size * factor.low * max(ZERO, 1 - tolerance - facet.turn)
            if not size:
                low -= rounding * factor.high / max(map(abs, facet.normal))
        return low - tolerance * self._noise - UNDERFLOW

    def _greatest_so_far(self, j: int, tolerance: Rational) -> Iterator[Rational]:
        """The upper end of the range, as the facets with each image of j are added to it."""
        cell, high = moved_cell(self.truth, self.i, tolerance), tolerance * self._noise + UNDERFLOW
        yield min(high, LARGEST_DOUBLE)
        for facet in (constraint for constraint in cell.constraints if constraint.neighbour == j):
            size, turn = cell.section(facet, 1), tolerance + facet.turn
            if 2 * turn < 1:
                high += size * self._factor(facet.normal).high * (1 + 4 * turn)
            elif size:
                high += LARGEST_DOUBLE if self.over_distance else cell.greatest_surface
            yield min(high, LARGEST_DOUBLE)

    def least_total(self, tolerance: Rational) -> Rational:
        """Where two planes coincide, either may have the facet, but one must."""
        cell = moved_cell(self.truth, self.i, tolerance)
        return cell.least_surface * (1 - tolerance) - len(cell.constraints) * (tolerance * self._noise + UNDERFLOW)


def judge_rows(
    case: AnyCase, got: Mapping[int, Mapping[int, Rational]], tolerance: Rational, *, over_distance: bool
) -> Grade:
    """A pass is graded by quick bounds where they suffice, so its grade is an upper bound."""
    rows = {i: CellRow(truth_for(case), i, over_distance) for i in case.interior}
    entries = {(i, j): got[i].get(j, ZERO) for i, row in rows.items() for j in {*row.exact, *got[i]}}
    bounds = {(i, j): rows[i].sure_tolerance(j, entry) for (i, j), entry in entries.items()}
    floor = max((bound for bound in bounds.values() if bound <= tolerance), default=ZERO)
    doubtful = sorted((pair for pair, bound in bounds.items() if bound > tolerance), key=lambda p: (-bounds[p], p))

    def passes(pair: tuple[int, int], tried: Rational) -> bool:
        return rows[pair[0]].accepts(pair[1], entries[pair], tried)

    grade, pair = worst_grade(doubtful, passes, tolerance, floor, until_failure=True)
    if pair is not None:
        i, j = pair
        expected = shown_with_range(rows[i].exact.get(j, ZERO), rows[i].accepted(j, tolerance))
        across = "the walls" if j == WALL else f"{case.noun} {j}"
        what = f"the derivative by the value at {across}" if over_distance else f"the area shared with {across}"
        raise Violation(f"{what} is wrong", node=i, neighbour=j, expected=expected, got=entries[pair], grade=grade)
    if not over_distance:  # at a tie each one-sided derivative is right, and all of them may be 0
        grade = _judge_totals([rows[i] for i in dict.fromkeys(i for i, _ in doubtful)], got, tolerance, grade)
    return Grade(grade, grade)


def _judge_totals(
    rows: Sequence[CellRow], got: Mapping[int, Mapping[int, Rational]], tolerance: Rational, floor: float
) -> float:
    """No side of a cell may be left open."""

    def passes(row: CellRow, tried: Rational) -> bool:
        total = sum(got[row.i].values(), ZERO)
        return (total >= 0 and may_vanish(row.truth, row.i, tried)) or total >= row.least_total(tried)

    grade, failed = worst_grade(rows, passes, tolerance, Rational(repr(floor)), until_failure=True)
    if failed is not None:
        exact, given = failed.exact, got[failed.i]
        raise Violation(
            "its facets do not close the cell: one that two planes share is given to neither",
            node=failed.i,
            neighbour=max(exact, key=lambda j: exact[j] - given.get(j, ZERO)),
            expected=f"{decimal(sum(exact.values(), ZERO))} in all",
            got=sum(given.values(), ZERO),
            grade=grade,
        )
    return grade


def expect_rows(case: AnyCase, subject: Subject, *, over_distance: bool) -> tuple[AnyCase, Expected]:
    """A row for each pair whose plane can touch the cell."""
    truth, expected = truth_for(case), []
    for i in case.interior:
        row, touching = CellRow(truth, i, over_distance), moved_cell(truth, i, subject.tolerance).constraints
        for j in sorted({constraint.neighbour for constraint in touching}):
            expected.append([i, j, Accepted(row.exact.get(j, ZERO), row.accepted(j, subject.tolerance))])
    return case, expected
