"""A code that gives the right answer for slightly different input."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, islice
from statistics import median_low
from typing import Self

import numpy as np

from opverify.certify.diagnosis.answers import CLEAR, Answer, Question
from opverify.certify.diagnosis.cause import MEASURING, SOLVING, AnswerModel, Cause, Prediction
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.numbers import Numbers, largest, true_answer
from opverify.errors import InvalidInput
from opverify.numerals import nearest_double, to_digits
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.judging.truths import exact_measures
from opverify.reference import Rational
from opverify.reference.linear import ZERO, Vector, add, scale, square, vector

LABEL = "perturbed input"
LARGEST_SINGLE = 10**38
# Perturbations are of at most this size, and their effect is predicted to within this factor.
LARGEST_SIZE, FACTOR = Rational(1, 10**3), 20
# Twins are two points nearer than this part of the spacing. Fresh ones have these gaps: adversarial, and ordinary.
TWINS, GAPS, TWINS_IN_A_CASE = 1 / 16, (Rational(1, 1000), Rational(1, 45)), 4
# The errors of twins are this many times those of other cells, and of the sum of each pair.
MAGNIFIED = 3
TRIAL_SIZE = Rational(1, 10**8)
CALIBRATED_SIZE, TWINNED_CASES = 17, 8


@dataclass(frozen=True)
class SinglePrecisionInput(AnswerModel):
    """The points, or the other numbers, or both, are rounded before a code that is right."""

    rounds_points: bool
    rounds_numbers: bool
    label = LABEL
    ops = (*MEASURING, *SOLVING, "envelope")

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        is_slight = largest(failure.errors) <= LARGEST_SIZE * largest(failure.got)
        return [cls(True, True), cls(False, True), cls(True, False)] if is_slight else []

    def _rounded(self, case: AnyCase) -> AnyCase | None:
        try:
            case = case.at(map(_singles, case.points)) if self.rounds_points else case
            return case.with_numbers(_singles) if self.rounds_numbers else case
        except InvalidInput:
            return None

    def answer_to(self, question: Question) -> Numbers:
        rounded = self._rounded(question.case)
        return true_answer(question.op, rounded) if rounded else {}

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        for case in experiments.generic():
            yield from experiments.questions([case, self._rounded(case)])

    def sentence(self, answer: Answer) -> str:
        numbers = "masses" if answer.case.masses else f"{answer.case.value_name}s"
        what = [name for name, flag in (("points", self.rounds_points), (numbers, self.rounds_numbers)) if flag]
        return f"It answers for perturbed input: it rounds the {' and '.join(what)} to single precision."


def _singles(numbers: Vector) -> Vector:
    return vector(float(np.float32(float(x))) if abs(x) < LARGEST_SINGLE else x for x in numbers)


@dataclass(frozen=True)
class PerturbedInput(Cause):
    """The points, or else the values, are moved at random by about `size` of their scale.

    The very numbers cannot be predicted, but their size can, on every case. Between two points that are close, the
    wall moves far: one cell gains what the other loses. Noise that is added to the answer shows nothing like it.
    """

    size: Rational
    moves_points: bool
    label = LABEL
    wrong_cases = 5
    spares_some = False
    ops = MEASURING

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> Iterator[Self]:
        """One error is a poor measure of the size, so some everyday cases are measured too."""
        for trial in (cls(TRIAL_SIZE, moves_points=True), cls(TRIAL_SIZE, moves_points=False)):
            if 0 < trial._size_for(failure) <= LARGEST_SIZE:
                others = map(experiments.ask, islice(experiments.questions(experiments.generic(CALIBRATED_SIZE)), 4))
                size = median_low(map(trial._size_for, [failure, *others]))
                if 0 < size <= LARGEST_SIZE:
                    yield replace(trial, size=to_digits(Rational(size), 1))

    def _size_for(self, answer: Answer) -> Rational:
        """Small errors are in proportion to the perturbation."""
        effect = self._effect(answer.question) if answer.errors else ZERO
        return self.size * largest(answer.errors) / effect if effect else ZERO

    def _effect(self, question: Question) -> Rational:
        return question.truth.distance(self._model(question))

    def _model(self, question: Question) -> Numbers:
        """The measures after one such perturbation."""
        if self not in question.models:
            try:
                question.models[self] = exact_measures(self._perturbed(question.case))
            except InvalidInput:
                question.models[self] = question.truth.numbers
        return question.models[self]

    def _perturbed(self, case: AnyCase) -> AnyCase:
        chance = random.Random(0)

        def moved(numbers: Vector, unit: Rational) -> Vector:
            return tuple(t + self.size * unit * Rational(chance.uniform(-1, 1)) for t in numbers)

        if self.moves_points:
            return case.at(moved(x, case.side) for x in case.points)
        return case.with_values(moved(case.values, case.value_scale))

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        """Two everyday cases and a lone site, and after them only cases whose twins should magnify the error."""
        yield from islice(experiments.questions(experiments.generic()), 2)
        yield from islice(experiments.questions(case for case in experiments.generic(1) if case.size == 1), 2)
        for seed, case in enumerate(islice(experiments.generic(), TWINNED_CASES)):
            twinned = experiments.questions(_with_twins(case, gap, seed) for gap in GAPS)
            yield from islice(filter(self._is_magnified, twinned), 1)

    def predict(self, question: Question) -> Prediction | None:
        effect = self._effect(question)
        return Prediction.WRONG if effect > CLEAR * question.truth.noise else None if effect else Prediction.RIGHT

    def explains(self, answer: Answer) -> bool:
        error = largest(answer.errors)
        return bool(error) and error / FACTOR <= self._effect(answer.question) <= FACTOR * error

    def bears_out(self, answer: Answer, prediction: Prediction) -> bool | None:
        """By chance, twins may both move the same way. That shows nothing, and the case does not count."""
        if not (answer.errors and self._is_magnified(answer.question)):
            return super().bears_out(answer, prediction)
        if largest(answer.errors) > FACTOR * self._effect(answer.question):
            return False
        return True if self.explains(answer) and _magnification(answer.case, answer.errors) > MAGNIFIED else None

    def _is_magnified(self, question: Question) -> bool:
        """Is the error of one such perturbation magnified well beyond what is asked of the code's?"""
        truth = question.truth.numbers
        errors = {i: x - truth[i] for i, x in self._model(question).items()}
        return _magnification(question.case, errors) > 2 * MAGNIFIED

    def sentence(self, answer: Answer) -> str:
        return (
            f"It answers for perturbed input, moved by roughly {float(self.size):.0e} of its size: "
            f"its errors have the size that this gives, and grow where two {answer.case.noun}s are close."
        )


