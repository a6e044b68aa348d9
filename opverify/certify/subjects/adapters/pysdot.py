"""pysdot's power diagram: the cell of node i is the power cell of x_i with the weight |x_i|² - 2u_i.

So that a finding is pysdot's own, the data is first brought to unit size, and the box that pysdot needs is taken
from the exact cells. Forming the weights then costs a roundoff of the values' range, which the tolerance allows.
"""

from importlib import metadata

import numpy as np

from opverify.certify.subjects.adapters import Flags, Floats, installed
from opverify.proofs import exact_geometry
from opverify.reference import NodalFunction, Nodes

with installed("pip install --only-binary :all: pysdot"):
    from pysdot import PowerDiagram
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
    box = ConvexPolyhedraAssembly()
    box.add_box(slopes.min(axis=0) - margin, slopes.max(axis=0) + margin, cut_id=NO_CUT)
    volumes: Floats = PowerDiagram(x, (x * x).sum(axis=1) - 2 * u, box).integrals()
    return np.asarray(volumes * (height / length) ** points.shape[1])
