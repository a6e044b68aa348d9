"""What the float code is asked. Nothing here is believed, and a failure of any kind only means there is no hint."""

from contextlib import suppress
from typing import Any

import numpy as np

from opverify.problems.unit_sites import UnitSites
from opverify.progress import Progress
from opverify.proofs.cells.frame import Exact, Frame, Scaled, exact
from opverify.reference import Rational, Sites

# Up to these many nodes, exact work is done sooner than the compiled kernels load.
UNHINTED_MESH = 2000
UNHINTED_SOLUTION = 150
UNHINTED_WEIGHTS = {2: 150, 3: 40}


def mesh(frame: Frame, values: Scaled) -> Any:
    """A guess at the induced mesh, or None."""
    if len(frame) > UNHINTED_MESH:
        with suppress(Exception):
            from opverify import fast

            return fast.mesh(frame.doubles, frame.boundary, values.doubles())
    return None


def solution(frame: Frame, values: Exact, masses: Exact, progress: Progress) -> Exact | None:
    """A guess at the solution, or None. The float code gets the problem rescaled to sizes near 1."""
    if len(frame) <= UNHINTED_SOLUTION:
        return None
    with suppress(Exception):
        from opverify import fast

        reach = [2 ** int(np.abs(axis.entries).max()).bit_length() for axis in frame.axes]
        points = (frame.points / exact(reach)).astype(float)
        scaled_masses = masses * np.prod(exact(r / axis.scale for r, axis in zip(reach, frame.axes, strict=True)))
        base = values[frame.boundary].min()
        heights = np.where(frame.boundary, values - base, 0)
        total = scaled_masses.sum()
        unit = Rational(2) ** ((total.numerator.bit_length() - total.denominator.bit_length()) // frame.dim)
        data = (heights / unit).astype(float), (scaled_masses / unit**frame.dim).astype(float)
        found = fast.newton(points, frame.boundary, *data, strict=False, progress=progress).values
        return np.where(frame.boundary, values, exact(map(Rational, found.tolist())) * unit + base)
    return None


def weights(sites: Sites, masses: Exact, progress: Progress) -> Exact | None:
    """A guess at the weights that give these volumes, or None."""
    if len(sites) <= UNHINTED_WEIGHTS[sites.dim]:
        return None
    with suppress(Exception):
        return exact(UnitSites(sites).transport(masses.tolist(), progress))
    return None
