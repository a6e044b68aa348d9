"""The families for a code that takes f and g. Each case has the two formulas among its labels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from math import prod

import numpy as np

from opverify.oracles.inputs import elementwise, equations, grids
from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.families.large import ROUND_RUNGS, RUNGS, ladder
from opverify.oracles.inputs.families.vanishing import allows_flat_cells
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.outcomes import OutOfScope, assume
from opverify.problems.domains.bodies import parse_domain
from opverify.problems.domains.lattices import lattice_mesh
from opverify.reference import NodalFunction, Nodes, Problem, Rational
from opverify.reference.linear import ONE

BOX_RUNGS = {2: (33**2, 65**2, 257**2), 3: (17**3, 33**3)}
FEWEST_LEVELS = 3


def affine_problem(kind: str, source: Source, dim: int, size: int) -> Case:
    """On a grid, an f that is zero, constant or affine, with boundary values that are flat, curved or kinked."""
    source = source.within(Needs(("grid",), source.needs.box))
    stretch, shift = source.choice([1, 2, 0.4]), source.choice([(0, 0, 0), (1, 1, 1), (1, 0, -2), (-3, 2, 0)])
    draft = shapes.unit_lattice(source, dim, size)
    draft = draft.mapped(lambda x: tuple(stretch * t + shift[k] for k, t in enumerate(x)))
    nodes = draft.sampled(lambda x: 0).finish(source).nodes
    box = box_of(nodes)
    axes, level = equations.unit_axes(box), source.choice([1, 4, 0.25])
    slopes = [level * source.sign() * (k + 1) / 8 for k in range(dim)]
    f = {
        "zero-f": equations.combination([0], [""]),
        "constant-f": equations.combination([level], [""]),
        "affine-f": equations.combination([*slopes, level], [*axes, ""]),
    }[kind]
    tilt = equations.combination([source.integer(-3, 3) / 2 for _ in range(dim)], axes)
    coupling = source.integer(-2, 2)
    bowl = equations.quadratic_form([[j + 5 if j == k else coupling for k in range(dim)] for j in range(dim)], axes)
    u = source.in_turn([bowl, "0.*x", f"{bowl} + abs({tilt} + 0.25)", f"{axes[0]}.^4 + {tilt} + {axes[1]}.^2"])
    return posed_on(nodes, {"f": f, "g": equations.disguised(u, equations.bubble(box), 0.375)})


def box_of(nodes: Nodes) -> grids.Box:
    """Of a grid, whose first and last nodes are opposite corners."""
    return tuple(map(float, nodes[0])), tuple(map(float, nodes[-1]))


def cell_volume(nodes: Nodes) -> Rational:
    """h^d. Raises Vacuous unless the nodes are a grid whose boundary is its sides."""
    shape = grids.shape_of(nodes.points, box_of(nodes))
    assume(shape and sum(nodes.boundary) == len(nodes.hull.surface))
    return prod(((b - a) / (n - 1) for a, b, n in zip(nodes[0], nodes[-1], shape or (), strict=True)), start=ONE)


def at_nodes(formula: str, nodes: Nodes) -> list[float]:
    return list(elementwise.function(formula)(np.array(nodes.points, float)).tolist())


def posed_on(nodes: Nodes, labels: Mapping[str, str]) -> Case:
    """The discrete problem with the masses h^d f(x_i), which every symmetric rule gives for an affine f."""
    volume = cell_volume(nodes)
    masses = [float(volume * Rational(f)) for f in at_nodes(labels["f"], nodes)]
    problem = Problem(nodes, at_nodes(labels["g"], nodes), masses)
    return Case(NodalFunction(nodes, problem.values), {"masses": problem.masses}, labels=labels)


@dataclass(frozen=True)
class Level:
    """One set of nodes in a study: a grid of this shape on the box, or with no shape a lattice in the unit ball."""

    box: grids.Box
    steps: int
    """Spacings across the domain, along its longest side."""
    size: int
    shape: grids.Shape = ()

    @property
    def h(self) -> float:
        return max(high - low for low, high in zip(*self.box, strict=True)) / self.steps


@lru_cache(maxsize=8)
def nodes_of(level: Level) -> Nodes:
    if level.shape:
        return Nodes(grids.grid_points(level.box, level.shape))
    mesh = lattice_mesh(parse_domain("disk" if len(level.box[0]) == 2 else "ball"), Rational(2, level.steps))
    return Nodes(mesh.points.tolist(), mesh.boundary)


def levels(box: grids.Box, size: int, *, is_round: bool) -> list[Level]:
    """Those of at most this size, from the coarsest on. On a box, each has half the spacing of the one before."""
    if is_round:
        every = [Level(box, 2 * steps, count) for steps, count in ROUND_RUNGS[len(box[0])].items() if steps > 1]
    else:
        coarsest = next(grids.shapes_in(box))
        halved = [tuple((n - 1) * 2**k + 1 for n in coarsest) for k in range(size.bit_length())]
        every = [Level(box, max(shape) - 1, prod(shape), shape) for shape in halved]
    return [level for level in every if level.size <= size]


def levels_of(case: Case, size: int) -> list[Level]:
    """Those of a study's case, up to this size."""
    corners = tuple(map(float, case.parameters["box"]))
    return levels((corners[: case.dim], corners[case.dim :]), size, is_round=case.labels["domain"] == "round")


