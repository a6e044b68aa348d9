"""Site files go through the readers and writers of node files."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from site_cases import TARGETS, each_target, make_sites

from opverify.errors import InvalidInput
from opverify.files import NodeTable, SiteTable, read_sites, write_sites
from opverify.files.tables.formats import read_table
from opverify.reference import Target

SAMPLES = Path(__file__).parents[1] / "samples"
BOX = {"box": [[0, 0], [1, 1]]}


def saved(folder, name, text):
    (folder / name).write_text(text if isinstance(text, str) else json.dumps(text))
    return folder / name


def test_the_stored_sample_reads_as_it_was_written():
    target = {"box": [[0, 0], ["0.1", 1]], "periodic": [True, False]}
    expected = SiteTable([["1/3", 0.1], [0, 2]], ["-1/7", 0], [1, 3], target, {"about": "two sites"})
    assert read_sites(SAMPLES / "sites-1.json") == read_table(SAMPLES / "sites-1.json") == expected


@each_target
def test_json_reads_back_exactly_with_its_other_keys(name, tmp_path):
    sites = make_sites(name, "collinear", 3)
    table = SiteTable(sites.points, sites.weights, [1, None, "1/3"], TARGETS[name], {"seed": 7})
    write_sites(tmp_path / "sites.json", table)
    assert read_sites(tmp_path / "sites.json") == table


@pytest.mark.parametrize("suffix", [".json", ".csv", ".txt", ".npz", ".mat"])
@pytest.mark.parametrize(("count", "name"), [(1, "polygon"), (2, "box-3"), (3, "box-2")])
def test_plain_files_hold_the_doubles(suffix, count, name, tmp_path):
    sites, path = make_sites(name, "scattered", count), tmp_path / f"sites{suffix}"
    write_sites(path, SiteTable(sites.points, sites.weights, None, sites.target), plain=True)
    back = read_sites(path, target=None if suffix == ".json" else sites.target, doubles=True)
    assert (back.points, back.weights) == (sites.points, sites.weights)
    assert abs(back.target.volume - sites.target.volume) < 1e-14


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("box:0,0;1,1", BOX),
        ("Periodic: 0 0; 1 1", BOX | {"periodic": [True, True]}),
        ("periodic-y:0,0;1,1", BOX | {"periodic": [False, True]}),
        ("vertices:0,0;0.1,0;0,0x1p1", {"vertices": [[0, 0], [Fraction(1, 10), 0], [0, 2]]}),
        ("halfspaces:-1,0,0;0,-1,0;1,1,1", {"halfspaces": [[-1, 0, 0], [0, -1, 0], [1, 1, 1]]}),
        ('{"basis": [[1, 0], ["1/2", 1]]}', {"basis": [[1, 0], [0.5, 1]]}),
        (str(SAMPLES / "sites-1.json"), {"box": [[0, 0], ["0.1", 1]], "periodic": [True, False]}),
    ],
)
def test_a_table_takes_its_target_from_an_option(text, target, tmp_path):
    table = read_table(saved(tmp_path, "sites.csv", "X;Y;W;mass\n0,5;0,25;1;2\n"), target=text)
    assert table == SiteTable([[0.5, 0.25]], [1], [2], Target(target))


def test_a_node_file_may_still_have_keys_and_columns_of_any_name(tmp_path):
    nodes = {"points": [[0, 0], [1, 0], [0, 1]], "values": [0, 0, 0], "target": "a note", "weights": 1}
    assert isinstance(read_table(saved(tmp_path, "nodes.json", nodes)), NodeTable)
    assert read_table(saved(tmp_path, "nodes.csv", "x,y,u,w,w\n0,0,1,a,b\n1,0,1,a,b\n0,1,1,a,b")).values == (1, 1, 1)
    np.savez(tmp_path / "nodes.npz", points=nodes["points"], u=[0, 0, 0], w=np.array([None]))
    assert read_table(tmp_path / "nodes.npz").values == (0, 0, 0)


@pytest.mark.parametrize(
    ("document", "target", "message"),
    [
        ({"weights": [0]}, None, "sites need a target"),
        ({"target": "box"}, None, "must be an object"),
        ({"target": {"box": [[0, 0], [1, "1e9999"]]}}, None, "`box`: the exponent"),
        ({"target": {"box": [[0, 0], [1, True]]}}, None, "not a number"),
        ({"target": BOX, "weights": [0, 0]}, None, "1 points, but `weights` has 2"),
        ({"target": BOX, "weihts": [1]}, None, "looks like `weights`"),
        ({"target": BOX, "format": "opverify-sites/2"}, None, "newer version"),
        ({}, "disk", "is not a target"),
        ({}, "periodic-z:0,0;1,1", "does not have"),
        ({}, "box:", "must be rows"),
    ],
)
def test_a_bad_site_file_is_refused_with_its_cause(document, target, message, tmp_path):
    with pytest.raises(InvalidInput, match=message):
        read_table(saved(tmp_path, "sites.json", {"points": [[0, 0]]} | document), target=target)
