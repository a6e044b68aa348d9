"""Section 3.5: Perron's start and steps, and the flips that keep its mesh convex."""

from collections.abc import Iterator
from itertools import islice, pairwise

from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.manufactured import convexified, manufactured
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.oracles.statements.ingredients import gridded
from opverify.proofs.cells.frame import Frame
from opverify.proofs.cells.tiling import tile
from opverify.reference import NodalFunction, Problem, Rational, jumps, perron, subdifferential
from opverify.reference.flips import State, flip_perron, star_measure

SWEEPS = 3
RESOLUTION = Rational(1, 2**8)  # as a part of the solution's range
SHOWN_FLIPS = 4  # the states that an implementation is asked about


def _iterates(case: Case) -> tuple[NodalFunction, Problem, list[NodalFunction]]:
    """A solution, its problem, and the start with the first few sweeps."""
    truth = truth_of(case.u)
    assume(truth.spread)
    problem = manufactured(truth)
    return convexified(truth), problem, list(islice(perron(problem, resolution=RESOLUTION * truth.spread), SWEEPS))


PERRON = "perron", "Section 3.5"
FEW_NODES = Family("few-nodes", gridded, {2: (6, 9), 3: (6,)})


@theorem(
    *PERRON,
    "A paraboloid with a^d·Vor_i >= f_i is a subsolution, and each step rounded down keeps it one: the iterates rise, "
    "and stay below the solution.",
    inputs=[FEW_NODES],
    on=["exact", "measures"],
    about="existence",
)
def iterates_are_subsolutions(case: Case, subject: Subject) -> None:
    solution, problem, iterates = _iterates(case)
    for u, later in pairwise([*iterates, solution]):
        rises = (later - u).values
        require(min(rises) >= 0, "an iterate is above a later one, or the solution", node=rises.index(min(rises)))
        for i, m in subject.measures(u).items():
            mass = problem.masses[i]
            require(m.high >= mass, "an iterate's measure is below the mass", node=i, expected=mass, got=m)


@theorem(*PERRON, "The solution lies above every Perron iterate.", inputs=[FEW_NODES], on=["solve"], about="existence")
def solution_is_above_iterates(case: Case, subject: Subject) -> None:
    _, problem, (*_, last) = _iterates(case)
    for i, u in enumerate(subject.solution_ranges(subject.solve(problem))):
        require(u.high >= last[i], "the solution is below an iterate", node=i, expected=last[i], got=u)


def sheared(source: Source, dim: int, size: int) -> Case:
    """A quadratic on a lattice, whose mesh is not Delaunay's. Reaching it takes flips with ties."""
    normal = [source.sign() for _ in range(dim)]
    draft = shapes.lattice(source, dim, size)
    return draft.sampled(lambda x: shapes.paraboloid(x) + shapes.inner(normal, x) ** 2).finish(source)


def _states(case: Case) -> tuple[Problem, Iterator[State]]:
    """A problem, and the states up to the end of its first sweeps."""
    truth = truth_of(case.u)
    assume(truth.spread and case.nodes.interior)
    problem = manufactured(truth)

    def states() -> Iterator[State]:
        arrivals = 1 + len(case.nodes) + (SWEEPS - 1) * len(case.nodes.interior)
        for state in flip_perron(problem, resolution=RESOLUTION * truth.spread):
            yield state
            if state.flip is None:
                arrivals -= 1
            if not arrivals:
                return

    return problem, states()


def verify(state: State, problem: Problem) -> None:
    """The state's mesh is a mesh, its interpolant is convex, and its stars give the cells of the definition."""
    u, tiling = state.u, tile(Frame.of(problem.nodes), state.mesh)
    require(tiling is not None and len(tiling.simplices) == len(state.mesh), "a flip left no conforming mesh")
    require(all(jump.scaled >= 0 for jump in jumps(u, state.mesh).values()), "a jump is negative", node=state.node)
    for i in u.nodes.interior:
        cell, got = subdifferential(u, i), star_measure(u, {simplex for simplex in state.mesh if i in simplex})
        require(got == cell.measure, "the star does not give the cell", node=i, expected=cell.measure, got=got)
        require(cell.dimension >= 0 and got >= problem.masses[i], "the state is not a subsolution", node=i)


FLIPS = "flips", "Section 3.5"
FLIPPING = [Family("few-nodes", gridded, {2: (7, 9), 3: (7,)}), Family("sheared", sheared, {2: (12,)})]
FLIPPING_CUBE = Family("sheared-cube", sheared, {3: (27,)}, effort=1, once=True, least=27)


@theorem(
    *FLIPS,
    "Raising a node, and flipping wherever a jump vanishes, keeps a mesh whose stars give the cells.",
    inputs=[*FLIPPING, FLIPPING_CUBE],
    on=["exact"],
    about="existence",
)
def flips_keep_the_induced_mesh(case: Case, subject: Subject) -> None:
    problem, states = _states(case)
    has_flipped = False
    for state in states:
        verify(state, problem)
        has_flipped |= state.flip is not None
    assume(has_flipped)


@theorem(
    *FLIPS,
    "At the moment of a flip, when a jump is zero, the measures are still those that the stars give.",
    inputs=[*FLIPPING, FLIPPING_CUBE],
    on=["measures"],
    about="existence",
)
def measures_at_a_flip(case: Case, subject: Subject) -> None:
    flips = list(islice((state for state in _states(case)[1] if state.flip), SHOWN_FLIPS))
    assume(flips)
    for state in flips:
        for i, m in subject.measures(state.u).items():
            expected = star_measure(state.u, {simplex for simplex in state.mesh if i in simplex})
            require(expected in m, "the measure is wrong where a jump vanishes", node=i, expected=expected, got=m)
