import base64
import zlib

import meshio
import numpy as np
import pytest
from meshes import (
    BOX,
    FLAT,
    HEXAHEDRA,
    QUADS,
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
from opverify.files.meshes import vtk_xml

STRIP = [3, 6, 4, 7, 5, 8]
SIDES = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
PYRAMIDS = np.hstack([np.array([0, 2, 8, 6, 18, 20, 26, 24])[SIDES], np.full((6, 1), 13)])


def typed(number, cells):
    return [(number, cell) for cell in cells.tolist()]


def as_text(array):
    return 'format="ascii">' + listed([array.ravel()])


def piece(points, cells, encode=as_text):
    types, nodes = zip(*cells, strict=True)
    arrays = {"connectivity": np.concatenate(nodes), "offsets": np.cumsum(list(map(len, nodes))), "types": types}
    tags = [f'<DataArray type="Int32" Name="{k}" {encode(np.array(v, "<i4"))}</DataArray>' for k, v in arrays.items()]
    return (
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">'
        '<PointData><Array type="String" Name="label"/></PointData>'
        f'<Points><DataArray type="Float64" NumberOfComponents="3" {encode(points.astype("<f8"))}</DataArray></Points>'
        f"<Cells>{''.join(tags)}</Cells></Piece>"
    )


def vtu(pieces, options="", appended=b""):
    grid = f'<VTKFile type="UnstructuredGrid" version="2.2" {options}><UnstructuredGrid>{pieces}</UnstructuredGrid>'
    return grid.encode() + appended + b"</VTKFile>"


def legacy(dataset, body):
    return (
        f"# vtk DataFile Version 3.0\nPOINTS 1 float\nASCII\nDATASET {dataset}\n{body}\nPOINT_DATA 9\nNORMALS n float\n"
    )


def counted(keyword, cells):
    return f"{keyword} {len(cells)} {sum(map(len, cells)) + len(cells)}\n" + "".join(
        listed([[len(c), *c]]) for c in cells
    )


def unstructured(points, cells):
    types, nodes = zip(*cells, strict=True)
    body = f"POINTS {len(points)} double\n{listed(points)}{counted('CELLS', nodes)}"
    return legacy("UNSTRUCTURED_GRID", f"{body}CELL_TYPES {len(types)}\n{listed([types])}")


CELLS = {
    "a strip": [*typed(9, QUADS[:2]), (6, STRIP), (4, [0, 1, 2]), (2, [0, 8])],
    "pixels": typed(8, QUADS[:, [0, 1, 3, 2]]),
    "polygons": [(7, [0, 1, 4, 3]), (7, [1, 2, 4]), (36, [2, 5, 4, 0, 0, 0]), *typed(7, QUADS[2:])],
    "Bézier triangles": typed(76, padded(TRIANGLES, 10)),
    "voxels": typed(11, HEXAHEDRA[:, [0, 1, 3, 2, 4, 5, 7, 6]]),
    "wedge15": typed(26, padded(WEDGES, 15)),
    "wedge12": typed(31, padded(WEDGES, 12)),
    "pyramid13": typed(27, padded(PYRAMIDS, 13)),
    "Lagrange tetrahedra": typed(71, padded(TETRAHEDRA, 20)),
}


@pytest.mark.parametrize("name", CELLS)
def test_every_type_of_cell_counts_in_both_formats(tmp_path, name):
    points, volume = (FLAT, 6) if max(max(nodes) for _, nodes in CELLS[name]) < 9 else (BOX, 24)
    assert volume_in(tmp_path / "a.vtu", vtu(piece(points, CELLS[name]))) == volume
    assert volume_in(tmp_path / "a.vtk", unstructured(points, CELLS[name])) == volume


def test_every_piece_counts(tmp_path):
    pieces = [piece(BOX + np.array([2 * k, 0, 0]), typed(12, HEXAHEDRA)) for k in (0, 2, 1)]
    mesh = mesh_in(tmp_path / "a.vtu", vtu('<Piece NumberOfPoints="0" NumberOfCells="0"/>'.join(pieces)))
    assert (mesh.volumes.sum(), (~mesh.boundary).sum()) == (pytest.approx(72), 5)


def appended(encoding, compressed):
    parts = []

    def encode(array):
        data = zlib.compress(array) if compressed else array.tobytes()
        header = np.array([1, array.nbytes, array.nbytes, len(data)] if compressed else [len(data)], "<u8").tobytes()
        offset = sum(map(len, parts))
        parts.extend([header, data] if encoding == "raw" else map(base64.b64encode, [header, data]))
        return f'format="appended" offset="{offset:<9}">'

    pieces = piece(FLAT, typed(9, QUADS[:2]), encode) + piece(FLAT, [(6, STRIP)], encode)
    options = 'header_type="UInt64"' + ' compressor="vtkZLibDataCompressor"' * compressed
    return vtu(
        pieces, options, b'<AppendedData encoding="%s">\n _%s\n</AppendedData>' % (encoding.encode(), b"".join(parts))
    )


@pytest.mark.parametrize("encoding", ["raw", "base64"])
@pytest.mark.parametrize("compressed", [False, True])
def test_appended_arrays_are_decoded(tmp_path, encoding, compressed):
    assert volume_in(tmp_path / "a.vtu", appended(encoding, compressed)) == 6


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.vtu", {"compression": None}),
        ("a.vtu", {"compression": "lzma"}),
        ("a.vtk", {"fmt_version": "4.2"}),
        ("a.vtk", {"fmt_version": "5.1"}),
        ("a.vtk", {"fmt_version": "5.1", "binary": False}),
    ],
    ids=str,
)
def test_what_meshio_writes_is_read(tmp_path, name, options):
    mesh = meshio.Mesh(BOX.astype("f4"), [("quad", QUADS), ("wedge", WEDGES)], {"u": BOX[:, 0]})
    getattr(meshio, name[2:]).write(path := tmp_path / name, mesh, **options)
    content = path.read_bytes()
    assert volume_in(path, content) == 24
    survives_damage(path, content)


