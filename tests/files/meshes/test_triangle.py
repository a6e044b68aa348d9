import pytest
from meshes import RECTANGLE, SIMPLICES, TRIANGLES, VOLUMES, listed, mesh_in, quadratic, volume_in

from opverify import InvalidInput

NODE = "9 2 0 0\n" + listed(RECTANGLE, first=1)
ELE = "8 3 0\n" + listed(TRIANGLES + 1, first=1)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("first", "named"), [(0, ".node"), (1, ".ele")])
def test_either_file_of_a_pair_gives_the_mesh(tmp_path, dim, order, first, named):
    points, cells = SIMPLICES[dim] if order == 1 else quadratic(*SIMPLICES[dim])
    files = {
        ".node": f"# nodes\n\n{len(points)}\t{dim} 1 1 # counts\n"
        + listed(points, first=first, after=" 0.5 1\n# next"),
        ".ele": f"{len(cells)} {cells.shape[1]} 1\r\n" + listed(cells + first, first=first, after=" 2.5\r") + "# end",
    }
    for suffix, text in files.items():
        (tmp_path / f"a.1{suffix}").write_text(text)
    mesh = mesh_in(tmp_path / f"a.1{named}", files[named])
    assert (mesh.points.tolist(), mesh.volumes.sum()) == (SIMPLICES[dim][0].tolist(), pytest.approx(VOLUMES[dim]))


def test_capitals_commas_and_fortran_exponents_are_read(tmp_path):
    (tmp_path / "A.ELE").write_text(ELE.replace(" ", ", "))
    assert volume_in(tmp_path / "A.NODE", NODE.replace("3.0", "0.3D+01")) == 6


@pytest.mark.parametrize(
    ("node", "ele", "message"),
    [
        (NODE, None, "no a.ele beside it"),
        (NODE, ELE.replace("8 3", "9 3", 1), "in a.ele, it is cut short after 8 of its 9 cells"),
        (NODE, ELE.replace("8 3", "7 3", 1), "in a.ele, line 9: there are more rows"),
        (NODE, ELE.replace("8 3", "8 5", 1), "a cell has 5 nodes"),
        (NODE, "8 3 0\n" + listed(TRIANGLES, first=1), "names node 0"),
        (NODE, ELE.replace("1 1 2 5", "1 1 2.5 5"), "2.5 stands where"),
        (NODE.replace("5 1.0 1.5", "5 1.0 one"), ELE, "in a.node, line 6: 'one' is not a number"),
        (NODE.replace("5 1.0 1.5", "5 1.0"), ELE, "line 6: there are 2 numbers where 3"),
        (NODE.replace("5 1.0 1.5", "4 1.0 1.5"), ELE, "two nodes have the number 4"),
        (NODE.replace("9 2", "99999999999 2", 1), ELE, "too many nodes"),
    ],
    ids=lambda value: value if value and "\n" not in value else "",
)
def test_a_faulty_pair_gets_a_message(tmp_path, node, ele, message):
    if ele:
        (tmp_path / "a.ele").write_text(ele)
    with pytest.raises(InvalidInput, match=message):
        mesh_in(tmp_path / "a.node", node)
