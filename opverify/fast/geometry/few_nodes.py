"""The measures of a few nodes in one compiled call, since the Python between the kernels would take as long as they do.

It is made of the kernels of `lower_hull` and `cells`, and gives the same bits. On anything out of the ordinary, such as
an invalid node or a mesh that outgrows its room, it gives up, and leaves the error or the remedy to those.
"""

from typing import Any

import numpy as np

from opverify.fast.geometry.cells import KERNELS, Cells
from opverify.fast.geometry.edges import QUEUE
from opverify.fast.geometry.hull import (
    FIND_INCIDENT,
    FIRST_MESH,
    FIRST_WORKSPACE,
    GROUP,
    POOL_SHARE,
    SIMPLICES_PER_NODE,
    SPARE_SIMPLICES,
    start_mesh,
)
from opverify.fast.geometry.insertion import (
    BLOCK_BITS,
    END,
    FIRST_SIMPLICES,
    FRESH,
    GHOST_LABEL,
    INSERT_NODES,
    MOST_LABELS,
    POOL_SIZE,
    Storage,
    Workspace,
)
from opverify.fast.geometry.nodes import NodeSet, restore_scaled
from opverify.fast.geometry.simplices import ACROSS, NO_INDEX, ROW, HullMesh
from opverify.fast.geometry.walking import FIND_SIMPLICES
from opverify.fast.numerics.jit import Flags, Floats, FloatTable, IndexTable, Indices, Integers, inlined, kernel, signed

MOST_NODES = 2000
# The indices that a workspace needs, besides those for each node.
WORKSPACE = (2 + ACROSS) * FIRST_WORKSPACE + MOST_LABELS**2


def _body(compiled: Any) -> Any:
    """A kernel's own code, to compile into another."""
    return inlined(compiled.py_func)


_start_mesh, _restore_scaled = _body(start_mesh), _body(restore_scaled)


@inlined
def _split(room: Any, count: int) -> Any:
    return room[:count], room[count:]


def _measurer(d: int) -> Any:
    insert_nodes, find_incident, find_simplices = map(_body, (INSERT_NODES[d], FIND_INCIDENT[d], FIND_SIMPLICES[d]))
    prepare_simplices, weigh_edges = map(_body, KERNELS[d])

    def measure_few(
        nodes: tuple[FloatTable, Flags, Integers, Indices, float, float, int],
        pattern: Indices,
        zeros: tuple[Indices, Flags, Integers, Floats],
        unset: tuple[Indices, Floats, IndexTable, IndexTable],
        result: Floats,
    ) -> bool:
        """Cut the arrays that the kernels need from some larger ones, and run them. Was all as usual?"""
        lifted, interior, order, sequence, volume_grain, height_grain, exponent = nodes
        (table, flags, words, floats), (indices, inverses, ends, queue) = zeros, unset
        n, size, zero = len(lifted), len(inverses), signed(0)
        table, taken = _split(table, ROW * size)
        (waiting, indices), (in_cavity, on_rim) = _split(indices, n), _split(flags, size)
        incident, indices = _split(indices, n)
        cavity, indices = _split(indices, signed(FIRST_WORKSPACE))
        faces, indices = _split(indices, signed(FIRST_WORKSPACE))
        copies, indices = _split(indices, signed(ACROSS * FIRST_WORKSPACE))
        labels, edge_table = _split(indices, n + 1)
        pool, words = _split(words, signed(POOL_SIZE))
        measures, floats = _split(floats, n)
        no_low_parts, weights = _split(floats, signed(1))

        mesh = HullMesh(lifted, no_low_parts, table, table[ACROSS:], volume_grain, height_grain)
        pool[FRESH], pool[END], pool[GHOST_LABEL] = ROW * FIRST_SIMPLICES, ROW * size, n
        for i in range(n):
            waiting[i], incident[i] = sequence[i], NO_INDEX
        if not _start_mesh(lifted, table, sequence, pattern):
            return False
        storage, work = Storage(zero, taken, in_cavity, labels), Workspace(pool, cavity, faces, copies, edge_table)
        left, near, _ = insert_nodes(mesh, storage, work, zero, waiting[:0], waiting, zero, n)
        if left:
            return False
        whole = (zero, -(-pool[FRESH] // (ROW * GROUP)) * GROUP, zero, n)
        find_incident(mesh, incident, on_rim, waiting, whole)

        hidden = 0
        for i in range(n):
            if interior[i] and on_rim[i]:
                return False
            words[hidden] = i
            hidden += interior[i] and incident[i] == NO_INDEX
        find_simplices(mesh, near, waiting[:0], words[:hidden], zero, signed(NO_INDEX), waiting, on_rim)
        for k in range(hidden):
            if on_rim[k]:
                return False

        prepare_simplices(mesh, interior, inverses, words, queue, whole)
        found = Cells(measures, ends, weights, inverses, words)
        weigh_edges(mesh, interior, incident, found, queue, zero, waiting, weights, whole)
        return bool(_restore_scaled(measures, order, exponent, result))

    return kernel(measure_few, d)


_MEASURE_FEW = {d: _measurer(d) for d in (2, 3)}


def measures_of_few(nodes: NodeSet) -> Floats | None:
    """The measures in the caller's order and units, or None if the nodes are many or out of the ordinary."""
    n, d = len(nodes.order), nodes.dim
    if n > MOST_NODES:
        return None
    size = int((1 + POOL_SHARE) * SIMPLICES_PER_NODE[d] * n + FIRST_SIMPLICES + SPARE_SIMPLICES) // GROUP * GROUP
    edges, result = n + size, np.empty(n)  # by Euler's formula
    zeros = (
        np.zeros(ROW * size + (n >> BLOCK_BITS) + 1, np.uint32),
        np.zeros(size + n, np.bool_),
        np.zeros(POOL_SIZE + n + size // GROUP, np.int64),
        np.zeros(n + 1 + edges),
    )
    unset = (
        np.empty(3 * n + 1 + WORKSPACE, np.uint32),
        np.empty(size),
        np.empty((edges, 2), np.uint32),
        np.empty(QUEUE, np.uint32),
    )
    given = nodes.lifted, nodes.interior, nodes.order, nodes.sequence
    scales = nodes.volume_grain, nodes.height_grain, nodes.measure_exponent
    return result if _MEASURE_FEW[d](given + scales, FIRST_MESH[d], zeros, unset, result) else None
