"""Graph Laplacians, kept as their weights, so that building, coarsening and eliminating them never subtracts.

Row i of the matrix is `ground[i]·x[i] + Σ weight·(x[i] − x[j])`. Nodes 2^-50 apart have a link 2^50 times stronger than
their others, which a stored diagonal would round away.

Each link is stored once, and loops run over links, not over nodes: rows are too short and uneven for a processor to
foresee their ends. The nodes are divided into shares by their number alone. A thread writes only to the nodes of its
shares, and the few links that cross from one share to another are done afterwards.
"""

from typing import Any, NamedTuple

import numpy as np

from opverify.fast.numerics.jit import (
    Floats,
    FloatTable,
    IndexTable,
    Indices,
    Integers,
    IntegerTable,
    inlined,
    kernel,
    signed,
    unsigned,
)
from opverify.fast.numerics.threads import on_threads

# The label of a node whose value is fixed, and the same among unsigned labels.
FIXED, GROUND = -1, 2**32 - 1
# Shares are large, since crossings cost far more than other links. Two are worth having sooner.
NODES_PER_SHARE, NODES_FOR_TWO_SHARES = 32000, 12000
# Edges are sorted in batches of so many. Those of one batch are mostly near each other, so other threads can skip it.
BATCH = 128


class Graph(NamedTuple):
    ends: IndexTable
    """Each link's lesser node and its greater, in order of the lesser. Links of weight 0 fill gaps between shares."""
    weights: Floats
    shares: IntegerTable
    """For each share: where its nodes start and stop, and where the links start and stop whose lesser node it has."""
    ground: Floats
    """The weight of a node's links to nodes whose value is fixed."""
    diagonal: Floats
    crossings: Indices
    """The links between two shares."""


@inlined
def span(table: IntegerTable, row: int, column: int) -> Any:
    """The range between two entries side by side."""
    return range(np.uint64(table[row, column]), np.uint64(table[row, column + 1]))


# In a table of shares or batches, the columns at which these ranges begin.
NODES, LINKS = signed(0), signed(2)


class _Batches(NamedTuple):
    """Edges between labels, with the lesser first. Each batch has its own part of the arrays."""

    ends: IndexTable
    weights: Floats
    extents: IntegerTable
    """For each batch: its least and greatest first end, and where its edges start and stop."""


@kernel
def _relabel(ends: IndexTable, weights: Floats, labels: Indices, batches: _Batches, first: int, last: int) -> None:
    """Fill some batches, leaving out the edges that have no weight or the same label at both ends."""
    new_ends, new_weights, extents = batches
    for batch in range(first, last):
        place, least, greatest = np.uint64(BATCH * batch), unsigned(GROUND), unsigned(0)
        for edge in range(place, np.uint64(min(BATCH * (batch + 1), len(weights)))):
            a, b = labels[ends[edge, 0]], labels[ends[edge, 1]]
            i, j = min(a, b), max(a, b)
            new_ends[place, 0], new_ends[place, 1], new_weights[place] = i, j, weights[edge]
            place += np.uint64((i != j) & (weights[edge] > 0))
            least, greatest = min(least, i), max(greatest, i)
        extents[batch, 0], extents[batch, 1] = least, greatest
        extents[batch, 2], extents[batch, 3] = BATCH * batch, place


@kernel
def _distribute(batches: _Batches, places: Indices, ends: IndexTable, weights: Floats, start: int, stop: int) -> None:
    """Copy each edge of some nodes to the next place of its node. Given no room for edges, it only counts them."""
    old_ends, old_weights, extents = batches
    for batch in range(len(extents)):
        if extents[batch, 0] >= stop or extents[batch, 1] < start:
            continue
        for edge in span(extents, batch, LINKS):
            i = old_ends[edge, 0]
            if start <= i < stop:
                place = places[i]
                places[i] = place + 1
                if len(weights):
                    ends[place, 0], ends[place, 1], weights[place] = i, old_ends[edge, 1], old_weights[edge]


@kernel
def _merge(graph: Graph, seen_at: Indices, first: int, last: int) -> int:
    """Add up the sorted edges of some shares, into links, ground and diagonal. Returns how many crossings it lists.

    `seen_at` starts as zeros, and holds for each node one more than the place of the last link to it.
    """
    ends, weights, shares, ground, diagonal, crossings = graph
    crossed = 0
    for share in range(first, last):
        size, stop = np.uint64(shares[share, 2]), shares[share, 1]
        for edge in span(shares, share, LINKS):
            i, j, weight = ends[edge, 0], ends[edge, 1], weights[edge]
            weights[edge] = 0.0
            diagonal[i] += weight
            if j == GROUND:
                ground[i] += weight
                ends[edge, 1] = i
                continue
            earlier = unsigned(seen_at[j] - 1) if seen_at[j] else edge
            is_new = (earlier == edge) | (ends[earlier, 0] != i)
            place = size if is_new else earlier
            ends[place, 0], ends[place, 1], seen_at[j] = i, j, place + np.uint64(1)
            weights[place] += weight
            size += np.uint64(is_new)
            if j < stop:
                diagonal[j] += weight
            elif is_new:
                crossings[crossed] = place
                crossed += 1
        shares[share, 3] = size
    return crossed


