"""The geometry of a counterexample's picture: the nodes, and beside them the true cell of the node at fault."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

from gmpy2 import mpfr

from opverify.certify.results import Finding
from opverify.errors import NotConverged
from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.regions import corners_of
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.outcomes import show
from opverify.proofs import prove_weights
from opverify.reference import NodalFunction, Polytope, Rational, Sites, power_cell
from opverify.reference.linear import ONE, Vector, dot, square, sub

SIDE, MARGIN, CHARACTER_WIDTH, LINE = 320, 36, 6.5, 13
LABELLED_NODES, DRAWN_CELLS, DRAWN_NODES = 20, 64, 600
# A view of 3D from above and to one side, along no direction that a small lattice favours.
VIEW = ((Rational(43, 50), Rational(-51, 100), Rational(0)), (Rational(19, 100), Rational(8, 25), Rational(93, 100)))
SHAPES = ("is empty", "is a point", "is a segment", "is a polygon", "is a polyhedron")
Spot = tuple[float, float]


@dataclass(frozen=True)
class Dot:
    at: Spot
    style: str
    label: str


@dataclass(frozen=True)
class Panel:
    caption: str
    dots: Sequence[Dot]
    lines: Sequence[tuple[Spot, Spot]]
    walls: Sequence[tuple[Spot, Spot]] = ()

    @property
    def labels(self) -> list[tuple[Spot, str]]:
        """Each as near its dot as it can be without covering another or leaving the panel."""
        placed: list[tuple[Spot, str]] = []
        for point in (point for point in self.dots if point.label):
            half, outward = _half_width(point.label), 1 if point.at[1] > SIDE / 2 else -1
            x = min(max(point.at[0], half), SIDE - half)
            crowd = [y for (other, y), text in placed if abs(other - x) < half + _half_width(text)]
            rows = (point.at[1] + 4 + side * k * LINE for k in range(1, SIDE) for side in (outward, -outward))
            free = (y for y in rows if LINE <= y <= SIDE and all(abs(y - taken) >= LINE - 1 for taken in crowd))
            placed.append(((x, next(free, point.at[1])), point.label))
        return placed


def _half_width(text: str) -> float:
    return CHARACTER_WIDTH * len(text) / 2


def panels(finding: Finding) -> list[Panel]:
    case, node = finding.case, finding.violation.node
    if isinstance(case, Case):
        return _node_panels(case.u, node)
    sites, masses = case.sites, finding.asked[-1].masses if finding.asked else case.columns.get("masses")
    if masses and min(masses) > 0:
        with suppress(NotConverged):
            sites = sites.with_weights(prove_weights(sites, masses).weights)
    return _site_panels(sites, node if node is not None and node < case.size else 0)


def _site_panels(sites: Sites, focus: int) -> list[Panel]:
    """The target with the true cells about the site at fault: in 3D, its own alone."""
    order = sorted(range(len(sites)), key=lambda j: square(sub(sites.points[j], sites.points[focus])))
    shown, own, corners = order[:DRAWN_NODES], power_cell(sites, focus), corners_of(sites.target)
    cells = [
        own,
        *(power_cell(sites, j) for j in shown[1 : DRAWN_CELLS if sites.dim == 2 and len(sites) <= DRAWN_NODES else 1]),
    ]
    outline = (
        sites.target.room(corners[0], ())
        if sites.target.kind == "polytope"
        else Polytope(tuple(corners), Polytope.box(sites.dim, ONE).planes)
    )
    edges = [[(c.vertices[a], c.vertices[b]) for c in some for a, b in _edges(c)] for some in (cells, [outline])]
    places = [*(sites.points[j] for j in shown), *(v for cell in (outline, *cells) for v in cell.vertices)]
    spots = dict(zip(places, _project(places), strict=True))
    dots = [
        Dot(
            spots[sites.points[j]],
            "boundary" + " focus" * (j == focus),
            f"{j}: {_brief(sites.weights[j])}" * (len(shown) <= LABELLED_NODES or j == focus),
        )
        for j in shown[::-1]
    ]
    lines, walls = ([(spots[a], spots[b]) for a, b in some] for some in edges)
    caption = f"Sites (index: weight), true cells, and the {sites.target.kind} target in blue. Site {focus} is red."
    return [Panel(caption, dots, lines, walls), _cell_panel(own, f"site {focus}")]


def _edges(cell: Polytope) -> list[tuple[int, int]]:
    return [(a, b) for a, b in combinations(range(len(cell.vertices)), 2) if cell.is_edge(a, b)]


def _node_panels(u: NodalFunction, node: int | None) -> list[Panel]:
    truth = truth_of(u)
    focus = node if node is not None and node < len(u.nodes) else next(iter(u.nodes.interior), 0)
    shown = sorted(range(len(u.nodes)), key=lambda j: max(map(abs, sub(u.nodes[j], u.nodes[focus]))))[:DRAWN_NODES]
    spots = dict(zip(shown, _project([u.nodes[j] for j in shown]), strict=True))
    edges = sorted({edge for simplex in truth.mesh for edge in combinations(simplex, 2) if set(edge) <= spots.keys()})
    dots = [
        Dot(
            spots[j],
            ("boundary" if u.nodes.boundary[j] else "interior") + " focus" * (j == focus),
            f"{j}: {_brief(u[j])}" if len(shown) <= LABELLED_NODES or j == focus else "",
        )
        for j in shown[::-1]
    ]
    near = f", the {len(shown)} nearest" if len(shown) < len(u.nodes) else ""
    caption = f"Nodes (index: value{near}) and the true mesh. Hollow ones are interior; node {focus} is red."
    nodes = Panel(caption, dots, [(spots[a], spots[b]) for a, b in edges])
    if u.nodes.boundary[focus]:
        caption = f"Node {focus} is on the boundary. The true envelope there is {show(truth.envelope_at(focus))}."
        return [nodes, Panel(caption, [], [])]
    return [nodes, _cell_panel(truth.cell(focus), f"node {focus}")]


def _cell_panel(cell: Polytope, focus: str) -> Panel:
    spots, few = _project(cell.vertices), len(cell.vertices) <= LABELLED_NODES // 2
    dots = [
        Dot(spot, "vertex", f"({', '.join(map(_brief, v))})" if few else "")
        for spot, v in zip(spots, cell.vertices, strict=True)
    ]
    lines = [(spots[a], spots[b]) for a, b in _edges(cell)]
    return Panel(
        f"The true cell of {focus} {SHAPES[cell.dimension + 1]}, of measure {show(cell.measure)}.", dots, lines
    )


def _brief(number: Rational) -> str:
    text = show(number)
    return text if len(text) <= 7 else f"{mpfr(number):.3g}"


def _project(points: Sequence[Vector]) -> list[Spot]:
    """Each axis is stretched to fill the panel, so that thin shapes can be seen."""
    if points and len(points[0]) == 3:
        points = [tuple(dot(row, x) for row in VIEW) for x in _in_unit_box(points)]
    inner = SIDE - 2 * MARGIN
    return [
        (round(MARGIN + inner * float(x), 1), round(SIDE - MARGIN - inner * float(y), 1))
        for x, y in _in_unit_box(points)
    ]


def _in_unit_box(points: Sequence[Vector]) -> list[Vector]:
    bounds = [(min(axis), max(axis)) for axis in zip(*points, strict=True)]
    return [
        tuple((t - low) / (high - low) if high > low else ONE / 2 for t, (low, high) in zip(x, bounds, strict=True))
        for x in points
    ]
