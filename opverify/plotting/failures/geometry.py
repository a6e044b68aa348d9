"""The panels of a failure: its points with their mesh or their cells, and the cell of the point at fault.

Nothing is drawn that was not computed. A problem is solved first, and if it cannot be, only its data are shown.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations

from gmpy2 import mpfr

from opverify.errors import InvalidInput, NotConverged, name_nodes
from opverify.oracles.inputs.regions import corners_of
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.near_solutions import nearly_solved, nearly_transported
from opverify.plotting.failures.failure import Failure
from opverify.plotting.failures.panel import Dot, Panel, Segment
from opverify.proofs import exact_geometry, exact_volumes
from opverify.reference import NodalFunction, Nodes, Polytope, Problem, Rational, Sites, power_cell
from opverify.reference.linear import ONE, Vector, add, centroid, scale, simplex_volume, square, sub

LABELLED_POINTS, LABELLED_VERTICES, DRAWN_CELLS, DRAWN_POINTS = 20, 10, 64, 600
SHAPES = ("is empty", "is a point", "is a segment", "is a polygon", "is a polyhedron")


def panels(failure: Failure) -> list[Panel]:
    exact = failure.case.exact
    if isinstance(exact, Sites):
        return _of_sites(failure, exact)
    return _of_nodes(failure, exact) if failure.has_values else [_unsolved(failure, exact.nodes)]


def _of_nodes(failure: Failure, u: NodalFunction) -> list[Panel]:
    masses, focus, nodes, is_exact = failure.masses, failure.focus, u.nodes, True
    if masses is not None and not _has_measures(u, masses):
        solution = _solution(u, masses)
        if solution is None:
            return [_unsolved(failure, nodes)]
        u, is_exact = solution, False
    truth, shown = truth_of(u), _nearest(nodes.points, failure)
    labels = {j: brief(u[j], is_exact=is_exact or nodes.boundary[j]) for j in shown}
    dots = _dots(failure, nodes.points, labels, nodes.boundary)
    edges, whole = _edges(truth.mesh, shown), "the mesh of"
    if nodes.dim > 2 and len(shown) > LABELLED_POINTS and focus is not None:
        edges, whole = {edge for edge in edges if focus in edge}, f"the edges at node {focus} in the mesh of"
    what = f"the envelope of {failure.heading}" if masses is None else "the true solution"
    caption = [f"{_points('node', shown, len(nodes))} and {whole} {what}. Hollow nodes are interior."]
    caption += _marks(failure, "node")
    more = [_claimed_mesh(failure, dots, nodes, truth.mesh)] if failure.simplices is not None else []
    if focus is not None and (nodes.boundary[focus] or truth.envelope_at(focus) < u[focus]):
        caption.append(f"The envelope there is {brief(truth.envelope_at(focus), is_exact=is_exact)}.")
    if focus is not None and not nodes.boundary[focus]:
        if masses is not None and not masses[focus]:
            caption.append("It has mass 0, so its cell has no volume.")
        elif truth.cell(focus).vertices or failure.claimed:
            more.append(_cell(failure, truth.cell(focus), "node", len(nodes)))
        else:
            caption.append("Its cell is empty.")
    missed = [(nodes[focus], nodes[j]) for j in failure.missed] if focus is not None else []
    return [
        Panel(" ".join(caption), dots, "Labels are index: value.", plain=_segments(nodes, edges), missed=missed),
        *more,
    ]


def _has_measures(u: NodalFunction, masses: Vector) -> bool:
    geometry = exact_geometry(u)
    return geometry.convex and all(measure == masses[i] for i, measure in geometry.measures.items())


def _solution(u: NodalFunction, masses: Vector) -> NodalFunction | None:
    if len(u.nodes) > DRAWN_POINTS:
        return None
    try:
        return nearly_solved(Problem(u.nodes, u.values, masses))
    except (InvalidInput, NotConverged):
        return None


def _unsolved(failure: Failure, nodes: Nodes) -> Panel:
    shown = _nearest(nodes.points, failure)
    caption = [f"{_points('node', shown, len(nodes))} alone. Hollow nodes are interior.", *_marks(failure, "node")]
    return Panel(" ".join(caption), _dots(failure, nodes.points, dict.fromkeys(shown, ""), nodes.boundary))


def _claimed_mesh(failure: Failure, dots: Sequence[Dot], nodes: Nodes, mesh: Iterable[Sequence[int]]) -> Panel:
    own, true = ({tuple(sorted(simplex)) for simplex in simplices} for simplices in (failure.simplices or (), mesh))
    shown = _nearest(nodes.points, failure)
    styles = {"plain": own & true, "claimed": own - true, "lacking": true - own}
    caption = (
        "The code's mesh. Simplices that only it has are orange, and those that only the first has are red. "
        "At a tie, either may be right."
    )
    return Panel(caption, dots, "", **{style: _segments(nodes, _edges(some, shown)) for style, some in styles.items()})


def _of_sites(failure: Failure, sites: Sites) -> list[Panel]:
    focus, target, shown = failure.focus, sites.target, _nearest(sites.points, failure)
    weighted = sites if failure.masses is None else _transported(sites, failure.masses)
    caption, cells, labels = [], {}, dict.fromkeys(shown, "")
    if weighted is None:
        caption.append(f"{_points('site', shown, len(sites))} and the {target.kind} target, in blue.")
    else:
        most = DRAWN_CELLS if sites.dim == 2 and len(sites) <= DRAWN_POINTS else int(focus is not None)
        cells = {j: power_cell(weighted, j) for j in shown[:most]}
        labels = {j: brief(weighted.weights[j], is_exact=weighted is sites) for j in shown}
        which = {0: "", 1: f", the true cell of site {shown[0]},", len(sites): ", their true cells,"}
        drawn = which.get(len(cells), f", {len(cells)} of their true cells,")
        caption.append(f"{_points('site', shown, len(sites))}{drawn} and the {target.kind} target, in blue.")
        if cells and target.periods:
            caption.append("A cell is drawn in one piece, and may reach past the period.")
        if failure.masses is not None:
            caption.append("The weights are those of the solution.")
    caption += _marks(failure, "site")
    more, missed = [], []
    if focus is not None:
        x = sites.points[focus]
        missed = [(x, add(x, target.lattice.shortest(sub(sites.points[j], x)))) for j in failure.missed]
    if focus in cells and cells[focus].vertices:
        more.append(_cell(_near_its_cell(failure, sites, cells[focus]), cells[focus], "site", len(sites)))
    elif focus in cells:
        caption.append("Its cell is empty.")
    dots = _dots(failure, sites.points, labels, [True] * len(sites))
    sides = [segment for cell in cells.values() for segment in _outline(cell)]
    legend = "" if weighted is None else "Labels are index: weight."
    return [Panel(" ".join(caption), dots, legend, wall=_outline(_body(sites)), plain=sides, missed=missed), *more]


def _transported(sites: Sites, masses: Vector) -> Sites | None:
    if len(sites) > DRAWN_POINTS:
        return None
    try:
        return sites if exact_volumes(sites) == sites.shares(masses) else nearly_transported(sites, masses)
    except (InvalidInput, NotConverged):
        return None


def _body(sites: Sites) -> Polytope:
    """The target, or one period of it."""
    corners = corners_of(sites.target)
    if sites.target.kind == "polytope":
        return sites.target.room(corners[0], ())
    return Polytope(tuple(corners), Polytope.box(sites.dim, ONE).planes)


def _near_its_cell(failure: Failure, sites: Sites, cell: Polytope) -> Failure:
    """Under a period, the code's centroid is drawn at its image nearest the cell."""
    middle = centroid(cell.vertices)
    return replace(
        failure, claimed=[add(middle, sites.target.lattice.shortest(sub(x, middle))) for x in failure.claimed]
    )


