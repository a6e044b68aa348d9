"""Site files as people have them. What could change the answer is read, or gets a note."""

import importlib.util
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import opverify
from opverify import InvalidInput
from opverify.cli.main import app
from opverify.files import SiteTable, read_sites, write_sites
from opverify.reference import Rational, Target

SAMPLES = Path(__file__).parents[1] / "samples" / "sites"
SQUARE, CUBE = "box:0,0;4,4", "box:0,0,0;4,4,4"
SKEW = "15427/864 6211/288 5309/216"
DUMP = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{}\nITEM: BOX BOUNDS {}\n{}\nITEM: ATOMS {}\n{}\n"


def read(path, target=None, **options):
    notes = []
    return read_sites(path, target=target, say=notes.append, **options), " ".join(notes)


def read_text(folder, name, text, target=None):
    (folder / name).write_text(text)
    return read(folder / name, target)


@pytest.mark.parametrize(
    ("name", "target", "volumes", "ids", "note"),
    [
        ("spheres.csv", CUBE, "3675/256 2871/256 4919/128", (11, 7, 42), ""),
        ("tracers.csv", CUBE, "16 16 32", None, "'w' looks like a velocity"),
        ("box-comment.xyz", CUBE, "16 16 32", None, ""),
        ("skew.extxyz", None, SKEW, None, ""),
        ("POSCAR", None, SKEW, None, ""),
        ("slab.lammpstrj", None, "32 16 16", (3, 1, 2), ""),
        ("flat.csv", SQUARE, "9/2 9/2 7", None, "z = 0"),
        ("grains.csv", SQUARE, "9/2 9/2 7", None, "'volumes' is taken for the masses"),
        ("same-place.json", None, "0 9/2 7/2", None, ""),
        ("l-shape.json", None, "2 3/2", None, "not convex"),
        ("density.json", None, "4 4", None, "'density' is not read"),
    ],
)
def test_each_sample_has_its_volumes_its_ids_and_its_note(name, target, volumes, ids, note):
    table, notes = read(SAMPLES / name, target)
    assert (" ".join(map(str, opverify.measure(table).measures)), table.ids) == (volumes, ids)
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    ("header", "row", "weight", "note"),
    [
        ("Diameter [mm]", "3", "9/4", ""),
        ("r", "0.1", "1/100", "'r' is taken for the radius"),
        ("w", "-2", "-2", "'w' is taken for the weight"),
        ("r,g,b", "255,0,0", None, "colour"),
        ("u,v,w,radius", "1,1,1,2", "4", "velocity"),
        ("w,radius", "1,2", "4", "not read: 'w'"),
        ("radius,weight", "2,5", "5", "not read: 'radius'"),
        ("radious", "2", None, "not read: 'radious'"),
        ("rho", "2", None, "uniform"),
    ],
)
def test_the_weight_comes_from_one_column_and_the_others_get_a_note(header, row, weight, note, tmp_path):
    table, notes = read_text(tmp_path, "sites.csv", f"x,y,{header}\n1,1,{row}\n", SQUARE)
    assert table.weights == (weight and (Rational(weight),))
    assert note in notes if note else not notes


def test_a_dict_is_read_as_a_file_is():
    notes, sites = [], {"points": [(1, 1), (3, 1)], "target": {"box": [(0, 0), (4, 2)]}}
    found = opverify.measure(sites | {"radii": (2, 0), "density": "1 + x", "volume": 8}, say=notes.append)
    assert (found.measures, len(notes)) == ([6, 2], 2)


def test_an_outline_in_3d_that_is_not_convex_gets_a_note_and_a_point_on_an_edge_does_not(tmp_path):
    def prism(corners):
        vertices = [[*corner, z] for corner in corners for z in (0, 1)]
        return json.dumps({"points": [[0, 0, 0]], "target": {"vertices": vertices}})

    assert "not convex" in read_text(tmp_path, "l.json", prism([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]))[1]
    assert not read_text(tmp_path, "wedge.json", prism([(0, 0), (1, 0), (2, 0), (0, 2)]))[1]


@pytest.mark.parametrize("ids", [(11, -7), ("007", "a,b"), ('=say("x")', "# nan; 1")])
@pytest.mark.parametrize("name", ["s.json", "s.csv", "s.txt", "plain.json", "plain.csv", "s.npz", "s.mat"])
def test_ids_read_back_from_every_format(ids, name, tmp_path):
    table = SiteTable([(1, 1), (3, 1)], [1, 0], None, {"box": [(0, 0), (4, 4)]}, ids=ids)
    write_sites(tmp_path / name, table, plain="plain" in name)
    assert read(tmp_path / name, SQUARE) == (table, "")
    assert b',"=' not in (tmp_path / name).read_bytes() or not name.endswith("csv")


@pytest.mark.parametrize("command", ["measure", "solve"])
def test_a_command_keeps_the_ids_in_what_it_prints_and_saves(command, tmp_path):
    (tmp_path / "in.csv").write_text("id,x,y,area\nleft,1,1,6\nright,3,1,10\n")
    words = [command, str(tmp_path / "in.csv"), "--target", SQUARE]
    assert "right" in CliRunner().invoke(app, words).stdout
    printed = CliRunner().invoke(app, [*words, "--json", "--out", str(tmp_path / "out.json")]).stdout
    assert json.loads(printed)["ids"] == list(read(tmp_path / "out.json")[0].ids) == ["left", "right"]


