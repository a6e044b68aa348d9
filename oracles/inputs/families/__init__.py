"""The families of valid inputs, by name. Every number in them is a double."""

from collections.abc import Mapping
from dataclasses import replace

from opverify.oracles.inputs.families import hard, large, mixed, on_grids, regular, vanishing
from opverify.oracles.inputs.family import Family, Maker

LATTICES = {2: (9, 16, 25, 49), 3: (27, 36, 64)}
CLOUDS = {2: (6, 9, 12, 16, 25, 40), 3: (7, 10, 14, 27, 36)}
FEW = {2: (7, 10, 12, 9, 17, 8, 10, 9), 3: (8, 9, 12, 14, 28, 10, 11, 9)}
GRIDS = {2: (9, 16, 25, 36, 64), 3: (27, 36, 64)}
# These are about where the nodes lie, which a grid settles.
PLACED = (
    regular.scattered,
    regular.graded_lattice,
    regular.cospherical,
    regular.cone,
    regular.inner_boundary,
    hard.near_equal,
    hard.near_hull,
    hard.high_valence,
    hard.far_neighbours,
    hard.thin,
    hard.graded,
)


def _family(make: Maker, sizes: Mapping[int, tuple[int, ...]]) -> Family:
    return Family(make.__name__.replace("_", "-"), make, sizes, on_grids="never" if make in PLACED else "too")


FAMILIES = {
    family.name: family
    for family in (
        _family(regular.square_lattice, LATTICES),
        _family(regular.sheared_lattice, LATTICES),
        _family(regular.anisotropic_lattice, {2: (16, 25, 36, 64), 3: (27, 48, 64)}),
        _family(regular.scattered, CLOUDS),
        _family(regular.graded_lattice, {2: (12, 25, 36), 3: (27, 48)}),
        _family(regular.cospherical, {2: (8, 13, 20, 30), 3: (9, 14, 28)}),
        _family(regular.flat, {2: (9, 8, 25, 16, 25, 36, 16, 12, 8, 9), 3: (9, 10, 27, 36, 36, 27, 27, 10, 27, 9)}),
        _family(regular.cone, {2: (7, 10, 19), 3: (9, 13, 22)}),
        _family(regular.non_convex, {2: (6, 9, 12, 16, 25, 40, 30, 64, 64), 3: (7, 10, 14, 27, 36, 12, 14, 64, 64)}),
        _family(regular.inner_boundary, {2: (9, 16, 25, 12), 3: (14, 12, 20, 36, 16)}),
        _family(regular.everyday_limits, {2: (10, 12, 10, 17, 12, 10), 3: (9, 10, 12, 10, 12, 10)}),
        replace(
            _family(vanishing.coincident_constraints, {2: (7, 25, 10), 3: (8, 12)}), suits=vanishing.allows_flat_cells
        ),
        _family(vanishing.vanishing_cells, {2: (12, 14, 12, 12, 14, 16, 20), 3: (12, 14, 12)}),
        _family(hard.nearly_degenerate, {2: (9, 16, 16, 8, 25), 3: (27, 10, 27, 14, 36)}),
        _family(hard.slightly_bent, {2: (9, 16, 16, 9, 25, 8, 12), 3: (8, 27, 12, 27, 27, 9, 10)}),
        _family(hard.near_chord, FEW),
        _family(hard.near_equal, FEW),
        _family(hard.near_hull, {2: (4, 6, 10, 7, 5), 3: (5, 8, 12, 9, 6)}),
        _family(hard.high_valence, {2: (12, 24, 64, 140, 280), 3: (20, 40, 64, 140)}),
        _family(hard.far_neighbours, {2: (8, 12, 26, 64), 3: (10, 28, 64)}),
        _family(hard.thin, CLOUDS),
        _family(hard.graded, {2: (10, 16, 28), 3: (13, 24)}),
        _family(hard.tiny_values, {2: (7, 10, 17, 9), 3: (8, 9, 12, 27)}),
        _family(hard.huge_values, {2: (7, 10, 17, 9), 3: (8, 9, 12, 27)}),
        _family(hard.extreme_scale, {2: (7, 8, 10, 9, 12, 10, 17, 16), 3: (8, 8, 9, 9, 12, 10, 28)}),
        _family(hard.offset, FEW),
        _family(hard.tilted, FEW),
    )
}

ON_GRIDS = tuple(
    replace(_family(make, GRIDS), on_grids="only")
    for make in (
        on_grids.grid_generic,
        on_grids.grid_kinks,
        on_grids.grid_cone,
        on_grids.grid_pit,
        on_grids.grid_strip,
        on_grids.grid_steep,
    )
)

LARGE = (
    Family("lattice-300", large.large_lattice, {2: (324,), 3: (294,)}, least=257),
    Family("scattered-300", large.large_scattered, {2: (300,)}, least=257, on_grids="never"),
    Family("grid-300", on_grids.grid_generic, {2: (324,), 3: (343,)}, least=257, on_grids="only"),
    Family("lattice-1e4", large.large_lattice, {2: (10201,), 3: (10648,)}, effort=1, once=True, least=10**4),
    Family(
        "scattered-1e4",
        large.large_scattered,
        {2: (10**4,), 3: (10**4,)},
        effort=1,
        once=True,
        least=10**4,
        on_grids="never",
    ),
    Family("lattice-1e5", large.large_lattice, {2: (100489,), 3: (103823,)}, effort=2, once=True, least=10**5),
    Family("scattered-1e5", large.large_scattered, {2: (10**5,)}, effort=2, once=True, least=10**5, on_grids="never"),
)

# What every comparison on nodes runs beside the small families.
MIXED_AND_LARGE = (mixed.MIXED, *LARGE, *large.LADDER)


def capped(plane: int, space: int) -> list[Family]:
    """The small families at no more than these sizes in 2D and 3D, for the comparisons that cost more."""
    return [
        family.sized((min(n, plane) for n in family.sizes[2]), (min(n, space) for n in family.sizes[3]))
        for family in (*FAMILIES.values(), *ON_GRIDS)
    ]
