"""Multigrid for graph Laplacians: double pairwise aggregation and a K-cycle, after Notay."""

from collections.abc import Callable

import numpy as np

from opverify.fast.numerics.jit import Floats, Integers, kernel, unsigned
from opverify.fast.numerics.threads import in_shares
from opverify.fast.solver.graphs import FIXED, Graph, contract, eliminate, links, multiply, substitute

# Up to this many nodes, elimination is quicker than iteration.
DIRECT = 160
# Two groups may join if the harmonic sum of their diagonals is at most this many times their link. The ratio bounds
# how slowly smoothing damps the difference between them.
QUALITY = 10.0
# A level must have at most this share of the nodes above it, for two visits to it to cost less than one to that.
SHRINKAGE = 0.4
# A node with this share of its diagonal in its links to the ground is solved by smoothing alone.
PINNED = 0.8
UNPAIRED = -2


@kernel
def _pair(graph: Graph, stiffness: Floats, quality: float, labels: Integers, merged: Floats) -> int:
    """Label each node as its best free neighbour, or else join a strongly linked group. Returns the number of groups.

    A node's stiffness is the sum of the diagonals that it stands for; `merged` gets those of the groups.
    """
    count = 0
    for i in range(len(labels)):
        labels[i] = FIXED if graph.ground[i] >= PINNED * stiffness[i] or graph.diagonal[i] == 0 else UNPAIRED
    for i in range(len(labels)):
        if labels[i] != UNPAIRED:
            continue
        partner, best, host, strongest = i, 1 / quality, count, 2 * stiffness[i] / quality
        for link in links(graph, i):
            j, weight = graph.neighbours[link], graph.weights[link]
            if labels[j] == UNPAIRED:
                strength = weight / stiffness[i] + weight / stiffness[j]
                if strength > best:
                    partner, best = j, strength
            elif labels[j] != FIXED and weight > strongest:
                host, strongest = labels[j], weight
        if partner != i or host == count:
            labels[i] = labels[partner] = count
            merged[count] = stiffness[i] + (stiffness[partner] if partner != i else 0.0)
            count += 1
        else:
            labels[i] = host
            merged[host] += stiffness[i]
    return count


def _coarsen(fine: Graph) -> tuple[Graph, Integers]:
    """Pair nodes twice, and then again with a falling threshold, until few enough are left that have links.

    A group without links can join no other, and the next level solves for it by smoothing alone.
    """
    graph, stiffness, quality, passes = fine, fine.diagonal, QUALITY, 0
    groups = np.arange(len(stiffness))
    while passes < 2 or (quality < np.inf and np.count_nonzero(np.diff(graph.starts)) > SHRINKAGE * len(groups)):
        labels, merged = np.empty(len(stiffness), np.int64), np.empty(len(stiffness))
        count = _pair(graph, stiffness, quality, labels, merged)
        graph, stiffness = contract(graph, labels, count), merged[:count]
        groups = np.append(labels, FIXED)[groups]
        passes += 1
        quality *= passes
    return graph, groups


@kernel
def _sweep(graph: Graph, rhs: Floats, before: Floats, x: Floats, is_forward: bool, start: int, stop: int) -> None:
    """Gauss-Seidel from `before` to x, on one share. A link to another share counts twice, or its ends could swap."""
    for i in range(start, stop):
        x[unsigned(i)] = before[unsigned(i)]
    for k in range(start, stop):
        i = unsigned(k if is_forward else start + stop - 1 - k)
        total, diagonal = rhs[i], graph.diagonal[i]
        for link in links(graph, i):
            j, weight = graph.neighbours[link], graph.weights[link]
            if unsigned(j - start) < unsigned(stop - start):
                total += weight * x[j]
            else:
                total, diagonal = total + weight * (before[j] + before[i]), diagonal + weight
        x[i] = total * (1 / diagonal) if diagonal > 0 else 0.0


