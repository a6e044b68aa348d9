"""The remark after Corollary 4.4: a problem has one solution, however it is approached."""

from collections.abc import Sequence

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import FAMILIES, shapes
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.manufactured import convexified, manufactured
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Violation, assume, require
from opverify.reference import NodalFunction, Problem, perron

# Perron's iterates must come this close to the solution, as a part of its range, with steps no finer than 2^-FINEST.
NEAR, FINEST = 2**10, 60


def few_unknowns(source: Source, dim: int, size: int) -> Case:
    """A simplex of boundary nodes around a few interior ones."""
    inside = [tuple(source.integer(-4, 4) / 4 for _ in range(dim)) for _ in range(size - dim - 1)]
    draft = shapes.Draft(shapes.simplex(dim, 8.0) + [tuple(3 * t / 2 for t in x) for x in inside])
    return draft.sampled(shapes.convex(source, dim)).finish(source)


def _climbs_to(solution: NodalFunction, problem: Problem, start: NodalFunction | None, order: Sequence[int]) -> None:
    spread = max(solution.values) - min(solution.values)
    for bits in range(4, FINEST, 2):
        for u in perron(problem, resolution=spread / 2**bits, start=start, order=order):
            gaps = (solution - u).values
            require(min(gaps) >= 0, "an iterate is above the solution", node=gaps.index(min(gaps)))
            if max(gaps) <= spread / NEAR:
                return
            start = u
    raise Violation("Perron's iteration stopped at another function")


@theorem(
    "uniqueness",
    "Remark 4.1",
    "From every subsolution and in every sweep order, Perron's iteration rises to the same solution.",
    inputs=[Family("few-unknowns", few_unknowns, {2: (5, 6), 3: (6,)})],
    on=["exact"],
    about="uniqueness",
)
def every_start_reaches_it(case: Case, subject: Subject) -> None:
    truth = truth_of(case.u)
    solution, problem = convexified(truth), manufactured(truth)
    assume(truth.spread)
    top = max(solution.values)
    steeper = NodalFunction(case.nodes, (3 * value - 2 * top for value in solution.values))
    _climbs_to(solution, problem, None, case.nodes.interior)
    _climbs_to(solution, problem, steeper, case.nodes.interior[::-1])


@theorem(
    "uniqueness",
    "Remark 4.1",
    "The solution does not depend on the order of the nodes.",
    inputs=[FAMILIES[name].sized([16, 25], [27]) for name in ("square-lattice", "scattered", "flat", "non-convex")],
    on=["solve"],
    about="uniqueness",
)
def every_order_reaches_it(case: Case, subject: Subject) -> None:
    problem, order = manufactured(truth_of(case.u)), range(len(case.nodes))[::-1]
    backward = Problem(case.reordered(order).nodes, problem.values[::-1], problem.masses[::-1])
    first, second = subject.solve(problem), NodalFunction(case.nodes, subject.solve(backward).values[::-1])
    for i, (a, b) in enumerate(zip(subject.solution_ranges(first), subject.solution_ranges(second), strict=True)):
        require(a.meets(b), "reversing the nodes changed the solution", node=i, expected=first[i], got=second[i])
