"""Each op against the reference, judged by backward error."""

from collections.abc import Sequence
from dataclasses import replace

from opverify.oracles.inputs import regions
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.families import FAMILIES, LARGE, ON_GRIDS, shapes
from opverify.oracles.inputs.families.large import LADDER, RUNGS, SITE_LADDER
from opverify.oracles.inputs.families.mixed import MIXED, MIXED_SITES
from opverify.oracles.inputs.families.sites import LARGE_SITES, SITE_FAMILIES
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import UNDERFLOW, Interval, Truth, error_grade, worst_grade
from opverify.oracles.judging.check import REFERENCE, Check, Judge, Kind
from opverify.oracles.judging.implementation import SITE_OPS
from opverify.oracles.judging.manufactured import manufactured
from opverify.oracles.judging.pde import PDE_CHECKS
from opverify.oracles.judging.proved import PROBLEMS, compare_with_proof
from opverify.oracles.judging.repeats import repeatedly
from opverify.oracles.judging.shape_comparisons import compare_cells, compare_mesh
from opverify.oracles.judging.site_truth import SiteTruth, site_truth_of
from opverify.oracles.judging.subject import Subject, as_doubles
from opverify.oracles.judging.transport import TRANSPORTS, compare_transport
from opverify.oracles.outcomes import Grade, OutOfScope, Violation, show
from opverify.reference import NodalFunction, Nodes, Rational
from opverify.reference.linear import ZERO, Vector, centroid, scale, sub


def judge_measures(truth: Truth | SiteTruth, got: dict[int, Rational], tolerance: Rational) -> Grade:
    """On a large input only the worst nodes get a grade of their own. The others pass by a quick bound if they can."""
    bounds = {i: truth.sure_tolerance(i, got[i]) for i in got if got[i] != truth.measure(i)}
    nodes = sorted(bounds, key=bounds.__getitem__, reverse=True)
    floor = max([bounds[i] for i in nodes if truth.measure(i)][truth.graded :], default=ZERO)
    grade, i = worst_grade(nodes, lambda i, t: truth.accepts_measure(i, got[i], t), tolerance, floor)
    if i is not None:
        expected = _expected(truth.measure(i), truth.measure_range(i, tolerance))
        raise Violation(
            f"the {'measure' if isinstance(truth, Truth) else 'volume'} is wrong",
            node=i,
            expected=expected,
            got=got[i],
            grade=grade,
        )
    return Grade(grade, grade)


def judge_envelope(truth: Truth, got: Vector, tolerance: Rational) -> Grade:
    exact = tuple(map(truth.envelope_at, range(len(got))))
    nodes = sorted((i for i, value in enumerate(got) if value != exact[i]), key=lambda i: -abs(got[i] - exact[i]))
    grade, i = worst_grade(nodes, lambda i, t: truth.accepts_envelope(i, got[i], t), tolerance)
    if i is not None:
        expected = _expected(exact[i], truth.envelope_range(i, tolerance))
        raise Violation("the envelope is wrong", node=i, expected=expected, got=got[i], grade=grade)
    return Grade(grade, grade)


def judge_solution(truth: Truth, got: Vector, subject: Subject) -> Grade:
    """The grade is the real error. The strain is that as a part of what is allowed, on the scale of the tolerance."""
    exact = truth.u.values
    errors, allowed = list(map(abs, sub(got, exact))), subject.solve_tolerance * truth.spread
    worst = errors.index(max(errors))
    grade = error_grade(errors[worst], exact)

    def accepted(i: int) -> Interval:
        return truth.solution_range(i, subject.tolerance, subject.solve_tolerance)

    for i in sorted((i for i, error in enumerate(errors) if error > allowed), key=errors.__getitem__, reverse=True):
        if got[i] not in accepted(i):
            expected = _expected(exact[i], accepted(i))
            raise Violation("the solution is wrong", node=i, expected=expected, got=got[i], grade=grade)
    return Grade(grade, float(errors[worst] / (accepted(worst).high - exact[worst]) * subject.tolerance))


