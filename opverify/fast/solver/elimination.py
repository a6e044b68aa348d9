"""Solving with the Laplacian of a small graph, by the elimination of Grassmann, Taksar and Heyman."""

import numpy as np

from opverify.fast.numerics.jit import Floats, FloatTable, IndexTable, Integers, kernel, unsigned
from opverify.fast.solver.graphs import FIXED

# Up to this many nodes, elimination is quicker than iteration.
DIRECT = 160


@kernel
def _eliminate(ends: IndexTable, weights: Floats, labels: Integers, table: FloatTable) -> None:
    count = len(table)
    for edge in range(len(weights)):
        a, b = labels[ends[edge, 0]], labels[ends[edge, 1]]
        i, j = min(a, b), max(a, b)
        if i != j and weights[edge] > 0:
            row, column = (j, count) if i == FIXED else (i, j)
            table[row, column] += weights[edge]
    for k in range(count):
        pivot, source = 0.0, table[k]
        for j in range(k + 1, count + 1):
            pivot += source[j]
        source[k] = pivot if pivot > 0 else np.inf
        for i in range(k + 1, count):
            if source[i] != 0:
                share, target = source[i] / pivot, table[i]
                for j in range(np.uint64(i + 1), np.uint64(count + 1)):
                    target[j] += share * source[j]


def eliminate(ends: IndexTable, weights: Floats, labels: Integers, ground: Floats) -> FloatTable:
    """Factor the matrix of a graph that is given as for `assemble`, with more links to the ground.

    Row k ends with node k's pivot on the diagonal, then its links to later nodes, then its link to the ground.
    """
    table = np.zeros((len(ground), len(ground) + 1))
    table[:, -1] = ground
    _eliminate(ends, weights, labels, table)
    return table


@kernel
def _substitute(table: FloatTable, x: Floats) -> None:
    """Turn a right-hand side into the solution, by the table of `eliminate`."""
    count = len(x)
    for k in range(count):
        share = x[k] / table[k, k]
        for i in range(np.uint64(k + 1), np.uint64(count)):
            x[i] += share * table[k, i]
    for k in range(count - 1, -1, -1):
        total = x[k]
        for j in range(k + 1, count):
            total += table[k, unsigned(j)] * x[unsigned(j)]
        x[k] = total / table[k, k]


def substituted(table: FloatTable, rhs: Floats) -> Floats:
    """The solution for a right-hand side, given the table of `eliminate`."""
    x = rhs.copy()
    _substitute(table, x)
    return x
