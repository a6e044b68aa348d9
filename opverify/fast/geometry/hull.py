"""The lower hull of the lifted nodes, built in rounds of insertion. Each thread inserts the nodes of one zone."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from opverify.errors import InvalidNodes, name_nodes
from opverify.fast.geometry import insertion
from opverify.fast.geometry.insertion import BLOCK_BITS, END, FRESH, INSERT_NODES, Storage, Workspace, workspace
from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.geometry.simplices import FACES, GHOST, NO_INDEX, HullMesh, corner, is_ghost
from opverify.fast.numerics.jit import Flags, Floats, Indices, kernel
from opverify.fast.numerics.threads import each, shares

# Simplices for each node: Euler's formula in 2D; in 3D what scattered points need. The threads' pools hold a share
# more, and are extended when they run out.
SIMPLICES_PER_NODE = {2: 2.0, 3: 6.5}
POOL_SHARE = 1 / 8
SPARE_SIMPLICES = 256
FIRST_WORKSPACE = 256
MOST_ZONES = 16
# Nodes are deferred along the borders of zones, so zones must be large; two are worth it much sooner than four.
NODES_FOR_TWO_ZONES = 4096
NODES_PER_ZONE = 16384
NODES_FOR_CROSSWISE_ZONES = 1024
NO_LOW_PARTS = np.empty(0)

# The nodes that one task inserts, and the range of those whose simplices it may replace.
Zone = tuple[Indices, int, int]


class Subdomain(NamedTuple):
    """One task's simplices, from `start` up to `stop`, and the nodes that only it writes to, from `low` up to `high`.

    Most corners of those simplices are among those nodes. Results for the other corners are deferred: the task lists
    them, and the caller adds them when all tasks are done.
    """

    start: int
    stop: int
    low: int
    high: int


@dataclass(frozen=True)
class Hull:
    nodes: NodeSet
    mesh: HullMesh
    incident: Indices
    """For each node a solid simplex that it is a corner of, or NO_INDEX if it is hidden: on or above the hull."""
    on_rim: Flags
    """Which nodes are corners on the rim of the domain."""
    subdomains: list[Subdomain]

    @property
    def hidden(self) -> Flags:
        return np.equal(self.incident, NO_INDEX)

    @property
    def solid(self) -> Flags:
        """Which simplices are in use, and no ghosts."""
        rows = self.mesh.corners.reshape(-1, 4)
        solid: Flags = (rows[:, 0] != rows[:, 1]) & (rows != GHOST).all(axis=1)
        return solid

    def simplices(self) -> Indices:
        """The corners of the solid simplices, in positive order."""
        return self.mesh.corners.reshape(-1, 4)[self.solid, : self.nodes.dim + 1]


def lower_hull(nodes: NodeSet, low: Floats = NO_LOW_PARTS) -> Hull:
    """The hull for the values that the nodes now hold, plus any low parts."""
    sequence = nodes.sequence.copy()
    builder = _Builder(nodes, low)
    for start, stop in pairwise([0, *nodes.round_ends.tolist()]):
        builder.insert(sequence[start:stop])
    mesh, count, subdomains = builder.mesh, len(nodes.lifted), builder.subdomains()
    incident, on_rim = np.full(count, NO_INDEX, np.uint32), np.zeros(count, np.bool_)

    def find_incident(subdomain: Subdomain) -> Indices:
        deferred = np.empty(4 * (subdomain.stop - subdomain.start), np.uint32)
        return deferred[: _find_incident(mesh, incident, on_rim, deferred, *subdomain)]

    deferred = np.concatenate(each(find_incident, subdomains))
    np.minimum.at(incident, mesh.corners[deferred], deferred >> 2 << 2)
    return Hull(nodes, mesh, incident, on_rim, subdomains)


@kernel
def _find_incident(
    mesh: HullMesh, incident: Indices, on_rim: Flags, deferred: Indices, start: int, stop: int, low: int, high: int
) -> int:
    """Note a simplex at each node, and the nodes on the rim. Returns how many slots are listed as deferred."""
    count = 0
    for simplex in range(4 * start, 4 * stop, 4):
        if corner(mesh, simplex, 0) != corner(mesh, simplex, 1):
            ghost = is_ghost(mesh, simplex)
            for k in range(mesh.lifted.shape[1]):
                node = corner(mesh, simplex, k)
                if ghost:
                    if node != GHOST:
                        on_rim[node] = True
                elif low <= node < high:
                    incident[node] = simplex
                else:
                    deferred[count] = simplex + k
                    count += 1
    return count


@cache
def _first_mesh(d: int) -> tuple[Indices, Indices]:
    """The corners and neighbours of one simplex and its ghosts. Corner d + 1 is the ghost, d + 2 an unused slot."""
    rows = [list(range(d + 1))]
    for k in range(d + 1):
        first, second, *rest = FACES[d, k, :d].tolist()
        rows.append([second, first, *rest, d + 1])
    corners, across = np.full((d + 2, 4), d + 2, np.uint32), np.zeros((d + 2, 4), np.uint32)
    corners[:, : d + 1] = rows
    for t, s in np.ndindex(d + 2, d + 2):
        if s != t:
            (mine,), (theirs,) = set(rows[t]) - set(rows[s]), set(rows[s]) - set(rows[t])
            across[t, rows[t].index(mine)] = 4 * s + rows[s].index(theirs)
    return corners.ravel(), across.ravel()


def _zone_count(nodes: int) -> int:
    """How many zones a round of so many nodes is divided into: a power of two."""
    if nodes < NODES_FOR_TWO_ZONES:
        return 1
    power_of_two = 1 << (nodes // NODES_PER_ZONE).bit_length() >> 1
    return min(max(power_of_two, 2), MOST_ZONES)


class _Builder:
    """A mesh under construction, and the memory that it grows into."""

    def __init__(self, nodes: NodeSet, low: Floats) -> None:
        self.d, self.count = nodes.dim, len(nodes.lifted)
        first = np.array([0] * (self.d + 1) + [GHOST, 0], np.uint32)
        if not insertion.find_simplex(nodes.lifted, low, nodes.sequence, first):
            names = name_nodes(np.sort(nodes.order[nodes.sequence]).tolist())
            flat, space = ("on one line", "the plane") if self.d == 2 else ("in one plane", "space")
            raise InvalidNodes(f"{names} all lie {flat}; the nodes must span {space}")
        corners, across = _first_mesh(self.d)
        zones = _zone_count(len(nodes.sequence))
        self.mesh = HullMesh(nodes.lifted, low, first[corners], across)
        self.pools = np.zeros((zones, insertion.POOL_SIZE), np.int64)
        self.workspaces = [workspace(pool, FIRST_WORKSPACE) for pool in self.pools]
        self.near = 0
        self.blocks = np.zeros(((self.count >> BLOCK_BITS) + 1, 2), np.int64)
        self.per_block = int(SIMPLICES_PER_NODE[self.d] * len(nodes.sequence)) // len(self.blocks)
        self._extend(self.per_block)

    def subdomains(self) -> list[Subdomain]:
        """Each share of the nodes has the simplices of its blocks. Those of the pools come first, with no nodes."""
        ranges, size = shares(self.count), len(self.mesh.corners) // 4
        if len(ranges) == 1:
            return [Subdomain(0, size, 0, self.count)]
        per_block = self.per_block
        owned = [Subdomain(per_block * (a >> BLOCK_BITS), per_block * (b >> BLOCK_BITS), a, b) for a, b in ranges]
        pooled = owned[-1].stop
        return [*(Subdomain(pooled + start, pooled + stop, 0, 0) for start, stop in shares(size - pooled)), *owned]

    def insert(self, nodes: Indices) -> None:
        """Insert a round. What is deferred at the borders of zones is tried again with fewer, down to one."""
        zones = most = min(_zone_count(len(nodes)), len(self.workspaces))
        while zones > 1:
            tried = len(nodes)
            nodes = self._insert_by_zones(self._divide(nodes, zones))
            zones = min(zones // 2, _zone_count(len(nodes)))
            if 2 * len(nodes) > tried:  # The simplices are too long for zones.
                zones = most = 1
        if most > 1 and len(nodes) >= NODES_FOR_CROSSWISE_ZONES:
            # The curve's middle half and its two ends meet at right angles to the border between its halves.
            (first, _, low), (second, _, _), (third, _, high), (last, _, _) = self._divide(nodes, 4)
            nodes = self._insert_by_zones([(np.append(second, third), low, high), (np.append(last, first), high, low)])
        while len(nodes):
            entries = np.array([self.near], np.uint32)
            nodes, self.near, outcomes = self._run(self.workspaces[0], entries, nodes, 0, self.count)
            self._make_room(outcomes)

    def _make_room(self, outcomes: int) -> None:
        """Enlarge whichever array an insertion found too small. `outcomes` has a bit for each outcome."""
        if outcomes >> insertion.EMPTY_POOL & 1:
            self._extend(0)
        if outcomes >> insertion.SMALL_WORKSPACE & 1:
            self.workspaces[0] = workspace(self.pools[0], 8 * len(self.workspaces[0].cavity))

    def _divide(self, nodes: Indices, count: int) -> list[Zone]:
        borders = [len(self.blocks) * zone // count << BLOCK_BITS for zone in range(count + 1)]
        parts = np.split(nodes, np.searchsorted(nodes, np.array(borders[1:-1], np.uint32)))
        return [(part, low, high) for part, (low, high) in zip(parts, pairwise(borders), strict=True)]

    def _insert_by_zones(self, zones: list[Zone]) -> Indices:
        """Returns the nodes that were deferred."""
        entries = each(lambda zone: self._entries(*zone), zones)
        results = each(lambda k: self._run(self.workspaces[k], entries[k], *zones[k]), range(len(zones)))
        self.near = next((near for _, near, _ in results if near != NO_INDEX), self.near)
        self._make_room(int(np.bitwise_or.reduce([outcomes for _, _, outcomes in results])))
        return np.concatenate([left for left, _, _ in results])

    def _entries(self, nodes: Indices, low: int, high: int) -> Indices:
        entries = np.empty(-(-len(nodes) >> insertion.ENTRY_BITS), np.uint32)
        insertion.enter_zone(self.mesh, self.near, nodes, low, high, entries)
        return entries

    def _run(self, work: Workspace, entries: Indices, nodes: Indices, low: int, high: int) -> tuple[Indices, int, int]:
        start = int(entries.min(initial=NO_INDEX))
        if start == NO_INDEX:
            return nodes, NO_INDEX, 0
        left, near, outcomes = INSERT_NODES[self.d](self.mesh, self.storage, work, start, entries, nodes, low, high)
        return nodes[:left], near, outcomes

    def _extend(self, per_block: int) -> None:
        """Add this many fresh simplices for each block, if any, and refill the pools."""
        used = len(self.mesh.corners)
        pooled = used + 4 * per_block * len(self.blocks)
        per_pool = int(POOL_SHARE * pooled / 4) // len(self.pools) + SPARE_SIMPLICES
        size = pooled + 4 * per_pool * len(self.pools)
        if size >= NO_INDEX:
            raise MemoryError("the mesh has more than 2^30 simplices")
        corners, across = np.zeros(size, np.uint32), np.empty(size, np.uint32)
        corners[:used], across[:used] = self.mesh.corners, self.mesh.across
        for owners, start, stop in ((self.blocks, used, pooled), (self.pools, pooled, size)):
            if stop > start:
                cuts = np.arange(start, stop + 1, (stop - start) // len(owners))
                owners[:, FRESH], owners[:, END] = cuts[:-1], cuts[1:]
        self.mesh = HullMesh(self.mesh.lifted, self.mesh.low, corners, across)
        self.storage = Storage(self.blocks, np.zeros(size // 4, np.bool_))
