"""The families of sites. Each is made in every kind of target that a code takes, in turn."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import ldexp, sqrt

from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families import layouts, shapes, vanishing
from opverify.oracles.inputs.families.layouts import Layout
from opverify.oracles.inputs.families.regular import integer_sphere
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source

Layer = Callable[[str, Source, int, int], Layout]


def random_sites(kind: str, source: Source, dim: int, size: int) -> Layout:
    """With no weights, or with small ones."""
    bulk, spread = source.bulk(size), source.in_turn([1 / 4, 0, 1 / 16])
    return Layout(kind, layouts.scattered(source, dim, size)).weighed(lambda _: spread * bulk.uniform(0, 1))


def lattice_sites(kind: str, source: Source, dim: int, size: int) -> Layout:
    """Exact lattices, plain or centred, with no weights or two kinds: many cells meet in each vertex."""
    centred, other = source.in_turn([(False, 0), (True, 0), (False, 1 / 4), (False, 0), (True, 1 / 8)])
    places = layouts.lattice(source, dim, max(1, size // 2) if centred else size)
    if centred and size > 1:
        places = [
            tuple(t + side * t0 / 2 for t, t0 in zip(x, places[0], strict=True)) for x in places for side in (-1, 1)
        ]
    return Layout(kind, places, [other * (i % 2) for i in range(len(places))])


def few_sites(kind: str, source: Source, dim: int, size: int) -> Layout:
    """So few that a cell spans the target, and with periods touches its own images and several of another's."""
    return Layout(kind, layouts.scattered(source, dim, size)).weighed(lambda _: source.integer(0, 2) / 8)


def collinear_sites(kind: str, source: Source, dim: int, size: int) -> Layout:
    """On one line, along an axis or a diagonal, or in 3D on one plane. They have no triangulation."""
    places, fixed = layouts.scattered(source, dim, size), source.choice([0.5, 0.25])
    flatten = source.in_turn(
        [lambda x: (x[0], *[fixed] * (dim - 1)), lambda x: (x[0],) * dim, lambda x: (fixed, *x[1:])]
    )
    return Layout(kind, [*map(flatten, places)], sides=(1.0,) * dim).weighed(lambda x: source.choice([0, x[-1] / 64]))


def cospherical_sites(kind: str, source: Source, dim: int, size: int) -> Layout:
    """Exactly on one circle or sphere: about a site that has them all as neighbours, or about one vertex."""
    ring = source.bulk(size).shuffled(integer_sphere(dim, size))[: size - 1 or 1]
    unit = 0.5 ** int(2 * sqrt(shapes.inner(ring[0], ring[0]))).bit_length()
    places = [tuple(0.5 + unit * t for t in x) for x in [*ring, (0.0,) * dim][: len(ring) + source.in_turn([1, 0])]]
    return Layout(kind, places, sides=(2.0,) * dim)