def test_of_sites_at_one_place_the_heaviest_takes_the_cell():
    torus = {"box": [(0, 0), (4, 2)], "periodic": [True, False]}
    sites = {"points": [(1, 1), (5, 1), (1, 1), (3, 1)], "weights": [-1, 0, -1, 0], "target": torus}
    found = opverify.measure(sites, cells=True)
    assert found.measures == [0, 4, 0, 4] == opverify.measure(sites, fast=True).measures
    assert [facet.neighbour for facet in found.cells[3].facets] == [1, 1, None, None]
    with pytest.raises(InvalidInput, match="same place and weight"):
        opverify.measure(sites | {"weights": [0, 0, -1, 0]})
    with pytest.raises(InvalidInput, match="sites 0 and 1"):
        opverify.solve(sites | {"masses": [1] * 4})


def test_a_dump_s_scaled_places_start_at_its_corner_and_its_radii_are_read(tmp_path):
    frame = DUMP.format(1, "pp ff ss", "-1.1 0.9\n2 3\n0 0.3", "id type xs ys zs radius vx", "5 1 0.5 0.25 0 0.3 9")
    table, notes = read_text(tmp_path, "dump.atoms", 2 * frame)
    assert table.points[0] == pytest.approx([-0.1, 2.25, 0], abs=1e-15)
    assert table.weights == (Rational("0.09"),)
    assert table.target == Target({"box": [["-1.1", 2, 0], ["0.9", 3, "0.3"]], "periodic": [True, False, False]})
    assert ("several frames" in notes, "'vx'" in notes) == (True, True)


@pytest.mark.parametrize(("name", "masses"), [("volume", (3,)), ("mass", None)])
def test_a_dump_asks_for_a_cell_s_size_by_volume_and_not_by_the_atom_s_mass(name, masses, tmp_path):
    frame = DUMP.format(1, "pp pp pp", "0 4\n0 4\n0 4", f"id type x y z {name}", "1 1 1 1 1 3")
    table, notes = read_text(tmp_path, "dump", frame)
    assert table.masses == masses
    assert "volume" in notes


def test_a_skew_cell_that_is_periodic_along_some_axes_needs_a_target(tmp_path):
    frame = DUMP.format(1, "xy xz yz pp pp ff", "0 5 1\n0 4 0\n0 4 0", "id type x y z", "1 1 1 1 1")
    with pytest.raises(InvalidInput, match="--target"):
        read_text(tmp_path, "dump", frame)


def test_extended_xyz_has_radii_an_origin_and_particles_of_any_name(tmp_path):
    comment = (
        'Lattice="2 0 0 0 2 0 0 0 2" Origin="-1 -1 -1" pbc="T F F" Properties=species:S:1:pos:R:3:radius:R:1:mass:R:1'
    )
    table, notes = read_text(tmp_path, "beads.xyz", f"1\r\n{comment}\r\nbig 0.1 0 0 0.7 39.9\r\n")
    assert (table.points[0][0], table.weights, table.masses) == (Rational("0.1"), (Rational("0.49"),), None)
    assert table.target == Target({"box": [[-1] * 3, [1] * 3], "periodic": [True, False, False]})
    assert "'mass'" in notes


def test_named_columns_read_an_xyz_file_without_its_comment_and_a_table_may_be_named_xyz(tmp_path):
    assert len(read(SAMPLES / "box-comment.xyz", CUBE, columns="el,x,y,z")[0].points) == 3
    assert len(read_text(tmp_path, "cloud.xyz", "x y z\n1 1 1\n2 2 2\n", CUBE)[0].points) == 2
    (tmp_path / "counted.xyz").write_text("2\n1 1 1\n2 2 2\n")
    assert len(read(tmp_path / "counted.xyz", CUBE, columns="x,y,z")[0].points) == 2


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xyz", "99999999999\nc\nH 0 0 0\n", "too many nodes"),
        ("a.xyz", "3\nc\nH 0 0 0\n", "cut short"),
        ("a.xyz", "1\nc\nH 0 0 0\nH 1 1 1\n", "line 4: there are more atoms"),
        ("a.xyz", "1\nc\nH 0 zero 0\n", "cannot be read"),
        ("dump", DUMP.format(10**10, "pp pp pp", "0 1\n0 1\n0 1", "id type x y z", "1 1 0 0 0"), "too many nodes"),
        ("POSCAR", "c\n1\n1 0 0\n0 1 0\n0 0 1\nH\n4000000\nDirect\n0 0 0\n", "cut short"),
        ("a.csv", "x,y,z,radius\n1,1,1,-1\n", "line 2: site 0, radius: it is negative"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(name, text, message, tmp_path):
    with pytest.raises(InvalidInput, match=message):
        read_text(tmp_path, name, text, CUBE)


def test_without_ase_the_message_has_the_install_line(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(InvalidInput, match=r'pip install "opverify\[atoms\]"'):
        read(SAMPLES / "POSCAR")
