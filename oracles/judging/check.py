"""A check is a statement, the families of inputs that it runs on, and its test."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.family import Family
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade

EXACT = "exact"
Judge = Callable[[Case, Subject], Grade | None]


@dataclass(frozen=True)
class Check:
    """`needs` are the ops that it asks of an implementation. If there are none, it runs on the reference."""

    name: str
    source: str
    statement: str
    needs: frozenset[str]
    families: tuple[Family, ...] = field(repr=False)
    judge: Judge = field(repr=False)
    shrinks: bool = True
    graded: bool = False


REGISTRY: dict[str, Check] = {}


def theorem(
    name: str, source: str, statement: str, *, inputs: Iterable[Family], on: Iterable[str], shrinks: bool = True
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
