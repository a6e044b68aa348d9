"""Sites as the nodes of a mesh: the sites, their periodic images nearby, and the corners of a simplex around all.

Those corners are so high that they have no part of the target. They make every site an interior node.
"""

from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np
from numpy.typing import NDArray

from opverify.proofs.cells.frame import Exact, Frame, Indices, Scaled, exact, power_of_two_above
from opverify.reference import Polytope, Rational, Sites
from opverify.reference.linear import ZERO, Vector, square, vector

FAR = -1
SPARE = 2.0**-20  # of a period, for the rounding of the coordinates by which images are chosen


@dataclass(frozen=True)
class Images:
    """Node k of the frame is an image of site `owners[k]`, or is FAR. The first are the sites, moved into one period.

    The box from `low` to `high` holds every cell, and along a period touches none.
    """

    frame: Frame
    points: Exact
    owners: Indices
    low: Vector
    high: Vector
    is_complete: bool
    """Is every image here that could cut a cell, whatever the weights?"""

    @classmethod
    def of(cls, sites: Sites, widening: int) -> "Images":
        lattice, d = sites.target.lattice, sites.dim
        points = np.array(list(map(sites.target.wrap, sites.points)), dtype=object)
        room = np.array(sites.target.room((ZERO,) * d, range(len(lattice.steps))).vertices, dtype=object)
        moves = exact(any(period[k] for period in lattice.basis) for k in range(d)).astype(bool)
        low = np.where(moves, points.min(axis=0) + 2 * room.min(axis=0), room.min(axis=0))
        high = np.where(moves, points.max(axis=0) + 2 * room.max(axis=0), room.max(axis=0))
        owners, is_complete = np.arange(len(sites)), True
        if lattice.basis:
            # A cell lies in the cell that its site would have alone, so neighbours are at most two of those apart.
            enough = 2 * np.abs(_coordinates(sites, room)).max(axis=0)
            margins = np.minimum(enough, widening * _first_margins(sites))
            points, owners = _repeated(sites, points, margins + SPARE)
            is_complete = bool((margins == enough).all())
        points = np.concatenate([points, _simplex_around(points, max(high - low))])
        frame = Frame(tuple(map(Scaled.of, points.T)), np.arange(len(points)) >= len(sites))
        return cls(frame, points, np.append(owners, [FAR] * (d + 1)), vector(low), vector(high), is_complete)

    @cached_property
    def box(self) -> Polytope:
        return Polytope.between(self.low, self.high)

    @cached_property
    def centre(self) -> Exact:
        return exact((a + b) / 2 for a, b in zip(self.low, self.high, strict=True))

    def values(self, weights: Exact) -> Exact:
        """The nodal function whose cells are those of the sites, less `centre`. No far node wins within the box."""
        near = self.owners != FAR
        u = (((self.points[near] - self.centre) ** 2).sum(axis=1) - weights[self.owners[near]]) / 2
        lowest = int(u.argmin())
        rises = (np.abs(self.points[~near] - self.points[lowest]) * (exact(self.high) - exact(self.low))).sum(axis=1)
        return np.concatenate([u, u[lowest] + exact(map(power_of_two_above, rises))])


def _coordinates(sites: Sites, points: Exact) -> NDArray[np.float64]:
    return np.asarray((points @ np.array(sites.target.lattice.duals, dtype=object).T).astype(float))


def _first_margins(sites: Sites) -> NDArray[np.float64]:
    """How far beyond the period to take images at first: the widest gap among so many random sites, in periods."""
    spacing = gmpy2.root(sites.target.volume / len(sites), sites.dim)
    spacings = [float(min(spacing * gmpy2.sqrt(square(dual)), 2)) for dual in sites.target.lattice.duals]
    return np.asarray((2 * np.log1p(len(sites))) ** (1 / sites.dim) * np.maximum(spacings, 1 / len(sites)))


def _repeated(sites: Sites, points: Exact, margins: NDArray[np.float64]) -> tuple[Exact, Indices]:
    """The points, then their images that are within the margins of the period, and the point that each repeats."""
    owners, coordinates = np.arange(len(points)), _coordinates(sites, points - exact(sites.target.corner))
    for along, period, margin in zip(coordinates.T, sites.target.periods, margins, strict=True):
        counts = [count for size in range(1, int(margin) + 2) for count in (size, -size)]
        chosen = [np.flatnonzero(np.abs(along[owners] + count - 0.5) <= 0.5 + margin) for count in counts]
        moved = (points[some] + count * exact(period) for count, some in zip(counts, chosen, strict=True))
        points, owners = np.concatenate([points, *moved]), np.concatenate([owners, owners[np.concatenate(chosen)]])
    return points, owners


def _simplex_around(points: Exact, least: Rational) -> Exact:
    """Corners with short coordinates, that hold the points strictly inside."""
    d, low = points.shape[1], points.min(axis=0)
    unit = power_of_two_above(max(least, *(points.max(axis=0) - low)))
    return np.asarray((low // unit - 1 + 4 * d * np.eye(d + 1, d, dtype=int).astype(object)) * unit)
