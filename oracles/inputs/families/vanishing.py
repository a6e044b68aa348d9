"""Cells that have just vanished, and cells that are about to, for nodes and for sites.

Where a cell has shrunk to a facet, two constraints of the cell beside it give the same plane. A code that sums over
its constraints then counts that facet twice. A code that drops small cells shows only on a cell below its threshold,
so the other families here have cells of every size, down to where the tolerance hides them.
"""

from collections.abc import Iterator
from typing import TypeVar

from opverify.numerals import is_double
from opverify.oracles.inputs.case import Case, SiteCase
from opverify.oracles.inputs.families import layouts, shapes
from opverify.oracles.inputs.families.layouts import Layout
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.inputs.tiers import why_adversarial
from opverify.oracles.outcomes import assume
from opverify.proofs import exact_geometry, exact_volumes
from opverify.reference import NodalFunction, Nodes, Rational, Sites, facet_neighbours, power_cell
from opverify.reference.linear import ONE, Vector, add, centroid, dot, scale, square, sub

HALF = ONE / 2
# A cell is 2^-k of the data's range from vanishing. Each case has a k from every row, and the cases take the columns
# in turn. The default tolerance hides a cell from about k = 33.
GAP_POWERS = ((8, 4, 12, 6, 10), (18, 14, 22, 16, 20), (28, 24, 31, 26, 30))
SLIVER_POWERS = (24, 31, 12, 28, 18)

SomeCase = TypeVar("SomeCase", Case, SiteCase)
HalfSpace = tuple[Vector, Rational]
"""(a, b), for a·v <= b."""


def allows_flat_cells(needs: Needs) -> bool:
    return "positive" not in needs


def _ordinary(case: SomeCase, source: Source) -> SomeCase:
    """A draw whose points fell too close by chance is thrown away, so that every size is met in the ordinary tier."""
    assume(source.wants_grid or not why_adversarial(case))
    return case


def _gaps(source: Source) -> list[Rational]:
    """From the largest to the smallest."""
    return [HALF ** source.power(row) for row in GAP_POWERS]


def coincident_constraints(source: Source, dim: int, size: int) -> Case:
    """Nodes halfway along edges of the induced mesh, on the envelope. On a lattice, every other row is such."""
    if source.wants_grid or (size >= 4**dim and source.in_turn([False, True])):
        draft = shapes.lattice(source, dim, size)
        weights, plane = [source.integer(1, 3) for _ in range(dim)], shapes.affine(source, dim)
        return draft.sampled(lambda x: shapes.inner(weights, [t * t + t % 2 for t in x]) + plane(x)).finish(source)
    added = source.integer(1, 2)
    draft = shapes.scatter(source, dim, size - added).mapped(lambda x: tuple(round(8 * t) / 8 for t in x))
    u = draft.sampled(shapes.quadratic(source, dim)).finish(source).u
    i = source.choice(u.nodes.interior)
    ends = source.shuffled(sorted(facet_neighbours(u, i)))[:added]
    middles = [centroid([(*u.nodes[k], u[k]) for k in (i, j)]) for j in ends]
    nodes = Nodes([*u.nodes.points, *(middle[:-1] for middle in middles)])
    case = Case(NodalFunction(nodes, [*u.values, *(middle[-1] for middle in middles)]))
    return _ordinary(case.only(source.shuffled(range(case.size))), source)


def vanishing_cells(source: Source, dim: int, size: int) -> Case:
    """Up to three nodes just below the envelope of the rest, each about a thousand times nearer than the last.

    Among scattered nodes their cells are about to shrink to a point, and on a lattice to a segment.
    """
    is_lattice = size >= 4**dim and source.in_turn([False] * 5 + [True] * 2)
    draft = (shapes.unit_lattice if is_lattice else shapes.scatter)(source, dim, size)
    case = _ordinary(draft.sampled(shapes.convex(source, dim)).finish(source), source)
    u, top, spread = case.u, max(case.values), max(case.values) - min(case.values)
    chosen = source.bulk(size).shuffled(case.interior)[1 : 1 + len(GAP_POWERS)]
    assume(len(chosen) == len(GAP_POWERS) or (chosen and source.wants_grid))
    for i in chosen:
        u = u.with_value(i, top)
    for i, gap in zip(chosen, _gaps(source)[-len(chosen) :], strict=True):
        u = u.with_value(i, float(exact_geometry(u).envelope[i] - gap * spread))
    assume(all(exact_geometry(u).measures.values()))
    return Case(u)


def coincident_kinds(needs: Needs) -> tuple[str, ...]:
    """The code's kinds of target in which two constraints can coincide. With no weights, that takes a mirror image."""
    if "positive" in needs or "convex" in needs:
        return ()
    if "unweighted" in needs:
        return tuple(kind for kind in needs.targets if kind != "skew" and "inside" not in needs)
    return needs.targets


def coincident_sites(source: Source, dim: int, size: int) -> SiteCase:
    """Sites whose plane is one that a cell has already: a neighbour's, a wall's, and that of its own image."""
    kind, source = source.taking_turns(coincident_kinds(source.needs))
    # Only among very few sites does a cell reach its own image.
    is_alone = kind in ("periodic", "skew") and source.in_turn([True, False])
    case = _short_sites(kind, source, dim, 1 if is_alone else max(1, size - 3))
    sites = case.sites
    for half_spaces in (_neighbours, _walls, _images):
        sites = _with_flat_cell(sites, source.shuffled(list(half_spaces(case.sites, source))), source) or sites
    assume(len(sites) > case.size)
    return _ordinary(SiteCase(sites).only(source.shuffled(range(len(sites)))), source)


