"""Graph Laplacians, kept as their weights, so that building, coarsening and eliminating them never subtracts.

Row i of the matrix is `ground[i]·x[i] + Σ weight·(x[i] − x[j])`. Nodes 2^-50 apart have a link 2^50 times stronger than
their others, which a stored diagonal would round away.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, Integers, inlined, kernel

FIXED = -1


class Graph(NamedTuple):
    starts: Integers
    """Node i's links are those from `starts[i]` up to `starts[i + 1]`."""
    neighbours: Indices
    weights: Floats
    ground: Floats
    """The weight of a node's links to nodes whose value is fixed."""
    diagonal: Floats


@inlined
def links(graph: Graph, i: int) -> Any:
    return range(np.uint64(graph.starts[i]), np.uint64(graph.starts[np.uint64(i + 1)]))


@kernel
def outflows(ends: Indices, weights: Floats, x: Floats, totals: Floats) -> None:
    """Apply the matrix of weighted edges, on all nodes. The second row of totals adds up the sizes of the terms."""
    for edge in range(len(ends)):
        i, j = ends[edge, 0], ends[edge, 1]
        flow = weights[edge] * (x[i] - x[j])
        totals[0, i] += flow
        totals[0, j] -= flow
        totals[1, i] += abs(flow)
        totals[1, j] += abs(flow)


def _blank(nodes: int, size: int) -> Graph:
    return Graph(
        np.zeros(nodes + 1, np.int64), np.empty(size, np.uint32), np.empty(size), np.zeros(nodes), np.zeros(nodes)
    )


@kernel
def _assemble(ends: Indices, weights: Floats, labels: Integers, graph: Graph) -> None:
    for edge in range(len(ends)):
        i, j = labels[ends[edge, 0]], labels[ends[edge, 1]]
        if weights[edge] > 0 and i != FIXED and j != FIXED:
            graph.starts[i] += 1
            graph.starts[j] += 1
    for i in range(len(graph.ground)):
        graph.starts[i + 1] += graph.starts[i]
    for edge in range(len(ends)):
        for k in range(2):
            i, j = labels[ends[edge, k]], labels[ends[edge, 1 - k]]
            if weights[edge] > 0 and i != FIXED:
                graph.diagonal[i] += weights[edge]
                if j == FIXED:
                    graph.ground[i] += weights[edge]
                else:
                    graph.starts[i] -= 1
                    graph.neighbours[graph.starts[i]], graph.weights[graph.starts[i]] = j, weights[edge]


def assemble(ends: Indices, weights: Floats, labels: Integers, count: int) -> Graph:
    """The graph of weighted edges on the nodes that are labelled from 0 up to `count`. The others are FIXED."""
    graph = _blank(count, 2 * len(ends))
    _assemble(ends, weights, labels, graph)
    return graph


@kernel
def _contract(fine: Graph, labels: Integers, members: Integers, seen_at: Integers, coarse: Graph) -> None:
    """`members` has room for a list of each group's nodes: a head for each group, then a link for each node."""
    groups, size = len(coarse.ground), 0
    for i in range(len(labels)):
        if labels[i] != FIXED:
            members[groups + i], members[labels[i]] = members[labels[i]], i
    for group in range(groups):
        i, ground, inner = members[group], 0.0, 0.0
        while i >= 0:
            ground += fine.ground[i]
            for link in links(fine, i):
                other, weight = labels[fine.neighbours[link]], fine.weights[link]
                if other == FIXED:
                    ground += weight
                elif other != group:
                    if seen_at[other] < coarse.starts[group]:
                        seen_at[other], coarse.neighbours[size], coarse.weights[size] = size, other, 0.0
                        size += 1
                    coarse.weights[seen_at[other]] += weight
                    inner += weight
            i = members[groups + i]
        coarse.starts[group + 1], coarse.ground[group], coarse.diagonal[group] = size, ground, ground + inner


def contract(fine: Graph, labels: Integers, count: int) -> Graph:
    """The graph in which nodes of the same label are one."""
    coarse = _blank(count, fine.starts[-1])
    _contract(fine, labels, np.full(count + len(labels), -1), np.full(count, -1), coarse)
    return coarse


@kernel
def multiply(graph: Graph, x: Floats, product: Floats, start: int, stop: int) -> float:
    """Apply some rows of the matrix. Returns x times their product."""
    energy = 0.0
    for i in range(np.uint64(start), np.uint64(stop)):
        total = graph.ground[i] * x[i]
        for link in links(graph, i):
            total += graph.weights[link] * (x[i] - x[graph.neighbours[link]])
        product[i] = total
        energy += total * x[i]
    return energy


@kernel
def eliminate(graph: Graph, table: Floats) -> None:
    """Factor the matrix into a table of zeros (Grassmann, Taksar and Heyman).

    Row k ends with node k's pivot on the diagonal, then its links to later nodes, then its link to the ground.
    """
    count = len(table)
    for i in range(count):
        table[i, count] = graph.ground[i]
        for link in links(graph, i):
            table[i, graph.neighbours[link]] += graph.weights[link]
    for k in range(count):
        pivot = 0.0
        for j in range(k + 1, count + 1):
            pivot += table[k, j]
        table[k, k] = pivot if pivot > 0 else np.inf
        for i in range(k + 1, count):
            if table[k, i] != 0:
                share, source, target = table[k, i] / pivot, table[k, i + 1 :], table[i, i + 1 :]
                for j in range(len(source)):
                    target[j] += share * source[j]


@kernel
def substitute(table: Floats, x: Floats) -> None:
    """Turn a right-hand side into the solution, by the table of `eliminate`."""
    count = len(x)
    for k in range(count):
        share = x[k] / table[k, k]
        for i in range(k + 1, count):
            x[np.uint64(i)] += share * table[k, np.uint64(i)]
    for k in range(count - 1, -1, -1):
        total = x[k]
        for j in range(k + 1, count):
            total += table[k, np.uint64(j)] * x[np.uint64(j)]
        x[k] = total / table[k, k]
