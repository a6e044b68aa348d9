import io
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matfiles import matlab, matlab_object, matlab_workspace
from scipy.io import savemat
from scipy.sparse import csc_matrix
from tables import HEADER, TABLE, rows

from opverify import InvalidInput, OpverifyError
from opverify.files import read_nodes, write_nodes

SAMPLES = Path(__file__).parents[1] / "samples"
POINTS, BOUNDARY, VALUES, _ = TABLE.arrays()
MATRIX = np.array(rows(gap="nan"), float)
NAMED = {"points": POINTS, "boundary": BOUNDARY, "values": VALUES, "masses": MATRIX[:, 4]}


@pytest.mark.parametrize("suffix", [".json", ".csv", ".npz", ".mat"])
def test_a_stored_file_of_version_1_reads_as_it_did_and_so_does_a_new_one(tmp_path, suffix):
    write_nodes(fresh := tmp_path / f"nodes{suffix}", TABLE)
    assert read_nodes(SAMPLES / f"nodes-1{suffix}") == read_nodes(fresh) == TABLE


@pytest.mark.parametrize(
    "arrays",
    [
        NAMED | {"points": POINTS.T.astype(np.float32), "boundary": BOUNDARY.astype(np.uint8)[:, None]},
        NAMED | {"notes": np.array([{}], dtype=object)},
        {name.upper(): column.reshape(4, 3) for name, column in zip(HEADER, MATRIX.T, strict=True)},
    ],
    ids=["transposed", "with an unrelated pickle", "as grids"],
)
def test_arrays_read_the_same_however_they_were_saved(tmp_path, arrays):
    np.savez(path := tmp_path / "nodes.npz", **arrays)
    assert read_nodes(path) == TABLE


def test_one_matrix_needs_its_columns_named(tmp_path):
    np.save(path := tmp_path / "nodes.npy", MATRIX)
    assert read_nodes(path, columns=HEADER) == TABLE
    with pytest.raises(InvalidInput, match="--columns"):
        read_nodes(path)


def test_a_compressed_matlab_struct_stands_for_its_fields(tmp_path):
    savemat(path := tmp_path / "nodes.mat", {"problem": NAMED}, do_compression=True)
    assert read_nodes(path) == TABLE


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": np.array([Trap()] * 12)}, "pickled"),
        ({"values": VALUES + 1j}, "complex"),
        ({"values": VALUES[:-1]}, "shape"),
        ({"boundary": np.flatnonzero(BOUNDARY)}, "shape"),
        ({"points": POINTS.ravel()}, "shape"),
        ({"format": "opverify-nodes/2"}, "newer version"),
        ({"format": b"opverify-nodes/2"}, "newer version"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_arrays_that_could_be_misread_get_a_message(tmp_path, change, message):
    np.savez(path := tmp_path / "nodes.npz", **NAMED | change)
    with pytest.raises(InvalidInput, match=message):
        read_nodes(path)


def test_a_workbook_is_told_to_become_csv(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "nodes.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(InvalidInput, match="save it as CSV"):
        read_nodes(path)


@pytest.mark.parametrize(
    ("arrays", "columns"),
    [(NAMED, None), ({"run": NAMED, "x": 1}, None), ({"A": np.array(rows(gap="nan"), float), "by": "me"}, HEADER)],
    ids=["variables", "struct", "matrix"],
)
def test_strings_in_a_matlab_file_are_passed_over(tmp_path, arrays, columns):
    objects = matlab_object("title") + matlab_object("file") + matlab_workspace()
    (path := tmp_path / "nodes.mat").write_bytes(matlab({}) + objects + matlab(arrays)[128:])
    assert read_nodes(path, columns=columns) == TABLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(600, b"\0"), "-v7"),
        (matlab(NAMED | {"boundary": csc_matrix(BOUNDARY)}), "`boundary` is not a full"),
        # The type of the first array's data is one that does not exist, which scipy uses as an index unchecked.
        (matlab(NAMED).replace(b"\x09\0\0\0\xc0\0\0\0", b"\xff\x7f\0\0\xc0\0\0\0", 1), "not a readable"),
        (b"Octave-1-L\0\1\0\0\0p", "-v7"),
        (matlab({"points": POINTS}) + matlab_object("boundary", "categorical"), "`boundary` is not a full"),
        (matlab({"p": POINTS, "t": [[1, 2, 3]]}), "--mesh"),
    ],
    ids=["version 7.3", "sparse", "damaged", "octave", "object", "mesh"],
)
def test_a_matlab_file_that_cannot_be_read_gets_a_message(tmp_path, content, message):
    (path := tmp_path / "nodes.mat").write_bytes(content)
    with pytest.raises(InvalidInput, match=message):
        read_nodes(path)


@settings(max_examples=200)
@given(st.booleans(), st.data())
def test_a_damaged_archive_gives_a_table_or_our_error(tmp_path_factory, zipped, data):
    (np.savez(file := io.BytesIO(), **NAMED) if zipped else np.save(file := io.BytesIO(), POINTS))
    content = bytearray(file.getvalue())
    content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content)
    with suppress(OpverifyError):
        assert read_nodes(path, columns="x,y").dim == 2
