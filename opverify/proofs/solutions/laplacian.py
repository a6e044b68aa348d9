"""Newton's linear systems, to any accuracy. They only suggest the next iterate, so they work in wide floats (MPFR)."""

import heapq
from typing import Any

import numpy as np
from gmpy2 import mpfr
from numpy.typing import NDArray

from opverify.progress import Progress
from opverify.proofs.cells import hints
from opverify.proofs.cells.frame import Exact
from opverify.proofs.cells.stars import Edges

Wide = NDArray[Any]
"""An array of MPFR numbers, at the precision of gmpy2's current context."""

ELIMINATED_UNKNOWNS = 250  # up to here, elimination is over before the kernels have loaded
DOUBLE_TOLERANCE = 1e-12
LEAST_GAIN = 16  # a round in doubles that gains less than this factor shows that they cannot solve the system


def widen(numbers: Exact) -> Wide:
    return np.asarray(numbers * mpfr(1))  # three times quicker than the constructor


class Laplacian:
    """(L x)_i = Σ w_ij (x_i - x_j) at the interior nodes, with x = 0 on the boundary: minus the measures' Jacobian."""

    def __init__(self, boundary: NDArray[np.bool_], edges: Edges) -> None:
        self._size = int((~boundary).sum())
        # Every boundary node becomes one extra unknown, the ground, which is held at 0.
        place = np.full(len(boundary), self._size)
        place[~boundary] = np.arange(self._size)
        self._starts, self._ends = place[edges.ends.T]
        self._weights = widen(edges.weights)

    def diagonal(self) -> Wide:
        return self._gather(self._weights, np.add)

    def __call__(self, x: Wide) -> Wide:
        grounded = np.append(x, mpfr(0))
        return self._gather(self._weights * (grounded[self._starts] - grounded[self._ends]), np.subtract)

    def _gather(self, flows: Wide, at_end: np.ufunc) -> Wide:
        sums = np.full(self._size + 1, mpfr(0), dtype=object)
        np.add.at(sums, self._starts, flows)
        at_end.at(sums, self._ends, flows)
        return sums[:-1]

    def solve(self, rhs: Wide, slack: Wide, progress: Progress) -> Wide:
        """An x with |L x - rhs| <= slack at each node."""
        if self._size > ELIMINATED_UNKNOWNS:
            with np.errstate(all="ignore"):
                x = self._refined(rhs, slack)
            if x is not None:
                return x
        return self._eliminated(rhs, progress)

    def _refined(self, rhs: Wide, slack: Wide) -> Wide | None:
        """Iterative refinement, with each correction solved for in doubles. None if that does not converge."""
        unit = self._weights.max()
        ends, weights = np.column_stack([self._starts, self._ends]), (self._weights / unit).astype(float)
        x, rest, largest = np.zeros(self._size, dtype=object), rhs, np.abs(rhs).max()
        while True:
            excess = np.abs(rest / slack).max()
            if excess <= 1:
                return x
            tolerance = max(DOUBLE_TOLERANCE, float(1 / (LEAST_GAIN**2 * excess)))
            correction = hints.linear_solution(ends, weights, (rest / largest).astype(float), tolerance)
            if correction is None:
                return None
            x = x + correction.astype(object) * (largest / unit)
            rest, before = rhs - self(x), largest
            largest = np.abs(rest).max()
            if not LEAST_GAIN * largest <= before:
                return None

    def _eliminated(self, rhs: Wide, progress: Progress) -> Wide:
        """Remove nodes from the graph, fewest neighbours first. No pivot needs a subtraction, so none loses digits."""
        ground, load = self._size, [*rhs, 0]
        links: list[dict[int, Any]] = [{} for _ in load]
        for i, j, weight in zip(self._starts.tolist(), self._ends.tolist(), self._weights, strict=True):
            links[i][j] = links[j][i] = links[i].get(j, 0) + weight
        queue = sorted((len(links[i]), i) for i in range(ground))
        pivots: dict[int, Any] = {}
        while queue:
            degree, i = heapq.heappop(queue)
            if i not in pivots and degree == len(links[i]):
                progress("solving Newton's system", len(pivots), ground)
                pivots[i] = _remove(i, links, load)
                for j in links[i].keys() - {ground}:
                    heapq.heappush(queue, (len(links[j]), j))
        x = np.zeros(ground + 1, dtype=object)
        for i, pivot in reversed(pivots.items()):
            x[i] = (load[i] + sum(weight * x[j] for j, weight in links[i].items())) / pivot
        return x[:-1]


def _remove(i: int, links: list[dict[int, Any]], load: list[Any]) -> Any:
    """Join the neighbours of node i to each other, share out its load, and return its pivot."""
    around = list(links[i].items())
    pivot = sum(links[i].values())
    for position, (j, weight) in enumerate(around):
        share, row = weight / pivot, links[j]
        del row[i]
        load[j] += share * load[i]
        for k, other in around[:position]:
            row[k] = links[k][j] = row.get(k, 0) + share * other
    return pivot
