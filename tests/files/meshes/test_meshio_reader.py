import meshio
import numpy as np
import pytest
from meshes import BOX, FLAT, QUADS, TETRAHEDRA, TRIANGLES, WEDGES, listed, mesh_in, padded, volume_in

from opverify import InvalidInput
from opverify.files.meshes.losses import SIGNS, check_nothing_is_lost


def gmsh(points, number, cells, version="4.1"):
    """A surface with a physical tag and a curve without; the cells lie on an entity that only a partition has."""
    n, m = len(points), len(cells)
    sections = {"MeshFormat": f"{version} 0 8\n"}
    if version == "4.1":
        sections["Entities"] = "0 1 1 0\n1 0 0 0 2 0 0 0 0\n1 0 0 0 2 3 0 1 1 0\n"
        sections["Nodes"] = f"1 {n} 1 {n}\n2 1 0 {n}\n{listed(np.arange(n)[:, None] + 1)}{listed(points)}"
        sections["Elements"] = f"2 {m + 1} 1 {m + 1}\n1 1 1 1\n1 1 2\n2 5 {number} {m}\n{listed(cells + 1, first=2)}"
    else:
        sections["Nodes"] = f"1 {n}\n1 2 0 {n}\n{listed(points, first=1)}"
        sections["Elements"] = f"1 {m}\n1 2 {number} {m}\n{listed(cells + 1, first=1)}"
    return "".join(f"${name}\n{text}$End{name}\n" for name, text in sections.items())


GRIDS = "".join(f"GRID,{i},,{x},{y},{z}\n" for i, (x, y, z) in enumerate(FLAT, 1))
BULK = GRIDS + "".join(f"CQUAD4,{i},1,{listed([cell], separator=',')}" for i, cell in enumerate(QUADS + 1, 1))
OBJ = (
    "".join(f"v {listed([x], after=' 1 0 0')}" for x in FLAT)
    + "vn 0 0 1\n"
    + "".join(f"f {listed([c])}" for c in QUADS + 1)
)
FILES = {
    "partly-tagged.msh": (gmsh(FLAT, 3, QUADS).replace("2 5 3 4", "2 1 3 4"), 6),
    "wedge15.msh": (gmsh(BOX, 18, padded(WEDGES, 15)), 24),
    "triangle9.msh": (gmsh(FLAT, 20, padded(TRIANGLES, 9), "4"), 6),
    "bulk.bdf": (BULK + "ENDDATA\n", 6),
    "normals.obj": (OBJ, 6),
}


@pytest.mark.parametrize("name", FILES)
def test_a_valid_file_that_meshio_alone_refuses_is_read(tmp_path, name):
    assert volume_in(tmp_path / name, FILES[name][0]) == FILES[name][1]


def test_cells_that_meshio_skips_in_a_binary_file_are_named(tmp_path):
    meshio.write(path := tmp_path / "a.meshb", meshio.Mesh(FLAT, [("triangle", TRIANGLES)]))
    quadratic = np.array([24], "i4").tobytes() + np.array([0, 1, 1, 2, 3, 4, 5, 6, 0], "i8").tobytes()
    content = path.read_bytes()
    with pytest.raises(InvalidInput, match="TrianglesP2"):
        mesh_in(path, content[:-12] + quadratic + content[-12:])


def test_a_second_zone_is_refused_and_not_lost(tmp_path):
    meshio.write(path := tmp_path / "a.dat", meshio.Mesh(FLAT, [("quad", QUADS)]))
    with pytest.raises(InvalidInput, match=r"line \d+: it has several zones"):
        mesh_in(path, path.read_text() * 2)


@pytest.mark.parametrize(
    ("file_format", "content", "message"),
    [
        ("ansys", "(12 (0 1 8 0))\n(12 (2 1 8 1 3))", "only by their faces"),
        ("ansys", "(12 (2 1 8 1 0)(\n1 3))", "mixed"),
        ("gmsh", gmsh(FLAT, 3, QUADS) * 2, "several sections"),
        ("mdpa", "Begin Elements Element2D4N\n", "no shape"),
        ("nastran", BULK + "CPLSTN4,5,1,1,2,3,4\n", "line 14: .* another type"),
        ("nastran", BULK + "CQUAD4* ", "another type or width"),
        ("nastran", BULK + "INCLUDE 'more.bdf'", "INCLUDE"),
        ("nastran", BULK + "GRID    10      2       1.0", "local coordinates"),
        ("nastran", BULK + "GRID,10,2,1.0", "local coordinates"),
        ("obj", "f -1 -2 -3", "from the end"),
        ("su2", "NELEM= 4\nNELEM= 4\n", "several zones"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_what_meshio_would_lose_is_refused(file_format, content, message):
    with pytest.raises(InvalidInput, match=message):
        check_nothing_is_lost(content.encode(), file_format)


@pytest.mark.parametrize("file_format", sorted(SIGNS.keys() - {"cgns"}))
def test_a_whole_mesh_shows_no_sign_of_a_loss(tmp_path, file_format):
    cells = ("triangle", TRIANGLES) if file_format in ("obj", "ply") else ("tetra", TETRAHEDRA)
    meshio.write(path := tmp_path / "a", meshio.Mesh(BOX, [cells]), file_format)
    check_nothing_is_lost(path.read_bytes(), file_format)
