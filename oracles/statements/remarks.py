"""Remarks 6.1 and 6.2, as far as they hold. Neither gives a rate, but their problems have a discrete solution."""

from functools import partial
from math import isqrt

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.proved import compare_with_proof
from opverify.oracles.judging.subject import Subject
from opverify.oracles.statements.rates import from_studies
from opverify.reference import NodalFunction


def _named(name: str, source: Source, dim: int, size: int) -> Case:
    """The named problem on the largest square lattice that fits."""
    problem = from_studies("level_of", name, dim, (isqrt(size) - 1) // 2).problem
    return Case(NodalFunction(problem.nodes, problem.values), {"masses": problem.masses})


def _family(name: str, sizes: tuple[int, ...], effort: int) -> Family:
    return Family(name, partial(_named, name), {2: sizes}, effort, once=True, least=min(sizes))


@theorem(
    "degenerate-problems",
    "Remarks 6.1 and 6.2",
    "Where f vanishes, or is bounded while D²u is not, no rate is guaranteed, but the discrete solution is found.",
    inputs=[_family("flat-disk", (25, 49), 0), _family("wang", (49, 81), 1)],
    on=["solve"],
    about="existence",
    shrinks=False,
)
def solution_is_found(case: Case, subject: Subject) -> None:
    compare_with_proof(case, subject)
