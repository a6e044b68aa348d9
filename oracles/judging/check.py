"""A check is a statement, the families of inputs that it runs on, and its test."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.fitting import fitted
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.judging.implementation import SOLVING_OPS
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade

EXACT = "exact"
REFERENCE = "the reference"
# A judge takes the kind of case that its own families make.
Judge = Callable[[Any, Subject], Grade | None]


@dataclass(frozen=True)
class Check:
    """`needs` are the ops that it asks of an implementation. If there are none, it runs on the reference.

    One that `shrinks` states all its hypotheses, so its cases may be altered: to shrink them, or to fit a code's needs.
    One with a `scheme` is only for codes of that scheme.
    """

    name: str
    source: str
    statement: str
    needs: frozenset[str]
    families: tuple[Family, ...] = field(repr=False)
    judge: Judge = field(repr=False)
    shrinks: bool = True
    graded: bool = False
    scheme: str | None = None

    @property
    def solves(self) -> bool:
        return bool(self.needs & SOLVING_OPS)

    @property
    def is_comparison(self) -> bool:
        """Does it set one answer against the truth? The others follow from these, and make less clear failures."""
        return self.source == REFERENCE and "/" not in self.name

    def families_for(self, needs: Needs) -> list[Family]:
        """Its families, remade for a code with these needs."""
        made = (
            fitted(f, needs, alterable=self.shrinks and bool(self.needs), solving=self.solves) for f in self.families
        )
        return [family for family in made if family]


REGISTRY: dict[str, Check] = {}


def theorem(
    name: str,
    source: str,
    statement: str,
    *,
    inputs: Iterable[Family],
    on: Iterable[str],
    shrinks: bool = True,
) -> Callable[[Judge], Judge]:
    """Register the checks `name/form`, one for each form in `on`: "exact", an op, or ops joined by "+".

    One test serves all its forms, since the subject hands it intervals, which are single points for the reference.
    """

    def register(judge: Judge) -> Judge:
        for form in on:
            needs = frozenset(() if form == EXACT else form.split("+"))
            REGISTRY[f"{name}/{form}"] = Check(f"{name}/{form}", source, statement, needs, (*inputs,), judge, shrinks)
        return judge

    return register
