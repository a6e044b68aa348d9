"""Mistakes in measures."""

import numpy as np

from opverify import fast
from opverify.reference import Rational
from opverify.reference.linear import centroid, dot, simplex_volume
from zoo import parts
from zoo.parts import clipped, per_cell

__all__ = [
    "abs_of_cones",
    "absolute_clip_tolerance",
    "box_1e6",
    "box_1e12",
    "box_from_slopes",
    "byte_indices",
    "cache_by_points",
    "cache_by_size",
    "clips_never_empty",
    "delaunay_two_rings",
    "eight_digits",
    "flat_cells_are_nan",
    "float32_input",
    "joggled",
    "merges_close_nodes",
    "nearest_few",
    "nearest_forty_eight",
    "neighbour_buffer_32",
    "neighbour_buffer_128",
    "only_hull_boundary",
    "power_weights",
    "regularised",
    "relative_clip_tolerance",
    "search_radius",
    "small_cells_vanish",
    "tied_facets_twice",
    "tiny_cells_vanish",
    "uncentred_volume",
]


def _searching(candidates):
    def measures(points, boundary, values):
        chosen = candidates(points, boundary)
        return [0 if flag else parts.among(points, values, i, chosen(i)) for i, flag in enumerate(boundary)]

    return measures


# A limited search for neighbours.
nearest_few = _searching(lambda points, _: lambda i: parts.nearest(points, i, 3 ** points.shape[1] - 1))
nearest_forty_eight = _searching(lambda points, _: lambda i: parts.nearest(points, i, 48))
byte_indices = _searching(lambda points, _: lambda i: range(min(256, len(points))))


@_searching
def only_hull_boundary(points, boundary):
    kept = np.flatnonzero(~boundary | parts.on_hull(points))
    return lambda i: kept


@_searching
def search_radius(points, boundary):
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    return lambda i: np.flatnonzero(distances[i] <= 10 * np.median(distances))


@_searching
def delaunay_two_rings(points, boundary):
    around = parts.delaunay_neighbours(points, boundary)
    return lambda i: sorted(set().union(*(around[j] for j in around[i])))


# Buffers of a fixed size.
def _buffer(size):
    def measures(points, boundary, values):
        mesh = fast.mesh(points, boundary, values)
        result = fast.measures(points, boundary, values)
        for i in np.flatnonzero(~boundary):
            if len(around := np.unique(mesh[(mesh == i).any(axis=1)])) > size + 1:
                result[i] = parts.among(points, values, i, around[:size])
        return result

    return measures


neighbour_buffer_32, neighbour_buffer_128 = _buffer(32), _buffer(128)


# Tolerances.
def _tolerant(tolerance):
    @per_cell
    def measures(half_spaces):
        cell = clipped(half_spaces[:1])
        for j, normal, offset in half_spaces:
            if any(dot(normal, v) > offset + tolerance(offset) for v in cell.vertices):
                cell = cell.cut(j, normal, offset)
        return cell.measure

    return measures


absolute_clip_tolerance = _tolerant(lambda offset: Rational(1e-14))
relative_clip_tolerance = _tolerant(lambda offset: Rational(1e-6) * abs(offset))


def small_cells_vanish(points, boundary, values):
    result = fast.measures(points, boundary, values)
    return np.where(result < 1e-12 * result.max(), 0, result)


def tiny_cells_vanish(points, boundary, values):
    result = fast.measures(points, boundary, values)
    return np.where(result < 1e-7 * result.sum(), 0, result)


def merges_close_nodes(points, boundary, values):
    gaps = np.linalg.norm(points[:, None] - points, axis=2) / np.ptp(points, axis=0).max()
    kept = ~np.tril(gaps < 1e-7, -1).any(axis=1)
    others = np.flatnonzero(kept)
    return [parts.among(points, values, i, others) if wanted else 0 for i, wanted in enumerate(kept & ~boundary)]


