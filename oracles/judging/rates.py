"""An implementation as the solver of a convergence study."""

import numpy as np

from opverify.oracles.judging.implementation import Implementation
from opverify.oracles.judging.subject import Subject
from opverify.problems.points import Array
from opverify.problems.studies.study import Solver
from opverify.reference import NodalFunction, Nodes, Problem


def as_solver(implementation: Implementation) -> Solver:
    """Its ops on arrays. A crash, a refusal or an answer that is not a list of numbers raises Violation."""
    subject, declared = Subject(implementation), implementation.declaration

    def solve(points: Array, boundary: Array, values: Array, masses: Array) -> Array:
        answer = subject.solve(Problem(Nodes(points.tolist(), boundary), values.tolist(), masses.tolist()))
        return np.array(answer.values, dtype=float)

    def measures(points: Array, boundary: Array, values: Array) -> Array:
        answer = subject.ask_measures(NodalFunction(Nodes(points.tolist(), boundary), values.tolist()))
        return np.array([answer.get(i, 0) for i in range(len(points))], dtype=float)

    return Solver(declared.name, solve, measures if "measures" in declared.ops else None, declared.max_nodes)
