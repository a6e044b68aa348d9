"""Building blocks of the families of sites: targets of each kind, and sites laid out in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from opverify.oracles.inputs import grids, regions
from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.grids import Point
from opverify.oracles.inputs.source import Source
from opverify.oracles.outcomes import assume
from opverify.proofs import exact_volumes
from opverify.reference import Sites, Target

# For a code that needs its sites inside, those that were not are folded back to within this part of a side.
FOLDED = 1 / 64


@dataclass(frozen=True)
class Layout:
    """Sites in the making, at places in the unit cube. Weights are in units of the squared spacing.

    The cube becomes a box with this corner and these sides. A skew target shears it, and a polytope is built about it.
    """

    kind: str
    places: Sequence[Point]
    weights: Sequence[float] = ()
    sides: Point = ()
    corner: Point = ()
    shear: int = 1
    reweigh: Callable[[Point, float], float] = lambda x, weight: weight
    """A last change of each weight, given the site's point in the target."""
    is_to_scale: bool = False
    """Are the places and weights already those in the box? Then short numbers stay short."""

    def weighed(self, weight: Callable[[Point], float]) -> "Layout":
        return replace(self, weights=[weight(x) for x in self.places])

    def finish(self, source: Source, *, shuffles: bool = True) -> SiteCase:
        """The case, in a shuffled order more often than not, and within the code's needs."""
        dim, needs, count = len(self.places[0]), source.needs, len(self.places)
        sides = self.sides or source.choice([(1.0,) * 3, (2.0,) * 3, (3.0, 2.0, 1.5), (0.7, 1.1, 0.9)])[:dim]
        corner = self.corner or source.choice([(0.0,) * 3, (0.0,) * 3, (-1.0,) * 3, (0.25, -3.0, 2.0)])[:dim]
        weights = [*self.weights] or [0.0] * count
        if source.wants_grid:
            return _on_a_grid(self.kind, weights, source, dim)
        target, place = _TARGETS[self.kind](source, corner, sides, self.shear)
        if self.is_to_scale:
            points, spacing = list(self.places), 1.0
        else:
            points = [place(tuple(map(_folded, x)) if "inside" in needs else x) for x in self.places]
            spacing = max(sides) / max(1, round(count ** (1 / dim)))
        found = {x: self.reweigh(x, spacing * spacing * weight) for x, weight in zip(points, weights, strict=True)}
        order = source.bulk(count).shuffled(list(found)) if shuffles and not source.one_in(3) else list(found)
        return _within_needs(order, [found[x] for x in order], target, source)


def _folded(t: float) -> float:
    """A coordinate, brought strictly inside the unit interval."""
    return t if 0 < t < 1 else FOLDED + (1 - 2 * FOLDED) * (t * 0.75 % 1)


def _within_needs(points: Sequence[Point], weights: Sequence[float], target: Target, source: Source) -> SiteCase:
    case = SiteCase(Sites(points, None if "unweighted" in source.needs else weights, target))
    if "inside" in source.needs:
        case = case.only([i for i, x in enumerate(case.points) if target.holds(x)])
    if "positive" in source.needs or "convex" in source.needs:
        case = case.only([i for i, volume in enumerate(exact_volumes(case.sites)) if volume])
    return case


def _on_a_grid(kind: str, weights: Sequence[float], source: Source, dim: int) -> SiteCase:
    """The weights on a grid of about as many sites, in a target that reaches half a spacing or more beyond it."""
    draft = shapes.unit_lattice(source, dim, len(weights))
    points = grids.grid_points(source.needs.box, draft.shape) if source.needs.box else draft.points
    h = points[1][-1] - points[0][-1]
    low = tuple(t - h / 2 for t in points[0])
    sides = tuple(b - a + h / 2 for a, b in zip(low, points[-1], strict=True))
    target, _ = _TARGETS[kind](source, low, sides, 1)
    case = _within_needs(points, [h * h * weights[i % len(weights)] for i in range(len(points))], target, source)
    assume(case.size == len(points))
    return case


Placed = tuple[Target, Callable[[Point], Point]]


def _box(source: Source, corner: Point, sides: Point, shear: int, **more: Any) -> Placed:
    def place(x: Point) -> Point:
        return tuple(low + t * side for low, t, side in zip(corner, x, sides, strict=True))

    return Target({"box": [corner, place((1.0,) * len(sides))], **more}), place


def _periodic(source: Source, corner: Point, sides: Point, shear: int) -> Placed:
    some = [flags for flags in product((True, False), repeat=len(sides)) if any(flags)]
    return _box(source, corner, sides, shear, periodic=source.choice([some[0], source.choice(some[1:])]))


def _skew(source: Source, corner: Point, sides: Point, shear: int) -> Placed:
    """A lattice that may be oblique itself, on a basis that may be far from its shortest, and of either hand."""
    dim, slant = len(sides), source.choice([0.5, 0.25, 0.3, 0])
    rows = [(*(slant * side for side in sides[:j]), sides[j], *(0.0 for _ in sides[j + 1 :])) for j in range(dim)]
    if not slant or shear > 1 or source.one_in(2):
        multiple = source.sign() * shear
        rows[1] = tuple(b + multiple * a for a, b in zip(rows[0], rows[1], strict=True))
    rows = source.shuffled(rows)
    return Target({"basis": rows}), lambda x: shapes.apply(list(zip(*rows, strict=True)), x)


def _polytope(source: Source, corner: Point, sides: Point, shear: int) -> Placed:
    """A simplex, a cross-polytope, a box with a corner cut off, or a body of many facets. It holds the unit cube."""
    dim = len(sides)
    axes = [tuple(float(k == axis) for k in range(dim)) for axis in range(dim)]
    signs = list(product((1.0, -1.0), repeat=dim))
    inwards = [tuple(-t for t in e) for e in axes]
    slanted = [tuple(float(source.integer(-3, 3)) for _ in sides) for _ in range(4 * dim)]
    normals = source.choice([[*inwards, signs[0]], signs, [*axes, *inwards, (2.0, 1.0, 3.0)[:dim]], [*signs, *slanted]])
    # The cube touches each wall, or for a code that may have its sites outside, crosses some.
    inset = 0 if "inside" in source.needs else source.choice([0, 0, 0.25])
    walls = []
    for normal in dict.fromkeys(filter(any, normals)):
        a = [t * max(sides) / side for t, side in zip(normal, sides, strict=True)]
        is_slanted = sum(t != 0 for t in normal) > 1
        reach = sum(t for t in normal if t > 0) - (inset if is_slanted else 0)
        walls.append([*a, shapes.inner(a, corner) + max(sides) * reach])
    return regions.in_doubles(Target({"halfspaces": source.shuffled(walls)})), _box(source, corner, sides, shear)[1]


_TARGETS: dict[str, Callable[[Source, Point, Point, int], Placed]] = {
    "box": _box,
    "polytope": _polytope,
    "periodic": _periodic,
    "skew": _skew,
}


def scattered(source: Source, dim: int, count: int) -> list[Point]:
    """Random places, on a coarse grid or using all bits."""
    bulk, coarse = source.bulk(count), source.one_in(3)
    return [tuple(bulk.integer(1, 63) / 64 if coarse else bulk.uniform(0, 1) for _ in range(dim)) for _ in range(count)]


def lattice(source: Source, dim: int, count: int) -> list[Point]:
    """The centres of the cells of a grid, with as many as fit."""
    counts = shapes.filling(source, dim, count, 1)
    return list(product(*([(k + 0.5) / n for k in range(n)] for n in counts)))