def _spacing(case: AnyCase) -> float:
    return float(case.side) / float(case.size ** (1 / case.dim))


def _twins(case: AnyCase) -> list[tuple[int, int]]:
    points, reach = np.array(case.points, float), TWINS * _spacing(case)
    return [(i, j) for i, j in combinations(case.interior, 2) if np.linalg.norm(points[i] - points[j]) < reach]


def _magnification(case: AnyCase, errors: Numbers) -> Rational:
    """The largest error, over the largest that is left if each pair of twins counts as one cell."""
    merged = dict(errors)
    for i, j in _twins(case):
        merged[i], merged[j] = merged[i] + merged[j], ZERO
    return largest(errors) / (largest(merged) or largest(errors) or 1)


def _with_twins(case: AnyCase, gap: Rational, seed: int) -> AnyCase | None:
    """Some points are moved next to others. The cells are those of Voronoi."""
    chance, points = random.Random(seed), list(case.points)
    pairs = zip(case.interior[::2], case.interior[1::2], strict=False)
    for i, j in list(pairs)[:TWINS_IN_A_CASE]:
        way = [chance.choice([-1, 1]) * chance.uniform(0.5, 1) * _spacing(case) for _ in range(case.dim)]
        points[j] = vector(map(nearest_double, add(points[i], scale(gap, vector(way)))))
    try:
        return case.at(points).with_heights(square(x) / 2 for x in points)
    except InvalidInput:
        return None
