"""A mesh in a `.mat` file: the nodes `p` and the cells `t`, as the PDE toolbox, distmesh or `delaunay` give them."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files.matfiles import Variables, full_array, is_mat, read_variables
from opverify.files.meshes.cells import MeshFile, as_integers

# After the toolbox's own come the properties of its FEMesh and of a triangulation, and the names in iFEM.
NAMES = (("p", "t"), ("nodes", "elements"), ("points", "connectivitylist"), ("node", "elem"))
# How many numbers a cell may have: its corners, the middles of its edges if it is quadratic, and perhaps a subdomain.
SIZES = {2: (3, 4, 6, 7), 3: (3, 4, 5, 10, 11)}


def read(data: bytes) -> MeshFile:
    if not is_mat(data):
        raise InvalidInput("it is text, without variables; save the mesh with save('mesh.mat', 'p', 't')")
    variables = read_variables(data, lambda names: _names(names) is not None)
    names = _names(variables)
    if names is None:
        raise InvalidInput("it has no arrays `p` and `t`; get them from a mesh object with [p, e, t] = meshToPet(mesh)")
    p, t = (_matrix(variables, name) for name in names)
    shape = t.shape
    if min(p.shape) not in SIZES:
        raise InvalidInput(f"`{names[0]}` has the shape {p.shape}; give each node 2 or 3 coordinates")
    if p.shape[0] < p.shape[1]:
        p, t = p.T, t.T
    if p.shape[1] == 3 and (p[:, 2] == p[0, 2]).all():
        p = p[:, :2]
    dim = p.shape[1]
    # `delaunay` gives rows whichever way its points were stored.
    cells = next((cells for cells in (t, t.T) if cells.shape[1] in SIZES[dim]), None)
    if cells is None:
        raise InvalidInput(f"`{names[1]}` has the shape {shape}, which fits no simplices in {dim}D")
    kind = _kind(cells, dim)
    corners = as_integers(cells[:, : 3 if kind == "triangle" else 4])
    # MATLAB counts from 1, but a file that was saved from Python may not.
    return MeshFile(p, [(kind, corners if corners.min() == 0 else corners - 1)])


def _names(names: Collection[str]) -> tuple[str, str] | None:
    spelt = {name.lower(): name for name in sorted(names)}  # so that `t` wins over `T`
    return next(((spelt[p], spelt[t]) for p, t in NAMES if p in spelt and t in spelt), None)


def _matrix(variables: Variables, name: str) -> NDArray[np.float64]:
    array = full_array(variables, name)
    if array.ndim != 2 or array.dtype.kind not in "iuf" or not array.size:
        raise InvalidInput(f"`{name}` is not a matrix of real numbers")
    return array.astype(float)


def _kind(cells: NDArray[Any], dim: int) -> str:
    if dim == 3:
        return "triangle" if cells.shape[1] == 3 else "tetra"
    return "quad" if cells.shape[1] == 4 and _are_quadrilaterals(cells) else "triangle"


def _are_quadrilaterals(cells: NDArray[Any]) -> bool:
    """Is the fourth number a corner, not a subdomain? Then the first and third are a diagonal, which no cell shares."""
    if (cells[:, :3] == cells[:, 3:]).any() or len(np.unique(cells[:, 3])) < len(cells) / 4:
        return False
    diagonals, *edges = (np.sort(cells[:, pair], axis=1) @ [1, 1j] for pair in ([0, 2], [0, 1], [1, 2]))
    return len(np.unique(diagonals)) == len(cells) and not np.isin(diagonals, edges).any()
