"""pysdot's power diagram and its Newton solver, which starts from equal weights and stops as it does by default.

For `measures`, the cell of node i is the power cell of x_i with the weight |x_i|² - 2u_i, and the box that pysdot
needs is taken from the exact cells.
"""

from importlib import metadata
from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Flags, Floats, installed
from opverify.proofs import exact_geometry
from opverify.reference import NodalFunction, Nodes

with installed("pip install --only-binary :all: pysdot"):
    from pysdot import OptimalTransport, PowerDiagram
    from pysdot.domain_types import ConvexPolyhedraAssembly

name = "pysdot"
version = metadata.version("pysdot")
# Its default of -1 does not fit the unsigned integer that numpy 2 is asked to make of it.
NO_CUT = 2**64 - 1


def measures(points: Floats, boundary: Flags, values: Floats) -> Floats:
    geometry = exact_geometry(NodalFunction(Nodes(points, boundary), values))
    slopes = np.array([v for i in geometry.measures for v in geometry.slopes(i)], float)
    margin = 1 + np.ptp(slopes, axis=0)
    box = {"box": [slopes.min(axis=0) - margin, slopes.max(axis=0) + margin]}
    return volumes(points, (points * points).sum(axis=1) - 2 * values, box)


def _domain(target: dict[str, Any]) -> Any:
    domain = ConvexPolyhedraAssembly()
    domain.add_box(*target["box"], cut_id=NO_CUT)
    return domain


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    return np.asarray(PowerDiagram(points, weights, _domain(target)).integrals())


def centroids(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    """It gives an empty cell a centroid too, which is left out."""
    diagram = PowerDiagram(points, weights, _domain(target))
    return np.where(diagram.integrals()[:, None] > 0, diagram.centroids(), np.nan)


def transport(points: Floats, masses: Floats, target: dict[str, Any]) -> Floats:
    solver = OptimalTransport(points, np.zeros(len(points)), _domain(target), masses, linear_solver="Scipy")
    solver.adjust_weights()
    return np.asarray(solver.get_weights())
