"""What users bring, as independent choices: nodes, domain, values, masses, order and scale.

The cases of a profile go through `pairs.row`, so that every two options meet. A case's labels are its choices.
"""

import struct
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from math import prod, sqrt
from typing import Any

from opverify.oracles.inputs import pairs
from opverify.oracles.inputs.case import Case, SiteCase
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.families.layouts import Layout
from opverify.oracles.inputs.families.placements import ARRANGEMENTS, DOMAINS, length
from opverify.oracles.inputs.families.shapes import Function, Point
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.grids import Shape
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.outcomes import assume
from opverify.reference.linear import vector

Sampler = Callable[[Source, int], Function]


def _about(u: Callable[[float], float]) -> Sampler:
    """A function of the distance from the middle, or from a point off it."""

    def sampler(source: Source, dim: int) -> Function:
        centre = tuple(source.choice([0, 0, 0.3, -0.25]) for _ in range(dim))
        return lambda x: u(length(shapes.step(centre, x)))

    return sampler


def _along(u: Callable[[float, Point], float]) -> Sampler:
    """A function of one coordinate, or of a slanted one, and of the point."""

    def sampler(source: Source, dim: int) -> Function:
        normal = source.shuffled([1, *(source.integer(-2, 2) / 2 for _ in range(dim - 1))])
        return lambda x: u(shapes.inner(normal, x), x)

    return sampler


def _at_random(u: Callable[[Source, Point], float]) -> Sampler:
    return lambda source, dim: partial(u, source.seeded_anew())


def _planes(source: Source, dim: int) -> Function:
    planes = [shapes.affine(source, dim) for _ in range(4)]
    return lambda x: max(plane(x) - plane((0.0,) * dim) for plane in planes)


VALUES: dict[str, Sampler] = {
    "paraboloid": lambda source, dim: shapes.paraboloid,
    "anisotropic": _along(lambda t, x: t * t + shapes.paraboloid(x) / 50),
    "bell": _about(lambda r: 1 + r * r / 2 * (1 + r * r / 4 * (1 + r * r / 6))),
    "cone": _about(lambda r: r),
    "flat-middle": _about(lambda r: max(r - 0.5, 0) * max(r - 0.5, 0) / 2),
    "steep-rim": lambda source, dim: lambda x: -sqrt(abs(dim - 2 * shapes.paraboloid(x))),
    "ridge": _along(lambda t, x: abs(t) + x[0] * x[0]),
    "planes": _planes,
    "noisy": _at_random(lambda bulk, x: shapes.paraboloid(x) + bulk.uniform(-1, 1) / 8),
    "double-well": _along(lambda t, x: (t * t - 0.25) * (t * t - 0.25) * 8 + shapes.paraboloid(x) - 2 * t * t),
    "whole-numbers": _about(lambda r: round(6 * r * r) - 8.0),
}
MASSES: dict[str, Sampler] = {
    "even": lambda source, dim: lambda x: 1.0,
    "smooth": _about(lambda r: 1 + 2 * r * r),
    "jump": _along(lambda t, x: 100.0 if t > 0 else 1.0),
    "peaked": _about(lambda r: 1 / (0.001 + r * r * r * r)),
    "random": _at_random(lambda bulk, x: bulk.uniform(0.1, 2)),
    "vanishing": _along(lambda t, x: max(t, 0)),
    "points": _at_random(lambda bulk, x: 8.0 if bulk.one_in(5) else 0.0),
}
# Each gives a node's place in the order from its point, its value and whether it is boundary.
ORDERS: dict[str, Callable[[Source, Point, float, bool], Any]] = {
    "rows": lambda bulk, x, u, flag: x,
    "columns": lambda bulk, x, u, flag: x[::-1],
    "shuffled": lambda bulk, x, u, flag: bulk.uniform(0, 1),
    "boundary-first": lambda bulk, x, u, flag: not flag,
    "boundary-last": lambda bulk, x, u, flag: flag,
    "outward": lambda bulk, x, u, flag: shapes.paraboloid(x),
    "downward": lambda bulk, x, u, flag: -u,
}


def _single(t: float) -> float:
    return float(struct.unpack("f", struct.pack("f", t))[0])


