"""Whole columns are read, rounded and written just as their numbers would be one by one."""

import json
import math
import random
from decimal import Decimal

import pytest
from gmpy2 import mpq

from opverify import InvalidInput
from opverify.files import NodeTable, SiteTable, read_nodes, read_sites, write_nodes
from opverify.files.jsontext import format_value
from opverify.files.tables.bulk import decimal_cells, json_list, read_numbers
from opverify.files.tables.columns import Numbers, Points
from opverify.numerals import format_decimal, format_short, is_double, nearest_double, parse_number

EDGES = ["0", "-0.0", "7", "1e-400", "-1e-400", "1e400", "5e-324", "1/3", "2/4", "1D2", " 1.5", "", "0X1P3", ".5", "5."]
EDGES += ["9007199254740993", "9007199254740992", "1e22", "1e23", "0.50000000000000000001", "5.000000000000000000e-01"]


def doubles(count):
    """Doubles of every length, and of usual and extreme sizes."""
    source = random.Random(0)
    for _ in range(count):
        bits, reach = source.randint(1, 53), source.choice([5, 70, 1060])
        yield math.ldexp(
            source.choice([-1, 1]) * source.getrandbits(bits), min(source.randint(-reach, reach), 970) - bits
        )


def read(text):
    return parse_number(text) if text else None


NOTATIONS = {
    "shortest": repr,
    "six digits": "{:g}".format,
    "numpy's": "{:.18e}".format,
    "every digit": lambda x: format(Decimal(x), "f"),
    "hex": float.hex,
    "ours": lambda x: format_short(mpq(x)),
}


@pytest.mark.parametrize("edges", [[], EDGES, ["0x1.00000000000001p0"]])
@pytest.mark.parametrize("notation", NOTATIONS)
def test_a_column_is_read_and_written_exactly(notation, edges):
    usual = [x for x in doubles(1500) if notation not in ("hex", "ours") or 1e-290 < abs(x) < 1e290]
    texts = [*map(NOTATIONS[notation], usual), *edges]
    numbers, exact = read_numbers(texts, read), list(map(read, texts))
    assert list(numbers) == exact
    assert numbers.is_double.tolist() == [x is not None and is_double(x) for x in exact]
    assert numbers.nearest[~numbers.missing].tolist() == [nearest_double(x) for x in exact if x is not None]
    assert numbers.negative().tolist() == [x is not None and x < 0 for x in exact]
    assert [read(x) for x in json.loads(json_list([numbers], format_value), parse_float=str, parse_int=str)] == exact
    assert list(map(read, decimal_cells(numbers, lambda x: "" if x is None else str(x)))) == exact


def test_so_is_one_that_repeats_itself():
    entries = [*EDGES, b"0.1", None] * 300
    numbers = read_numbers(entries, read)
    assert list(numbers) == [*map(read, EDGES), mpq(1, 10), None] * 300


def test_doubles_are_written_as_each_would_be_alone():
    exact = list(map(mpq, doubles(6000)))
    assert json_list([Numbers(exact)], format_value) == format_value(exact)
    rows = list(zip(exact, reversed(exact), strict=True))
    assert json_list(Points.of_rows(rows).axes, format_value) == format_value(rows)
    assert decimal_cells(Numbers(exact), str) == list(map(format_decimal, exact))


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (0, "1/1024"), (0, 2**1050), (0, 3), ("1/3", 2)])
@pytest.mark.parametrize("more", [[], ["1e-400"], ["1e400"], ["4e-308"]])
def test_a_column_is_moved_before_it_is_rounded(offset, unit, more):
    numbers = read_numbers(["0.1", "0.10000000000000000001", "-0.75", "-0.75000000000000000001", *more], read)
    exact = [(x - mpq(offset)) / mpq(unit) for x in numbers]
    rounded, is_exact = numbers.rounded(mpq(offset), mpq(unit))
    assert (rounded.tolist(), is_exact.tolist()) == (list(map(nearest_double, exact)), list(map(is_double, exact)))
    assert numbers.extremes() == (min(numbers), max(numbers))


def rows(count):
    return [f"{k}.25,{k * k}e-3,1,0.1" for k in range(count)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1.5,2e,1,0", "line 704: node 700, coordinate: '2e' is not a number"),
        ("1.5,2,2,0", "line 704: node 700, boundary: '2' is neither"),
        ("1.5,2,1,1_0", "line 704: node 700, value: '1_0' is not a number"),
        ("1.5,2,1,inf", "line 704: node 700, value: 'inf' is not a finite"),
        ("1.5,2,1,1e9999", "line 704: node 700, value: the exponent"),
        ("1.5,2,1", "line 704: node 700 has 3 cells"),
    ],
)
def test_a_fault_deep_in_a_table_is_named_by_its_line(tmp_path, row, message):
    lines = ["x,y,boundary,u", *rows(1000)]
    lines[701] = row
    lines[300:300] = ["", "# a comment"]
    (tmp_path / "nodes.csv").write_text("\r\n".join(lines))
    with pytest.raises(InvalidInput, match=message):
        read_nodes(tmp_path / "nodes.csv")


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_table_passes_from_file_to_file_without_rationals(tmp_path, suffix):
    (tmp_path / "in.csv").write_text("\n".join(["x,y,boundary,u", *rows(600)]))
    table = read_nodes(tmp_path / "in.csv")
    write_nodes(tmp_path / f"out{suffix}", table)
    assert not {"points", "values"} & vars(table).keys()
    points = [(k + mpq(1, 4), mpq(k * k, 1000)) for k in range(600)]
    assert read_nodes(tmp_path / f"out{suffix}") == table == NodeTable(points, [True] * 600, ["1/10"] * 600)


@pytest.mark.parametrize(
    ("second", "target"),
    [
        ("0.10,0.7", {"box": [[0, 0], [1, 1]]}),
        ("0.4,0.7", {"box": [[0, 0], ["0.3", 1]], "periodic": [True, False]}),
        ("0.3,1.4", {"basis": [["0.3", 0], ["0.2", "0.7"]]}),
    ],
)
def test_sites_at_one_place_are_refused_though_their_doubles_may_not_show_it(tmp_path, second, target):
    (tmp_path / "sites.csv").write_text(f"x,y\n0.1,0.7\n{second}\n")
    with pytest.raises(InvalidInput, match="sites 0 and 1"):
        read_sites(tmp_path / "sites.csv", target=target)
    (tmp_path / "sites.csv").write_text(f"x,y\n0.1,0.7\n{second}000000000000000000001\n")
    assert isinstance(read_sites(tmp_path / "sites.csv", target=target), SiteTable)
