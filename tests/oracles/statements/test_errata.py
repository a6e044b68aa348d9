"""Where the printed text does not hold, the counterexample. docs/errata.md tells each in words."""

from itertools import product

import pytest
import sympy
from running import CASES
from small import grid, load, paraboloid

from opverify import InvalidNodes
from opverify.oracles.statements.examples import density
from opverify.oracles.statements.ingredients import hat_integral
from opverify.problems.domains.bodies import parse_domain
from opverify.problems.domains.lattices import lattice_mesh
from opverify.problems.posing.named import named_problem
from opverify.proofs import prove
from opverify.reference import (
    Envelope,
    NodalFunction,
    Nodes,
    Problem,
    Rational,
    convexity,
    facet_neighbours,
    is_subsolution,
    jumps,
    measure,
    measures,
    subdifferential,
    supports,
    touching_nodes,
)


def paper_case(name):
    return load(CASES / "paper" / f"{name}.json")[0]


def test_a_lattice_point_of_the_disk_can_lie_outside_the_hull_of_the_boundary_nodes():
    h = Rational(99, 100)
    slopes = [Rational(1, 7), Rational(5, 12), Rational(4, 5)]
    arc = [((1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)) for t in slopes]
    rim = [(a * x, b * y) for x, y in arc for a, b in product((1, -1), repeat=2)]
    ring = sorted(rim, key=lambda p: sympy.atan2(float(p[1]), float(p[0])))
    # No chord is longer than 0.9h, so balls of radius h/2 about these nodes cover the circle.
    chords = zip(ring, ring[1:] + ring[:1], strict=True)
    assert all((p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2 < (9 * h / 10) ** 2 for p, q in chords)
    with pytest.raises(InvalidNodes, match="unbounded"):
        Nodes([(0, 0), (h, 0), *rim], [False, False, *[True] * len(rim)])


def test_the_box_of_section_2_1_needs_a_factor_h():
    mesh = lattice_mesh(parse_domain("cube"), Rational(1, 2))
    assert hat_integral(Nodes(mesh.exact_points()), mesh.simplices.tolist(), 62) == Rational(1, 2) ** 3


def test_the_adjacent_set_is_not_one_set_on_the_square_lattice():
    u = paraboloid(grid(3, 3))
    assert (len(facet_neighbours(u, 4)), len(touching_nodes(u, 4))) == (4, 8)


def test_the_envelope_can_lie_below_the_data_on_a_flat_side():
    u = paper_case("flat-side-bump")
    assert convexity(u)
    assert (u[7], Envelope(u).values[7]) == (10, 0)


def test_the_star_of_example_2_1_is_only_one_of_many_for_its_function():
    u = paper_case("example-2-1")
    origin = u.nodes.points.index((0, 0))
    assert subdifferential(u, origin).dimension == 1
    assert len(touching_nodes(u, origin)) > 6


def test_lemma_2_5_fails_if_a_node_touches_the_envelope_without_being_a_corner():
    u = NodalFunction(Nodes([(0, 0), (3, 0), (0, 3), (3, 3), (1, 1)]), [0, 0, 0, 3, 0])
    mesh = Envelope(u).mesh
    assert mesh == ((0, 1, 2), (1, 2, 3))
    assert all(jump.scaled > 0 for jump in jumps(u, mesh).values())
    assert Envelope(u.with_value(4, -Rational(1, 10**100))).mesh != mesh


@pytest.mark.parametrize("d", [2, 3])
def test_example_3_2_has_the_stated_density_which_jumps(d):
    x = sympy.symbols("x y z", positive=True)[:d]
    r = sympy.sqrt(sum(t**2 for t in x))
    # The function is radial, so one axis shows all.
    on_axis = sympy.hessian(r**2 / 2 + (r - 1) ** 2 / 2, x).subs(dict.fromkeys(x[1:], 0))
    assert sympy.expand(on_axis.det() - 2 * (2 - 1 / x[0]) ** (d - 1)) == 0
    assert (density(Rational(999, 1000), d), density(Rational(1), d)) == (1, 2)


def test_the_printed_start_is_no_subsolution_unless_it_is_steep_enough_for_the_data():
    u = paper_case("start-above-g")
    assert subdifferential(u, 4).dimension == -1
    assert not is_subsolution(u, Problem(u.nodes, u.values, [0] * 9))


@pytest.mark.parametrize("name", ["counter-4-3", "counter-4-3-3d"])
def test_proposition_4_3_and_corollary_4_4_fail_if_w_is_not_convex(name):
    w = paper_case(name)
    v = NodalFunction(w.nodes, [0] * len(w.nodes))
    (i,) = w.nodes.interior
    assert all(v[j] == w[j] for j in range(len(w.nodes)) if j != i)
    assert measures(v) == measures(w) == {i: 0}
    assert w[i] - v[i] == 1
    assert not any(supports(slope, w, i) for slope in subdifferential(v, i).vertices)


@pytest.mark.parametrize("name", ["quadratic-not-reduced", "quadratic-3d-not-exact"])
def test_the_solution_for_a_quadratic_is_not_always_the_quadratic(name):
    u = paper_case(name)
    x = sympy.symbols("x y z")[: u.nodes.dim]
    monomials = sorted(sympy.itermonomials(x, 2), key=str)
    rows = [[m.subs(dict(zip(x, map(str, point), strict=True))) for m in monomials] for point in u.nodes.points]
    fit = sympy.Matrix(rows).gauss_jordan_solve(sympy.Matrix(list(map(str, u.values))))[0]
    mass = Rational(str(sympy.hessian(fit.dot(monomials), x).det()))
    assert mass > 0
    assert prove(Problem(u.nodes, u.values, [mass] * len(u.nodes)), u).error_at_least > Rational(1, 1000)


@pytest.mark.parametrize("e", [Rational(1, 100), Rational(1, 10**6)])
def test_the_constant_of_lemma_5_5_depends_on_the_shape_of_the_mesh(e):
    u = paraboloid(Nodes([(-1, 0), (1, 0), (0, 1), (0, e)]))
    assert hat_integral(u.nodes, Envelope(u).mesh, 3) == Rational(1, 3)
    assert measure(u, 3) == (1 + e) ** 2 / (4 * e)


def test_a_hat_beside_the_boundary_can_exceed_a_lattice_cell():
    h = Rational(1, 4)
    mesh = lattice_mesh(parse_domain("disk"), h)
    nodes = Nodes(mesh.exact_points(), mesh.boundary)
    assert max(hat_integral(nodes, mesh.simplices.tolist(), i) for i in nodes.interior) > h**2


def test_a_density_between_two_bounds_does_not_bound_the_hessian():
    x, y, s = sympy.symbols("x y s", positive=True)
    pieces = sympy.sympify(named_problem("wang", 2).u.replace("^", "**"), locals={"x": x, "y": y}).args
    inner, outer = (sympy.hessian(piece.expr, (x, y)) for piece in pieces)
    # With y = s³x³ the first piece is s <= 1, and with y = x³/s³ so is the second.
    assert sympy.simplify(inner.det().subs(y, (s * x) ** 3)) == 36 - 9 * s**6
    assert sympy.expand(outer.det().subs(y, (x / s) ** 3)) == sympy.Rational(8, 9) - 5 * s**2 / 9
    assert inner[1, 1] == 3 / x**2