def _expected(exact: Rational, accepted: Interval) -> str:
    return f"{show(exact)} [accepted: {Interval(*map(_short, (accepted.low, accepted.high)))}]"


def _short(bound: Rational) -> Rational:
    return bound if abs(bound) > 2 * UNDERFLOW else ZERO


def compare_measures(case: Case, subject: Subject) -> Grade:
    truth = truth_of(case.u)
    as_doubles(tuple(map(truth.measure, case.nodes.interior)))
    return judge_measures(truth, subject.ask_measures(case.u), subject.tolerance)


def compare_envelope(case: Case, subject: Subject) -> Grade:
    return judge_envelope(truth_of(case.u), subject.ask_envelope(case.u), subject.tolerance)


def compare_solve(case: Case, subject: Subject) -> Grade:
    truth = truth_of(case.u)
    return judge_solution(truth.lowered, subject.solve(manufactured(truth)).values, subject)


def compare_volumes(case: SiteCase, subject: Subject) -> Grade:
    return judge_measures(site_truth_of(case.sites), subject.ask_volumes(case.sites), subject.tolerance)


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


def successive(case: AnyCase) -> Sequence[AnyCase]:
    """Requests that a cache or a warm start would confuse: the same points, then the same values, then neither."""
    if isinstance(case, SiteCase):
        once = SiteCase(case.sites, {"masses": case.columns["masses"]})
        other = SiteCase(case.sites.with_weights(case.columns["later"]), {"masses": case.columns["masses"][::-1]})
        grown = regions.moved(case.sites.target, Rational(9, 8), scale(Rational(-1, 8), centroid(case.points)))
        return [once, other, other.at(case.points, grown), once.only(range(case.size)[::-1]), once]
    later, kept = Case(case.function("later")), range(len(case.nodes))
    doubled = Nodes((tuple(2 * t for t in x) for x in case.nodes.points), case.nodes.boundary)
    stretched = Nodes(((2 * x[0], *x[1:]) for x in case.nodes.points), case.nodes.boundary)
    first = Case(case.u)
    return [first, later, later.on(stretched, kept), later.on(doubled, kept), first.reordered(kept[::-1]), first]


def in_succession(compare: Judge) -> Judge:
    """Those of the requests that the code takes, one after the other."""

    def judge(case: AnyCase, subject: Subject) -> None:
        for k, request in enumerate(successive(case)):
            try:
                compare(request, subject)
            except OutOfScope:
                if k == 0:
                    raise
            except Violation as violation:
                if (request.points, request.values) != (case.points, case.values):
                    violation.message += f", for {_describe(request)}"
                raise

    return judge


def _describe(case: AnyCase) -> str:
    return f"{[tuple(map(float, (*x, value))) for x, value in zip(case.points, case.values, strict=True)]!s:.300}"


def _capped(plane: int, space: int, lean: int | None = None) -> list[Family]:
    """The families at no more than these sizes, for the comparisons that cost more. `lean` is a count of cases."""
    capped = [
        family.sized(*([min(n, cap) for n in family.sizes[dim]] for dim, cap in ((2, plane), (3, space))))
        for family in (*FAMILIES.values(), *ON_GRIDS)
    ]
    return [replace(family, lean={2: lean, 3: lean}) for family in capped] if lean else capped


def _comparison(name: str, op: str, statement: str, families: Sequence[Family], judge: Judge) -> Check:
    if "/" in name:
        return Check(
            name,
            REFERENCE,
            statement,
            frozenset([op]),
            tuple(families),
            judge,
            kind=Kind.SUCCESSION,
            comparison=op,
            stream="succession",
        )
    # A failure in a succession that needs no earlier request is filed under the comparison, by its family's name.
    refiled = (_SITE_SUCCESSION if op in SITE_OPS else _SUCCESSION)[0].sized((), ())
    return Check(name, REFERENCE, statement, frozenset([op]), (*families, refiled), judge, graded=True)