def _short_sites(kind: str, source: Source, dim: int, count: int) -> SiteCase:
    """Sites with small weights. Their numbers have so few bits that sums and products of them are exact."""
    places = [tuple(source.integer(1, 15) / 16 for _ in range(dim)) for _ in range(count)]
    sides = source.choice([(1.0, 1.0, 1.0), (2.0, 1.0, 1.0), (4.0, 4.0, 4.0)])[:dim]
    case = Layout(kind, places, sides=sides).finish(source)
    return case if "unweighted" in source.needs else case.with_values(source.integer(0, 2) / 256 for _ in case.points)


Step = tuple[int, HalfSpace, Rational]
"""A site, one of its half-spaces (a, b), and the multiple of a at which a new site goes."""


def _bisector(x: Vector, y: Vector, lead: Rational) -> HalfSpace:
    """Where |v - x|² - lead <= |v - y|²."""
    return sub(y, x), (square(y) - square(x) + lead) / 2


def _neighbours(sites: Sites, source: Source) -> Iterator[Step]:
    for i, x in enumerate(sites.points):
        for j in range(i):
            y = add(x, sites.target.lattice.shortest(sub(sites.points[j], x)))
            yield i, _bisector(x, y, sites.weights[i] - sites.weights[j]), HALF


def _walls(sites: Sites, source: Source) -> Iterator[Step]:
    """The new site is the mirror image, or lies between the site and the wall."""
    is_mirrored = "unweighted" in source.needs or ("inside" not in source.needs and source.one_in(2))
    for i, x in enumerate(sites.points):
        for wall in sites.target.halfspaces:
            a, b = wall[:-1], wall[-1]
            to_wall = (b - dot(a, x)) / square(a)
            yield i, (a, b), 2 * to_wall if is_mirrored else Rational(int(32 * to_wall), 64)


def _images(sites: Sites, source: Source) -> Iterator[Step]:
    for i, x in enumerate(sites.points):
        for period in sites.target.periods:
            yield i, _bisector(x, add(x, period), Rational(0)), source.choice([HALF, HALF / 2])


def _with_flat_cell(sites: Sites, steps: list[Step], source: Source) -> Sites | None:
    """The sites and one more, whose cell is a facet of another's: by the first of the steps that gives one."""
    for i, (a, b), t in steps:
        x = sites.points[i]
        y = add(x, scale(t, a))
        weight, place = sites.weights[i] + square(y) - square(x) - 2 * t * b, sites.target.wrap(y)
        is_new = t > 0 and place not in map(sites.target.wrap, sites.points)
        if is_new and all(map(is_double, (*place, weight))) and _suits(source.needs, sites, place, weight):
            more = Sites([*sites.points, place], [*sites.weights, weight], sites.target)
            if power_cell(more, len(sites)).dimension == sites.dim - 1:
                return more
    return None


def _suits(needs: Needs, sites: Sites, place: Vector, weight: Rational) -> bool:
    return ("inside" not in needs or sites.target.holds(place)) and not ("unweighted" in needs and weight)


def vanishing_sites(source: Source, dim: int, size: int) -> SiteCase:
    """Three cells about to shrink to a point, each about a thousand times nearer than the last; and a sliver."""
    gaps, sliver = _gaps(source), HALF ** source.power(SLIVER_POWERS)
    kind, source = source.taking_turns(source.needs.targets)
    if "unweighted" in source.needs:
        return _enclosed(kind, source, dim, size, gaps)
    if source.wants_grid:
        case = Layout(kind, layouts.lattice(source, dim, size)).finish(source)
    else:
        case = _short_sites(kind, source, dim, max(1, size - 1))
    chosen = source.shuffled(range(case.size))[2 : 2 + len(gaps)]
    assume(chosen)
    kept = [i for i in range(case.size) if i not in chosen]
    unit = max(square(sub(x, case.points[0])) for x in case.points)
    weights = list(case.values)
    for i, gap in zip(chosen, gaps[-len(chosen) :], strict=True):
        others = case.with_values(weights).only(kept).sites
        weights[i] = Rational(float(_critical_weight(others, case.points[i]) + gap * unit))
        kept.append(i)
    sites = case.with_values(weights).sites
    more = None if source.wants_grid else _with_flat_cell(sites, list(_neighbours(sites, source)), source)
    if more is not None:
        sites = more.with_weight(len(sites), float(more.weights[-1] + sliver * unit))
    return SiteCase(sites).only([i for i, volume in enumerate(exact_volumes(sites)) if volume])


def _critical_weight(sites: Sites, x: Vector) -> Rational:
    """The weight at which a new site at x begins to have a cell. It appears at a vertex of the others' diagram."""
    shortest = sites.target.lattice.shortest
    return min(
        square(shortest(sub(x, v))) - square(sub(v, sites.points[j])) + sites.weights[j]
        for j in range(len(sites))
        for v in power_cell(sites, j).vertices
    )


def _enclosed(kind: str, source: Source, dim: int, size: int, gaps: list[Rational]) -> SiteCase:
    """Without weights, a cell is small only if other sites are close around it."""
    centre, *others = layouts.scattered(source, dim, max(1, size - dim - 1))
    radius = float(source.choice(gaps))
    around = [tuple(c + t for c, t in zip(centre, x, strict=True)) for x in shapes.simplex(dim, radius)]
    return Layout(kind, [centre, *around, *others]).finish(source)
