"""Codes that take f and g, and make their own masses or use another scheme."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from math import log, prod

import numpy as np

from opverify.oracles.inputs import elementwise, equations, grids
from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.families.large import RUNGS, ladder
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import REFERENCE, Check, Kind
from opverify.oracles.judging.implementation import OWN_SCHEME
from opverify.oracles.judging.proved import judge_by_proof
from opverify.oracles.judging.subject import Subject
from opverify.oracles.judging.successions import repeats
from opverify.oracles.outcomes import Grade, OutOfScope, Violation, assume
from opverify.reference import NodalFunction, Nodes, Problem, Rational
from opverify.reference.linear import ONE, Vector

# Over three levels the error must fall to this part of the larger of the first two, as it does at any order above 1/3.
FALL = 0.8
# Below this order between the last two levels, finer ones are tried, of up to so many nodes.
CLEAR_ORDER, FURTHER = 0.9, {2: (300, 1200, 5000), 3: (1200, 5000)}
# An error that does not fall is put down to the stopping rule if it is below this part of the solution's range. One
# that is the same on all levels, to within SAME, is a bias, and gets less room.
STOPPING_ERROR, BIAS, SAME = 1e-3, 1e-4, 9 / 8
BOX_RUNGS = {2: (33**2, 65**2, 257**2), 3: (17**3, 33**3)}
# Lattice steps to a radius, and the nodes that each gives in a disk or a ball.
ROUND_LEVELS = {2: {2: 25, 4: 73, 8: 241, 16: 885}, 3: {2: 70, 3: 195, 4: 405, 6: 1192}}


def _on_a_grid(kind: str, source: Source, dim: int, size: int) -> Case:
    """An affine f of the kind named, with boundary values that are flat, curved or kinked."""
    source = source.within(Needs(("grid",), source.needs.box))
    stretch, shift = source.choice([1, 2, 0.4]), source.choice([(0, 0, 0), (1, 1, 1), (1, 0, -2), (-3, 2, 0)])
    draft = shapes.unit_lattice(source, dim, size).mapped(
        lambda x: tuple(stretch * t + shift[k] for k, t in enumerate(x))
    )
    nodes = draft.sampled(lambda x: 0).finish(source).nodes
    box = tuple(map(float, nodes[0])), tuple(map(float, nodes[-1]))
    axes, level = equations.unit_axes(box), source.choice([1, 4, 0.25]) * (kind != "zero-f")
    slopes = [level * source.sign() * (k + 1) / 8 * (kind == "affine-f") for k in range(dim)]
    tilt = equations.combination([source.integer(-3, 3) / 2 for _ in range(dim)], axes)
    coupling = source.integer(-2, 2)
    bowl = equations.quadratic_form([[j + 5 if j == k else coupling for k in range(dim)] for j in range(dim)], axes)
    u = source.in_turn([bowl, "0.*x", f"{bowl} + abs({tilt} + 0.25)", f"{axes[0]}.^4 + {tilt} + {axes[1]}.^2"])
    labels = {
        "f": equations.combination([*slopes, level], [*axes, ""]),
        "g": equations.disguised(u, equations.bubble(box), 0.375),
    }
    return _posed_on(nodes, labels)


def _cell_volume(nodes: Nodes) -> Rational:
    shape = grids.shape_of(nodes.points, (tuple(map(float, nodes[0])), tuple(map(float, nodes[-1]))))
    assume(shape and sum(nodes.boundary) == len(nodes.hull.surface))
    return prod(((b - a) / (n - 1) for a, b, n in zip(nodes[0], nodes[-1], shape or (), strict=True)), start=ONE)


def _posed_on(nodes: Nodes, labels: Mapping[str, str]) -> Case:
    """Every symmetric rule gives an affine f the masses h^d f(x_i), so the discrete problem is known."""
    f, g = (elementwise.function(labels[name])(np.array(nodes.points, float)) for name in "fg")
    problem = Problem(nodes, g.tolist(), map(float, (_cell_volume(nodes) * np.array([*map(Rational, f)])).tolist()))
    return Case(NodalFunction(nodes, problem.values), {"masses": problem.masses}, labels=labels)


def compare_on_a_grid(case: Case, subject: Subject) -> Grade:
    posed = _posed_on(case.nodes, case.labels)
    assume((case.u.values, case.columns) == (posed.u.values, posed.columns))
    got = subject.solve_pde(case.nodes, case.labels["f"], case.labels["g"], _cell_volume(case.nodes))
    return judge_by_proof(Problem(case.nodes, case.values, case.columns["masses"]), got, subject)


def _box_levels(box: grids.Box, size: int) -> list[grids.Shape]:
    """The finest three grids of at most this size, each with half the spacing of the one before."""
    coarsest = next(grids.shapes_in(box))
    levels = (tuple((n - 1) * 2**k + 1 for n in coarsest) for k in range(size.bit_length()))
    return [shape for shape in levels if prod(shape) <= size][-3:]


def _three_levels(box: grids.Box) -> int:
    return prod(4 * n - 3 for n in next(grids.shapes_in(box)))


@cache
def _round_nodes(dim: int, steps: int) -> Nodes:
    from opverify.problems.domains.bodies import parse_domain
    from opverify.problems.domains.lattices import lattice_mesh

    mesh = lattice_mesh(parse_domain("disk" if dim == 2 else "ball"), Rational(1, steps))
    return Nodes(mesh.points.tolist(), mesh.boundary)


def _levels(box: grids.Box, is_round: bool, size: int) -> list[tuple[float, Nodes]]:
    """Three spacings with their nodes, from the coarsest on."""
    dim, side = len(box[0]), box[1][0] - box[0][0]
    if is_round:
        levels = [(1 / steps, _round_nodes(dim, steps)) for steps, count in ROUND_LEVELS[dim].items() if count <= size]
    else:
        levels = [(side / (shape[0] - 1), Nodes(grids.grid_points(box, shape))) for shape in _box_levels(box, size)]
    if len(levels) < 3:
        raise OutOfScope(f"convergence takes three levels, and {size} nodes allow {len(levels)}")
    return levels[-3:]


def _study(name: str, is_round: bool, source: Source, dim: int, size: int) -> Case:
    """The case is the true solution on the finest level. The coarser ones follow from its box and its labels."""
    box = source.needs.box or ((-1.0,) * dim, (1.0,) * dim)
    nodes, equation = _levels(box, is_round, size)[-1][1], equations.manufactured_in(box, name)
    u = elementwise.function(equation.u)(np.array(nodes.points, float))
    bubble = " - ".join(["1", *(f"{axis}.^2" for axis in "xyz"[:dim])]) if is_round else equations.bubble(box)
    g = equations.disguised(equation.u, bubble, float(f"{np.ptp(u) / 8:.1g}"))
    labels = {"u": equation.u, "f": equation.f, "g": g, "domain": "round" if is_round else "box"}
    return Case(NodalFunction(nodes, u), parameters={"box": tuple(map(Rational, (*box[0], *box[1])))}, labels=labels)


def converges(case: Case, subject: Subject) -> Grade:
    """No scheme's constant is known, so all that is asked is that the error falls. It is measured in floats.

    An error that falls only slowly may be levelling off, so then the nodes are refined further.
    """
    corners, dim, labels = tuple(map(float, case.parameters["box"])), case.nodes.dim, case.labels
    spread, found = float(max(case.u.values) - min(case.u.values)), dict[float, _Error]()
    for size in (len(case.nodes), *(n for n in FURTHER[dim] if n > len(case.nodes))):
        for h, nodes in _levels((corners[:dim], corners[dim:]), labels["domain"] == "round", size):
            try:
                found[h] = found.get(h) or _error(nodes, labels, subject)
            except OutOfScope:
                if len(found) < 3:
                    raise
        spacings = sorted(found, reverse=True)[-3:]
        errors = [found[h].size / spread for h in spacings]
        excused = max(BIAS if max(errors) <= SAME * min(errors) else STOPPING_ERROR, float(subject.solve_tolerance))
        if errors[-1] > max(FALL * max(errors[:-1]), excused):
            story, last = ", ".join(f"{found[h].size:.2g} at h = {h:.3g}" for h in spacings), found[spacings[-1]]
            node = case.nodes.points.index(last.point) if size == len(case.nodes) else None
            raise Violation(f"the error does not fall: it is {story}", node=node, expected=last.exact, got=last.got)
        is_exact = min(errors[-2:]) <= 10 * subject.solve_tolerance
        order = None if is_exact else log(errors[-2] / errors[-1]) / log(spacings[-2] / spacings[-1])
        if order is None or order >= CLEAR_ORDER or errors[-1] <= excused:
            break
    return Grade(None, errors[-1], {"error": errors[-1], "order": order, "rate": order})


@dataclass(frozen=True)
class _Error:
    """Where an answer is worst."""

    size: float
    point: Vector
    exact: float
    got: float


def _error(nodes: Nodes, labels: Mapping[str, str], subject: Subject) -> _Error:
    got = np.array(subject.solve_pde(nodes, labels["f"], labels["g"]).values, float)
    exact = elementwise.function(labels["u"])(np.array(nodes.points, float))
    i = int(abs(got - exact).argmax())
    return _Error(float(abs(got[i] - exact[i])), nodes[i], float(exact[i]), float(got[i]))


def _studies() -> list[Family]:
    on_boxes = [
        Family(name, partial(_study, name, False), {2: (81, 289), 3: (729,)}, once=True, least_in=_three_levels)
        for name in equations.EQUATIONS
    ]
    on_disks = [
        Family(f"round-{name}", partial(_study, name, True), {2: (241,), 3: (405,)}, once=True, on_grids="never")
        for name in ("quadratic", "bell")
    ]
    finer = [
        replace(family, name=f"{family.name}-fine", sizes={2: (1089,), 3: (4913,)}, effort=1, least=1000)
        for family in on_boxes
    ]
    ladders = [ladder(name, partial(_study, name, False), BOX_RUNGS) for name in ("quadratic", "bell")]
    return on_boxes + on_disks + ladders + finer


ON_A_GRID, CONVERGENCE = (
    Check(
        "pde",
        REFERENCE,
        "On a uniform grid with an affine f, the answer is the proved discrete solution for the masses h^d f(x_i).",
        frozenset(["pde"]),
        (
            *(
                Family(kind, partial(_on_a_grid, kind), {2: (9, 16, 25, 49), 3: (27, 36, 64)})
                for kind in ("constant-f", "affine-f", "zero-f")
            ),
            *(ladder(kind, partial(_on_a_grid, kind), RUNGS) for kind in ("constant-f", "affine-f")),
        ),
        compare_on_a_grid,
        graded=True,
        scheme=OWN_SCHEME,
    ),
    Check(
        "pde-convergence",
        REFERENCE,
        "For a smooth convex solution, the error at the nodes falls as the nodes are refined.",
        frozenset(["pde"]),
        tuple(_studies()),
        converges,
        shrinks=False,
        kind=Kind.STUDY,
        theorem="convergence",
    ),
)
CHECKS = (ON_A_GRID, CONVERGENCE, repeats(ON_A_GRID, "affine-f"), repeats(CONVERGENCE, "quadratic"))
