import json
import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest

from opverify import InvalidNodes
from opverify.files import NodeTable, read_nodes, write_nodes

POINTS = [[0, Fraction(1, 3)], [1, 0], [0, 1], [-1, -1]]
TABLE = NodeTable(POINTS, values=[-0.1, 0, 1e-300, 2**70], masses=[Fraction(2, 3), None, None, None])
MATRIX = np.array(
    [[0, 1 / 3, 0, -0.1, 2 / 3], [1, 0, 1, 0, np.nan], [0, 1, 1, 1e-300, np.nan], [-1, -1, 1, 2.0**70, np.nan]]
)


def written(path):
    write_nodes(path, TABLE, plain=True)
    return path


def test_each_number_is_the_shortest_decimal_of_its_double(tmp_path):
    lines = written(tmp_path / "a.csv").read_text().splitlines()
    assert lines[:3] == ["x,y,boundary,u,mass", "0.0,0.3333333333333333,0,-0.1,0.6666666666666666", "1.0,0.0,1,0.0,NaN"]


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.csv", {"delimiter": ",", "skiprows": 1}), ("a.tsv", {"skiprows": 1}), ("a.txt", {}), ("a.dat", {})],
)
def test_numpy_loads_a_plain_table(tmp_path, name, options):
    np.testing.assert_array_equal(np.loadtxt(path := written(tmp_path / name), **options), MATRIX)
    named = np.genfromtxt(path, names=True, delimiter=options.get("delimiter"))
    assert named.dtype.names == ("x", "y", "boundary", "u", "mass")


def test_plain_json_has_no_number_in_quotes(tmp_path):
    assert json.loads(written(tmp_path / "a.json").read_text()) == {
        "format": "opverify-nodes/1",
        "points": MATRIX[:, :2].tolist(),
        "boundary": [False, True, True, True],
        "values": MATRIX[:, 3].tolist(),
        "masses": [2 / 3, None, None, None],
    }


@pytest.mark.parametrize("suffix", [".json", ".csv", ".tsv", ".txt", ".npz"])
def test_a_plain_file_reads_back_as_the_same_doubles(tmp_path, suffix):
    table = read_nodes(written(tmp_path / f"a{suffix}"), doubles=True)
    assert table == NodeTable(MATRIX[:, :2], MATRIX[:, 2], MATRIX[:, 3], [2 / 3, None, None, None])


def test_a_number_beyond_doubles_is_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(InvalidNodes, match="node 0 is too large for a double"):
        write_nodes(tmp_path / "a.csv", NodeTable(POINTS, values=[10**400, 0, 0, 0]), plain=True)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_octave_loads_plain_files(tmp_path):
    for name in ("a.txt", "a.csv", "a.json"):
        written(tmp_path / name)
    code = "a = load('a.txt'); j = jsondecode(fileread('a.json')); assert(isequaln(a, csvread('a.csv', 1, 0)));"
    code += "assert([j.points j.boundary j.values j.masses], a, -1e-15); printf('%.17g ', a')"
    result = subprocess.run(["octave", "-q", "--eval", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    np.testing.assert_array_equal(np.array(result.stdout.split(), float), MATRIX.ravel())
