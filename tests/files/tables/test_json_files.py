import json
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from running import REFUSED_CASES, SOLVED_CASES
from tables import TABLE

from opverify import InvalidInput, InvalidNodes, OpverifyError
from opverify.files import NodeTable, read_nodes, write_nodes
from opverify.files.jsontext import parse_json

TRIANGLE = {
    "points": [[0, 0], [1, 0], [0, 1], [-1, -1]],
    "boundary": [False, True, True, True],
    "values": [-1, 0, 0, 0],
}
DOUBLES = st.floats(allow_nan=False, allow_infinity=False)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("json") / "nodes.json"


def read(path, document, **options):
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    return read_nodes(path, **options)


@pytest.mark.parametrize("case", SOLVED_CASES, ids=lambda case: case.stem)
def test_a_case_reads_back_exactly_with_its_other_keys(path, case):
    write_nodes(path, table := read_nodes(case))
    assert read_nodes(path) == table
    assert json.loads(path.read_text())["format"] == "opverify-nodes/1"
    assert table.extra["expect"] == json.loads(case.read_text())["expect"]


@pytest.mark.parametrize("case", REFUSED_CASES, ids=lambda case: case.stem)
def test_invalid_nodes_are_named(case):
    with pytest.raises(InvalidNodes, match=r"nodes? \d"):
        read_nodes(case).function()


@given(st.lists(st.tuples(DOUBLES, DOUBLES, DOUBLES | st.fractions() | st.none()), min_size=3, max_size=6))
def test_any_numbers_read_back_exactly(path, rows):
    table = NodeTable([row[:2] for row in rows], [True] * len(rows), [row[2] for row in rows])
    for name in (path, path.with_suffix(".csv"), path.with_suffix(".tsv")):
        write_nodes(name, table)
        assert read_nodes(name) == table


def test_a_bare_number_is_exact_for_any_json_reader(path):
    write_nodes(path, NodeTable(TRIANGLE["points"], values=[Fraction(1, 10), 0.25, 2**53 + 1, 0.1]))
    assert json.loads(path.read_text())["values"] == ["0.1", 0.25, str(2**53 + 1), "0x1.999999999999ap-4"]


def test_other_keys_may_hold_arrays_fractions_and_any_text(path):
    extra = {"seed": np.int64(3), "h": Fraction(1, 3), "row": np.array([0.5, 2]), "note": 'a "b"\n\udcff é'}
    write_nodes(path, NodeTable(TRIANGLE["points"], extra=extra))
    assert read_nodes(path).extra == extra | {"h": "1/3", "row": [0.5, 2]}


def test_a_decimal_is_exact_unless_doubles_are_asked_for(path):
    document = TRIANGLE | {"values": [0.1, "1/3", 0, 0]}
    assert read(path, document).values[:2] == (Fraction(1, 10), Fraction(1, 3))
    assert read(path, document, doubles=True).values[:2] == (0.1, 1 / 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32-be", "cp1252"])
def test_json_reads_in_any_encoding_and_letter_case(path, encoding):
    write_nodes(path, TABLE)
    text = path.read_text().replace('"points"', '"by": "Ampère", "Points"').replace('"boundary"', '"BOUNDARY"')
    path.write_bytes(text.replace("true", '"Yes"').replace("false", "0").encode(encoding))
    table = read_nodes(path)
    assert (table.points, table.boundary, table.extra) == (TABLE.points, TABLE.boundary, {"by": "Ampère"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "opverify-nodes/2"}, "newer version"),
        ({"values": [float("nan"), 0, 0, 0], "masses": [1, 0, 0, 0]}, "node 0 is NaN"),
        ({"values": [0, 0, float("inf"), 0]}, "node 2, value: infinity"),
        ({"values": [0, True, 0, 0]}, "node 1, value: a truth value"),
        ({"values": [0, "0,5", 0, 0]}, "node 1, value: '0,5'"),
        ({"values": [0, 0, 0]}, "4 points, but `values` has 3"),
        ({"values": "0000"}, "must be a list"),
        ({"Values": [1, 1, 1, 1]}, "appears twice"),
        ({"masses": [-1, None, None, None]}, "node 0 is negative"),
        ({"points": [[0, 0], [1, 0], [0, 1, 2], [-1, -1]]}, "node 2"),
        ({"points": [[0, 0], "10", [0, 1], [-1, -1]]}, "node 1 is not a list"),
        ({"points": [[0], [1], [2], [3]]}, "not 2 or 3"),
        ({"points": None}, "no key `points`"),
        ({"boundary": [1, 2, 3]}, "node 1, boundary"),
        ({"boundary": [None, 1, 1, 1]}, "node 0, boundary"),
    ],
    ids=str,
)
def test_json_that_could_be_misread_gets_a_message(path, change, message):
    with pytest.raises(InvalidInput, match=message):
        read(path, TRIANGLE | change)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1, "a": 2}', "appears twice"),
        ('/* a\nb */ {"a": [1,,]}', "line 2, column 1[56]|line 2, column 14"),
        ('{"a": [1', "the end"),
        ("[]", "one object"),
    ],
)
def test_broken_json_gets_a_message(path, text, message):
    with pytest.raises(InvalidInput, match=message):
        read(path, text)


@pytest.mark.parametrize("name", ["nodes.json", "nodes.txt"])
@pytest.mark.parametrize(
    "form",
    ["```json\n{%s}\n```\n", "// saved today\n{%s}", "/* [[\n */ {%s, # it's \"done\n}", "{%s,\r\n}", "{%s} // end"],
)
def test_json_may_have_comments_last_commas_and_a_code_fence(tmp_path, name, form):
    members = json.dumps(TRIANGLE | {"url": 'a // "b", ] #'})[1:-1].replace("0, 0, 0]", "0, 0, 0, ]")
    assert read(tmp_path / name, form % members) == NodeTable(**TRIANGLE, extra={"url": 'a // "b", ] #'})


def test_brackets_in_strings_are_not_nesting():
    assert parse_json(json.dumps(['\\"' + "[" * 1000]), "here") == ['\\"' + "[" * 1000]


ENTRIES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 2) | st.floats() | st.text("01/.xe-", max_size=4),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=12,
)


@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from(["points", "boundary", "values", "masses", "format"]), ENTRIES, max_size=2))
def test_any_document_gives_a_table_or_our_error(path, change):
    with suppress(OpverifyError):
        table = read(path, TRIANGLE | change)
        assert len(table.arrays().points) == len(table.function().values)


@settings(max_examples=200)
@given(st.text('[]{}",:0123456789.eE-\\u ntrNaI', max_size=20) | st.binary(max_size=12))
def test_any_text_gives_a_document_or_our_error(text):
    with suppress(OpverifyError):
        parse_json(text, "here")


def test_a_table_takes_no_text_or_indices_for_boundary_flags():
    with pytest.raises(InvalidNodes, match="nodes 0 and 3"):
        NodeTable(TRIANGLE["points"], ["false", 1, True, 3])
