"""Sites that a code reads in another way than is meant: what a weight is, and what the target is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

from opverify.certify.diagnosis.answers import Answer, Question
from opverify.certify.diagnosis.cause import CellModel
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.numbers import Numbers
from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import AnyCase, SiteCase
from opverify.oracles.inputs.regions import corners_of
from opverify.oracles.judging.truths import exact_measures
from opverify.reference import Target
from opverify.reference.linear import ZERO


def _in_bounding_box(case: SiteCase) -> SiteCase:
    axes = list(zip(*corners_of(case.target), strict=True))
    return case.at(case.points, Target({"box": [list(map(min, axes)), list(map(max, axes))]}))


def _periodic_all_round(case: SiteCase) -> SiteCase:
    return case.at(case.points, Target({**case.target.description, "periodic": [True] * case.dim}))


# What the code does, and the case that it then really answers.
TARGETS: dict[str, Callable[[SiteCase], SiteCase]] = {
    "takes the target for a plain box around it": _in_bounding_box,
    "takes every axis to be periodic": _periodic_all_round,
}
WEIGHTS: dict[str, Callable[[SiteCase], SiteCase]] = {
    "ignores the weights": lambda case: case.with_values([ZERO] * case.size),
    "gives the weights the other sign": lambda case: case.with_values(-w for w in case.values),
    "takes each weight for a radius, and squares it": lambda case: case.with_values(w * w for w in case.values),
    "doubles the weights": lambda case: case.with_values(2 * w for w in case.values),
    "halves the weights": lambda case: case.with_values(w / 2 for w in case.values),
    "takes negative weights for 0": lambda case: case.with_values(max(w, ZERO) for w in case.values),
    "drops the sign of the weights": lambda case: case.with_values(map(abs, case.values)),
}
READINGS = TARGETS | WEIGHTS


@dataclass(frozen=True)
class Misreading(CellModel):
    """The `reading` is one of READINGS."""

    reading: str
    wrong_cases = 4
    spares_some = False  # a code may take only the kind of target that it misreads
    ops = ("volumes", "transport")

    @property
    def label(self) -> str:
        return "a misread target" if self.reading in TARGETS else "misread weights"

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls(reading) for reading in READINGS]

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        """Each case as it is, with weights of both signs, and with none; and then cases in a plain box."""
        for case in experiments.generic():
            middle, unweighted = sum(case.values, ZERO) / case.size, case.with_values([ZERO] * case.size)
            if experiments.op.solves:
                voronoi = unweighted.with_columns(masses=tuple(exact_measures(unweighted).values()))
                yield from experiments.questions([case, voronoi])
            else:
                yield from experiments.questions([case, case.with_values(w - middle for w in case.values), unweighted])
            if self.reading in TARGETS:
                yield from experiments.questions([next(experiments.generic(target_kind="box"), None)])

    def measures(self, case: AnyCase) -> Numbers:
        assert isinstance(case, SiteCase)
        try:
            return exact_measures(READINGS[self.reading](case))
        except InvalidInput:
            return {}

    def sentence(self, answer: Answer) -> str:
        return f"It {self.reading}: read so, the reference gives the same volumes."