POINTS = f"POINTS 9 float\n{listed(FLAT)}"
AXES = "X_COORDINATES 3 float\n0 1 2\nY_COORDINATES 3 int\n0 1 3\nZ_COORDINATES 1 float\n0"
DATASETS = {
    "POLYDATA": (POINTS + counted("POLYGONS", QUADS[:2]) + counted("TRIANGLE_STRIPS", [STRIP]), 6),
    "STRUCTURED_GRID": ("DIMENSIONS 3 3 1\n" + POINTS, 6),
    "STRUCTURED_POINTS": ("DIMENSIONS 3 4 5\nSPACING 1 1 0.5\nORIGIN -1 0 0", 12),
    "RECTILINEAR_GRID": ("DIMENSIONS 3 3 1\n" + AXES, 6),
}


@pytest.mark.parametrize("name", DATASETS)
def test_the_other_datasets_are_read(tmp_path, name):
    content = legacy(name, DATASETS[name][0])
    assert volume_in(tmp_path / "a.vtk", content) == DATASETS[name][1]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.vtu", vtu(piece(BOX, [*typed(12, HEXAHEDRA), (42, [0, 1, 2, 3])])), "general polyhedra"),
        ("a.vtk", unstructured(BOX, [*typed(12, HEXAHEDRA), (99, [0, 1, 2, 3])]), "VTK's type 99"),
        ("a.vtu", vtu(piece(FLAT, typed(9, QUADS + 1)) * 2), "does not have"),
        ("a.vtu", appended("raw", True).replace(b"ZLib", b"LZ4"), "LZ4.*save it with"),
        ("a.vtu", appended("raw", False)[:-99], "cut short"),
        ("a.vtk", legacy("STRUCTURED_POINTS", "DIMENSIONS 9999 9999 9999"), "too many nodes"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_what_cannot_be_read_is_refused(tmp_path, name, content, message):
    with pytest.raises(InvalidInput, match=message):
        mesh_in(tmp_path / name, content)


def test_arrays_are_not_unpacked_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(vtk_xml, "MAX_FILE_BYTES", 300)
    with pytest.raises(InvalidInput, match="too large once unpacked"):
        mesh_in(tmp_path / "a.vtu", appended("raw", True))
