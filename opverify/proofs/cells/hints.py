"""What the float code is asked. Nothing here is believed, and a failure of any kind only means there is no hint."""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from opverify.problems.unit_sites import UnitSites
from opverify.progress import Progress
from opverify.proofs.cells.frame import Exact, Frame, Scaled, exact
from opverify.reference import Rational, Sites

# Up to these many nodes, exact work is done sooner than the compiled kernels load. Small meshes add up to theirs.
UNHINTED_MESH, UNHINTED_MESHES = 2000, 12_000
UNHINTED_SOLUTION = 150
UNHINTED_WEIGHTS = {2: 150, 3: 40}
# Up to here, Qhull is done sooner than the kernels compile.
QHULL_MESH = 10**5
# Qhull's own way with ties gives no mesh in 3D. They are broken by noise of this part of the values' range.
NOISE = 2.0**-30

_nodes_so_far = 0


def mesh(frame: Frame, values: Scaled) -> Any:
    """A guess at the induced mesh, or None."""
    global _nodes_so_far
    _nodes_so_far += len(frame)
    if len(frame) > UNHINTED_MESH or _nodes_so_far > UNHINTED_MESHES:
        with suppress(Exception):
            from opverify import fast

            if len(frame) > QHULL_MESH or _is_compiled():
                return fast.mesh(frame.doubles, frame.boundary, values.doubles())
            return _by_qhull(np.column_stack([frame.doubles, values.doubles()]))
    return None


@cache
def _is_compiled() -> bool:
    from opverify.fast import compilation

    return compilation.is_cached(targets=False)


def _by_qhull(lifted: Any) -> Any:
    from scipy.spatial import ConvexHull

    lifted = (lifted - lifted.mean(axis=0)) / np.ptp(lifted, axis=0)
    lifted[:, -1] += NOISE * np.random.default_rng(0).random(len(lifted))
    hull = ConvexHull(lifted)
    return hull.simplices[hull.equations[:, -2] < -NOISE]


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
        return exact(UnitSites(sites).transport(masses.tolist(), progress)[0])
    return None