def heavy_weights(kind: str, source: Source, dim: int, size: int) -> Layout:
    """Weights of either sign that empty some cells, move others off their sites, and make far sites neighbours."""
    bulk = source.bulk(size)
    places = source.in_turn([layouts.scattered, layouts.scattered, layouts.lattice])(source, dim, size)
    weight: Callable[[], float] = source.in_turn(
        [
            lambda: bulk.uniform(-2, 2),
            lambda: 6.0 if bulk.one_in(size // 2 + 1) else 0.0,
            lambda: float(bulk.integer(-2, 1)),
            lambda: -8.0 if bulk.one_in(3) else 0.0,
        ]
    )
    return Layout(kind, places).weighed(lambda _: weight())


def tilted_weights(kind: str, source: Source, dim: int, size: int) -> Layout:
    """Weights that are affine or quadratic in the site, which shift or stretch all cells; and a common constant."""
    slope, bend = [source.integer(-4, 4) / 8 for _ in range(dim)], source.in_turn([0, 0.5, -1, 0.75])
    level, layout = source.in_turn([-5, 900, 0, -900, 1]), random_sites(kind, source, dim, size)
    return replace(
        layout, reweigh=lambda x, weight: weight + level + shapes.inner(slope, x) + bend * shapes.inner(x, x)
    )


def outer_sites(kind: str, source: Source, dim: int, size: int) -> Layout:
    """On the walls and at the corners, around the target, all to one side of it, and many periods away."""
    bulk = source.bulk(size)
    move = source.in_turn(
        [
            lambda t: 3 * t - 1,
            lambda t: bulk.choice([t, t, 0.0, 1.0]),
            lambda t: t + 1.5,
            lambda t: t + bulk.integer(-9, 9) * bulk.one_in(2),
        ]
    )
    layout = random_sites(kind, source, dim, size)
    return replace(layout, places=[tuple(map(move, x)) for x in layout.places])


def clustered_sites(kind: str, source: Source, dim: int, size: int) -> Layout:
    """Most in a clump, and a few alone, whose cells reach across the target to it."""
    width, start = source.in_turn([1 / 4, 1 / 8]), source.choice([1 / 64, 1 / 2])
    clump = [tuple(start + width * t for t in x) for x in layouts.lattice(source, dim, max(1, size - 2))]
    bulk = source.bulk(size)
    shaken = [tuple(t + width * bulk.uniform(0, 1 / 16) for t in x) for x in clump]
    return Layout(kind, (shaken + layouts.scattered(source, dim, 2))[:size])


def everyday_targets(kind: str, source: Source, dim: int, size: int) -> Layout:
    """Near the ends of the ordinary tier: slender, small, large, off centre, and sheared."""
    sides, corner, shear = source.in_turn(
        [
            ((12.0, 0.5, 1.0), 0, 1),
            ((0.125,) * 3, 0, 1),
            ((1.0,) * 3, 500, 3),
            ((0.25, 6.0, 6.0), -2, 1),
            ((48.0,) * 3, 0, 2),
        ]
    )
    return replace(random_sites(kind, source, dim, size), sides=sides[:dim], corner=(float(corner),) * dim, shear=shear)


def nearly_a_lattice(kind: str, source: Source, dim: int, size: int) -> Layout:
    """A lattice with noise of 2^-14 to 2^-53 in its sites and weights: tiny facets, and vertices that nearly meet."""
    bulk, noise = source.bulk(size), 0.5 ** source.power([37, 52, 24, 45, 30, 15])
    layout = Layout(kind, layouts.lattice(source, dim, size)).weighed(
        lambda _: noise * bulk.integer(-1, 1) * (size % 2)
    )
    return replace(layout, places=[tuple(t + noise * bulk.uniform(-1, 1) for t in x) for x in layout.places])


def near_equal_sites(kind: str, source: Source, dim: int, size: int) -> Layout:
    """Two sites 2^-14 to 2^-41 apart, and one as near to a wall."""
    gap, places = 0.5 ** source.power([22, 27, 15, 40, 25]), layouts.scattered(source, dim, max(1, size - 2))
    twin = tuple(t + gap * way for t, way in zip(places[0], shapes.direction(source, dim), strict=True))
    return Layout(kind, [*places, twin, (gap, *twin[:0:-1])][:size])


def thin_target(kind: str, source: Source, dim: int, size: int) -> Layout:
    """2^-8 to 2^-21 as wide as it is long; or with periods, on a basis that is sheared as much."""
    power, layout = source.power([9, 20, 14]), random_sites(kind, source, dim, size)
    if kind == "skew":
        return replace(layout, shear=2 ** (power // 2 + 2))
    width = 0.5 ** (8 if kind == "periodic" else power)
    return replace(layout, sides=tuple(source.shuffled((width, 1.0, 1.0)[:dim])))


def scaled_target(kind: str, source: Source, dim: int, size: int) -> Layout:
    """All lengths scaled by 2^±10 to 2^±41, as in other units."""
    side = ldexp(1, source.in_turn([-1, 1]) * source.power([30, 40, 17, 11, 24]))
    return replace(random_sites(kind, source, dim, size), sides=(side,) * dim, corner=(0.0,) * dim)


def far_target(kind: str, source: Source, dim: int, size: int) -> Layout:
    """The target 2^12 to 2^27 from the origin, or the sites as far from it, or the weights as large."""
    far, layout = ldexp(source.uniform(1, 2), source.power([24, 26, 23, 13, 25])), random_sites(kind, source, dim, size)
    way = source.in_turn(["target", "weights", "target", "sites", "target"])
    if way == "weights":
        return replace(layout, reweigh=lambda x, weight: weight + far)
    if way == "sites" or kind == "skew":
        return replace(layout, places=[(x[0] + round(far / 2**12) + 1024, *x[1:]) for x in layout.places])
    # The tolerance grows with the distance. Large weights still matter, where a square of it has lost them.
    heavy = layout.weighed(lambda _: source.uniform(0, 1))
    return replace(heavy, sides=(0.5,) * dim, corner=tuple(source.sign() * far for _ in range(dim)))


def _made(lay: Layer, source: Source, dim: int, size: int) -> SiteCase:
    kind, source = source.taking_turns(source.needs.targets)
    return lay(kind, source, dim, size).finish(source)


def family(lay: Layer, sizes: Mapping[int, tuple[int, ...]], name: str = "") -> Family:
    return Family(name or lay.__name__.replace("_", "-"), partial(_made, lay), sizes, of_sites=True)


CLOUDS = {2: (4, 6, 9, 14, 24, 48), 3: (5, 8, 12, 20)}
FEW = {2: (4, 7, 5, 10, 16), 3: (4, 7, 6, 10)}
SITE_FAMILIES = {
    made.name: made
    for made in (
        family(random_sites, {2: (3, 5, 9, 16, 30, 64), 3: (4, 7, 12, 24, 64)}),
        family(lattice_sites, {2: (4, 8, 9, 15, 32, 64), 3: (8, 16, 12, 27, 54)}),
        family(few_sites, {2: (1, 2, 3, 2), 3: (1, 2, 3, 2)}),
        family(collinear_sites, {2: (3, 5, 4, 9), 3: (3, 5, 6, 9)}),
        family(cospherical_sites, {2: (5, 9, 17, 13, 49), 3: (7, 9, 25, 13)}),
        family(heavy_weights, CLOUDS),
        family(tilted_weights, FEW),
        family(outer_sites, FEW),
        family(clustered_sites, {2: (6, 11, 27, 51), 3: (10, 29)}),
        family(everyday_targets, {2: (4, 7, 5, 10, 16), 3: (4, 7, 6, 10, 5)}),
        Family(
            "coincident-sites",
            vanishing.coincident_sites,
            {2: (5, 6, 9, 7), 3: (5, 7)},
            of_sites=True,
            on_grids="never",
            suits=vanishing.coincident_kinds,
        ),
        Family("vanishing-sites", vanishing.vanishing_sites, {2: (7, 8, 10, 7, 9), 3: (7, 8)}, of_sites=True),
        family(nearly_a_lattice, {2: (4, 25, 25, 36, 15, 12, 9, 16, 9, 16, 25, 16), 3: (8, 12, 9, 27)}),
        family(near_equal_sites, FEW),
        family(thin_target, {2: (4, 7, 10, 5), 3: (4, 6, 8, 5)}),
        family(scaled_target, FEW),
        family(far_target, FEW),
    )
}
LARGE_SITES = (
    replace(family(random_sites, {2: (300,), 3: (260,)}, "random-sites-300"), least=257, once=True),
    replace(family(lattice_sites, {2: (324,)}, "lattice-sites-300"), least=257, once=True),
    replace(family(random_sites, {2: (10**4,), 3: (10**4,)}, "random-sites-1e4"), effort=1, least=10**4, once=True),
    replace(family(lattice_sites, {2: (10**4,), 3: (10648,)}, "lattice-sites-1e4"), effort=1, least=10**4, once=True),
    replace(family(random_sites, {2: (10**5,)}, "random-sites-1e5"), effort=2, least=10**5, once=True),
)
