import numpy as np
import pytest
from running import opverify

NODES = "x,y,u\n0,0,-1/3\n1,0,0\n0,1,0\n-1,0,0\n0,-1,0\n"


@pytest.fixture
def nodes(tmp_path):
    (path := tmp_path / "nodes.csv").write_text(NODES)
    return path


def test_plain_measures_are_doubles(nodes):
    assert "hint" not in opverify("measure", nodes, "--out", out := nodes.with_suffix(".txt"), "--plain").stderr
    assert np.loadtxt(out)[0].tolist() == [0, 0, 0, -1 / 3, 4 / 9]


@pytest.mark.parametrize(("suffix", "hinted"), [(".json", True), (".npz", False)])
def test_saving_exact_numbers_brings_a_hint(nodes, suffix, hinted):
    assert ("--plain" in opverify("measure", nodes, "--out", nodes.with_suffix(suffix)).stderr) == hinted


def test_plain_needs_a_file_to_write(nodes):
    result = opverify("measure", nodes, "--plain")
    assert (result.returncode, "add --out" in result.stderr) == (2, True)


def test_a_plain_solution_is_doubles(nodes):
    nodes.write_text(NODES.replace("u", "u,mass").replace("0\n", "0,\n").replace("-1/3", ",4/9"))
    opverify("solve", nodes, "--exact", "--width", "1e-30", "--out", out := nodes.with_suffix(".txt"), "--plain")
    assert np.loadtxt(out)[0].tolist() == [0, 0, 0, -1 / 3, 4 / 9]
