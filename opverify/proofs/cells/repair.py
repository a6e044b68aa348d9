"""Repairing a nearly right mesh by flips. A float mesh is usually wrong only where rounding broke a tie."""

from collections import deque

from opverify.proofs.cells.frame import Exact, Frame, Indices
from opverify.reference.hull import Simplex, faces
from opverify.reference.triangulation import Triangulation, bend

# A flip costs about as much as inserting a node into a new mesh, so more flips than nodes would be a loss.
FLIPS_PER_NODE = 1


def repaired(frame: Frame, values: Exact, simplices: Indices, concave: Indices) -> tuple[Simplex, ...] | None:
    """The mesh with no concave face left, or None if flips get stuck or take too long."""
    budget = FLIPS_PER_NODE * len(frame)
    if len(concave) > budget:
        return None
    mesh, heights = Triangulation(frame.rows, simplices.tolist()), values.tolist()
    suspects = deque(tuple(sorted(face)) for face in concave.tolist())
    blocked = 0
    while blocked < len(suspects) and budget:
        face = suspects.popleft()
        circuit = mesh.circuit(face)
        if bend(circuit, heights) >= 0:
            continue
        flip = mesh.flip(circuit)
        if flip:
            suspects.extend({face for simplex in flip.new for face in faces(simplex)})
            blocked, budget = 0, budget - 1
        else:
            suspects.append(face)
            blocked += 1
    return None if suspects else mesh.simplices
