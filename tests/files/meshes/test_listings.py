"""FreeFem's, Medit's and Geomview's formats, which are counts and rows."""

import pytest
from meshes import (
    BOX,
    FLAT,
    QUADS,
    RECTANGLE,
    TETRAHEDRA,
    TRIANGLES,
    listed,
    mesh_in,
    padded,
    survives_damage,
    volume_in,
)

from opverify import InvalidInput


def labelled(table):
    return listed(table, after=" 7")


def medit(keyword, cells, points=RECTANGLE):
    nodes = f"Dimension\n{points.shape[1]}\n\nVertices {len(points)}\n{labelled(points)}"
    return f"MeshVersionFormatted 1\n{nodes}# cells\n {keyword}\n{len(cells)}\n{labelled(cells + 1)}"


FREEFEM = "9 8 2\n" + labelled(RECTANGLE) + labelled(TRIANGLES + 1) + "1 2 1\n2 3 1\n"
OFF = (
    "9 6 0\n"
    + listed(FLAT)
    + "".join(f"{len(c)}\t{listed([c], after=' 255 0 0')}" for c in [*QUADS[:2], *TRIANGLES[[2, 3, 6, 7]]])
)
FILES = {
    "plane.msh": (FREEFEM, 6),
    "windows.MSH": ("\N{BYTE ORDER MARK}" + FREEFEM.replace("\n", "\r\n"), 6),
    "solid.msh": ("27 48 1\n" + labelled(BOX) + labelled(TETRAHEDRA + 1) + "1 2 5 1\n", 24),
    "surface.msh": ("9 8 0\n" + labelled(FLAT) + labelled(TRIANGLES + 1), 6),
    "freefem.mesh": (medit("Triangles", TRIANGLES) + 'Geometry\n"a.gmsh"\nSubDomainFromGeom\n1\n2 1 1 0\nEnd\n', 6),
    "mixed.mesh": (medit("Quadrilaterals", QUADS[:2]) + "Triangles\n4\n" + labelled(TRIANGLES[[2, 3, 6, 7]] + 1), 6),
    "quadratic.mesh": (medit("TetrahedraP2", padded(TETRAHEDRA, 10), BOX), 24),
    "gmsh.mesh": (medit("Quadrilaterals", padded(QUADS, 8)), 6),
    "polygons.off": ("OFF\n# counts\n" + OFF, 6),
    "colours.off": ("COFF " + OFF, 6),
}


@pytest.mark.parametrize("name", FILES)
def test_a_listing_gives_its_whole_domain(tmp_path, name):
    assert volume_in(tmp_path / name, FILES[name][0]) == FILES[name][1]


def test_the_decimals_of_a_medit_file_are_not_rounded_to_single_precision(tmp_path):
    points = RECTANGLE / 10
    assert mesh_in(tmp_path / "a.mesh", medit("Triangles", TRIANGLES, points)).points.tolist() == points.tolist()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.msh", FREEFEM[:-13], "cut short after 0 of its 2 boundary faces"),
        ("a.msh", FREEFEM.replace("9 8 2", "9 6 4"), "line 17: there are more cells"),
        ("a.msh", FREEFEM.replace("9 8 2", "8 9 2"), "line 10: FreeFem gives a cell 3 or 4 nodes"),
        ("a.mesh", medit("Triangles", TRIANGLES)[:-4], "8 Triangles need 32 numbers, but 30 follow"),
        ("a.mesh", medit("TrianglesP3", padded(TRIANGLES, 10)), "TrianglesP3 are not read"),
        ("a.mesh", "MFEM mesh v1.0\n", "not in the format"),
        ("a.off", "OFF\n" + OFF.replace("9 6", "9 4"), "more rows"),
        ("a.off", " \n", "empty"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_faulty_listing_gets_a_message(tmp_path, name, content, message):
    with pytest.raises(InvalidInput, match=message):
        mesh_in(tmp_path / name, content)


@pytest.mark.parametrize("name", ["mixed.mesh", "polygons.off"])
def test_a_damaged_listing_gives_a_mesh_or_our_error(tmp_path, name):
    survives_damage(tmp_path / name, FILES[name][0].encode())
