"""Grouping a graph's nodes into those of the next level of multigrid, by repeated pairing, after Notay."""

from typing import NamedTuple

import numpy as np

from opverify.fast.numerics.jit import Floats, Indices, Integers, kernel, unsigned
from opverify.fast.solver.graphs import GROUND, NODES, Graph, contract, span

# Two groups may join if the harmonic sum of their diagonals is at most this many times their link. The ratio bounds
# how slowly smoothing damps the difference between them.
QUALITY = 10.0
# A level must have at most this share of the nodes above it, for two visits to it to cost less than one to that.
SHRINKAGE = 0.4
# A node with this share of its diagonal in its links to the ground is solved by smoothing alone.
PINNED = 0.8
UNPAIRED = GROUND - 1
# Groups are kept for new weights if no node's diagonal has changed by more than this factor.
DRIFT = 2.0


class Grouping(NamedTuple):
    groups: Indices
    """Each node's group, or GROUND if it has none. Groups are in the order of their first nodes."""
    first_groups: Integers
    """The groups of share k are those from `first_groups[k]` up to the next."""
    strays: Integers
    """The nodes that are in a group of another share."""
    diagonal: Floats
    """That of the graph that it was made for."""

    def suits(self, graph: Graph) -> bool:
        old, new = self.diagonal, graph.diagonal
        return len(old) == len(new) and bool((old <= DRIFT * new).all() and (new <= DRIFT * old).all())


@kernel
def _pair(
    graph: Graph,
    stiffness: Floats,
    quality: float,
    labels: Indices,
    merged: Floats,
    strongest: Floats,
    closest: Indices,
) -> int:
    """Label each node as its best free neighbour, or else join a strongly linked group. Returns the number of groups.

    A node's stiffness is the sum of the diagonals that it stands for; `merged` gets those of the groups. `strongest`
    starts as zeros, and gets the weight of each node's strongest link, whose other end is its `closest`.
    """
    ends, weights, shares, ground, diagonal, _ = graph
    count = 0
    for i in range(len(labels)):
        labels[i] = GROUND if (ground[i] >= PINNED * stiffness[i]) | (diagonal[i] == 0) else UNPAIRED
    for share in range(len(shares)):
        link, last = np.uint64(shares[share, 2]), np.uint64(shares[share, 3])
        for node in span(shares, share, NODES):
            i = partner = unsigned(node)
            best, host, heaviest = 1 / quality, closest[i], strongest[i]
            while link < last and ends[link, 0] == i:
                j, weight = ends[link, 1], weights[link]
                link += np.uint64(1)
                strength = (weight / stiffness[i] + weight / stiffness[j]) * (labels[j] == UNPAIRED)
                if strength > best:
                    partner, best = j, strength
                if weight > heaviest:
                    host, heaviest = j, weight
                closest[j] = i if weight > strongest[j] else closest[j]
                strongest[j] = max(strongest[j], weight)
            if labels[i] != UNPAIRED:
                continue
            if partner == i and heaviest > 2 * stiffness[i] / quality and labels[host] < UNPAIRED:
                labels[i] = labels[host]
                merged[labels[i]] += stiffness[i]
            else:
                labels[i] = labels[partner] = count
                merged[count] = stiffness[i] + (stiffness[partner] if partner != i else 0.0)
                count += 1
    return count


def coarsen(fine: Graph, least_passes: int) -> tuple[Graph, Grouping]:
    """The next level, and the groups that are its nodes.

    Nodes are paired some times, and then again with a falling threshold, until few enough are left that have links.
    A group without links can join no other, and the next level solves for it by smoothing alone.
    """
    graph, stiffness, quality, passes = fine, fine.diagonal, QUALITY, 0
    groups = np.empty(0, np.uint32)
    while passes < least_passes or (quality < np.inf and _linked(graph) > SHRINKAGE * len(groups)):
        size = len(stiffness)
        labels, merged = np.full(size + 1, GROUND, np.uint32), np.empty(size)
        count = _pair(graph, stiffness, quality, labels[:-1], merged, np.zeros(size), np.empty(size, np.uint32))
        graph, stiffness = contract(graph, labels, count), merged[:count]
        groups = labels.take(groups, mode="clip") if passes else labels[:-1]
        passes += 1
        quality *= passes
    return graph, _grouping(fine, groups)


def _grouping(graph: Graph, groups: Indices) -> Grouping:
    starts, stops = graph.shares[:, 0], graph.shares[:, 1]
    group_stops = np.maximum.reduceat(groups + np.uint32(1), starts)  # GROUND wraps round to 0
    first_groups = np.maximum.accumulate(np.append(0, group_stops))
    strays = np.flatnonzero(groups < first_groups[:-1].astype(np.uint32).repeat(stops - starts))
    return Grouping(groups, first_groups, strays, graph.diagonal)


def _linked(graph: Graph) -> int:
    return int(np.count_nonzero(graph.diagonal > graph.ground))
