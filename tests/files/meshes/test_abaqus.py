import pytest
from meshes import (
    BOX,
    HEXAHEDRA,
    QUADS,
    RECTANGLE,
    TETRAHEDRA,
    TRIANGLES,
    WEDGES,
    listed,
    mesh_in,
    padded,
    survives_damage,
    volume_in,
)

from opverify import InvalidInput


def nodes(points, first=1):
    return "*Node\n" + listed(points, first=first, separator=", ")


def elements(name, cells):
    return f"*Element, type={name}, elset=all\n" + listed(cells + 1, first=1, separator=", ")


PLATE = nodes(RECTANGLE) + elements("CPE4", QUADS)
PART = f"*Part, name=Plate\n{PLATE}*End Part\n*Assembly, name=A\n"


def instance(moves=""):
    return f"*Instance, name=I, part=PLATE\n{moves}*End Instance\n"


TYPES = {
    **dict.fromkeys(["CPE3", "CPS3", "DC2D3", "CAX3H", "M3D3", "S3R", "STRI3"], TRIANGLES),
    **dict.fromkeys(["CPE6MH", "CPS6", "STRI65", "CPEG6"], padded(TRIANGLES, 6)),
    **dict.fromkeys(["CPE4", "cpe4r", "CPEG4", "CGAX4", "AC2D4", "DCAX4", "S4R5", "COH2D4"], QUADS),
    **dict.fromkeys(["CPE8RH", "CPS8", "DC2D8", "S8R5"], padded(QUADS, 8)),
}
SOLID_TYPES = {"C3D4H": TETRAHEDRA, "DC3D10": padded(TETRAHEDRA, 10), "C3D15": padded(WEDGES, 15), "SC8R": HEXAHEDRA}


@pytest.mark.parametrize("name", TYPES | SOLID_TYPES)
def test_an_element_type_gives_its_shape(tmp_path, name):
    points, cells, volume = (RECTANGLE, TYPES[name], 6) if name in TYPES else (BOX, SOLID_TYPES[name], 24)
    assert volume_in(tmp_path / "a.inp", nodes(points) + elements(name, cells)) == volume


@pytest.mark.parametrize(
    ("content", "area"),
    [
        (PLATE.replace("\n3, ", "\n** a comment\n3, "), 6),
        (nodes(RECTANGLE[:4]) + nodes(RECTANGLE[4:], 5) + elements("CPS4", QUADS[:1]) + elements("CPE4", QUADS[1:]), 6),
        (PLATE.replace("Element, ", "ELEMENT,\n").replace(", 5, 4", ",\n5, 4").replace("1, 0.0, 0.0", "1, , 0"), 6),
        (PLATE + elements("T2D2", QUADS[:, :2]) + "*Elset, elset=a\nb\n*Node Output\nU\n*Element Output\nS\n", 6),
        (PART, 6),
        (PART + instance() + instance("2, 0, 0\n") + "*Node\n1, 9, 9\n*End Assembly\n", 12),
        (PART + instance() + instance("0, 0, 0\n2, 1.5, 0, 2, 1.5, 1, 180\n"), 12),
    ],
    ids=["comments", "blocks", "continued", "other keywords", "a part", "shifted", "turned"],
)
def test_no_element_is_lost(tmp_path, content, area):
    assert volume_in(tmp_path / "a.inp", content) == area


def test_other_files_are_read_in_their_place(tmp_path):
    (tmp_path / "nodes.txt").write_text(nodes(RECTANGLE).removeprefix("*Node"))
    (tmp_path / "more.inp").write_text(elements("CPE4", QUADS[2:]))
    content = "*Node, input=nodes.txt\n" + elements("CPE4", QUADS[:2]) + "*Include, input=more.inp\n"
    assert volume_in(tmp_path / "a.inp", content) == 6


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (elements("U1", QUADS), "line 16: the shape of the element type 'U1' is unknown"),
        (elements("CPE8", QUADS), "needs its number and 8 nodes"),
        (elements("CPE4", QUADS + 1), "names node 10"),
        ("*Elgen\n1, 4, 1, 1\n", "ELGEN is not carried out"),
        ("*Node, system=C\n10, 1, 90\n", "Cartesian"),
        ("*Include, input=a.inp\n", "include itself"),
        ("*Include, input=absent.inp\n", "absent.inp"),
        (instance(), "a part that the file does not have"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_cannot_be_read_is_refused(tmp_path, more, message):
    with pytest.raises(InvalidInput, match=message):
        mesh_in(tmp_path / "a.inp", PLATE + more)


def test_a_damaged_file_gives_a_mesh_or_our_error(tmp_path):
    survives_damage(tmp_path / "a.inp", (PART + instance("0, 0, 0\n2, 1.5, 0, 2, 1.5, 1, 180\n")).encode())
