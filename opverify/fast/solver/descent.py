"""Flexible conjugate gradients for a graph's Laplacian.

Sums are our own, and are taken share by share: those of BLAS depend on its threads.
"""

import numpy as np

from opverify.fast.numerics.jit import Floats, FloatTable, IntegerTable, kernel
from opverify.fast.numerics.machine import UNIT_ROUNDOFF
from opverify.fast.numerics.threads import on_threads
from opverify.fast.solver.graphs import NODES, Graph, multiply_across, multiply_within, span

# The rows of a descent's vectors. PRODUCT is the matrix times DIRECTION, and NEW_PRODUCT the same for a new direction.
X, RESIDUAL, DIRECTION, PRODUCT, NEW_PRODUCT = range(5)
# A pass over fewer shares of the vectors than this is done before another thread has woken.
SHARES_A_THREAD = 2


@kernel
def _dot(shares: IntegerTable, new: Floats, vectors: FloatTable, sums: FloatTable, first: int, last: int) -> None:
    """For each share, a new direction times the residual, the last product and its own."""
    for share in range(first, last):
        slope = overlap = energy = 0.0
        for i in span(shares, share, NODES):
            slope += new[i] * vectors[RESIDUAL, i]
            overlap += new[i] * vectors[PRODUCT, i]
            energy += new[i] * vectors[NEW_PRODUCT, i]
        sums[share, 0], sums[share, 1], sums[share, 2] = slope, overlap, energy


@kernel
def _advance(
    shares: IntegerTable, new: Floats, vectors: FloatTable, part: float, length: float, first: int, last: int
) -> float:
    """Take a part of the last direction from the new one, and move along that. Returns the largest size in x."""
    largest = 0.0
    for i in range(np.uint64(shares[first, 0]), np.uint64(shares[last - 1, 1])):
        direction = new[i] - part * vectors[DIRECTION, i]
        product = vectors[NEW_PRODUCT, i] - part * vectors[PRODUCT, i]
        x = vectors[X, i] + length * direction
        vectors[X, i], vectors[DIRECTION, i], vectors[PRODUCT, i] = x, direction, product
        vectors[RESIDUAL, i] -= length * product
        largest = max(largest, abs(x))
    return largest


@kernel
def _is_within(residual: Floats, slack: Floats, diagonal: Floats, rounding: float) -> bool:
    i = 0
    while i < len(residual) and abs(residual[i]) <= slack[i] + rounding * diagonal[i]:
        i += 1
    return i == len(residual)


class Descent:
    """The state of an iteration from x = 0. Its `size` is that of the largest entry of x."""

    def __init__(self, graph: Graph, rhs: Floats) -> None:
        self.graph, self._vectors = graph, np.zeros((5, len(rhs)))
        self.x: Floats = self._vectors[X]
        self.residual: Floats = self._vectors[RESIDUAL]
        self.residual[:] = rhs
        self.size = self._energy = 0.0

    def step(self, new: Floats) -> None:
        """Make a new direction conjugate to the last one, and move x to the least energy along it."""
        graph, vectors, shares = self.graph, self._vectors, self.graph.shares
        product, sums = vectors[NEW_PRODUCT], np.empty((len(shares), 3))

        def multiply(first: int, last: int) -> None:
            multiply_within(graph, new, product, first, last)
            _dot(shares, new, vectors, sums, first, last)

        on_threads(multiply, len(shares))
        slope, overlap, energy = map(sum, sums.T.tolist())
        if len(shares) > 1:
            energy += multiply_across(graph, new, product)
        part = overlap / self._energy if self._energy > 0 else 0.0
        self._energy = energy - part * overlap
        length = slope / self._energy if self._energy > 0 else 0.0
        self.size = max(on_threads(_advance, len(shares), shares, new, vectors, part, length, least=SHARES_A_THREAD))

    def is_within(self, slack: Floats) -> bool:
        """Is each residual at most its slack, but for what the rounding of x leaves?"""
        return _is_within(self.residual, slack, self.graph.diagonal, UNIT_ROUNDOFF * self.size)