def _cell(failure: Failure, cell: Polytope, noun: str, count: int) -> Panel:
    is_exact, has_few = failure.masses is None, len(cell.vertices) <= LABELLED_VERTICES
    dots = [Dot(v, ("claimed",)) for v in failure.claimed[:DRAWN_POINTS]]
    for v in cell.vertices:
        label = f"({', '.join(map(brief, v))})" if has_few and is_exact else ""
        dots.append(Dot(v, ("vertex",), label, label))
    measure = brief(cell.measure, digits=6, is_exact=is_exact)
    caption = [f"The true cell of {noun} {failure.focus} {SHAPES[cell.dimension + 1]}, of measure {measure}."]
    marked = _sides(cell, count, _orange(failure))
    if failure.across is not None:
        other = "the walls" if failure.across < 0 else f"{noun} {failure.across}"
        caption.append(f"Its facet with {other} is orange." if marked else f"It has no facet with {other}.")
    elif marked:
        caption.append("The sides that the code misses are orange.")
    if failure.is_of_centroid and cell.measure:
        dots.append(Dot(_centre_of_mass(cell), ("filled",)))
        caption.append("Its centroid is black.")
    if failure.claimed:
        caption.append("The code's answer is ringed in orange.")
    return Panel(" ".join(caption), dots, plain=_outline(cell), missed=marked)


