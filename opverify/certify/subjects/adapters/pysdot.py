"""pysdot's power diagram and its Newton solver. `volumes` and `transport` hand it the request's own box.

For `measures`, the cell of node i is the power cell of x_i with the weight |x_i|² - 2u_i.
So that a finding is pysdot's own, the data is first brought to unit size, and the box that pysdot needs is taken
from the exact cells. Forming the weights then costs a roundoff of the values' range, which the tolerance allows.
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


def _normalised(numbers: Floats) -> tuple[Floats, float]:
    """Moved next to the origin if they are far from it, and divided by a power of two, which is returned too."""
    extent = np.ptp(numbers, axis=0).max()
    unit = 2.0 ** np.frexp(extent)[1]
    return (numbers - numbers[0] if abs(numbers).max() > 4 * extent else numbers) / unit, unit


def measures(points: Floats, boundary: Flags, values: Floats) -> Floats:
    (x, length), (u, height) = _normalised(points), _normalised(values)
    geometry = exact_geometry(NodalFunction(Nodes(points, boundary), values))
    slopes = np.array([v for i in geometry.measures for v in geometry.slopes(i)], float) * (length / height)
    margin = 1 + np.ptp(slopes, axis=0)
    box = {"box": [slopes.min(axis=0) - margin, slopes.max(axis=0) + margin]}
    return np.asarray(volumes(x, (x * x).sum(axis=1) - 2 * u, box) * (height / length) ** points.shape[1])


def _domain(target: dict[str, Any]) -> Any:
    domain = ConvexPolyhedraAssembly()
    domain.add_box(*target["box"], cut_id=NO_CUT)
    return domain


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    return np.asarray(PowerDiagram(points, weights, _domain(target)).integrals())


def _start(points: Floats, low: Floats, high: Floats) -> Floats:
    """It asks for weights that leave no cell empty: 0, or those that give the cells of a copy shrunk into the box."""
    if ((low <= points) & (points <= high)).all():
        return np.zeros(len(points))
    centred = points - points.mean(axis=0)
    scale = 1 / max(1, 4 * (abs(centred) / (high - low)).max())
    shift = points.mean(axis=0) - (low + high) / 2
    return np.asarray((1 - scale) * (centred**2).sum(axis=1) + 2 * centred @ shift)


def transport(points: Floats, masses: Floats, target: dict[str, Any]) -> Floats:
    start = _start(points, *np.array(target["box"]))
    solver = OptimalTransport(points, start, _domain(target), masses, linear_solver="Scipy")
    solver.adjust_weights()
    return np.asarray(solver.get_weights())
