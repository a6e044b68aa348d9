"""Faults in what a cell is cut from: a bounding box, and too few periodic images."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle
from typing import Self

from opverify.certify.diagnosis.answers import Answer, Question
from opverify.certify.diagnosis.cause import CellModel
from opverify.certify.diagnosis.cells import box_radii, by_distance, cut_by, in_box, true_cell
from opverify.certify.diagnosis.experiments import Experiments, enlarged
from opverify.certify.diagnosis.numbers import Numbers
from opverify.oracles.inputs.case import AnyCase
from opverify.reference import Rational
from opverify.reference.linear import ONE, ZERO, Vector, scale

# For a code that takes only ordinary values, slopes are made steep by a domain this much smaller.
NARROWER = 8


@dataclass(frozen=True)
class BoundingBox(CellModel):
    """Cells are cut by the cube [-radius, radius]^d, or with no radius by the box around the nodes."""

    radius: Rational | None
    label = "a bounding box"
    wrong_cases = 4
    names_points = True
    ops = ("measures", "solve", "pde")

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> Iterator[Self]:
        cells = failure.cells
        if cells is None:
            return
        errors, short = cells.errors, [i for i, error in cells.errors.items() if error < 0 < cells.claimed[i]]
        if short:
            i = min(short, key=errors.__getitem__)
            yield from map(cls, box_radii(true_cell(cells.case, i), cells.claimed[i]))
        if min(errors.values()) < 0:
            yield cls(None)

    def corners(self, case: AnyCase) -> tuple[Vector, Vector]:
        if self.radius:
            return (-self.radius,) * case.dim, (self.radius,) * case.dim
        axes = list(zip(*case.points, strict=True))
        return tuple(map(min, axes)), tuple(map(max, axes))

    def measures(self, case: AnyCase) -> Numbers:
        return {i: in_box(true_cell(case, i), *self.corners(case)).measure for i in case.interior}

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        """Cases whose cells lie on both sides of the box's surface, and cases whose cells are well inside."""
        for case, is_inside in zip(experiments.generic(), cycle([False, False, True]), strict=False):
            variants = [self._steepened(shape, is_inside) for shape in (case, _narrowed(case))]
            yield from experiments.questions(variants[:1] if experiments.question(variants[0]) else variants[1:])

    def _steepened(self, case: AnyCase, is_inside: bool) -> AnyCase:
        """The values of a fresh problem are its solution, so it has the cells that a solver should find."""
        low, high = self.corners(case)
        reach = min(map(abs, (*low, *high))) or max(high)
        slopes = [max((abs(t) for v in true_cell(case, i).vertices for t in v), default=ZERO) for i in case.interior]
        return enlarged(
            case, (reach or ONE) / ((2 * max(slopes) if is_inside else sorted(slopes)[len(slopes) // 2] / 2) or ONE)
        )

    def sentence(self, answer: Answer) -> str:
        errors = answer.cells.errors if answer.cells else {}
        i = answer.violation.node if answer.violation else None
        node = i if i is not None and errors.get(i, 0) < 0 else min(errors, key=errors.__getitem__)
        sides = " × ".join(f"[{float(a):.6g}, {float(b):.6g}]" for a, b in zip(*self.corners(answer.case), strict=True))
        return f"Its cells are cut by a bounding box: the part of node {node}'s cell in {sides} has its measure."


def _narrowed(case: AnyCase) -> AnyCase:
    narrow = case.at(scale(ONE / NARROWER, x) for x in case.points)
    return narrow.with_columns(masses=scale(Rational(NARROWER**case.dim), case.masses)) if case.masses else narrow


@dataclass(frozen=True)
class NearestImagesOnly(CellModel):
    label = "a missed image"
    ops = ("volumes", "transport")

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls()] if failure.case.target and failure.case.target.periods else []

    def measures(self, case: AnyCase) -> Numbers:
        return {i: cut_by(case, i, by_distance(case, i)).measure for i in case.interior}

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        """Few sites meet several images of each other. One site meets none, and many only the nearest."""
        for cases in zip(*(experiments.generic(size) for size in (3, 1, 4, 10 * 2**experiments.dim)), strict=False):
            yield from experiments.questions(cases)

    def sentence(self, answer: Answer) -> str:
        return "It misses periodic images: with only the nearest of each other site, the reference gives its volumes."