_SUCCESSION = [Family("two-functions", two_functions, {2: (8, 9, 16, 12), 3: (12, 14, 27, 9)})]
_SITE_SUCCESSION = [Family("two-weightings", two_weightings, {2: (3, 3, 5, 12), 3: (4, 7)}, of_sites=True)]
_FOR_ALL = (MIXED, *LARGE, *LADDER)
# Each simplex that is not in our own mesh is slow to judge, so ties stay on the lower rungs.
_WITH_FEW_TIES = (replace(LADDER[0], lean={3: 2}), LADDER[1].sized(RUNGS[2][:2], RUNGS[3][:1]))
_AFRESH = "An answer does not depend on the requests before it."
COMPARISONS: tuple[Check, ...] = (
    _comparison(
        "measures",
        "measures",
        "Each measure is the volume of the node's cell.",
        [*FAMILIES.values(), *ON_GRIDS, *_FOR_ALL],
        compare_measures,
    ),
    _comparison(
        "envelope",
        "envelope",
        "The envelope is the largest convex function below the values.",
        [*_capped(140, 64), *_FOR_ALL],
        compare_envelope,
    ),
    _comparison(
        "solve",
        "solve",
        "Given the exact measures of a convex function as masses, the solver returns that function.",
        [*_capped(64, 64), *_FOR_ALL],
        compare_solve,
    ),
    _comparison(
        "solve-proved",
        "solve",
        "On a problem whose solution is not rational, the solver lands near its proved enclosure.",
        PROBLEMS,
        compare_with_proof,
    ),
    *PDE_CHECKS,
    _comparison(
        "cells",
        "subdifferential",
        "The vertices span the node's subdifferential.",
        [*_capped(40, 36, lean=2), MIXED.sized([20] * len(MIXED.sizes[2]), [48] * len(MIXED.sizes[3])), *LADDER[:2]],
        compare_cells,
    ),
    _comparison(
        "mesh",
        "mesh",
        "The simplices tile the hull, and the interpolant on them is the envelope.",
        [*_capped(40, 36, lean=2), MIXED, *_WITH_FEW_TIES],
        compare_mesh,
    ),
    _comparison(
        "volumes",
        "volumes",
        "Each volume is that of the site's cell in the target.",
        [*SITE_FAMILIES.values(), MIXED_SITES, *LARGE_SITES, *SITE_LADDER],
        compare_volumes,
    ),
    _comparison(
        "transport",
        "transport",
        "Up to one constant, the weights are near the proved ones that give each cell its mass.",
        TRANSPORTS,
        compare_transport,
    ),
    _comparison("succession/volumes", "volumes", _AFRESH, _SITE_SUCCESSION, in_succession(compare_volumes)),
    _comparison("succession/transport", "transport", _AFRESH, _SITE_SUCCESSION, in_succession(compare_transport)),
    _comparison("succession/measures", "measures", _AFRESH, _SUCCESSION, in_succession(compare_measures)),
    _comparison("succession/envelope", "envelope", _AFRESH, _SUCCESSION, in_succession(compare_envelope)),
    _comparison("succession/solve", "solve", _AFRESH, _SUCCESSION, in_succession(compare_solve)),
)


def _repeats(check: Check) -> Check:
    """On a few small cases of the check's own."""
    family = next(family for family in check.families if family.name in REPEATED)
    statement = "Every answer is right, however often the same request comes."
    few = family.sized(*(sorted(family.sizes[dim])[: 1 if family.once else 2] for dim in (2, 3)))
    return replace(
        check,
        name=f"repeats/{check.name}",
        statement=statement,
        families=(replace(few, once=False, on_grids="too"),),
        judge=repeatedly(check.judge),
        graded=False,
        kind=Kind.SUCCESSION,
        theorem="",
        comparison=check.name,
        stream="repeats",
        has_spares=True,
    )


REPEATED = ("non-convex", "random-sites", "affine-f", "quadratic")
COMPARISONS += tuple(_repeats(check) for check in COMPARISONS if check.is_comparison and check.name != "solve-proved")
