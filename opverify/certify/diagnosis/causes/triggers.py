"""What brings a fault on, where no more is known of it: a size, or one feature of the input."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import ClassVar, Self

from opverify.certify.diagnosis.answers import Answer, Question
from opverify.certify.diagnosis.cause import Cause, Prediction
from opverify.certify.diagnosis.causes.convergence import has_empty_cells, has_points_above, with_empty_cells
from opverify.certify.diagnosis.causes.glue import exception_at, place_of, raised
from opverify.certify.diagnosis.experiments import Experiments
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.wire import OPS
from opverify.reference.linear import ZERO


@dataclass(frozen=True)
class Trigger(Cause):
    """Every case that has it fails, with this `kind` of violation and at this `place`, and every other passes.

    No numbers are predicted, so it takes more cases to rule out chance.
    """

    kind: str
    place: str
    wrong_cases, right_cases = 7, 7
    ops: ClassVar[Collection[str]] = OPS

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def when(self, case: AnyCase) -> str:
        """A sentence on which cases fail and which pass."""

    @property
    def label(self) -> str:
        return exception_at(self.place) if self.place else self.name

    def explains(self, answer: Answer) -> bool:
        return _symptom(answer) == (self.kind, self.place) and self.predict(answer.question) is Prediction.WRONG

    def bears_out(self, answer: Answer, prediction: Prediction) -> bool | None:
        if answer.reply is None and answer.violation is None:
            return None
        return self.explains(answer) if prediction is Prediction.WRONG else answer.violation is None

    def sentence(self, answer: Answer) -> str:
        return f"{self.when(answer.case)} {raised(answer)}" if self.place else self.when(answer.case)


def _symptom(answer: Answer) -> tuple[str, str]:
    return (answer.violation.kind if answer.violation else ""), place_of(answer)


@dataclass(frozen=True)
class Size(Trigger):
    """It passes on up to `most` points, and fails from `least` on. On grids, no case lies between them."""

    most: int
    least: int
    wrong_cases, right_cases = 6, 6

    @property
    def name(self) -> str:
        return f"a size of {self.least} or more"

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> Iterator[Self]:
        """By bisection on fresh cases, which the confirmation does not use again.

        A code that is right on only the very smallest cases is not told apart from one that is always wrong.
        """
        dim, has_grids = experiments.dim, "grid" in experiments.declared.needs or experiments.op.takes_formulas
        fair = 5**dim if has_grids else 5 * dim
        low, high = fair if _symptom(failure)[0] == "wrong" else dim + 2, failure.case.size
        if low >= high:
            return
        ends = [_answer_on(experiments, size) for size in (low, high)]
        while True:
            passed, failed = ends
            if not (passed and failed) or passed.violation or _symptom(failed) != _symptom(failure):
                return
            if high - low == 1:
                yield cls(*_symptom(failure), passed.case.size, failed.case.size)
                return
            middle = (low + high) // 2
            answer = _answer_on(experiments, middle)
            if answer and answer.violation:
                high, ends[1] = middle, answer
            else:
                low, ends[0] = middle, answer

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        sizes = (self.least, self.most, self.least + 1 + self.least // 4, 1 + 3 * self.most // 4)
        for cases in islice(zip(*map(experiments.generic, sizes), strict=False), 3, None):
            yield from experiments.questions(cases)

    def predict(self, question: Question) -> Prediction | None:
        size = question.case.size
        return Prediction.WRONG if size >= self.least else Prediction.RIGHT if size <= self.most else None

    def when(self, case: AnyCase) -> str:
        noun = f"{case.noun}s"
        when = f"from {self.least} {noun} on" if self.least == self.most + 1 else "on large input"
        return f"It fails {when}: fresh cases of {self.least} {noun} fail, and those of {self.most} pass."


def _answer_on(experiments: Experiments, size: int) -> Answer | None:
    """To a fresh case of at most this size, or of the least size that the code takes."""
    cases = list(islice(experiments.generic(size), 3)) or experiments.generic(3**experiments.dim)
    question = next(experiments.questions(sorted(cases, key=lambda case: -case.size)), None)
    return experiments.ask(question) if question else None


@dataclass(frozen=True, eq=False)
class Trait:
    """Something that an input has or lacks. `pairs` gives fresh cases of both sorts."""

    words: str
    ops: Collection[str]
    is_in: Callable[[AnyCase], bool]
    pairs: Callable[[Experiments], Iterator[AnyCase]]


def _changed(change: Callable[[AnyCase], AnyCase]) -> Callable[[Experiments], Iterator[AnyCase]]:
    return lambda experiments: chain.from_iterable((case, change(case)) for case in experiments.generic())


def _beside_boxes(experiments: Experiments) -> Iterator[AnyCase]:
    return chain.from_iterable(zip(experiments.generic(), experiments.generic(target_kind="box"), strict=False))


def _zeroed(case: AnyCase) -> AnyCase:
    return case.with_values([ZERO] * case.size)


def _has_target(*kinds: str) -> Callable[[AnyCase], bool]:
    return lambda case: case.target is not None and case.target.kind in kinds


OF_CELLS = ("volumes", "facets", "centroids")
TRAITS = (
    Trait("a mass of 0", ["solve"], has_empty_cells, _changed(with_empty_cells)),
    Trait("boundary values other than 0", ["solve"], lambda case: any(case.values), _changed(_zeroed)),
    Trait("a node above the envelope", ["envelope", "mesh"], has_points_above, _changed(with_empty_cells)),
    Trait(
        "a cell of no volume",
        [*OF_CELLS, "measures", "subdifferential", "jacobian"],
        has_empty_cells,
        _changed(with_empty_cells),
    ),
    Trait("weights other than 0", OF_CELLS, lambda case: any(case.values), _changed(_zeroed)),
    Trait("periods", [*OF_CELLS, "transport"], _has_target("periodic", "skew"), _beside_boxes),
    Trait("a polytope for its target", [*OF_CELLS, "transport"], _has_target("polytope"), _beside_boxes),
)


@dataclass(frozen=True)
class Feature(Trigger):
    trait: Trait

    @property
    def name(self) -> str:
        return f"input with {self.trait.words}"

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> list[Self]:
        return [cls(*_symptom(failure), trait) for trait in TRAITS if failure.question.op.name in trait.ops]

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        return experiments.questions(self.trait.pairs(experiments))

    def predict(self, question: Question) -> Prediction:
        return Prediction.WRONG if self.trait.is_in(question.case) else Prediction.RIGHT

    def when(self, case: AnyCase) -> str:
        return f"It fails on input with {self.trait.words}: fresh cases with that fail, and others like them pass."
