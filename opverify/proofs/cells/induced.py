"""Exact cells at scale: a mesh from any source, verified to be the induced mesh, and the measures read from it."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from opverify.errors import NotConverged
from opverify.progress import Progress
from opverify.proofs.cells import hints
from opverify.proofs.cells.frame import Exact, Frame, Indices, Scaled
from opverify.proofs.cells.lifting import lower_hull
from opverify.proofs.cells.location import Place, Walker
from opverify.proofs.cells.repair import repaired
from opverify.proofs.cells.stars import Edges, Patch
from opverify.proofs.cells.tiling import Tiling, tile
from opverify.proofs.cells.workers import parallel_map

PATCH_NODES = 4096
NO_EDGES = Edges(np.zeros((0, 2), dtype=np.intp), np.zeros(0, dtype=object))


@dataclass(frozen=True)
class Cells:
    """A nodal function with its verified mesh. `places` locates the nodes that are not corners of the mesh."""

    frame: Frame
    values: Exact
    scaled: Scaled
    tiling: Tiling
    places: dict[int, Place]
    measures: Exact
    edges: Edges


def exact_cells(frame: Frame, values: Exact, progress: Progress, *, hint: Any = None, edges: bool = False) -> Cells:
    """Try the hint, then the float code's mesh, then one built exactly. All three face the same verification."""
    verifier = _Verifier(frame, values, edges, progress)
    cells = (
        verifier.verify(hint)
        or verifier.verify(hints.mesh(frame, verifier.scaled))
        or verifier.verify(lower_hull(frame, verifier.scaled.entries, progress))
    )
    if cells is None:
        raise NotConverged("the exact mesh failed its own verification; this is a fault in opverify")
    return cells


class _Verifier:
    """Checks candidate meshes of one nodal function, and reads the cells from the first that is the induced mesh."""

    def __init__(self, frame: Frame, values: Exact, keep_edges: bool, progress: Progress) -> None:
        self.frame, self.values, self.keep_edges, self.progress = frame, values, keep_edges, progress
        self.scaled = Scaled.of(values)
        d = frame.dim
        # One unit of w_ij as a patch computes it, in the caller's units.
        self.unit = prod(axis.scale for axis in frame.axes) / self.scaled.scale ** (d - 1) / (d - 1)

    def verify(self, hint: Any, *, may_flip: bool = True) -> Cells | None:
        """The cells, if the hint is the induced mesh or a few flips from it."""
        tiling = hint if isinstance(hint, Tiling) else tile(self.frame, hint)
        if tiling is None:
            return None
        patches = list(map(np.sort, np.array_split(self.frame.order, -(-len(self.frame) // PATCH_NODES))))
        reports = parallel_map(
            lambda nodes: self._check_patch(tiling, nodes), patches, "verifying cells", self.progress
        )
        concave, measures, edges = zip(*reports, strict=True)
        faces = np.concatenate(concave)
        if len(faces):
            flipped = repaired(self.frame, self.scaled.entries, tiling.simplices, faces) if may_flip else None
            return self.verify(flipped, may_flip=False)
        places = self._places(tiling)
        if places is None:
            return None
        ordered = np.concatenate(measures)[np.argsort(np.concatenate(patches))]
        return Cells(self.frame, self.values, self.scaled, tiling, places, ordered, Edges.joined(edges))

    def _check_patch(self, tiling: Tiling, nodes: Indices) -> tuple[Indices, Exact | None, Edges]:
        """The concave faces at some nodes; and if there are none, those nodes' measures and edges."""
        patch = Patch(self.frame, tiling, self.scaled.entries, nodes)
        concave = patch.concave_faces()
        if len(concave):
            return concave, None, NO_EDGES
        edges = patch.edges()
        measures = patch.measures(edges) * (self.unit / self.scaled.scale / self.frame.dim)
        kept = patch.share(edges) if self.keep_edges else NO_EDGES
        return concave, measures, Edges(kept.ends, kept.weights * self.unit)

    def _places(self, tiling: Tiling) -> dict[int, Place] | None:
        """Where the other nodes are, or None if one lies outside the mesh or below it."""
        is_corner = np.zeros(len(self.frame), dtype=bool)
        is_corner[tiling.simplices] = True
        others = self.frame.order[~is_corner[self.frame.order]].tolist()
        places = {}
        for i, place in Walker(self.frame, tiling).locate_all(self.frame, others, self.progress):
            if place is None or self.scaled.entries[i] < place.interpolate(self.scaled.entries):
                return None
            places[i] = place
        return places
