"""Lists of families for particular ops: with masses for solvers, small for whole cells, and with a second request."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from opverify.oracles.inputs.case import Case, SiteCase
from opverify.oracles.inputs.families import shapes
from opverify.oracles.inputs.families.large import SITE_LADDER, first_rungs
from opverify.oracles.inputs.families.mixed import MIXED_PROBLEMS, MIXED_SITES, MIXED_TRANSPORTS
from opverify.oracles.inputs.families.sites import LARGE_SITES, SITE_FAMILIES
from opverify.oracles.inputs.family import Family, Maker
from opverify.oracles.inputs.source import Source
from opverify.reference import NodalFunction
from opverify.reference.linear import vector

MOST_SITES = {2: 32, 3: 16}
# These differ from the others only in their weights, which a solver is not given.
WEIGHTED = ("heavy-weights", "tilted-weights", "coincident-sites", "vanishing-sites")


def _problem_maker(kind: str) -> Maker:
    def make(source: Source, dim: int, size: int) -> Case:
        bulk, mass = source.bulk(size), 2.0 ** (source.integer(-1, 3) - size.bit_length())
        g = source.choice([lambda x: 0.0, shapes.convex(source, dim)])
        draft = (shapes.unit_lattice if size >= 3**dim else shapes.scatter)(source, dim, size)
        case = draft.sampled((lambda x: bulk.integer(-4, 4) / 8) if kind == "rough-boundary" else g).finish(source)
        weights: dict[str, Callable[[], float]] = {
            "uneven-masses": lambda: 0.5 ** (40 * bulk.integer(0, 1) + bulk.integer(0, 3)),
            "point-masses": lambda: float(bulk.one_in(3)),
        }
        weight = weights.get(kind, lambda: 1.0)
        return case.as_problem(0 if flag else mass * weight() for flag in case.boundary)

    return make


PROBLEMS = (
    *(
        Family(kind, _problem_maker(kind), {2: (8, 8, 25), 3: (10, 14, 36)})
        for kind in ("even-masses", "uneven-masses", "point-masses", "rough-boundary")
    ),
    MIXED_PROBLEMS,
    Family(
        "even-masses-1e4", _problem_maker("even-masses"), {2: (10201,), 3: (10648,)}, effort=1, once=True, least=10**4
    ),
    Family("even-masses-1e5", _problem_maker("even-masses"), {2: (100489,)}, effort=2, once=True, least=10**5),
)


def _with_masses(make: Maker, source: Source, dim: int, size: int) -> SiteCase:
    """Equal masses, random ones, and some that are thousands or billions of times smaller than others."""
    case, bulk = make(source, dim, size), source.bulk(size)
    assert isinstance(case, SiteCase)
    small = source.choice([1, 1, 1, 2**-14, 2**-14, 2**-30])
    even = source.one_in(2) and small == 1
    masses = vector(1 if even else bulk.integer(1, 16) * (small if bulk.one_in(3) else 1) for _ in case.points)
    return replace(case, columns={"masses": masses})


def _for_solvers(family: Family) -> Family:
    sizes = {
        dim: tuple(n if family.least else min(n, MOST_SITES[dim]) for n in listed[:4])
        for dim, listed in family.sizes.items()
    }
    return replace(family, make=partial(_with_masses, family.make), sizes=sizes)


TRANSPORTS = (
    *(_for_solvers(family) for name, family in SITE_FAMILIES.items() if name not in WEIGHTED),
    MIXED_TRANSPORTS,
    *SITE_LADDER,
    _for_solvers(LARGE_SITES[0].sized([300], [])),
    _for_solvers(LARGE_SITES[2].sized([10**4], [])),
)


FOR_WHOLE_CELLS = (
    *(replace(family, lean={2: 4, 3: 2}) for family in SITE_FAMILIES.values()),
    replace(MIXED_SITES, lean={2: 21, 3: 4}),
    *(replace(family, lean={2: 1, 3: 0}) for family in first_rungs(SITE_LADDER)),
)


def two_weightings(source: Source, dim: int, size: int) -> SiteCase:
    """Sites with masses, and other weights for later."""
    case = TRANSPORTS[0].make(source, dim, size)
    assert isinstance(case, SiteCase)
    return replace(case, columns={**case.columns, "later": case.values[::-1]})


def two_functions(source: Source, dim: int, size: int) -> Case:
    """A paraboloid, and for later a function with other neighbours and a node above its envelope."""
    case = shapes.some_nodes(source, dim, size).sampled(shapes.paraboloid).finish(source)
    skew = shapes.shear(source, dim, 3)
    later = NodalFunction.sample(case.nodes, lambda x: shapes.paraboloid(shapes.apply(skew, tuple(map(float, x)))))
    if source.in_turn([False, True]) and "convex" not in source.needs and "positive" not in source.needs:
        later = later.with_value(source.choice(case.nodes.interior), max(later.values))
    return replace(case, columns={"later": later.values})


TWO_FUNCTIONS = Family("two-functions", two_functions, {2: (8, 9, 16, 12), 3: (12, 14, 27, 9)})
TWO_WEIGHTINGS = Family("two-weightings", two_weightings, {2: (3, 3, 5, 12), 3: (4, 7)}, of_sites=True)
