import numpy as np
import pytest
from matfiles import matlab, matlab_object, matlab_workspace
from meshes import BOX, FLAT, QUADS, RECTANGLE, TETRAHEDRA, TRIANGLES, mesh_in, quadratic, volume_in

from opverify import InvalidInput
from opverify.files import mat_reader, matfiles


def toolbox(points, cells):
    """Columns, counted from 1, with a last row of subdomains."""
    return {"p": points.T, "e": np.ones((7, 8)), "t": np.vstack([cells.T + 1.0, 1 + np.arange(len(cells)) % 2])}


@pytest.fixture
def in_process(monkeypatch):
    def convert(module, size, data):
        return {name: np.asarray(array) for name, array in mat_reader.arrays(data).items()}

    monkeypatch.setattr(matfiles, "convert", convert)


def test_a_workspace_with_a_string_gives_its_mesh(tmp_path):
    content = matlab(toolbox(RECTANGLE, TRIANGLES) | {"T": 2}) + matlab_object("title") + matlab_workspace()
    assert mesh_in(tmp_path / "a.mat", content).points.tolist() == RECTANGLE.tolist()


FILES = {
    "quadratic": (toolbox(*quadratic(RECTANGLE, TRIANGLES)), 6),
    "solid": (toolbox(BOX, TETRAHEDRA), 24),
    "quadratic solid": (toolbox(*quadratic(BOX, TETRAHEDRA)), 24),
    "a row of zeros": (toolbox(FLAT, TRIANGLES), 6),
    "four triangles": (toolbox(RECTANGLE[[0, 2, 8, 6, 4]], np.array([[k, 4, (k + 1) % 4] for k in range(4)])), 6),
    "distmesh": ({"p": RECTANGLE, "t": TRIANGLES + 1}, 6),
    "distmesh in 3D": ({"p": BOX, "t": (TETRAHEDRA + 1).astype(np.uint8)}, 24),
    "delaunay of columns": ({"p": RECTANGLE.T, "t": TRIANGLES + 1}, 6),
    "from Python": ({"p": RECTANGLE, "t": TRIANGLES}, 6),
    "quadrilaterals": ({"p": RECTANGLE, "t": QUADS + 1}, 6),
    "a struct": ({"mesh": {"Nodes": BOX.T, "Elements": TETRAHEDRA.T + 1}, "t": 0.5, "options": {"h": 1}}, 24),
}


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("name", FILES)
def test_p_and_t_give_their_whole_domain(tmp_path, name):
    assert volume_in(tmp_path / "a.mat", matlab(FILES[name][0])) == FILES[name][1]


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (matlab({}) + matlab_object("mesh", "pde.FEMesh"), "meshToPet"),
        (matlab({"p": RECTANGLE}) + matlab_object("t"), "`t` is not a full numeric array"),
        (matlab({"p": RECTANGLE, "t": TRIANGLES + 1.5}), "1.5 stands where"),
        (matlab({"p": RECTANGLE, "t": TRIANGLES + 2}), "does not have"),
        (matlab({"p": RECTANGLE, "t": np.ones((9, 9))}), "fits no simplices in 2D"),
        (matlab({"p": np.ones((9, 9)), "t": TRIANGLES}), "2 or 3 coordinates"),
        (matlab(dict.fromkeys(["coarse", "fine"], toolbox(RECTANGLE, TRIANGLES))), "`coarse` and `fine`"),
        (b"1 2 3\n", "it is text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_without_a_clear_mesh_gets_a_message(tmp_path, content, message):
    with pytest.raises(InvalidInput, match=message):
        mesh_in(tmp_path / "a.mat", content)