@kernel
def _restrict(rhs: Floats, product: Floats, groups: Integers, coarse_rhs: Floats) -> None:
    for i in range(len(rhs)):
        if groups[i] != FIXED:
            coarse_rhs[unsigned(groups[i])] += rhs[i] - product[i]


@kernel
def _prolong(coarse_x: Floats, groups: Integers, x: Floats, start: int, stop: int) -> None:
    for i in range(start, stop):
        if groups[i] != FIXED:
            x[i] += coarse_x[unsigned(groups[i])]


@kernel
def _advance(direction: Floats, product: Floats, energy: float, x: Floats, residual: Floats) -> None:
    """Move x to the least energy along a direction. Sums are our own: those of BLAS depend on its threads."""
    slope = 0.0
    for i in range(len(x)):
        slope += direction[i] * residual[i]
    length = slope / energy if energy > 0 else 0.0
    for i in range(len(x)):
        x[i] += length * direction[i]
        residual[i] -= length * product[i]


@kernel
def _conjugate(direction: Floats, previous: Floats, product: Floats, energy: float) -> None:
    """Make a direction conjugate to the previous one, whose product and energy are given."""
    overlap = 0.0
    for i in range(len(direction)):
        overlap += direction[i] * product[i]
    share = overlap / energy if energy > 0 else 0.0
    for i in range(len(direction)):
        direction[i] -= share * previous[i]


class Descent:
    """Flexible conjugate gradients from x = 0. It takes over the right-hand side as its residual."""

    def __init__(self, graph: Graph, rhs: Floats) -> None:
        self.graph, self.x, self.residual = graph, np.zeros(len(rhs)), rhs
        self.direction, self.product, self.energy = rhs, np.empty(len(rhs)), 0.0

    def step(self, direction: Floats) -> None:
        if self.energy:
            _conjugate(direction, self.direction, self.product, self.energy)
        self.direction = direction
        self.energy = sum(in_shares(multiply, len(self.x), self.graph, direction, self.product))
        _advance(direction, self.product, self.energy, self.x, self.residual)


class Multigrid:
    """An approximate inverse of a graph's matrix, which is exact if the graph is small."""

    def __init__(self, graph: Graph) -> None:
        self.graph, count = graph, len(graph.ground)
        self.is_exact = count <= DIRECT
        if self.is_exact:
            self.table = np.zeros((count, count + 1))
            eliminate(graph, self.table)
        else:
            coarse, self.groups = _coarsen(graph)
            self.below = Multigrid(coarse)

    def apply(self, rhs: Floats) -> Floats:
        if self.is_exact:
            x = rhs.copy()
            substitute(self.table, x)
            return x
        graph, count = self.graph, len(rhs)
        x, other, coarse_rhs = np.empty(count), np.zeros(count), np.zeros(len(self.below.graph.ground))
        in_shares(_sweep, count, graph, rhs, other, x, True)
        in_shares(multiply, count, graph, x, other)
        _restrict(rhs, other, self.groups, coarse_rhs)
        in_shares(_prolong, count, self.below._improve(coarse_rhs), self.groups, x)
        in_shares(_sweep, count, graph, rhs, x, other, False)
        return other

    def _improve(self, rhs: Floats) -> Floats:
        if self.is_exact:
            return self.apply(rhs)
        descent = Descent(self.graph, rhs)
        for _ in range(2):
            descent.step(self.apply(descent.residual))
        return descent.x

    def solve(self, rhs: Floats, is_done: Callable[[Descent, Floats], bool], most_cycles: int) -> tuple[Floats, bool]:
        """Iterate until `is_done` accepts the state and an estimate of its error. Returns x, and whether it did."""
        if self.is_exact:
            return self.apply(rhs), True
        descent = Descent(self.graph, rhs.copy())
        for _ in range(most_cycles):
            error = self.apply(descent.residual)
            if is_done(descent, error):
                return descent.x + error, True
            descent.step(error)
        return descent.x, False
