"""What a greeting declares, for all ops and for one."""

import json
from types import SimpleNamespace

import pytest
from small import grid

from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import Case
from opverify.oracles.inputs.families import FAMILIES
from opverify.oracles.inputs.needs import Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import Kind
from opverify.oracles.judging.implementation import Declaration, PythonObject
from opverify.oracles.judging.subject import admitted
from opverify.oracles.outcomes import OutOfScope
from opverify.reference import Envelope, NodalFunction, Rational

GREETING = {
    "ops": ["measures", "envelope", "solve"],
    "dims": [2],
    "min_nodes": 6,
    "needs": ["ordinary"],
    "limits": {"solve": {"max_nodes": 20, "needs": ["positive"], "tolerance": 1e-6}, "envelope": {"dims": [2, 3]}},
}


def lattice(dim, size, **limits):
    return FAMILIES["square-lattice"].draw(Source.seeded("lattice"), dim, size, **limits)


def test_limits_hold_for_their_own_op_alone():
    declared = Declaration.parse(GREETING)
    measures, both = declared.for_ops(["measures"]), declared.for_ops(["envelope", "solve"])
    assert (measures.max_nodes, measures.needs.words, measures.tolerance) == (None, ("ordinary",), None)
    assert (both.dims, both.min_nodes, both.max_nodes) == ((2,), 6, 20)
    assert (both.needs.words, both.tolerance) == (("ordinary", "positive"), Rational(1, 10**6))
    assert (declared.dims, measures.dims) == ((2, 3), (2,))
    assert declared.warnings == ()


def test_no_request_is_outside_the_limits():
    declared = Declaration.parse(GREETING | {"min_nodes": 10, "needs": []})
    admitted(declared, "measures", lattice(2, 49))
    admitted(declared, "envelope", lattice(3, 27))
    for op, dim, size, word in (
        ("solve", 2, 49, "max_nodes"),
        ("measures", 2, 9, "min_nodes"),
        ("measures", 3, 27, "3D"),
    ):
        with pytest.raises(OutOfScope, match=word):
            admitted(declared, op, lattice(dim, size))


def test_a_family_grows_to_meet_min_nodes():
    assert 28 <= lattice(3, 27, fewest=28, most=64).size <= 64
    with pytest.raises(OutOfScope):
        lattice(3, 27, fewest=28, most=29)


def test_narrowing_never_widens():
    declared = Declaration.parse(GREETING).narrowed(30)
    assert [declared.for_ops([op]).max_nodes for op in declared.ops] == [30, 30, 20]


def test_a_declaration_survives_being_stored():
    declared = Declaration.parse(GREETING)
    assert Declaration.parse(json.loads(json.dumps(declared.as_greeting()))) == declared


def test_each_misspelt_word_is_named_with_the_nearest():
    greeting = {"maxnodes": 5, "limits": {"slove": {}, "measures": {"tolerence": 1e-6}}}
    warnings = PythonObject(SimpleNamespace(measures=print, greeting=greeting)).declaration.warnings
    pairs = [("maxnodes", "max_nodes"), ("slove", "solve"), ("tolerence", "tolerance")]
    for warning, (wrong, right) in zip(warnings, pairs, strict=True):
        assert repr(wrong) in warning
        assert repr(right) in warning


@pytest.mark.parametrize(
    ("keys", "word"),
    [
        ({"min_nodes": 0}, "min_nodes"),
        ({"min_nodes": 9, "max_nodes": 8}, "above"),
        ({"limits": {"solve": 20}}, "limits"),
        ({"limits": {"solve": {"needs": ["round"]}}}, "limits for solve"),
    ],
)
def test_impossible_limits_are_refused(keys, word):
    with pytest.raises(InvalidInput, match=word):
        Declaration.parse({"ops": ["solve"], **keys})


def test_each_check_says_what_it_is():
    for check in catalogue().values():
        assert bool(check.theorem) == (check.kind in (Kind.STATEMENT, Kind.STUDY))
        assert (check.comparison in catalogue()) == (check.kind is Kind.SUCCESSION)


def test_a_code_that_needs_convex_values_gets_no_boundary_value_above_the_envelope():
    needs, check = Needs(("convex",)), catalogue()["measures"]
    bump = Case(NodalFunction(grid(3, 3), [0, 1, 0, 0, -1, 0, 0, 0, 0]))
    with pytest.raises(OutOfScope, match="convex"):
        admitted(Declaration("", "", ("measures",), (2,), needs=needs), "measures", bump)
    for family in check.families_for(needs):
        if family.name in ("non-convex", "inner-boundary"):
            for turn, size in enumerate(family.sizes[2][:4]):
                u = family.draw(Source.seeded(family.name, turn), 2, size).u
                assert tuple(Envelope(u).values) == u.values
