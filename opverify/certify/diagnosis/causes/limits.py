"""A floor, a cap or a cut-off: on the measures that a code returns, or on the masses that a solver is given."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Self

from gmpy2 import log10, mpfr, root

from opverify.certify.diagnosis.answers import Answer, Question
from opverify.certify.diagnosis.cause import MEASURING, SOLVING, AnswerModel, Prediction
from opverify.certify.diagnosis.experiments import Experiments, enlarged
from opverify.certify.diagnosis.numbers import Numbers, largest, largest_gap, true_answer
from opverify.numerals import to_digits
from opverify.oracles.inputs.case import AnyCase
from opverify.reference import Rational
from opverify.reference.linear import ONE, ZERO


@dataclass(frozen=True)
class Rule:
    """What is done to a number, given the level. `probes` are the multiples of the level at which to try it."""

    name: str
    change: Callable[[Rational, Rational], Rational]
    probes: tuple[float, ...]
    words: str


BELOW = (0.6, 1.5, 0, 0.3, 2.5, 0.45)
CAP = Rule("a cap", min, (1.5, 0.6, 4, 0.9, 20, 2), "It caps each {noun} at {level}.")
CUT_OFF = Rule(
    "a cut-off",
    lambda x, level: x if x >= level else ZERO,
    (1.4, 0.7, 1.3, 0.75, 0.3, 0.5),
    "It takes a {noun} under {level} for 0.",
)
SHIFT = Rule("a shift", lambda x, level: x + level, BELOW, "It adds {level} to each {noun}.")
RULES = (
    Rule("a floor", max, BELOW, "It has a floor: it raises a smaller {noun} to {level}."),
    Rule(
        "a floor", lambda x, level: x or level, (0, 0.3, 0, 0.6), "It has a floor: it takes a {noun} of 0 for {level}."
    ),
    CAP,
    CUT_OFF,
    SHIFT,
)
# What a level may be a part of.
UNITS: dict[str, Callable[[Numbers], Rational]] = {
    "": lambda numbers: ONE,
    " of the largest": largest,
    " of the total": lambda numbers: sum(numbers.values(), ZERO),
    " of the mean": lambda numbers: sum(numbers.values(), ZERO) / len(numbers),
}
# A level above this part of its unit would change most numbers, as a code does that ignores them.
LARGEST_PART = Rational(1, 16)
EXTREME = Rational(10**40)
# A cut-off is sought among so many powers of ten. What is less than this part of itself has vanished.
CUT_OFFS_TRIED, VANISHED = 6, Rational(1, 1000)
# Fresh cases have this many points, or so many more if they are grids.
PROBE_SIZES = {2: (9, 16), 3: (11, 36)}


@dataclass(frozen=True)
class Limit(AnswerModel):
    """The rule is applied at `level` times one of UNITS."""

    rule: Rule
    level: Rational
    unit: str
    noun: str
    ops = (*MEASURING, *SOLVING)

    @property
    def label(self) -> str:
        return f"{self.rule.name} on the {self.noun}{'es' if self.noun == 'mass' else 's'}"

    @property
    def spares_some(self) -> bool:
        return self.rule is not SHIFT

    @classmethod
    def fit(cls, failure: Answer, experiments: Experiments) -> Iterator[Self]:
        cells, solves = failure.cells, failure.question.op.solves
        if cells is None:
            return
        given, seen = (cells.claimed, cells.exact.numbers) if solves else (cells.exact.numbers, cells.claimed)
        for rule in RULES:
            used = _unscaled(given, seen, rule) if solves and failure.case.target else seen
            for unit in UNITS:
                for level in _levels(rule, given, used, UNITS[unit](given)):
                    cause = cls(rule, level, unit, "mass" if solves else failure.case.quantity)
                    is_sensible = 1 / EXTREME < level <= (LARGEST_PART if unit and rule is not CAP else EXTREME)
                    if is_sensible and 2 * largest_gap(cause.changed(given), used) <= largest_gap(given, used):
                        yield cause

    def changed(self, numbers: Numbers) -> Numbers:
        level = self.level * UNITS[self.unit](numbers)
        return {i: self.rule.change(x, level) for i, x in numbers.items()}

    def predict(self, question: Question) -> Prediction | None:
        """A code that ignores all masses is right where there are none, so such a case shows nothing of a level."""
        numbers = question.case.masses or question.truth.numbers.values()
        prediction = super().predict(question)
        return None if prediction is Prediction.RIGHT and not any(numbers) else prediction

    def answer_to(self, question: Question) -> Numbers:
        case = question.case
        if case.masses is None:
            return self.changed(question.truth.numbers)
        given = {i: case.masses[i] for i in case.interior}
        changed = self.changed(given)
        if changed == given:
            return question.truth.numbers
        return true_answer(question.op, case.with_columns(masses=tuple(changed.get(i, ZERO) for i in range(case.size))))

    def questions(self, experiments: Experiments) -> Iterator[Question]:
        """Cases at several scales, in each of which one cell is on one side of the level."""
        size = PROBE_SIZES[experiments.dim]["grid" in experiments.declared.needs]
        cases = (case for case in experiments.generic(size) if len(case.interior) > 2)
        if self.unit:
            scales = [Rational(1, 8), Rational(1, 256), Rational(4), Rational(1, 32), ONE]
        else:
            scales = [self.level * k for k in ([Rational(1, 4), Rational(1, 40)] if self.rule is CAP else [30, 300, 8])]
        for case, usual, probe in zip(cases, cycle(scales), cycle(self.rule.probes), strict=False):
            yield from experiments.questions([self._probed(experiments, case, usual, Rational(probe))])
        yield from islice(super().questions(experiments), 8)

    def _probed(self, experiments: Experiments, case: AnyCase, usual: Rational, probe: Rational) -> AnyCase | None:
        """One cell is that multiple of the level. The others are of about the usual size, and tell the units apart."""
        first, *others = case.interior
        measures = {i: usual * (1 + Rational(k * 3 % 7, 7) if k else 3) for k, i in enumerate(others)} | {first: ZERO}
        measures[first] = probe * self.level * UNITS[self.unit](measures)
        sloped = enlarged(case, Rational(root(mpfr(usual), case.dim)))
        return experiments.with_measures(sloped, [measures.get(i, ZERO) for i in range(case.size)])

    def sentence(self, answer: Answer) -> str:
        return self.rule.words.format(noun=self.noun, level=f"{float(self.level):.6g}{self.unit}")


def _unscaled(given: Numbers, seen: Numbers, rule: Rule) -> Numbers:
    """Changed masses are scaled to fill the target again. This undoes that, by a mass that the rule spares."""
    spared = (min if rule is CAP else max)(given, key=given.__getitem__)
    return {i: x * given[spared] / (seen[spared] or ONE) for i, x in seen.items()}


def _levels(rule: Rule, given: Numbers, seen: Numbers, unit: Rational) -> list[Rational]:
    """The levels at which the rule may turn the given numbers into those seen. People choose few digits."""
    if not unit:
        return []
    if rule is CUT_OFF:
        vanished = [x for i, x in given.items() if abs(seen[i]) < VANISHED * x]
        if not vanished:
            return []
        lowest = math.ceil(log10(mpfr(max(vanished) / unit)))
        return [Rational(10) ** power for power in range(lowest, lowest + CUT_OFFS_TRIED)]
    i = (max if rule is CAP else min)(given, key=given.__getitem__)
    level = (seen[i] - given[i] if rule is SHIFT else seen[i]) / unit
    return list(dict.fromkeys(to_digits(level, digits) for digits in (3, 10))) if level > 0 else []