# What becomes of each coordinate, and of each value.
SCALES: dict[str, tuple[Callable[[float], float], Callable[[float], float]]] = {
    "centred": (float, float),
    "unit": (lambda t: (t + 1) / 2, lambda u: u / 4),
    "pixels": (lambda t: 120 * (t + 1), lambda u: 16 * u),
    "off-centre": (lambda t: 0.3 * t + 40, lambda u: u + 300),
    "negative": (lambda t: 3 * t - 7, lambda u: u / 1000 - 1),
    "six-digits": (lambda t: round(t, 6), lambda u: round(u, 6)),
    "single-precision": (lambda t: _single(0.9 * t), _single),
    "small": (lambda t: t / 10, lambda u: u / 100),
    "steep": (float, lambda u: 20 * u),
    "micrometres": (lambda t: 1e-5 * t, lambda u: 1e-10 * u),
    "map": (lambda t: 500 * t + 4.2e5, lambda u: 1e4 * u),
}
WEIGHTS: dict[str, Sampler] = {
    "none": lambda source, dim: lambda x: 0.0,
    "small": _at_random(lambda bulk, x: bulk.uniform(0, 1 / 4)),
    "heavy": _at_random(lambda bulk, x: bulk.uniform(-2, 2)),
    "two-sizes": _at_random(lambda bulk, x: bulk.choice([1 / 16, 1 / 2])),
    "radial": _about(lambda r: r * r / 2),
    "sloping": _along(lambda t, x: t / 2),
    "negative": _at_random(lambda bulk, x: bulk.uniform(-9.25, -9)),
}
# Where an arrangement's coordinate lies, if the target's run from 0 to 1.
REACHES: dict[str, Callable[[float], float]] = {
    "filling": lambda t: 0.5 + 0.375 * t,
    "middle": lambda t: 0.5 + 0.1 * t,
    "corner": lambda t: 0.1875 + 0.125 * t,
    "on-walls": lambda t: 0.4375 * (t + 1),
    "beyond": lambda t: 0.5 + 0.7 * t,
}
SITE_ARRANGEMENTS = ("uniform", "chebyshev", "staggered", "jittered", "random", "clustered", "rings")
INSIDE_REACHES = ("filling", "middle", "corner")
SITE_ORDERS = ("rows", "columns", "shuffled")
POSITIVE_MASSES = ("even", "smooth", "jump", "peaked", "random")
ADVERSARIAL_SCALES = ("micrometres", "map")
# Each as the sides of the target, and its corner.
SITE_SCALES = {
    "unit": ((1.0, 1.0, 1.0), 0.0),
    "centred": ((2.0, 2.0, 2.0), -1.0),
    "pixels": ((64.0, 48.0, 32.0), 0.0),
    "slab": ((0.3, 2.1, 1.3), 0.0),
    "negative": ((3.0, 2.0, 4.0), -7.0),
    "off-centre": ((0.7, 0.7, 0.7), 40.0),
    "micrometres": ((1e-5, 2e-5, 1e-5), 0.0),
}


def node_factors(needs: Needs, *, with_masses: bool) -> pairs.Factors:
    """A grid settles the nodes, the domain and the order."""
    placed: pairs.Factors = {} if "grid" in needs else {"nodes": ARRANGEMENTS, "domain": DOMAINS, "order": ORDERS}
    masses: pairs.Factors = {"masses": MASSES} if with_masses else {}
    return {**masses, "values": VALUES, **placed, "scale": _scales(SCALES, needs)}


def site_factors(needs: Needs, *, with_masses: bool) -> pairs.Factors:
    factors: dict[str, Collection[str]] = {}
    if "grid" not in needs:
        factors["sites"] = SITE_ARRANGEMENTS
        factors["reach"] = INSIDE_REACHES if "inside" in needs else REACHES
        factors["order"] = SITE_ORDERS
        factors["scale"] = _scales(SITE_SCALES, needs)
    if with_masses:
        factors["masses"] = POSITIVE_MASSES
    elif "unweighted" not in needs:
        factors["weights"] = WEIGHTS
    return factors | {"target": needs.targets}


def _scales(scales: Collection[str], needs: Needs) -> list[str]:
    return [name for name in scales if "ordinary" not in needs or name not in ADVERSARIAL_SCALES]


