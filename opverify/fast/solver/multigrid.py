"""Multigrid for graph Laplacians: aggregation, Gauss-Seidel sweeps and a K-cycle, after Notay.

Each share of the nodes is swept by itself. A link to another share then counts twice, or its ends could swap values.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, Integers, kernel
from opverify.fast.numerics.threads import on_threads
from opverify.fast.solver.aggregation import Grouping, coarsen
from opverify.fast.solver.descent import Descent
from opverify.fast.solver.elimination import DIRECT, eliminate, substituted
from opverify.fast.solver.graphs import GROUND, LINKS, NODES, Graph, contract, span

# Nodes are paired twice for the second level. Pairing thrice below that costs next to no cycles, and leaves far less
# work on levels that are too small for threads.
FIRST_PASSES, LATER_PASSES = 2, 3


class _Level(NamedTuple):
    """What the sweeps need besides the graph. The middle three are those of a `Grouping`."""

    inverse: Floats
    """One over each node's diagonal, with its crossings counted twice."""
    groups: Indices
    first_groups: Integers
    strays: Integers
    spare: Floats
    """Zeros between cycles."""


@kernel
def _descend(graph: Graph, level: _Level, rhs: Floats, x: Floats, coarse_rhs: Floats, first: int, last: int) -> None:
    """Sweep forward from zero, and add the residuals to their groups'. Those of strays stay in `spare`."""
    ends, weights, shares = graph.ends, graph.weights, graph.shares
    inverse, groups, first_groups, _, residual = level
    for share in range(first, last):
        stop, low, high = shares[share, 1], first_groups[share], first_groups[share + 1]
        for i in span(shares, share, NODES):
            x[i] = rhs[i] * inverse[i]
        for link in span(shares, share, LINKS):
            j = ends[link, 1]
            if j < stop:
                x[j] += (weights[link] * inverse[j]) * x[ends[link, 0]]
        for link in span(shares, share, LINKS):
            j = ends[link, 1]
            if j < stop:
                residual[ends[link, 0]] += weights[link] * x[j]
        for i in span(shares, share, NODES):
            if low <= groups[i] < high:
                coarse_rhs[groups[i]] += residual[i]
            if groups[i] >= low:
                residual[i] = 0.0


@kernel
def _descend_across(graph: Graph, level: _Level, x: Floats, coarse_rhs: Floats) -> None:
    """Add the residuals of strays and crossings. The last of `coarse_rhs` takes those of nodes without a group."""
    groups, nowhere = level.groups, len(coarse_rhs) - 1
    for i in level.strays:
        coarse_rhs[groups[i]] += level.spare[i]
        level.spare[i] = 0.0
    for link in graph.crossings:
        i, j = graph.ends[link, 0], graph.ends[link, 1]
        residual = graph.weights[link] * (x[i] + x[j])
        coarse_rhs[min(groups[i], nowhere)] += residual
        coarse_rhs[min(groups[j], nowhere)] += residual


@kernel
def _ascend_across(graph: Graph, level: _Level, x: Floats, coarse_x: Floats) -> None:
    """Put in `spare` what the crossings add to the backward sweep."""
    for link in graph.crossings:
        i, j = graph.ends[link, 0], graph.ends[link, 1]
        total = x[i] + x[j]
        for group in (level.groups[i], level.groups[j]):
            total += coarse_x[group] if group != GROUND else 0.0
        level.spare[i] += graph.weights[link] * total
        level.spare[j] += graph.weights[link] * total


@kernel
def _ascend(graph: Graph, level: _Level, rhs: Floats, x: Floats, coarse_x: Floats, first: int, last: int) -> None:
    """Add the groups' corrections to x, and sweep backward."""
    ends, weights, shares = graph.ends, graph.weights, graph.shares
    inverse, groups, _, _, inflow = level
    for share in range(first, last):
        stop = shares[share, 1]
        for i in span(shares, share, NODES):
            if groups[i] != GROUND:
                x[i] += coarse_x[groups[i]]
        for link in span(shares, share, LINKS):
            j = ends[link, 1]
            if j < stop:
                inflow[j] += weights[link] * x[ends[link, 0]]
        for i in span(shares, share, NODES):
            x[i], inflow[i] = (rhs[i] + inflow[i]) * inverse[i], 0.0
        for back in range(shares[share, 3] - 1, shares[share, 2] - 1, -1):
            link = np.uint64(back)
            i, j = ends[link, 0], ends[link, 1]
            if j < stop:
                x[i] += (weights[link] * inverse[i]) * x[j]


class Multigrid:
    """An approximate inverse of a graph's matrix, which is exact if the graph is small.

    It may be given the `groupings` of an `earlier` one for the same nodes, and keeps those that still suit the weights.
    """

    def __init__(self, graph: Graph, earlier: Sequence[Grouping] = (), passes: int = FIRST_PASSES) -> None:
        self.graph, count = graph, len(graph.ground)
        self.groupings: list[Grouping] = []
        self.is_exact = count <= DIRECT
        if self.is_exact:
            self.table = eliminate(graph.ends, graph.weights, np.arange(count), graph.ground)
            return
        if earlier and earlier[0].suits(graph):
            grouping, *later = earlier
            coarse = contract(graph, grouping.groups, int(grouping.first_groups[-1]))
        else:
            (coarse, grouping), later = coarsen(graph, passes), []
        self.below: Multigrid = Multigrid(coarse, later, LATER_PASSES)
        self.groupings = [grouping, *self.below.groupings]
        self.level = _Level(_inverse_diagonal(graph), *grouping[:3], np.zeros(count))

    def apply(self, rhs: Floats) -> Floats:
        if self.is_exact:
            return substituted(self.table, rhs)
        graph, level, parts = self.graph, self.level, len(self.graph.shares)
        x, coarse_rhs = np.empty(len(rhs)), np.zeros(len(self.below.graph.ground) + 1)
        on_threads(_descend, parts, graph, level, rhs, x, coarse_rhs)
        if parts > 1:
            _descend_across(graph, level, x, coarse_rhs)
        coarse_x = self.below._improve(coarse_rhs[:-1])
        if parts > 1:
            _ascend_across(graph, level, x, coarse_x)
        on_threads(_ascend, parts, graph, level, rhs, x, coarse_x)
        return x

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
        descent = Descent(self.graph, rhs)
        for _ in range(most_cycles):
            error = self.apply(descent.residual)
            if is_done(descent, error):
                return descent.x + error, True
            descent.step(error)
        return descent.x, False


def _inverse_diagonal(graph: Graph) -> Floats:
    diagonal = graph.diagonal.copy()
    np.add.at(diagonal, graph.ends[graph.crossings].ravel(), graph.weights[graph.crossings].repeat(2))
    diagonal[diagonal == 0] = np.inf
    return np.reciprocal(diagonal, out=diagonal)
