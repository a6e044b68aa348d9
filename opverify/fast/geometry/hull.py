"""The lower hull of the lifted nodes, built in rounds of insertion. Each thread inserts the nodes of one zone."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from opverify.errors import InvalidNodes, name_nodes
from opverify.fast.geometry import insertion
from opverify.fast.geometry.insertion import (
    BLOCK_BITS,
    END,
    ENTRY_BITS,
    FIRST_SIMPLICES,
    FRESH,
    GHOST_LABEL,
    INSERT_NODES,
    POOL_SIZE,
    WANTED,
    Storage,
    Workspace,
    workspace,
)
from opverify.fast.geometry.nodes import NodeSet
from opverify.fast.geometry.simplices import (
    ACROSS,
    FACES,
    GHOST,
    NO_INDEX,
    ROW,
    ROW_BITS,
    HullMesh,
    has_corner,
    is_used,
)
from opverify.fast.geometry.walking import FIND_SIMPLICES
from opverify.fast.numerics.exact import NO_LOW_PARTS, exact_determinant
from opverify.fast.numerics.jit import Flags, Floats, FloatTable, Indices, kernel, unsigned
from opverify.fast.numerics.threads import each, shares

# Simplices for each node: Euler's formula in 2D; in 3D what scattered points need. The threads' pools hold a share
# more, and are extended when they run out.
SIMPLICES_PER_NODE = {2: 2.0, 3: 6.5}
POOL_SHARE = 1 / 8
SPARE_SIMPLICES = 64
# Simplices are allotted, and shared among tasks, in groups of this many.
GROUP_BITS = 3
GROUP = 1 << GROUP_BITS
FIRST_WORKSPACE, WORKSPACE_GROWTH = 2048, 32
FEWEST_TO_ALIGN = 8192
MOST_ZONES = 16
# Nodes are deferred along the borders of zones, so zones must be large; two are worth it much sooner than four.
NODES_FOR_TWO_ZONES = 4096
NODES_PER_ZONE = 16384
NODES_FOR_CROSSWISE_ZONES = 1024
NO_SLOTS = np.empty(0, np.uint32)

# The nodes that one task inserts, and the range of those whose simplices it may replace.
Zone = tuple[Indices, int, int]
# (start, stop, low, high): one task's simplices, and the nodes that only it writes to. Most corners of those simplices
# are among those nodes. Results for the others are deferred: the task lists them, and the caller adds them at the end.
Subdomain = tuple[int, int, int, int]


class Hull(NamedTuple):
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
    def hides_any(self) -> bool:
        return bool(self.incident.item(self.incident.argmax()) == NO_INDEX)

    @property
    def solid(self) -> Flags:
        """Which simplices are in use, and no ghosts."""
        a, b, c, d = self.mesh.corners.reshape(-1, ROW)[:, :ACROSS].T
        solid: Flags = (a != b) & (a | b | c | d != GHOST)
        return solid

    def simplices(self) -> Indices:
        """The corners of the solid simplices, in positive order."""
        return self.mesh.corners.reshape(-1, ROW).compress(self.solid, axis=0)[:, : self.nodes.dim + 1]


def lower_hull(nodes: NodeSet, low: Floats = NO_LOW_PARTS) -> Hull:
    """The hull for the values that the nodes now hold, plus any low parts."""
    sequence, builder = nodes.sequence.copy(), _Builder(nodes, low)
    if len(builder.workspaces) == 1:
        builder.insert_in_one_zone(sequence)
    else:
        for start, stop in pairwise([0, *nodes.round_ends.tolist()]):
            builder.insert(sequence[start:stop])
    mesh, count, subdomains = builder.mesh, builder.count, builder.subdomains()
    incident, on_rim = np.empty(count, np.uint32), np.zeros(count, np.bool_)
    incident.fill(NO_INDEX)
    find_incident = FIND_INCIDENT[nodes.dim]
    if len(subdomains) == 1:
        find_incident(mesh, incident, on_rim, NO_SLOTS, subdomains[0])
        return Hull(nodes, mesh, incident, on_rim, subdomains)

    def find_own(subdomain: Subdomain) -> Indices:
        deferred = np.empty(ACROSS * (subdomain[1] - subdomain[0]), np.uint32)
        return deferred[: find_incident(mesh, incident, on_rim, deferred, subdomain)]

    deferred = np.concatenate(each(find_own, subdomains))
    np.minimum.at(incident, mesh.corners[deferred], deferred >> ROW_BITS << ROW_BITS)
    return Hull(nodes, mesh, incident, on_rim, subdomains)


def sample_hull(nodes: NodeSet, size: int) -> Hull | None:
    """The hull after the round of insertion that comes nearest to some number of nodes, unless those are flat."""
    ends = nodes.round_ends[: 1 + np.argmin(abs(np.log((nodes.round_ends + 1) / size)))]
    try:
        return lower_hull(replace(nodes, sequence=nodes.sequence[: ends[-1]], round_ends=ends))
    except InvalidNodes:
        return None


def _incident_finder(d: int) -> Any:
    def find_incident(mesh: HullMesh, incident: Indices, on_rim: Flags, deferred: Indices, subdomain: Subdomain) -> int:
        """Note a simplex at each node, and the nodes on the rim. Returns how many slots are listed as deferred."""
        start, stop, low, high = subdomain
        count = 0
        for simplex in range(ROW * (stop - 1), ROW * start - 1, -ROW):
            if is_used(mesh, simplex):
                is_ghost = has_corner(mesh, d, simplex, GHOST)
                for k in range(d + 1):
                    node = mesh.corners[unsigned(simplex + k)]
                    if is_ghost:
                        if node != GHOST:
                            on_rim[node] = True
                    elif low <= node < high:
                        incident[node] = simplex
                    else:
                        deferred[count] = simplex + k
                        count += 1
        return count

    return kernel(find_incident, d)


FIND_INCIDENT = {d: _incident_finder(d) for d in (2, 3)}


def _first_mesh(d: int) -> Indices:
    """The rows of one simplex and its ghosts. Corner d + 1 is the ghost."""
    rows = [list(range(d + 1)), *([second, first, *rest, d + 1] for first, second, *rest in FACES[d])]
    table = np.zeros((d + 2, ROW), np.uint32)
    table[:, : d + 1] = rows
    for t, s in np.ndindex(d + 2, d + 2):
        if s != t:
            (mine,), (theirs,) = set(rows[t]) - set(rows[s]), set(rows[s]) - set(rows[t])
            table[t, ACROSS + rows[t].index(mine)] = ROW * s + rows[s].index(theirs)
    return table.ravel()


FIRST_MESH = {d: _first_mesh(d) for d in (2, 3)}


@kernel
def start_mesh(lifted: FloatTable, table: Indices, nodes: Indices, pattern: Indices) -> bool:
    """Make the first simplex, from d + 1 of the nodes that span the space, and its ghosts. Are there such nodes?"""
    first, d, volume = table, lifted.shape[1] - 1, 0.0
    first[0] = nodes[0]
    for order in range(1, d + 1):
        for node in nodes:
            first[order] = node
            if order == 1:
                volume = lifted[node, 0] - lifted[first[0], 0]
            else:
                volume = exact_determinant(lifted, NO_LOW_PARTS, order, first[0], first[1], first[2], first[3], 0)
            if volume != 0:
                break
        if volume == 0:
            return False
    if volume < 0:
        first[0], first[1] = first[1], first[0]
    for k, entry in enumerate(pattern):
        table[k] = entry if k & ACROSS else GHOST if entry > d else first[entry]
    return True


def _empty_table(simplices: int) -> Indices:
    """Rows of unused simplices. Unless they are few, none straddles two lines of the cache."""
    room = np.zeros(ROW * (simplices + 1), np.uint32)
    start = -room.ctypes.data // room.itemsize % ROW if simplices >= FEWEST_TO_ALIGN else 0
    return room[start : start + ROW * simplices]


def _zone_count(nodes: int) -> int:
    """How many zones a round of so many nodes is divided into: a power of two."""
    if nodes < NODES_FOR_TWO_ZONES:
        return 1
    power_of_two = 1 << (nodes // NODES_PER_ZONE).bit_length() >> 1
    return min(max(power_of_two, 2), MOST_ZONES)


class _Builder:
    """A mesh under construction, and the memory that it grows into."""

    def __init__(self, nodes: NodeSet, low: Floats) -> None:
        self.d, self.count, self.near = nodes.dim, len(nodes.lifted), 0
        zones, blocks = _zone_count(len(nodes.sequence)), (self.count >> BLOCK_BITS) + 1
        self.workspaces = [workspace(np.zeros(POOL_SIZE, np.int64), FIRST_WORKSPACE) for _ in range(zones)]
        expected = int(SIMPLICES_PER_NODE[self.d] * len(nodes.sequence))
        # A mesh for one zone is small enough for the cache, and has all its simplices in the pool.
        per_block = -(-expected // (blocks * GROUP)) * GROUP if zones > 1 else 0
        pooled = FIRST_SIMPLICES + per_block * blocks
        size = self._refill_pools(range(zones), pooled, (POOL_SHARE + (zones == 1)) * expected)
        table = _empty_table(size)
        height_grain = nodes.height_grain if low is NO_LOW_PARTS else 0.0
        self.mesh = HullMesh(nodes.lifted, low, table, table[ACROSS:], nodes.volume_grain, height_grain)
        labels = np.empty(self.count + POOL_SIZE * zones, np.uint32)
        self.storage = Storage(per_block, np.zeros(blocks, np.uint32), np.zeros(size, np.bool_), labels)
        if not start_mesh(nodes.lifted, table, nodes.sequence, FIRST_MESH[self.d]):
            names = name_nodes(np.sort(nodes.order[nodes.sequence]).tolist())
            flat, space = ("on one line", "the plane") if self.d == 2 else ("in one plane", "space")
            raise InvalidNodes(f"{names} all lie {flat}; the nodes must span {space}")

    def subdomains(self) -> list[Subdomain]:
        """Each share of the nodes has the simplices of its blocks. Those of the pools come first, with no nodes."""
        if len(self.workspaces) == 1:
            groups = -(-self.workspaces[0].pool.item(FRESH) // (ROW * GROUP))
            return [(0, GROUP * groups, 0, self.count)]
        ranges, size = shares(self.count), len(self.mesh.corners) // ROW
        if len(ranges) == 1:
            return [(0, size, 0, self.count)]
        per_block = self.storage.per_block
        cuts = [0, *(FIRST_SIMPLICES + per_block * (high >> BLOCK_BITS) for _, high in ranges)]
        owned = [(*simplices, *nodes) for simplices, nodes in zip(pairwise(cuts), ranges, strict=True)]
        pooled = [(cuts[-1] + GROUP * a, cuts[-1] + GROUP * b, 0, 0) for a, b in shares((size - cuts[-1]) // GROUP)]
        return pooled + owned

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
        self.insert_in_one_zone(nodes)

    def insert_in_one_zone(self, nodes: Indices) -> None:
        while True:
            state = self.mesh, self.storage, self.workspaces[0]
            left, self.near, outcomes = INSERT_NODES[self.d](*state, self.near, NO_SLOTS, nodes, 0, self.count)
            if not left:
                return
            nodes = nodes[:left]
            self._make_room([outcomes])

    def _make_room(self, outcomes: list[int]) -> None:
        """Enlarge whichever arrays insertions found too small. Each zone has a bit for each outcome."""
        empty = [zone for zone, own in enumerate(outcomes) if own >> insertion.EMPTY_POOL & 1]
        if empty:
            self._extend(empty)
        if outcomes[0] >> insertion.SMALL_WORKSPACE & 1:  # Other zones' large cavities are deferred to this one.
            work, enough = self.workspaces[0], FIRST_WORKSPACE + (self.d + 1) * len(self.storage.in_cavity)
            self.workspaces[0] = workspace(work.pool, min(WORKSPACE_GROWTH * len(work.cavity), enough))

    def _divide(self, nodes: Indices, count: int) -> list[Zone]:
        borders = [len(self.storage.taken) * zone // count << BLOCK_BITS for zone in range(count + 1)]
        parts = np.split(nodes, np.searchsorted(nodes, np.array(borders[1:-1], np.uint32)))
        return [(part, low, high) for part, (low, high) in zip(parts, pairwise(borders), strict=True)]

    def _insert_by_zones(self, zones: list[Zone]) -> Indices:
        """Returns the nodes that were deferred."""
        entries = each(lambda zone: self._entries(*zone), zones)
        results = each(lambda k: self._run(self.workspaces[k], entries[k], *zones[k]), range(len(zones)))
        self.near = next((near for _, near, _ in results if near != NO_INDEX), self.near)
        self._make_room([outcomes for _, _, outcomes in results])
        return np.concatenate([left for left, _, _ in results])

    def _entries(self, nodes: Indices, low: int, high: int) -> Indices:
        """For each batch of a zone's nodes, a simplex nearby with a corner in the zone, or NO_INDEX."""
        middles = nodes[1 << ENTRY_BITS - 1 :: 1 << ENTRY_BITS].astype(np.int64)
        blocks = middles >> BLOCK_BITS
        newest = FIRST_SIMPLICES + blocks * self.storage.per_block + self.storage.taken[blocks] - 1
        hints = (ROW * newest).astype(np.uint32)
        entries, on_rim = np.empty(len(hints), np.uint32), np.empty(len(hints), np.bool_)
        FIND_SIMPLICES[self.d](self.mesh, self.near, hints, middles, low, high, entries, on_rim)
        return entries

    def _run(self, work: Workspace, entries: Indices, nodes: Indices, low: int, high: int) -> tuple[Indices, int, int]:
        start = int(entries.min(initial=NO_INDEX))
        if start == NO_INDEX:
            return nodes, NO_INDEX, 0
        left, near, outcomes = INSERT_NODES[self.d](self.mesh, self.storage, work, start, entries, nodes, low, high)
        return nodes[:left], near, outcomes

    def _refill_pools(self, zones: Sequence[int], start: int, wanted: float) -> int:
        """Share the wanted number of simplices from `start` on among some zones' pools. Returns where they end."""
        per_pool = int(wanted / len(zones) + SPARE_SIMPLICES) // GROUP * GROUP
        for zone in zones:
            pool = self.workspaces[zone].pool
            pool[FRESH], pool[END], pool[GHOST_LABEL] = (
                ROW * start,
                ROW * (start + per_pool),
                self.count + POOL_SIZE * zone,
            )
            start += per_pool
        if ROW * start >= NO_INDEX:
            raise MemoryError("the mesh has more than 2^29 simplices")
        return start

    def _extend(self, zones: list[int]) -> None:
        used, wanted = len(self.mesh.corners), sum(self.workspaces[zone].pool.item(WANTED) for zone in zones)
        size = self._refill_pools(zones, used // ROW, max(POOL_SHARE * used / ROW, wanted))
        table = _empty_table(size)
        table[:used] = self.mesh.corners
        self.mesh = self.mesh._replace(corners=table, across=table[ACROSS:])
        self.storage = self.storage._replace(in_cavity=np.zeros(size, np.bool_))