def _shape(source: Source, dim: int, size: int, least: int) -> Shape:
    """Sides that differ, with about as many points as fit."""
    side = max(least, round(size ** (1 / dim)))
    shapes_that_fit = [s for s in product(range(max(least, side - 2), side + 3), repeat=dim) if prod(s) <= size]
    assume(shapes_that_fit)
    return source.choice(sorted(shapes_that_fit, key=prod, reverse=True)[: 2 * dim])


def _ranks(source: Source, name: str, points: Sequence[Point], values: Sequence[float], flags: Any) -> list[int]:
    bulk = source.seeded_anew()
    keys = [ORDERS[name](bulk, *node) for node in zip(points, values, flags, strict=True)]
    return sorted(range(len(keys)), key=keys.__getitem__)


def mixed_nodes(source: Source, dim: int, size: int, *, with_masses: bool = False) -> Case:
    chosen = source.in_pairs(node_factors(source.needs, with_masses=with_masses))
    if source.wants_grid:
        draft = shapes.unit_lattice(source, dim, size)
    else:
        draft = DOMAINS[chosen["domain"]](source, ARRANGEMENTS[chosen["nodes"]](source, _shape(source, dim, size, 3)))
    draft = draft.sampled(VALUES[chosen["values"]](source, dim))
    place, height = SCALES[chosen["scale"]]
    moved = [tuple(map(place, x)) for x in draft.points]
    flags = [i in draft.fixed for i in range(len(moved))]
    order = _ranks(source, chosen.get("order", "rows"), draft.points, draft.values, flags)
    order = list({moved[i]: i for i in order}.values())
    case = replace(draft, points=moved).revalued(lambda _, u: height(u)).finish(source, order)
    if with_masses:
        # Masses of about this size bend the solution as much as the boundary values do.
        density, unit = MASSES[chosen["masses"]](source, dim), (height(1) - height(0)) / (place(1) - place(0))
        masses = (density(draft.points[i]) * prod([unit] * dim) / len(order) for i in order)
        case = case.as_problem(masses)
    return replace(case, labels=chosen)


def mixed_sites(source: Source, dim: int, size: int, *, with_masses: bool = False) -> SiteCase:
    chosen = source.in_pairs(site_factors(source.needs, with_masses=with_masses))
    points = ARRANGEMENTS[chosen.get("sites", "uniform")](source, _shape(source, dim, size, 2))
    zeros = [0] * len(points)
    points = [points[i] for i in _ranks(source, chosen.get("order", "rows"), points, zeros, zeros)]
    weights = list(map(WEIGHTS[chosen.get("weights", "none")](source, dim), points))
    reach, (sides, corner) = REACHES[chosen.get("reach", "filling")], SITE_SCALES[chosen.get("scale", "unit")]
    places = [tuple(map(reach, x)) for x in points]
    case = Layout(chosen["target"], places, weights, sides[:dim], (corner,) * dim).finish(source, shuffles=False)
    if with_masses:
        density = MASSES[chosen["masses"]](source, dim)
        case = replace(case, columns={"masses": vector(density(points[i % len(points)]) for i in range(case.size))})
    return replace(case, labels=chosen)


def _family(sizes: Mapping[int, Sequence[int]], rows: int, *, of_sites: bool, with_masses: bool) -> Family:
    """Problems in 3D take long to prove. There, a code with many ops meets each option twice, but not all pairs."""
    make, factors = (mixed_sites, site_factors) if of_sites else (mixed_nodes, node_factors)
    return Family(
        "mixed",
        partial(make, with_masses=with_masses),
        {dim: tuple(listed[k % len(listed)] for k in range(rows)) for dim, listed in sizes.items()},
        of_sites=of_sites,
        factors=partial(factors, with_masses=with_masses),
        lean={3: 2 * rows // 7} if with_masses else {},
    )


MIXED = _family({2: (25, 42, 30, 64), 3: (64, 64, 100)}, 11 * 11, of_sites=False, with_masses=False)
# Masses are the first factor, so these rows hold all their pairs. The other pairs are those of MIXED.
MIXED_PROBLEMS = _family({2: (20, 25), 3: (48, 64)}, len(MASSES) * 11, of_sites=False, with_masses=True)
MIXED_SITES = _family({2: (9, 16, 25), 3: (12, 18, 27)}, 7 * 7, of_sites=True, with_masses=False)
MIXED_TRANSPORTS = _family({2: (9, 12), 3: (9, 12)}, 7 * 7, of_sites=True, with_masses=True)