def study(name: str, is_round: bool, source: Source, dim: int, size: int) -> Case:
    """The true solution on the finest level that fits. The other levels follow from its box and its labels."""
    box = source.needs.box or ((-1.0,) * dim, (1.0,) * dim)
    fitting = levels(box, size, is_round=is_round)
    if len(fitting) < FEWEST_LEVELS:
        raise OutOfScope(f"convergence takes three levels, and {size} nodes allow {len(fitting)}")
    nodes, equation = nodes_of(fitting[-1]), equations.manufactured_in(box, name)
    u = at_nodes(equation.u, nodes)
    bubble = " - ".join(["1", *(f"{axis}.^2" for axis in "xyz"[:dim])]) if is_round else equations.bubble(box)
    g = equations.disguised(equation.u, bubble, float(f"{(max(u) - min(u)) / 8:.1g}"))
    labels = {"u": equation.u, "f": equation.f, "g": g, "domain": "round" if is_round else "box"}
    return Case(NodalFunction(nodes, u), parameters={"box": tuple(map(Rational, (*box[0], *box[1])))}, labels=labels)


def _three_levels(box: grids.Box) -> int:
    """The nodes of the third grid on the box."""
    return prod(4 * n - 3 for n in next(grids.shapes_in(box)))


def _on_boxes(name: str, sizes: Mapping[int, tuple[int, ...]]) -> Family:
    family = Family(name, partial(study, name, False), sizes, once=True, least_in=_three_levels)
    return replace(family, suits=allows_flat_cells) if name in equations.DEGENERATE else family


def _studies() -> Iterator[Family]:
    smooth = [_on_boxes(name, {2: (9**2, 17**2), 3: (9**3,)}) for name in equations.SMOOTH]
    yield from smooth
    # An inconsistent scheme's error may fall on coarse grids, and level off later.
    for name in equations.ANISOTROPIC | equations.DEGENERATE:
        yield _on_boxes(name, {2: (17**2, 65**2), 3: (9**3,)})
    for name in ("quadratic", "bell"):
        yield Family(f"round-{name}", partial(study, name, True), {2: (241,), 3: (405,)}, once=True, on_grids="never")
    for name in ("quadratic", "bell"):
        yield ladder(name, partial(study, name, False), BOX_RUNGS)
    for family in smooth:
        yield replace(family, name=f"{family.name}-fine", sizes={2: (33**2,), 3: (17**3,)}, effort=1, least=1000)


STUDIES = tuple(_studies())
AFFINE_PROBLEMS = (
    *(
        Family(kind, partial(affine_problem, kind), {2: (9, 16, 25, 49), 3: (27, 36, 64)})
        for kind in ("constant-f", "affine-f", "zero-f")
    ),
    *(ladder(kind, partial(affine_problem, kind), RUNGS) for kind in ("constant-f", "affine-f")),
)
