"""The op `centroids`: the centre of mass of each site's cell. Under a period, any of its images is right."""

from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families.problems import FOR_WHOLE_CELLS
from opverify.oracles.judging import replies
from opverify.oracles.judging.backward_error import Interval, worst_grade
from opverify.oracles.judging.check import Accepted, Expected
from opverify.oracles.judging.comparing import comparison
from opverify.oracles.judging.moved_cells import moved_cell
from opverify.oracles.judging.site_truth import SiteTruth, site_truth_of
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.successions import repeats, with_succession
from opverify.oracles.outcomes import Grade, Violation, decimal
from opverify.reference import Rational
from opverify.reference.linear import ONE, ZERO, Vector, add, sub


def compare_centroids(case: SiteCase, subject: Subject) -> Grade:
    """A pass is graded by quick bounds where they suffice, so its grade is an upper bound."""
    truth, tolerance = site_truth_of(case.sites), subject.tolerance
    got = replies.points(subject.ask("centroids", SiteCase(case.sites)), case.size, case.dim)
    bounds = {i: _sure_tolerance(truth, i, got[i]) for i in case.interior}
    floor = max((bound for bound in bounds.values() if bound <= tolerance), default=ZERO)
    doubtful = sorted((i for i, bound in bounds.items() if bound > tolerance), key=lambda i: -bounds[i])

    def passes(i: int, tried: Rational) -> bool:
        return bounds[i] <= tried or _accepts(truth, i, got[i], tried)

    grade, i = worst_grade(doubtful, passes, tolerance, floor, until_failure=True)
    if i is not None:
        expected, found = _shown(truth.whole_cells[i].centroid), _shown(got[i])
        raise Violation("the centroid is wrong", node=i, expected=expected, got=found, grade=grade)
    return Grade(grade, grade)


def _sure_tolerance(truth: SiteTruth, i: int, got: Vector | None) -> Rational:
    """A tolerance at which it is sure to pass, or 1. Moving all the data by one step moves each centroid by that."""
    exact = truth.whole_cells[i].centroid
    if exact is None or got is None:
        return ZERO if exact is got else ONE
    return max(map(abs, truth.sites.target.lattice.shortest(sub(got, exact)))) / truth.reach


def _ranges(truth: SiteTruth, i: int, tolerance: Rational) -> list[Interval] | None:
    ranges, step = moved_cell(truth, i, tolerance).centroid, tolerance * truth.reach
    return ranges and [Interval(ends.low - step, ends.high + step) for ends in ranges]


def _accepts(truth: SiteTruth, i: int, got: Vector | None, tolerance: Rational) -> bool:
    """A cell that may vanish within the tolerance may have no centroid, or one anywhere in it."""
    if got is None:
        return not moved_cell(truth, i, tolerance).inner.measure
    ranges, lattice = _ranges(truth, i, tolerance), truth.sites.target.lattice
    if ranges is None:
        return False
    middle = tuple((ends.low + ends.high) / 2 for ends in ranges)
    nearest = add(middle, lattice.shortest(sub(got, middle)))
    images = [got, nearest, *(add(nearest, step) for step in lattice.steps)]
    return any(all(t in ends for t, ends in zip(image, ranges, strict=True)) for image in images)


def _shown(point: Vector | None) -> str:
    return "none, as for an empty cell" if point is None else f"({', '.join(map(decimal, point))})"


def expect_centroids(case: SiteCase, subject: Subject) -> tuple[SiteCase, Expected]:
    truth, expected = site_truth_of(case.sites), []
    for i, cell in enumerate(truth.whole_cells):
        ranges = cell.centroid and _ranges(truth, i, subject.tolerance)
        expected.append(list(map(Accepted, cell.centroid, ranges)) if cell.centroid and ranges else None)
    return case, expected


CENTROIDS = comparison(
    "centroids",
    "centroids",
    "Each centroid is the centre of mass of the site's cell, and an empty cell has none.",
    FOR_WHOLE_CELLS,
    compare_centroids,
    file_columns=(),
    expect=expect_centroids,
)
CHECKS = (*with_succession(CENTROIDS), repeats(CENTROIDS, "random-sites"))
