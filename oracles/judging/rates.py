"""An implementation as the solver of a convergence study."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from opverify.oracles.inputs import equations, grids
from opverify.oracles.judging.backward_error import SOLVE_TOLERANCE
from opverify.oracles.judging.implementation import Implementation
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import OutOfScope
from opverify.problems.domains.bodies import Polyhedron, parse_domain
from opverify.problems.domains.lattices import lattice_mesh
from opverify.problems.domains.meshes import Mesh
from opverify.problems.points import Array
from opverify.problems.posing.equations import DiscreteProblem
from opverify.problems.posing.posed import Posed
from opverify.problems.studies.matlab import formulas_for
from opverify.problems.studies.study import NotTaken, Solver
from opverify.reference import NodalFunction, Nodes, Problem, Rational
from opverify.reference.linear import vector


def as_solver(implementation: Implementation, op: str = "solve") -> Solver:
    """Its ops on arrays. A crash, a refusal or an answer that is not a list of numbers raises Violation."""
    declared = implementation.declaration.for_ops([op])

    @contextmanager
    def asking() -> Iterator[Subject]:
        try:
            yield Subject(implementation)
        except OutOfScope as reason:
            raise NotTaken(str(reason)) from None

    def solve(posed: Posed, problem: DiscreteProblem) -> Array:
        points, boundary, values, masses = problem.arrays
        nodes = Nodes(points.tolist(), boundary)
        with asking() as subject:
            if op == "solve":
                return np.array(subject.solve(Problem(nodes, values.tolist(), masses.tolist())).values, float)
            f, g, bubble = formulas_for(posed, problem)
            spread = max(np.ptp(values[boundary]), masses.sum() ** (1 / nodes.dim)) or 1
            depth = float(f"{spread / 8:.1g}")
            return np.array(subject.solve_pde(nodes, f, equations.disguised(g, bubble, depth)).values, float)

    def measures(points: Array, boundary: Array, values: Array) -> Array:
        with asking() as subject:
            answer = subject.ask_measures(NodalFunction(Nodes(points.tolist(), boundary), values.tolist()))
        return np.array([answer.get(i, 0) for i in range(len(points))], dtype=float)

    tolerance = float(declared.solve_tolerance or SOLVE_TOLERANCE)
    solver = Solver(
        declared.name, solve, measures if "measures" in declared.ops else None, declared.max_nodes, tolerance
    )
    return replace(solver, mesh=partial(_grid, declared.needs.box)) if "grid" in declared.needs else solver


def box_of(posed: Posed) -> grids.Box | None:
    """The domain, if it is a box that a uniform grid can fill."""
    exact = posed.domain.box() if isinstance(posed.domain, Polyhedron) and posed.basis is None else None
    box = (tuple(map(float, exact[0])), tuple(map(float, exact[1]))) if exact else None
    return box if box and grids.proportions(box) else None


def grid_spacings(box: grids.Box) -> Iterator[Rational]:
    """Spacings that fill a box: for a square 1/8, 1/16, ... of its side, and for a cube 1/4, 1/6, 1/8, ..."""
    steps = next(grids.shapes_in(box))[0] - 1
    side = Rational(repr(box[1][0])) - Rational(repr(box[0][0]))
    return (side / (steps * n * 2**k) for k in count() for n in ((4,) if len(box[0]) == 2 else (2, 3)))


def _grid(own: grids.Box | None, posed: Posed, h: Rational) -> Mesh:
    """A grid from the box's own corner, which need not be a multiple of h."""
    box = box_of(posed)
    if box is None or own not in (None, box):
        return posed.mesh(h)
    steps = np.subtract(box[1], box[0]) / float(h)
    counts = [round(n) for n in steps]
    if not np.allclose(steps, counts, rtol=1e-12) or min(counts) < 2:
        return posed.mesh(h)
    low, high = ",".join("0" for _ in counts), ",".join(map(str, counts))
    on_integers = lattice_mesh(parse_domain(f"box:{low};{high}"), Rational(1))
    points = grids.grid_points(box, tuple(n + 1 for n in counts))
    return Mesh(np.array(points), on_integers.boundary, on_integers.simplices, lambda: list(map(vector, points)))
