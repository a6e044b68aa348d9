"""Faults in facets, in the Jacobian and in centroids."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from gmpy2 import mpfr, sqrt

from opverify.certify.diagnosis.answers import Answer, Question
from opverify.certify.diagnosis.cause import AnswerModel
from opverify.certify.diagnosis.cells import squared_distance
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.numbers import Numbers, centres, pair_at
from opverify.oracles.inputs.case import AnyCase
from opverify.reference import Rational
from opverify.reference.linear import ONE, centroid


def _distance(case: AnyCase, i: int, j: int) -> Rational:
    return Rational(sqrt(mpfr(squared_distance(case, i, j)))) if j >= 0 else ONE


# What the code does, and the factor that this puts on the entry of i and j.
LEFT_OUT: dict[str, Callable[[AnyCase, int, int], Rational | bool]] = {
    "leaves out the walls, whose rows have j = -1": lambda case, i, j: j >= 0,
    "leaves out the facets between a cell and its own images": lambda case, i, j: i != j,
    "leaves out the derivatives by boundary values": lambda case, i, j: j < 0 or not case.boundary[j],
    "lists a pair only with i < j, where both orders are wanted": lambda case, i, j: j < 0 or i <= j,
    "lists a pair only with i > j, where both orders are wanted": lambda case, i, j: i >= j,
}
MISWEIGHED: dict[str, Callable[[AnyCase, int, int], Rational | bool]] = {
    "gives each entry times the distance between the two points": _distance,
    "gives each entry over the distance between the two points": lambda case, i, j: (
        ONE / (_distance(case, i, j) or ONE)
    ),
}
FACTORS = LEFT_OUT | MISWEIGHED


@dataclass(frozen=True)
class AlteredRows(AnswerModel):
    """The `rule` is one of FACTORS."""

    rule: str
    spares_some = False
    ops = ("jacobian", "facets")

    @property
    def label(self) -> str:
        return "rows left out" if self.rule in LEFT_OUT else "a factor of the distance"

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls(rule) for rule in FACTORS]

    def answer_to(self, question: Question) -> Numbers:
        case, factor = question.case, FACTORS[self.rule]
        return {k: entry * factor(case, *pair_at(case, k)) for k, entry in question.truth.numbers.items()}

    def sentence(self, answer: Answer) -> str:
        return f"It {self.rule}."


@dataclass(frozen=True)
class MeanOfVertices(AnswerModel):
    label = "the mean of the vertices"
    spares_some = False
    ops = ("centroids",)

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls()]

    def answer_to(self, question: Question) -> Numbers:
        return centres(question.case, lambda cell: centroid(cell.vertices))

    def sentence(self, answer: Answer) -> str:
        return "It returns the mean of each cell's vertices, which is not its centre of mass."
