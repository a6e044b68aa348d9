"""Finding the simplex of a tiling that holds a point, by walking towards it."""

import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from math import isqrt
from operator import mul, sub
from typing import Any

import numpy as np

from opverify.progress import Progress
from opverify.proofs.cells import hints
from opverify.proofs.cells.frame import Exact, Frame
from opverify.proofs.cells.tiling import RIM, Tiling, normals, steps
from opverify.reference import Rational

REPORT_EVERY = 4096
FEW_NODES = 1000  # so few are placed sooner than scipy loads
SHORT_WALK = 4
LONG_WALK = 16  # times the square root of the number of simplices
ON_A_FACE = 1e-6  # a barycentric coordinate that rounding may have given its sign


@dataclass(frozen=True, slots=True)
class Place:
    """A simplex that holds a point, and the point's barycentric coordinates there, up to a positive factor."""

    simplex: int
    corners: Sequence[int]
    weights: Sequence[Any]

    def interpolate(self, values: Exact) -> Rational:
        return Rational(sum(map(mul, self.weights, map(values.__getitem__, self.corners))), sum(self.weights))

    @property
    def carrier(self) -> list[int]:
        """The corners of the smallest face that holds the point."""
        return [j for j, weight in zip(self.corners, self.weights, strict=True) if weight]


class Walker:
    """Starts each walk where the last one ended, so points should come in an order that keeps them close."""

    def __init__(self, frame: Frame, tiling: Tiling) -> None:
        self._frame, self._tiling = frame, tiling
        # Always leaving by the first open face can go round in circles.
        self._choose = random.Random(0).choice
        self._enter(0)

    def locate_all(self, frame: Frame, nodes: list[int], progress: Progress) -> Iterator[tuple[int, Place | None]]:
        """Each node of a frame with the same scales, and its place: None if it is outside the tiling."""
        moves = range(SHORT_WALK) if len(nodes) > FEW_NODES else count()
        far = []
        for done, i in enumerate(nodes):
            if done % REPORT_EVERY == 0:
                progress("placing nodes on the mesh", done, len(nodes))
            place = self._locate(frame.rows[i], moves)
            if place:
                yield i, place
            else:
                far.append(i)
        starts = self._walk_in_doubles(frame.points[far]) if far else []
        for done, (i, start) in enumerate(zip(far, starts, strict=True)):
            if done % REPORT_EVERY == 0:
                progress("placing far nodes on the mesh", done, len(far))
            self._enter(start)
            yield i, self._locate(frame.rows[i], count())

    def _locate(self, point: Sequence[Any], moves: Iterable[int]) -> Place | None:
        for _ in moves:
            step = list(map(sub, point, self._origin))
            later = [sum(map(mul, normal, step)) for normal in self._normals]
            weights = [self._tiling.determinants[self._simplex] - sum(later), *later]
            if min(weights) >= 0:
                return Place(self._simplex, self._corners, weights)
            beyond = self._tiling.across[self._simplex, self._choose([k for k, w in enumerate(weights) if w < 0])]
            if beyond == RIM:
                break
            self._enter(int(beyond))
        return None

    def _walk_in_doubles(self, targets: Exact) -> list[int]:
        """A start for each exact walk, by walking in doubles. Among slivers, as on a cone, walks are long."""
        reach = np.abs(self._frame.points).max(axis=0) + np.abs(targets).max(axis=0)
        points, goals = (self._frame.points / reach).astype(float), (targets / reach).astype(float)
        edges = steps(points, self._tiling.simplices)
        slopes, origins = np.array(normals(edges)).transpose(2, 0, 1).copy(), points[self._tiling.simplices[:, 0]]
        volumes = np.einsum("tk,kt->t", slopes[:, 0], edges[0])
        simplices = hints.nearest(points[self._tiling.simplices].mean(axis=1), goals)
        walking = np.arange(len(goals))
        for _ in range(LONG_WALK * isqrt(len(origins))):
            here = simplices[walking]
            later = np.einsum("tjk,tk->tj", slopes[here], goals[walking] - origins[here])
            weights = np.column_stack([volumes[here] - later.sum(axis=1), later])
            beyond = self._tiling.across[here, weights.argmin(axis=1)]
            moves = (weights.min(axis=1) < -ON_A_FACE * volumes[here]) & (beyond != RIM)
            walking = walking[moves]
            simplices[walking] = beyond[moves]
            if not len(walking):
                break
        return list(simplices.tolist())

    def _enter(self, simplex: int) -> None:
        self._simplex, self._corners = simplex, self._tiling.simplices[simplex].tolist()
        self._origin, *others = (self._frame.rows[j] for j in self._corners)
        self._normals = normals([list(map(sub, x, self._origin)) for x in others])
