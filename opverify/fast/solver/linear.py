"""Linear systems of the kind that Newton's method meets, for callers that hold a sparse matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from opverify.errors import NotConverged
from opverify.fast.numerics.jit import Floats
from opverify.fast.solver.descent import Descent
from opverify.fast.solver.graphs import FIXED, assemble
from opverify.fast.solver.multigrid import Multigrid

MOST_CYCLES = 200


def solve_laplacian(matrix: Any, rhs: Floats, tolerance: float) -> Floats:
    """Solve with the rows and columns of a graph Laplacian that belong to its free nodes.

    It stops when the estimated error is at most `tolerance` times the solution's largest entry.
    """
    count, upper = len(rhs), sparse.triu(matrix, 1, format="coo")
    ground = np.maximum(matrix @ np.ones(count), 0)
    rows, columns = np.append(upper.row, np.arange(count)), np.append(upper.col, np.full(count, count))
    ends, labels = np.column_stack([rows, columns]).astype(np.uint32), np.append(np.arange(count), FIXED)
    weights = np.append(-upper.data, ground)
    # Powers of two keep the energies, which are squares, within the range of doubles.
    matrix_scale, rhs_scale = (np.frexp(abs(numbers).max(initial=0))[1] for numbers in (weights, rhs))
    graph = assemble(ends, np.ldexp(weights, -matrix_scale), labels, count)

    def is_done(descent: Descent, error: Floats) -> bool:
        return bool(abs(error).max() <= tolerance * descent.size)

    x, done = Multigrid(graph).solve(np.ldexp(rhs, -rhs_scale), is_done, MOST_CYCLES)
    if not done:
        raise NotConverged(f"a linear solve did not reach a relative error of {tolerance:g} in {MOST_CYCLES} cycles")
    solution: Floats = np.ldexp(x, rhs_scale - matrix_scale)
    return solution