def _sides(cell: Polytope, count: int, others: Sequence[int]) -> list[Segment]:
    """The edges of its facets with these of so many points, or with their images. The walls are -1."""
    facets = cell.facets if cell.measure else {}
    faces = [face for label, face in facets.items() if (label % count if label >= 0 else -1) in others]
    return [(cell.vertices[a], cell.vertices[b]) for a, b in cell.edges() if any({a, b} <= face for face in faces)]


def _centre_of_mass(cell: Polytope) -> Vector:
    simplices = cell.simplices(frozenset(range(len(cell.vertices))))
    return reduce(add, (scale(simplex_volume(simplex) / cell.measure, centroid(simplex)) for simplex in simplices))


def _orange(failure: Failure) -> list[int]:
    return [*failure.missed] if failure.across is None else [failure.across]


def _nearest(points: Sequence[Vector], failure: Failure) -> list[int]:
    """The points that are drawn: the focus and those that it misses, and then the nearest."""
    centre = points[len(points) // 2 if failure.focus is None else failure.focus]
    marked = {failure.focus, *_orange(failure)}
    return sorted(range(len(points)), key=lambda j: (j not in marked, square(sub(points[j], centre))))[:DRAWN_POINTS]


def _dots(failure: Failure, points: Sequence[Vector], labels: dict[int, str], filled: Sequence[bool]) -> list[Dot]:
    """The most important come last, and so lie on top."""
    dots = []
    for j, value in reversed(labels.items()):
        marks = ("focus",) if j == failure.focus else ("missed",) if j in _orange(failure) else ()
        name = str(j) if len(labels) <= LABELLED_POINTS or j == failure.focus or j in _orange(failure)[:3] else ""
        label = f"{name}: {value}" if name and value else name
        dots.append(Dot(points[j], ("filled" if filled[j] else "hollow", *marks), name, label))
    return dots


def _points(noun: str, shown: Sequence[int], count: int) -> str:
    return f"The {noun}s" if len(shown) == count else f"{len(shown)} of the {count:,} {noun}s"


def _marks(failure: Failure, noun: str) -> list[str]:
    sentences = [f"The code misses {name_nodes(failure.missed, noun)}, in orange."] if failure.missed else []
    if failure.across not in (None, -1, failure.focus):
        sentences.append(f"{noun.capitalize()} {failure.across} is orange.")
    return sentences if failure.focus is None else [*sentences, f"{noun.capitalize()} {failure.focus} is red."]


def _edges(simplices: Iterable[Sequence[int]], shown: Iterable[int]) -> set[tuple[int, ...]]:
    drawn = set(shown)
    return {edge for simplex in simplices for edge in combinations(sorted(simplex), 2) if drawn.issuperset(edge)}


def _segments(nodes: Nodes, edges: Iterable[tuple[int, ...]]) -> list[Segment]:
    return [(nodes[a], nodes[b]) for a, b in sorted(edges)]


def _outline(cell: Polytope) -> list[Segment]:
    return [(cell.vertices[a], cell.vertices[b]) for a, b in cell.edges()]


def brief(number: Rational, *, digits: int = 3, is_exact: bool = True) -> str:
    """A short fraction as it is. Any other number, and one that is only near the truth, is rounded and marked so.

    >>> brief(Rational(-3, 4)), brief(Rational(0.1)), brief(Rational(1, 2), is_exact=False)
    ('-3/4', '≈0.1', '≈0.5')
    """
    if is_exact and max(abs(number.numerator), number.denominator) < 10 ** (digits + 1):
        return str(number)
    return f"≈{mpfr(number):.{digits}g}".removesuffix(".0")