# Lost precision.
def float32_input(points, boundary, values):
    return fast.measures(points, boundary, parts.single(values))


def eight_digits(points, boundary, values):
    return [float(f"{m:.8g}") for m in fast.measures(points, boundary, values)]


def power_weights(points, boundary, values):
    """Passes through the weights |x|² - 2u of a power diagram, scaled to the data but not centred."""
    squares = (points**2).sum(axis=1) * (np.ptp(values) / np.ptp(points, axis=0).max() ** 2)
    return fast.measures(points, boundary, (squares - (squares - 2 * values)) / 2)


def _cones(cell, apex):
    """The simplices from a point to the cell's surface, each turned so that it is positive from inside."""
    centre = centroid(cell.vertices)
    for facet in set(cell.facets.values()):
        for simplex in cell.simplices(facet):
            turned = (
                np.linalg.det(np.array([[float(s - t) for s, t in zip(v, centre, strict=True)] for v in simplex])) < 0
            )
            yield [apex, *(simplex[::-1] if turned else simplex)]


@per_cell
def uncentred_volume(half_spaces):
    """The shoelace formula in doubles, about the slope 0."""
    cell = clipped(half_spaces)
    dim = len(half_spaces[0][1])
    cones = _cones(cell, (0,) * dim) if cell.measure else ()
    return sum(np.linalg.det(np.array(cone[1:], float)) for cone in cones) / (2 if dim == 2 else 6)


# Perturbed input.
def joggled(points, boundary, values):
    return fast.measures(points, boundary, values + 3e-9 * np.ptp(values) * parts.noise(values))


def regularised(points, boundary, values):
    unit = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
    return fast.measures(points, boundary, values + 1e-7 * np.ptp(values) * (unit**2).sum(axis=1))


# Bounding boxes.
box_1e6 = per_cell(lambda half_spaces: clipped(half_spaces, radius=Rational(10**6)).measure)
box_1e12 = per_cell(lambda half_spaces: clipped(half_spaces, radius=Rational(10**12)).measure)


@per_cell
def box_from_slopes(half_spaces):
    steepest = max(abs(offset) / max(map(abs, normal)) for _, normal, offset in half_spaces)
    return clipped(half_spaces, radius=100 * steepest or Rational(1)).measure


# Ties, flat cells and empty ones.
@per_cell
def tied_facets_twice(half_spaces):
    """A cone over each neighbour's facet, though two neighbours in a row can share one."""
    cell = clipped(half_spaces)
    if not cell.measure:
        return 0
    centre = centroid(cell.vertices)
    return sum(simplex_volume([centre, *s]) for facet in cell.facets.values() for s in cell.simplices(facet))


def flat_cells_are_nan(points, boundary, values):
    result = fast.measures(points, boundary, values)
    return np.where((result == 0) & (fast.envelope(points, boundary, values) == values), np.nan, result)


# Assumed convexity.
clips_never_empty = per_cell(lambda half_spaces: clipped(half_spaces, skip=lambda _, cut: not cut.vertices).measure)


@per_cell
def abs_of_cones(half_spaces):
    """Takes the slope 0 to be in the cell."""
    cell = clipped(half_spaces)
    return sum(map(simplex_volume, _cones(cell, (Rational(0),) * len(half_spaces[0][1])))) if cell.measure else 0


# State kept between calls.
class cache_by_points:
    """Keeps the last neighbour lists while the points stay the same."""

    key = None

    def key_of(self, points):
        return points.tobytes()

    def __call__(self, points, boundary, values):
        if self.key != self.key_of(points):
            self.key, self.mesh = self.key_of(points), fast.mesh(points, boundary, values)
            return fast.measures(points, boundary, values)
        around = [np.unique(self.mesh[(self.mesh == i).any(axis=1)]) for i in range(len(points))]
        return [0 if flag else parts.among(points, values, i, around[i]) for i, flag in enumerate(boundary)]


class cache_by_size(cache_by_points):
    def key_of(self, points):
        return points.shape
