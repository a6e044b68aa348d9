"""Holding inputs to a code's needs: the test of one input, and families remade so that their cases meet it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from math import prod

from opverify.numerals import nearest_double
from opverify.oracles.inputs import grids
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.family import Family, Maker
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.recent import cells_of, geometry_of
from opverify.oracles.inputs.source import Source
from opverify.oracles.inputs.tiers import why_adversarial
from opverify.oracles.outcomes import assume
from opverify.reference import NodalFunction, Rational
from opverify.reference.linear import ONE, ZERO, Vector, centroid, square, sub

# A paraboloid that is added, or a mass that stands in for 0, is one of these parts of the data's size.
SMALL_PARTS = (Rational(1, 8), Rational(1, 64), Rational(1, 1024))
# The needs that a case on nodes can be altered to meet.
ABOUT_NODES = frozenset({"grid", "hull-boundary", "positive", "convex"})


def unmet(needs: Needs, case: AnyCase) -> str:
    """The first need that the input does not meet, or nothing. With masses, the case is a problem."""
    if "ordinary" in needs and why_adversarial(case):
        return "ordinary"
    if "grid" in needs and not grids.shape_of(case.points, needs.box):
        return "grid"
    return _unmet_by_sites(needs, case) if isinstance(case, SiteCase) else _unmet_by_nodes(needs, case)


def _unmet_by_sites(needs: Needs, case: SiteCase) -> str:
    """Sites whose cells all have volume are convex, too."""
    if "inside" in needs and not all(map(case.target.holds, case.points)):
        return "inside"
    if case.masses is not None:
        return ""
    if "unweighted" in needs and any(case.values):
        return "unweighted"
    word = next((word for word in ("positive", "convex") if word in needs), "")
    return word if word and not all(cells_of(case.sites).volumes) else ""


def _unmet_by_nodes(needs: Needs, case: Case) -> str:
    if "hull-boundary" in needs and sum(case.boundary) > len(case.nodes.hull.surface):
        return "grid" if "grid" in needs else "hull-boundary"
    if case.masses is None:
        return _unmet_by_function(needs, case.u)
    if "positive" in needs and not all(case.masses[i] > 0 for i in case.interior):
        return "positive"
    return "convex" if "convex" in needs and not _has_convex_boundary(case.u) else ""


def _unmet_by_function(needs: Needs, u: NodalFunction) -> str:
    if "positive" in needs and not all(geometry_of(u).measures.values()):
        return "positive"
    return "convex" if "convex" in needs and tuple(geometry_of(u).envelope) != u.values else ""


def _boundary_envelope(u: NodalFunction) -> Vector:
    """The envelope of the boundary values alone."""
    top, flags = max(u.values), u.nodes.boundary
    return geometry_of(NodalFunction(u.nodes, (u[i] if flag else top for i, flag in enumerate(flags)))).envelope


def _has_convex_boundary(u: NodalFunction) -> bool:
    return all(level == u[i] for i, level in enumerate(_boundary_envelope(u)) if u.nodes.boundary[i])


def fitted(family: Family, needs: Needs, *, alterable: bool, solving: bool) -> Family | None:
    """The family with cases made for these needs, or None if it has no place under them.

    Cases that are not `alterable` are left as they are, and are not sent if they miss a need. If `solving`, a case
    stands for a problem: with its own masses, or else with its measures.
    """
    if family.on_grids == ("never" if "grid" in needs else "only"):
        return None
    if family.suits and not family.suits(needs):
        return None
    if family.of_sites:
        return replace(family, make=_told(family.make, needs), sizes=_site_sizes(family, needs, solving))
    if needs.box and family.least_in:
        dim = len(needs.box[0])
        sizes = sorted({max(size, family.least_in(needs.box)) for size in family.sizes[dim]})
        return replace(family, make=_told(family.make, needs), sizes={dim: tuple(sizes)})
    if alterable and ABOUT_NODES.intersection(needs.words):
        return replace(family, make=_altering(family.make, needs, solving), sizes=_node_sizes(family, needs))
    return replace(family, make=_told(family.make, needs)) if family.factors else family


# Checks that have the same maker share its cases. So these two give the same function for the same arguments.
@cache
def _told(make: Maker, needs: Needs) -> Maker:
    """The maker, with the needs in its source."""
    return lambda source, dim, size: make(source.within(needs), dim, size)


@cache
def _altering(make: Maker, needs: Needs, solving: bool) -> Maker:
    """The maker, with each case altered until it meets the needs."""
    return partial(_altered, make, needs, solving)


def _site_sizes(family: Family, needs: Needs, solving: bool) -> dict[int, tuple[int, ...]]:
    """A code with more kinds of target gets more cases, though not as many more."""
    repeats = 1 if family.once or family.factors or solving else (len(needs.targets) + 1) // 2
    return {
        dim: tuple(_grid_size(needs, dim, size, 0) for size in sizes for _ in range(repeats))
        for dim, sizes in family.sizes.items()
    }


def _node_sizes(family: Family, needs: Needs) -> dict[int, tuple[int, ...]]:
    return {
        dim: tuple(_grid_size(needs, dim, size, turn) for turn, size in enumerate(sizes))
        for dim, sizes in family.sizes.items()
        if not needs.box or dim == len(needs.box[0])
    }


def _grid_size(needs: Needs, dim: int, size: int, turn: int) -> int:
    """The size that stands in for this one, for a code that may need a grid.

    A small grid is nearly all boundary, so it gets more nodes than a small cloud. A family that begins with the least
    grid keeps that.
    """
    least: int = 3**dim
    is_small = size < 2 * least
    if needs.box:
        large_enough = (prod(shape) for shape in grids.shapes_in(needs.box) if prod(shape) >= size)
        first, second = islice(large_enough, 2)
        return second if is_small and turn % 2 else first
    return size + least if "grid" in needs and is_small and (turn, size) != (0, least) else size


def _altered(make: Maker, needs: Needs, solving: bool, source: Source, dim: int, size: int) -> Case:
    case = make(source.within(needs), dim, size)
    assert isinstance(case, Case)
    if "hull-boundary" in needs:
        everywhere = range(case.size)
        case = case.on(case.nodes.with_boundary(i in case.nodes.hull.surface for i in everywhere), everywhere)
    if case.masses is not None:
        return _altered_problem(case, needs, source)
    if solving and "positive" not in needs:  # a solver sees only the boundary values, and the measures
        is_fit = "convex" not in needs or _has_convex_boundary(case.u)
    else:
        is_fit = not _unmet_by_function(needs, case.u)
    if is_fit:
        return case
    values = list(geometry_of(case.u).envelope)
    if "convex" not in needs:
        values = [case.u[i] if flag else values[i] for i, flag in enumerate(case.boundary)]
    case = case.with_values(_strictly_convex(case.u, values, source))
    assume(not _unmet_by_function(needs, case.u))
    return case


def _altered_problem(case: Case, needs: Needs, source: Source) -> Case:
    flags, masses = case.boundary, case.columns["masses"]
    if "positive" in needs:
        least = (max(masses) or ONE) * source.choice(SMALL_PARTS)
        masses = tuple(ZERO if flag else mass or least for flag, mass in zip(flags, masses, strict=True))
    if "convex" in needs and not _has_convex_boundary(case.u):
        case = case.with_values(_strictly_convex(case.u, _boundary_envelope(case.u), source)).as_problem(masses)
    return case.with_columns(masses=masses)


def _strictly_convex(u: NodalFunction, convex: Sequence[Rational], source: Source) -> list[float]:
    """Convex values plus a shallow paraboloid. They keep their kinks, and stay convex as doubles."""
    points = u.nodes.points
    depth = source.choice(SMALL_PARTS) * (max(u.values) - min(u.values) or ONE)
    middle, extents = centroid(points), [max(axis) - min(axis) for axis in zip(*points, strict=True)]

    def paraboloid(x: Vector) -> Rational:
        return square(tuple(t / extent for t, extent in zip(sub(x, middle), extents, strict=True)))

    return [nearest_double(value + depth * paraboloid(x)) for value, x in zip(convex, points, strict=True)]