def assemble(ends: IndexTable, weights: Floats, labels: Integers | Indices, count: int) -> Graph:
    """The graph of weighted edges on the labels from 0 up to `count`. Nodes of one label are one; others are FIXED."""
    parts = max(count // NODES_PER_SHARE // 2 * 2, 1 + (count >= NODES_FOR_TWO_SHARES))
    borders = [count * share // parts for share in range(parts + 1)]
    batch_count = -(-len(weights) // BATCH)
    batches = _Batches(np.empty_like(ends), np.empty_like(weights), np.empty((batch_count, 4), np.int64))
    labels, places = labels.astype(np.uint32, copy=False), np.zeros(count + 1, np.uint32)

    def relabel(first: int, last: int) -> None:
        _relabel(ends, weights, labels, batches, batch_count * first // parts, batch_count * last // parts)

    def count_edges(first: int, last: int) -> None:
        _distribute(batches, places[1:], ends[:0], weights[:0], borders[first], borders[last])

    on_threads(relabel, parts)
    on_threads(count_edges, parts)
    starts = np.cumsum(places, out=places)[borders].tolist()
    shares = np.array([borders[:-1], borders[1:], starts[:-1], starts[1:]], np.int64).T.copy()
    new_ends, new_weights = np.empty((starts[-1], 2), np.uint32), np.empty(starts[-1])
    ground, diagonal = np.zeros(count), np.zeros(count)

    def fill(first: int, last: int) -> Indices:
        _distribute(batches, places, new_ends, new_weights, borders[first], borders[last])
        listed = np.empty(starts[last] - starts[first], np.uint32)
        part = Graph(new_ends, new_weights, shares, ground, diagonal, listed)
        return listed[: _merge(part, np.zeros(count, np.uint32), first, last)]

    crossings = np.concatenate(on_threads(fill, parts))
    np.add.at(diagonal, new_ends[crossings, 1], new_weights[crossings])
    return Graph(new_ends, new_weights, shares, ground, diagonal, crossings)


def contract(fine: Graph, labels: Indices, count: int) -> Graph:
    """The graph in which nodes of the same label are one."""
    coarse = assemble(fine.ends, fine.weights, labels, count)
    grounded = np.flatnonzero(fine.ground != 0)
    grounded = grounded[labels[grounded] != GROUND]
    for totals in (coarse.ground, coarse.diagonal):
        np.add.at(totals, labels[grounded], fine.ground[grounded])
    return coarse


@kernel
def multiply_within(graph: Graph, x: Floats, product: Floats, first: int, last: int) -> None:
    """Apply the matrix on some shares, but for the crossings."""
    ends, weights, shares, ground, _, _ = graph
    for share in range(first, last):
        stop = shares[share, 1]
        for i in span(shares, share, NODES):
            product[i] = ground[i] * x[i]
        for link in span(shares, share, LINKS):
            i, j = ends[link, 0], ends[link, 1]
            if j < stop:
                flow = weights[link] * (x[i] - x[j])
                product[i] += flow
                product[j] -= flow


@kernel
def multiply_across(graph: Graph, x: Floats, product: Floats) -> float:
    """Add the crossings' part to a product. Returns x times that part."""
    energy = 0.0
    for link in graph.crossings:
        i, j = graph.ends[link, 0], graph.ends[link, 1]
        flow = graph.weights[link] * (x[i] - x[j])
        product[i] += flow
        product[j] -= flow
        energy += flow * (x[i] - x[j])
    return energy


@kernel
def outflows(ends: IndexTable, weights: Floats, x: Floats, totals: FloatTable) -> None:
    """Apply the matrix of weighted edges, on all nodes. The second row of totals adds up the sizes of the terms."""
    for edge in range(len(ends)):
        i, j = ends[edge, 0], ends[edge, 1]
        flow = weights[edge] * (x[i] - x[j])
        totals[0, i] += flow
        totals[0, j] -= flow
        totals[1, i] += abs(flow)
        totals[1, j] += abs(flow)
