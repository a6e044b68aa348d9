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
from opverify.oracles.inputs.source import Source
from opverify.oracles.inputs.tiers import why_adversarial
from opverify.oracles.outcomes import assume
from opverify.proofs import exact_geometry, exact_volumes
from opverify.reference import NodalFunction, Rational
from opverify.reference.linear import ONE, ZERO, Vector, centroid

# Values are made strictly convex with a paraboloid of one of these parts of their range.
BENDS = (Rational(1, 8), Rational(1, 64), Rational(1, 1024))


def unmet(needs: Needs, case: AnyCase) -> str:
    """The first need that the input does not meet, or nothing. With masses, the case is a problem."""
    if "ordinary" in needs and why_adversarial(case):
        return "ordinary"
    if "grid" in needs and not grids.shape_of(case.points, needs.box):
        return "grid"
    if isinstance(case, SiteCase):
        return _unmet_by_sites(needs, case)
    if "hull-boundary" in needs and sum(case.boundary) > len(case.nodes.hull.surface):
        return "grid" if "grid" in needs else "hull-boundary"
    return _unmet_by_values(needs, case.u, case.columns.get("masses"))


def _unmet_by_sites(needs: Needs, case: SiteCase) -> str:
    """Sites whose cells all have volume are convex, too."""
    if "inside" in needs and not all(map(case.sites.target.holds, case.points)):
        return "inside"
    if "masses" in case.columns:
        return ""
    if "unweighted" in needs and any(case.values):
        return "unweighted"
    word = next((word for word in ("positive", "convex") if word in needs), "")
    return word if word and not all(exact_volumes(case.sites)) else ""


def _unmet_by_values(needs: Needs, u: NodalFunction, masses: Sequence[Rational] | None) -> str:
    if masses is not None:
        if "positive" in needs and not all(masses[i] > 0 for i in u.nodes.interior):
            return "positive"
        return "convex" if "convex" in needs and not _has_convex_boundary(u) else ""
    if "positive" in needs and not all(exact_geometry(u).measures.values()):
        return "positive"
    return "convex" if "convex" in needs and tuple(exact_geometry(u).envelope) != u.values else ""


def _from_boundary(u: NodalFunction) -> Vector:
    """The envelope of the boundary values alone."""
    top, flags = max(u.values), u.nodes.boundary
    return exact_geometry(NodalFunction(u.nodes, (u[i] if flag else top for i, flag in enumerate(flags)))).envelope


def _has_convex_boundary(u: NodalFunction) -> bool:
    return all(level == u[i] for i, level in enumerate(_from_boundary(u)) if u.nodes.boundary[i])


def fitted(family: Family, needs: Needs, *, alterable: bool, solving: bool) -> Family | None:
    """The family with cases made for these needs, or None if it has no place under them.

    If `solving`, a case stands for a problem: its own masses, or else its measures.
    """
    if family.on_grids == ("never" if "grid" in needs else "only"):
        return None
    if family.suits and not family.suits(needs):
        return None
    if family.of_sites:
        # A code with more kinds of target gets more cases, though not as many more.
        repeats = 1 if family.once or family.factors or solving else (len(needs.targets) + 1) // 2
        each = {dim: tuple(n for n in sizes for _ in range(repeats)) for dim, sizes in family.sizes.items()}
        if "grid" in needs:
            each = {dim: tuple(_room(needs, dim, n, 0) for n in sizes) for dim, sizes in each.items()}
        return replace(family, make=_knowing(family.make, needs), sizes=each)
    if needs.box and family.least_in:
        sizes = tuple(sorted({max(size, family.least_in(needs.box)) for size in family.sizes[len(needs.box[0])]}))
        return replace(family, make=_knowing(family.make, needs), sizes={len(needs.box[0]): sizes})
    if not (alterable and set(needs.words) - {"ordinary", "inside", "unweighted"}):
        return replace(family, make=_knowing(family.make, needs)) if family.factors else family
    dims = [dim for dim in family.sizes if not needs.box or dim == len(needs.box[0])]
    roomy = {dim: tuple(_room(needs, dim, n, turn) for turn, n in enumerate(family.sizes[dim])) for dim in dims}
    return replace(family, make=_fitter(family.make, needs, solving), sizes=roomy)


@cache
def _knowing(make: Maker, needs: Needs) -> Maker:
    """Checks that have the same maker share its cases, so there is one for each."""
    return lambda source, dim, size: make(source.within(needs), dim, size)


@cache
def _fitter(make: Maker, needs: Needs, solving: bool) -> Maker:
    return partial(_fitting, make, needs, solving)


def _room(needs: Needs, dim: int, size: int, turn: int) -> int:
    """A small grid is nearly all boundary, so it gets more nodes than a small cloud. Yet the least is met, at first."""
    least: int = 3**dim
    if not needs.box:
        return size + least * ("grid" in needs and size < 2 * least and (turn, size) != (0, least))
    larger = (prod(shape) for shape in grids.shapes_in(needs.box) if prod(shape) >= size)
    return next(islice(larger, turn % 2 * (size < 2 * least), None))


def _fitting(make: Maker, needs: Needs, solving: bool, source: Source, dim: int, size: int) -> Case:
    case = make(source.within(needs), dim, size)
    assert isinstance(case, Case)
    if "hull-boundary" in needs:
        everywhere = range(len(case.nodes))
        case = case.on(case.nodes.with_boundary(i in case.nodes.hull.surface for i in everywhere), everywhere)
    if "masses" in case.columns:
        return _fitting_problem(case, needs, source)
    lowers_boundary = solving and "convex" in needs and not _has_convex_boundary(case.u)
    if lowers_boundary or _unmet_by_values(needs if "positive" in needs or not solving else Needs(), case.u, None):
        u, envelope = case.u, exact_geometry(case.u).envelope
        kept = [flag and "convex" not in needs for flag in case.nodes.boundary]
        case = replace(case, u=_bent(u, [u[i] if keep else envelope[i] for i, keep in enumerate(kept)], source))
        assume(not _unmet_by_values(needs, case.u, None))
    return case


def _fitting_problem(case: Case, needs: Needs, source: Source) -> Case:
    flags, masses = case.nodes.boundary, case.columns["masses"]
    if "positive" in needs:
        least = (max(masses) or ONE) * source.choice(BENDS)
        masses = tuple(ZERO if flag else mass or least for flag, mass in zip(flags, masses, strict=True))
    u = case.u
    if "convex" in needs and not _has_convex_boundary(u):
        u = NodalFunction(
            u.nodes, (v * flag for v, flag in zip(_bent(u, _from_boundary(u), source).values, flags, strict=True))
        )
    return replace(case, u=u, columns={**case.columns, "masses": masses})


def _bent(u: NodalFunction, values: Sequence[Rational], source: Source) -> NodalFunction:
    """Convex values plus a paraboloid. They keep their kinks, and stay convex as doubles."""
    points, depth = u.nodes.points, source.choice(BENDS) * (max(u.values) - min(u.values) or ONE)
    axes = [
        (middle, max(axis) - min(axis))
        for middle, axis in zip(centroid(points), zip(*points, strict=True), strict=True)
    ]
    bowl = (
        sum((((t - middle) / extent) ** 2 for t, (middle, extent) in zip(x, axes, strict=True)), ZERO) for x in points
    )
    return NodalFunction(u.nodes, (nearest_double(value + depth * q) for value, q in zip(values, bowl, strict=True)))
